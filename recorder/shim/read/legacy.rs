//! The fixed-function state that a program's sources mention, as the built-in uniforms that hold
//! it.

use super::texture::on_unit;
use crate::gl::{self, ask};
use crate::objects::Program;
use crate::wire::BuiltIn;

/// Of lights, clip planes and texture units, GL has at least this many.
const SLOTS: u32 = 8;

/// A member, its name for GL, and how many floats it has.
type Members = &'static [(&'static str, u32, usize)];

const COLORS: Members =
    &[("ambient", gl::AMBIENT, 4), ("diffuse", gl::DIFFUSE, 4), ("specular", gl::SPECULAR, 4)];
const LIGHT: Members = &[
    ("position", gl::POSITION, 4),
    ("spotDirection", gl::SPOT_DIRECTION, 3),
    ("spotExponent", gl::SPOT_EXPONENT, 1),
    ("spotCutoff", gl::SPOT_CUTOFF, 1),
    ("constantAttenuation", gl::CONSTANT_ATTENUATION, 1),
    ("linearAttenuation", gl::LINEAR_ATTENUATION, 1),
    ("quadraticAttenuation", gl::QUADRATIC_ATTENUATION, 1),
];
const MATERIAL: Members = &[("emission", gl::EMISSION, 4), ("shininess", gl::SHININESS, 1)];
const FOG: Members = &[
    ("density", gl::FOG_DENSITY, 1),
    ("start", gl::FOG_START, 1),
    ("end", gl::FOG_END, 1),
    ("color", gl::FOG_COLOR, 4),
];
const POINT: Members = &[
    ("size", gl::POINT_SIZE, 1),
    ("sizeMin", gl::POINT_SIZE_MIN, 1),
    ("sizeMax", gl::POINT_SIZE_MAX, 1),
    ("fadeThresholdSize", gl::POINT_FADE_THRESHOLD_SIZE, 1),
];

#[derive(Default)]
struct BuiltIns(Vec<BuiltIn>);

impl BuiltIns {
    fn add(&mut self, name: impl Into<String>, values: &[f32]) {
        let words = values.iter().map(|value| value.to_bits()).collect();
        self.0.push(BuiltIn { name: name.into(), words });
    }

    fn members(&mut self, owner: &str, members: Members, ask: impl Fn(u32) -> [f32; 16]) {
        for &(member, name, length) in members {
            self.add(format!("{owner}.{member}"), &ask(name)[..length]);
        }
    }

    fn materials(&mut self) {
        for (owner, face) in [("gl_FrontMaterial", gl::FRONT), ("gl_BackMaterial", gl::BACK)] {
            for members in [COLORS, MATERIAL] {
                self.members(owner, members, |name| ask::Materialfv(face, name));
            }
        }
        self.add("gl_LightModel.ambient", &ask::Floatv(gl::LIGHT_MODEL_AMBIENT)[..4]);
    }

    fn lights(&mut self) {
        for index in 0..SLOTS {
            for members in [COLORS, LIGHT] {
                let owner = format!("gl_LightSource[{index}]");
                self.members(&owner, members, |name| ask::Lightfv(gl::LIGHT0 + index, name));
            }
        }
    }

    fn texture_units(&mut self, has_planes: bool) {
        for unit in 0..gl::integer(gl::MAX_TEXTURE_COORDS).min(SLOTS) {
            let _unit = on_unit(unit);
            self.add(format!("gl_TextureMatrix[{unit}]"), &ask::Floatv(gl::TEXTURE_MATRIX));
            let color = ask::TexEnvfv(gl::TEXTURE_ENV, gl::TEXTURE_ENV_COLOR);
            self.add(format!("gl_TextureEnvColor[{unit}]"), &color[..4]);
            for (axis, coordinate) in "STRQ".chars().zip(gl::S..).filter(|_| has_planes) {
                for (space, name) in [("Object", gl::OBJECT_PLANE), ("Eye", gl::EYE_PLANE)] {
                    let plane = ask::TexGenfv(coordinate, name);
                    self.add(format!("gl_{space}Plane{axis}[{unit}]"), &plane[..4]);
                }
            }
        }
    }

    fn point(&mut self) {
        self.members("gl_Point", POINT, ask::Floatv);
        let terms = ask::Floatv(gl::POINT_DISTANCE_ATTENUATION);
        for (term, value) in ["Constant", "Linear", "Quadratic"].into_iter().zip(terms) {
            self.add(format!("gl_Point.distance{term}Attenuation"), &[value]);
        }
    }

    fn clip_planes(&mut self) {
        for index in 0..gl::integer(gl::MAX_CLIP_PLANES).min(SLOTS) {
            let plane: [f64; 4] = gl::first(ask::ClipPlane(gl::CLIP_PLANE0 + index));
            self.add(format!("gl_ClipPlane[{index}]"), &plane.map(|value| value as f32));
        }
    }
}

/// `is_clipped` if a clip plane is enabled, which works whether or not a shader names it.
pub fn read(programs: &[&Program], is_clipped: bool) -> Vec<BuiltIn> {
    let mentions = |part: &str| programs.iter().any(|program| program.mentions(part));
    let names = |name: &str| programs.iter().any(|program| program.built_ins.contains(name));
    let has_planes = mentions("ObjectPlane") || mentions("EyePlane");
    let is_clipped = is_clipped || names("gl_ClipPlane");
    let mut all = BuiltIns::default();
    if mentions("Matrix") || names("gl_NormalScale") || is_clipped {
        all.add("gl_ModelViewMatrix", &ask::Floatv(gl::MODELVIEW_MATRIX));
        all.add("gl_ProjectionMatrix", &ask::Floatv(gl::PROJECTION_MATRIX));
    }
    if mentions("Light") || mentions("Material") {
        all.materials();
    }
    if mentions("Light") {
        all.lights();
    }
    if mentions("gl_Texture") || has_planes {
        all.texture_units(has_planes);
    }
    if names("gl_Fog") {
        all.members("gl_Fog", FOG, ask::Floatv);
    }
    if names("gl_Point") {
        all.point();
    }
    if is_clipped {
        all.clip_planes();
    }
    all.0
}

/// Whether a texture would colour the fragments of a draw that has no fragment shader.
pub fn is_texturing() -> bool {
    let targets = [gl::TEXTURE_1D, gl::TEXTURE_2D, gl::TEXTURE_3D, gl::TEXTURE_CUBE_MAP];
    (0..gl::integer(gl::MAX_TEXTURE_UNITS).min(SLOTS)).any(|unit| {
        let _unit = on_unit(unit);
        targets.into_iter().any(gl::is_enabled)
    })
}
