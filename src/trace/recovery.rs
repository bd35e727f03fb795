//! Builds the index of a trace that has none, by reading every record up to the first that is
//! damaged.

use super::container::{Container, HEADER_BYTES, RECORD_HEADER_BYTES, kind};
use super::index::Index;
use super::wire::{Records, decode};
use crate::Result;

pub struct Recovered {
    pub index: Index,
    /// What was kept and what was lost, in words.
    pub loss: String,
}

/// Adds the record at `offset`. Returns where the next starts, or `None` at the stored index.
fn add_record(
    index: &mut Index,
    container: &Container,
    records: &dyn Records,
    offset: u64,
) -> Result<Option<u64>> {
    let (kind, payload) = container.record(offset)?;
    match kind {
        kind::TITLE => index.title = records.title(&payload)?,
        kind::WORK => index.begin_draw(offset, records.start(&payload)?),
        kind::CHUNK => {
            let (piece, _) = records.piece(&payload)?;
            index.add_piece(piece)?;
        }
        kind::WORK_END => index.end_draw(records.end(&payload)?)?,
        kind::TRANSFER => {
            index.add_transfer(index.ended_frames, index.draws.len(), decode(&payload)?)?
        }
        kind::FRAME_END => index.ended_frames += 1,
        kind::INDEX => return Ok(None),
        // Blobs and programs are read on demand, and kinds from later releases are skipped.
        _ => {}
    }
    Ok(Some(offset + RECORD_HEADER_BYTES + payload.len() as u64))
}

pub fn recover(container: &Container, records: &dyn Records) -> Recovered {
    let mut index = Index::default();
    let mut offset = HEADER_BYTES;
    loop {
        match add_record(&mut index, container, records, offset) {
            Ok(Some(next)) => offset = next,
            Ok(None) => {
                return Recovered {
                    index,
                    loss: "its footer is damaged, but every draw was recovered".to_owned(),
                };
            }
            Err(_) => break,
        }
    }
    let whole = index.draws.iter().filter(|draw| draw.is_complete()).count();
    let part = match index.draws.last() {
        Some(draw) if !draw.is_complete() => {
            format!(" and {} invocations of the next", draw.counts().all_invocations())
        }
        _ => String::new(),
    };
    let lost = container.length - offset;
    let loss = format!(
        "it breaks off at byte {offset}: {whole} whole draws{part} were recovered; \
         whatever followed is lost ({lost} bytes are unreadable)"
    );
    Recovered { index, loss }
}
