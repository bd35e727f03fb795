//! From a draw's uniforms and blocks to the words that a stage reads.

use std::borrow::Cow;

use super::fixed_function;
use crate::glsl::layout::BufferLayout;
use crate::glsl::tree::{Module, Variable};
use crate::model::{Draw, Dropped, Number, Role, Scalar, Type, Uniform, Value};

/// The status of a word of a uniform.
pub const SET: u32 = 0;
pub const UNSET: u32 = 1;
pub const BEYOND_BUFFER: u32 = 2;
/// The captured program's driver had dropped it.
pub const UNKNOWN: u32 = 3;

/// A uniform's words, and the status of each.
pub struct Memory {
    pub words: Vec<u32>,
    pub status: Vec<u32>,
}

/// For each variable its words, which only uniforms have. With `statuses`, the statuses follow in
/// the same order.
pub fn memories(module: &Module, draw: &Draw, statuses: bool) -> Vec<Vec<u32>> {
    let mut memories = vec![Vec::new(); module.variables.len() * (1 + usize::from(statuses))];
    for (id, variable) in module.with_role(Role::Uniform).filter(|(_, variable)| variable.used) {
        let Memory { words, status } = memory(variable, draw);
        memories[id.0 as usize] = words;
        if statuses {
            memories[id.0 as usize + module.variables.len()] = status;
        }
    }
    memories
}

pub fn memory(variable: &Variable, draw: &Draw) -> Memory {
    if let Some(layout) = &variable.buffer {
        let mut memory = block_memory(variable, layout, draw);
        memory.mark_dropped(variable, draw);
        return memory;
    }
    let count = variable.ty.words();
    let given: Option<Vec<u32>> = match (&variable.value, variable.qualities.binding) {
        (Some(initial), _) => Some(initial.to_vec()),
        (None, Some(binding)) => Some((binding..).take(count).collect()),
        // GL starts a sampler at unit 0, and programs rely on that.
        _ if matches!(variable.ty.innermost(), Type::Sampler(_)) => Some(vec![0; count]),
        _ if variable.is_builtin() => Some(fixed_function::words(variable, draw)),
        _ => None,
    };
    let status = vec![if given.is_some() { SET } else { UNSET }; count];
    let mut memory = Memory { words: given.unwrap_or_else(|| vec![0; count]), status };
    memory.mark_dropped(variable, draw);
    let own = draw
        .uniforms
        .iter()
        .filter(|uniform| uniform.stage.is_none_or(|stage| stage == variable.stage));
    for (start, words) in own.filter_map(|uniform| placed(variable, uniform)) {
        memory.words[start..start + words.len()].copy_from_slice(&words);
        memory.status[start..start + words.len()].fill(SET);
    }
    memory
}

/// The first word that `uniform` sets in `variable`, and the words, if it names a part of it and
/// fits as GL demands.
pub fn placed<'u>(variable: &Variable, uniform: &'u Uniform) -> Option<(usize, Cow<'u, [u32]>)> {
    let path = uniform.name.strip_prefix(&variable.name)?;
    let (part, start) = variable.ty.locate(path)?;
    let given = uniform.value.ty();
    if *given == part {
        return Some((start, uniform.value.words().into()));
    }
    // Values for an element run on into the elements after it.
    let room = match path
        .strip_suffix(']')
        .and_then(|path| path.rsplit_once('['))
        .and_then(|(path, _)| variable.ty.locate(path))
    {
        Some((array @ Type::Array(..), first)) => first + array.words() - start,
        _ => part.words(),
    };
    let mut words = match (part.innermost(), given.innermost()) {
        (wanted, given) if wanted == given => uniform.value.words().to_vec(),
        (Type::Sampler(_) | Type::Subroutine(_), &Type::INT) => uniform.value.words().to_vec(),
        (Type::Basic(wanted), Type::Basic(given)) if *wanted == given.with_scalar(Scalar::Bool) => {
            uniform
                .value
                .numbers()
                .into_iter()
                .map(|number| u32::from(Number::to_f64(number) != 0.0))
                .collect()
        }
        _ => return None,
    };
    words.truncate(room);
    Some((start, words.into()))
}

fn block_memory(variable: &Variable, layout: &BufferLayout, draw: &Draw) -> Memory {
    let mut memory = Memory { words: Vec::new(), status: Vec::new() };
    for instance in &layout.instances {
        let data = draw.block_in(variable.stage, instance);
        let tail = layout
            .tail
            .as_ref()
            .zip(data)
            .map_or(0, |(tail, data)| tail.offsets.len() * layout.tail_length(data.len()));
        for offset in (0..layout.offsets.len() + tail).filter_map(|word| layout.byte_offset(word)) {
            let word = data.map(|data| data.read(offset).map(u32::from_le_bytes));
            memory.words.push(word.flatten().unwrap_or(0));
            memory
                .status
                .push(word.map_or(UNSET, |word| if word.is_some() { SET } else { BEYOND_BUFFER }));
        }
    }
    // In a buffer, any word but 0 is true.
    if variable.ty.contains(&|ty| ty.basic().is_some_and(|basic| basic.scalar == Scalar::Bool)) {
        let scalars = sized(&variable.ty, memory.words.len()).scalars();
        let kinds =
            scalars.into_iter().flat_map(|scalar| std::iter::repeat_n(scalar, scalar.words()));
        for (word, _) in
            memory.words.iter_mut().zip(kinds).filter(|(_, kind)| *kind == Scalar::Bool)
        {
            *word = u32::from(*word != 0);
        }
    }
    memory
}

/// `ty` with its open array, if it ends in one, made long enough for `words` in all.
fn sized(ty: &Type, words: usize) -> Type {
    match ty {
        Type::Array(element, 0) => {
            Type::Array(element.clone(), (words / element.words().max(1)) as u32)
        }
        Type::Struct(block) if ty.is_unsized() => {
            let mut fields = block.fields.clone();
            for field in &mut fields {
                field.ty = sized(&field.ty, words.saturating_sub(ty.words()));
            }
            Type::structure(&block.name, fields)
        }
        _ => ty.clone(),
    }
}

/// The words of a uniform or an input that are unknown.
pub fn dropped_words<'d>(
    variable: &'d Variable,
    dropped: &'d Dropped,
) -> impl Iterator<Item = usize> + 'd {
    let own = dropped
        .parts
        .iter()
        .filter(|part| part.stage == variable.stage && part.variable == variable.name);
    own.flat_map(|part| part.words.start as usize..variable.ty.words().min(part.words.end as usize))
}

impl Memory {
    fn mark_dropped(&mut self, variable: &Variable, draw: &Draw) {
        for word in draw.dropped.iter().flat_map(|dropped| dropped_words(variable, dropped)) {
            if let Some(status) = self.status.get_mut(word) {
                *status = UNKNOWN;
            }
        }
    }

    pub fn value(&self, variable: &Variable) -> Value {
        let unknown: Vec<bool> = self.status.iter().map(|&status| status == UNKNOWN).collect();
        Value::new(sized(&variable.ty, self.words.len()), self.words.clone()).with_unknown(&unknown)
    }
}
