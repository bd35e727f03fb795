//! Gives GL a draw's render state.

use glow::HasContext;

use super::Gl;
use super::context::call;
use crate::Result;
use crate::model::RenderState;

// Names from the compatibility profile, which glow lacks.
const CLAMP_VERTEX_COLOR: u32 = 0x891A;
const VERTEX_PROGRAM_TWO_SIDE: u32 = 0x8643;
const POINT_SPRITE: u32 = 0x8861;
const FLAT: u32 = 0x1D00;
const SMOOTH: u32 = 0x1D01;

/// `scale` is the size of the canvas over that of the draw's own target.
pub fn apply(gl: &Gl, state: &RenderState, scale: [f32; 2]) -> Result<()> {
    let scaled = |area: [i32; 4]| -> [i32; 4] {
        std::array::from_fn(|at| (area[at] as f32 * scale[at % 2]).round() as i32)
    };
    let switches = [
        (glow::SCISSOR_TEST, state.scissor.is_some()),
        (glow::DEPTH_TEST, state.depth_test.is_some()),
        (glow::BLEND, state.blend.is_some()),
        (glow::CULL_FACE, state.cull.is_some()),
        (glow::POLYGON_OFFSET_FILL, state.polygon_offset.is_some()),
        (glow::POLYGON_OFFSET_LINE, state.polygon_offset.is_some()),
        (glow::PROGRAM_POINT_SIZE, state.program_point_size),
        (glow::DEPTH_CLAMP, state.depth_clamp),
        (glow::RASTERIZER_DISCARD, state.rasterizer_discard),
    ];
    let planes =
        (0..8).map(|plane| (glow::CLIP_DISTANCE0 + plane, state.clip_planes >> plane & 1 != 0));
    for (capability, on) in switches.into_iter().chain(planes) {
        gl.switch(capability, on);
    }
    let provoking = if state.first_vertex_provokes {
        glow::FIRST_VERTEX_CONVENTION
    } else {
        glow::LAST_VERTEX_CONVENTION
    };
    // SAFETY: `gl` is current, and every argument is passed by value, in the registry's type.
    unsafe {
        let [x, y, width, height] = scaled(state.viewport);
        gl.viewport(x, y, width, height);
        if let Some([x, y, width, height]) = state.scissor.map(scaled) {
            gl.scissor(x, y, width, height);
        }
        if let Some(test) = state.depth_test {
            gl.depth_func(test.code());
        }
        if let Some(face) = state.cull {
            gl.cull_face(face.code());
        }
        if let Some([factor, units]) = state.polygon_offset {
            gl.polygon_offset(factor, units);
        }
        if let Some(blend) = state.blend {
            gl.blend_func_separate(
                blend.source[0],
                blend.destination[0],
                blend.source[1],
                blend.destination[1],
            );
            gl.blend_equation_separate(blend.equation[0], blend.equation[1]);
            gl.blend_color(blend.color[0], blend.color[1], blend.color[2], blend.color[3]);
        }
        let [red, green, blue, alpha] = state.color_write;
        gl.color_mask(red, green, blue, alpha);
        gl.depth_mask(state.depth_write);
        gl.front_face(if state.front_is_clockwise { glow::CW } else { glow::CCW });
        gl.polygon_mode(
            glow::FRONT_AND_BACK,
            if state.wireframe { glow::LINE } else { glow::FILL },
        );
        gl.line_width((state.line_width * scale[1]).max(1.0));
        call!(gl, glPointSize((state.point_size * scale[1]).max(1.0) => f32))?;
        call!(gl, glProvokingVertex(provoking => u32))?;
        if gl.has_legacy {
            gl.switch(VERTEX_PROGRAM_TWO_SIDE, state.two_sided_color);
            // Without this, the compatibility profile leaves `gl_PointCoord` undefined.
            gl.enable(POINT_SPRITE);
            let model = if state.flat_shading { FLAT } else { SMOOTH };
            call!(gl, glShadeModel(model => u32))?;
            let clamp =
                if state.clamp_vertex_color { glow::FIXED_ONLY } else { glow::FALSE.into() };
            call!(gl, glClampColor(CLAMP_VERTEX_COLOR => u32, clamp => u32))?;
        }
    }
    gl.check("setting the render state")
}
