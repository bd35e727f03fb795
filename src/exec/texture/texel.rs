//! A bound texture, and reading single texels from it.

use std::sync::LazyLock;

use crate::glsl::builtins::{TextureCall, TextureKind};
use crate::model::{Dimension, Level, Scalar, TexelFormat, Texture};

static UNORM: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| byte as f32 / 255.0));

static SRGB: LazyLock<[f32; 256]> = LazyLock::new(|| {
    std::array::from_fn(|byte| {
        let encoded = byte as f64 / 255.0;
        (if encoded <= 0.04045 {
            encoded / 12.92
        } else {
            libm::pow((encoded + 0.055) / 1.055, 2.4)
        }) as f32
    })
});

/// What the colour bytes of an 8-bit texture stand for, as the bytes of 256 floats.
fn color_table(texture: &Texture, is_fetch: bool) -> &[u8] {
    let sampling = &texture.sampling;
    if texture.format != TexelFormat::Srgb8Alpha8 || (sampling.skips_decoding && !is_fetch) {
        return bytemuck::cast_slice(&*UNORM);
    }
    sampling.srgb_table.as_deref().unwrap_or_else(|| bytemuck::cast_slice(&*SRGB))
}

/// What a colour byte of a texture is decoded to, where it is decoded at all.
pub fn decoded(texture: &Texture, byte: u8) -> f32 {
    f32::from_le_bytes(color_table(texture, true).as_chunks().0[usize::from(byte)])
}

/// A complete texture.
pub struct View<'t> {
    pub texture: &'t Texture,
    /// From the base level to the last that filtering may use.
    pub levels: &'t [Level],
    color_table: &'t [[u8; 4]; 256],
    alpha_table: &'static [f32; 256],
}

impl<'t> View<'t> {
    pub fn find(textures: &'t [Texture], unit: u32, call: &TextureCall) -> Option<Self> {
        let texture = textures
            .iter()
            .find(|texture| texture.unit == unit && texture.dimension == call.sampler.dimension)?;
        let (base, last) = texture.level_range()?;
        let color_table =
            color_table(texture, call.kind == TextureKind::Fetch).as_chunks().0.first_chunk()?;
        Some(View {
            texture,
            levels: &texture.levels[base..=last],
            color_table,
            alpha_table: &UNORM,
        })
    }

    pub fn dimension(&self) -> Dimension {
        self.texture.dimension
    }

    /// The level `lod` above the base, whatever the filter.
    pub fn stored_level(&self, lod: u32) -> Option<&'t Level> {
        let sampling = &self.texture.sampling;
        if lod == 0 {
            return self.levels.first();
        }
        let level =
            sampling.base_level.checked_add(lod).filter(|&level| level <= sampling.max_level)?;
        self.texture.levels.get(level as usize)
    }

    /// The bits of a texel that is in range.
    #[inline(always)]
    pub fn texel(&self, level: &Level, [x, y, z]: [u32; 3]) -> [u32; 4] {
        let index = (z as usize * level.size[1] as usize + y as usize) * level.size[0] as usize
            + x as usize;
        match self.texture.format {
            TexelFormat::Rgba8 | TexelFormat::Srgb8Alpha8 => {
                let [r, g, b, a] = level.data.read::<4>(index * 4).unwrap_or_default();
                let color = |byte: u8| u32::from_le_bytes(self.color_table[usize::from(byte)]);
                [color(r), color(g), color(b), self.alpha_table[usize::from(a)].to_bits()]
            }
            TexelFormat::Depth32F => [
                u32::from_le_bytes(level.data.read(index * 4).unwrap_or_default()),
                0,
                0,
                1f32.to_bits(),
            ],
            _ => bytemuck::cast(level.data.read::<16>(index * 16).unwrap_or_default()),
        }
    }

    #[inline(always)]
    pub fn swizzled(&self, [r, g, b, a]: [u32; 4]) -> [u32; 4] {
        let swizzle = self.texture.sampling.swizzle;
        if swizzle == [0, 1, 2, 3] {
            return [r, g, b, a];
        }
        let one = if self.texture.format.scalar() == Scalar::Float { 1f32.to_bits() } else { 1 };
        swizzle.map(|source| [r, g, b, a, 0, one][usize::from(source.min(5))])
    }
}
