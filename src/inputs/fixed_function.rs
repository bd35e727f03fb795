//! The built-in uniforms of the compatibility profile: GL's initial values, and what it derives
//! from the rest.

use glam::{DMat3, DMat4, DVec3, DVec4};

use crate::glsl::tree::Variable;
use crate::model::{Draw, Type, Value};

const BLACK: &[f64] = &[0.0, 0.0, 0.0, 1.0];
const DIM: &[f64] = &[0.2, 0.2, 0.2, 1.0];

/// Initial values that are not zero, by the end of their names. The first match counts.
const INITIAL: &[(&str, &[f64])] = &[
    ("gl_LightSource[0].diffuse", &[1.0; 4]),
    ("gl_LightSource[0].specular", &[1.0; 4]),
    ("Material.ambient", DIM),
    ("Material.diffuse", &[0.8, 0.8, 0.8, 1.0]),
    ("gl_LightModel.ambient", DIM),
    (".ambient", BLACK),
    (".diffuse", BLACK),
    (".specular", BLACK),
    (".emission", BLACK),
    (".position", &[0.0, 0.0, 1.0, 0.0]),
    (".spotDirection", &[0.0, 0.0, -1.0]),
    (".spotCutoff", &[180.0]),
    ("onstantAttenuation", &[1.0]),
    (".far", &[1.0]),
    (".density", &[1.0]),
    (".end", &[1.0]),
    (".size", &[1.0]),
    (".sizeMax", &[255.0]),
    (".fadeThresholdSize", &[1.0]),
];

pub fn words(variable: &Variable, draw: &Draw) -> Vec<u32> {
    let leaf = |(name, ty, _): (String, Type, usize)| {
        Value::from_numbers(ty, numbers(draw, &name)).words().to_vec()
    };
    variable.ty.leaves(&variable.name).into_iter().flat_map(leaf).collect()
}

/// The value of a scalar, vector or matrix such as `gl_LightSource[1].position`. Missing numbers
/// are zero.
pub fn numbers(draw: &Draw, name: &str) -> Vec<f64> {
    let given = draw
        .uniforms
        .iter()
        .rev()
        .find_map(|uniform| uniform.value.get(name.strip_prefix(&uniform.name)?));
    if let Some(value) = given {
        return value.to_f64s();
    }
    derived(draw, name).unwrap_or_else(|| {
        match INITIAL.iter().find(|(ending, _)| name.ends_with(ending)) {
            Some((_, numbers)) => numbers.to_vec(),
            None if name.contains("Matrix") => DMat4::IDENTITY.to_cols_array().to_vec(),
            None if name.contains("PlaneS") => vec![1.0],
            None if name.contains("PlaneT") => vec![0.0, 1.0],
            None => Vec::new(),
        }
    })
}

fn derived(draw: &Draw, name: &str) -> Option<Vec<f64>> {
    let padded = |name: &str| -> [f64; 16] {
        let given = numbers(draw, name);
        std::array::from_fn(|at| given.get(at).copied().unwrap_or(0.0))
    };
    let matrix = |name: &str| DMat4::from_cols_array(&padded(name));
    let vector = |name: &str| DVec4::from_slice(&padded(name));
    let scalar = |name: &str| padded(name)[0];
    let (owner, member) = name.split_once('.').unwrap_or((name, ""));
    let material = if name.starts_with("gl_Back") { "gl_BackMaterial" } else { "gl_FrontMaterial" };
    Some(match (owner, member) {
        _ if name.contains("Transpose") => {
            matrix(&name.replace("Transpose", "")).transpose().to_cols_array().to_vec()
        }
        _ if name.contains("Inverse") => {
            matrix(&name.replace("Inverse", "")).inverse().to_cols_array().to_vec()
        }
        ("gl_ModelViewProjectionMatrix", _) => {
            (matrix("gl_ProjectionMatrix") * matrix("gl_ModelViewMatrix")).to_cols_array().to_vec()
        }
        ("gl_NormalMatrix", _) => {
            DMat3::from_mat4(matrix("gl_ModelViewMatrixInverseTranspose")).to_cols_array().to_vec()
        }
        ("gl_NormalScale", _) => {
            vec![matrix("gl_ModelViewMatrixInverse").row(2).truncate().length_recip()]
        }
        ("gl_DepthRange", "diff") => {
            vec![scalar("gl_DepthRange.far") - scalar("gl_DepthRange.near")]
        }
        ("gl_Fog", "scale") => vec![1.0 / (scalar("gl_Fog.end") - scalar("gl_Fog.start"))],
        (_, "spotCosCutoff") => {
            vec![libm::cos(scalar(&format!("{owner}.spotCutoff")).to_radians())]
        }
        (_, "halfVector") => {
            let to_light = vector(&format!("{owner}.position")).truncate().normalize_or_zero();
            (to_light + DVec3::Z).normalize_or_zero().extend(1.0).to_array().to_vec()
        }
        (_, "sceneColor") => {
            let lit = vector(&format!("{material}.emission"))
                + vector(&format!("{material}.ambient")) * vector("gl_LightModel.ambient");
            lit.with_w(vector(&format!("{material}.diffuse")).w).to_array().to_vec()
        }
        _ => {
            let light = &owner[owner.find("LightProduct[")? + "LightProduct".len()..];
            let surface = vector(&format!("{material}.{member}"));
            (vector(&format!("gl_LightSource{light}.{member}")) * surface)
                .with_w(surface.w)
                .to_array()
                .to_vec()
        }
    })
}
