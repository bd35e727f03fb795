//! The geometry coloured by a variable, and the legend for it.

use std::sync::Arc;

use egui::{Align2, Color32, Painter, Rect, pos2, vec2};
use vertrace::Result;
use vertrace::analysis::per_vertex;
use vertrace::gl::FrameGeometry;
use vertrace::model::Number;
use vertrace::recording::{Geometry, Progress};

use super::drawn::Drawn;
use crate::command::Subject;
use crate::theme::code_font;

/// From dark to light, so that it reads without telling hues apart.
const RAMP: [[f32; 3]; 5] = [
    [58.0, 36.0, 128.0],
    [44.0, 106.0, 178.0],
    [36.0, 168.0, 150.0],
    [140.0, 212.0, 84.0],
    [255.0, 236.0, 90.0],
];
const NOT_FINITE: [u8; 4] = [255, 40, 200, 255];
const NO_VALUE: [u8; 4] = [90, 90, 96, 255];

pub struct Coloring {
    text: String,
    /// The least and the greatest value of each component that is shown.
    ranges: Vec<(f32, f32)>,
    has_non_finite: bool,
    has_missing: bool,
    geometry: Arc<Geometry>,
    colors: Arc<Vec<[u8; 4]>>,
}

fn ramp(share: f32) -> [u8; 4] {
    let place = share.clamp(0.0, 1.0) * (RAMP.len() - 1) as f32;
    let low = (place as usize).min(RAMP.len() - 2);
    std::array::from_fn(|channel| {
        RAMP[low]
            .get(channel)
            .map_or(255.0, |from| from + (RAMP[low + 1][channel] - from) * (place - low as f32))
            as u8
    })
}

impl Coloring {
    /// A scalar follows a ramp. The components of a vector become red, green and blue.
    pub fn new(
        run: &Drawn,
        draw: u32,
        (stage, text): &Subject,
        progress: &Progress,
    ) -> Result<Self> {
        let missing = || vertrace::Error::Input("the selected draw was not executed".into());
        let view = run.trace.view(run.frame, draw)?;
        let geometry = run
            .draws
            .iter()
            .find(|drawn| drawn.number == draw)
            .ok_or_else(missing)?
            .geometry
            .clone();
        let (ty, values) =
            per_vertex(&view, &geometry, geometry.stage.min(*stage), text, progress)?;
        let range = |component: usize| {
            let finite = values
                .iter()
                .flatten()
                .map(|value| value[component])
                .filter(|number| number.is_finite());
            finite
                .map(|number| (number, number))
                .reduce(|(least, most), (low, high)| (least.min(low), most.max(high)))
                .unwrap_or((0.0, 0.0))
        };
        let ranges: Vec<(f32, f32)> = (0..ty.scalars().len().clamp(1, 3)).map(range).collect();
        let share = |value: &[f32; 3], at: usize| {
            ranges.get(at).map_or(0.0, |(least, most)| {
                if most > least { (value[at] - least) / (most - least) } else { 0.5 }
            })
        };
        let color = |value: &Option<[f32; 3]>| match value {
            None => NO_VALUE,
            Some(value) if value.iter().any(|number| !number.is_finite()) => NOT_FINITE,
            Some(value) if ranges.len() == 1 => ramp(share(value, 0)),
            Some(value) => {
                [0, 1, 2, 3].map(|at| if at == 3 { 255 } else { (255.0 * share(value, at)) as u8 })
            }
        };
        let colors: Vec<[u8; 4]> = values.iter().map(color).collect();
        Ok(Coloring {
            text: text.clone(),
            ranges,
            has_non_finite: values.iter().flatten().flatten().any(|number| !number.is_finite()),
            has_missing: values.contains(&None),
            geometry,
            colors: Arc::new(colors),
        })
    }

    pub fn of(&self, drawn: &FrameGeometry) -> Option<Arc<Vec<[u8; 4]>>> {
        Arc::ptr_eq(&self.geometry, &drawn.geometry).then(|| self.colors.clone())
    }

    pub fn legend(&self, painter: &Painter, within: Rect) {
        let mut gaps = Vec::new();
        if self.has_non_finite {
            gaps.push((NOT_FINITE, "NaN or infinite"));
        }
        if self.has_missing {
            gaps.push((NO_VALUE, "no value"));
        }
        let size = vec2(250.0, 26.0 + 16.0 * (self.ranges.len() + gaps.len()) as f32);
        let area = Rect::from_min_size(within.right_bottom() - size - vec2(6.0, 6.0), size);
        let painter = painter.with_clip_rect(area);
        painter.rect_filled(area, 4, Color32::from_black_alpha(200));
        let line = |row: usize| area.top() + 12.0 + 16.0 * row as f32;
        let write = |x: f32, row: usize, align: Align2, text: &str| {
            painter.text(pos2(area.left() + x, line(row)), align, text, code_font(), Color32::WHITE)
        };
        let swatch = |x: f32, width: f32, row: usize, [red, green, blue, _]: [u8; 4]| {
            painter.rect_filled(
                Rect::from_min_size(pos2(area.left() + x, line(row) - 5.0), vec2(width, 10.0)),
                0,
                Color32::from_rgb(red, green, blue),
            );
        };
        write(8.0, 0, Align2::LEFT_CENTER, &self.text);
        for (at, &(least, most)) in self.ranges.iter().enumerate() {
            for share in (0..40u8).map(|step| f32::from(step) / 39.0) {
                let mut color = [0; 4];
                if self.ranges.len() == 1 {
                    color = ramp(share);
                } else {
                    color[at] = (255.0 * share) as u8;
                }
                swatch(84.0 + 78.0 * share, 3.0, at + 1, color);
            }
            write(78.0, at + 1, Align2::RIGHT_CENTER, &format!("{:.4}", Number::Float(least)));
            write(171.0, at + 1, Align2::LEFT_CENTER, &format!("{:.4}", Number::Float(most)));
        }
        for (row, (color, text)) in (1 + self.ranges.len()..).zip(gaps) {
            swatch(8.0, 10.0, row, color);
            write(24.0, row, Align2::LEFT_CENTER, text);
        }
    }
}
