//! A chunk's bytes: a directory, then the interface's columns, then the other steps' columns.
//!
//! The last two are compressed apart, so that drawing a frame never unpacks its locals.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};

use super::column::{self, Header};
use super::damaged;
use super::packing::{pack, pack_value, unpack, unpack_value, zeroed};
use crate::Result;
use crate::model::{Chunk, Column, Event, LaneSet, SiteId, StageTable};
use crate::simd::vectorized;

const MOST_LANES: u32 = 4096;
/// Room for what the writer puts before a chunk.
const PIECE_BYTES: usize = 48;
const MOST_WORDS: usize = 64 << 20;

/// How much of a chunk to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    /// Inputs, outputs and emitted vertices.
    Interface,
    Everything,
}

#[derive(Serialize, Deserialize)]
struct Directory {
    lane_sets: Vec<Vec<u32>>,
    /// Site and lane set.
    events: Vec<(u32, u32)>,
    /// Twice a constant, or one more than twice the number of a data column.
    columns: Vec<u64>,
    /// Each with whether it is in the interface's section.
    data: Vec<(Header, bool)>,
}

pub struct EncodedChunk {
    pub first: u32,
    pub count: u32,
    pub hash: u64,
    pub bytes: Vec<u8>,
}

#[derive(Default)]
struct Buffers {
    /// Of the steps, and of the interface.
    planes: [[Vec<u8>; 4]; 2],
    scratch: Vec<u32>,
    packed: Vec<u8>,
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::default();
}

pub fn encode_chunk(chunk: &Chunk, table: &StageTable, hash: u64) -> EncodedChunk {
    let mut in_interface = vec![false; chunk.ranges.len()];
    for event in chunk.events.iter().filter(|event| table.sites[event.site].kind.is_interface()) {
        for column in chunk.columns(event) {
            if let Column::Data(index) = column {
                in_interface[*index as usize] = true;
            }
        }
    }
    BUFFERS.with_borrow_mut(|Buffers { planes, scratch, packed }| {
        planes.iter_mut().flatten().for_each(Vec::clear);
        let mut data = Vec::with_capacity(in_interface.len());
        vectorized(
            pulp::Arch::new(),
            #[inline(always)]
            || {
                for (index, &section) in (0..).zip(&in_interface) {
                    data.push((
                        column::encode(
                            chunk.data(index),
                            &mut planes[usize::from(section)],
                            scratch,
                        ),
                        section,
                    ));
                }
            },
        );
        let number = |column: &Column| match *column {
            Column::Constant(word) => u64::from(word) << 1,
            Column::Data(index) => u64::from(index) << 1 | 1,
        };
        let directory = Directory {
            lane_sets: chunk
                .lane_sets
                .iter()
                .map(|lanes| {
                    if lanes.count() == chunk.count as usize {
                        Vec::new()
                    } else {
                        lanes.bits().to_vec()
                    }
                })
                .collect(),
            events: chunk.events.iter().map(|event| (event.site.0, event.lanes)).collect(),
            columns: chunk.columns.iter().map(number).collect(),
            data,
        };
        packed.clear();
        pack_value(&directory, packed);
        for plane in planes.iter().rev().flatten() {
            pack(plane, packed);
        }
        let mut bytes = Vec::with_capacity(PIECE_BYTES + packed.len());
        bytes.extend_from_slice(packed);
        EncodedChunk { first: chunk.first, count: chunk.count, hash, bytes }
    })
}

/// Checks everything, so that what it returns can be indexed freely.
pub fn decode_chunk(
    mut bytes: &[u8],
    first: u32,
    count: u32,
    table: &StageTable,
    part: Part,
) -> Result<Chunk> {
    let wrong = || damaged("a chunk does not fit its tables");
    let directory: Directory = unpack_value(&mut bytes)?;
    if !(1..=MOST_LANES).contains(&count)
        || first.checked_add(count).is_none()
        || directory.lane_sets.len() * count as usize / 32 > MOST_WORDS
    {
        return Err(wrong());
    }
    let mut chunk = Chunk { first, count, ..Chunk::default() };
    let all = LaneSet::all(count);
    for bits in directory.lane_sets {
        let fits = bits.len() == all.bits().len()
            && bits.iter().zip(all.bits()).all(|(bits, all)| bits & !all == 0);
        chunk.lane_sets.push(if bits.is_empty() {
            all.clone()
        } else {
            fits.then(|| LaneSet::from_bits(bits)).ok_or_else(wrong)?
        });
    }

    let mut total = 0;
    for &(header, in_interface) in &directory.data {
        let length = if in_interface || part == Part::Everything { header.length } else { 0 };
        if length > count || total as usize > MOST_WORDS {
            return Err(wrong());
        }
        chunk.ranges.push(total..total + length);
        total += length;
    }
    chunk.words = zeroed(total as usize)?;
    for section in [true, false].into_iter().take(if part == Part::Everything { 2 } else { 1 }) {
        let members =
            || directory.data.iter().zip(&chunk.ranges).filter(|((_, own), _)| *own == section);
        let mut planes: [Vec<u8>; 4] = Default::default();
        for (byte, plane) in planes.iter_mut().enumerate() {
            let length = members()
                .filter(|((header, _), _)| header.planes >> byte & 1 != 0)
                .map(|(_, range)| range.len())
                .sum();
            *plane = Some(unpack(&mut bytes, length)?)
                .filter(|plane| plane.len() == length)
                .ok_or_else(wrong)?;
        }
        let mut planes = planes.each_ref().map(Vec::as_slice);
        for ((header, _), range) in members() {
            column::decode(
                *header,
                &mut planes,
                &mut chunk.words[range.start as usize..range.end as usize],
            );
        }
    }

    let widths: Vec<usize> = table.sites.iter().map(|site| table.event_words(site)).collect();
    let mut numbers = directory.columns.as_slice();
    for (site, lanes) in directory.events {
        let site = SiteId(site);
        let own = widths
            .get(site.index())
            .and_then(|&width| numbers.split_off(..width))
            .ok_or_else(wrong)?;
        let members = chunk.lane_sets.get(lanes as usize).ok_or_else(wrong)?.count();
        if part == Part::Interface && !table.sites[site].kind.is_interface() {
            continue;
        }
        let start = chunk.columns.len() as u32;
        for &number in own {
            let value = (number >> 1) as u32;
            let is_whole =
                chunk.ranges.get(value as usize).is_some_and(|range| range.len() == members);
            chunk.columns.push(if number & 1 == 0 {
                Column::Constant(value)
            } else {
                is_whole.then_some(Column::Data(value)).ok_or_else(wrong)?
            });
        }
        chunk.events.push(Event { site, lanes, columns: start..chunk.columns.len() as u32 });
    }
    Ok(chunk)
}
