use std::cmp::Reverse;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::analysis::{LineCost, profile};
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
    json!({ "operations": cost.operations, "loop_trips": cost.loop_trips, "divergence": cost.divergence() })
}

impl Profile {
    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        let draws = self.scope.draws(&trace)?;
        let profile = with_progress("profiling", |progress| profile(&trace, draws, progress))?;
        let mut text = String::new();
        let mut stages = Vec::new();
        let mut lines: Vec<_> = profile.lines.iter().collect();
        lines.sort_by_key(|(_, cost)| Reverse(cost.operations));
        let mut functions: Vec<_> = profile.functions.iter().collect();
        functions.sort_by_key(|(_, cost)| Reverse(cost.operations));
        for (stage, whole) in &profile.stages {
            let each = |count: u64| count as f64 / whole.invocations.max(1) as f64;
            let share =
                |operations: u64| percent(operations as f64 / whole.total.operations.max(1) as f64);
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
            let mut rows =
                vec![["share", "operations", "calls", "function"].map(str::to_owned).to_vec()];
            let own = functions.iter().filter(|((own, _), _)| own == stage);
            rows.extend(own.map(|((_, name), cost)| {
                vec![
                    share(cost.operations),
                    thousands(cost.operations),
                    thousands(cost.calls),
                    format!("{name}()"),
                ]
            }));
            say!(text, "\n{}", table(&rows, &[0, 1, 2]));
            let mut rows = vec![
                ["share", "operations", "runs", "loop trips", "diverges", "line"]
                    .map(str::to_owned)
                    .to_vec(),
            ];
            for ((_, file, line), cost) in
                lines.iter().filter(|((own, ..), _)| own == stage).take(self.limit)
            {
                let trips =
                    if cost.loop_trips > 0 { thousands(cost.loop_trips) } else { String::new() };
                let diverges =
                    if cost.branch_groups > 0 { percent(cost.divergence()) } else { String::new() };
                rows.push(vec![
                    share(cost.operations),
                    thousands(cost.operations),
                    thousands(cost.executions),
                    trips,
                    diverges,
                    format!("{file}:{line}"),
                    format!("| {}", cost.source),
                ]);
            }
            say!(text, "{}", table(&rows, &[0, 1, 2, 3, 4]));
            let own = json!({ "stage": stage.name(), "invocations": whole.invocations, "emitted_vertices": whole.emitted_vertices, "emitted_primitives": whole.emitted_primitives, "amplification": each(whole.emitted_vertices) });
            stages.push(joined(own, cost_json(&whole.total)));
        }
        let functions = functions.iter().map(|((stage, name), cost)| json!({ "stage": stage.name(), "function": name, "calls": cost.calls, "operations": cost.operations }));
        let lines = lines.iter().map(|((stage, file, line), cost)| {
            joined(
                json!({ "stage": stage.name(), "file": file, "line": line, "executions": cost.executions }),
                cost_json(cost),
            )
        });
        Ok(Report::new(
            text,
            json!({ "stages": stages, "functions": functions.collect::<Vec<_>>(), "lines": lines.collect::<Vec<_>>() }),
        ))
    }
}
