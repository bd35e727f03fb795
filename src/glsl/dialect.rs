//! Versions, profiles and extensions: which language a shader is written in.

use std::fmt;

/// Where a feature first appears. A version of 0 means never.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Since {
    desktop: u16,
    es: u16,
    extensions: &'static [&'static str],
}

pub const fn since(desktop: u16, es: u16, extensions: &'static [&'static str]) -> Since {
    Since { desktop, es, extensions }
}

const GPU_SHADER5_NAMES: &[&str] = &["ARB_gpu_shader5", "EXT_gpu_shader5", "OES_gpu_shader5"];

impl Since {
    pub const ALWAYS: Since = since(110, 100, &[]);
    pub const DESKTOP: Since = since(110, 0, &[]);
    pub const V120: Since = since(120, 300, &[]);
    pub const V130: Since = since(130, 300, &[]);
    pub const INTEGERS: Since = since(130, 300, &["EXT_gpu_shader4"]);
    pub const GPU_SHADER4: Since = since(0, 0, &["EXT_gpu_shader4"]);
    pub const GEOMETRY_SHADER4: Since =
        since(0, 0, &["EXT_geometry_shader4", "ARB_geometry_shader4"]);
    pub const GEOMETRY: Since = since(
        150,
        320,
        &[
            "EXT_geometry_shader4",
            "ARB_geometry_shader4",
            "EXT_geometry_shader",
            "OES_geometry_shader",
        ],
    );
    pub const BIT_FUNCTIONS: Since =
        since(400, 310, &["ARB_gpu_shader5", "MESA_shader_integer_functions"]);
    pub const GPU_SHADER5: Since = since(400, 320, GPU_SHADER5_NAMES);
    pub const DOUBLES: Since = since(400, 0, &["ARB_gpu_shader_fp64"]);
    pub const SUBROUTINES: Since = since(400, 0, &["ARB_shader_subroutine"]);
    pub const PACK_420: Since = since(420, 0, &["ARB_shading_language_420pack"]);

    /// What a shader in `dialect` must declare to get the feature.
    pub fn advice(self, dialect: &Dialect) -> String {
        let version = match (dialect.es, self.desktop, self.es) {
            (false, 0, _) | (true, _, 0) => None,
            (false, version, _) => Some(format!("`#version {version}`")),
            (true, _, version) => Some(format!("`#version {version} es`")),
        };
        let extension =
            self.extensions.iter().find(|name| !dialect.es || ES_EXTENSIONS.contains(name));
        let mut ways = Vec::from_iter(version);
        if let Some(name) = extension {
            ways.push(format!("`#extension GL_{name} : enable`"));
        }
        if ways.is_empty() {
            "it is part of desktop GLSL only".into()
        } else {
            format!("it needs {}", ways.join(" or "))
        }
    }
}

const DESKTOP_EXTENSIONS: &[&str] = &[
    "AMD_vertex_shader_layer",
    "AMD_vertex_shader_viewport_index",
    "ARB_arrays_of_arrays",
    "ARB_compatibility",
    "ARB_cull_distance",
    "ARB_derivative_control",
    "ARB_draw_buffers",
    "ARB_draw_instanced",
    "ARB_enhanced_layouts",
    "ARB_explicit_attrib_location",
    "ARB_explicit_uniform_location",
    "ARB_fragment_coord_conventions",
    "ARB_fragment_layer_viewport",
    "ARB_geometry_shader4",
    "ARB_gpu_shader5",
    "ARB_gpu_shader_fp64",
    "ARB_separate_shader_objects",
    "ARB_shader_bit_encoding",
    "ARB_shader_draw_parameters",
    "ARB_shader_precision",
    "ARB_shader_storage_buffer_object",
    "ARB_shader_subroutine",
    "ARB_shader_texture_lod",
    "ARB_shader_viewport_layer_array",
    "ARB_shading_language_420pack",
    "ARB_shading_language_include",
    "ARB_shading_language_packing",
    "ARB_texture_cube_map_array",
    "ARB_texture_gather",
    "ARB_texture_multisample",
    "ARB_texture_query_levels",
    "ARB_texture_rectangle",
    "ARB_uniform_buffer_object",
    "ARB_vertex_attrib_64bit",
    "ARB_viewport_array",
    "EXT_draw_instanced",
    "EXT_geometry_shader4",
    "EXT_gpu_shader4",
    "EXT_shader_integer_mix",
    "EXT_texture_array",
    "GOOGLE_cpp_style_line_directive",
    "GOOGLE_include_directive",
    "MESA_shader_integer_functions",
];

