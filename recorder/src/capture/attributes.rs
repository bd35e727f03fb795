//! What feeds a draw's vertex inputs.

use vertrace::glsl::Compiled;
use vertrace::model::{
    Attribute, AttributeArray, AttributeSource, Blob, Component, Conversion, Draw, Scalar, Type,
    Value,
};
use vertrace::scene::inactive::slots_before;
use vertrace::work::Skip;

use super::gl;
use super::known::Blobs;
use super::wire::{self, Feed};

/// What an attribute has until the program gives it something.
const INITIAL: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

/// Drivers keep the bits, whether the input is signed or not.
fn integer_bits(number: f64) -> u32 {
    number as i64 as u32
}

/// An attribute that immediate mode feeds, whose values come after the draw.
pub struct Awaited {
    attribute: Attribute,
    scalar: Scalar,
    /// Its place among the outcome's columns.
    pub column: usize,
}

impl Awaited {
    /// `column` has four doubles for each vertex.
    pub fn fed(self, column: &[u8]) -> Attribute {
        let numbers = column.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes));
        let words = |word: fn(f64) -> u32| Blob::of(&numbers.clone().map(word).collect::<Vec<_>>());
        let (data, component, conversion) = match self.scalar {
            Scalar::Double => (column.to_vec().into(), Component::F64, Conversion::Double),
            Scalar::Int => (words(integer_bits), Component::I32, Conversion::Integer),
            Scalar::Uint => (words(integer_bits), Component::U32, Conversion::Integer),
            _ => (words(|own| (own as f32).to_bits()), Component::F32, Conversion::Float),
        };
        let array = AttributeArray::packed(data, component, 4, conversion);
        Attribute { source: AttributeSource::Array(array), ..self.attribute }
    }
}

fn array(array: &wire::Array, name: &str, blobs: &Blobs) -> Result<AttributeArray, Skip> {
    let wire::Array { size, ty, stride, divisor, offset, first_element, .. } = *array;
    let component =
        Component::from_code(if ty == gl::HALF_FLOAT_OES { gl::HALF_FLOAT } else { ty })
            .ok_or_else(|| {
                Skip::unsupported(format!("the vertex format {ty:#x} is not supported"))
            })?;
    Ok(AttributeArray {
        data: blobs
            .get(&array.data)
            .map_err(|lack| lack.skip(&format!("the array of `{name}`")))?,
        offset,
        stride,
        component,
        size: size.clamp(1, 4) as u8,
        bgra: size == gl::BGRA,
        conversion: match array.conversion {
            wire::Conversion::Float => Conversion::Float,
            wire::Conversion::Normalized => Conversion::Normalized,
            wire::Conversion::Integer => Conversion::Integer,
            wire::Conversion::Double => Conversion::Double,
        },
        divisor,
        first_element,
    })
}

/// The input's name and slot, or `None` for a built-in that no statement reads.
fn place<'a>(listed: &'a wire::Attribute, compiled: Option<&Compiled>) -> Option<(&'a str, u32)> {
    let name = listed.name.split('[').next().unwrap_or_default();
    let before = match compiled.map(|compiled| slots_before(compiled, &listed.name)) {
        Some(None) if name.starts_with("gl_") => return None,
        found => found.flatten().unwrap_or(0),
    };
    Some((name, before + listed.slot))
}

pub fn add(
    draw: &mut Draw,
    all: &[wire::Attribute],
    blobs: &Blobs,
    compiled: Option<&Compiled>,
) -> Result<Vec<Awaited>, Skip> {
    let mut awaited = Vec::new();
    // Immediate mode feeds every attribute or none.
    for (column, listed) in all.iter().enumerate() {
        let Some((name, slot)) = place(listed, compiled) else { continue };
        let scalar = Scalar::from_code(listed.component_type).unwrap_or(Scalar::Float);
        let constant = |numbers: [f64; 4]| {
            let ty = Type::vector(scalar, 4);
            AttributeSource::Constant(match scalar.is_integer() {
                true => Value::new(ty, numbers.map(integer_bits).to_vec()),
                false => Value::from_numbers(ty, numbers),
            })
        };
        let source = match &listed.feed {
            Feed::Array(own) => AttributeSource::Array(array(own, name, blobs)?),
            Feed::Constant(INITIAL) if !name.starts_with("gl_") => continue,
            Feed::Constant(numbers) => constant(*numbers),
            Feed::Immediate => constant(INITIAL),
            Feed::Nothing => continue,
            Feed::Unreadable(why) => {
                return Err(Skip::unsupported(format!("`{name}` cannot be read: {why}")));
            }
        };
        let attribute =
            Attribute { name: name.to_owned(), slot, location: listed.location, source };
        match listed.feed {
            Feed::Immediate => awaited.push(Awaited { attribute, scalar, column }),
            _ => draw.attributes.push(attribute),
        }
    }
    Ok(awaited)
}
