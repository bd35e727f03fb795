//! What a run of neighbouring invocations did, as columns: one column per recorded word, one entry
//! per invocation.

use super::SiteId;
use std::ops::Range;

/// Which invocations of a chunk took part in an event.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LaneSet {
    bits: Vec<u32>,
    count: u32,
}

impl LaneSet {
    /// Bit N of word W stands for lane 32 W + N.
    pub fn from_bits(bits: Vec<u32>) -> Self {
        LaneSet { count: bits.iter().map(|word| word.count_ones()).sum(), bits }
    }

    pub fn all(lanes: u32) -> Self {
        Self::from_bits(
            (0..lanes.div_ceil(32))
                .map(|word| u32::MAX >> (32 - (lanes - word * 32).min(32)))
                .collect(),
        )
    }

    pub fn bits(&self) -> &[u32] {
        &self.bits
    }

    pub fn count(&self) -> usize {
        self.count as usize
    }

    pub fn contains(&self, lane: u32) -> bool {
        self.bits.get(lane as usize / 32).is_some_and(|word| word >> (lane % 32) & 1 != 0)
    }

    /// The lane's entry in a column, which holds only the lanes that took part.
    pub fn rank(&self, lane: u32) -> Option<usize> {
        let word = lane as usize / 32;
        self.contains(lane).then(|| {
            let before: u32 = self.bits[..word].iter().map(|bits| bits.count_ones()).sum();
            (before + (self.bits[word] & ((1 << (lane % 32)) - 1)).count_ones()) as usize
        })
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        let mut word = 0;
        let mut rest = self.bits.first().copied().unwrap_or(0);
        std::iter::from_fn(move || {
            while rest == 0 {
                word += 1;
                rest = *self.bits.get(word)?;
            }
            let lane = word as u32 * 32 + rest.trailing_zeros();
            // Clears the lowest bit that is set.
            rest &= rest - 1;
            Some(lane)
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Constant(u32),
    /// An index into [`Chunk::ranges`]. Equal columns share one.
    Data(u32),
}

/// One execution of a site by some of the chunk's invocations.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub site: SiteId,
    /// An index into [`Chunk::lane_sets`].
    pub lanes: u32,
    /// A range of [`Chunk::columns`].
    pub columns: Range<u32>,
}

/// An invocation's history is the events that include its lane, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Chunk {
    /// The invocation in lane 0.
    pub first: u32,
    pub count: u32,
    pub events: Vec<Event>,
    pub lane_sets: Vec<LaneSet>,
    pub columns: Vec<Column>,
    /// Where each data column lies in `words`.
    pub ranges: Vec<Range<u32>>,
    pub words: Vec<u32>,
}

impl Chunk {
    /// Empties the chunk and keeps its memory.
    pub fn reset(&mut self, first: u32, count: u32) {
        self.first = first;
        self.count = count;
        self.events.clear();
        self.lane_sets.clear();
        self.columns.clear();
        self.ranges.clear();
        self.words.clear();
    }

    pub fn invocations(&self) -> Range<u32> {
        self.first..self.first + self.count
    }

    pub fn lanes(&self, event: &Event) -> &LaneSet {
        &self.lane_sets[event.lanes as usize]
    }

    pub fn columns(&self, event: &Event) -> &[Column] {
        &self.columns[event.columns.start as usize..event.columns.end as usize]
    }

    pub fn data(&self, index: u32) -> &[u32] {
        let range = &self.ranges[index as usize];
        &self.words[range.start as usize..range.end as usize]
    }

    #[inline]
    pub fn word(&self, column: Column, rank: usize) -> u32 {
        match column {
            Column::Constant(word) => word,
            Column::Data(index) => self.words[self.ranges[index as usize].start as usize + rank],
        }
    }

    /// One lane's words in an event.
    pub fn row(&self, event: &Event, rank: usize) -> Vec<u32> {
        self.columns(event).iter().map(|&column| self.word(column, rank)).collect()
    }

    /// The events of one lane, each with the lane's rank in it.
    pub fn history(&self, lane: u32) -> impl Iterator<Item = (&Event, usize)> {
        let ranks: Vec<Option<usize>> =
            self.lane_sets.iter().map(|lanes| lanes.rank(lane)).collect();
        self.events.iter().filter_map(move |event| Some((event, ranks[event.lanes as usize]?)))
    }

    /// Roughly the memory in use.
    pub fn bytes(&self) -> usize {
        self.words.len() * 4
            + self.events.len() * size_of::<Event>()
            + self.columns.len() * size_of::<Column>()
            + self.lane_sets.len() * (self.count as usize / 8 + size_of::<LaneSet>())
    }
}
