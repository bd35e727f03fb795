//! Textures from PNG and JPEG files.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use image::{ColorType, DynamicImage, ImageReader, imageops};

use super::{Files, mesh};
use crate::model::{
    AttributeArray, Blob, Component, Conversion, Dimension, Filter, Level, Sampler, Sampling,
    Scalar, TexelFormat, Texture, Type, Wrap,
};
use crate::{Error, Result};

#[derive(Clone, Debug)]
pub struct Loading {
    pub filter: Filter,
    pub wrap: Wrap,
    pub srgb: bool,
    /// Puts the image's top row at t = 1, as most GL programs do.
    pub flip: bool,
}

impl Default for Loading {
    fn default() -> Self {
        Loading { filter: Filter::Linear, wrap: Wrap::Repeat, srgb: false, flip: true }
    }
}

fn decode(path: &Path, files: &Files) -> Result<DynamicImage> {
    let reader = ImageReader::new(Cursor::new(files.bytes(path)?))
        .with_guessed_format()
        .map_err(Error::at(path))?;
    reader.decode().map_err(|why| {
        Error::input(format!("{}: not a whole PNG or JPEG image: {why}", path.display()))
    })
}

/// Several files are the layers of an array, or the faces of a cube.
pub fn load(paths: &[PathBuf], loading: &Loading, files: &Files) -> Result<Texture> {
    let mut layers = paths.iter().map(|path| decode(path, files)).collect::<Result<Vec<_>>>()?;
    let Some((width, height)) = layers.first().map(|first| (first.width(), first.height())) else {
        return Err(Error::input("a texture needs a file"));
    };
    if layers.iter().any(|layer| (layer.width(), layer.height()) != (width, height)) {
        return Err(Error::input("the images of one texture must have one size"));
    }
    if loading.flip {
        layers = layers.iter().map(DynamicImage::flipv).collect();
    }
    // Images with more than 8 bits to a channel become floats, so that they lose nothing.
    let is_deep = layers.iter().any(|layer| {
        !matches!(
            layer.color(),
            ColorType::L8 | ColorType::La8 | ColorType::Rgb8 | ColorType::Rgba8
        )
    });
    let format = match (is_deep, loading.srgb) {
        (true, _) => TexelFormat::Rgba32F,
        (false, true) => TexelFormat::Srgb8Alpha8,
        (false, false) => TexelFormat::Rgba8,
    };
    let mut levels = Vec::new();
    let last_level = if loading.filter.uses_levels() { width.max(height).ilog2() } else { 0 };
    for level in 0..=last_level {
        let size = [(width >> level).max(1), (height >> level).max(1), layers.len() as u32];
        if level > 0 {
            layers = layers
                .iter()
                .map(|layer| layer.resize_exact(size[0], size[1], imageops::FilterType::Triangle))
                .collect();
        }
        let bytes = |layer: &DynamicImage| {
            if is_deep {
                Blob::of(&layer.to_rgba32f()).to_vec()
            } else {
                layer.to_rgba8().into_raw()
            }
        };
        levels.push(Level {
            size,
            data: layers.iter().map(bytes).collect::<Vec<_>>().concat().into(),
        });
    }
    let mag_filter = if loading.filter.blends_texels() { Filter::Linear } else { Filter::Nearest };
    let sampling = Sampling {
        min_filter: loading.filter,
        mag_filter,
        wrap: [loading.wrap; 3],
        seamless: true,
        ..Sampling::default()
    };
    Ok(Texture { unit: 0, dimension: Dimension::D2, format, levels, sampling })
}

/// The images as the kind of texture that a sampler reads.
pub fn for_sampler(images: &Texture, sampler: Sampler, name: &str) -> Result<Texture> {
    let [width, height, layers] = images.levels[0].size;
    let needs = match sampler.dimension {
        _ if sampler.scalar != Scalar::Float || sampler.shadow => {
            Some("other data than an image holds")
        }
        Dimension::D1 | Dimension::Buffer if height > 1 || layers > 1 => {
            Some("one image, one pixel high")
        }
        Dimension::D2 | Dimension::Rectangle if layers > 1 => Some("one image"),
        Dimension::D1Array | Dimension::D3 if images.levels.len() > 1 => {
            Some("a filter without mipmaps")
        }
        Dimension::Cube if layers != 6 || width != height => {
            Some("six square images: +x, -x, +y, -y, +z, -z")
        }
        Dimension::CubeArray if !layers.is_multiple_of(6) || width != height => {
            Some("six square images for each cube")
        }
        _ => None,
    };
    if let Some(needs) = needs {
        return Err(Error::input(format!(
            "`{name}` is a `{}`, which needs {needs}",
            Type::Sampler(sampler)
        )));
    }
    let mut texture = Texture { dimension: sampler.dimension, ..images.clone() };
    if sampler.dimension == Dimension::Rectangle {
        // A rectangle texture has no mipmaps and cannot repeat.
        texture.levels.truncate(1);
        texture.sampling.wrap = [Wrap::ClampToEdge; 3];
        texture.sampling.min_filter = texture.sampling.mag_filter;
    }
    Ok(texture)
}

/// The elements of an array as RGBA texels, filled from (0, 0, 0, 1): the contents of a buffer
/// texture.
pub fn rgba_texels(array: &AttributeArray) -> (TexelFormat, Blob) {
    let (format, component) = match (array.conversion, array.component) {
        (Conversion::Integer, Component::I8 | Component::I16 | Component::I32) => {
            (TexelFormat::Rgba32I, Component::I32)
        }
        (Conversion::Integer, _) => (TexelFormat::Rgba32U, Component::U32),
        _ => (TexelFormat::Rgba32F, Component::F32),
    };
    if (array.size, array.component) == (4, component) {
        return (format, array.data[..array.count() * 16].to_vec().into());
    }
    let numbers = mesh::numbers(array, 1);
    let texels = numbers
        .chunks(array.size.into())
        .flat_map(|given| given.iter().chain(&[0.0, 0.0, 0.0, 1.0][given.len()..]));
    (format, mesh::pack(&texels.copied().collect::<Vec<f64>>(), component))
}
