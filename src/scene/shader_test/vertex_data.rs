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
    let slot = u32::from(element.parse::<u8>().ok()?) * u32::from(basic.columns)
        + u32::from(parts.get(3).map_or(Some(0), |index| index.parse::<u8>().ok())?);
    Some(Column {
        name: name.to_owned(),
        slot,
        component,
        scalar: basic.scalar,
        size: basic.rows,
        values: Vec::new(),
    })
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
            let stored = match column.component {
                Component::F64 => Scalar::Double,
                Component::U32 => Scalar::Uint,
                component => {
                    if component.is_integer() {
                        Scalar::Int
                    } else {
                        Scalar::Float
                    }
                }
            };
            for _ in 0..column.size {
                let word = words.next().ok_or_else(|| {
                    (*line, format!("the row ends before `{}` does", column.name))
                })?;
                column.values.push(
                    match word
                        .strip_prefix("0x")
                        .and_then(|digits| u16::from_str_radix(digits, 16).ok())
                    {
                        Some(bits) if column.component == Component::F16 => {
                            half::f16::from_bits(bits).to_f64()
                        }
                        _ => number(stored, word).map_err(|why| (*line, why))?.to_f64(),
                    },
                );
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
