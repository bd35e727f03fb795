//! Where did a value come from? The chain of assignments behind it, back through calls and stages
//! to attributes and uniforms.

mod accuracy;
mod tracer;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Moment;
use super::tolerance::Tolerance;
use crate::exec::Flavor;
use crate::glsl::tree::VariableId;
use crate::inputs::uniforms::{SET, UNKNOWN, memory};
use crate::model::{Role, Span, Stage, StageTable, Type, Value, closest_name};
use crate::recording::{DrawView, Invocation, StepKind, Where};
use crate::{Error, Result};
use tracer::{Cause, Causes};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkKind {
    Assign,
    Return,
    /// What an earlier stage gave, or a number that GL supplies.
    Input,
    Attribute,
    Uniform,
    /// A uniform that the draw never set.
    UnsetUniform,
    /// Nothing was ever assigned.
    Unwritten,
    /// A uniform or an attribute that the captured program's driver had dropped.
    Dropped,
}

impl LinkKind {
    pub fn name(self) -> &'static str {
        [
            "assign",
            "return",
            "input",
            "attribute",
            "uniform",
            "unset-uniform",
            "unwritten",
            "dropped",
        ][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Link {
    pub kind: LinkKind,
    pub at: Where,
    pub step: Option<usize>,
    pub file: Arc<str>,
    pub line: u32,
    /// The source of the step.
    pub text: String,
    pub variable: String,
    pub value: Value,
    /// The part of it that matters, such as `.xy`, unless all does.
    pub part: Option<String>,
}

/// `.xz` for components of a vector, `[2].color` for one component of anything else.
fn part_name(ty: &Type, words: &BTreeSet<usize>) -> Option<String> {
    let mut paths: Vec<String> = words.iter().map(|&word| ty.component_path(word)).collect();
    paths.dedup();
    match ty {
        _ if words.len() == ty.words() => None,
        Type::Basic(basic) if !basic.is_matrix() => {
            Some(format!(".{}", paths.concat().replace('.', "")))
        }
        _ => (paths.len() <= 4).then(|| paths.join(" ")),
    }
}

/// The parts of a variable, down to vectors and matrices, that hold some of `words`.
fn touched(
    name: &str,
    value: &Value,
    words: &BTreeSet<usize>,
) -> Vec<(String, Value, BTreeSet<usize>)> {
    let leaves = value.ty().leaves(name).into_iter().filter_map(|(name, ty, start)| {
        let own: BTreeSet<usize> =
            words.range(start..start + ty.words()).map(|word| word - start).collect();
        (!own.is_empty()).then(|| (name, value.part(ty.clone(), start), own))
    });
    leaves.collect()
}

/// Everything that some causes rest on, within one invocation.
#[derive(Default)]
pub(super) struct Slice {
    pub steps: BTreeMap<usize, BTreeSet<usize>>,
    inputs: BTreeSet<usize>,
    uniforms: BTreeMap<VariableId, BTreeSet<usize>>,
    unwritten: BTreeSet<(Option<VariableId>, Span)>,
}

impl Slice {
    /// `roots` are steps, each with a word of its value. What the other steps rest on is left out
    /// where `ends_at` holds.
    pub fn of(
        view: &DrawView<'_>,
        invocation: &Invocation,
        roots: impl IntoIterator<Item = (usize, usize)>,
        ends_at: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        let mut pending: Vec<Cause> =
            roots.into_iter().map(|(step, word)| Cause::Step(step as u32, word as u32)).collect();
        let last = pending
            .iter()
            .filter_map(
                |cause| if let Cause::Step(step, _) = cause { Some(*step as usize) } else { None },
            )
            .max();
        let causes: Vec<Vec<Causes>> =
            last.map(|last| tracer::trace(view, invocation, last)).transpose()?.unwrap_or_default();
        let mut slice = Slice::default();
        let roots = pending.clone();
        while let Some(cause) = pending.pop() {
            match cause {
                Cause::Step(step, word) => {
                    if slice.steps.entry(step as usize).or_default().insert(word as usize)
                        && (!ends_at(step as usize) || roots.contains(&cause))
                    {
                        pending.extend(
                            causes[step as usize]
                                .get(word as usize)
                                .into_iter()
                                .flat_map(|causes| causes.iter()),
                        );
                    }
                }
                Cause::Input(word) => {
                    slice.inputs.insert(word as usize);
                }
                Cause::Uniform(id, word) => {
                    slice.uniforms.entry(id).or_default().insert(word as usize);
                }
                Cause::Unwritten(id, span) => {
                    slice.unwritten.insert((id, span));
                }
            }
        }
        Ok(slice)
    }
}

struct Chain<'c> {
    view: &'c DrawView<'c>,
    links: Vec<Link>,
    uniforms: BTreeMap<(Stage, VariableId), (Where, BTreeSet<usize>)>,
}

impl Chain<'_> {
    fn link(
        &self,
        kind: LinkKind,
        at: Where,
        span: Span,
        variable: String,
        value: Value,
        words: &BTreeSet<usize>,
    ) -> Link {
        let program = &self.view.program;
        let file = program.file(span);
        let line = program.line(span);
        let part = part_name(value.ty(), words);
        Link {
            kind,
            at,
            step: None,
            file: file.name.as_str().into(),
            line,
            text: file.line(line).trim().to_owned(),
            variable,
            value,
            part,
        }
    }

