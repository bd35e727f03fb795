use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::glsl::{self, Diagnostic, Rejection, Severity};
use vertrace::model::plural;
use vertrace::scene::Files;
use vertrace::scene::flags::Preprocessing;
use vertrace::scene::shaders::{ProgramBuilder, is_whole_shader, stage_of_name};
use vertrace::{Error, Options, Scene, Stage};

use crate::output::{self, Report};

#[derive(Args)]
pub struct Check {
    /// Shader files, a scene or a .shader_test file
    #[arg(required = true, value_name = "SHADER")]
    paths: Vec<PathBuf>,
    /// vertex, geometry or fragment [default: from each file's name]
    #[arg(long)]
    stage: Option<Stage>,
    #[command(flatten)]
    preprocessing: Preprocessing,
}

/// The path up to the first dot of its name, so that `a.vert.glsl` goes with `a.frag.glsl`.
fn stem(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.with_file_name(name.split('.').next().unwrap_or(""))
}

impl Check {
    /// The files are one program, unless two have a `main` for the same stage. Then those with one
    /// stem go together.
    fn programs(&self, files: &Files) -> Vec<Vec<&PathBuf>> {
        let whole = self
            .paths
            .iter()
            .filter(|path| files.text(path).is_ok_and(|text| is_whole_shader(&text)));
        let mut stages: Vec<Option<Stage>> =
            whole.map(|path| self.stage.or(stage_of_name(path))).collect();
        stages.sort();
        if stages.windows(2).all(|pair| pair[0] != pair[1]) {
            return vec![self.paths.iter().collect()];
        }

        let mut sorted: Vec<&PathBuf> = self.paths.iter().collect();
        sorted.sort_by_key(|path| stem(path));
        sorted
            .chunk_by(|a, b| self.stage.is_none() && stem(a) == stem(b))
            .map(<[&PathBuf]>::to_vec)
            .collect()
    }

    fn check(
        &self,
        paths: &[&PathBuf],
        options: &Options,
        files: &Files,
    ) -> vertrace::Result<Vec<Rejection>> {
        let is_scene = |path: &PathBuf| {
            path.extension()
                .is_some_and(|extension| extension == "toml" || extension == "shader_test")
        };
        if paths.iter().any(|path| is_scene(path)) {
            let scene = Scene::load(paths, options)?;
            return Ok(scene
                .programs()
                .map(|compiled| Rejection {
                    program: compiled.program.clone(),
                    diagnostics: glsl::check(&compiled.program),
                })
                .collect());
        }
        let mut builder = ProgramBuilder::new(files);
        for path in paths {
            builder.add(path, self.stage)?;
        }
        let program = Arc::new(builder.finish_for_checking(options)?);
        Ok(vec![Rejection { diagnostics: glsl::check(&program), program }])
    }

    pub fn run(self) -> Result<Report> {
        let files = Files::default();
        let options = self.preprocessing.options();
        let mut checked = Vec::new();
        for paths in self.programs(&files) {
            match self.check(&paths, &options, &files) {
                // A faulty shader is what this command reports, and no failure of its own.
                Err(Error::Shader(rejection)) => checked.push(rejection),
                other => checked.extend(other?),
            }
        }
        let all = || {
            checked
                .iter()
                .flat_map(|own| own.diagnostics.iter().map(|found| (&*own.program, found)))
        };
        for (program, found) in all() {
            output::message(&format!("{}\n", found.render(program, output::is_colored())));
        }
        let json = |(program, found): (&vertrace::model::Program, &Diagnostic)| {
            let (line, column) = found.position(program);
            json!({
                "severity": found.severity.name(),
                "file": program.file(found.span).name,
                "line": line,
                "column": column,
                "message": found.message,
                "help": found.help,
            })
        };
        let [errors, warnings] = [Severity::Error, Severity::Warning]
            .map(|severity| all().filter(|(_, found)| found.severity == severity).count() as u64);
        let text = format!(
            "{}: {}, {}\n",
            plural(self.paths.len() as u64, "file"),
            plural(errors, "error"),
            plural(warnings, "warning")
        );
        Ok(Report::new(text, json!({ "diagnostics": all().map(json).collect::<Vec<_>>() }))
            .found(errors > 0))
    }
}
