//! What every run keeps of a job: counts, a hash of the outputs, and the outputs that the next
//! stage reads.

use super::lanes::{BLOCK, Lanes};
use super::machine::Happening;
use crate::model::{Counts, SiteKind, StageTable};
use crate::simd::vectorized;

#[derive(Default)]
pub struct Tally {
    pub counts: Counts,
    /// The sum of the invocations' hashes, which no order of jobs or size of batches can change.
    pub hash: u64,
    /// The invocations that the step limit ended.
    pub stopped: Vec<u32>,
    /// One column of the job's length for each passed word.
    pub passed: Vec<u32>,
}

/// For a given state this is a bijection of `word`, and the other way round, so one changed word
/// always shows.
#[inline(always)]
fn stir(state: u32, word: u32) -> u32 {
    (state ^ word).wrapping_mul(0x9E37_79B1).rotate_left(15)
}

/// The tally of one batch as it runs.
pub struct Counter<'c> {
    pub tally: &'c mut Tally,
    pub table: &'c StageTable,
    pub output_words: usize,
    pub passed: &'c [usize],
    /// The batch's first invocation, its place in the job, and its length.
    pub first: u32,
    pub offset: usize,
    pub count: usize,
    pub states: &'c mut Vec<[u32; BLOCK]>,
}

impl Counter<'_> {
    pub fn start(&mut self) {
        self.states.clear();
        self.states.resize(self.count.div_ceil(BLOCK), [0x7F4A_7C15; BLOCK]);
    }

    pub fn observe(&mut self, event: &Happening<'_>) {
        match self.table.sites[event.site].kind {
            SiteKind::Outputs => {
                self.absorb(event, self.output_words, 0);
                let length = self.tally.passed.len() / self.passed.len().max(1);
                for (place, &word) in self.passed.iter().enumerate() {
                    let column =
                        &mut self.tally.passed[place * length + self.offset..][..self.count];
                    match event.word(word) {
                        Lanes::Uniform(word) => column.fill(word),
                        Lanes::Wide(lanes) => column.copy_from_slice(&lanes[..self.count]),
                    }
                }
            }
            SiteKind::Emit { stream } => {
                self.absorb(event, 1 + self.output_words, stream);
                let corners = self.table.strip_corners() as u32;
                self.tally.counts.emitted_vertices += self.count_from(event, 0);
                self.tally.counts.emitted_primitives += self.count_from(event, corners - 1);
            }
            SiteKind::Stop => {
                let stopped = (0..self.count).filter(|&lane| event.mask.get(lane) != 0);
                self.tally.stopped.extend(stopped.map(|lane| self.first + lane as u32));
            }
            _ => {}
        }
    }

    /// How many lanes emit a vertex at this position of its strip, or a later one.
    fn count_from(&self, event: &Happening<'_>, least: u32) -> u64 {
        let count = self.count;
        let lanes: u32 = vectorized(
            event.arch(),
            #[inline(always)]
            || match (event.mask, event.word(0)) {
                (Lanes::Uniform(mask), Lanes::Uniform(position)) => {
                    count as u32 * (mask & u32::from(position >= least))
                }
                (Lanes::Wide(mask), Lanes::Uniform(position)) => {
                    mask[..count].iter().sum::<u32>() * u32::from(position >= least)
                }
                (Lanes::Uniform(mask), Lanes::Wide(positions)) => {
                    positions[..count].iter().map(|&at| mask & u32::from(at >= least)).sum()
                }
                (Lanes::Wide(mask), Lanes::Wide(positions)) => mask[..count]
                    .iter()
                    .zip(positions)
                    .map(|(mask, &at)| mask & u32::from(at >= least))
                    .sum(),
            },
        );
        lanes.into()
    }

    fn absorb(&mut self, event: &Happening<'_>, words: usize, salt: u32) {
        let states = self.states.as_mut_slice();
        vectorized(
            event.arch(),
            #[inline(always)]
            || {
                for (block, old) in states.iter_mut().enumerate() {
                    let mut state = *old;
                    for state in &mut state {
                        *state ^= salt;
                    }
                    for word in 0..words {
                        let column = event.block(word, block);
                        (0..BLOCK).for_each(
                            #[inline(always)]
                            |lane| state[lane] = stir(state[lane], column[lane]),
                        );
                    }
                    let mask = *event.mask_block(block);
                    (0..BLOCK).for_each(
                        #[inline(always)]
                        |lane| old[lane] = if mask[lane] != 0 { state[lane] } else { old[lane] },
                    );
                }
            },
        );
    }

    pub fn finish(self, arch: pulp::Arch) {
        let states = &self.states.as_flattened()[..self.count];
        let first = self.first;
        let sum = vectorized(
            arch,
            #[inline(always)]
            || {
                states.iter().enumerate().fold(0u64, |sum, (lane, &state)| {
                    let keyed = stir(stir(state, first.wrapping_add(lane as u32)), 0);
                    sum.wrapping_add(u64::from(keyed) * u64::from(stir(keyed, state) | 1))
                })
            },
        );
        self.tally.hash = self.tally.hash.wrapping_add(sum);
    }
}
