//! Choosing levels, wrapping coordinates and blending texels.

use super::texel::View;
use super::{Operands, cube, slot};
use crate::glsl::builtins::{TextureArgument, TextureCall};
use crate::model::{Dimension, Filter, Level, Reduction, Wrap};
use crate::scalar::{NAN, Op};

/// A lookup, with the cube face or array layer settled.
struct Lookup<'v, 't> {
    view: &'v View<'t>,
    /// 1, 2 or 3: the coordinates that are filtered.
    axes: usize,
    place: [f32; 3],
    offset: [i32; 3],
    /// The coordinate after those, which for a cube is the layer of its first face.
    layer: u32,
    face: Option<usize>,
    /// For a shadow lookup.
    reference: Option<f32>,
}

#[inline(always)]
fn floats(words: &Operands, start: usize) -> [f32; 3] {
    [
        f32::from_bits(words[start]),
        f32::from_bits(words[start + 1]),
        f32::from_bits(words[start + 2]),
    ]
}

/// The texel that an index means, or `None` for the border.
#[inline(always)]
pub fn wrap(mode: Wrap, index: i32, size: u32, linear: bool) -> Option<u32> {
    if (index as u32) < size {
        return Some(index as u32);
    }
    let index = i64::from(index);
    let size = i64::from(size);
    let mirror = |index: i64| if index >= 0 { index } else { -(1 + index) };
    Some(match mode {
        Wrap::Repeat => index.rem_euclid(size),
        Wrap::MirroredRepeat => size - 1 - mirror(index.rem_euclid(2 * size) - size),
        Wrap::MirrorClampToEdge => mirror(index).min(size - 1),
        Wrap::MirrorClamp | Wrap::MirrorClampToBorder if mirror(index) < size => mirror(index),
        Wrap::MirrorClamp if !linear => size - 1,
        Wrap::ClampToBorder | Wrap::MirrorClamp | Wrap::MirrorClampToBorder => return None,
        Wrap::Clamp if linear => return None,
        Wrap::ClampToEdge | Wrap::Clamp => index.clamp(0, size - 1),
    } as u32)
}

#[inline(always)]
pub fn blend_channel(a: u32, b: u32, weight: f32) -> u32 {
    let value = f32::from_bits(a) * (1.0 - weight) + f32::from_bits(b) * weight;
    if value.is_nan() { NAN } else { value.to_bits() }
}

#[inline(always)]
fn blend(mut a: [u32; 4], b: [u32; 4], weight: f32) -> [u32; 4] {
    for channel in 0..4 {
        a[channel] = blend_channel(a[channel], b[channel], weight);
    }
    a
}

/// Two neighbours, as the sampler joins them. One that has no weight does not count.
#[inline(always)]
fn reduce(how: Reduction, a: [u32; 4], b: [u32; 4], weight: f32) -> [u32; 4] {
    let op = match how {
        Reduction::WeightedAverage => return blend(a, b, weight),
        _ if weight == 0.0 => return a,
        Reduction::Min => Op::FMin,
        Reduction::Max => Op::FMax,
    };
    std::array::from_fn(|channel| op.apply([a[channel], b[channel], 0, 0]))
}

/// The filter for a level of detail, the one or two levels that it reads, and the weight of the
/// second.
#[inline(always)]
pub fn choose_levels<'t>(view: &View<'t>, lod: f32) -> (Filter, &'t [Level], f32) {
    let sampling = &view.texture.sampling;
    let lod = (lod + sampling.lod_bias).max(sampling.min_lod).min(sampling.max_lod);
    let filter = if lod > 0.0 { sampling.min_filter } else { sampling.mag_filter };
    let lod = if filter.uses_levels() { lod.min((view.levels.len() - 1) as f32) } else { 0.0 };
    let level = if filter.blends_levels() { lod.floor() } else { (lod + 0.5).ceil() - 1.0 };
    let rest = &view.levels[level as usize..];
    let count = if filter.blends_levels() && lod > level { 2 } else { 1 };
    (filter, &rest[..count.min(rest.len())], lod - level)
}

