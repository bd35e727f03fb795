//! A place in a trace.

use crate::analysis::{Makeup, Pictured};
use crate::model::Stage;
use crate::recording::{Trace, Where};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cursor {
    pub at: Where,
    /// Just after this step. `None` is the end of the invocation.
    pub step: Option<usize>,
}

impl Default for Cursor {
    fn default() -> Self {
        Cursor::on_draw(0, 0)
    }
}

impl Cursor {
    /// The end of the first invocation of a draw's last stage, once it is [clamped](Self::clamp).
    pub fn on_draw(frame: u32, draw: u32) -> Self {
        Cursor { at: Where::new(frame, draw, Stage::last_before_rasterizer(), 0), step: None }
    }

    /// On the first draw that ran.
    pub fn start_of(trace: &Trace) -> Self {
        let frame = trace.first_drawn_frame();
        let draws = trace.frame(frame).unwrap_or_default();
        // Shadow maps and the like come first, and say little to someone who has just arrived.
        let window =
            Makeup::of(trace, frame, Pictured::Window).ok().filter(|own| own.shown.is_some());
        let mut candidates = window.iter().flat_map(Makeup::draws).chain(draws.clone());
        let index = candidates.find(|&index| trace.entries()[index].skipped().is_none());
        let draw = index.map_or(0, |index| index - draws.start);
        Cursor::on_draw(frame, draw as u32)
    }

    /// Of the draw, among the trace's entries.
    pub fn index(&self, trace: &Trace) -> Option<usize> {
        trace.frame(self.at.frame).ok()?.nth(self.at.draw as usize)
    }

    /// Moves to the nearest frame, draw, stage and invocation that the trace has.
    pub fn clamp(&mut self, trace: &Trace) {
        let at = &mut self.at;
        at.frame = at.frame.min(trace.frame_count().saturating_sub(1));
        let draws = &trace.entries()[trace.frame(at.frame).unwrap_or_default()];
        at.draw = at.draw.min(draws.len().saturating_sub(1) as u32);
        // A skipped draw leaves the rest as it is, for the next draw that ran.
        if let Some(entry) = draws.get(at.draw as usize).filter(|entry| entry.skipped().is_none()) {
            at.stage = entry.nearest_stage(at.stage);
            at.invocation = at.invocation.min(entry.invocations(at.stage).saturating_sub(1));
        }
    }
}
