//! Each stage of the pipeline on its own.

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use vertrace::exec::{Cache, Flavor, Tuning};
use vertrace::model::{Draw, Indices, Mode};
use vertrace::recording::{Progress, run_frames};
use vertrace::stage::Assembly;
use vertrace::trace::{Part, decode_chunk, encode_chunk};
use vertrace::{DiffOptions, Options, Scene, Stage, diff};

const VERTICES: u32 = 65_536;
const WORKLOADS: [(&str, Stage, &[&str]); 4] = [
    ("wave", Stage::Vertex, &["wave.vert"]),
    ("terrain", Stage::Vertex, &["terrain.vert"]),
    ("columns", Stage::Geometry, &["cloud.vert", "columns.geom"]),
    ("spokes", Stage::Geometry, &["cloud.vert", "spokes.geom"]),
];

fn scene(files: &[&str], options: Options) -> Scene {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/workloads");
    let paths: Vec<_> = files.iter().map(|file| folder.join(file)).collect();
    Scene::load(&paths, &options.vertices(VERTICES)).unwrap()
}

fn first_draw(files: &[&str]) -> Draw {
    scene(files, Options::new()).frame(0).unwrap().remove(0)
}

fn compile(criterion: &mut Criterion) {
    for (name, _, files) in WORKLOADS {
        let draw = first_draw(files);
        criterion.bench_function(&format!("compile/{name}"), |bencher| {
            bencher.iter(|| Cache::default().executable(&draw, Flavor::Steps).unwrap())
        });
    }
}

fn execute(criterion: &mut Criterion) {
    for (name, stage, files) in WORKLOADS {
        let scene = scene(files, Options::new());
        let cache = Cache::default();
        criterion
            .benchmark_group(stage.name())
            .throughput(Throughput::Elements(VERTICES.into()))
            .bench_function(name, |bencher| {
                bencher.iter(|| {
                    run_frames(&scene, Tuning::default(), &cache, &Progress::default()).unwrap()
                })
            });
    }
}

fn assembly(criterion: &mut Criterion) {
    // Strips across a grid, so that most vertices are used twice.
    let row = |row: u32| {
        (0..256).flat_map(move |x| [row * 256 + x, (row + 1) * 256 + x]).chain([u32::MAX])
    };
    let list: Vec<u32> = (0..255).flat_map(row).collect();
    let indices = Some(Indices { restart: Some(u32::MAX), ..Indices::of(&list) });
    for mode in [Mode::Triangles, Mode::TriangleStrip, Mode::TriangleStripAdjacency] {
        let draw = Draw {
            mode,
            count: list.len() as u32,
            indices: indices.clone(),
            ..first_draw(&["wave.vert"])
        };
        let assemble = || {
            let assembly = Assembly::new(&draw).unwrap();
            for primitive in 0..assembly.primitives {
                black_box(assembly.corners(primitive));
            }
        };
        criterion
            .benchmark_group("assembly")
            .throughput(Throughput::Elements(list.len() as u64))
            .bench_function(mode.name(), |bencher| bencher.iter(assemble));
    }
}

fn codec(criterion: &mut Criterion) {
    for (name, stage, files) in WORKLOADS {
        let trace = scene(files, Options::new()).record().unwrap();
        let view = trace.view(0, 0).unwrap();
        let chunk = view.chunk(stage, 0, Part::Everything).unwrap();
        let table = view.table(stage).unwrap();
        let encoded = encode_chunk(&chunk, table, 0);
        let each = Throughput::Elements(chunk.count.into());
        criterion
            .benchmark_group("encode")
            .throughput(each.clone())
            .bench_function(name, |bencher| bencher.iter(|| encode_chunk(&chunk, table, 0)));
        criterion.benchmark_group("decode").throughput(each).bench_function(name, |bencher| {
            bencher.iter(|| {
                decode_chunk(&encoded.bytes, 0, chunk.count, table, Part::Everything).unwrap()
            })
        });
    }
}

fn compare(criterion: &mut Criterion) {
    for (name, _, files) in WORKLOADS {
        let [a, same] = [(); 2].map(|()| scene(files, Options::new()).record().unwrap());
        // Shifting gl_VertexID changes every invocation.
        let other = scene(files, Options::new().define("gl_VertexID", "(gl_VertexID + 1)"))
            .record()
            .unwrap();
        for (case, b, is_identical) in [("equal", same, true), ("changed", other, false)] {
            criterion.bench_function(&format!("diff/{name}/{case}"), |bencher| {
                bencher.iter(|| {
                    assert_eq!(
                        diff(&a, &b, &DiffOptions::new()).unwrap().is_identical(),
                        is_identical
                    )
                })
            });
        }
    }
}

criterion_group! {
    name = stages;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = compile, execute, assembly, codec, compare
}
criterion_main!(stages);
