//! What GL lists of a linked program.

use std::collections::{BTreeMap, BTreeSet};

use crate::features::Features;
use crate::gl::{self, ask};
use crate::objects::{Block, Interface, Located, Program};
use crate::wire::{Linked, Member, Output, Shader, Variable};

/// What GL gives for a location or an index where there is none.
const NONE: u32 = u32::MAX;
const NO_LENGTH: *mut u32 = std::ptr::null_mut();

/// The components of a GLSL type.
#[derive(Clone, Copy)]
pub struct Shape {
    pub component_type: u32,
    pub columns: u32,
    pub rows: u32,
}

impl Shape {
    /// A sampler or an image is one integer.
    pub fn of(ty: u32) -> Self {
        let vector = |component_type: u32, first: u32| (component_type, 1, ty - first + 2);
        let square =
            |component_type: u32, first: u32| (component_type, ty - first + 2, ty - first + 2);
        let oblong = |component_type: u32, first: u32| {
            let (columns, rows) =
                [(2, 3), (2, 4), (3, 2), (3, 4), (4, 2), (4, 3)][(ty - first) as usize];
            (component_type, columns, rows)
        };
        let (component_type, columns, rows) = match ty {
            gl::UNSIGNED_INT | gl::FLOAT | gl::DOUBLE => (ty, 1, 1),
            gl::FLOAT_VEC2..=gl::FLOAT_VEC4 => vector(gl::FLOAT, gl::FLOAT_VEC2),
            gl::INT_VEC2..=gl::INT_VEC4 => vector(gl::INT, gl::INT_VEC2),
            gl::BOOL_VEC2..=gl::BOOL_VEC4 => vector(gl::INT, gl::BOOL_VEC2),
            gl::UNSIGNED_INT_VEC2..=gl::UNSIGNED_INT_VEC4 => {
                vector(gl::UNSIGNED_INT, gl::UNSIGNED_INT_VEC2)
            }
            gl::DOUBLE_VEC2..=gl::DOUBLE_VEC4 => vector(gl::DOUBLE, gl::DOUBLE_VEC2),
            gl::FLOAT_MAT2..=gl::FLOAT_MAT4 => square(gl::FLOAT, gl::FLOAT_MAT2),
            gl::DOUBLE_MAT2..=gl::DOUBLE_MAT4 => square(gl::DOUBLE, gl::DOUBLE_MAT2),
            gl::FLOAT_MAT2x3..=gl::FLOAT_MAT4x3 => oblong(gl::FLOAT, gl::FLOAT_MAT2x3),
            gl::DOUBLE_MAT2x3..=gl::DOUBLE_MAT4x3 => oblong(gl::DOUBLE, gl::DOUBLE_MAT2x3),
            _ => (gl::INT, 1, 1),
        };
        Shape { component_type, columns, rows }
    }
}

fn parameter(program: u32, name: u32) -> u32 {
    ask::Programiv(program, name)[0]
}

pub fn source_of(shader: u32) -> Vec<u8> {
    let length = ask::Shaderiv(shader, gl::SHADER_SOURCE_LENGTH)[0];
    // SAFETY: It writes no more than the room that it is given.
    gl::text(length, |room, text| unsafe { gl::GetShaderSource(shader, room, NO_LENGTH, text) })
}

/// `replaced` has what shaders were compiled from, where that is no longer their source.
pub fn shaders_of(program: u32, replaced: &BTreeMap<u32, Vec<u8>>) -> Vec<Shader> {
    let count = parameter(program, gl::ATTACHED_SHADERS);
    let mut names = vec![0; count as usize];
    // SAFETY: It writes no more than `count` names.
    unsafe { gl::GetAttachedShaders(program, count, NO_LENGTH, names.as_mut_ptr()) };
    let read = |name: u32| Shader {
        stage: ask::Shaderiv(name, gl::SHADER_TYPE)[0],
        source: replaced.get(&name).cloned().unwrap_or_else(|| source_of(name)),
    };
    names.into_iter().map(read).collect()
}

type ListVariable = unsafe fn(u32, u32, u32, *mut u32, *mut u32, *mut u32, *mut u8);
type Locate = unsafe fn(u32, *const u8) -> u32;

/// `list` is `glGetActiveAttrib` or `glGetActiveUniform`.
fn variable(program: u32, index: u32, list: ListVariable) -> Variable {
    let mut elements = 0;
    let mut ty = 0;
    // SAFETY: It writes the two numbers, and no more text than there is room for.
    let name = gl::name(|room, text| unsafe {
        list(program, index, room, NO_LENGTH, &raw mut elements, &raw mut ty, text);
    });
    Variable { name, ty, elements }
}

/// `locate` is a function such as `glGetUniformLocation`.
fn location(program: u32, name: &str, locate: Locate) -> Option<u32> {
    // SAFETY: The name is a C string.
    Some(gl::by_name(name, |name| unsafe { locate(program, name) })).filter(|&own| own != NONE)
}

fn attribute(program: u32, index: u32) -> Located {
    let variable = variable(program, index, gl::GetActiveAttrib);
    let first = location(program, &variable.name, gl::GetAttribLocation);
    let slots = 0..variable.elements * Shape::of(variable.ty).columns;
    Located { locations: slots.map(|slot| Some(first? + slot)).collect(), variable }
}

fn uniform(program: u32, variable: Variable) -> Located {
    let whole = variable.name.strip_suffix("[0]").unwrap_or(&variable.name);
    let locate = |element: u32| match element {
        0 => location(program, &variable.name, gl::GetUniformLocation),
        _ => location(program, &format!("{whole}[{element}]"), gl::GetUniformLocation),
    };
    Located { locations: (0..variable.elements).map(locate).collect(), variable }
}

