//! Which step of an invocation is which in another run. Statements are matched once for two
//! programs; a step is then the Nth time that its statement runs.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::matching::{Matching, OUTPUTS};
use crate::recording::{Invocation, Step};

/// For each step, the extra call that it is inside of.
pub fn extra_calls(steps: &[Step], is_extra_call: &[bool]) -> Vec<Option<usize>> {
    let mut open: Option<usize> = None;
    let within = |(at, step): (usize, &Step)| {
        let call = open.filter(|&call| step.depth > steps[call].depth);
        open = call.or(is_extra_call[step.site.index()].then_some(at));
        call
    };
    steps.iter().enumerate().map(within).collect()
}

/// Gives each step, which comes with what it stands for, the number of those like it before it.
pub fn counted<K: Copy + Eq + Hash>(
    steps: impl Iterator<Item = (K, usize)>,
) -> Vec<((K, usize), usize)> {
    let mut counts: FxHashMap<K, usize> = FxHashMap::default();
    let mut keyed = Vec::new();
    for (key, at) in steps {
        let count = counts.entry(key).or_default();
        keyed.push(((key, *count), at));
        *count += 1;
    }
    keyed
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Meaning {
    /// Vertices are compared in the order in which they are emitted, whichever statement does it.
    Emit,
    /// By its number among the statements that both runs have.
    Statement(usize),
}

/// For each run and step, the same step of the other run.
pub fn partners(matching: &Matching, runs: [&Invocation; 2]) -> [Vec<Option<usize>>; 2] {
    let [in_a, in_b] = [0, 1].map(|side| {
        let extra_calls = extra_calls(&runs[side].steps, &matching.is_extra_call[side]);
        let meaning = |(at, step): (usize, &Step)| {
            if matching.stream_of[side][step.site] == Some(OUTPUTS) {
                return Some((Meaning::Emit, at));
            }
            let statement =
                matching.statement_of[side][step.site].filter(|_| extra_calls[at].is_none())?;
            Some((Meaning::Statement(statement), at))
        };
        counted(runs[side].steps.iter().enumerate().filter_map(meaning))
    });
    let in_b: FxHashMap<_, _> = in_b.into_iter().collect();
    let mut partners = runs.map(|run| vec![None; run.steps.len()]);
    for (key, a) in in_a {
        if let Some(&b) = in_b.get(&key) {
            partners[0][a] = Some(b);
            partners[1][b] = Some(a);
        }
    }
    partners
}
