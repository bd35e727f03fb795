//! Running one draw: each stage is cut into jobs for the threads, and each job into batches for the
//! machine.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use pulp::Arch;

use super::JOB;
use super::cache::Cache;
use super::executable::Executable;
use super::feed::{BatchFeed, PassedOn, Supply, supplies};
use super::lanes::BLOCK;
use super::lower::Flavor;
use super::machine::{Happening, Machine, Resources};
use super::output_hash::{StageSum, output_hash};
use super::parallel::in_order;
use super::tally::{Counter, Tally};
use crate::glsl::tree::Module;
use crate::inputs::uniforms::memories;
use crate::model::{Counts, Draw, PerStage, Stage, StageTable};
use crate::stage::{Assembly, INVOCATION_LIMIT, Numbering, Schedule};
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

impl<'d> StagePlan<'d> {
    fn new(
        executable: &Executable,
        module: &Module,
        assembly: &Assembly,
        draw: &'d Draw,
    ) -> Result<Self> {
        let stage = module.stage;
        let schedule = Schedule { table: &executable.tables[stage], assembly };
        let invocations = schedule.invocations_per_instance() * u64::from(draw.instances);
        if invocations > INVOCATION_LIMIT {
            return Err(Error::input(format!(
                "the draw has {invocations} {stage} invocations, \
                 over the limit of {INVOCATION_LIMIT}"
            )));
        }
        let fitting = REGISTER_BYTES / 4 / executable.stage(stage).code.wide_registers.max(1);
        Ok(StagePlan {
            stage,
            invocations: invocations as u32,
            // A power of two, so that it divides a job.
            widest_batch: 1 << (fitting.clamp(BLOCK, JOB as usize) as u32).ilog2(),
            supplies: supplies(executable, module, draw),
            memories: memories(module, draw, executable.flavor.is_checked()),
        })
    }

    fn jobs(&self) -> usize {
        self.invocations.div_ceil(JOB) as usize
    }

    fn invocations_of_job(&self, index: u32) -> Range<u32> {
        index * JOB..((index + 1) * JOB).min(self.invocations)
    }
}

