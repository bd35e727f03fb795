//! The ways to say which frames `capture` records.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::json;

use crate::support::*;

const ENDLESS: &str = "sh -c 'exec gl_program fault 4000000000 > /dev/null'";

#[test]
fn the_last_frames_are_kept_even_after_a_crash() {
    let desk = Desk::new();
    assert_eq!(desk.json("capture -o last.vtrace --last 2 -- gl_program fault 6", 0)["frames"], 2);
    desk.json("capture -o range.vtrace --frames 4..6 -- gl_program fault 6", 0);
    assert_eq!(desk.json("diff last.vtrace range.vtrace", 0)["identical"], true);
    let summary = desk.json("capture --last 1 -- gl_program crash", 0);
    assert_eq!((&summary["frames"], &summary["signal"]), (&json!(1), &json!(6)));
}

#[test]
fn a_number_of_draws_ends_a_recording_in_the_middle_of_a_frame() {
    let summary = Desk::new().json("capture --draws 3 --stop -- gl_program streams", 0);
    assert_eq!((&summary["frames"], &summary["draws"]), (&json!(1), &json!(3)));
}

#[test]
fn a_late_start_records_whole_frames() {
    let summary =
        Desk::new().json(&format!("capture --after 0.5 --frames 2 --stop -- {ENDLESS}"), 0);
    assert_eq!((&summary["frames"], &summary["draws"]), (&json!(2), &json!(2)));
}

#[test]
fn a_signal_asks_for_one_frame() {
    let desk = Desk::new();
    let mut command =
        desk.command(&format!("exec vertrace capture --on-demand --stop -- {ENDLESS}"));
    let mut running = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(running.stderr.take().unwrap()).lines();
    assert_says(&lines.next().unwrap().unwrap(), "kill -USR1");
    assert_says(&lines.next().unwrap().unwrap(), "0 frames recorded");
    desk.run(&format!("kill -USR1 {}", running.id()));
    assert_eq!(running.wait().unwrap().code(), Some(0));
    assert_eq!(desk.json("info out.vtrace", 0)["frames"], 1);
}

#[test]
fn frames_that_never_came_are_told_with_those_that_did() {
    let ran = Desk::new().run("vertrace capture --frames 100..103 -- gl_program fault 4");
    assert_eq!(ran.status, Some(2));
    assert_says(&ran.stderr, "4 frames and 4 draws");
}

#[test]
fn a_trace_that_is_replaced_keeps_its_mode() {
    let ran = Desk::new()
        .run("touch a; chmod 600 a; vertrace capture -o a -- gl_program fault; stat -c %a,%s a");
    let last = ran.stdout.lines().last().unwrap();
    assert!(last.starts_with("600,") && last != "600,0", "{ran:?}");
}
