//! Gives GL a draw's textures.

use std::rc::Rc;

use glow::{HasContext, PixelUnpackData};

use super::Gl;
use super::context::call;
use super::objects::{self, Owned};
use crate::model::{Dimension, Reduction, Scalar, TexelFormat, Texture};
use crate::{Error, Result};

const DEPTH_TEXTURE_MODE: u32 = 0x884B;
const TEXTURE_REDUCTION_MODE: u32 = 0x9366;
const TEXTURE_SRGB_DECODE: u32 = 0x8A48;
const SKIP_DECODE: u32 = 0x8A4A;
const KEPT: usize = 64;

fn has_seamless_textures(gl: &Gl) -> bool {
    gl.supported_extensions().contains("GL_ARB_seamless_cubemap_per_texture")
}

struct Resident {
    texture: Texture,
    object: Owned<glow::Texture>,
    _buffer: Option<Owned<glow::Buffer>>,
}

/// Keeps the textures of recent draws on the driver.
#[derive(Default)]
pub struct Textures {
    resident: Vec<Resident>,
    /// Unit and target.
    bound: Vec<(u32, u32)>,
}

/// The format and the type with which GL takes the texels.
pub fn packing(format: TexelFormat) -> (u32, u32) {
    match format {
        TexelFormat::Rgba8 | TexelFormat::Srgb8Alpha8 => (glow::RGBA, glow::UNSIGNED_BYTE),
        TexelFormat::Rgba32F => (glow::RGBA, glow::FLOAT),
        TexelFormat::Rgba32I => (glow::RGBA_INTEGER, glow::INT),
        TexelFormat::Rgba32U => (glow::RGBA_INTEGER, glow::UNSIGNED_INT),
        TexelFormat::Depth32F => (glow::DEPTH_COMPONENT, glow::FLOAT),
    }
}

fn upload(gl: &Rc<Gl>, texture: &Texture) -> Result<Resident> {
    if !texture.is_consistent() {
        return Err(Error::Gl(format!(
            "the {} texture on unit {} cannot be given to the driver",
            texture.dimension, texture.unit
        )));
    }
    let target = texture.dimension.code();
    let internal = match texture.sampling.depth_bits {
        _ if texture.format != TexelFormat::Depth32F => texture.format.code(),
        0 => glow::DEPTH_COMPONENT32F,
        1..=16 => glow::DEPTH_COMPONENT16,
        17..=24 => glow::DEPTH_COMPONENT24,
        _ => glow::DEPTH_COMPONENT32,
    } as i32;
    let object = objects::texture(gl, target)?;
    let (format, ty) = packing(texture.format);
    let image_2d = |target, number, [width, height]: [i32; 2], bytes: &[u8]| {
        let data = PixelUnpackData::Slice(Some(bytes));
        // SAFETY: `gl` is current. Each use below passes one whole image of a consistent texture,
        // whose rows have no padding.
        unsafe { gl.tex_image_2d(target, number, internal, width, height, 0, format, ty, data) }
    };
    let mut buffer = None;
    for (number, level) in (0..).zip(&texture.levels).filter(|(_, level)| !level.data.is_empty()) {
        let [width, height, depth] = level.size.map(|side| side as i32);
        let data = PixelUnpackData::Slice(Some(&level.data));
        match texture.dimension {
            Dimension::Buffer => {
                let storage = buffer.insert(objects::buffer(gl, target, &level.data)?);
                // SAFETY: `gl` is current, and has just made the buffer.
                unsafe { gl.tex_buffer(target, internal as u32, Some(storage.id)) };
            }
            // SAFETY: `gl` is current, and a level of a consistent texture has all its texels.
            Dimension::D1 => unsafe {
                gl.tex_image_1d(target, number, internal, width, 0, format, ty, data)
            },
            Dimension::Cube => {
                // GL takes each face as a target of its own, and numbers them in a row.
                let faces = glow::TEXTURE_CUBE_MAP_POSITIVE_X..=glow::TEXTURE_CUBE_MAP_NEGATIVE_Z;
                for (face, bytes) in faces.zip(level.data.chunks(level.data.len() / depth as usize))
                {
                    image_2d(face, number, [width, height], bytes);
                }
            }
            Dimension::D2 | Dimension::Rectangle | Dimension::D1Array => {
                image_2d(target, number, [width, height], &level.data)
            }
            // SAFETY: `gl` is current, and a level of a consistent texture has all its texels.
            _ => unsafe {
                gl.tex_image_3d(target, number, internal, width, height, depth, 0, format, ty, data)
            },
        }
    }
    // A buffer texture has no sampling state, and GL refuses to set any.
    if texture.dimension != Dimension::Buffer {
        set_sampling(gl, texture)?;
    }
    Ok(Resident { texture: texture.clone(), object, _buffer: buffer })
}

