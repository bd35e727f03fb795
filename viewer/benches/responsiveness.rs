//! How long the viewer takes to answer, on a trace of over 1 GB and on a live scene. The whole
//! interface runs, with no window.

#[path = "../tests/viewer/driver.rs"]
mod driver;

use std::path::{Path, PathBuf};
use std::time::Instant;

use driver::{Viewer, edit, write_columns};
use egui_kittest::kittest::Queryable;
use vertrace::{Detail, Options, Scene, Stage, Where};
use vertrace_viewer::{Command, Settings};

const FRAMES: u32 = 24;
const VERTICES: u32 = 1 << 20;

/// The default layout, with the picture on a tab behind the table, so that no GL drawing is timed.
fn without_picture(folder: &Path) -> Settings {
    let layout = serde_json::to_string(&Settings::default()).unwrap();
    let swapped = layout
        .split("\"Log\"")
        .map(|part| part.replace("\"Viewport\"", "\"Log\""))
        .collect::<Vec<_>>();
    std::fs::write(folder.join("layout.json"), swapped.join("\"Viewport\"")).unwrap();
    Settings::load_from(folder.join("layout.json"))
}

/// The milliseconds from a command until a label with this text is on screen.
fn answer(viewer: &mut Viewer, command: Command, text: &str) -> f64 {
    let start = Instant::now();
    viewer.send(command);
    viewer.until(|viewer| viewer.harness.query_all_by_label_contains(text).next().is_some());
    start.elapsed().as_secs_f64() * 1e3
}

fn report(what: &str, mut times: Vec<f64>) {
    times.sort_by(f64::total_cmp);
    println!("| {what} | {:.1} ms | {:.1} ms |", times[times.len() / 2], times[times.len() - 1]);
}

fn large_trace(folder: &Path, trace: &Path) {
    let open = || Command::OpenFiles(vec![trace.to_owned()]);
    report(
        "open",
        (0..5)
            .map(|_| answer(&mut Viewer::new(without_picture(folder)), open(), "row 0:"))
            .collect(),
    );

    let mut viewer = Viewer::new(without_picture(folder));
    viewer.send(open());
    viewer.settle();
    let mut jumps = |offset: u32, frames: u32, label: fn(u32) -> String| {
        let jump = |round: u32| {
            let at = Where::new(
                round * 7 % frames,
                0,
                Stage::Vertex,
                (offset + round * 611_953) % VERTICES,
            );
            let time = answer(&mut viewer, Command::Select(at, None), &label(at.invocation));
            viewer.settle();
            time
        };
        (1..=30).map(jump).collect()
    };
    report(
        "any invocation of any frame",
        jumps(0, FRAMES, |number| format!("vertex invocation {number}")),
    );
    report(
        "a jump, and its page of the table",
        jumps(77_777, 1, |number| format!("row {number}:")),
    );
    assert!(viewer.app().picture().is_none());
}

fn live_edit(folder: &Path) {
    let mut viewer = Viewer::new(Settings::default());
    viewer.send(Command::OpenFiles(vec![write_columns(folder)]));
    let shown = |viewer: &Viewer| viewer.app().picture().map(|(trace, _)| trace.output_hash());
    let save = |round: u32| {
        viewer.settle();
        let before = shown(&viewer);
        let start = Instant::now();
        edit(
            &folder.join("columns.vert"),
            &format!("1.{} * level", 5 + round),
            &format!("1.{} * level", 6 + round),
        );
        viewer.until(|viewer| shown(viewer) != before);
        start.elapsed().as_secs_f64() * 1e3
    };
    report("a saved edit of `columns`, to its new picture", (0..10).map(save).collect());
}

/// With the picture, the GL driver's memory counts too.
fn scrub(trace: PathBuf, has_picture: bool) {
    let mut viewer = Viewer::new(if has_picture {
        Settings::default()
    } else {
        without_picture(trace.parent().unwrap())
    });
    viewer.send(Command::OpenFiles(vec![trace]));
    for frame in 0..FRAMES {
        viewer.settle();
        viewer.send(Command::SetFrame(frame));
    }
    viewer.settle();
    assert_eq!(viewer.app().picture().is_some(), has_picture);
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).unwrap();
    println!(
        "Peak resident memory while scrubbing, {} the picture: {:.0} MB",
        if has_picture { "with" } else { "without" },
        peak.trim().parse::<f64>().unwrap() * 1024.0 / 1e6
    );
}

fn main() {
    // A peak of memory never falls, so that measurement has a process of its own.
    if let Some(trace) = std::env::args().skip_while(|argument| argument != "--scrub").nth(1) {
        return scrub(trace.into(), std::env::args().any(|argument| argument == "with"));
    }
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let shader = Path::new(env!("CARGO_MANIFEST_DIR")).join("../benches/workloads/terrain.vert");
    let trace = folder.path().join("large.vtrace");
    let scene = Scene::load(&[shader], &Options::new().vertices(VERTICES).frames(FRAMES)).unwrap();
    let bytes = scene.record_to(&trace, Detail::Full).unwrap().bytes;
    println!("A trace of {:.2} GB\n\n| | median | worst |\n|---|--:|--:|", bytes as f64 / 1e9);
    large_trace(folder.path(), &trace);
    live_edit(folder.path());
    println!();
    for picture in ["without", "with"] {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        assert!(child.arg("--scrub").arg(&trace).arg(picture).status().unwrap().success());
    }
}
