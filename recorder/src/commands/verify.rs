use std::path::PathBuf;

use crate::coverage::Coverage;
use anyhow::{Result, bail};
use clap::Args;
use serde_json::json;
use vertrace::analysis::Tolerance;
use vertrace::gl::{DEFAULT_TOLERANCE, Gl, Mismatch, Verification, verify};
use vertrace::model::{plural, thousands};

use crate::args::{self, Scope, Slack};
use crate::output::{self, Report, joined, say, where_json, with_progress};

const MOST_WARNINGS: usize = 5;

#[derive(Args)]
#[command(after_help = "By default, reals within 256 ULP or within 0.0001 of each other match.")]
pub struct Verify {
    trace: PathBuf,
    #[command(flatten)]
    slack: Slack,
    #[command(flatten)]
    scope: Scope,
}

fn text(result: &Verification, tolerance: Tolerance) -> String {
    let mut text = format!("driver: {}\n", result.driver);
    for mismatch in &result.mismatches {
        match mismatch {
            Mismatch::Value { at, emitted, output, recorded, driver } => {
                let vertex = emitted
                    .map(|emitted| format!(" of emitted vertex {emitted}"))
                    .unwrap_or_default();
                say!(text, "mismatch in {output}{vertex}: {}", at.flags());
                say!(text, "  recorded  {recorded}\n  driver    {driver}");
            }
            Mismatch::VertexCount { at, recorded, driver } => {
                say!(text, "mismatch in the number of vertices, from about: {}", at.flags());
                say!(text, "  recorded  {recorded}\n  driver    {driver}");
            }
        }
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
    if result.imprecise > 0 {
        let values = plural(result.imprecise, "value");
        say!(
            text,
            "{values} beyond that, by no more than the driver's accuracy in each step explains"
        );
    }
    if result.unknown > 0 {
        say!(
            text,
            "left out: {}, which rest on what the driver dropped",
            plural(result.unknown, "value")
        );
    }
    if !result.unverified.is_empty() {
        let stages = plural(result.unverified.len() as u64, "stage");
        say!(text, "{stages} could not be run on the driver");
    }
    text
}

fn mismatch_json(mismatch: &Mismatch) -> serde_json::Value {
    match mismatch {
        Mismatch::Value { at, emitted, output, recorded, driver } => {
            let own = json!({
                "emitted": emitted,
                "output": output,
                "recorded": recorded.to_json(),
                "driver": driver.to_json(),
            });
            joined(where_json(*at), own)
        }
        Mismatch::VertexCount { at, recorded, driver } => {
            let own = json!({ "output": "vertex count", "recorded": recorded, "driver": driver });
            joined(where_json(*at), own)
        }
    }
}

fn json(result: &Verification) -> serde_json::Value {
    let unverified =
        result.unverified.iter().map(|(at, why)| joined(where_json(*at), json!({ "reason": why })));
    json!({
        "compared": result.compared,
        "mismatched": result.mismatched,
        "max_ulp": result.max_ulp,
        "max_abs": result.max_abs,
        "undefined": result.undefined,
        "unknown": result.unknown,
        "imprecise": result.imprecise,
        "unverified_draws": result.unverified_draws(),
        "driver": result.driver,
        "mismatches": result.mismatches.iter().map(mismatch_json).collect::<Vec<_>>(),
        "unverified": unverified.collect::<Vec<_>>(),
    })
}

impl Verify {
    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        let tolerance = self.slack.or(DEFAULT_TOLERANCE);
        let draws = self.scope.draws(&trace)?;
        let coverage = Coverage::of(&trace, draws.clone(), "compared")?;
        let gl = Gl::headless()?;
        let result =
            with_progress("verifying", |progress| verify(&gl, &trace, draws, tolerance, progress))?;
        if result.compared + result.mismatched == 0
            && let Some((at, why)) = result.unverified.first()
        {
            bail!("nothing could be compared: at {at}, {why}");
        }
        for (at, why) in result.unverified.iter().take(MOST_WARNINGS) {
            output::warn(format!(
                "the {} stage of frame {}, draw {} was not verified: {why}",
                at.stage, at.frame, at.draw
            ));
        }
        let unchecked = result.unverified_draws() + coverage.skipped;
        let all = coverage.executed + coverage.skipped;
        let mut report = coverage.qualify(Report::new(text(&result, tolerance), json(&result)));
        report.json["checked_draws"] = json!(all - unchecked);
        // A mismatch says more than the failure would.
        if result.mismatched == 0 && 2 * unchecked > all {
            let all = plural(all, "draw");
            report.failure =
                Some(format!("most draws went unchecked: {} of {all}", thousands(unchecked)));
        }
        Ok(report.found(result.mismatched > 0))
    }
}
