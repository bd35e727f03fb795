//! An invocation at one of its steps: the variables in scope, what they hold, and the calls under
//! way.

use crate::Result;
use crate::glsl::Compiled;
use crate::inputs::uniforms::{SET, UNKNOWN, memory};
use crate::model::{Draw, Role, Span, Stage, StageTable, Value, VariableId, VariableInfo};
use crate::recording::{DrawView, Invocation, StepKind};

/// A variable as it stands.
#[derive(Clone, Debug, PartialEq)]
pub struct Visible {
    pub name: String,
    pub role: Role,
    /// Words that nothing has written are zero.
    pub value: Value,
    pub is_written: Vec<bool>,
}

impl Visible {
    pub fn is_unwritten(&self) -> bool {
        !self.is_written.contains(&true)
    }
}

/// The uniforms that a stage uses. Those that the draw never set count as unwritten.
pub fn uniforms_of(view: &DrawView<'_>, stage: Stage) -> Result<Vec<Visible>> {
    Ok(uniforms_in(&*view.trace.cache().compiled(&view.program)?, view.draw()?, stage))
}

pub(crate) fn uniforms_in(compiled: &Compiled, draw: &Draw, stage: Stage) -> Vec<Visible> {
    let used = compiled
        .module(stage)
        .into_iter()
        .flat_map(|module| module.with_role(Role::Uniform))
        .filter(|(_, uniform)| uniform.used);
    let visible = used.map(|(_, uniform)| {
        let memory = memory(uniform, draw);
        let is_written =
            memory.status.iter().map(|&status| matches!(status, SET | UNKNOWN)).collect();
        Visible {
            name: uniform.name.clone(),
            role: Role::Uniform,
            value: memory.value(uniform),
            is_written,
        }
    });
    visible.collect()
}

/// The steps of the calls that are under way after `step`, outermost first.
pub fn call_stack(invocation: &Invocation, step: usize) -> Vec<usize> {
    let mut depth = invocation.steps.get(step).map_or(0, |step| step.depth);
    let callers = (0..step.min(invocation.steps.len())).rev().filter(|&at| {
        let is_caller =
            invocation.steps[at].kind == StepKind::Call && invocation.steps[at].depth < depth;
        depth -= u32::from(is_caller);
        is_caller
    });
    let mut callers: Vec<usize> = callers.collect();
    callers.reverse();
    callers
}

pub(super) fn is_global(variable: &VariableInfo) -> bool {
    !matches!(variable.role, Role::Local | Role::Parameter) && variable.scope.end == u32::MAX
}

pub(super) fn is_in_scope(variable: &VariableInfo, at: Span) -> bool {
    is_global(variable)
        || (variable.scope.file == at.file
            && (variable.scope.start..=variable.scope.end).contains(&at.start))
}

/// For each word of a variable, the step that wrote it last and the word's place in that step's
/// value.
pub(crate) type Writers = Vec<Option<(usize, usize)>>;

/// Just after one step, or at the end.
#[derive(Clone, Copy)]
pub struct Moment<'i> {
    pub invocation: &'i Invocation,
    pub table: &'i StageTable,
    /// `None` is the end.
    pub step: Option<usize>,
}

