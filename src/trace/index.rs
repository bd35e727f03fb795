//! What a trace holds and where. The writer and the recovery scan both build it, a record at a time.

use serde::{Deserialize, Serialize};

use super::damaged;
use crate::Result;
use crate::model::{Counts, Stage};

/// A run of invocations of one stage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Piece {
    pub is_geometry: bool,
    pub first: u32,
    pub count: u32,
    /// Of all the values where they are stored, else of the outputs alone.
    pub hash: u64,
    /// Of its chunk record; 0 where the values are not stored, and must be computed again.
    pub offset: u64,
}

impl Piece {
    pub fn stage(&self) -> Stage {
        if self.is_geometry { Stage::Geometry } else { Stage::Vertex }
    }

    pub fn is_stored(&self) -> bool {
        self.offset != 0
    }

    pub fn end(&self) -> u32 {
        self.first.saturating_add(self.count)
    }
}

/// The start of a draw record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DrawStart {
    pub label: String,
    /// The offset of its program record; 0 for a draw of which nothing but the label is known.
    pub program: u64,
    /// The framebuffer that it draws into, so that a reader can group draws without loading them.
    pub target: u32,
    /// Why it was not executed.
    pub skipped: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct DrawEnd {
    pub emitted_vertices: u64,
    pub emitted_primitives: u64,
    pub stopped_invocations: u64,
    pub output_hash: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DrawEntry {
    pub(super) offset: u64,
    pub frame: u32,
    pub(super) start: DrawStart,
    /// The vertex stage's, then the geometry stage's, each in order from invocation 0.
    pub(super) pieces: Vec<Piece>,
    /// Absent if the recording broke off during this draw.
    pub(super) end: Option<DrawEnd>,
}

impl DrawEntry {
    pub fn label(&self) -> &str {
        &self.start.label
    }

    /// The framebuffer; 0 is the window.
    pub fn target(&self) -> u32 {
        self.start.target
    }

    pub fn skipped(&self) -> Option<&str> {
        self.start.skipped.as_deref()
    }

    /// Draws with the same program have the same number.
    pub fn program_key(&self) -> Option<u64> {
        Some(self.start.program).filter(|&offset| offset != 0)
    }

    pub fn is_complete(&self) -> bool {
        self.end.is_some()
    }

    pub fn is_stored(&self) -> bool {
        self.pieces.iter().all(Piece::is_stored)
    }

    pub fn pieces(&self, stage: Stage) -> &[Piece] {
        let (vertex, geometry) = self.pieces.split_at(self.pieces.partition_point(|piece| !piece.is_geometry));
        match stage {
            Stage::Vertex => vertex,
            Stage::Geometry => geometry,
            Stage::Fragment => &[],
        }
    }

    pub fn invocations(&self, stage: Stage) -> u32 {
        self.pieces(stage).last().map_or(0, Piece::end)
    }

    /// The latest stage that has invocations, among `wanted` and those before it.
    pub fn nearest_stage(&self, wanted: Stage) -> Stage {
        Stage::executed().rfind(|&stage| stage <= wanted && self.invocations(stage) > 0).unwrap_or(Stage::FIRST)
    }

    /// Whether no shader ran at all.
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    pub fn output_hash(&self) -> Option<u64> {
        self.end.as_ref().filter(|_| self.skipped().is_none()).map(|end| end.output_hash)
    }

    pub fn counts(&self) -> Counts {
        let end = self.end.clone().unwrap_or_default();
        Counts {
            frames: 0,
            draws: self.skipped().is_none().into(),
            skipped_draws: self.skipped().is_some().into(),
            vertex_invocations: self.invocations(Stage::Vertex).into(),
            geometry_invocations: self.invocations(Stage::Geometry).into(),
            emitted_vertices: end.emitted_vertices,
            emitted_primitives: end.emitted_primitives,
            stopped_invocations: end.stopped_invocations,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Index {
    pub title: String,
    /// Frames that were ended.
    pub(super) ended_frames: u32,
    pub draws: Vec<DrawEntry>,
}

/// Whether `piece` may follow `last` in a draw.
fn follows(last: Option<&Piece>, piece: &Piece) -> bool {
    let expected = match last {
        Some(last) if last.is_geometry == piece.is_geometry => Some(last.end()),
        Some(last) if last.is_geometry => None,
        _ => Some(0),
    };
    expected == Some(piece.first) && piece.count > 0
}

impl Index {
    /// Counts a last frame that was begun and not ended.
    pub fn frames(&self) -> u32 {
        self.ended_frames.max(self.draws.last().map_or(0, |draw| draw.frame.saturating_add(1)))
    }

    /// Where a frame's draws are in `draws`.
    pub fn frame(&self, frame: u32) -> std::ops::Range<usize> {
        self.draws.partition_point(|draw| draw.frame < frame)..self.draws.partition_point(|draw| draw.frame <= frame)
    }

    pub(super) fn begin_draw(&mut self, offset: u64, start: DrawStart) {
        self.draws.push(DrawEntry { offset, frame: self.ended_frames, start, pieces: Vec::new(), end: None });
    }

    fn open_draw(&mut self) -> Result<&mut DrawEntry> {
        self.draws
            .last_mut()
            .filter(|draw| draw.end.is_none())
            .ok_or_else(|| damaged("a record stands outside any draw"))
    }

    pub(super) fn add_piece(&mut self, piece: Piece) -> Result<()> {
        let draw = self.open_draw()?;
        if !follows(draw.pieces.last(), &piece) {
            return Err(damaged("a draw's chunks are out of order"));
        }
        draw.pieces.push(piece);
        Ok(())
    }

    pub(super) fn end_draw(&mut self, unstored: &[Piece], end: DrawEnd) -> Result<()> {
        unstored.iter().try_for_each(|piece| self.add_piece(Piece { offset: 0, ..*piece }))?;
        self.open_draw()?.end = Some(end);
        Ok(())
    }

    /// Whether an index that was read has the order that lookups rely on. Each frame took a record of `file_bytes`.
    pub(super) fn is_sound(&self, file_bytes: u64) -> bool {
        let in_order =
            |pieces: &[Piece]| pieces.iter().enumerate().all(|(at, piece)| follows(pieces[..at].last(), piece));
        u64::from(self.frames()) <= file_bytes / 16
            && self.draws.is_sorted_by_key(|draw| draw.frame)
            && self.draws.iter().all(|draw| in_order(&draw.pieces))
    }
}
