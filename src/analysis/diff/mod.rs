//! Where do two runs part? What changed going in, the first step that differs, and the effect on
//! the outputs.
//!
//! `align` pairs the draws, and `statements` and `matching` pair what they recorded. `differ` walks
//! the pairs, `columns` finds the invocations that differ, and `first` the step in one of them.
//! Throughout, a *side* is 0 for the first run and 1 for the second.

mod align;
mod causes;
mod columns;
mod differ;
mod first;
mod matching;
mod options;
mod report;
mod statements;
mod steps;

mod topology;

use crate::Result;
use crate::recording::{DrawView, Invocation, Progress, Trace, Where};
pub use causes::{Change, ChangeKind};
use differ::Differ;
use matching::Matching;
pub use options::DiffOptions;
pub use report::{Diff, Difference, DrawPair, OutputEffect, Subject};

/// Where no value differs, this many draws are loaded to look for a change that had no effect.
const SEARCHED_FOR_CHANGES: usize = 8;

/// Indices into each trace's entries. `None` in a run that lacks the draw.
type Draws = [Option<usize>; 2];

/// One invocation, compared between two draws.
pub struct InvocationDiff {
    /// Where the two part, if they do.
    pub first: Option<Difference>,
    /// For each run and step, the same step of the other run.
    pub partners: [Vec<Option<usize>>; 2],
}

/// `runs` are the same invocation of each of the draws.
pub fn diff_invocation(
    views: &[DrawView<'_>; 2],
    runs: [&Invocation; 2],
) -> Result<InvocationDiff> {
    let matching = Matching::new(views, runs[1].at.stage)?;
    let first = first::find(views, &matching, runs, &DiffOptions::default())?;
    Ok(InvocationDiff { first, partners: steps::partners(&matching, runs) })
}

fn paired_draws([a, b]: [&Trace; 2], options: &DiffOptions) -> Result<Vec<Draws>> {
    if let Some([of_a, of_b]) = options.frames {
        return align::draws([a, b], [a.frame(of_a)?, b.frame(of_b)?]);
    }
    let mut pairs = Vec::new();
    for frame in 0..a.frame_count().max(b.frame_count()) {
        // A frame that one run lacks has no draws there.
        let draws = [a, b].map(|trace| trace.frame(frame).unwrap_or(0..0));
        pairs.extend(align::draws([a, b], draws)?);
    }
    Ok(pairs)
}

/// What changed going into the first draws in which anything did.
fn harmless_changes([a, b]: [&Trace; 2], pairs: &[Draws]) -> Result<Vec<Change>> {
    let executed = |trace: &Trace, index: Option<usize>| {
        index.filter(|&index| trace.entries()[index].skipped().is_none())
    };
    let both =
        pairs.iter().filter_map(|&[first, second]| executed(a, first).zip(executed(b, second)));
    for (first, second) in both.take(SEARCHED_FOR_CHANGES) {
        let changes = causes::between_views(&[a.view_at(first)?, b.view_at(second)?])?;
        if !changes.is_empty() {
            return Ok(changes);
        }
    }
    Ok(Vec::new())
}

pub fn diff_with(a: &Trace, b: &Trace, options: &DiffOptions, progress: &Progress) -> Result<Diff> {
    let pairs = paired_draws([a, b], options)?;
    let of_a = pairs.iter().filter_map(|&[index, _]| index);
    progress.expect(of_a.map(|index| a.invocations_in(index..index + 1)).sum());
    let mut differ = Differ::new([a, b], options, progress);
    for &draws in &pairs {
        differ.compare(draws)?;
    }
    let mut diff = differ.diff;
    let frames = [a.frame_count(), b.frame_count()];
    if diff.is_identical() && options.frames.is_none() && frames[0] != frames[1] {
        let at = Where::start_of(frames[0].min(frames[1]), 0);
        let remark = "the number of frames differs".into();
        diff.first = Some(Difference::of_counts(at, "frames", frames.map(u64::from), remark));
    }
    if diff.is_identical() {
        diff.causes = harmless_changes([a, b], &pairs)?;
    }
    Ok(diff)
}
