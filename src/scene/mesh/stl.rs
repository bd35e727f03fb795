//! STL, as text or binary. Each facet has its own three vertices, which carry its normal.

use std::io::Cursor;

use glam::Vec3;

use super::Mesh;
use crate::model::Mode;
use crate::scene::text;

/// The free text at the start of a binary file, before its count of facets.
const HEADER_BYTES: usize = 80;
const FACET_BYTES: u64 = 50;

/// How long a binary file with this count of facets is.
fn binary_length(count: u64) -> u64 {
    (HEADER_BYTES + size_of::<u32>()) as u64 + FACET_BYTES * count
}
pub fn read(bytes: &[u8]) -> Result<Mesh, String> {
    let promised = bytes
        .get(HEADER_BYTES..)
        .and_then(<[u8]>::first_chunk)
        .map(|&count| u64::from(u32::from_le_bytes(count)));
    let is_whole_binary = promised.is_some_and(|count| binary_length(count) == bytes.len() as u64);
    let decoded = if is_whole_binary { String::new() } else { text::decode(bytes).to_lowercase() };
    let plain: Vec<u8> = if decoded.trim_start().starts_with("solid") && !decoded.contains('\0') {
        // The reader takes one solid, with a name.
        let is_facet = |line: &&str| {
            !line.is_empty() && !line.starts_with("solid") && !line.starts_with("endsolid")
        };
        let facets: String = decoded
            .lines()
            .map(str::trim)
            .filter(is_facet)
            .map(|line| format!("{line}\n"))
            .collect();
        if !decoded.contains("endsolid") {
            return Err("there is no `endsolid`: the file is cut short".into());
        }
        format!("solid mesh\n{facets}endsolid mesh\n").into_bytes()
    } else if promised.is_some_and(|count| binary_length(count) <= bytes.len() as u64) {
        // Some binary files start with `solid` too, which would mislead the reader.
        [&[0; HEADER_BYTES], &bytes[HEADER_BYTES..]].concat()
    } else {
        return Err("not a whole STL file: it is shorter than its header says".into());
    };
    let mut positions = Vec::new();
    let mut normals = Vec::new();
    let mut cursor = Cursor::new(plain);
    for facet in stl_io::create_stl_reader(&mut cursor).map_err(|why| why.to_string())? {
        let facet = facet.map_err(|why| format!("facet {}: {why}", positions.len() / 3))?;
        let [a, b, c] = facet.vertices.map(|vertex| Vec3::from(vertex.0));
        // A normal of zero leaves it to the reader to work one out from the corners.
        let given = Some(facet.normal.0).filter(|&normal| normal != [0.0; 3]);
        positions.extend(facet.vertices.map(|vertex| vertex.0));
        normals.extend([given.unwrap_or((b - a).cross(c - a).normalize_or(Vec3::Y).to_array()); 3]);
    }
    let mut mesh = Mesh::new(positions.len(), Mode::Triangles, &[]);
    mesh.add("position", &positions);
    mesh.add("normal", &normals);
    Ok(mesh)
}
