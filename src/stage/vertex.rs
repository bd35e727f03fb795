//! The vertex stage: one invocation for each distinct vertex of each instance, fed by the draw's
//! arrays.

use std::ops::Range;

use super::{Execution, Inputs, Numbering, Outputs, Particulars, Schedule, Sources};
use crate::model::{Counts, Draw, StageTable};

pub static PARTICULARS: Particulars = Particulars {
    extension: "vert",
    other_words: &["vs", "vsh", "vertex", "vp", "glslv", "vshader", "vertexshader", "vert_shader"],
    inputs: Inputs::Attributes,
    outputs: Outputs::OneVertex,
    always_declared: &["gl_VertexID", "gl_InstanceID", "gl_Position"],
    execution: Some(&Vertex),
};

struct Vertex;

impl Execution for Vertex {
    fn invocations_per_instance(&self, schedule: &Schedule<'_>) -> u64 {
        schedule.assembly.vertices.into()
    }

    fn number(&self, schedule: &Schedule<'_>, invocations: Range<u32>, numbering: &mut Numbering) {
        let assembly = schedule.assembly;
        let mut next = invocations.start;
        // A batch may reach over several instances, and takes a run of vertices from each.
        while next < invocations.end {
            let instance = next / assembly.vertices;
            let vertex = next % assembly.vertices;
            let run = (invocations.end - next).min(assembly.vertices - vertex);
            if assembly.is_consecutive() {
                let start = assembly.vertex_id(vertex);
                numbering.ids.extend((0..run).map(|step| start.wrapping_add(step)));
            } else {
                numbering
                    .ids
                    .extend((vertex..vertex + run).map(|vertex| assembly.vertex_id(vertex)));
            }
            numbering.instances.resize(numbering.ids.len(), instance);
            next += run;
        }
    }

    fn sources(&self, _: &Schedule<'_>, _: u32) -> Sources {
        Sources::default()
    }

    fn readers(&self, _: &Schedule<'_>, _: u32) -> Vec<u32> {
        Vec::new()
    }

    fn refusal(&self, _: &StageTable, _: &Draw) -> Option<String> {
        None
    }

    fn counter<'c>(&self, counts: &'c mut Counts) -> &'c mut u64 {
        &mut counts.vertex_invocations
    }
}
