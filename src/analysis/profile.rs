//! What each stage, function and line costs, counted by running the stored draws again.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::Result;
use crate::exec::Flavor;
use crate::exec::lanes::BLOCK;
use crate::exec::run::Job;
use crate::model::{BranchKind, SiteKind, Stage};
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

/// By site, and by function with `main` last.
fn of_job(job: &mut Job<'_>) -> (Vec<LineCost>, Vec<FunctionCost>) {
    let table = job.table();
    let costs = &job.plan.executable.stage(job.stage()).costs;
    let mut sites = vec![LineCost::default(); table.sites.len()];
    let mut functions = vec![FunctionCost::default(); table.functions.len() + 1];
    let mut stack = Vec::new();
    let mut current = 0..0;
    job.run(job.batch().next_multiple_of(BLOCK as u32), &mut |event, batch| {
        if std::mem::replace(&mut current, batch.clone()) != batch {
            stack.clear();
        }
        let cost = &mut sites[event.site];
        let kind = &table.sites[event.site].kind;
        let mut active = 0;
        for block in 0..batch.len().div_ceil(BLOCK) {
            let mask = &event.mask_block(block)[..BLOCK.min(batch.len() - block * BLOCK)];
            active += u64::from(mask.iter().sum::<u32>());
            if let SiteKind::Branch(branch) = kind {
                let taken = || {
                    mask.iter()
                        .zip(event.block(0, block))
                        .filter(|(mask, _)| **mask != 0)
                        .map(|(_, way)| *way)
                };
                let Some(first) = taken().next() else { continue };
                cost.branch_groups += 1;
                cost.divergent_groups += u64::from(taken().any(|way| way != first));
                cost.loop_trips += if matches!(branch, BranchKind::For | BranchKind::While) {
                    taken().map(u64::from).sum()
                } else {
                    0
                };
            }
        }
        let operations = active * u64::from(costs[event.site]);
        cost.executions += active;
        cost.operations += operations;
        functions[stack.last().copied().unwrap_or(table.functions.len())].operations += operations;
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
    functions[table.functions.len()].calls = job.invocations.len() as u64;
    (sites, functions)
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
            |stage, invocations, (sites, functions)| {
                let table = &plan.executable.tables[stage];
                let whole = profile.stages.entry(stage).or_default();
                whole.invocations += invocations.len() as u64;
                // A statement in an unrolled loop has a site for each cost that it came out at.
                let mut statements = BTreeMap::new();
                for (site, cost) in table.sites.iter().zip(&sites).filter(|(site, cost)| {
                    cost.executions > 0 && !matches!(site.kind, SiteKind::Leave | SiteKind::Outputs)
                }) {
                    let file = view.program.file(site.span);
                    let line = view.program.line(site.span);
                    let sum = profile.lines.entry((stage, file.name.clone(), line)).or_insert_with(
                        || LineCost {
                            source: file.line(line).trim().to_owned(),
                            ..LineCost::default()
                        },
                    );
                    add(sum, cost);
                    add(&mut whole.total, cost);
                    *statements
                        .entry((&file.name, line))
                        .or_insert_with(BTreeMap::new)
                        .entry((site.span, matches!(site.kind, SiteKind::Declare { .. })))
                        .or_insert(0) += cost.executions;
                }
                for ((file, line), counts) in statements {
                    profile.lines.entry((stage, file.clone(), line)).or_default().executions +=
                        counts.into_values().max().unwrap_or(0);
                }
                for (name, cost) in table
                    .functions
                    .iter()
                    .map(String::as_str)
                    .chain(["main"])
                    .zip(functions)
                    .filter(|(_, cost)| cost.calls > 0)
                {
                    let sum = profile.functions.entry((stage, name.to_owned())).or_default();
                    sum.calls += cost.calls;
                    sum.operations += cost.operations;
                }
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
