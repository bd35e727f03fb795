//! Pairs the draws of two frames, when one has more than the other.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::FxBuildHasher;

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

fn likeness(a: &Traits, b: &Traits) -> u32 {
    a.iter()
        .zip(b)
        .zip([16, 4, 4, 2, 2])
        .filter(|((a, b), _)| a.is_some() && a == b)
        .map(|(_, weight)| weight)
        .sum::<u32>()
        + 1
}

pub fn draws(traces: [&Trace; 2], [a, b]: [Range<usize>; 2]) -> Result<Vec<[Option<usize>; 2]>> {
    let in_order = |a: Range<usize>, b: Range<usize>| {
        (0..a.len().max(b.len())).map(move |at| [a.clone().nth(at), b.clone().nth(at)])
    };
    let hash = |side: usize, index: usize| traces[side].entries()[index].output_hash();
    let same_start =
        a.clone().zip(b.clone()).take_while(|&(a, b)| hash(0, a) == hash(1, b)).count();
    let rest_a = a.start + same_start..a.end;
    let rest_b = b.start + same_start..b.end;
    if a.len() == b.len() || (rest_a.len() + 1).saturating_mul(rest_b.len() + 1) > LARGEST_TABLE {
        return Ok(in_order(a, b).collect());
    }
    let of = |side: usize, range: &Range<usize>| {
        range.clone().map(|index| traits(traces[side], index)).collect::<Result<Vec<Traits>>>()
    };
    let first = of(0, &rest_a)?;
    let second = of(1, &rest_b)?;
    let width = rest_b.len() + 1;
    // The best total likeness of what follows each pair of places.
    let mut best = vec![0u32; (first.len() + 1) * width];
    for (i, j) in (0..first.len()).rev().flat_map(|i| (0..second.len()).rev().map(move |j| (i, j)))
    {
        best[i * width + j] = (best[(i + 1) * width + j + 1] + likeness(&first[i], &second[j]))
            .max(best[(i + 1) * width + j])
            .max(best[i * width + j + 1]);
    }
    let mut pairs: Vec<_> = in_order(a.start..rest_a.start, b.start..rest_b.start).collect();
    let mut i = 0;
    let mut j = 0;
    while i < first.len() || j < second.len() {
        let (takes_a, takes_b) = match (first.get(i), second.get(j)) {
            (Some(a), Some(b))
                if best[i * width + j] == best[(i + 1) * width + j + 1] + likeness(a, b) =>
            {
                (true, true)
            }
            (Some(_), Some(_)) if best[i * width + j] == best[(i + 1) * width + j] => (true, false),
            (_, b) => (b.is_none(), b.is_some()),
        };
        pairs.push([takes_a.then_some(rest_a.start + i), takes_b.then_some(rest_b.start + j)]);
        i += usize::from(takes_a);
        j += usize::from(takes_b);
    }
    Ok(pairs)
}
