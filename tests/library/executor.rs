//! Primitives, emits, and results that never depend on how the work is done.

use vertrace::exec::{Cache, Tuning};
use vertrace::model::{Indices, Mode};
use vertrace::recording::{Progress, run_frames};
use vertrace::work::Frames;
use vertrace::{Detail, Options, StepKind, Trace};

use crate::generator;
use crate::support::*;

const NUMBERED: &str = "#version 330\nvoid main() { gl_Position = vec4(gl_VertexID); }";

#[test]
fn strips_unroll_with_their_winding_and_max_vertices_limits_the_whole_invocation() {
    let strips = "#version 330\nlayout(points) in; layout(triangle_strip, max_vertices = 7) out;
        void main() { for (int i = 0; i < 9; ++i) { gl_Position = vec4(i); EmitVertex(); if (i == 3) EndPrimitive(); } }";
    let trace = trace_of(&[draw(&[("a.vert", NUMBERED), ("a.geom", strips)], Mode::Points, 2)]);
    let invocation = geometry(&trace, 1);
    assert_eq!(
        invocation
            .primitives
            .iter()
            .map(|primitive| primitive.vertices.clone())
            .collect::<Vec<_>>(),
        [[0, 1, 2], [2, 1, 3], [4, 5, 6]]
    );
    assert_eq!(
        invocation.steps.iter().filter(|step| step.kind == StepKind::DroppedEmit).count(),
        2
    );
    assert!(
        invocation
            .emitted
            .iter()
            .all(|vertex| invocation.steps[vertex.step].kind == StepKind::Emit)
    );
    assert_eq!((trace.counts().emitted_vertices, trace.counts().emitted_primitives), (14, 6));
}

#[test]
fn an_index_is_shaded_once_and_a_restart_ends_a_strip() {
    let lines = "#version 330\nlayout(lines) in; layout(points, max_vertices = 1) out;
        void main() { vec2 ends = vec2(gl_in[0].gl_Position.x, gl_in[1].gl_Position.x); }";
    let mut call = draw(&[("a.vert", NUMBERED), ("a.geom", lines)], Mode::LineLoop, 6);
    call.indices =
        Some(Indices { restart: Some(99), base_vertex: 10, ..Indices::of(&[5, 0, 7, 99, 7, 5]) });
    let trace = trace_of(&[call]);
    let ends: Vec<String> =
        (0..5).map(|invocation| text(&geometry(&trace, invocation), "ends")).collect();
    assert_eq!(
        ends,
        ["(15.0, 10.0)", "(10.0, 17.0)", "(17.0, 15.0)", "(17.0, 15.0)", "(15.0, 17.0)"]
    );
    assert_eq!((trace.counts().vertex_invocations, trace.counts().geometry_invocations), (3, 5));
}

#[test]
fn the_step_limit_stops_only_the_runaway_invocation() {
    let source = "#version 330\nvoid main() { int turns = 0; while (gl_VertexID == 1 || turns < \
                  3) turns++; gl_Position = vec4(turns); }";
    let trace = record(&[("a.vert", source)], &Options::new().vertices(3).step_limit(5000));
    assert_eq!(
        (trace.counts().stopped_invocations, text(&vertex(&trace, 2), "gl_Position.x")),
        (1, "3.0".into())
    );
    assert_eq!(vertex(&trace, 1).steps.last().unwrap().kind, StepKind::Stop);
}

#[test]
fn the_workloads_emit_what_they_should() {
    assert_eq!(workload(WORKLOADS[2], 131_072).run().unwrap().counts.emitted_primitives, 2_097_152);
    assert_eq!(workload(WORKLOADS[3], 131_072).run().unwrap().counts.emitted_vertices, 1_569_766);
}

#[test]
fn a_recorded_value_is_what_the_same_arithmetic_gives_in_rust() {
    let invocation = vertex(&workload(WORKLOADS[0], 5000).record().unwrap(), 4321);
    let ground = [4321 % 1024, 4321 / 1024].map(|cell| cell as f32 / 1024.0 * 10.0 - 5.0);
    let height =
        0.3 * (f64::from(ground[0] * 2.1).sin() as f32 + f64::from(ground[1] * 1.3).sin() as f32);
    assert_eq!(
        invocation.value("position").unwrap().words(),
        [ground[0], height, ground[1]].map(f32::to_bits)
    );
}

fn assert_deterministic(frames: &dyn Frames, context: &str) {
    let pool =
        |threads: usize| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let [single, several] =
        [1, 3].map(|threads| pool(threads).install(|| bytes_of(frames, Detail::Full)));
    assert!(single == several, "{context}: the trace depends on the threads");
    let recorded = Trace::from_bytes(single).unwrap().output_hash();
    let cache = Cache::default();
    for (batch, portable) in [(1, false), (7, true), (64, false), (256, true), (4096, false)] {
        let outcome =
            run_frames(frames, Tuning { batch, portable }, &cache, &Progress::default()).unwrap();
        assert_eq!(outcome.output_hash, recorded, "{context}: batch {batch}, portable {portable}");
    }
}

#[test]
fn no_value_depends_on_threads_batches_or_instruction_sets() {
    for files in WORKLOADS {
        assert_deterministic(&workload(files, 9000), files[files.len() - 1]);
    }
    assert_deterministic(&built_in("normals", 3), "normals");
    for seed in 0..25 {
        assert_deterministic(
            &vec![vec![generator::Sample::new(seed).draw(150)]],
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn the_output_hash_covers_every_output() {
    let hash = |last: &str| {
        let source = format!(
            "#version 330\nout vec4 extra; void main() {{ gl_Position = vec4(1); extra = vec4(0, \
             0, 0, gl_VertexID == 4999 ? {last} : 0.0); }}"
        );
        trace_of(&[draw(&[("a.vert", &source)], Mode::Points, 5000)]).output_hash()
    };
    assert_ne!(hash("0.0"), hash("1e-30"));
}
