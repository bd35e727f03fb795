//! What the targets share. An error is a fine outcome; only a panic, a hang or a huge allocation is
//! a fault.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use vertrace::model::Draw;

use vertrace::recording::record_bytes;
use vertrace::{Detail, Options, Scene, Stage, Trace};

pub fn sample_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../traces/v1/sample")
}

/// Writes a file beside copies of the sample scene's files, so that it has something to refer to.
pub fn write(name: &str, bytes: &[u8]) -> PathBuf {
    static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
        let folder = tempfile::tempdir().unwrap();
        for entry in std::fs::read_dir(sample_folder()).unwrap().flatten() {
            std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
        }
        folder
    });
    std::fs::write(FOLDER.path().join(name), bytes).unwrap();
    FOLDER.path().join(name)
}

/// Asks a trace the usual questions. Draws that are honestly large would only look like hangs, so
/// they are left out.
pub fn examine(trace: &Trace) {
    let mut are_small = true;
    for view in trace.views(0..trace.entries().len().min(8)).flatten() {
        let is_small = |draw: &Draw| {
            u64::from(draw.count) * u64::from(draw.instances) <= 512 && draw.step_limit <= 1 << 18
        };
        are_small &= view.draw().map_or(true, is_small);
        for stage in Stage::executed().filter(|_| are_small) {
            if let Ok(invocation) = view.invocation(stage, 0) {
                let _ = (
                    invocation.value("gl_Position"),
                    vertrace::analysis::why(&view, &invocation, "gl_Position", None),
                );
            }
        }
        let _ = are_small.then(|| view.geometry());
    }
    if are_small && trace.entries().len() <= 8 {
        let _ = (trace.findings(), trace.count_where("gl_Position.x > 0.0"));
    }
}

/// Loads an input, and records a few vertices of its first draws.
pub fn load_and_record(paths: &[PathBuf], options: Options) {
    let Ok(draws) = Scene::load(paths, &options)
        .and_then(|scene| scene.frame(0))
        .map_err(|error| error.to_string())
    else {
        return;
    };
    let shortened = |draw: Draw| Draw {
        count: draw.count.min(6),
        instances: draw.instances.min(2),
        step_limit: 8,
        ..draw
    };
    let frames = vec![draws.into_iter().take(2).map(shortened).collect::<Vec<_>>()];
    if let Ok(bytes) = record_bytes(&frames, Detail::Full, &Default::default(), &Default::default())
    {
        let trace = Trace::from_bytes(bytes).expect("a trace that was just written opens");
        assert!(trace.loss().is_none());
        examine(&trace);
    }
}
