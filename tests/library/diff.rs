//! A diff names the edit, and nothing that is not one.

use std::sync::Arc;

use vertrace::model::{Draw, Indices, Mode, SourceFile, Type, Value};
use vertrace::scene::builtin;
use vertrace::{Detail, Diff, DiffOptions, Stage, Trace, diff};

use crate::support::*;

const BASE: &str = "#version 330
uniform float scale = 1.0;
out float tone;
float lifted(float x) {
    return x + 0.5;
}
void main() {
    float x = float(gl_VertexID) * scale;
    float y = lifted(x);
    tone = y * 0.25;
    gl_Position = vec4(x,
                       y * 2.0, 0.0, 1.0);
}
";

fn of_source(source: &str) -> Draw {
    draw(&[("a.vert", source)], Mode::Points, 5000)
}

fn between(a: &[Draw], b: &[Draw], options: &DiffOptions) -> Diff {
    diff(&trace_of(a), &trace_of(b), options).unwrap()
}

/// The line and the variable that the diff names after an edit.
fn named(edits: &[(&str, &str)]) -> Option<(u32, String)> {
    let edited = edits.iter().fold(BASE.to_owned(), |text, (old, new)| text.replace(old, new));
    assert_ne!(edited, BASE);
    between(&[of_source(BASE)], &[of_source(&edited)], &DiffOptions::new())
        .first
        .map(|first| (first.line, first.variable))
}

#[test]
fn comments_new_lines_renames_and_moves_are_no_difference() {
    assert_eq!(
        named(&[(
            "void main() {",
            "// hello\n\nvoid main() { /* there */\n    float spare = 3.0;"
        )]),
        None
    );
    assert_eq!(
        named(&[
            ("float y", "float height"),
            ("y *", "height *"),
            ("lifted", "raised"),
            ("tone", "shade")
        ]),
        None
    );
    assert_eq!(
        named(&[("    tone = y * 0.25;\n", ""), ("1.0);\n}", "1.0);\n    tone = y * 0.25;\n}")]),
        None
    );
    assert_eq!(
        named(&[("tone = y * 0.25;", "float quarter = y / 4.0;\n    tone = quarter;")]),
        None
    );
}

#[test]
fn the_edited_statement_is_named() {
    assert_eq!(
        named(&[("x + 0.5", "x + 0.6"), ("out float", "\n\nout float")]),
        Some((7, "lifted()".into()))
    );
    assert_eq!(named(&[("lifted(x)", "lifted(-x)")]), Some((9, "x".into())));
    assert_eq!(named(&[("y * 2.0", "y * 3.0")]), Some((12, "gl_Position".into())));
    assert_eq!(
        named(&[("float y = lifted(x)", "float height = lifted(x) + 1.0"), ("y *", "height *")]),
        Some((9, "height".into()))
    );
}

#[test]
fn an_added_or_removed_statement_is_named() {
    assert_eq!(named(&[("    tone =", "    y *= 2.0;\n    tone =")]), Some((10, "y".into())));
    assert_eq!(
        named(&[("1.0);\n}", "1.0);\n    gl_Position.z = 0.5;\n}")]),
        Some((13, "gl_Position.z".into()))
    );
    assert_eq!(named(&[("    tone = y * 0.25;\n", "")]), Some((10, "tone".into())));
    assert_eq!(
        named(&[("    tone =", "    if (x > 7.0) return;\n    tone =")]).map(|(line, _)| line),
        Some(10)
    );
}

#[test]
fn causes_come_with_effects() {
    let mut scaled = of_source(BASE);
    scaled.set_uniform("scale", Value::from_numbers(Type::FLOAT, [2.0]));
    let diff = between(&[of_source(BASE)], &[scaled], &DiffOptions::new());
    let first = diff.first.as_ref().unwrap();
    let cause = &diff.causes[0];
    assert_eq!(
        (cause.kind.name(), &*cause.name, cause.a.as_deref(), cause.b.as_deref()),
        ("uniform", "scale", Some("1.0"), Some("2.0"))
    );
    assert_eq!(
        (
            first.at.invocation,
            first.line,
            first.a.as_ref().unwrap().to_f64s(),
            first.b.as_ref().unwrap().to_f64s()
        ),
        (1, 8, vec![1.0], vec![2.0])
    );
    let tone = &diff.outputs.iter().find(|(_, effect)| effect.name == "tone").unwrap().1;
    assert_eq!(
        (diff.differing_invocations, tone.invocations, tone.largest_change),
        (4999, 4999, 1249.75)
    );
}

