//! The draws that every contestant runs.

use std::path::{Path, PathBuf};

use glam::{Mat4, Vec3};
use vertrace::model::{
    Attribute, AttributeArray, Basic, Blob, Component, Conversion, Dimension, Draw, Filter,
    Indices, Level, Mode, Sampling, TexelFormat, Texture, Type, Wrap,
};
use vertrace::{Options, Scene, Value};

pub const NAMES: [&str; 6] = ["wave", "terrain", "columns", "spokes", "skinning", "displaced"];

pub fn shader(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../benches/workloads").join(file)
}

pub fn points(files: &[&str], vertices: u32) -> Draw {
    let paths: Vec<PathBuf> = files.iter().map(|file| shader(file)).collect();
    Scene::load(&paths, &Options::new().vertices(vertices).mode("points"))
        .unwrap()
        .frame(0)
        .unwrap()
        .remove(0)
}

pub fn named(name: &str) -> Draw {
    match name {
        "wave" => points(&["wave.vert"], 1 << 20),
        "terrain" => points(&["terrain.vert"], 1 << 20),
        "columns" => points(&["cloud.vert", "columns.geom"], 1 << 17),
        "spokes" => points(&["cloud.vert", "spokes.geom"], 1 << 17),
        "skinning" => skinned_sheet(512),
        "displaced" => displaced(),
        _ => panic!("there is no workload `{name}`"),
    }
}

pub fn matrices(list: &[Mat4]) -> Value {
    let matrix = Type::from(Basic::parse("mat4").unwrap());
    let ty = if list.len() == 1 { matrix } else { Type::array(matrix, list.len() as u32) };
    Value::from_numbers(ty, list.iter().flat_map(Mat4::to_cols_array).map(f64::from))
}

/// A square of indexed triangles, each vertex bound to the four bones nearest along its length.
pub fn skinned_sheet(side: u32) -> Draw {
    let places =
        || (0..side * side).map(|at| [at % side, at / side].map(|step| step as f32 / side as f32));
    let positions: Vec<f32> = places().flat_map(|[x, z]| [x, 0.1 * (9.0 * z).sin(), z]).collect();
    let normals: Vec<f32> =
        places().flat_map(|[_, z]| [0.0, 1.0, -0.9 * (9.0 * z).cos()]).collect();
    let joints: Vec<u8> =
        places().flat_map(|[x, _]| [0, 1, 2, 3].map(|next| (x * 29.0) as u8 + next)).collect();
    let blend = |part: f32| [0.2 * (1.0 - part), 0.5 - 0.2 * part, 0.3 + 0.2 * part, 0.2 * part];
    let weights: Vec<f32> = places().flat_map(|[x, _]| blend((x * 29.0).fract())).collect();
    let cells = (0..side * (side - 1)).filter(|at| at % side != side - 1);
    let indices: Vec<u32> =
        cells.flat_map(|at| [0, side, 1, 1, side, side + 1].map(|corner| at + corner)).collect();
    let mut draw = Draw {
        mode: Mode::Triangles,
        count: indices.len() as u32,
        indices: Some(Indices::of(&indices)),
        attributes: vec![
            Attribute::array("position", AttributeArray::floats(&positions, 3)),
            Attribute::array("normal", AttributeArray::floats(&normals, 3)),
            Attribute::array(
                "joints",
                AttributeArray::packed(Blob::of(&joints), Component::U8, 4, Conversion::Integer),
            ),
            Attribute::array("weights", AttributeArray::floats(&weights, 4)),
        ],
        ..points(&["skinning.vert"], 1)
    };
    let bone = |at: u8| {
        Mat4::from_rotation_z(0.03 * f32::from(at))
            * Mat4::from_translation(Vec3::Y * 0.01 * f32::from(at))
    };
    draw.set_uniform("bones", matrices(&(0..32).map(bone).collect::<Vec<_>>()));
    draw.set_uniform("viewProjection", matrices(&[Mat4::from_rotation_x(0.5)]));
    draw
}

fn displaced() -> Draw {
    let height = |at: u32| {
        127.0 + 60.0 * ((at % 512) as f32 * 0.05).sin() + 60.0 * ((at / 512) as f32 * 0.03).cos()
    };
    let texels: Vec<u8> = (0..512 * 512).flat_map(|at| [height(at) as u8; 4]).collect();
    let mut draw = points(&["displaced.vert"], 1 << 20);
    draw.set_uniform("heights", Value::from_numbers(Type::INT, [0.0]));
    draw.set_texture(Texture {
        unit: 0,
        dimension: Dimension::D2,
        format: TexelFormat::Rgba8,
        levels: vec![Level { size: [512, 512, 1], data: Blob::of(&texels) }],
        sampling: Sampling {
            min_filter: Filter::Linear,
            mag_filter: Filter::Linear,
            wrap: [Wrap::Repeat; 3],
            ..Sampling::default()
        },
    });
    draw
}

/// 2,000 draws of 36 vertices, each with a matrix of its own.
pub fn small_draws() -> Vec<Draw> {
    let mut patch = Draw {
        mode: Mode::Triangles,
        attributes: skinned_sheet(6).attributes,
        ..points(&["lit.vert"], 36)
    };
    patch.attributes.truncate(2);
    patch.set_uniform(
        "tint",
        Value::from_numbers(Basic::parse("vec3").unwrap().into(), [0.2, 0.5, 0.9]),
    );
    let placed = |at: u16| {
        let mut draw = patch.clone();
        let at = f32::from(at);
        draw.set_uniform(
            "model",
            matrices(&[Mat4::from_rotation_y(at) * Mat4::from_translation(Vec3::X * 0.01 * at)]),
        );
        draw
    };
    (0..2000).map(placed).collect()
}