    /// Follows some words of variables, as they are at a moment.
    fn follow(&mut self, moment: Moment<'_>, wanted: &[(VariableId, usize)]) -> Result<()> {
        let Moment { invocation, table, .. } = moment;
        let mut roots = Vec::new();
        let mut inputs = BTreeSet::new();
        let mut unwritten = BTreeMap::<VariableId, BTreeSet<usize>>::new();
        for same in wanted.chunk_by(|a, b| a.0 == b.0) {
            let id = same[0].0;
            let writers = moment.writers(same[0].0).unwrap_or_default();
            for &(_, word) in same {
                match (
                    table.inputs.iter().find(|port| port.variable == id),
                    writers.get(word).copied().flatten(),
                ) {
                    (Some(port), _) => {
                        inputs.insert(port.offset as usize + word);
                    }
                    (None, Some(writer)) => roots.push(writer),
                    (None, None) => {
                        unwritten.entry(id).or_default().insert(word);
                    }
                }
            }
        }
        for (id, words) in unwritten {
            let variable = &table.variables[id];
            let value = moment.variable(id).map_or_else(
                || Value::new(variable.ty.clone(), Vec::new()),
                |visible| visible.value,
            );
            self.links.push(self.link(
                LinkKind::Unwritten,
                invocation.at,
                variable.scope,
                variable.name.clone(),
                value,
                &words,
            ));
        }
        self.steps(invocation, table, roots, inputs)
    }

    fn steps(
        &mut self,
        invocation: &Invocation,
        table: &StageTable,
        roots: Vec<(usize, usize)>,
        inputs: BTreeSet<usize>,
    ) -> Result<()> {
        let mut slice = Slice::of(self.view, invocation, roots, |_| false)?;
        for (&at, words) in slice.steps.iter().rev() {
            let step = &invocation.steps[at];
            let (kind, Some(value)) = (
                if step.kind == StepKind::Return { LinkKind::Return } else { LinkKind::Assign },
                step.value.clone(),
            ) else {
                continue;
            };
            self.links.push(Link {
                step: Some(at),
                ..self.link(kind, invocation.at, step.span, step.variable.clone(), value, words)
            });
        }
        let (variables, results): (Vec<_>, Vec<_>) =
            slice.unwritten.iter().partition(|(id, _)| id.is_some());
        for &(id, span) in variables.into_iter().chain(results) {
            let (name, ty) = match id.map(|id| &table.variables[id]) {
                Some(variable) => (variable.name.clone(), variable.ty.clone()),
                None => ("what the function hands back".to_owned(), Type::FLOAT),
            };
            let value = Value::new(ty.clone(), Vec::new());
            let all = (0..ty.words()).collect();
            self.links.push(self.link(LinkKind::Unwritten, invocation.at, span, name, value, &all));
        }
        for (id, words) in std::mem::take(&mut slice.uniforms) {
            self.uniforms
                .entry((invocation.at.stage, id))
                .or_insert((invocation.at, BTreeSet::new()))
                .1
                .extend(words);
        }
        slice.inputs.extend(inputs);
        self.inputs(invocation, table, &slice.inputs)
    }

