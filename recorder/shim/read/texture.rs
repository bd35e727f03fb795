//! The texture behind a sampler. Each level is read in its own format, and only when it may have
//! changed.

use std::ops::RangeInclusive;

use super::buffer::Held;
use super::format::{self, Packing};
use super::{pixels, sampling};
use crate::access::Access;
use crate::features::Features;
use crate::gl::{self, Undo, ask};
use crate::memory;
use crate::objects::{Holder, ImageKey, KeptLevel, LevelKey};
use crate::wire::{
    Aspect, Contents, Data, Format, Level, Levels, Range, Texels, Texture, TextureBuffer,
};

const FACES: RangeInclusive<u32> =
    gl::TEXTURE_CUBE_MAP_POSITIVE_X..=gl::TEXTURE_CUBE_MAP_NEGATIVE_Z;

/// Each target with its sampler types for floats, integers, unsigned integers and comparisons.
#[rustfmt::skip]
const SAMPLERS: [(u32, [u32; 4]); 11] = {
    use gl::*;
    [
        (TEXTURE_1D, [SAMPLER_1D, INT_SAMPLER_1D, UNSIGNED_INT_SAMPLER_1D, SAMPLER_1D_SHADOW]),
        (TEXTURE_2D, [SAMPLER_2D, INT_SAMPLER_2D, UNSIGNED_INT_SAMPLER_2D, SAMPLER_2D_SHADOW]),
        (TEXTURE_3D, [SAMPLER_3D, INT_SAMPLER_3D, UNSIGNED_INT_SAMPLER_3D, NONE]),
        (TEXTURE_CUBE_MAP,
            [SAMPLER_CUBE, INT_SAMPLER_CUBE, UNSIGNED_INT_SAMPLER_CUBE, SAMPLER_CUBE_SHADOW]),
        (TEXTURE_RECTANGLE, [SAMPLER_2D_RECT, INT_SAMPLER_2D_RECT,
            UNSIGNED_INT_SAMPLER_2D_RECT, SAMPLER_2D_RECT_SHADOW]),
        (TEXTURE_1D_ARRAY, [SAMPLER_1D_ARRAY, INT_SAMPLER_1D_ARRAY,
            UNSIGNED_INT_SAMPLER_1D_ARRAY, SAMPLER_1D_ARRAY_SHADOW]),
        (TEXTURE_2D_ARRAY, [SAMPLER_2D_ARRAY, INT_SAMPLER_2D_ARRAY,
            UNSIGNED_INT_SAMPLER_2D_ARRAY, SAMPLER_2D_ARRAY_SHADOW]),
        (TEXTURE_CUBE_MAP_ARRAY, [SAMPLER_CUBE_MAP_ARRAY, INT_SAMPLER_CUBE_MAP_ARRAY,
            UNSIGNED_INT_SAMPLER_CUBE_MAP_ARRAY, SAMPLER_CUBE_MAP_ARRAY_SHADOW]),
        (TEXTURE_BUFFER, [SAMPLER_BUFFER, INT_SAMPLER_BUFFER, UNSIGNED_INT_SAMPLER_BUFFER, NONE]),
        (TEXTURE_2D_MULTISAMPLE, [SAMPLER_2D_MULTISAMPLE, INT_SAMPLER_2D_MULTISAMPLE,
            UNSIGNED_INT_SAMPLER_2D_MULTISAMPLE, NONE]),
        (TEXTURE_2D_MULTISAMPLE_ARRAY, [SAMPLER_2D_MULTISAMPLE_ARRAY,
            INT_SAMPLER_2D_MULTISAMPLE_ARRAY, UNSIGNED_INT_SAMPLER_2D_MULTISAMPLE_ARRAY, NONE]),
    ]
};

/// A use of a texture unit by a program.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sampler {
    pub unit: u32,
    pub target: u32,
    /// `GL_FLOAT`, `GL_INT` or `GL_UNSIGNED_INT`.
    pub sampled_type: u32,
}

impl Sampler {
    /// Unit 0 of a uniform's type, if that is a sampler.
    pub fn of_type(ty: u32) -> Option<Self> {
        SAMPLERS.iter().find_map(|&(target, types)| {
            let kind = types.iter().position(|&own| own == ty)?;
            let sampled_type = [gl::FLOAT, gl::INT, gl::UNSIGNED_INT, gl::FLOAT][kind];
            Some(Sampler { unit: 0, target, sampled_type })
        })
    }
}

