//! A whole frame of a trace as a picture.

use std::sync::Arc;

use super::{Canvas, Fill, Look, Painter, Pixels, Shading};
use crate::glsl::Compiled;
use crate::model::Draw;
use crate::recording::{Geometry, Trace, Where};
use crate::{Error, Result};

const HIGHLIGHT: [f32; 3] = [1.0, 0.62, 0.1];

/// One draw, ready to be painted.
#[derive(Clone)]
pub struct FrameGeometry {
    /// Within its frame.
    pub number: u32,
    pub draw: Arc<Draw>,
    pub compiled: Arc<Compiled>,
    pub geometry: Arc<Geometry>,
}

impl FrameGeometry {
    /// The draws that go to the same target as draw `beside` or, by default, to the window.
    pub fn of_frame(trace: &Trace, frame: u32, beside: Option<u32>) -> Result<Vec<Self>> {
        let entries = &trace.entries()[trace.frame(frame)?];
        let targets =
            || entries.iter().filter(|entry| entry.skipped().is_none()).map(|entry| entry.target());
        let named = beside
            .and_then(|draw| entries.get(draw as usize))
            .map(|entry| entry.target())
            .filter(|named| targets().any(|own| own == *named));
        // Framebuffer 0 is the window. A frame that never draws there shows its last target.
        let target = named.or(targets().find(|&target| target == 0)).or(targets().next_back());
        let load = |view: &crate::recording::DrawView<'_>| {
            let draw = Arc::new(view.draw()?.clone());
            let compiled = trace.cache().compiled(&view.program)?;
            Ok(FrameGeometry {
                number: view.number,
                draw,
                compiled,
                geometry: Arc::new(view.geometry()?),
            })
        };
        let wanted = trace.frame(frame)?.filter(|&index| {
            trace.entries()[index].skipped().is_none()
                && Some(trace.entries()[index].target()) == target
        });
        wanted.map(|index| load(&trace.view_at(index)?)).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Shot {
    pub frame: u32,
    /// Picks the target, where the frame draws into several.
    pub draw: Option<u32>,
    /// By default that of the target.
    pub size: Option<[u32; 2]>,
    pub fill: Fill,
    pub highlight: Option<Where>,
}

pub fn render(painter: &mut Painter, trace: &Trace, shot: &Shot) -> Result<Pixels> {
    let draws = FrameGeometry::of_frame(trace, shot.frame, shot.draw)?;
    let first = draws.first().ok_or_else(|| {
        Error::input(format!("frame {} has no draw that was executed", shot.frame))
    })?;
    let canvas = Canvas::new(painter.gl(), shot.size.unwrap_or(first.draw.state.target_size))?;
    for FrameGeometry { draw, compiled, geometry, .. } in &draws {
        canvas.clear(draw.state.clear_color, draw.state.clear_depth);
        painter.draw(
            &canvas,
            &painter.upload(geometry.clone())?,
            draw,
            compiled,
            &Look { fill: shot.fill, ..Look::default() },
        )?;
    }
    if let Some(at) = shot.highlight {
        let view = trace.view(at.frame, at.draw)?;
        for FrameGeometry { draw, compiled, geometry, .. } in
            draws.iter().filter(|loaded| loaded.number == at.draw)
        {
            let uploaded = painter.upload(geometry.clone())?;
            let highlighted = Some(view.primitives_of(geometry, at.stage, at.invocation)?);
            for (fill, alpha) in [(Fill::AsRecorded, 0.55), (Fill::Wireframe, 1.0)] {
                let shading = Shading::Solid([HIGHLIGHT[0], HIGHLIGHT[1], HIGHLIGHT[2], alpha]);
                painter.draw(
                    &canvas,
                    &uploaded,
                    draw,
                    compiled,
                    &Look { shading, fill, highlighted: highlighted.clone(), ..Look::default() },
                )?;
            }
        }
    }
    Ok(canvas.read().opaque())
}
