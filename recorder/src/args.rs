//! Arguments that several commands share.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use vertrace::analysis::Tolerance;
use vertrace::exec::Cache;
use vertrace::recording::DrawView;
use vertrace::scene::Files;
use vertrace::{Detail, Options, Scene, Stage, Trace};

use crate::output;

#[derive(Clone, Copy, ValueEnum)]
pub enum StageName {
    Vertex,
    Geometry,
}

impl From<StageName> for Stage {
    fn from(name: StageName) -> Self {
        Stage::EXECUTED[name as usize]
    }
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
        [Detail::Full, Detail::Replay][name as usize]
    }
}

/// What the preprocessor is told.
#[derive(Args)]
pub struct Preprocessing {
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    defines: Vec<String>,
    /// Look for includes in this folder too
    #[arg(short = 'I', value_name = "DIR")]
    include_dirs: Vec<PathBuf>,
    /// The version of sources that have no #version, such as 330 or "300 es"
    #[arg(long, value_name = "V")]
    glsl_version: Option<String>,
    /// What a geometry shader with no layout emits (EXT_geometry_shader4)
    #[arg(long, value_name = "points|line_strip|triangle_strip")]
    geometry_output: Option<String>,
    /// How many vertices a geometry shader with no layout may emit
    #[arg(long, value_name = "N")]
    max_vertices: Option<u32>,
}

impl Preprocessing {
    pub fn options(&self) -> Options {
        let mut options = Options::new().geometry_output(self.geometry_output.clone(), self.max_vertices);
        for define in &self.defines {
            let (name, value) = define.split_once('=').unwrap_or((define, "1"));
            options = options.define(name, value);
        }
        let options = self.include_dirs.iter().fold(options, Options::include_dir);
        self.glsl_version.iter().fold(options, |options, version| options.glsl_version(version))
    }
}

fn setting(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
        .ok_or_else(|| "expected NAME=VALUE".to_owned())
}

/// What can be changed about a draw, whether it comes from a scene or from a trace.
#[derive(Args)]
pub struct Editing {
    /// Set a uniform: 0.5, 1,0,0, "vec3(1.0)", or an image for a sampler
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
    /// Stop an invocation after this many loop iterations [default: 262144]
    #[arg(long, value_name = "N")]
    step_limit: Option<u32>,
    #[command(flatten)]
    preprocessing: Preprocessing,
}

impl Editing {
    pub fn options(&self) -> Options {
        let options =
            self.settings.iter().fold(self.preprocessing.options(), |options, (name, value)| options.set(name, value));
        self.step_limit.into_iter().fold(options, Options::step_limit)
    }
}

#[derive(Args)]
pub struct Input {
    /// A scene file, a built-in scene's name, a .shader_test file, or shader files
    #[arg(required = true, value_name = "INPUT")]
    paths: Vec<PathBuf>,
    /// How many frames to run [default: the scene's, or 1]
    #[arg(long, value_name = "N")]
    frames: Option<u32>,
    /// An OBJ, PLY, STL, glTF, GLB, XYZ or CSV file to draw
    #[arg(long, value_name = "FILE")]
    mesh: Option<PathBuf>,
    /// How many vertices to draw
    #[arg(long, value_name = "N")]
    vertices: Option<u32>,
    /// points, lines, line_strip, triangles, triangles_adjacency and so on
    #[arg(long)]
    mode: Option<String>,
    /// How many instances to draw
    #[arg(long, value_name = "N")]
    instances: Option<u32>,
    /// Which of the scene's techniques to use
    #[arg(long, value_name = "NAME")]
    technique: Option<String>,
    #[command(flatten)]
    editing: Editing,
}

