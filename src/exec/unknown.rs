//! Which of a draw's values are unknown, because they may rest on something that the captured
//! program's driver had dropped.

use super::dependence::{Dependence, Reached, Seeds};
use super::executable::Executable;
use crate::Result;
use crate::glsl::tree::{Module, Variable};
use crate::glsl::usage::words_named;
use crate::glsl::{Compiled, Rejection};
use crate::inputs::uniforms::dropped_words;
use crate::model::{Dropped, PerStage, Role, Site, SiteKind, Stage, StageTable, VariableId};

/// Of one stage. Each list has a flag for each word, or is empty where all are known.
#[derive(Debug, Default)]
pub struct Unknown(Reached);

impl Unknown {
    /// With the words of the event's header first.
    pub fn at(&self, site: &Site) -> &[bool] {
        self.0.sites.get(site).map_or(&[], Vec::as_slice)
    }

    /// Without them.
    pub fn values_at(&self, table: &StageTable, site: &Site) -> &[bool] {
        self.at(site).get(table.header_words(site)..).unwrap_or_default()
    }

    pub fn outputs(&self) -> &[bool] {
        &self.0.outputs
    }

    pub fn inputs(&self, table: &StageTable) -> &[bool] {
        let site = table.sites.iter().find(|site| site.kind == SiteKind::Inputs);
        site.map_or(&[], |site| self.values_at(table, site))
    }

    pub fn is_output(&self, word: usize) -> bool {
        self.outputs().get(word) == Some(&true)
    }

    pub fn has_branch(&self) -> bool {
        self.0.sites.keys().any(|site| matches!(site.kind, SiteKind::Branch(_)))
    }

    /// The words of a variable that are unknown at any time.
    pub fn of_variable(&self, table: &StageTable, id: VariableId) -> Vec<bool> {
        let mut flags = vec![false; table.variables[id].ty.words()];
        if let Some(port) = table.inputs.iter().find(|port| port.variable == id) {
            for (flag, own) in
                flags.iter_mut().zip(self.inputs(table).iter().skip(port.offset as usize))
            {
                *flag = *own;
            }
        }
        for (site, own) in &self.0.sites {
            match &site.kind {
                SiteKind::Assign { variable, .. } if *variable != id => {}
                SiteKind::Assign { .. } if table.header_words(site) > 0 => flags.fill(true),
                SiteKind::Assign { path, .. } => {
                    let (_, words) = table.resolve(id, path, &[]);
                    for (word, own) in words.unwrap_or_default().into_iter().zip(own) {
                        flags[word] |= own;
                    }
                }
                _ => {}
            }
        }
        flags
    }
}

/// Every stage of a program, ready to be followed from the first to the last.
pub struct Pipeline<'p> {
    executable: &'p Executable,
    stages: Vec<(&'p Module, Dependence)>,
}

impl<'p> Pipeline<'p> {
    pub fn new(executable: &'p Executable) -> Result<Self> {
        let compiled: &Compiled = &executable.compiled;
        let mut stages = Vec::new();
        for module in compiled.modules().filter(|module| module.stage.is_executed()) {
            let dependence = Dependence::new(module, &compiled.subroutine_names());
            let rejected =
                |error| Rejection { program: compiled.program.clone(), diagnostics: vec![error] };
            stages.push((module, dependence.map_err(rejected)?));
        }
        Ok(Pipeline { executable, stages })
    }

    /// `flags_of` gives the seeds among the words of a uniform or an attribute, if it has any.
    fn follow(
        &self,
        flags_of: &dyn Fn(&Variable) -> Option<Vec<bool>>,
        safely_indexed: &[(Stage, VariableId)],
    ) -> Vec<Reached> {
        let mut all: Vec<Reached> = Vec::new();
        for (module, dependence) in &self.stages {
            let uniforms = module.with_role(Role::Uniform);
            let own_safe = safely_indexed.iter().filter(|(stage, _)| *stage == module.stage);
            let mut seeds = Seeds {
                uniforms: uniforms
                    .filter_map(|(id, uniform)| Some((id, flags_of(uniform)?)))
                    .collect(),
                inputs: Vec::new(),
                safely_indexed: own_safe.map(|(_, id)| *id).collect(),
            };
            if let (Some(handover), Some(before)) =
                (self.executable.handover(module.stage), all.last())
            {
                let is_reached = |word: usize| {
                    handover.source_of(word).is_some_and(|(_, own)| before.outputs[own])
                };
                seeds.inputs = (0..handover.routes.len()).map(is_reached).collect();
            } else {
                for (_, input) in module.inputs() {
                    seeds.inputs.extend(flags_of(input).unwrap_or(vec![false; input.ty.words()]));
                }
            }
            all.push(dependence.follow(module, &seeds));
        }
        all
    }

