//! Compiling and linking. A link is the last moment at which a program's sources are sure to be
//! there.

use super::{after, is_following, uniforms};
use crate::access::{Access, asking, with_context, with_shim};
use crate::entry::Call;
use crate::gl::{self, ask};
use crate::memory;
use crate::objects::Program;
use crate::read::{shaders_of, source_of};
use crate::wire::Shader;

type GetLog = unsafe fn(u32, u32, *mut u32, *mut u8);

fn following<T>(action: impl FnOnce(&mut Access<'_>) -> T) -> Option<T> {
    if is_following() { asking(action) } else { None }
}

/// The first line of what the driver said. `get` is `glGetShaderInfoLog` or its like for programs.
fn complaint(name: u32, get: GetLog) -> String {
    // SAFETY: It writes no more than the room that it is given.
    let log = gl::name(|room, text| unsafe { get(name, room, std::ptr::null_mut(), text) });
    log.lines().next().unwrap_or("the driver gives no reason").trim().to_owned()
}

fn is_compiled(shader: u32) -> Option<bool> {
    (gl::IsShader(shader) != 0).then(|| ask::Shaderiv(shader, gl::COMPILE_STATUS)[0] != 0)
}

fn is_linked(program: u32) -> Option<bool> {
    (gl::IsProgram(program) != 0).then(|| ask::Programiv(program, gl::LINK_STATUS)[0] != 0)
}

/// A compiled shader goes on being what it was until it is compiled again, whatever source it is
/// given.
pub fn replace_source(_: &Call<'_>, shader: u32) {
    following(|access| {
        let replaced = &mut access.group.programs.replaced_sources;
        if is_compiled(shader) == Some(true) {
            replaced.entry(shader).or_insert_with(|| source_of(shader));
        }
    });
}

pub fn compile(call: &Call<'_>, shader: u32) {
    after(call, |access| _ = access.group.programs.replaced_sources.remove(&shader));
}

pub fn load_shader_binary(call: &Call<'_>, count: i32, shaders: usize) {
    for shader in memory::names(count, shaders) {
        compile(call, shader);
    }
}

/// A driver may compile in the background, so the shim waits for the result only when the program
/// does.
pub fn ask_compile_status(call: &Call<'_>, shader: u32) {
    call.forward();
    following(|access| {
        if is_compiled(shader) == Some(false) && !source_of(shader).is_empty() {
            let complaint = complaint(shader, gl::GetShaderInfoLog);
            let failure = format!("shader {shader} failed to compile ({complaint})");
            access.group.programs.last_failure = Some(failure);
        }
    });
}

/// Why a program that has just been linked is of no use.
fn failure_of(program: u32) -> String {
    let mut shaders = [0; 16];
    // SAFETY: It writes no more names than there is room for.
    unsafe { gl::GetAttachedShaders(program, 16, std::ptr::null_mut(), shaders.as_mut_ptr()) };
    match shaders.into_iter().find(|&shader| is_compiled(shader) == Some(false)) {
        Some(shader) => {
            let complaint = complaint(shader, gl::GetShaderInfoLog);
            format!("a shader of program {program} failed to compile ({complaint})")
        }
        None => {
            format!(
                "program {program} failed to link ({})",
                complaint(program, gl::GetProgramInfoLog)
            )
        }
    }
}

/// Takes note of how a link went. `shaders` gives the sources, if they are known.
fn linked(
    access: &mut Access<'_>,
    name: u32,
    shaders: impl FnOnce(&Access<'_>) -> Option<Vec<Shader>>,
) {
    uniforms::forget_what_is_set();
    match is_linked(name) {
        Some(true) => {
            let program = shaders(access).map(Program::of);
            let programs = &mut access.group.programs;
            programs.failures.remove(&name);
            match program {
                Some(program) => programs.linked.insert(name, program),
                None => programs.linked.remove(&name),
            };
        }
        Some(false) => {
            let programs = &mut access.group.programs;
            programs.last_failure = Some(failure_of(name));
            programs.failures.extend(programs.last_failure.clone().map(|failure| (name, failure)));
        }
        None => {}
    }
}

/// Runs `link`, after which a program that is in use goes on with what it had if the link failed.
fn relink(
    name: u32,
    link: impl FnOnce(),
    shaders: impl FnOnce(&Access<'_>) -> Option<Vec<Shader>>,
) {
    let earlier = following(|access| {
        let has_worked =
            is_linked(name) == Some(true) && access.group.programs.linked.contains_key(&name);
        has_worked.then(|| access.before_link(name))
    });
    link();
    if !is_following() {
        return;
    }
    with_context(|access| {
        // GL refuses to link a program that transform feedback is using, and it stays as it was.
        if access.keep_error().is_some() && is_linked(name) == Some(true) {
            return;
        }
        access.quietly(|access| {
            if let Some(program) = access.group.programs.linked.get_mut(&name)
                && let Some(earlier) = earlier.flatten()
            {
                program.failed_link = Some(earlier);
                // Its values were read just now, and have yet to be sent.
                program.is_sent = false;
            }
            linked(access, name, shaders);
        });
    });
}

pub fn link(call: &Call<'_>, name: u32) {
    let attached =
        |access: &Access<'_>| Some(shaders_of(name, &access.group.programs.replaced_sources));
    relink(name, || _ = call.forward(), attached);
}

pub fn create_from_source(call: &Call<'_>, stage: u32, count: i32, strings: usize) {
    let name = call.forward() as u32;
    following(|access| {
        linked(access, name, |_| {
            let parts = memory::read(strings, usize::try_from(count).ok()?)?;
            let source = parts.into_iter().map(memory::text).collect::<Option<Vec<_>>>()?.concat();
            Some(vec![Shader { stage, source }])
        });
    });
}

pub fn get_binary(call: &Call<'_>, name: u32, binary: usize) {
    call.forward();
    let known = following(|access| {
        let shaders = access.group.programs.linked.get(&name)?.shaders.clone();
        let length =
            (is_linked(name)?).then(|| ask::Programiv(name, gl::PROGRAM_BINARY_LENGTH)[0])?;
        Some((memory::read(binary, length as usize)?, shaders))
    });
    if let Some((binary, shaders)) = known.flatten() {
        with_shim(|shim| shim.binaries.insert(binary, shaders));
    }
}

/// A binary has no source, so one from an earlier run is made to fail, as it would after a driver
/// update. Programs must expect that, and compile their sources then.
pub fn load_binary(call: &Call<'_>, name: u32, format: u32, binary: usize, length: i32) {
    let Some(mut bytes) = memory::read::<u8>(binary, length.max(0) as usize) else { return };
    let shaders = with_shim(|shim| shim.binaries.get(&bytes).cloned()).flatten();
    if shaders.is_some() || bytes.is_empty() || !is_following() {
        return relink(name, || _ = call.forward(), |_| shaders);
    }
    bytes.fill(0);
    call.answer(0);
    // SAFETY: It reads these bytes.
    let load = || unsafe { gl::ProgramBinary(name, format, bytes.as_ptr(), bytes.len() as u32) };
    relink(name, load, |_| None);
    // That failure is the shim's doing.
    following(|access| access.group.programs.last_failure = None);
}

pub fn name_output(call: &Call<'_>, program: u32, name: usize) {
    after(call, |access| {
        let name = memory::text(name).and_then(|name| String::from_utf8(name).ok());
        access.group.programs.output_names.entry(program).or_default().extend(name);
    });
}

pub fn use_program(call: &Call<'_>, name: u32) {
    uniforms::set_program_in_use(name);
    after(call, |access| {
        let has_failed = access.group.programs.failures.contains_key(&name);
        access.context.refused_program = has_failed.then_some(name);
    });
}
