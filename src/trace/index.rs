//! What a trace holds and where. It is built a record at a time, from the stored index or by a
//! scan.

use super::{damaged, wire};
use crate::Result;
use crate::model::{Counts, Plane, Stage, Transfer};
use crate::work::{Ledger, Skip, Version};

/// What this release understands, of all that a piece of work can say it needs.
const UNDERSTOOD: &[&str] = &[];

/// A run of invocations of one stage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub stage: Stage,
    pub first: u32,
    pub count: u32,
    /// Of all the values where they are stored, else of the outputs alone.
    pub hash: u64,
    /// Of its chunk record; 0 where the values are not stored, and must be computed again.
    pub offset: u64,
}

impl Piece {
    pub fn is_stored(&self) -> bool {
        self.offset != 0
    }

    pub fn end(&self) -> u32 {
        self.first.saturating_add(self.count)
    }

    pub(super) fn store(&self) -> wire::work::Piece {
        let Piece { stage, first, count, hash, offset } = *self;
        wire::work::Piece { stage: stage.code(), first, count, hash, offset }
    }

    /// Whether it may come after `last` in a draw.
    fn follows(&self, last: Option<&Piece>) -> bool {
        let expected = match last {
            Some(last) if last.stage == self.stage => last.end(),
            Some(last) if last.stage > self.stage => return false,
            _ => 0,
        };
        self.first == expected && self.count > 0
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Totals {
    emitted_vertices: u64,
    emitted_primitives: u64,
    stopped_invocations: u64,
    output_hash: u64,
}

#[derive(Clone, Debug)]
pub struct DrawEntry {
    /// Of its work record.
    pub(super) offset: u64,
    pub frame: u32,
    label: String,
    /// The offset of its program record; 0 if nothing of the draw can be loaded.
    program: u64,
    target: u32,
    skip: Option<Skip>,
    writes: Vec<Version>,
    planes_read: Vec<Plane>,
    has_unknowns: bool,
    /// Stage by stage, each in order from invocation 0.
    pieces: Vec<Piece>,
    /// Absent if the recording broke off during this draw.
    totals: Option<Totals>,
}

impl DrawEntry {
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The framebuffer; 0 is the window.
    pub fn target(&self) -> u32 {
        self.target
    }

    pub fn skip(&self) -> Option<&Skip> {
        self.skip.as_ref()
    }

    /// Why it was not executed, in words.
    pub fn skipped(&self) -> Option<&str> {
        self.skip().map(|skip| &*skip.reason)
    }

    pub fn writes(&self) -> &[Version] {
        &self.writes
    }

    pub fn planes_written(&self) -> impl Iterator<Item = Plane> {
        self.writes.iter().filter_map(|version| version.resource.plane())
    }

    /// Those that it does not write.
    pub fn planes_read(&self) -> &[Plane] {
        &self.planes_read
    }

    /// Whether its draw lists something as dropped by the driver.
    pub fn has_unknowns(&self) -> bool {
        self.has_unknowns
    }

    /// Draws with the same program have the same number.
    pub fn program_key(&self) -> Option<u64> {
        Some(self.program).filter(|&offset| offset != 0)
    }

    pub fn is_complete(&self) -> bool {
        self.totals.is_some()
    }

    pub fn is_stored(&self) -> bool {
        self.pieces.iter().all(Piece::is_stored)
    }

    /// Whether no shader ran at all.
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    pub fn pieces(&self, stage: Stage) -> &[Piece] {
        let start = self.pieces.partition_point(|piece| piece.stage < stage);
        let end = self.pieces.partition_point(|piece| piece.stage <= stage);
        &self.pieces[start..end]
    }

    pub fn invocations(&self, stage: Stage) -> u32 {
        self.pieces(stage).last().map_or(0, Piece::end)
    }

    /// The latest stage that has invocations, among `wanted` and those before it.
    pub fn nearest_stage(&self, wanted: Stage) -> Stage {
        Stage::executed()
            .rfind(|&stage| stage <= wanted && self.invocations(stage) > 0)
            .unwrap_or(Stage::FIRST)
    }

    pub fn output_hash(&self) -> Option<u64> {
        self.totals.filter(|_| self.skip.is_none()).map(|totals| totals.output_hash)
    }

    pub fn counts(&self) -> Counts {
        if self.skip.is_some() {
            return Counts { skipped_draws: 1, ..Counts::default() };
        }
        let Totals { emitted_vertices, emitted_primitives, stopped_invocations, .. } =
            self.totals.unwrap_or_default();
        let mut counts = Counts {
            draws: 1,
            emitted_vertices,
            emitted_primitives,
            stopped_invocations,
            ..Counts::default()
        };
        for stage in Stage::executed() {
            counts.set_invocations(stage, self.invocations(stage).into());
        }
        counts
    }

    /// Sets aside a draw that a later release wrote. What little is understood of it could mislead.
    fn leave_to_a_newer_release(&mut self, need: &str) {
        self.skip = Some(Skip::unsupported(format!(
            "it needs {need}, which this vertrace lacks; upgrade vertrace"
        )));
        self.program = 0;
        self.pieces.clear();
    }

    fn add_piece(&mut self, stored: wire::work::Piece) -> Result<()> {
        if self.skip.is_some() {
            return Ok(());
        }
        let wire::work::Piece { stage, first, count, hash, offset } = stored;
        let Some(stage) = Stage::from_code(stage).filter(|stage| stage.is_executed()) else {
            self.leave_to_a_newer_release(&format!("the stage {stage:#x}"));
            return Ok(());
        };
        let piece = Piece { stage, first, count, hash, offset };
        if !piece.follows(self.pieces.last()) {
            return Err(damaged("a draw's chunks are out of order"));
        }
        self.pieces.push(piece);
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub struct TransferEntry {
    pub frame: u32,
    /// How many of the trace's draws come before it.
    pub position: usize,
    /// Without its pixels, which [`super::Reader::transfer`] loads.
    pub outline: Transfer,
    pub(super) stored: wire::target::Transfer,
}

#[derive(Clone, Copy, Debug)]
pub enum Happening<'i> {
    /// Its place in [`Index::draws`].
    Draw(usize),
    Transfer(&'i TransferEntry),
}

#[derive(Clone, Debug, Default)]
pub struct Index {
    pub title: String,
    /// Frames that were ended.
    pub(super) ended_frames: u32,
    pub draws: Vec<DrawEntry>,
    pub transfers: Vec<TransferEntry>,
}

impl Index {
    /// Fails unless it has the order that lookups rely on.
    pub(super) fn load(stored: wire::work::Index) -> Result<Self> {
        let mut index = Index { title: stored.title, ..Index::default() };
        for entry in stored.entries {
            if entry.frame < index.ended_frames {
                return Err(damaged("the index is out of order"));
            }
            index.ended_frames = entry.frame;
            index.begin_draw(entry.offset, entry.start);
            for piece in entry.stored {
                index.add_piece(piece)?;
            }
            if let Some(end) = entry.end {
                index.end_draw(end)?;
            }
        }
        for entry in stored.transfers {
            index.add_transfer(entry.frame, entry.position as usize, entry.transfer)?;
        }
        index.ended_frames = stored.ended_frames;
        Ok(index)
    }

    pub(super) fn add_transfer(
        &mut self,
        frame: u32,
        position: usize,
        stored: wire::target::Transfer,
    ) -> Result<()> {
        if self.transfers.last().is_some_and(|last| last.frame > frame || last.position > position)
        {
            return Err(damaged("the index is out of order"));
        }
        if let Some(outline) = stored.to_model(None)? {
            self.transfers.push(TransferEntry { frame, position, outline, stored });
        }
        Ok(())
    }

    /// A frame's draws and transfers, in the order in which they happened.
    pub fn happenings(&self, frame: u32) -> Vec<Happening<'_>> {
        let first = self.transfers.partition_point(|entry| entry.frame < frame);
        let mut transfers =
            self.transfers[first..].iter().take_while(|entry| entry.frame == frame).peekable();
        let mut all = Vec::new();
        for draw in self.frame(frame) {
            while let Some(entry) = transfers.next_if(|entry| entry.position <= draw) {
                all.push(Happening::Transfer(entry));
            }
            all.push(Happening::Draw(draw));
        }
        all.extend(transfers.map(Happening::Transfer));
        all
    }

    /// Counts a last frame that was begun and not ended.
    pub fn frames(&self) -> u32 {
        self.ended_frames.max(self.draws.last().map_or(0, |draw| draw.frame.saturating_add(1)))
    }

    /// Where a frame's draws are in `draws`.
    pub fn frame(&self, frame: u32) -> std::ops::Range<usize> {
        self.draws.partition_point(|draw| draw.frame < frame)
            ..self.draws.partition_point(|draw| draw.frame <= frame)
    }

    /// The place in `draws` of the one that made a version, if any did.
    pub fn writer_of(&self, version: Version) -> Option<usize> {
        self.draws.iter().position(|draw| draw.writes.contains(&version))
    }

    /// For a format that does not store them: the writes follow from the order of the draws.
    pub(super) fn number_writes(&mut self) {
        let mut ledger = Ledger::default();
        for draw in self.draws.iter_mut().filter(|draw| draw.program != 0) {
            draw.writes =
                ledger.draw_into(draw.target, &[], draw.skip.as_ref().map(|skip| skip.kind));
        }
    }

    pub(super) fn begin_draw(&mut self, offset: u64, start: wire::work::Start) {
        let mut entry = DrawEntry {
            offset,
            frame: self.ended_frames,
            label: start.label,
            program: start.program,
            target: start.target,
            skip: start.skip.map(wire::work::Skip::load),
            writes: start.writes.into_iter().filter_map(wire::work::Version::load).collect(),
            planes_read: start
                .planes_read
                .into_iter()
                .filter_map(|own| own.load()?.resource.plane())
                .collect(),
            has_unknowns: start.has_unknowns,
            pieces: Vec::new(),
            totals: None,
        };
        if let Some(need) = start.needs.iter().find(|need| !UNDERSTOOD.contains(&need.as_str())) {
            entry.leave_to_a_newer_release(&format!("`{need}`"));
        }
        self.draws.push(entry);
    }

    fn open_draw(&mut self) -> Result<&mut DrawEntry> {
        self.draws
            .last_mut()
            .filter(|draw| !draw.is_complete())
            .ok_or_else(|| damaged("a record stands outside any draw"))
    }

    pub(super) fn add_piece(&mut self, piece: wire::work::Piece) -> Result<()> {
        self.open_draw()?.add_piece(piece)
    }

    pub(super) fn end_draw(&mut self, end: wire::work::End) -> Result<()> {
        let draw = self.open_draw()?;
        for piece in end.unstored {
            draw.add_piece(wire::work::Piece { offset: 0, ..piece })?;
        }
        draw.totals = Some(Totals {
            emitted_vertices: end.emitted_vertices,
            emitted_primitives: end.emitted_primitives,
            stopped_invocations: end.stopped_invocations,
            output_hash: end.output_hash,
        });
        Ok(())
    }
}
