//! Runs a `.shader_test` file: the executor, a round trip through the trace format, GL replay, then
//! the probes.

use std::path::Path;
use std::sync::Arc;

use glow::HasContext;

use super::{Canvas, Gl, Look, Painter, Pixels};
use crate::exec::Cache;
use crate::model::{DiagnosticKind, Program, Rejection};
use crate::recording::{Detail, Progress, Trace, record_bytes};
use crate::scene::shader_test::{Action, Requirement, ShaderTest};
use crate::scene::{Files, Options};
use crate::{Error, Result, glsl};

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Passed,
    Failed(String),
    Skipped(String),
}

const LIMITS: [(&str, u32); 8] = [
    ("GL_MAX_VARYING_COMPONENTS", glow::MAX_VARYING_COMPONENTS),
    ("GL_MAX_VERTEX_OUTPUT_COMPONENTS", glow::MAX_VERTEX_OUTPUT_COMPONENTS),
    ("GL_MAX_VERTEX_UNIFORM_COMPONENTS", glow::MAX_VERTEX_UNIFORM_COMPONENTS),
    ("GL_MAX_FRAGMENT_UNIFORM_COMPONENTS", glow::MAX_FRAGMENT_UNIFORM_COMPONENTS),
    ("GL_MAX_FRAGMENT_INPUT_COMPONENTS", glow::MAX_FRAGMENT_INPUT_COMPONENTS),
    ("GL_MAX_GEOMETRY_OUTPUT_COMPONENTS", glow::MAX_GEOMETRY_OUTPUT_COMPONENTS),
    ("GL_MAX_VERTEX_ATTRIBS", glow::MAX_VERTEX_ATTRIBS),
    ("GL_MAX_VERTEX_STREAMS", glow::MAX_VERTEX_STREAMS),
];

/// What concerns only the vertex and geometry stages needs nothing of the driver: a shader that
/// asks for more than the executor has is rejected with its line.
fn unmet(gl: &Gl, requirement: &Requirement) -> Option<String> {
    match requirement {
        Requirement::Extension { name, wanted } => {
            let is_ours = [false, true].iter().any(|&es| {
                glsl::Dialect { es, ..Default::default() }.known_extensions().contains(&&name[3..])
            });
            let is_there = is_ours || gl.supported_extensions().contains(name);
            if is_there == *wanted {
                return None;
            }
            Some(format!("it needs {name} to be {}", if *wanted { "there" } else { "missing" }))
        }
        Requirement::Number { name, comparison, value } => {
            let have = match name.as_str() {
                "GL" | "GLSL" => 460,
                "GL ES" | "GLSL ES" => 320,
                _ => gl.limit(LIMITS.iter().find(|(known, _)| known == name)?.1) as i64,
            };
            let holds = match have.cmp(value) {
                std::cmp::Ordering::Less => comparison.starts_with(['<', '!']),
                std::cmp::Ordering::Equal => {
                    comparison.ends_with('=') && !comparison.starts_with('!')
                }
                std::cmp::Ordering::Greater => comparison.starts_with(['>', '!']),
            };
            (!holds).then(|| format!("it needs {name} {comparison} {value}, and has {have}"))
        }
    }
}

/// Only an error in the shader passes a `link error` test. That vertrace cannot run the shader says
/// nothing of whether GL would link it.
fn expected_rejection(program: Arc<Program>) -> Verdict {
    let rejection = Rejection { diagnostics: glsl::check(&program), program };
    match rejection.first_error().map(|error| error.kind) {
        None => Verdict::Failed("the program links, and the test expects an error".into()),
        Some(DiagnosticKind::Unsupported | DiagnosticKind::OverLimit) => {
            Verdict::Skipped(rejection.to_string())
        }
        Some(_) => Verdict::Passed,
    }
}

fn run(painter: &mut Painter, path: &Path) -> Result<Verdict> {
    let files = Files::default();
    let cache = Arc::new(Cache::default());
    let options = Options::new();
    let test = ShaderTest::parse(&path.to_string_lossy(), &files.text(path)?)?;
    if let Some(reason) =
        test.requirements.iter().find_map(|requirement| unmet(painter.gl(), requirement))
    {
        return Ok(Verdict::Skipped(reason));
    }
    let script = test.script(&options, cache.programs())?;
    if let Some(reason) = script.unsupported {
        return Ok(Verdict::Skipped(reason));
    }
    if script.expects_link_error {
        return Ok(expected_rejection(test.program(&options)));
    }
    if script.actions.is_empty() && !test.checks_linking() {
        return Ok(Verdict::Skipped("it has no command to run".into()));
    }
    let bytes = record_bytes(&vec![script.draws()], Detail::Full, &cache, &Progress::default())?;
    let trace = Trace::from_bytes(bytes)?.with_cache(cache);
    let canvas: Canvas = Canvas::new(painter.gl(), test.size)?;
    let mut next: usize = 0;
    // Probes in a row share one reading of the canvas, which a clear or a draw makes stale.
    let mut pixels: Option<Pixels> = None;
    for action in &script.actions {
        match action {
            Action::Clear { color, depth } => canvas.clear(Some(*color), Some(*depth)),
            Action::Draw(_) => {
                let view = trace.view_at(next)?;
                let uploaded = painter.upload(Arc::new(view.geometry()?))?;
                let compiled = trace.cache().compiled(&view.program)?;
                painter.draw(&canvas, &uploaded, view.draw()?, &compiled, &Look::default())?;
                next += 1;
            }
            Action::Probe(probe) => {
                let picture = pixels.get_or_insert_with(|| canvas.read());
                // A probe counts rows from the bottom.
                if let Some(failure) =
                    probe.failure(test.size, |x, y| picture.at(x, test.size[1] - 1 - y))
                {
                    return Ok(Verdict::Failed(format!("line {}: {failure}", probe.line)));
                }
                continue;
            }
        }
        pixels = None;
    }
    Ok(Verdict::Passed)
}

pub fn run_shader_test(painter: &mut Painter, path: &Path) -> Verdict {
    match run(painter, path) {
        Ok(verdict) => verdict,
        Err(Error::Shader(rejection)) if rejection.is_unsupported() => {
            Verdict::Skipped(rejection.to_string())
        }
        Err(error) => Verdict::Failed(error.to_string()),
    }
}
