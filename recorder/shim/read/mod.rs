//! Describes a draw by asking GL, and leaves every binding as it found it.

mod attributes;
pub mod buffer;
mod legacy;
pub mod program;
mod state;
pub mod texture;

use crate::Shim;
use crate::context::Features;
use crate::gl::{self, gl};
use crate::wire::tag;

pub const CURRENT_PROGRAM: u32 = 0x8B8D;
pub const DRAW_FRAMEBUFFER_BINDING: u32 = 0x8CA6;
const PROGRAM_PIPELINE_BINDING: u32 = 0x825A;
const ACTIVE_PROGRAM: u32 = 0x8259;
pub const VERTEX_SHADER: u32 = 0x8B31;
const STAGES: [u32; 3] = [VERTEX_SHADER, 0x8DD9, 0x8B30];
const TESSELLATION_STAGES: [u32; 2] = [0x8E88, 0x8E87];

/// One draw of a call.
#[derive(Clone, Copy, Default)]
pub struct Command {
    pub mode: u32,
    pub first: u32,
    pub count: u32,
    pub instances: u32,
    pub base_instance: u32,
    pub draw_id: u32,
    /// 0 for a draw with no indices.
    pub index_type: u32,
    /// Of the indices, in their buffer or in the program's memory.
    pub offset: usize,
    pub base_vertex: u32,
}

impl Command {
    pub fn index_bytes(&self) -> usize {
        match self.index_type {
            0x1401 => 1,
            0x1403 => 2,
            _ => 4,
        }
    }
}

fn of_pipeline(features: &Features, name: u32) -> u32 {
    let has_pipelines = features.since(41, 31) || features.has("GL_ARB_separate_shader_objects");
    match if has_pipelines { gl::integer(PROGRAM_PIPELINE_BINDING) } else { 0 } {
        0 => 0,
        pipeline => gl::answer(|program| gl!(glGetProgramPipelineiv(pipeline, name, program))),
    }
}

/// The program that `glUniform` sets while none is in use.
pub fn active_program(features: &Features) -> u32 {
    of_pipeline(features, ACTIVE_PROGRAM)
}

impl Shim {
    pub fn connect(&mut self) {
        if self.link.renew() {
            self.buffers.clear();
            self.textures.clear();
            self.programs.values_mut().for_each(|program| program.is_sent = false);
        }
    }

    pub fn forget_render_textures(&mut self) {
        self.textures.retain(|texture, _| !self.render_textures.contains(texture));
    }

    /// Each stage with the program that supplies it.
    fn stages(&mut self, features: &Features) -> Result<Vec<(u32, u32)>, &'static str> {
        let (current, group) = (
            if features.since(20, 20) { gl::integer(CURRENT_PROGRAM) } else { 0 },
            self.context().group,
        );
        let has_stage = |stage: &u32| match *stage {
            0x8DD9 => features.since(32, 32) || current != 0,
            0x8E88 | 0x8E87 => features.since(40, 32) || current != 0,
            _ => true,
        };
        let mut stages = Vec::new();
        for stage in STAGES.into_iter().chain(TESSELLATION_STAGES).filter(has_stage) {
            let name = if current != 0 { current } else { of_pipeline(features, stage) };
            match self.programs.get(&(group, name)) {
                _ if name == 0 => {}
                None => {
                    return Err("the program was loaded as a binary, so its source is not known");
                }
                Some(program) if program.shaders.iter().any(|(_, source)| source.is_empty()) => {
                    return Err("SPIR-V shaders are not supported");
                }
                Some(program) if program.shaders.iter().all(|(own, _)| *own != stage) => {}
                Some(_) if TESSELLATION_STAGES.contains(&stage) => {
                    return Err("tessellation is not supported");
                }
                Some(_) => stages.push((stage, name)),
            }
        }
        if stages.first().is_some_and(|(stage, _)| *stage == VERTEX_SHADER) {
            Ok(stages)
        } else {
            Err("fixed-function vertex processing is not supported")
        }
    }

    pub fn describe(&mut self, features: &Features, function: &str, command: &Command, error: u32) {
        match self.stages(features) {
            Ok(stages) => {
                let has_legacy = features.has_legacy
                    && stages
                        .iter()
                        .fold(false, |any, &(_, name)| self.describe_legacy(name) | any);
                for (at, &(stage, name)) in stages.iter().enumerate() {
                    self.describe_program(
                        features,
                        stage,
                        name,
                        stages[..at].iter().all(|(_, earlier)| *earlier != name),
                    );
                }
                self.describe_state(features, has_legacy);
                let (first, indices) =
                    self.describe_vertices(features, stages[0].1, command, error == 0);
                let Command {
                    mode,
                    count,
                    instances,
                    base_instance,
                    draw_id,
                    index_type,
                    base_vertex,
                    ..
                } = *command;
                self.link.put(
                    tag::CALL,
                    function,
                    &[
                        mode,
                        first,
                        count,
                        instances,
                        base_instance,
                        draw_id,
                        index_type,
                        indices,
                        base_vertex,
                        error,
                    ],
                );
            }
            Err(reason) => self.link.put(tag::SKIP, format!("{function}\n{reason}"), &[error]),
        }
        if features.since(30, 20) && gl::integer(DRAW_FRAMEBUFFER_BINDING) != 0 {
            self.forget_render_textures();
        }
    }
}
