use std::cmp::Reverse;
use std::path::PathBuf;

use crate::coverage::Coverage;
use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::Stage;
use vertrace::analysis::{self, LineCost, profile};
use vertrace::model::{plural, thousands};

use crate::args::{self, Scope};
use crate::output::{Report, joined, say, table, with_progress};

#[derive(Args)]
#[command(
    after_help = "Operations are scalar ones, as the source asks for them. Divergence is the \
                  share of groups of 32 invocations that a branch splits."
)]
pub struct Profile {
    trace: PathBuf,
    #[command(flatten)]
    scope: Scope,
    /// How many of the costliest lines of each stage to print
    #[arg(long, value_name = "N", default_value_t = 15)]
    limit: usize,
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

fn cost_json(cost: &LineCost) -> serde_json::Value {
    json!({
        "operations": cost.operations,
        "loop_trips": cost.loop_trips,
        "divergence": cost.divergence(),
    })
}

/// The sort is stable, so equal costs stay in the order of their keys.
fn costliest_first<T>(
    costs: impl IntoIterator<Item = T>,
    operations: impl Fn(&T) -> u64,
) -> Vec<T> {
    let mut costs = Vec::from_iter(costs);
    costs.sort_by_key(|cost| Reverse(operations(cost)));
    costs
}

fn heading(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}

fn share(operations: u64, total: u64) -> String {
    percent(operations as f64 / total.max(1) as f64)
}

fn summary(profile: &analysis::Profile, stage: Stage) -> String {
    let whole = &profile.stages[&stage];
    let each = |count: u64| count as f64 / whole.invocations.max(1) as f64;
    let mut text = String::new();
    say!(
        text,
        "{stage} stage: {}, {}",
        plural(whole.invocations, "invocation"),
        plural(whole.total.operations, "operation")
    );
    say!(
        text,
        "  each takes {:.1} operations and {:.1} loop trips; {} of branches diverge",
        each(whole.total.operations),
        each(whole.total.loop_trips),
        percent(whole.total.divergence())
    );
    if stage.emits() {
        say!(
            text,
            "  amplification: {:.1} vertices and {:.1} primitives for each",
            each(whole.emitted_vertices),
            each(whole.emitted_primitives)
        );
    }
    text
}

fn function_table(profile: &analysis::Profile, stage: Stage) -> String {
    let total = profile.stages[&stage].total.operations;
    let own = profile.functions.iter().filter(|((own, _), _)| *own == stage);
    let mut rows = vec![heading(&["share", "operations", "calls", "function"])];
    for ((_, name), cost) in costliest_first(own, |(_, cost)| cost.operations) {
        rows.push(vec![
            share(cost.operations, total),
            thousands(cost.operations),
            thousands(cost.calls),
            format!("{name}()"),
        ]);
    }
    table(&rows, &[0, 1, 2])
}

fn line_table(profile: &analysis::Profile, stage: Stage, limit: usize) -> String {
    let total = profile.stages[&stage].total.operations;
    let own = profile.lines.iter().filter(|((own, ..), _)| *own == stage);
    let lines = costliest_first(own, |(_, cost)| cost.operations);
    let mut rows =
        vec![heading(&["share", "operations", "runs", "loop trips", "diverges", "line"])];
    for ((_, file, line), cost) in lines.into_iter().take(limit) {
        rows.push(vec![
            share(cost.operations, total),
            thousands(cost.operations),
            thousands(cost.executions),
            if cost.loop_trips > 0 { thousands(cost.loop_trips) } else { String::new() },
            if cost.branch_groups > 0 { percent(cost.divergence()) } else { String::new() },
            format!("{file}:{line}"),
            format!("| {}", cost.source),
        ]);
    }
    table(&rows, &[0, 1, 2, 3, 4])
}

fn json(profile: &analysis::Profile) -> serde_json::Value {
    let mut stages = Vec::new();
    for (stage, whole) in &profile.stages {
        let own = json!({
            "stage": stage.name(),
            "invocations": whole.invocations,
            "emitted_vertices": whole.emitted_vertices,
            "emitted_primitives": whole.emitted_primitives,
            "amplification": whole.emitted_vertices as f64 / whole.invocations.max(1) as f64,
        });
        stages.push(joined(own, cost_json(&whole.total)));
    }
    let mut functions = Vec::new();
    for ((stage, name), cost) in costliest_first(&profile.functions, |(_, cost)| cost.operations) {
        functions.push(json!({
            "stage": stage.name(),
            "function": name,
            "calls": cost.calls,
            "operations": cost.operations,
        }));
    }
    let mut lines = Vec::new();
    for ((stage, file, line), cost) in costliest_first(&profile.lines, |(_, cost)| cost.operations)
    {
        let own = json!({
            "stage": stage.name(),
            "file": file,
            "line": line,
            "executions": cost.executions,
        });
        lines.push(joined(own, cost_json(cost)));
    }
    json!({ "stages": stages, "functions": functions, "lines": lines })
}

impl Profile {
    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        let draws = self.scope.draws(&trace)?;
        let coverage = Coverage::of(&trace, draws.clone(), "profiled")?;
        let profile = with_progress("profiling", |progress| profile(&trace, draws, progress))?;
        let mut text = String::new();
        for &stage in profile.stages.keys() {
            text += &summary(&profile, stage);
            say!(text, "\n{}", function_table(&profile, stage));
            say!(text, "{}", line_table(&profile, stage, self.limit));
        }
        Ok(coverage.qualify(Report::new(text, json(&profile))))
    }
}
