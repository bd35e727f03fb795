//! A program made ready to run.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::code::{Code, Step};
use super::ir::Origin;
use super::lower::{Flavor, Lowered, lower};
use super::shadow::{Muted, instrument};
use crate::Result;
use crate::glsl::link::Linkage;
use crate::glsl::tree::Module;
use crate::glsl::{Compiled, Diagnostic, Rejection};
use crate::model::{Draw, PerStage, Primitive, Stage, StageTable, Tables};
use crate::stage::Refusal;

pub(crate) struct StageCode {
    pub code: Code,
    pub origins: Vec<Origin>,
    pub costs: Vec<u32>,
}

pub struct Executable {
    pub compiled: Arc<Compiled>,
    pub tables: Arc<Tables>,
    pub(crate) flavor: Flavor,
    pub(crate) step_limit: u32,
    stages: PerStage<StageCode>,
    /// For each stage but the first.
    handovers: PerStage<Handover>,
}

/// Where one word of a stage's inputs comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    /// Of the primitive.
    pub corner: usize,
    /// A place in [`Handover::passed`].
    pub column: usize,
}

/// How a stage gets its inputs from the one before.
pub(crate) struct Handover {
    /// The words of the earlier stage's outputs that are kept for it.
    pub passed: Vec<usize>,
    /// For each word of its inputs. `None` for a word that no output feeds.
    pub routes: Vec<Option<Route>>,
}

impl Handover {
    fn new(producer: &StageTable, consumer: &Module, linkage: &Linkage) -> Self {
        let corners = consumer.takes().map_or(1, Primitive::vertices);
        let mut passed = Vec::new();
        let mut columns: FxHashMap<usize, usize> = FxHashMap::default();
        let mut routes = Vec::new();
        for (id, input) in consumer.inputs() {
            let words_per_corner = (input.ty.words() / corners).max(1);
            let route = |word: usize| {
                let (output, offset) = linkage.sources.get(&(id, word % words_per_corner))?;
                let port = producer.outputs.iter().find(|port| port.variable == *output)?;
                let source = port.offset as usize + offset;
                // Every corner reads the same output words, and each of those is kept once.
                let column = *columns.entry(source).or_insert_with(|| {
                    passed.push(source);
                    passed.len() - 1
                });
                Some(Route { corner: word / words_per_corner, column })
            };
            routes.extend((0..input.ty.words()).map(route));
        }
        Handover { passed, routes }
    }

    /// The corner, and the word of that corner's outputs, behind a word of the inputs.
    pub fn source_of(&self, input_word: usize) -> Option<(usize, usize)> {
        let route = (*self.routes.get(input_word)?)?;
        Some((route.corner, self.passed[route.column]))
    }
}

pub(crate) fn build_stage(
    module: &Module,
    subroutines: &[&str],
    flavor: Flavor,
    step_limit: u32,
) -> Result<(StageCode, StageTable), Diagnostic> {
    let Lowered { ir, table, costs } = lower(module, subroutines, flavor, step_limit)?;
    let (ir, origins) = match flavor {
        Flavor::Checked(channels, Muted(muted)) => {
            instrument(ir, channels, muted.get(module.stage).copied().unwrap_or(0))
        }
        _ => (ir, Vec::new()),
    };
    Ok((StageCode { code: Code::new(ir), origins, costs }, table))
}

impl Executable {
    pub(crate) fn new(compiled: Arc<Compiled>, flavor: Flavor, step_limit: u32) -> Result<Self> {
        let mut stages = PerStage::default();
        let mut tables: PerStage<StageTable> = PerStage::default();
        let mut handovers = PerStage::default();
        for module in compiled.modules().filter(|module| module.stage.is_executed()) {
            let stage = module.stage;
            let (code, table) =
                build_stage(module, &compiled.subroutine_names(), flavor, step_limit).map_err(
                    |error| Rejection {
                        program: compiled.program.clone(),
                        diagnostics: vec![error],
                    },
                )?;
            if let (Some(before), Some((_, linkage))) =
                (tables.before(stage), compiled.linked(stage))
            {
                handovers.insert(stage, Handover::new(&tables[before], module, linkage));
            }
            stages.insert(stage, code);
            tables.insert(stage, table);
        }
        let tables = Arc::new(Tables::new(tables).expect("a compiled program has its first stage"));
        Ok(Executable { compiled, tables, flavor, step_limit, stages, handovers })
    }

    pub(crate) fn stage(&self, stage: Stage) -> &StageCode {
        &self.stages[stage]
    }

    /// How a stage is fed by the one before, if there is one.
    pub(crate) fn handover(&self, stage: Stage) -> Option<&Handover> {
        self.handovers.get(stage)
    }

    /// The words of a stage's outputs that are kept for the next.
    pub(crate) fn passed_on(&self, stage: Stage) -> &[usize] {
        self.handovers.after(stage).map_or(&[], |next| &self.handovers[next].passed)
    }

    /// Those of them that the next stage's code still reads, once what it ignores is removed.
    pub(crate) fn words_read_later(&self, stage: Stage) -> Vec<usize> {
        let Some(next) = self.handovers.after(stage) else { return Vec::new() };
        // The numbers of the source invocations come before the inputs.
        let header = self.tables[next].source_vertices();
        let mut words = Vec::new();
        for step in &self.stages[next].code.body {
            if let Step::Input { word, .. } = step
                && let Some(input_word) = (*word as usize).checked_sub(header)
                && let Some((_, output_word)) = self.handovers[next].source_of(input_word)
            {
                words.push(output_word);
            }
        }
        words.sort_unstable();
        words.dedup();
        words
    }

    /// Why GL would refuse the draw, if it would.
    pub fn refusal(&self, draw: &Draw) -> Option<Refusal> {
        self.tables.values().find_map(|table| crate::stage::refusal(table, draw))
    }
}
