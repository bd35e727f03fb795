//! glmark2's frame rate alone, under `vertrace capture` and under `apitrace trace`. It needs
//! `glmark2-x11`, `apitrace` and `xvfb`.

use std::process::Command;

const SCENES: [&str; 4] = ["build", "jellyfish", "ideas", "buffer"];
const ROUNDS: usize = 3;

/// The frames per second that glmark2 itself reports.
fn frame_rate(wrapper: &[&str], scene: &str) -> f64 {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut command = Command::new("xvfb-run");
    command.args(["-a", "-s", "-screen 0 1280x720x24"]).args(wrapper);
    let output = command
        .args(["glmark2", "-b", &format!("{scene}:duration=3")])
        .current_dir(&folder)
        .output()
        .expect("xvfb-run");
    let printed = String::from_utf8_lossy(&output.stdout);
    let rate =
        printed.split_once("FPS: ").and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
    rate.unwrap_or_else(|| {
        panic!("glmark2 gave no frame rate:\n{printed}{}", String::from_utf8_lossy(&output.stderr))
    })
}

fn main() {
    let capture =
        [env!("CARGO_BIN_EXE_vertrace"), "capture", "--detail", "replay", "-o", "a.vtrace", "--"];
    let wrappers: [&[&str]; 3] = [&[], &["apitrace", "trace", "-o", "a.trace"], &capture];
    println!(
        "| scene | alone | apitrace | vertrace | vertrace ÷ apitrace |\n|---|--:|--:|--:|--:|"
    );
    for scene in SCENES {
        let mut best = [0f64; 3];
        for _ in 0..ROUNDS {
            for (best, wrapper) in best.iter_mut().zip(wrappers) {
                *best = best.max(frame_rate(wrapper, scene));
            }
        }
        println!(
            "| {scene} | {} | {} | {} | {:.2} |",
            best[0],
            best[1],
            best[2],
            best[2] / best[1]
        );
    }
}
