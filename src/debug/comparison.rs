//! The same invocation in two runs, and the way from one difference to the next.

use super::{Direction, Run};
use crate::Result;
use crate::analysis::{Diff, Difference, InvocationDiff, diff_invocation};
use crate::recording::{DrawView, Trace, Where};

/// The first run, A, beside the second, B, which is the one being debugged.
pub struct Comparison {
    pub a: Run,
    /// Where the two part, if they do.
    pub difference: Option<Difference>,
    /// For each run and step, the same step in the other.
    partners: [Vec<Option<usize>>; 2],
}

impl Comparison {
    /// `views` are the draws of A and of B. `None` if A has no such invocation.
    pub fn read(views: &[DrawView<'_>; 2], b: &Run) -> Result<Option<Self>> {
        let at = b.invocation.at;
        let Ok(a) = Run::read(&views[0], at.stage, at.invocation) else { return Ok(None) };
        let InvocationDiff { first, partners } =
            diff_invocation(views, [&a.invocation, &b.invocation])?;
        Ok(Some(Comparison { a, difference: first, partners }))
    }

    /// For each step of A, the same step of B. It is found by its statement, so it survives edits.
    pub fn partners_of_a(&self) -> &[Option<usize>] {
        &self.partners[0]
    }

    pub fn partners_of_b(&self) -> &[Option<usize>] {
        &self.partners[1]
    }

    /// The step of A to show beside a step of B.
    pub fn beside(&self, step_of_b: usize) -> Option<usize> {
        match self.difference.as_ref().map(|difference| difference.steps) {
            Some([Some(in_a), Some(in_b)]) if in_b == step_of_b => Some(in_a),
            _ => *self.partners_of_b().get(step_of_b)?,
        }
    }
}

/// The number, within its frame, of the draw of A that a draw of B is compared with. `index` is
/// that draw's place among B's entries.
pub fn partner_draw(
    a: &Trace,
    diff: Option<&Diff>,
    at: Where,
    index: Option<usize>,
) -> Option<u32> {
    let first = a.frame(at.frame).ok()?.start;
    // A diff lists only the pairs that differ.
    match diff.and_then(|diff| diff.pairs.iter().find(|pair| pair.draws[1] == index)) {
        Some(pair) => pair.draws[0].map(|own| (own - first) as u32),
        None => Some(at.draw),
    }
}

/// The nearest invocation of B that differs, going on from the other end if there is no further
/// one.
pub fn next_difference(b: &Trace, diff: &Diff, from: Where, direction: Direction) -> Option<Where> {
    let mut stages = Vec::new();
    for pair in &diff.pairs {
        let Some(index) = pair.draws[1] else { continue };
        let frame = b.entries()[index].frame;
        let draw = (index - b.frame(frame).ok()?.start) as u32;
        stages.extend(
            pair.differing.iter().map(|(stage, set)| (Where::new(frame, draw, stage, 0), set)),
        );
    }
    let all = || {
        stages.iter().flat_map(|(at, set)| set.iter().map(|invocation| Where { invocation, ..*at }))
    };
    match direction {
        Direction::Forward => all().find(|at| *at > from).or(all().next()),
        Direction::Backward => all().rfind(|at| *at < from).or(all().next_back()),
    }
}
