//! Buffers, textures and targets, by which one they are and by how often they have been written.

use rustc_hash::FxHashMap;

use super::SkipKind;
use crate::model::{Aspect, Plane};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ResourceKind {
    Buffer,
    Texture,
    /// A framebuffer.
    Target,
    /// One aspect of an image that a captured program draws into.
    Plane,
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

impl From<Plane> for Resource {
    fn from(Plane { image, aspect }: Plane) -> Self {
        let name = u64::from(image) << 2 | aspect as u64;
        Resource { kind: ResourceKind::Plane, identity: Identity::Named(name) }
    }
}

impl Resource {
    pub fn plane(self) -> Option<Plane> {
        let (ResourceKind::Plane, Identity::Named(name)) = (self.kind, self.identity) else {
            return None;
        };
        Some(Plane {
            image: u32::try_from(name >> 2).ok()?,
            aspect: *Aspect::ALL.get(name as usize & 3)?,
        })
    }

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

    /// The version that a resource now has.
    pub fn latest(&self, resource: Resource) -> Version {
        Version { resource, number: self.latest.get(&resource).copied().unwrap_or(0) }
    }

    pub fn write(&mut self, resource: Resource) -> Version {
        let number = self.latest.entry(resource).or_default();
        *number = number.saturating_add(1);
        Version { resource, number: *number }
    }

    /// What the next draw into a framebuffer writes. One that only vertrace skips still draws.
    pub fn draw_into(
        &mut self,
        framebuffer: u32,
        planes: &[Plane],
        skipped: Option<SkipKind>,
    ) -> Vec<Version> {
        if matches!(skipped, Some(SkipKind::RejectedByGl | SkipKind::Misfit)) {
            return Vec::new();
        }
        let planes = planes.iter().map(|&plane| Resource::from(plane));
        [Resource::target(framebuffer)]
            .into_iter()
            .chain(planes)
            .map(|own| self.write(own))
            .collect()
    }
}
