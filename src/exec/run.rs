//! Running one draw: each stage is cut into jobs for the threads, and each job into batches for the machine.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use pulp::Arch;

use super::JOB;
use super::assembly::{Assembly, INVOCATION_LIMIT};
use super::cache::Cache;
use super::executable::Executable;
use super::feed::{BatchFeed, Numbering, PassedOn, Supply, geometry_supplies, vertex_supplies};
use super::lanes::BLOCK;
use super::lower::Flavor;
use super::machine::{Happening, Machine, Resources};
use super::parallel::in_order;
use super::tally::{Counter, Tally};
use crate::inputs::uniforms::memories;
use crate::model::{Counts, Draw, Stage, StageTable};
use crate::{Error, Result};

/// A batch is made smaller where its registers would take more than this.
const REGISTER_BYTES: usize = 32 << 20;

/// How the work is done. No setting changes any value.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Invocations per batch, where nothing is recorded.
    pub batch: u32,
    /// Leaves wider vector instructions unused.
    pub portable: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Tuning { batch: 1024, portable: false }
    }
}

/// What a draw did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    pub counts: Counts,
    pub output_hash: u64,
}

struct StagePlan<'d> {
    stage: Stage,
    invocations: u32,
    widest_batch: u32,
    supplies: Vec<Supply<'d>>,
    memories: Vec<Vec<u32>>,
}

/// A draw bound to its code.
pub struct Plan<'d> {
    pub draw: &'d Draw,
    pub executable: Arc<Executable>,
    assembly: Arc<Assembly>,
    stages: Vec<StagePlan<'d>>,
    tuning: Tuning,
    arch: Arch,
}

struct Workspace {
    machine: Machine,
    numbering: Numbering,
    states: Vec<[u32; BLOCK]>,
}

thread_local! {
    static WORKSPACE: RefCell<Workspace> =
        RefCell::new(Workspace { machine: Machine::new(), numbering: Numbering::default(), states: Vec::new() });
}

impl<'d> Plan<'d> {
    pub fn new(cache: &Cache, draw: &'d Draw, flavor: Flavor, tuning: Tuning) -> Result<Self> {
        let (executable, assembly) = (cache.executable(draw, flavor)?, cache.assembly(draw)?);
        let mut stages = Vec::new();
        for stage in Stage::EXECUTED.into_iter().filter(|_| executable.refusal(draw).is_none()) {
            let Some(module) = executable.compiled.module(stage) else { continue };
            let (each, supplies) = match module.geometry {
                None => (u64::from(assembly.vertices), vertex_supplies(module, draw, flavor.is_checked())),
                Some(layout) => (
                    u64::from(assembly.primitives) * u64::from(layout.instances),
                    geometry_supplies(module, &executable),
                ),
            };
            let invocations = each * u64::from(draw.instances);
            if invocations > INVOCATION_LIMIT {
                return Err(Error::input(format!(
                    "the draw has {invocations} {stage} invocations, over the limit of {INVOCATION_LIMIT}"
                )));
            }
            let fitting = REGISTER_BYTES / 4 / executable.stage(stage).code.wide_registers.max(1);
            let widest_batch = 1 << (fitting.clamp(BLOCK, JOB as usize) as u32).ilog2();
            let memories = memories(module, draw, flavor.is_checked());
            stages.push(StagePlan { stage, invocations: invocations as u32, widest_batch, supplies, memories });
        }
        let arch = if tuning.portable { Arch::Scalar } else { Arch::new() };
        Ok(Plan { draw, executable, assembly, stages, tuning, arch })
    }

