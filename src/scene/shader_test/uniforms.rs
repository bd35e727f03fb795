//! The commands that fill uniforms and buffers.

use super::runner::Runner;
use super::words::{Outcome, Refusal, number, numbers};
use crate::glsl::Compiled;
use crate::model::{Basic, Draw, Scalar, Stage, Type, Value};
use crate::scene::setter::{self, Target};

const BUFFER_BYTES: usize = 64 << 20;

fn value(type_name: &str, words: &[&str]) -> Outcome<Value> {
    let basic = Basic::parse(type_name).ok_or(Refusal::Unsupported)?;
    // To piglit's runner, numbers that are left out are 0.
    let given = words.iter().chain(std::iter::repeat(&"0")).take(basic.components());
    let mut bits = Vec::new();
    for word in given {
        number(basic.scalar, word)?.write(&mut bits);
    }
    Ok(Value::new(basic.into(), bits))
}

/// piglit's runner gives every uniform block a buffer.
pub fn bind_empty_blocks(draw: &mut Draw, compiled: &Compiled) {
    let layouts = compiled
        .modules()
        .flat_map(|module| &module.variables)
        .filter_map(|variable| variable.buffer.as_ref());
    for layout in layouts.filter(|layout| !layout.is_storage) {
        for name in &layout.instances {
            draw.set_block(name, vec![0; layout.size as usize].into());
        }
    }
}

fn storage_blocks(compiled: &Compiled, binding: u32) -> Vec<String> {
    let variables = compiled.modules().flat_map(|module| &module.variables);
    let bound = variables.filter_map(|variable| {
        let layout = variable.buffer.as_ref().filter(|layout| layout.is_storage)?;
        // The elements of an array of blocks take bindings one after another.
        let element = binding.checked_sub(variable.qualities.binding.unwrap_or(0))?;
        layout.instances.get(element as usize).cloned()
    });
    bound.collect()
}

fn uniform(runner: &mut Runner<'_>, name: &str, given: Value) -> Outcome {
    // In an array of blocks, `ubo array index` has said which element is meant.
    let in_array = name
        .split_once('.')
        .map(|(block, member)| format!("{block}[{}].{member}", runner.block_index));
    let target = Target::find(runner.compiled, name)
        .or_else(|| Target::find(runner.compiled, in_array.as_ref()?));
    let Some(target) = target else {
        // The driver may know a fragment shader's uniform that the checker here does not.
        if runner.compiled.module(Stage::Fragment).is_none()
            && runner.compiled.program.has(crate::model::Stage::Fragment)
        {
            runner.draw.set_uniform(name, given);
            return Ok(());
        }
        return Err(setter::lacking(name, [runner.compiled]).into());
    };
    let ty = target.ty.innermost().clone();
    let is_fit = match (&ty, given.ty().basic()) {
        (Type::Basic(wanted), Some(basic)) => {
            *wanted == basic
                || *wanted == basic.with_scalar(Scalar::Bool)
                || (wanted.scalar.is_integer() && basic.scalar.is_integer())
        }
        // A sampler is set as an int.
        _ => *given.ty() == Type::INT,
    };
    if !is_fit {
        return Err(format!("`{name}` is a `{}`, not a `{}`", target.ty, given.ty()).into());
    }
    // A bool is set from a number of any kind. Everything else keeps its bits.
    let is_bool = ty.basic().is_some_and(|basic| basic.scalar == Scalar::Bool);
    let value = if is_bool {
        Value::from_numbers(ty, given.to_f64s())
    } else {
        Value::new(ty, given.words().to_vec())
    };
    Ok(target.set(&mut runner.draw, value)?)
}

pub fn command(runner: &mut Runner<'_>, words: &[&str]) -> Outcome {
    match words {
        ["uniform", ty, name, rest @ ..] => uniform(runner, name, value(ty, rest)?)?,
        ["ubo", "array", "index", rest @ ..] => [runner.block_index] = numbers(rest)?,
        ["subuniform", _, name, function] => {
            let target = Target::find(runner.compiled, name)
                .ok_or_else(|| setter::lacking(name, [runner.compiled]))?;
            target.set_text(
                &mut runner.draw,
                runner.compiled,
                function,
                &crate::scene::Files::default(),
            )?;
        }
        ["ssbo", binding, "subdata", ty, offset, rest @ ..] => {
            let [binding, offset] = numbers::<u32, 2>(&[binding, offset])?;
            let given = value(ty, rest)?;
            for name in storage_blocks(runner.compiled, binding) {
                let mut bytes = runner.draw.block(&name).map_or(Vec::new(), |data| data.to_vec());
                let new = bytemuck::cast_slice(given.words());
                bytes
                    .get_mut(offset as usize..offset as usize + new.len())
                    .ok_or("the data lies outside the buffer".to_owned())?
                    .copy_from_slice(new);
                runner.draw.set_block(&name, bytes.into());
            }
        }
        ["ssbo", binding, size] => {
            let [binding, size] = numbers::<u32, 2>(&[binding, size])?;
            if size as usize > BUFFER_BYTES {
                return Err(format!("the buffer is over {} MiB", BUFFER_BYTES >> 20).into());
            }
            for name in &storage_blocks(runner.compiled, binding) {
                runner.draw.set_block(name, vec![0; size as usize].into());
            }
        }
        _ => return Err(Refusal::Unsupported),
    }
    Ok(())
}
