//! Gives a linked program a draw's vertex attributes, in the formats that the draw has them.

use std::rc::Rc;

use glow::HasContext;

use super::Gl;
use super::context::call;
use super::objects::{self, Owned};
use crate::glsl::tree::{Module, Variable};
use crate::inputs::fetch::{attribute_for, slots};
use crate::model::{AttributeArray, AttributeSource, Blob, Conversion, Draw, Scalar};
use crate::{Error, Result};

unsafe fn generic_array(gl: &Gl, location: u32, array: &AttributeArray) {
    let size = if array.bgra { glow::BGRA as i32 } else { array.size.into() };
    let ty = array.component.code();
    let stride = array.stride as i32;
    let offset = array.offset as i32;
    unsafe {
        match array.conversion {
            Conversion::Integer => gl.vertex_attrib_pointer_i32(location, size, ty, stride, offset),
            Conversion::Double => gl.vertex_attrib_pointer_f64(location, size, ty, stride, offset),
            other => gl.vertex_attrib_pointer_f32(
                location,
                size,
                ty,
                other == Conversion::Normalized,
                stride,
                offset,
            ),
        }
        // To GL a stride of 0 means packed, so an element that all vertices share becomes one that
        // never advances.
        gl.vertex_attrib_divisor(location, if stride == 0 { u32::MAX } else { array.divisor });
        gl.enable_vertex_attrib_array(location);
    }
}

unsafe fn generic_constant(
    gl: &Gl,
    location: u32,
    scalar: Scalar,
    [x, y, z, w]: [f64; 4],
) -> Result<()> {
    unsafe {
        match scalar {
            Scalar::Double => {
                call!(gl, glVertexAttribL4d(location => u32, x => f64, y => f64, z => f64, w => f64))?
            }
            Scalar::Int => gl.vertex_attrib_4_i32(location, x as i32, y as i32, z as i32, w as i32),
            Scalar::Uint => {
                gl.vertex_attrib_4_u32(location, x as u32, y as u32, z as u32, w as u32)
            }
            _ => gl.vertex_attrib_4_f32(location, x as f32, y as f32, z as f32, w as f32),
        }
    }
    Ok(())
}

/// `value` is used where there is no array.
unsafe fn legacy(
    gl: &Gl,
    name: &str,
    array: Option<&AttributeArray>,
    value: [f64; 4],
) -> Result<()> {
    let unit = glow::TEXTURE0
        + name.strip_prefix("gl_MultiTexCoord").and_then(|unit| unit.parse().ok()).unwrap_or(0);
    let (kind, capability, constant) = match name {
        "gl_Vertex" => ("Vertex", 0x8074, ""),
        "gl_Normal" => ("Normal", 0x8075, "glNormal3dv"),
        "gl_Color" => ("Color", 0x8076, "glColor4dv"),
        "gl_SecondaryColor" => ("SecondaryColor", 0x845E, "glSecondaryColor3dv"),
        "gl_FogCoord" => ("FogCoord", 0x8457, "glFogCoorddv"),
        _ => ("TexCoord", 0x8078, ""),
    };
    unsafe {
        let Some(array) = array else {
            match kind {
                "Vertex" => {
                    return Err(Error::Gl("gl_Vertex has no array, so GL draws nothing".into()));
                }
                "TexCoord" => {
                    call!(gl, glMultiTexCoord4dv(unit => u32, value.as_ptr() => *const f64))?
                }
                _ => std::mem::transmute::<
                    *const std::ffi::c_void,
                    unsafe extern "system" fn(*const f64),
                >(gl.address(constant)?)(value.as_ptr()),
            }
            return Ok(());
        };
        let address = gl.address(&format!("gl{kind}Pointer"))?;
        let ty = array.component.code();
        let stride = array.stride as i32;
        let offset = array.offset as usize;
        call!(gl, glClientActiveTexture(unit => u32))?;
        if matches!(kind, "Normal" | "FogCoord") {
            let function: unsafe extern "system" fn(u32, i32, usize) = std::mem::transmute(address);
            function(ty, stride, offset);
        } else {
            let function: unsafe extern "system" fn(i32, u32, i32, usize) =
                std::mem::transmute(address);
            function(
                if array.bgra { glow::BGRA as i32 } else { array.size.into() },
                ty,
                stride,
                offset,
            );
        }
        call!(gl, glEnableClientState(capability => u32))
    }
}

/// GL counts elements from the start of a buffer, so those that a capture left out come back as
/// zeros.
fn padded_buffer(gl: &Rc<Gl>, (data, skipped): (&Blob, usize)) -> Result<Owned<glow::Buffer>> {
    match skipped {
        0 => objects::buffer(gl, glow::ARRAY_BUFFER, data),
        1..0x4000_0000 => {
            objects::buffer(gl, glow::ARRAY_BUFFER, &[&vec![0; skipped], &**data].concat())
        }
        _ => Err(Error::Gl("a vertex array starts over 1 GiB into its buffer".into())),
    }
}

/// Fills the bound vertex array. The buffers must outlive the draw.
pub fn apply(
    gl: &Rc<Gl>,
    program: glow::Program,
    vertex: &Module,
    draw: &Draw,
) -> Result<Vec<Owned<glow::Buffer>>> {
    let inputs: Vec<&Variable> = vertex.inputs().map(|(_, input)| input).collect();
    let mut buffers: Vec<((&Blob, usize), Owned<glow::Buffer>)> = Vec::new();
    for input in inputs.iter().filter(|input| input.used && input.system_value().is_none()) {
        for (slot, scalar, _) in slots(input) {
            let mut value = match &*input.name {
                "gl_Color" => [1.0; 4],
                "gl_Normal" => [0.0, 0.0, 1.0, 1.0],
                _ => [0.0, 0.0, 0.0, 1.0],
            };
            let array = match attribute_for(draw, &inputs, input, slot)
                .map(|attribute| &attribute.source)
            {
                Some(AttributeSource::Array(array)) => Some(array),
                Some(AttributeSource::Constant(given)) => {
                    for (part, number) in value.iter_mut().zip(given.to_f64s()) {
                        *part = number;
                    }
                    None
                }
                None => None,
            };
            unsafe {
                if let Some(array) = array {
                    let own = (&array.data, array.first_element as usize * array.stride as usize);
                    match buffers.iter().find(|(known, _)| *known == own) {
                        Some((_, buffer)) => gl.bind_buffer(glow::ARRAY_BUFFER, Some(buffer.id)),
                        None => buffers.push((own, padded_buffer(gl, own)?)),
                    }
                }
                match (gl.get_attrib_location(program, &input.name), array) {
                    _ if input.is_builtin() => legacy(gl, &input.name, array, value)?,
                    (Some(first), Some(array)) => generic_array(gl, first + slot, array),
                    (Some(first), None) => generic_constant(gl, first + slot, scalar, value)?,
                    (None, _) => {}
                }
            }
        }
    }
    gl.check("setting the vertex attributes")?;
    Ok(buffers.into_iter().map(|(_, buffer)| buffer).collect())
}
