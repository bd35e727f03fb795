use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use tempfile::TempDir;
use vertrace::analysis::Tolerance;
use vertrace::exec::Cache;
use vertrace::gl::{Gl, Verification, verify};
use vertrace::model::{Draw, Mode, Program, SourceFile};
use vertrace::recording::{Progress, record_bytes};
use vertrace::scene::shaders::stage_of_name;
use vertrace::work::Frames;
use vertrace::{Detail, Invocation, Options, Result, Scene, Stage, Trace, Where};

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A temporary folder of files.
pub struct Folder(TempDir);

impl Folder {
    pub fn of<T: AsRef<[u8]>>(files: &[(&str, T)]) -> Self {
        let folder = Folder(tempfile::tempdir().unwrap());
        for (name, contents) in files {
            folder.write(name, contents);
        }
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn load(&self, names: &[&str], options: &Options) -> Result<Scene> {
        Scene::load(&names.iter().map(|name| self.path(name)).collect::<Vec<_>>(), options)
    }

    pub fn record(&self, names: &[&str], options: &Options) -> Trace {
        self.load(names, options)
            .and_then(|scene| scene.record())
            .unwrap_or_else(|error| panic!("{error}"))
    }
}

/// Records shader files, given by name and text.
pub fn record(files: &[(&str, &str)], options: &Options) -> Trace {
    Folder::of(files).record(&files.iter().map(|(name, _)| *name).collect::<Vec<_>>(), options)
}

pub fn draw(files: &[(&str, &str)], mode: Mode, count: u32) -> Draw {
    let mut program = Program::default();
    for (name, text) in files {
        program.add_unit(stage_of_name(Path::new(name)).unwrap(), SourceFile::new(*name, text));
    }
    Draw::new(Arc::new(program), mode, count)
}

pub fn bytes_of(frames: &dyn Frames, detail: Detail) -> Vec<u8> {
    record_bytes(frames, detail, &Cache::default(), &Progress::default())
        .unwrap_or_else(|error| panic!("{error}"))
}

pub fn trace_of(draws: &[Draw]) -> Trace {
    Trace::from_bytes(bytes_of(&vec![draws.to_vec()], Detail::Full)).unwrap()
}

pub fn built_in(name: &str, frames: u32) -> Scene {
    Scene::load(&[name], &Options::new().frames(frames)).unwrap()
}

pub fn workload(files: &[&str], vertices: u32) -> Scene {
    let paths: Vec<PathBuf> =
        files.iter().map(|file| in_project("benches/workloads").join(file)).collect();
    Scene::load(&paths, &Options::new().vertices(vertices)).unwrap()
}

pub const WORKLOADS: [&[&str]; 4] = [
    &["wave.vert"],
    &["terrain.vert"],
    &["cloud.vert", "columns.geom"],
    &["cloud.vert", "spokes.geom"],
];

pub fn vertex(trace: &Trace, invocation: u32) -> Invocation {
    trace.invocation(Where::new(0, 0, Stage::Vertex, invocation)).unwrap()
}

pub fn geometry(trace: &Trace, invocation: u32) -> Invocation {
    trace.invocation(Where::new(0, 0, Stage::Geometry, invocation)).unwrap()
}

pub fn text(invocation: &Invocation, name: &str) -> String {
    invocation.value(name).unwrap_or_else(|| panic!("`{name}` has no value")).to_string()
}

pub fn error_of<T>(result: Result<T>) -> String {
    result.err().expect("an error").to_string()
}

#[track_caller]
pub fn assert_says(message: &str, part: &str) {
    assert!(message.contains(part), "expected `{part}` in:\n{message}");
}

/// Fails where there is no OpenGL.
pub fn gl() -> Rc<Gl> {
    thread_local!(static GL: Rc<Gl> = Gl::headless().unwrap_or_else(|error| panic!("{error}")));
    GL.with(Rc::clone)
}

pub fn verified(trace: &Trace, tolerance: Tolerance) -> Verification {
    verify(&gl(), trace, 0..trace.entries().len(), tolerance, &Progress::default()).unwrap()
}

#[track_caller]
pub fn assert_driver_agrees(trace: &Trace, context: &str) -> Verification {
    let result = verified(trace, vertrace::gl::DEFAULT_TOLERANCE);
    let is_sound = result.mismatched == 0 && result.unverified.is_empty() && result.compared > 0;
    assert!(
        is_sound,
        "{context}: {} of {} differ\n{:?}\n{:?}",
        result.mismatched,
        result.compared,
        result.mismatches.first(),
        result.unverified.first()
    );
    result
}
