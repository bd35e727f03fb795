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

// The client states of the compatibility profile, which glow does not name.
const NORMAL_ARRAY: u32 = 0x8075;
const COLOR_ARRAY: u32 = 0x8076;
const TEXTURE_COORD_ARRAY: u32 = 0x8078;
const FOG_COORD_ARRAY: u32 = 0x8457;
const SECONDARY_COLOR_ARRAY: u32 = 0x845E;

const GIBIBYTE: usize = 1 << 30;

/// GL takes `BGRA` in place of a number of components.
fn size_of_element(array: &AttributeArray) -> i32 {
    if array.bgra { glow::BGRA as i32 } else { array.size.into() }
}

/// # Safety
///
/// The array's buffer must be bound to `ARRAY_BUFFER`, or GL takes its offset for an address.
unsafe fn generic_array(gl: &Gl, location: u32, array: &AttributeArray) {
    let size = size_of_element(array);
    let ty = array.component.code();
    let stride = array.stride as i32;
    let offset = array.offset as i32;
    // SAFETY: `gl` is current, and the caller has bound the buffer that `offset` counts into.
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

fn generic_constant(gl: &Gl, location: u32, scalar: Scalar, [x, y, z, w]: [f64; 4]) -> Result<()> {
    // SAFETY: `gl` is current, and every argument is passed by value, in the registry's type.
    unsafe {
        match scalar {
            Scalar::Double => call!(
                gl,
                glVertexAttribL4d(location => u32, x => f64, y => f64, z => f64, w => f64)
            )?,
            Scalar::Int => gl.vertex_attrib_4_i32(location, x as i32, y as i32, z as i32, w as i32),
            Scalar::Uint => {
                gl.vertex_attrib_4_u32(location, x as u32, y as u32, z as u32, w as u32)
            }
            _ => gl.vertex_attrib_4_f32(location, x as f32, y as f32, z as f32, w as f32),
        }
    }
    Ok(())
}

/// The texture unit of a `gl_MultiTexCoord` attribute, and the first unit for any other.
fn texture_unit(name: &str) -> u32 {
    let number = name.strip_prefix("gl_MultiTexCoord").and_then(|unit| unit.parse().ok());
    glow::TEXTURE0 + number.unwrap_or(0)
}

/// Sets a built-in attribute that has no array.
fn legacy_constant(gl: &Gl, name: &str, value: [f64; 4]) -> Result<()> {
    let numbers = value.as_ptr();
    // SAFETY: `gl` is current, and none of these functions reads more than four doubles.
    unsafe {
        match name {
            "gl_Vertex" => Err(Error::Gl("gl_Vertex has no array, so GL draws nothing".into())),
            "gl_Normal" => call!(gl, glNormal3dv(numbers => *const f64)),
            "gl_Color" => call!(gl, glColor4dv(numbers => *const f64)),
            "gl_SecondaryColor" => call!(gl, glSecondaryColor3dv(numbers => *const f64)),
            "gl_FogCoord" => call!(gl, glFogCoorddv(numbers => *const f64)),
            _ => call!(gl, glMultiTexCoord4dv(texture_unit(name) => u32, numbers => *const f64)),
        }
    }
}

/// # Safety
///
/// The array's buffer must be bound to `ARRAY_BUFFER`, or GL takes its offset for an address.
unsafe fn legacy_array(gl: &Gl, name: &str, array: &AttributeArray) -> Result<()> {
    let (setter, capability) = match name {
        "gl_Vertex" => ("glVertexPointer", glow::VERTEX_ARRAY),
        "gl_Normal" => ("glNormalPointer", NORMAL_ARRAY),
        "gl_Color" => ("glColorPointer", COLOR_ARRAY),
        "gl_SecondaryColor" => ("glSecondaryColorPointer", SECONDARY_COLOR_ARRAY),
        "gl_FogCoord" => ("glFogCoordPointer", FOG_COORD_ARRAY),
        _ => ("glTexCoordPointer", TEXTURE_COORD_ARRAY),
    };
    let address = gl.address(setter)?;
    let ty = array.component.code();
    let stride = array.stride as i32;
    let offset = array.offset as usize;
    // SAFETY: `gl` is current, each function is given its signature from the registry, and the
    // caller has bound the buffer that `offset` counts into.
    unsafe {
        call!(gl, glClientActiveTexture(texture_unit(name) => u32))?;
        // These two have a fixed number of components, so their functions take no size.
        if matches!(capability, NORMAL_ARRAY | FOG_COORD_ARRAY) {
            let function: unsafe extern "system" fn(u32, i32, usize) = std::mem::transmute(address);
            function(ty, stride, offset);
        } else {
            let function: unsafe extern "system" fn(i32, u32, i32, usize) =
                std::mem::transmute(address);
            function(size_of_element(array), ty, stride, offset);
        }
        call!(gl, glEnableClientState(capability => u32))
    }
}

/// A buffer on the driver, which interleaved attributes share.
struct ArrayBuffer<'d> {
    data: &'d Blob,
    skipped_bytes: usize,
    object: Owned<glow::Buffer>,
}

