//! The programs that a draw uses, and the values of their uniforms, blocks and subroutines.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::buffer::Held;
use super::interface::{Shape, of_resource};
use super::texture::Sampler;
use crate::access::Access;
use crate::changes::HAS_CALLED_A_LIST;
use crate::gl::{self, ask};
use crate::objects::{Block, FailedLink, Holder, Interface, Located};
use crate::wire::{InUse, Message, Range, Subroutine, UniformValue};

const NO_LENGTH: *mut u32 = std::ptr::null_mut();
const TESSELLATION: [u32; 2] = [gl::TESS_CONTROL_SHADER, gl::TESS_EVALUATION_SHADER];

/// A program, and the stages that it supplies.
pub struct Supplier {
    pub name: u32,
    pub stages: Vec<u32>,
}

/// Whether `glGetUniform` gives its value. One of 64 bits may be a handle, or too wide for it.
fn is_readable(ty: u32) -> bool {
    !matches!(
        ty,
        gl::INT64_ARB | gl::UNSIGNED_INT64_ARB | gl::INT64_VEC2_ARB..=gl::UNSIGNED_INT64_VEC4_ARB
    )
}

fn uniform_words(program: u32, uniform: &Located) -> Vec<u32> {
    let Shape { component_type, columns, rows } = Shape::of(uniform.variable.ty);
    let count = (columns * rows) as usize;
    let mut words = Vec::new();
    // A driver lists an array up to its last active element, and those before have locations.
    for location in uniform.locations.iter().map_while(|location| *location) {
        match component_type {
            _ if !is_readable(uniform.variable.ty) => {}
            gl::FLOAT => {
                words.extend(&ask::Uniformfv(program, location).map(f32::to_bits)[..count])
            }
            gl::UNSIGNED_INT => words.extend(&ask::Uniformuiv(program, location)[..count]),
            gl::DOUBLE => {
                for bits in &ask::Uniformdv(program, location).map(f64::to_bits)[..count] {
                    words.extend([*bits as u32, (bits >> 32) as u32]);
                }
            }
            _ => words.extend(&ask::Uniformiv(program, location)[..count]),
        }
    }
    words
}

fn binding_point(program: u32, block: Block) -> u32 {
    match block {
        Block::Uniform { index, .. } => {
            ask::ActiveUniformBlockiv(program, index, gl::UNIFORM_BLOCK_BINDING)[0]
        }
        Block::Storage { index } => {
            of_resource(program, gl::SHADER_STORAGE_BLOCK, index, gl::BUFFER_BINDING)
        }
    }
}

fn subroutines(program: u32, stage: u32) -> Vec<Subroutine> {
    let mut all = Vec::new();
    for index in 0..ask::ProgramStageiv(program, stage, gl::ACTIVE_SUBROUTINE_UNIFORMS)[0] {
        // SAFETY: It writes no more than the room that it is given.
        let name = gl::name(|room, text| unsafe {
            gl::GetActiveSubroutineUniformName(program, stage, index, room, NO_LENGTH, text);
        });
        // SAFETY: The name is a C string.
        let first = gl::by_name(&name, |name| unsafe {
            gl::GetSubroutineUniformLocation(program, stage, name)
        });
        let size = ask::ActiveSubroutineUniformiv(program, stage, index, gl::UNIFORM_SIZE)[0];
        for element in (0..size).filter(|_| first != u32::MAX) {
            let chosen = ask::UniformSubroutineuiv(stage, first + element)[0];
            // SAFETY: It writes no more than the room that it is given.
            let function = gl::name(|room, text| unsafe {
                gl::GetActiveSubroutineName(program, stage, chosen, room, NO_LENGTH, text);
            });
            let whole = name.trim_end_matches("[0]");
            let uniform = if size > 1 { format!("{whole}[{element}]") } else { name.clone() };
            all.push(Subroutine { stage, uniform, function });
        }
    }
    all
}

