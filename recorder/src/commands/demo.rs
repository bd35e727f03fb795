use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use clap::Args;
use serde_json::json;
use vertrace::exec::Cache;
use vertrace::model::{Draw, SourceFile};
use vertrace::recording::record_file;
use vertrace::work::Frames;
use vertrace::{Detail, DiffOptions, Options, Scene, Trace};

use super::{diff, findings};
use crate::output::{Report, counts_text, say, with_progress};

const SCENE: &str = "columns";
/// One corner too many, which pushes the last vertices of the cap past `max_vertices`.
const EDIT: [&str; 2] = ["corner <= 6", "corner <= 7"];

#[derive(Args)]
pub struct Demo {
    /// Where to write demo.vtrace and demo-faulty.vtrace
    #[arg(long, default_value = ".")]
    dir: PathBuf,
}

fn with_fault(scene: &Scene) -> Result<Vec<Vec<Draw>>> {
    let mut frames =
        (0..scene.frame_count()).map(|frame| scene.frame(frame)).collect::<Result<Vec<_>, _>>()?;
    let mut program = frames[0][0].program.clone();
    for file in &mut Arc::make_mut(&mut program).files {
        *file = SourceFile::new(&file.name, &file.text.replace(EDIT[0], EDIT[1]));
    }
    for draw in frames.iter_mut().flatten() {
        draw.program = program.clone();
    }
    Ok(frames)
}

impl Demo {
    pub fn run(self) -> Result<Report> {
        std::fs::create_dir_all(&self.dir).with_context(|| self.dir.display().to_string())?;
        let scene = Scene::load(&[SCENE], &Options::new())?;
        let cache = Cache::default();
        let mut text = String::new();
        let paths = ["demo.vtrace", "demo-faulty.vtrace"]
            .map(|name| self.dir.strip_prefix(".").unwrap_or(&self.dir).join(name));
        let [good, faulty] = paths.each_ref().map(|path| path.display());
        let record = |frames: &dyn Frames, path: &PathBuf, title: &str| {
            with_progress("recording", |progress| {
                record_file(path, title, (Detail::Full, &cache, progress), |recorder| {
                    recorder.frames(frames)
                })
            })
        };
        let outcome = record(&scene, &paths[0], &scene.title())?;
        say!(
            text,
            "Recorded the built-in scene `{SCENE}` to {good}:\n  {}\n",
            counts_text(outcome.counts)
        );
        record(&with_fault(&scene)?, &paths[1], &format!("{}, with a fault", scene.title()))?;
        say!(
            text,
            "Changed `{}` to `{}` in its geometry shader, and recorded that to {faulty}.\n",
            EDIT[0],
            EDIT[1]
        );
        let traces = [Trace::open(&paths[0])?, Trace::open(&paths[1])?];
        let compared = diff::report(&traces[0], &traces[1], &DiffOptions::new())?;
        let found = findings::report(&traces[1].findings()?);
        say!(
            text,
            "$ vertrace diff {good} {faulty}\n{}\n$ vertrace findings {faulty}\n{}",
            compared.text,
            found.text
        );
        say!(
            text,
            "Next:\n  vertrace view {good} {faulty}\n  vertrace show {good} --invocation 500\n  \
             vertrace new {SCENE} my-{SCENE}"
        );
        let json = json!({
            "traces": [good.to_string(), faulty.to_string()],
            "diff": compared.json,
            "findings": found.json["findings"],
        });
        Ok(Report::new(text, json))
    }
}
