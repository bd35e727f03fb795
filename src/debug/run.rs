//! One invocation, read and ready for questions about any of its steps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::SourceLine;
use super::lines::{Pass, passes_by_line};
use crate::Result;
use crate::analysis::{Moment, Visible, call_stack, uniforms_of};
use crate::model::{PerStage, Program, Stage, StageTable, Tables, Value};
use crate::recording::{DrawView, Invocation, Step, StepKind, Where};

pub struct Run {
    pub invocation: Invocation,
    pub program: Arc<Program>,
    /// For every stage, also those that are not executed.
    pub uniforms: PerStage<Vec<Visible>>,
    tables: Arc<Tables>,
    /// By the number of the file and the line.
    passes: BTreeMap<(u32, u32), Vec<Pass>>,
}

impl Run {
    pub fn read(view: &DrawView<'_>, stage: Stage, invocation: u32) -> Result<Self> {
        let invocation = view.invocation(stage, invocation)?;
        // A program that this version cannot compile still has its recorded values.
        let uniforms =
            Stage::ALL.iter().map(|&stage| (stage, uniforms_of(view, stage).unwrap_or_default()));
        Ok(Run {
            passes: passes_by_line(&invocation.steps),
            invocation,
            program: view.program.clone(),
            uniforms: uniforms.collect(),
            tables: view.tables.clone(),
        })
    }

    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    pub fn table(&self) -> &StageTable {
        &self.tables[self.invocation.at.stage]
    }

    /// The invocations that it reads or, in the first stage, those that read it. `view` is its
    /// draw.
    pub fn related(&self, view: &DrawView<'_>) -> Result<Vec<Where>> {
        let at = self.invocation.at;
        let related = match self.tables.before(at.stage) {
            Some(before) => Some((before, self.invocation.sources.clone())),
            None => view.readers(at.stage, at.invocation)?,
        };
        let Some((stage, invocations)) = related else { return Ok(Vec::new()) };
        Ok(invocations.into_iter().map(|invocation| view.at(stage, invocation)).collect())
    }

    pub fn moment(&self, step: Option<usize>) -> Moment<'_> {
        Moment { invocation: &self.invocation, table: self.table(), step }
    }

    /// The variables that code can name after a step, innermost first. Uniforms are left out.
    pub fn in_scope(&self, step: Option<usize>) -> Vec<Visible> {
        self.moment(step).in_scope()
    }

    /// A GLSL expression over those variables and the uniforms.
    pub fn evaluate(&self, step: Option<usize>, expression: &str) -> Result<Value> {
        self.moment(step).evaluate(expression, &self.uniforms[self.invocation.at.stage])
    }

    /// The steps of the calls that are under way, outermost first.
    pub fn call_stack(&self, step: Option<usize>) -> Vec<usize> {
        step.map(|step| call_stack(&self.invocation, step)).unwrap_or_default()
    }

    /// The number of the file that holds a step, or else of the stage's own.
    pub fn file_of(&self, step: Option<usize>) -> u32 {
        if let Some(step) = step.and_then(|step| self.invocation.steps.get(step)) {
            return step.span.file;
        }
        let own = self.program.units.iter().rfind(|unit| unit.stage == self.invocation.at.stage);
        own.map_or(0, |unit| unit.file)
    }

    /// The times that a line of the file with this number ran.
    pub fn passes(&self, file: u32, line: u32) -> &[Pass] {
        self.passes.get(&(file, line)).map_or(&[], Vec::as_slice)
    }

    /// The lines of a file on which some invocation of the stage could take a step.
    pub fn lines_with_steps(&self, file: u32) -> BTreeSet<u32> {
        let sites = self
            .table()
            .sites
            .iter()
            .filter(|site| site.span.file == file && StepKind::of(&site.kind).is_some());
        sites.map(|site| self.program.line(site.span)).collect()
    }

    /// The step to show for a line: one that went wrong there, or else the end of its first pass.
    pub fn step_on(&self, line: &SourceLine) -> Option<usize> {
        let steps = &self.invocation.steps;
        let is_suspect = |step: &Step| {
            step.has_nan() || matches!(step.kind, StepKind::DroppedEmit | StepKind::Stop)
        };
        if let Some(suspect) = steps.iter().position(|step| line.holds(step) && is_suspect(step)) {
            return Some(suspect);
        }
        let first = steps.iter().find(|step| line.holds(step))?;
        self.passes(first.span.file, first.line).first()?.last().copied()
    }
}
