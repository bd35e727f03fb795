//! Render state and textures.

use prost::Message;

use super::{LoadBlob, StoreBlob, each, ensure, known, known_if_any};
use crate::Result;
use crate::model::{
    self, Compare, Dimension, Face, Filter, RenderState, Sampling, TexelFormat, Wrap,
};

/// Up to four words, which a list would have to allocate.
#[derive(Clone, Copy, PartialEq, Message)]
pub struct Words {
    #[prost(uint32, tag = 1)]
    pub x: u32,
    #[prost(uint32, tag = 2)]
    pub y: u32,
    #[prost(uint32, tag = 3)]
    pub z: u32,
    #[prost(uint32, tag = 4)]
    pub w: u32,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Blend {
    /// Each for colour, and then for alpha.
    #[prost(message, required, tag = 1)]
    pub source: Words,
    #[prost(message, required, tag = 2)]
    pub destination: Words,
    #[prost(message, required, tag = 3)]
    pub equation: Words,
    #[prost(message, required, tag = 4)]
    pub color: Words,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct State {
    #[prost(uint32, tag = 1)]
    pub target: u32,
    #[prost(message, required, tag = 2)]
    pub target_size: Words,
    #[prost(message, required, tag = 3)]
    pub viewport: Words,
    #[prost(message, optional, tag = 4)]
    pub scissor: Option<Words>,
    #[prost(message, optional, tag = 5)]
    pub clear_color: Option<Words>,
    #[prost(fixed32, optional, tag = 6)]
    pub clear_depth: Option<u32>,
    #[prost(uint32, optional, tag = 7)]
    pub depth_test: Option<u32>,
    /// Bit N is set if channel N is written.
    #[prost(uint32, tag = 8)]
    pub color_write: u32,
    #[prost(message, optional, tag = 9)]
    pub blend: Option<Blend>,
    #[prost(uint32, optional, tag = 10)]
    pub cull: Option<u32>,
    #[prost(message, optional, tag = 11)]
    pub polygon_offset: Option<Words>,
    #[prost(fixed32, tag = 12)]
    pub point_size: u32,
    #[prost(fixed32, tag = 13)]
    pub line_width: u32,
    #[prost(uint32, tag = 14)]
    pub clip_planes: u32,
    #[prost(bool, tag = 15)]
    pub depth_write: bool,
    #[prost(bool, tag = 16)]
    pub front_is_clockwise: bool,
    #[prost(bool, tag = 17)]
    pub wireframe: bool,
    #[prost(bool, tag = 18)]
    pub program_point_size: bool,
    #[prost(bool, tag = 19)]
    pub depth_clamp: bool,
    #[prost(bool, tag = 20)]
    pub rasterizer_discard: bool,
    #[prost(bool, tag = 21)]
    pub first_vertex_provokes: bool,
    #[prost(bool, tag = 22)]
    pub flat_shading: bool,
    #[prost(bool, tag = 23)]
    pub two_sided_color: bool,
    #[prost(bool, tag = 24)]
    pub clamp_vertex_color: bool,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Sampler {
    #[prost(uint32, tag = 1)]
    pub min_filter: u32,
    #[prost(uint32, tag = 2)]
    pub mag_filter: u32,
    #[prost(message, required, tag = 3)]
    pub wrap: Words,
    #[prost(message, required, tag = 4)]
    pub border: Words,
    #[prost(fixed32, tag = 5)]
    pub min_lod: u32,
    #[prost(fixed32, tag = 6)]
    pub max_lod: u32,
    #[prost(fixed32, tag = 7)]
    pub lod_bias: u32,
    #[prost(uint32, tag = 8)]
    pub base_level: u32,
    #[prost(uint32, tag = 9)]
    pub max_level: u32,
    #[prost(uint32, optional, tag = 10)]
    pub compare: Option<u32>,
    #[prost(message, required, tag = 11)]
    pub swizzle: Words,
    #[prost(bool, tag = 12)]
    pub seamless: bool,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Level {
    #[prost(message, required, tag = 1)]
    pub size: Words,
    #[prost(uint64, tag = 2)]
    pub texels: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct Texture {
    #[prost(uint32, tag = 1)]
    pub unit: u32,
    #[prost(uint32, tag = 2)]
    pub dimension: u32,
    #[prost(uint32, tag = 3)]
    pub format: u32,
    #[prost(message, repeated, tag = 4)]
    pub levels: Vec<Level>,
    #[prost(message, required, tag = 5)]
    pub sampler: Sampler,
}

impl Words {
    pub fn of<const N: usize>(words: [u32; N]) -> Self {
        let [x, y, z, w] = std::array::from_fn(|at| words.get(at).copied().unwrap_or(0));
        Words { x, y, z, w }
    }

    pub fn of_floats<const N: usize>(floats: [f32; N]) -> Self {
        Words::of(floats.map(f32::to_bits))
    }

    pub fn of_signed(numbers: [i32; 4]) -> Self {
        Words::of(numbers.map(i32::cast_unsigned))
    }

    fn first<const N: usize>(self) -> [u32; N] {
        std::array::from_fn(|at| [self.x, self.y, self.z, self.w][at])
    }

    fn floats<const N: usize>(self) -> [f32; N] {
        self.first().map(f32::from_bits)
    }

    fn signed(self) -> [i32; 4] {
        self.first().map(u32::cast_signed)
    }
}

pub fn channel_bits(channels: [bool; 4]) -> u32 {
    (0..4).map(|channel| u32::from(channels[channel]) << channel).sum()
}

impl Blend {
    fn store(blend: model::Blend) -> Self {
        Blend {
            source: Words::of(blend.source),
            destination: Words::of(blend.destination),
            equation: Words::of(blend.equation),
            color: Words::of_floats(blend.color),
        }
    }

    fn load(self) -> model::Blend {
        model::Blend {
            source: self.source.first(),
            destination: self.destination.first(),
            equation: self.equation.first(),
            color: self.color.floats(),
        }
    }
}

impl State {
    pub fn store(state: &RenderState) -> Self {
        State {
            target: state.target,
            target_size: Words::of(state.target_size),
            viewport: Words::of_signed(state.viewport),
            scissor: state.scissor.map(Words::of_signed),
            clear_color: state.clear_color.map(Words::of_floats),
            clear_depth: state.clear_depth.map(f32::to_bits),
            depth_test: state.depth_test.map(Compare::code),
            color_write: channel_bits(state.color_write),
            blend: state.blend.map(Blend::store),
            cull: state.cull.map(Face::code),
            polygon_offset: state.polygon_offset.map(Words::of_floats),
            point_size: state.point_size.to_bits(),
            line_width: state.line_width.to_bits(),
            clip_planes: state.clip_planes,
            depth_write: state.depth_write,
            front_is_clockwise: state.front_is_clockwise,
            wireframe: state.wireframe,
            program_point_size: state.program_point_size,
            depth_clamp: state.depth_clamp,
            rasterizer_discard: state.rasterizer_discard,
            first_vertex_provokes: state.first_vertex_provokes,
            flat_shading: state.flat_shading,
            two_sided_color: state.two_sided_color,
            clamp_vertex_color: state.clamp_vertex_color,
        }
    }

    pub fn load(self) -> Result<RenderState> {
        Ok(RenderState {
            target: self.target,
            target_size: self.target_size.first(),
            viewport: self.viewport.signed(),
            scissor: self.scissor.map(Words::signed),
            clear_color: self.clear_color.map(Words::floats),
            clear_depth: self.clear_depth.map(f32::from_bits),
            depth_test: known_if_any(self.depth_test, Compare::from_code)?,
            color_write: std::array::from_fn(|channel| self.color_write >> channel & 1 != 0),
            blend: self.blend.map(Blend::load),
            cull: known_if_any(self.cull, Face::from_code)?,
            polygon_offset: self.polygon_offset.map(Words::floats),
            point_size: f32::from_bits(self.point_size),
            line_width: f32::from_bits(self.line_width),
            clip_planes: self.clip_planes,
            depth_write: self.depth_write,
            front_is_clockwise: self.front_is_clockwise,
            wireframe: self.wireframe,
            program_point_size: self.program_point_size,
            depth_clamp: self.depth_clamp,
            rasterizer_discard: self.rasterizer_discard,
            first_vertex_provokes: self.first_vertex_provokes,
            flat_shading: self.flat_shading,
            two_sided_color: self.two_sided_color,
            clamp_vertex_color: self.clamp_vertex_color,
        })
    }
}

impl Sampler {
    fn store(sampling: &Sampling) -> Self {
        Sampler {
            min_filter: sampling.min_filter.code(),
            mag_filter: sampling.mag_filter.code(),
            wrap: Words::of(sampling.wrap.map(Wrap::code)),
            border: Words::of(sampling.border),
            min_lod: sampling.min_lod.to_bits(),
            max_lod: sampling.max_lod.to_bits(),
            lod_bias: sampling.lod_bias.to_bits(),
            base_level: sampling.base_level,
            max_level: sampling.max_level,
            compare: sampling.compare.map(Compare::code),
            swizzle: Words::of(sampling.swizzle.map(u32::from)),
            seamless: sampling.seamless,
        }
    }

    fn load(self) -> Result<Sampling> {
        let [s, t, r] = self.wrap.first().map(|code| known(code, Wrap::from_code));
        Ok(Sampling {
            min_filter: known(self.min_filter, Filter::from_code)?,
            mag_filter: known(self.mag_filter, Filter::from_code)?,
            wrap: [s?, t?, r?],
            border: self.border.first(),
            min_lod: f32::from_bits(self.min_lod),
            max_lod: f32::from_bits(self.max_lod),
            lod_bias: f32::from_bits(self.lod_bias),
            base_level: self.base_level,
            max_level: self.max_level,
            compare: known_if_any(self.compare, Compare::from_code)?,
            swizzle: self.swizzle.first().map(|source| u8::try_from(source).unwrap_or(u8::MAX)),
            seamless: self.seamless,
        })
    }
}

impl Texture {
    pub fn store(texture: &model::Texture, blob: &mut StoreBlob<'_>) -> Result<Self> {
        let level = |level: &model::Level| {
            Ok(Level { size: Words::of(level.size), texels: blob(&level.data)? })
        };
        Ok(Texture {
            unit: texture.unit,
            dimension: texture.dimension.code(),
            format: texture.format.code(),
            levels: each(&texture.levels, level)?,
            sampler: Sampler::store(&texture.sampling),
        })
    }

    pub fn load(self, blob: &LoadBlob<'_>) -> Result<model::Texture> {
        let level =
            |level: Level| Ok(model::Level { size: level.size.first(), data: blob(level.texels)? });
        let texture = model::Texture {
            unit: self.unit,
            dimension: known(self.dimension, Dimension::from_code)?,
            format: known(self.format, TexelFormat::from_code)?,
            levels: each(self.levels, level)?,
            sampling: self.sampler.load()?,
        };
        ensure(texture.is_consistent() && !texture.sampling.mag_filter.uses_levels(), "a texture")?;
        Ok(texture)
    }
}
