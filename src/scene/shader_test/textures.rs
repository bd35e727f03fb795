//! The textures that piglit's runner can make, and their parameters.

use super::runner::Runner;
use super::words::{Outcome, Refusal, numbers};
use crate::model::{Blob, Compare, Dimension, Filter, Level, Sampling, TexelFormat, Texture, Wrap};

const RGBW: [[f32; 4]; 4] =
    [[1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0], [1.0; 4]];
const SIDE_LIMIT: u32 = 2048;

// Where a swizzle takes a channel from. A depth texture has its depth in red.
const RED: u8 = 0;
const ZERO: u8 = 4;
const ONE: u8 = 5;
const LUMINANCE: [u8; 4] = [RED, RED, RED, ONE];

fn level(size: [u32; 3], color: impl Fn(u32, u32) -> [f32; 4]) -> Level {
    let texels = (0..size[1] * size[2]).flat_map(|y| (0..size[0]).map(move |x| (x, y % size[1])));
    Level {
        size,
        data: texels
            .flat_map(|(x, y)| color(x, y))
            .map(|part| (part.clamp(0.0, 1.0) * 255.0).round() as u8)
            .collect::<Vec<u8>>()
            .into(),
    }
}

fn sides(words: &[&str]) -> Outcome<[u32; 2]> {
    match numbers(words)? {
        sides @ [1..=SIDE_LIMIT, 1..=SIDE_LIMIT] => Ok(sides),
        _ => Err(format!("the sides of a texture must be from 1 to {SIDE_LIMIT}").into()),
    }
}

fn plain(unit: u32, levels: Vec<Level>) -> Texture {
    Texture {
        unit,
        dimension: Dimension::D2,
        format: TexelFormat::Rgba8,
        levels,
        sampling: Sampling::default(),
    }
}

/// Red, green, blue and white quarters, on every level.
fn rgbw(unit: u32, [width, height]: [u32; 2]) -> Texture {
    let each = |shift: u32| {
        let width = (width >> shift).max(1);
        let height = (height >> shift).max(1);
        level([width, height, 1], |x, y| {
            RGBW[usize::from(x >= width / 2) + 2 * usize::from(y >= height / 2)]
        })
    };
    plain(unit, (0..=width.max(height).ilog2()).map(each).collect())
}

/// Depth rises from 0 to 1 along x.
fn shadow(unit: u32, dimension: Dimension, size: [u32; 3]) -> Texture {
    let depths: Vec<f32> = (0..size.iter().product())
        .map(|texel: u32| (texel % size[0]) as f32 / (size[0].max(2) - 1) as f32)
        .collect();
    // The compatibility profile shows depth as luminance.
    let sampling =
        Sampling { compare: Some(Compare::Greater), swizzle: LUMINANCE, ..Sampling::default() };
    Texture {
        unit,
        dimension,
        format: TexelFormat::Depth32F,
        levels: vec![Level { size, data: Blob::of(&depths) }],
        sampling,
    }
}

