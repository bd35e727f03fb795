//! What sets each stage apart, in one file for each.
//!
//! Other code loops over the executed stages, and names one only for syntax or a file section of
//! its own. It asks [`Stage::particulars`] how a stage
//! is fed and what it gives out, and a [`Schedule`] which invocations the stage has in one draw.
//! [`Assembly`] stands between the stages: it joins vertices into primitives.

mod assembly;
mod fragment;
mod geometry;
mod schedule;
mod vertex;

use std::ops::Range;

use crate::model::{Counts, Draw, Stage, StageTable};
pub use assembly::{Assembly, INVOCATION_LIMIT};
pub use schedule::{Numbering, Schedule, Sources};

/// Where a stage's inputs come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inputs {
    /// From the draw's arrays.
    Attributes,
    /// From the stage before. Each is an array, with an element for each corner of a primitive.
    PerVertex,
    /// From the stage before, by way of the rasteriser.
    Interpolated,
}

/// How a stage gives out its results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outputs {
    /// One vertex, as the invocation ends.
    OneVertex,
    /// A vertex at each `EmitVertex`.
    EmittedVertices,
    Colors,
}

pub struct Particulars {
    /// The extension of its files, as vertrace itself names them.
    pub extension: &'static str,
    /// The other words by which people call it in file names and macros.
    pub other_words: &'static [&'static str],
    pub inputs: Inputs,
    pub outputs: Outputs,
    /// The built-in variables that it has even if the shader never names them.
    pub always_declared: &'static [&'static str],
    /// `None` for a stage that only the driver runs.
    execution: Option<&'static dyn Execution>,
}

/// How an executed stage turns a draw into invocations.
trait Execution: Sync {
    fn invocations_per_instance(&self, schedule: &Schedule<'_>) -> u64;

    /// Adds a lane for each of `invocations` to `numbering`, which is empty.
    fn number(&self, schedule: &Schedule<'_>, invocations: Range<u32>, numbering: &mut Numbering);

    /// The invocations of the stage before that one invocation reads.
    fn sources(&self, schedule: &Schedule<'_>, invocation: u32) -> Sources;

    /// The invocations that read one invocation of the stage before, in ascending order.
    fn readers(&self, schedule: &Schedule<'_>, source: u32) -> Vec<u32>;

    /// Why GL would refuse to send the draw through this stage, if it would.
    fn refusal(&self, table: &StageTable, draw: &Draw) -> Option<String>;

    /// Where its invocations are counted.
    fn counter<'c>(&self, counts: &'c mut Counts) -> &'c mut u64;
}

#[doc(hidden)]
impl Stage {
    pub fn particulars(self) -> &'static Particulars {
        match self {
            Stage::Vertex => &vertex::PARTICULARS,
            Stage::Geometry => &geometry::PARTICULARS,
            Stage::Fragment => &fragment::PARTICULARS,
        }
    }

    /// The stages that vertrace executes, in the order of the pipeline.
    pub fn executed() -> impl DoubleEndedIterator<Item = Stage> + Clone {
        Stage::ALL.iter().copied().filter(|stage| stage.is_executed())
    }

    /// The latest stage that a draw's vertices can pass through.
    pub fn last_before_rasterizer() -> Stage {
        Stage::executed().rfind(|stage| stage.makes_vertices()).unwrap_or(Stage::FIRST)
    }

    pub fn is_executed(self) -> bool {
        self.particulars().execution.is_some()
    }

    /// Whether its inputs are the draw's attributes, so that no stage comes before it.
    pub fn reads_attributes(self) -> bool {
        self.particulars().inputs == Inputs::Attributes
    }

    /// Whether its inputs are arrays over the corners of a primitive.
    pub fn reads_primitives(self) -> bool {
        self.particulars().inputs == Inputs::PerVertex
    }

    /// Whether it stands before the rasteriser.
    pub fn makes_vertices(self) -> bool {
        self.particulars().outputs != Outputs::Colors
    }

    /// Whether it gives out vertices with `EmitVertex`, and so makes its own primitives.
    pub fn emits(self) -> bool {
        self.particulars().outputs == Outputs::EmittedVertices
    }

    fn execution(self) -> &'static dyn Execution {
        self.particulars().execution.expect("only an executed stage has a table")
    }
}

#[doc(hidden)]
impl Counts {
    pub fn invocations(mut self, stage: Stage) -> u64 {
        stage.particulars().execution.map_or(0, |execution| *execution.counter(&mut self))
    }

    /// Of every stage.
    pub fn all_invocations(self) -> u64 {
        Stage::executed().map(|stage| self.invocations(stage)).sum()
    }

    pub fn set_invocations(&mut self, stage: Stage, invocations: u64) {
        *stage.execution().counter(self) = invocations;
    }
}

/// Why GL would refuse to send the draw through a stage, if it would.
pub fn refusal(table: &StageTable, draw: &Draw) -> Option<Refusal> {
    let reason = table.stage.execution().refusal(table, draw)?;
    Some(Refusal { stage: table.stage, reason })
}

/// A stage that does not take a draw's primitives.
pub struct Refusal {
    pub stage: Stage,
    pub reason: String,
}
