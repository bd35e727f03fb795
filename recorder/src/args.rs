//! Arguments that several commands share.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use vertrace::analysis::Tolerance;
use vertrace::exec::Cache;
use vertrace::recording::DrawView;
use vertrace::scene::Files;
use vertrace::scene::flags::SceneFlags;
use vertrace::{Detail, Scene, Stage, Trace};

use crate::output;

/// For a `--stage` that names an executed stage.
pub fn executed_stage() -> impl TypedValueParser<Value = Stage> {
    PossibleValuesParser::new(Stage::executed().map(Stage::name))
        .try_map(|name| name.parse::<Stage>())
}

#[derive(Clone, Copy, ValueEnum)]
pub enum DetailName {
    /// Every input, assignment and emitted vertex
    Full,
    /// Only the draws; values are computed again when they are read
    Replay,
}

impl From<DetailName> for Detail {
    fn from(name: DetailName) -> Self {
        match name {
            DetailName::Full => Detail::Full,
            DetailName::Replay => Detail::Replay,
        }
    }
}

#[derive(Args)]
pub struct Input {
    /// A scene file, a built-in scene's name, a .shader_test file, or shader files
    #[arg(required = true, value_name = "INPUT")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    flags: SceneFlags,
}

impl Input {
    /// Prints what was bound, and the compiler's warnings.
    pub fn load(&self, cache: &Cache) -> Result<(Scene, Vec<PathBuf>)> {
        let files = Files::default();
        let scene = Scene::load_with(&self.paths, &self.flags.options(), &files, cache.programs())?;
        let mut shown = Vec::new();
        for compiled in scene.programs() {
            for warning in &compiled.warnings {
                let text = warning.render(&compiled.program, output::is_colored());
                // Programs that share a file share its warnings too.
                if !shown.contains(&text) {
                    output::message(&text);
                    shown.push(text);
                }
            }
        }
        output::remarks(scene.remarks());
        Ok((scene, files.read_so_far()))
    }
}

/// Says what is missing from a trace that is not whole.
pub fn open(path: &Path) -> Result<Trace> {
    let trace = Trace::open(path)?;
    if let Some(loss) = trace.loss() {
        output::warn(format!("{}: {loss}", path.display()));
    }
    Ok(trace)
}

/// Refuses to write over something that is being read.
pub fn keep_apart<'p>(output: &Path, inputs: impl IntoIterator<Item = &'p PathBuf>) -> Result<()> {
    // A file that does not exist yet is none of the inputs.
    let Ok(target) = output.canonicalize() else { return Ok(()) };
    if inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        bail!("{} is one of the inputs; give -o another name", output.display());
    }
    Ok(())
}

/// Names one invocation.
#[derive(Args)]
pub struct Place {
    /// The frame, from 0 [default: the first in which a draw ran]
    #[arg(long, value_name = "F")]
    pub frame: Option<u32>,
    /// The draw within the frame, from 0 [default: the first that ran]
    #[arg(long, value_name = "D")]
    pub draw: Option<u32>,
    /// [default: the last stage that the draw has]
    #[arg(long, value_parser = executed_stage())]
    pub stage: Option<Stage>,
    /// The invocation within the stage, from 0
    #[arg(long, value_name = "N")]
    pub invocation: Option<u32>,
}

impl Place {
    pub fn view<'t>(&self, trace: &'t Trace) -> Result<(DrawView<'t>, Stage)> {
        let frame = self.frame.unwrap_or(trace.first_drawn_frame());
        let first = trace.entries()[trace.frame(frame)?]
            .iter()
            .position(|entry| entry.skipped().is_none())
            .unwrap_or(0);
        let view = trace.view(frame, self.draw.unwrap_or(first as u32))?;
        let stage = self.stage.unwrap_or(view.tables.last().stage);
        Ok((view, stage))
    }
}

/// Narrows a command to some draws.
#[derive(Args)]
pub struct Scope {
    /// Only this frame [default: all]
    #[arg(long, value_name = "F")]
    pub frame: Option<u32>,
    /// Only this draw of the frame, which is 0 unless given
    #[arg(long, value_name = "D")]
    pub draw: Option<u32>,
}

