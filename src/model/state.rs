//! The GL state that decides how a draw's primitives become pixels.

use super::gl_enum::gl_enum;

gl_enum! {
    Compare {
        Never = 0x200 "never",
        Less = 0x201 "less",
        Equal = 0x202 "equal",
        LessEqual = 0x203 "lequal",
        Greater = 0x204 "greater",
        NotEqual = 0x205 "notequal",
        GreaterEqual = 0x206 "gequal",
        Always = 0x207 "always",
    }
}

impl Compare {
    pub fn holds(self, left: f32, right: f32) -> bool {
        match self {
            Compare::Never => false,
            Compare::Less => left < right,
            Compare::Equal => left == right,
            Compare::LessEqual => left <= right,
            Compare::Greater => left > right,
            Compare::NotEqual => left != right,
            Compare::GreaterEqual => left >= right,
            Compare::Always => true,
        }
    }
}

gl_enum! {
    Face {
        Front = 0x404 "front",
        Back = 0x405 "back",
        Both = 0x408 "front_and_back",
    }
}

/// Factors and equations are GL's enums, each for colour and then for alpha.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blend {
    pub source: [u32; 2],
    pub destination: [u32; 2],
    pub equation: [u32; 2],
    pub color: [f32; 4],
}

#[derive(Clone, Debug, PartialEq)]
pub struct RenderState {
    /// The framebuffer drawn into; 0 is the window.
    pub target: u32,
    pub target_size: [u32; 2],
    pub viewport: [i32; 4],
    pub scissor: Option<[i32; 4]>,
    /// The target is cleared to this colour before the draw.
    pub clear_color: Option<[f32; 4]>,
    pub clear_depth: Option<f32>,
    pub depth_test: Option<Compare>,
    pub depth_write: bool,
    pub color_write: [bool; 4],
    pub blend: Option<Blend>,
    pub cull: Option<Face>,
    pub front_is_clockwise: bool,
    pub wireframe: bool,
    /// Factor and units.
    pub polygon_offset: Option<[f32; 2]>,
    pub point_size: f32,
    pub program_point_size: bool,
    pub line_width: f32,
    /// Bit N enables clip distance or clip plane N.
    pub clip_planes: u32,
    pub depth_clamp: bool,
    pub rasterizer_discard: bool,
    pub first_vertex_provokes: bool,
    pub flat_shading: bool,
    pub two_sided_color: bool,
    pub clamp_vertex_color: bool,
}

impl Default for RenderState {
    fn default() -> Self {
        RenderState {
            target: 0,
            target_size: [1280, 720],
            viewport: [0, 0, 1280, 720],
            scissor: None,
            clear_color: None,
            clear_depth: None,
            depth_test: None,
            depth_write: true,
            color_write: [true; 4],
            blend: None,
            cull: None,
            front_is_clockwise: false,
            wireframe: false,
            polygon_offset: None,
            point_size: 1.0,
            program_point_size: false,
            line_width: 1.0,
            clip_planes: 0,
            depth_clamp: false,
            rasterizer_discard: false,
            first_vertex_provokes: false,
            flat_shading: false,
            two_sided_color: false,
            clamp_vertex_color: true,
        }
    }
}

impl RenderState {
    /// Sets the target's size, with a viewport that covers it.
    pub fn resize(&mut self, size: [u32; 2]) {
        self.target_size = size;
        self.viewport = [0, 0, size[0] as i32, size[1] as i32];
    }
}
