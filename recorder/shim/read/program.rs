//! A linked program: its sources, its interface, and the values of its uniforms and blocks.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::sync::Arc;

use crate::Shim;
use crate::context::Features;
use crate::gl::{self, gl};
use crate::wire::{NONE, state, tag};

const BUFFER_VARIABLE: u32 = 0x92E5;
const SHADER_STORAGE_BLOCK: u32 = 0x92E6;

pub struct Variable {
    pub name: String,
    pub ty: u32,
    /// Of each element; `NONE` for one that has none.
    pub locations: Vec<u32>,
}

#[derive(Default)]
pub struct Interface {
    pub attributes: Vec<Variable>,
    uniforms: Vec<Variable>,
    /// Members of blocks, with where they lie.
    members: Vec<(String, [u32; 5])>,
    /// Each with whether it is a storage block, and its index.
    blocks: Vec<(String, bool, u32)>,
}

#[derive(Default)]
pub struct Program {
    pub serial: u32,
    /// Stage and source.
    pub shaders: Vec<(u32, Vec<u8>)>,
    pub set_locations: BTreeSet<u32>,
    pub is_sent: bool,
    /// The built-in names that the sources mention.
    pub built_ins: BTreeSet<String>,
    pub has_subroutines: bool,
    pub interface: Option<Arc<Interface>>,
}

/// GL's type of a component, and the number of columns and of rows. A sampler is one integer.
pub fn shape(ty: u32) -> (u32, u32, u32) {
    let (int, uint, float, double) = (0x1404, 0x1405, 0x1406, 0x140A);
    let oblong = |at: u32| [(2, 3), (2, 4), (3, 2), (3, 4), (4, 2), (4, 3)][at as usize];
    match ty {
        0x1405 | 0x1406 | 0x140A => (ty, 1, 1),
        0x8B50..=0x8B52 => (float, 1, ty - 0x8B4E),
        0x8B53..=0x8B55 => (int, 1, ty - 0x8B51),
        0x8B57..=0x8B59 => (int, 1, ty - 0x8B55),
        0x8B5A..=0x8B5C => (float, ty - 0x8B58, ty - 0x8B58),
        0x8B65..=0x8B6A => (float, oblong(ty - 0x8B65).0, oblong(ty - 0x8B65).1),
        0x8DC6..=0x8DC8 => (uint, 1, ty - 0x8DC4),
        0x8F46..=0x8F48 => (double, ty - 0x8F44, ty - 0x8F44),
        0x8F49..=0x8F4E => (double, oblong(ty - 0x8F49).0, oblong(ty - 0x8F49).1),
        0x8FFC..=0x8FFE => (double, 1, ty - 0x8FFA),
        _ => (int, 1, 1),
    }
}

fn parameter(program: u32, name: u32) -> u32 {
    gl::answer(|value| gl!(glGetProgramiv(program, name, value)))
}

pub fn of_shader(shader: u32, name: u32) -> u32 {
    gl::answer(|value| gl!(glGetShaderiv(shader, name, value)))
}

pub fn source_of(shader: u32) -> Vec<u8> {
    gl::text(of_shader(shader, 0x8B88) as usize, |room, text| {
        gl!(glGetShaderSource(shader, room, 0, text))
    })
}

