//! Stanford PLY. Every scalar property of a vertex becomes an attribute.

use std::io::BufRead;

use ply_rs_bw::parser::{Parser, Reader};
use ply_rs_bw::ply::{
    ElementDef, Encoding, Header, Property, PropertyAccess, PropertyAccessResult, PropertyType,
    ScalarType,
};

use super::Mesh;
use super::polygon::triangulate;
use super::table::{Field, from_fields};
use crate::model::Component;
use crate::scene::text;

/// One element: its scalars in order, and its list of vertices.
#[derive(Default)]
struct Row {
    scalars: Vec<f64>,
    corners: Vec<f64>,
}

impl PropertyAccess for Row {
    fn new() -> Self {
        Row::default()
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        fn widened<T: Into<f64>>(list: Vec<T>) -> Result<f64, Vec<f64>> {
            Err(list.into_iter().map(Into::into).collect())
        }
        let value = match property {
            Property::Char(number) => Ok(number.into()),
            Property::UChar(number) => Ok(number.into()),
            Property::Short(number) => Ok(number.into()),
            Property::UShort(number) => Ok(number.into()),
            Property::Int(number) => Ok(number.into()),
            Property::UInt(number) => Ok(number.into()),
            Property::Float(number) => Ok(number.into()),
            Property::Double(number) => Ok(number),
            Property::ListChar(list) => widened(list),
            Property::ListUChar(list) => widened(list),
            Property::ListShort(list) => widened(list),
            Property::ListUShort(list) => widened(list),
            Property::ListInt(list) => widened(list),
            Property::ListUInt(list) => widened(list),
            Property::ListFloat(list) => widened(list),
            Property::ListDouble(list) => widened(list),
        };
        match value {
            Ok(number) => self.scalars.push(number),
            // Files call it `vertex_index` or `vertex_indices`.
            Err(list) if name.starts_with("vertex_ind") => self.corners = list,
            Err(_) => {}
        }
        PropertyAccessResult::Set
    }
}

fn fields(element: &ElementDef) -> Vec<Field> {
    let field = |(name, property): (&String, &ply_rs_bw::ply::PropertyDef)| {
        let PropertyType::Scalar(scalar) = &property.data_type else { return None };
        let component = match scalar {
            ScalarType::Char => Component::I8,
            ScalarType::UChar => Component::U8,
            ScalarType::Short => Component::I16,
            ScalarType::UShort => Component::U16,
            ScalarType::Int => Component::I32,
            ScalarType::UInt => Component::U32,
            ScalarType::Float => Component::F32,
            ScalarType::Double => Component::F64,
        };
        Some(Field { name: name.clone(), component, values: Vec::new() })
    };
    element.properties.iter().filter_map(field).collect()
}

fn row(
    parser: &Parser<Row>,
    body: &mut &[u8],
    element: &ElementDef,
    encoding: Encoding,
) -> Result<Row, String> {
    let mut line = String::new();
    while encoding == Encoding::Ascii
        && line.trim().is_empty()
        && body.read_line(&mut line).map_err(|why| why.to_string())? > 0
    {}
    let read = match encoding {
        _ if body.is_empty() && line.trim().is_empty() => return Err("the file ends here".into()),
        Encoding::Ascii => {
            return text_row(&line, element).ok_or_else(|| {
                format!("`{:.80}` is not the numbers that the header lists", line.trim())
            });
        }
        Encoding::BinaryBigEndian => parser.read_big_endian_element(body, element),
        Encoding::BinaryLittleEndian => parser.read_little_endian_element(body, element),
    };
    read.map_err(|_| "the file ends here, or a list has a wrong length".into())
}

/// The library's grammar lacks `nan`, `inf`, `1.` and `.5`, which scanners write.
fn text_row(line: &str, element: &ElementDef) -> Option<Row> {
    let mut numbers = line.split_whitespace().map(|word| word.parse::<f64>().ok());
    let mut row = Row::default();
    for (name, property) in &element.properties {
        let first = numbers.next()??;
        match &property.data_type {
            PropertyType::Scalar(scalar) => {
                if !fits(first, scalar) {
                    return None;
                }
                row.scalars.push(first);
            }
            PropertyType::List(..) => {
                // A list starts with its length.
                let list: Vec<f64> =
                    numbers.by_ref().take(first as usize).collect::<Option<_>>()?;
                if list.len() as f64 != first {
                    return None;
                }
                if name.starts_with("vertex_ind") {
                    if list.iter().any(|corner| corner.fract() != 0.0) {
                        return None;
                    }
                    row.corners = list;
                }
            }
        }
    }
    numbers.next().is_none().then_some(row)
}

