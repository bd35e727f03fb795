//! The selected invocation, with everything that the panels show of it.

use glam::DMat4;
use vertrace::analysis::Space;
use vertrace::debug::{Comparison, Run};
use vertrace::{Result, Trace, Where};

use crate::memo::Shared;

/// What a [`Focus`] is read from.
#[derive(Clone, PartialEq)]
pub struct FocusKey {
    pub trace: Shared<Trace>,
    pub at: Where,
    /// The run that this one is compared with, and the number of the draw there.
    pub against: Option<(Shared<Trace>, u32)>,
}

pub struct Focus {
    pub trace: Shared<Trace>,
    pub run: Run,
    /// With the same invocation of the run that this one is compared with.
    pub comparison: Option<Comparison>,
    /// The invocations that it reads or, in the first stage, those that read it.
    pub related: Vec<Where>,
    pub clip_from_input: DMat4,
}

impl Focus {
    pub fn read(FocusKey { trace, at, against }: &FocusKey) -> Result<Self> {
        let view = trace.view(at.frame, at.draw)?;
        let run = Run::read(&view, at.stage, at.invocation)?;
        let related = run.related(&view)?;
        let clip_from_input = Space::clip_from_input(&view, at.stage).unwrap_or_default();
        let comparison =
            match against.as_ref().and_then(|(against, draw)| against.view(at.frame, *draw).ok()) {
                Some(partner) => Comparison::read(&[partner, view], &run)?,
                None => None,
            };
        Ok(Focus { trace: trace.clone(), run, comparison, related, clip_from_input })
    }

    pub fn other(&self) -> Option<&Run> {
        self.comparison.as_ref().map(|comparison| &comparison.a)
    }
}