/// GL counts elements from the start of a buffer, so those that a capture left out come back as
/// zeros.
fn padded_buffer(gl: &Rc<Gl>, data: &Blob, skipped_bytes: usize) -> Result<Owned<glow::Buffer>> {
    match skipped_bytes {
        0 => objects::buffer(gl, glow::ARRAY_BUFFER, data),
        1..GIBIBYTE => {
            let padded = [&vec![0; skipped_bytes], &**data].concat();
            objects::buffer(gl, glow::ARRAY_BUFFER, &padded)
        }
        _ => Err(Error::Gl("a vertex array starts over 1 GiB into its buffer".into())),
    }
}

/// Binds the array's buffer to `ARRAY_BUFFER`, and uploads it unless `buffers` has it.
fn bind_buffer<'d>(
    gl: &Rc<Gl>,
    array: &'d AttributeArray,
    buffers: &mut Vec<ArrayBuffer<'d>>,
) -> Result<()> {
    let data = &array.data;
    let skipped_bytes = array.first_element as usize * array.stride as usize;
    match buffers.iter().find(|known| known.data == data && known.skipped_bytes == skipped_bytes) {
        // SAFETY: `gl` is current, and the buffer is one of its own.
        Some(known) => unsafe { gl.bind_buffer(glow::ARRAY_BUFFER, Some(known.object.id)) },
        None => {
            let object = padded_buffer(gl, data, skipped_bytes)?;
            buffers.push(ArrayBuffer { data, skipped_bytes, object });
        }
    }
    Ok(())
}

/// The value of an attribute that has no array. What the draw does not give is GL's initial value.
fn constant(name: &str, source: Option<&AttributeSource>) -> [f64; 4] {
    let mut value = match name {
        "gl_Color" => [1.0; 4],
        "gl_Normal" => [0.0, 0.0, 1.0, 1.0],
        _ => [0.0, 0.0, 0.0, 1.0],
    };
    if let Some(AttributeSource::Constant(given)) = source {
        for (part, number) in value.iter_mut().zip(given.to_f64s()) {
            *part = number;
        }
    }
    value
}

/// Fills the bound vertex array. The buffers must outlive the draw.
pub fn apply(
    gl: &Rc<Gl>,
    program: glow::Program,
    vertex: &Module,
    draw: &Draw,
) -> Result<Vec<Owned<glow::Buffer>>> {
    let inputs: Vec<&Variable> = vertex.inputs().map(|(_, input)| input).collect();
    let mut buffers = Vec::new();
    for input in inputs.iter().filter(|input| input.used && input.system_value().is_none()) {
        // The driver gives no location to an attribute that it has optimised away.
        // SAFETY: `gl` is current, and `program` is one of its own.
        let location = unsafe { gl.get_attrib_location(program, &input.name) };
        for (slot, scalar, _) in slots(input) {
            let source = attribute_for(draw, &inputs, input, slot).map(|found| &found.source);
            if let Some(AttributeSource::Array(array)) = source {
                bind_buffer(gl, array, &mut buffers)?;
                // SAFETY: The array's buffer has just been bound.
                unsafe {
                    if input.is_builtin() {
                        legacy_array(gl, &input.name, array)?;
                    } else if let Some(first) = location {
                        generic_array(gl, first + slot, array);
                    }
                }
            } else if input.is_builtin() {
                legacy_constant(gl, &input.name, constant(&input.name, source))?;
            } else if let Some(first) = location {
                generic_constant(gl, first + slot, scalar, constant(&input.name, source))?;
            }
        }
    }
    gl.check("setting the vertex attributes")?;
    Ok(buffers.into_iter().map(|buffer| buffer.object).collect())
}