fn fits(number: f64, scalar: &ScalarType) -> bool {
    let (least, bits) = match scalar {
        ScalarType::Float | ScalarType::Double => return true,
        ScalarType::Char => (-128.0, 8),
        ScalarType::UChar => (0.0, 8),
        ScalarType::Short => (-32_768.0, 16),
        ScalarType::UShort => (0.0, 16),
        ScalarType::Int => (i32::MIN.into(), 32),
        ScalarType::UInt => (0.0, 32),
    };
    number.fract() == 0.0 && (least..least + 2f64.powi(bits)).contains(&number)
}

fn position(vertices: &[Field], vertex: u32) -> Option<glam::Vec3> {
    let along = |axis: &str| {
        vertices
            .iter()
            .find(|field| field.name == axis)?
            .values
            .get(vertex as usize)
            .map(|&at| at as f32)
    };
    Some(glam::vec3(along("x")?, along("y")?, along("z").unwrap_or(0.0)))
}

/// The parser's message, without the state of its grammar.
fn brief(why: impl std::fmt::Display) -> String {
    let why = why.to_string();
    why.split("\tError:")
        .next()
        .unwrap_or_default()
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

/// The header, and the bytes from the line after it on.
fn split_header<'b>(parser: &Parser<Row>, bytes: &'b [u8]) -> Result<(Header, &'b [u8]), String> {
    const END: &[u8] = b"end_header";
    let end = bytes
        .windows(END.len())
        .position(|window| window == END)
        .ok_or("there is no `end_header`: not a whole PLY file")?;
    let (header, rest) = bytes.split_at(end + END.len());
    let body = rest.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default();
    let header = text::decode(header);
    // Comments may hold anything, so the parser is not shown them.
    let lines = header.lines().map(str::trim).filter(|line| {
        !line.is_empty() && !line.starts_with("comment") && !line.starts_with("obj_info")
    });
    let header: String = lines.map(|line| format!("{line}\n")).collect();
    let header = parser
        .read_header(&mut Reader::new(header.as_bytes()))
        .map_err(|why| format!("the header has a fault: {}", brief(why)))?;
    Ok((header, body))
}
pub fn read(bytes: &[u8]) -> Result<Mesh, String> {
    // A binary body must stay as it is, so only its header is decoded.
    let is_binary =
        bytes[..bytes.len().min(4096)].windows(13).any(|window| window == b"format binary");
    let decoded = (!is_binary).then(|| text::decode(bytes));
    let bytes = decoded.as_ref().map_or(bytes, String::as_bytes);
    let parser = Parser::<Row>::new();
    let (header, mut body) = split_header(&parser, bytes)?;
    let mut vertices = Vec::new();
    let mut triangles = Vec::new();
    let mut lines = Vec::new();
    for element in header.elements.values().filter(|element| !element.properties.is_empty()) {
        let mut own = fields(element);
        for number in 0..element.count {
            let at_fault =
                |why: String| format!("{} {number} of {}: {why}", element.name, element.count);
            let Row { scalars, corners } =
                row(&parser, &mut body, element, header.encoding).map_err(at_fault)?;
            let whole = |numbers: &[f64]| {
                numbers.iter().map(|&number| number as i64 as u32).collect::<Vec<u32>>()
            };
            match element.name.as_str() {
                "vertex" => {
                    for (field, number) in own.iter_mut().zip(scalars) {
                        field.values.push(number);
                    }
                }
                "face" => triangulate(
                    &whole(&corners),
                    |corner| position(&vertices, corner),
                    &mut triangles,
                ),
                "edge" if scalars.len() >= 2 => lines.extend(whole(&scalars[..2])),
                "tristrips" => {
                    // An index of -1 ends a strip.
                    for strip in corners.split(|&corner| corner < 0.0).map(whole) {
                        let corners = (0..strip.len().saturating_sub(2) as u32)
                            .flat_map(|at| crate::model::strip_triangle(at, false));
                        triangles.extend(corners.map(|corner| strip[corner as usize]));
                    }
                }
                _ => {}
            }
        }
        if element.name == "vertex" {
            vertices = own;
        }
    }
    let count = vertices.first().map_or(0, |field| field.values.len());
    Ok(from_fields(Mesh::of_elements(count, &triangles, lines), vertices))
}