impl<'v, 't> Lookup<'v, 't> {
    #[inline(always)]
    fn new(view: &'v View<'t>, call: &TextureCall, words: &Operands) -> Self {
        let dimension = view.dimension();
        let mut place = floats(words, slot::COORDINATE);
        let axes = view.texture.shrinking_axes();
        let mut face = None;
        if dimension.is_cube() {
            let (met, [s, t]) = cube::project(place);
            face = Some(met);
            place = [s, t, 0.0];
        }
        let mut layer = 0;
        if dimension.is_array() {
            let each = if dimension.is_cube() { 6 } else { 1 };
            let wanted =
                f32::from_bits(words[slot::COORDINATE + dimension.axes()]).round_ties_even() as u32;
            layer = wanted.min(view.levels[0].size[axes] / each - 1) * each;
        }
        let offset = [
            words[slot::OFFSET] as i32,
            words[slot::OFFSET + 1] as i32,
            words[slot::OFFSET + 2] as i32,
        ];
        let mut reference = call.sampler.shadow.then(|| f32::from_bits(words[slot::REFERENCE]));
        if view.texture.sampling.depth_bits > 0 {
            reference = reference.map(|own| own.clamp(0.0, 1.0));
        }
        Lookup { view, axes, place, offset, layer, face, reference }
    }

    /// The place in texels of `level`.
    #[inline(always)]
    fn scaled(&self, level: &Level, axis: usize) -> f32 {
        let size = level.size[axis] as f32;
        let scaled = if self.view.dimension() == Dimension::Rectangle {
            self.place[axis]
        } else {
            self.place[axis] * size
        };
        match self.view.texture.sampling.wrap[axis] {
            Wrap::Clamp => scaled.clamp(0.0, size),
            Wrap::MirrorClamp => scaled.clamp(-size, size),
            _ => scaled,
        }
    }

    #[inline(always)]
    fn texel(&self, level: &Level, index: [i32; 3], linear: bool) -> [u32; 4] {
        let sampling = &self.view.texture.sampling;
        let texel = match self.face.filter(|_| sampling.seamless) {
            Some(face) => return self.seamless_texel(level, face, index, linear),
            None => {
                let mut place = [0; 3];
                let mut on_border = false;
                for axis in 0..self.axes {
                    let wrapped = wrap(sampling.wrap[axis], index[axis], level.size[axis], linear);
                    on_border |= wrapped.is_none();
                    place[axis] = wrapped.unwrap_or(0);
                }
                if self.axes < 3 {
                    place[self.axes] = self.layer + self.face.unwrap_or(0) as u32;
                }
                if on_border { sampling.border } else { self.view.texel(level, place) }
            }
        };
        self.compared(texel)
    }

    #[inline(always)]
    fn compared(&self, texel: [u32; 4]) -> [u32; 4] {
        match self.reference.zip(self.view.texture.sampling.compare) {
            Some((reference, compare)) => [
                f32::from(u8::from(compare.holds(reference, f32::from_bits(texel[0])))).to_bits(),
                0,
                0,
                1f32.to_bits(),
            ],
            None => texel,
        }
    }

    fn seamless_texel(
        &self,
        level: &Level,
        face: usize,
        [x, y, _]: [i32; 3],
        linear: bool,
    ) -> [u32; 4] {
        let size = level.size[0];
        let near_x = x.clamp(0, size as i32 - 1);
        let near_y = y.clamp(0, size as i32 - 1);
        let read = |(face, [x, y]): (usize, [u32; 2])| {
            self.compared(self.view.texel(level, [x, y, self.layer + face as u32]))
        };
        let own = (face, [near_x as u32, near_y as u32]);
        match (linear && x != near_x, linear && y != near_y) {
            (false, false) => read(own),
            // A corner has no texel of its own, and takes the mean of the three that meet there.
            (true, true) => {
                let sides = [[x, near_y], [near_x, y]]
                    .map(|texel| read(cube::across_edge(face, texel, size)));
                blend(blend(sides[0], sides[1], 0.5), read(own), 1.0 / 3.0)
            }
            _ => read(cube::across_edge(face, [x, y], size)),
        }
    }

