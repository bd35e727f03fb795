//! Reads a trace lazily. Opening reads the index alone or, where there is none, scans up to the
//! last whole record.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::container::{Container, HEADER_BYTES, RECORD_HEADER_BYTES, kind};
use super::index::{DrawEntry, Index, Piece, TransferEntry};
use super::packing::unpack;
use super::recovery::recover;
use super::v1::Version1;
use super::wire::{self, Records, Version2};
use super::{Part, blob, damaged, decode_chunk};
use crate::model::{Blob, Chunk, Draw, Program, StageTable, Tables, Transfer};
use crate::work::{Action, Work};
use crate::{Error, Result};

/// Buffers are kept, to be shared among draws, until they take this much.
const BLOB_CACHE_BYTES: usize = 192 << 20;

#[derive(Clone)]
pub struct StoredProgram {
    pub program: Arc<Program>,
    /// Only where some draw of it has chunks.
    pub tables: Option<Arc<Tables>>,
}

#[derive(Default)]
struct BlobCache {
    by_offset: FxHashMap<u64, Blob>,
    bytes: usize,
}

pub struct Reader {
    container: Container,
    records: &'static dyn Records,
    pub version: u32,
    pub index: Index,
    /// For a trace that was not finished, or is damaged: what was kept and what was lost.
    pub loss: Option<String>,
    blobs: Mutex<BlobCache>,
    programs: Mutex<FxHashMap<u64, StoredProgram>>,
}

/// `None` if the file has no index, or one that cannot be trusted.
fn stored_index(container: &Container, records: &dyn Records) -> Option<Index> {
    let payload = container.expect(container.index_offset()?, kind::INDEX).ok()?;
    // The index repeats records of the file, which bounds both its size and its frames.
    let bytes =
        unpack(&mut payload.as_slice(), container.length.saturating_mul(2) as usize).ok()?;
    let index = records.index(&bytes).and_then(Index::load).ok()?;
    (u64::from(index.frames()) <= container.length / RECORD_HEADER_BYTES).then_some(index)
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
        let records: &dyn Records = if version == 1 { &Version1 } else { &Version2 };
        let mut loss = None;
        let mut index = stored_index(&container, records).unwrap_or_else(|| {
            let recovered = recover(&container, records);
            loss = Some(recovered.loss);
            recovered.index
        });
        if version == 1 {
            index.number_writes();
        }
        Ok(Reader {
            container,
            records,
            version,
            index,
            loss,
            blobs: Mutex::default(),
            programs: Mutex::default(),
        })
    }

    pub fn bytes(&self) -> u64 {
        self.container.length
    }

    /// Reads every record and says where the first damaged one is, if there is one.
    pub fn check(&self) -> Result<()> {
        let end = self.container.index_offset().filter(|_| self.loss.is_none()).unwrap_or(0);
        let mut offset = HEADER_BYTES;
        while offset < end {
            let (_, payload) = self.container.record(offset)?;
            offset += RECORD_HEADER_BYTES + payload.len() as u64;
        }
        Ok(())
    }

    fn blob(&self, offset: u64) -> Result<Blob> {
        let lock = || self.blobs.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(blob) = lock().by_offset.get(&offset) {
            return Ok(blob.clone());
        }
        // No lock is held meanwhile, so that threads can unpack different blobs at once.
        let blob = blob::decode(&self.container.expect(offset, kind::BLOB)?)?;
        let mut cache = lock();
        if cache.bytes > BLOB_CACHE_BYTES {
            *cache = BlobCache::default();
        }
        cache.bytes += blob.len();
        Ok(cache.by_offset.entry(offset).or_insert(blob).clone())
    }

    pub fn program(&self, entry: &DrawEntry) -> Result<StoredProgram> {
        let Some(offset) = entry.program_key() else {
            let reason = entry.skipped().unwrap_or("no reason is given");
            return Err(Error::input(format!("the draw was not recorded: {reason}")));
        };
        let cache = || self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache().get(&offset) {
            return Ok(known.clone());
        }
        let stored = self.records.program(&self.container.expect(offset, kind::PROGRAM)?)?;
        let (program, tables) = stored.load(&|offset| self.blob(offset))?;
        let loaded = StoredProgram { program: Arc::new(program), tables: tables.map(Arc::new) };
        Ok(cache().entry(offset).or_insert(loaded).clone())
    }

    fn draw_with_reads(&self, entry: &DrawEntry) -> Result<(Draw, Vec<wire::work::Read>)> {
        let program = self.program(entry)?.program;
        let work = self.records.work(&self.container.expect(entry.offset, kind::WORK)?)?;
        let stored = work.draw.ok_or_else(|| damaged("a draw is missing from its record"))?;
        Ok((stored.load(work.start.label, program, &|offset| self.blob(offset))?, work.reads))
    }

    pub fn draw(&self, entry: &DrawEntry) -> Result<Draw> {
        self.draw_with_reads(entry).map(|(draw, _)| draw)
    }

    /// The work as the recorder was given it, ready to be recorded again.
    pub fn work(&self, entry: &DrawEntry) -> Result<Work> {
        let writes = entry.writes().to_vec();
        if let (None, Some(skip)) = (entry.program_key(), entry.skip()) {
            let action = Action::Opaque {
                label: entry.label().to_owned(),
                skip: skip.clone(),
                target: entry.target(),
                planes: entry.planes_written().collect(),
            };
            return Ok(Work { writes, ..action.into() });
        }
        let (draw, reads) = self.draw_with_reads(entry)?;
        let action = match entry.skip() {
            Some(skip) => Action::Skipped(Box::new(draw), skip.clone()),
            None => Action::Draw(Box::new(draw)),
        };
        Ok(Work {
            action,
            named_reads: reads.into_iter().filter_map(wire::work::Read::load).collect(),
            writes,
        })
    }

    /// With its pixels.
    pub fn transfer(&self, entry: &TransferEntry) -> Result<Transfer> {
        let loaded = entry.stored.to_model(Some(&|offset| self.blob(offset)))?;
        Ok(loaded.unwrap_or_else(|| entry.outline.clone()))
    }

    pub fn chunk(&self, piece: &Piece, table: &StageTable, part: Part) -> Result<Chunk> {
        let payload = self.container.expect(piece.offset, kind::CHUNK)?;
        let (own, bytes) = self.records.piece(&payload)?;
        if own != piece.store() {
            return Err(damaged("the index and a chunk disagree"));
        }
        decode_chunk(bytes, piece.first, piece.count, table, part)
    }
}
