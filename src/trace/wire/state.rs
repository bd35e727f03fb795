//! Render state and textures.

use serde::{Deserialize, Serialize};

use super::{LoadBlob, StoreBlob, each, ensure, known, known_if_any};
use crate::Result;
use crate::model::{self, Blend, Compare, Dimension, Face, Filter, Level, RenderState, Sampling, TexelFormat, Wrap};

/// Declares a wire struct with its two conversions. Plain fields are copied; a converted one gives its stored type, how
/// it is stored and how it is loaded.
macro_rules! mirror {
    ($wire:ident of $model:ident {
        plain { $($plain:ident: $plain_type:ty,)* }
        converted { $($field:ident: $stored:ty = $store:expr, $load:expr;)* }
    }) => {
        #[derive(Serialize, Deserialize)]
        pub struct $wire { $($plain: $plain_type,)* $($field: $stored,)* }

        impl $wire {
            pub fn store(model: &$model) -> Self {
                $wire { $($plain: model.$plain,)* $($field: $store(model.$field),)* }
            }

            pub fn load(self) -> Result<$model> {
                Ok($model { $($plain: self.$plain,)* $($field: $load(self.$field)?,)* })
            }
        }
    };
}

/// Source factors, destination factors and equations, then the constant colour.
type StoredBlend = ([[u32; 2]; 3], [f32; 4]);

fn store_blend(blend: Option<Blend>) -> Option<StoredBlend> {
    blend.map(|blend| ([blend.source, blend.destination, blend.equation], blend.color))
}

fn load_blend(blend: Option<StoredBlend>) -> Result<Option<Blend>> {
    Ok(blend.map(|([source, destination, equation], color)| Blend { source, destination, equation, color }))
}

fn store_compare(compare: Option<Compare>) -> Option<u32> {
    compare.map(Compare::code)
}

fn load_wraps([s, t, r]: [u32; 3]) -> Result<[Wrap; 3]> {
    Ok([known(s, Wrap::from_code)?, known(t, Wrap::from_code)?, known(r, Wrap::from_code)?])
}

mirror! {
    State of RenderState {
        plain {
            target: u32,
            target_size: [u32; 2],
            viewport: [i32; 4],
            scissor: Option<[i32; 4]>,
            clear_color: Option<[f32; 4]>,
            clear_depth: Option<f32>,
            depth_write: bool,
            color_write: [bool; 4],
            front_is_clockwise: bool,
            wireframe: bool,
            polygon_offset: Option<[f32; 2]>,
            point_size: f32,
            program_point_size: bool,
            line_width: f32,
            clip_planes: u32,
            depth_clamp: bool,
            rasterizer_discard: bool,
            first_vertex_provokes: bool,
            flat_shading: bool,
            two_sided_color: bool,
            clamp_vertex_color: bool,
        }
        converted {
            depth_test: Option<u32> = store_compare, |code| known_if_any(code, Compare::from_code);
            cull: Option<u32> = |face: Option<Face>| face.map(Face::code), |code| known_if_any(code, Face::from_code);
            blend: Option<StoredBlend> = store_blend, load_blend;
        }
    }
}

mirror! {
    Sampler of Sampling {
        plain {
            border: [u32; 4],
            min_lod: f32,
            max_lod: f32,
            lod_bias: f32,
            base_level: u32,
            max_level: u32,
            swizzle: [u8; 4],
            seamless: bool,
        }
        converted {
            min_filter: u32 = Filter::code, |code| known(code, Filter::from_code);
            mag_filter: u32 = Filter::code, |code| known(code, Filter::from_code);
            wrap: [u32; 3] = |wrap: [Wrap; 3]| wrap.map(Wrap::code), load_wraps;
            compare: Option<u32> = store_compare, |code| known_if_any(code, Compare::from_code);
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Texture {
    unit: u32,
    dimension: u32,
    format: u32,
    /// Size and texels.
    levels: Vec<([u32; 3], u64)>,
    sampler: Sampler,
}

impl Texture {
    pub fn store(texture: &model::Texture, blob: &mut StoreBlob<'_>) -> Result<Self> {
        Ok(Texture {
            unit: texture.unit,
            dimension: texture.dimension.code(),
            format: texture.format.code(),
            levels: each(&texture.levels, |level| Ok((level.size, blob(&level.data)?)))?,
            sampler: Sampler::store(&texture.sampling),
        })
    }

    pub fn load(self, blob: &LoadBlob<'_>) -> Result<model::Texture> {
        let texture = model::Texture {
            unit: self.unit,
            dimension: known(self.dimension, Dimension::from_code)?,
            format: known(self.format, TexelFormat::from_code)?,
            levels: each(self.levels, |(size, data)| Ok(Level { size, data: blob(data)? }))?,
            sampling: self.sampler.load()?,
        };
        ensure(texture.is_consistent() && !texture.sampling.mag_filter.uses_levels(), "a texture").map(|()| texture)
    }
}
