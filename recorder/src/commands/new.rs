use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};
use serde_json::json;
use vertrace::scene::builtin;

use crate::output::Report;

fn templates() -> PossibleValuesParser {
    let scenes = builtin::SCENES.iter();
    PossibleValuesParser::new(scenes.map(|scene| PossibleValue::new(scene.name).help(scene.about)))
}

#[derive(Args)]
pub struct New {
    /// A built-in scene
    #[arg(value_parser = templates())]
    template: String,
    /// The folder to write it to
    dir: PathBuf,
}

impl New {
    pub fn run(self) -> Result<Report> {
        let scene = builtin::find(&self.template).context("there is no such template")?;
        let paths: Vec<PathBuf> = scene.files.iter().map(|(name, _)| self.dir.join(name)).collect();
        // A dangling link counts as taken, since writing would go through it.
        if let Some(taken) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
            bail!("{} exists already, so nothing was written", taken.display());
        }
        std::fs::create_dir_all(&self.dir).with_context(|| self.dir.display().to_string())?;
        for (path, (_, text)) in paths.iter().zip(scene.files) {
            std::fs::write(path, text).with_context(|| path.display().to_string())?;
        }
        let names: Vec<String> = paths.iter().map(|path| path.display().to_string()).collect();
        let text = format!(
            "wrote {}\nEdit them live with `vertrace view {}`, \
             or record them with `vertrace record {}`.\n",
            names.join(", "),
            names[0],
            names[0]
        );
        Ok(Report::new(text, json!({ "files": names })))
    }
}