#[test]
fn tolerances_and_outputs_only_narrow_what_counts() {
    let nudged = [of_source(&BASE.replace("y * 0.25", "y * 0.25000003"))];
    let is_identical =
        |options: DiffOptions| between(&[of_source(BASE)], &nudged, &options).is_identical();
    assert_eq!(
        [
            DiffOptions::new(),
            DiffOptions::new().ulp(2),
            DiffOptions::new().abs(1e-6),
            DiffOptions::new().abs(1e-3)
        ]
        .map(is_identical),
        [false, true, false, true]
    );
    let reworked =
        [of_source(&BASE.replace("x + 0.5", "x + 1.5").replace("lifted(x);", "lifted(x) - 1.0;"))];
    assert_eq!(
        [false, true].map(|only| between(
            &[of_source(BASE)],
            &reworked,
            &DiffOptions::new().outputs_only(only)
        )
        .is_identical()),
        [false, true]
    );
}

#[test]
fn an_extra_draw_does_not_shift_the_others() {
    let [first, second, extra] = [10, 20, 30].map(|count| Draw { count, ..of_source(BASE) });
    let diff =
        between(&[first.clone(), second.clone()], &[first, extra, second], &DiffOptions::new());
    assert_eq!(
        (diff.first.unwrap().at.draw, diff.differing_invocations, diff.pairs.len()),
        (1, 30, 1)
    );
}

#[test]
fn two_frames_of_one_trace_can_be_compared() {
    let trace = built_in("wave", 2).record().unwrap();
    let differs = diff(&trace, &trace, &DiffOptions::new().frames(0, 1)).unwrap();
    assert_eq!(differs.first.unwrap().variable, "phase");
    assert!(
        differs.causes.iter().any(|cause| cause.name == "time")
            && diff(&trace, &trace, &DiffOptions::new().frames(1, 1)).unwrap().is_identical()
    );
}

#[test]
fn a_local_that_reaches_no_output_is_seen_at_either_detail() {
    let [a, b] = ["1.0", "2.0"].map(|value| {
        vec![vec![of_source(
            &BASE.replace("    tone =", &format!("    float spare = x * {value};\n    tone =")),
        )]]
    });
    for detail in [Detail::Full, Detail::Replay] {
        let [a, b] = [&a, &b].map(|frames| Trace::from_bytes(bytes_of(frames, detail)).unwrap());
        assert_eq!(diff(&a, &b, &DiffOptions::new()).unwrap().first.unwrap().variable, "spare");
    }
}

/// Ways to change a line: each number in it, each operator, and the value of an assignment as a
/// whole.
fn mutations(line: &str) -> Vec<String> {
    let swaps = [
        (" + ", " - "),
        (" * ", " + "),
        (" - ", " + "),
        (" / ", " * "),
        (" < ", " <= "),
        (" <= ", " < "),
        (" == ", " != "),
        ("sin(", "cos("),
        (".xy", ".yx"),
    ];
    let mut all: Vec<String> = swaps
        .iter()
        .filter(|(old, _)| line.contains(old))
        .map(|(old, new)| line.replacen(old, new, 1))
        .collect();
    let is_last_digit = |at: usize| {
        line[at..].starts_with(|letter: char| letter.is_ascii_digit())
            && !line[at + 1..].starts_with(|letter: char| letter.is_ascii_digit() || letter == '.')
    };
    let digit = (0..line.len()).rfind(|&at| {
        is_last_digit(at)
            && !line[..at].ends_with(|letter: char| letter.is_alphabetic() || letter == '[')
    });
    all.extend(digit.map(|at| {
        format!("{}{}{}", &line[..at], (line.as_bytes()[at] - b'0' + 1) % 10, &line[at + 1..])
    }));
    all.extend(
        line.split_once(" = ").and_then(|(target, value)| {
            Some(format!("{target} = -({});", value.strip_suffix(';')?))
        }),
    );
    all
}