    /// Runs every job through `work`, which must call [`Job::run`] once, and gives the results to `consume` in order.
    pub(crate) fn execute<T: Send>(
        &self,
        work: impl Fn(&mut Job<'_>) -> Result<T> + Sync,
        mut consume: impl FnMut(Stage, Range<u32>, T) -> Result<()> + Send,
    ) -> Result<Summary> {
        let mut counts = Counts::default();
        *(if self.stages.is_empty() { &mut counts.skipped_draws } else { &mut counts.draws }) = 1;
        let (mut hashes, mut passed) = ([0u64; 2], Vec::new());
        for stage in &self.stages {
            let mut passing = Vec::new();
            let run = |index: usize| {
                let mut job = self.job(stage, index as u32, &passed);
                Ok((work(&mut job)?, job.invocations, job.tally))
            };
            in_order(stage.invocations.div_ceil(JOB) as usize, run, |(result, invocations, tally)| {
                counts += tally.counts;
                counts.stopped_invocations += tally.stopped.len() as u64;
                hashes[stage.stage as usize] = hashes[stage.stage as usize].wrapping_add(tally.hash);
                passing.push(tally.passed);
                consume(stage.stage, invocations, result)
            })?;
            passed = passing;
            let invocations = if stage.stage == Stage::Vertex {
                &mut counts.vertex_invocations
            } else {
                &mut counts.geometry_invocations
            };
            *invocations = stage.invocations.into();
        }
        let shape =
            self.executable.tables.last().primitives.map_or(self.assembly.shape, |(_, output)| output.code().into());
        let digest =
            [hashes[0], hashes[1], counts.vertex_invocations, counts.geometry_invocations, shape].map(u64::to_le_bytes);
        Ok(Summary { counts, output_hash: xxhash_rust::xxh3::xxh3_64(digest.as_flattened()) })
    }

    /// Runs only the job that holds one invocation, after whichever vertex jobs it needs.
    pub(crate) fn execute_one<T>(
        &self,
        stage: Stage,
        invocation: u32,
        work: impl FnOnce(&mut Job<'_>) -> Result<T>,
    ) -> Result<T> {
        let plan = self.stages.get(stage as usize).filter(|plan| invocation < plan.invocations);
        let plan = plan.ok_or_else(|| Error::input(format!("the draw has no {stage} invocation {invocation}")))?;
        let (none, vertex) = (Vec::new(), &self.stages[0]);
        let mut passed = Vec::new();
        if let Some(table) = self.executable.tables.geometry.as_ref().filter(|_| stage == Stage::Geometry) {
            let (mut numbering, range) = (Numbering::default(), self.job(plan, invocation / JOB, &none).invocations);
            numbering.primitives(&self.assembly, table.instances, range.start, range.len() as u32);
            passed.resize(vertex.invocations.div_ceil(JOB) as usize, Vec::new());
            let needed: BTreeSet<u32> = numbering.sources(table.source_vertices()).map(|source| source / JOB).collect();
            for index in needed {
                let mut job = self.job(vertex, index, &none);
                job.run(self.tuning.batch, &mut |_, _| {});
                passed[index as usize] = job.tally.passed;
            }
        }
        work(&mut self.job(plan, invocation / JOB, &passed))
    }

    fn job<'j>(&'j self, stage: &'j StagePlan<'j>, index: u32, passed: &'j PassedOn) -> Job<'j> {
        let invocations = index * JOB..((index + 1) * JOB).min(stage.invocations);
        Job { plan: self, stage, passed, invocations, tally: Tally::default() }
    }

    /// Leaves out the stages after `last`.
    pub(crate) fn up_to(mut self, last: Stage) -> Self {
        self.stages.truncate(last as usize + 1);
        self
    }

    pub fn invocations(&self) -> u64 {
        self.stages.iter().map(|stage| u64::from(stage.invocations)).sum()
    }
}

/// Hears each event, with the invocations of its batch.
pub(crate) type Observer<'o> = dyn FnMut(&Happening<'_>, Range<u32>) + 'o;

/// Some neighbouring invocations of one stage.
pub(crate) struct Job<'j> {
    pub plan: &'j Plan<'j>,
    stage: &'j StagePlan<'j>,
    passed: &'j PassedOn,
    pub invocations: Range<u32>,
    tally: Tally,
}

impl<'j> Job<'j> {
    pub fn stage(&self) -> Stage {
        self.stage.stage
    }

    pub fn table(&self) -> &'j StageTable {
        self.plan.executable.tables.stage(self.stage.stage).expect("a job's stage is in the program")
    }

    pub fn batch(&self) -> u32 {
        self.plan.tuning.batch
    }

    pub fn widest_batch(&self) -> u32 {
        self.stage.widest_batch
    }

    /// After [`Self::run`], the sum of the hashes of the invocations' outputs.
    pub fn output_hash(&self) -> u64 {
        self.tally.hash
    }

    /// After [`Self::run`], the invocations that the step limit ended.
    pub fn stopped(&self) -> &[u32] {
        &self.tally.stopped
    }

    pub fn run(&mut self, batch: u32, observer: &mut Observer<'_>) {
        let mut tally = Tally::default();
        if self.stage() == Stage::Vertex {
            tally.passed = vec![0; self.plan.executable.passed.len() * self.invocations.len()];
        }
        self.batches(self.invocations.clone(), batch, Some(&mut tally), observer);
        self.tally = tally;
    }

    /// Runs some of the job's invocations once more, as one batch.
    pub fn run_again(&self, invocations: Range<u32>, observer: &mut Observer<'_>) {
        self.batches(invocations, JOB, None, observer);
    }

    fn batches(&self, invocations: Range<u32>, batch: u32, mut tally: Option<&mut Tally>, observer: &mut Observer<'_>) {
        let Plan { draw, executable, assembly, arch, .. } = self.plan;
        let (code, table) = (&executable.stage(self.stage()).code, self.table());
        let resources = Resources { memories: &self.stage.memories, textures: &draw.textures };
        let (batch, output_words) =
            (batch.clamp(1, self.widest_batch().min(invocations.len() as u32)), table.words(&table.outputs));
        WORKSPACE.with_borrow_mut(|Workspace { machine, numbering, states }| {
            machine.load(code, resources, batch as usize, *arch);
            for first in invocations.clone().step_by(batch as usize) {
                let count = batch.min(invocations.end - first);
                match self.stage() {
                    Stage::Vertex => numbering.vertices(assembly, first, count),
                    _ => numbering.primitives(assembly, table.instances, first, count),
                }
                let passed = executable.passed.as_slice();
                let feed = BatchFeed {
                    draw,
                    supplies: &self.stage.supplies,
                    numbering,
                    passed: self.passed,
                    columns: passed.len(),
                };
                let offset = (first - invocations.start) as usize;
                let mut counter = tally.as_deref_mut().map(|tally| Counter {
                    tally,
                    table,
                    output_words,
                    passed,
                    first,
                    offset,
                    count: count as usize,
                    states,
                });
                counter.iter_mut().for_each(Counter::start);
                machine.run(code, resources, count as usize, &feed, &mut |event| {
                    counter.iter_mut().for_each(|counter| counter.observe(event));
                    observer(event, first..first + count);
                });
                counter.into_iter().for_each(|counter| counter.finish(*arch));
            }
        });
    }
}
