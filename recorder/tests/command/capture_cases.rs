//! `capture`, on the C programs in `tests/cases`. What each reads back from GL is the reference.

use serde_json::{Value, json};
use vertrace::Trace;

use crate::support::*;

fn built() -> Desk {
    let desk = Desk::new();
    let sources = in_project("recorder/tests/cases");
    let ran = desk.run(&format!("gcc '{}'/*.c -o cases -lEGL -lGL -lpthread", sources.display()));
    assert_eq!(ran.status, Some(0), "{ran:?}");
    desk
}

fn printed(stdout: &str, word: &str) -> Vec<Vec<f64>> {
    let rows = stdout.lines().filter_map(|line| line.strip_prefix(word));
    rows.map(|row| row.split_whitespace().map(|own| own.parse().unwrap()).collect()).collect()
}

fn recorded(trace: &Trace) -> Vec<Vec<f64>> {
    let mut all = Vec::new();
    for (draw, entry) in (0..).zip(trace.entries()) {
        let view = trace.view(0, draw).unwrap();
        for number in 0..entry.invocations(vertrace::Stage::Vertex) {
            let outputs = view.invocation(vertrace::Stage::Vertex, number).unwrap().outputs;
            all.push(outputs.iter().find(|own| own.name == "seen").unwrap().value.to_f64s());
        }
    }
    all
}

fn values_fault(desk: &Desk, wanted: &[Vec<f64>]) -> Option<String> {
    let found = recorded(&Trace::open(desk.path("a.vtrace")).unwrap());
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 3e-7 * b.abs();
    let is_right =
        found.len() == wanted.len() && found.concat().iter().zip(&wanted.concat()).all(is_close);
    (!is_right).then(|| format!("the driver has {wanted:?}, and the trace {found:?}"))
}

fn picture_fault(desk: &Desk, wanted: &[Vec<f64>]) -> Option<String> {
    let [rendered, presented] = ["", "--presented"].map(|flag| {
        assert_eq!(desk.json(&format!("render a.vtrace {flag} -o a.png"), 0)["remarks"], json!([]));
        image::open(desk.path("a.png")).unwrap().flipv().to_rgb8()
    });
    let is_shown =
        |row: &Vec<f64>| presented[(row[0] as u32, row[0] as u32)].0.map(f64::from) == row[1..];
    (rendered != presented || !wanted.iter().all(is_shown))
        .then(|| "the pictures differ".to_owned())
}

fn fault(desk: &Desk, limits: &str, case: &str) -> Option<String> {
    let alone = desk.run(&format!("MESA_DEBUG=1 {limits} ./cases {case}"));
    let watched = desk.run(&format!(
        "vertrace capture --json -o a.vtrace -- env MESA_DEBUG=1 {limits} ./cases {case}"
    ));
    let errors = |ran: &Ran| ran.stderr.matches("Mesa: ").count();
    let summary = watched
        .stdout
        .strip_prefix(&alone.stdout)
        .and_then(|own| serde_json::from_str::<Value>(own).ok());
    let is_unharmed = summary.as_ref().is_some_and(|own| own["exit_status"] == 0)
        && errors(&alone) == errors(&watched);
    if alone.status != Some(0) || !is_unharmed {
        return Some(format!("alone {alone:?}, captured {watched:?}"));
    }
    let is_meant_to_be_skipped = case.contains("skipped");
    if (summary?["skipped_draws"] != 0) != is_meant_to_be_skipped {
        return Some(desk.run("vertrace info a.vtrace").stdout);
    }
    match printed(&alone.stdout, "seen") {
        _ if is_meant_to_be_skipped => None,
        values if values.is_empty() => picture_fault(desk, &printed(&alone.stdout, "pixel")),
        values => values_fault(desk, &values),
    }
}

