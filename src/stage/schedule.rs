//! One stage in one draw: which invocations it has, and what each of them stands for.

use std::ops::{Deref, Range};

use super::assembly::{Assembly, MOST_CORNERS};
use crate::model::StageTable;

/// The invocations of the stage before that one invocation reads, corner by corner.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sources {
    pub(super) corners: [u32; MOST_CORNERS],
    pub(super) count: usize,
}

impl Deref for Sources {
    type Target = [u32];

    fn deref(&self) -> &[u32] {
        &self.corners[..self.count]
    }
}

/// What each lane of a batch stands for. A stage fills the lists that it has a use for.
#[derive(Default)]
pub struct Numbering {
    /// `gl_InstanceID`.
    pub instances: Vec<u32>,
    /// `gl_VertexID` or `gl_PrimitiveIDIn`.
    pub ids: Vec<u32>,
    /// `gl_InvocationID`.
    pub invocation_ids: Vec<u32>,
    /// The invocation of the stage before at each corner. Corners past the last hold anything.
    pub corners: Vec<[u32; MOST_CORNERS]>,
}

#[derive(Clone, Copy)]
pub struct Schedule<'s> {
    pub table: &'s StageTable,
    pub assembly: &'s Assembly,
}

impl Schedule<'_> {
    pub fn invocations_per_instance(&self) -> u64 {
        self.table.stage.execution().invocations_per_instance(self)
    }

    /// Makes `numbering` that of a batch, and keeps its memory.
    pub fn number(&self, invocations: Range<u32>, numbering: &mut Numbering) {
        numbering.instances.clear();
        numbering.ids.clear();
        numbering.invocation_ids.clear();
        numbering.corners.clear();
        self.table.stage.execution().number(self, invocations, numbering);
    }

    /// The invocations of the stage before that one invocation reads.
    pub fn sources(&self, invocation: u32) -> Sources {
        self.table.stage.execution().sources(self, invocation)
    }

    /// The invocations that read one invocation of the stage before, in ascending order.
    pub fn readers(&self, source: u32) -> Vec<u32> {
        self.table.stage.execution().readers(self, source)
    }
}
