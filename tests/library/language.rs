//! What GLSL means here, and what its errors look like.

use vertrace::Options;
use vertrace::glsl::{self, Severity};
use vertrace::model::Mode;

use crate::support::*;

/// The value of `result` after `body`, in vertex 1. `one` is 1 and is not known until the shader
/// runs.
fn result_of(version: &str, globals: &str, body: &str) -> String {
    let source = format!(
        "#version {version}\n{globals}\nvoid main() {{\nint one = \
         gl_VertexID;\n{body}\ngl_Position = vec4(0.0);\n}}"
    );
    text(&vertex(&trace_of(&[draw(&[("a.vert", &source)], Mode::Points, 2)]), 1), "result")
}

fn messages(files: &[(&str, &str)], severity: Severity) -> String {
    let program = draw(files, Mode::Points, 1).program;
    glsl::check(&program)
        .iter()
        .filter(|found| found.severity == severity)
        .map(|found| found.render(&program, false) + "\n")
        .collect()
}

#[test]
fn expressions_have_their_values() {
    let cases = [
        ("int result = -7 * one / 2;", "-3"),
        ("uint result = 0xFFFFFFFFu + uint(one);", "0"),
        ("int result = -2147483648 - one;", "2147483647"),
        ("int result = -8 >> one;", "-4"),
        ("float result = 0.1 * float(one) + 0.2;", "0.3"),
        ("double result = 0.1lf * double(one) + 0.2lf;", "0.30000000000000004"),
        ("vec2 result = mat2(1, 2, 3, 4) * vec2(one, 10);", "(31.0, 42.0)"),
        ("vec2 result = vec2(one, 10) * mat2(1, 2, 3, 4);", "(21.0, 43.0)"),
        ("mat2 result = inverse(mat2(2 * one, 0, 0, 4));", "((0.5, -0.0), (-0.0, 0.25))"),
        ("vec4 result = vec4(1, 2, 3, 4); result.wx = result.xy;", "(2.0, 2.0, 3.0, 1.0)"),
        ("int result[2][2] = {{1, 2}, {3, 4}}; result[one][one] += 5;", "[[1, 2], [3, 9]]"),
        ("int a = one; int result = a++ + 10; result += a;", "13"),
        (
            "int result = 0; switch (one) { case 0: result = 5; case 1: result += 1; \
             default: result += 2; break; case 7: result = 9; }",
            "3",
        ),
        (
            "int result = 0; for (int i = 0; i < 9; ++i) { if (i == one) continue; \
             if (i > 3) break; result += i; }",
            "5",
        ),
        ("int result = 0; bool b = one == 0 && ++result > 0; do { result += 2; } while (b);", "2"),
        ("uint result = packHalf2x16(vec2(one, -2));", "3221240832"),
        ("int result = bitfieldExtract(0xF0 * one, 4, 4);", "-1"),
        ("int e; float m = frexp(12.0 * one, e); vec2 result = vec2(m, e);", "(0.75, 4.0)"),
    ];
    for (body, expected) in cases {
        assert_eq!(result_of("460", "", body), expected, "{body}");
    }
}

/// The table in `docs/glsl.md`.
#[test]
fn undefined_cases_have_their_documented_values() {
    let cases = [
        ("float unset; float result = unset;", "0.0"),
        ("int list[2] = int[2](5, 6); int result = list[one + 1];", "0"),
        ("int result[2] = int[2](5, 6); result[-one] = 9;", "[5, 6]"),
        ("ivec2 result = ivec2(7 / (one - 1), 7 % (one - 1));", "(-1, -1)"),
        ("int result = -7 % (2 * one);", "-1"),
        ("int result = one << (32 + one);", "2"),
        (
            "ivec3 result = ivec3(vec3(1e20, -1e20, 0.0 / float(one - 1)) * one);",
            "(2147483647, -2147483648, 0)",
        ),
        ("uint result = uint(-3.0 * one);", "0"),
        (
            "vec3 result = vec3(pow(-2.0 * one, 2.0), sqrt(-1.0 * one), log(0.0 * one));",
            "(NaN, NaN, -inf)",
        ),
        ("float result = min(0.0 / float(one - 1), 3.0);", "3.0"),
        ("float result = clamp(float(one), 3.0, 2.0);", "2.0"),
        ("vec2 result = round(vec2(0.5, 1.5) * one);", "(0.0, 2.0)"),
        ("vec4 result = texture(missing, vec2(one));", "(0.0, 0.0, 0.0, 1.0)"),
    ];
    for (body, expected) in cases {
        assert_eq!(result_of("460", "uniform sampler2D missing;", body), expected, "{body}");
    }
}

