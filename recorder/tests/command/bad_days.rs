//! Kills, full disks, tight memory and hostile text.

use std::process::Stdio;
use std::time::Duration;

use crate::support::*;

#[test]
fn a_killed_recording_leaves_what_was_written() {
    let desk = Desk::new();
    let mut recording = desk
        .command("exec vertrace record wave --frames 100000 -o a.vtrace")
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while desk.path("a.vtrace").metadata().map_or(0, |file| file.len()) < 2_000_000 {
        assert!(recording.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(5));
    }
    recording.kill().and_then(|()| recording.wait()).unwrap();
    assert_eq!(desk.json("info a.vtrace", 0)["complete"], false);
    desk.json("record wave --frames 1 -o whole.vtrace", 0);
    assert_eq!(desk.json("diff a.vtrace whole.vtrace --frame 0", 0)["identical"], true);
}

#[test]
fn a_failed_recording_keeps_the_old_trace_and_what_it_wrote() {
    let desk = Desk::new();
    desk.json("record grid --frames 1 -o a.vtrace", 0);
    let before = std::fs::read(desk.path("a.vtrace")).unwrap();
    desk.write("bad.vert", "not glsl");
    desk.complaint("vertrace record bad.vert -o a.vtrace");
    // A limit on the size of files stands in for a full disk.
    assert_says(
        &desk.complaint("trap '' XFSZ; ulimit -f 2000; vertrace record wave -o a.vtrace"),
        "a.vtrace.partial",
    );
    assert!(std::fs::read(desk.path("a.vtrace")).unwrap() == before);
    assert!(desk.json("info a.vtrace.partial", 0)["frames"].as_u64() > Some(0));
    assert_says(&desk.complaint("vertrace record wave -o /dev/full"), "No space left");
}

#[test]
fn bombs_are_refused_within_a_gigabyte() {
    let desk = Desk::new();
    let doubled =
        |line: fn(u32, u32) -> String| (1..=40).map(|at| line(at, at - 1)).collect::<String>();
    let bombs = [
        format!(
            "#define M0 x\n{}M40",
            doubled(|at, last| format!("#define M{at} M{last} M{last}\n"))
        ),
        format!(
            "#define M0(x) x x\n{}M40(y)",
            doubled(|at, last| format!("#define M{at}(x) M{last}(M{last}(x))\n"))
        ),
        format!(
            "vec4 f0(vec4 x) {{ return sin(x); }}{} void main() {{ gl_Position = \
             f40(gl_Vertex); }}",
            doubled(|at, last| format!("vec4 f{at}(vec4 x) {{ return f{last}(f{last}(x)); }}"))
        ),
        "void main() { mat4 a[60000]; mat4 b[60000] = a; }".to_owned(),
        "+".repeat(15 << 20),
    ];
    for bomb in bombs {
        desk.write("a.vert", bomb);
        assert!(
            desk.complaint("ulimit -v 1000000; vertrace record a.vert --threads 2 -o a.vtrace")
                .len()
                < 20_000
        );
    }
    assert_says(
        &desk.complaint("ulimit -v 1000000; vertrace record wave --mesh /dev/zero"),
        "does not end",
    );
}

#[test]
fn text_from_a_shader_cannot_drive_the_terminal() {
    let desk = Desk::new();
    desk.write(
        "\u{1b}[31m.vert",
        "#version 330\nvoid main() { float x; gl_Position = vec4(x); \
         /* \u{1b}]0;title\u{7} \u{9b}2J \u{202e} */ }",
    );
    desk.write("bad.vert", "#error \u{1b}[2J");
    for line in [
        "record ?[31m.vert -o a.vtrace",
        "info a.vtrace",
        "show a.vtrace",
        "show a.vtrace --json",
        "findings a.vtrace",
        "why a.vtrace gl_Position",
        "profile a.vtrace",
        "check bad.vert",
    ] {
        let ran = desk.run(&format!("vertrace {}", line.replace("?[", "?\\[")));
        let all = ran.stdout + &ran.stderr;
        assert!(
            ran.status < Some(2) && !all.contains(['\u{1b}', '\u{7}', '\u{9b}', '\u{202e}']),
            "{line}: {all:?}"
        );
    }
}

#[test]
fn without_opengl_only_its_commands_fail() {
    let desk = Desk::new();
    let without = "__EGL_VENDOR_LIBRARY_FILENAMES=/nowhere vertrace";
    assert_eq!(
        desk.run(&format!(
            "{without} record grid --frames 1 -o a.vtrace && {without} diff a.vtrace a.vtrace"
        ))
        .status,
        Some(0)
    );
    assert_says(&desk.complaint(&format!("{without} verify a.vtrace")), "libegl1");
}
