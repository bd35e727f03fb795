//! The commands that execute draws: `record`, `run` and `replay`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::Outcome;
use vertrace::analysis::{Edit, replay};
use vertrace::exec::{Cache, Flavor, Tuning};
use vertrace::model::plural;
use vertrace::recording::{record_file, run_frames};
use vertrace::scene::Files;
use vertrace::scene::flags::Editing;
use vertrace::work::Frames;

use crate::args::{self, DetailName, Input};
use crate::output::{self, Report, counts_json, counts_text, joined, size_text, with_progress};

/// Of the first frame, this many draws are looked at for why they were skipped.
const DRAWS_EXPLAINED: usize = 64;

pub fn report(outcome: Outcome, path: Option<&Path>, start: Instant) -> Report {
    let counts = outcome.counts;
    let seconds = start.elapsed().as_secs_f64();
    let hash = format!("{:016x}", outcome.output_hash);
    if counts.stopped_invocations > 0 {
        output::warn(format!(
            "the step limit ended {}; `vertrace findings` names the loop",
            plural(counts.stopped_invocations, "invocation")
        ));
    }
    let result = path.map_or(format!("output hash {hash}"), |path| {
        format!("wrote {}, {}", path.display(), size_text(outcome.bytes))
    });
    let json = joined(counts_json(counts), json!({ "output_hash": hash, "seconds": seconds }));
    let json = if path.is_some() { joined(json, json!({ "bytes": outcome.bytes })) } else { json };
    Report::new(format!("{}\n{result}, in {seconds:.3} s\n", counts_text(counts)), json)
}

fn warn_of_refusals(scene: &vertrace::Scene, cache: &Cache) -> Result<()> {
    for (number, draw) in scene.frame(0)?.iter().enumerate().take(DRAWS_EXPLAINED) {
        if let Some(refusal) = cache.executable(draw, Flavor::Outputs)?.refusal(draw) {
            let why = refusal.reason;
            output::warn(format!("draw {number} is skipped, as GL would refuse it: {why}"));
        }
    }
    Ok(())
}

#[derive(Args)]
pub struct Record {
    #[command(flatten)]
    input: Input,
    /// The trace to write
    #[arg(short, long, value_name = "TRACE", default_value = "out.vtrace")]
    output: PathBuf,
    /// How much to store
    #[arg(long, default_value = "full")]
    detail: DetailName,
}

impl Record {
    pub fn run(self) -> Result<Report> {
        let start = Instant::now();
        let cache = Cache::default();
        let (scene, read) = self.input.load(&cache)?;
        args::keep_apart(&self.output, &read)?;
        let outcome = with_progress("recording", |progress| {
            record_file(
                &self.output,
                &scene.title(),
                (self.detail.into(), &cache, progress),
                |recorder| recorder.frames(&scene),
            )
        })?;
        if outcome.counts.skipped_draws > 0 {
            warn_of_refusals(&scene, &cache)?;
        }
        Ok(report(outcome, Some(&self.output), start))
    }
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    input: Input,
    /// Invocations in a batch. It changes no value
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4096))]
    batch: Option<u32>,
    /// Leave wider vector instructions unused. It changes no value
    #[arg(long)]
    portable: bool,
}

impl Run {
    pub fn run(self) -> Result<Report> {
        let start = Instant::now();
        let cache = Cache::default();
        let (scene, _) = self.input.load(&cache)?;
        let tuning = Tuning {
            batch: self.batch.unwrap_or(Tuning::default().batch),
            portable: self.portable,
        };
        let outcome =
            with_progress("running", |progress| run_frames(&scene, tuning, &cache, progress))?;
        if outcome.counts.skipped_draws > 0 {
            warn_of_refusals(&scene, &cache)?;
        }
        Ok(report(outcome, None, start))
    }
}

#[derive(Args)]
pub struct Replay {
    trace: PathBuf,
    /// Use this file in place of the stored one of its name, or else of its stage
    #[arg(long = "shader", value_name = "FILE")]
    shaders: Vec<PathBuf>,
    /// Edit only the draw with this number in each frame
    #[arg(long, value_name = "D")]
    draw: Option<u32>,
    #[command(flatten)]
    editing: Editing,
    /// The trace to write
    #[arg(short, long, value_name = "TRACE")]
    output: PathBuf,
    /// How much to store
    #[arg(long, default_value = "full")]
    detail: DetailName,
}

impl Replay {
    pub fn run(self) -> Result<Report> {
        let start = Instant::now();
        let trace = args::open(&self.trace)?;
        args::keep_apart(&self.output, self.shaders.iter().chain([&self.trace]))?;
        let edit = Edit { shaders: self.shaders, options: self.editing.options(), draw: self.draw };
        let outcome = with_progress("replaying", |progress| {
            record_file(
                &self.output,
                trace.title(),
                (self.detail.into(), trace.cache(), progress),
                |recorder| {
                    replay(&trace, &edit, &Files::default(), recorder, progress)
                        .map(|remarks| output::remarks(&remarks))
                },
            )
        })?;
        if outcome.counts.skipped_draws > trace.counts().skipped_draws {
            output::warn("some draws are skipped now; `vertrace info` says why");
        }
        Ok(report(outcome, Some(&self.output), start))
    }
}
