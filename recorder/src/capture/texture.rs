//! Textures, from the images and the sampler state that the shim read.

use vertrace::model::{
    AttributeArray, Compare, Component, Conversion, Dimension, Filter, Level, Sampling,
    TexelFormat, Texture, Wrap,
};
use vertrace::scene::inactive::unknown_texture;
use vertrace::scene::rgba_texels;
use vertrace::work::Skip;

use super::item::Item;
use super::known::Known;
use super::wire::{SAMPLER_STATE, tag};

const RED: u32 = 0x1903;

/// The formats of buffer textures, each with one, two, three and four channels.
const BUFFER_FORMATS: [(Component, Conversion, [u32; 4]); 10] = [
    (Component::U8, Conversion::Normalized, [0x8229, 0x822B, 0, 0x8058]),
    (Component::U16, Conversion::Normalized, [0x822A, 0x822C, 0, 0x805B]),
    (Component::F16, Conversion::Float, [0x822D, 0x822F, 0, 0x881A]),
    (Component::F32, Conversion::Float, [0x822E, 0x8230, 0x8815, 0x8814]),
    (Component::I8, Conversion::Integer, [0x8231, 0x8237, 0, 0x8D8E]),
    (Component::U8, Conversion::Integer, [0x8232, 0x8238, 0, 0x8D7C]),
    (Component::I16, Conversion::Integer, [0x8233, 0x8239, 0, 0x8D88]),
    (Component::U16, Conversion::Integer, [0x8234, 0x823A, 0, 0x8D76]),
    (Component::I32, Conversion::Integer, [0x8235, 0x823B, 0x8D83, 0x8D82]),
    (Component::U32, Conversion::Integer, [0x8236, 0x823C, 0x8D71, 0x8D70]),
];

fn of_buffer(
    known: &Known,
    [unit, internal, blob, start, size]: [u32; 5],
) -> Result<(Option<Texture>, bool), Skip> {
    let found = BUFFER_FORMATS.iter().find_map(|&(component, conversion, codes)| {
        Some((component, conversion, codes.iter().position(|&code| code == internal)?))
    });
    let Some((component, conversion, last)) = found else {
        return Ok((Some(unknown_texture(unit, Dimension::Buffer)), false));
    };
    let array = AttributeArray::packed(
        known.range(blob, start, if size == 0 { u32::MAX } else { size })?,
        component,
        last as u8 + 1,
        conversion,
    );
    let (format, data) = rgba_texels(&array);
    let levels = vec![Level { size: [array.count() as u32, 1, 1], data }];
    Ok((
        Some(Texture {
            unit,
            dimension: Dimension::Buffer,
            format,
            levels,
            sampling: Sampling::default(),
        }),
        true,
    ))
}

fn sampling(words: &[u32], format: TexelFormat, seamless: bool) -> Sampling {
    let [
        min,
        mag,
        s,
        t,
        r,
        min_lod,
        max_lod,
        lod_bias,
        mode,
        function,
        base_level,
        max_level,
        rest @ ..,
    ]: [u32; 20] = std::array::from_fn(|at| words[at]);
    let border = |at: usize| {
        if format.scalar().is_integer() {
            f32::from_bits(rest[4 + at]) as i64 as u32
        } else {
            rest[4 + at]
        }
    };
    Sampling {
        min_filter: Filter::from_code(min).unwrap_or(Filter::Nearest),
        mag_filter: Filter::from_code(mag).unwrap_or(Filter::Nearest),
        wrap: [s, t, r].map(|wrap| Wrap::from_code(wrap).unwrap_or(Wrap::ClampToEdge)),
        border: std::array::from_fn(border),
        min_lod: f32::from_bits(min_lod),
        max_lod: f32::from_bits(max_lod),
        lod_bias: f32::from_bits(lod_bias),
        base_level,
        max_level,
        compare: Compare::from_code(function).filter(|_| mode != 0),
        swizzle: std::array::from_fn(|at| {
            if rest[at] < RED { 4 + rest[at].min(1) as u8 } else { (rest[at] - RED).min(3) as u8 }
        }),
        seamless,
    }
}

/// The texture, unless the unit has none, and whether it is all there.
pub fn of_item(
    known: &Known,
    item: &Item,
    seamless: bool,
) -> Result<(Option<Texture>, bool), Skip> {
    if item.tag == tag::BUFFER_TEXTURE {
        return of_buffer(known, item.first());
    }
    let [unit, target, code] = item.first();
    let (state, levels) = item
        .words
        .get(3..)
        .and_then(|rest| rest.split_at_checked(SAMPLER_STATE.len() + 3))
        .ok_or_else(|| Skip::unsupported("a texture is described only in part"))?;
    let dimension = Dimension::from_code(target).unwrap_or(Dimension::D2);
    let format = TexelFormat::from_code(code);
    if levels.is_empty() {
        return Ok((format.is_none().then(|| unknown_texture(unit, dimension)), format.is_some()));
    }
    let level = |&[width, height, depth, blob]: &[u32; 4]| {
        Ok(Level { size: [width, height, depth], data: known.blob(blob)? })
    };
    let levels = levels.as_chunks().0.iter().map(level).collect::<Result<Vec<Level>, Skip>>()?;
    let mut sampling = sampling(state, format.unwrap_or(TexelFormat::Rgba8), seamless);
    if format.is_none() {
        // Only the first levels could be read. They are enough for a picture.
        sampling.max_level = levels.len() as u32 - 1;
    }
    Ok((
        Some(Texture {
            unit,
            dimension,
            format: format.unwrap_or(TexelFormat::Rgba8),
            levels,
            sampling,
        }),
        format.is_some(),
    ))
}
