//! The numbers by which GL names GLSL's types, as in `glGetActiveUniform`.

use super::{Basic, Sampler, Type};

/// Runs of consecutive numbers.
const RUNS: &[(u32, &str)] = &[
    (0x1404, "int uint float"),
    (0x140A, "double"),
    (
        0x8B50,
        "vec2 vec3 vec4 ivec2 ivec3 ivec4 bool bvec2 bvec3 bvec4 mat2 mat3 mat4 sampler1D \
         sampler2D sampler3D",
    ),
    (0x8B60, "samplerCube sampler1DShadow sampler2DShadow sampler2DRect sampler2DRectShadow"),
    (0x8B65, "mat2x3 mat2x4 mat3x2 mat3x4 mat4x2 mat4x3"),
    (
        0x8DC0,
        "sampler1DArray sampler2DArray samplerBuffer sampler1DArrayShadow sampler2DArrayShadow \
         samplerCubeShadow",
    ),
    (
        0x8DC6,
        "uvec2 uvec3 uvec4 isampler1D isampler2D isampler3D isamplerCube isampler2DRect \
         isampler1DArray",
    ),
    (
        0x8DCF,
        "isampler2DArray isamplerBuffer usampler1D usampler2D usampler3D usamplerCube \
         usampler2DRect",
    ),
    (0x8DD6, "usampler1DArray usampler2DArray usamplerBuffer"),
    (0x8F46, "dmat2 dmat3 dmat4 dmat2x3 dmat2x4 dmat3x2 dmat3x4 dmat4x2 dmat4x3"),
    (0x8FFC, "dvec2 dvec3 dvec4"),
    (0x900C, "samplerCubeArray samplerCubeArrayShadow isamplerCubeArray usamplerCubeArray"),
    (
        0x9108,
        "sampler2DMS isampler2DMS usampler2DMS sampler2DMSArray isampler2DMSArray \
         usampler2DMSArray",
    ),
];

impl Type {
    /// `None` for images and atomic counters.
    pub fn from_gl(code: u32) -> Option<Type> {
        let name = RUNS
            .iter()
            .find_map(|(first, names)| names.split(' ').nth(code.checked_sub(*first)? as usize))?;
        Basic::parse(name).map(Type::Basic).or_else(|| Sampler::parse(name).map(Type::Sampler))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_of_the_runs_are_where_gl_has_them() {
        let known = [
            (glow::FLOAT, "float"),
            (glow::SAMPLER_3D, "sampler3D"),
            (glow::SAMPLER_2D_RECT_SHADOW, "sampler2DRectShadow"),
            (glow::FLOAT_MAT4x3, "mat4x3"),
            (glow::SAMPLER_CUBE_SHADOW, "samplerCubeShadow"),
            (glow::INT_SAMPLER_1D_ARRAY, "isampler1DArray"),
            (glow::UNSIGNED_INT_SAMPLER_2D_RECT, "usampler2DRect"),
            (glow::UNSIGNED_INT_SAMPLER_BUFFER, "usamplerBuffer"),
            (glow::DOUBLE_MAT4x3, "dmat4x3"),
            (glow::DOUBLE_VEC4, "dvec4"),
            (glow::UNSIGNED_INT_SAMPLER_CUBE_MAP_ARRAY, "usamplerCubeArray"),
            (glow::UNSIGNED_INT_SAMPLER_2D_MULTISAMPLE_ARRAY, "usampler2DMSArray"),
        ];
        for (code, name) in known {
            assert_eq!(Type::from_gl(code).unwrap().to_string(), name);
        }
        assert_eq!(Type::from_gl(glow::IMAGE_2D), None);
    }
}
