//! Writes a trace as it is recorded. Every record refers only to earlier ones, so any prefix can be read.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::container::{HEADER_BYTES, RECORD_HEADER_BYTES, kind, write_footer, write_header, write_record};
use super::index::{DrawEnd, DrawStart, Index, Piece};
use super::packing::{encode, pack, pack_value};
use super::{EncodedChunk, wire};
use crate::model::{Blob, Counts, Draw, Program, Stage, Tables};
use crate::{Error, Result};

const BLOB_BYTES: usize = 1 << 31;

pub struct Writer<W> {
    output: W,
    /// For messages.
    path: PathBuf,
    length: u64,
    index: Index,
    blobs: FxHashMap<u128, u64>,
    programs: Vec<(Arc<Program>, Option<Arc<Tables>>, u64)>,
}

impl<W: Write> Writer<W> {
    pub fn new(mut output: W, path: PathBuf, title: &str) -> Result<Self> {
        write_header(&mut output).map_err(Error::at(&path))?;
        let mut index = Index::default();
        title.clone_into(&mut index.title);
        let mut writer =
            Writer { output, path, length: HEADER_BYTES, index, blobs: FxHashMap::default(), programs: Vec::new() };
        writer.record(kind::TITLE, &encode(&title))?;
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
        let same_tables =
            |known: Option<&Arc<Tables>>| known.zip(tables).is_some_and(|(a, b)| Arc::ptr_eq(a, b)) || known == tables;
        if let Some((.., offset)) =
            self.programs.iter().rfind(|(known, its, _)| known == program && same_tables(its.as_ref()))
        {
            return Ok(*offset);
        }
        let stored = wire::Program::store(program, tables.map(Arc::as_ref), &mut |blob| self.blob(blob))?;
        let mut payload = Vec::new();
        pack_value(&stored, &mut payload);
        let offset = self.record(kind::PROGRAM, &payload)?;
        self.programs.push((program.clone(), tables.cloned(), offset));
        Ok(offset)
    }

    /// `tables` are needed if chunks follow.
    pub fn begin_draw(&mut self, draw: &Draw, tables: Option<&Arc<Tables>>, skipped: Option<String>) -> Result<()> {
        let start = DrawStart {
            label: draw.label.clone(),
            program: self.program(&draw.program, tables)?,
            target: draw.state.target,
            skipped,
        };
        let stored = wire::Draw::store(draw, &mut |blob| self.blob(blob))?;
        let offset = self.record(kind::DRAW, &encode(&(&start, stored)))?;
        self.index.begin_draw(offset, start);
        Ok(())
    }

    /// A draw of which nothing can be kept but the fact.
    pub fn unknown_draw(&mut self, label: &str, reason: &str) -> Result<()> {
        let start = DrawStart { label: label.to_owned(), program: 0, target: 0, skipped: Some(reason.to_owned()) };
        let offset = self.record(kind::DRAW, &encode(&start))?;
        self.index.begin_draw(offset, start);
        self.end_draw(&[], Counts::default(), 0)
    }

    pub fn chunk(&mut self, stage: Stage, chunk: EncodedChunk) -> Result<()> {
        let EncodedChunk { first, count, hash, mut bytes } = chunk;
        let piece = Piece { is_geometry: stage == Stage::Geometry, first, count, hash, offset: self.length };
        bytes.splice(..0, encode(&piece));
        self.record(kind::CHUNK, &bytes)?;
        self.index.add_piece(piece)
    }

    /// `unstored` are the draw's pieces if it has no chunks.
    pub fn end_draw(&mut self, unstored: &[Piece], counts: Counts, output_hash: u64) -> Result<()> {
        let Counts { emitted_vertices, emitted_primitives, stopped_invocations, .. } = counts;
        let end = DrawEnd { emitted_vertices, emitted_primitives, stopped_invocations, output_hash };
        self.record(kind::DRAW_END, &encode(&(unstored, &end)))?;
        self.index.end_draw(unstored, end)
    }

    pub fn end_frame(&mut self) -> Result<()> {
        self.index.ended_frames += 1;
        self.record(kind::FRAME_END, &[]).map(drop)
    }

    /// Returns the output and the trace's length.
    pub fn finish(mut self) -> Result<(W, u64)> {
        let mut payload = Vec::new();
        pack(&encode(&self.index), &mut payload);
        let offset = self.record(kind::INDEX, &payload)?;
        write_footer(&mut self.output, offset).map_err(Error::at(&self.path))?;
        self.flush()?;
        Ok((self.output, self.length + 16))
    }
}
