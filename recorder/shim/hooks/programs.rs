//! Linking, which is the last moment at which a program's sources are sure to be there, and which
//! uniforms get set.

use super::{Call, hooks};
use crate::gl::{self, gl, memory};
use crate::link::hash;
use crate::read::CURRENT_PROGRAM;
use crate::read::program::{Program, of_shader, source_of};
use crate::{Shim, is_ahead, shim};

const COMPILE_STATUS: u32 = 0x8B81;
const LINK_STATUS: u32 = 0x8B82;

fn remember(name: u32, program: impl FnOnce(&Shim, u32) -> Option<Program>) {
    if is_ahead() {
        shim().asking(|shim, _| {
            // After a failed link, a program that is in use goes on with what it had.
            if gl!(glIsProgram(name)) as u8 != 0
                && gl::answer(|status| gl!(glGetProgramiv(name, LINK_STATUS, status))) != 0
            {
                let (object, serial) = (shim.object(name), shim.serial());
                match program(shim, object.0) {
                    Some(program) => shim.programs.insert(object, Program { serial, ..program }),
                    None => shim.programs.remove(&object),
                };
            }
        });
    }
}

fn link(call: &Call) -> usize {
    call.forward();
    remember(call.number(0), |shim, group| {
        Some(Program::attached_to(call.number(0), |shader| {
            shim.replaced_sources.get(&(group, shader)).cloned()
        }))
    });
    0
}

/// A compiled shader goes on being what it was until it is compiled again, whatever source it is
/// given.
fn replace_source(call: &Call) -> usize {
    if is_ahead() {
        shim().asking(|shim, _| {
            let (shader, object) = (call.number(0), shim.object(call.number(0)));
            if gl!(glIsShader(shader)) as u8 != 0 && of_shader(shader, COMPILE_STATUS) != 0 {
                shim.replaced_sources.entry(object).or_insert_with(|| source_of(shader));
            }
        });
    }
    call.forward()
}

fn compile(call: &Call) -> usize {
    if is_ahead() {
        let mut shim = shim();
        let object = shim.object(call.number(0));
        shim.replaced_sources.remove(&object);
    }
    call.forward()
}

fn create_from_source(call: &Call) -> usize {
    let name = call.forward();
    let part = |&text: &usize| unsafe { std::ffi::CStr::from_ptr(text as _) }.to_bytes();
    remember(name as u32, |_, _| {
        Some(Program::of(vec![(
            call.number(0),
            memory(call.words[2], call.number(1) as usize).iter().flat_map(part).copied().collect(),
        )]))
    });
    name
}

fn get_binary(call: &Call) -> usize {
    let (mut length, mut own) = (0u32, Call { words: call.words, ..*call });
    own.words[2] = if call.words[2] == 0 { (&raw mut length) as usize } else { call.words[2] };
    own.forward();
    let length =
        memory::<u32>(own.words[2], 1).first().map_or(0, |&length| length.min(call.number(1)));
    let mut shim = shim();
    let object = shim.object(call.number(0));
    if let Some(sources) = shim.programs.get(&object).map(|program| program.shaders.clone()) {
        shim.binaries.insert(hash(memory(call.words[4], length as usize)), Program::of(sources));
    }
    0
}

/// A binary has no source, so one from an earlier run is made to fail, as it would after a driver
/// update. Programs must expect that, and compile their sources then.
fn load_binary(call: &Call) -> usize {
    let binary = memory::<u8>(call.words[2], (call.number(3) as i32).max(0) as usize);
    let known = shim().binaries.get(&hash(binary)).map(|program| program.shaders.clone());
    let (blank, mut own) = (vec![0u8; binary.len()], Call { words: call.words, ..*call });
    if known.is_none() && is_ahead() && !binary.is_empty() {
        own.words[2] = blank.as_ptr() as usize;
    }
    own.forward();
    remember(call.number(0), |_, _| known.map(Program::of));
    0
}

fn set_uniform(call: &Call, program: Option<u32>, location: u32) -> usize {
    if is_ahead() {
        let name = program.unwrap_or_else(|| gl::integer(CURRENT_PROGRAM));
        let mut shim = shim();
        let name = if name == 0 {
            shim.asking(|_, features| crate::read::active_program(features)).unwrap_or(0)
        } else {
            name
        };
        let object = shim.object(name);
        if shim
            .programs
            .get(&object)
            .is_some_and(|program| !program.set_locations.contains(&location))
        {
            // A call that GL refuses, as it does one of the wrong type, sets nothing.
            shim.keep_errors();
            drop(shim);
            call.forward();
            let mut shim = crate::shim();
            if shim.keep_errors() == 0 {
                shim.programs
                    .get_mut(&object)
                    .map(|program| program.set_locations.insert(location));
            }
            return 0;
        }
    }
    call.forward()
}

