//! The mesh of a scene's draw: a file or a shape, and attributes and indices given inline or in raw
//! buffers.

use std::sync::Arc;

use super::Loader;
use super::node::{Item, Node};
use crate::Result;
use crate::model::{
    AttributeArray, AttributeSource, Blob, Component, Conversion, IndexKind, Indices, Mode, Scalar,
    Type, Value,
};
use crate::scene::mesh::{self, Mesh, MeshAttribute};
use crate::scene::{Files, setter};

const ATTRIBUTE_KEYS: &[&str] = &[
    "values",
    "file",
    "constant",
    "type",
    "size",
    "columns",
    "offset",
    "stride",
    "normalized",
    "integer",
    "bgra",
    "divisor",
];

/// Stands for a mesh's count of vertices until an attribute gives it.
const UNCOUNTED: u32 = u32::MAX;

/// The packed numbers, and how many of them each vertex has.
fn inline(values: &Node, component: Component, width: Option<usize>) -> Result<(Blob, usize)> {
    let numbers = values.numbers()?;
    let rows = values
        .list()
        .iter()
        .filter(|row| matches!(row.item, Item::List(_)))
        .map(|row| Ok((row, row.numbers()?.len())));
    let rows = rows.collect::<Result<Vec<_>>>()?;
    let width = width.or(rows.first().map(|(_, length)| *length)).unwrap_or(1).max(1);
    if let Some((row, length)) = rows.iter().find(|(_, length)| *length != width) {
        return Err(
            row.error(format!("this vertex has {length} numbers, where {width} are needed"))
        );
    }
    if !numbers.len().is_multiple_of(width) || component.is_packed() {
        return values
            .must_be(&format!("{width} numbers for each vertex, of a type that is not packed"));
    }
    let array =
        AttributeArray::packed(mesh::pack(&numbers, component), component, 1, Conversion::Float);
    // Reading the numbers back shows those that an integer type cannot hold.
    let stored = mesh::numbers(&array, 1);
    match numbers
        .iter()
        .zip(stored)
        .find(|(number, stored)| component.is_integer() && *number != stored)
    {
        Some((number, _)) => Err(values.error(format!("{number} is no `{component}`"))),
        None => Ok((array.data, width)),
    }
}

fn constant_value(attribute: &Node, constant: &Node) -> Result<Value> {
    let numbers = constant.numbers()?;
    let is_integer = attribute.read("integer", Node::flag)? == Some(true);
    if !(1..=4).contains(&numbers.len()) {
        return constant.must_be("1 to 4 numbers");
    }
    if is_integer {
        Ok(Value::from_numbers(Type::vector(Scalar::Int, numbers.len() as u8), numbers))
    } else {
        Ok(setter::untyped(&numbers))
    }
}

/// An attribute's bytes, from its `file` or its `values`, and how many numbers each vertex has.
fn data(
    node: &Node,
    files: &Files,
    component: Component,
    size: Option<usize>,
    columns: usize,
) -> Result<(Blob, usize)> {
    // A bare list is short for a table with only `values`.
    let values = if node.is_table() { node.get("values") } else { Some(node) };
    match (node.get("file"), values) {
        (Some(file), None) => {
            let size = match size {
                Some(size) => size,
                // A packed type says how many numbers it holds.
                None if component == Component::F101111 => 3,
                None if component.is_packed() => 4,
                None => {
                    return Err(node.error(format!(
                        "`{}` needs a `size`: how many numbers each vertex has",
                        node.key
                    )));
                }
            };
            let bytes = file.blame(files.bytes(&file.path(files)?))?;
            Ok((bytes.into(), size * columns))
        }
        (None, Some(values)) => inline(values, component, size.map(|size| size * columns)),
        _ => node.must_be("a list of numbers, or have one of `values`, `file` and `constant`"),
    }
}
fn attribute(node: &Node, files: &Files) -> Result<MeshAttribute> {
    if node.is_table() {
        node.only(&[ATTRIBUTE_KEYS])?;
    }
    let made = |source: AttributeSource, columns: u32| {
        let is_explicit = ["integer", "normalized"].iter().any(|key| node.get(key).is_some());
        Ok(MeshAttribute { name: node.key.clone(), source, is_explicit, columns })
    };
    if let Some(constant) = node.get("constant") {
        return made(AttributeSource::Constant(constant_value(node, constant)?), 1);
    }
    let whole = |key: &str| node.read(key, Node::whole);
    let flag = |key: &str| node.read(key, Node::flag).map(Option::unwrap_or_default);
    let component = node.read("type", Node::named)?.unwrap_or(Component::F32);
    let given_size = whole("size")?.map(|size| size as usize);
    let given_columns = whole("columns")?.map(|columns| columns as usize);
    let (data, width) = data(node, files, component, given_size, given_columns.unwrap_or(1))?;
    // Nine or sixteen numbers are a square matrix, unless `columns` says otherwise.
    let columns = given_columns.unwrap_or(if matches!(width, 9 | 16) { width.isqrt() } else { 1 });
    if !(1..=4).contains(&columns)
        || !width.is_multiple_of(columns)
        || !(1..=4).contains(&(width / columns))
    {
        return node
            .must_be("1 to 4 numbers for each vertex, or a matrix of up to 4 such `columns`");
    }
    if (flag("integer")? && !component.is_integer())
        || (component == Component::F101111 && width != 3 * columns)
        || (flag("bgra")? && width != 4)
    {
        return Err(node.error(format!("GL has no such format as `{}` asks for", node.key)));
    }
    let conversion = match (flag("integer")?, flag("normalized")?) {
        (true, _) => Conversion::Integer,
        (_, true) => Conversion::Normalized,
        _ => Conversion::Float,
    };
    let packed = AttributeArray::packed(data, component, (width / columns) as u8, conversion);
    // As in GL, a stride of 0 means that the elements are tightly packed.
    let stride =
        whole("stride")?.filter(|&stride| stride > 0).unwrap_or(packed.stride * columns as u32);
    // The cap leaves room to add the offsets of a matrix's further columns.
    let offset = whole("offset")?.unwrap_or(0).min(u32::MAX - 256);
    let array = AttributeArray {
        offset,
        stride,
        bgra: flag("bgra")?,
        divisor: whole("divisor")?.unwrap_or(0),
        ..packed
    };
    if array.count() == 0 {
        return Err(node.error(format!("`{}` holds no whole vertex", node.key)));
    }
    made(AttributeSource::Array(array), columns as u32)
}

