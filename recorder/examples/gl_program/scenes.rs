//! What the test program draws. Each function sets up, and returns what draws one frame.

use std::ffi::{CStr, c_void};

use glow::*;

pub const SIDE: usize = 64;

pub struct Gl<'g> {
    pub functions: Context,
    pub address: &'g dyn Fn(&CStr) -> *const c_void,
}

impl std::ops::Deref for Gl<'_> {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.functions
    }
}

impl Gl<'_> {
    /// For functions that glow lacks, with integers and pointers for arguments.
    unsafe fn call(&self, name: &CStr, arguments: &[usize]) {
        let [a, b, c, d, e, f] = std::array::from_fn(|at| arguments.get(at).copied().unwrap_or(0));
        unsafe {
            std::mem::transmute::<
                *const c_void,
                unsafe extern "C" fn(usize, usize, usize, usize, usize, usize),
            >((self.address)(name))(a, b, c, d, e, f)
        }
    }
}

type Frame<'f> = Box<dyn FnMut(u32) + 'f>;

const WHITE: &str = "#version 330\nout vec4 pixel; void main() { pixel = vec4(1); }";

fn bytes<T>(items: &[T]) -> &[u8] {
    unsafe { std::slice::from_raw_parts(items.as_ptr().cast(), size_of_val(items)) }
}

/// The shaders are gone once it is linked.
fn program(gl: &Context, sources: &[(u32, &str)]) -> Program {
    unsafe {
        let program = gl.create_program().unwrap();
        gl.bind_attrib_location(program, 0, "position");
        let attach = |&(stage, source): &(u32, &str)| {
            let shader = gl.create_shader(stage).unwrap();
            gl.shader_source(shader, source);
            gl.compile_shader(shader);
            gl.attach_shader(program, shader);
            shader
        };
        let shaders: Vec<Shader> = sources.iter().map(attach).collect();
        gl.link_program(program);
        assert!(gl.get_program_link_status(program), "{}", gl.get_program_info_log(program));
        for shader in shaders {
            gl.detach_shader(program, shader);
            gl.delete_shader(shader);
        }
        gl.finish();
        program
    }
}

fn buffer<T>(gl: &Context, target: u32, items: &[T]) -> Buffer {
    unsafe {
        let buffer = gl.create_buffer().unwrap();
        gl.bind_buffer(target, Some(buffer));
        gl.buffer_data_u8_slice(target, bytes(items), DYNAMIC_DRAW);
        buffer
    }
}

fn float_array(gl: &Context, location: u32, size: i32, offset: i32) {
    unsafe {
        gl.vertex_attrib_pointer_f32(location, size, FLOAT, false, 0, offset);
        gl.enable_vertex_attrib_array(location);
    }
}

/// The fault: `kind` is an `int`, and is fed through glVertexAttribPointer.
pub fn instanced_with_a_fault<'f>(gl: &'f Gl<'_>) -> Frame<'f> {
    let vertex = "#version 330\nlayout(location = 0) in vec2 position;\nlayout(location = 1) in int kind;\nuniform Layout { vec2 gap; float size; };\nout float half_size;
        void main() { half_size = kind == 1 ? size : size / 2.0; gl_Position = vec4(position + gap * float(gl_InstanceID), 0, 1); }";
    let geometry = "#version 330\nlayout(points) in; layout(triangle_strip, max_vertices = 4) out; in float half_size[];
        void main() { for (int i = 0; i < 4; ++i) { gl_Position = gl_in[0].gl_Position + vec4(vec2(i & 1, i >> 1) * half_size[0], 0, 0); EmitVertex(); } }";
    unsafe {
        gl.use_program(Some(program(
            gl,
            &[(VERTEX_SHADER, vertex), (GEOMETRY_SHADER, geometry), (FRAGMENT_SHADER, WHITE)],
        )));
        buffer(gl, ARRAY_BUFFER, &[-0.75f32, -0.75, -0.75, 0.25]);
        float_array(gl, 0, 2, 0);
        buffer(gl, ARRAY_BUFFER, &[1i32, 0]);
        gl.vertex_attrib_pointer_f32(1, 1, INT, false, 0, 0);
        gl.enable_vertex_attrib_array(1);
        gl.bind_buffer_range(
            UNIFORM_BUFFER,
            0,
            Some(buffer(gl, UNIFORM_BUFFER, &[0f32; 128])),
            256,
            16,
        );
        Box::new(move |frame| {
            gl.buffer_sub_data_u8_slice(
                UNIFORM_BUFFER,
                256,
                bytes(&[0.5, 0.125 * frame as f32, 0.25]),
            );
            gl.draw_arrays_instanced(POINTS, 0, 2, 3);
        })
    }
}

