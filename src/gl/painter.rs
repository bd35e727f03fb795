//! Draws recorded vertices. The user's vertex and geometry code never runs on the driver here.

use std::ffi::{CString, c_char};
use std::rc::Rc;
use std::sync::Arc;

use glam::Mat4;
use glow::HasContext;

use super::canvas::Surface;
use super::context::call;
use super::objects::{self, Owned, Source};
use super::textures::Textures;
use super::{Gl, pass_through, state, uniforms};
use crate::glsl::{self, Compiled, Rejection};
use crate::model::{Compare, Draw, FragmentOutput, Mode, Primitive, Program, RenderState, Stage};
use crate::recording::Geometry;
use crate::{Error, Result};

const PROGRAMS_KEPT: usize = 64;
/// The colour of geometry that has none of its own.
const NEUTRAL: [f32; 4] = [0.72, 0.78, 0.88, 1.0];

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Shading {
    /// The user's fragment shader or, if there is none, a built-in one.
    #[default]
    Program,
    BuiltIn,
    /// A colour for each vertex.
    Colors(Arc<Vec<[u8; 4]>>),
    Solid([f32; 4]),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fill {
    #[default]
    AsRecorded,
    Wireframe,
    Points,
}

/// How to draw, where that differs from how the program drew.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Look {
    /// Moves the recorded positions to where another camera sees them.
    pub clip_from_clip: Option<Mat4>,
    pub shading: Shading,
    pub fill: Fill,
    /// Only these primitives, blended over what is there.
    pub highlighted: Option<Vec<usize>>,
    /// Whether nearer things hide the highlight.
    pub is_occluded: bool,
}

/// A draw's vertices and primitives, on the driver.
pub struct Uploaded {
    pub geometry: Arc<Geometry>,
    rows: Owned<glow::Texture>,
    indices: Owned<glow::Buffer>,
    _storage: Owned<glow::Buffer>,
}

/// What a generated program depends on.
#[derive(PartialEq)]
struct Key {
    program: Arc<Program>,
    /// The colour expression of a built-in program.
    color: Option<String>,
    primitive: Primitive,
    outputs: Vec<FragmentOutput>,
}

/// Where a draw's colour comes from.
#[derive(Default)]
struct Paint {
    /// An expression for the built-in program. Without one, the user's program runs.
    color: Option<String>,
    /// The value of `vt_solid`.
    solid: [f32; 4],
    is_lit: bool,
}

impl Paint {
    fn of(gl: &Gl, compiled: &Compiled, look: &Look) -> Self {
        let uses_fixed_function = gl.has_legacy
            && compiled.last().outputs().any(|(_, output)| output.name == "gl_FrontColor");
        let expression = |color| Paint { color: Some(color), ..Paint::default() };
        let solid = |solid, is_lit| Paint { color: Some("vt_solid".to_owned()), solid, is_lit };
        match &look.shading {
            Shading::Program if compiled.program.has(Stage::Fragment) || uses_fixed_function => {
                Paint::default()
            }
            Shading::Program | Shading::BuiltIn => {
                match pass_through::color_output(compiled.last()) {
                    Some(own) => expression(own),
                    None => solid(NEUTRAL, true),
                }
            }
            Shading::Colors(_) => expression("texelFetch(vt_colors, gl_VertexID)".to_owned()),
            Shading::Solid(color) => solid(*color, look.highlighted.is_none()),
        }
    }
}

pub struct Painter {
    gl: Rc<Gl>,
    programs: Vec<(Key, Owned<glow::Program>)>,
    textures: Textures,
    vertex_array: Owned<glow::VertexArray>,
    /// This unit and the next are kept for the recorded vertices and their colours.
    own_unit: u32,
}

/// The user's shaders of some stages, as a driver takes them.
pub(super) fn user_sources(
    program: &Arc<Program>,
    stages: &[Stage],
    as_desktop: bool,
) -> Result<Vec<Source>> {
    let source = |unit: &crate::model::Unit| {
        let rejected = |error| Rejection { program: program.clone(), diagnostics: vec![error] };
        let text = glsl::driver_source(program, unit, as_desktop).map_err(rejected)?;
        let name = program.files[unit.file as usize].name.clone();
        Ok(Source { stage: unit.stage, name, text })
    };
    program.units.iter().filter(|unit| stages.contains(&unit.stage)).map(source).collect()
}

fn place_outputs(gl: &Gl, program: glow::Program, outputs: &[FragmentOutput]) {
    for FragmentOutput { name, location, index } in outputs {
        let name = CString::new(name.as_str()).unwrap_or_default();
        // SAFETY: `gl` is current, and these are the registry's types. Every GL 3.3 has the
        // function.
        let _ = unsafe {
            call!(gl, glBindFragDataLocationIndexed(program.0.get() => u32, *location => u32, *index => u32, name.as_ptr() => *const c_char))
        };
    }
}