#[test]
fn a_mutation_of_any_built_in_statement_is_named_by_its_line() {
    let mut named = 0;
    for scene in builtin::SCENES {
        for original in built_in(scene.name, 2).frame(1).unwrap() {
            let original = Draw { count: original.count.min(90), ..original };
            let before = trace_of(std::slice::from_ref(&original));
            for unit in original.program.units.iter().filter(|unit| unit.stage != Stage::Fragment) {
                let file = &original.program.files[unit.file as usize];
                let lines: Vec<&str> = file.text.lines().collect();
                let is_statement = |line: &str| {
                    (line.starts_with("    ") || line.starts_with("const"))
                        && !line.trim().starts_with("//")
                };
                for (at, mutated) in
                    (0..lines.len()).filter(|&at| is_statement(lines[at])).flat_map(|at| {
                        mutations(lines[at]).into_iter().map(move |mutated| (at, mutated))
                    })
                {
                    // Unrelated code goes after each opening brace and each whole statement near
                    // the mutation.
                    let mut text = String::new();
                    let mut wanted = 0;
                    for (number, line) in lines.iter().enumerate() {
                        wanted =
                            if number == at { text.lines().count() as u32 + 1 } else { wanted };
                        text += &format!("{}\n", if number == at { &mutated } else { *line });
                        if line.ends_with('{')
                            || (number + 1 == at && line.starts_with("    ") && line.ends_with(';'))
                        {
                            text += &format!(
                                "// unrelated\nfloat unrelated{number} = 0.5 * float({number});\n"
                            );
                        }
                    }
                    let mut edited = original.clone();
                    Arc::make_mut(&mut edited.program).files[unit.file as usize] =
                        SourceFile::new(&file.name, &text);
                    if before.cache().compiled(&edited.program).is_err() {
                        continue;
                    }
                    let after = trace_of(&[edited]);
                    let first = diff(&before, &after, &DiffOptions::new()).unwrap().first;
                    assert!(
                        first.is_some() || before.output_hash() == after.output_hash(),
                        "{}: `{mutated}` went unseen",
                        file.name
                    );
                    if let Some(first) = first {
                        assert_eq!(
                            (&first.file, first.line),
                            (&file.name, wanted),
                            "`{mutated}`: {first:?}"
                        );
                        named += 1;
                    }
                }
            }
        }
    }
    assert!(named > 250, "only {named} mutations changed a value");
}

#[test]
fn an_extra_call_of_a_function_is_a_difference_only_by_its_effects() {
    let spare = ("    float y =", "    float spare = lifted(9.0);\n    float y =");
    assert_eq!(named(&[spare]), None);
    assert_eq!(named(&[spare, ("y * 0.25", "y * 0.5")]), Some((11, "tone".into())));
    assert_eq!(named(&[("y * 0.25", "lifted(y) * 0.25")]), Some((10, "tone".into())));

    let counting = BASE
        .replace("return x + 0.5;", "tone += 1.0; return x + 0.5;")
        .replace("tone = y", "tone += y");
    let diff = between(
        &[of_source(&counting)],
        &[of_source(&counting.replace(spare.0, spare.1))],
        &DiffOptions::new(),
    );
    assert_eq!(diff.first.unwrap().line, 9);
}

#[test]
fn a_statement_that_is_split_in_two_is_no_difference() {
    assert_eq!(named(&[("tone = y * 0.25;", "tone = y;\n    tone *= 0.25;")]), None);
    let split =
        ("float x = float(gl_VertexID) * scale;", "float x = float(gl_VertexID);\n    x *= scale;");
    assert_eq!(named(&[split]), None);
    assert_eq!(named(&[split, ("y * 0.25", "y * 0.5")]), Some((11, "tone".into())));
}

