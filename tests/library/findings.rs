//! Each kind of finding fires on a fault, and stays quiet on something close to it.

use vertrace::model::{Attribute, AttributeArray, Blob, Draw, Face, Mode};
use vertrace::scene::builtin;
use vertrace::{Finding, Options, Scene, Severity, Trace};

use crate::support::*;

const RING: &str =
    "#version 330\nvoid main() { gl_Position = vec4(float(gl_VertexID) / 80.0, 0.1, 0, 1); }";

fn grave(trace: &Trace) -> Vec<Finding> {
    trace
        .findings()
        .unwrap()
        .into_iter()
        .filter(|finding| finding.severity != Severity::Note)
        .collect()
}

fn listed(trace: &Trace) -> Vec<String> {
    grave(trace).iter().map(|finding| format!("{} {}", finding.kind.name(), finding.line)).collect()
}

/// The globals are on line 2 and the body on line 4. `x` runs from 0 to 0.63.
fn in_vertex(globals: &str, body: &str) -> Draw {
    let source = format!(
        "#version 430\n{globals}\nvoid main() {{ int id = gl_VertexID; float x = id / 100.0; \
         gl_Position = vec4(x, 0, 0, 1);\n{body}\n}}"
    );
    draw(&[("a.vert", &source)], Mode::Points, 64)
}

/// The layout is on line 2 and the body on line 4.
fn in_geometry(layout: &str, body: &str) -> Draw {
    let source = format!(
        "#version 330\nlayout(points) in; {layout}\nvoid put(float y) {{ gl_Position = \
         gl_in[0].gl_Position + vec4(y * y, y, 0, 0); EmitVertex(); }}\nvoid main() {{ {body} }}"
    );
    draw(&[("a.vert", RING), ("a.geom", &source)], Mode::Points, 64)
}

#[track_caller]
fn assert_pair(expected: &str, faulty: Draw, sound: Draw) -> Finding {
    let trace = trace_of(&[faulty]);
    assert!(
        listed(&trace).iter().any(|found| found == expected),
        "expected {expected}, found {:?}",
        listed(&trace)
    );
    assert_eq!(grave(&trace_of(&[sound])), [], "a false alarm near {expected}");
    grave(&trace).into_iter().find(|finding| expected.starts_with(finding.kind.name())).unwrap()
}

#[test]
fn every_known_bug_is_found_at_its_line() {
    let table = std::fs::read_to_string(in_project("tests/bugs/expected.tsv")).unwrap();
    for row in table.lines().skip(1) {
        let [shaders, mode, kind, line] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let paths: Vec<_> =
            shaders.split(' ').map(|name| in_project("tests/bugs").join(name)).collect();
        let found = grave(
            &Scene::load(&paths, &Options::new().mode(mode).vertices(64))
                .unwrap()
                .record()
                .unwrap(),
        );
        let is_expected = |finding: &Finding| {
            finding.kind.name() == kind
                && (line == "-"
                    || (finding.line.to_string() == line
                        && shaders.ends_with(finding.file.rsplit('/').next().unwrap())))
        };
        assert!(
            if kind == "none" { found.is_empty() } else { found.iter().any(is_expected) },
            "{row}: {found:?}"
        );
    }
}

#[test]
fn the_built_in_scenes_and_the_workloads_are_clean() {
    for scene in builtin::SCENES {
        assert_eq!(
            grave(&Scene::load(&[scene.name], &Options::new()).unwrap().record().unwrap()),
            [],
            "{}",
            scene.name
        );
    }
    for files in WORKLOADS {
        assert_eq!(grave(&workload(files, 30_000).record().unwrap()), [], "{files:?}");
    }
}

