//! GLES has no function that reads a texture, and most formats cannot be attached to a framebuffer.
//! So a shader copies the texels, bit for bit, into one that can.
//!
//! That happens in a context of the shim's own. In the program's, the draw would count towards its
//! queries and its transform feedback, and some of its state could not be put back.

use super::format::{self, Packing};
use super::{pixels, sampling};
use crate::access::Access;
use crate::gl::{self, Temporary, Undo, ask};
use crate::objects::LevelKey;
use crate::wire::Format;

/// One triangle that covers the target.
const VERTEX: &str = "
void main() { gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - 1, 0, 1); }";

/// `place` is the middle of the texel, from 0 to 1, and `toward` is the way to it in a cube.
const FRAGMENT: &str = "
precision highp float;
precision highp int;
uniform highp SAMPLER source;
uniform ivec4 size_and_layer;
out highp RESULT result;
void main() {
    int layer = size_and_layer.w;
    ivec3 at = ivec3(gl_FragCoord.xy, layer);
    vec3 place = (vec3(at) + 0.5) / vec3(size_and_layer.xyz);
    vec2 p = 2.0 * place.xy - 1.0;
    vec3 toward = vec3[](
        vec3(1, -p.y, -p.x), vec3(-1, -p.y, p.x), vec3(p.x, 1, p.y),
        vec3(p.x, -1, -p.y), vec3(p.x, -p.y, 1), vec3(-p.x, -p.y, -1))[layer % 6];
    result = CONVERT(LOOKUP);
}";

/// The line with the version, and the fragment shader.
fn source(key: LevelKey, packing: Packing) -> Option<(&'static str, String)> {
    let (shape, fetched, sampled) = match key.target {
        gl::TEXTURE_2D => ("2D", Some("at.xy"), "place.xy"),
        gl::TEXTURE_3D => ("3D", Some("at"), "place"),
        gl::TEXTURE_2D_ARRAY => ("2DArray", Some("at"), "vec3(place.xy, layer)"),
        gl::TEXTURE_CUBE_MAP => ("Cube", None, "toward"),
        gl::TEXTURE_CUBE_MAP_ARRAY => ("CubeArray", None, "vec4(toward, layer / 6)"),
        _ => return None,
    };
    // A fetch gives the most bits, but always decodes sRGB.
    let lookup = match fetched.filter(|_| packing != format::SRGB) {
        Some(at) => format!("texelFetch(source, {at}, 0)"),
        None => format!("texture(source, {sampled})"),
    };
    let (letter, result, convert) = match packing {
        format::BYTES | format::SRGB => ("", "vec4", "vec4"),
        format::INTS => ("i", "uvec4", "uvec4"),
        format::UINTS => ("u", "uvec4", "uvec4"),
        _ => ("", "uvec4", "floatBitsToUint"),
    };
    let is_recent = key.target == gl::TEXTURE_CUBE_MAP_ARRAY;
    let text = FRAGMENT.replace("SAMPLER", &format!("{letter}sampler{shape}"));
    let text =
        text.replace("RESULT", result).replace("CONVERT", convert).replace("LOOKUP", &lookup);
    Some((if is_recent { "#version 320 es" } else { "#version 300 es" }, text))
}

fn link(version: &str, fragment: &str) -> u32 {
    let program = gl::CreateProgram();
    for (stage, body) in [(gl::VERTEX_SHADER, VERTEX), (gl::FRAGMENT_SHADER, fragment)] {
        let shader = gl::CreateShader(stage);
        let text = format!("{version}{body}");
        let start = text.as_ptr() as usize;
        // SAFETY: It reads one string of this length.
        unsafe { gl::ShaderSource(shader, 1, &raw const start, &(text.len() as u32)) };
        gl::CompileShader(shader);
        gl::AttachShader(program, shader);
        gl::DeleteShader(shader);
    }
    gl::LinkProgram(program);
    program
}

