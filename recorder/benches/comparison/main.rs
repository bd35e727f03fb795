//! vertrace beside Mesa's JIT, Mesa's interpreter and hand ports, in one run. It prints the tables
//! of `docs/performance.md`. Name workloads, or `scale`, to measure only those.

mod children;
mod ports;
mod workloads;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use vertrace::exec::{Cache, Tuning};
use vertrace::model::Draw;
use vertrace::recording::{Progress, record_file, run_frames};
use vertrace::{Detail, DiffOptions, Outcome, Stage, Trace, Where, diff};

type Frames = Vec<Vec<Draw>>;

/// In seconds.
fn best_of<T>(rounds: usize, mut work: impl FnMut() -> T) -> f64 {
    let timed = |_| {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..rounds).map(timed).fold(f64::INFINITY, f64::min)
}

fn run(frames: &Frames, cache: &Cache) -> Outcome {
    run_frames(frames, Tuning::default(), cache, &Progress::default()).unwrap()
}

fn record(frames: &Frames, path: &Path, detail: Detail, cache: &Cache) -> Outcome {
    // Deleting the last round's file is no part of recording.
    let fresh = (0..)
        .map(|round| path.with_extension(format!("{round}")))
        .find(|path| !path.exists())
        .unwrap();
    record_file(&fresh, "", (detail, cache, &Progress::default()), |recorder| {
        recorder.frames(frames)
    })
    .unwrap()
}

fn on_one_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(work)
}

fn folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

/// A row of the table: its label, its decimals, and a workload's figure.
type Figure = (&'static str, usize, Option<f64>);

fn port_seconds(name: &str, trace: &Trace) -> Option<f64> {
    let mut outputs = vec![[glam::Vec4::ZERO; 2]; 1 << 20];
    ports::run(name, &mut outputs).then(|| {
        let sample = trace.invocation(Where::new(0, 0, Stage::Vertex, 600_123)).unwrap();
        for (output, ported) in ["gl_Position", "color"].into_iter().zip(outputs[600_123]) {
            let recorded = glam::DVec4::from_slice(&sample.value(output).unwrap().to_f64s());
            assert!(
                recorded.as_vec4().abs_diff_eq(ported, 1e-4),
                "the port of {name} is wrong in {output}"
            );
        }
        best_of(3, || ports::run(name, std::hint::black_box(&mut outputs)))
    })
}

fn measure(name: &str) -> Vec<Figure> {
    let frames = vec![vec![workloads::named(name)]];
    let cache = Cache::default();
    let folder = folder();
    let path = folder.path().join("a");
    let ran = run(&frames, &cache);
    let mut running = f64::INFINITY;
    let mut replay = f64::INFINITY;
    let mut running_alone = f64::INFINITY;
    // Two runs that share nothing show what a second core can give on this machine.
    let pools = [(); 2].map(|()| rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap());
    let run_alone = |pool: &rayon::ThreadPool| pool.install(|| run(&frames, &cache));
    let mut side_by_side = f64::INFINITY;
    // In turns, so that a busy moment on the machine hits all alike.
    for _ in 0..10 {
        running = running.min(best_of(5, || run(&frames, &cache)));
        running_alone = running_alone.min(on_one_thread(|| best_of(5, || run(&frames, &cache))));
        side_by_side = side_by_side
            .min(best_of(5, || rayon::join(|| run_alone(&pools[0]), || run_alone(&pools[1]))));
        replay = replay.min(best_of(3, || {
            record(&frames, &folder.path().join("replay"), Detail::Replay, &cache)
        }));
    }
    let [llvmpipe, softpipe] =
        ["llvmpipe", "softpipe"].map(|driver| children::driver_seconds(driver, name));
    assert_eq!(record(&frames, &path, Detail::Full, &cache).output_hash, ran.output_hash);
    let open = || Trace::open(path.with_extension("0")).unwrap();
    let mut recording = f64::INFINITY;
    let mut recording_alone = f64::INFINITY;
    for _ in 0..8 {
        recording = recording.min(best_of(1, || record(&frames, &path, Detail::Full, &cache)));
        recording_alone = recording_alone
            .min(on_one_thread(|| best_of(1, || record(&frames, &path, Detail::Full, &cache))));
    }
    let findings = best_of(10, || open().findings().unwrap());
    let query = best_of(3, || open().count_where("color.r > 0.5").unwrap());
    let port = port_seconds(name, &open());
    let invocations = ran.counts.all_invocations();
    vec![
        ("`run`, ms", 1, Some(running * 1e3)),
        ("`record`, ms", 0, Some(recording * 1e3)),
        ("llvmpipe, ms", 1, Some(llvmpipe * 1e3)),
        ("softpipe, ms", 0, Some(softpipe * 1e3)),
        ("`run` ÷ llvmpipe", 2, Some(running / llvmpipe)),
        ("softpipe ÷ `run`", 0, Some(softpipe / running)),
        ("softpipe ÷ `record`", 1, Some(softpipe / recording)),
        ("glam port ÷ `run`", 1, port.map(|port| port / running)),
        ("`record --detail replay` ÷ `run`", 2, Some(replay / running)),
        ("`run`, one thread ÷ all", 2, Some(running_alone / running)),
        ("two separate runs, in turn ÷ at once", 2, Some(2.0 * running_alone / side_by_side)),
        ("`record`, one thread ÷ all", 2, Some(recording_alone / recording)),
        ("`findings` ÷ `run`", 1, Some(findings / running)),
        ("`query` ÷ `record`", 2, Some(query / recording)),
        ("bytes per invocation", 1, Some(open().reader().bytes() as f64 / invocations as f64)),
    ]
}

fn print_workloads(names: &[&str]) {
    let columns: Vec<Vec<Figure>> = names.iter().map(|name| measure(name)).collect();
    println!(
        "| | {} | geometric mean |\n|---|{}",
        names.join(" | "),
        "--:|".repeat(names.len() + 1)
    );
    for (row, &(label, decimals, _)) in columns[0].iter().enumerate() {
        let figures: Vec<Option<f64>> = columns.iter().map(|column| column[row].2).collect();
        let logs: Vec<f64> = figures.iter().flatten().map(|figure| figure.ln()).collect();
        let mean = (label.contains('÷') && !logs.is_empty())
            .then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp());
        let cell = |figure: Option<f64>| {
            figure.map_or(String::new(), |figure| format!("{figure:.decimals$}"))
        };
        println!(
            "| {label} | {} |",
            figures.into_iter().chain([mean]).map(cell).collect::<Vec<_>>().join(" | ")
        );
    }
}

