//! Gives GL a draw's render state.

use glow::HasContext;

use super::Gl;
use super::context::call;
use super::settings;
use crate::model::{AlphaTest, Blend, DrawBuffer, RenderState};
use crate::{Error, Result};

// Names from the compatibility profile, which glow lacks.
const CLAMP_VERTEX_COLOR: u32 = 0x891A;
const VERTEX_PROGRAM_TWO_SIDE: u32 = 0x8643;
const ALPHA_TEST: u32 = 0xBC0;
const FLAT: u32 = 0x1D00;
const SMOOTH: u32 = 0x1D01;

fn draw_buffers(gl: &Gl, state: &RenderState) -> Result<()> {
    // The calls with no index set every draw buffer, and GL 3.3 has no others for the factors.
    let mut shared_blend = None;
    for index in 0..=state.other_draw_buffers.len() {
        let DrawBuffer { color_write: [red, green, blue, alpha], blend } = state.draw_buffer(index);
        let buffer = index as u32;
        // SAFETY: `gl` is current, and no call takes a pointer.
        unsafe {
            if index == 0 {
                gl.color_mask(red, green, blue, alpha);
                gl.switch(glow::BLEND, blend.is_some());
            } else {
                gl.color_mask_draw_buffer(buffer, red, green, blue, alpha);
                if blend.is_some() {
                    gl.enable_draw_buffer(glow::BLEND, buffer)
                } else {
                    gl.disable_draw_buffer(glow::BLEND, buffer)
                }
            }
            let Some(Blend { source, destination, equation, color }) = blend else { continue };
            if shared_blend.is_none() {
                shared_blend = blend;
                gl.blend_func_separate(source[0], destination[0], source[1], destination[1]);
                // The advanced equations cannot be set apart for alpha.
                if equation[0] == equation[1] {
                    gl.blend_equation(equation[0])
                } else {
                    gl.blend_equation_separate(equation[0], equation[1])
                }
                gl.blend_color(color[0], color[1], color[2], color[3]);
            } else if shared_blend != blend {
                if !gl.has((4, 0), "GL_ARB_draw_buffers_blend") {
                    return Err(Error::Gl(
                        "the driver cannot blend each draw buffer its own way".into(),
                    ));
                }
                gl.blend_func_separate_draw_buffer(
                    buffer,
                    source[0],
                    destination[0],
                    source[1],
                    destination[1],
                );
                gl.blend_equation_separate_draw_buffer(buffer, equation[0], equation[1]);
            }
        }
    }
    Ok(())
}

fn stencil(gl: &Gl, state: &RenderState) {
    for (face, own) in
        [glow::FRONT, glow::BACK].into_iter().zip(state.stencil.into_iter().flatten())
    {
        let [fails, depth_fails, passes] = own.operations;
        // SAFETY: `gl` is current, and no call takes a pointer.
        unsafe {
            gl.stencil_func_separate(face, own.test.code(), own.reference as i32, own.read_mask);
            gl.stencil_mask_separate(face, own.write_mask);
            gl.stencil_op_separate(face, fails, depth_fails, passes);
        }
    }
}

fn clip_control(gl: &Gl, state: &RenderState) -> Result<()> {
    if !gl.has((4, 5), "GL_ARB_clip_control") {
        let is_needed = state.origin_is_upper_left || state.depth_is_zero_to_one;
        return if is_needed {
            Err(Error::Gl("the driver has no glClipControl".into()))
        } else {
            Ok(())
        };
    }
    let origin = if state.origin_is_upper_left { glow::UPPER_LEFT } else { glow::LOWER_LEFT };
    let depth =
        if state.depth_is_zero_to_one { glow::ZERO_TO_ONE } else { glow::NEGATIVE_ONE_TO_ONE };
    // SAFETY: `gl` is current, and these are the registry's types.
    unsafe { call!(gl, glClipControl(origin => u32, depth => u32)) }
}

/// `scale` is the size of the canvas over that of the draw's own target.
pub fn apply(gl: &Gl, state: &RenderState, scale: [f32; 2]) -> Result<()> {
    let scaled = |area: [i32; 4]| -> [i32; 4] {
        std::array::from_fn(|at| (area[at] as f32 * scale[at % 2]).round() as i32)
    };
    let switches = [
        (glow::SCISSOR_TEST, state.scissor.is_some()),
        (glow::DEPTH_TEST, state.depth_test.is_some()),
        (glow::STENCIL_TEST, state.stencil.is_some()),
        (glow::FRAMEBUFFER_SRGB, state.encodes_srgb),
        (glow::CULL_FACE, state.cull.is_some()),
        (glow::POLYGON_OFFSET_FILL, state.polygon_offset.is_some()),
        (glow::POLYGON_OFFSET_LINE, state.polygon_offset.is_some() && state.attachments.is_none()),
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
            gl.switch(ALPHA_TEST, state.alpha_test.is_some());
            if let Some(AlphaTest { test, reference }) = state.alpha_test {
                call!(gl, glAlphaFunc(test.code() => u32, reference => f32))?;
            }
            let model = if state.flat_shading { FLAT } else { SMOOTH };
            call!(gl, glShadeModel(model => u32))?;
            let clamp =
                if state.clamp_vertex_color { glow::FIXED_ONLY } else { glow::FALSE.into() };
            call!(gl, glClampColor(CLAMP_VERTEX_COLOR => u32, clamp => u32))?;
        }
    }
    draw_buffers(gl, state)?;
    stencil(gl, state);
    clip_control(gl, state)?;
    settings::apply(gl, state)?;
    gl.check("setting the render state")
}
