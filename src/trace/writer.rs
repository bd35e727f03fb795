//! Writes a trace as it is recorded. Every record refers only to earlier ones, so any prefix can be
//! read.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use prost::Message;
use rustc_hash::FxHashMap;

use super::container::{
    FOOTER_BYTES, HEADER_BYTES, RECORD_HEADER_BYTES, kind, write_footer, write_header, write_record,
};
use super::index::Piece;
use super::packing::pack;
use super::{EncodedChunk, wire};
use crate::model::{Blob, Counts, Program, Stage, Tables, Transfer, TransferKind};
use crate::work::{Action, Ledger, Skip, Work};
use crate::{Error, Result};

const BLOB_BYTES: usize = 1 << 31;

struct WrittenProgram {
    program: Arc<Program>,
    tables: Option<Arc<Tables>>,
    offset: u64,
}

pub struct Writer<W> {
    output: W,
    /// For messages.
    path: PathBuf,
    length: u64,
    index: wire::work::Index,
    ledger: Ledger,
    blobs: FxHashMap<u128, u64>,
    programs: Vec<WrittenProgram>,
    /// Keeps its memory from one record to the next.
    scratch: Vec<u8>,
}

impl<W: Write> Writer<W> {
    pub fn new(mut output: W, path: PathBuf, title: &str) -> Result<Self> {
        write_header(&mut output).map_err(Error::at(&path))?;
        let mut writer = Writer {
            output,
            path,
            length: HEADER_BYTES,
            index: wire::work::Index { title: title.to_owned(), ..Default::default() },
            ledger: Ledger::default(),
            blobs: FxHashMap::default(),
            programs: Vec::new(),
            scratch: Vec::new(),
        };
        writer.message(kind::TITLE, &wire::work::Title { text: title.to_owned() })?;
        writer.flush()?;
        Ok(writer)
    }

    pub fn bytes(&self) -> u64 {
        self.length
    }

    pub fn flush(&mut self) -> Result<()> {
        self.output.flush().map_err(Error::at(&self.path))
    }

    /// Returns the record's offset.
    fn record(&mut self, kind: u32, payload: &[u8]) -> Result<u64> {
        write_record(&mut self.output, kind, payload).map_err(Error::at(&self.path))?;
        let offset = self.length;
        self.length += RECORD_HEADER_BYTES + payload.len() as u64;
        Ok(offset)
    }

    fn message(&mut self, kind: u32, message: &impl Message) -> Result<u64> {
        let mut payload = std::mem::take(&mut self.scratch);
        payload.clear();
        message.encode(&mut payload).expect("a vector has room for any message");
        let offset = self.record(kind, &payload);
        self.scratch = payload;
        offset
    }

    fn blob(&mut self, blob: &Blob) -> Result<u64> {
        if let Some(&offset) = self.blobs.get(&blob.hash()) {
            return Ok(offset);
        }
        if blob.len() > BLOB_BYTES {
            return Err(Error::input("a buffer or texture is over the limit of 2 GiB"));
        }
        let offset = self.record(kind::BLOB, &super::blob::encode(blob))?;
        self.blobs.insert(blob.hash(), offset);
        Ok(offset)
    }

    fn program(&mut self, program: &Arc<Program>, tables: Option<&Arc<Tables>>) -> Result<u64> {
        // `Arc` compares pointers first, so the usual case is quick.
        let same_tables = |known: Option<&Arc<Tables>>| {
            known.zip(tables).is_some_and(|(a, b)| Arc::ptr_eq(a, b)) || known == tables
        };
        let is_same = |known: &&WrittenProgram| {
            known.program == *program && same_tables(known.tables.as_ref())
        };
        if let Some(known) = self.programs.iter().rfind(is_same) {
            return Ok(known.offset);
        }
        let stored =
            wire::program::Program::store(program, tables.map(Arc::as_ref), &mut |blob| {
                self.blob(blob)
            })?;
        let mut payload = Vec::new();
        pack(&stored.encode_to_vec(), &mut payload);
        let offset = self.record(kind::PROGRAM, &payload)?;
        self.programs.push(WrittenProgram {
            program: program.clone(),
            tables: tables.cloned(),
            offset,
        });
        Ok(offset)
    }

    fn open_entry(&mut self) -> &mut wire::work::Entry {
        self.index.entries.last_mut().expect("work is begun before anything of it is written")
    }

