//! The geometry stage: one or more invocations for each assembled primitive, each emitting strips.
//!
//! Invocations count through `gl_InvocationID` first, then the primitives, then the instances. The
//! stage's own syntax is checked in `glsl/check/geometry.rs`, and lowered in
//! `exec/lower/geometry.rs`.

use std::ops::Range;

use super::assembly::MOST_CORNERS;
use super::{Execution, Inputs, Numbering, Outputs, Particulars, Schedule, Sources};
use crate::model::{Counts, Draw, Mode, StageTable};

pub static PARTICULARS: Particulars = Particulars {
    extension: "geom",
    other_words: &["gs", "gsh", "geometry", "gp", "glslg", "gshader", "geometryshader", "geo"],
    inputs: Inputs::PerVertex,
    outputs: Outputs::EmittedVertices,
    always_declared: &["gl_PrimitiveIDIn", "gl_InvocationID", "gl_Position"],
    execution: Some(&Geometry),
};

struct Geometry;

/// What one invocation works on.
struct Position {
    instance: u32,
    /// Within the instance.
    primitive: u32,
    invocation_id: u32,
}

impl Position {
    fn of(schedule: &Schedule<'_>, invocation: u32) -> Self {
        let per_primitive = schedule.table.invocations_per_primitive;
        let per_instance = schedule.assembly.primitives;
        Position {
            instance: invocation / per_primitive / per_instance,
            primitive: invocation / per_primitive % per_instance,
            invocation_id: invocation % per_primitive,
        }
    }

    /// Moves on to the next invocation, which is cheaper than dividing again.
    fn advance(&mut self, schedule: &Schedule<'_>) {
        self.invocation_id += 1;
        if self.invocation_id == schedule.table.invocations_per_primitive {
            self.invocation_id = 0;
            self.primitive += 1;
        }
        if self.primitive == schedule.assembly.primitives {
            self.primitive = 0;
            self.instance += 1;
        }
    }

    fn corners(&self, schedule: &Schedule<'_>) -> [u32; MOST_CORNERS] {
        let first_of_instance = self.instance * schedule.assembly.vertices;
        schedule
            .assembly
            .corners(self.primitive)
            .map(|corner| corner.wrapping_add(first_of_instance))
    }
}

impl Execution for Geometry {
    fn invocations_per_instance(&self, schedule: &Schedule<'_>) -> u64 {
        u64::from(schedule.assembly.primitives)
            * u64::from(schedule.table.invocations_per_primitive)
    }

    fn number(&self, schedule: &Schedule<'_>, invocations: Range<u32>, numbering: &mut Numbering) {
        let mut position = Position::of(schedule, invocations.start);
        for _ in invocations {
            numbering.ids.push(position.primitive);
            numbering.invocation_ids.push(position.invocation_id);
            numbering.corners.push(position.corners(schedule));
            position.advance(schedule);
        }
    }

    fn sources(&self, schedule: &Schedule<'_>, invocation: u32) -> Sources {
        // Only a damaged trace has invocations here and no primitives.
        if schedule.assembly.primitives == 0 {
            return Sources::default();
        }
        let corners = Position::of(schedule, invocation).corners(schedule);
        Sources { corners, count: schedule.table.source_vertices() }
    }

    fn readers(&self, schedule: &Schedule<'_>, source: u32) -> Vec<u32> {
        let assembly = schedule.assembly;
        let per_primitive = schedule.table.invocations_per_primitive;
        let instance = source / assembly.vertices.max(1);
        let vertex = source % assembly.vertices.max(1);
        let mut readers = Vec::new();
        for primitive in 0..assembly.primitives {
            if assembly.corners(primitive)[..assembly.primitive().vertices()].contains(&vertex) {
                let first = (instance * assembly.primitives + primitive) * per_primitive;
                readers.extend(first..first + per_primitive);
            }
        }
        readers
    }

    fn refusal(&self, table: &StageTable, draw: &Draw) -> Option<String> {
        let input = table.takes?;
        // These become triangles on the screen, but no geometry shader takes them.
        let is_legacy = matches!(draw.mode, Mode::Quads | Mode::QuadStrip | Mode::Polygon);
        if draw.mode.primitive() == input && !is_legacy {
            return None;
        }
        Some(format!("the draw mode is {}, but the geometry shader takes {input}", draw.mode))
    }

    fn counter<'c>(&self, counts: &'c mut Counts) -> &'c mut u64 {
        &mut counts.geometry_invocations
    }
}
