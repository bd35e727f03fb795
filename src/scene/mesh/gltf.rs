//! glTF and GLB. The primitives of the default scene become one mesh, placed by their nodes.

use std::ops::Range;
use std::path::Path;

use base64::Engine;
use glam::{DVec3, Mat3, Mat4, Vec3};
use gltf::accessor::DataType;
use gltf::accessor::sparse::IndexType;
use gltf::{Accessor, Gltf, Node, Primitive, buffer, mesh};

use super::polygon::triangulate;
use super::topology::smooth_normals;
use super::{Mesh, numbers, pack};
use crate::model::{AttributeArray, Blob, Component, Conversion, strip_triangle};
use crate::scene::{Files, text};

/// Nodes can place one mesh many times, so a small file can ask for any number of vertices.
const VERTEX_LIMIT: usize = 1 << 24;

/// Indices in a scene, and elements in an accessor.
const INDEX_LIMIT: usize = 8 * VERTEX_LIMIT;
/// A GLB file has at least its own header and that of its JSON chunk.
const LEAST_GLB_BYTES: usize = 20;
struct Attribute {
    name: String,
    size: usize,
    is_integer: bool,
    values: Vec<f64>,
}

impl Attribute {
    /// For primitives that lack it. Missing normals are made once the mesh is whole.
    fn fill_up_to(&mut self, vertices: usize) {
        self.values
            .resize(vertices * self.size, if self.name.starts_with("color") { 1.0 } else { 0.0 });
    }
}

#[derive(Default)]
struct Builder {
    buffers: Vec<Blob>,
    attributes: Vec<Attribute>,
    count: usize,
    triangles: Vec<u32>,
    lines: Vec<u32>,
    without_normals: Vec<Range<usize>>,
}

fn attribute_name(semantic: &gltf::Semantic) -> String {
    let (name, set) = match semantic {
        gltf::Semantic::Positions => ("position", 0),
        gltf::Semantic::Normals => ("normal", 0),
        gltf::Semantic::Tangents => ("tangent", 0),
        gltf::Semantic::Colors(set) => ("color", *set),
        gltf::Semantic::TexCoords(set) => ("uv", *set),
        gltf::Semantic::Joints(set) => ("joints", *set),
        gltf::Semantic::Weights(set) => ("weights", *set),
        gltf::Semantic::Extras(name) => return name.to_lowercase(),
    };
    if set == 0 { name.to_owned() } else { format!("{name}{set}") }
}

fn mirrors(world_from_model: Mat4) -> bool {
    Mat3::from_mat4(world_from_model).determinant() < 0.0
}

/// Moves positions, normals and tangents into the world. Each has `size` numbers, at least three.
fn place(name: &str, values: &mut [f64], size: usize, world_from_model: Mat4) {
    let linear = Mat3::from_mat4(world_from_model);
    let Mat3 { x_axis: x, y_axis: y, z_axis: z } = linear;
    let handedness = if mirrors(world_from_model) { -1.0 } else { 1.0 };
    // Cofactors turn normals as the inverse transpose does, and still exist where a scale is 0.
    let for_normals = Mat3::from_cols(y.cross(z), z.cross(x), x.cross(y)) * handedness;
    for value in values.chunks_mut(size) {
        let vector = Vec3::new(value[0] as f32, value[1] as f32, value[2] as f32);
        let placed = match name {
            "position" => world_from_model.transform_point3(vector),
            "normal" => (for_normals * vector).normalize_or_zero(),
            "tangent" => (linear * vector).normalize_or_zero(),
            _ => return,
        };
        value[..3].copy_from_slice(&placed.as_dvec3().to_array());
        // A tangent's fourth number says on which side the bitangent lies, which a mirror changes.
        if name == "tangent"
            && let Some(sign) = value.get_mut(3)
        {
            *sign *= f64::from(handedness);
        }
    }
}
impl Builder {
    fn read_view(
        &self,
        view: &buffer::View<'_>,
        offset: usize,
        count: usize,
        format: AttributeArray,
    ) -> Result<Vec<f64>, String> {
        let stride = view.stride().unwrap_or(format.element_bytes());
        let bytes = self.buffers[view.buffer().index()]
            .get(view.offset()..)
            .and_then(|rest| rest.get(..view.length())?.get(offset..));
        // The last element needs only its own bytes, not a whole stride.
        let needed = count
            .checked_sub(1)
            .map_or(0, |last| last.saturating_mul(stride).saturating_add(format.element_bytes()));
        let overlaps_itself = stride < format.element_bytes();
        let data = match bytes.and_then(|bytes| bytes.get(..needed)) {
            Some(data) if !overlaps_itself => data,
            _ => return Err("an accessor runs past the end of its buffer".into()),
        };
        Ok(numbers(
            &AttributeArray { data: data.to_vec().into(), stride: stride as u32, ..format },
            1,
        ))
    }

