//! Textures, with their sampler state. Texels are read as RGBA in one of the trace's formats.

use crate::context::Features;
use crate::gl::{self, gl};
use crate::wire::{SAMPLER_STATE, tag};
use crate::{Object, Shim};

const TEXTURE0: u32 = 0x84C0;
const CUBE: u32 = 0x8513;
const FIRST_FACE: u32 = 0x8515;
const BUFFER: u32 = 0x8C2A;
const RECTANGLE: u32 = 0x84F5;
const READ_FRAMEBUFFER: u32 = 0x8CA8;
const PIXEL_PACK_BUFFER: u32 = 0x88EB;
const RGBA8: u32 = 0x8058;
const SRGB8_ALPHA8: u32 = 0x8C43;
const DEPTH: u32 = 0x8CAC;
const RED: u32 = 0x1903;
const ALPHA: u32 = 0x1906;

/// Each target, the name for `glGet` of what is bound to it, and its sampler types.
const TARGETS: [(u32, u32, &[u32]); 11] = [
    (0xDE0, 0x8068, &[0x8B5D, 0x8B61, 0x8DC9, 0x8DD1]),
    (0xDE1, 0x8069, &[0x8B5E, 0x8B62, 0x8DCA, 0x8DD2]),
    (0x806F, 0x806A, &[0x8B5F, 0x8DCB, 0x8DD3]),
    (CUBE, 0x8514, &[0x8B60, 0x8DC5, 0x8DCC, 0x8DD4]),
    (RECTANGLE, 0x84F6, &[0x8B63, 0x8B64, 0x8DCD, 0x8DD5]),
    (0x8C18, 0x8C1C, &[0x8DC0, 0x8DC3, 0x8DCE, 0x8DD6]),
    (0x8C1A, 0x8C1D, &[0x8DC1, 0x8DC4, 0x8DCF, 0x8DD7]),
    (0x9009, 0x900A, &[0x900C, 0x900D, 0x900E, 0x900F]),
    (BUFFER, 0x8C2C, &[0x8DC2, 0x8DD0, 0x8DD8]),
    (0x9100, 0x9104, &[0x9108, 0x9109, 0x910A]),
    (0x9102, 0x9105, &[0x910B, 0x910C, 0x910D]),
];

pub fn target_of(sampler_type: u32) -> Option<u32> {
    TARGETS.iter().find(|(.., types)| types.contains(&sampler_type)).map(|(target, ..)| *target)
}

pub fn binding(target: u32) -> Option<u32> {
    let target = if (FIRST_FACE..FIRST_FACE + 6).contains(&target) { CUBE } else { target };
    TARGETS.iter().find(|(own, ..)| *own == target).map(|(_, binding, _)| *binding)
}

/// A texture's contents as they were sent.
#[derive(Clone, Default)]
pub struct Images {
    /// 0 if they could not be read.
    format: u32,
    /// Three sides and a blob for each.
    levels: Vec<[u32; 4]>,
    /// Where a shader's red, green, blue and alpha come from, for formats that reading does not
    /// spread.
    spread: Option<[u32; 4]>,
}

fn of_level(target: u32, level: u32, name: u32) -> u32 {
    gl::answer(|value| {
        gl!(glGetTexLevelParameteriv(
            if target == CUBE { FIRST_FACE } else { target },
            level,
            name,
            value
        ))
    })
}

