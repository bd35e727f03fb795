//! Meshes and point clouds: named attribute arrays, and perhaps indices.

mod gltf;
mod obj;
mod ply;
mod polygon;
mod shapes;
mod stl;
mod table;
mod topology;

use std::path::Path;

use glam::{DMat4, DVec3, Vec3};

use super::{Files, text};
use crate::inputs::fetch::read_column;
use crate::model::{AttributeArray, AttributeSource, Blob, Component, Conversion, Indices, Mode};
use crate::scalar::Half;
use crate::{Error, Result};
pub use shapes::shape;

const GZIP_MAGIC: &[u8] = &[0x1F, 0x8B];
const ZIP_MAGIC: &[u8] = b"PK\x03\x04";
#[derive(Clone, Debug)]
pub struct MeshAttribute {
    pub name: String,
    pub source: AttributeSource,
    /// Whether the user chose the conversion, as a host program does.
    pub is_explicit: bool,
    /// More than one for a matrix: the array describes the first, and the others follow it in each
    /// element.
    pub columns: u32,
}

#[derive(Clone, Debug)]
pub struct Mesh {
    pub name: String,
    pub vertex_count: u32,
    pub attributes: Vec<MeshAttribute>,
    pub mode: Mode,
    pub indices: Option<Indices>,
    /// The lines of a file that has faces too.
    pub lines: Vec<u32>,
    pub warnings: Vec<String>,
    /// The user wrote the indices for whichever mode the draw has.
    pub is_as_given: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    min: DVec3,
    max: DVec3,
}

impl Bounds {
    fn of(points: impl Iterator<Item = DVec3>) -> Option<Self> {
        points
            .filter(|point| point.is_finite())
            .map(|point| Bounds { min: point, max: point })
            .reduce(Bounds::union)
    }

