//! Sets uniforms and members of blocks by name, in the type that the program gives them.

use std::path::Path;

use super::{Files, Remark, texture};
use crate::glsl::tree::{Membership, Variable};
use crate::glsl::{self, Compiled, ProgramCache};
use crate::model::{
    Draw, DroppedPart, Number, Role, Scalar, Texture, Type, Value, closest_name, plural,
};
use crate::{Error, Result};

/// Bytes in a block that is filled by name.
const BLOCK_BYTES: usize = 256 << 20;
/// The parts of a uniform with more words are too many to search for a misspelt name.
const SUGGESTED_WORDS: usize = 1024;

/// A uniform, or a part of one.
pub struct Target<'c> {
    variable: &'c Variable,
    /// From the variable's own name on.
    pub name: String,
    pub ty: Type,
    /// Its first word in the variable.
    start: usize,
}

fn uniforms(compiled: &Compiled) -> impl Iterator<Item = &Variable> {
    compiled
        .modules()
        .flat_map(|module| module.with_role(Role::Uniform))
        .map(|(_, variable)| variable)
}

/// What a user may write for a variable: a member of a block goes by the block's name too, or by
/// its own alone.
fn path_in(variable: &Variable, name: &str, loosely: bool) -> Option<String> {
    let after = |prefix: &str| {
        name.strip_prefix(prefix)
            .filter(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
            .map(str::to_owned)
    };
    match (&variable.block, loosely) {
        (Some(Membership::Member(block)), false) => {
            after(&variable.name).or_else(|| after(&format!("{block}.{}", variable.name)))
        }
        (Some(Membership::Instance(_)), false) => {
            after(&variable.name).or_else(|| after(variable.block_name()?))
        }
        (Some(Membership::Instance(_)), true) => Some(format!(".{name}")),
        (_, true) => None,
        (None, false) => after(&variable.name),
    }
}

impl<'c> Target<'c> {
    pub fn find(compiled: &'c Compiled, name: &str) -> Option<Self> {
        let found = |loosely: bool| {
            let targets = uniforms(compiled).filter_map(|variable| {
                let path = path_in(variable, name, loosely)?;
                let (ty, start) = variable.ty.locate(&path)?;
                Some(Target { variable, name: format!("{}{path}", variable.name), ty, start })
            });
            // An array whose size is implied may be longer in one stage.
            targets.reduce(
                |first, other| if other.ty.words() > first.ty.words() { other } else { first },
            )
        };
        // The bare name of a block's member counts only if no variable has that name.
        found(false).or_else(|| found(true))
    }

    /// Every uniform that the user declares and the program uses, with the members of block
    /// instances apart.
    pub fn all(compiled: &'c Compiled) -> Vec<Self> {
        let mut names: Vec<String> = Vec::new();
        for module in compiled.modules() {
            for (id, variable) in module
                .with_role(Role::Uniform)
                .filter(|(_, variable)| variable.used && !variable.is_builtin())
            {
                let mut own = Vec::new();
                if let Some(Membership::Instance(_)) = &variable.block
                    && let Type::Struct(block) = &variable.ty
                {
                    for (index, field) in block.fields.iter().enumerate() {
                        if module.used_fields.contains(&(id, index)) {
                            own.push(format!("{}.{}", block.name, field.name));
                        }
                    }
                } else {
                    own.push(variable.name.clone());
                }
                // Several stages may declare one uniform.
                own.retain(|name| !names.contains(name));
                names.append(&mut own);
            }
        }
        names.iter().filter_map(|name| Target::find(compiled, name)).collect()
    }

    /// The name of its variable, and its words there.
    pub fn place(&self) -> (&str, std::ops::Range<usize>) {
        (&self.variable.name, self.start..self.start + self.ty.words())
    }

    /// Whether the shader gives it a value of its own.
    pub fn has_default(&self) -> bool {
        self.variable.value.is_some()
    }

    pub fn is_in_any_block(&self) -> bool {
        self.variable.buffer.is_some()
    }

    /// The words that the draw gives it, and whatever follows it in its variable.
    pub fn words_onward(&self, draw: &Draw) -> Vec<u32> {
        crate::inputs::uniforms::memory(self.variable, draw)
            .words
            .get(self.start..)
            .unwrap_or_default()
            .to_vec()
    }

    pub fn is_in_block(&self, name: &str) -> bool {
        self.variable
            .buffer
            .as_ref()
            .is_some_and(|layout| layout.instances.iter().any(|instance| instance == name))
    }

    /// The texture unit that a sampler's `layout(binding)` names.
    pub fn declared_unit(&self) -> Option<u32> {
        self.variable.qualities.binding.map(|first| first + self.start as u32)
    }

    /// Whether `other` names this, a part of it or something that holds it.
    pub fn overlaps(&self, other: &Target<'_>) -> bool {
        let is_same = match (&self.variable.block, self.variable.block_name()) {
            (Some(Membership::Instance(_)), block) => block == other.variable.block_name(),
            _ => self.variable.name == other.variable.name,
        };
        is_same
            && self.start < other.start + other.ty.words().max(1)
            && other.start < self.start + self.ty.words().max(1)
    }

    /// One number fills a vector, or the diagonal of a matrix, as in GLSL. An array may be given in
    /// part.
    pub fn value_of(&self, numbers: &[f64]) -> Result<Value> {
        let mut numbers = numbers.to_vec();
        if let Type::Basic(basic) = &self.ty
            && let [number] = numbers[..]
        {
            let is_filled =
                |at: usize| !basic.is_matrix() || at.is_multiple_of(usize::from(basic.rows) + 1);
            numbers = (0..basic.components())
                .map(|at| if is_filled(at) { number } else { 0.0 })
                .collect();
        }
        let mut ty = self.ty.clone();
        if let Type::Array(element, length) = &self.ty {
            let given = (numbers.len() / element.scalars().len().max(1)) as u32;
            // An open array, whose length is 0, takes any number of elements.
            if given > 0 && (given < *length || *length == 0) {
                ty = Type::Array(element.clone(), given);
            }
        }
        let scalars = ty.scalars();
        if scalars.len() != numbers.len() {
            let wanted = plural(scalars.len() as u64, "number");
            let given = numbers.len();
            return Err(Error::input(format!(
                "`{}` is a `{}`, which takes {wanted}, not {given}",
                self.name, self.ty
            )));
        }
        let misfits = |(scalar, number): &(Scalar, &f64)| {
            scalar.is_integer() && Number::from_f64(*scalar, **number).to_f64() != **number
        };
        if let Some((scalar, number)) = scalars.into_iter().zip(&numbers).find(misfits) {
            return Err(Error::input(format!(
                "`{}` is a `{}`, and {number} is no `{scalar}`",
                self.name, self.ty
            )));
        }
        Ok(Value::from_numbers(ty, numbers))
    }

    pub fn set_numbers(&self, draw: &mut Draw, numbers: &[f64]) -> Result<()> {
        self.set(draw, self.value_of(numbers)?)
    }

    /// What is given a value is unknown no longer.
    fn make_known(&self, draw: &mut Draw, words: usize) {
        let Some(dropped) = &mut draw.dropped else { return };
        let start = self.start as u32;
        let end = start + words as u32;
        let mut parts = Vec::new();
        for part in &dropped.parts {
            if part.variable != self.variable.name {
                parts.push(part.clone());
                continue;
            }
            let sides = [
                part.words.start..part.words.end.min(start),
                part.words.start.max(end)..part.words.end,
            ];
            let left = sides.into_iter().filter(|words| !words.is_empty());
            parts.extend(left.map(|words| DroppedPart { words, ..part.clone() }));
        }
        std::sync::Arc::make_mut(dropped).parts = parts;
    }

    pub fn set(&self, draw: &mut Draw, value: Value) -> Result<()> {
        self.make_known(draw, value.words().len());
        let Some(layout) = &self.variable.buffer else {
            draw.set_uniform(&self.name, value);
            return Ok(());
        };
        // Each element of an array of blocks has a buffer of its own, with this many words.
        let each = if layout.tail.is_some() { usize::MAX } else { layout.offsets.len().max(1) };
        let words: Vec<(usize, u32)> = (self.start..).zip(value.words().iter().copied()).collect();
        for run in words.chunk_by(|(a, _), (b, _)| a / each == b / each) {
            let (first_word, _) = run[0];
            let Some(block) = layout.instances.get(first_word / each) else { continue };
            let mut bytes = draw
                .block(block)
                .map_or_else(|| vec![0; layout.size as usize], |data| data.to_vec());
            for &(word, bits) in run {
                let offset = layout.byte_offset(word % each).filter(|&offset| offset < BLOCK_BYTES);
                let offset = offset.ok_or_else(|| {
                    Error::input(format!("`{}` lies past {} MiB", self.name, BLOCK_BYTES >> 20))
                })?;
                // An open array grows by whole elements.
                let mut end = offset + 4;
                if let Some(tail) = &layout.tail
                    && offset >= tail.offsets[0] as usize
                {
                    let first = tail.offsets[0] as usize;
                    end = first + (end - first).next_multiple_of(tail.stride as usize);
                }
                bytes.resize(bytes.len().max(end), 0);
                bytes[offset..offset + 4].copy_from_slice(&bits.to_le_bytes());
            }
            draw.set_block(block, bytes.into());
        }
        Ok(())
    }

    /// Puts the texture on this sampler's declared unit, or else on a free one.
    pub(super) fn bind(&self, draw: &mut Draw, texture: Texture) -> Result<()> {
        // Units from 8 up stay clear of unset samplers, which read unit 0, and of the usual
        // explicit bindings.
        let free =
            (8..).find(|&unit| draw.textures.iter().all(|taken| taken.unit != unit)).unwrap_or(8);
        let current = draw.uniform(&self.name).map(|value| value.words()[0]);
        let unit = current.or(self.declared_unit()).unwrap_or(free);
        draw.set_texture(Texture { unit, ..texture });
        self.set_numbers(draw, &[unit.into()])
    }

    /// From what a user typed: numbers, a GLSL constant, a subroutine's name, or the path of an
    /// image.
    pub fn set_text(
        &self,
        draw: &mut Draw,
        compiled: &Compiled,
        text: &str,
        files: &Files,
    ) -> Result<()> {
        if let Some(numbers) = numbers_in(text) {
            return self.set_numbers(draw, &numbers);
        }
        match &self.ty {
            Type::Sampler(sampler) => {
                let image = texture::load(
                    &[Path::new(text).to_owned()],
                    &texture::Loading::default(),
                    files,
                )?;
                self.bind(draw, texture::for_sampler(&image, *sampler, &self.name)?)
            }
            Type::Subroutine(_) => {
                let names = compiled.subroutine_names();
                let Some(index) = names.iter().position(|name| *name == text) else {
                    return Err(Error::input(format!(
                        "`{text}` is not one of the subroutines {}",
                        names.join(", ")
                    )));
                };
                self.set_numbers(draw, &[index as f64])
            }
            _ => Err(Error::input(format!(
                "`{text}` is no value for `{}`: write numbers, such as 0.5 or 1,0,0",
                self.name
            ))),
        }
    }
}

/// A list such as `1, 0.5` or `[[1, 0], [0, 1]]`, or a constant expression such as `vec3(1.0) *
/// radians(30.0)`.
pub fn numbers_in(text: &str) -> Option<Vec<f64>> {
    let number = |word: &str| match word {
        "true" => Some(1.0),
        "false" => Some(0.0),
        _ => word.parse().ok(),
    };
    let words = text
        .split(|letter: char| letter.is_whitespace() || ",;[](){}".contains(letter))
        .filter(|word| !word.is_empty());
    let listed: Option<Vec<f64>> = words.map(number).collect();
    listed
        .filter(|numbers| !numbers.is_empty())
        .or_else(|| glsl::constant(text).map(|value| value.to_f64s()))
}

/// A value for a uniform whose type is not known.
pub fn untyped(numbers: &[f64]) -> Value {
    let ty = match numbers.len() {
        count @ 1..=4 => Type::vector(Scalar::Float, count as u8),
        count => Type::array(Type::FLOAT, count as u32),
    };
    Value::from_numbers(ty, numbers.iter().copied())
}

/// Says that no program has `name`, and what may have been meant.
pub fn lacking<'c>(name: &str, programs: impl IntoIterator<Item = &'c Compiled>) -> String {
    let variables: Vec<&Variable> = programs.into_iter().flat_map(uniforms).collect();
    let mut known: Vec<String> = variables.iter().map(|variable| variable.name.clone()).collect();
    for variable in variables.iter().filter(|variable| variable.ty.words() <= SUGGESTED_WORDS) {
        let owners = [variable.name.as_str(), variable.block_name().unwrap_or(&variable.name)];
        known.extend(
            owners.iter().flat_map(|owner| variable.ty.leaves(owner)).map(|(leaf, ..)| leaf),
        );
        match (&variable.block, variable.ty.innermost()) {
            (Some(Membership::Member(block)), _) => {
                known.push(format!("{block}.{}", variable.name))
            }
            (Some(_), Type::Struct(block)) => {
                known.extend(block.fields.iter().map(|field| field.name.clone()))
            }
            _ => {}
        }
    }
    let advice = closest_name(name, known.iter().map(String::as_str))
        .map(|close| format!("; did you mean `{close}`?"));
    format!("there is no uniform `{name}`{}", advice.unwrap_or_default())
}

/// Applies `NAME=VALUE` settings to the draws that have each name. A name that none has stays on
/// them all, as it would in a host program, where the findings see it.
pub fn apply_settings(
    draws: &mut [Draw],
    settings: &[(String, String)],
    cache: &ProgramCache,
) -> Result<Vec<Remark>> {
    let programs =
        draws.iter().map(|draw| cache.compiled(&draw.program)).collect::<Result<Vec<_>>>()?;
    let mut remarks = Vec::new();
    for (name, text) in settings {
        let is_known = programs.iter().any(|compiled| Target::find(compiled, name).is_some());
        for (draw, compiled) in draws.iter_mut().zip(&programs) {
            match Target::find(compiled, name) {
                Some(target) => target.set_text(draw, compiled, text, &Files::default())?,
                None if is_known => {}
                None => {
                    draw.set_uniform(name, untyped(&numbers_in(text).unwrap_or_else(|| vec![0.0])))
                }
            }
        }
        if !is_known {
            remarks
                .push(Remark::Warning(lacking(name, programs.iter().map(|compiled| &**compiled))));
        }
    }
    Ok(remarks)
}
