//! The `vertrace-viewer` program.

mod window;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use vertrace::Stage;
use vertrace::model::printable;
use vertrace::scene::flags::SceneFlags;
use vertrace_viewer::{App, Command, Origin, Settings};

/// The window of vertrace. Press F1 in it for the shortcuts.
#[derive(Parser)]
#[command(name = "vertrace-viewer", version)]
struct Cli {
    /// A trace; two traces to compare; or a scene, a built-in scene's name or shader files to edit
    /// live
    #[arg(value_name = "INPUT")]
    paths: Vec<PathBuf>,
    /// Start at this frame
    #[arg(long, value_name = "F")]
    frame: Option<u32>,
    /// Start at this draw
    #[arg(long, value_name = "D")]
    draw: Option<u32>,
    /// Start in this stage: vertex or geometry
    #[arg(long)]
    stage: Option<Stage>,
    /// Start at this invocation
    #[arg(long, value_name = "N")]
    invocation: Option<u32>,
    #[command(flatten)]
    flags: SceneFlags,
}

fn run(cli: Cli) -> anyhow::Result<()> {
    if let Some(missing) = cli.paths.iter().find(|path| {
        !path.exists() && vertrace::scene::builtin::find(&path.to_string_lossy()).is_none()
    }) {
        anyhow::bail!("there is no file or built-in scene `{}`", missing.display());
    }
    let mut commands = Vec::new();
    if !cli.paths.is_empty() {
        commands.push(Command::Open(Origin::of(cli.paths, cli.flags.options())?));
        if cli.frame.or(cli.draw).or(cli.invocation).is_some() || cli.stage.is_some() {
            let at = vertrace::Where::new(
                cli.frame.unwrap_or(0),
                cli.draw.unwrap_or(0),
                cli.stage.unwrap_or(Stage::last_before_rasterizer()),
                cli.invocation.unwrap_or(0),
            );
            commands.push(Command::Select(at, None));
        }
    }
    window::run(move |context| {
        let mut app = App::new(context, Settings::load());
        for command in commands {
            app.send(command);
        }
        app
    })
}

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "error: {}", printable(&format!("{error:#}")));
            ExitCode::from(2)
        }
    }
}
