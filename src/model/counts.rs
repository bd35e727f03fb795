//! Sums of work.

use std::ops::AddAssign;

/// How much work a draw, a frame or a whole run did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Frames, with or without draws.
    pub frames: u64,
    /// Draws that were executed.
    pub draws: u64,
    /// Draws that could not be executed.
    pub skipped_draws: u64,
    /// Runs of vertex shaders. An indexed draw has one for each distinct index.
    pub vertex_invocations: u64,
    /// Runs of geometry shaders.
    pub geometry_invocations: u64,
    /// `EmitVertex` calls that took effect.
    pub emitted_vertices: u64,
    /// Points, lines or triangles that geometry shaders emitted, once strips are unrolled.
    pub emitted_primitives: u64,
    /// Invocations that the step limit ended.
    pub stopped_invocations: u64,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Counts) {
        for (sum, part) in [
            (&mut self.frames, other.frames),
            (&mut self.draws, other.draws),
            (&mut self.skipped_draws, other.skipped_draws),
            (&mut self.vertex_invocations, other.vertex_invocations),
            (&mut self.geometry_invocations, other.geometry_invocations),
            (&mut self.emitted_vertices, other.emitted_vertices),
            (&mut self.emitted_primitives, other.emitted_primitives),
            (&mut self.stopped_invocations, other.stopped_invocations),
        ] {
            *sum = sum.saturating_add(part);
        }
    }
}
