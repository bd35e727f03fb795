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
type Corner = (u32, Option<u32>, Option<u32>);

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

impl Reader {
    fn statement(&mut self, keyword: &str, words: &[&str]) -> Result<(), String> {
        let numbers = |least: usize| {
            let parsed = words.iter().map(|word| {
                word.replace(',', ".").parse().map_err(|_| format!("`{word}` is not a number"))
            });
            let numbers = parsed.collect::<Result<Vec<f32>, String>>()?;
            if numbers.len() < least {
                Err(format!("`{keyword}` needs {least} numbers, and has {}", numbers.len()))
            } else {
                Ok(numbers)
            }
        };
        match keyword {
            "v" => {
                let numbers = numbers(3)?;
                self.positions.push([numbers[0], numbers[1], numbers[2]]);
                self.colors.push((numbers.len() >= 6).then(|| {
                    std::array::from_fn(|at| numbers.get(3 + at).copied().unwrap_or(f32::NAN))
                }));
            }
            "vt" => self.uvs.push(
                numbers(1).map(|numbers| [numbers[0], numbers.get(1).copied().unwrap_or(0.0)])?,
            ),
            "vn" => {
                self.normals.push(numbers(3).map(|numbers| [numbers[0], numbers[1], numbers[2]])?)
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
                                .get(self.corners[corner as usize].0 as usize)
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
        self.corners.push((
            position,
            optional(self.uvs.len(), "texture coordinate")?,
            optional(self.normals.len(), "normal")?,
        ));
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
            .map(|at| (at, own(self.uvs.len(), at), own(self.normals.len(), at)))
            .collect();
        let mut is_used = vec![false; count];
        let mut extra = FxHashMap::default();
        let mut numbers = Vec::new();
        for &corner @ (position, uv, normal) in &self.corners {
            for (index, count, what) in [
                (Some(position), count, "vertex"),
                (uv, self.uvs.len(), "texture coordinate"),
                (normal, self.normals.len(), "normal"),
            ] {
                if let Some(index) = index.filter(|&index| index as usize >= count) {
                    return Err(format!(
                        "a face uses {what} {}, and the file has only {count}",
                        u64::from(index) + 1
                    ));
                }
            }
            if !std::mem::replace(&mut is_used[position as usize], true) {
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
                "the file mixes kinds of primitives, and a draw has one: by default {}; --mode picks another",
                mesh.mode
            ));
        }
        mesh.warnings.extend(
            self.unknown.map(|keyword| format!("statements such as `{keyword}` are ignored")),
        );
        mesh.add(
            "position",
            &vertices.iter().map(|vertex| self.positions[vertex.0 as usize]).collect::<Vec<_>>(),
        );
        if vertices.iter().any(|vertex| vertex.2.is_some()) {
            let smooth =
                super::topology::smooth_normals(&mesh.positions(), &renumbered(&self.triangles));
            let normal = |(vertex, smooth): (&Corner, [f32; 3])| {
                vertex.2.map_or(smooth, |at| self.normals[at as usize])
            };
            mesh.add("normal", &vertices.iter().zip(smooth).map(normal).collect::<Vec<_>>());
        }
        if vertices.iter().any(|vertex| vertex.1.is_some()) {
            mesh.add(
                "uv",
                &vertices
                    .iter()
                    .map(|vertex| vertex.1.map_or([0.0; 2], |at| self.uvs[at as usize]))
                    .collect::<Vec<_>>(),
            );
        }
        if let Some(brightest) = self.colors.iter().flatten().flatten().copied().reduce(f32::max) {
            // Some programs write colours from 0 to 255.
            let full = if brightest > 1.0
                && self
                    .colors
                    .iter()
                    .flatten()
                    .flatten()
                    .all(|part| part.is_nan() || part.fract() == 0.0)
            {
                255.0
            } else {
                1.0
            };
            let scaled =
                |color: [f32; 4]| color.map(|part| if part.is_nan() { 1.0 } else { part / full });
            mesh.add(
                "color",
                &vertices
                    .iter()
                    .map(|vertex| self.colors[vertex.0 as usize].map_or([1.0; 4], scaled))
                    .collect::<Vec<_>>(),
            );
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
        let continued = line.strip_suffix('\\').filter(|_| !is_path);
        words.extend(continued.unwrap_or(line).split_whitespace());
        if let (None, [keyword, rest @ ..]) = (continued, words.as_slice()) {
            reader.statement(keyword, rest).map_err(|why| format!("line {number}: {why}"))?;
            words.clear();
        }
    }
    reader.finish()
}