    /// For each word of the last stage's outputs, whether it is one of `wanted`'s.
    fn output_words(&self, wanted: impl Fn(VariableId, &Variable, usize) -> bool) -> Vec<bool> {
        let outputs = self.executable.compiled.last().outputs();
        let wanted = &wanted;
        outputs
            .flat_map(|(id, own)| (0..own.ty.words()).map(move |word| wanted(id, own, word)))
            .collect()
    }

    /// Whether some words of the uniforms of one name may reach the position that is drawn.
    pub fn reaches_position(&self, name: &str, words: std::ops::Range<usize>) -> bool {
        let flags_of = |variable: &Variable| {
            (variable.name == name)
                .then(|| (0..variable.ty.words()).map(|word| words.contains(&word)).collect())
        };
        let position = self.output_words(|_, output, _| output.name == "gl_Position");
        self.follow(&flags_of, &[]).last().is_some_and(|last| overlap(&last.outputs, &position))
    }

    /// A driver keeps the first elements of an array that a loop never leaves. Where a read at a
    /// varying index goes on to be drawn, that must be such a loop.
    fn safely_indexed(&self, dropped: &Dropped) -> Vec<(Stage, VariableId)> {
        let fragment = self.executable.compiled.linked(Stage::Fragment);
        let read: Vec<_> = fragment.map_or(Vec::new(), |(fragment, linkage)| {
            let named = words_named(fragment, Role::Input);
            named.iter().filter_map(|word| linkage.sources.get(word).copied()).collect()
        });
        let drawn =
            self.output_words(|id, output, word| output.is_builtin() || read.contains(&(id, word)));
        let mut safe = Vec::new();
        for (module, _) in &self.stages {
            for (id, uniform) in module.with_role(Role::Uniform) {
                if flags_in(dropped, uniform).is_none_or(|flags| !flags.contains(&false)) {
                    continue;
                }
                let only =
                    |own: &Variable| flags_in(dropped, own).filter(|_| std::ptr::eq(own, uniform));
                let is_drawn = |safe: &[(Stage, VariableId)]| {
                    self.follow(&only, safe)
                        .last()
                        .is_some_and(|last| overlap(&last.outputs, &drawn))
                };
                if is_drawn(&[]) && !is_drawn(&[(module.stage, id)]) {
                    safe.push((module.stage, id));
                }
            }
        }
        safe
    }

    pub fn unknown(&self, dropped: &Dropped) -> PerStage<Unknown> {
        let safe = if dropped.is_harmless { self.safely_indexed(dropped) } else { Vec::new() };
        let mut all = self.follow(&|variable| flags_in(dropped, variable), &safe);
        if let (Some(last), Some((_, dependence)), true) =
            (all.last_mut(), self.stages.last(), dropped.is_harmless)
        {
            // The driver has proved that the position does not rest on them, if only since x * 0 is
            // 0.
            let position = self.output_words(|_, output, _| output.name == "gl_Position");
            let clear = |flags: &mut [bool]| {
                for (flag, is_position) in flags.iter_mut().zip(&position) {
                    *flag &= !is_position;
                }
            };
            clear(&mut last.outputs);
            for (site, flags) in &mut last.sites {
                if matches!(site.kind, SiteKind::Outputs | SiteKind::Emit { .. }) {
                    clear(&mut flags[dependence.table().header_words(site)..]);
                }
            }
        }
        self.stages
            .iter()
            .map(|(module, _)| module.stage)
            .zip(all.into_iter().map(Unknown))
            .collect()
    }
}

fn overlap(a: &[bool], b: &[bool]) -> bool {
    a.iter().zip(b).any(|(a, b)| *a && *b)
}

fn flags_in(dropped: &Dropped, variable: &Variable) -> Option<Vec<bool>> {
    let mut flags: Option<Vec<bool>> = None;
    for word in dropped_words(variable, dropped) {
        flags.get_or_insert_with(|| vec![false; variable.ty.words()])[word] = true;
    }
    flags
}
