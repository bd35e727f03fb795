//! Recording: a batch's events become a [`Chunk`].
//!
//! Nothing of a lane outside the mask is kept, and equal columns are found by content, so a chunk
//! depends on the values alone.

use std::cell::RefCell;
use std::ops::Range;

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::JOB;
use super::lanes::{BLOCK, Lanes};
use super::machine::Happening;
use super::run::Job;
use crate::model::{Chunk, Column, Event, LaneSet, StageTable};
use crate::simd::vectorized;
use crate::{Error, Result};

/// A chunk that would be larger is recorded again in parts.
const CHUNK_BYTES: usize = 24 << 20;
/// The most that a single invocation may record.
const INVOCATION_BYTES: usize = 192 << 20;
/// How many steps are kept of an invocation that the step limit ends.
pub const STOPPED_STEPS_KEPT: u32 = 1000;

#[derive(Default)]
struct Collector {
    chunk: Chunk,
    /// The content hash of each data column.
    hashes: Vec<u64>,
    columns: FxHashMap<u64, u32>,
    lane_sets: FxHashMap<Vec<u32>, u32>,
    /// Lanes that will be stopped, with the steps recorded of each so far.
    stopping: Vec<(usize, u32)>,
    /// Lanes whose steps are no longer kept.
    muted: Vec<u32>,
    bits: Vec<u32>,
    /// The lanes of the lane set `listed`.
    members: Vec<u16>,
    listed: Option<u32>,
    overflowed: bool,
}

thread_local! {
    static COLLECTOR: RefCell<Collector> = RefCell::default();
}

impl Collector {
    fn reset(&mut self, invocations: &Range<u32>, stopped: &[u32]) {
        self.chunk.reset(invocations.start, invocations.len() as u32);
        self.hashes.clear();
        self.columns.clear();
        self.lane_sets.clear();
        self.stopping.clear();
        self.stopping.extend(
            stopped
                .iter()
                .filter(|stopped| invocations.contains(stopped))
                .map(|stopped| ((stopped - invocations.start) as usize, 0)),
        );
        self.muted.clear();
        self.muted.resize(invocations.len().div_ceil(BLOCK), 0);
        self.listed = None;
        self.overflowed = false;
    }

    /// The number of the set of lanes that take part, unless there are none.
    fn lane_set(&mut self, event: &Happening<'_>, is_step: bool) -> Option<u32> {
        let count = self.chunk.count as usize;
        let bits = &mut self.bits;
        bits.clear();
        match event.mask {
            Lanes::Uniform(mask) => bits.resize(count.div_ceil(BLOCK), 0u32.wrapping_sub(mask)),
            Lanes::Wide(mask) => vectorized(
                event.arch(),
                #[inline(always)]
                || {
                    for block in mask.as_chunks::<BLOCK>().0 {
                        bits.push((0..BLOCK).fold(0, |bits, lane| bits | block[lane] << lane));
                    }
                },
            ),
        }
        *bits.last_mut()? &= u32::MAX >> (bits.len() * BLOCK - count);
        if is_step {
            for (bits, muted) in bits.iter_mut().zip(&self.muted) {
                *bits &= !muted;
            }
            self.stopping.retain_mut(|(lane, steps)| {
                *steps += bits[*lane / BLOCK] >> (*lane % BLOCK) & 1;
                self.muted[*lane / BLOCK] |=
                    u32::from(*steps == STOPPED_STEPS_KEPT) << (*lane % BLOCK);
                *steps < STOPPED_STEPS_KEPT
            });
        }
        if bits.iter().all(|&bits| bits == 0) {
            return None;
        }
        if let Some(&known) = self.lane_sets.get(bits) {
            return Some(known);
        }
        self.lane_sets.insert(bits.clone(), self.chunk.lane_sets.len() as u32);
        self.chunk.lane_sets.push(LaneSet::from_bits(bits.clone()));
        Some(self.chunk.lane_sets.len() as u32 - 1)
    }