    pub fn transfer(&mut self, transfer: &Transfer) -> Result<()> {
        let stored = wire::target::Transfer::store(transfer, &mut |blob| self.blob(blob))?;
        self.message(kind::TRANSFER, &stored)?;
        if !matches!(transfer.kind, TransferKind::Present(_)) {
            self.ledger.write(transfer.plane().into());
        }
        let position = self.index.entries.len() as u64;
        let frame = self.index.ended_frames;
        self.index.transfers.push(wire::work::TransferEntry { frame, position, transfer: stored });
        Ok(())
    }

    /// Begins a draw. `skip` is the work's own, or the executor's. `tables` are needed if chunks
    /// follow.
    pub fn begin(
        &mut self,
        work: &Work,
        skip: Option<&Skip>,
        tables: Option<&Arc<Tables>>,
    ) -> Result<()> {
        let mut stored = wire::work::Work::default();

        self.ledger.note(&work.writes);
        let planes = match &work.action {
            Action::Draw(draw) | Action::Skipped(draw, _) => {
                stored.start.label.clone_from(&draw.label);
                stored.start.program = self.program(&draw.program, tables)?;
                stored.start.target = draw.state.target;
                stored.draw = Some(wire::draw::Draw::store(draw, &mut |blob| self.blob(blob))?);
                stored.start.has_unknowns = draw.dropped.is_some();
                let read =
                    draw.planes_read().into_iter().map(|plane| self.ledger.latest(plane.into()));
                stored.start.planes_read =
                    read.filter_map(|own| wire::work::Version::store(&own)).collect();
                let (written, _) = draw.state.planes();
                written
            }
            Action::Opaque { label, target, planes, .. } => {
                stored.start.label.clone_from(label);
                stored.start.target = *target;
                planes.clone()
            }
            Action::Transfer(_) => unreachable!("a transfer has a record of its own"),
        };
        let mut counted = Vec::new();
        if work.writes.is_empty() {
            counted =
                self.ledger.draw_into(stored.start.target, &planes, skip.map(|skip| skip.kind));
        }
        stored.start.skip = skip.map(wire::work::Skip::store);
        stored.start.writes =
            work.writes.iter().chain(&counted).filter_map(wire::work::Version::store).collect();
        stored.reads = work.named_reads.iter().filter_map(wire::work::Read::store).collect();
        let offset = self.message(kind::WORK, &stored)?;
        let frame = self.index.ended_frames;
        self.index.entries.push(wire::work::Entry {
            offset,
            frame,
            start: stored.start,
            ..Default::default()
        });
        Ok(())
    }

    pub fn chunk(&mut self, stage: Stage, chunk: EncodedChunk) -> Result<()> {
        let EncodedChunk { first, count, hash, mut bytes } = chunk;
        let piece = Piece { stage, first, count, hash, offset: self.length }.store();
        bytes.splice(..0, piece.encode_length_delimited_to_vec());
        self.record(kind::CHUNK, &bytes)?;
        self.open_entry().stored.push(piece);
        Ok(())
    }

    /// `unstored` are the work's pieces if it has no chunks.
    pub fn end(&mut self, unstored: &[Piece], counts: Counts, output_hash: u64) -> Result<()> {
        let Counts { emitted_vertices, emitted_primitives, stopped_invocations, .. } = counts;
        let unstored = unstored.iter().map(Piece::store).collect();
        let end = wire::work::End {
            unstored,
            emitted_vertices,
            emitted_primitives,
            stopped_invocations,
            output_hash,
        };
        self.message(kind::WORK_END, &end)?;
        self.open_entry().end = Some(end);
        Ok(())
    }

    pub fn end_frame(&mut self) -> Result<()> {
        self.index.ended_frames += 1;
        self.record(kind::FRAME_END, &[]).map(drop)
    }

    /// Returns the output and the trace's length.
    pub fn finish(mut self) -> Result<(W, u64)> {
        let mut payload = Vec::new();
        pack(&self.index.encode_to_vec(), &mut payload);
        let offset = self.record(kind::INDEX, &payload)?;
        write_footer(&mut self.output, offset).map_err(Error::at(&self.path))?;
        self.flush()?;
        Ok((self.output, self.length + FOOTER_BYTES))
    }
}
