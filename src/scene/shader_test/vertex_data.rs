//! The `[vertex data]` section: a heading such as `color/float/3` for each column, then a row for
//! each vertex.

use super::Line;
use super::words::number;
use crate::model::{
    Attribute, AttributeArray, AttributeSource, Basic, Component, Conversion, Scalar,
};
use crate::scene::mesh::pack;

struct Column {
    name: String,
    slot: u32,
    component: Component,
    scalar: Scalar,
    size: u8,
    values: Vec<f64>,
}

/// `name[element]/gl type/GLSL type or count/matrix column`, of which the element and the column
/// are optional.
fn column(heading: &str) -> Option<Column> {
    let parts: Vec<&str> = heading.split('/').collect();
    let (name, element) =
        parts[0].strip_suffix(']').and_then(|name| name.split_once('[')).unwrap_or((parts[0], "0"));
    let component: Component =
        parts.get(1)?.parse().ok().filter(|component: &Component| !component.is_packed())?;
    let natural = match component {
        Component::F64 => Scalar::Double,
        Component::U8 | Component::U16 | Component::U32 => Scalar::Uint,
        Component::I8 | Component::I16 | Component::I32 => Scalar::Int,
        _ => Scalar::Float,
    };
    let counted = || {
        Some(Basic::vector(
            natural,
            parts.get(2)?.parse().ok().filter(|size| (1..=4).contains(size))?,
        ))
    };
    let basic = Basic::parse(parts.get(2)?).or_else(counted)?;
    let element: u8 = element.parse().ok()?;
    let matrix_column: u8 = parts.get(3).unwrap_or(&"0").parse().ok()?;
    let slot = u32::from(element) * u32::from(basic.columns) + u32::from(matrix_column);
    Some(Column {
        name: name.to_owned(),
        slot,
        component,
        scalar: basic.scalar,
        size: basic.rows,
        values: Vec::new(),
    })
}

/// One number of a column that is stored as `component`.
fn value(component: Component, word: &str) -> Result<f64, String> {
    // Hexadecimal gives the bits as they are stored, and GLSL has no kind for those of a half.
    if component == Component::F16
        && let Some(digits) = word.strip_prefix("0x")
        && let Ok(bits) = u16::from_str_radix(digits, 16)
    {
        return Ok(half::f16::from_bits(bits).to_f64());
    }
    let scalar = match component {
        Component::F64 => Scalar::Double,
        Component::U32 => Scalar::Uint,
        _ if component.is_integer() => Scalar::Int,
        _ => Scalar::Float,
    };
    Ok(number(scalar, word)?.to_f64())
}
pub fn attributes(lines: &[Line]) -> Result<Vec<Attribute>, (u32, String)> {
    let Some(((first, headings), rows)) = lines.split_first() else { return Ok(Vec::new()) };
    let parse = |heading: &str| {
        column(heading).ok_or_else(|| {
            (*first, format!("`{heading}` is not a column such as `position/float/3`"))
        })
    };
    let mut columns = headings.split_whitespace().map(parse).collect::<Result<Vec<Column>, _>>()?;
    for (line, row) in rows {
        let mut words = row.split_whitespace();
        for column in &mut columns {
            for _ in 0..column.size {
                let word = words.next().ok_or_else(|| {
                    (*line, format!("the row ends before `{}` does", column.name))
                })?;
                column.values.push(value(column.component, word).map_err(|why| (*line, why))?);
            }
        }
    }
    let attribute = |column: Column| {
        let conversion = match column.scalar {
            Scalar::Double => Conversion::Double,
            Scalar::Float => Conversion::Float,
            _ => Conversion::Integer,
        };
        let array = AttributeArray::packed(
            pack(&column.values, column.component),
            column.component,
            column.size,
            conversion,
        );
        Attribute {
            name: column.name,
            slot: column.slot,
            location: None,
            source: AttributeSource::Array(array),
        }
    };
    Ok(columns.into_iter().map(attribute).collect())
}