#[test]
fn undefined_output() {
    assert_pair(
        "undefined-output 4",
        in_vertex("out vec2 uv;", "uv.x = x;"),
        in_vertex(
            "out vec2 uv;",
            "if (id % 4 == 0) { gl_Position = vec4(0); return; } uv = vec2(x);",
        ),
    );
    let with_fragment = |read: &str| {
        let fragment = format!(
            "#version 330\nin vec4 data; out vec4 pixel; void main() {{ pixel = vec4({read}); }}"
        );
        draw(
            &[
                (
                    "a.vert",
                    "#version 330\nout vec4 data; out float unread;\nvoid main() { gl_Position = \
                     vec4(0, 0, 0, 1); data.xy = vec2(1); }",
                ),
                ("a.frag", &fragment),
            ],
            Mode::Points,
            4,
        )
    };
    assert_says(
        &assert_pair(
            "undefined-output 3",
            with_fragment("data.xyz, 1"),
            with_fragment("data.xyxy"),
        )
        .message,
        "`data.z`",
    );
    let strip = |qualifier: &str| {
        in_geometry(
            &format!("layout(triangle_strip, max_vertices = 3) out; {qualifier} out float tone;"),
            "put(0.0); put(0.1); tone = 1.0; put(0.2);",
        )
    };
    assert_pair("undefined-output 3", strip("smooth"), strip("flat"));
}

#[test]
fn undefined_read() {
    let out = "void half_of(float x, out float y) { if (x > 0.305) y = x / 2; }";
    assert_pair(
        "undefined-read 4",
        in_vertex(out, "float y; half_of(x, y); gl_Position.y = y;"),
        in_vertex(out, "float y; half_of(x, y); gl_Position.y = id > 40 ? y : 0.0;"),
    );
    assert_pair(
        "undefined-read 4",
        in_vertex("", "bool flag; if (flag) gl_Position.y = 0.5;"),
        in_vertex("", "float spare; float unused = spare * 2.0;"),
    );
}

#[test]
fn non_finite() {
    let faulty = in_vertex("", "float lift = 0.1 / float(id % 8);\ngl_Position.y = lift;");
    let finding = assert_pair(
        "non-finite 4",
        faulty,
        in_vertex("", "float lift = 0.1 / float(id % 8); gl_Position.y = min(lift, 0.5);"),
    );
    assert_eq!((finding.count, finding.first.invocation), (8, 0));
}

#[test]
fn undefined_operation() {
    for (faulty, sound) in [
        ("7 / (id % 3)", "7 / (id % 3 + 1)"),
        ("1 << id", "1 << (id & 31)"),
        ("clamp(id, 9, 2)", "clamp(id, 2, 9)"),
        ("pow(x - 0.3, 2.0)", "id > 35 ? pow(x - 0.3, 2.0) : 0.0"),
    ] {
        let [faulty, sound] =
            [faulty, sound].map(|value| in_vertex("out float tone;", &format!("tone = {value};")));
        assert_pair("undefined-operation 4", faulty, sound);
    }
}

#[test]
fn out_of_bounds() {
    let list = "const float LIST[4] = float[4](0, 0.1, 0.2, 0.3);";
    let finding = assert_pair(
        "out-of-bounds 4",
        in_vertex(list, "gl_Position.y = LIST[id / 15];"),
        in_vertex(list, "if (id / 15 < 4) gl_Position.y = LIST[id / 15];"),
    );
    assert_eq!(finding.shared_input.as_deref(), Some("gl_VertexID >= 60"));
    let points = "layout(points, max_vertices = 1) out;";
    assert_pair(
        "out-of-bounds 4",
        in_geometry(points, "put(gl_in[gl_PrimitiveIDIn % 2].gl_Position.y);"),
        in_geometry(points, "put(gl_in[gl_PrimitiveIDIn / 64].gl_Position.y);"),
    );
    let with_buffer = |floats: usize| {
        let mut call = in_vertex("in float lift;", "gl_Position.y = lift;");
        call.attributes
            .push(Attribute::array("lift", AttributeArray::floats(&vec![0.5; floats], 1)));
        call
    };
    assert_eq!(assert_pair("out-of-bounds 2", with_buffer(63), with_buffer(64)).count, 1);
    let with_block = |bytes: usize| {
        let mut call =
            in_vertex("uniform Data { vec3 tint; vec3 shift; };", "gl_Position.y = shift.z;");
        call.set_block("Data", vec![0; bytes].into());
        call
    };
    assert_pair("out-of-bounds 4", with_block(24), with_block(28));
}

