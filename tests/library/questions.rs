//! `why`, `query`, tables, `profile`, `export` and `replay`.

use vertrace::analysis::export::{Export, export, spreadsheet_safe};
use vertrace::analysis::*;
use vertrace::recording::{Progress, record_file};
use vertrace::scene::Files;
use vertrace::{Detail, DiffOptions, Options, Stage, Trace, diff};

use crate::support::*;

const VERTEX: &str = "#version 330
uniform float scale;
in vec3 position;
out float size;
float doubled(float x) {
    float result = 2.0 * x;
    return result;
}
void main() {
    float unrelated = position.z;
    size = doubled(position.y) * scale;
    float sum = 0.0;
    for (int i = 0; i < gl_VertexID; ++i) {
        float term = float(i * i);
        sum += term;
    }
    gl_Position = vec4(position.x, unrelated, sum, 1.0);
}";

const GEOMETRY: &str = "#version 330
layout(lines) in;
layout(points, max_vertices = 2) out;
in float size[];
void main() {
    for (int end = 0; end < 2; ++end) {
        float w = 1.0 + size[end];
        gl_Position = vec4(gl_in[end].gl_Position.xyz, w);
        EmitVertex();
    }
}";

fn folder() -> Folder {
    Folder::of(&[
        ("a.vert", VERTEX),
        ("a.geom", GEOMETRY),
        ("a.xyz", "0 1 2\n3 4 5\n6 7 8\n9 10 11\n"),
    ])
}

fn sample() -> Trace {
    let folder = folder();
    folder.record(
        &["a.vert", "a.geom"],
        &Options::new().mesh(folder.path("a.xyz")).mode("lines").set("scale", "0.5"),
    )
}

fn count(trace: &Trace, condition: &str, when: When) -> u64 {
    query(
        trace,
        0..1,
        &Query { condition: condition.into(), when, ..Query::default() },
        &Progress::default(),
    )
    .unwrap()
    .count
}

#[test]
fn why_goes_back_through_calls_and_stages_to_attributes_and_uniforms() {
    let trace = sample();
    let view = trace.view(0, 0).unwrap();
    let invocation = geometry(&trace, 1);
    let chain = why(&view, &invocation, "gl_Position.w", Some(invocation.emitted[0].step)).unwrap();
    let listed: Vec<String> = chain
        .iter()
        .map(|link| {
            format!("{} {} {} = {}", link.kind.name(), link.line, link.variable, link.value)
        })
        .collect();
    let expected = [
        "assign 8 gl_Position = (6.0, 8.0, 1.0, 8.0)",
        "assign 7 w = 8.0",
        "assign 6 end = 0",
        "input 4 size[0] = 7.0",
        "assign 11 size = 7.0",
        "return 7 doubled() = 14.0",
        "assign 6 result = 14.0",
        "assign 5 x = 7.0",
        "attribute 3 position = (6.0, 7.0, 8.0)",
        "uniform 2 scale = 0.5",
    ];
    assert_eq!(listed, expected);
    assert_eq!((chain[4].at.invocation, chain[8].part.as_deref()), (2, Some(".y")));
    assert_says(
        &error_of(why(&view, &invocation, "gl_Postion", None)),
        "did you mean `gl_Position`",
    );
}

#[test]
fn why_names_a_variable_that_never_got_a_value() {
    let trace = record(
        &[(
            "a.vert",
            "#version 330\nvoid main() {\nfloat lift;\nlift += 1.0;\ngl_Position = vec4(lift); }",
        )],
        &Options::new(),
    );
    let chain = why(&trace.view(0, 0).unwrap(), &vertex(&trace, 0), "gl_Position.x", None).unwrap();
    assert_eq!(
        chain.last().map(|link| (link.kind, link.line, &*link.variable)),
        Some((LinkKind::Unwritten, 4, "lift"))
    );
}