pub fn plain_program(gl: &Context) -> Program {
    let is_es = gl.version().is_embedded;
    let (vertex, fragment) = (
        "attribute vec2 position; void main() { gl_Position = vec4(position, 0.0, 1.0); }",
        "void main() { gl_FragColor = vec4(1.0); }",
    );
    program(
        gl,
        &[
            (VERTEX_SHADER, &format!("#version {}\n{vertex}", if is_es { 100 } else { 110 })),
            (FRAGMENT_SHADER, &format!("#version {}\n{fragment}", if is_es { 100 } else { 110 })),
        ],
    )
}

/// Each of the first 13 draws is of the triangle at vertices 3, 4 and 5.
pub fn every_call<'f>(gl: &'f Gl<'_>, plain: Program) -> Frame<'f> {
    let corners = [9f32, 9.0, 9.0, 9.0, 9.0, 9.0, -0.5, -0.5, 0.5, -0.5, 0.0, 0.5];
    let tessellation =
        "#version 400\nlayout(triangles) in; void main() { gl_Position = vec4(gl_TessCoord, 1); }";
    let tessellated = program(
        gl,
        &[
            (VERTEX_SHADER, "#version 400\nvoid main() {}"),
            (TESS_EVALUATION_SHADER, tessellation),
            (FRAGMENT_SHADER, WHITE),
        ],
    );
    let (vertices, indices) = (
        buffer(gl, ARRAY_BUFFER, &corners),
        buffer(gl, ELEMENT_ARRAY_BUFFER, &[3u16, 4, 5, 0, 1, 2]),
    );
    buffer(gl, DRAW_INDIRECT_BUFFER, &[3u32, 1, 3, 0, 3, 1, 3, 3, 0, 3, 1, 0, 0, 0]);
    Box::new(move |_| unsafe {
        let (short, own_indices) = (UNSIGNED_SHORT as usize, [3u8, 4, 5]);
        gl.use_program(Some(plain));
        gl.bind_buffer(ARRAY_BUFFER, Some(vertices));
        gl.bind_buffer(ELEMENT_ARRAY_BUFFER, Some(indices));
        float_array(gl, 0, 2, 0);
        gl.draw_arrays(TRIANGLES, 3, 3);
        gl.draw_elements(TRIANGLES, 3, UNSIGNED_SHORT, 0);
        gl.draw_elements_base_vertex(TRIANGLES, 3, UNSIGNED_SHORT, 6, 3);
        gl.draw_elements_instanced_base_vertex_base_instance(
            TRIANGLES,
            3,
            UNSIGNED_SHORT,
            6,
            1,
            3,
            2,
        );
        gl.call(c"glDrawRangeElements", &[4, 3, 5, 3, short, 0]);
        gl.call(c"glMultiDrawArrays", &[4, [3, 3].as_ptr() as usize, [3, 3].as_ptr() as usize, 2]);
        gl.call(
            c"glMultiDrawElementsBaseVertex",
            &[
                4,
                [3, 3].as_ptr() as usize,
                short,
                [0usize, 6].as_ptr() as usize,
                2,
                [0, 3].as_ptr() as usize,
            ],
        );
        gl.draw_arrays_indirect_offset(TRIANGLES, 0);
        gl.call(c"glMultiDrawElementsIndirect", &[4, short, 16, 2, 0]);
        gl.bind_buffer(ARRAY_BUFFER, None);
        gl.bind_buffer(ELEMENT_ARRAY_BUFFER, None);
        gl.call(c"glVertexAttribPointer", &[0, 2, FLOAT as usize, 0, 0, corners.as_ptr() as usize]);
        gl.call(c"glDrawElements", &[4, 3, UNSIGNED_BYTE as usize, own_indices.as_ptr() as usize]);
        // One that GL rejects, whose error the program must still get, and two that cannot be run.
        gl.draw_arrays(TRIANGLES, 0, -1);
        gl.use_program(Some(tessellated));
        gl.draw_arrays(PATCHES, 3, 0);
        gl.use_program(None);
        gl.draw_arrays(TRIANGLES, 3, 3);
    })
}

