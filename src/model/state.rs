//! The GL state that decides how a draw's primitives become pixels.

use std::sync::Arc;

use super::gl_enum::gl_enum;
use super::{Aspect, Attachments, Compare, Plane};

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

/// How the triangles that face one way meet the stencil.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stencil {
    pub test: Compare,
    pub reference: u32,
    pub read_mask: u32,
    pub write_mask: u32,
    /// GL's operations for when this test fails, when the depth test does, and when both pass.
    pub operations: [u32; 3],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AlphaTest {
    pub test: Compare,
    pub reference: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DrawBuffer {
    pub color_write: [bool; 4],
    pub blend: Option<Blend>,
}

/// A rarer piece of state, under its name for `glGet`. A capability that is on has the value 1, and
/// floats are their bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setting {
    pub name: u32,
    pub words: [u32; 2],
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
    /// The images of the target. Without them, it is one colour and one depth that only the clears
    /// above and other such draws write to.
    pub attachments: Option<Arc<Attachments>>,
    /// Those after the first, which `color_write` and `blend` are about.
    pub other_draw_buffers: Vec<DrawBuffer>,
    /// For front faces, and for back faces.
    pub stencil: Option<[Stencil; 2]>,
    pub alpha_test: Option<AlphaTest>,
    /// Whether colours are encoded on their way into an sRGB image.
    pub encodes_srgb: bool,
    /// What `glClipControl` sets.
    pub origin_is_upper_left: bool,
    pub depth_is_zero_to_one: bool,
    /// Those that differ from how GL starts.
    pub settings: Vec<Setting>,
    /// In words, what else was in effect that decides a pixel.
    pub unrecorded: Vec<String>,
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
            attachments: None,
            other_draw_buffers: Vec::new(),
            stencil: None,
            alpha_test: None,
            encodes_srgb: false,
            origin_is_upper_left: false,
            depth_is_zero_to_one: false,
            settings: Vec::new(),
            unrecorded: Vec::new(),
        }
    }
}

impl RenderState {
    pub fn setting(&self, name: u32) -> Option<[u32; 2]> {
        self.settings.iter().find(|setting| setting.name == name).map(|setting| setting.words)
    }

    pub fn draw_buffer(&self, index: usize) -> DrawBuffer {
        let first = DrawBuffer { color_write: self.color_write, blend: self.blend };
        index
            .checked_sub(1)
            .and_then(|at| self.other_draw_buffers.get(at))
            .copied()
            .unwrap_or(first)
    }

    /// The planes that a draw may write under this state, and those that it only tests against.
    pub fn planes(&self) -> (Vec<Plane>, Vec<Plane>) {
        let mut written = Vec::new();
        let mut tested = Vec::new();
        let Some(images) = self.attachments.as_ref().filter(|_| !self.rasterizer_discard) else {
            return (written, tested);
        };
        for (index, color) in images.colors.iter().enumerate() {
            if self.draw_buffer(index).color_write.contains(&true) {
                written.extend(color.map(|color| color.plane(Aspect::Color)));
            }
        }
        if let (Some(depth), Some(_)) = (images.depth, self.depth_test) {
            let list = if self.depth_write { &mut written } else { &mut tested };
            list.push(depth.plane(Aspect::Depth));
        }
        if let (Some(stencil), Some(_)) = (images.stencil, self.stencil) {
            written.push(stencil.plane(Aspect::Stencil));
        }
        (written, tested)
    }

    /// Sets the target's size, with a viewport that covers it.
    pub fn resize(&mut self, size: [u32; 2]) {
        self.target_size = size;
        self.viewport = [0, 0, size[0] as i32, size[1] as i32];
    }
}