#[test]
fn a_query_sees_settled_values_unless_told_otherwise() {
    let trace = sample();
    let line = |line| When::Line { file: Some("a.vert".into()), line };
    assert_eq!(count(&trace, "size > 4.0 * scale && gl_VertexID % 2 == 1", When::Settled), 2);
    assert_eq!([When::Settled, When::Always].map(|when| count(&trace, "sum == 0.0", when)), [2, 4]);
    assert_eq!(count(&trace, "term == 1.0", When::Settled), 2);
    assert_eq!(count(&trace, "term == 1.0 && i != 1", When::Settled), 0);
    assert_eq!(count(&trace, "result > 10.0", When::Settled), 2);
    assert_eq!([line(12), line(15)].map(|when| count(&trace, "sum == 1.0", when)), [0, 2]);
    assert_eq!(count(&trace, "w == 2.0 && end == 0", When::Settled), 1);
    assert_says(&error_of(trace.count_where("summ > 1.0")), "did you mean `sum`");
    assert_says(&error_of(trace.count_where("sum")), "must be a `bool`");
}

#[test]
fn a_table_filters_and_sorts_by_any_expression() {
    let trace = workload(WORKLOADS[3], 9000).record().unwrap();
    let view = trace.view(0, 0).unwrap();
    let order = Order {
        filter: "spokes == 12".into(),
        sort: Some(("seed[0]".into(), 0, true)),
        is_emitted: false,
    };
    let rows = Rows::new(&view, Stage::Geometry, &order, &Progress::default()).unwrap();
    let seed = |id: u32| (id.wrapping_mul(2_654_435_761) >> 24) as f32 / 256.0;
    assert_eq!(rows.count(), (0..9000).filter(|&id| (seed(id) * 12.0) as u32 == 11).count());
    let page = Table::new(&view, Stage::Geometry, &["seed[0]".into(), "tint".into()])
        .unwrap()
        .page(&view, &[rows.get(0).unwrap()])
        .unwrap();
    assert_eq!(page[0][0].as_ref().unwrap().to_f64s(), [255.0 / 256.0]);
    let emitted = Rows::new(
        &view,
        Stage::Geometry,
        &Order { is_emitted: true, ..Order::default() },
        &Progress::default(),
    )
    .unwrap();
    assert_eq!(emitted.count() as u64, trace.counts().emitted_vertices);
}

#[test]
fn variables_are_constant_per_frame_or_per_invocation() {
    let trace = built_in("columns", 3).record().unwrap();
    let found =
        variability(&trace, &trace.view(0, 0).unwrap(), Stage::Geometry, &Progress::default())
            .unwrap();
    assert_eq!(
        ["radius", "angle", "viewProjection", "top"].map(|name| found[name].name()),
        ["constant", "constant", "per frame", "per invocation"]
    );
}

#[test]
fn a_profile_counts_trips_calls_and_divergence() {
    let profile = profile(&sample(), 0..1, &Progress::default()).unwrap();
    let line = |line: u32| {
        profile
            .lines
            .iter()
            .find(|((stage, _, own), _)| (*stage, *own) == (Stage::Vertex, line))
            .unwrap()
            .1
    };
    assert_eq!(
        (line(13).loop_trips, line(13).divergent_groups, line(15).executions, line(15).operations),
        (6, 3, 6, 6)
    );
    assert_eq!(
        (
            profile.functions[&(Stage::Vertex, "doubled".into())].calls,
            profile.stages[&Stage::Geometry].emitted_vertices
        ),
        (4, 4)
    );
}