fn set_sampling(gl: &Gl, texture: &Texture) -> Result<()> {
    let target = texture.dimension.code();
    let sampling = &texture.sampling;
    let mut settings = vec![
        (glow::TEXTURE_MIN_FILTER, sampling.min_filter.code()),
        (glow::TEXTURE_MAG_FILTER, sampling.mag_filter.code()),
        (
            glow::TEXTURE_COMPARE_MODE,
            sampling.compare.map_or(glow::NONE, |_| glow::COMPARE_REF_TO_TEXTURE),
        ),
        (
            glow::TEXTURE_COMPARE_FUNC,
            sampling.compare.map_or(glow::LEQUAL, |compare| compare.code()),
        ),
    ];
    let sources = [glow::RED, glow::GREEN, glow::BLUE, glow::ALPHA, glow::ZERO, glow::ONE];
    settings.extend(
        [glow::TEXTURE_WRAP_S, glow::TEXTURE_WRAP_T, glow::TEXTURE_WRAP_R]
            .into_iter()
            .zip(sampling.wrap.map(|wrap| wrap.code())),
    );
    settings.extend(
        (glow::TEXTURE_SWIZZLE_R..)
            .zip(sampling.swizzle.map(|source| sources[usize::from(source)])),
    );
    if sampling.reduction != Reduction::WeightedAverage {
        settings.push((TEXTURE_REDUCTION_MODE, sampling.reduction.code()));
    }
    if sampling.skips_decoding {
        settings.push((TEXTURE_SRGB_DECODE, SKIP_DECODE));
    }
    if sampling.seamless && texture.dimension.is_cube() && has_seamless_textures(gl) {
        settings.push((glow::TEXTURE_CUBE_MAP_SEAMLESS, 1));
    }
    if gl.has_legacy {
        // The core profile reads depth as red, and the compatibility profile as luminance.
        settings.push((DEPTH_TEXTURE_MODE, glow::RED));
    }
    // SAFETY: `gl` is current, and the border has the four words that are read.
    unsafe {
        if texture.dimension.has_levels() {
            settings.extend([
                (glow::TEXTURE_BASE_LEVEL, sampling.base_level),
                (glow::TEXTURE_MAX_LEVEL, sampling.max_level),
            ]);
            for (name, value) in [
                (glow::TEXTURE_MIN_LOD, sampling.min_lod),
                (glow::TEXTURE_MAX_LOD, sampling.max_lod),
                (glow::TEXTURE_LOD_BIAS, sampling.lod_bias),
            ] {
                gl.tex_parameter_f32(target, name, value);
            }
        }
        if sampling.anisotropy > 1.0 && gl.has((4, 6), "GL_EXT_texture_filter_anisotropic") {
            gl.tex_parameter_f32(target, glow::TEXTURE_MAX_ANISOTROPY, sampling.anisotropy);
        }
        for (name, value) in settings {
            gl.tex_parameter_i32(target, name, value as i32);
        }
        match texture.format.scalar() {
            Scalar::Float => gl.tex_parameter_f32_slice(
                target,
                glow::TEXTURE_BORDER_COLOR,
                &sampling.border.map(f32::from_bits),
            ),
            _ => {
                let name = glow::TEXTURE_BORDER_COLOR;
                let border = sampling.border.as_ptr();
                call!(gl, glTexParameterIuiv(target => u32, name => u32, border => *const u32))?
            }
        }
    }
    Ok(())
}

impl Textures {
    pub fn bind(&mut self, gl: &Rc<Gl>, textures: &[Texture]) -> Result<()> {
        for (unit, target) in self.bound.drain(..) {
            // SAFETY: `gl` is current, and neither call takes a pointer.
            unsafe {
                gl.active_texture(glow::TEXTURE0 + unit);
                gl.bind_texture(target, None);
            }
        }
        // A texture moves to the end when it is used, so the front has the longest unused.
        self.resident.drain(..self.resident.len().saturating_sub(KEPT));
        let units = gl.limit(glow::MAX_COMBINED_TEXTURE_IMAGE_UNITS);
        // Those with several samples have no texels here, and whoever paints may have bound an
        // image.
        for texture in textures.iter().filter(|texture| !texture.dimension.is_multisample()) {
            // The painter keeps the last two units for the recorded vertices and their colours.
            if texture.unit as usize + 2 >= units {
                return Err(Error::Gl(format!(
                    "the driver has no texture unit {} to spare",
                    texture.unit
                )));
            }
            // SAFETY: `gl` is current, and the call takes no pointer.
            unsafe { gl.active_texture(glow::TEXTURE0 + texture.unit) };
            let resident =
                match self.resident.iter().position(|resident| resident.texture == *texture) {
                    Some(position) => self.resident.remove(position),
                    None => upload(gl, texture)?,
                };
            // SAFETY: `gl` is current, and the texture is one of its own.
            unsafe { gl.bind_texture(texture.dimension.code(), Some(resident.object.id)) };
            self.bound.push((texture.unit, texture.dimension.code()));
            self.resident.push(resident);
        }
        gl.switch(
            glow::TEXTURE_CUBE_MAP_SEAMLESS,
            !has_seamless_textures(gl)
                && textures
                    .iter()
                    .any(|texture| texture.dimension.is_cube() && texture.sampling.seamless),
        );
        gl.check("uploading the textures")
    }
}
