//! A GLSL expression over recorded variables, evaluated for whole chunks of invocations by the
//! executor's own machine.

mod formula;
mod sweep;

use std::sync::Arc;

use super::moment::{is_global, is_in_scope};
use super::{Moment, Visible, uniforms_of};
use crate::exec::Unknown;
use crate::glsl::lexer::{TokenKind, tokenize};
use crate::model::{
    Chunk, Number, Program, Role, Scalar, Site, SiteKind, Span, Stage, StageTable, Tables, Type,
    Value, VariableId, VariableInfo,
};
use crate::recording::DrawView;
use crate::trace::Part;
use crate::{Error, Result};
use formula::Formula;

/// At which moments of an invocation an expression is looked at.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum When {
    /// At each `EmitVertex`, when one of its variables goes out of scope, and at the end.
    #[default]
    Settled,
    /// After each assignment to one of its variables.
    Always,
    /// After each step on a line, of any file or of one whose name ends so.
    Line { file: Option<String>, line: u32 },
}

impl When {
    pub(super) fn includes(&self, program: &Program, span: Span) -> bool {
        matches!(self, When::Line { file, line } if program.line(span) == *line && file.as_ref().is_none_or(|file| program.file(span).name.ends_with(file)))
    }
}

/// Where one of the expression's variables gets its values.
#[derive(Clone, Debug)]
enum Source {
    Uniform(Value),
    /// Variables of one name and type. Whichever came into being last counts.
    Variables(Vec<VariableId>),
}

impl Source {
    fn unknown_words(&self, table: &StageTable, unknown: &Unknown) -> Vec<bool> {
        match self {
            Source::Uniform(value) => unknown_words(value).collect(),
            Source::Variables(ids) => {
                let each = ids.iter().map(|&id| unknown.of_variable(table, id));
                each.reduce(|a, b| a.into_iter().zip(b).map(|(a, b)| a || b).collect())
                    .unwrap_or_default()
            }
        }
    }
}

fn unknown_words(value: &Value) -> impl Iterator<Item = bool> {
    (0..value.words().len()).map(|word| value.is_word_unknown(word))
}

pub struct Expression {
    formula: Formula,
    /// One for each of the formula's inputs.
    sources: Vec<Source>,
    when: When,
    /// For each site, whether it is on the wanted line.
    on_line: Vec<bool>,
    tables: Arc<Tables>,
    stage: Stage,
    /// The words of the formula's inputs, and of its result, that are unknown at any time.
    unknown_inputs: Vec<bool>,
    unknown: Vec<bool>,
}

/// An expression's last value in each invocation of a chunk, and its value at each emitted vertex.
pub struct Samples {
    pub first: u32,
    pub ty: Type,
    /// The first word and the kind of each.
    components: Vec<(usize, Scalar)>,
    words: Vec<u32>,
    is_present: Vec<bool>,
    /// Lane, and where the value is in `words`.
    emits: Vec<(u32, Option<usize>)>,
    unknown: Vec<bool>,
}

impl Samples {
    pub fn words(&self, invocation: u32) -> Option<&[u32]> {
        let lane = invocation.checked_sub(self.first)? as usize;
        let width = self.ty.words();
        self.is_present.get(lane)?.then(|| &self.words[lane * width..][..width])
    }

    /// The value when the invocation emitted its vertex number `emitted` or, failing that, its
    /// last.
    pub fn words_at(&self, invocation: u32, emitted: u32) -> Option<&[u32]> {
        let lane = invocation.checked_sub(self.first)?;
        let found = self
            .emits
            .get(self.emits.partition_point(|(own, _)| *own < lane) + emitted as usize)
            .filter(|(own, _)| *own == lane);
        found
            .and_then(|(_, start)| Some(&self.words[(*start)?..][..self.ty.words()]))
            .or_else(|| self.words(invocation))
    }

    fn value_of(&self, words: &[u32]) -> Value {
        Value::new(self.ty.clone(), words.to_vec()).with_unknown(&self.unknown)
    }

    pub fn value(&self, invocation: u32) -> Option<Value> {
        self.words(invocation).map(|words| self.value_of(words))
    }

    /// The value that has [`Self::words_at`].
    pub fn value_at(&self, invocation: u32, emitted: u32) -> Option<Value> {
        self.words_at(invocation, emitted).map(|words| self.value_of(words))
    }