impl Access<'_> {
    /// `name` is a stage, or `GL_ACTIVE_PROGRAM`.
    pub fn of_pipeline(&self, name: u32) -> u32 {
        match self.features.pipelines.then(|| gl::integer(gl::PROGRAM_PIPELINE_BINDING)) {
            None | Some(0) => 0,
            Some(pipeline) => ask::ProgramPipelineiv(pipeline, name)[0],
        }
    }

    fn why_no_vertex_shader(&self) -> String {
        let programs = &self.group.programs;
        let refused = self.context.refused_program.and_then(|name| programs.failures.get(&name));
        if let Some(failure) = refused {
            return format!("no program is in use, since {failure}");
        }
        let features = self.features;
        if features.legacy && features.assembly_programs && gl::is_enabled(gl::VERTEX_PROGRAM_ARB) {
            return "assembly vertex programs are not supported".to_owned();
        }
        match &programs.last_failure {
            Some(failure) => format!("no vertex shader is in use, and earlier {failure}"),
            None if features.legacy || !features.shaders => {
                "fixed-function vertex processing is not supported".to_owned()
            }
            None => "no vertex shader is in use".to_owned(),
        }
    }

    /// The one with the vertex stage comes first. An error is the reason why the draw is skipped.
    pub fn suppliers(&self) -> Result<Vec<Supplier>, String> {
        let features = self.features;
        let current = if features.shaders { gl::integer(gl::CURRENT_PROGRAM) } else { 0 };
        let stages = [
            (gl::VERTEX_SHADER, true),
            (TESSELLATION[0], features.tessellation),
            (TESSELLATION[1], features.tessellation),
            (gl::GEOMETRY_SHADER, features.geometry_stage),
            (gl::FRAGMENT_SHADER, true),
        ];
        let mut suppliers: Vec<Supplier> = Vec::new();
        for (stage, _) in stages.into_iter().filter(|(_, exists)| *exists || current != 0) {
            let name = if current != 0 { current } else { self.of_pipeline(stage) };
            let refusal = match self.group.programs.linked.get(&name) {
                _ if name == 0 => continue,
                None => "the program's source is not known, since it was loaded as a binary",
                Some(program) if !program.has(stage) => continue,
                Some(program) if program.shaders.iter().any(|own| own.source.is_empty()) => {
                    "SPIR-V shaders are not supported"
                }
                Some(_) if TESSELLATION.contains(&stage) => "tessellation is not supported",
                Some(program)
                    if program.failed_link.as_ref().is_some_and(|own| own.has_lost_values) =>
                {
                    "a later link of the program failed, and GL no longer tells its uniforms"
                }
                Some(_) => {
                    match suppliers.iter_mut().find(|known| known.name == name) {
                        Some(known) => known.stages.push(stage),
                        None => suppliers.push(Supplier { name, stages: vec![stage] }),
                    }
                    continue;
                }
            };
            return Err(refusal.to_owned());
        }
        if suppliers.first().is_none_or(|first| first.stages[0] != gl::VERTEX_SHADER) {
            return Err(self.why_no_vertex_shader());
        }
        Ok(suppliers)
    }

    /// Of a program that has linked.
    pub fn interface(&mut self, name: u32) -> Arc<Interface> {
        let programs = &mut self.group.programs;
        let program = programs.linked.entry(name).or_default();
        if let Some(known) = &program.interface {
            return known.clone();
        }
        let outputs = programs.output_names.entry(name).or_default();
        let interface = Interface::read(self.features, name, program, outputs);
        program.interface.insert(Arc::new(interface)).clone()
    }

    /// Reads those that may have changed, and returns their places.
    fn refresh_uniforms(&mut self, name: u32, interface: &Interface) -> Vec<usize> {
        let program = self.group.programs.linked.entry(name).or_default();
        program.values.resize(interface.uniforms.len(), None);
        let mut changed = Vec::new();
        for (index, value) in program.values.iter_mut().enumerate() {
            if value.is_none() {
                *value = Some(uniform_words(name, &interface.uniforms[index]));
                changed.push(index);
            }
        }
        changed
    }

    /// Reads all that GL would stop telling if the next link of a program failed.
    pub fn before_link(&mut self, name: u32) -> FailedLink {
        let interface = self.interface(name);
        self.group.programs.linked.entry(name).or_default().values.clear();
        self.refresh_uniforms(name, &interface);
        let points = interface.blocks.iter().map(|&block| binding_point(name, block));
        let has_lost_values = self.group.programs.linked[&name].has_subroutines;
        FailedLink { block_points: points.collect(), has_lost_values }
    }

    fn block_range(&mut self, block: Block, index: u32) -> Option<Range> {
        let (target, names, needed) = match block {
            Block::Uniform { size, .. } => (
                gl::UNIFORM_BUFFER,
                [gl::UNIFORM_BUFFER_BINDING, gl::UNIFORM_BUFFER_START, gl::UNIFORM_BUFFER_SIZE],
                size,
            ),
            Block::Storage { .. } => (
                gl::SHADER_STORAGE_BUFFER,
                [
                    gl::SHADER_STORAGE_BUFFER_BINDING,
                    gl::SHADER_STORAGE_BUFFER_START,
                    gl::SHADER_STORAGE_BUFFER_SIZE,
                ],
                u32::MAX,
            ),
        };
        let [name, start, size] = names.map(|name| ask::Integeri_v(name, index)[0]);
        if name == 0 {
            return None;
        }
        // A whole buffer is bound with the size 0.
        let size = if size == 0 { needed } else { size.min(needed) };
        let holder = Holder::Indexed { context: self.context.serial, target, index };
        let held = Held { name, holder };
        if self.is_streamed(held) && size < u32::MAX {
            let data = self.buffer_part(held, start as usize..start as usize + size as usize);
            return Some(Range { data, start: 0, size });
        }
        Some(Range { data: self.buffer(held), start, size })
    }

    /// Also adds the texture units that it reads to `samplers`.
    pub fn in_use(&mut self, supplier: Supplier, samplers: &mut Vec<Sampler>) -> InUse {
        let Supplier { name, stages } = supplier;
        let interface = self.interface(name);
        let mut changed = self.refresh_uniforms(name, &interface);
        let program = self.group.programs.linked.entry(name).or_default();
        if !std::mem::replace(&mut program.is_sent, true) {
            self.link.put(&Message::Linked(interface.linked.clone()));
            changed = (0..interface.uniforms.len()).collect();
        }
        let value = |index: usize| {
            let mut locations = interface.uniforms[index].locations.iter().flatten();
            UniformValue {
                index: index as u32,
                was_ever_set: HAS_CALLED_A_LIST.load(Relaxed)
                    || locations.any(|location| program.set_locations.contains(location)),
                words: program.values[index].clone().unwrap_or_default(),
            }
        };
        let uniforms = changed.into_iter().map(value).collect();
        for (uniform, units) in interface.uniforms.iter().zip(&program.values) {
            if let Some(sampler) = Sampler::of_type(uniform.variable.ty) {
                samplers.extend(units.iter().flatten().map(|&unit| Sampler { unit, ..sampler }));
            }
        }
        let serial = program.serial;
        let points: Vec<u32> = match &program.failed_link {
            Some(failed) => failed.block_points.clone(),
            None => interface.blocks.iter().map(|&block| binding_point(name, block)).collect(),
        };
        let has_subroutines = self.features.subroutines && program.has_subroutines;
        let with_subroutines = stages.iter().filter(|_| has_subroutines);
        let subroutines = with_subroutines.flat_map(|&stage| subroutines(name, stage)).collect();
        let blocks = interface.blocks.iter().zip(points);
        let blocks = blocks.map(|(&block, point)| self.block_range(block, point)).collect();
        InUse { serial, stages, uniforms, blocks, subroutines }
    }
}
