//! Reads a trace lazily. Opening reads the index alone or, where there is none, scans up to the last whole record.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::container::{Container, HEADER_BYTES, RECORD_HEADER_BYTES, kind};
use super::index::{DrawEnd, DrawEntry, DrawStart, Index, Piece};
use super::packing::{decode, decode_prefix, unpack_value};
use super::{Part, blob, damaged, decode_chunk, wire};
use crate::model::{Blob, Chunk, Draw, Program, StageTable, Tables};
use crate::{Error, Result};

/// Buffers are kept, to be shared among draws, until they take this much.
const BLOB_CACHE_BYTES: usize = 192 << 20;

type StoredProgram = (Arc<Program>, Option<Arc<Tables>>);

pub struct Reader {
    container: Container,
    pub version: u32,
    pub index: Index,
    /// For a trace that was not finished, or is damaged: what was kept and what was lost.
    pub loss: Option<String>,
    blobs: Mutex<(FxHashMap<u64, Blob>, usize)>,
    programs: Mutex<FxHashMap<u64, StoredProgram>>,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for a writer.
        if !std::fs::metadata(path).map_err(Error::at(path))?.is_file() {
            return Err(Error::Trace(format!("{}: this is not a file", path.display())));
        }
        let container = File::open(path).and_then(Container::of_file).map_err(Error::at(path))?;
        Self::new(container).map_err(|error| Error::Trace(format!("{}: {error}", path.display())))
    }

    pub fn of_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::new(Container::of_memory(bytes))
    }

    fn new(container: Container) -> Result<Self> {
        let version = container.version()?;
        let stored = container.index_offset().and_then(|offset| container.expect(offset, kind::INDEX).ok());
        let stored = stored.and_then(|payload| unpack_value::<Index>(&mut payload.as_slice()).ok());
        let (index, loss) = match stored.filter(|index| index.is_sound(container.length)) {
            Some(index) => (index, None),
            None => recover(&container),
        };
        Ok(Reader { container, version, index, loss, blobs: Mutex::default(), programs: Mutex::default() })
    }

    pub fn bytes(&self) -> u64 {
        self.container.length
    }

    /// Reads every record and says where the first damaged one is, if there is one.
    pub fn check(&self) -> Result<()> {
        let (mut offset, end) =
            (HEADER_BYTES, self.container.index_offset().filter(|_| self.loss.is_none()).unwrap_or(0));
        while offset < end {
            offset += RECORD_HEADER_BYTES + self.container.record(offset)?.1.len() as u64;
        }
        Ok(())
    }

    fn blob(&self, offset: u64) -> Result<Blob> {
        let cache = || self.blobs.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(blob) = cache().0.get(&offset) {
            return Ok(blob.clone());
        }
        let blob = blob::decode(&self.container.expect(offset, kind::BLOB)?)?;
        let (blobs, bytes) = &mut *cache();
        if *bytes > BLOB_CACHE_BYTES {
            (*blobs, *bytes) = Default::default();
        }
        *bytes += blob.len();
        Ok(blobs.entry(offset).or_insert(blob).clone())
    }

    /// A draw's program, with its tables if the draw has chunks.
    pub fn program(&self, entry: &DrawEntry) -> Result<StoredProgram> {
        let Some(offset) = entry.program_key() else {
            return Err(Error::input(format!(
                "the draw was not recorded: {}",
                entry.skipped().unwrap_or("no reason is given")
            )));
        };
        let cache = || self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache().get(&offset) {
            return Ok(known.clone());
        }
        let stored: wire::Program = unpack_value(&mut self.container.expect(offset, kind::PROGRAM)?.as_slice())?;
        let (program, tables) = stored.load(&|offset| self.blob(offset))?;
        Ok(cache().entry(offset).or_insert((Arc::new(program), tables.map(Arc::new))).clone())
    }

    pub fn draw(&self, entry: &DrawEntry) -> Result<Draw> {
        let (program, _) = self.program(entry)?;
        let (start, stored): (DrawStart, wire::Draw) = decode(&self.container.expect(entry.offset, kind::DRAW)?)?;
        stored.load(start.label, program, &|offset| self.blob(offset))
    }

    pub fn chunk(&self, piece: &Piece, table: &StageTable, part: Part) -> Result<Chunk> {
        let payload = self.container.expect(piece.offset, kind::CHUNK)?;
        match decode_prefix::<Piece>(&payload)? {
            (own, bytes) if own == *piece => decode_chunk(bytes, piece.first, piece.count, table, part),
            _ => Err(damaged("the index and a chunk disagree")),
        }
    }
}

fn recover(container: &Container) -> (Index, Option<String>) {
    let (mut index, mut offset) = (Index::default(), HEADER_BYTES);
    let mut step = |offset: u64| -> Result<Option<u64>> {
        let (kind, payload) = container.record(offset)?;
        match kind {
            kind::TITLE => index.title = decode(&payload)?,
            kind::DRAW => index.begin_draw(offset, decode(&payload)?),
            kind::CHUNK => index.add_piece(decode(&payload)?)?,
            kind::DRAW_END => {
                let (unstored, end): (Vec<Piece>, DrawEnd) = decode(&payload)?;
                index.end_draw(&unstored, end)?;
            }
            kind::FRAME_END => index.ended_frames += 1,
            kind::INDEX => return Ok(None),
            // Blobs and programs are read on demand, and kinds from later releases are skipped.
            _ => {}
        }
        Ok(Some(offset + RECORD_HEADER_BYTES + payload.len() as u64))
    };
    let reached_index = loop {
        match step(offset) {
            Ok(Some(next)) => offset = next,
            stopped => break stopped.is_ok(),
        }
    };
    let (whole, lost) = (index.draws.iter().filter(|draw| draw.is_complete()).count(), container.length - offset);
    let part = index.draws.last().filter(|draw| !draw.is_complete()).map_or(String::new(), |draw| {
        let counts = draw.counts();
        format!(" and {} invocations of the next", counts.all_invocations())
    });
    let loss = match reached_index {
        true => "its footer is damaged, but every draw was recovered".to_owned(),
        false => format!(
            "it breaks off at byte {offset}: {whole} whole draws{part} were recovered; whatever followed is lost ({lost} bytes are unreadable)"
        ),
    };
    (index, Some(loss))
}