    fn read(&self, accessor: &Accessor<'_>) -> Result<Vec<f64>, String> {
        let component = match accessor.data_type() {
            DataType::I8 => Component::I8,
            DataType::U8 => Component::U8,
            DataType::I16 => Component::I16,
            DataType::U16 => Component::U16,
            DataType::U32 => Component::U32,
            DataType::F32 => Component::F32,
        };
        let size = accessor.dimensions().multiplicity();
        let count = accessor.count();
        // An accessor with no view is all zeros, so the file's size does not bound its count.
        if size > 4 || count > INDEX_LIMIT || (accessor.view().is_none() && count > VERTEX_LIMIT) {
            return Err("an accessor is too large for a vertex attribute".into());
        }
        let conversion =
            if accessor.normalized() { Conversion::Normalized } else { Conversion::Float };
        let format = AttributeArray::packed(Blob::default(), component, size as u8, conversion);
        let mut values = match accessor.view() {
            Some(view) => self.read_view(&view, accessor.offset(), count, format.clone())?,
            None => vec![0.0; count * size],
        };
        if let Some(sparse) = accessor.sparse() {
            let kind = match sparse.indices().index_type() {
                IndexType::U8 => Component::U8,
                IndexType::U16 => Component::U16,
                IndexType::U32 => Component::U32,
            };
            let index_format = AttributeArray::packed(Blob::default(), kind, 1, Conversion::Float);
            let places = self.read_view(
                &sparse.indices().view(),
                sparse.indices().offset(),
                sparse.count(),
                index_format,
            )?;
            let changes = self.read_view(
                &sparse.values().view(),
                sparse.values().offset(),
                sparse.count(),
                format,
            )?;
            for (place, change) in places.into_iter().zip(changes.chunks(size)) {
                values
                    .chunks_mut(size)
                    .nth(place as usize)
                    .ok_or("a sparse accessor names an element past its end")?
                    .copy_from_slice(change);
            }
        }
        Ok(values)
    }

    fn primitive(
        &mut self,
        primitive: &Primitive<'_>,
        world_from_model: Mat4,
    ) -> Result<(), String> {
        let Some(count) =
            primitive.get(&gltf::Semantic::Positions).map(|positions| positions.count())
        else {
            return Ok(());
        };
        if self.count.saturating_add(count) > VERTEX_LIMIT
            || self.triangles.len() + self.lines.len() > INDEX_LIMIT
        {
            return Err(format!("the scene has over {VERTEX_LIMIT} vertices"));
        }
        for (semantic, accessor) in primitive.attributes() {
            let name = attribute_name(&semantic);
            let size = accessor.dimensions().multiplicity();
            let mut values = self.read(&accessor)?;
            if accessor.count() != count {
                return Err(format!(
                    "a primitive has {count} positions, and {} of `{name}`",
                    accessor.count()
                ));
            }
            if size >= 3 && world_from_model != Mat4::IDENTITY {
                place(&name, &mut values, size, world_from_model);
            }
            let is_integer = accessor.data_type() != DataType::F32 && name.starts_with("joints");
            self.add_values(name, is_integer, size, &values);
        }
        let start = self.triangles.len();
        self.add_elements(primitive, count)?;
        // A mirror turns the faces inside out, and reversing their corners turns them back.
        if mirrors(world_from_model) {
            for triangle in self.triangles[start..].chunks_mut(3) {
                triangle.reverse();
            }
        }
        if primitive.get(&gltf::Semantic::Normals).is_none() {
            self.without_normals.push(self.count..self.count + count);
        }
        self.count += count;
        Ok(())
    }

    /// Appends one primitive's values, which have `size` numbers each, to the attribute `name`.
    fn add_values(&mut self, name: String, is_integer: bool, size: usize, values: &[f64]) {
        let at = match self.attributes.iter().position(|known| known.name == name) {
            Some(at) => at,
            None => {
                // One primitive may have RGB colours and the next RGBA.
                let size = if name.starts_with("color") { 4 } else { size };
                self.attributes.push(Attribute { name, size, is_integer, values: Vec::new() });
                self.attributes.len() - 1
            }
        };
        let attribute = &mut self.attributes[at];
        attribute.fill_up_to(self.count);
        for value in values.chunks(size) {
            let padded = (0..attribute.size).map(|at| value.get(at).copied().unwrap_or(1.0));
            attribute.values.extend(padded);
        }
    }

