//! Two workloads as people port them by hand: a plain loop on one thread, with glam.

use glam::{IVec2, Mat4, Vec2, Vec3, Vec4, ivec2, vec2, vec3};

const VIEW_PROJECTION: Mat4 = Mat4::from_cols_array(&[
    1.3, 0.0, 0.0, 0.0, 0.0, 1.5, -0.5, -0.5, 0.0, -0.87, -0.87, -0.87, 0.0, 0.0, 11.8, 12.0,
]);

fn ground(vertex: i32) -> Vec2 {
    ivec2(vertex % 1024, vertex / 1024).as_vec2() / 1024.0 * 10.0 - 5.0
}

fn wave(vertex: i32) -> [Vec4; 2] {
    let ground = ground(vertex);
    let phase = ground * vec2(2.1, 1.3);
    let position = vec3(ground.x, 0.3 * (phase.x.sin() + phase.y.sin()), ground.y);
    let normal = vec3(-0.63 * phase.x.cos(), 1.0, -0.39 * phase.y.cos()).normalize();
    let to_light = (vec3(3.0, 6.0, 2.0) - position).normalize();
    let to_eye = (vec3(0.0, 6.0, 10.4) - position).normalize();
    let specular = (-to_light).reflect(normal).dot(to_eye).max(1e-3).powf(12.0);
    let color = vec3(0.1, 0.3, 0.7) * (0.2 + normal.dot(to_light).max(0.0)) + specular;
    [VIEW_PROJECTION * position.extend(1.0), color.extend(1.0)]
}

fn lattice(cell: IVec2) -> f32 {
    let hash = (cell.x as u32)
        .wrapping_mul(374_761_393)
        .wrapping_add((cell.y as u32).wrapping_mul(668_265_263));
    ((hash ^ (hash >> 13)).wrapping_mul(1_274_126_177) >> 8) as f32 / 16_777_216.0
}

fn value_noise(place: Vec2) -> f32 {
    let cell = place.floor().as_ivec2();
    let part = place.fract_gl();
    let weight = part * part * (3.0 - 2.0 * part);
    let mix = |a: f32, b: f32, weight: f32| a * (1.0 - weight) + b * weight;
    let row = |y: i32| mix(lattice(cell + ivec2(0, y)), lattice(cell + ivec2(1, y)), weight.x);
    mix(row(0), row(1), weight.y)
}

fn terrain(vertex: i32) -> [Vec4; 2] {
    let ground = ground(vertex);
    let mut height = 0.0;
    let mut amplitude = 1.0;
    let mut place = ground * 0.4 + 16.0;
    for _ in 0..6 {
        height += amplitude * value_noise(place);
        amplitude *= 0.5;
        place *= 2.0;
    }
    let snow = (height - 0.6).clamp(0.0, 1.0);
    let color = vec3(0.1, 0.4, 0.2).lerp(Vec3::splat(0.9), snow * snow * (3.0 - 2.0 * snow));
    [VIEW_PROJECTION * Vec4::new(ground.x, height, ground.y, 1.0), color.extend(1.0)]
}

/// Fills in each vertex's position and colour. False for a workload that has no port.
pub fn run(name: &str, outputs: &mut [[Vec4; 2]]) -> bool {
    match name {
        "wave" => {
            for (vertex, output) in (0..).zip(outputs) {
                *output = wave(vertex);
            }
        }
        "terrain" => {
            for (vertex, output) in (0..).zip(outputs) {
                *output = terrain(vertex);
            }
        }
        _ => return false,
    }
    true
}