impl Moment<'_> {
    fn steps_done(&self) -> usize {
        self.step.map_or(usize::MAX, |step| step + 1).min(self.invocation.steps.len())
    }

    /// `None` if the variable has not come into being.
    pub(crate) fn writers(&self, id: VariableId) -> Option<Writers> {
        let variable = &self.table.variables[id];
        let mut writers: Option<Writers> = matches!(variable.role, Role::Output | Role::Global)
            .then(|| vec![None; variable.ty.words()]);
        let mut missing = variable.ty.words();
        for (at, step) in self.invocation.steps[..self.steps_done()].iter().enumerate().rev() {
            if let Some(target) = step.target.as_ref().filter(|target| target.variable == id) {
                let writers = writers.get_or_insert_with(|| vec![None; variable.ty.words()]);
                for (place, &word) in target.words.iter().enumerate() {
                    missing -= usize::from(writers[word].is_none());
                    writers[word].get_or_insert((at, place));
                }
            }
            if missing == 0 || step.declared.contains(&id) {
                return writers.or_else(|| Some(vec![None; variable.ty.words()]));
            }
        }
        writers
    }

    pub(crate) fn variable(&self, id: VariableId) -> Option<Visible> {
        let VariableInfo { name, ty, role, .. } = &self.table.variables[id];
        let (value, is_written) =
            match self.table.inputs.iter().position(|port| port.variable == id) {
                Some(index) => {
                    (self.invocation.inputs.get(index)?.value.clone(), vec![true; ty.words()])
                }
                None => {
                    let writers = self.writers(id)?;
                    let mut words = vec![0; writers.len()];
                    let mut unknown = vec![false; writers.len()];
                    for (word, writer) in writers.iter().enumerate() {
                        if let Some((step, place)) = *writer
                            && let Some(value) = &self.invocation.steps[step].value
                        {
                            words[word] = value.words()[place];
                            unknown[word] = value.is_word_unknown(place);
                        }
                    }
                    (
                        Value::new(ty.clone(), words).with_unknown(&unknown),
                        writers.iter().map(Option::is_some).collect(),
                    )
                }
            };
        Some(Visible { name: name.clone(), role: *role, value, is_written })
    }

    /// At the end, the place is that of the last step of `main` itself.
    fn place(&self) -> Option<Span> {
        let done = &self.invocation.steps[..self.steps_done()];
        done.iter().rev().find(|step| self.step.is_some() || step.depth == 0).map(|step| step.span)
    }

    /// The variables that code here can name, innermost first.
    pub fn in_scope(&self) -> Vec<Visible> {
        let is_listed = |id: VariableId, variable: &VariableInfo| match variable.role {
            Role::Uniform => false,
            Role::Output => self.table.outputs.iter().any(|port| port.variable == id),
            _ => {
                is_global(variable)
                    || self.place().is_some_and(|place| is_in_scope(variable, place))
            }
        };
        let mut listed: Vec<(VariableId, &VariableInfo)> = VariableId::all()
            .zip(&self.table.variables)
            .filter(|(id, variable)| is_listed(*id, variable))
            .collect();
        listed.sort_by_key(|(_, variable)| {
            (
                is_global(variable),
                std::cmp::Reverse(if is_global(variable) { 0 } else { variable.scope.start }),
            )
        });
        let mut visible: Vec<Visible> = Vec::new();
        for found in listed.into_iter().filter_map(|(id, _)| self.variable(id)) {
            if visible.iter().all(|inner| inner.name != found.name) {
                visible.push(found);
            }
        }
        visible
    }

    /// The variable that a name means: the one in scope, or else the one of that name that was
    /// assigned last.
    pub(crate) fn find(&self, name: &str) -> Option<VariableId> {
        let namesakes = || {
            VariableId::all()
                .zip(&self.table.variables)
                .filter(|(_, variable)| variable.name == name && variable.role != Role::Uniform)
        };
        let is_near = |variable: &VariableInfo| {
            is_global(variable) || self.place().is_some_and(|place| is_in_scope(variable, place))
        };
        let in_scope =
            namesakes().filter(|(id, variable)| is_near(variable) && self.variable(*id).is_some());
        let assigned = self.invocation.steps[..self.steps_done()]
            .iter()
            .rev()
            .filter_map(|step| Some(step.target.as_ref()?.variable));
        let innermost = in_scope
            .max_by_key(|(_, variable)| (!is_global(variable), variable.scope.start))
            .map(|(id, _)| id);
        innermost.or_else(|| assigned.into_iter().find(|&id| self.table.variables[id].name == name))
    }
}

impl Invocation {
    /// The last value that a variable, or a part of one such as `normal.y`, was given.
    ///
    /// It looks among the inputs, the outputs and the assignments of a whole variable or of just
    /// that part.
    pub fn value(&self, name: &str) -> Option<Value> {
        let part_of = |whole: &str, value: &Value| value.get(name.strip_prefix(whole)?);
        if let Some(found) = self
            .inputs
            .iter()
            .chain(&self.outputs)
            .find_map(|named| part_of(&named.name, &named.value))
        {
            return Some(found);
        }
        let assignments =
            || self.steps.iter().enumerate().filter(|(_, step)| step.kind == StepKind::Assign);
        let (at, step) = assignments().rfind(|(_, step)| {
            step.value.as_ref().and_then(|value| part_of(&step.variable, value)).is_some()
        })?;
        let target = step.target.as_ref()?;
        let first = step.value.as_ref()?;
        let mut words = first.words().to_vec();
        let mut unknown: Vec<bool> =
            (0..words.len()).map(|word| first.is_word_unknown(word)).collect();
        // Later assignments to parts of it count too.
        for (_, later) in assignments().filter(|(later, _)| *later > at) {
            let Some(changed) =
                later.target.as_ref().filter(|changed| changed.variable == target.variable)
            else {
                continue;
            };
            let Some(value) = &later.value else { continue };
            for (at, (word, &bits)) in changed.words.iter().zip(value.words()).enumerate() {
                if let Some(place) = target.words.iter().position(|own| own == word) {
                    words[place] = bits;
                    unknown[place] = value.is_word_unknown(at);
                }
            }
        }
        part_of(&step.variable, &Value::new(first.ty().clone(), words).with_unknown(&unknown))
    }
}
