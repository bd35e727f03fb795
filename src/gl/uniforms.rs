//! Gives a linked program a draw's uniforms, blocks and subroutines.

use std::ffi::{CString, c_char};
use std::rc::Rc;

use glow::HasContext;

use super::Gl;
use super::context::call;
use super::objects::{self, Owned};
use crate::Result;
use crate::glsl::Compiled;
use crate::inputs::uniforms::memory;
use crate::model::{Basic, Draw, Role, Scalar, Stage, Type, Value};
use crate::scene::setter::Target;

/// The words from the named element on. A fragment shader that only the driver understands has no
/// types here, so its values are converted.
fn words(compiled: &Compiled, draw: &Draw, name: &str, ty: &Type) -> Option<Vec<u32>> {
    if let Some(target) = Target::find(compiled, name).filter(|target| !target.is_in_any_block()) {
        return Some(target.words_onward(draw));
    }
    let whole = name.strip_suffix("[0]").unwrap_or(name);
    let given = draw.uniforms.iter().rev().find_map(|uniform| {
        if uniform.name == name {
            Some(uniform.value.clone())
        } else {
            uniform.value.get(whole.strip_prefix(&uniform.name)?)
        }
    })?;
    let numbers = given.to_f64s();
    let count = numbers.len() / ty.scalars().len();
    if given.ty().innermost() == ty {
        return Some(given.words().to_vec());
    }
    let converted = Value::from_numbers(Type::array(ty.clone(), count as u32), numbers);
    Some(converted.words().to_vec())
}

fn upload(gl: &Gl, location: i32, basic: Basic, words: &[u32]) -> Result<()> {
    let letters = match basic.scalar {
        Scalar::Float => "f",
        Scalar::Double => "d",
        Scalar::Uint => "ui",
        Scalar::Int | Scalar::Bool => "i",
    };
    // Doubles want their alignment.
    let mut aligned = vec![0u64; words.len().div_ceil(2)];
    bytemuck::cast_slice_mut(&mut aligned)[..words.len()].copy_from_slice(words);
    let count = (words.len() / basic.words()) as i32;
    let data = aligned.as_ptr();
    // SAFETY: `gl` is current, and each function is given its signature from the registry. It reads
    // `count` values of `basic`, which `aligned` holds.
    unsafe {
        if basic.is_matrix() {
            let shape = basic.to_string();
            let address = gl.address(&format!(
                "glUniformMatrix{}{letters}v",
                shape.trim_start_matches(char::is_alphabetic)
            ))?;
            let function: unsafe extern "system" fn(i32, i32, u8, *const u64) =
                std::mem::transmute(address);
            function(location, count, 0, data);
        } else {
            let function: unsafe extern "system" fn(i32, i32, *const u64) =
                std::mem::transmute(gl.address(&format!("glUniform{}{letters}v", basic.rows))?);
            function(location, count, data);
        }
    }
    Ok(())
}

fn subroutines(
    gl: &Gl,
    program: glow::Program,
    compiled: &Compiled,
    draw: &Draw,
    stage: Stage,
) -> Result<()> {
    let Some(module) = compiled
        .module(stage)
        .filter(|module| module.functions.iter().any(|function| !function.implements.is_empty()))
    else {
        return Ok(());
    };
    let names = compiled.subroutine_names();
    let program = program.0.get();
    let stage = stage.code();
    let mut count = 0;
    // SAFETY: `gl` is current. The query writes one integer, the names are C strings that outlive
    // their calls, and `chosen` has the `count` indices that are read.
    unsafe {
        let query = glow::ACTIVE_SUBROUTINE_UNIFORM_LOCATIONS;
        let answer = &raw mut count;
        call!(
            gl,
            glGetProgramStageiv(program => u32, stage => u32, query => u32, answer => *mut i32)
        )?;
        // GL sets all of a stage's subroutine uniforms in one call.
        let mut chosen = vec![0u32; count.max(0) as usize];
        for (_, uniform) in module.with_role(Role::Uniform) {
            let Type::Subroutine(subroutine) = uniform.ty.innermost() else { continue };
            let fitting: Vec<&str> =
                module.implementations(subroutine).map(|id| &*module.function(id).name).collect();
            for ((name, ..), word) in
                uniform.ty.leaves(&uniform.name).into_iter().zip(memory(uniform, draw).words)
            {
                let function = names
                    .get(word as usize)
                    .filter(|name| fitting.contains(name))
                    .or(fitting.first());
                let [name, function] = [&*name, function.map_or("", |name| *name)]
                    .map(|text| CString::new(text).unwrap_or_default());
                let location = call!(
                    gl,
                    glGetSubroutineUniformLocation(
                        program => u32, stage => u32, name.as_ptr() => *const c_char
                    ) -> i32
                )?;
                // An inactive uniform has the location -1, which is no slot.
                if let Some(slot) = chosen.get_mut(location as usize) {
                    *slot = call!(
                        gl,
                        glGetSubroutineIndex(
                            program => u32, stage => u32, function.as_ptr() => *const c_char
                        ) -> u32
                    )?;
                }
            }
        }
        if count > 0 {
            let chosen = chosen.as_ptr();
            call!(gl, glUniformSubroutinesuiv(stage => u32, count => i32, chosen => *const u32))?;
        }
    }
    Ok(())
}