impl Scope {
    /// A range of the trace's entries.
    pub fn draws(&self, trace: &Trace) -> Result<Range<usize>> {
        match (self.frame, self.draw) {
            (None, None) => Ok(0..trace.entries().len()),
            (Some(frame), None) => Ok(trace.frame(frame)?),
            (frame, Some(draw)) => {
                let draws = trace.frame(frame.unwrap_or(0))?;
                match draws.clone().nth(draw as usize) {
                    Some(index) => Ok(index..index + 1),
                    None => bail!(
                        "there is no draw {draw}: frame {} has {}",
                        frame.unwrap_or(0),
                        vertrace::model::plural(draws.len() as u64, "draw")
                    ),
                }
            }
        }
    }
}

fn distance(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|distance: &f64| *distance >= 0.0)
        .ok_or_else(|| "expected a number from 0 up".to_owned())
}

#[derive(Args)]
pub struct Slack {
    /// Count reals as equal that are this many units in the last place apart
    #[arg(long, value_name = "N")]
    ulp: Option<u64>,
    /// Count reals as equal that are this far apart
    #[arg(long, value_name = "X", value_parser = distance)]
    abs: Option<f64>,
}

impl Slack {
    pub fn or(&self, default: Tolerance) -> Tolerance {
        Tolerance { ulp: self.ulp.unwrap_or(default.ulp), abs: self.abs.unwrap_or(default.abs) }
    }
}

fn frame_range(text: &str) -> Result<Range<u32>, String> {
    let number =
        |text: &str, default: u32| if text.is_empty() { Some(default) } else { text.parse().ok() };
    // `..=` contains `..`, so it is looked for first.
    let range = if let Some((first, last)) = text.split_once("..=") {
        number(first, 0).zip(last.parse().ok().and_then(|last: u32| last.checked_add(1)))
    } else if let Some((first, end)) = text.split_once("..") {
        number(first, 0).zip(number(end, u32::MAX))
    } else {
        text.parse().ok().map(|count| (0, count))
    };
    range.map(|(first, end)| first..end).filter(|range| !range.is_empty()).ok_or_else(|| {
        "expected A..B with A below B, which leaves out B, or a number of frames above 0".to_owned()
    })
}

fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or_else(|| "expected a number of seconds, such as 2.5".to_owned())
}

fn size(text: &str) -> Result<u64, String> {
    let (number, unit) =
        text.split_at(text.find(|letter: char| letter.is_alphabetic()).unwrap_or(text.len()));
    // `M`, `MB` and `MiB` all mean the same power of 1024.
    let unit = unit.to_lowercase();
    let prefix = unit.trim_end_matches('b').trim_end_matches('i');
    if let Some(power) = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix)
        && let Ok(number) = number.trim().parse::<f64>()
        && number >= 0.0
    {
        return Ok((number * (1u64 << (10 * power)) as f64) as u64);
    }
    Err("expected a size such as 500M or 2GiB".to_owned())
}

#[derive(Args)]
pub struct Capture {
    /// The trace to write
    #[arg(short, long, value_name = "TRACE", default_value = "out.vtrace")]
    pub output: PathBuf,
    /// Record the program's frames from A up to, but without, B. A lone N is the first N
    /// [default: all, or 1 on demand]
    #[arg(long, value_name = "A..B", value_parser = frame_range)]
    frames: Option<Range<u32>>,
    /// Record at each F12 in the window, Enter in the terminal, or SIGUSR1
    #[arg(long)]
    pub on_demand: bool,
    /// Start to count and record frames this long after the program starts
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub after: Option<Duration>,
    /// Keep only the last N frames before the program ends or crashes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub last: Option<u32>,
    /// Stop recording after N draws
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub draws: Option<u64>,
    /// End the program once those frames or draws are recorded
    #[arg(long)]
    pub stop: bool,
    /// How much to store
    #[arg(long, default_value = "full")]
    pub detail: DetailName,
    /// Go on with replay detail before the trace outgrows this
    #[arg(long, value_name = "SIZE", value_parser = size, default_value = "2GiB")]
    pub budget: u64,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    pub program: Vec<OsString>,
}

impl Capture {
    pub fn frames(&self) -> Range<u32> {
        self.frames.clone().unwrap_or(if self.on_demand { 0..1 } else { 0..u32::MAX })
    }
}