    fn column(&mut self, lanes: &[u32], set: u32) -> Column {
        let start = self.chunk.words.len();
        let chunk = &mut self.chunk;
        let members = &chunk.lane_sets[set as usize];
        let is_whole = members.count() == chunk.count as usize;
        if !is_whole {
            if self.listed.replace(set) != Some(set) {
                self.members.clear();
                self.members.extend(members.iter().map(|lane| lane as u16));
            }
            chunk.words.extend(self.members.iter().map(|&lane| lanes[usize::from(lane)]));
        }
        let words = if is_whole { &lanes[..chunk.count as usize] } else { &chunk.words[start..] };
        let known = if words[1..] == words[..words.len() - 1] {
            Some(Column::Constant(words[0]))
        } else {
            let hash = xxh3_64(bytemuck::cast_slice(words));
            let next = chunk.ranges.len() as u32;
            let known = Some(*self.columns.entry(hash).or_insert(next))
                .filter(|&known| known < next && chunk.data(known) == words);
            if known.is_none() {
                self.hashes.push(hash);
            }
            known.map(Column::Data)
        };
        if let Some(known) = known {
            chunk.words.truncate(start);
            return known;
        }
        if is_whole {
            chunk.words.extend_from_slice(&lanes[..chunk.count as usize]);
        }
        chunk.ranges.push(start as u32..chunk.words.len() as u32);
        Column::Data(chunk.ranges.len() as u32 - 1)
    }

    fn observe(&mut self, event: &Happening<'_>, table: &StageTable) {
        self.overflowed |=
            self.chunk.bytes() > if self.chunk.count == 1 { INVOCATION_BYTES } else { CHUNK_BYTES };
        if self.overflowed {
            return;
        }
        let Some(lanes) = self.lane_set(event, !table.sites[event.site].kind.is_interface()) else {
            return;
        };
        let first = self.chunk.columns.len() as u32;
        for word in event.words() {
            let column = match word {
                Lanes::Uniform(word) => Column::Constant(word),
                Lanes::Wide(words) => self.column(words, lanes),
            };
            self.chunk.columns.push(column);
        }
        self.chunk.events.push(Event {
            site: event.site,
            lanes,
            columns: first..self.chunk.columns.len() as u32,
        });
    }

    /// A hash of everything in the chunk.
    fn hash(&self) -> u64 {
        let chunk = &self.chunk;
        let mut digest = vec![chunk.first, chunk.count];
        digest.extend(chunk.events.iter().flat_map(|event| [event.site.0, event.lanes]));
        digest.extend(chunk.lane_sets.iter().flat_map(LaneSet::bits));
        digest.extend(chunk.columns.iter().flat_map(|column| match *column {
            Column::Constant(word) => [0, word],
            Column::Data(index) => [1, index],
        }));
        digest.extend(self.hashes.iter().flat_map(|&hash| [hash as u32, (hash >> 32) as u32]));
        xxh3_64(bytemuck::cast_slice(&digest))
    }
}

/// Runs a job and gives `deliver` its chunks in order, each with the hash of its values and that of
/// the job's outputs. Most jobs make one chunk.
pub(crate) fn collect(
    job: &mut Job<'_>,
    deliver: &mut dyn FnMut(&Chunk, u64, u64) -> Result<()>,
) -> Result<()> {
    COLLECTOR.with_borrow_mut(|collector| {
        let table = job.table();
        let widest = job.widest_batch() as usize;
        collector.reset(&job.invocations, &[]);
        collector.overflowed = job.invocations.len() > widest;
        job.run(JOB, &mut |event, _| collector.observe(event, table));
        let mut pending = vec![job.invocations.clone()];
        let mut is_collected = job.stopped().is_empty();
        while let Some(invocations) = pending.pop() {
            if invocations.len() > widest {
                collector.overflowed = true;
is_collected = false;
            } else if !std::mem::take(&mut is_collected) {
                collector.reset(&invocations, job.stopped());
                job.run_again(invocations.clone(), &mut |event, _| collector.observe(event, table));
            }
            if !collector.overflowed {
                deliver(&collector.chunk, collector.hash(), job.output_hash())?;
            } else if invocations.len() > 1 {
                let part = invocations.len().div_ceil(8);
                pending.extend(invocations.clone().step_by(part).rev().map(|start| start..(start + part as u32).min(invocations.end)));
            } else {
                return Err(Error::input(format!(
                    "{} invocation {} takes too many steps to record (over {} MiB); a lower step limit would stop it sooner",
                    job.stage(),
                    invocations.start,
                    INVOCATION_BYTES >> 20
                )));
            }
        }
        Ok(())
    })
}