/// `limits` makes Mesa give an old version, without the extensions that came later.
fn assert_all_hold(context: &str, limits: &str) {
    let desk = built();
    let listed = desk.run(&format!("./cases {context}")).stdout;
    let names: Vec<&str> = listed.lines().collect();
    assert!(names.len() > 15, "{listed}");
    let judge = |name: &&str| {
        Some(format!("{name}: {}", fault(&desk, limits, &format!("{context} {name}"))?))
    };
    let faults: Vec<String> = names.iter().filter_map(judge).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn on_gl_2_1() {
    assert_all_hold("2.1", "MESA_GL_VERSION_OVERRIDE=2.1 MESA_EXTENSION_MAX_YEAR=2008");
}

#[test]
fn on_gl_3_3() {
    assert_all_hold("3.3", "MESA_GL_VERSION_OVERRIDE=3.3COMPAT MESA_EXTENSION_MAX_YEAR=2009");
}

#[test]
fn on_gl_4_1() {
    assert_all_hold("4.1", "MESA_GL_VERSION_OVERRIDE=4.1COMPAT MESA_EXTENSION_MAX_YEAR=2010");
}

#[test]
fn on_gl_4_5() {
    assert_all_hold("4.5", "");
}

#[test]
fn on_gles_3_0() {
    assert_all_hold("es3.0", "MESA_GLES_VERSION_OVERRIDE=3.0 MESA_EXTENSION_MAX_YEAR=2012");
}

#[test]
fn on_gles_3_2() {
    assert_all_hold("es3.2", "");
}

#[test]
fn what_the_driver_dropped_is_unknown_and_never_zero() {
    let desk = built();
    desk.json("capture -o a.vtrace -- ./cases 4.5 dropped_uniform", 0);
    let shown = desk.json("show a.vtrace", 0);
    assert_eq!(shown["uniforms"], json!({ "kept": 3.0, "unused": null }));
    let steps = shown["steps"].as_array().unwrap();
    assert!(
        steps.iter().any(|step| step["variable"] == "twice" && step["value"].is_null()),
        "{shown}"
    );
    assert_says(&desk.run("vertrace show a.vtrace").stdout, "unused = ? (dropped by the driver)");
    assert_says(&desk.complaint("vertrace query a.vtrace 'twice == 0.0'"), "is unknown");
    assert!(!desk.run("vertrace findings a.vtrace").stdout.contains("`unused`"));
}

#[test]
fn a_command_that_left_everything_out_fails_and_gives_the_true_reason() {
    let desk = built();
    desk.json("capture -o a.vtrace -- ./cases 4.5 skipped_fixed_function", 0);
    for command in ["findings", "verify", "profile", "export -o a.csv"] {
        assert_says(&desk.complaint(&format!("vertrace {command} a.vtrace")), "fixed-function");
    }
    assert_says(&desk.complaint("vertrace query a.vtrace true"), "1 draw skipped");
    assert_says(&desk.complaint("vertrace diff a.vtrace a.vtrace"), "1 draw skipped");
    desk.json("capture -o a.vtrace -- ./cases 4.5 skipped_after_a_failed_compile", 0);
    let said = desk.complaint("vertrace findings a.vtrace");
    assert!(said.contains("compile") && !said.contains("fixed-function"), "{said}");
}

#[test]
fn our_own_context_copes_with_a_driver_that_gives_just_3_3() {
    let desk = built();
    desk.json("capture -o a.vtrace -- ./cases 3.3 stencil_test", 0);
    let limits = "MESA_GL_VERSION_OVERRIDE=3.3COMPAT MESA_GLSL_VERSION_OVERRIDE=330";
    let ran = desk.run(&format!(
        "export {limits}; vertrace verify a.vtrace && vertrace render a.vtrace -o a.png"
    ));
    assert!(ran.status == Some(0) && ran.stderr.is_empty(), "{ran:?}");
}

#[test]
fn a_library_with_variables_named_like_gl_functions_keeps_them() {
    let desk = Desk::new();
    desk.write("engine.c", "void (*glClear)(unsigned); int is_unset(void) { return !glClear; }");
    desk.write("a.c", "int is_unset(void); int main(void) { return is_unset() ? 5 : 6; }");
    let build = "gcc -shared -fPIC engine.c -o libengine.so && gcc a.c -L. -lengine -Wl,-rpath,.";
    assert_says(&desk.complaint(&format!("{build} && vertrace capture -- ./a.out")), "status 5");
}
