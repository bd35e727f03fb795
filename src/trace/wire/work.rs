//! The records that frame a piece of work, and the index that repeats them.

use prost::Message;

use super::draw::Draw;
use super::target::Transfer;
use crate::work::{self, Identity, Resource, ResourceKind, SkipKind, Slot};

pub mod skip_kind {
    pub const UNSUPPORTED: u32 = 0;
    pub const REJECTED_BY_GL: u32 = 1;
    pub const MISFIT: u32 = 2;
}

#[derive(Clone, PartialEq, Message)]
pub struct Title {
    #[prost(string, tag = 1)]
    pub text: String,
}

/// What is known of a piece of work without loading it.
#[derive(Clone, PartialEq, Message)]
pub struct Start {
    #[prost(string, tag = 1)]
    pub label: String,
    /// The offset of its program record; 0 for a draw of which nothing but the label is known.
    #[prost(uint64, tag = 2)]
    pub program: u64,
    /// The framebuffer that it draws into.
    #[prost(uint32, tag = 3)]
    pub target: u32,
    #[prost(message, optional, tag = 4)]
    pub skip: Option<Skip>,
    #[prost(message, repeated, tag = 5)]
    pub writes: Vec<Version>,
    /// Names for what a reader must understand, and may not skip, to give the right values.
    #[prost(string, repeated, tag = 6)]
    pub needs: Vec<String>,
    /// Whether the draw lists something as dropped.
    #[prost(bool, tag = 7)]
    pub has_unknowns: bool,
    /// Those that it tests against or samples.
    #[prost(message, repeated, tag = 8)]
    pub planes_read: Vec<Version>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Skip {
    #[prost(uint32, tag = 1)]
    pub kind: u32,
    #[prost(string, tag = 2)]
    pub reason: String,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Version {
    /// 0 a buffer, 1 a texture, 2 a target, 3 a plane of an image.
    #[prost(uint32, tag = 1)]
    pub kind: u32,
    #[prost(uint64, tag = 2)]
    pub name: u64,
    #[prost(uint32, tag = 3)]
    pub number: u32,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Read {
    /// 0 the indices, 1 an attribute, 2 a block, 3 a texture.
    #[prost(uint32, tag = 1)]
    pub slot: u32,
    #[prost(uint32, tag = 2)]
    pub position: u32,
    #[prost(message, required, tag = 3)]
    pub version: Version,
}

#[derive(Clone, PartialEq, Message)]
pub struct Work {
    #[prost(message, required, tag = 1)]
    pub start: Start,
    #[prost(message, optional, tag = 2)]
    pub draw: Option<Draw>,
    #[prost(message, repeated, tag = 3)]
    pub reads: Vec<Read>,
}

/// A [`Work`], for a reader that wants no more of it.
#[derive(Clone, PartialEq, Message)]
pub struct WorkHead {
    #[prost(message, required, tag = 1)]
    pub start: Start,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Piece {
    #[prost(uint32, tag = 1)]
    pub stage: u32,
    #[prost(uint32, tag = 2)]
    pub first: u32,
    #[prost(uint32, tag = 3)]
    pub count: u32,
    #[prost(fixed64, tag = 4)]
    pub hash: u64,
    /// Of its chunk record; 0 where it has none.
    #[prost(uint64, tag = 5)]
    pub offset: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct End {
    /// The pieces that have no chunk.
    #[prost(message, repeated, tag = 1)]
    pub unstored: Vec<Piece>,
    #[prost(uint64, tag = 2)]
    pub emitted_vertices: u64,
    #[prost(uint64, tag = 3)]
    pub emitted_primitives: u64,
    #[prost(uint64, tag = 4)]
    pub stopped_invocations: u64,
    #[prost(fixed64, tag = 5)]
    pub output_hash: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct Entry {
    /// Of its work record.
    #[prost(uint64, tag = 1)]
    pub offset: u64,
    #[prost(uint32, tag = 2)]
    pub frame: u32,
    #[prost(message, required, tag = 3)]
    pub start: Start,
    /// The pieces that have a chunk.
    #[prost(message, repeated, tag = 4)]
    pub stored: Vec<Piece>,
    #[prost(message, optional, tag = 5)]
    pub end: Option<End>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Index {
    #[prost(string, tag = 1)]
    pub title: String,
    #[prost(uint32, tag = 2)]
    pub ended_frames: u32,
    #[prost(message, repeated, tag = 3)]
    pub entries: Vec<Entry>,
    #[prost(message, repeated, tag = 4)]
    pub transfers: Vec<TransferEntry>,
}

#[derive(Clone, PartialEq, Message)]
pub struct TransferEntry {
    #[prost(uint32, tag = 1)]
    pub frame: u32,
    /// How many entries come before it.
    #[prost(uint64, tag = 2)]
    pub position: u64,
    #[prost(message, required, tag = 3)]
    pub transfer: Transfer,
}

impl Skip {
    pub fn store(skip: &work::Skip) -> Self {
        let kind = match skip.kind {
            SkipKind::Unsupported => skip_kind::UNSUPPORTED,
            SkipKind::RejectedByGl => skip_kind::REJECTED_BY_GL,
            SkipKind::Misfit => skip_kind::MISFIT,
        };
        Skip { kind, reason: skip.reason.clone() }
    }

    pub fn load(self) -> work::Skip {
        let kind = match self.kind {
            skip_kind::REJECTED_BY_GL => SkipKind::RejectedByGl,
            skip_kind::MISFIT => SkipKind::Misfit,
            // A kind from a later release blames nobody.
            _ => SkipKind::Unsupported,
        };
        work::Skip { kind, reason: self.reason }
    }
}

impl Version {
    /// `None` for a resource that goes by its contents, which the draw itself holds.
    pub fn store(version: &work::Version) -> Option<Self> {
        let Identity::Named(name) = version.resource.identity else { return None };
        let kind = match version.resource.kind {
            ResourceKind::Buffer => 0,
            ResourceKind::Texture => 1,
            ResourceKind::Target => 2,
            ResourceKind::Plane => 3,
        };
        Some(Version { kind, name, number: version.number })
    }

    /// `None` for a kind from a later release.
    pub fn load(self) -> Option<work::Version> {
        let kind = match self.kind {
            0 => ResourceKind::Buffer,
            1 => ResourceKind::Texture,
            2 => ResourceKind::Target,
            3 => ResourceKind::Plane,
            _ => return None,
        };
        let resource = Resource { kind, identity: Identity::Named(self.name) };
        Some(work::Version { resource, number: self.number })
    }
}

impl Read {
    pub fn store(read: &work::Read) -> Option<Self> {
        let (slot, position) = match read.slot {
            Slot::Indices => (0, 0),
            Slot::Attribute(position) => (1, position),
            Slot::Block(position) => (2, position),
            Slot::Texture(position) => (3, position),
        };
        Some(Read { slot, position, version: Version::store(&read.version)? })
    }

    pub fn load(self) -> Option<work::Read> {
        let slot = match self.slot {
            0 => Slot::Indices,
            1 => Slot::Attribute(self.position),
            2 => Slot::Block(self.position),
            3 => Slot::Texture(self.position),
            _ => return None,
        };
        Some(work::Read { slot, version: self.version.load()? })
    }
}
