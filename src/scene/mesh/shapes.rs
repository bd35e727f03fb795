//! Meshes that need no file. Each fits the cube from -1 to 1.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};
use libm::sincosf;

use super::Mesh;
use crate::model::{Mode, closest_name};
use crate::{Error, Result};

const SHAPES: [&str; 5] = ["sphere", "torus", "knot", "grid", "cube"];
const DETAIL_LIMIT: u32 = 2048;

/// A position and a normal.
type Surface<'s> = &'s dyn Fn(Vec2) -> (Vec3, Vec3);

fn patches(surfaces: &[Surface<'_>], columns: u32, rows: u32) -> Mesh {
    let mut positions = Vec::new();
    let mut normals = Vec::new();
    let mut uvs = Vec::new();
    let mut triangles = Vec::new();
    for surface in surfaces {
        for (row, column) in
            (0..=rows).flat_map(|row| (0..=columns).map(move |column| (row, column)))
        {
            let here = positions.len() as u32;
            let above = positions.len() as u32 + columns + 1;
            if row < rows && column < columns {
                triangles.extend([here, here + 1, above + 1, here, above + 1, above]);
            }
            let uv = Vec2::new(column as f32 / columns as f32, row as f32 / rows as f32);
            let (position, normal) = surface(uv);
            // Adding 0 turns -0 into 0.
            positions.push((position + 0.0).to_array());
            normals.push((normal + 0.0).to_array());
            uvs.push(uv.to_array());
        }
    }
    // The cells at a sphere's poles are triangles, not squares.
    let has_area = |[a, b, c]: &&[u32; 3]| {
        [(a, b), (b, c), (c, a)]
            .iter()
            .all(|&(a, b)| positions[*a as usize] != positions[*b as usize])
    };
    let triangles: Vec<u32> =
        triangles.as_chunks().0.iter().filter(has_area).flatten().copied().collect();
    let mut mesh = Mesh::new(positions.len(), Mode::Triangles, &triangles);
    mesh.add("position", &positions);
    mesh.add("normal", &normals);
    mesh.add("uv", &uvs);
    mesh
}

/// A point on a circle in the ground plane. A whole turn gives exactly the start, so that seams
/// close.
fn around(turns: f32) -> Vec3 {
    let (sin, cos) = sincosf(turns.fract() * TAU);
    Vec3::new(sin, 0.0, cos)
}

/// A tube about a closed curve that winds `turns` times about the y axis.
fn tube(uv: Vec2, turns: f32, radius: f32, curve: impl Fn(f32) -> Vec3) -> (Vec3, Vec3) {
    let u = uv.x.fract();
    let along = (curve(u + 1.001) - curve(u + 0.999)).normalize();
    let up = around(u * turns).cross(along).normalize();
    let ring = around(uv.y);
    let normal = along.cross(up) * ring.z + up * ring.x;
    (curve(u) + radius * normal, normal)
}

/// `detail` is the number of cells along the shorter way.
pub fn shape(name: &str, detail: u32) -> Result<Mesh> {
    if !(1..=DETAIL_LIMIT).contains(&detail) {
        return Err(Error::input(format!(
            "the detail of a shape must be from 1 to {DETAIL_LIMIT}"
        )));
    }
    let sphere = |uv: Vec2| {
        let (sin, cos) = sincosf(uv.y * PI);
        // The sine of a float's π is not quite 0, which would leave a hole at the pole.
        let point = around(uv.x) * if uv.y < 1.0 { sin } else { 0.0 } - Vec3::Y * cos;
        (point, point)
    };
    let knot = |u: f32| {
        around(2.0 * u) * (0.58 + 0.26 * around(3.0 * u).z) + Vec3::Y * 0.34 * around(3.0 * u).x
    };
    let face = |normal: Vec3, right: Vec3| {
        move |uv: Vec2| {
            (normal + right * (2.0 * uv.x - 1.0) + normal.cross(right) * (2.0 * uv.y - 1.0), normal)
        }
    };
    let mesh = match name {
        "sphere" => patches(&[&sphere], 2 * detail, detail),
        "torus" => patches(&[&|uv| tube(uv, 1.0, 0.3, |u| around(u) * 0.7)], 2 * detail, detail),
        "knot" => {
            patches(&[&|uv| tube(uv, 2.0, 0.15, knot)], 8 * detail.min(DETAIL_LIMIT / 2), detail)
        }
        "grid" => patches(
            &[&|uv| (Vec3::new(2.0 * uv.x - 1.0, 0.0, 1.0 - 2.0 * uv.y), Vec3::Y)],
            detail,
            detail,
        ),
        "cube" => {
            let faces = [(Vec3::X, Vec3::NEG_Z), (Vec3::Y, Vec3::X), (Vec3::Z, Vec3::X)]
                .map(|(normal, right)| [face(normal, right), face(-normal, right)]);
            patches(
                &faces.as_flattened().iter().map(|face| face as Surface<'_>).collect::<Vec<_>>(),
                1,
                1,
            )
        }
        _ => {
            let advice = closest_name(name, SHAPES)
                .map_or(format!("the shapes are {}", SHAPES.join(", ")), |close| {
                    format!("did you mean `{close}`?")
                });
            return Err(Error::input(format!("there is no shape `{name}`; {advice}")));
        }
    };
    Ok(Mesh { name: name.to_owned(), ..mesh })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_face_turns_the_way_its_normals_point() {
        for name in SHAPES {
            let mesh = shape(name, 8).unwrap();
            let crate::model::AttributeSource::Array(array) =
                &mesh.attribute("normal").unwrap().source
            else {
                panic!()
            };
            let normals = super::super::numbers(array, 1);
            let positions = mesh.positions();
            for &[a, b, c] in mesh.index_list().as_chunks::<3>().0 {
                let [pa, pb, pc] = [a, b, c].map(|corner| positions[corner as usize]);
                let normal = glam::DVec3::from_slice(&normals[a as usize * 3..]).as_vec3();
                assert!((pb - pa).cross(pc - pa).dot(normal) > 0.0, "{name}");
            }
        }
    }
}
