use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const VERTRACE: &str = env!("CARGO_BIN_EXE_vertrace");

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A temporary folder to work in.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Desk(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// A shell command in which `vertrace` is the program under test.
    pub fn command(&self, line: &str) -> Command {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let dir = Path::new(VERTRACE).parent().unwrap();
        let path = std::env::join_paths(
            [dir.to_owned(), dir.join("examples")]
                .into_iter()
                .chain(std::env::split_paths(&inherited)),
        )
        .unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", line]).current_dir(self.0.path()).env("PATH", path);
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        let output = self.command(line).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ran { status: output.status.code(), stdout, stderr }
    }

    /// Runs `vertrace --json` with these arguments, and checks its exit status.
    #[track_caller]
    pub fn json(&self, arguments: &str, status: i32) -> Value {
        let ran = self.run(&format!("vertrace --json {arguments}"));
        assert_eq!(ran.status, Some(status), "{arguments}: {ran:?}");
        serde_json::from_str(ran.stdout.lines().last().unwrap_or(""))
            .unwrap_or_else(|_| panic!("{arguments}: {ran:?}"))
    }

    /// What a command that cannot do its job says.
    #[track_caller]
    pub fn complaint(&self, line: &str) -> String {
        let ran = self.run(line);
        assert!(
            ran.status == Some(2) && ran.stdout.is_empty() && !ran.stderr.contains("panicked"),
            "{line}: {ran:?}"
        );
        ran.stderr
    }
}

#[track_caller]
pub fn assert_says(message: &str, part: &str) {
    assert!(message.contains(part), "expected `{part}` in:\n{message}");
}
