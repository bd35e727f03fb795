//! Which buffers are unchanged since they were sent, and which live on after they were deleted.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Input;
use crate::link::Sent;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    /// A generic one stands for the binding point of its number.
    Input(Input),
    Elements,
}

/// Something that keeps a buffer alive. GL goes on giving the buffer's old name for it, which may
/// by then be another buffer's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    Texture(u32),
    Indexed { context: u32, target: u32, index: u32 },
    Array { context: u32, array: u32, slot: Slot },
}

impl Holder {
    const LEAST: Holder = Holder::Texture(0);
}

/// A buffer that was deleted while something held it.
pub struct Orphan {
    pub name: u32,
    /// What it held then. `None` if that could not be read, or could still change.
    pub bytes: Option<Arc<Vec<u8>>>,
    pub sent: Option<Sent>,
}

/// How a large buffer has been read.
#[derive(Clone, Copy)]
struct LargeReads {
    last_frame: u64,
    was_twice_in_a_frame: bool,
}

#[derive(Default)]
pub struct Buffers {
    /// Those that can change with no call that the shim sees: the GPU or the program's own memory
    /// writes to them.
    pub exposed: BTreeSet<u32>,
    pub unchanged: BTreeMap<u32, Sent>,
    /// What was last sent of those that are read for every draw, so that it need not be sent again.
    pub last_seen: BTreeMap<u32, (Vec<u8>, Sent)>,
    pub orphans: BTreeMap<Holder, Orphan>,
    large_reads: BTreeMap<u32, LargeReads>,
    held: BTreeMap<Holder, u32>,
    /// The same pairs, by the buffer.
    holders: BTreeSet<(u32, Holder)>,
}

impl Buffers {
    pub fn forget_contents(&mut self) {
        self.unchanged.clear();
    }

    pub fn expose(&mut self, name: u32) {
        self.exposed.insert(name);
        self.unchanged.remove(&name);
    }

    pub fn note_large_read(&mut self, name: u32, frame: u64) {
        let is_again = |known: &LargeReads| known.was_twice_in_a_frame || known.last_frame == frame;
        let was_twice_in_a_frame = self.large_reads.get(&name).is_some_and(is_again);
        self.large_reads.insert(name, LargeReads { last_frame: frame, was_twice_in_a_frame });
    }

    /// Whether a large buffer changes between the draws of a frame, so that each should read only
    /// its own part.
    pub fn is_streamed(&self, name: u32) -> bool {
        self.large_reads.get(&name).is_some_and(|reads| reads.was_twice_in_a_frame)
    }

    /// Buffer 0 is none.
    pub fn hold(&mut self, holder: Holder, name: u32) {
        self.orphans.remove(&holder);
        let before = match name {
            0 => self.held.remove(&holder),
            _ => self.held.insert(holder, name),
        };
        if before != Some(name) {
            if let Some(before) = before {
                self.holders.remove(&(before, holder));
            }
            if name != 0 {
                self.holders.insert((name, holder));
            }
        }
    }

    /// For a holder through which the GPU can now write.
    pub fn expose_held(&mut self, holder: Holder) {
        if let Some(name) = self.held_by(holder) {
            self.expose(name);
        }
        let Some(name) = self.orphans.get(&holder).map(|orphan| orphan.name) else { return };
        for orphan in self.orphans.values_mut().filter(|orphan| orphan.name == name) {
            *orphan = Orphan { name, bytes: None, sent: None };
        }
    }

    /// For a name that GL gives, which may be that of a buffer that was deleted since.
    pub fn confirm(&mut self, holder: Holder, name: u32) {
        if self.orphans.get(&holder).is_none_or(|orphan| orphan.name != name) {
            self.hold(holder, name);
        }
    }

    fn held_by(&self, holder: Holder) -> Option<u32> {
        self.held.get(&holder).copied()
    }

    pub fn release_array(&mut self, context: u32, array: u32) {
        let holder = |slot: Slot| Holder::Array { context, array, slot };
        let all = holder(Slot::Input(Input::Position))..=holder(Slot::Elements);
        let orphaned = self.orphans.range(all.clone()).map(|(holder, _)| *holder);
        let holders = self.held.range(all).map(|(holder, _)| *holder).chain(orphaned);
        for holder in Vec::from_iter(holders) {
            self.hold(holder, 0);
        }
    }

    /// Frees the name for another buffer, and returns what held this one.
    pub fn delete(&mut self, name: u32) -> Vec<Holder> {
        self.exposed.remove(&name);
        self.unchanged.remove(&name);
        self.last_seen.remove(&name);
        self.large_reads.remove(&name);
        let own = self.holders.range((name, Holder::LEAST)..).take_while(|(own, _)| *own == name);
        let holders: Vec<Holder> = own.map(|(_, holder)| *holder).collect();
        for &holder in &holders {
            self.hold(holder, 0);
        }
        holders
    }
}