#[test]
fn functions_structs_and_the_preprocessor_work_together() {
    let globals = "#define TWICE(x) ((x) + (x))
        #if defined(TWICE) && __VERSION__ >= 330
        struct Ray { vec2 from; float reach[2]; };
        #endif
        float grow(float x) { return TWICE(x); }
        vec2 grow(vec2 x) { return x * 3.0; }
        bool aim(in float by, inout Ray ray, out int count) { count = 2; ray.reach[1] = grow(by); if (by > 0.0) return true; count = 9; return false; }";
    let body = "Ray ray = Ray(grow(vec2(1, 2)), float[2](0, 0)); int count; aim(float(one), ray, \
                count); Ray result = ray; result.from.x += count;";
    assert_eq!(result_of("330", globals, body), "{from: (5.0, 6.0), reach: [0.0, 2.0]}");
}

#[test]
fn later_keywords_are_names_in_earlier_versions() {
    assert_eq!(
        result_of(
            "130",
            "",
            "int sample = one, buffer = 2, patch = 3; int result = sample + buffer + patch;"
        ),
        "6"
    );
}

#[test]
fn steps_come_in_order_with_their_lines() {
    let source = "#version 330\nfloat half_of(float x) {\n    return x / 2.0;\n}\nvoid main() \
                  {\n    float y = half_of(3.0);\n    if (y > 1.0)\n        gl_Position.x = y;\n}";
    let steps = vertex(&trace_of(&[draw(&[("a.vert", source)], Mode::Points, 1)]), 0).steps;
    let listed: Vec<String> = steps
        .iter()
        .map(|step| {
            format!(
                "{} {} {}",
                step.line,
                step.variable,
                step.value.as_ref().map_or("-".into(), ToString::to_string)
            )
        })
        .collect();
    assert_eq!(
        listed,
        [
            "6 half_of() -",
            "2 x 3.0",
            "3 half_of() 1.5",
            "6 y 1.5",
            "7 if true",
            "8 gl_Position.x 1.5"
        ]
    );
}