fn create(kind: &str, unit: u32, rest: &[&str]) -> Outcome<Texture> {
    Ok(match (kind, rest) {
        ("rgbw", [_, _] | [_, _, "GL_RGBA" | "GL_RGBA8"]) => rgbw(unit, sides(rest)?),
        ("miptree", []) => {
            let levels = (0..4).map(|at| level([8 >> at, 8 >> at, 1], |_, _| RGBW[at])).collect();
            Texture {
                sampling: Sampling {
                    min_filter: Filter::NearestMipmapNearest,
                    ..Sampling::default()
                },
                ..plain(unit, levels)
            }
        }
        ("checkerboard", ["0", rest @ ..]) => {
            let [width, height] = sides(rest)?;
            let colors = numbers::<f32, 8>(&rest[2..])?;
            let (colors, _) = colors.as_chunks::<4>();
            // The board has two squares each way.
            let square = |x: u32, y: u32| {
                let column = x / (width / 2).max(1);
                let row = y / (height / 2).max(1);
                colors[(column ^ row) as usize & 1]
            };
            let border = [1f32, 0.0, 0.0, 1.0].map(f32::to_bits);
            let sampling =
                Sampling { wrap: [Wrap::ClampToBorder; 3], border, ..Sampling::default() };
            Texture { sampling, ..plain(unit, vec![level([width, height, 1], square)]) }
        }
        ("shadow1D", [width]) => shadow(unit, Dimension::D1, [sides(&[width, "1"])?[0], 1, 1]),
        ("shadow2D" | "shadowRect" | "shadow1DArray", [_, _]) => {
            let dimension = match kind {
                "shadow2D" => Dimension::D2,
                "shadowRect" => Dimension::Rectangle,
                _ => Dimension::D1Array,
            };
            let [width, height] = sides(rest)?;
            shadow(unit, dimension, [width, height, 1])
        }
        ("shadow2DArray", [_, _, layers]) => {
            let [width, height] = sides(rest)?;
            let [layers] = numbers::<u8, 1>(&[layers])?;
            shadow(unit, Dimension::D2Array, [width, height, u32::from(layers).clamp(1, 16)])
        }
        _ => return Err(Refusal::Unsupported),
    })
}

fn parameter(sampling: &mut Sampling, words: &[&str]) -> Outcome {
    match words {
        ["min", filter] => sampling.min_filter = filter.parse()?,
        ["mag", filter] => sampling.mag_filter = filter.parse()?,
        ["wrap_s", wrap] => sampling.wrap[0] = wrap.parse()?,
        ["wrap_t", wrap] => sampling.wrap[1] = wrap.parse()?,
        ["wrap_r", wrap] => sampling.wrap[2] = wrap.parse()?,
        ["compare_func", function] => sampling.compare = Some(function.parse()?),
        ["lod_bias", rest @ ..] => [sampling.lod_bias] = numbers(rest)?,
        ["base_level", rest @ ..] => [sampling.base_level] = numbers(rest)?,
        ["max_level", rest @ ..] => [sampling.max_level] = numbers(rest)?,
        ["border", rest @ ..] => sampling.border = numbers::<f32, 4>(rest)?.map(f32::to_bits),
        ["depth_mode", "luminance"] => sampling.swizzle = LUMINANCE,
        ["depth_mode", "intensity"] => sampling.swizzle = [RED; 4],
        ["depth_mode", "alpha"] => sampling.swizzle = [ZERO, ZERO, ZERO, RED],
        ["depth_mode", "red"] => sampling.swizzle = [RED, ZERO, ZERO, ONE],
        [name, source] if name.starts_with("swizzle_") => {
            let channel = ["swizzle_r", "swizzle_g", "swizzle_b", "swizzle_a"]
                .iter()
                .position(|known| known == name);
            let source = ["red", "green", "blue", "alpha", "zero", "one"]
                .iter()
                .position(|known| known == source);
            let (channel, source) = channel.zip(source).ok_or(Refusal::Unsupported)?;
            sampling.swizzle[channel] = source as u8;
        }
        _ => return Err(Refusal::Unsupported),
    }
    Ok(())
}

pub fn command(runner: &mut Runner<'_>, words: &[&str]) -> Outcome {
    match words {
        ["texture", kind, unit, rest @ ..] => {
            runner.texture_unit = unit.parse().map_err(|_| Refusal::Unsupported)?;
            runner.draw.set_texture(create(kind, runner.texture_unit, rest)?);
            Ok(())
        }
        ["texparameter", target, rest @ ..] => {
            // piglit says `Rect` where GLSL says `2DRect`.
            let is_target = |texture: &&mut Texture| {
                texture
                    .dimension
                    .suffix()
                    .trim_start_matches("2DRect")
                    .eq(target.trim_start_matches("Rect"))
            };
            let bound = runner
                .draw
                .textures
                .iter_mut()
                .filter(|texture| texture.unit == runner.texture_unit)
                .find(is_target);
            parameter(&mut bound.ok_or(Refusal::Unsupported)?.sampling, rest)
        }
        _ => Err(Refusal::Unsupported),
    }
}
