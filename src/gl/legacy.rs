//! Gives GL the fixed-function state that a program's built-in uniforms read.

use glow::HasContext;

use super::Gl;
use super::context::call;
use crate::glsl::Compiled;
use crate::inputs::fixed_function::numbers;
use crate::model::{Draw, Role};
use crate::{Error, Result};

// Names from the compatibility profile, which glow lacks.
const MODELVIEW: u32 = 0x1700;
const PROJECTION: u32 = 0x1701;
const LIGHT0: u32 = 0x4000;
const LIGHT_MODEL_AMBIENT: u32 = 0xB53;
const TEXTURE_ENV: u32 = 0x2300;
const TEXTURE_ENV_COLOR: u32 = 0x2201;
const S: u32 = 0x2000;
const OBJECT_PLANE: u32 = 0x2501;
const EYE_PLANE: u32 = 0x2502;
const POINT_DISTANCE_ATTENUATION: u32 = 0x8129;

/// How many clip planes, lights and texture units are set.
const SLOTS: u32 = 8;

// The members of the built-in structs, each with the GL parameter that sets it.
const MATERIAL: [(&str, u32); 2] = [("emission", 0x1600), ("shininess", 0x1601)];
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

/// Sets the parts of the state that a program uses to a draw's values.
struct Setter<'s> {
    gl: &'s Gl,
    draw: &'s Draw,
    /// The names of the built-in uniforms that the program reads.
    used: Vec<&'s str>,
}

impl Setter<'_> {
    fn uses(&self, part: &str) -> bool {
        self.used.iter().any(|name| name.contains(part))
    }

    /// Padded with zeros to the size of a matrix, which is the most that any call here reads.
    fn value(&self, name: &str) -> [f32; 16] {
        let given = numbers(self.draw, name);
        std::array::from_fn(|at| given.get(at).map_or(0.0, |&number| number as f32))
    }

    fn depth_range(&self) {
        let near = self.value("gl_DepthRange.near")[0];
        let far = self.value("gl_DepthRange.far")[0];
        // SAFETY: The context is current, and the call takes no pointer.
        unsafe { self.gl.depth_range_f64(near.into(), far.into()) };
    }

    fn matrix(&self, mode: u32, name: &str) -> Result<()> {
        let matrix = self.value(name);
        // SAFETY: The context is current, and `matrix` has the 16 floats that are read.
        unsafe {
            call!(self.gl, glMatrixMode(mode => u32))?;
            call!(self.gl, glLoadMatrixf(matrix.as_ptr() => *const f32))
        }
    }

    fn clip_plane(&self, index: u32) -> Result<()> {
        let plane = self.value(&format!("gl_ClipPlane[{index}]")).map(f64::from);
        let name = glow::CLIP_DISTANCE0 + index;
        // SAFETY: The context is current, and `plane` has more than the four doubles that are read.
        unsafe { call!(self.gl, glClipPlane(name => u32, plane.as_ptr() => *const f64)) }
    }

    fn light(&self, index: u32) -> Result<()> {
        let gl = self.gl;
        let light = LIGHT0 + index;
        for (member, name) in COLORS.into_iter().chain(LIGHT) {
            let value = self.value(&format!("gl_LightSource[{index}].{member}"));
            // SAFETY: `gl` is current, and at most four floats of `value` are read.
            unsafe {
                call!(gl, glLightfv(light => u32, name => u32, value.as_ptr() => *const f32))?;
            }
        }
        Ok(())
    }

    fn texture_unit(&self, index: u32) -> Result<()> {
        let gl = self.gl;
        // SAFETY: `gl` is current, and the call takes no pointer.
        unsafe { gl.active_texture(glow::TEXTURE0 + index) };
        if self.uses("gl_Texture") {
            self.matrix(glow::TEXTURE, &format!("gl_TextureMatrix[{index}]"))?;
            let color = self.value(&format!("gl_TextureEnvColor[{index}]"));
            let color = color.as_ptr();
            // SAFETY: `gl` is current, and four floats of `color` are read.
            unsafe {
                call!(
                    gl,
                    glTexEnvfv(TEXTURE_ENV => u32, TEXTURE_ENV_COLOR => u32, color => *const f32)
                )?;
            }
        }
        for (space, name) in [("Object", OBJECT_PLANE), ("Eye", EYE_PLANE)] {
            if !self.uses(&format!("{space}Plane")) {
                continue;
            }
            for (letter, axis) in "STRQ".chars().zip(S..) {
                let plane = self.value(&format!("gl_{space}Plane{letter}[{index}]"));
                // SAFETY: `gl` is current, and four floats of `plane` are read.
                unsafe {
                    call!(gl, glTexGenfv(axis => u32, name => u32, plane.as_ptr() => *const f32))?;
                }
            }
        }
        Ok(())
    }

    fn materials(&self) -> Result<()> {
        let gl = self.gl;
        for (side, face) in [("Front", glow::FRONT), ("Back", glow::BACK)] {
            for (member, name) in COLORS.into_iter().chain(MATERIAL) {
                let value = self.value(&format!("gl_{side}Material.{member}"));
                let value = value.as_ptr();
                // SAFETY: `gl` is current, and at most four floats of `value` are read.
                unsafe { call!(gl, glMaterialfv(face => u32, name => u32, value => *const f32)) }?;
            }
        }
        let ambient = self.value("gl_LightModel.ambient");
        // SAFETY: `gl` is current, and four floats of `ambient` are read.
        unsafe {
            call!(gl, glLightModelfv(LIGHT_MODEL_AMBIENT => u32, ambient.as_ptr() => *const f32))
        }
    }

    fn fog(&self) -> Result<()> {
        for (member, name) in FOG {
            let value = self.value(&format!("gl_Fog.{member}"));
            // SAFETY: The context is current, and at most four floats of `value` are read.
            unsafe { call!(self.gl, glFogfv(name => u32, value.as_ptr() => *const f32)) }?;
        }
        Ok(())
    }

    fn point(&self) -> Result<()> {
        let gl = self.gl;
        for (member, name) in POINT {
            let value = self.value(&format!("gl_Point.{member}"));
            // SAFETY: `gl` is current, and one float of `value` is read.
            unsafe { call!(gl, glPointParameterfv(name => u32, value.as_ptr() => *const f32)) }?;
        }
        let terms = ["Constant", "Linear", "Quadratic"]
            .map(|term| self.value(&format!("gl_Point.distance{term}Attenuation"))[0]);
        let terms = terms.as_ptr();
        // SAFETY: `gl` is current, and `terms` has the three floats that are read.
        unsafe {
            call!(gl, glPointSize(self.value("gl_Point.size")[0] => f32))?;
            call!(gl, glPointParameterfv(POINT_DISTANCE_ATTENUATION => u32, terms => *const f32))
        }
    }
}