hooks! {
    replace_source => glShaderSource glShaderSourceARB;
    compile => glCompileShader glCompileShaderARB glCompileShaderIncludeARB;
    link => glLinkProgram glLinkProgramARB;
    create_from_source => glCreateShaderProgramv glCreateShaderProgramvEXT;
    get_binary => glGetProgramBinary glGetProgramBinaryOES;
    load_binary => glProgramBinary glProgramBinaryOES;
    |call| set_uniform(call, None, call.number(0)) =>
        glUniform1f glUniform1fv glUniform2f glUniform2fv glUniform3f glUniform3fv glUniform4f glUniform4fv
        glUniform1i glUniform1iv glUniform2i glUniform2iv glUniform3i glUniform3iv glUniform4i glUniform4iv
        glUniform1ui glUniform1uiv glUniform2ui glUniform2uiv glUniform3ui glUniform3uiv glUniform4ui glUniform4uiv
        glUniform1d glUniform1dv glUniform2d glUniform2dv glUniform3d glUniform3dv glUniform4d glUniform4dv
        glUniformMatrix2fv glUniformMatrix3fv glUniformMatrix4fv glUniformMatrix2x3fv glUniformMatrix2x4fv
        glUniformMatrix3x2fv glUniformMatrix3x4fv glUniformMatrix4x2fv glUniformMatrix4x3fv glUniformMatrix2dv
        glUniformMatrix3dv glUniformMatrix4dv glUniformMatrix2x3dv glUniformMatrix2x4dv glUniformMatrix3x2dv
        glUniformMatrix3x4dv glUniformMatrix4x2dv glUniformMatrix4x3dv glUniform1fARB glUniform1fvARB glUniform2fARB
        glUniform2fvARB glUniform3fARB glUniform3fvARB glUniform4fARB glUniform4fvARB glUniform1iARB glUniform1ivARB
        glUniform2iARB glUniform2ivARB glUniform3iARB glUniform3ivARB glUniform4iARB glUniform4ivARB
        glUniformMatrix2fvARB glUniformMatrix3fvARB glUniformMatrix4fvARB;
    |call| set_uniform(call, Some(call.number(0)), call.number(1)) =>
        glProgramUniform1f glProgramUniform1fv glProgramUniform2f glProgramUniform2fv glProgramUniform3f
        glProgramUniform3fv glProgramUniform4f glProgramUniform4fv glProgramUniform1i glProgramUniform1iv
        glProgramUniform2i glProgramUniform2iv glProgramUniform3i glProgramUniform3iv glProgramUniform4i
        glProgramUniform4iv glProgramUniform1ui glProgramUniform1uiv glProgramUniform2ui glProgramUniform2uiv
        glProgramUniform3ui glProgramUniform3uiv glProgramUniform4ui glProgramUniform4uiv glProgramUniform1d
        glProgramUniform1dv glProgramUniform2d glProgramUniform2dv glProgramUniform3d glProgramUniform3dv
        glProgramUniform4d glProgramUniform4dv glProgramUniformMatrix2fv glProgramUniformMatrix3fv
        glProgramUniformMatrix4fv glProgramUniformMatrix2x3fv glProgramUniformMatrix2x4fv glProgramUniformMatrix3x2fv
        glProgramUniformMatrix3x4fv glProgramUniformMatrix4x2fv glProgramUniformMatrix4x3fv glProgramUniformMatrix2dv
        glProgramUniformMatrix3dv glProgramUniformMatrix4dv glProgramUniformMatrix2x3dv glProgramUniformMatrix2x4dv
        glProgramUniformMatrix3x2dv glProgramUniformMatrix3x4dv glProgramUniformMatrix4x2dv
        glProgramUniformMatrix4x3dv glProgramUniform1fEXT glProgramUniform1fvEXT glProgramUniform2fEXT
        glProgramUniform2fvEXT glProgramUniform3fEXT glProgramUniform3fvEXT glProgramUniform4fEXT
        glProgramUniform4fvEXT glProgramUniform1iEXT glProgramUniform1ivEXT glProgramUniform2iEXT
        glProgramUniform2ivEXT glProgramUniform3iEXT glProgramUniform3ivEXT glProgramUniform4iEXT
        glProgramUniform4ivEXT glProgramUniformMatrix2fvEXT glProgramUniformMatrix3fvEXT glProgramUniformMatrix4fvEXT;
}