const ES_EXTENSIONS: &[&str] = &[
    "EXT_clip_cull_distance",
    "EXT_draw_instanced",
    "EXT_geometry_point_size",
    "EXT_geometry_shader",
    "EXT_gpu_shader5",
    "EXT_separate_shader_objects",
    "EXT_shader_implicit_conversions",
    "EXT_shader_integer_mix",
    "EXT_shader_io_blocks",
    "EXT_shader_texture_lod",
    "EXT_texture_buffer",
    "EXT_texture_cube_map_array",
    "GOOGLE_cpp_style_line_directive",
    "GOOGLE_include_directive",
    "OES_geometry_point_size",
    "OES_geometry_shader",
    "OES_gpu_shader5",
    "OES_shader_io_blocks",
    "OES_standard_derivatives",
    "OES_texture_3D",
    "OES_texture_buffer",
    "OES_texture_cube_map_array",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Dialect {
    pub version: u16,
    pub es: bool,
    /// Whether the fixed-function built-ins belong to it.
    pub compatibility: bool,
    /// Without the `GL_` prefix.
    pub extensions: Vec<String>,
}

impl Default for Dialect {
    fn default() -> Self {
        Dialect { version: 110, es: false, compatibility: true, extensions: Vec::new() }
    }
}

impl Dialect {
    /// Reads what follows `#version`, such as `330 core`. `3.30` is taken too.
    pub fn parse(text: &str) -> Result<Self, String> {
        const DESKTOP: [u16; 13] =
            [110, 120, 130, 140, 150, 330, 400, 410, 420, 430, 440, 450, 460];
        let mut words = text.split_whitespace();
        let version: u16 =
            words.next().and_then(|word| word.replace('.', "").parse().ok()).unwrap_or(0);
        let (es, compatibility) = match (version, words.next(), words.next()) {
            (100, None | Some("es"), None) | (300 | 310 | 320, Some("es"), None) => (true, false),
            (300 | 310 | 320, ..) => {
                return Err(format!("version {version} is GLSL ES: write `{version} es`"));
            }
            // The fixed-function built-ins left the language in 1.40.
            (_, None | Some("core"), None) if DESKTOP.contains(&version) => (false, version < 140),
            (_, Some("compatibility"), None) if DESKTOP.contains(&version) => (false, true),
            _ => {
                return Err(format!(
                    "`{text}` is not a GLSL version: expected 110 to 460, with `core` or \
                     `compatibility`, 100, or 300 es \
                     to 320 es"
                ));
            }
        };
        Ok(Dialect { version, es, compatibility, extensions: Vec::new() })
    }

    pub fn has(&self, feature: Since) -> bool {
        let first = if self.es { feature.es } else { feature.desktop };
        (first != 0 && self.version >= first)
            || self.extensions.iter().any(|name| feature.extensions.contains(&&**name))
    }

    pub fn known_extensions(&self) -> &'static [&'static str] {
        if self.es { ES_EXTENSIONS } else { DESKTOP_EXTENSIONS }
    }

    /// What follows `#version`.
    pub fn directive(&self) -> String {
        let profile = match self {
            Dialect { es: true, version: 300.., .. } => " es",
            Dialect { compatibility: true, version: 150.., .. } => " compatibility",
            _ => "",
        };
        format!("{}{profile}", self.version)
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "GLSL {}{}.{:02}",
            if self.es { "ES " } else { "" },
            self.version / 100,
            self.version % 100
        )
    }
}
