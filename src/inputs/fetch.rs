//! Vertex fetch: from attribute arrays to the words of a vertex shader's inputs.

use crate::glsl::tree::Variable;
use crate::model::{
    Attribute, AttributeArray, AttributeSource, Component, Conversion, Draw, Number, Scalar,
};
use crate::scalar::{Half, LibraryOp};

/// For each slot of a vertex input, its scalar kind and how many components it has.
pub fn slots(input: &Variable) -> impl Iterator<Item = (u32, Scalar, usize)> + use<> {
    let basic = input.ty.innermost().basic();
    let count =
        basic.map_or(0, |basic| input.ty.words() / basic.words() * usize::from(basic.columns));
    (0..count as u32).filter_map(move |slot| Some((slot, basic?.scalar, basic?.rows.into())))
}

/// What feeds one slot of an input: the attribute of its name or, failing that, the one at its
/// location.
pub fn attribute_for<'d>(
    draw: &'d Draw,
    inputs: &[&Variable],
    input: &Variable,
    slot: u32,
) -> Option<&'d Attribute> {
    let named = draw
        .attributes
        .iter()
        .find(|attribute| attribute.name == input.name && attribute.slot == slot);
    named.or_else(|| {
        let location = input.qualities.location? + slot;
        draw.attributes.iter().find(|attribute| {
            let declared = inputs
                .iter()
                .find(|other| other.name == attribute.name)
                .and_then(|other| other.qualities.location);
            declared.map(|first| first + attribute.slot).or(attribute.location) == Some(location)
        })
    })
}

/// One word of a vertex input.
#[derive(Clone, Copy, Debug)]
pub enum Fetch<'d> {
    Constant(u32),
    Array { array: &'d AttributeArray, component: usize, half: Half },
}

impl<'d> Fetch<'d> {
    /// What lacks an array or a component is filled from (0, 0, 0, 1), as in GL.
    pub fn new(
        attribute: Option<&'d Attribute>,
        input: &Variable,
        scalar: Scalar,
        component: usize,
        half: Half,
    ) -> Self {
        let word = |number: Number| {
            let mut words = Vec::new();
            number.write(&mut words);
            Fetch::Constant(if half == Half::Low { words[0] } else { words[words.len() - 1] })
        };
        let fallback = match (attribute, &*input.name) {
            (None, "gl_Color") => [1.0; 4],
            (None, "gl_Normal") => [0.0, 0.0, 1.0, 1.0],
            _ => [0.0, 0.0, 0.0, 1.0],
        };
        match attribute.map(|attribute| &attribute.source) {
            Some(AttributeSource::Array(array)) if component < array.size.into() => {
                let component = if array.bgra && component < 3 { 2 - component } else { component };
                Fetch::Array { array, component, half }
            }
            Some(AttributeSource::Constant(value)) if component < value.numbers().len() => {
                word(value.numbers()[component])
            }
            _ => word(Number::from_f64(scalar, fallback[component.min(3)])),
        }
    }
}

/// Reads one word for each of `elements`. An element past the end of the buffer reads as 0.
pub fn read_column(
    array: &AttributeArray,
    component: usize,
    half: Half,
    elements: impl Iterator<Item = u32>,
    lanes: &mut [u32],
) {
    let count = array.count();
    let stride = array.stride as usize;
    let first = array.offset as usize
        + if array.component.is_packed() { 0 } else { component * array.component.bytes() };
    let data = array.data.get(first..).unwrap_or_default();
    let starts = lanes
        .iter_mut()
        .zip(elements.map(|element| element.wrapping_sub(array.first_element)))
        .map(|(lane, element)| {
            (lane, data.get(element as usize * stride..).filter(|_| (element as usize) < count))
        });
    match (array.component, array.conversion) {
        (Component::F32, Conversion::Float | Conversion::Normalized)
        | (Component::I32 | Component::U32, Conversion::Integer) => {
            for (lane, bytes) in starts {
                *lane = bytes
                    .and_then(<[u8]>::first_chunk)
                    .map_or(0, |&bytes| u32::from_le_bytes(bytes));
            }
        }
        (Component::U8, Conversion::Integer) => {
            for (lane, bytes) in starts {
                *lane = bytes.and_then(<[u8]>::first).map_or(0, |&byte| byte.into());
            }
        }
        _ => {
            for (lane, bytes) in starts {
                *lane = bytes.map_or(0, |bytes| convert(array, component, half, bytes));
            }
        }
    }
}

#[inline]
fn convert(array: &AttributeArray, component: usize, half: Half, bytes: &[u8]) -> u32 {
    let raw = match array.component.bytes() {
        1 => bytes[0].into(),
        2 => bytes.first_chunk().map_or(0, |&bytes| u16::from_le_bytes(bytes).into()),
        4 => bytes.first_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes).into()),
        _ => bytes.first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes)),
    };
    let from_half =
        |bits: u64| f64::from(f32::from_bits(LibraryOp::FromHalf.apply(bits as u32, 0)));
    let (shift, width) = match array.component {
        Component::I2101010 | Component::U2101010 => {
            (10 * component, if component == 3 { 2 } else { 10 })
        }
        Component::F101111 => (11 * component, if component == 2 { 10 } else { 11 }),
        other => (0, 8 * other.bytes()),
    };
    let unsigned = raw >> shift & (u64::MAX >> (64 - width));
    let signed = ((unsigned << (64 - width)) as i64) >> (64 - width);
    // Each with the value that normalises to 1.
    let (number, one) = match array.component {
        Component::I8 | Component::I16 | Component::I32 | Component::I2101010 => {
            (signed as f64, ((1u64 << (width - 1)) - 1) as f64)
        }
        Component::U8 | Component::U16 | Component::U32 | Component::U2101010 => {
            (unsigned as f64, ((1u64 << width) - 1) as f64)
        }
        Component::Fixed => (signed as f64 / 65536.0, 0.0),
        Component::F16 => (from_half(raw), 0.0),
        Component::F101111 => (from_half(unsigned << (15 - width)), 0.0),
        Component::F32 => (f32::from_bits(raw as u32).into(), 0.0),
        Component::F64 => (f64::from_bits(raw), 0.0),
    };
    match array.conversion {
        Conversion::Integer => number as i64 as u32,
        Conversion::Double => half.of(number.to_bits()),
        Conversion::Normalized if one > 0.0 => ((number / one).max(-1.0) as f32).to_bits(),
        _ => (number as f32).to_bits(),
    }
}