/// The trace's format that holds the texels exactly, then the format and the type to read them
/// with, and their size.
fn format_of(features: &Features, target: u32, level: u32) -> (u32, u32, u32, usize) {
    let ask = |name: u32| of_level(target, level, name);
    let is_typed = features.since(30, 31);
    let kind = if is_typed {
        [0x8C10, 0x8C13].into_iter().map(ask).find(|&kind| kind != 0).unwrap_or(0x8C17)
    } else {
        0x8C17
    };
    let luminance = if features.has_legacy { ask(0x8060).max(ask(0x8061)) } else { 0 };
    let is_srgb = matches!(ask(0x1003), 0x8C40..=0x8C4F | 0x8E8D | 0x9275 | 0x9277 | 0x9279 | 0x93D0..=0x93DD);
    match kind {
        _ if ask(0x884A) != 0 => (DEPTH, 0x1902, 0x1406, 4),
        0x1404 => (0x8D82, 0x8D99, 0x1404, 16),
        0x1405 => (0x8D70, 0x8D99, 0x1405, 16),
        _ if is_srgb => (SRGB8_ALPHA8, 0x1908, 0x1401, 4),
        0x8C17
            if features.is_es
                || [ask(0x805C), ask(0x805F), luminance]
                    .iter()
                    .all(|bits| matches!(bits, 0 | 4 | 8)) =>
        {
            (RGBA8, 0x1908, 0x1401, 4)
        }
        _ => (0x8814, 0x1908, 0x1406, 16),
    }
}

/// Runs `read` with pixels packed tightly into the shim's own memory.
fn packing<T>(features: &Features, read: impl FnOnce() -> T) -> T {
    let names: &[u32] = if features.is_es {
        &[0xD05, 0xD02, 0xD03, 0xD04]
    } else {
        &[0xD05, 0xD02, 0xD03, 0xD04, 0xD00, 0x806B, 0x806C]
    };
    let (before, buffer): (Vec<u32>, u32) =
        (names.iter().map(|&name| gl::integer(name)).collect(), gl::integer(0x88ED));
    let set = |values: &[u32], buffer: u32| {
        for (&name, &value) in names.iter().zip(values) {
            gl!(glPixelStorei(name, value));
        }
        gl!(glBindBuffer(PIXEL_PACK_BUFFER, buffer));
    };
    set(&[1, 0, 0, 0, 0, 0, 0], 0);
    let result = read();
    set(&before, buffer);
    result
}

/// GLES reads a texture only as the attachment of a framebuffer. Returns whether that worked.
fn read_attached(
    texture: u32,
    target: u32,
    level: u32,
    layer: u32,
    [width, height]: [u32; 2],
    (format, ty): (u32, u32),
    bytes: &mut [u8],
) -> bool {
    let (before, framebuffer, point) = (
        gl::integer(0x8CAA),
        gl::answer(|name| gl!(glGenFramebuffers(1, name))),
        if format == 0x1902 { 0x8D00u32 } else { 0x8CE0 },
    );
    gl!(glBindFramebuffer(READ_FRAMEBUFFER, framebuffer));
    match target {
        0xDE1 | CUBE => gl!(glFramebufferTexture2D(
            READ_FRAMEBUFFER,
            point,
            if target == CUBE { FIRST_FACE + layer } else { target },
            texture,
            level
        )),
        _ => gl!(glFramebufferTextureLayer(READ_FRAMEBUFFER, point, texture, level, layer)),
    };
    let is_complete = gl!(glCheckFramebufferStatus(READ_FRAMEBUFFER)) as u32 == 0x8CD5;
    if is_complete {
        gl!(glReadPixels(0, 0, width, height, format, ty, bytes.as_mut_ptr()));
    }
    gl!(glBindFramebuffer(READ_FRAMEBUFFER, before));
    gl!(glDeleteFramebuffers(1, &raw const framebuffer));
    is_complete
}