    /// One component of [`Self::words_at`], unless it is unknown.
    pub fn number_at(&self, invocation: u32, emitted: u32, component: usize) -> Option<f64> {
        let (word, scalar) = *self.components.get(component)?;
        if self.unknown.get(word) == Some(&true) {
            return None;
        }
        Some(Number::read(scalar, &self.words_at(invocation, emitted)?[word..]).to_f64())
    }

    pub fn invocations(&self) -> std::ops::Range<u32> {
        self.first..self.first + self.is_present.len() as u32
    }
}

/// Whether the trace holds values of the variable.
fn is_recorded(table: &StageTable, id: VariableId) -> bool {
    table.inputs.iter().chain(&table.outputs).any(|port| port.variable == id)
        || table
            .sites
            .iter()
            .any(|site| matches!(site.kind, SiteKind::Assign { variable, .. } if variable == id))
}

/// Of several variables with one name, those that are meant: the one in scope at the line, or else
/// the outermost ones, those of `main` first.
fn meant(
    mut namesakes: Vec<(VariableId, &VariableInfo)>,
    line: Option<Span>,
    main: Option<Span>,
) -> Vec<(VariableId, &VariableInfo)> {
    if let Some(line) = line {
        let visible = namesakes.into_iter().filter(|(_, variable)| is_in_scope(variable, line));
        return visible
            .max_by_key(|(_, variable)| (!is_global(variable), variable.scope.start))
            .into_iter()
            .collect();
    }
    let in_main = |variable: &VariableInfo| {
        main.is_some_and(|main| {
            variable.scope.file == main.file
                && (main.start..main.end).contains(&variable.scope.start)
        })
    };
    let outer: Vec<(VariableId, &VariableInfo)> =
        namesakes.iter().copied().filter(|(_, variable)| !is_global(variable)).collect();
    namesakes.retain(|(id, inner)| {
        is_global(inner)
            || !outer.iter().any(|(other, outer)| {
                other != id && outer.scope != inner.scope && is_in_scope(outer, inner.scope)
            })
    });
    let rank = |variable: &VariableInfo| (!in_main(variable), !is_global(variable));
    namesakes.sort_by_key(|(_, variable)| rank(variable));
    let best = namesakes.first().map(|(_, variable)| (rank(variable), variable.ty.clone()));
    namesakes.retain(|(_, variable)| Some((rank(variable), variable.ty.clone())) == best);
    namesakes
}

impl Expression {
    pub fn new(view: &DrawView<'_>, stage: Stage, text: &str, when: When) -> Result<Self> {
        let table = view.table(stage)?;
        let is_on_line =
            |site: &Site| when.includes(&view.program, site.span) && site.kind != SiteKind::Leave;
        // A call comes before its line has done anything, so it counts only where the line has
        // nothing else.
        let is_call = |site: &Site| matches!(site.kind, SiteKind::Call { .. });
        let has_only_calls = table.sites.iter().filter(|site| is_on_line(site)).all(is_call);
        let on_line: Vec<bool> = table
            .sites
            .iter()
            .map(|site| is_on_line(site) && is_call(site) == has_only_calls)
            .collect();
        let line = table
            .sites
            .iter()
            .zip(&on_line)
            .filter(|(_, on)| **on)
            .map(|(site, _)| site.span)
            .max();
        if let (When::Line { line: number, .. }, None) = (&when, line) {
            return Err(Error::input(format!("no step is recorded on line {number}")));
        }
        let compiled = view.trace.cache().compiled(&view.program)?;
        let main = compiled
            .module(stage)
            .map(|module| module.function(module.main))
            .and_then(|main| Some(main.span.to(main.definition.as_ref()?.end)));
        let tokens = tokenize(text, 0).unwrap_or_default();
        let is_named =
            |name: &str| tokens.iter().any(|token| token.kind == TokenKind::Name && token.is(name));
        let mut candidates: Vec<(&str, Type, Source)> = Vec::new();
        for variable in &table.variables {
            if candidates.iter().all(|(name, ..)| *name != variable.name)
                && (is_named(&variable.name) || table.variables.len() < 500)
            {
                let namesakes = VariableId::all()
                    .zip(&table.variables)
                    .filter(|(id, other)| other.name == variable.name && is_recorded(table, *id));
                let chosen = meant(namesakes.collect(), line, main);
                candidates.extend(chosen.first().map(|(_, first)| {
                    (
                        &*first.name,
                        first.ty.clone(),
                        Source::Variables(chosen.iter().map(|(id, _)| *id).collect()),
                    )
                }));
            }
        }
        let names_uniform = table
            .variables
            .iter()
            .any(|variable| variable.role == Role::Uniform && is_named(&variable.name));
        let uniforms = if names_uniform { uniforms_of(view, stage)? } else { Vec::new() };
        for Visible { name, value, .. } in &uniforms {
            if candidates.iter().all(|(known, ..)| known != name) {
                candidates.push((name, value.ty().clone(), Source::Uniform(value.clone())));
            }
        }
        let formula = Formula::new(
            text,
            &candidates.iter().map(|(name, ty, _)| (*name, ty)).collect::<Vec<_>>(),
        )?;
        let sources: Vec<Source> =
            formula.inputs.iter().map(|input| candidates[input.candidate].2.clone()).collect();
        let mut unknown_inputs = Vec::new();
        if let Some(unknown) = view.unknown()?.get(stage) {
            unknown_inputs
                .extend(sources.iter().flat_map(|source| source.unknown_words(table, unknown)));
        }
        let unknown = formula.unknown(unknown_inputs.clone());
        Ok(Expression {
            formula,
            sources,
            when,
            on_line,
            tables: view.tables.clone(),
            stage,
            unknown_inputs,
            unknown,
        })
    }

