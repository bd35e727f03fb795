//! Directions and cube faces.

/// For each face: the axes that its s, its t and its normal lie along, and their signs.
const FACES: [[(usize, f32); 3]; 6] = [
    [(2, -1.0), (1, -1.0), (0, 1.0)],
    [(2, 1.0), (1, -1.0), (0, -1.0)],
    [(0, 1.0), (2, 1.0), (1, 1.0)],
    [(0, 1.0), (2, -1.0), (1, -1.0)],
    [(0, 1.0), (1, -1.0), (2, 1.0)],
    [(0, -1.0), (1, -1.0), (2, -1.0)],
];

fn in_face(face: usize, vector: [f32; 3]) -> [f32; 3] {
    FACES[face].map(|(axis, sign)| vector[axis] * sign)
}

/// The face that a direction meets, and where, from 0 to 1.
pub fn project(direction: [f32; 3]) -> (usize, [f32; 2]) {
    let [x, y, z] = direction.map(f32::abs);
    let axis = if z >= x && z >= y { 2 } else { usize::from(y >= x) };
    let face = 2 * axis + usize::from(direction[axis] < 0.0);
    let [s, t, major] = in_face(face, direction);
    (face, [s, t].map(|minor| 0.5 * (minor / major + 1.0)))
}

/// How the place on `face` changes as the direction changes by `gradient`.
pub fn project_gradient(face: usize, direction: [f32; 3], gradient: [f32; 3]) -> [f32; 3] {
    let [s, t, major] = in_face(face, direction);
    let [ds, dt, dmajor] = in_face(face, gradient);
    let change =
        |minor: f32, dminor: f32| 0.5 * (dminor * major - minor * dmajor) / (major * major);
    [change(s, ds), change(t, dt), 0.0]
}

/// The face and texel that stand next to `face`, for a texel just over one of its edges.
pub fn across_edge(face: usize, texel: [i32; 2], size: u32) -> (usize, [u32; 2]) {
    let [s, t] = texel.map(|index| (2.0 * index as f32 + 1.0) / size as f32 - 1.0);
    // Folds the overhang down onto the neighbour, which keeps the place along the edge as it is.
    let overhang = s.abs().max(t.abs()) - 1.0;
    let mut direction = [0.0; 3];
    for ((axis, sign), value) in
        FACES[face].into_iter().zip([s.clamp(-1.0, 1.0), t.clamp(-1.0, 1.0), 1.0 - overhang])
    {
        direction[axis] = value * sign;
    }
    let (face, place) = project(direction);
    (face, place.map(|place| ((place * size as f32) as u32).min(size - 1)))
}
