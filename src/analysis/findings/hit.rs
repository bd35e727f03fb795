//! What the checks see of a fault, and how far it reaches.

use std::collections::BTreeMap;

use crate::model::{InvocationSet, SiteId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hit {
    /// By its number in the stage's code.
    Origin(u32),
    Unwritten {
        site: SiteId,
        port: usize,
        is_stale: bool,
    },
    /// A NaN or infinity that an input or a uniform brought.
    Inherited {
        site: SiteId,
        port: usize,
    },
    /// The site's own kind says what happened.
    Site(SiteId),
    NeedsSecondPass,
}

#[derive(Default)]
pub struct Reach {
    pub invocations: InvocationSet,
    /// Whether it reached a vertex that the shader did not put out of sight.
    pub is_seen: bool,
    /// The words of the outputs that it reached, as far as 64.
    pub words: u64,
}

impl Reach {
    #[inline]
    pub fn insert(&mut self, invocation: u32, is_seen: bool, word: usize) {
        self.invocations.insert(invocation);
        self.is_seen |= is_seen;
        self.words |= 1 << word.min(63);
    }

    pub fn add(&mut self, other: &Reach) {
        self.invocations.add_all(&other.invocations);
        self.is_seen |= other.is_seen;
        self.words |= other.words;
    }
}

pub type Hits = BTreeMap<Hit, Reach>;
