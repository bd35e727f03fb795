//! What does each stage, function and line cost? It is counted by running the stored draws again.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::Result;
use crate::exec::Flavor;
use crate::exec::lanes::BLOCK;
use crate::exec::machine::Happening;
use crate::exec::run::Job;
use crate::model::{BranchKind, Program, SiteKind, Span, Stage, StageTable};
use crate::recording::{Progress, Trace};

/// Operations are scalar ones, as the source asks for them, before any is folded or shared.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LineCost {
    pub source: String,
    pub operations: u64,
    /// How often its busiest statement ran.
    pub executions: u64,
    pub loop_trips: u64,
    /// Groups of 32 neighbouring invocations that reached a branch here, and those of them that
    /// went both ways.
    pub branch_groups: u64,
    pub divergent_groups: u64,
}

impl LineCost {
    pub fn divergence(&self) -> f64 {
        self.divergent_groups as f64 / self.branch_groups.max(1) as f64
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FunctionCost {
    pub calls: u64,
    /// Without those of the functions that it calls.
    pub operations: u64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StageCost {
    pub invocations: u64,
    pub emitted_vertices: u64,
    pub emitted_primitives: u64,
    /// The sum over its lines.
    pub total: LineCost,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Profile {
    pub stages: BTreeMap<Stage, StageCost>,
    pub functions: BTreeMap<(Stage, String), FunctionCost>,
    /// By stage, file and line.
    pub lines: BTreeMap<(Stage, String, u32), LineCost>,
}

fn add(sum: &mut LineCost, part: &LineCost) {
    sum.operations += part.operations;
    sum.loop_trips += part.loop_trips;
    sum.branch_groups += part.branch_groups;
    sum.divergent_groups += part.divergent_groups;
}

/// What one job cost.
struct JobCost {
    sites: Vec<LineCost>,
    /// With `main` last.
    functions: Vec<FunctionCost>,
}

/// Counts one event of a batch of `lanes`, a group at a time. Returns how many lanes took part.
fn count_event(event: &Happening<'_>, lanes: usize, kind: &SiteKind, cost: &mut LineCost) -> u64 {
    let mut active = 0;
    for block in 0..lanes.div_ceil(BLOCK) {
        // The last block is padded with lanes that are no invocations.
        let mask = &event.mask_block(block)[..BLOCK.min(lanes - block * BLOCK)];
        active += u64::from(mask.iter().sum::<u32>());
        let SiteKind::Branch(branch) = kind else { continue };
        let ways = || {
            mask.iter()
                .zip(event.block(0, block))
                .filter(|(mask, _)| **mask != 0)
                .map(|(_, way)| *way)
        };
        let Some(first) = ways().next() else { continue };
        cost.branch_groups += 1;
        cost.divergent_groups += u64::from(ways().any(|way| way != first));
        if matches!(branch, BranchKind::For | BranchKind::While) {
            cost.loop_trips += ways().map(u64::from).sum::<u64>();
        }
    }
    active
}

fn of_job(job: &mut Job<'_>) -> JobCost {
    let table = job.table();
    let costs = &job.plan.executable.stage(job.stage()).costs;
    let main = table.functions.len();
    let mut sites = vec![LineCost::default(); table.sites.len()];
    let mut functions = vec![FunctionCost::default(); main + 1];
    let mut stack = Vec::new();
    let mut current = 0..0;
    job.run(job.batch().next_multiple_of(BLOCK as u32), &mut |event, batch| {
        // A batch that the step limit ended inside a call never left it.
        if current != batch {
            current = batch.clone();
            stack.clear();
        }
        let cost = &mut sites[event.site];
        let kind = &table.sites[event.site].kind;
        let active = count_event(event, batch.len(), kind, cost);
        let operations = active * u64::from(costs[event.site]);
        cost.executions += active;
        cost.operations += operations;
        functions[stack.last().copied().unwrap_or(main)].operations += operations;
        match kind {
            SiteKind::Call { function } => {
                functions[*function].calls += active;
                stack.push(function.index());
            }
            SiteKind::Leave => {
                stack.pop();
            }
            _ => {}
        }
    });
    functions[main].calls = job.invocations.len() as u64;
    JobCost { sites, functions }
}

impl Profile {
    fn add_lines(&mut self, program: &Program, table: &StageTable, costs: &[LineCost]) {
        let stage = table.stage;
        // A statement in an unrolled loop has a site for each cost that it came out at. Those sites
        // are `Declare`s, and are counted apart from a branch or a call in the same place.
        let mut statements: BTreeMap<_, BTreeMap<(Span, bool), u64>> = BTreeMap::new();
        for (site, cost) in table.sites.iter().zip(costs) {
            if cost.executions == 0 || matches!(site.kind, SiteKind::Leave | SiteKind::Outputs) {
                continue;
            }
            let file = program.file(site.span);
            let line = program.line(site.span);
            let new_line =
                || LineCost { source: file.line(line).trim().to_owned(), ..LineCost::default() };
            add(self.lines.entry((stage, file.name.clone(), line)).or_insert_with(new_line), cost);
            add(&mut self.stages.entry(stage).or_default().total, cost);
            let statement = (site.span, matches!(site.kind, SiteKind::Declare { .. }));
            *statements.entry((&file.name, line)).or_default().entry(statement).or_default() +=
                cost.executions;
        }
        for ((file, line), counts) in statements {
            let busiest = counts.into_values().max().unwrap_or(0);
            self.lines.entry((stage, file.clone(), line)).or_default().executions += busiest;
        }
    }

    fn add_functions(&mut self, table: &StageTable, costs: &[FunctionCost]) {
        let names = table.functions.iter().map(String::as_str).chain(["main"]);
        for (name, cost) in names.zip(costs).filter(|(_, cost)| cost.calls > 0) {
            let sum = self.functions.entry((table.stage, name.to_owned())).or_default();
            sum.calls += cost.calls;
            sum.operations += cost.operations;
        }
    }
}

/// `draws` is a range of the trace's entries.
pub fn profile(trace: &Trace, draws: Range<usize>, progress: &Progress) -> Result<Profile> {
    let mut profile = Profile::default();
    progress.expect(trace.invocations_in(draws.clone()));
    for view in trace.views(draws) {
        let view = view?;
        let plan = view.plan(Flavor::Profiled)?;
        let summary = plan.execute(
            |job| Ok(of_job(job)),
            |stage, invocations, cost| {
                let table = &plan.executable.tables[stage];
                profile.stages.entry(stage).or_default().invocations += invocations.len() as u64;
                profile.add_lines(&view.program, table, &cost.sites);
                profile.add_functions(table, &cost.functions);
                progress.advance(invocations.len() as u64)
            },
        )?;
        if let Some(last) = profile.stages.get_mut(&view.tables.last().stage) {
            last.emitted_vertices += summary.counts.emitted_vertices;
            last.emitted_primitives += summary.counts.emitted_primitives;
        }
    }
    Ok(profile)
}
