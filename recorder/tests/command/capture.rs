//! `capture`, on the example `gl_program`, which `cargo test` builds.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::BufRead;
use std::process::Stdio;

use serde_json::{Value, json};

use vertrace::model::AttributeSource;

use crate::support::*;

/// Captures three frames, and checks that the program behaves as it does alone and that the driver
/// agrees.
fn captured(desk: &Desk, mode: &str) -> (Value, String) {
    let alone = desk.run(&format!("gl_program {mode}"));
    let watched = desk.run(&format!("vertrace capture --json -o a.vtrace -- gl_program {mode}"));
    assert_eq!((alone.status, watched.status), (Some(7), Some(0)), "{alone:?} {watched:?}");
    let summary: Value = serde_json::from_str(
        watched
            .stdout
            .strip_prefix(&alone.stdout)
            .unwrap_or_else(|| panic!("{alone:?} {watched:?}")),
    )
    .unwrap();
    assert_eq!((&summary["frames"], &summary["exit_status"]), (&json!(3), &json!(7)));
    let verified = desk.json("verify a.vtrace", 0);
    assert!(
        verified["compared"].as_u64() > Some(0) && verified["unverified"] == json!([]),
        "{verified}"
    );
    (summary, alone.stdout)
}

/// The picture must be the program's own, to the bit.
fn assert_same_picture(desk: &Desk, printed: &str) {
    desk.json("render a.vtrace --frame 2 -o a.png", 0);
    let pixels = image::open(desk.path("a.png")).unwrap().flipv().to_rgb8().into_raw();
    assert_says(
        printed.lines().nth(2).unwrap(),
        &format!("{:016x}", BuildHasherDefault::<DefaultHasher>::default().hash_one(&pixels)),
    );
}