/// Every input changes from frame to frame, each in another way.
pub fn changing_state<'f>(gl: &'f Gl<'_>) -> Frame<'f> {
    let vertex = "#version 430 compatibility
        layout(location = 0) in vec2 position; layout(location = 3) in float steady; uniform sampler2D map; uniform float forgotten, zero;
        layout(std430, binding = 2) buffer Stored { float stored[]; }; out gl_PerVertex { vec4 gl_Position; }; out vec4 seen; out float light;
        void main() {
            seen = vec4(position.x, steady, stored[1], texture(map, vec2(1.5, 0.5)).r);
            light = gl_LightSource[2].diffuse.g + forgotten + zero;
            gl_Position = gl_ModelViewProjectionMatrix * vec4(position, 0, 1);
        }\0";
    let fragment = "#version 430\nin vec4 seen; in float light; out vec4 pixel; \
                    void main() { pixel = vec4(seen.yzw * light, 1); }\0";
    unsafe {
        let (mut pipeline, mut stages) = (0u32, Vec::new());
        gl.call(c"glGenProgramPipelines", &[1, &raw mut pipeline as usize]);
        for (stage, bit, source) in [
            (VERTEX_SHADER, VERTEX_SHADER_BIT, vertex),
            (FRAGMENT_SHADER, FRAGMENT_SHADER_BIT, fragment),
        ] {
            let create: unsafe extern "C" fn(u32, i32, *const *const u8) -> Option<Program> =
                std::mem::transmute((gl.address)(c"glCreateShaderProgramv"));
            let program = create(stage, 1, &source.as_ptr()).unwrap();
            gl.call(
                c"glUseProgramStages",
                &[pipeline as usize, bit as usize, program.0.get() as usize],
            );
            stages.push(program);
        }
        gl.call(c"glBindProgramPipeline", &[pipeline as usize]);
        gl.program_uniform_1_f32(
            stages[0],
            gl.get_uniform_location(stages[0], "zero").as_ref(),
            0.0,
        );
        let flags = MAP_WRITE_BIT | MAP_PERSISTENT_BIT | MAP_COHERENT_BIT;
        gl.bind_buffer(ARRAY_BUFFER, gl.create_buffer().ok());
        gl.buffer_storage(ARRAY_BUFFER, 24, Some(bytes(&[0f32, -0.5, 0.5, -0.5, 0.0, 0.5])), flags);
        let mapped = gl.map_buffer_range(ARRAY_BUFFER, 0, 24, flags).cast::<f32>();
        float_array(gl, 0, 2, 0);
        gl.bind_buffer_base(
            SHADER_STORAGE_BUFFER,
            2,
            Some(buffer(gl, SHADER_STORAGE_BUFFER, &[0f32; 4])),
        );
        let (texture, sampler, framebuffer) =
            (gl.create_texture().ok(), gl.create_sampler().unwrap(), gl.create_framebuffer().ok());
        gl.bind_texture(TEXTURE_2D, texture);
        gl.tex_storage_2d(TEXTURE_2D, 1, RGBA8, 2, 2);
        gl.sampler_parameter_i32(sampler, TEXTURE_MIN_FILTER, NEAREST as i32);
        gl.bind_sampler(0, Some(sampler));
        gl.bind_framebuffer(FRAMEBUFFER, framebuffer);
        gl.framebuffer_texture_2d(FRAMEBUFFER, COLOR_ATTACHMENT0, TEXTURE_2D, texture, 0);
        gl.bind_framebuffer(FRAMEBUFFER, None);
        let plain = plain_program(gl);
        Box::new(move |frame| {
            let step = 0.25 * (frame + 1) as f32;
            gl.finish();
            *mapped = -step;
            gl.vertex_attrib_1_f32(3, step);
            *gl.map_buffer_range(SHADER_STORAGE_BUFFER, 4, 4, MAP_WRITE_BIT).cast::<f32>() = step;
            gl.unmap_buffer(SHADER_STORAGE_BUFFER);
            gl.bind_framebuffer(FRAMEBUFFER, framebuffer);
            gl.use_program(Some(plain));
            gl.draw_arrays(POINTS, 0, 1);
            gl.clear_buffer_f32_slice(COLOR, 0, &[0.2 * (frame + 1) as f32, 0.0, 0.0, 1.0]);
            gl.use_program(None);
            gl.bind_framebuffer(FRAMEBUFFER, None);
            gl.call(c"glLightfv", &[0x4002, 0x1201, [0.0, 1.0, 0.0, 1f32].as_ptr() as usize]);
            gl.call(
                c"glLoadMatrixf",
                &[
                    [
                        1.0, 0.0, 0.0, 0.0, 0.0, step, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0,
                        1f32,
                    ]
                    .as_ptr() as usize,
                ],
            );
            gl.draw_arrays(TRIANGLES, 0, 3);
        })
    }
}