pub fn apply(gl: &Gl, compiled: &Compiled, draw: &Draw) -> Result<()> {
    let used = compiled
        .modules()
        .flat_map(|module| module.with_role(Role::Uniform))
        .filter(|(_, uniform)| uniform.used && uniform.is_builtin())
        .map(|(_, uniform)| &*uniform.name)
        .collect();
    let setter = Setter { gl, draw, used };
    // The depth range is the one built-in uniform that the core profile has too.
    setter.depth_range();
    let reads_legacy = setter.used.iter().any(|name| *name != "gl_DepthRange");
    let has_planes = gl.has_legacy && draw.state.clip_planes != 0;
    if !reads_legacy && !has_planes {
        return Ok(());
    }
    if !gl.has_legacy {
        return Err(Error::Gl(
            "the shader reads fixed-function state, and the driver has no compatibility profile"
                .into(),
        ));
    }
    // Lights and planes are stored as the eye sees them, so nothing may transform them again. The
    // draw's own model-view matrix therefore comes last.
    // SAFETY: `gl` is current, and neither call takes a pointer.
    unsafe {
        call!(gl, glMatrixMode(MODELVIEW => u32))?;
        call!(gl, glLoadIdentity())?;
    }
    setter.matrix(PROJECTION, "gl_ProjectionMatrix")?;
    for index in 0..SLOTS {
        setter.clip_plane(index)?;
        if setter.uses("Light") {
            setter.light(index)?;
        }
        setter.texture_unit(index)?;
    }
    if setter.uses("Light") || setter.uses("Material") {
        setter.materials()?;
    }
    if setter.uses("gl_Fog") {
        setter.fog()?;
    }
    if setter.uses("gl_Point") {
        setter.point()?;
    }
    setter.matrix(MODELVIEW, "gl_ModelViewMatrix")?;
    gl.check("setting the fixed-function state")
}
