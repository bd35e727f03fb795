//! From what GL says of a format to how its pixels are read.

use crate::gl;
use crate::wire::Format;

/// How pixels are read so that they lose nothing.
#[derive(Clone, Copy, PartialEq)]
pub struct Packing {
    /// The trace's format that they are then in.
    pub stored: u32,
    pub format: u32,
    pub ty: u32,
    pub bytes: usize,
}

pub const BYTES: Packing =
    Packing { stored: gl::RGBA8, format: gl::RGBA, ty: gl::UNSIGNED_BYTE, bytes: 4 };
pub const SRGB: Packing = Packing { stored: gl::SRGB8_ALPHA8, ..BYTES };
pub const FLOATS: Packing =
    Packing { stored: gl::RGBA32F, format: gl::RGBA, ty: gl::FLOAT, bytes: 16 };
pub const INTS: Packing =
    Packing { stored: gl::RGBA32I, format: gl::RGBA_INTEGER, ty: gl::INT, bytes: 16 };
pub const UINTS: Packing = Packing { stored: gl::RGBA32UI, ty: gl::UNSIGNED_INT, ..INTS };
pub const DEPTH: Packing = Packing {
    stored: gl::DEPTH_COMPONENT32F,
    format: gl::DEPTH_COMPONENT,
    ty: gl::FLOAT,
    bytes: 4,
};
pub const STENCIL: Packing = Packing {
    stored: gl::STENCIL_INDEX8,
    format: gl::STENCIL_INDEX,
    ty: gl::UNSIGNED_BYTE,
    bytes: 1,
};

pub fn is_srgb(internal: u32) -> bool {
    matches!(
        internal,
        gl::SRGB..=gl::COMPRESSED_SRGB_ALPHA_S3TC_DXT5_EXT
            | gl::SR8_EXT
            | gl::SRG8_EXT
            | gl::COMPRESSED_SRGB_ALPHA_BPTC_UNORM
            | gl::COMPRESSED_SRGB8_ETC2
            | gl::COMPRESSED_SRGB8_PUNCHTHROUGH_ALPHA1_ETC2
            | gl::COMPRESSED_SRGB8_ALPHA8_ETC2_EAC
            | gl::COMPRESSED_SRGB8_ALPHA8_ASTC_4x4..=gl::COMPRESSED_SRGB8_ALPHA8_ASTC_12x12
    )
}

/// Whether it is a compressed format that decodes to bytes, whatever size GL gives its channels.
fn decodes_to_bytes(internal: u32) -> bool {
    matches!(
        internal,
        gl::COMPRESSED_RGB_S3TC_DXT1_EXT..=gl::COMPRESSED_RGBA_S3TC_DXT5_EXT
            | gl::COMPRESSED_RGB8_ETC2..=gl::COMPRESSED_RGBA8_ETC2_EAC
            | gl::ETC1_RGB8_OES
    )
}

/// Whether it is a compressed format that may decode to more than the bits that GL gives for it.
fn decodes_to_more(internal: u32) -> bool {
    matches!(
        internal,
        gl::COMPRESSED_RED_RGTC1..=gl::COMPRESSED_SIGNED_RG_RGTC2
            | gl::COMPRESSED_LUMINANCE_LATC1_EXT..=gl::COMPRESSED_SIGNED_LUMINANCE_ALPHA_LATC2_EXT
            | gl::COMPRESSED_RGBA_ASTC_4x4..=gl::COMPRESSED_RGBA_ASTC_12x12
    )
}

/// For a colour format.
pub fn packing(format: &Format) -> Packing {
    let all_bits =
        format.color_bits.into_iter().chain([format.luminance_bits, format.intensity_bits]);
    // Every value of these sizes is also a value of eight bits.
    let fits_bytes = all_bits.into_iter().all(|bits| matches!(bits, 0 | 1 | 2 | 4 | 8));
    match format.component_type {
        gl::INT => INTS,
        gl::UNSIGNED_INT => UINTS,
        _ if format.is_srgb => SRGB,
        _ if decodes_to_bytes(format.internal) => BYTES,
        gl::UNSIGNED_NORMALIZED if fits_bytes && !decodes_to_more(format.internal) => BYTES,
        _ => FLOATS,
    }
}