/// GLES 2, with a luminance texture, and a program that comes from a cache of binaries if it can.
pub fn embedded<'f>(gl: &'f Gl<'_>) -> Frame<'f> {
    let vertex = "attribute vec2 position; uniform sampler2D map; varying float tone;
        void main() { tone = texture2D(map, vec2(0.75, 0.5)).b; gl_Position = vec4(position, 0.0, 1.0); }";
    let fragment = "precision mediump float; varying float tone; \
                    void main() { gl_FragColor = vec4(tone, 0.0, 1.0, 1.0); }";
    unsafe {
        let (cache, mut used) =
            (std::env::var_os("GL_PROGRAM_CACHE"), gl.create_program().unwrap());
        if let Some(buffer) = cache.as_ref().and_then(|path| std::fs::read(path).ok()) {
            gl.program_binary(
                used,
                &ProgramBinary {
                    buffer,
                    format: gl.get_parameter_i32(PROGRAM_BINARY_FORMATS) as u32,
                },
            );
        }
        if !gl.get_program_link_status(used) {
            used = program(gl, &[(VERTEX_SHADER, vertex), (FRAGMENT_SHADER, fragment)]);
            cache
                .filter(|_| gl.get_parameter_i32(NUM_PROGRAM_BINARY_FORMATS) > 0)
                .zip(gl.get_program_binary(used))
                .inspect(|(path, binary)| std::fs::write(path, &binary.buffer).unwrap());
            gl.get_error();
        }
        gl.use_program(Some(used));
        buffer(gl, ARRAY_BUFFER, &[-0.5f32, -0.5, 0.5, -0.5, 0.0, 0.5]);
        float_array(gl, 0, 2, 0);
        gl.bind_texture(TEXTURE_2D, gl.create_texture().ok());
        [TEXTURE_MIN_FILTER, TEXTURE_MAG_FILTER]
            .into_iter()
            .for_each(|filter| gl.tex_parameter_i32(TEXTURE_2D, filter, NEAREST as i32));
        gl.tex_image_2d(
            TEXTURE_2D,
            0,
            LUMINANCE as i32,
            2,
            1,
            0,
            LUMINANCE,
            UNSIGNED_BYTE,
            PixelUnpackData::Slice(Some(&[0, 0, 0, 0])),
        );
        Box::new(move |frame| {
            gl.tex_sub_image_2d(
                TEXTURE_2D,
                0,
                1,
                0,
                1,
                1,
                LUMINANCE,
                UNSIGNED_BYTE,
                PixelUnpackData::Slice(Some(&[51 * (frame as u8 + 1), 0, 0, 0])),
            );
            gl.draw_arrays(TRIANGLES, 0, 3);
        })
    }
}