impl Input {
    /// Prints what was bound, and the compiler's warnings.
    pub fn load(&self, cache: &Cache) -> Result<(Scene, Vec<PathBuf>)> {
        let mut options = self.frames.into_iter().fold(self.editing.options(), Options::frames);
        options = self.mesh.iter().fold(options, Options::mesh);
        options = self.vertices.into_iter().fold(options, Options::vertices);
        options = self.instances.into_iter().fold(options, Options::instances);
        options = self.mode.iter().fold(options, |options, mode| options.mode(mode));
        options = self.technique.iter().fold(options, |options, name| options.technique(name));
        let files = Files::default();
        let (scene, mut shown) = (Scene::load_with(&self.paths, &options, &files, cache)?, Vec::new());
        for text in scene.programs().flat_map(|compiled| {
            compiled.warnings.iter().map(|warning| warning.render(&compiled.program, output::is_colored()))
        }) {
            if !shown.contains(&text) {
                output::message(&text);
                shown.push(text);
            }
        }
        output::remarks(scene.remarks());
        Ok((scene, files.read_so_far()))
    }
}

/// Says what is missing from a trace that is not whole.
pub fn open(path: &Path) -> Result<Trace> {
    let trace = Trace::open(path)?;
    trace.loss().inspect(|loss| output::warn(format!("{}: {loss}", path.display())));
    Ok(trace)
}

/// Refuses to write over something that is being read.
pub fn keep_apart<'p>(output: &Path, inputs: impl IntoIterator<Item = &'p PathBuf>) -> Result<()> {
    let target = output.canonicalize().ok();
    if inputs.into_iter().any(|input| target.is_some() && input.canonicalize().ok() == target) {
        bail!("{} is one of the inputs; give -o another name", output.display());
    }
    Ok(())
}

/// Names one invocation.
#[derive(Args)]
pub struct Place {
    /// The frame, from 0
    #[arg(long, value_name = "F", default_value_t = 0)]
    pub frame: u32,
    /// The draw within the frame, from 0 [default: the first that ran]
    #[arg(long, value_name = "D")]
    pub draw: Option<u32>,
    /// [default: the last stage that the draw has]
    #[arg(long)]
    pub stage: Option<StageName>,
    /// The invocation within the stage, from 0
    #[arg(long, value_name = "N")]
    pub invocation: Option<u32>,
}

impl Place {
    pub fn view<'t>(&self, trace: &'t Trace) -> Result<(DrawView<'t>, Stage)> {
        let first =
            trace.entries()[trace.frame(self.frame)?].iter().position(|entry| entry.skipped().is_none()).unwrap_or(0);
        let view = trace.view(self.frame, self.draw.unwrap_or(first as u32))?;
        let stage = self.stage.map_or(view.tables.last().stage, Stage::from);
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
    text.parse().ok().filter(|distance: &f64| *distance >= 0.0).ok_or_else(|| "expected a number from 0 up".to_owned())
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
    let number = |text: &str, default: u32| if text.is_empty() { Some(default) } else { text.parse().ok() };
    let range = match (text.split_once("..="), text.split_once("..")) {
        (Some((first, last)), _) => number(first, 0).zip(last.parse().ok().and_then(|last: u32| last.checked_add(1))),
        (_, Some((first, end))) => number(first, 0).zip(number(end, u32::MAX)),
        _ => text.parse().ok().map(|count| (0, count)),
    };
    range
        .map(|(first, end)| first..end)
        .filter(|range| !range.is_empty())
        .ok_or_else(|| "expected A..B with A below B, which leaves out B".to_owned())
}

fn size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(|letter: char| letter.is_alphabetic()).unwrap_or(text.len()));
    let shift = ["", "k", "m", "g", "t"]
        .iter()
        .position(|known| *known == unit.to_lowercase().trim_end_matches('b').trim_end_matches('i'));
    let bytes =
        number.trim().parse().ok().zip(shift).map(|(number, shift): (f64, _)| number * (1u64 << (10 * shift)) as f64);
    bytes
        .filter(|bytes| *bytes >= 0.0)
        .map(|bytes| bytes as u64)
        .ok_or_else(|| "expected a size such as 500M or 2GiB".to_owned())
}

#[derive(Args)]
pub struct Capture {
    /// The trace to write
    #[arg(short, long, value_name = "TRACE")]
    pub output: PathBuf,
    /// Record the program's frames from A up to, but without, B
    #[arg(long, value_name = "A..B", value_parser = frame_range, default_value = "0..")]
    pub frames: Range<u32>,
    /// End the program once those frames are recorded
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
