//! Measurements that need a process of their own: Mesa picks its driver once, and a peak of memory
//! never falls.

use std::process::Command;

use vertrace::Detail;
use vertrace::exec::{Cache, Flavor};
use vertrace::gl::{Captured, Feedback, Gl};
use vertrace::model::Draw;

use crate::{best_of, record, run, workloads};

fn ask(arguments: [&str; 2], driver: &str) -> f64 {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command
        .args(arguments)
        .env("GALLIUM_DRIVER", driver)
        .env("LIBGL_ALWAYS_SOFTWARE", "1")
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().parse().unwrap()
}

pub fn driver_seconds(driver: &str, workload: &str) -> f64 {
    ask(["--driver", workload], driver)
}

/// In bytes, for the workload with ten times its vertices.
pub fn peak_memory(workload: &str) -> f64 {
    ask(["--peak", workload], "")
}

fn on_driver(draw: &Draw) -> f64 {
    let gl = Gl::headless().unwrap();
    let cache = Cache::default();
    let wanted = std::env::var("GALLIUM_DRIVER").unwrap();
    assert!(gl.driver().contains(&wanted), "asked for {wanted}, and got {}", gl.driver());
    let compiled = cache.compiled(&draw.program).unwrap();
    let counts = run(&vec![vec![draw.clone()]], &cache).counts;
    let executable = cache.executable(draw, Flavor::Outputs).unwrap();
    let stage = executable.tables.last().stage;
    let vertices = match executable.tables.last().emits {
        Some(primitive) => counts.emitted_primitives as usize * primitive.vertices(),
        None => counts.invocations(stage) as usize,
    };
    let outputs: Vec<Captured> =
        Captured::all(&compiled, stage).into_iter().filter(|output| output.is_written).collect();
    let feedback = Feedback::new(&gl, draw, &compiled, stage, &outputs, vertices).unwrap();
    let rounds = if wanted == "softpipe" { 2 } else { 20 };
    // A comparison that sits on a boundary may emit a few vertices more or fewer.
    best_of(rounds, || assert!(feedback.run().unwrap().abs_diff(vertices) <= vertices / 1000))
}

fn peak_while_recording(draw: Draw) -> f64 {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let frames = vec![vec![Draw { count: draw.count * 10, ..draw }]];
    record(&frames, &folder.path().join("peak.vtrace"), Detail::Full, &Cache::default());
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")).unwrap();
    kilobytes.trim().parse::<f64>().unwrap() * 1024.0
}

/// What to print, if this process is such a child.
pub fn answer(arguments: &[String]) -> Option<f64> {
    match arguments {
        [flag, name] if flag == "--driver" => Some(on_driver(&workloads::named(name))),
        [flag, name] if flag == "--peak" => Some(peak_while_recording(workloads::named(name))),
        _ => None,
    }
}
