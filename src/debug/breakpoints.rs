//! Lines to stop at.

use std::collections::BTreeSet;

use crate::recording::Step;

/// By the file's name, so that it means the same in every program that has the file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
}

impl SourceLine {
    pub fn of(step: &Step) -> Self {
        SourceLine { file: step.file.to_string(), line: step.line }
    }

    pub fn holds(&self, step: &Step) -> bool {
        self.line == step.line && *self.file == *step.file
    }
}

#[derive(Clone, Debug, Default)]
pub struct Breakpoints {
    lines: BTreeSet<SourceLine>,
}

impl Breakpoints {
    pub fn toggle(&mut self, line: SourceLine) {
        if !self.lines.remove(&line) {
            self.lines.insert(line);
        }
    }

    pub fn contains(&self, line: &SourceLine) -> bool {
        self.lines.contains(line)
    }

    /// Whether running stops at the step `at`. A line that takes several steps in a row stops once,
    /// unless it is a loop that comes round to the same step.
    pub(super) fn stop_at(&self, steps: &[Step], at: usize) -> bool {
        let step = &steps[at];
        let Some(line) = self.lines.iter().find(|line| line.holds(step)) else { return false };
        steps[..at].last().is_none_or(|before| !line.holds(before) || before.site == step.site)
    }
}
