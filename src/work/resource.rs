//! Buffers, textures and targets, by which one they are and by how often they have been written.

use rustc_hash::FxHashMap;

use super::SkipKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ResourceKind {
    Buffer,
    Texture,
    /// A framebuffer.
    Target,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Identity {
    /// The number that the source of the work has for it. Target 0 is the window.
    Named(u64),
    /// A hash, for data that came from outside and that no work writes.
    Contents(u128),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Resource {
    pub kind: ResourceKind,
    pub identity: Identity,
}

impl Resource {
    pub fn target(framebuffer: u32) -> Self {
        Resource { kind: ResourceKind::Target, identity: Identity::Named(framebuffer.into()) }
    }
}

/// A resource as it stands between two writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Version {
    pub resource: Resource,
    /// 0 is what it held before anything in the trace wrote it.
    pub number: u32,
}

/// Where a draw takes a resource in, by the position in its own list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Indices,
    Attribute(u32),
    Block(u32),
    Texture(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Read {
    pub slot: Slot,
    pub version: Version,
}

/// Counts the writes to each resource, for work that comes in order and does not count its own.
#[derive(Default)]
pub struct Ledger {
    latest: FxHashMap<Resource, u32>,
}

impl Ledger {
    /// Takes note of writes that their source has numbered itself.
    pub fn note(&mut self, writes: &[Version]) {
        for version in writes {
            self.latest.insert(version.resource, version.number);
        }
    }

    /// What the next draw into a framebuffer writes. One that only vertrace skips still draws.
    pub fn draw_into(&mut self, framebuffer: u32, skipped: Option<SkipKind>) -> Vec<Version> {
        if matches!(skipped, Some(SkipKind::RejectedByGl | SkipKind::Misfit)) {
            return Vec::new();
        }
        let resource = Resource::target(framebuffer);
        let number = self.latest.entry(resource).or_default();
        *number = number.saturating_add(1);
        vec![Version { resource, number: *number }]
    }
}
