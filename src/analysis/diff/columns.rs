//! Compares two chunks, a stream at a time, and whole columns at once wherever the same lanes took
//! part.

use std::ops::Range;

use super::DiffOptions;
use super::matching::{Component, Matching, OUTPUTS, Stream};
use crate::analysis::tolerance::Tolerance;
use crate::model::{Chunk, Column, Event, InvocationSet, Number};

#[derive(Clone, Default)]
pub struct OutputChange {
    pub invocations: InvocationSet,
    pub largest_change: f64,
}

pub struct Compared {
    pub differing: InvocationSet,
    /// Those with a different output, or another number of vertices.
    pub changed: InvocationSet,
    /// For each matched output.
    pub outputs: Vec<OutputChange>,
}

impl Compared {
    pub fn new(matching: &Matching) -> Self {
        Compared {
            differing: InvocationSet::default(),
            changed: InvocationSet::default(),
            outputs: vec![Default::default(); matching.outputs.len()],
        }
    }

    fn note(&mut self, stream: &Stream, invocation: u32) {
        self.differing.insert(invocation);
        if stream.is_output {
            self.changed.insert(invocation);
        }
    }
}

struct Comparison<'c> {
    chunks: [&'c Chunk; 2],
    stream: &'c Stream,
    tolerance: Tolerance,
}

impl Comparison<'_> {
    fn component(
        &self,
        index: usize,
        rows: [(&Event, usize); 2],
        invocation: u32,
        outcome: &mut Compared,
    ) {
        let Component { columns, scalar, output } = self.stream.components[index];
        let [a, b] = [0, 1].map(|side| {
            let chunk = self.chunks[side];
            let (event, rank) = rows[side];
            [0, scalar.words() - 1]
                .map(|half| chunk.word(chunk.columns(event)[columns[side] + half], rank))
        });
        let x = Number::read(scalar, &a);
        let y = Number::read(scalar, &b);
        if a != b && (self.tolerance.is_exact() || !self.tolerance.accepts(x, y)) {
            outcome.note(self.stream, invocation);
            if let Some(output) = output {
                let change = (x.to_f64() - y.to_f64()).abs();
                let change = if change.is_nan() { f64::INFINITY } else { change };
                let output = &mut outcome.outputs[output];
                output.invocations.insert(invocation);
                output.largest_change = output.largest_change.max(change);
            }
        }
    }

    /// For two events in which the same lanes took part, so that equal columns settle it at once.
    fn in_step(&self, events: [&Event; 2], outcome: &mut Compared) {
        let [a, b] = self.chunks;
        let is_equal = |columns: [usize; 2]| match (
            a.columns(events[0])[columns[0]],
            b.columns(events[1])[columns[1]],
        ) {
            (Column::Data(first), Column::Data(second)) => a.data(first) == b.data(second),
            (first, second) => first == second,
        };
        for (index, Component { columns, scalar, .. }) in self.stream.components.iter().enumerate()
        {
            if !(0..scalar.words()).all(|half| is_equal(columns.map(|column| column + half))) {
                for (rank, lane) in a.lanes(events[0]).iter().enumerate() {
                    // Outputs are always compared, since each has its own count and largest change.
                    if self.stream.is_output || !outcome.differing.contains(a.first + lane) {
                        self.component(
                            index,
                            events.map(|event| (event, rank)),
                            a.first + lane,
                            outcome,
                        );
                    }
                }
            }
        }
    }

    fn lane_by_lane(
        &self,
        events: &[Vec<&Event>; 2],
        invocations: Range<u32>,
        outcome: &mut Compared,
    ) {
        for invocation in invocations {
            if !self.stream.is_output && outcome.differing.contains(invocation) {
                continue;
            }
            let [mut a, mut b] = [0, 1].map(|side| {
                let chunk = self.chunks[side];
                events[side].iter().filter_map(move |&event| {
                    Some((event, chunk.lanes(event).rank(invocation - chunk.first)?))
                })
            });
            loop {
                match (a.next(), b.next()) {
                    (Some(first), Some(second)) => {
                        for index in 0..self.stream.components.len() {
                            self.component(index, [first, second], invocation, outcome);
                        }
                    }
                    (None, None) => break,
                    _ => break outcome.note(self.stream, invocation),
                }
            }
        }
    }
}

/// Both chunks hold all of `invocations`.
pub fn compare(
    matching: &Matching,
    chunks: [&Chunk; 2],
    invocations: Range<u32>,
    options: &DiffOptions,
    outcome: &mut Compared,
) {
    let mut events: Vec<[Vec<&Event>; 2]> = vec![Default::default(); matching.streams.len()];
    for (side, chunk) in chunks.into_iter().enumerate() {
        let mut depth_in_extra_call = 0;
        // Inside a call that only this run makes, nothing has a partner but the emits.
        for event in &chunk.events {
            let site = event.site;
            if depth_in_extra_call > 0 || matching.is_extra_call[side][site] {
                depth_in_extra_call += i32::from(matching.nesting[side][site]);
            }
            if let Some(stream) = matching.stream_of[side][site].filter(|&stream| {
                stream == OUTPUTS || !(options.outputs_only || depth_in_extra_call > 0)
            }) {
                events[stream][side].push(event);
            }
        }
    }
    let is_aligned = chunks.iter().all(|chunk| chunk.invocations() == invocations);
    for (stream, events) in matching.streams.iter().zip(&events) {
        let comparison = Comparison { chunks, stream, tolerance: options.tolerance };
        let pairs = || events[0].iter().copied().zip(events[1].iter().copied());
        if is_aligned
            && events[0].len() == events[1].len()
            && pairs().all(|(a, b)| chunks[0].lanes(a) == chunks[1].lanes(b))
        {
            for (a, b) in pairs() {
                comparison.in_step([a, b], outcome);
            }
        } else {
            comparison.lane_by_lane(events, invocations.clone(), outcome);
        }
    }
}