impl Interface {
    fn of(features: &Features, program: u32) -> Self {
        let mut interface = Interface::default();
        for index in 0..parameter(program, 0x8B89) {
            let (mut size, mut ty) = (0u32, 0u32);
            let name = gl::name(|room, text| {
                gl!(glGetActiveAttrib(program, index, room, 0, &raw mut size, &raw mut ty, text))
            });
            let name = name.trim_end_matches("[0]").to_owned();
            let first = gl!(glGetAttribLocation(
                program,
                CString::new(&*name).unwrap_or_default().as_ptr()
            )) as u32;
            let locations =
                (0..size * shape(ty).1).map(|slot| first.saturating_add(slot)).collect();
            interface.attributes.push(Variable { name, ty, locations });
        }
        let has_blocks = features.since(31, 30) || features.has("GL_ARB_uniform_buffer_object");
        for index in 0..parameter(program, 0x8B86) {
            let (mut size, mut ty) = (0u32, 0u32);
            let name = gl::name(|room, text| {
                gl!(glGetActiveUniform(program, index, room, 0, &raw mut size, &raw mut ty, text))
            });
            let property = |property: u32| {
                gl::answer(|value| {
                    gl!(glGetActiveUniformsiv(program, 1, &raw const index, property, value))
                })
            };
            if has_blocks && property(0x8A3A) != NONE {
                let [offset, array_stride, matrix_stride, is_row_major] =
                    [0x8A3B, 0x8A3C, 0x8A3D, 0x8A3E].map(property);
                interface
                    .members
                    .push((name, [offset, array_stride, matrix_stride, is_row_major, 0]));
            } else if !name.starts_with("gl_") {
                let element = |at: u32| {
                    if at == 0 {
                        name.clone()
                    } else {
                        format!("{}[{at}]", name.strip_suffix("[0]").unwrap_or(&name))
                    }
                };
                let locations = (0..size)
                    .map(|at| {
                        gl!(glGetUniformLocation(
                            program,
                            CString::new(element(at)).unwrap_or_default().as_ptr()
                        )) as u32
                    })
                    .collect();
                interface.uniforms.push(Variable { name, ty, locations });
            }
        }
        for index in 0..if has_blocks { parameter(program, 0x8A36) } else { 0 } {
            interface.blocks.push((
                gl::name(|room, text| {
                    gl!(glGetActiveUniformBlockName(program, index, room, 0, text))
                }),
                false,
                index,
            ));
        }
        let has_storage =
            features.since(43, 31) || features.has("GL_ARB_shader_storage_buffer_object");
        let resources = |kind: u32| {
            let count = if has_storage {
                gl::answer(|count| gl!(glGetProgramInterfaceiv(program, kind, 0x92F5u32, count)))
            } else {
                0
            };
            (0..count).map(move |index| {
                (
                    gl::name(|room, text| {
                        gl!(glGetProgramResourceName(program, kind, index, room, 0, text))
                    }),
                    index,
                )
            })
        };
        interface
            .blocks
            .extend(resources(SHADER_STORAGE_BLOCK).map(|(name, index)| (name, true, index)));
        for (name, index) in resources(BUFFER_VARIABLE) {
            let (wanted, mut place) = ([0x92FCu32, 0x92FE, 0x92FF, 0x9300, 0x930D], [0; 5]);
            gl!(glGetProgramResourceiv(
                program,
                BUFFER_VARIABLE,
                index,
                5,
                wanted.as_ptr(),
                5,
                0,
                place.as_mut_ptr()
            ));
            interface.members.push((name, place));
        }
        interface
    }
}

impl Program {
    pub fn of(shaders: Vec<(u32, Vec<u8>)>) -> Self {
        let words = || {
            shaders.iter().flat_map(|(_, source)| {
                source.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_')
            })
        };
        let built_ins = words().filter(|word| {
            word.starts_with(b"gl_")
                || *word == b"ftransform"
                || word.ends_with(b"_geometry_shader4")
        });
        let built_ins = built_ins.map(|word| String::from_utf8_lossy(word).into_owned()).collect();
        Program {
            built_ins,
            has_subroutines: words().any(|word| word == b"subroutine"),
            shaders,
            ..Program::default()
        }
    }

    /// `compiled` gives what a shader was compiled from, if that is no longer its source.
    pub fn attached_to(program: u32, compiled: impl Fn(u32) -> Option<Vec<u8>>) -> Self {
        let mut shaders = vec![0u32; parameter(program, 0x8B85) as usize];
        gl!(glGetAttachedShaders(program, shaders.len(), 0, shaders.as_mut_ptr()));
        let read = |shader: u32| {
            (of_shader(shader, 0x8B4F), compiled(shader).unwrap_or_else(|| source_of(shader)))
        };
        Program::of(shaders.into_iter().map(read).collect())
    }

    pub fn mentions(&self, part: &str) -> bool {
        self.built_ins.iter().any(|name| name.contains(part))
    }
}

fn uniform_words(program: u32, uniform: &Variable) -> Vec<u32> {
    let (component, columns, rows) = shape(uniform.ty);
    let mut words = Vec::new();
    for &location in &uniform.locations {
        let mut value = [0u64; 16];
        match component {
            _ if location == NONE => 0,
            0x1406 => gl!(glGetUniformfv(program, location, value.as_mut_ptr())),
            0x1405 => gl!(glGetUniformuiv(program, location, value.as_mut_ptr())),
            0x140A => gl!(glGetUniformdv(program, location, value.as_mut_ptr())),
            _ => gl!(glGetUniformiv(program, location, value.as_mut_ptr())),
        };
        let halves = value.into_iter().flat_map(|pair| [pair as u32, (pair >> 32) as u32]);
        words.extend(
            halves.take((columns * rows) as usize * if component == 0x140A { 2 } else { 1 }),
        );
    }
    words
}

impl Shim {
    pub fn program(&mut self, name: u32) -> &mut Program {
        let object = self.object(name);
        self.programs.entry(object).or_default()
    }

    pub fn interface(&mut self, features: &Features, name: u32) -> Arc<Interface> {
        self.program(name)
            .interface
            .get_or_insert_with(|| Arc::new(Interface::of(features, name)))
            .clone()
    }

