//! A finding as users get it.

use crate::model::Severity;
use crate::recording::Where;

/// What kind of fault a [`Finding`] is.
// Findings of one severity are listed in this order, so causes stand before their consequences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum FindingKind {
    /// The driver raised an error for the draw.
    RejectedDraw,
    /// The vertex data or the draw mode does not fit what the shader takes.
    AttributeMismatch,
    /// A uniform, a block or a texture is read and never given, or a value is set to no effect.
    UnsetUniform,
    /// The step limit ended a loop.
    RunawayLoop,
    /// A variable is read before it has a value.
    UndefinedRead,
    /// An index, a texel or a fetch is out of range.
    OutOfBounds,
    /// GLSL leaves the result of an operation open, as for `sqrt(-1.0)`.
    UndefinedOperation,
    /// An output is used and not written.
    UndefinedOutput,
    /// A NaN or an infinity reaches an output.
    NonFinite,
    /// Vertices past `max_vertices` are dropped.
    MaxVertices,
    /// A strip ends with too few vertices to draw anything.
    IncompletePrimitive,
    /// A geometry shader may emit more than every GL allows.
    OutputLimit,
    /// A decision rests on rounding that differs between GPUs.
    FragileRounding,
    /// Lost digits visibly move a vertex.
    PrecisionLoss,
    /// Nothing of the draw reaches the screen.
    NothingVisible,
}

impl FindingKind {
    /// As the command line prints it: `undefined-output`.
    pub fn name(self) -> &'static str {
        match self {
            FindingKind::RejectedDraw => "rejected-draw",
            FindingKind::AttributeMismatch => "attribute-mismatch",
            FindingKind::UnsetUniform => "unset-uniform",
            FindingKind::RunawayLoop => "runaway-loop",
            FindingKind::UndefinedRead => "undefined-read",
            FindingKind::OutOfBounds => "out-of-bounds",
            FindingKind::UndefinedOperation => "undefined-operation",
            FindingKind::UndefinedOutput => "undefined-output",
            FindingKind::NonFinite => "non-finite",
            FindingKind::MaxVertices => "max-vertices",
            FindingKind::IncompletePrimitive => "incomplete-primitive",
            FindingKind::OutputLimit => "output-limit",
            FindingKind::FragileRounding => "fragile-rounding",
            FindingKind::PrecisionLoss => "precision-loss",
            FindingKind::NothingVisible => "nothing-visible",
        }
    }
}

/// A likely fault, at one line, over all the draws that have it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// What is wrong.
    pub kind: FindingKind,
    /// How grave it is.
    pub severity: Severity,
    /// The name of the shader file.
    pub file: String,
    /// Counted from 1.
    pub line: u32,
    /// The cause and the cure.
    pub message: String,
    /// How many invocations it hits.
    pub count: u64,
    /// The first invocation that it hits.
    pub first: Where,
    /// An input that the invocations it hits have in common, and no others of their draw.
    pub shared_input: Option<String>,
    /// The text of the line.
    #[doc(hidden)]
    pub source: String,
    /// In ascending order.
    #[doc(hidden)]
    pub frames: Vec<u32>,
}

impl Finding {
    /// Whether a user could not tell the two apart, but for where they happen.
    pub(super) fn reads_like(&self, other: &Finding) -> bool {
        self.kind == other.kind
            && self.line == other.line
            && self.first.stage == other.first.stage
            && self.file == other.file
            && self.message == other.message
    }

    /// Takes in the same finding from a later draw.
    pub(super) fn absorb(&mut self, later: &Finding) {
        self.count += later.count;
        self.severity = self.severity.min(later.severity);
        if self.frames.last() != Some(&later.first.frame) {
            self.frames.push(later.first.frame);
        }
    }
}
