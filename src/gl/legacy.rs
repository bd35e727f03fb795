//! Gives GL the fixed-function state that a program's built-in uniforms read.

use glow::HasContext;

use super::Gl;
use super::context::call;
use crate::glsl::Compiled;
use crate::inputs::fixed_function::numbers;
use crate::model::{Draw, Role};
use crate::{Error, Result};

const MODELVIEW: u32 = 0x1700;
const PROJECTION: u32 = 0x1701;
const TEXTURE: u32 = 0x1702;
const LIGHT0: u32 = 0x4000;
const EMISSION: u32 = 0x1600;

const COLORS: [(&str, u32); 3] = [("ambient", 0x1200), ("diffuse", 0x1201), ("specular", 0x1202)];
const LIGHT: [(&str, u32); 7] = [
    ("position", 0x1203),
    ("spotDirection", 0x1204),
    ("spotExponent", 0x1205),
    ("spotCutoff", 0x1206),
    ("constantAttenuation", 0x1207),
    ("linearAttenuation", 0x1208),
    ("quadraticAttenuation", 0x1209),
];
const FOG: [(&str, u32); 4] =
    [("density", 0xB62), ("start", 0xB63), ("end", 0xB64), ("color", 0xB66)];
const POINT: [(&str, u32); 3] =
    [("sizeMin", 0x8126), ("sizeMax", 0x8127), ("fadeThresholdSize", 0x8128)];

pub fn apply(gl: &Gl, compiled: &Compiled, draw: &Draw) -> Result<()> {
    let uniforms = compiled
        .modules()
        .flat_map(|module| module.with_role(Role::Uniform))
        .map(|(_, uniform)| uniform);
    let used: Vec<&str> = uniforms
        .filter(|uniform| uniform.used && uniform.is_builtin())
        .map(|uniform| &*uniform.name)
        .collect();
    let uses = |part: &str| used.iter().any(|name| name.contains(part));
    let value = |name: &str| -> [f32; 16] {
        let given = numbers(draw, name);
        std::array::from_fn(|at| given.get(at).map_or(0.0, |&number| number as f32))
    };
    unsafe {
        gl.depth_range_f64(
            value("gl_DepthRange.near")[0].into(),
            value("gl_DepthRange.far")[0].into(),
        )
    };
    if used.iter().all(|name| *name == "gl_DepthRange")
        && (draw.state.clip_planes == 0 || !gl.has_legacy)
    {
        return Ok(());
    }
    if !gl.has_legacy {
        return Err(Error::Gl(
            "the shader reads fixed-function state, and the driver has no compatibility profile"
                .into(),
        ));
    }
    unsafe {
        let load = |mode: u32, name: &str| {
            call!(gl, glMatrixMode(mode => u32))
                .and_then(|()| call!(gl, glLoadMatrixf(value(name).as_ptr() => *const f32)))
        };
        // Lights and planes are stored as the eye sees them, so nothing may transform them again.
        call!(gl, glMatrixMode(MODELVIEW => u32))?;
        call!(gl, glLoadIdentity())?;
        load(PROJECTION, "gl_ProjectionMatrix")?;
        for index in 0..8 {
            let plane = value(&format!("gl_ClipPlane[{index}]")).map(f64::from);
            call!(gl, glClipPlane(glow::CLIP_DISTANCE0 + index => u32, plane.as_ptr() => *const f64))?;
            for (member, name) in COLORS.iter().chain(&LIGHT).filter(|_| uses("Light")) {
                call!(gl, glLightfv(LIGHT0 + index => u32, *name => u32, value(&format!("gl_LightSource[{index}].{member}")).as_ptr() => *const f32))?;
            }
            gl.active_texture(glow::TEXTURE0 + index);
            if uses("gl_Texture") {
                load(TEXTURE, &format!("gl_TextureMatrix[{index}]"))?;
                call!(gl, glTexEnvfv(0x2300 => u32, 0x2201 => u32, value(&format!("gl_TextureEnvColor[{index}]")).as_ptr() => *const f32))?;
            }
            for (space, name) in [("Object", 0x2501), ("Eye", 0x2502)]
                .into_iter()
                .filter(|(space, _)| uses(&format!("{space}Plane")))
            {
                for (axis, coordinate) in "STRQ".chars().zip(0x2000..) {
                    call!(gl, glTexGenfv(coordinate => u32, name => u32, value(&format!("gl_{space}Plane{axis}[{index}]")).as_ptr() => *const f32))?;
                }
            }
        }
        for (side, face) in [("Front", glow::FRONT), ("Back", glow::BACK)]
            .into_iter()
            .filter(|_| uses("Light") || uses("Material"))
        {
            for (member, name) in
                COLORS.into_iter().chain([("emission", EMISSION), ("shininess", EMISSION + 1)])
            {
                call!(gl, glMaterialfv(face => u32, name => u32, value(&format!("gl_{side}Material.{member}")).as_ptr() => *const f32))?;
            }
            call!(gl, glLightModelfv(0xB53 => u32, value("gl_LightModel.ambient").as_ptr() => *const f32))?;
        }
        for (member, name) in FOG.into_iter().filter(|_| uses("gl_Fog")) {
            call!(gl, glFogfv(name => u32, value(&format!("gl_Fog.{member}")).as_ptr() => *const f32))?;
        }
        for (member, name) in POINT.into_iter().filter(|_| uses("gl_Point")) {
            call!(gl, glPointParameterfv(name => u32, value(&format!("gl_Point.{member}")).as_ptr() => *const f32))?;
            call!(gl, glPointSize(value("gl_Point.size")[0] => f32))?;
            let attenuation = ["Constant", "Linear", "Quadratic"]
                .map(|term| value(&format!("gl_Point.distance{term}Attenuation"))[0]);
            call!(gl, glPointParameterfv(0x8129 => u32, attenuation.as_ptr() => *const f32))?;
        }
        load(MODELVIEW, "gl_ModelViewMatrix")?;
    }
    gl.check("setting the fixed-function state")
}