/// GLES gives depth only in the kind of number that the texture holds.
fn read_depth(
    texture: u32,
    target: u32,
    level: u32,
    layer: u32,
    sides: [u32; 2],
    bytes: &mut [u8],
) -> bool {
    let (ty, size, full) = match (of_level(target, level, 0x8C16), of_level(target, level, 0x884A))
    {
        (0x1406, _) => {
            return read_attached(texture, target, level, layer, sides, (0x1902, 0x1406), bytes);
        }
        (_, 16) => (0x1403, 2, 65535.0),
        _ => (0x1405, 4, f64::from(u32::MAX)),
    };
    let mut whole = vec![0; bytes.len() / 4 * size];
    let is_read = read_attached(texture, target, level, layer, sides, (0x1902, ty), &mut whole);
    for (float, depth) in bytes.chunks_mut(4).zip(whole.chunks(size)) {
        float.copy_from_slice(
            &((depth.iter().rev().fold(0.0, |sum, &byte| sum * 256.0 + f64::from(byte)) / full)
                as f32)
                .to_ne_bytes(),
        );
    }
    is_read
}

/// Whether the program asks for an sRGB texture's texels as they are stored.
fn skips_decoding(features: &Features, target: u32) -> bool {
    const DECODE: u32 = 0x8A48;
    const SKIP: u32 = 0x8A4A;
    let setting = || match if features.since(33, 30) { gl::integer(0x8919) } else { 0 } {
        0 => gl::answer(|value| gl!(glGetTexParameteriv(target, DECODE, value))),
        sampler => gl::answer(|value| gl!(glGetSamplerParameteriv(sampler, DECODE, value))),
    };
    features.has("GL_EXT_texture_sRGB_decode") && setting() == SKIP
}

impl Shim {
    fn read_images(&mut self, features: &Features, object: Object, target: u32) -> Option<Images> {
        if (features.is_es && !features.since(0, 31)) || matches!(target, 0x9100 | 0x9102) {
            return None;
        }
        let sides = |level: u32| [0x1000, 0x1001, 0x8071].map(|side| of_level(target, level, side));
        let levels = if target == RECTANGLE {
            1
        } else {
            gl::integer(if target == 0x806F { 0x8073 } else { 0xD33 }).max(1).ilog2() + 1
        };
        let present: Vec<u32> = (0..levels).filter(|&level| sides(level)[0] != 0).collect();
        let Some((&first, &last)) = present.first().zip(present.last()) else {
            return Some(Images { format: RGBA8, ..Images::default() });
        };
        let (own, format, ty, texel) = format_of(features, target, first);
        let mut images = Images { format: own, ..Images::default() };
        for level in 0..=last {
            let [width, height, depth] = sides(level);
            let layers = if target == CUBE { 6 } else { depth };
            let mut bytes = vec![0; width as usize * height as usize * layers as usize * texel];
            let each = if features.is_es || target == CUBE {
                width as usize * height as usize * texel
            } else {
                bytes.len()
            };
            for (layer, part) in (0..).zip(bytes.chunks_mut(each.max(1))) {
                let face = if target == CUBE { FIRST_FACE + layer } else { target };
                let is_read = match self
                    .copies
                    .get(&(object, face, level))
                    .filter(|(_, copy)| copy.len() == part.len())
                {
                    _ if !features.is_es => {
                        gl!(glGetTexImage(face, level, format, ty, part.as_mut_ptr()));
                        true
                    }
                    Some((_, copy)) => {
                        part.copy_from_slice(copy);
                        true
                    }
                    None if own == DEPTH => {
                        features.has("GL_NV_read_depth")
                            && read_depth(object.1, target, level, layer, [width, height], part)
                    }
                    None => read_attached(
                        object.1,
                        target,
                        level,
                        layer,
                        [width, height],
                        (format, ty),
                        part,
                    ),
                };
                if !is_read || !gl::take_errors().is_empty() {
                    // Mip levels that GL made of a copied image are out of reach, and the base
                    // level has to do.
                    return Some(images)
                        .filter(|images| level > first && images.format == RGBA8)
                        .map(|images| Images { format: 0, ..images });
                }
            }
            images.levels.push([width, height, layers, self.link.blob(&bytes)]);
        }
        let has = |name: u32| features.has_legacy && of_level(target, first, name) != 0;
        images.spread = if has(0x8061) {
            Some([RED; 4])
        } else {
            has(0x8060).then_some([RED, RED, RED, ALPHA])
        };
        Some(images)
    }