#[test]
fn max_vertices_incomplete_primitive_and_output_limit() {
    let three = "put(0.0); put(0.1); put(0.2);";
    let [short, enough] =
        [2, 3].map(|count| format!("layout(line_strip, max_vertices = {count}) out;"));
    assert_pair("max-vertices 3", in_geometry(&short, three), in_geometry(&enough, three));
    assert_pair(
        "incomplete-primitive 4",
        in_geometry(&enough, "put(0.0); put(0.1); EndPrimitive(); put(0.2);"),
        in_geometry(&enough, "EndPrimitive(); put(0.0); put(0.1); EndPrimitive(); EndPrimitive();"),
    );
    let [greedy, modest] = [205, 204].map(|count| {
        in_geometry(
            &format!("layout(points, max_vertices = {count}) out; out float tone;"),
            "tone = 1.0; put(0.0);",
        )
    });
    assert_pair("output-limit 2", greedy, modest);
}

#[test]
fn unset_uniform() {
    assert_pair(
        "unset-uniform 4",
        in_vertex("uniform float lift;", "gl_Position.y = lift;"),
        in_vertex(
            "uniform float lift = 0.0; uniform float spare;",
            "gl_Position.y = lift; float unused = spare;",
        ),
    );
    let source = [(
        "a.vert",
        "#version 330\nuniform float spread = 0.5;\nvoid main() { gl_Position = vec4(spread, 0, \
         0, 1); }",
    )];
    assert_says(
        &grave(&record(&source, &Options::new().set("spraed", "0.1")))[0].message,
        "did you mean `spread`",
    );
    assert_eq!(grave(&record(&source, &Options::new().set("spread", "0"))), []);
}

#[test]
fn attribute_mismatch() {
    let fed = |ty: &str, has_array: bool| {
        let mut call = in_vertex(&format!("in {ty} kind; out float tone;"), "tone = float(kind);");
        if has_array {
            call.attributes.push(Attribute::array("kind", AttributeArray::floats(&[1.0; 64], 1)));
        }
        call
    };
    assert_says(
        &assert_pair("attribute-mismatch 2", fed("int", true), fed("float", true)).message,
        "glVertexAttribIPointer",
    );
    assert_pair("attribute-mismatch 2", fed("float", false), in_vertex("in float unused;", ""));
    let points = in_geometry("layout(points, max_vertices = 1) out;", "put(0.0);");
    assert_pair("attribute-mismatch 2", Draw { mode: Mode::Lines, ..points.clone() }, points);
}

#[test]
fn nothing_visible() {
    let partly = || in_vertex("", "if (id > 0) gl_Position.w = 0.0;");
    assert_says(
        &assert_pair("nothing-visible 4", in_vertex("", "gl_Position.w = 0.0;"), partly()).message,
        "w is 0",
    );
    assert_says(
        &assert_pair("nothing-visible 4", in_vertex("", "gl_Position.w = -2.0;"), partly()).message,
        "behind the camera",
    );
    let projected = |last_columns: &str| {
        in_vertex(
            &format!("uniform mat4 mvp = mat4(1, 0, 0, 0, 0, 1, 0, 0, {last_columns});"),
            "gl_Position = mvp * vec4(x, 0, -3, 1);",
        )
    };
    assert_says(
        &assert_pair(
            "nothing-visible 4",
            projected("0, 0, -1.2, -0.2, 0, 0, -1, 0"),
            projected("0, 0, -1.02, -1, 0, 0, -0.2, 0"),
        )
        .message,
        "transposed",
    );
    assert_says(
        &assert_pair("nothing-visible 4", projected("0, 0, 0, 0, 0, 0, 0, 0"), partly()).message,
        "singular",
    );
    let culled = |face: Face| {
        let mut call = Draw {
            mode: Mode::Triangles,
            ..in_vertex("", "gl_Position.y = id % 3 == 2 ? 0.5 : 0.0;")
        };
        call.state.cull = Some(face);
        call
    };
    assert_says(
        &assert_pair("nothing-visible 4", culled(Face::Front), culled(Face::Back)).message,
        "winding",
    );
}

