//! Gives a pass's uniforms their values: those that the input sets, then those whose names say what
//! they hold.

use std::sync::Arc;

use super::{Changing, Moment, Pass};
use crate::glsl::Compiled;
use crate::model::{Basic, Blob, Role, Scalar, Texture, Type};
use crate::scene::animation::Track;
use crate::scene::binding::{self, Semantic};
use crate::scene::setter::{self, Target};
use crate::scene::{Files, Remark, texture};
use crate::{Error, Result};

pub const MAT4: Type = Type::Basic(Basic { scalar: Scalar::Float, columns: 4, rows: 4 });

#[derive(Clone)]
pub enum Given {
    Numbers(Track),
    /// A value of the scene's, a GLSL constant, a subroutine or an image.
    Text(String),
    Images(Texture),
    /// The bytes of a whole block.
    Buffer(Blob),
}

#[derive(Clone)]
pub struct Setting {
    pub name: String,
    pub given: Given,
    /// File and line, for messages.
    pub place: Option<String>,
}

impl Setting {
    /// A member of a block is a loose uniform in versions that have no blocks.
    pub fn target<'c>(&self, compiled: &'c Compiled) -> Option<Target<'c>> {
        if let Given::Buffer(_) = self.given {
            let mut variables = compiled.modules().flat_map(|module| &module.variables);
            let member = variables.find(|variable| {
                variable.buffer.as_ref().is_some_and(|layout| layout.instances.contains(&self.name))
            })?;
            return Target::find(compiled, &member.name);
        }
        if let Some(target) = Target::find(compiled, &self.name) {
            return Some(target);
        }
        let (block, member) = self.name.split_once('.')?;
        // This holds only for a scene's settings, and only where the program has no such block.
        if self.place.is_none() || Target::find(compiled, block).is_some() {
            return None;
        }
        Target::find(compiled, member)
    }
}

/// An integer that is animated moves in whole steps.
pub fn stepped(ty: &Type, numbers: Vec<f64>) -> Vec<f64> {
    let is_whole = ty.innermost().basic().is_some_and(|basic| !basic.scalar.is_real());
    numbers.into_iter().map(|number| if is_whole { number.round() } else { number }).collect()
}

fn apply(pass: &mut Pass, setting: &Setting, target: &Target<'_>, files: &Files) -> Result<()> {
    let compiled = pass.compiled.clone();
    // A value that overlaps one that changes must be set again after it in every frame.
    let follows_change = pass
        .changing
        .iter()
        .filter_map(|(name, _)| Target::find(&compiled, name))
        .any(|earlier| earlier.overlaps(target));
    let draw = &mut pass.template;
    let change = match &setting.given {
        Given::Numbers(track) => {
            let first = track.at(Moment::START);
            let first = if track.is_still() { first } else { stepped(&target.ty, first) };
            target.set_numbers(draw, &first)?;
            (follows_change || !track.is_still()).then(|| Changing::Track(track.clone()))
        }
        Given::Text(text) => match Semantic::named(text) {
            Some(semantic) if semantic.fits(&target.ty) => Some(Changing::Semantic(semantic)),
            Some(_) => {
                return Err(Error::input(format!(
                    "`{}` is a `{}`, which cannot hold `{text}`",
                    target.name, target.ty
                )));
            }
            None => {
                if let Err(error) = target.set_text(draw, &compiled, text, files) {
                    // Text that is no value may be a misspelt semantic.
                    if setter::numbers_in(text).is_none()
                        && let Some(close) = crate::model::closest_name(text, Semantic::NAMES)
                    {
                        return Err(Error::input(format!(
                            "`{text}` is no value; did you mean `{close}`?"
                        )));
                    }
                    return Err(error);
                }
                follows_change.then(|| Changing::Text(text.clone()))
            }
        },
        Given::Images(images) => {
            let Type::Sampler(sampler) = target.ty else {
                return Err(Error::input(format!(
                    "`{}` is a `{}`, not a sampler",
                    target.name, target.ty
                )));
            };
            target.bind(draw, texture::for_sampler(images, sampler, &target.name)?)?;
            None
        }
        Given::Buffer(data) => {
            draw.set_block(&setting.name, data.clone());
            None
        }
    };
    if let Some(change) = change {
        pass.changing.push((target.name.clone(), change));
    }
    Ok(())
}

/// The two matrices that the other fixed-function ones derive from, if the program uses any of
/// them, less those that are set.
fn fixed_function_matrices(compiled: &Compiled, settings: &[Setting]) -> Vec<(String, Semantic)> {
    let mut uniforms = compiled.modules().flat_map(|module| module.with_role(Role::Uniform));
    let uses_any = uniforms.any(|(_, uniform)| {
        uniform.used && uniform.is_builtin() && uniform.name.contains("Matrix")
    });
    let mut open = Vec::new();
    for (name, semantic) in
        [("gl_ModelViewMatrix", Semantic::ModelView), ("gl_ProjectionMatrix", Semantic::Projection)]
    {
        if uses_any && settings.iter().all(|setting| setting.name != name) {
            open.push((name.to_owned(), semantic));
        }
    }
    open
}
pub fn bind(
    pass: &mut Pass,
    settings: &[Setting],
    programs: &[Arc<Compiled>],
    files: &Files,
    remarks: &mut Vec<Remark>,
) -> Result<()> {
    let compiled = pass.compiled.clone();
    let mut given = Vec::new();
    for setting in settings {
        if let Some(target) = setting.target(&compiled) {
            let applied = apply(pass, setting, &target, files);
            applied.map_err(|error| {
                if let Some(place) = &setting.place { error.within(place) } else { error }
            })?;
            given.push(target);
        } else if programs.iter().all(|other| setting.target(other).is_none()) {
            // A name that no program has stays on the draw, where the findings see it.
            let numbers = match &setting.given {
                Given::Numbers(track) => Some(track.at(Moment::START)),
                Given::Text(text) => setter::numbers_in(text),
                _ => None,
            };
            pass.template
                .set_uniform(&setting.name, setter::untyped(&numbers.unwrap_or_else(|| vec![0.0])));
        }
    }
    let is_buffered = |target: &Target<'_>| {
        let mut buffers =
            settings.iter().filter(|setting| matches!(setting.given, Given::Buffer(_)));
        buffers.any(|setting| target.is_in_block(&setting.name))
    };
    let open = Target::all(&compiled)
        .into_iter()
        .filter(|target| !given.iter().any(|set| set.overlaps(target)) && !is_buffered(target));
    let mut bound = Vec::new();
    let mut unset = Vec::new();
    for target in open {
        match Semantic::of(&target.name, &target.ty) {
            Some(semantic) => bound.push((target.name, semantic)),
            None if target.has_default() => {}
            None => unset.push(format!("{} ({})", target.name, target.ty)),
        }
    }
    binding::complete(&mut bound);
    bound.extend(fixed_function_matrices(&compiled, settings));
    if !bound.is_empty() {
        let list: Vec<String> =
            bound.iter().map(|(name, semantic)| format!("{name} = {}", semantic.name())).collect();
        remarks.push(Remark::Note(format!("bound uniforms: {}", list.join(", "))));
    }
    if !unset.is_empty() {
        remarks.push(Remark::Warning(format!(
            "uniforms left unset: {}; give them values with --set NAME=VALUE",
            unset.join(", ")
        )));
    }
    // These go first, so that what the input sets is applied after them.
    pass.changing.splice(
        0..0,
        bound.into_iter().map(|(name, semantic)| (name, Changing::Semantic(semantic))),
    );
    Ok(())
}