/// The texture that a target or a face means on the active unit, if the context has that target.
pub fn bound_to(features: &Features, target: u32) -> Option<u32> {
    let (binding, exists) = match target {
        gl::TEXTURE_1D => (gl::TEXTURE_BINDING_1D, !features.is_es),
        gl::TEXTURE_2D => (gl::TEXTURE_BINDING_2D, true),
        gl::TEXTURE_3D => (gl::TEXTURE_BINDING_3D, features.texture_3d),
        gl::TEXTURE_CUBE_MAP => (gl::TEXTURE_BINDING_CUBE_MAP, true),
        _ if FACES.contains(&target) => (gl::TEXTURE_BINDING_CUBE_MAP, true),
        gl::TEXTURE_RECTANGLE => (gl::TEXTURE_BINDING_RECTANGLE, features.rectangles),
        gl::TEXTURE_1D_ARRAY => {
            (gl::TEXTURE_BINDING_1D_ARRAY, features.texture_arrays && !features.is_es)
        }
        gl::TEXTURE_2D_ARRAY => (gl::TEXTURE_BINDING_2D_ARRAY, features.texture_arrays),
        gl::TEXTURE_CUBE_MAP_ARRAY => (gl::TEXTURE_BINDING_CUBE_MAP_ARRAY, features.cube_arrays),
        gl::TEXTURE_BUFFER => (gl::TEXTURE_BINDING_BUFFER, features.buffer_textures),
        gl::TEXTURE_2D_MULTISAMPLE => {
            (gl::TEXTURE_BINDING_2D_MULTISAMPLE, features.multisample_textures)
        }
        gl::TEXTURE_2D_MULTISAMPLE_ARRAY => {
            (gl::TEXTURE_BINDING_2D_MULTISAMPLE_ARRAY, features.multisample_arrays)
        }
        gl::TEXTURE_EXTERNAL_OES => (gl::TEXTURE_BINDING_EXTERNAL_OES, features.external_textures),
        _ => return None,
    };
    exists.then(|| gl::integer(binding))
}

/// Until the result is dropped.
pub fn on_unit(unit: u32) -> Undo<impl FnMut()> {
    let before = Some(gl::integer(gl::ACTIVE_TEXTURE)).filter(|&own| own != gl::TEXTURE0 + unit);
    if before.is_some() {
        gl::ActiveTexture(gl::TEXTURE0 + unit);
    }
    Undo(move || {
        if let Some(before) = before {
            gl::ActiveTexture(before);
        }
    })
}

/// How many levels a target may have.
pub fn level_limit(target: u32) -> u32 {
    let longest_side = match target {
        gl::TEXTURE_RECTANGLE => return 1,
        gl::TEXTURE_3D => gl::MAX_3D_TEXTURE_SIZE,
        gl::TEXTURE_CUBE_MAP | gl::TEXTURE_CUBE_MAP_ARRAY => gl::MAX_CUBE_MAP_TEXTURE_SIZE,
        _ => gl::MAX_TEXTURE_SIZE,
    };
    gl::integer(longest_side).max(1).ilog2() + 1
}

/// The base level and the last. Those of an immutable texture are held to the levels that it has.
fn level_bounds(features: &Features, target: u32) -> [u32; 2] {
    let ask = |name: u32| ask::TexParameteriv(target, name)[0];
    let [base, last] = [gl::TEXTURE_BASE_LEVEL, gl::TEXTURE_MAX_LEVEL].map(ask);
    if !features.immutable_textures || ask(gl::TEXTURE_IMMUTABLE_FORMAT) == 0 {
        return [base, last];
    }
    let count = if features.immutable_levels {
        ask(gl::TEXTURE_IMMUTABLE_LEVELS)
    } else {
        let face = if target == gl::TEXTURE_CUBE_MAP { *FACES.start() } else { target };
        let exists = |&level: &u32| ask::TexLevelParameteriv(face, level, gl::TEXTURE_WIDTH)[0] > 0;
        (0..level_limit(target)).take_while(exists).count() as u32
    };
    let top = count.max(1) - 1;
    [base.min(top), last.clamp(base.min(top), top)]
}