#[test]
fn fragile_rounding() {
    assert_pair(
        "fragile-rounding 4",
        in_vertex("", "gl_Position.y = floor(id * 0.1 / 0.1) / 80;"),
        in_vertex("", "gl_Position.y = floor(id * 0.25 / 0.25) / 80;"),
    );
    let blended = "float p = id * 0.1 / 0.1; gl_Position.y = mix(sin(floor(p)), \
                   sin(floor(p) + 1), fract(p)) / 2;";
    assert_pair(
        "fragile-rounding 4",
        in_vertex("", "gl_Position.y = int(id * 0.1 * 10.0) / 80.0;"),
        in_vertex("", blended),
    );
    let by_chance =
        trace_of(&[in_vertex("", "if (x > 0.3) gl_Position.y = 0.5;")]).findings().unwrap();
    assert_eq!(
        by_chance
            .iter()
            .map(|finding| (finding.kind.name(), finding.severity, finding.count))
            .collect::<Vec<_>>(),
        [("fragile-rounding", Severity::Note, 1)]
    );
}

#[test]
fn precision_loss() {
    let shifted = |origin: &str| {
        in_vertex(
            &format!("uniform float origin = {origin};"),
            "gl_Position.x = (origin + x) - origin;",
        )
    };
    assert_pair("precision-loss 4", shifted("1000000.0"), shifted("100.0"));
}

#[test]
fn runaway_loop() {
    let looping = |end: &str| Draw {
        step_limit: 2000,
        ..in_vertex("", &format!("for (int i = 0; i != {end}; i += 2) gl_Position.y += 1e-4;"))
    };
    assert_eq!(assert_pair("runaway-loop 4", looping("id"), looping("3000")).count, 32);
}

#[test]
fn an_input_that_only_the_faulty_vertices_have_is_named() {
    let mut call = in_vertex("in vec3 normal; out vec3 facing;", "facing = normalize(normal);");
    let normals: Vec<f32> = (0..64)
        .flat_map(|id| {
            if id % 9 == 4 { [0.0; 3] } else { [0.0, (id % 2) as f32, 1.0 - (id % 2) as f32] }
        })
        .collect();
    call.attributes.push(Attribute::array(
        "normal",
        AttributeArray { data: Blob::of(&normals), ..AttributeArray::floats(&[], 3) },
    ));
    assert_eq!(
        grave(&trace_of(&[call]))[0].shared_input.as_deref(),
        Some("normal = (0.0, 0.0, 0.0)")
    );
}

#[test]
fn converting_nan_to_an_integer_is_undefined() {
    let [faulty, sound] = ["x / x", "x / (x + 1)"]
        .map(|value| in_vertex("", &format!("gl_Position.y = int({value});")));
    assert_eq!(assert_pair("undefined-operation 4", faulty, sound).count, 1);
}

#[test]
fn an_input_with_no_array_counts_only_where_it_is_used() {
    let [faulty, sound] = ["true", "false"].map(|is_on| {
        in_vertex(
            &format!("in float weight; uniform bool skinned = {is_on};"),
            "if (skinned) gl_Position.y = weight;",
        )
    });
    assert_pair("attribute-mismatch 2", faulty, sound);
}

#[test]
fn only_what_the_fragment_shader_can_read_must_be_written() {
    let vertex = "#version 330\nout vec4 tone; void main() { tone.rgb = vec3(1); \
                  gl_Position = vec4(0, 0, 0, 1); }";
    let with = |code: &str| {
        draw(
            &[("a.vert", vertex), ("a.frag", &format!("#version 330\nout vec4 pixel;\n{code}"))],
            Mode::Points,
            3,
        )
    };
    let reading = |value: &str| {
        with(&format!(
            "in vec4 tone; float cover() {{ return tone.a; }} void main() {{ pixel = \
             vec4(vec3(tone), {value}); }}"
        ))
    };
    assert_pair("undefined-output 2", reading("cover()"), reading("1"));
    assert_pair(
        "undefined-output 3",
        with("in vec4 tnoe; void main() { pixel = tnoe; }"),
        reading("1"),
    );
}

#[test]
fn texture_units_and_clip_planes_that_a_shader_skips_are_not_outputs() {
    let listed_for = |body: &str| {
        let source =
            format!("#version 130\nvoid main() {{ gl_Position = vec4(0, 0, 0, 1);\n{body}\n}}");
        listed(&record(&[("a.vert", &source)], &Options::new().mode("points").vertices(8)))
    };
    assert_eq!(listed_for("gl_TexCoord[2] = vec4(1); gl_ClipDistance[1] = 1.0;"), [""; 0]);
    assert_eq!(listed_for("modf(1.5, gl_ClipDistance[1]);"), [""; 0]);
    for body in ["gl_TexCoord[2]", "gl_ClipDistance[1]"]
        .map(|output| format!("if (gl_VertexID > 3) {output} *= 2.0;"))
    {
        assert!(
            listed_for(&body).iter().any(|found| found.starts_with("undefined-output")),
            "{body}"
        );
    }
}

