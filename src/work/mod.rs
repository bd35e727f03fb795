//! The seam between where work comes from and what is done with it.
//!
//! Scenes, captures and stored traces all give [`Work`], and the recorder takes nothing else. A
//! piece of work holds everything that it reads, so it can run with nothing but itself. It also
//! names what it reads and writes, which is how one pass is joined to the next.

mod resource;

use crate::Result;
use crate::model::{AttributeSource, Draw, Plane, Transfer};
pub use resource::{Identity, Ledger, Read, Resource, ResourceKind, Slot, Version};

/// Why a piece of work was not executed. Code decides by this; the reason is only for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SkipKind {
    /// The driver raised an error, so the program is at fault.
    RejectedByGl,
    /// A stage does not take the draw's primitives, so any driver would raise an error.
    Misfit,
    /// vertrace cannot run it, or could not read all that it needs.
    Unsupported,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Skip {
    pub kind: SkipKind,
    pub reason: String,
}

impl Skip {
    pub fn new(kind: SkipKind, reason: impl Into<String>) -> Self {
        Skip { kind, reason: reason.into() }
    }

    pub fn unsupported(reason: impl Into<String>) -> Self {
        Skip::new(SkipKind::Unsupported, reason)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Draw(Box<Draw>),
    /// A draw that is kept whole, and not executed.
    Skipped(Box<Draw>, Skip),
    /// A draw of which nothing can be kept but the fact.
    Opaque {
        label: String,
        skip: Skip,
        /// The framebuffer, and what the draw may have written of it.
        target: u32,
        planes: Vec<Plane>,
    },
    /// Work that runs no shader. It has no number among the frame's draws.
    Transfer(Box<Transfer>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Work {
    pub action: Action,
    /// The resources that its source has names for. [`Work::reads`] adds the others.
    pub named_reads: Vec<Read>,
    /// The versions that it makes, each from the one before. Left empty, they follow from the
    /// order in which work is recorded: see [`Ledger`].
    pub writes: Vec<Version>,
}

impl From<Action> for Work {
    fn from(action: Action) -> Self {
        Work { action, named_reads: Vec::new(), writes: Vec::new() }
    }
}

impl From<Draw> for Work {
    fn from(draw: Draw) -> Self {
        Action::Draw(Box::new(draw)).into()
    }
}

impl Work {
    pub fn draw(&self) -> Option<&Draw> {
        match &self.action {
            Action::Draw(draw) | Action::Skipped(draw, _) => Some(draw),
            Action::Opaque { .. } | Action::Transfer(_) => None,
        }
    }

    pub fn skip(&self) -> Option<&Skip> {
        match &self.action {
            Action::Draw(_) | Action::Transfer(_) => None,
            Action::Skipped(_, skip) | Action::Opaque { skip, .. } => Some(skip),
        }
    }

    /// Every buffer and texture that it reads. One that has no name goes by its contents.
    pub fn reads(&self) -> Vec<Read> {
        let mut reads = self.named_reads.clone();
        let Some(draw) = self.draw() else { return reads };
        let mut add = |slot: Slot, kind: ResourceKind, hash: u128| {
            if reads.iter().all(|read| read.slot != slot) {
                let resource = Resource { kind, identity: Identity::Contents(hash) };
                reads.push(Read { slot, version: Version { resource, number: 0 } });
            }
        };
        if let Some(indices) = &draw.indices {
            add(Slot::Indices, ResourceKind::Buffer, indices.data.hash());
        }
        for (position, attribute) in (0..).zip(&draw.attributes) {
            if let AttributeSource::Array(array) = &attribute.source {
                add(Slot::Attribute(position), ResourceKind::Buffer, array.data.hash());
            }
        }
        for (position, block) in (0..).zip(&draw.blocks) {
            add(Slot::Block(position), ResourceKind::Buffer, block.data.hash());
        }
        for (position, texture) in (0..).zip(&draw.textures) {
            let hash = texture
                .levels
                .iter()
                .fold(0u128, |hash, level| hash.rotate_left(7) ^ level.data.hash());
            add(Slot::Texture(position), ResourceKind::Texture, hash);
        }
        reads
    }
}

/// A source of work that can give any of its frames at any time.
pub trait Frames: Sync {
    fn title(&self) -> String;
    fn frame_count(&self) -> u32;
    fn work(&self, frame: u32) -> Result<Vec<Work>>;
}

impl<W: Clone + Into<Work> + Sync> Frames for Vec<Vec<W>> {
    fn title(&self) -> String {
        String::new()
    }

    fn frame_count(&self) -> u32 {
        self.len() as u32
    }

    fn work(&self, frame: u32) -> Result<Vec<Work>> {
        Ok(self[frame as usize].iter().cloned().map(W::into).collect())
    }
}
