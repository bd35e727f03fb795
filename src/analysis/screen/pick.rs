//! Clip-space geometry on the CPU: what is left of a primitive inside the view, and which one is
//! under a point.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4, Vec4, Vec4Swizzles};
use rayon::prelude::*;

use crate::model::{Face, RenderState};
use crate::recording::{Geometry, Owner};

/// How far from a point or a line a click still hits it.
const REACH_PIXELS: f64 = 6.0;

/// The part of a point, a line or a convex polygon that is inside the view volume.
pub fn clip_polygon(points: &[DVec4], clips_depth: bool) -> Vec<DVec4> {
    let sides = [DVec4::X, DVec4::NEG_X, DVec4::Y, DVec4::NEG_Y, DVec4::Z, DVec4::NEG_Z];
    let mut kept = points.to_vec();
    for plane in sides[..if clips_depth { 6 } else { 4 }].iter().map(|&side| side + DVec4::W) {
        let before = std::mem::take(&mut kept);
        let is_closed = points.len() > 2;
        for (at, &point) in before.iter().enumerate() {
            let next = before.get(at + 1).or(before.first().filter(|_| is_closed));
            if plane.dot(point) >= 0.0 {
                kept.push(point);
            }
            if let Some(&next) =
                next.filter(|next| (plane.dot(point) >= 0.0) != (plane.dot(**next) >= 0.0))
            {
                kept.push(
                    point.lerp(next, plane.dot(point) / (plane.dot(point) - plane.dot(next))),
                );
            }
        }
    }
    kept.retain(|point| point.w > 0.0 && point.is_finite());
    kept
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pick {
    pub primitive: usize,
    /// Of the vertex that completed an emitted primitive or, with no geometry stage, of the nearest
    /// corner.
    pub owner: Owner,
    /// From -1 at the near plane to 1 at the far plane.
    pub depth: f64,
    /// From the point to the primitive, in pixels.
    pub distance: f64,
}

/// Depth and distance.
fn hit(
    points: &[DVec4],
    at: DVec2,
    pixels: DVec2,
    state: Option<&RenderState>,
) -> Option<(f64, f64)> {
    if let [a, b, c] = *points {
        let corners = DMat3::from_cols(a.xyw(), b.xyw(), c.xyw());
        let is_front =
            |state: &RenderState| (corners.determinant() > 0.0) != state.front_is_clockwise;
        let is_culled = state.is_some_and(|state| {
            state
                .cull
                .is_some_and(|face| face == Face::Both || (face == Face::Front) == is_front(state))
        });
        let weights = corners.inverse() * at.extend(1.0);
        let depth = weights.dot(DVec3::new(a.z, b.z, c.z));
        return (weights.cmpge(DVec3::ZERO).all() && depth.abs() <= 1.0 && !is_culled)
            .then_some((depth, 0.0));
    }
    let inside: Vec<DVec3> =
        clip_polygon(points, true).iter().map(|point| point.xyz() / point.w).collect();
    let from = *inside.first()?;
    let to = *inside.last()?;
    let start = (from.truncate() - at) * pixels;
    let along = (to - from).truncate() * pixels;
    let share = if along == DVec2::ZERO {
        0.0
    } else {
        (-start.dot(along) / along.length_squared()).clamp(0.0, 1.0)
    };
    Some((from.lerp(to, share).z, (start + along * share).length()))
        .filter(|(_, distance)| *distance <= REACH_PIXELS)
}

/// The nearest primitive at `at`, in normalised device coordinates, in a viewport of `size` pixels.
/// With `state`, what it culls is passed over.
pub fn pick(
    geometry: &Geometry,
    clip_from_clip: DMat4,
    at: DVec2,
    size: DVec2,
    state: Option<&RenderState>,
) -> Option<Pick> {
    let place =
        |vertex: u32| clip_from_clip * Vec4::from(geometry.clip_position(vertex)).as_dvec4();
    let count = geometry.primitive.vertices();
    let reach = 2.0 * REACH_PIXELS / size;
    let hits = geometry.indices.par_chunks(count).enumerate().filter_map(|(primitive, corners)| {
        let points: [DVec4; 3] =
            std::array::from_fn(|corner| place(corners[corner.min(count - 1)]));
        let is_aside = |axis: usize, sign: f64| {
            points.iter().all(|point| {
                point.w > 0.0 && sign * (point[axis] - at[axis] * point.w) > reach[axis] * point.w
            })
        };
        if is_aside(0, 1.0) || is_aside(0, -1.0) || is_aside(1, 1.0) || is_aside(1, -1.0) {
            return None;
        }
        let (depth, distance) = hit(&points[..count], at, size / 2.0, state)?;
        let from_click =
            |corner: &&u32| ((place(**corner).xy() / place(**corner).w - at) * size).length();
        let vertex = if geometry.stage.emits() {
            corners.iter().max()
        } else {
            corners.iter().min_by(|a, b| from_click(a).total_cmp(&from_click(b)))
        };
        Some(Pick { primitive, owner: geometry.owners[*vertex? as usize], depth, distance })
    });
    hits.min_by(|a, b| {
        a.distance
            .round()
            .total_cmp(&b.distance.round())
            .then(a.depth.total_cmp(&b.depth))
            .then(b.primitive.cmp(&a.primitive))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clipping_keeps_what_is_inside() {
        let at = |x: f64, y: f64| DVec4::new(x, y, 0.0, 1.0);
        assert_eq!(
            clip_polygon(&[at(-3.0, 0.0), at(0.5, 0.0)], true),
            [at(-1.0, 0.0), at(0.5, 0.0)]
        );
        assert_eq!(clip_polygon(&[at(-9.0, -9.0), at(9.0, -9.0), at(0.0, 9.0)], true).len(), 4);
        // No one plane has all three corners outside it, and still the triangle misses the view.
        assert!(clip_polygon(&[at(0.5, 3.0), at(3.0, 0.5), at(3.0, 3.0)], true).is_empty());
    }
}