impl Painter {
    pub fn new(gl: &Rc<Gl>) -> Result<Self> {
        let own_unit = gl.limit(glow::MAX_COMBINED_TEXTURE_IMAGE_UNITS) as u32 - 2;
        Ok(Painter {
            gl: gl.clone(),
            programs: Vec::new(),
            textures: Textures::default(),
            vertex_array: objects::vertex_array(gl)?,
            own_unit,
        })
    }

    pub fn gl(&self) -> &Rc<Gl> {
        &self.gl
    }

    fn buffer_texture(
        &self,
        unit: u32,
        format: u32,
        texels: &[u32],
    ) -> Result<(Owned<glow::Texture>, Owned<glow::Buffer>)> {
        let gl = &self.gl;
        let limit = self.gl.limit(glow::MAX_TEXTURE_BUFFER_SIZE);
        if texels.len() > limit {
            return Err(Error::Gl(format!(
                "the draw's outputs are {} words, and the driver takes {limit} at most",
                texels.len()
            )));
        }
        // SAFETY: `gl` is current, and the call takes no pointer.
        unsafe { gl.active_texture(glow::TEXTURE0 + unit) };
        let texture = objects::texture(gl, glow::TEXTURE_BUFFER)?;
        let storage = objects::buffer(gl, glow::TEXTURE_BUFFER, bytemuck::cast_slice(texels))?;
        // SAFETY: `gl` is current, and has just made the buffer.
        unsafe { gl.tex_buffer(glow::TEXTURE_BUFFER, format, Some(storage.id)) };
        Ok((texture, storage))
    }

    pub fn upload(&self, geometry: Arc<Geometry>) -> Result<Uploaded> {
        let (rows, storage) =
            self.buffer_texture(self.own_unit, glow::R32UI, &geometry.vertices)?;
        // The element binding belongs to a vertex array, so the indices go in by a neutral target.
        let indices = objects::buffer(
            &self.gl,
            glow::COPY_WRITE_BUFFER,
            bytemuck::cast_slice(&geometry.indices),
        )?;
        self.gl.check("uploading the recorded vertices")?;
        Ok(Uploaded { geometry, rows, indices, _storage: storage })
    }

    fn program(
        &mut self,
        compiled: &Compiled,
        color: Option<String>,
        primitive: Primitive,
        outputs: &[FragmentOutput],
    ) -> Result<glow::Program> {
        let key =
            Key { program: compiled.program.clone(), color, primitive, outputs: outputs.to_vec() };
        if let Some((_, known)) = self.programs.iter().find(|(known, _)| *known == key) {
            return Ok(known.id);
        }
        let sources = match &key.color {
            Some(color) => pass_through::built_in(compiled.last(), color),
            None => [
                pass_through::for_program(&self.gl, compiled, primitive),
                user_sources(&key.program, &[Stage::Fragment], true)?,
            ]
            .concat(),
        };
        let program = objects::program(&self.gl, &sources, |program| {
            place_outputs(&self.gl, program, outputs)
        })?;
        let id = program.id;
        self.programs.truncate(PROGRAMS_KEPT - 1);
        self.programs.insert(0, (key, program));
        Ok(id)
    }

    pub fn draw(
        &mut self,
        surface: &dyn Surface,
        uploaded: &Uploaded,
        draw: &Draw,
        compiled: &Compiled,
        look: &Look,
    ) -> Result<()> {
        let gl = self.gl.clone();
        let geometry = &uploaded.geometry;
        let Paint { color, solid, is_lit } = Paint::of(&gl, compiled, look);
        let is_users = color.is_none();
        let program = self.program(compiled, color, geometry.primitive, &draw.fragment_outputs)?;
        let scale = surface.prepare(draw)?;
        state::apply(&gl, &looked(&draw.state, look), scale)?;
        // These buffers, and the colours below, must live until the draw is submitted.
        let _buffers = if is_users {
            let stages = [Stage::Fragment];
            let own = draw.as_seen_by(&stages);
            uniforms::apply(&gl, program, compiled, own.as_ref().unwrap_or(draw), &stages)?
        } else {
            Vec::new()
        };
        self.textures.bind(&gl, if is_users { &draw.textures } else { &[] })?;
        let _colors = match &look.shading {
            Shading::Colors(colors) => Some(self.buffer_texture(
                self.own_unit + 1,
                glow::RGBA8,
                &colors.iter().map(|&color| u32::from_ne_bytes(color)).collect::<Vec<_>>(),
            )?),
            _ => None,
        };
        // SAFETY: `gl` is current, the objects are its own, and the slices are one whole `vec4` and
        // one whole `mat4`. A uniform that the program lacks has no location, and glow skips it.
        unsafe {
            let location = |name: &str| gl.get_uniform_location(program, name);
            gl.use_program(Some(program));
            gl.uniform_1_i32(location("vt_rows").as_ref(), self.own_unit as i32);
            gl.uniform_1_i32(location("vt_colors").as_ref(), self.own_unit as i32 + 1);
            gl.uniform_1_i32(location("vt_moves").as_ref(), look.clip_from_clip.is_some().into());
            gl.uniform_1_i32(
                location("vt_lit").as_ref(),
                (is_lit && geometry.primitive == Primitive::Triangles).into(),
            );
            gl.uniform_1_f32(location("vt_scale").as_ref(), scale[1]);
            gl.uniform_2_i32(
                location("vt_numbering").as_ref(),
                geometry.primitives_per_instance.max(1) as i32,
                triangles_per_primitive(draw.mode),
            );
            gl.uniform_4_f32_slice(location("vt_solid").as_ref(), &solid);
            gl.uniform_matrix_4_f32_slice(
                location("vt_clip_from_clip").as_ref(),
                false,
                &look.clip_from_clip.unwrap_or_default().to_cols_array(),
            );
            gl.active_texture(glow::TEXTURE0 + self.own_unit);
            gl.bind_texture(glow::TEXTURE_BUFFER, Some(uploaded.rows.id));
            gl.bind_vertex_array(Some(self.vertex_array.id));
            gl.disable(glow::PRIMITIVE_RESTART);
        }
        self.submit(uploaded, look)?;
        gl.check("drawing")
    }

