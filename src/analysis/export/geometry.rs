//! OBJ and PLY of the primitives that leave a stage.

use glam::{DMat4, Vec4};

use super::{Export, Output};
use crate::analysis::Space;
use crate::recording::{DrawView, Geometry, Progress};
use crate::{Error, Result};

/// A vertex with w = 0 has no place, and is written as it stands.
fn positions(geometry: &Geometry, matrix: DMat4) -> impl Iterator<Item = [f32; 3]> + '_ {
    (0..geometry.vertex_count() as u32).map(move |vertex| {
        let point = matrix * Vec4::from(geometry.clip_position(vertex)).as_dvec4();
        (point.truncate() / if point.w == 0.0 { 1.0 } else { point.w }).as_vec3().to_array()
    })
}

pub fn write(
    views: &[DrawView<'_>],
    export: &Export,
    is_ply: bool,
    output: &mut Output<'_>,
    progress: &Progress,
) -> Result<u64> {
    let mut parts = Vec::new();
    for view in views {
        let geometry = view.stage_geometry(export.stage.unwrap_or(view.tables.last().stage), 0)?;
        let matrix = match export.world.then(|| Space::of(view, &geometry)).transpose()? {
            Some(space) if space.is_known && geometry.stage == view.tables.last().stage => {
                space.world_from_clip()
            }
            Some(_) => {
                return Err(Error::input(
                    "the world is not known: that takes the last stage, \
                     and a matrix with a name such as `projection` or `mvp`",
                ));
            }
            None => DMat4::IDENTITY,
        };
        progress.advance(view.entry.invocations(geometry.stage).into())?;
        parts.push((view, geometry, matrix));
    }
    let total: usize = parts.iter().map(|(_, geometry, _)| geometry.vertex_count()).sum();
    let primitives = |corners: usize| -> usize {
        parts
            .iter()
            .filter(|(_, geometry, _)| geometry.primitive.vertices() == corners)
            .map(|(_, geometry, _)| geometry.primitive_count())
            .sum()
    };
    if is_ply {
        output.put(format!(
            "ply\nformat ascii 1.0\nelement vertex {total}\nproperty float x\nproperty float y\nproperty float z\nproperty uint invocation\n\
             element face {}\nproperty list uchar uint vertex_indices\nelement edge {}\nproperty uint vertex1\nproperty uint vertex2\nend_header\n",
            primitives(3),
            primitives(2)
        ))?;
    }
    for (_, geometry, matrix) in &parts {
        for ([x, y, z], owner) in positions(geometry, *matrix).zip(&geometry.owners) {
            output.put(if is_ply {
                format!("{x:?} {y:?} {z:?} {}\n", owner.invocation)
            } else {
                format!("v {x:?} {y:?} {z:?}\n")
            })?;
        }
    }
    for (corners, prefix) in
        if is_ply { [(3, "3 "), (2, ""), (0, "")] } else { [(3, "f "), (2, "l "), (1, "p ")] }
    {
        let mut base = usize::from(!is_ply);
        for (view, geometry, _) in &parts {
            if geometry.primitive.vertices() == corners {
                output.put(if is_ply {
                    String::new()
                } else {
                    format!("g frame{}_draw{}\n", view.entry.frame, view.number)
                })?;
                for primitive in geometry.indices.chunks(corners) {
                    output.put(format!(
                        "{prefix}{}\n",
                        primitive
                            .iter()
                            .map(|&corner| (base + corner as usize).to_string())
                            .collect::<Vec<_>>()
                            .join(" ")
                    ))?;
                }
            }
            base += geometry.vertex_count();
        }
    }
    Ok(total as u64)
}
