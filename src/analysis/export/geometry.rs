//! OBJ and PLY of the primitives that leave a stage.

use glam::{DMat4, Vec4};

use super::{Export, Output};
use crate::analysis::Space;
use crate::model::Primitive;
use crate::recording::{DrawView, Geometry, Progress};
use crate::{Error, Result};

/// A vertex with w = 0 has no place, and is written as it stands.
fn positions(geometry: &Geometry, matrix: DMat4) -> impl Iterator<Item = [f32; 3]> + '_ {
    (0..geometry.vertex_count() as u32).map(move |vertex| {
        let point = matrix * Vec4::from(geometry.clip_position(vertex)).as_dvec4();
        (point.truncate() / if point.w == 0.0 { 1.0 } else { point.w }).as_vec3().to_array()
    })
}

/// One draw's geometry, and the matrix that takes it from clip space to where it is wanted.
struct Part<'p> {
    view: &'p DrawView<'p>,
    geometry: Geometry,
    matrix: DMat4,
}

impl<'p> Part<'p> {
    fn read(view: &'p DrawView<'p>, export: &Export) -> Result<Self> {
        let last = view.tables.last().stage;
        let geometry = view.stage_geometry(export.stage.unwrap_or(last), 0)?;
        let position = geometry.position..geometry.position + 4;
        if view
            .unknown()?
            .get(geometry.stage)
            .is_some_and(|own| position.clone().any(|word| own.is_output(word)))
        {
            return Err(Error::input(format!(
                "the positions of draw {} are unknown: they rest on something that the driver \
                 dropped",
                view.number
            )));
        }
        let mut matrix = DMat4::IDENTITY;
        if export.world {
            let space = Space::of(view, &geometry)?;
            if !space.is_known || geometry.stage != last {
                return Err(Error::input(
                    "the world is not known: that takes the last stage, \
                     and a matrix with a name such as `projection` or `mvp`",
                ));
            }
            matrix = space.world_from_clip();
        }
        Ok(Part { view, geometry, matrix })
    }

    /// A line for each primitive. The file numbers the part's first vertex `base`.
    fn write_primitives(&self, prefix: &str, base: usize, output: &mut Output<'_>) -> Result<()> {
        for primitive in self.geometry.indices.chunks(self.geometry.primitive.vertices()) {
            let corners: Vec<String> =
                primitive.iter().map(|&corner| (base + corner as usize).to_string()).collect();
            output.put(format!("{prefix}{}\n", corners.join(" ")))?;
        }
        Ok(())
    }
}

/// The parts with one kind of primitive, each with the number of vertices before it.
fn parts_of<'a, 'p>(parts: &'a [Part<'p>], kind: Primitive) -> Vec<(&'a Part<'p>, usize)> {
    let mut found = Vec::new();
    let mut before = 0;
    for part in parts {
        if part.geometry.primitive == kind {
            found.push((part, before));
        }
        before += part.geometry.vertex_count();
    }
    found
}

fn write_ply(parts: &[Part<'_>], vertices: usize, output: &mut Output<'_>) -> Result<()> {
    let count = |kind: Primitive| -> usize {
        parts_of(parts, kind).iter().map(|(part, _)| part.geometry.primitive_count()).sum()
    };
    output.put(format!(
        "ply\nformat ascii 1.0\n\
         element vertex {vertices}\n\
         property float x\nproperty float y\nproperty float z\nproperty uint invocation\n\
         element face {}\nproperty list uchar uint vertex_indices\n\
         element edge {}\nproperty uint vertex1\nproperty uint vertex2\n\
         end_header\n",
        count(Primitive::Triangles),
        count(Primitive::Lines)
    ))?;
    for Part { geometry, matrix, .. } in parts {
        for ([x, y, z], owner) in positions(geometry, *matrix).zip(&geometry.owners) {
            output.put(format!("{x:?} {y:?} {z:?} {}\n", owner.invocation))?;
        }
    }
    // PLY has no element for points: its vertices are its points.
    for (kind, prefix) in [(Primitive::Triangles, "3 "), (Primitive::Lines, "")] {
        for (part, before) in parts_of(parts, kind) {
            part.write_primitives(prefix, before, output)?;
        }
    }
    Ok(())
}

fn write_obj(parts: &[Part<'_>], output: &mut Output<'_>) -> Result<()> {
    for part in parts {
        for [x, y, z] in positions(&part.geometry, part.matrix) {
            output.put(format!("v {x:?} {y:?} {z:?}\n"))?;
        }
    }
    for (kind, prefix) in
        [(Primitive::Triangles, "f "), (Primitive::Lines, "l "), (Primitive::Points, "p ")]
    {
        for (part, before) in parts_of(parts, kind) {
            output.put(format!("g frame{}_draw{}\n", part.view.entry.frame, part.view.number))?;
            // OBJ counts from 1.
            part.write_primitives(prefix, before + 1, output)?;
        }
    }
    Ok(())
}

/// Returns how many vertices it wrote.
pub fn write(
    views: &[DrawView<'_>],
    export: &Export,
    is_ply: bool,
    output: &mut Output<'_>,
    progress: &Progress,
) -> Result<u64> {
    let mut parts = Vec::new();
    for view in views {
        let part = Part::read(view, export)?;
        progress.advance(view.entry.invocations(part.geometry.stage).into())?;
        parts.push(part);
    }
    let vertices = parts.iter().map(|part| part.geometry.vertex_count()).sum();
    if is_ply {
        write_ply(&parts, vertices, output)?;
    } else {
        write_obj(&parts, output)?;
    }
    Ok(vertices as u64)
}