    /// Appends the lines or triangles of a primitive that has `count` vertices. Strips, loops and
    /// fans become lists, so that all primitives can share one draw.
    fn add_elements(&mut self, primitive: &Primitive<'_>, count: usize) -> Result<(), String> {
        let given: Vec<usize> = match primitive.indices() {
            Some(indices) => self.read(&indices)?.into_iter().map(|index| index as usize).collect(),
            None => (0..count).collect(),
        };
        if let Some(index) = given.iter().find(|&&index| index >= count) {
            return Err(format!("a primitive uses vertex {index}, and has only {count}"));
        }
        let indices: Vec<u32> =
            given.into_iter().map(|index| (self.count + index) as u32).collect();
        match primitive.mode() {
            mesh::Mode::Points => {}
            mesh::Mode::Lines => self.lines.extend(indices.as_chunks::<2>().0.as_flattened()),
            mesh::Mode::LineStrip => self.lines.extend(indices.windows(2).flatten()),
            mesh::Mode::LineLoop => self.lines.extend(
                indices.iter().zip(indices.iter().cycle().skip(1)).flat_map(|(a, b)| [a, b]),
            ),
            mesh::Mode::Triangles => {
                self.triangles.extend(indices.as_chunks::<3>().0.as_flattened())
            }
            mesh::Mode::TriangleFan => triangulate(&indices, |_| None, &mut self.triangles),
            mesh::Mode::TriangleStrip => {
                let corners = (0..indices.len().saturating_sub(2) as u32)
                    .flat_map(|at| strip_triangle(at, false));
                self.triangles.extend(corners.map(|corner| indices[corner as usize]));
            }
        }
        Ok(())
    }

