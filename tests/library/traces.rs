//! Traces that are old, cut short, damaged or from the future.

use vertrace::analysis::{profile, why};
use vertrace::recording::Progress;
use vertrace::work::{
    Frames, Identity, Read, Resource, ResourceKind, SkipKind, Slot, Version, Work,
};
use vertrace::{
    Detail, DiffOptions, Invocation, Options, Result, Scene, Stage, Trace, Where, diff,
};

use crate::support::*;

fn small(detail: Detail) -> Vec<u8> {
    bytes_of(
        &Scene::load(&["minimal-triangles-geometry"], &Options::new().vertices(5).frames(2))
            .unwrap(),
        detail,
    )
}

/// Small traces, each with its number of invocations.
fn in_each_format() -> [(Vec<u8>, usize); 4] {
    let frozen = |detail: &str| {
        std::fs::read(in_project(&format!("traces/v1/capture-es-{detail}.vtrace"))).unwrap()
    };
    [
        (small(Detail::Full), 20),
        (small(Detail::Replay), 20),
        (frozen("full"), 6),
        (frozen("replay"), 6),
    ]
}

/// Each invocation that the trace claims to have, or why it cannot be read.
fn everything(trace: &Trace) -> Vec<(Where, Result<Invocation>)> {
    let places = trace.entries().iter().enumerate().flat_map(|(index, entry)| {
        let draw = (index - trace.frame(entry.frame).unwrap().start) as u32;
        Stage::executed().flat_map(move |stage| {
            (0..entry.invocations(stage))
                .map(move |invocation| Where::new(entry.frame, draw, stage, invocation))
        })
    });
    places.map(|at| (at, trace.invocation(at))).collect()
}

#[test]
fn a_trace_cut_at_any_byte_gives_what_is_whole_and_says_so() {
    for (bytes, invocations) in in_each_format() {
        let whole = Trace::from_bytes(bytes.clone()).unwrap();
        let mut most = 0;
        for length in 0..bytes.len() {
            let Ok(cut) = Trace::from_bytes(bytes[..length].to_vec()) else {
                assert!(length < 16);
                continue;
            };
            assert!(cut.loss().is_some(), "cut at {length}");
            let read = everything(&cut.with_cache(whole.cache().clone()));
            assert!(read.len() >= most);
            most = read.len();
            for (at, invocation) in read {
                assert_eq!(invocation.unwrap(), whole.invocation(at).unwrap());
            }
        }
        assert_eq!(most, invocations);
    }
}

#[test]
fn a_changed_byte_never_gives_a_wrong_value_and_never_goes_unseen() {
    for (bytes, _) in in_each_format() {
        let whole = Trace::from_bytes(bytes.clone()).unwrap();
        for (at, flip) in (0..bytes.len()).flat_map(|at| [(at, 1), (at, 0xFF)]) {
            let mut damaged = bytes.clone();
            damaged[at] ^= flip;
            let Ok(trace) =
                Trace::from_bytes(damaged).map(|trace| trace.with_cache(whole.cache().clone()))
            else {
                continue;
            };
            assert!(
                trace.loss().is_some() || trace.reader().check().is_err(),
                "byte {at} went unseen"
            );
            for (at, invocation) in everything(&trace) {
                assert!(
                    invocation.is_err() || invocation.unwrap() == whole.invocation(at).unwrap()
                );
            }
        }
    }
}

#[test]
fn a_newer_format_and_a_foreign_file_say_what_they_are() {
    let mut bytes = small(Detail::Full);
    bytes[8..16].copy_from_slice([3u32, !3].map(u32::to_le_bytes).as_flattened());
    assert_says(&error_of(Trace::from_bytes(bytes)), "format version 3, which is newer");
    assert_says(
        &error_of(Trace::from_bytes(b"#version 330 and more text".to_vec())),
        "not a vertrace trace",
    );
}