fn kinds(desk: &Desk) -> Vec<String> {
    let found = desk.json("findings a.vtrace", 1);
    found["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|finding| format!("{}: {}", finding["kind"].as_str().unwrap(), finding["message"]))
        .collect()
}

#[test]
fn a_wrong_attribute_type_in_the_host_program_is_named() {
    let desk = Desk::new();
    let (summary, printed) = captured(&desk, "fault");
    assert_eq!(
        (&summary["vertex_invocations"], &summary["emitted_primitives"]),
        (&json!(18), &json!(36))
    );
    let found = kinds(&desk);
    assert!(
        found.len() == 1
            && found[0].starts_with("attribute-mismatch")
            && found[0].contains("`kind`"),
        "{found:?}"
    );
    let last = desk.json("show a.vtrace --frame 2 --stage vertex --invocation 4", 0);
    assert_eq!(
        (&last["inputs"]["kind"], &last["outputs"]["gl_Position"]),
        (&json!(1f32.to_bits()), &json!([0.25, -0.25, 0.0, 1.0]))
    );
    assert_same_picture(&desk, &printed);
}

#[test]
fn every_kind_of_draw_call_is_recorded_or_listed() {
    let desk = Desk::new();
    let (summary, printed) = captured(&desk, "calls");
    assert_says(&printed, "errors [1281, 0]");
    assert_eq!((&summary["draws"], &summary["skipped_draws"]), (&json!(39), &json!(9)));
    assert_eq!(
        desk.json("query a.vtrace 'abs(position.y) == 0.5'", 0)["count"],
        summary["vertex_invocations"]
    );
    assert_eq!(summary["vertex_invocations"], 39 * 3);
    let listed = desk.run("vertrace info a.vtrace").stdout;
    for reason in ["GL_INVALID_VALUE", "tessellation", "fixed-function"] {
        assert_says(&listed, reason);
    }
    assert_says(&kinds(&desk)[0], "rejected-draw");
}

#[test]
fn nothing_that_changes_between_draws_goes_stale() {
    let desk = Desk::new();
    let (_, printed) = captured(&desk, "state");
    for (frame, step, red) in [(0, 0.25, 0.2f32), (2, 0.75, 0.6)] {
        let outputs = &desk.json(&format!("show a.vtrace --frame {frame} --draw 1"), 0)["outputs"];
        assert_eq!(
            (&outputs["seen"], &outputs["light"], &outputs["gl_Position"][1]),
            (&json!([-step, step, step, f64::from(red)]), &json!(1.0), &json!(-0.5 * step))
        );
    }
    let found = kinds(&desk);
    assert!(
        found.len() == 1
            && found[0].starts_with("unset-uniform")
            && found[0].contains("`forgotten`"),
        "{found:?}"
    );
    assert_says(&desk.run("vertrace info a.vtrace").stdout, "off-screen");
    assert_same_picture(&desk, &printed);
}

#[test]
fn gles_works_and_a_cached_binary_gives_way_to_its_source() {
    let desk = Desk::new();
    let (_, printed) = captured(&desk, "es");
    assert_same_picture(&desk, &printed);
    let ran = desk.run(
        "export GL_PROGRAM_CACHE=cache.bin XDG_CACHE_HOME=\"$PWD\"; gl_program es; \
                        test -s cache.bin && vertrace capture -o b.vtrace -- gl_program es",
    );
    assert_eq!(ran.status, Some(0), "{ran:?}");
    // GLES reads luminance through a shader, so this has the driver's rounding.
    let tone = desk.json("show b.vtrace --frame 1", 0)["outputs"]["tone"].as_f64().unwrap();
    assert!((tone - 0.4).abs() < 1e-7, "{tone}");
}

#[test]
fn a_range_is_recorded_through_a_launcher_and_stop_ends_the_program() {
    let desk = Desk::new();
    desk.write("launch", "echo starting\ngl_program fault 4000000000 > /dev/null\necho never\n");
    let summary = desk.json("capture -o a.vtrace --frames 2..4 --stop -- sh launch", 0);
    assert_eq!(
        (&summary["frames"], &desk.json("show a.vtrace --stage vertex", 0)["uniforms"]["gap"]),
        (&json!(2), &json!([0.5, 0.25]))
    );
}

#[test]
fn a_crash_or_an_interrupt_leaves_a_whole_trace() {
    let desk = Desk::new();
    let summary = desk.json("capture -o a.vtrace -- gl_program crash", 0);
    assert_eq!(
        (&summary["draws"], &summary["signal"], &desk.json("info a.vtrace", 0)["complete"]),
        (&json!(2), &json!(6), &json!(true))
    );
    let mut running = desk
        .command("exec vertrace capture -o b.vtrace -- gl_program fault 4000000000")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = std::io::BufReader::new(running.stdout.take().unwrap()).lines();
    assert_says(&lines.nth(5).unwrap().unwrap(), "frame 5");
    desk.run(&format!("kill -INT {}", running.id()));
    assert_says(&lines.last().unwrap().unwrap(), "wrote b.vtrace");
    let info = (running.wait().unwrap().code(), desk.json("info b.vtrace", 0));
    assert!(
        info.0 == Some(0) && info.1["complete"] == true && info.1["frames"].as_u64() >= Some(5),
        "{info:?}"
    );
}

#[test]
fn past_its_budget_a_capture_keeps_every_value_at_replay_detail() {
    let desk = Desk::new();
    desk.json("capture -o full.vtrace -- gl_program fault 200", 0);
    assert_says(
        &desk.run("vertrace capture -o a.vtrace --budget 40K -- gl_program fault 200").stderr,
        "replay detail",
    );
    desk.json("capture -o replay.vtrace --detail replay -- gl_program fault 200", 0);
    for (name, detail) in [("a", "mixed"), ("replay", "replay")] {
        assert_eq!(desk.json(&format!("info {name}.vtrace"), 0)["detail"], detail);
        assert_eq!(
            desk.json(&format!("show {name}.vtrace --frame 199 --invocation 5"), 0),
            desk.json("show full.vtrace --frame 199 --invocation 5", 0)
        );
        desk.json(&format!("diff full.vtrace {name}.vtrace"), 0);
    }
}

#[test]
fn a_program_with_no_gl_is_told_so_and_the_shim_is_private() {
    let desk = Desk::new();
    let said = desk.complaint(
        "vertrace capture -o a.vtrace -- sh -c 'stat -c mode=%a \"$(dirname \"$LD_PRELOAD\")\" \
         >&2; exit 3'",
    );
    for part in ["mode=700", "status 3", "no OpenGL call"] {
        assert_says(&said, part);
    }
    assert!(!desk.path("a.vtrace").exists());
    assert_says(&desk.complaint("vertrace capture -o a.vtrace -- ./missing"), "cannot start");
}

#[test]
fn a_drivers_own_block_layout_is_followed_and_a_streamed_buffer_is_read_in_parts() {
    let desk = Desk::new();
    let (summary, printed) = captured(&desk, "streams");
    assert_eq!(
        (&summary["draws"], &desk.json("findings a.vtrace", 0)["findings"]),
        (&json!(24), &json!([]))
    );
    assert_same_picture(&desk, &printed);
    let inputs = &desk.json("show a.vtrace --frame 2 --draw 7 --invocation 1", 0)["inputs"];
    assert_eq!(
        (&inputs["gl_VertexID"], &inputs["position"]),
        (&json!(210_007), &json!([1.0, -1.0]))
    );
    let last = vertrace::Trace::open(desk.path("a.vtrace"))
        .unwrap()
        .view(2, 7)
        .unwrap()
        .draw()
        .unwrap()
        .clone();
    assert!(
        matches!(&last.attributes[0].source, AttributeSource::Array(array) if array.data.len() == 24)
    );
}

#[test]
fn a_program_that_its_launcher_leaves_running_is_waited_for() {
    let desk = Desk::new();
    desk.write("launch", "(sleep 0.3; gl_program fault > /dev/null) &\n");
    assert_eq!(desk.json("capture -o a.vtrace -- sh launch", 0)["draws"], 3);
}

#[test]
fn a_sanitized_program_starts() {
    let desk = Desk::new();
    desk.write("a.c", "int main(void) { return 5; }");
    assert_says(
        &desk.complaint("gcc -fsanitize=address a.c && vertrace capture -o a.vtrace -- ./a.out"),
        "status 5",
    );
}

#[test]
fn the_drivers_extension_macros_and_an_undecoded_srgb_texture_are_followed() {
    let desk = Desk::new();
    let (_, printed) = captured(&desk, "extensions");
    assert_same_picture(&desk, &printed);
    // Decoded as the driver does it, which `captured` has verified.
    let blue = |frame: u32| {
        desk.json(&format!("show a.vtrace --frame {frame}"), 0)["outputs"]["tone"][2]
            .as_f64()
            .unwrap()
    };
    assert!(
        (blue(1) - 0.1329).abs() < 1e-3 && blue(2) == f64::from(0.4f32),
        "{} {}",
        blue(1),
        blue(2)
    );
}
