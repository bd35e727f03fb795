//! A draw's textures, from the levels and the buffers that the shim read.

use std::collections::HashMap;
use std::sync::LazyLock;

use vertrace::gl::{Gl, srgb_table};
use vertrace::model::{
    AttributeArray, Blob, Component, Conversion, Dimension, Level, Sampling, TexelFormat, Texture,
};
use vertrace::scene::rgba_texels;

use super::gl;
use super::images::Images;
use super::known::{Blobs, Lack};
use super::sampling::{Surroundings, sampling};
use super::wire::{self, Contents, Format, Levels, TextureBuffer};

/// The formats of buffer textures, each with one, two, three and four channels.
const BUFFER_FORMATS: [(Component, Conversion, [u32; 4]); 10] = [
    (Component::U8, Conversion::Normalized, [gl::R8, gl::RG8, gl::NONE, gl::RGBA8]),
    (Component::U16, Conversion::Normalized, [gl::R16, gl::RG16, gl::NONE, gl::RGBA16]),
    (Component::F16, Conversion::Float, [gl::R16F, gl::RG16F, gl::NONE, gl::RGBA16F]),
    (Component::F32, Conversion::Float, [gl::R32F, gl::RG32F, gl::RGB32F, gl::RGBA32F]),
    (Component::I8, Conversion::Integer, [gl::R8I, gl::RG8I, gl::NONE, gl::RGBA8I]),
    (Component::U8, Conversion::Integer, [gl::R8UI, gl::RG8UI, gl::NONE, gl::RGBA8UI]),
    (Component::I16, Conversion::Integer, [gl::R16I, gl::RG16I, gl::NONE, gl::RGBA16I]),
    (Component::U16, Conversion::Integer, [gl::R16UI, gl::RG16UI, gl::NONE, gl::RGBA16UI]),
    (Component::I32, Conversion::Integer, [gl::R32I, gl::RG32I, gl::RGB32I, gl::RGBA32I]),
    (Component::U32, Conversion::Integer, [gl::R32UI, gl::RG32UI, gl::RGB32UI, gl::RGBA32UI]),
];
/// How many converted buffers are kept for later draws.
const KEPT_BUFFERS: usize = 16;

/// How the program's driver decodes sRGB, if our own context has the same one.
pub fn srgb_table_of(renderer: &str) -> Option<Blob> {
    static OWN: LazyLock<Option<(String, Blob)>> = LazyLock::new(|| {
        let gl = Gl::headless().ok()?;
        Some((gl.renderer(), srgb_table(&gl).ok()?))
    });
    OWN.as_ref().filter(|(own, _)| own == renderer).map(|(_, table)| table.clone())
}

/// A texture with no levels stands for one whose texels are not known.
pub fn without_texels(listed: &wire::Texture, images: Images) -> Texture {
    let image = match listed.contents {
        Contents::Multisample(image) => image.map(|own| images.id(own)),
        _ => None,
    };
    Texture {
        unit: listed.unit,
        dimension: Dimension::from_code(listed.target).unwrap_or(Dimension::D2),
        format: TexelFormat::Rgba8,
        levels: Vec::new(),
        sampling: Sampling { image, ..Sampling::default() },
    }
}

fn level(level: &wire::Level, blobs: &Blobs) -> Result<Level, Lack> {
    let mut data = blobs.get(&level.texels.data)?;
    if level.texels.format == gl::STENCIL_INDEX8 {
        let texels: Vec<u32> = data.iter().flat_map(|&index| [index.into(), 0, 0, 1]).collect();
        data = Blob::of(&texels);
    }
    Ok(Level { size: level.size, data })
}

fn of_levels(
    blank: Texture,
    all: &Levels,
    blobs: &Blobs,
    around: Surroundings,
) -> Result<Option<Texture>, Lack> {
    let Some(base) = all.levels.first() else { return Ok(None) };
    let absent = Level { size: [0; 3], data: Vec::new().into() };
    let mut levels = vec![absent; all.base as usize];
    // A level in another format is as good as missing.
    for own in all.levels.iter().take_while(|own| own.format.internal == base.format.internal) {
        levels.push(level(own, blobs)?);
    }
    let stencil =
        Format { color_bits: [8, 0, 0, 0], component_type: gl::UNSIGNED_INT, ..Format::default() };
    let (format, sampled) = match TexelFormat::from_code(base.texels.format) {
        Some(TexelFormat::Rgba32U) | None if base.format.stencil_bits > 0 => {
            (TexelFormat::Rgba32U, stencil)
        }
        format => (format.unwrap_or(TexelFormat::Rgba8), base.format),
    };
    let texture = Texture { format, levels, sampling: sampling(all, &sampled, around), ..blank };
    match texture.is_consistent() {
        true => Ok(Some(texture)),
        false => Err(Lack::Unreadable("its levels are stored in different formats".to_owned())),
    }
}

/// Reads a connection's textures.
#[derive(Default)]
pub struct Textures {
    /// By the hash of the bytes, and their format.
    buffers: HashMap<(u128, u32), (TexelFormat, Level)>,
}

impl Textures {
    fn of_buffer(
        &mut self,
        blank: Texture,
        buffer: &TextureBuffer,
        blobs: &Blobs,
    ) -> Result<Texture, Lack> {
        let internal = buffer.internal_format;
        let found = BUFFER_FORMATS.iter().find_map(|&(component, conversion, codes)| {
            Some((component, conversion, codes.iter().position(|&code| code == internal)?))
        });
        let unsupported = || Lack::Unreadable(format!("the format {internal:#x} is not supported"));
        let (component, conversion, last) = found.ok_or_else(unsupported)?;
        let data = blobs.range(&buffer.range)?;
        if self.buffers.len() > KEPT_BUFFERS {
            self.buffers.clear();
        }
        let (format, level) = self.buffers.entry((data.hash(), internal)).or_insert_with(|| {
            let array = AttributeArray::packed(data, component, last as u8 + 1, conversion);
            let (format, data) = rgba_texels(&array);
            (format, Level { size: [array.count() as u32, 1, 1], data })
        });
        Ok(Texture { format: *format, levels: vec![level.clone()], ..blank })
    }

    /// `None` where the unit has no image. `blank` is the texture [`without_texels`].
    pub fn read(
        &mut self,
        blank: Texture,
        contents: &Contents,
        blobs: &Blobs,
        around: Surroundings,
    ) -> Result<Option<Texture>, Lack> {
        match contents {
            Contents::Levels(levels) => of_levels(blank, levels, blobs, around),
            Contents::Buffer(buffer) => self.of_buffer(blank, buffer, blobs).map(Some),
            Contents::Multisample(_) => Err(Lack::Unreadable("it has several samples".to_owned())),
            Contents::Unreadable(why) => Err(Lack::Unreadable(why.clone())),
        }
    }
}
