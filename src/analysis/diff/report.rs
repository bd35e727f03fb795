//! What a diff found.

use super::Change;
use crate::model::{InvocationSet, PerStage, Span, Stage, Type, Value};
use crate::recording::{DrawView, Where};

/// What messages call the first run and the second.
pub const RUN_NAMES: [&str; 2] = ["A", "B"];

/// What a [`Difference`] is a difference of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A value, a step, a count or a whole draw.
    Other,
    /// The condition of a branch or a loop.
    Branch,
    /// How equal vertices are joined into primitives.
    Topology,
}

/// The first thing that differs. Places are those of the second run, unless only the first has the
/// thing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The invocation in which the runs part.
    pub at: Where,
    /// Empty where the difference has no line, as when the number of draws differs.
    pub file: String,
    /// Counted from 1, or 0 where there is none.
    pub line: u32,
    /// What differs: a variable or a part of one, or a label such as `if`.
    pub variable: String,
    /// The value in the first run. `None` if that run lacks the step.
    pub a: Option<Value>,
    /// The same for the second run.
    pub b: Option<Value>,
    #[doc(hidden)]
    pub subject: Subject,
    /// What kind of difference it is, where the values alone do not say.
    #[doc(hidden)]
    pub remark: Option<String>,
    /// In each run, the text of the line and the step.
    #[doc(hidden)]
    pub sources: [Option<String>; 2],
    #[doc(hidden)]
    pub steps: [Option<usize>; 2],
}

impl Difference {
    /// One that is about a whole draw or frame.
    pub(super) fn of_counts(at: Where, what: &str, counts: [u64; 2], remark: String) -> Self {
        let [a, b] = counts.map(|count| Some(Value::new(Type::UINT, vec![count as u32])));
        Difference { a, b, ..Difference::remarked(at, what, remark) }
    }

    pub(super) fn placed(mut self, view: &DrawView<'_>, side: usize, span: Span) -> Self {
        let file = view.program.file(span);
        let line = view.program.line(span);
        self.file = file.name.clone();
        self.line = line;
        self.sources[side] = Some(file.line(line).trim().to_owned());
        self
    }

    /// One that has no line and no values.
    pub(super) fn remarked(at: Where, what: &str, remark: String) -> Self {
        Difference {
            at,
            file: String::new(),
            line: 0,
            variable: what.to_owned(),
            a: None,
            b: None,
            subject: Subject::Other,
            remark: Some(remark),
            sources: [None, None],
            steps: [None; 2],
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct OutputEffect {
    pub name: String,
    pub invocations: u64,
    pub largest_change: f64,
}

/// Two draws that differ, or one that the other run lacks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrawPair {
    /// Indices into each trace's entries.
    pub draws: [Option<usize>; 2],
    /// For each stage, the invocations in which anything differs, and those in which an output
    /// does.
    pub differing: PerStage<InvocationSet>,
    pub changed: PerStage<InvocationSet>,
}

/// How two runs differ.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Diff {
    /// `None` if the runs are identical.
    pub first: Option<Difference>,
    /// Those in which any compared value differs.
    pub differing_invocations: u64,
    /// How many were compared in all.
    pub compared_invocations: u64,
    /// Draws that neither run could execute. Only what goes into them is compared, where it is
    /// known.
    pub skipped_draws: u64,
    /// What is different going into the first draws that differ or, if none do, into one of the
    /// very first.
    #[doc(hidden)]
    pub causes: Vec<Change>,
    #[doc(hidden)]
    pub outputs: Vec<(Stage, OutputEffect)>,
    #[doc(hidden)]
    pub emitted_primitives: [u64; 2],
    #[doc(hidden)]
    pub pairs: Vec<DrawPair>,
}

impl Diff {
    /// Whether nothing differs, within the tolerance.
    pub fn is_identical(&self) -> bool {
        self.first.is_none()
    }
}