    fn sampler_state(features: &Features, target: u32, images: &Images) -> Vec<u32> {
        let sampler = if features.since(33, 30) { gl::integer(0x8919) } else { 0 };
        let mut words = Vec::new();
        for (at, name) in SAMPLER_STATE.into_iter().enumerate() {
            let (mut value, is_float) = ([0u32; 4], matches!(at, 5..=7 | 16));
            match (at, sampler != 0 && !(10..16).contains(&at), is_float) {
                (7, ..) if features.is_es => 0,
                (12..16, ..) if !features.since(33, 30) => {
                    std::mem::replace(&mut value[0], RED + at as u32 - 12) as usize
                }
                (16, ..) if features.is_es && !features.since(0, 32) => 0,
                (_, true, true) => gl!(glGetSamplerParameterfv(sampler, name, value.as_mut_ptr())),
                (_, true, false) => gl!(glGetSamplerParameteriv(sampler, name, value.as_mut_ptr())),
                (_, false, true) => gl!(glGetTexParameterfv(target, name, value.as_mut_ptr())),
                (_, false, false) => gl!(glGetTexParameteriv(target, name, value.as_mut_ptr())),
            };
            words.extend(&value[..if at == 16 { 4 } else { 1 }]);
        }
        let depth_mode = match () {
            () if images.format != DEPTH => None,
            () if features.has_legacy => {
                Some(gl::answer(|mode| gl!(glGetTexParameteriv(target, 0x884Bu32, mode))))
            }
            // The depth textures of GLES 2, which have no size in their format, read as luminance.
            () => (features.is_es && of_level(target, 0, 0x1003) == 0x1902).then_some(0x1909),
        };
        let spread = match depth_mode {
            Some(0x1909) => Some([RED, RED, RED, 1]),
            Some(0x8049) => Some([RED; 4]),
            Some(ALPHA) => Some([0, 0, 0, RED]),
            _ => images.spread,
        };
        for source in words[12..16].iter_mut().filter(|source| **source >= RED) {
            *source = spread.map_or(*source, |spread| spread[(*source - RED) as usize % 4]);
        }
        words
    }

    pub fn describe_texture(&mut self, features: &Features, unit: u32, target: u32) {
        let before = gl::integer(0x84E0);
        gl!(glActiveTexture(TEXTURE0.wrapping_add(unit)));
        let object = self.object(binding(target).map_or(0, gl::integer));
        if target == BUFFER {
            let [buffer, format] = [0x8C2D, 0x1003].map(|name| of_level(target, 0, name));
            let [start, size] = [0x919D, 0x919E]
                .map(|name| if features.since(43, 32) { of_level(target, 0, name) } else { 0 });
            if buffer != 0 {
                let blob = self.buffer_blob(features, buffer);
                self.link.put(tag::BUFFER_TEXTURE, "", &[unit, format, blob, start, size]);
            }
        } else {
            // Every target has its own texture 0.
            let known = self
                .textures
                .get(&object)
                .filter(|_| object.1 != 0 && !self.volatile_textures.contains(&object))
                .cloned();
            let images = known.unwrap_or_else(|| {
                packing(features, || self.read_images(features, object, target)).unwrap_or_default()
            });
            let sampling = if matches!(target, 0x9100 | 0x9102) {
                vec![0; 20]
            } else {
                Self::sampler_state(features, target, &images)
            };
            let format = if images.format == SRGB8_ALPHA8 && skips_decoding(features, target) {
                RGBA8
            } else {
                images.format
            };
            self.link.put(
                tag::TEXTURE,
                "",
                &[&[unit, target, format], sampling.as_slice(), images.levels.as_flattened()]
                    .concat(),
            );
            self.textures.insert(object, images);
        }
        gl!(glActiveTexture(before));
    }
}
