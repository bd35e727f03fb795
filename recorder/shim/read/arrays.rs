//! How GL has each vertex array set up, and the values that stand in where there is none.

use super::texture::on_unit;
use crate::features::Features;
use crate::gl::{self, Undo, ask};
use crate::objects::Input;
use crate::wire::Conversion;

#[derive(Clone, Copy)]
pub struct Layout {
    pub size: u32,
    pub ty: u32,
    pub conversion: Conversion,
    pub stride: u32,
    pub divisor: u32,
    /// 0 for an array in the program's own memory.
    pub buffer: u32,
    /// What the buffer is attached to.
    pub point: Input,
    /// Or an offset into the buffer.
    pub pointer: usize,
}

impl Layout {
    pub fn element_bytes(&self) -> u32 {
        let size = if self.size == gl::BGRA { 4 } else { self.size };
        match self.ty {
            gl::BYTE | gl::UNSIGNED_BYTE => size,
            gl::SHORT | gl::UNSIGNED_SHORT | gl::HALF_FLOAT | gl::HALF_FLOAT_OES => 2 * size,
            gl::DOUBLE | gl::UNSIGNED_INT64_ARB | gl::INT64_ARB => 8 * size,
            gl::INT_2_10_10_10_REV
            | gl::UNSIGNED_INT_2_10_10_10_REV
            | gl::UNSIGNED_INT_10F_11F_11F_REV => 4,
            _ => 4 * size,
        }
    }

    /// To `glVertexAttribPointer` and its like, a stride of 0 means packed.
    fn packed_if_zero(self) -> Self {
        Layout { stride: if self.stride == 0 { self.element_bytes() } else { self.stride }, ..self }
    }
}

fn generic(features: &Features, location: u32) -> Option<Layout> {
    let ask = |name: u32| ask::VertexAttribiv(location, name)[0];
    if ask(gl::VERTEX_ATTRIB_ARRAY_ENABLED) == 0 {
        return None;
    }
    let conversion = if features.double_attributes && ask(gl::VERTEX_ATTRIB_ARRAY_LONG) != 0 {
        Conversion::Double
    } else if features.integer_attributes && ask(gl::VERTEX_ATTRIB_ARRAY_INTEGER) != 0 {
        Conversion::Integer
    } else if ask(gl::VERTEX_ATTRIB_ARRAY_NORMALIZED) != 0 {
        Conversion::Normalized
    } else {
        Conversion::Float
    };
    let layout = Layout {
        size: ask(gl::VERTEX_ATTRIB_ARRAY_SIZE),
        ty: ask(gl::VERTEX_ATTRIB_ARRAY_TYPE),
        conversion,
        stride: 0,
        divisor: if features.divisors { ask(gl::VERTEX_ATTRIB_ARRAY_DIVISOR) } else { 0 },
        buffer: ask(gl::VERTEX_ATTRIB_ARRAY_BUFFER_BINDING),
        point: Input::Generic(location),
        pointer: 0,
    };
    if !features.attribute_bindings || layout.buffer == 0 {
        let pointer = ask::VertexAttribPointerv(location, gl::VERTEX_ATTRIB_ARRAY_POINTER)[0];
        let stride = ask(gl::VERTEX_ATTRIB_ARRAY_STRIDE);
        return Some(Layout { pointer, stride, ..layout }.packed_if_zero());
    }
    // `glBindVertexBuffer` sets these apart from the attribute.
    let binding = ask(gl::VERTEX_ATTRIB_BINDING);
    let of_binding = |name: u32| ask::Integeri_v(name, binding)[0];
    let offset = of_binding(gl::VERTEX_BINDING_OFFSET) as usize;
    Some(Layout {
        pointer: offset + ask(gl::VERTEX_ATTRIB_RELATIVE_OFFSET) as usize,
        stride: of_binding(gl::VERTEX_BINDING_STRIDE),
        point: Input::Generic(binding),
        ..layout
    })
}

enum Size {
    Fixed(u32),
    Named(u32),
}

/// The names for `glGet` of a fixed-function array.
struct Legacy {
    switch: u32,
    size: Size,
    ty: u32,
    stride: u32,
    buffer: u32,
    pointer: u32,
    current: u32,
}

