//! Cuts a face into triangles.

use glam::{DVec3, Vec3};

/// Clipping ears can take quadratic time, so a larger face is taken to be convex.
const MOST_CLIPPED: usize = 4096;

/// The face's triangles, as places among its corners, unless it is convex.
fn ears(points: &[DVec3]) -> Option<Vec<usize>> {
    let edge = |at: usize| points[(at + 1) % points.len()] - points[at % points.len()];
    let normal = (0..points.len())
        .map(|at| (points[at] - points[0]).cross(edge(at)))
        .sum::<DVec3>()
        .try_normalize()?;
    let turns_back = |at: usize| {
        edge(at).cross(edge(at + 1)).dot(normal) < -1e-6 * edge(at).length() * edge(at + 1).length()
    };
    if !(0..points.len()).any(turns_back) {
        return None;
    }
    // The face is cut in its own plane.
    let (right, up) = normal.any_orthonormal_pair();
    let mut places = Vec::<usize>::new();
    earcut::Earcut::new().earcut(
        points.iter().map(|point| [point.dot(right), point.dot(up)]),
        &[],
        &mut places,
    );
    // Each triangle must wind the way that the face does.
    for [a, b, c] in places.as_chunks_mut().0 {
        if (points[*b] - points[*a]).cross(points[*c] - points[*a]).dot(normal) < 0.0 {
            std::mem::swap(b, c);
        }
    }
    if places.is_empty() { None } else { Some(places) }
}

/// A convex face becomes a fan from its first corner, as in GL.
pub fn triangulate(
    corners: &[u32],
    position: impl Fn(u32) -> Option<Vec3>,
    triangles: &mut Vec<u32>,
) {
    let point = |&corner: &u32| position(corner).map(Vec3::as_dvec3);
    if (4..=MOST_CLIPPED).contains(&corners.len())
        && let Some(points) = corners.iter().map(point).collect::<Option<Vec<_>>>()
        && let Some(places) = ears(&points)
    {
        triangles.extend(places.into_iter().map(|place| corners[place]));
        return;
    }
    for edge in corners.windows(2).skip(1) {
        triangles.extend([corners[0], edge[0], edge[1]]);
    }
}