#[test]
fn exports_hold_the_recorded_values() {
    let trace = sample();
    let folder = folder();
    let written = |name: &str, wanted: Export| {
        export(
            &trace,
            &Export { draws: vec![0], ..wanted },
            &folder.path(name),
            &Progress::default(),
        )
        .unwrap();
        std::fs::read_to_string(folder.path(name)).unwrap()
    };
    let csv = written("a.csv", Export { columns: vec!["-w".into()], ..Export::default() });
    assert_eq!(
        csv.lines().take(3).collect::<Vec<_>>(),
        [
            "frame,draw,stage,invocation,emitted,gl_Position.x,gl_Position.y,gl_Position.z,gl_Position.w,'-w",
            "0,0,geometry,0,0,0.0,2.0,0.0,2.0,-2.0",
            "0,0,geometry,0,1,3.0,5.0,0.0,5.0,-5.0"
        ]
    );
    let last: serde_json::Value = serde_json::from_str(
        written("a.jsonl", Export { stage: Some(Stage::Vertex), ..Export::default() })
            .lines()
            .last()
            .unwrap(),
    )
    .unwrap();
    assert_eq!(
        (&last["position"], &last["size"]),
        (&serde_json::json!([9.0, 10.0, 11.0]), &serde_json::json!(10.0))
    );
    assert_says(&written("steps.csv", Export { steps: true, ..Export::default() }), ",7,w,5.0\n");
    for name in ["lines.obj", "lines.ply"] {
        written(name, Export { stage: Some(Stage::Vertex), ..Export::default() });
        let again = folder.record(&["a.vert", "a.geom"], &Options::new().mesh(folder.path(name)));
        assert_eq!(
            (again.counts().geometry_invocations, text(&vertex(&again, 3), "position")),
            (2, "(9.0, 11.0, 5.0)".into())
        );
    }
    assert_eq!(
        ["=cmd()", " +1", "@x", "a\u{1b}b", "plain"].map(spreadsheet_safe),
        ["'=cmd()", "' +1", "'@x", "a\\u{1b}b", "plain"]
    );
}

#[test]
fn a_replay_equals_a_recording_of_the_same_edit() {
    let original = sample();
    let folder = folder();
    let replayed = |edit: Edit| {
        let path = folder.path("again.vtrace");
        let progress = Progress::default();
        record_file(&path, "", (Detail::Full, original.cache(), &progress), |recorder| {
            replay(&original, &edit, &Files::default(), recorder, &progress).map(drop)
        })
        .unwrap();
        Trace::from_bytes(std::fs::read(path).unwrap()).unwrap()
    };
    assert!(
        diff(&original, &replayed(Edit::default()), &DiffOptions::new()).unwrap().is_identical()
    );
    folder.write("lib.glsl", "const float BASE = 3.0;");
    let shaders = vec![
        folder.write(
            "other.geom",
            GEOMETRY
                .replace("1.0 +", "BASE +")
                .replace("void main", "#include \"lib.glsl\"\nvoid main"),
        ),
    ];
    let expected = folder.record(
        &["a.vert", "other.geom"],
        &Options::new().mesh(folder.path("a.xyz")).mode("lines").set("scale", "2"),
    );
    assert_ne!(expected.output_hash(), original.output_hash());
    assert_eq!(
        replayed(Edit { shaders, options: Options::new().set("scale", "2"), draw: None })
            .output_hash(),
        expected.output_hash()
    );
}

#[test]
fn a_call_can_be_queried_at_its_line_and_blamed_for_an_unwritten_parameter() {
    let source = "#version 330\nvoid maybe(float x, out float y) { if (x > 1.0) y = x; }\nvoid idle() {}
        void main() { float x = gl_VertexID, y = 1.0;\nmaybe(x, y);\nidle();\ngl_Position = vec4(y); }";
    let trace = record(&[("a.vert", source)], &Options::new().vertices(5));
    assert_eq!(count(&trace, "y > 2.5", When::Line { file: None, line: 6 }), 2);
    let chain = vertrace::analysis::why(
        &trace.view(0, 0).unwrap(),
        &vertex(&trace, 0),
        "gl_Position.x",
        None,
    )
    .unwrap();
    assert_eq!(chain.last().map(|link| (link.kind.name(), link.line)), Some(("unwritten", 5)));
}