#[test]
fn independent_faults_that_reach_one_value_are_all_found() {
    let globals = "uniform float a, b, c; const float T[2] = float[](0.1, 0.2);";
    let body = "x += a;\nx += b;\nx += T[id % 3];\nx += T[id % 4];\ngl_Position.x = x + c;";
    assert_eq!(
        listed(&trace_of(&[in_vertex(globals, body)])),
        [
            "out-of-bounds 6",
            "out-of-bounds 7",
            "unset-uniform 4",
            "unset-uniform 5",
            "unset-uniform 8"
        ]
    );
}

#[test]
fn an_output_that_uniforms_switch_off_in_both_stages_is_only_a_note() {
    let with = |written: &str, read: &str| {
        let heading = "#version 330\nuniform bool fog = false; uniform int lights = 0;";
        let vertex = format!(
            "{heading} out float t;\nvoid main() {{ gl_Position = vec4(0, 0, 0, 1); {written} }}"
        );
        let fragment =
            format!("{heading} in float t; out vec4 c;\nvoid main() {{ c = vec4(1); {read} }}");
        draw(&[("a.vert", &vertex), ("a.frag", &fragment)], Mode::Points, 8)
    };
    let guarded = "if (fog) t = 1.0;";
    assert_pair("undefined-output 3", with(guarded, "c *= t;"), with(guarded, "if (fog) c *= t;"));
    assert_pair(
        "undefined-output 3",
        with(guarded, "for (int i = 0; i < 2; ++i) c *= t;"),
        with(guarded, "for (int i = 0; i < lights; ++i) c *= t;"),
    );
    assert_pair(
        "undefined-output 2",
        with("", "if (!fog) c *= t;"),
        with(guarded, "c *= fog ? t : 1.0;"),
    );
}

#[test]
fn a_built_in_input_of_the_fragment_shader_needs_its_output() {
    let with = |written: &str, read: &str| {
        let vertex = format!(
            "void main() {{ gl_Position = vec4(gl_VertexID & 1, gl_VertexID / 2, 0, 1); \
             {written} }}"
        );
        let fragment = format!("#version 130\nvoid main() {{ gl_FragColor = {read}; }}");
        draw(
            &[("a.vert", &format!("#version 130\n{vertex}")), ("a.frag", &fragment)],
            Mode::Triangles,
            3,
        )
    };
    let coordinates = "gl_TexCoord[0] = vec4(1);";
    let found = assert_pair(
        "undefined-output 2",
        with(coordinates, "gl_TexCoord[1]"),
        with(coordinates, "gl_TexCoord[0]"),
    );
    assert_says(&found.message, "never writes `gl_TexCoord[1]`");
    assert_pair(
        "undefined-output 2",
        with("", "gl_Color"),
        with("gl_FrontColor = vec4(1);", "gl_Color"),
    );
    let numbered = |written: &str| {
        let geometry = format!(
            "#version 330\nlayout(points) in; layout(points, max_vertices = 1) out;
            void main() {{ gl_Position = gl_in[0].gl_Position; {written} EmitVertex(); }}"
        );
        let fragment = "#version 330\nout vec4 c; void main() { c = vec4(gl_PrimitiveID); }";
        draw(&[("a.vert", RING), ("a.geom", &geometry), ("a.frag", fragment)], Mode::Points, 8)
    };
    assert_pair("undefined-output 3", numbered(""), numbered("gl_PrimitiveID = 1;"));
}

#[test]
fn a_scene_that_discards_its_primitives_needs_no_position() {
    let listed_for = |setting: &str| {
        let folder = Folder::of(&[
            ("a.vert", "#version 330\nout float age;\nvoid main() { age = 1.0; }"),
            ("a.toml", &format!("shader = 'a.vert'\n{setting}")),
        ]);
        listed(&folder.record(&["a.toml"], &Options::new()))
    };
    assert_eq!(listed_for("rasterizer_discard = true"), [""; 0]);
    assert_eq!(listed_for("")[0], "undefined-output 3");
}
