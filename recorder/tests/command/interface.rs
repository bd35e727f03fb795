//! The names, flags, keys and exit statuses that outside scripts rely on.

use serde_json::{Value, json};

use crate::support::*;

const COUNTS: &str = "frames draws skipped_draws vertex_invocations geometry_invocations emitted_vertices emitted_primitives";

#[track_caller]
fn assert_keys(object: &Value, keys: &str) {
    assert!(
        keys.split_whitespace().all(|key| object.get(key).is_some()),
        "expected {keys} in {object}"
    );
}

#[test]
fn every_command_has_its_keys() {
    let desk = Desk::new();
    desk.json("new columns fx", 0);
    let recorded = desk.json(
        "record fx/scene.toml --frames 2 --vertices 50 --instances 1 --mode \
                              points --set radius=0.1 -D X=1 -I fx --glsl-version 330 -o \
                              a.vtrace",
        0,
    );
    assert_keys(&recorded, &format!("{COUNTS} bytes seconds"));
    assert_eq!(
        (&recorded["emitted_primitives"], &recorded["bytes"]),
        (&json!(1600), &json!(desk.path("a.vtrace").metadata().unwrap().len()))
    );
    let ran = desk.json("run fx/scene.toml --frames 2 --vertices 50 --set radius=0.1", 0);
    assert_keys(&ran, &format!("{COUNTS} seconds"));
    let info = desk.json("info a.vtrace", 0);
    assert_eq!(
        (&info["complete"], &info["format_version"], &info["output_hash"]),
        (&json!(true), &json!(2), &ran["output_hash"])
    );

    let place = "a.vtrace --frame 1 --draw 0 --invocation 7 --stage";
    let vertex = desk.json(&format!("show {place} vertex"), 0);
    let geometry = desk.json(&format!("show {place} geometry"), 0);
    assert_eq!(
        (&vertex["inputs"]["gl_VertexID"], &vertex["outputs"]["level"]),
        (&json!(7), &geometry["inputs"]["level"][0])
    );
    assert_keys(&geometry["steps"][0], "file line variable value");
    assert_keys(&geometry["emitted"][19], "gl_Position color");
    assert_keys(
        &desk.json(&format!("why {place} geometry --emit 3 gl_Position.w"), 0)["chain"][0],
        "file line variable value",
    );
    let matches = desk.json("query a.vtrace 'row == 1 && column < 3'", 0);
    assert_eq!((&matches["count"], &matches["matches"][0]["invocation"]), (&json!(6), &json!(32)));
    assert_eq!(desk.json("findings a.vtrace", 0)["findings"], json!([]));
    assert_keys(&desk.json("profile a.vtrace", 0), "stages lines");
    assert_keys(
        &desk.json("verify a.vtrace --ulp 1000 --abs 0.001", 0),
        "compared mismatched max_ulp driver",
    );
    assert!(desk.json("verify a.vtrace --ulp 0 --abs 0", 1)["mismatched"].as_u64() > Some(0));
    desk.json(&format!("render {place} geometry -o a.png"), 0);
    assert_eq!(image::image_dimensions(desk.path("a.png")).unwrap(), (1280, 720));
    assert_eq!(desk.json("export a.vtrace -o a.csv", 0)["rows"], 2000);

    assert_keys(
        &desk.json("replay a.vtrace --shader fx/columns.geom --set radius=0.2 -o b.vtrace", 0),
        COUNTS,
    );
    let diff = desk.json("diff a.vtrace b.vtrace", 1);
    assert_eq!(diff["identical"], false);
    assert_keys(&diff["first"], "frame draw stage invocation line variable a b");
    assert_eq!(desk.json("diff a.vtrace --frame-a 1 --frame-b 1", 0)["identical"], true);
    assert_says(&desk.run("vertrace completions bash").stdout, "--outputs-only");
}

#[test]
fn threads_change_no_byte_and_an_edited_constant_is_named() {
    let desk = Desk::new();
    let source = std::fs::read_to_string(in_project("benches/workloads/wave.vert")).unwrap();
    desk.write("wave.vert", &source);
    for threads in [1, 2] {
        desk.json(
            &format!("record wave.vert --vertices 20000 --threads {threads} -o {threads}.vtrace"),
            0,
        );
    }
    assert!(
        std::fs::read(desk.path("1.vtrace")).unwrap()
            == std::fs::read(desk.path("2.vtrace")).unwrap()
    );
    desk.json("diff 1.vtrace 2.vtrace", 0);
    desk.write("wave.vert", source.replace("vec3(3.0, 6.0, 2.0)", "vec3(3.0, 6.5, 2.0)"));
    desk.json("record wave.vert --vertices 20000 -o 3.vtrace", 0);
    let first = &desk.json("diff 1.vtrace 3.vtrace", 1)["first"];
    assert_eq!(
        (&first["line"], &first["variable"], &first["b"]),
        (&json!(5), &json!("LIGHT"), &json!([3.0, 6.5, 2.0]))
    );
}

#[test]
fn finding_something_is_1_and_failing_is_2() {
    let desk = Desk::new();
    desk.write(
        "good.vert",
        "#version 330\nout float odd; void main() { odd = 0.0 / float(gl_VertexID); \
         gl_Position = vec4(0, 0, 0, 1); }",
    );
    desk.write("bad.txt", "#version 330\nvoid main() {\n  nothing();\n}");
    assert_eq!(desk.json("check good.vert", 0)["diagnostics"], json!([]));
    assert_eq!(desk.json("check good.vert bad.txt --stage vertex", 1)["diagnostics"][0]["line"], 3);
    desk.json("record good.vert -o a.vtrace", 0);
    assert_keys(
        &desk.json("findings a.vtrace", 1)["findings"][0],
        "kind severity file line count first",
    );
    assert_eq!(desk.json("show a.vtrace", 0)["outputs"]["odd"], "NaN");
    desk.write("a.shader_test", "[vertex shader]\nvoid main() { gl_Position = gl_Vertex; gl_FrontColor = vec4(1); }\n[test]\ndraw rect -1 -1 2 2\nprobe all rgb 1 1 1");
    desk.write("b.shader_test", "[vertex shader]\nvoid main() { gl_Position = gl_Vertex; gl_FrontColor = vec4(1); }\n[test]\nprobe all rgb 1 1 1");
    let tested = desk.json("test .", 1);
    assert_eq!([&tested["passed"], &tested["failed"], &tested["skipped"]], [1, 1, 0]);
    let failures = [
        ("check missing.vert", "missing.vert"),
        ("record colums", "did you mean `columns`"),
        ("record good.vert -o good.vert", "one of the inputs"),
        ("record good.vert --mode circles", "triangle_fan"),
        ("show a.vtrace --invocation 60", "60 vertex invocations"),
        ("show a.vtrace --stage geometry", "no recorded geometry stage"),
        ("info good.vert", "not a vertrace trace"),
        ("query a.vtrace 'odd >'", "expected"),
        ("new wave . && vertrace new wave . >&2 || exit 2", "exists already"),
    ];
    for (line, expected) in failures {
        assert_says(
            &desk.complaint(&format!("vertrace {}", line.replacen(" && ", " >&2 && ", 1))),
            expected,
        );
    }
}

#[test]
fn the_demo_names_its_own_edit() {
    let shown = Desk::new().json("demo", 0);
    assert_eq!(
        (&shown["diff"]["first"]["variable"], &shown["findings"][0]["kind"]),
        (&json!("for"), &json!("max-vertices"))
    );
}
