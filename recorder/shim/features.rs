//! What a context offers, so that GL is asked nothing that would raise an error.
//!
//! Some drivers give exactly the version that was asked for, and the rest as extensions. So each
//! feature goes by both.

use crate::gl;

/// In place of a version, for an API that never has the feature in its core.
const NEVER: u32 = u32::MAX;

struct Offer {
    is_es: bool,
    /// 45 for 4.5.
    version: u32,
    extensions: String,
}

impl Offer {
    fn read() -> Self {
        let text = gl::string(gl::VERSION, None);
        let digits = text.chars().filter_map(|letter| letter.to_digit(10)).take(2);
        let version = digits.fold(0, |version, digit| version * 10 + digit);
        let extensions = if version >= 30 {
            let each = |index: u32| gl::string(gl::EXTENSIONS, Some(index)) + " ";
            (0..gl::integer(gl::NUM_EXTENSIONS)).map(each).collect()
        } else {
            gl::string(gl::EXTENSIONS, None) + " "
        };
        Offer { is_es: text.starts_with("OpenGL ES"), version, extensions }
    }

    /// `extensions` are parted by spaces, and any of them will do.
    fn has(&self, desktop: u32, es: u32, extensions: &str) -> bool {
        let is_listed = |name: &str| self.extensions.contains(&format!("GL_{name} "));
        self.version >= if self.is_es { es } else { desktop }
            || extensions.split_whitespace().any(is_listed)
    }

    fn has_legacy(&self) -> bool {
        match self.version {
            _ if self.is_es => false,
            ..30 => true,
            30 => gl::integer(gl::CONTEXT_FLAGS) & gl::CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT == 0,
            31 => self.has(NEVER, NEVER, "ARB_compatibility"),
            _ => gl::integer(gl::CONTEXT_PROFILE_MASK) & gl::CONTEXT_COMPATIBILITY_PROFILE_BIT != 0,
        }
    }
}

/// Each has the first version of desktop GL and of GLES that has it, and its extensions.
macro_rules! features {
    ($($name:ident: $desktop:expr, $es:expr, $extensions:literal;)*) => {
        pub struct Features {
            pub is_es: bool,
            /// The fixed-function state.
            pub legacy: bool,
            /// Parted by spaces.
            pub extensions: String,
            $(pub $name: bool,)*
        }

        impl Features {
            pub fn read() -> Self {
                let offer = Offer::read();
                Features {
                    is_es: offer.is_es,
                    legacy: offer.has_legacy(),
                    $($name: offer.has($desktop, $es, $extensions),)*
                    extensions: offer.extensions,
                }
            }
        }
    };
}