fn asked_shape(features: &Features, face: u32, level: u32) -> Option<([u32; 3], Format)> {
    let ask = |name: u32| ask::TexLevelParameteriv(face, level, name)[0];
    let ask_if = |exists: bool, name: u32| if exists { ask(name) } else { 0 };
    let size = [gl::TEXTURE_WIDTH, gl::TEXTURE_HEIGHT, gl::TEXTURE_DEPTH].map(ask);
    if size.contains(&0) {
        return None;
    }
    let types = [
        (features.level_types, gl::TEXTURE_RED_TYPE),
        (features.level_types, gl::TEXTURE_ALPHA_TYPE),
        (features.level_types, gl::TEXTURE_DEPTH_TYPE),
        (features.level_types && features.legacy, gl::TEXTURE_LUMINANCE_TYPE),
        (features.level_types && features.legacy, gl::TEXTURE_INTENSITY_TYPE),
    ];
    let mut types = types.into_iter().map(|(exists, name)| ask_if(exists, name));
    let internal = ask(gl::TEXTURE_INTERNAL_FORMAT);
    let sizes = [
        gl::TEXTURE_RED_SIZE,
        gl::TEXTURE_GREEN_SIZE,
        gl::TEXTURE_BLUE_SIZE,
        gl::TEXTURE_ALPHA_SIZE,
    ];
    let format = Format {
        internal,
        color_bits: sizes.map(ask),
        luminance_bits: ask_if(features.legacy, gl::TEXTURE_LUMINANCE_SIZE),
        intensity_bits: ask_if(features.legacy, gl::TEXTURE_INTENSITY_SIZE),
        depth_bits: ask(gl::TEXTURE_DEPTH_SIZE),
        stencil_bits: ask_if(features.stencil_bits, gl::TEXTURE_STENCIL_SIZE),
        component_type: types.find(|&ty| ty != gl::NONE).unwrap_or(gl::UNSIGNED_NORMALIZED),
        is_srgb: format::is_srgb(internal),
    };
    Some((size, format))
}

/// One level of the bound texture, with desktop GL's own function.
fn read_directly(
    features: &Features,
    key: LevelKey,
    size: [u32; 3],
    format: &Format,
) -> Result<(Packing, Vec<u8>), &'static str> {
    const DEPTH_AND_STENCIL: Packing = Packing {
        format: gl::DEPTH_STENCIL,
        ty: gl::UNSIGNED_INT_24_8,
        bytes: 4,
        ..format::STENCIL
    };
    let is_cube = key.target == gl::TEXTURE_CUBE_MAP;
    let faces = if is_cube { FACES } else { key.target..=key.target };
    let border = || ask::TexLevelParameteriv(*faces.start(), key.level, gl::TEXTURE_BORDER)[0];
    if features.legacy && border() != 0 {
        return Err("textures with a border are not supported");
    }
    if !pixels::can_be_plain(features) {
        return Err("a deleted buffer is bound for reading pixels");
    }
    let packing = match (format.depth_bits, format.stencil_bits) {
        (0, 0) => format::packing(format),
        (0, _) => format::STENCIL,
        (_, 1..) if key.is_stencil => DEPTH_AND_STENCIL,
        _ => format::DEPTH,
    };
    let length = size.iter().map(|&side| side as usize).product::<usize>() * packing.bytes;
    let mut bytes: Vec<u8> = memory::zeroed(length).ok_or("it is too large")?;
    let _plain = pixels::plainly(features);
    for (face, part) in faces.zip(bytes.chunks_mut(if is_cube { length / 6 } else { length })) {
        // SAFETY: GL has just given this size for this very face and level, rows have no padding,
        // and no buffer is bound for pixels.
        unsafe { gl::GetTexImage(face, key.level, packing.format, packing.ty, part.as_mut_ptr()) };
    }
    if gl::take_error().is_some() {
        return Err("the driver refuses to read it");
    }
    if packing == DEPTH_AND_STENCIL {
        // The stencil is the low byte.
        return Ok((format::STENCIL, bytes.into_iter().step_by(4).collect()));
    }
    Ok((packing, bytes))
}

