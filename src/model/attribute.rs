//! Vertex attributes, as `glVertexAttribPointer` and its relatives describe them.

use super::gl_enum::gl_enum;
use super::{Blob, Value};

gl_enum! {
    /// How an array stores its numbers.
    Component {
        I8 = 0x1400 "byte",
        U8 = 0x1401 "ubyte",
        I16 = 0x1402 "short",
        U16 = 0x1403 "ushort",
        I32 = 0x1404 "int",
        U32 = 0x1405 "uint",
        F32 = 0x1406 "float",
        F64 = 0x140A "double",
        F16 = 0x140B "half",
        Fixed = 0x140C "fixed",
        I2101010 = 0x8D9F "int_2_10_10_10_rev",
        U2101010 = 0x8368 "uint_2_10_10_10_rev",
        F101111 = 0x8C3B "uint_10f_11f_11f_rev",
    }
}

impl Component {
    /// Whether all of a vertex's components share one 32-bit word.
    pub fn is_packed(self) -> bool {
        matches!(self, Component::I2101010 | Component::U2101010 | Component::F101111)
    }

    pub fn is_integer(self) -> bool {
        self <= Component::U32
    }

    pub fn bytes(self) -> usize {
        match self {
            Component::I8 | Component::U8 => 1,
            Component::I16 | Component::U16 | Component::F16 => 2,
            Component::F64 => 8,
            _ => 4,
        }
    }
}

gl_enum! {
    /// What the stored numbers become. The codes are vertrace's own: GL has a function for each.
    Conversion {
        Float = 0 "float",
        Normalized = 1 "normalized",
        Integer = 2 "integer",
        Double = 3 "double",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct AttributeArray {
    pub data: Blob,
    pub offset: u32,
    /// Bytes from one vertex to the next.
    pub stride: u32,
    pub component: Component,
    pub size: u8,
    pub bgra: bool,
    pub conversion: Conversion,
    /// 0 advances per vertex; N advances every N instances.
    pub divisor: u32,
    /// The element at `offset`. A capture leaves out those before the first that its draw reads.
    pub first_element: u32,
}

impl AttributeArray {
    /// Tightly packed components with no conversion beyond the natural one.
    pub fn packed(data: Blob, component: Component, size: u8, conversion: Conversion) -> Self {
        let mut array = AttributeArray {
            data,
            offset: 0,
            stride: 0,
            component,
            size,
            bgra: false,
            conversion,
            divisor: 0,
            first_element: 0,
        };
        array.stride = array.element_bytes() as u32;
        array
    }

    pub fn floats(values: &[f32], size: u8) -> Self {
        Self::packed(Blob::of(values), Component::F32, size, Conversion::Float)
    }

    pub fn element_bytes(&self) -> usize {
        if self.component.is_packed() { 4 } else { self.component.bytes() * usize::from(self.size) }
    }

    /// How many whole elements the buffer holds, from `first_element` on.
    pub fn count(&self) -> usize {
        match self.data.len().checked_sub(self.offset as usize + self.element_bytes()) {
            None => 0,
            Some(_) if self.stride == 0 => usize::MAX,
            Some(room) => room / self.stride as usize + 1,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum AttributeSource {
    Array(AttributeArray),
    /// A scalar or vector that every vertex receives, as from `glVertexAttrib`.
    Constant(Value),
}

/// Feeds one location of a vertex input. It is matched by name, or failing that by location.
#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub name: String,
    /// Which matrix column or array element of the input.
    pub slot: u32,
    /// The location of this slot, where it is known.
    pub location: Option<u32>,
    pub source: AttributeSource,
}

impl Attribute {
    pub fn array(name: &str, array: AttributeArray) -> Self {
        Attribute {
            name: name.to_owned(),
            slot: 0,
            location: None,
            source: AttributeSource::Array(array),
        }
    }
}
