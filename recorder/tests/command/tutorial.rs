//! Keeps the output in `docs/tutorial.md` true. `VERTRACE_UPDATE_DOCS=1` rewrites it instead.

use crate::support::*;

#[test]
fn the_tutorial_shows_what_the_commands_print() {
    let desk = Desk::new();
    let path = in_project("docs/tutorial.md");
    for file in in_project("tests/bugs").read_dir().unwrap().flatten() {
        std::fs::copy(file.path(), desk.path(&file.file_name().to_string_lossy())).unwrap();
    }
    let written = std::fs::read_to_string(&path).unwrap();
    let mut expected = String::new();
    let mut is_in_console = false;
    let mut commands = 0;
    for line in written.lines() {
        is_in_console &= line != "```";
        match line.strip_prefix("$ ").filter(|_| is_in_console) {
            Some(command) => {
                let ran = desk.run(command);
                assert!(ran.status < Some(2), "{command}: {ran:?}");
                // Sizes and times vary, so what a recording prints is left out.
                expected +=
                    &format!("{line}\n{}", if command.contains(" -o ") { "" } else { &ran.stdout });
                commands += 1;
            }
            None if is_in_console => {}
            None => expected += &format!("{line}\n"),
        }
        is_in_console |= line == "```console";
    }
    if std::env::var_os("VERTRACE_UPDATE_DOCS").is_some() {
        return std::fs::write(path, expected).unwrap();
    }
    assert!(commands >= 9 && written == expected, "the tutorial should read:\n{expected}");
}
