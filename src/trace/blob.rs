//! Buffers, textures and sources, as sections that are compressed in parallel.

use rayon::prelude::*;

use super::damaged;
use super::packing::{pack, unpack};
use crate::Result;
use crate::model::Blob;

const SECTION_BYTES: usize = 1 << 20;

pub fn encode(blob: &Blob) -> Vec<u8> {
    let packed = |bytes: &[u8]| {
        let mut section = Vec::new();
        pack(bytes, &mut section);
        section
    };
    let bytes: &[u8] = blob;
    // On a worker, the caller may hold a lock that other work in the pool needs, and waiting here
    // would take that work on.
    if bytes.len() <= SECTION_BYTES || rayon::current_thread_index().is_some() {
        bytes.chunks(SECTION_BYTES).map(packed).collect::<Vec<_>>().concat()
    } else {
        bytes.par_chunks(SECTION_BYTES).map(packed).collect::<Vec<_>>().concat()
    }
}

pub fn decode(mut payload: &[u8]) -> Result<Blob> {
    let mut bytes = Vec::new();
    while !payload.is_empty() {
        let section = unpack(&mut payload, SECTION_BYTES)?;
        if bytes.len() + section.len() > 1 << 31 || bytes.try_reserve(section.len()).is_err() {
            return Err(damaged("a buffer is too large to load"));
        }
        bytes.extend_from_slice(&section);
    }
    Ok(bytes.into())
}
