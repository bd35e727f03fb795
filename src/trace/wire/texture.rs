//! Textures with their sampler state.

use prost::Message;

use super::words::Words;
use super::{LoadBlob, StoreBlob, each, ensure, known, known_if_any};
use crate::Result;
use crate::model::{self, Compare, Dimension, Filter, Reduction, Sampling, TexelFormat, Wrap};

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
    #[prost(uint32, optional, tag = 13)]
    pub reduction: Option<u32>,
    #[prost(uint32, tag = 14)]
    pub depth_bits: u32,
    #[prost(bool, tag = 15)]
    pub skips_decoding: bool,
    #[prost(uint64, optional, tag = 16)]
    pub srgb_table: Option<u64>,
    #[prost(fixed32, optional, tag = 17)]
    pub anisotropy: Option<u32>,
    #[prost(uint32, optional, tag = 18)]
    pub image: Option<u32>,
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

impl Sampler {
    fn store(sampling: &Sampling, blob: &mut StoreBlob<'_>) -> Result<Self> {
        Ok(Sampler {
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
            reduction: (sampling.reduction != Reduction::WeightedAverage)
                .then(|| sampling.reduction.code()),
            depth_bits: sampling.depth_bits,
            skips_decoding: sampling.skips_decoding,
            srgb_table: sampling.srgb_table.as_ref().map(blob).transpose()?,
            anisotropy: (sampling.anisotropy != 1.0).then(|| sampling.anisotropy.to_bits()),
            image: sampling.image,
        })
    }

    fn load(self, blob: &LoadBlob<'_>) -> Result<Sampling> {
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
            reduction: known_if_any(self.reduction, Reduction::from_code)?
                .unwrap_or(Reduction::WeightedAverage),
            depth_bits: self.depth_bits,
            skips_decoding: self.skips_decoding,
            srgb_table: self.srgb_table.map(blob).transpose()?,
            anisotropy: self.anisotropy.map_or(1.0, f32::from_bits),
            image: self.image,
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
            sampler: Sampler::store(&texture.sampling, blob)?,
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
            sampling: self.sampler.load(blob)?,
        };
        ensure(texture.is_consistent() && !texture.sampling.mag_filter.uses_levels(), "a texture")?;
        Ok(texture)
    }
}