#[test]
fn a_trace_needs_no_other_file() {
    let folder = Folder::of(&[
        (
            "a.vert",
            "#version 330\n#include \"lib.glsl\"\nvoid main() { gl_Position = vec4(SIZE); }",
        ),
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
    let [full, replay] = [Detail::Full, Detail::Replay]
        .map(|detail| Trace::from_bytes(bytes_of(&faulty, detail)).unwrap());
    let answers = |trace: &Trace| {
        let view = trace.view(0, 0).unwrap();
        let invocation = geometry(trace, 4500);
        let chain = format!("{:?}", why(&view, &invocation, "gl_Position.x", None).unwrap());
        let picture = vertrace::gl::render(
            &mut vertrace::gl::Painter::new(&gl()).unwrap(),
            trace,
            &Default::default(),
        )
        .unwrap()
        .pixels;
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
    let [full, replay] = ["full", "replay"].map(|detail| {
        Trace::open(in_project(&format!("traces/v1/sample-{detail}.vtrace"))).unwrap()
    });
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
        assert_eq!(
            (lines.len(), xxhash_rust::xxh3::xxh3_64(lines.concat().as_bytes())),
            (578, 13865656564293140949)
        );
    }
    assert!(diff(&full, &replay, &DiffOptions::new()).unwrap().is_identical());
    // The scene that they were made from is frozen with them.
    assert_eq!(
        Scene::load(&[in_project("traces/v1/sample/scene.toml")], &Options::new())
            .unwrap()
            .run()
            .unwrap()
            .output_hash,
        full.output_hash()
    );
}

#[test]
fn each_draw_writes_the_next_version_of_its_target_in_either_format() {
    let frozen = Trace::open(in_project("traces/v1/sample-full.vtrace")).unwrap();
    let recorded = Scene::load(&[in_project("traces/v1/sample/scene.toml")], &Options::new())
        .unwrap()
        .record()
        .unwrap();
    for trace in [frozen, recorded] {
        let writer_of = |number: u32| {
            trace.reader().index.writer_of(Version { resource: Resource::target(0), number })
        };
        // GL refuses the third draw of each frame, so that one writes nothing.
        assert_eq!(
            [0, 1, 2, 3, 4, 5].map(writer_of),
            [None, Some(0), Some(1), Some(3), Some(4), None]
        );
        assert_eq!(trace.entries()[2].skip().unwrap().kind, SkipKind::Misfit);
    }
}

#[test]
fn work_comes_back_from_a_trace_with_the_names_of_its_resources() {
    let scene = Scene::load(&[in_project("traces/v1/sample/scene.toml")], &Options::new()).unwrap();
    let [mut first, mut second, _] = scene.work(0).unwrap().try_into().unwrap();
    let resource = Resource { kind: ResourceKind::Texture, identity: Identity::Named(7) };
    let rendered = Version { resource, number: 3 };
    first.writes = vec![rendered];
    second.named_reads = vec![Read { slot: Slot::Texture(0), version: rendered }];
    let trace =
        Trace::from_bytes(bytes_of(&vec![vec![first.clone(), second.clone()]], Detail::Replay))
            .unwrap();
    let stored = [0, 1].map(|index| trace.reader().work(&trace.entries()[index]).unwrap());
    assert_eq!(stored[0], first);
    assert_eq!(stored[1].action, second.action);

    let read_at = |work: &Work, slot: Slot| {
        work.reads().into_iter().find(|read| read.slot == slot).unwrap().version
    };
    assert_eq!(trace.reader().index.writer_of(read_at(&stored[1], Slot::Texture(0))), Some(0));
    // What has no name goes by its contents, which the two draws share.
    assert_eq!(read_at(&stored[0], Slot::Block(0)), read_at(&stored[1], Slot::Block(0)));
    assert_ne!(read_at(&stored[0], Slot::Block(0)), read_at(&stored[0], Slot::Indices));
}