#[test]
fn an_error_shows_its_source_with_a_caret() {
    let source = "#version 330\nin vec3 position;\nvoid main() {\n    gl_Position = vec4(positon, \
                  1.0);\n}\n";
    insta::assert_snapshot!(messages(&[("a.vert", source)], Severity::Error), @r"
    error: `positon` is not declared
     --> a.vert:4:24
      |
    4 |     gl_Position = vec4(positon, 1.0);
      |                        ^^^^^^^
      |
      = help: did you mean `position`?
    ");
}

#[test]
fn faults_are_rejected_by_name() {
    let cases = [
        ("330", "void main() { vec3 a = vec4(1.0); }", "vec4"),
        ("330", "uniform float u; void main() { u = 1.0; }", "uniform"),
        ("330", "float f(float x) { return f(x); } void main() { f(1.0); }", "recurs"),
        ("330", "void main() { float a[2]; a[2] = 1.0; }", "range"),
        ("330", "void main() { break; }", "break"),
        ("330", "void other() {}", "main"),
        ("330", "void main() { double d = 1.0; }", "#version 400"),
        (
            "430",
            "layout(r32f) uniform image2D picture; void main() { imageStore(picture, ivec2(0), \
             vec4(0)); }",
            "not supported",
        ),
        (
            "430",
            "layout(binding = 0) uniform atomic_uint counter; \
             void main() { atomicCounterIncrement(counter); }",
            "not supported",
        ),
        (
            "430",
            "buffer Data { float values[]; }; void main() { values[0] = 1.0; }",
            "not supported",
        ),
    ];
    for (version, code, expected) in cases {
        let found =
            messages(&[("a.vert", &format!("#version {version}\n{code}"))], Severity::Error);
        assert_says(&found, expected);
        assert_says(&found, "a.vert:");
    }
    assert_says(
        &error_of(Folder::of(&[("a.tese", "void main() {}")]).load(&["a.tese"], &Options::new())),
        "tessellation shaders are not supported",
    );
}

#[test]
fn stages_must_fit_together() {
    let geometry = "#version 330\nlayout(points) in; layout(points, max_vertices = 1) out; \
                    in vec3 tint[];\nvoid main() { gl_Position = vec4(tint[0], 1); EmitVertex(); }";
    for (output, expected) in [
        ("out vec2 tint;", "`vec2` in the vertex shader"),
        ("out vec3 tnit;", "did you mean `tnit`"),
    ] {
        let vertex = format!("#version 330\n{output} void main() {{}}");
        assert_says(
            &messages(&[("a.vert", &vertex), ("a.geom", geometry)], Severity::Error),
            expected,
        );
    }
}

#[test]
fn what_drivers_let_pass_gives_only_a_warning() {
    let cases = [
        ("330", "void main() { gl_Position = vec4(0); };"),
        ("330", "void main() { gl_Position = vec4(1f); }"),
        ("110", "void main() { float x = 1; gl_Position = vec4(x); }"),
        ("330", "out flat int id; void main() { id = 0; }"),
        ("330", "#extension GL_XYZ_unheard_of : enable\nvoid main() {}"),
    ];
    for (version, code) in cases {
        let source = format!("#version {version}\n{code}");
        assert_eq!(messages(&[("a.vert", &source)], Severity::Error), "", "{code}");
        assert_says(&messages(&[("a.vert", &source)], Severity::Warning), "warning");
    }
}

#[test]
fn an_initialiser_in_one_stage_holds_in_all() {
    let vertex_source =
        "#version 120\nuniform float size; void main() { gl_Position = vec4(size); }";
    let fragment_source =
        "#version 120\nuniform float size = 2.5; void main() { gl_FragColor = vec4(size); }";
    let trace = trace_of(&[draw(
        &[("a.vert", vertex_source), ("a.frag", fragment_source)],
        Mode::Points,
        1,
    )]);
    assert_eq!(text(&vertex(&trace, 0), "gl_Position.x"), "2.5");
}

#[test]
fn old_geometry_shaders_take_their_layout_from_the_draw() {
    let old = "#version 120\n#extension GL_EXT_geometry_shader4 : enable\nvarying in float size[]; varying out float wide;
        void main() { for (int i = 0; i < gl_VerticesIn; ++i) { wide = size[i]; gl_Position = gl_PositionIn[i]; EmitVertex(); } }";
    let files = [
        (
            "a.vert",
            "#version 120\n#extension GL_EXT_gpu_shader4 : enable\nvarying float size; \
             void main() { size = float(gl_VertexID & 6); gl_Position = vec4(1.0); }",
        ),
        ("a.geom", old),
    ];
    let trace = record(
        &files,
        &Options::new()
            .mode("triangles")
            .vertices(6)
            .geometry_output(Some("line_strip".into()), Some(3)),
    );
    let wide: Vec<String> = geometry(&trace, 1)
        .emitted
        .iter()
        .map(|vertex| {
            vertex.outputs.iter().find(|output| output.name == "wide").unwrap().value.to_string()
        })
        .collect();
    assert_eq!(
        (wide, trace.counts().emitted_primitives),
        (["2.0", "4.0", "4.0"].map(String::from).to_vec(), 4)
    );
}