/// With one, two, three and four channels.
const SIZED: [(u32, u32, [u32; 4]); 12] = [
    (gl::UNSIGNED_NORMALIZED, 8, [gl::R8, gl::RG8, gl::RGB8, gl::RGBA8]),
    (gl::UNSIGNED_NORMALIZED, 16, [gl::R16, gl::RG16, gl::RGB16, gl::RGBA16]),
    (gl::SIGNED_NORMALIZED, 8, [gl::R8_SNORM, gl::RG8_SNORM, gl::RGB8_SNORM, gl::RGBA8_SNORM]),
    (gl::SIGNED_NORMALIZED, 16, [gl::R16_SNORM, gl::RG16_SNORM, gl::RGB16_SNORM, gl::RGBA16_SNORM]),
    (gl::FLOAT, 16, [gl::R16F, gl::RG16F, gl::RGB16F, gl::RGBA16F]),
    (gl::FLOAT, 32, [gl::R32F, gl::RG32F, gl::RGB32F, gl::RGBA32F]),
    (gl::INT, 8, [gl::R8I, gl::RG8I, gl::RGBA8I, gl::RGBA8I]),
    (gl::INT, 16, [gl::R16I, gl::RG16I, gl::RGBA16I, gl::RGBA16I]),
    (gl::INT, 32, [gl::R32I, gl::RG32I, gl::RGBA32I, gl::RGBA32I]),
    (gl::UNSIGNED_INT, 8, [gl::R8UI, gl::RG8UI, gl::RGBA8UI, gl::RGBA8UI]),
    (gl::UNSIGNED_INT, 16, [gl::R16UI, gl::RG16UI, gl::RGBA16UI, gl::RGBA16UI]),
    (gl::UNSIGNED_INT, 32, [gl::R32UI, gl::RG32UI, gl::RGBA32UI, gl::RGBA32UI]),
];

/// The sized format with an attachment's channels, or else the next larger one.
pub fn sized(format: &Format) -> u32 {
    let is_float = format.component_type == gl::FLOAT;
    match (format.depth_bits, format.stencil_bits, format.color_bits) {
        (1.., 0, _) if is_float => gl::DEPTH_COMPONENT32F,
        (1.., _, _) if is_float => gl::DEPTH32F_STENCIL8,
        (1..=16, 0, _) => gl::DEPTH_COMPONENT16,
        (17..=24, 0, _) => gl::DEPTH_COMPONENT24,
        (25.., 0, _) => gl::DEPTH_COMPONENT32,
        (1.., _, _) => gl::DEPTH24_STENCIL8,
        (0, 1.., _) => gl::STENCIL_INDEX8,
        (.., [.., 0]) if format.is_srgb => gl::SRGB8,
        _ if format.is_srgb => gl::SRGB8_ALPHA8,
        (.., [5, 6, 5, 0]) => gl::RGB565,
        (.., [5, 5, 5, 1]) => gl::RGB5_A1,
        (.., [4, 4, 4, 4]) => gl::RGBA4,
        (.., [11, 11, 10, 0]) => gl::R11F_G11F_B10F,
        (.., [10, 10, 10, 0]) => gl::RGB10,
        (.., [10, 10, 10, 2]) if format.component_type == gl::UNSIGNED_INT => gl::RGB10_A2UI,
        (.., [10, 10, 10, 2]) => gl::RGB10_A2,
        (.., bits) => {
            let widest = bits.into_iter().max().unwrap_or(0);
            let last_channel = bits.iter().rposition(|&own| own > 0).unwrap_or(3);
            let fits =
                |(ty, own, _): &&(u32, u32, _)| *ty == format.component_type && *own >= widest;
            SIZED.iter().find(fits).map_or(gl::RGBA32F, |(.., formats)| formats[last_channel])
        }
    }
}

/// For GLES 3.0, which cannot be asked. It has all that reading a texture through a shader needs.
pub fn of_internal(internal: u32, pixel_type: u32) -> Format {
    let mut format = Format {
        internal,
        color_bits: [32; 4],
        component_type: gl::FLOAT,
        is_srgb: is_srgb(internal),
        ..Format::default()
    };
    let is_unsized = matches!(internal, gl::RED..=gl::LUMINANCE_ALPHA | gl::RG | gl::BGRA);
    let sized = SIZED.iter().find_map(|&(ty, bits, formats)| {
        Some((ty, bits, formats.iter().rposition(|&own| own == internal)?))
    });
    let (component_type, bits, last_channel) = match sized {
        Some(found) => found,
        None if is_unsized && pixel_type == gl::UNSIGNED_BYTE => (gl::UNSIGNED_NORMALIZED, 8, 3),
        None if internal == gl::RGB10_A2UI => (gl::UNSIGNED_INT, 16, 3),
        None => (gl::FLOAT, 32, 3),
    };
    format.component_type = component_type;
    format.color_bits = std::array::from_fn(|at| if at <= last_channel { bits } else { 0 });
    let (component_type, depth_bits) = match internal {
        gl::DEPTH_COMPONENT32F | gl::DEPTH32F_STENCIL8 => (gl::FLOAT, 32),
        gl::DEPTH_COMPONENT16 => (gl::UNSIGNED_NORMALIZED, 16),
        gl::DEPTH_COMPONENT | gl::DEPTH_COMPONENT24 | gl::DEPTH_STENCIL | gl::DEPTH24_STENCIL8 => {
            (gl::UNSIGNED_NORMALIZED, 24)
        }
        _ => return format,
    };
    Format { component_type, depth_bits, color_bits: [0; 4], ..format }
}
