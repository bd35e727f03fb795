//! Runs a draw's own shaders on the driver, and takes their outputs by transform feedback.

use std::rc::Rc;

use glow::HasContext;

use super::context::call;
use super::objects::{self, Owned, Source};
use super::painter::user_sources;
use super::textures::Textures;
use super::{Canvas, Gl, attributes, state, uniforms};
use crate::glsl::tree::{Membership, Module, SystemValue};
use crate::glsl::{Compiled, link};
use crate::model::{Draw, Indices, Mode, Primitive, RenderState, Role, Scalar, Stage, Type};
use crate::stage::Assembly;
use crate::{Error, Result};

/// The size of an indirect command. One for arrays has a word less, and is padded to match.
const COMMAND_WORDS: usize = 5;
const LARGEST_DRAW_ID: u32 = 1 << 20;

/// An output, or a part of one, that can be captured by name.
#[derive(Clone, Debug)]
pub struct Captured {
    pub name: String,
    /// As the shader spells it.
    pub label: String,
    pub ty: Type,
    /// Its first word among the stage's outputs.
    pub offset: usize,
    pub stream: u32,
    /// The driver has nothing to capture of an output that the shader never names.
    pub is_written: bool,
}

impl Captured {
    pub fn all(compiled: &Compiled, stage: Stage) -> Vec<Self> {
        let Some(module) = compiled.module(stage) else { return Vec::new() };
        let mut found = Vec::new();
        for varying in link::varyings(module, Role::Output) {
            let start: usize = module
                .outputs()
                .take_while(|(id, _)| *id != varying.id)
                .map(|(_, output)| output.ty.words())
                .sum();
            let labels = varying.variable.ty.leaves(&varying.variable.name);
            // The members of a block that has no instance name go by their own names.
            let is_bare = matches!(varying.variable.block, Some(Membership::Member(_)));
            let root = if is_bare { &varying.variable.name } else { &varying.name };
            for (name, ty, offset) in varying.ty.leaves(root) {
                let label = labels
                    .iter()
                    .find(|(.., own)| *own == varying.offset + offset)
                    .map_or(name.clone(), |(label, ..)| label.clone());
                let offset = start + varying.offset + offset;
                let stream = varying.variable.qualities.stream;
                found.push(Captured { name, label, ty, offset, stream, is_written: varying.used });
            }
        }
        found
    }

    pub fn is_double(&self) -> bool {
        self.ty.basic().is_some_and(|basic| basic.scalar == Scalar::Double)
    }
}

/// A draw set up on the driver. It must be run before anything else uses the context.
pub struct Feedback {
    gl: Rc<Gl>,
    /// The draw as the driver gets it.
    draw: Draw,
    primitive: Primitive,
    stream: u32,
    row_words: usize,
    capacity: usize,
    target: Owned<glow::Buffer>,
    query: Owned<glow::Query>,
    _held: Box<dyn std::any::Any>,
}

/// Each vertex invocation once, in order, as a point.
fn as_points(draw: &Draw) -> Result<Draw> {
    let mut points = Draw { mode: Mode::Points, ..draw.clone() };
    if let Some(Indices { base_vertex, .. }) = draw.indices {
        let assembly = Assembly::new(draw)?;
        let distinct: Vec<u32> = (0..assembly.vertices)
            .map(|vertex| assembly.vertex_id(vertex).wrapping_sub(base_vertex as u32))
            .collect();
        points.first = 0;
        points.count = assembly.vertices;
        points.indices = Some(Indices { base_vertex, ..Indices::of(&distinct) });
    }
    Ok(points)
}

fn reads_draw_id(vertex: &Module) -> bool {
    vertex
        .inputs()
        .any(|(_, input)| input.used && input.system_value() == Some(SystemValue::DrawId))
}

/// The draw with nothing left of its state but what bears on the captured outputs.
fn for_capture(draw: &Draw, compiled: &Compiled, stage: Stage) -> Result<Draw> {
    let mut draw = if stage.reads_attributes() { as_points(draw)? } else { draw.clone() };
    // A draw's number takes an indirect multi-draw, which not every driver has.
    if !reads_draw_id(compiled.first()) {
        draw.draw_id = 0;
    }
    draw.state = RenderState {
        rasterizer_discard: true,
        clamp_vertex_color: false,
        first_vertex_provokes: draw.state.first_vertex_provokes,
        ..RenderState::default()
    };
    Ok(draw)
}