/// Sets the uniforms outside any block. `program` must be in use.
fn plain_uniforms(gl: &Gl, program: glow::Program, compiled: &Compiled, draw: &Draw) -> Result<()> {
    // SAFETY: `gl` is current, and glow provides the memory that these queries write.
    unsafe {
        for active in (0..gl.get_active_uniforms(program))
            .filter_map(|index| gl.get_active_uniform(program, index))
        {
            // The members of blocks and the built-in uniforms are active, but have no location.
            let Some(location) = gl.get_uniform_location(program, &active.name) else { continue };
            let Some(ty) = Type::from_gl(active.utype) else { continue };
            if let Some(mut words) = words(compiled, draw, &active.name, &ty) {
                words.truncate(active.size as usize * ty.words());
                // A sampler is set as one integer, its unit.
                let basic = ty.basic().unwrap_or(Basic::vector(Scalar::Int, 1));
                upload(gl, location.0 as i32, basic, &words)?;
            }
        }
    }
    Ok(())
}

/// Binds each block to the binding point of its own index.
fn blocks(gl: &Rc<Gl>, program: glow::Program, draw: &Draw) -> Result<Vec<Owned<glow::Buffer>>> {
    let mut buffers = Vec::new();
    // SAFETY: `gl` is current, the objects are its own, and each query writes one integer or into
    // memory that glow provides.
    unsafe {
        for index in 0..gl.get_program_parameter_i32(program, glow::ACTIVE_UNIFORM_BLOCKS) as u32 {
            let mut bytes = draw
                .block(&gl.get_active_uniform_block_name(program, index))
                .map_or(Vec::new(), |data| data.to_vec());
            let size = gl.get_active_uniform_block_parameter_i32(
                program,
                index,
                glow::UNIFORM_BLOCK_DATA_SIZE,
            );
            // GL leaves it undefined what happens if a buffer is smaller than its block.
            bytes.resize(bytes.len().max(size as usize), 0);
            let buffer = objects::buffer(gl, glow::UNIFORM_BUFFER, &bytes)?;
            gl.uniform_block_binding(program, index, index);
            gl.bind_buffer_base(glow::UNIFORM_BUFFER, index, Some(buffer.id));
            buffers.push(buffer);
        }
        if !gl.has((4, 3), "GL_ARB_shader_storage_buffer_object") {
            return Ok(buffers);
        }
        // A name with a NUL in it would make glow panic.
        for block in draw.blocks.iter().filter(|block| !block.name.contains('\0')) {
            if let Some(index) = gl.get_shader_storage_block_index(program, &block.name) {
                let buffer = objects::buffer(gl, glow::SHADER_STORAGE_BUFFER, &block.data)?;
                gl.shader_storage_block_binding(program, index, index);
                gl.bind_buffer_base(glow::SHADER_STORAGE_BUFFER, index, Some(buffer.id));
                buffers.push(buffer);
            }
        }
    }
    Ok(buffers)
}

/// `stages` are those of the user's that the program has. The buffers must outlive the draw.
pub fn apply(
    gl: &Rc<Gl>,
    program: glow::Program,
    compiled: &Compiled,
    draw: &Draw,
    stages: &[Stage],
) -> Result<Vec<Owned<glow::Buffer>>> {
    // SAFETY: `gl` is current, and the program is one of its own.
    unsafe { gl.use_program(Some(program)) };
    plain_uniforms(gl, program, compiled, draw)?;
    let buffers = blocks(gl, program, draw)?;
    for &stage in stages {
        subroutines(gl, program, compiled, draw, stage)?;
    }
    gl.check("setting the uniforms")?;
    super::legacy::apply(gl, compiled, draw)?;
    Ok(buffers)
}
