use std::path::PathBuf;

use crate::coverage::Coverage;
use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::analysis::{self, When};
use vertrace::model::{plural, thousands};

use crate::args::{self, Scope, executed_stage};
use crate::output::{Report, joined, named_json, say, table, where_json, with_progress};
use vertrace::Stage;

const LISTED_IN_TEXT: usize = 20;
const LISTED_IN_JSON: usize = 1000;

fn line(text: &str) -> Result<When, String> {
    let (file, line) =
        text.rsplit_once(':').map_or((None, text), |(file, line)| (Some(file.to_owned()), line));
    line.parse()
        .map(|line| When::Line { file, line })
        .map_err(|_| "expected LINE or FILE:LINE".to_owned())
}

#[derive(Args)]
pub struct Query {
    trace: PathBuf,
    /// A GLSL condition, such as "height > 2.0 && gl_VertexID % 2 == 0"
    ///
    /// It is tested on the values that variables end up with: when one goes out of scope, at each
    /// EmitVertex, and at the end of the invocation.
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    condition: String,
    /// Test it after each step on this line instead
    #[arg(long, value_name = "[FILE:]LINE", value_parser = line)]
    line: Option<When>,
    /// Test it after every assignment to one of its variables instead
    #[arg(long, conflicts_with = "line")]
    any: bool,
    /// [default: each stage that has the variables]
    #[arg(long, value_parser = executed_stage())]
    stage: Option<Stage>,
    #[command(flatten)]
    scope: Scope,
    /// How many matches to list; all are counted [default: 20, and 1000 in JSON]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
}

impl Query {
    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        let when = self.line.unwrap_or(if self.any { When::Always } else { When::Settled });
        let query = analysis::Query {
            condition: self.condition,
            when,
            stage: self.stage,
            listed: self.limit.unwrap_or(LISTED_IN_JSON),
        };
        let draws = self.scope.draws(&trace)?;
        let coverage = Coverage::of(&trace, draws.clone(), "searched")?;
        let matches = with_progress("searching", |progress| {
            analysis::query(&trace, draws, &query, progress)
        })?;
        let row = |found: &analysis::Match| {
            let values: Vec<String> = found
                .variables
                .iter()
                .map(|named| format!("{} = {}", named.name, named.value))
                .collect();
            vec![found.at.flags(), values.join(", ")]
        };
        let rows: Vec<Vec<String>> =
            matches.listed.iter().take(self.limit.unwrap_or(LISTED_IN_TEXT)).map(row).collect();
        let mut text = format!(
            "{} of {} match\n{}",
            thousands(matches.count),
            plural(matches.searched, "invocation"),
            table(&rows, &[])
        );
        if matches.count > rows.len() as u64 {
            say!(
                text,
                "  and {} more; --limit N lists more",
                thousands(matches.count - rows.len() as u64)
            );
        }
        if matches.unknown > 0 {
            let count = plural(matches.unknown, "invocation");
            say!(text, "left out: {count}, where the condition rests on what the driver dropped");
        }
        let listed: Vec<_> = matches
            .listed
            .iter()
            .map(|found| {
                joined(where_json(found.at), json!({ "values": named_json(&found.variables) }))
            })
            .collect();
        let json = json!({ "count": matches.count, "searched": matches.searched, "unknown": matches.unknown, "matches": listed });
        Ok(coverage.qualify(Report::new(text, json)))
    }
}