#[test]
fn variables_that_never_exist_together_count_with_their_last_values() {
    let source = "#version 330\nfloat lift(float x) { float h = x * 2.0; return h; }
        void main() { float y = lift(float(gl_VertexID)) + 1.0; gl_Position = vec4(0, y, 0, 1); }";
    let trace = record(&[("a.vert", source)], &Options::new().vertices(10));
    for when in [When::Settled, When::Always] {
        assert_eq!(count(&trace, "h > 5.0 && y == h + 1.0", when.clone()), 7);
        assert_eq!(count(&trace, "h < 1.0 || gl_Position.y > 18.0", when), 2);
    }
}

#[test]
fn a_name_means_the_outer_variable_and_not_one_that_hides_it() {
    let source =
        "#version 330\nvoid main() { float a = 1.0; {\nfloat a = 9.0;\n} gl_Position = vec4(a); }";
    let trace = record(&[("a.vert", source)], &Options::new().vertices(3));
    assert_eq!(
        ["a == gl_Position.x", "a == 9.0"].map(|condition| count(&trace, condition, When::Settled)),
        [3, 0]
    );
    assert_eq!(count(&trace, "a == 9.0", When::Line { file: None, line: 3 }), 3);
}

#[test]
fn a_replay_tells_files_of_one_name_apart_and_warns_of_a_moved_member() {
    let shader = |members: &str, x: &str| {
        format!(
            "#version 330\nuniform Look {{ {members} }};\nvoid main() {{ gl_Position = vec4({x}, \
             gain, 0, 1); }}"
        )
    };
    let scene = "blocks.Look = { gain = 2 }\n[[draw]]\nshader = 'x/main.vert'\n[[draw]]\nshader = \
                 'y/main.vert'";
    let folder = Folder::of(&[
        ("x/main.vert", shader("float gain;", "1")),
        ("y/main.vert", shader("float gain;", "2")),
        ("new/y/main.vert", shader("float extra; float gain;", "3")),
        ("z/main.vert", shader("float gain;", "4")),
        ("a.toml", scene.to_owned()),
    ]);
    let original = folder.record(&["a.toml"], &Options::new());
    let path = folder.path("b.vtrace");
    let progress = Progress::default();
    let mut remarks = Vec::new();
    let mut replayed = |name: &str| {
        let edit = Edit { shaders: vec![folder.path(name)], ..Edit::default() };
        record_file(&path, "", (Detail::Full, original.cache(), &progress), |recorder| {
            replay(&original, &edit, &Files::default(), recorder, &progress)
                .map(|said| remarks = said)
        })
    };
    assert_says(&error_of(replayed("z/main.vert")), "may stand for");
    replayed("new/y/main.vert").unwrap();
    assert_says(&format!("{remarks:?}"), "members of the block `Look` have moved");
    let again = Trace::open(&path).unwrap();
    let x = |draw: u32| {
        again
            .view(0, draw)
            .unwrap()
            .invocation(Stage::Vertex, 0)
            .unwrap()
            .value("gl_Position")
            .unwrap()
            .to_f64s()[0]
    };
    assert_eq!([x(0), x(1)], [1.0, 3.0]);
}

#[test]
fn constants_and_copies_cost_nothing() {
    let source = "#version 330\nuniform float k = 1.0;\nvoid main() { float c = k; \
                  vec4 v = vec4(0, -1.0, 0, 1);\ngl_Position = v * c; }";
    let profile = profile(
        &record(&[("a.vert", source)], &Options::new().vertices(1)),
        0..1,
        &Progress::default(),
    )
    .unwrap();
    let costs = profile
        .lines
        .iter()
        .map(|((.., line), cost)| (*line, cost.operations))
        .filter(|(_, cost)| *cost > 0);
    assert_eq!(costs.collect::<Vec<_>>(), [(4, 4)]);
}
