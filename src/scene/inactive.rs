//! For draws that were read from a driver, which drops what cannot affect the picture and then
//! takes no value for it.

use super::repacking::Repacking;
use crate::glsl::Compiled;
use crate::glsl::tree::Variable;
use crate::inputs::uniforms::{SET, memory, placed};
use crate::model::{Draw, DroppedPart, Role, Stage, Type, Uniform, Value};

/// What a driver lists as active in the program that has a stage.
pub struct Active<'a> {
    /// Each with the type of what is listed, where that is one that holds numbers.
    pub uniforms: Vec<(&'a str, Option<Type>)>,
    pub blocks: &'a [String],
    pub attributes: Vec<&'a str>,
}

/// The samplers of the executed stages, each with a texture unit that it reads.
pub fn executed_samplers<'c>(compiled: &'c Compiled, draw: &Draw) -> Vec<(&'c str, u32)> {
    let modules = compiled.modules().filter(|module| module.stage.is_executed());
    let uniforms = modules.flat_map(|module| module.with_role(Role::Uniform));
    let mut samplers = Vec::new();
    for (_, uniform) in uniforms.filter(|(_, uniform)| uniform.used && uniform.ty.is_opaque()) {
        let memory = memory(uniform, draw);
        for (_, ty, word) in uniform.ty.leaves(&uniform.name) {
            if matches!(ty, Type::Sampler(_)) && memory.status.get(word) == Some(&SET) {
                samplers.push((&*uniform.name, memory.words[word]));
            }
        }
    }
    samplers
}

/// A driver lists the parts of a variable, as in `lights[0].color`.
fn is_part_of(listed: &str, variable: &Variable) -> bool {
    let rest = listed.strip_prefix(&variable.name);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// For each word of a uniform, whether the driver has it.
fn kept_words(uniform: &Variable, active: &Active<'_>, repacking: &Repacking) -> Vec<bool> {
    if let Some(layout) = &uniform.buffer {
        let of_block = |block: &String| {
            let is_kept =
                |&offset: &u32| active.blocks.contains(block) && !repacking.lacks(block, offset);
            layout.offsets.iter().map(is_kept).collect::<Vec<bool>>()
        };
        return layout.instances.iter().flat_map(of_block).collect();
    }
    // Subroutines are listed apart, and every one has a function.
    let mut kept = vec![matches!(uniform.ty.innermost(), Type::Subroutine(_)); uniform.ty.words()];
    for (name, ty) in active.uniforms.iter().filter(|(name, _)| is_part_of(name, uniform)) {
        let Some(ty) = ty else { return vec![true; kept.len()] };
        let value = Value::new(ty.clone(), Vec::new());
        let listed = Uniform { name: (*name).to_owned(), value, stage: None };
        if let Some((start, words)) = placed(uniform, &listed) {
            kept[start..start + words.len()].fill(true);
        }
    }
    kept
}

/// How many slots of a vertex input come before the part that a driver lists, as `a[1]` of an array
/// of arrays. `None` if no statement reads the input.
pub fn slots_before(compiled: &Compiled, listed: &str) -> Option<u32> {
    let mut inputs = compiled.first().inputs().map(|(_, input)| input);
    let input = inputs.find(|input| input.used && is_part_of(listed, input))?;
    if !listed.contains('[') {
        return Some(0);
    }
    let leaves =
        input.ty.leaves(&input.name).into_iter().take_while(|(leaf, ..)| !leaf.starts_with(listed));
    Some(leaves.filter_map(|(_, ty, _)| Some(u32::from(ty.basic()?.columns))).sum())
}

/// What a stage reads and the driver does not list. It is not unset: the program may well have
/// tried to set it.
pub fn dropped_parts(
    compiled: &Compiled,
    stage: Stage,
    active: &Active<'_>,
    repacking: &Repacking,
) -> Vec<DroppedPart> {
    let mut parts = Vec::new();
    let Some(module) = compiled.modules().find(|module| module.stage == stage) else {
        return parts;
    };
    for variable in module.variables.iter().filter(|own| own.used && !own.is_builtin()) {
        let kept = match variable.role {
            Role::Uniform => kept_words(variable, active, repacking),
            Role::Input if module.stage.reads_attributes() => {
                let is_listed = active.attributes.iter().any(|name| is_part_of(name, variable));
                vec![is_listed; variable.ty.words()]
            }
            _ => continue,
        };
        let mut start = 0;
        for run in kept.chunk_by(|a, b| a == b) {
            let words = start..start + run.len() as u32;
            start = words.end;
            if !run[0] {
                parts.push(DroppedPart {
                    stage: module.stage,
                    variable: variable.name.clone(),
                    words,
                });
            }
        }
    }
    parts
}
