//! Wavefront OBJ. Vertex N of the file stays vertex N, which the libraries do not offer; nor do
//! they read point clouds.

use rustc_hash::FxHashMap;

use super::Mesh;
use super::polygon::triangulate;
use crate::model::{Indices, Mode};

/// Statements that say nothing about points, lines or faces.
const IGNORED: [&str; 14] = [
    "o",
    "g",
    "s",
    "mtllib",
    "usemtl",
    "vp",
    "mg",
    "lod",
    "bevel",
    "usemap",
    "maplib",
    "c_interp",
    "d_interp",
    "shadow_obj",
];

/// Indices of a position, a texture coordinate and a normal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Corner {
    position: u32,
    uv: Option<u32>,
    normal: Option<u32>,
}

#[derive(Default)]
struct Reader {
    positions: Vec<[f32; 3]>,
    colors: Vec<Option<[f32; 4]>>,
    uvs: Vec<[f32; 2]>,
    normals: Vec<[f32; 3]>,
    corners: Vec<Corner>,
    /// These three index `corners`.
    triangles: Vec<u32>,
    lines: Vec<u32>,
    points: Vec<u32>,
    unknown: Option<String>,
}

/// Counts from 1, or backwards from the latest.
fn index(word: &str, so_far: usize, what: &str) -> Result<u32, String> {
    match word.parse::<i64>() {
        Ok(number @ 1..=0xFFFF_FFFF) => Ok(number as u32 - 1),
        Ok(back @ ..=-1) if back.unsigned_abs() <= so_far as u64 => {
            Ok((so_far as i64 + back) as u32)
        }
        _ => Err(format!("`{word}` is not the number of a {what}")),
    }
}

/// The numbers after a keyword, which needs at least `least` of them.
fn numbers(keyword: &str, words: &[&str], least: usize) -> Result<Vec<f32>, String> {
    let mut numbers = Vec::with_capacity(words.len());
    for word in words {
        // Some programs write the decimal comma of their locale.
        let number = word.replace(',', ".").parse();
        numbers.push(number.map_err(|_| format!("`{word}` is not a number"))?);
    }
    if numbers.len() < least {
        return Err(format!("`{keyword}` needs {least} numbers, and has {}", numbers.len()));
    }
    Ok(numbers)
}
impl Reader {
    fn statement(&mut self, keyword: &str, words: &[&str]) -> Result<(), String> {
        match keyword {
            "v" => {
                let numbers = numbers(keyword, words, 3)?;
                self.positions.push([numbers[0], numbers[1], numbers[2]]);
                // A colour may follow. NaN marks a missing alpha until the colours' scale is known.
                let color = match numbers[3..] {
                    [red, green, blue] => Some([red, green, blue, f32::NAN]),
                    [red, green, blue, alpha, ..] => Some([red, green, blue, alpha]),
                    _ => None,
                };
                self.colors.push(color);
            }
            "vt" => {
                let numbers = numbers(keyword, words, 1)?;
                self.uvs.push([numbers[0], numbers.get(1).copied().unwrap_or(0.0)]);
            }
            "vn" => {
                let numbers = numbers(keyword, words, 3)?;
                self.normals.push([numbers[0], numbers[1], numbers[2]]);
            }
            "f" if words.len() < 3 => {
                return Err(format!("a face needs 3 corners, and this has {}", words.len()));
            }
            "f" | "l" | "p" => {
                let corners = words
                    .iter()
                    .map(|word| self.corner(word))
                    .collect::<Result<Vec<u32>, String>>()?;
                match keyword {
                    "f" => {
                        let position = |corner: u32| {
                            self.positions
                                .get(self.corners[corner as usize].position as usize)
                                .map(|&point| point.into())
                        };
                        triangulate(&corners, position, &mut self.triangles)
                    }
                    "l" => self.lines.extend(corners.windows(2).flatten()),
                    _ => self.points.extend(corners),
                }
            }
            _ if IGNORED.contains(&keyword) => {}
            _ => {
                self.unknown.get_or_insert_with(|| keyword.chars().take(20).collect());
            }
        }
        Ok(())
    }

    fn corner(&mut self, word: &str) -> Result<u32, String> {
        let mut parts = word.split('/');
        let position = index(parts.next().unwrap_or(""), self.positions.len(), "vertex")?;
        let mut optional = |so_far: usize, what: &str| {
            parts
                .next()
                .filter(|part| !part.is_empty())
                .map(|part| index(part, so_far, what))
                .transpose()
        };
        let uv = optional(self.uvs.len(), "texture coordinate")?;
        let normal = optional(self.normals.len(), "normal")?;
        self.corners.push(Corner { position, uv, normal });
        Ok(self.corners.len() as u32 - 1)
    }

