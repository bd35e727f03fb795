//! Shows how far the program has come, since nobody knows frame numbers in advance.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use vertrace::model::plural;

use super::control::ControlFile;
use crate::output;

const REDRAW_INTERVAL: Duration = Duration::from_millis(200);
const FIRST_LINE_AFTER: Duration = Duration::from_secs(2);

pub struct Status {
    start: Instant,
    next: Duration,
    /// On a terminal.
    line: Option<ProgressBar>,
}

impl Status {
    pub fn new() -> Self {
        let line = std::io::stderr().is_terminal().then(|| {
            let style = ProgressStyle::default_spinner();
            ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear)
        });
        let next = if line.is_some() { REDRAW_INTERVAL } else { FIRST_LINE_AFTER };
        Status { start: Instant::now(), next, line }
    }

    /// A log gets lines only until something is recorded, and ever more rarely.
    pub fn show(&mut self, control: &ControlFile, recorded_frames: u64) {
        let elapsed = self.start.elapsed();
        if elapsed < self.next {
            return;
        }
        let recorded = plural(recorded_frames, "frame");
        let text = format!("the program has made {}; {recorded} recorded", control.counts_text());
        match &self.line {
            Some(line) => line.set_message(text),
            None if recorded_frames == 0 => output::note(text),
            None => {}
        }
        self.next = elapsed + if self.line.is_some() { REDRAW_INTERVAL } else { elapsed };
    }
}
