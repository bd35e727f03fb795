//! Traces that are old, cut short, damaged or from the future.

use vertrace::analysis::{profile, why};
use vertrace::recording::Progress;
use vertrace::{Detail, DiffOptions, Invocation, Options, Result, Scene, Stage, Trace, Where, diff};

use crate::support::*;

fn small(detail: Detail) -> Vec<u8> {
    bytes_of(&Scene::load(&["minimal-triangles-geometry"], &Options::new().vertices(5).frames(2)).unwrap(), detail)
}

/// Each invocation that the trace claims to have, or why it cannot be read.
fn everything(trace: &Trace) -> Vec<(Where, Result<Invocation>)> {
    let places = trace.entries().iter().enumerate().flat_map(|(index, entry)| {
        let draw = (index - trace.frame(entry.frame).unwrap().start) as u32;
        Stage::executed().flat_map(move |stage| {
            (0..entry.invocations(stage)).map(move |invocation| Where::new(entry.frame, draw, stage, invocation))
        })
    });
    places.map(|at| (at, trace.invocation(at))).collect()
}

#[test]
fn a_trace_cut_at_any_byte_gives_what_is_whole_and_says_so() {
    for detail in [Detail::Full, Detail::Replay] {
        let bytes = small(detail);
        let (whole, mut most) = (Trace::from_bytes(bytes.clone()).unwrap(), 0);
        for length in 0..bytes.len() {
            let Ok(cut) = Trace::from_bytes(bytes[..length].to_vec()) else {
                assert!(length < 16);
                continue;
            };
            assert!(cut.loss().is_some(), "cut at {length}");
            let read = everything(&cut.with_cache(whole.cache().clone()));
            assert!(read.len() >= most);
            most = read.len();
            read.into_iter()
                .for_each(|(at, invocation)| assert_eq!(invocation.unwrap(), whole.invocation(at).unwrap()));
        }
        assert_eq!(most, 20);
    }
}

#[test]
fn a_changed_byte_never_gives_a_wrong_value_and_never_goes_unseen() {
    for detail in [Detail::Full, Detail::Replay] {
        let bytes = small(detail);
        let whole = Trace::from_bytes(bytes.clone()).unwrap();
        for (at, flip) in (0..bytes.len()).flat_map(|at| [(at, 1), (at, 0xFF)]) {
            let mut damaged = bytes.clone();
            damaged[at] ^= flip;
            let Ok(trace) = Trace::from_bytes(damaged).map(|trace| trace.with_cache(whole.cache().clone())) else {
                continue;
            };
            assert!(trace.loss().is_some() || trace.reader().check().is_err(), "byte {at} went unseen");
            everything(&trace).into_iter().for_each(|(at, invocation)| {
                assert!(invocation.is_err() || invocation.unwrap() == whole.invocation(at).unwrap())
            });
        }
    }
}

#[test]
fn a_newer_format_and_a_foreign_file_say_what_they_are() {
    let mut bytes = small(Detail::Full);
    bytes[8..16].copy_from_slice([2u32, !2].map(u32::to_le_bytes).as_flattened());
    assert_says(&error_of(Trace::from_bytes(bytes)), "format version 2, which is newer");
    assert_says(&error_of(Trace::from_bytes(b"#version 330 and more text".to_vec())), "not a vertrace trace");
}

#[test]
fn a_trace_needs_no_other_file() {
    let folder = Folder::of(&[
        ("a.vert", "#version 330\n#include \"lib.glsl\"\nvoid main() { gl_Position = vec4(SIZE); }"),
        ("lib.glsl", "const float SIZE = 2.0;"),
    ]);
    let bytes = bytes_of(&folder.load(&["a.vert"], &Options::new()).unwrap(), Detail::Replay);
    folder.write("lib.glsl", "const float SIZE = 3.0;");
    assert_eq!(text(&vertex(&Trace::from_bytes(bytes).unwrap(), 0), "gl_Position.x"), "2.0");
}

#[test]
fn both_details_give_the_same_answers() {
    let faulty = Scene::load(
        &["ring.vert", "repeated_point.geom"].map(|name| in_project("tests/bugs").join(name)),
        &Options::new().mode("line_strip").vertices(5000),
    )
    .unwrap();
    let [full, replay] =
        [Detail::Full, Detail::Replay].map(|detail| Trace::from_bytes(bytes_of(&faulty, detail)).unwrap());
    let answers = |trace: &Trace| {
        let (view, invocation) = (trace.view(0, 0).unwrap(), geometry(trace, 4500));
        let chain = format!("{:?}", why(&view, &invocation, "gl_Position.x", None).unwrap());
        let picture =
            vertrace::gl::render(&mut vertrace::gl::Painter::new(&gl()).unwrap(), trace, &Default::default()).unwrap();
        let analyses = (
            trace.findings().unwrap(),
            trace.count_where("isnan(along.x)").unwrap(),
            profile(trace, 0..1, &Progress::default()).unwrap(),
        );
        (trace.counts(), trace.output_hash(), invocation, chain, analyses, picture)
    };
    assert!(answers(&full) == answers(&replay));
    assert!(
        diff(&full, &replay, &DiffOptions::new()).unwrap().is_identical()
            && replay.reader().bytes() * 10 < full.reader().bytes()
    );
}

#[test]
fn the_frozen_traces_of_format_1_keep_their_values() {
    let [full, replay] =
        ["full", "replay"].map(|detail| Trace::open(in_project(&format!("traces/v1/sample-{detail}.vtrace"))).unwrap());
    for trace in [&full, &replay] {
        let counts = trace.counts();
        assert_eq!(
            (
                trace.format_version(),
                trace.loss(),
                counts.frames,
                counts.draws,
                counts.skipped_draws,
                counts.emitted_vertices
            ),
            (1, None, 2, 4, 2, 32)
        );
        let second = trace.invocation(Where::new(1, 0, Stage::Vertex, 6)).unwrap();
        assert_eq!(
            ["bone", "weight", "height", "precise_sum"].map(|name| text(&second, name)),
            ["2", "0.2", "0.6", "0.30000000000000004"]
        );
        let lines: Vec<String> = everything(trace)
            .into_iter()
            .map(|(at, invocation)| (at, invocation.unwrap()))
            .flat_map(|(at, invocation)| {
                invocation.steps.into_iter().map(move |step| {
                    format!(
                        "{at} {}:{} {} {:?}",
                        step.file,
                        step.line,
                        step.variable,
                        step.value.map(|value| value.words().to_vec())
                    )
                })
            })
            .collect();
        assert_eq!((lines.len(), xxhash_rust::xxh3::xxh3_64(lines.concat().as_bytes())), (578, 13865656564293140949));
    }
    assert!(diff(&full, &replay, &DiffOptions::new()).unwrap().is_identical());
    // The scene that they were made from is frozen with them.
    assert_eq!(
        Scene::load(&[in_project("traces/v1/sample/scene.toml")], &Options::new()).unwrap().run().unwrap().output_hash,
        full.output_hash()
    );
}