    /// False if it may rest on something that the captured program's driver had dropped.
    pub fn is_known(&self) -> bool {
        !self.unknown.contains(&true)
    }

    pub fn ty(&self) -> &Type {
        &self.formula.ty
    }

    fn table(&self) -> &StageTable {
        &self.tables[self.stage]
    }

    /// How much of a chunk it needs.
    pub fn part(&self) -> Part {
        let is_port = |source: &Source| match source {
            Source::Variables(ids) => ids
                .iter()
                .all(|&id| matches!(self.table().variables[id].role, Role::Input | Role::Output)),
            Source::Uniform(_) => true,
        };
        if self.when == When::Settled && self.sources.iter().all(is_port) {
            Part::Interface
        } else {
            Part::Everything
        }
    }

    pub fn sample(&self, chunk: &Chunk) -> Samples {
        let count = chunk.count as usize;
        let width = self.ty().words();
        let mut samples = Samples {
            first: chunk.first,
            ty: self.ty().clone(),
            components: self.ty().components(),
            words: vec![0; count * width],
            is_present: vec![false; count],
            emits: Vec::new(),
            unknown: self.unknown.clone(),
        };
        self.sweep(chunk, &mut |reading| {
            for &lane in reading.lanes {
                samples.is_present[lane as usize] = true;
                for (word, column) in reading.result.iter().enumerate() {
                    samples.words[lane as usize * width + word] = column[lane as usize];
                }
            }
            for lane in reading.emitting.iter().flat_map(|lanes| lanes.iter()) {
                let start = samples.is_present[lane as usize].then_some(samples.words.len());
                samples
                    .words
                    .extend_from_within(lane as usize * width..(lane as usize + 1) * width);
                samples.emits.push((lane, start));
            }
        });
        samples.emits.sort_by_key(|(lane, _)| *lane);
        samples
    }
}

impl Moment<'_> {
    /// The value of a watch expression.
    pub fn evaluate(&self, text: &str, uniforms: &[Visible]) -> Result<Value> {
        let mut visible = self.in_scope();
        visible.extend(
            uniforms
                .iter()
                .filter(|uniform| visible.iter().all(|inner| inner.name != uniform.name))
                .cloned()
                .collect::<Vec<_>>(),
        );
        let formula = Formula::new(
            text,
            &visible
                .iter()
                .map(|variable| (&*variable.name, variable.value.ty()))
                .collect::<Vec<_>>(),
        )?;
        if let Some(unwritten) = formula
            .inputs
            .iter()
            .map(|input| &visible[input.candidate])
            .find(|variable| variable.role != Role::Uniform && variable.is_unwritten())
        {
            return Err(Error::input(format!("`{}` has no value yet", unwritten.name)));
        }
        let columns: Vec<Vec<u32>> = formula
            .inputs
            .iter()
            .flat_map(|input| visible[input.candidate].value.words())
            .map(|&word| vec![word])
            .collect();
        let mut result = Vec::new();
        formula.evaluate(&columns, 1, &mut result);
        let unknown =
            formula.inputs.iter().flat_map(|input| unknown_words(&visible[input.candidate].value));
        let value = Value::new(formula.ty.clone(), result.iter().map(|column| column[0]).collect());
        Ok(value.with_unknown(&formula.unknown(unknown.collect())))
    }
}
