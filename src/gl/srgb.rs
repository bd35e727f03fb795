//! What a driver decodes sRGB bytes to. GL lets it approximate, and some are off by 1 part in 300.

use std::rc::Rc;
use std::sync::Arc;

use super::{Captured, Feedback, Gl};
use crate::Result;
use crate::glsl::ProgramCache;
use crate::model::{
    Blob, Dimension, Draw, Level, Mode, Program, Sampling, SourceFile, Stage, TexelFormat, Texture,
};

const BYTES: u32 = 256;
const SHADER: &str = "#version 330
uniform sampler2D ramp;
out float decoded;
void main() { decoded = texelFetch(ramp, ivec2(gl_VertexID, 0), 0).r; }";

/// A float for each byte.
pub fn srgb_table(gl: &Rc<Gl>) -> Result<Blob> {
    let mut program = Program::default();
    program.add_unit(Stage::FIRST, SourceFile::new("ramp.vert", SHADER));
    let mut draw = Draw::new(Arc::new(program), Mode::Points, BYTES);
    let texels: Vec<u8> = (0..=u8::MAX).flat_map(|byte| [byte; 4]).collect();
    draw.set_texture(Texture {
        unit: 0,
        dimension: Dimension::D2,
        format: TexelFormat::Srgb8Alpha8,
        levels: vec![Level { size: [BYTES, 1, 1], data: texels.into() }],
        sampling: Sampling::default(),
    });
    let compiled = ProgramCache::default().compiled(&draw.program)?;
    let mut outputs = Captured::all(&compiled, Stage::FIRST);
    outputs.retain(|output| output.is_written);
    let feedback = Feedback::new(gl, &draw, &compiled, Stage::FIRST, &outputs, BYTES as usize)?;
    feedback.run()?;
    Ok(Blob::of(&feedback.read(BYTES as usize)))
}