/// Small draws from one large buffer that changes between them, coloured from blocks whose layout
/// is the driver's own.
pub fn streaming_with_shared_blocks<'f>(gl: &'f Gl<'_>) -> Frame<'f> {
    let vertex = "#version 430
        in vec2 position; out vec3 tone; struct Pair { float a; vec2 b[2]; };
        uniform Look { float steps[3]; layout(row_major) mat2 turn; Pair pairs[2]; } look;
        layout(binding = 1) buffer Stored { float first; Pair list[]; };
        void main() {
            tone = vec3(look.steps[2] + look.turn[1].x, look.pairs[1].b[1].y, first + list[gl_VertexID % 3].b[1].x) / 255;
            gl_Position = vec4(position, 0, 1);
        }";
    let fragment =
        "#version 430\nin vec3 tone; out vec4 pixel; void main() { pixel = vec4(tone, 1); }";
    unsafe {
        gl.use_program(Some(program(gl, &[(VERTEX_SHADER, vertex), (FRAGMENT_SHADER, fragment)])));
        let counting: Vec<f32> = (1..100u8).map(f32::from).collect();
        for (target, point) in [(UNIFORM_BUFFER, 0), (SHADER_STORAGE_BUFFER, 1)] {
            gl.bind_buffer_base(target, point, Some(buffer(gl, target, &counting)));
        }
        buffer(gl, ARRAY_BUFFER, &vec![0f32; 1 << 20]);
        float_array(gl, 0, 2, 0);
        Box::new(move |frame| {
            for column in 0..8u8 {
                let (x, first) =
                    (f32::from(column) / 4.0 - 1.0, 30_000 * i32::from(column) + 3 * frame as i32);
                gl.buffer_sub_data_u8_slice(
                    ARRAY_BUFFER,
                    8 * first,
                    bytes(&[x, -1.0, x + 0.25, -1.0, x, 1.0]),
                );
                gl.draw_arrays(TRIANGLES, first, 3);
            }
        })
    }
}

/// Draws a triangle that shows which extensions the driver defines, and an sRGB texel that frame 2
/// leaves undecoded.
pub fn using_extensions<'f>(gl: &'f Gl<'_>) -> Frame<'f> {
    let vertex = "#version 400
        uniform sampler2D map; out vec3 tone;
        void main() {
            tone = vec3(0, 0, texture(map, vec2(0.5)).r);
            #ifdef GL_EXT_geometry_shader4
            tone.r = 1.0;
            #endif
            #if defined(GL_ARB_gpu_shader_int64)
            tone.g = 1.0;
            #endif
            gl_Position = vec4(gl_VertexID & 1, gl_VertexID >> 1, 0, 1);
        }";
    let fragment =
        "#version 400\nin vec3 tone; out vec4 pixel; void main() { pixel = vec4(tone, 1); }";
    unsafe {
        gl.use_program(Some(program(gl, &[(VERTEX_SHADER, vertex), (FRAGMENT_SHADER, fragment)])));
        gl.bind_texture(TEXTURE_2D, gl.create_texture().ok());
        let texel = PixelUnpackData::Slice(Some(&[102; 4]));
        gl.tex_image_2d(TEXTURE_2D, 0, SRGB8_ALPHA8 as i32, 1, 1, 0, RGBA, UNSIGNED_BYTE, texel);
        Box::new(move |frame| {
            let (decode, skip) = (0x8A49, 0x8A4A);
            gl.tex_parameter_i32(TEXTURE_2D, 0x8A48, if frame == 2 { skip } else { decode });
            gl.draw_arrays(TRIANGLES, 0, 3);
        })
    }
}
