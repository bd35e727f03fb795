//! The fixed-function state that a program's sources mention, as the built-in uniforms that hold
//! it.

use crate::Shim;
use crate::gl::{self, gl};
use crate::wire::tag;

const ACTIVE_TEXTURE: u32 = 0x84E0;
const TEXTURE0: u32 = 0x84C0;

/// A member, its name for GL, and how many floats it has.
type Members = &'static [(&'static str, u32, usize)];

const LIGHT: Members = &[
    ("ambient", 0x1200, 4),
    ("diffuse", 0x1201, 4),
    ("specular", 0x1202, 4),
    ("position", 0x1203, 4),
    ("spotDirection", 0x1204, 3),
    ("spotExponent", 0x1205, 1),
    ("spotCutoff", 0x1206, 1),
    ("constantAttenuation", 0x1207, 1),
    ("linearAttenuation", 0x1208, 1),
    ("quadraticAttenuation", 0x1209, 1),
];
const MATERIAL: Members = &[
    ("ambient", 0x1200, 4),
    ("diffuse", 0x1201, 4),
    ("specular", 0x1202, 4),
    ("emission", 0x1600, 4),
    ("shininess", 0x1601, 1),
];
const FOG: Members =
    &[("density", 0xB62, 1), ("start", 0xB63, 1), ("end", 0xB64, 1), ("color", 0xB66, 4)];
const POINT: Members = &[
    ("size", 0xB11, 1),
    ("sizeMin", 0x8126, 1),
    ("sizeMax", 0x8127, 1),
    ("fadeThresholdSize", 0x8128, 1),
];

fn asked(ask: impl FnOnce(*mut f32) -> usize) -> [f32; 16] {
    let mut values = [0.0; 16];
    ask(values.as_mut_ptr());
    values
}

impl Shim {
    fn built_in(&mut self, name: &str, values: &[f32]) {
        let ty = match values.len() {
            1 => 0x1406,
            16 => 0x8B5C,
            rows => 0x8B4E + rows as u32,
        };
        self.link.put_floats(tag::UNIFORM, name, &[ty, 1], values);
    }

    fn members(&mut self, owner: &str, members: Members, ask: impl Fn(u32) -> [f32; 16]) {
        members.iter().for_each(|&(member, name, length)| {
            self.built_in(&format!("{owner}.{member}"), &ask(name)[..length])
        });
    }

    pub fn describe_clip_planes(&mut self) {
        self.built_in("gl_ProjectionMatrix", &gl::floats(0xBA7));
        for plane in 0..gl::integer(0xD32).min(8) {
            let mut values = [0f64; 4];
            gl!(glGetClipPlane(0x3000 + plane, values.as_mut_ptr()));
            self.built_in(&format!("gl_ClipPlane[{plane}]"), &values.map(|value| value as f32));
        }
    }

    /// Returns whether the clip planes were among it.
    pub fn describe_legacy(&mut self, program: u32) -> bool {
        let wanted = [
            "Matrix",
            "ftransform",
            "gl_NormalScale",
            "Light",
            "Material",
            "gl_Texture",
            "PlaneS",
            "PlaneT",
            "PlaneR",
            "PlaneQ",
            "gl_ClipPlane",
        ];
        let program = self.program(program);
        let [matrix, ftransform, scale, light, material, texture, s, t, r, q, clip] =
            wanted.map(|part| program.mentions(part));
        let [fog, point] = ["gl_Fog", "gl_Point"].map(|name| program.built_ins.contains(name));
        if matrix || ftransform || scale {
            self.built_in("gl_ModelViewMatrix", &gl::floats(0xBA6));
            self.built_in("gl_ProjectionMatrix", &gl::floats(0xBA7));
        }
        if light || material {
            for (side, face) in [("Front", 0x404u32), ("Back", 0x405)] {
                self.members(&format!("gl_{side}Material"), MATERIAL, |name| {
                    asked(|values| gl!(glGetMaterialfv(face, name, values)))
                });
            }
            self.built_in("gl_LightModel.ambient", &gl::floats(0xB53)[..4]);
        }
        for index in (0..8u32).filter(|_| light) {
            self.members(&format!("gl_LightSource[{index}]"), LIGHT, |name| {
                asked(|values| gl!(glGetLightfv(0x4000 + index, name, values)))
            });
        }
        let before = gl::integer(ACTIVE_TEXTURE);
        for unit in (0..8).filter(|_| texture || s || t || r || q) {
            gl!(glActiveTexture(TEXTURE0 + unit));
            self.built_in(&format!("gl_TextureMatrix[{unit}]"), &gl::floats(0xBA8));
            self.built_in(
                &format!("gl_TextureEnvColor[{unit}]"),
                &asked(|values| gl!(glGetTexEnvfv(0x2300u32, 0x2201u32, values)))[..4],
            );
            for (axis, coordinate) in "STRQ".chars().zip(0x2000u32..).filter(|_| s || t || r || q) {
                for (space, name) in [("Object", 0x2501u32), ("Eye", 0x2502)] {
                    self.built_in(
                        &format!("gl_{space}Plane{axis}[{unit}]"),
                        &asked(|values| gl!(glGetTexGenfv(coordinate, name, values)))[..4],
                    );
                }
            }
            gl!(glActiveTexture(before));
        }
        if fog {
            self.members("gl_Fog", FOG, gl::floats);
        }
        if point {
            self.members("gl_Point", POINT, gl::floats);
            for (term, value) in
                ["Constant", "Linear", "Quadratic"].into_iter().zip(gl::floats(0x8129))
            {
                self.built_in(&format!("gl_Point.distance{term}Attenuation"), &[value]);
            }
        }
        if clip {
            self.describe_clip_planes();
        }
        clip
    }
}
