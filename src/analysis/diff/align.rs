//! Pairs the draws of two frames, when one has more than the other.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

use super::Draws;
use crate::Result;
use crate::model::Stage;
use crate::recording::Trace;

/// Above this many cells, the draws that are left are paired in order.
const LARGEST_TABLE: usize = 16 << 20;

/// Traits of a draw, from the most telling to the least: its outputs, label, shader text, file
/// names and size.
type Traits = [Option<u64>; 5];

fn traits(trace: &Trace, index: usize) -> Result<Traits> {
    let entry = &trace.entries()[index];
    let hasher = FxBuildHasher;
    let program = entry
        .program_key()
        .map(|_| trace.reader().program(entry))
        .transpose()?
        .map(|stored| stored.program);
    let of_files = |part: fn(&crate::model::SourceFile) -> &str| {
        program
            .as_ref()
            .map(|program| hasher.hash_one(program.files.iter().map(part).collect::<Vec<_>>()))
    };
    let label =
        Some(entry.label()).filter(|label| !label.is_empty()).map(|label| hasher.hash_one(label));
    Ok([
        entry.output_hash(),
        label,
        of_files(|file| &file.text),
        of_files(|file| &file.name),
        Some(entry.invocations(Stage::FIRST).into()),
    ])
}

/// Never 0, so that two draws with nothing in common are still paired if nothing fits better.
fn likeness(a: &Traits, b: &Traits) -> u32 {
    a.iter()
        .zip(b)
        .zip([16, 4, 4, 2, 2])
        .filter(|((a, b), _)| a.is_some() && a == b)
        .map(|(_, weight)| weight)
        .sum::<u32>()
        + 1
}

fn in_order(a: Range<usize>, b: Range<usize>) -> Vec<Draws> {
    (0..a.len().max(b.len())).map(|at| [a.clone().nth(at), b.clone().nth(at)]).collect()
}

/// The pairing, by positions in the two lists, with the greatest total likeness that keeps both in
/// order.
fn best_pairing(first: &[Traits], second: &[Traits]) -> Vec<Draws> {
    // For each pair of places, the best total of what follows them.
    let cell = |i: usize, j: usize| i * (second.len() + 1) + j;
    let mut best = vec![0u32; cell(first.len() + 1, 0)];
    let if_paired = |best: &[u32], i: usize, j: usize| {
        best[cell(i + 1, j + 1)] + likeness(&first[i], &second[j])
    };
    for i in (0..first.len()).rev() {
        for j in (0..second.len()).rev() {
            best[cell(i, j)] =
                if_paired(&best, i, j).max(best[cell(i + 1, j)]).max(best[cell(i, j + 1)]);
        }
    }
    let mut pairs = Vec::new();
    let mut i = 0;
    let mut j = 0;
    while i < first.len() || j < second.len() {
        let pair = if j == second.len() {
            [Some(i), None]
        } else if i == first.len() {
            [None, Some(j)]
        } else if best[cell(i, j)] == if_paired(&best, i, j) {
            [Some(i), Some(j)]
        } else if best[cell(i, j)] == best[cell(i + 1, j)] {
            [Some(i), None]
        } else {
            [None, Some(j)]
        };
        i += usize::from(pair[0].is_some());
        j += usize::from(pair[1].is_some());
        pairs.push(pair);
    }
    pairs
}

pub fn draws(traces: [&Trace; 2], [a, b]: [Range<usize>; 2]) -> Result<Vec<Draws>> {
    let hash = |side: usize, index: usize| traces[side].entries()[index].output_hash();
    let same_start =
        a.clone().zip(b.clone()).take_while(|&(a, b)| hash(0, a) == hash(1, b)).count();
    let rest_a = a.start + same_start..a.end;
    let rest_b = b.start + same_start..b.end;
    if a.len() == b.len() || (rest_a.len() + 1).saturating_mul(rest_b.len() + 1) > LARGEST_TABLE {
        return Ok(in_order(a, b));
    }
    let first: Vec<Traits> =
        rest_a.clone().map(|index| traits(traces[0], index)).collect::<Result<_>>()?;
    let second: Vec<Traits> =
        rest_b.clone().map(|index| traits(traces[1], index)).collect::<Result<_>>()?;
    let mut pairs = in_order(a.start..rest_a.start, b.start..rest_b.start);
    for [i, j] in best_pairing(&first, &second) {
        pairs.push([i.map(|i| rest_a.start + i), j.map(|j| rest_b.start + j)]);
    }
    Ok(pairs)
}