/// `None` for a uniform that is in no block.
fn uniform_member(program: u32, index: u32, name: &str) -> Option<Member> {
    let ask = |property: u32| {
        let mut value = 0;
        // SAFETY: It reads one index, and writes one value.
        unsafe { gl::GetActiveUniformsiv(program, 1, &raw const index, property, &raw mut value) };
        value
    };
    (ask(gl::UNIFORM_BLOCK_INDEX) != NONE).then(|| Member {
        name: name.to_owned(),
        offset: ask(gl::UNIFORM_OFFSET),
        array_stride: ask(gl::UNIFORM_ARRAY_STRIDE),
        matrix_stride: ask(gl::UNIFORM_MATRIX_STRIDE),
        is_row_major: ask(gl::UNIFORM_IS_ROW_MAJOR) != 0,
        top_stride: 0,
    })
}

pub fn of_resource(program: u32, kind: u32, index: u32, property: u32) -> u32 {
    let mut value = 0;
    // SAFETY: It reads one property, and writes one value.
    unsafe {
        gl::GetProgramResourceiv(
            program,
            kind,
            index,
            1,
            &raw const property,
            1,
            NO_LENGTH,
            &raw mut value,
        );
    }
    value
}

/// The index and the name of each.
fn resources(program: u32, kind: u32) -> impl Iterator<Item = (u32, String)> {
    (0..ask::ProgramInterfaceiv(program, kind, gl::ACTIVE_RESOURCES)[0]).map(move |index| {
        // SAFETY: It writes no more than the room that it is given.
        let name = gl::name(|room, text| unsafe {
            gl::GetProgramResourceName(program, kind, index, room, NO_LENGTH, text);
        });
        (index, name)
    })
}

impl Interface {
    fn read_uniforms(&mut self, features: &Features, program: u32) {
        for index in 0..parameter(program, gl::ACTIVE_UNIFORMS) {
            let variable = variable(program, index, gl::GetActiveUniform);
            if features.uniform_blocks
                && let Some(member) = uniform_member(program, index, &variable.name)
            {
                self.linked.members.push(member);
            } else if !variable.name.starts_with("gl_") {
                let located = uniform(program, variable);
                for &location in located.locations.iter().flatten() {
                    self.uniform_at.insert(location, self.uniforms.len());
                }
                self.linked.uniforms.push(located.variable.clone());
                self.uniforms.push(located);
            }
        }
    }

    fn read_uniform_blocks(&mut self, program: u32) {
        for index in 0..parameter(program, gl::ACTIVE_UNIFORM_BLOCKS) {
            // SAFETY: It writes no more than the room that it is given.
            self.linked.blocks.push(gl::name(|room, text| unsafe {
                gl::GetActiveUniformBlockName(program, index, room, NO_LENGTH, text);
            }));
            let size = ask::ActiveUniformBlockiv(program, index, gl::UNIFORM_BLOCK_DATA_SIZE)[0];
            self.blocks.push(Block::Uniform { index, size });
        }
    }

    fn read_storage_blocks(&mut self, program: u32) {
        for (index, name) in resources(program, gl::SHADER_STORAGE_BLOCK) {
            self.linked.blocks.push(name);
            self.blocks.push(Block::Storage { index });
        }
        for (index, name) in resources(program, gl::BUFFER_VARIABLE) {
            let ask = |property: u32| of_resource(program, gl::BUFFER_VARIABLE, index, property);
            self.linked.members.push(Member {
                name,
                offset: ask(gl::OFFSET),
                array_stride: ask(gl::ARRAY_STRIDE),
                matrix_stride: ask(gl::MATRIX_STRIDE),
                is_row_major: ask(gl::IS_ROW_MAJOR) != 0,
                top_stride: ask(gl::TOP_LEVEL_ARRAY_STRIDE),
            });
        }
    }

    pub fn read(
        features: &Features,
        name: u32,
        program: &Program,
        outputs: &BTreeSet<String>,
    ) -> Self {
        let attributes: Vec<Located> = (0..parameter(name, gl::ACTIVE_ATTRIBUTES))
            .map(|index| attribute(name, index))
            .collect();
        let output = |output: &String| {
            let index =
                features.output_indices.then(|| location(name, output, gl::GetFragDataIndex));
            let location = location(name, output, gl::GetFragDataLocation)?;
            Some(Output { name: output.clone(), location, index: index.flatten().unwrap_or(0) })
        };
        let has_parameters = features.geometry_parameters
            && program.has(gl::GEOMETRY_SHADER)
            && program.mentions("_geometry_shader4");
        let parameters = [
            gl::GEOMETRY_VERTICES_OUT_EXT,
            gl::GEOMETRY_INPUT_TYPE_EXT,
            gl::GEOMETRY_OUTPUT_TYPE_EXT,
        ];
        let linked = Linked {
            serial: program.serial,
            name,
            shaders: program.shaders.clone(),
            attributes: attributes.iter().map(|located| located.variable.clone()).collect(),
            uniforms: Vec::new(),
            blocks: Vec::new(),
            members: Vec::new(),
            outputs: outputs.iter().filter_map(output).collect(),
            geometry: has_parameters.then(|| parameters.map(|own| parameter(name, own))),
        };
        let mut interface = Interface {
            linked,
            attributes,
            uniforms: Vec::new(),
            blocks: Vec::new(),
            uniform_at: BTreeMap::new(),
        };
        interface.read_uniforms(features, name);
        if features.uniform_blocks {
            interface.read_uniform_blocks(name);
        }
        if features.storage_blocks {
            interface.read_storage_blocks(name);
        }
        interface
    }
}
