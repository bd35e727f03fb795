//! The rarer render state, which a draw lists by GL's own names where it differs from how GL
//! starts.

use glow::HasContext;

use super::Gl;
use super::context::call;
use crate::Result;
use crate::model::RenderState;

// Names from the compatibility profile, which glow lacks.
const POINT_SPRITE: u32 = 0x8861;
const POINT_SMOOTH: u32 = 0xB10;
const COLOR_SUM: u32 = 0x8458;

/// Each capability, and whether it is on for a draw that does not list it.
const SWITCHES: [(u32, bool); 9] = [
    (glow::MULTISAMPLE, true),
    (glow::DITHER, true),
    (glow::SAMPLE_ALPHA_TO_COVERAGE, false),
    (glow::SAMPLE_ALPHA_TO_ONE, false),
    (glow::SAMPLE_COVERAGE, false),
    (glow::SAMPLE_MASK, false),
    (glow::LINE_SMOOTH, false),
    (glow::POLYGON_SMOOTH, false),
    (glow::COLOR_LOGIC_OP, false),
];
/// With no point sprites, the compatibility profile leaves `gl_PointCoord` undefined.
const LEGACY_SWITCHES: [(u32, bool); 3] =
    [(POINT_SPRITE, true), (POINT_SMOOTH, false), (COLOR_SUM, false)];

pub fn apply(gl: &Gl, state: &RenderState) -> Result<()> {
    let word = |name: u32| state.setting(name).map(|[word, _]| word);
    let float = |name: u32| word(name).map(f32::from_bits);
    let legacy = LEGACY_SWITCHES.into_iter().filter(|_| gl.has_legacy);
    for (name, is_on) in SWITCHES.into_iter().chain(legacy) {
        gl.switch(name, word(name).map_or(is_on, |word| word != 0));
    }
    gl.switch(glow::POLYGON_OFFSET_POINT, word(glow::POLYGON_OFFSET_POINT).is_some());
    let origin = word(glow::POINT_SPRITE_COORD_ORIGIN).unwrap_or(glow::UPPER_LEFT);
    // SAFETY: `gl` is current, and every argument is passed by value, in the registry's type.
    unsafe {
        call!(gl, glPointParameteri(glow::POINT_SPRITE_COORD_ORIGIN => u32, origin => u32))?;
        if word(glow::POLYGON_OFFSET_LINE).is_some() {
            gl.enable(glow::POLYGON_OFFSET_LINE);
        }
        if let Some([factor, units]) =
            state.setting(glow::POLYGON_OFFSET_FACTOR).map(|own| own.map(f32::from_bits))
        {
            match float(glow::POLYGON_OFFSET_CLAMP) {
                Some(clamp) => {
                    call!(gl, glPolygonOffsetClampEXT(factor => f32, units => f32, clamp => f32))?
                }
                None => gl.polygon_offset(factor, units),
            }
        }
        if let Some([front, back]) = state.setting(glow::POLYGON_MODE).filter(|_| !state.wireframe)
        {
            gl.polygon_mode(glow::FRONT_AND_BACK, front);
            if back != front {
                gl.polygon_mode(glow::BACK, back);
            }
        }
        if let Some(operation) = word(glow::LOGIC_OP_MODE) {
            call!(gl, glLogicOp(operation => u32))?;
        }
        if let Some(value) = float(glow::SAMPLE_COVERAGE_VALUE) {
            gl.sample_coverage(
                value,
                word(glow::SAMPLE_COVERAGE_INVERT).is_some_and(|own| own != 0),
            );
        }
        if let Some(mask) = word(glow::SAMPLE_MASK_VALUE) {
            call!(gl, glSampleMaski(0 => u32, mask => u32))?;
        }
        if gl.has((4, 0), "GL_ARB_sample_shading") {
            let share = float(glow::MIN_SAMPLE_SHADING_VALUE);
            gl.switch(glow::SAMPLE_SHADING, share.is_some());
            call!(gl, glMinSampleShading(share.unwrap_or(0.0) => f32))?;
        }
    }
    Ok(())
}
