//! Texture access, by section 8.14 of the OpenGL 4.6 specification.

mod cube;
mod filter;
mod flat;
mod texel;

use pulp::Arch;

use super::lanes::{BLOCK, Lanes};
use crate::glsl::builtins::{TextureCall, TextureKind};
use crate::model::{Scalar, Texture};
use crate::simd::vectorized;
use flat::Flat;
use texel::View;
pub use texel::decoded;

/// Where each argument stands among a texture instruction's operands.
pub mod slot {
    pub const UNIT: usize = 0;
    pub const COORDINATE: usize = 1;
    pub const REFERENCE: usize = 5;
    pub const LOD: usize = 6;
    pub const GRADIENT_X: usize = 7;
    pub const GRADIENT_Y: usize = 10;
    pub const OFFSET: usize = 13;
    pub const COMPONENT: usize = 16;
    pub const COUNT: usize = 17;
}

type Operands = [u32; slot::COUNT];

/// Four components, and 1 if the access was out of range.
type Answer = [u32; 5];

const OUT_OF_RANGE: Answer = [0, 0, 0, 0, 1];

/// Writes each result's lanes, one result after another.
pub fn access_lanes(
    call: &TextureCall,
    textures: &[Texture],
    operands: &[Lanes<'_>; slot::COUNT],
    lanes: usize,
    output: &mut [u32],
    arch: Arch,
) {
    let mut words: Operands = operands.map(|operand| operand.get(0));
    let wide: Vec<(usize, &[u32])> = operands
        .iter()
        .enumerate()
        .filter_map(
            |(at, operand)| {
                if let Lanes::Wide(lanes) = operand { Some((at, *lanes)) } else { None }
            },
        )
        .collect();
    let mut bound = (words[slot::UNIT], View::find(textures, words[slot::UNIT], call));
    let is_flat = !wide.is_empty()
        && wide.iter().all(|(at, _)| (slot::COORDINATE..slot::REFERENCE).contains(at));
    if let Some(flat) =
        bound.1.as_ref().filter(|_| is_flat).and_then(|view| Flat::new(view, call, &words))
    {
        return vectorized(
            arch,
            #[inline(always)]
            || {
                output[4 * lanes..].fill(0);
                for start in (0..lanes).step_by(BLOCK) {
                    let block = |at: usize| match operands[at] {
                        Lanes::Uniform(word) => [word; BLOCK],
                        Lanes::Wide(words) => words.as_chunks().0[start / BLOCK],
                    };
                    let channels =
                        flat.sample(&block(slot::COORDINATE), &block(slot::COORDINATE + 1));
                    for (channel, values) in channels.iter().enumerate() {
                        output[channel * lanes + start..][..BLOCK].copy_from_slice(values);
                    }
                }
            },
        );
    }
    // Compiled for the wider instruction set too, which rounds in one instruction.
    vectorized(
        arch,
        #[inline(always)]
        || {
            for lane in 0..lanes {
                for &(at, column) in &wide {
                    words[at] = column[lane];
                }
                if words[slot::UNIT] != bound.0 {
                    bound = (words[slot::UNIT], View::find(textures, words[slot::UNIT], call));
                }
                for (result, word) in access(call, bound.1.as_ref(), &words).into_iter().enumerate()
                {
                    output[result * lanes + lane] = word;
                }
            }
        },
    );
}

#[inline(always)]
fn access(call: &TextureCall, view: Option<&View<'_>>, words: &Operands) -> Answer {
    let Some(view) = view else {
        // A missing or incomplete texture reads as opaque black.
        let one = if call.sampler.scalar == Scalar::Float { 1f32.to_bits() } else { 1 };
        let is_query = matches!(call.kind, TextureKind::Size | TextureKind::Levels);
        return if is_query || call.sampler.shadow { [0; 5] } else { [0, 0, 0, one, 0] };
    };
    let [r, g, b, a] = match call.kind {
        TextureKind::Sample => view.swizzled(filter::sample(view, call, words)),
        TextureKind::Gather => filter::gather(view, call, words),
        TextureKind::Fetch => match fetch(view, words) {
            Some(texel) => view.swizzled(texel),
            None => return OUT_OF_RANGE,
        },
        TextureKind::Size => match view.stored_level(words[slot::LOD]) {
            Some(level) if view.dimension().is_cube() => {
                [level.size[0], level.size[1], level.size[2] / 6, 0]
            }
            Some(level) => [level.size[0], level.size[1], level.size[2], 0],
            None => return OUT_OF_RANGE,
        },
        TextureKind::Levels | TextureKind::Other => {
            [(0..).take_while(|&lod| view.stored_level(lod).is_some()).count() as u32, 0, 0, 0]
        }
    };
    [r, g, b, a, 0]
}

fn fetch(view: &View<'_>, words: &Operands) -> Option<[u32; 4]> {
    let level = view.stored_level(words[slot::LOD])?;
    let place: [u32; 3] = std::array::from_fn(|axis| {
        words[slot::COORDINATE + axis].wrapping_add(words[slot::OFFSET + axis])
    });
    (0..3).all(|axis| place[axis] < level.size[axis]).then(|| view.texel(level, place))
}