    /// Adds the nodes of a scene depth first, in the order of the file.
    fn add_scene(&mut self, scene: &gltf::Scene<'_>, node_count: usize) -> Result<(), String> {
        // The next node is the last of these.
        let mut pending: Vec<(Node<'_>, Mat4)> =
            scene.nodes().map(|node| (node, Mat4::IDENTITY)).collect();
        pending.reverse();
        let mut is_visited = vec![false; node_count];
        while let Some((node, world_from_parent)) = pending.pop() {
            if is_visited[node.index()] {
                return Err(format!(
                    "node {} has two parents, or is its own ancestor",
                    node.index()
                ));
            }
            is_visited[node.index()] = true;
            let world_from_model =
                world_from_parent * Mat4::from_cols_array_2d(&node.transform().matrix());
            // The joints place a skinned mesh, not its node.
            let placing = if node.skin().is_some() { Mat4::IDENTITY } else { world_from_model };
            for primitive in node.mesh().iter().flat_map(gltf::Mesh::primitives) {
                self.primitive(&primitive, placing)?;
            }
            let first_child = pending.len();
            pending.extend(node.children().map(|child| (child, world_from_model)));
            pending[first_child..].reverse();
        }
        Ok(())
    }

    /// Gives smooth normals to the primitives that have none, where others have theirs.
    fn make_missing_normals(&mut self) {
        if self.without_normals.is_empty() {
            return;
        }
        let named = |name: &str| {
            self.attributes.iter().position(|known| known.name == name && known.size == 3)
        };
        let Some(positions) = named("position") else { return };
        let Some(normals) = named("normal") else { return };
        let points = self.attributes[positions].values.chunks(3);
        let points: Vec<Vec3> = points.map(|point| DVec3::from_slice(point).as_vec3()).collect();
        let smooth = smooth_normals(&points, &self.triangles);
        for range in &self.without_normals {
            let own = &mut self.attributes[normals].values[3 * range.start..];
            for (own, &made) in own.iter_mut().zip(smooth[range.clone()].as_flattened()) {
                *own = made.into();
            }
        }
    }

    fn finish(mut self) -> Mesh {
        for attribute in &mut self.attributes {
            attribute.fill_up_to(self.count);
        }
        self.make_missing_normals();
        let mut mesh = Mesh::of_elements(self.count, &self.triangles, self.lines);
        for Attribute { name, size, is_integer, values } in self.attributes {
            let component = if is_integer { Component::U32 } else { Component::F32 };
            let data = pack(&values, component);
            let array = AttributeArray::packed(data, component, size as u8, Conversion::Float);
            mesh.add_array(&name, array);
        }
        mesh
    }
}

fn percent_decoded(uri: &str) -> String {
    let mut parts = uri.split('%');
    let mut bytes = parts.next().unwrap_or("").as_bytes().to_vec();
    for part in parts {
        if let Some((code, rest)) = part.split_at_checked(2)
            && let Ok(byte) = u8::from_str_radix(code, 16)
        {
            bytes.push(byte);
            bytes.extend(rest.bytes());
        } else {
            // A `%` with no code after it stands for itself.
            bytes.push(b'%');
            bytes.extend(part.bytes());
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn buffer_data(
    source: buffer::Source<'_>,
    embedded: Option<&Vec<u8>>,
    path: &Path,
    files: &Files,
) -> Result<Vec<u8>, String> {
    match source {
        buffer::Source::Bin => {
            embedded.cloned().ok_or_else(|| "the binary chunk is missing".into())
        }
        buffer::Source::Uri(uri) => match uri
            .strip_prefix("data:")
            .and_then(|data| data.split_once(";base64,"))
        {
            Some((_, data)) => base64::engine::general_purpose::STANDARD
                .decode(data)
                .map_err(|why| format!("an embedded buffer is damaged: {why}")),
            None => files
                .bytes(&files.locate(path.parent().unwrap_or(Path::new("")), &percent_decoded(uri)))
                .map_err(|why| why.to_string()),
        },
    }
}

/// The library's own validation indexes with these before it has checked them.
fn check_positions(root: &gltf::json::Root) -> Result<(), String> {
    let accessors = root
        .meshes
        .iter()
        .flat_map(|mesh| &mesh.primitives)
        .flat_map(|primitive| primitive.attributes.values());
    match accessors.map(gltf::json::Index::value).find(|&index| index >= root.accessors.len()) {
        Some(index) => Err(format!("a primitive uses accessor {index}, which is not there")),
        None => Ok(()),
    }
}

fn parse(bytes: &[u8]) -> Result<Gltf, String> {
    // A GLB header is the magic word, a version and the file's length.
    let declared = bytes
        .get(8..)
        .and_then(<[u8]>::first_chunk)
        .map_or(0, |&length| u32::from_le_bytes(length) as usize);
    let decoded = (!bytes.starts_with(b"glTF")).then(|| text::decode(bytes));
    if decoded.is_none() && !(LEAST_GLB_BYTES..=bytes.len()).contains(&declared) {
        return Err("not a whole GLB file: its length is not what its header says".into());
    }
    let invalid = |why: gltf::Error| format!("not a valid glTF 2 file: {why}");
    let Gltf { document, blob } =
        Gltf::from_slice_without_validation(decoded.as_ref().map_or(bytes, String::as_bytes))
            .map_err(invalid)?;
    let mut root = document.into_json();
    // Only extensions that change how geometry is stored matter here.
    root.extensions_required
        .retain(|name| name.contains("compression") || name.contains("instancing"));
    if let Some(name) = root.extensions_required.first() {
        return Err(format!("the extension {name} is not supported: export the file without it"));
    }
    check_positions(&root)?;
    let document = gltf::Document::from_json(root).map_err(invalid)?;
    Ok(Gltf { document, blob })
}

pub fn read(bytes: &[u8], path: &Path, files: &Files) -> Result<Mesh, String> {
    let Gltf { document, blob } = parse(bytes)?;
    let buffers = document
        .buffers()
        .map(|buffer| buffer_data(buffer.source(), blob.as_ref(), path, files).map(Blob::from));
    let mut builder = Builder { buffers: buffers.collect::<Result<_, _>>()?, ..Builder::default() };
    if let Some(scene) = document.default_scene().or_else(|| document.scenes().next()) {
        builder.add_scene(&scene, document.nodes().len())?;
    }
    // A file may hold meshes that no scene places.
    if builder.count == 0 {
        for primitive in document.meshes().flat_map(|mesh| mesh.primitives()) {
            builder.primitive(&primitive, Mat4::IDENTITY)?;
        }
    }
    let mut mesh = builder.finish();
    let is_morphed = |weights: Option<&[f32]>| {
        weights.is_some_and(|weights| weights.iter().any(|&weight| weight != 0.0))
    };
    if document.meshes().any(|mesh| is_morphed(mesh.weights()))
        || document.nodes().any(|node| is_morphed(node.weights()))
    {
        mesh.warnings.push("the weights of the mesh's morph targets are not applied".into());
    }
    if document.extensions_used().any(|name| name.contains("instancing")) {
        mesh.warnings.push(
            "the instances of EXT_mesh_gpu_instancing are not made; each node is drawn once".into(),
        );
    }
    Ok(mesh)
}