/// Links the stages so that the last gives `outputs` to transform feedback, side by side.
fn capturing_program(
    gl: &Rc<Gl>,
    compiled: &Compiled,
    stages: &[Stage],
    outputs: &[Captured],
) -> Result<Owned<glow::Program>> {
    let mut sources = user_sources(&compiled.program, stages, false)?;
    let dialect = &compiled.first().dialect;
    // GLSL ES links no program that lacks a fragment shader.
    if dialect.es {
        sources.push(Source {
            stage: Stage::Fragment,
            name: "an empty fragment shader".to_owned(),
            text: format!("#version {}\nvoid main() {{}}\n", dialect.directive()),
        });
    }
    let names: Vec<&str> = outputs.iter().map(|output| &*output.name).collect();
    objects::program(gl, &sources, |program| {
        // SAFETY: `gl` is current, and glow makes C strings of the names.
        unsafe { gl.transform_feedback_varyings(program, &names, glow::INTERLEAVED_ATTRIBS) }
    })
}

impl Feedback {
    /// `outputs` share a stream. `capacity` is the number of vertices to make room for.
    pub fn new(
        gl: &Rc<Gl>,
        draw: &Draw,
        compiled: &Compiled,
        stage: Stage,
        outputs: &[Captured],
        capacity: usize,
    ) -> Result<Self> {
        let stages: &[Stage] = &Vec::from_iter(Stage::executed().filter(|&own| own <= stage));
        let program = capturing_program(gl, compiled, stages, outputs)?;
        let own = draw.as_seen_by(stages).ok_or_else(|| {
            Error::Gl("its separable stages give different values to one name".into())
        })?;
        let draw = for_capture(&own, compiled, stage)?;

        // GL wants a complete framebuffer even when nothing is rasterised.
        let canvas = Canvas::new(gl, [1, 1])?;
        let array = objects::vertex_array(gl)?;
        let mut textures = Textures::default();
        state::apply(gl, &draw.state, [1.0; 2])?;
        let mut buffers = uniforms::apply(gl, program.id, compiled, &draw, stages)?;
        textures.bind(gl, &draw.textures)?;
        buffers.extend(attributes::apply(gl, program.id, compiled.first(), &draw)?);
        if let Some(indices) = &draw.indices {
            buffers.push(objects::buffer(gl, glow::ELEMENT_ARRAY_BUFFER, &indices.data)?);
        }
        let row_words: usize = outputs.iter().map(|output| output.ty.words()).sum();
        let bytes = i32::try_from(capacity.max(1) * row_words * 4)
            .map_err(|_| Error::Gl("the draw's outputs are over 2 GiB".into()))?;
        let target = objects::buffer(gl, glow::TRANSFORM_FEEDBACK_BUFFER, &[])?;
        // SAFETY: `gl` is current, and the storage is allocated without reading any memory.
        unsafe {
            gl.buffer_data_size(glow::TRANSFORM_FEEDBACK_BUFFER, bytes, glow::STREAM_READ);
            gl.bind_buffer_base(glow::TRANSFORM_FEEDBACK_BUFFER, 0, Some(target.id));
        }
        gl.check("preparing transform feedback")?;
        Ok(Feedback {
            gl: gl.clone(),
            primitive: compiled.module(stage).and_then(Module::emits).unwrap_or(Primitive::Points),
            stream: outputs.first().map_or(0, |output| output.stream),
            draw,
            row_words,
            capacity,
            target,
            query: Owned::new(gl, HasContext::create_query, HasContext::delete_query)?,
            _held: Box::new((program, canvas, array, textures, buffers)),
        })
    }

    /// # Safety
    ///
    /// What [`Feedback::new`] bound must still be bound. Without its element buffer, GL takes the
    /// offset of the indices for an address.
    unsafe fn submit(&self) -> Result<()> {
        let gl = &self.gl;
        let restart = self.draw.indices.as_ref().and_then(|indices| indices.restart);
        gl.switch(glow::PRIMITIVE_RESTART, restart.is_some());
        // SAFETY: `gl` is current, and the caller vouches for the bindings.
        unsafe {
            if let Some(restart) = restart {
                call!(gl, glPrimitiveRestartIndex(restart => u32))?;
            }
            if self.draw.draw_id > 0 {
                return self.submit_indirect();
            }
            self.submit_direct();
        }
        Ok(())
    }