impl Access<'_> {
    /// The size and the format of one face of the bound texture. `None` if it lacks the level.
    pub fn face_shape(&self, name: u32, face: u32, level: u32) -> Option<([u32; 3], Format)> {
        if self.features.level_queries {
            return asked_shape(self.features, face, level);
        }
        let shape = self.group.textures.shape(name, Some(face), level)?;
        let format = format::of_internal(shape.internal_format, shape.pixel_type);
        (!shape.size.contains(&0)).then_some((shape.size, format))
    }

    /// A cube map has a level only where all its faces agree.
    fn level_shape(&self, name: u32, key: LevelKey) -> Option<([u32; 3], Format)> {
        if key.target != gl::TEXTURE_CUBE_MAP {
            return self.face_shape(name, key.target, key.level);
        }
        let mut shapes = FACES.map(|face| self.face_shape(name, face, key.level));
        let first @ ([width, height, _], format) = shapes.next()??;
        shapes.all(|other| other == Some(first)).then_some(([width, height, 6], format))
    }

    fn read_level(&mut self, name: u32, key: LevelKey, is_trusted: bool) -> KeptLevel {
        let Some((size, format)) = self.level_shape(name, key) else {
            return KeptLevel { level: None, sent: None, bytes: None };
        };
        let read = match self.features.is_es {
            true => self.read_through_shader(name, key, size, &format),
            false => read_directly(self.features, key, size, &format),
        };
        let level = |stored: u32, data: Data| {
            Some(Level { size, format, texels: Texels { format: stored, data } })
        };
        let (packing, bytes) = match read {
            Ok(read) => read,
            Err(why) => {
                let level = level(gl::NONE, Data::unreadable(why));
                return KeptLevel { level, sent: None, bytes: None };
            }
        };
        let before = self.group.textures.levels.get_mut(&name).and_then(|own| own.remove(&key));
        let same = before.filter(|before| before.bytes.as_ref() == Some(&bytes));
        let sent = same.and_then(|same| same.sent).unwrap_or_else(|| self.link.blob(&bytes));
        KeptLevel {
            level: level(packing.stored, Data::Blob(sent.number)),
            sent: Some(sent),
            bytes: (!is_trusted).then_some(bytes),
        }
    }

    fn level(&mut self, name: u32, key: LevelKey) -> Option<Level> {
        let textures = &self.group.textures;
        let is_trusted = textures.is_trusted(name, self.context.serial);
        let kept = textures.levels.get(&name).and_then(|levels| levels.get(&key));
        // One that has its bytes was read by a context that may have another texture of this name.
        if let Some(kept) = kept.filter(|kept| is_trusted && kept.bytes.is_none()) {
            return kept.level.clone();
        }
        let read = self.read_level(name, key, is_trusted);
        let level = read.level.clone();
        self.group.textures.levels.entry(name).or_default().insert(key, read);
        level
    }

    fn levels(&mut self, name: u32, sampler: Sampler) -> Contents {
        let Sampler { target, sampled_type, .. } = sampler;
        let features = self.features;
        if !features.texture_levels {
            return Contents::Unreadable("GLES 2 has no way to read a texture".to_owned());
        }
        let is_stencil = features.stencil_sampling
            && ask::TexParameteriv(target, gl::DEPTH_STENCIL_TEXTURE_MODE)[0] == gl::STENCIL_INDEX;
        let [base, last] = level_bounds(features, target);
        let numbers = base..level_limit(target).min(last.max(base).saturating_add(1));
        let key = |level: u32| LevelKey { level, target, is_stencil, sampled_type };
        let levels: Vec<Level> = numbers.map_while(|level| self.level(name, key(level))).collect();
        if levels.is_empty() && !features.level_queries && self.group.textures.is_exposed(name) {
            return Contents::Unreadable("GLES 3.0 does not tell the size of an image".to_owned());
        }
        let format = levels.first().map(|level| level.format).unwrap_or_default();
        match sampling::read(features, target, &format) {
            Some(parameters) => Contents::Levels(Levels { base, last, levels, parameters }),
            None => Contents::Unreadable("its sampler was deleted while it was bound".to_owned()),
        }
    }

    fn texture_buffer(&mut self, texture: u32) -> Option<Contents> {
        let ask = |name: u32| ask::TexLevelParameteriv(gl::TEXTURE_BUFFER, 0, name)[0];
        let [name, internal_format] = match self.features.buffer_texture_queries {
            true => [gl::TEXTURE_BUFFER_DATA_STORE_BINDING, gl::TEXTURE_INTERNAL_FORMAT].map(ask),
            false => [gl::TEXTURE_BUFFER_DATA_STORE_BINDING, gl::TEXTURE_BUFFER_FORMAT_ARB]
                .map(gl::integer),
        };
        if name == 0 {
            return None;
        }
        let has_range = self.features.buffer_texture_queries && self.features.buffer_texture_ranges;
        let [start, size] = match has_range {
            true => [gl::TEXTURE_BUFFER_OFFSET, gl::TEXTURE_BUFFER_SIZE].map(ask),
            false => [0, u32::MAX],
        };
        let data = self.buffer(Held { name, holder: Holder::Texture(texture) });
        Some(Contents::Buffer(TextureBuffer {
            internal_format,
            range: Range { data, start, size },
        }))
    }

    /// `None` if nothing is there.
    pub fn texture(&mut self, sampler: Sampler) -> Option<Texture> {
        let Sampler { unit, target, .. } = sampler;
        let _unit = on_unit(unit);
        let name = bound_to(self.features, target)?;
        let contents = match target {
            gl::TEXTURE_BUFFER => self.texture_buffer(name)?,
            gl::TEXTURE_2D_MULTISAMPLE => {
                let key = ImageKey::Texture { name, level: 0, layer: 0 };
                let known = |aspect: Aspect| self.group.images.known(key, aspect);
                Contents::Multisample(
                    known(Aspect::Color).or(known(Aspect::Depth)).map(|own| own.id),
                )
            }
            gl::TEXTURE_2D_MULTISAMPLE_ARRAY => Contents::Multisample(None),
            _ => self.levels(name, sampler),
        };
        Some(Texture { unit, target, contents })
    }
}
