//! glmark2's frame rate alone, under `apitrace trace`, and under `vertrace capture` while it waits
//! and while it records. It needs `glmark2-x11`, `apitrace` and `xvfb`.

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
    let waiting = [capture[0], "capture", "--on-demand", "--"];
    let wrappers: [&[&str]; 4] = [&[], &waiting, &["apitrace", "trace", "-o", "a.trace"], &capture];
    println!("| scene | alone | waiting | ÷ alone | apitrace | recording | ÷ apitrace |");
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for scene in SCENES {
        let mut best = [0f64; 4];
        for _ in 0..ROUNDS {
            for (best, wrapper) in best.iter_mut().zip(wrappers) {
                *best = best.max(frame_rate(wrapper, scene));
            }
        }
        let [alone, waiting, peer, recording] = best;
        let [idle_share, share] = [waiting / alone, recording / peer];
        println!(
            "| {scene} | {alone} | {waiting} | {idle_share:.2} | {peer} | {recording} | \
             {share:.2} |"
        );
    }
}