    fn submit(&self, uploaded: &Uploaded, look: &Look) -> Result<()> {
        let gl = &self.gl;
        let geometry = &uploaded.geometry;
        let subset: Option<Vec<u32>> = look.highlighted.as_ref().map(|chosen| {
            chosen.iter().flat_map(|&primitive| geometry.corners(primitive)).copied().collect()
        });
        let own = match &subset {
            Some(subset) => {
                Some(objects::buffer(gl, glow::COPY_WRITE_BUFFER, bytemuck::cast_slice(subset))?)
            }
            None => None,
        };
        let count = subset.as_ref().unwrap_or(&geometry.indices).len();
        let is_scattered = look.fill == Fill::Points && look.shading != Shading::Program;
        // SAFETY: `gl` is current, and the element buffer that is bound here has `count` indices.
        // The vertex array has no attributes, since the shaders fetch from a texture.
        unsafe {
            if look.fill == Fill::Points {
                gl.polygon_mode(glow::FRONT_AND_BACK, glow::POINT);
            }
            gl.bind_buffer(
                glow::ELEMENT_ARRAY_BUFFER,
                Some(own.as_ref().unwrap_or(&uploaded.indices).id),
            );
            let mode = if is_scattered { glow::POINTS } else { geometry.primitive.code() };
            gl.draw_elements(mode, count as i32, glow::UNSIGNED_INT, 0);
        }
        Ok(())
    }
}

fn triangles_per_primitive(mode: Mode) -> i32 {
    match mode {
        Mode::Quads | Mode::QuadStrip => 2,
        Mode::Polygon => i32::MAX,
        _ => 1,
    }
}

fn looked(recorded: &RenderState, look: &Look) -> RenderState {
    let mut state = recorded.clone();
    state.wireframe |= look.fill == Fill::Wireframe;
    if look.fill == Fill::Points {
        state.program_point_size = false;
        state.point_size = 3.0;
    }
    if look.clip_from_clip.is_some() {
        // What the recorded camera culled, cut or discarded is what a second camera is there to
        // show.
        state.scissor = None;
        state.cull = None;
        state.rasterizer_discard = false;
        state.color_write = [true; 4];
        state.depth_test = state.depth_test.map(|_| Compare::LessEqual);
        state.stencil = None;
        state.origin_is_upper_left = false;
        state.depth_is_zero_to_one = false;
        state.resize(state.target_size);
    }
    if look.shading != Shading::Program {
        state.blend = None;
        state.alpha_test = None;
        state.color_write = [true; 4];
        state.rasterizer_discard = false;
    }
    if look.highlighted.is_some() {
        let source = [glow::SRC_ALPHA, glow::ONE];
        let destination = [glow::ONE_MINUS_SRC_ALPHA, glow::ONE];
        state.blend = Some(crate::model::Blend {
            source,
            destination,
            equation: [glow::FUNC_ADD; 2],
            color: [0.0; 4],
        });
        state.depth_write = false;
        state.stencil = None;
        state.settings.clear();
        state.attachments = None;
        // The highlight lies in the surface that it marks, and must win the depth test against it.
        state.polygon_offset = Some([-1.0, -4.0]);
        if look.is_occluded {
            state.depth_test = state.depth_test.map(|_| Compare::LessEqual);
            state.line_width = state.line_width.max(1.0);
        } else {
            state.depth_test = None;
            state.cull = None;
            state.line_width = state.line_width.max(2.0);
            state.program_point_size = false;
            state.point_size = 9.0;
        }
    }
    state
}
