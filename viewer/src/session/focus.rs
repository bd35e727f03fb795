//! The selected invocation, with everything that the panels show of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DMat4;
use vertrace::analysis::{Moment, Space, Visible, difference_in, uniforms_of};
use vertrace::model::{PerStage, Program, StageTable, Tables};
use vertrace::recording::DrawView;
use vertrace::{Difference, Invocation, Result, Stage, Trace, Where};

use crate::memo::Shared;
use crate::stepping;

/// One run's side of it.
pub struct Run {
    pub invocation: Invocation,
    pub program: Arc<Program>,
    tables: Arc<Tables>,
    /// By file and line, the times that the line ran, each as its steps.
    pub passes: BTreeMap<(u32, u32), Vec<Vec<usize>>>,
}

impl Run {
    fn read(view: &DrawView<'_>, at: Where) -> Result<Self> {
        let (invocation, mut lines) =
            (view.invocation(at.stage, at.invocation)?, BTreeMap::<(u32, u32), Vec<usize>>::new());
        invocation
            .steps
            .iter()
            .enumerate()
            .for_each(|(at, step)| lines.entry((step.span.file, step.line)).or_default().push(at));
        let passes = lines.into_iter().map(|(line, steps)| (line, stepping::passes(&invocation, steps))).collect();
        Ok(Run { invocation, program: view.program.clone(), tables: view.tables.clone(), passes })
    }

    pub fn table(&self) -> &StageTable {
        &self.tables[self.invocation.at.stage]
    }

    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    pub fn moment(&self, step: Option<usize>) -> Moment<'_> {
        Moment { invocation: &self.invocation, table: self.table(), step }
    }

    /// The file that holds a step, or else the stage's own.
    pub fn file_of(&self, step: Option<usize>) -> u32 {
        let own =
            self.program.units.iter().rfind(|unit| unit.stage == self.invocation.at.stage).map_or(0, |unit| unit.file);
        step.and_then(|step| self.invocation.steps.get(step)).map_or(own, |step| step.span.file)
    }
}

pub struct Focus {
    pub trace: Shared<Trace>,
    pub run: Run,
    /// The same invocation of the run that this one is compared with, and where the two part.
    pub other: Option<Run>,
    pub difference: Option<Difference>,
    pub uniforms: PerStage<Vec<Visible>>,
    /// The invocations that it reads or, in the first stage, those that read it.
    pub related: Vec<Where>,
    pub clip_from_input: DMat4,
}

impl Focus {
    pub fn read((trace, against): &super::Pair, at: Where, partner: Option<u32>) -> Result<Self> {
        let view = trace.view(at.frame, at.draw)?;
        let run = Run::read(&view, at)?;
        let partner = against.as_ref().zip(partner).and_then(|(against, draw)| against.view(at.frame, draw).ok());
        let other = partner.as_ref().and_then(|view| Run::read(view, at).ok());
        let related = match view.tables.before(at.stage) {
            Some(before) => Some((before, run.invocation.sources.clone())),
            None => view.readers(at.stage, at.invocation)?,
        };
        let related = related
            .into_iter()
            .flat_map(|(stage, numbers)| {
                numbers.into_iter().map(move |number| Where::new(at.frame, at.draw, stage, number))
            })
            .collect();
        // A program that this version cannot compile still has its recorded values.
        let uniforms = Stage::ALL.iter().map(|&stage| (stage, uniforms_of(&view, stage).unwrap_or_default())).collect();
        let clip_from_input = Space::clip_from_input(&view, at.stage).unwrap_or_default();
        let difference = partner
            .filter(|_| other.is_some())
            .map(|partner| difference_in(&[partner, view], at.stage, at.invocation))
            .transpose()?
            .flatten();
        Ok(Focus { trace: trace.clone(), run, other, difference, uniforms, related, clip_from_input })
    }
}