    pub fn union(self, other: Bounds) -> Bounds {
        Bounds { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn transformed(self, matrix: DMat4) -> Bounds {
        let corner = |bits: u32| {
            DVec3::select(
                glam::BVec3::new(bits & 1 != 0, bits & 2 != 0, bits & 4 != 0),
                self.min,
                self.max,
            )
        };
        Bounds::of((0..8).map(|bits| matrix.transform_point3(corner(bits)))).unwrap_or(self)
    }

    /// Centre and radius.
    pub fn sphere(self) -> (DVec3, f64) {
        let radius = self.min.distance(self.max) / 2.0;
        // A single point still needs a size for the camera to frame.
        (self.min.midpoint(self.max), if radius > 0.0 { radius } else { 1.0 })
    }
}

/// Every number of an array that has `columns` in each element, widened exactly.
pub fn numbers(array: &AttributeArray, columns: u32) -> Vec<f64> {
    let count = array.count().min(array.data.len());
    let size = usize::from(array.size);
    let width = size * columns as usize;
    let mut numbers = vec![0.0; count * width];
    let mut halves = [vec![0; count], vec![0; count]];
    for place in 0..width {
        let offset = array.offset + (place / size * array.element_bytes()) as u32;
        // Fetching as doubles loses nothing, not even of 32-bit integers.
        let conversion = if array.conversion == Conversion::Normalized {
            Conversion::Normalized
        } else {
            Conversion::Double
        };
        let column = AttributeArray { offset, conversion, ..array.clone() };
        for (half, lanes) in [Half::Low, Half::High].into_iter().zip(&mut halves) {
            read_column(&column, place % size, half, 0.., lanes);
        }
        for (element, (&low, &high)) in halves[0].iter().zip(&halves[1]).enumerate() {
            numbers[element * width + place] = match conversion {
                Conversion::Double => f64::from_bits(u64::from(low) | u64::from(high) << 32),
                _ => f32::from_bits(low).into(),
            };
        }
    }
    numbers
}

/// Packs numbers as `component`, which must not be one of the packed kinds.
pub fn pack(numbers: &[f64], component: Component) -> Blob {
    let bytes = |&number: &f64| {
        let bits = match component {
            Component::F64 => number.to_bits(),
            Component::F32 => (number as f32).to_bits().into(),
            Component::F16 => half::f16::from_f64(number).to_bits().into(),
            // GL_FIXED has 16 bits on each side of the point.
            Component::Fixed => (number * 65536.0) as i64 as u64,
            _ => number as i64 as u64,
        };
        bits.to_le_bytes().into_iter().take(component.bytes())
    };
    numbers.iter().flat_map(bytes).collect::<Vec<u8>>().into()
}

pub fn converted(array: &AttributeArray, component: Component, columns: u32) -> AttributeArray {
    let packed = AttributeArray::packed(
        pack(&numbers(array, columns), component),
        component,
        array.size,
        array.conversion,
    );
    AttributeArray { stride: packed.stride * columns, divisor: array.divisor, ..packed }
}

impl Mesh {
    /// With no attributes yet.
    pub fn new(vertex_count: usize, mode: Mode, indices: &[u32]) -> Self {
        let indices = (!indices.is_empty()).then(|| Indices::of(indices));
        Mesh {
            name: String::new(),
            vertex_count: vertex_count as u32,
            attributes: Vec::new(),
            mode,
            indices,
            lines: Vec::new(),
            warnings: Vec::new(),
            is_as_given: false,
        }
    }

    /// Triangles if there are any, else lines if there are any, else points.
    fn of_elements(vertex_count: usize, triangles: &[u32], lines: Vec<u32>) -> Self {
        match (triangles.is_empty(), lines.is_empty()) {
            (false, _) => Mesh { lines, ..Mesh::new(vertex_count, Mode::Triangles, triangles) },
            (true, false) => Mesh::new(vertex_count, Mode::Lines, &lines),
            (true, true) => Mesh::new(vertex_count, Mode::Points, &[]),
        }
    }

    fn add_array(&mut self, name: &str, array: AttributeArray) {
        self.attributes.push(MeshAttribute {
            name: name.to_owned(),
            source: AttributeSource::Array(array),
            is_explicit: false,
            columns: 1,
        });
    }

    fn add<const N: usize>(&mut self, name: &str, values: &[[f32; N]]) {
        if !values.is_empty() {
            self.add_array(name, AttributeArray::floats(values.as_flattened(), N as u8));
        }
    }

    /// A mesh with faces has normals even if its file has none.
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> =
            self.attributes.iter().map(|attribute| attribute.name.as_str()).collect();
        if self.mode == Mode::Triangles && names.contains(&"position") && !names.contains(&"normal")
        {
            names.push("normal");
        }
        names
    }

    pub fn attribute(&self, name: &str) -> Option<MeshAttribute> {
        if let Some(own) = self.attributes.iter().find(|attribute| attribute.name == name) {
            return Some(own.clone());
        }
        if name != "normal" {
            return None;
        }
        let normals = topology::smooth_normals(&self.positions(), &self.index_list());
        let source = AttributeSource::Array(AttributeArray::floats(normals.as_flattened(), 3));
        Some(MeshAttribute { name: name.to_owned(), source, is_explicit: false, columns: 1 })
    }

    fn positions(&self) -> Vec<Vec3> {
        let is_position = |attribute: &&MeshAttribute| {
            super::names::attribute_meaning(&attribute.name) == Some("position")
        };
        let Some(AttributeSource::Array(array)) =
            self.attributes.iter().find(is_position).map(|attribute| &attribute.source)
        else {
            return Vec::new();
        };
        let point = |numbers: &[f64]| {
            Vec3::from_array(std::array::from_fn(|axis| {
                numbers.get(axis).map_or(0.0, |&number| number as f32)
            }))
        };
        numbers(array, 1).chunks(array.size.into()).map(point).collect()
    }

    pub fn bounds(&self) -> Option<Bounds> {
        Bounds::of(self.positions().into_iter().map(Vec3::as_dvec3))
    }

    fn index_list(&self) -> Vec<u32> {
        match &self.indices {
            Some(indices) => {
                (0..indices.count()).filter_map(|position| indices.get(position)).collect()
            }
            None => (0..self.vertex_count).collect(),
        }
    }

    /// The indices that draw the same shape in another mode. Where there is no such thing, the
    /// vertices in order.
    pub fn indices_for(&self, mode: Mode) -> Option<Indices> {
        match (self.mode, mode) {
            (own, wanted) if own == wanted || self.is_as_given => self.indices.clone(),
            (Mode::Triangles, Mode::Lines) if !self.lines.is_empty() => {
                Some(Indices::of(&self.lines))
            }
            (Mode::Triangles, Mode::Lines) => {
                Some(Indices::of(&topology::edges(&self.index_list())))
            }
            (Mode::Triangles, Mode::TrianglesAdjacency) => Some(Indices::of(
                &topology::triangles_with_adjacency(&self.positions(), &self.index_list()),
            )),
            (Mode::Lines, Mode::LinesAdjacency) => {
                Some(Indices::of(&topology::lines_with_adjacency(&self.index_list())))
            }
            _ => None,
        }
    }
}

pub fn load(path: &Path, files: &Files) -> Result<Mesh> {
    let bytes = files.bytes(path)?;
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let mesh = match extension.as_str() {
        _ if bytes.starts_with(GZIP_MAGIC) || bytes.starts_with(ZIP_MAGIC) => {
            Err("the file is compressed: unpack it first".into())
        }
        "obj" => obj::read(&text::decode(&bytes)),
        "ply" => ply::read(&bytes),
        "stl" => stl::read(&bytes),
        "gltf" | "glb" => gltf::read(&bytes, path, files),
        "xyz" | "csv" | "tsv" | "txt" | "pts" => table::read(&text::decode(&bytes)),
        _ => Err("meshes are read from .obj, .ply, .stl, .gltf, .glb, .xyz and .csv files".into()),
    };
    let mesh =
        mesh.and_then(checked).map_err(|why| Error::input(format!("{}: {why}", path.display())))?;
    Ok(Mesh { name: files.name(path), ..mesh })
}

fn checked(mesh: Mesh) -> Result<Mesh, String> {
    let count = mesh.vertex_count;
    if count == 0 {
        return Err("the file has no vertices".into());
    }
    if let Some(index) = mesh.index_list().iter().chain(&mesh.lines).find(|&&index| index >= count)
    {
        return Err(format!("a face or line uses vertex {index}, and there are only {count}"));
    }
    Ok(mesh)
}