    /// The first use of a position keeps its number. A use with another normal or coordinate
    /// becomes a vertex at the end.
    fn vertices(&self) -> Result<(Vec<Corner>, Vec<u32>), String> {
        let count = self.positions.len();
        // A point cloud lists one normal for each position, and no corners to join them.
        let own = |list: usize, position: u32| {
            (list == count && self.corners.is_empty()).then_some(position)
        };
        let mut vertices: Vec<Corner> = (0..count as u32)
            .map(|position| Corner {
                position,
                uv: own(self.uvs.len(), position),
                normal: own(self.normals.len(), position),
            })
            .collect();
        let mut is_used = vec![false; count];
        let mut extra = FxHashMap::default();
        let mut numbers = Vec::new();
        for &corner in &self.corners {
            self.check(corner)?;
            let position = corner.position;
            if !is_used[position as usize] {
                is_used[position as usize] = true;
                vertices[position as usize] = corner;
            }
            numbers.push(if vertices[position as usize] == corner {
                position
            } else {
                *extra.entry(corner).or_insert_with(|| {
                    vertices.push(corner);
                    vertices.len() as u32 - 1
                })
            });
        }
        Ok((vertices, numbers))
    }

    /// This waits for the end of the file, since a face may come before what it uses.
    fn check(&self, corner: Corner) -> Result<(), String> {
        let check = |index: Option<u32>, count: usize, what: &str| match index {
            Some(index) if index as usize >= count => {
                let number = u64::from(index) + 1;
                Err(format!("a face uses {what} {number}, and the file has only {count}"))
            }
            _ => Ok(()),
        };
        check(Some(corner.position), self.positions.len(), "vertex")?;
        check(corner.uv, self.uvs.len(), "texture coordinate")?;
        check(corner.normal, self.normals.len(), "normal")
    }

    /// The colour of each vertex, if any position has one. The others are white.
    fn vertex_colors(&self, vertices: &[Corner]) -> Option<Vec<[f32; 4]>> {
        let parts = || self.colors.iter().flatten().flatten().copied();
        let brightest = parts().reduce(f32::max)?;
        // Some programs write colours from 0 to 255.
        let are_bytes = brightest > 1.0 && parts().all(|part| part.is_nan() || part.fract() == 0.0);
        let full = if are_bytes { 255.0 } else { 1.0 };
        let scaled =
            |color: [f32; 4]| color.map(|part| if part.is_nan() { 1.0 } else { part / full });
        let color =
            |vertex: &Corner| self.colors[vertex.position as usize].map_or([1.0; 4], scaled);
        Some(vertices.iter().map(color).collect())
    }
    fn finish(self) -> Result<Mesh, String> {
        let (vertices, numbers) = self.vertices()?;
        let renumbered = |corners: &[u32]| {
            corners.iter().map(|&corner| numbers[corner as usize]).collect::<Vec<u32>>()
        };
        let mut mesh = Mesh::of_elements(
            vertices.len(),
            &renumbered(&self.triangles),
            renumbered(&self.lines),
        );
        if mesh.mode == Mode::Points && !self.points.is_empty() {
            mesh.indices = Some(Indices::of(&renumbered(&self.points)));
        } else if !self.points.is_empty() || !mesh.lines.is_empty() {
            mesh.warnings.push(format!(
                "the file mixes kinds of primitives, and a draw has one: by default {}; \
                 --mode picks another",
                mesh.mode
            ));
        }
        if let Some(keyword) = &self.unknown {
            mesh.warnings.push(format!("statements such as `{keyword}` are ignored"));
        }
        let position = |vertex: &Corner| self.positions[vertex.position as usize];
        mesh.add("position", &vertices.iter().map(position).collect::<Vec<_>>());
        if vertices.iter().any(|vertex| vertex.normal.is_some()) {
            // A vertex that the file gives no normal keeps a smooth one.
            let mut normals =
                super::topology::smooth_normals(&mesh.positions(), &renumbered(&self.triangles));
            for (vertex, normal) in vertices.iter().zip(&mut normals) {
                if let Some(at) = vertex.normal {
                    *normal = self.normals[at as usize];
                }
            }
            mesh.add("normal", &normals);
        }
        if vertices.iter().any(|vertex| vertex.uv.is_some()) {
            let uv = |vertex: &Corner| vertex.uv.map_or([0.0; 2], |at| self.uvs[at as usize]);
            mesh.add("uv", &vertices.iter().map(uv).collect::<Vec<_>>());
        }
        if let Some(colors) = self.vertex_colors(&vertices) {
            mesh.add("color", &colors);
        }
        Ok(mesh)
    }
}

pub fn read(text: &str) -> Result<Mesh, String> {
    let mut reader = Reader::default();
    let mut words = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let line = line.split('#').next().unwrap_or("").trim_end();
        let is_path = line.starts_with("mtllib") || line.starts_with("usemtl");
        // A backslash joins the next line to this one, unless it ends a Windows path.
        let continued = if is_path { None } else { line.strip_suffix('\\') };
        words.extend(continued.unwrap_or(line).split_whitespace());
        if continued.is_none()
            && let [keyword, rest @ ..] = words.as_slice()
        {
            reader.statement(keyword, rest).map_err(|why| format!("line {number}: {why}"))?;
            words.clear();
        }
    }
    reader.finish()
}
