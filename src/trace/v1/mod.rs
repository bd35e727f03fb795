//! Reads format 1, by turning each of its records into today's.
//!
//! The types here are frozen: they are the layout of files that users have. They know nothing of
//! the model, so no change to it can touch them. Format 1 is bincode, which has no names and no
//! tags, so the order of fields and variants is the format.

mod draw;
mod program;
mod types;

use serde::Deserialize;

use super::packing::{decode, decode_prefix, unpack_value};
use super::wire::{self, work::skip_kind};
use crate::Result;

/// Format 1 has two stages, and tells them apart by a flag or by their order.
const VERTEX_SHADER: u32 = 0x8B31;
const GEOMETRY_SHADER: u32 = 0x8DD9;

#[derive(Deserialize)]
struct Piece {
    is_geometry: bool,
    first: u32,
    count: u32,
    hash: u64,
    offset: u64,
}

#[derive(Deserialize)]
struct DrawStart {
    label: String,
    program: u64,
    target: u32,
    skipped: Option<String>,
}

#[derive(Deserialize)]
struct DrawEnd {
    emitted_vertices: u64,
    emitted_primitives: u64,
    stopped_invocations: u64,
    output_hash: u64,
}

#[derive(Deserialize)]
struct Entry {
    offset: u64,
    frame: u32,
    start: DrawStart,
    pieces: Vec<Piece>,
    end: Option<DrawEnd>,
}

#[derive(Deserialize)]
struct Index {
    title: String,
    ended_frames: u32,
    draws: Vec<Entry>,
}

impl Piece {
    fn upgrade(self) -> wire::work::Piece {
        let Piece { is_geometry, first, count, hash, offset } = self;
        let stage = if is_geometry { GEOMETRY_SHADER } else { VERTEX_SHADER };
        wire::work::Piece { stage, first, count, hash, offset }
    }
}

/// Format 1 has only the reason's text. Its writer's words are as fixed as its layout.
fn upgrade_skip(reason: String) -> wire::work::Skip {
    let kind = if reason.starts_with("GL rejected the draw") {
        skip_kind::REJECTED_BY_GL
    } else if reason.starts_with("the draw mode is ") {
        skip_kind::MISFIT
    } else {
        skip_kind::UNSUPPORTED
    };
    wire::work::Skip { kind, reason }
}

impl DrawStart {
    fn upgrade(self) -> wire::work::Start {
        let DrawStart { label, program, target, skipped } = self;
        wire::work::Start {
            label,
            program,
            target,
            skip: skipped.map(upgrade_skip),
            ..Default::default()
        }
    }
}

impl DrawEnd {
    fn upgrade(self, unstored: Vec<Piece>) -> wire::work::End {
        wire::work::End {
            unstored: unstored.into_iter().map(Piece::upgrade).collect(),
            emitted_vertices: self.emitted_vertices,
            emitted_primitives: self.emitted_primitives,
            stopped_invocations: self.stopped_invocations,
            output_hash: self.output_hash,
        }
    }
}

impl Entry {
    fn upgrade(self) -> wire::work::Entry {
        let (stored, unstored): (Vec<Piece>, _) =
            self.pieces.into_iter().partition(|piece| piece.offset != 0);
        wire::work::Entry {
            offset: self.offset,
            frame: self.frame,
            start: self.start.upgrade(),
            stored: stored.into_iter().map(Piece::upgrade).collect(),
            end: self.end.map(|end| end.upgrade(unstored)),
        }
    }
}

pub struct Version1;

impl wire::Records for Version1 {
    fn title(&self, payload: &[u8]) -> Result<String> {
        decode(payload)
    }

    fn program(&self, mut payload: &[u8]) -> Result<wire::program::Program> {
        unpack_value::<program::Program>(&mut payload)?.upgrade()
    }

    fn start(&self, payload: &[u8]) -> Result<wire::work::Start> {
        decode(payload).map(DrawStart::upgrade)
    }

    fn work(&self, payload: &[u8]) -> Result<wire::work::Work> {
        let (start, rest) = decode_prefix::<DrawStart>(payload)?;
        let draw =
            if start.program == 0 { None } else { Some(decode::<draw::Draw>(rest)?.upgrade()?) };
        Ok(wire::work::Work { start: start.upgrade(), draw, reads: Vec::new() })
    }

    fn piece<'p>(&self, payload: &'p [u8]) -> Result<(wire::work::Piece, &'p [u8])> {
        let (piece, chunk) = decode_prefix::<Piece>(payload)?;
        Ok((piece.upgrade(), chunk))
    }

    fn end(&self, payload: &[u8]) -> Result<wire::work::End> {
        let (unstored, end): (Vec<Piece>, DrawEnd) = decode(payload)?;
        Ok(end.upgrade(unstored))
    }

    fn index(&self, bytes: &[u8]) -> Result<wire::work::Index> {
        let Index { title, ended_frames, draws } = decode(bytes)?;
        Ok(wire::work::Index {
            title,
            ended_frames,
            entries: draws.into_iter().map(Entry::upgrade).collect(),
            ..Default::default()
        })
    }
}