fn growth() {
    let cache = Cache::default();
    let folder = folder();
    let path = folder.path().join("a");
    let wave = workloads::named("wave");
    let times = |frames: Frames| {
        [
            best_of(5, || run(&frames, &cache)),
            best_of(3, || record(&frames, &path, Detail::Full, &cache)),
        ]
    };
    let once = times(vec![vec![wave.clone()]]);
    // Instances repeat the same values, so the larger draw is no easier and no harder to compress.
    let more = [
        ("vertices", vec![vec![Draw { instances: 10, ..wave.clone() }]]),
        ("frames", vec![vec![wave]; 10]),
    ];
    for (what, frames) in more {
        let [running, recording] = times(frames);
        println!(
            "| wave with ten times the {what} ÷ wave | `run` {:.1}, `record` {:.1} |",
            running / once[0],
            recording / once[1]
        );
    }
    let peak = ["wave", "terrain", "columns", "spokes"]
        .map(children::peak_memory)
        .into_iter()
        .fold(0.0, f64::max);
    println!(
        "| peak memory of `record`, the worst of the first four at ten times the vertices | {:.0} \
         MB |",
        peak / 1e6
    );
}

fn large_diff() {
    let cache = Cache::default();
    let folder = folder();
    let [a, b] = ["a.0", "b.0"].map(|name| folder.path().join(name));
    let bytes =
        record(&vec![vec![workloads::named("terrain")]; 24], &a, Detail::Full, &cache).bytes;
    std::fs::copy(&a, &b).unwrap();
    let seconds = best_of(3, || {
        assert!(
            diff(&Trace::open(&a).unwrap(), &Trace::open(&b).unwrap(), &DiffOptions::new())
                .unwrap()
                .is_identical()
        )
    });
    println!(
        "| opening and diffing two equal traces of {:.2} GB | {:.1} ms |",
        bytes as f64 / 1e9,
        seconds * 1e3
    );
}

fn small_work() {
    let cache = Cache::default();
    let folder = folder();
    let frames = vec![workloads::small_draws(); 5];
    let path = folder.path().join("a");
    let [running, replay, full] = [
        best_of(5, || run(&frames, &cache)),
        best_of(5, || record(&frames, &path, Detail::Replay, &cache)),
        best_of(5, || record(&frames, &path, Detail::Full, &cache)),
    ]
    .map(|seconds| seconds * 1e3 / frames.len() as f64);
    println!(
        "| a frame of 2,000 draws of 36 vertices | `run` {running:.1} ms, \
         `--detail replay` {replay:.1} ms, `record` {full:.1} ms |"
    );

    let mut command = Command::new(env!("CARGO_BIN_EXE_vertrace"));
    command
        .arg("record")
        .arg(workloads::shader("cloud.vert"))
        .args(["--vertices", "3", "-o"])
        .arg(path);
    let seconds = best_of(10, || {
        assert!(command.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success())
    });
    println!("| `record` of three vertices, from start to exit | {:.1} ms |", seconds * 1e3);
}

fn main() {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let Some(answer) = children::answer(&arguments) {
        return println!("{answer}");
    }
    let is_wanted =
        |name: &str| arguments.is_empty() || arguments.iter().any(|wanted| wanted == name);
    let names: Vec<&str> = workloads::NAMES.into_iter().filter(|name| is_wanted(name)).collect();
    println!("{} threads\n", rayon::current_num_threads());
    if !names.is_empty() {
        print_workloads(&names);
    }
    if is_wanted("scale") {
        println!("\n| | |\n|---|---|");
        growth();
        large_diff();
    }
    if is_wanted("scale") || is_wanted("small") {
        small_work();
    }
}