features! {
    shaders: 20, 20, "";
    debug_output: 43, 32, "KHR_debug";
    direct_access: 45, NEVER, "ARB_direct_state_access";

    assembly_programs: NEVER, NEVER, "ARB_vertex_program";
    pipelines: 41, 31, "ARB_separate_shader_objects";
    geometry_stage: 32, 32, "OES_geometry_shader EXT_geometry_shader";
    geometry_parameters: NEVER, NEVER, "EXT_geometry_shader4 ARB_geometry_shader4";
    tessellation: 40, 32, "ARB_tessellation_shader OES_tessellation_shader EXT_tessellation_shader";
    subroutines: 40, NEVER, "ARB_shader_subroutine";
    uniform_blocks: 31, 30, "ARB_uniform_buffer_object";
    storage_blocks: 43, 31, "ARB_shader_storage_buffer_object";
    output_indices: 33, NEVER, "ARB_blend_func_extended";

    vertex_arrays: 30, 30, "ARB_vertex_array_object OES_vertex_array_object";
    integer_attributes: 30, 30, "EXT_gpu_shader4";
    double_attributes: 41, NEVER, "ARB_vertex_attrib_64bit";
    divisors: 33, 30, "ARB_instanced_arrays EXT_instanced_arrays ANGLE_instanced_arrays";
    attribute_bindings: 43, 31, "ARB_vertex_attrib_binding";
    restart: 31, NEVER, "";
    restart_nv: NEVER, NEVER, "NV_primitive_restart";
    fixed_restart: 43, 30, "ARB_ES3_compatibility";
    indirect_draws: 40, 31, "ARB_draw_indirect";
    indirect_counts: 46, NEVER, "ARB_indirect_parameters";
    feedback: 30, 30, "EXT_transform_feedback";
    statistics: 46, NEVER, "ARB_pipeline_statistics_query";

    copy_buffers: 31, 30, "ARB_copy_buffer";
    pixel_buffers: 21, 30, "ARB_pixel_buffer_object";
    persistent_maps: 44, NEVER, "ARB_buffer_storage EXT_buffer_storage";
    query_buffers: 44, NEVER, "ARB_query_buffer_object";
    atomic_buffers: 42, 31, "ARB_shader_atomic_counters";
    compute: 43, 31, "ARB_compute_shader";

    texture_3d: 12, 30, "OES_texture_3D";
    rectangles: 31, NEVER, "ARB_texture_rectangle";
    texture_arrays: 30, 30, "EXT_texture_array";
    cube_arrays: 40, 32, "ARB_texture_cube_map_array OES_texture_cube_map_array";
    buffer_textures: 31, 32, "ARB_texture_buffer_object OES_texture_buffer EXT_texture_buffer";
    buffer_texture_queries: 31, 31, "";
    buffer_texture_ranges: 43, 31, "ARB_texture_buffer_range";
    multisample_textures: 32, 31, "ARB_texture_multisample";
    multisample_arrays: 32, 32, "ARB_texture_multisample OES_texture_storage_multisample_2d_array";
    external_textures: NEVER, NEVER, "OES_EGL_image_external";
    level_queries: 10, 31, "";
    level_types: 30, 31, "ARB_texture_float";
    texture_levels: 12, 30, "";
    immutable_textures: 42, 30, "ARB_texture_storage";
    immutable_levels: 43, 30, "ARB_texture_view";
    integer_textures: 30, 30, "EXT_texture_integer";
    stencil_bits: 30, 31, "EXT_packed_depth_stencil ARB_framebuffer_object";
    stencil_sampling: 43, 31, "ARB_stencil_texturing";
    samplers: 33, 30, "ARB_sampler_objects";
    swizzles: 33, 30, "ARB_texture_swizzle EXT_texture_swizzle";
    borders: 10, 32, "OES_texture_border_clamp EXT_texture_border_clamp";
    anisotropy: 46, NEVER, "EXT_texture_filter_anisotropic ARB_texture_filter_anisotropic";
    reductions: NEVER, NEVER, "ARB_texture_filter_minmax EXT_texture_filter_minmax";
    srgb_decode: NEVER, NEVER, "EXT_texture_sRGB_decode";
    seamless: 32, NEVER, "ARB_seamless_cube_map";
    seamless_textures: NEVER, NEVER, "ARB_seamless_cubemap_per_texture AMD_seamless_cubemap_per_texture";

    framebuffers: 30, 20, "ARB_framebuffer_object EXT_framebuffer_object";
    full_framebuffers: 30, 30, "ARB_framebuffer_object";
    draw_buffers: 20, 30, "";
    pack_rows: 10, 30, "";
    pack_invert: NEVER, NEVER, "MESA_pack_invert";
    pack_reverse: NEVER, NEVER, "ANGLE_pack_reverse_row_order";
    indexed_masks: 30, 32, "EXT_draw_buffers2 OES_draw_buffers_indexed";
    indexed_blending: 40, 32, "ARB_draw_buffers_blend OES_draw_buffers_indexed";
    srgb_switch: 30, NEVER, "ARB_framebuffer_sRGB EXT_framebuffer_sRGB EXT_sRGB_write_control";
    color_clamps: 30, NEVER, "ARB_color_buffer_float";
    clip_distances: 10, NEVER, "EXT_clip_cull_distance";
    clip_control: 45, NEVER, "ARB_clip_control EXT_clip_control";
    depth_clamp: 32, NEVER, "ARB_depth_clamp EXT_depth_clamp";
    depth_bounds: NEVER, NEVER, "EXT_depth_bounds_test";
    offset_clamp: 46, NEVER, "ARB_polygon_offset_clamp EXT_polygon_offset_clamp";
    provoking_vertex: 32, NEVER, "ARB_provoking_vertex EXT_provoking_vertex";
    sample_shading: 40, 32, "ARB_sample_shading OES_sample_shading";
    viewport_arrays: 41, NEVER, "ARB_viewport_array OES_viewport_array";
}