    fn describe_blocks(&mut self, features: &Features, program: u32, interface: &Interface) {
        for (name, is_storage, index) in &interface.blocks {
            let (point, names) = match is_storage {
                true => (
                    gl::answer(|point| {
                        gl!(glGetProgramResourceiv(
                            program,
                            SHADER_STORAGE_BLOCK,
                            *index,
                            1,
                            [0x9302u32].as_ptr(),
                            1,
                            0,
                            point
                        ))
                    }),
                    0x90D3,
                ),
                false => (
                    gl::answer(|point| {
                        gl!(glGetActiveUniformBlockiv(program, *index, 0x8A3Fu32, point))
                    }),
                    0x8A28,
                ),
            };
            let [buffer, start, size] = [names, names + 1, names + 2]
                .map(|name: u32| gl::answer(|value| gl!(glGetIntegeri_v(name, point, value))));
            if buffer != 0 {
                let needed = if *is_storage {
                    NONE
                } else {
                    gl::answer(|size| {
                        gl!(glGetActiveUniformBlockiv(program, *index, 0x8A40u32, size))
                    })
                };
                let size = if size == 0 { needed } else { size.min(needed) };
                let (blob, start) = match self.is_streamed(buffer) {
                    true => (
                        self.part_blob(
                            features,
                            buffer,
                            start as usize..start as usize + size as usize,
                        ),
                        0,
                    ),
                    false => (self.buffer_blob(features, buffer), start),
                };
                self.link.put(tag::BLOCK, name, &[blob, start, size]);
            } else {
                self.link.put(tag::BLOCK, name, &[]);
            }
        }
    }

    fn describe_subroutines(&mut self, program: u32, stage: u32) {
        for index in
            0..gl::answer(|count| gl!(glGetProgramStageiv(program, stage, 0x8DE6u32, count)))
        {
            let name = gl::name(|room, text| {
                gl!(glGetActiveSubroutineUniformName(program, stage, index, room, 0, text))
            });
            let first = gl!(glGetSubroutineUniformLocation(
                program,
                stage,
                CString::new(&*name).unwrap_or_default().as_ptr()
            )) as u32;
            let size = gl::answer(|size| {
                gl!(glGetActiveSubroutineUniformiv(program, stage, index, 0x8A38u32, size))
            });
            for at in 0..size {
                let chosen = gl::answer(|chosen| {
                    gl!(glGetUniformSubroutineuiv(stage, first.wrapping_add(at), chosen))
                });
                let function = gl::name(|room, text| {
                    gl!(glGetActiveSubroutineName(program, stage, chosen, room, 0, text))
                });
                let element = if size > 1 {
                    format!("{}[{at}]", name.trim_end_matches("[0]"))
                } else {
                    name.clone()
                };
                self.link.put(tag::SUBROUTINE, format!("{element} {function}"), &[]);
            }
        }
    }

    /// `is_first` unless the program supplies an earlier stage too.
    pub fn describe_program(&mut self, features: &Features, stage: u32, name: u32, is_first: bool) {
        let (interface, object) = (self.interface(features, name), self.object(name));
        let Some(program) = self.programs.get_mut(&object) else { return };
        if !std::mem::replace(&mut program.is_sent, true) {
            program.shaders.iter().for_each(|(stage, source)| {
                self.link.put(tag::SHADER, source, &[program.serial, name, *stage])
            });
            self.link.put(tag::EXTENSIONS, &features.extensions, &[]);
            interface
                .members
                .iter()
                .for_each(|(member, place)| self.link.put(tag::MEMBER, member, place));
        }
        self.link.put(tag::STAGE, "", &[program.serial, stage]);
        if stage == 0x8DD9
            && program.mentions("_geometry_shader4")
            && (features.has("GL_EXT_geometry_shader4") || features.has("GL_ARB_geometry_shader4"))
        {
            state::GEOMETRY.into_iter().for_each(|wanted| {
                self.link.put(tag::STATE, "", &[wanted, parameter(name, wanted)])
            });
        }
        let mut samplers = Vec::new();
        for uniform in
            interface.uniforms.iter().filter(|uniform| is_first && uniform.locations[0] != NONE)
        {
            let (words, is_set) = (
                uniform_words(name, uniform),
                uniform.locations.iter().any(|location| program.set_locations.contains(location)),
            );
            samplers.extend(
                super::texture::target_of(uniform.ty)
                    .into_iter()
                    .flat_map(|target| words.iter().map(move |&unit| (unit, target))),
            );
            self.link.put(
                tag::UNIFORM,
                &uniform.name,
                &[&[uniform.ty, is_set.into()], words.as_slice()].concat(),
            );
        }
        if program.has_subroutines && features.since(40, 0) {
            self.describe_subroutines(name, stage);
        }
        samplers.sort_unstable();
        samplers.dedup();
        samplers
            .into_iter()
            .for_each(|(unit, target)| self.describe_texture(features, unit, target));
        if is_first {
            self.describe_blocks(features, name, &interface);
        }
    }
}