/// A draw bound to its code.
pub struct Plan<'d> {
    pub draw: &'d Draw,
    pub executable: Arc<Executable>,
    assembly: Arc<Assembly>,
    /// In the order of the pipeline. There are none if GL would refuse the draw.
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
        let executable = cache.executable(draw, flavor)?;
        let assembly = cache.assembly(draw)?;
        let mut stages = Vec::new();
        if executable.refusal(draw).is_none() {
            for module in executable.compiled.modules().filter(|module| module.stage.is_executed())
            {
                stages.push(StagePlan::new(&executable, module, &assembly, draw)?);
            }
        }
        let arch = if tuning.portable { Arch::Scalar } else { Arch::new() };
        Ok(Plan { draw, executable, assembly, stages, tuning, arch })
    }

    fn schedule(&self, stage: Stage) -> Schedule<'_> {
        Schedule { table: &self.executable.tables[stage], assembly: &self.assembly }
    }

    /// Runs every job through `work`, which must call [`Job::run`] once, and gives the results to
    /// `consume` in order.
    pub(crate) fn execute<T: Send>(
        &self,
        work: impl Fn(&mut Job<'_>) -> Result<T> + Sync,
        mut consume: impl FnMut(Stage, Range<u32>, T) -> Result<()> + Send,
    ) -> Result<Summary> {
        let mut counts = Counts::default();
        if self.stages.is_empty() {
            counts.skipped_draws = 1;
        } else {
            counts.draws = 1;
        }
        let mut sums = PerStage::default();
        // A stage runs to its end before the next starts, since any primitive may use any vertex.
        let mut passed = Vec::new();
        for stage in &self.stages {
            let mut passing = Vec::new();
            let mut sum = StageSum { outputs: 0, invocations: stage.invocations.into() };
            let run = |index: usize| {
                let mut job = self.job(stage, index as u32, &passed);
                Ok((work(&mut job)?, job.invocations, job.tally))
            };
            in_order(stage.jobs(), run, |(result, invocations, tally)| {
                counts += tally.counts;
                counts.stopped_invocations += tally.stopped.len() as u64;
                sum.outputs = sum.outputs.wrapping_add(tally.hash);
                passing.push(tally.passed);
                consume(stage.stage, invocations, result)
            })?;
            passed = passing;
            counts.set_invocations(stage.stage, sum.invocations);
            sums.insert(stage.stage, sum);
        }
        // Where strips end is hashed with the emitted vertices, so their kind says the rest.
        let shape = self
            .executable
            .tables
            .last()
            .emits
            .map_or(self.assembly.shape, |kind| kind.code().into());
        Ok(Summary { counts, output_hash: output_hash(sums, shape) })
    }

    /// Runs only the job that holds one invocation, after whichever earlier jobs it needs.
    pub(crate) fn execute_one<T>(
        &self,
        stage: Stage,
        invocation: u32,
        work: impl FnOnce(&mut Job<'_>) -> Result<T>,
    ) -> Result<T> {
        let position = self
            .stages
            .iter()
            .position(|plan| plan.stage == stage && invocation < plan.invocations);
        let position = position.ok_or_else(|| {
            Error::input(format!("the draw has no {stage} invocation {invocation}"))
        })?;
        let passed = self.passed_to(position, &BTreeSet::from([invocation / JOB]));
        work(&mut self.job(&self.stages[position], invocation / JOB, &passed))
    }

    /// Runs what some jobs of the stage at `position` read, through all the stages before it. The
    /// jobs that they do not read pass nothing on.
    fn passed_to(&self, position: usize, jobs: &BTreeSet<u32>) -> Vec<Vec<u32>> {
        let Some(before) = position.checked_sub(1) else { return Vec::new() };
        let consumer = &self.stages[position];
        let producer = &self.stages[before];
        let schedule = self.schedule(consumer.stage);
        let mut needed = BTreeSet::new();
        for invocation in jobs.iter().flat_map(|&index| consumer.invocations_of_job(index)) {
            needed.extend(schedule.sources(invocation).iter().map(|source| source / JOB));
        }
        let earlier = self.passed_to(before, &needed);
        let mut passed = vec![Vec::new(); producer.jobs()];
        for index in needed {
            let mut job = self.job(producer, index, &earlier);
            job.run(self.tuning.batch, &mut |_, _| {});
            passed[index as usize] = job.tally.passed;
        }
        passed
    }

    fn job<'j>(&'j self, stage: &'j StagePlan<'j>, index: u32, passed: &'j PassedOn) -> Job<'j> {
        let invocations = stage.invocations_of_job(index);
        Job { plan: self, stage, passed, invocations, tally: Tally::default() }
    }

    /// Leaves out the stages after `last`.
    pub(crate) fn up_to(mut self, last: Stage) -> Self {
        self.stages.retain(|plan| plan.stage <= last);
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
        &self.plan.executable.tables[self.stage()]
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
        let columns = self.plan.executable.passed_on(self.stage()).len();
        let mut tally =
            Tally { passed: vec![0; columns * self.invocations.len()], ..Tally::default() };
        self.batches(self.invocations.clone(), batch, Some(&mut tally), observer);
        self.tally = tally;
    }

    /// Runs some of the job's invocations once more, as one batch.
    pub fn run_again(&self, invocations: Range<u32>, observer: &mut Observer<'_>) {
        self.batches(invocations, JOB, None, observer);
    }

    fn batches(
        &self,
        invocations: Range<u32>,
        batch: u32,
        mut tally: Option<&mut Tally>,
        observer: &mut Observer<'_>,
    ) {
        let Plan { draw, executable, arch, .. } = self.plan;
        let schedule = self.plan.schedule(self.stage());
        let passed = executable.passed_on(self.stage());
        let columns = executable.handover(self.stage()).map_or(0, |handover| handover.passed.len());
        let code = &executable.stage(self.stage()).code;
        let table = self.table();
        let resources = Resources { memories: &self.stage.memories, textures: &draw.textures };
        let batch = batch.clamp(1, self.widest_batch().min(invocations.len() as u32));
        let output_words = table.words(&table.outputs);
        WORKSPACE.with_borrow_mut(|Workspace { machine, numbering, states }| {
            machine.load(code, resources, batch as usize, *arch);
            for first in invocations.clone().step_by(batch as usize) {
                let count = batch.min(invocations.end - first);
                schedule.number(first..first + count, numbering);
                let feed = BatchFeed {
                    draw,
                    supplies: &self.stage.supplies,
                    numbering,
                    passed: self.passed,
                    columns,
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
                if let Some(counter) = &mut counter {
                    counter.start();
                }
                machine.run(code, resources, count as usize, &feed, &mut |event| {
                    if let Some(counter) = &mut counter {
                        counter.observe(event);
                    }
                    observer(event, first..first + count);
                });
                if let Some(counter) = counter {
                    counter.finish(*arch);
                }
            }
        });
    }
}
