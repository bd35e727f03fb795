//! How a texture is sampled, from its parameters and the format of its base level.
//!
//! The trace has only RGBA formats. What another format makes of its channels and of the border
//! colour is folded into the swizzle and the border here.

use vertrace::model::{Compare, Filter, Reduction, Sampling, Wrap};

use super::gl;
use super::wire::{Format, Levels, Setting};

const ZERO: u8 = 4;
const ONE: u8 = 5;

fn is_luminance(format: &Format) -> bool {
    format.luminance_bits > 0 || matches!(format.internal, gl::LUMINANCE | gl::LUMINANCE_ALPHA)
}

/// Where each channel of a lookup comes from before the texture's own swizzle.
fn format_swizzle(format: &Format, depth_mode: Option<u32>) -> [u8; 4] {
    match depth_mode {
        Some(gl::LUMINANCE) => [0, 0, 0, ONE],
        Some(gl::INTENSITY) => [0; 4],
        Some(gl::ALPHA) => [ZERO, ZERO, ZERO, 0],
        _ if format.intensity_bits > 0 => [0; 4],
        _ if is_luminance(format) => [0, 0, 0, 3],
        _ => [0, 1, 2, 3],
    }
}

/// The border is a texel of the texture's format: it lacks the channels that the format lacks, and
/// has its range.
fn border(format: &Format, given: [u32; 4]) -> [u32; 4] {
    let is_integer = matches!(format.component_type, gl::INT | gl::UNSIGNED_INT);
    let uses_red = is_luminance(format) || format.intensity_bits > 0 || format.depth_bits > 0;
    std::array::from_fn(|channel| {
        let bits = format.color_bits[channel];
        let real = f32::from_bits(given[channel]);
        match format.component_type {
            _ if bits == 0 && channel == 3 => {
                if is_integer {
                    1
                } else {
                    1f32.to_bits()
                }
            }
            _ if bits == 0 && !(channel == 0 && uses_red) => 0,
            gl::UNSIGNED_NORMALIZED => real.clamp(0.0, 1.0).to_bits(),
            gl::SIGNED_NORMALIZED => real.clamp(-1.0, 1.0).to_bits(),
            gl::UNSIGNED_INT if (1..32).contains(&bits) => given[channel].min((1 << bits) - 1),
            gl::INT if (1..32).contains(&bits) => {
                let most: i32 = (1 << (bits - 1)) - 1;
                given[channel].cast_signed().clamp(-most - 1, most).cast_unsigned()
            }
            _ => given[channel],
        }
    })
}

/// What the context adds to a texture's own parameters.
#[derive(Clone, Copy)]
pub struct Surroundings {
    pub is_es: bool,
    pub is_seamless: bool,
}

pub fn sampling(levels: &Levels, format: &Format, around: Surroundings) -> Sampling {
    let words = |name: u32| Setting::find(&levels.parameters, name);
    let word = |name: u32| words(name).map(|words| words[0]);
    let float = |name: u32, default: f32| word(name).map_or(default, f32::from_bits);
    let filter = |name: u32| word(name).and_then(Filter::from_code).unwrap_or(Filter::Nearest);
    let wrap = |name: u32| word(name).and_then(Wrap::from_code).unwrap_or(Wrap::ClampToEdge);
    // OES_depth_texture's unsized formats give luminance.
    let is_old_depth =
        around.is_es && matches!(format.internal, gl::DEPTH_COMPONENT | gl::DEPTH_STENCIL);
    let depth_mode = word(gl::DEPTH_TEXTURE_MODE).or(is_old_depth.then_some(gl::LUMINANCE));
    let sources = format_swizzle(format, depth_mode.filter(|_| format.depth_bits > 0));
    let source = |channel: usize| match word(gl::TEXTURE_SWIZZLE_R + channel as u32) {
        Some(gl::ZERO) => ZERO,
        Some(gl::ONE) => ONE,
        Some(own @ gl::RED..=gl::ALPHA) => sources[(own - gl::RED) as usize],
        _ => sources[channel],
    };
    let compares = format.depth_bits > 0 && word(gl::TEXTURE_COMPARE_MODE) != Some(gl::NONE);
    let most_bias = float(gl::MAX_TEXTURE_LOD_BIAS, 0.0).abs();
    let bias = float(gl::TEXTURE_LOD_BIAS, 0.0) + float(gl::TEXTURE_FILTER_CONTROL, 0.0);
    let reduction = word(gl::TEXTURE_REDUCTION_MODE_ARB).and_then(Reduction::from_code);
    Sampling {
        min_filter: filter(gl::TEXTURE_MIN_FILTER),
        mag_filter: filter(gl::TEXTURE_MAG_FILTER),
        wrap: [gl::TEXTURE_WRAP_S, gl::TEXTURE_WRAP_T, gl::TEXTURE_WRAP_R].map(wrap),
        border: border(format, words(gl::TEXTURE_BORDER_COLOR).unwrap_or_default()),
        min_lod: float(gl::TEXTURE_MIN_LOD, -1000.0),
        max_lod: float(gl::TEXTURE_MAX_LOD, 1000.0),
        lod_bias: bias.max(-most_bias).min(most_bias) + 0.0,
        base_level: levels.base,
        max_level: levels.last,
        compare: word(gl::TEXTURE_COMPARE_FUNC).filter(|_| compares).and_then(Compare::from_code),
        swizzle: std::array::from_fn(source),
        seamless: around.is_seamless
            || word(gl::TEXTURE_CUBE_MAP_SEAMLESS).is_some_and(|own| own != 0),
        reduction: reduction.unwrap_or(Reduction::WeightedAverage),
        depth_bits: if format.component_type == gl::FLOAT { 0 } else { format.depth_bits },
        skips_decoding: word(gl::TEXTURE_SRGB_DECODE_EXT) == Some(gl::SKIP_DECODE_EXT),
        srgb_table: None,
        anisotropy: float(gl::TEXTURE_MAX_ANISOTROPY, 1.0),
        image: None,
    }
}