fn indices(node: &Node, files: &Files) -> Result<Indices> {
    let Some(file) = node.get("file") else {
        let whole = |row: &Node| row.list().iter().map(Node::whole).collect::<Result<Vec<u32>>>();
        return Ok(Indices::of(
            &node.list().iter().map(whole).collect::<Result<Vec<_>>>()?.concat(),
        ));
    };
    node.only(&[&["file", "type", "offset", "count"]])?;
    let kind = node.read("type", Node::named)?.unwrap_or(IndexKind::U32);
    let bytes = file.blame(files.bytes(&file.path(files)?))?;
    let rest = bytes.get(node.read("offset", Node::whole)?.unwrap_or(0) as usize..);
    let wanted = node.read("count", Node::whole)?.map(|count| count as usize * kind.bytes());
    let data = rest.and_then(|rest| rest.get(..wanted.unwrap_or(rest.len())));
    match data.filter(|data| data.len().is_multiple_of(kind.bytes())) {
        Some(data) => {
            Ok(Indices { kind, data: data.to_vec().into(), base_vertex: 0, restart: None })
        }
        None => Err(file.error(format!(
            "the file has {} bytes, which do not hold these `{kind}` indices",
            bytes.len()
        ))),
    }
}

fn described(node: &Node, files: &Files) -> Result<Mesh> {
    node.only(&[&["file", "shape", "detail", "mode", "attributes", "indices", "restart"]])?;
    let mut mesh = match (node.get("file"), node.get("shape")) {
        (Some(file), _) => file.blame(mesh::load(&file.path(files)?, files))?,
        (None, Some(shape)) => shape
            .blame(mesh::shape(shape.text()?, node.read("detail", Node::whole)?.unwrap_or(16)))?,
        (None, None) => {
            Mesh { name: node.key.clone(), ..Mesh::new(UNCOUNTED as usize, Mode::Points, &[]) }
        }
    };
    for own in node.entries("attributes")? {
        let added = attribute(own, files)?;
        // The first attribute that is not per instance counts the vertices.
        if let AttributeSource::Array(array @ AttributeArray { divisor: 0, .. }) = &added.source
            && mesh.vertex_count == UNCOUNTED
        {
            mesh.vertex_count = array.count() as u32;
        }
        mesh.attributes.retain(|old| old.name != added.name);
        mesh.attributes.push(added);
    }
    if let Some(given) = node.read("indices", |given| indices(given, files))? {
        mesh.indices = Some(given);
        if mesh.mode == Mode::Points {
            mesh.mode = Mode::Triangles;
        }
    }
    if let Some(indices) = &mut mesh.indices {
        indices.restart = node.read("restart", Node::whole)?;
    }
    if mesh.vertex_count == UNCOUNTED {
        mesh.vertex_count = 0;
    }
    mesh.is_as_given = node.get("indices").is_some() && node.get("mode").is_none();
    mesh.mode = node.read("mode", Node::named)?.unwrap_or(mesh.mode);
    Ok(mesh)
}

impl Loader<'_> {
    /// A table, the name of one of the scene's `meshes`, or a file.
    pub(super) fn mesh(&mut self, node: &Node) -> Result<Arc<Mesh>> {
        let named = self.scene.entries("meshes")?;
        let node = named
            .iter()
            .find(|mesh| node.text().is_ok_and(|name| name == mesh.key))
            .unwrap_or(node);
        let identity = if node.is_table() {
            format!("{:?}", node.table()?.iter().map(Node::place).collect::<Vec<_>>()) + &node.key
        } else {
            node.path(self.files)?.display().to_string()
        };
        // A table that is written inside a draw is built anew each time.
        let is_shared = !node.is_table() || named.iter().any(|mesh| std::ptr::eq(mesh, node));
        if let Some((_, known)) =
            self.meshes.iter().find(|(known, _)| is_shared && *known == identity)
        {
            return Ok(known.clone());
        }
        let mesh = Arc::new(match node.text() {
            Ok(name) if !name.contains('.') => {
                return Err(node.unknown("mesh", name, named.iter().map(|mesh| &*mesh.key)));
            }
            Ok(_) => node.blame(mesh::load(&node.path(self.files)?, self.files))?,
            Err(_) => described(node, self.files)?,
        });
        self.meshes.push((identity, mesh.clone()));
        Ok(mesh)
    }
}
