use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use serde_json::json;
use vertrace::gl::{DEFAULT_TOLERANCE, Gl, Mismatch, verify};
use vertrace::model::{plural, thousands};

use crate::args::{self, Scope, Slack};
use crate::output::{self, Report, joined, say, where_json, with_progress};

#[derive(Args)]
#[command(after_help = "By default, reals within 256 ULP or within 0.0001 of each other match.")]
pub struct Verify {
    trace: PathBuf,
    #[command(flatten)]
    slack: Slack,
    #[command(flatten)]
    scope: Scope,
}

impl Verify {
    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        let tolerance = self.slack.or(DEFAULT_TOLERANCE);
        let draws = self.scope.draws(&trace)?;
        let gl = Gl::headless()?;
        let result =
            with_progress("verifying", |progress| verify(&gl, &trace, draws, tolerance, progress))?;
        let has_draws = trace.counts().skipped_draws > 0 || !result.unverified.is_empty();
        if result.compared + result.mismatched + result.undefined == 0 && has_draws {
            bail!(
                "nothing could be compared: {}",
                result.unverified.first().map_or("no draw was executed", |(_, why)| why)
            );
        }
        for (at, why) in result.unverified.iter().take(5) {
            output::warn(format!(
                "the {} stage of frame {}, draw {} was not verified: {why}",
                at.stage, at.frame, at.draw
            ));
        }
        let mut text = format!("driver: {}\n", result.driver);
        let mut listed = Vec::new();
        for mismatch in &result.mismatches {
            listed.push(match mismatch {
                Mismatch::Value { at, emitted, output, recorded, driver } => {
                    let vertex = emitted.map(|emitted| format!(" of emitted vertex {emitted}")).unwrap_or_default();
                    say!(text, "mismatch in {output}{vertex}: {}\n  recorded  {recorded}\n  driver    {driver}", at.flags());
                    joined(where_json(*at), json!({ "emitted": emitted, "output": output, "recorded": recorded.to_json(), "driver": driver.to_json() }))
                }
                Mismatch::VertexCount { at, recorded, driver } => {
                    say!(text, "mismatch in the number of vertices, from about: {}\n  recorded  {recorded}\n  driver    {driver}", at.flags());
                    joined(where_json(*at), json!({ "output": "vertex count", "recorded": recorded, "driver": driver }))
                }
            });
        }
        say!(
            text,
            "{} compared, {} mismatched, {} undefined in GLSL and left out",
            plural(result.compared, "value"),
            thousands(result.mismatched),
            thousands(result.undefined)
        );
        say!(
            text,
            "largest difference: {} ULP, {:?} absolute; allowed: {} ULP or {:?}",
            result.max_ulp,
            result.max_abs as f32,
            tolerance.ulp,
            tolerance.abs
        );
        if !result.unverified.is_empty() {
            say!(
                text,
                "{} could not be run on the driver",
                plural(result.unverified.len() as u64, "stage")
            );
        }
        if let Some((at, why)) =
            result.unverified.first().filter(|_| result.compared + result.mismatched == 0)
        {
            anyhow::bail!("nothing could be compared: at {at}, {why}");
        }
        let json = json!({
            "compared": result.compared,
            "mismatched": result.mismatched,
            "max_ulp": result.max_ulp,
            "max_abs": result.max_abs,
            "undefined": result.undefined,
            "driver": result.driver,
            "mismatches": listed,
            "unverified": result.unverified.iter().map(|(at, why)| joined(where_json(*at), json!({ "reason": why }))).collect::<Vec<_>>(),
        });
        Ok(Report::new(text, json).found(result.mismatched > 0))
    }
}