    /// Only a multi-draw counts `gl_DrawID`, so empty draws go before this one.
    ///
    /// # Safety
    ///
    /// As for [`Feedback::submit`].
    unsafe fn submit_indirect(&self) -> Result<()> {
        let gl = &self.gl;
        let Draw { mode, first, count, instances, base_instance, draw_id, .. } = self.draw;
        let mut commands = vec![[0; COMMAND_WORDS]; draw_id.min(LARGEST_DRAW_ID) as usize];
        commands.push(match &self.draw.indices {
            Some(indices) => [count, instances, first, indices.base_vertex as u32, base_instance],
            None => [count, instances, first, base_instance, 0],
        });
        let _commands =
            objects::buffer(gl, glow::DRAW_INDIRECT_BUFFER, bytemuck::cast_slice(&commands))?;
        let mode = mode.code();
        let length = commands.len() as i32;
        let stride = size_of::<[u32; COMMAND_WORDS]>() as i32;
        // SAFETY: `gl` is current, and the bound indirect buffer has `length` commands from offset
        // 0 on. The caller vouches for the other bindings.
        unsafe {
            match &self.draw.indices {
                Some(indices) => call!(
                    gl,
                    glMultiDrawElementsIndirect(
                        mode => u32,
                        indices.kind.code() => u32,
                        0 => usize,
                        length => i32,
                        stride => i32
                    )
                ),
                None => call!(
                    gl,
                    glMultiDrawArraysIndirect(mode => u32, 0 => usize, length => i32, stride => i32)
                ),
            }
        }
    }

    /// A base instance needs GL 4.2, so the calls that take one are used only where there is one.
    ///
    /// # Safety
    ///
    /// As for [`Feedback::submit`].
    unsafe fn submit_direct(&self) {
        let gl = &self.gl;
        let mode = self.draw.mode.code();
        let first = self.draw.first as i32;
        let count = self.draw.count as i32;
        let instances = self.draw.instances as i32;
        let base = self.draw.base_instance;
        // SAFETY: `gl` is current, and the caller vouches for the bindings.
        unsafe {
            match &self.draw.indices {
                None if base == 0 => gl.draw_arrays_instanced(mode, first, count, instances),
                None => gl.draw_arrays_instanced_base_instance(mode, first, count, instances, base),
                Some(indices) => {
                    let kind = indices.kind.code();
                    let offset = first * indices.kind.bytes() as i32;
                    let shift = indices.base_vertex;
                    if base == 0 {
                        gl.draw_elements_instanced_base_vertex(
                            mode, count, kind, offset, instances, shift,
                        );
                    } else {
                        gl.draw_elements_instanced_base_vertex_base_instance(
                            mode, count, kind, offset, instances, shift, base,
                        );
                    }
                }
            }
        }
    }

    /// Draws, waits, and returns how many vertices the driver made, with strips unrolled.
    pub fn run(&self) -> Result<usize> {
        let gl = &self.gl;
        let counted = glow::PRIMITIVES_GENERATED;
        let query = self.query.id.0.get();
        // SAFETY: `gl` is current, and nothing has used it since `new` bound the draw's objects,
        // which `self` keeps alive.
        unsafe {
            // The indexed queries need GL 4.0, as do the streams after the first.
            match self.stream {
                0 => gl.begin_query(counted, self.query.id),
                stream => {
                    call!(gl, glBeginQueryIndexed(counted => u32, stream => u32, query => u32))?
                }
            }
            gl.begin_transform_feedback(self.primitive.code());
            // The feedback and the query must be ended even if the draw fails.
            let submitted = self.submit();
            gl.end_transform_feedback();
            match self.stream {
                0 => gl.end_query(counted),
                stream => call!(gl, glEndQueryIndexed(counted => u32, stream => u32))?,
            }
            gl.finish();
            submitted?;
            gl.check("running the draw")?;
            Ok(gl.get_query_parameter_u32(self.query.id, glow::QUERY_RESULT) as usize
                * self.primitive.vertices())
        }
    }

    /// The first `vertices` rows, as far as there was room for them.
    pub fn read(&self, vertices: usize) -> Vec<u32> {
        let mut words = vec![0; vertices.min(self.capacity) * self.row_words];
        // SAFETY: `self.gl` is current, and glow asks for exactly as many bytes as `words` has.
        unsafe {
            self.gl.bind_buffer(glow::COPY_READ_BUFFER, Some(self.target.id));
            self.gl.get_buffer_sub_data(
                glow::COPY_READ_BUFFER,
                0,
                bytemuck::cast_slice_mut(&mut words),
            );
        }
        words
    }
}
