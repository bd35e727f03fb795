//! Textures with their sampler state. Texels are always RGBA, in one of a few exact formats.

use super::gl_enum::gl_enum;
use super::{Blob, Compare, Dimension, Scalar};

gl_enum! {
    TexelFormat {
        Rgba8 = 0x8058 "rgba8",
        Srgb8Alpha8 = 0x8C43 "srgb8_alpha8",
        Rgba32F = 0x8814 "rgba32f",
        Rgba32I = 0x8D82 "rgba32i",
        Rgba32U = 0x8D70 "rgba32ui",
        Depth32F = 0x8CAC "depth32f",
    }
}

impl TexelFormat {
    pub fn bytes(self) -> usize {
        match self {
            TexelFormat::Rgba8 | TexelFormat::Srgb8Alpha8 | TexelFormat::Depth32F => 4,
            _ => 16,
        }
    }

    pub fn scalar(self) -> Scalar {
        match self {
            TexelFormat::Rgba32I => Scalar::Int,
            TexelFormat::Rgba32U => Scalar::Uint,
            _ => Scalar::Float,
        }
    }
}

gl_enum! {
    Filter {
        Nearest = 0x2600 "nearest",
        Linear = 0x2601 "linear",
        NearestMipmapNearest = 0x2700 "nearest_mipmap_nearest",
        LinearMipmapNearest = 0x2701 "linear_mipmap_nearest",
        NearestMipmapLinear = 0x2702 "nearest_mipmap_linear",
        LinearMipmapLinear = 0x2703 "linear_mipmap_linear",
    }
}

impl Filter {
    pub fn blends_texels(self) -> bool {
        matches!(self, Filter::Linear | Filter::LinearMipmapNearest | Filter::LinearMipmapLinear)
    }

    pub fn uses_levels(self) -> bool {
        self > Filter::Linear
    }

    pub fn blends_levels(self) -> bool {
        self >= Filter::NearestMipmapLinear
    }
}

gl_enum! {
    Wrap {
        Repeat = 0x2901 "repeat",
        MirroredRepeat = 0x8370 "mirrored_repeat",
        ClampToEdge = 0x812F "clamp_to_edge",
        ClampToBorder = 0x812D "clamp_to_border",
        MirrorClampToEdge = 0x8743 "mirror_clamp_to_edge",
        Clamp = 0x2900 "clamp",
 MirrorClamp = 0x8742 "mirror_clamp",
 MirrorClampToBorder = 0x8912 "mirror_clamp_to_border",
    }
}

gl_enum! {
    /// How the texels around a place become one.
    Reduction {
        WeightedAverage = 0x9367 "weighted_average",
        Min = 0x8007 "min",
        Max = 0x8008 "max",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sampling {
    pub min_filter: Filter,
    pub mag_filter: Filter,
    pub wrap: [Wrap; 3],
    /// Bits of the texture's own scalar kind.
    pub border: [u32; 4],
    pub min_lod: f32,
    pub max_lod: f32,
    pub lod_bias: f32,
    pub base_level: u32,
    pub max_level: u32,
    pub compare: Option<Compare>,
    /// Where each result comes from: 0 to 3 a channel, 4 zero, 5 one.
    pub swizzle: [u8; 4],
    pub seamless: bool,
    pub reduction: Reduction,
    /// Of a fixed-point depth texture, against which a reference is clamped. Otherwise 0.
    pub depth_bits: u32,
    /// Whether an sRGB texture is sampled as it is stored. `texelFetch` decodes it all the same.
    pub skips_decoding: bool,
    /// The 256 floats that the driver decodes sRGB bytes to. Without them, the exact ones.
    pub srgb_table: Option<Blob>,
    /// Only pictures use it: how a lookup does is up to each driver.
    pub anisotropy: f32,
    /// A multisample texture has no levels. This is the image that it is, if the frame drew that.
    pub image: Option<u32>,
}

impl Default for Sampling {
    fn default() -> Self {
        Sampling {
            min_filter: Filter::Nearest,
            mag_filter: Filter::Nearest,
            wrap: [Wrap::ClampToEdge; 3],
            border: [0; 4],
            min_lod: -1000.0,
            max_lod: 1000.0,
            lod_bias: 0.0,
            base_level: 0,
            max_level: 1000,
            compare: None,
            swizzle: [0, 1, 2, 3],
            seamless: false,
            reduction: Reduction::WeightedAverage,
            depth_bits: 0,
            skips_decoding: false,
            srgb_table: None,
            anisotropy: 1.0,
            image: None,
        }
    }
}

/// One mip level. Layers follow the last axis; a cube has six layers, in the order +x, -x, +y, -y,
/// +z, -z.
#[derive(Clone, Debug, PartialEq)]
pub struct Level {
    pub size: [u32; 3],
    pub data: Blob,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Texture {
    pub unit: u32,
    pub dimension: Dimension,
    pub format: TexelFormat,
    pub levels: Vec<Level>,
    pub sampling: Sampling,
}

impl Texture {
    /// How many axes shrink from one level to the next.
    pub fn shrinking_axes(&self) -> usize {
        if self.dimension.is_cube() { 2 } else { self.dimension.axes() }
    }

    /// The first and last level that can be read, or `None` where GL calls the texture incomplete.
    pub fn level_range(&self) -> Option<(usize, usize)> {
        let sampling = &self.sampling;
        let has_levels = self.dimension.has_levels();
        let base = if has_levels { sampling.base_level as usize } else { 0 };
        let size = self.levels.get(base)?.size;
        if size.contains(&0)
            || (self.dimension.is_cube() && (size[0] != size[1] || !size[2].is_multiple_of(6)))
        {
            return None;
        }
        let filtered = sampling.mag_filter != Filter::Nearest
            || !matches!(sampling.min_filter, Filter::Nearest | Filter::NearestMipmapNearest);
        if filtered && self.format.scalar().is_integer() && self.dimension != Dimension::Buffer {
            return None;
        }
        if !has_levels || !sampling.min_filter.uses_levels() {
            return Some((base, base));
        }
        let axes = self.shrinking_axes();
        let last =
            (base + size[..axes].iter().max()?.ilog2() as usize).min(sampling.max_level as usize);
        let expected = |level: usize| -> [u32; 3] {
            std::array::from_fn(|axis| {
                if axis < axes { (size[axis] >> (level - base)).max(1) } else { size[axis] }
            })
        };
        let whole = (base..=last)
            .all(|level| self.levels.get(level).is_some_and(|found| found.size == expected(level)));
        (whole && base <= last).then_some((base, last))
    }

    /// Whether every level holds exactly the bytes that its size calls for.
    pub fn is_consistent(&self) -> bool {
        self.sampling.swizzle.iter().all(|&source| source < 6)
            && self
                .sampling
                .srgb_table
                .as_ref()
                .is_none_or(|table| table.len() == size_of::<[f32; 256]>())
            && self.levels.iter().all(|level| {
                let texels: u128 = level.size.iter().map(|&side| u128::from(side)).product();
                texels * self.format.bytes() as u128 == level.data.len() as u128
            })
    }
}
