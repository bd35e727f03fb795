//! What counts as a difference.

use crate::analysis::tolerance::Tolerance;

/// How [`diff`](crate::diff) compares. By default every recorded value must have the same bits.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DiffOptions {
    pub(super) tolerance: Tolerance,
    pub(super) outputs_only: bool,
    pub(super) frames: Option<[u32; 2]>,
}

impl DiffOptions {
    /// Exact, and over everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reals this many units in the last place apart count as equal.
    pub fn ulp(self, ulp: u64) -> Self {
        DiffOptions { tolerance: Tolerance { ulp, ..self.tolerance }, ..self }
    }

    /// Reals this far apart count as equal.
    pub fn abs(self, abs: f64) -> Self {
        DiffOptions { tolerance: Tolerance { abs, ..self.tolerance }, ..self }
    }

    /// Only what the last stage gives out counts.
    pub fn outputs_only(self, outputs_only: bool) -> Self {
        DiffOptions { outputs_only, ..self }
    }

    /// Compares one frame of the first trace with one of the second.
    pub fn frames(self, a: u32, b: u32) -> Self {
        DiffOptions { frames: Some([a, b]), ..self }
    }
}
