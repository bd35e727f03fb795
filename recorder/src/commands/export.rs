use std::path::PathBuf;

use crate::coverage::Coverage;
use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::analysis::export;
use vertrace::model::plural;

use crate::args::{self, Scope, executed_stage};
use crate::output::{Report, with_progress};
use vertrace::Stage;

#[derive(Args)]
#[command(
    after_help = "A table has a row for each vertex that leaves the stage. Geometry is of the \
                  first frame with a draw unless --frame is given."
)]
pub struct Export {
    trace: PathBuf,
    /// A .csv, .jsonl, .obj or .ply file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    scope: Scope,
    /// [default: the last stage of each draw]
    #[arg(long, value_parser = executed_stage())]
    stage: Option<Stage>,
    /// Add a column: a local, or any GLSL expression
    #[arg(long = "column", value_name = "EXPR", allow_hyphen_values = true)]
    columns: Vec<String>,
    /// Write a row for every step of every invocation
    #[arg(long, conflicts_with = "columns")]
    steps: bool,
    /// Write positions as they were before the camera, and not in normalised device coordinates
    #[arg(long)]
    world: bool,
}

impl Export {
    pub fn run(mut self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        args::keep_apart(&self.output, [&self.trace])?;
        let is_mesh = self.output.extension().is_some_and(|extension| {
            extension.eq_ignore_ascii_case("obj") || extension.eq_ignore_ascii_case("ply")
        });
        // In one mesh, the frames would all lie on top of each other.
        if is_mesh && self.scope.frame.is_none() {
            self.scope.frame = Some(trace.first_drawn_frame());
        }
        let draws = self.scope.draws(&trace)?;
        let coverage = Coverage::of(&trace, draws.clone(), "exported")?;
        let wanted = export::Export {
            draws: draws.collect(),
            stage: self.stage,
            columns: self.columns,
            steps: self.steps,
            world: self.world,
        };
        let count = with_progress("exporting", |progress| {
            export::export(&trace, &wanted, &self.output, progress)
        })?;
        let text = format!(
            "wrote {}, {}\n",
            self.output.display(),
            plural(count, if is_mesh { "vertex" } else { "row" })
        );
        let json = json!({ (if is_mesh { "vertices" } else { "rows" }): count });
        Ok(coverage.qualify(Report::new(text, json)))
    }
}
