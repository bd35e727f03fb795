//! The usual lookup, a block of lanes at a time: one level of a plain 2D texture, with no border.
//!
//! It gives the same bits as `filter`, which handles every case one lane at a time.

use super::filter::{blend_channel, choose_levels, wrap};
use super::texel::View;
use super::{Operands, slot};
use crate::exec::lanes::BLOCK;
use crate::glsl::builtins::{TextureArgument, TextureCall, TextureKind};
use crate::model::{Dimension, Level, Reduction, TexelFormat, Wrap};

type Block = [u32; BLOCK];

pub struct Flat<'v, 't> {
    view: &'v View<'t>,
    level: &'t Level,
    linear: bool,
    offset: [i32; 2],
}

impl<'v, 't> Flat<'v, 't> {
    /// `words` are the operands, of which only the coordinates may differ between lanes.
    pub fn new(view: &'v View<'t>, call: &TextureCall, words: &Operands) -> Option<Self> {
        let sampling = &view.texture.sampling;
        let fits = call.kind == TextureKind::Sample
            && view.dimension() == Dimension::D2
            && !call.sampler.shadow
            && !call.has(TextureArgument::GradientX)
            && sampling.swizzle == [0, 1, 2, 3]
            && sampling.reduction == Reduction::WeightedAverage
            && sampling.wrap[..2].iter().all(|wrap| {
                matches!(
                    wrap,
                    Wrap::Repeat
                        | Wrap::MirroredRepeat
                        | Wrap::ClampToEdge
                        | Wrap::MirrorClampToEdge
                )
            });
        let (filter, levels, _) = choose_levels(view, f32::from_bits(words[slot::LOD]));
        let [level] = levels else { return None };
        let offset = [words[slot::OFFSET] as i32, words[slot::OFFSET + 1] as i32];
        fits.then_some(Flat { view, level, linear: filter.blends_texels(), offset })
    }

    /// Along one axis, the two texels around each place, and how far it lies from the first.
    #[inline(always)]
    fn footprint(&self, axis: usize, places: &Block) -> ([Block; 2], [f32; BLOCK]) {
        let size = self.level.size[axis];
        let shift = if self.linear { 0.5 } else { 0.0 };
        let mut texels = [[0; BLOCK]; 2];
        let mut weights = [0.0; BLOCK];
        let mut largest = 0;
        for lane in 0..BLOCK {
            let place = f32::from_bits(places[lane]) * size as f32 - shift;
            let first = crate::scalar::int_of(place.floor()).wrapping_add(self.offset[axis]) as u32;
            texels[0][lane] = first;
            texels[1][lane] = first.wrapping_add(1);
            weights[lane] = place - place.floor();
            largest = largest.max(first).max(first.wrapping_add(1));
        }
        if largest >= size {
            let mode = self.view.texture.sampling.wrap[axis];
            for texel in texels.as_flattened_mut() {
                *texel = wrap(mode, *texel as i32, size, self.linear).unwrap_or(0);
            }
        }
        (texels, weights)
    }

    #[inline(always)]
    fn texels(&self, x: &Block, y: &Block) -> [Block; 4] {
        let mut channels = [[0; BLOCK]; 4];
        if self.view.texture.format == TexelFormat::Rgba8 {
            let texels = self.level.data.as_chunks::<4>().0;
            let width = self.level.size[0];
            let mut packed = [0; BLOCK];
            for lane in 0..BLOCK {
                packed[lane] = u32::from_le_bytes(
                    texels[y[lane] as usize * width as usize + x[lane] as usize],
                );
            }
            for (channel, values) in channels.iter_mut().enumerate() {
                for lane in 0..BLOCK {
                    values[lane] =
                        ((packed[lane] >> (8 * channel) & 255) as i32 as f32 / 255.0).to_bits();
                }
            }
        } else {
            for lane in 0..BLOCK {
                let texel = self.view.texel(self.level, [x[lane], y[lane], 0]);
                for channel in 0..4 {
                    channels[channel][lane] = texel[channel];
                }
            }
        }
        channels
    }

    #[inline(always)]
    pub fn sample(&self, s: &Block, t: &Block) -> [Block; 4] {
        let ([left, right], across) = self.footprint(0, s);
        let ([low, high], up) = self.footprint(1, t);
        if !self.linear {
            return self.texels(&left, &low);
        }
        let lower = blend(self.texels(&left, &low), &self.texels(&right, &low), &across);
        let upper = blend(self.texels(&left, &high), &self.texels(&right, &high), &across);
        blend(lower, &upper, &up)
    }
}

#[inline(always)]
fn blend(mut a: [Block; 4], b: &[Block; 4], weights: &[f32; BLOCK]) -> [Block; 4] {
    for channel in 0..4 {
        for lane in 0..BLOCK {
            a[channel][lane] = blend_channel(a[channel][lane], b[channel][lane], weights[lane]);
        }
    }
    a
}