    /// The first texel of the footprint, and how far along each axis the place lies from it.
    #[inline(always)]
    fn footprint(&self, level: &Level, linear: bool) -> ([i32; 3], [f32; 3]) {
        let mut first = [0; 3];
        let mut weights = [0.0; 3];
        for axis in 0..self.axes {
            let place = self.scaled(level, axis) - if linear { 0.5 } else { 0.0 };
            first[axis] = (place.floor() as i32).wrapping_add(self.offset[axis]);
            weights[axis] = place - place.floor();
        }
        (first, weights)
    }

    #[inline(always)]
    fn filtered(&self, level: &Level, linear: bool) -> [u32; 4] {
        let (first, weights) = self.footprint(level, linear);
        let corners = if linear { 1 << self.axes } else { 1 };
        let mut texels = [[0; 4]; 8];
        for (corner, texel) in (0i32..).zip(&mut texels[..corners]) {
            let index = [
                first[0].wrapping_add(corner & 1),
                first[1].wrapping_add(corner >> 1 & 1),
                first[2].wrapping_add(corner >> 2),
            ];
            *texel = self.texel(level, index, linear);
        }
        for (axis, &weight) in weights.iter().enumerate().take(corners.ilog2() as usize) {
            for pair in 0..corners >> (axis + 1) {
                texels[pair] = reduce(
                    self.view.texture.sampling.reduction,
                    texels[2 * pair],
                    texels[2 * pair + 1],
                    weight,
                );
            }
        }
        texels[0]
    }

    /// The level of detail that explicit gradients imply.
    fn lod_of_gradients(&self, words: &Operands) -> f32 {
        let length = |start: usize| {
            let gradient = floats(words, start);
            let gradient = self.face.map_or(gradient, |face| {
                cube::project_gradient(face, floats(words, slot::COORDINATE), gradient)
            });
            (0..self.axes)
                .map(|axis| (gradient[axis] * self.view.levels[0].size[axis] as f32).powi(2))
                .sum::<f32>()
                .sqrt()
        };
        f32::from_bits(Op::Log2.apply([
            length(slot::GRADIENT_X).max(length(slot::GRADIENT_Y)).to_bits(),
            0,
            0,
            0,
        ]))
    }
}

#[inline(always)]
pub fn sample(view: &View<'_>, call: &TextureCall, words: &Operands) -> [u32; 4] {
    let lookup = Lookup::new(view, call, words);
    // Outside a fragment shader there are no implicit derivatives, so the default is 0.
    let lod = if call.has(TextureArgument::GradientX) {
        lookup.lod_of_gradients(words)
    } else {
        f32::from_bits(words[slot::LOD])
    };
    let (filter, levels, weight) = choose_levels(view, lod);
    let mut result = [0; 4];
    for (index, level) in levels.iter().enumerate() {
        let texel = lookup.filtered(level, filter.blends_texels());
        result = if index == 0 {
            texel
        } else {
            reduce(view.texture.sampling.reduction, result, texel, weight)
        };
    }
    result
}

pub fn gather(view: &View<'_>, call: &TextureCall, words: &Operands) -> [u32; 4] {
    let lookup = Lookup::new(view, call, words);
    let level = &view.levels[0];
    let ([x, y, _], _) = lookup.footprint(level, true);
    [[0, 1], [1, 1], [1, 0], [0, 0]].map(|[right, up]: [i32; 2]| {
        let texel = lookup.texel(level, [x.wrapping_add(right), y.wrapping_add(up), 0], true);
        if call.sampler.shadow {
            texel[0]
        } else {
            view.swizzled(texel)[words[slot::COMPONENT] as usize % 4]
        }
    })
}
