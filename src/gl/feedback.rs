//! Runs a draw's own shaders on the driver, and takes their outputs by transform feedback.

use std::rc::Rc;

use glow::HasContext;

use super::context::call;
use super::objects::{self, Owned};
use super::painter::user_sources;
use super::textures::Textures;
use super::{Canvas, Gl, attributes, state, uniforms};
use crate::glsl::tree::{Module, SystemValue};
use crate::glsl::{Compiled, link};
use crate::model::{Draw, Indices, Mode, Primitive, RenderState, Role, Scalar, Stage, Type};
use crate::stage::Assembly;
use crate::{Error, Result};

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
            for (name, ty, offset) in varying.ty.leaves(&varying.name) {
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
        let mut sources = user_sources(&compiled.program, stages, false)?;
        if compiled.first().dialect.es {
            let text =
                format!("#version {}\nvoid main() {{}}\n", compiled.first().dialect.directive());
            sources.push((Stage::Fragment, "an empty fragment shader".to_owned(), text));
        }
        let names: Vec<&str> = outputs.iter().map(|output| &*output.name).collect();
        let program = objects::program(gl, &sources, |program| unsafe {
            gl.transform_feedback_varyings(program, &names, glow::INTERLEAVED_ATTRIBS)
        })?;
        let mut draw = if stage.reads_attributes() { as_points(draw)? } else { draw.clone() };
        draw.draw_id = if reads_draw_id(compiled.first()) { draw.draw_id } else { 0 };
        let first_vertex_provokes = draw.state.first_vertex_provokes;
        draw.state = RenderState {
            rasterizer_discard: true,
            clamp_vertex_color: false,
            first_vertex_provokes,
            ..RenderState::default()
        };

        let canvas = Canvas::new(gl, [1, 1])?;
        let array = objects::vertex_array(gl)?;
        let mut textures = Textures::default();
        state::apply(gl, &draw.state, [1.0; 2])?;
        let mut buffers = uniforms::apply(gl, program.id, compiled, &draw, stages)?;
        textures.bind(gl, &draw.textures)?;
        buffers.extend(attributes::apply(gl, program.id, compiled.first(), &draw)?);
        buffers.extend(
            draw.indices
                .as_ref()
                .map(|indices| objects::buffer(gl, glow::ELEMENT_ARRAY_BUFFER, &indices.data))
                .transpose()?,
        );
        let row_words: usize = outputs.iter().map(|output| output.ty.words()).sum();
        let bytes = i32::try_from(capacity.max(1) * row_words * 4)
            .map_err(|_| Error::Gl("the draw's outputs are over 2 GiB".into()))?;
        let target = objects::buffer(gl, glow::TRANSFORM_FEEDBACK_BUFFER, &[])?;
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

    unsafe fn submit(&self) -> Result<()> {
        let gl = &self.gl;
        let Draw { mode, first, count, instances, base_instance, draw_id, indices, .. } =
            &self.draw;
        let mode = mode.code();
        let signed = |number: &u32| *number as i32;
        gl.switch(
            glow::PRIMITIVE_RESTART,
            indices.as_ref().is_some_and(|indices| indices.restart.is_some()),
        );
        unsafe {
            if let Some(restart) = indices.as_ref().and_then(|indices| indices.restart) {
                call!(gl, glPrimitiveRestartIndex(restart => u32))?;
            }
            if *draw_id > 0 {
                // Only a multi-draw counts gl_DrawID, so empty draws go before this one.
                let own = indices.as_ref().map_or(
                    [*count, *instances, *first, *base_instance, 0],
                    |indices| {
                        [*count, *instances, *first, indices.base_vertex as u32, *base_instance]
                    },
                );
                let commands = [vec![[0; 5]; (*draw_id).min(1 << 20) as usize], vec![own]].concat();
                let _commands = objects::buffer(
                    gl,
                    glow::DRAW_INDIRECT_BUFFER,
                    bytemuck::cast_slice(&commands),
                )?;
                let length = commands.len() as i32;
                return match indices {
                    Some(indices) => {
                        call!(gl, glMultiDrawElementsIndirect(mode => u32, indices.kind.code() => u32, 0 => usize, length => i32, 20 => i32))
                    }
                    None => {
                        call!(gl, glMultiDrawArraysIndirect(mode => u32, 0 => usize, length => i32, 20 => i32))
                    }
                };
            }
            match (
                indices.as_ref().map(|indices| {
                    (
                        indices.kind.code(),
                        signed(first) * indices.kind.bytes() as i32,
                        indices.base_vertex,
                    )
                }),
                *base_instance,
            ) {
                (None, 0) => {
                    gl.draw_arrays_instanced(mode, signed(first), signed(count), signed(instances))
                }
                (None, base) => gl.draw_arrays_instanced_base_instance(
                    mode,
                    signed(first),
                    signed(count),
                    signed(instances),
                    base,
                ),
                (Some((kind, offset, shift)), 0) => gl.draw_elements_instanced_base_vertex(
                    mode,
                    signed(count),
                    kind,
                    offset,
                    signed(instances),
                    shift,
                ),
                (Some((kind, offset, shift)), base) => {
                    gl.draw_elements_instanced_base_vertex_base_instance(
                        mode,
                        signed(count),
                        kind,
                        offset,
                        signed(instances),
                        shift,
                        base,
                    );
                }
            }
        }
        Ok(())
    }

    /// Draws, waits, and returns how many vertices the driver made, with strips unrolled.
    pub fn run(&self) -> Result<usize> {
        let gl = &self.gl;
        let counted = glow::PRIMITIVES_GENERATED;
        unsafe {
            match self.stream {
                0 => gl.begin_query(counted, self.query.id),
                stream => {
                    call!(gl, glBeginQueryIndexed(counted => u32, stream => u32, self.query.id.0.get() => u32))?
                }
            }
            gl.begin_transform_feedback(self.primitive.code());
            let submitted = self.submit();
            gl.end_transform_feedback();
            match self.stream {
                0 => gl.end_query(counted),
                stream => call!(gl, glEndQueryIndexed(counted => u32, stream => u32))?,
            }
            gl.finish();
            submitted.and_then(|()| gl.check("running the draw"))?;
            Ok(gl.get_query_parameter_u32(self.query.id, glow::QUERY_RESULT) as usize
                * self.primitive.vertices())
        }
    }

    /// The first `vertices` rows, as far as there was room for them.
    pub fn read(&self, vertices: usize) -> Vec<u32> {
        let mut words = vec![0; vertices.min(self.capacity) * self.row_words];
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
