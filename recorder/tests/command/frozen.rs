//! The traces in `traces/`, and the answers that the release which wrote them gave.

use serde_json::Value;

use crate::support::*;

const DETAILS: [&str; 2] = ["full", "replay"];

/// The frozen traces that were recorded from files, each with its input.
const RECORDED: [(&str, &str); 6] = [
    ("sample", "scene.toml"),
    ("textures", "scene.toml"),
    ("shadows", "shadows.shader_test"),
    ("blocks", "scene.toml"),
    ("instancing", "scene.toml"),
    ("faults", "scene.toml"),
];
const CAPTURED: [&str; 4] = ["capture-state", "capture-fault", "capture-calls", "capture-es"];

/// A later release may add keys to an object. It may not drop or change one.
#[track_caller]
fn assert_keeps(now: &Value, released: &Value, path: &str) {
    match (now, released) {
        (Value::Object(now), Value::Object(released)) => {
            for (key, value) in released {
                let kept = now.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
                assert_keeps(kept, value, &format!("{path}.{key}"));
            }
        }
        (Value::Array(now), Value::Array(released)) if now.len() == released.len() => {
            for (index, (now, released)) in now.iter().zip(released).enumerate() {
                assert_keeps(now, released, &format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(now, released, "{path}"),
    }
}

/// A folder in which the frozen trace is called `T`.
fn desk_with(name: &str, detail: &str) -> Desk {
    let desk = Desk::new();
    std::fs::copy(in_project(&format!("traces/v1/{name}-{detail}.vtrace")), desk.path("T"))
        .unwrap();
    desk
}

#[test]
fn every_command_gives_the_released_answer_for_each_frozen_trace() {
    for name in RECORDED.map(|(name, _)| name).into_iter().chain(CAPTURED) {
        let answers =
            std::fs::read_to_string(in_project(&format!("traces/v1/answers/{name}.jsonl")))
                .unwrap();
        assert!(answers.lines().count() >= 8, "{name}");
        for detail in DETAILS {
            let desk = desk_with(name, detail);
            for line in answers.lines() {
                let released: Value = serde_json::from_str(line).unwrap();
                if released.get("detail").is_some_and(|only| only != detail) {
                    continue;
                }
                let command = released["command"].as_str().unwrap();
                let about = format!("{name}-{detail}, `{command}`: ");
                let ran = desk.run(&format!("vertrace --json {command}"));
                let answer =
                    serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{about}{ran:?}"));
                assert_keeps(&answer, &released["answer"], &about);
                // `verify` has none: its status is the driver's to decide.
                if let Some(status) = released.get("status") {
                    assert_eq!(ran.status.map(i64::from), status.as_i64(), "{about}");
                }
                for (file, text) in released["files"].as_object().into_iter().flatten() {
                    assert_eq!(std::fs::read_to_string(desk.path(file)).unwrap(), *text, "{about}");
                }
            }
        }
    }
}

#[test]
fn a_frozen_trace_is_identical_to_a_new_recording_of_its_scene() {
    for (name, input) in RECORDED {
        let input = in_project(&format!("traces/v1/{name}/{input}"));
        for old in DETAILS {
            let desk = desk_with(name, old);
            let released_hash = desk.json("info T", 0)["output_hash"].clone();
            assert_eq!(
                desk.json(&format!("run '{}'", input.display()), 0)["output_hash"],
                released_hash
            );
            for new in DETAILS {
                let recorded =
                    desk.json(&format!("record '{}' --detail {new} -o new", input.display()), 0);
                assert_eq!(recorded["output_hash"], released_hash, "{name}");
                let diff = desk.json("diff T new", 0);
                assert_eq!(diff["causes"], serde_json::json!([]), "{name}, {old} against {new}");
                assert!(diff["compared_invocations"].as_u64().unwrap() >= 12);
            }
        }
    }
}

#[test]
fn a_frozen_capture_is_identical_to_its_replay() {
    for name in CAPTURED {
        for detail in DETAILS {
            let desk = desk_with(name, detail);
            desk.json("replay T -o new", 0);
            assert_eq!(desk.json("diff T new", 0)["causes"], serde_json::json!([]), "{name}");
        }
    }
}

#[test]
fn a_frozen_capture_of_version_2_keeps_its_frame_and_its_unknowns() {
    let desk = Desk::new();
    for detail in DETAILS {
        let [frame, dropped] = ["frame", "dropped"]
            .map(|name| in_project(&format!("traces/v2/capture-{name}-{detail}.vtrace")));
        for flag in ["", "--presented"] {
            desk.json(&format!("render '{}' {flag} -o a.png", frame.display()), 0);
            let picture = image::open(desk.path("a.png")).unwrap().to_rgb8();
            assert_eq!([picture[(64, 64)].0, picture[(0, 0)].0], [[0, 255, 0], [0, 0, 255]]);
        }
        let shown = desk.json(&format!("show '{}'", dropped.display()), 0);
        assert_eq!(shown["uniforms"], serde_json::json!({ "kept": 3.0, "unused": null }));
        assert_eq!(shown["outputs"]["seen"], serde_json::json!([3.0, 3.0, 3.0, 3.0]));
    }
}
