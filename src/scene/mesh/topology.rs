//! What follows from how a mesh's primitives meet.

use glam::Vec3;
use rustc_hash::{FxHashMap, FxHashSet};

/// Each face counts by its area.
pub fn smooth_normals(positions: &[Vec3], triangles: &[u32]) -> Vec<[f32; 3]> {
    let mut sums = vec![Vec3::ZERO; positions.len()];
    for triangle in triangles
        .as_chunks::<3>()
        .0
        .iter()
        .filter(|triangle| triangle.iter().all(|&corner| (corner as usize) < positions.len()))
    {
        let [a, b, c] = triangle.map(|corner| positions[corner as usize]);
        for &corner in triangle {
            sums[corner as usize] += (b - a).cross(c - a);
        }
    }
    sums.into_iter()
        .map(|sum| sum.as_dvec3().normalize_or(glam::DVec3::Y).as_vec3().to_array())
        .collect()
}

fn sides(&[a, b, c]: &[u32; 3]) -> [[u32; 3]; 3] {
    [[a, b, c], [b, c, a], [c, a, b]]
}

/// Each edge once.
pub fn edges(triangles: &[u32]) -> Vec<u32> {
    let mut seen = FxHashSet::default();
    let all = triangles.as_chunks().0.iter().flat_map(sides);
    all.filter(|&[a, b, _]| seen.insert((a.min(b), a.max(b))))
        .flat_map(|[a, b, _]| [a, b])
        .collect()
}

/// Neighbours are found by position, so that seams in other attributes do not part them. An edge
/// with no neighbour gets the triangle's own far corner.
pub fn triangles_with_adjacency(positions: &[Vec3], triangles: &[u32]) -> Vec<u32> {
    let mut first_at: FxHashMap<[u32; 3], u32> = FxHashMap::default();
    let weld = |(index, point): (u32, &Vec3)| {
        // Adding 0 turns -0 into 0, so that equal positions have equal bits.
        *first_at.entry((*point + 0.0).to_array().map(f32::to_bits)).or_insert(index)
    };
    let welded: Vec<u32> = (0..).zip(positions).map(weld).collect();
    let edge = |from: u32, to: u32| {
        [from, to].map(|corner| welded.get(corner as usize).copied().unwrap_or(corner))
    };
    let all = || triangles.as_chunks().0.iter().flat_map(sides);
    let far: FxHashMap<[u32; 2], u32> = all().map(|[a, b, c]| (edge(a, b), c)).collect();
    // The neighbour runs along the shared edge the other way.
    all().flat_map(|[a, b, c]| [a, far.get(&edge(b, a)).copied().unwrap_or(c)]).collect()
}

/// An end with no neighbour gets itself.
pub fn lines_with_adjacency(lines: &[u32]) -> Vec<u32> {
    let lines = lines.as_chunks::<2>().0;
    let before: FxHashMap<u32, u32> = lines.iter().map(|&[a, b]| (b, a)).collect();
    let after: FxHashMap<u32, u32> = lines.iter().map(|&[a, b]| (a, b)).collect();
    lines
        .iter()
        .flat_map(|&[a, b]| [*before.get(&a).unwrap_or(&a), a, b, *after.get(&b).unwrap_or(&b)])
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_has_five_edges_and_two_neighbours() {
        let corners = [Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y];
        let triangles = [0, 1, 2, 0, 2, 3];
        assert_eq!(edges(&triangles), [0, 1, 1, 2, 2, 0, 2, 3, 3, 0]);
        assert_eq!(
            triangles_with_adjacency(&corners, &triangles),
            [0, 2, 1, 0, 2, 3, 0, 1, 2, 0, 3, 2]
        );
        assert_eq!(smooth_normals(&corners, &triangles), [[0.0, 0.0, 1.0]; 4]);
        assert_eq!(lines_with_adjacency(&[0, 1, 1, 2]), [0, 0, 1, 2, 0, 1, 2, 2]);
    }
}
