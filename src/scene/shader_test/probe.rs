//! Probes: the colours that a test expects.

use super::words::{Outcome, Refusal, numbers};

#[derive(Clone, Debug)]
pub struct Probe {
    pub line: u32,
    pub command: String,
    /// Left, bottom, width and height, in pixels.
    pub area: [u32; 4],
    /// Three or four channels.
    pub color: Vec<f32>,
    pub tolerance: [f32; 4],
}

impl Probe {
    pub(super) fn parse(
        line: u32,
        command: &str,
        words: &[&str],
        size: [u32; 2],
        tolerance: [f32; 4],
    ) -> Outcome<Self> {
        let (is_relative, words) =
            words.strip_prefix(&["relative"]).map_or((false, words), |rest| (true, rest));
        // A place takes no number, two or four, and then each letter of `rgba` takes one.
        let (places, channels, rest) = match words {
            ["probe", "all", channels @ ("rgb" | "rgba"), rest @ ..] => (0, channels.len(), rest),
            ["probe", "rect", channels @ ("rgb" | "rgba"), rest @ ..]
                if rest.first() != Some(&"int") =>
            {
                (4, channels.len(), rest)
            }
            ["probe", channels @ ("rgb" | "rgba"), rest @ ..] => (2, channels.len(), rest),
            _ => return Err(Refusal::Unsupported),
        };
        let read = |at: usize| {
            numbers::<f32, 1>(rest.get(at..).unwrap_or_default()).map(|[number]| number)
        };
        let values = (0..places + channels).map(read).collect::<Outcome<Vec<f32>>>()?;
        let pixels =
            |at: usize| (values[at] * if is_relative { size[at % 2] as f32 } else { 1.0 }) as u32;
        let area = match places {
            0 => [0, 0, size[0], size[1]],
            // A relative place of 1 means the last pixel, not the one past it.
            2 if is_relative => [pixels(0).min(size[0] - 1), pixels(1).min(size[1] - 1), 1, 1],
            2 => [pixels(0), pixels(1), 1, 1],
            _ => [0, 1, 2, 3].map(pixels),
        };
        Ok(Probe {
            line,
            command: command.to_owned(),
            area,
            color: values[places..].to_vec(),
            tolerance,
        })
    }

    /// Why the probe fails on a picture, if it does. `pixel` takes x and y from the bottom left.
    pub fn failure(&self, size: [u32; 2], pixel: impl Fn(u32, u32) -> [u8; 4]) -> Option<String> {
        let [left, bottom, width, height] = self.area;
        if left.saturating_add(width) > size[0]
            || bottom.saturating_add(height) > size[1]
            || width == 0
            || height == 0
        {
            return Some(format!(
                "`{}` does not lie within the {}×{} window",
                self.command, size[0], size[1]
            ));
        }
        let is_off = |found: [u8; 4]| {
            let mut channels = self.color.iter().zip(found).zip(self.tolerance);
            channels.any(|((wanted, found), tolerance)| {
                (f32::from(found) / 255.0 - wanted).abs() > tolerance
            })
        };
        let mut places =
            (bottom..bottom + height).flat_map(|y| (left..left + width).map(move |x| (x, y)));
        places.find(|&(x, y)| is_off(pixel(x, y))).map(|(x, y)| {
            let found: Vec<String> = pixel(x, y)[..self.color.len()]
                .iter()
                .map(|&part| format!("{:.3}", f32::from(part) / 255.0))
                .collect();
            format!("`{}` finds ({}) at ({x}, {y})", self.command, found.join(", "))
        })
    }
}