impl Legacy {
    #[rustfmt::skip]
    fn of(input: Input) -> Option<Self> {
        use gl::*;
        let (size, [switch, ty, stride, buffer, pointer, current]) = match input {
            Input::Generic(_) => return None,
            Input::Position => (Size::Named(VERTEX_ARRAY_SIZE), [VERTEX_ARRAY, VERTEX_ARRAY_TYPE,
                VERTEX_ARRAY_STRIDE, VERTEX_ARRAY_BUFFER_BINDING, VERTEX_ARRAY_POINTER, NONE]),
            Input::Normal => (Size::Fixed(3), [NORMAL_ARRAY, NORMAL_ARRAY_TYPE, NORMAL_ARRAY_STRIDE,
                NORMAL_ARRAY_BUFFER_BINDING, NORMAL_ARRAY_POINTER, CURRENT_NORMAL]),
            Input::Color => (Size::Named(COLOR_ARRAY_SIZE), [COLOR_ARRAY, COLOR_ARRAY_TYPE,
                COLOR_ARRAY_STRIDE, COLOR_ARRAY_BUFFER_BINDING, COLOR_ARRAY_POINTER, CURRENT_COLOR]),
            Input::SecondaryColor => (Size::Named(SECONDARY_COLOR_ARRAY_SIZE), [SECONDARY_COLOR_ARRAY,
                SECONDARY_COLOR_ARRAY_TYPE, SECONDARY_COLOR_ARRAY_STRIDE,
                SECONDARY_COLOR_ARRAY_BUFFER_BINDING, SECONDARY_COLOR_ARRAY_POINTER,
                CURRENT_SECONDARY_COLOR]),
            Input::FogCoord => (Size::Fixed(1), [FOG_COORD_ARRAY, FOG_COORD_ARRAY_TYPE,
                FOG_COORD_ARRAY_STRIDE, FOG_COORD_ARRAY_BUFFER_BINDING, FOG_COORD_ARRAY_POINTER,
                CURRENT_FOG_COORD]),
            Input::TexCoord(_) => (Size::Named(TEXTURE_COORD_ARRAY_SIZE), [TEXTURE_COORD_ARRAY,
                TEXTURE_COORD_ARRAY_TYPE, TEXTURE_COORD_ARRAY_STRIDE,
                TEXTURE_COORD_ARRAY_BUFFER_BINDING, TEXTURE_COORD_ARRAY_POINTER,
                CURRENT_TEXTURE_COORDS]),
        };
        Some(Legacy { switch, size, ty, stride, buffer, pointer, current })
    }
}

fn legacy(input: Input) -> Option<Layout> {
    let names = Legacy::of(input)?;
    let before = gl::integer(gl::CLIENT_ACTIVE_TEXTURE);
    let _undo = Undo(|| {
        if let Input::TexCoord(_) = input {
            gl::ClientActiveTexture(before);
        }
    });
    if let Input::TexCoord(unit) = input {
        gl::ClientActiveTexture(gl::TEXTURE0 + unit);
    }
    let is_normalized = matches!(input, Input::Normal | Input::Color | Input::SecondaryColor);
    gl::is_enabled(names.switch).then(|| {
        let layout = Layout {
            size: match names.size {
                Size::Fixed(size) => size,
                Size::Named(name) => gl::integer(name),
            },
            ty: gl::integer(names.ty),
            conversion: if is_normalized { Conversion::Normalized } else { Conversion::Float },
            stride: gl::integer(names.stride),
            divisor: 0,
            buffer: gl::integer(names.buffer),
            point: input,
            pointer: ask::Pointerv(names.pointer)[0],
        };
        layout.packed_if_zero()
    })
}

/// The array that feeds an input, if one is enabled.
pub fn layout(features: &Features, input: Input) -> Option<Layout> {
    match input {
        // Generic attribute 0 stands in for the position, and comes first.
        Input::Position => generic(features, 0).or_else(|| legacy(input)),
        Input::Generic(location) => generic(features, location),
        _ => legacy(input),
    }
}

/// What an input gets with no array. The position has no such value.
pub fn current_value(input: Input, component_type: u32) -> Option<[f64; 4]> {
    let name = gl::CURRENT_VERTEX_ATTRIB;
    let floats = match (input, component_type) {
        (Input::Position, _) => return None,
        (Input::Generic(at), gl::INT) => {
            return Some(
                gl::first(ask::VertexAttribIiv(at, name)).map(|own| own.cast_signed().into()),
            );
        }
        (Input::Generic(at), gl::UNSIGNED_INT) => {
            return Some(gl::first(ask::VertexAttribIuiv(at, name)).map(f64::from));
        }
        (Input::Generic(at), gl::DOUBLE) => return Some(gl::first(ask::VertexAttribLdv(at, name))),
        (Input::Generic(at), _) => ask::VertexAttribfv(at, name),
        (Input::TexCoord(unit), _) => {
            let _unit = on_unit(unit);
            ask::Floatv(gl::CURRENT_TEXTURE_COORDS)
        }
        _ => ask::Floatv(Legacy::of(input)?.current),
    };
    Some(gl::first(floats).map(f64::from))
}