#[test]
fn the_same_vertices_joined_otherwise_are_a_difference() {
    let joined = |mode: Mode, list: &[u32]| Draw {
        mode,
        count: 6,
        indices: Some(Indices::of(list)),
        ..of_source(BASE)
    };
    let square = [joined(Mode::Triangles, &[0, 1, 2, 2, 1, 3])];
    let emitting = |output: &str| {
        let geometry = format!(
            "#version 330\nlayout(points) in;\nlayout({output}, max_vertices = 3) out;
            void main() {{ for (int i = 0; i < 3; ++i) {{ gl_Position = vec4(i); EmitVertex(); }} }}"
        );
        [draw(&[("a.vert", BASE), ("a.geom", &geometry)], Mode::Points, 2)]
    };
    let cases = [
        (
            &square,
            [joined(Mode::Triangles, &[0, 1, 2, 0, 1, 3])],
            "primitive 1 joins the vertex invocations [2, 1, 3] in A",
        ),
        (&square, [joined(Mode::Lines, &[0, 1, 2, 2, 1, 3])], "A draws triangles, and B lines"),
        (&emitting("triangle_strip"), emitting("line_strip"), "A draws triangles, and B lines"),
    ];
    for (a, b, remark) in cases {
        let diff = between(a, &b, &DiffOptions::new().outputs_only(true));
        assert_says(&diff.first.unwrap().remark.unwrap(), remark);
        assert!(!diff.causes.is_empty());
    }
    let strip = Draw { count: 4, mode: Mode::TriangleStrip, ..of_source(BASE) };
    assert!(between(&square, &[strip], &DiffOptions::new()).is_identical());

    let mut culled = square.clone();
    culled[0].state.cull = Some(vertrace::model::Face::Front);
    let diff = between(&square, &culled, &DiffOptions::new());
    assert_eq!((diff.is_identical(), &*diff.causes[0].name), (true, "cull"));
}

#[test]
fn functions_may_move_and_new_ones_may_look_like_them() {
    let lifted = "float lifted(float x) {\n    return x + 0.5;\n}\n";
    let halved = "float halved(float x) {\n    float half_x = x * 0.5;\n    return half_x;\n}\n";
    let with = |functions: &[&str]| {
        of_source(
            &BASE.replace(lifted, &functions.concat()).replace("y * 0.25", "halved(halved(y))"),
        )
    };
    let first = |a: Draw, b: Draw| {
        between(&[a], &[b], &DiffOptions::new()).first.map(|first| (first.line, first.variable))
    };
    assert_eq!(first(of_source(BASE), with(&[halved, lifted])), None);
    assert_eq!(first(with(&[lifted, halved]), with(&[halved, lifted])), None);
    assert_eq!(
        first(with(&[lifted, halved]), with(&[&halved.replace("0.5", "0.6"), lifted])),
        Some((5, "half_x".into()))
    );
    let declared_early = with(&["float halved(float x);\n", lifted, halved]);
    assert_eq!(first(with(&[halved, lifted]), declared_early), None);
}

#[test]
fn a_statement_that_is_both_moved_and_edited_is_named() {
    let with = |body: &str| {
        of_source(&format!(
            "#version 330\nvoid main() {{\n{body}\ngl_Position = vec4(a, b, c, 1); }}"
        ))
    };
    let before = with("float a = 1.0;\nfloat b = 2.0;\nfloat c = 3.0;");
    let after = with("float c = 4.0;\nfloat a = 1.0;\nfloat b = 2.0;");
    let first = between(&[before], &[after], &DiffOptions::new()).first.unwrap();
    assert_eq!((first.line, &*first.variable), (3, "c"));
}

#[test]
fn an_added_emit_and_an_output_of_another_type_are_named() {
    let source = "#version 330\nlayout(points) in; layout(points, max_vertices = 8) out;\nout vec3 tint;
        void put(float y) { gl_Position = vec4(y); tint = vec3(y);\nEmitVertex();\n}\nvoid main() { put(1.0); put(2.0); }";
    let with = |geometry: &str| [draw(&[("a.vert", BASE), ("a.geom", geometry)], Mode::Points, 4)];
    let first =
        |edited: &str| between(&with(source), &with(edited), &DiffOptions::new()).first.unwrap();
    let doubled = first(&source.replace("EmitVertex();", "EmitVertex();\nEmitVertex();"));
    assert_eq!((doubled.line, doubled.remark.as_deref()), (6, Some("only B has this statement")));
    assert_says(
        &first(&source.replace("vec3", "vec4")).remark.unwrap(),
        "`tint` is a `vec3` in A, and a `vec4` in B",
    );
}