/// Draws each layer of the bound texture with the program in use, and reads it.
fn copy_layers(
    program: u32,
    [width, height, layers]: [u32; 3],
    output: Packing,
) -> Option<Vec<u8>> {
    let storage = Temporary::renderbuffer();
    let framebuffer = Temporary::framebuffer();
    gl::BindRenderbuffer(gl::RENDERBUFFER, storage.name);
    gl::RenderbufferStorage(gl::RENDERBUFFER, output.stored, width, height);
    gl::BindFramebuffer(gl::FRAMEBUFFER, framebuffer.name);
    gl::FramebufferRenderbuffer(
        gl::FRAMEBUFFER,
        gl::COLOR_ATTACHMENT0,
        gl::RENDERBUFFER,
        storage.name,
    );
    gl::Viewport(0, 0, width, height);
    gl::Disable(gl::DITHER);
    // SAFETY: The name is a C string.
    let location =
        gl::by_name("size_and_layer", |name| unsafe { gl::GetUniformLocation(program, name) });
    let mut bytes = Vec::new();
    for layer in 0..layers {
        gl::Uniform4i(location, width, height, layers, layer);
        gl::DrawArrays(gl::TRIANGLES, 0, 3);
        let own = pixels::read_pixels([width, height], output)?;
        bytes.try_reserve(own.len()).ok()?;
        bytes.extend(own);
    }
    Some(bytes)
}

impl Access<'_> {
    fn packing_through_shader(&self, key: LevelKey, format: &Format) -> Packing {
        match key.sampled_type {
            gl::INT => format::INTS,
            gl::UNSIGNED_INT => format::UINTS,
            _ if format.is_srgb && self.features.srgb_decode => format::SRGB,
            // GLES gives no sizes for luminance, which may be a float.
            _ if format.color_bits[0] > 0 && format::packing(format) == format::BYTES => {
                format::BYTES
            }
            _ => format::FLOATS,
        }
    }

    pub fn read_through_shader(
        &mut self,
        name: u32,
        key: LevelKey,
        size: [u32; 3],
        format: &Format,
    ) -> Result<(Packing, Vec<u8>), &'static str> {
        const NO_CONTEXT: &str = "GLES reads it only through a second context, and none can be had";
        if gl::IsTexture(name) == 0 {
            return Err("it has no name under which a second context could read it");
        }
        let packing = self.packing_through_shader(key, format);
        let (version, fragment) = source(key, packing).ok_or("GLES has no such texture")?;
        let context = &mut *self.context;
        if context.companion.is_none() {
            let recipe = context.recipe.as_ref().ok_or(NO_CONTEXT)?;
            context.companion = self.current.create_companion(recipe);
        }
        let companion = context.companion.as_ref().ok_or(NO_CONTEXT)?;
        // The name may by now be another texture's. A mark that changes no lookup tells them apart.
        let least_level = move || ask::TexParameterfv(key.target, gl::TEXTURE_MIN_LOD)[0];
        let own = least_level();
        let mark =
            (!self.group.textures.is_trusted(name, context.serial)).then_some(own.next_down());
        let _unmark = mark.map(|mark| {
            gl::TexParameterf(key.target, gl::TEXTURE_MIN_LOD, mark);
            Undo(move || gl::TexParameterf(key.target, gl::TEXTURE_MIN_LOD, own))
        });
        // Another context sees a change only once it is complete.
        gl::Finish();
        let _switched = self.current.switch_to(companion).ok_or(NO_CONTEXT)?;
        let programs = &mut context.own_programs;
        let program = *programs.entry(fragment).or_insert_with_key(|text| link(version, text));
        if ask::Programiv(program, gl::LINK_STATUS)[0] == 0 {
            return Err("the driver refuses the shader that would read it");
        }
        gl::UseProgram(program);
        let sampler = Temporary::sampler();
        gl::SamplerParameteri(sampler.name, gl::TEXTURE_MIN_FILTER, gl::NEAREST);
        gl::SamplerParameteri(sampler.name, gl::TEXTURE_MAG_FILTER, gl::NEAREST);
        if packing == format::SRGB {
            gl::SamplerParameteri(sampler.name, gl::TEXTURE_SRGB_DECODE_EXT, gl::SKIP_DECODE_EXT);
        }
        gl::BindSampler(0, sampler.name);
        gl::BindTexture(key.target, name);
        let _unbind = Undo(|| {
            gl::BindTexture(key.target, 0);
            gl::Finish();
        });
        if gl::take_error().is_some() || mark.is_some_and(|mark| mark != least_level()) {
            return Err("another context has deleted it");
        }
        let _level = sampling::exposing_level(key.target, key.level);
        let output =
            if packing.bytes == format::BYTES.bytes { format::BYTES } else { format::UINTS };
        let bytes = copy_layers(program, size, output).ok_or("the driver refuses to read it")?;
        if format.depth_bits > 0 && packing == format::FLOATS {
            let depths = bytes.chunks(packing.bytes).flat_map(|texel| &texel[..size_of::<f32>()]);
            return Ok((format::DEPTH, depths.copied().collect()));
        }
        Ok((packing, bytes))
    }
}