    fn inputs(
        &mut self,
        invocation: &Invocation,
        table: &StageTable,
        words: &BTreeSet<usize>,
    ) -> Result<()> {
        for (port, input) in table.inputs.iter().zip(&invocation.inputs) {
            let start = port.offset as usize;
            let variable = table.variable(port);
            let own =
                words.range(start..start + variable.ty.words()).map(|word| word - start).collect();
            let is_fetched = table.stage.reads_attributes()
                && !(input.name.starts_with("gl_") && variable.ty == Type::INT);
            for (name, value, words) in touched(&input.name, &input.value, &own) {
                let kind = match is_fetched {
                    true if !value.is_known() => LinkKind::Dropped,
                    true => LinkKind::Attribute,
                    false => LinkKind::Input,
                };
                self.links.push(self.link(
                    kind,
                    invocation.at,
                    variable.scope,
                    name,
                    value,
                    &words,
                ));
            }
        }
        self.earlier_stage(invocation, words)
    }

    /// Follows words of the inputs into the invocations that gave them, and from there on back.
    fn earlier_stage(&mut self, invocation: &Invocation, words: &BTreeSet<usize>) -> Result<()> {
        let view = self.view;
        let Some(before) = view.tables.before(invocation.at.stage) else { return Ok(()) };
        let executable = view.trace.cache().executable(view.draw()?, Flavor::Steps)?;
        let Some(handover) = executable.handover(invocation.at.stage) else { return Ok(()) };
        let table = &view.tables[before];
        let mut sources: BTreeMap<u32, BTreeSet<(VariableId, usize)>> = BTreeMap::new();
        for (corner, word) in words.iter().filter_map(|&word| handover.source_of(word)) {
            let wanted = sources.entry(invocation.sources[corner]).or_default();
            if let Some(port) = table.outputs.iter().rfind(|port| port.offset as usize <= word) {
                wanted.insert((port.variable, word - port.offset as usize));
            }
        }
        for (number, wanted) in sources {
            let source = view.invocation(before, number)?;
            self.follow(
                Moment { invocation: &source, table, step: None },
                &Vec::from_iter(wanted),
            )?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<Link>> {
        let compiled = self.view.trace.cache().compiled(&self.view.program)?;
        for ((stage, id), (at, words)) in std::mem::take(&mut self.uniforms) {
            let Some(uniform) = compiled.module(stage).map(|module| module.variable(id)) else {
                continue;
            };
            let memory = memory(uniform, self.view.draw()?);
            let is_given =
                |&word: &usize| matches!(memory.status.get(word), Some(&(SET | UNKNOWN)));
            let kind =
                if words.iter().all(is_given) { LinkKind::Uniform } else { LinkKind::UnsetUniform };
            for (name, value, words) in touched(&uniform.name, &memory.value(uniform), &words) {
                let kind = if value.is_known() { kind } else { LinkKind::Dropped };
                self.links.push(self.link(kind, at, uniform.span, name, value, &words));
            }
        }
        Ok(self.links)
    }
}

/// How far another GL may be from each word of a vertex's outputs, if each of its built-in
/// functions is within a tolerance. `emitted` is which of the invocation's vertices it is.
pub fn leeway(
    view: &DrawView<'_>,
    invocation: &Invocation,
    emitted: u32,
    tolerance: Tolerance,
) -> Result<Vec<f32>> {
    let table = view.table(invocation.at.stage)?;
    let Some(end) = invocation.steps.len().checked_sub(1) else { return Ok(Vec::new()) };
    let last = invocation.emitted.get(emitted as usize).map_or(end, |vertex| vertex.step);
    let of_steps = tracer::leeway(view, invocation, last, tolerance)?;
    let moment = Moment { invocation, table, step: Some(last) };
    let writers =
        table.outputs.iter().flat_map(|port| moment.writers(port.variable).unwrap_or_default());
    Ok(writers.map(|writer| writer.map_or(0.0, |(step, place)| of_steps[step][place])).collect())
}

/// The words of a variable that a path such as `.xy` or `[2].color` covers.
fn words_at(ty: &Type, path: &str) -> Option<Vec<usize>> {
    let range = |path: &str| {
        ty.locate(path).map(|(part, start)| (start..start + part.words()).collect::<Vec<usize>>())
    };
    range(path).or_else(|| {
        let (vector, letters) = path.rsplit_once('.').filter(|(_, letters)| !letters.is_empty())?;
        Some(
            letters
                .chars()
                .map(|letter| range(&format!("{vector}.{letter}")))
                .collect::<Option<Vec<_>>>()?
                .concat(),
        )
    })
}

/// Explains `target`, a variable or a part of one, as it is after `step` or at the end. The latest
/// link comes first.
pub fn why(
    view: &DrawView<'_>,
    invocation: &Invocation,
    target: &str,
    step: Option<usize>,
) -> Result<Vec<Link>> {
    let table = view.table(invocation.at.stage)?;
    let target = target.trim();
    let moment = Moment { invocation, table, step };
    let (name, path) = target.split_at(target.find(['.', '[']).unwrap_or(target.len()));
    if step.is_some_and(|step| step >= invocation.steps.len()) {
        return Err(Error::input(format!(
            "the invocation has only {} steps, counted from 0",
            invocation.steps.len()
        )));
    }
    if invocation.stop().is_some()
        && step.is_none_or(|step| step + 1 == invocation.steps.len())
        && invocation.steps.len() > crate::exec::STOPPED_STEPS_KEPT as usize
    {
        return Err(Error::input(format!(
            "the step limit ended {}, and only its first steps were kept: name one with --step",
            invocation.at
        )));
    }
    let mut chain = Chain { view, links: Vec::new(), uniforms: BTreeMap::new() };
    let returned = invocation.steps[..step.map_or(invocation.steps.len(), |step| step + 1)]
        .iter()
        .rposition(|step| step.kind == StepKind::Return && step.variable == target);
    let uniform = VariableId::all()
        .zip(&table.variables)
        .find(|(_, variable)| variable.role == Role::Uniform && variable.name == name)
        .map(|(id, _)| id);
    let Some(id) = moment.find(name).or(uniform) else {
        if let Some(at) = returned {
            let words = invocation.steps[at].value.as_ref().map_or(0, |value| value.words().len());
            chain.steps(
                invocation,
                table,
                (0..words).map(|word| (at, word)).collect(),
                BTreeSet::new(),
            )?;
            return chain.finish();
        }
        let known = table.variables.iter().map(|variable| &*variable.name);
        return Err(Error::input(
            match (known.clone().any(|known| known == name), closest_name(name, known)) {
                (true, _) => format!("`{name}` has no value at that point of {}", invocation.at),
                (false, Some(close)) => {
                    format!(
                        "the {} shader has no variable `{name}`; did you mean `{close}`?",
                        table.stage
                    )
                }
                (false, None) => format!("the {} shader has no variable `{name}`", table.stage),
            },
        ));
    };
    let ty = &table.variables[id].ty;
    let words = words_at(ty, path)
        .ok_or_else(|| Error::input(format!("`{name}` is a `{ty}`, which has no part `{path}`")))?;
    if moment.find(name).is_none() {
        chain.uniforms.insert((table.stage, id), (invocation.at, words.into_iter().collect()));
    } else {
        chain.follow(moment, &words.into_iter().map(|word| (id, word)).collect::<Vec<_>>())?;
    }
    chain.finish()
}
