//! The `vertrace` command: argument parsing and printing. The library does the work.

mod args;
#[cfg(target_os = "linux")]
mod capture;
mod commands;
mod coverage;
mod output;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use commands::{
    check, demo, diff, export, findings, info, new, profile, query, record, render, show, test,
    verify, view, why,
};
use output::Report;

/// A record-and-replay debugger for OpenGL vertex and geometry shaders.
///
/// Exit status: 0 success; 1 the command worked and found something; 2 it could not do its job.
#[derive(Parser)]
#[command(name = "vertrace", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object
    #[arg(long, global = true, help_heading = "General")]
    json: bool,
    /// Worker threads [default: one for each core]
    #[arg(
        long,
        global = true,
        value_name = "N",
        value_parser = clap::value_parser!(u16).range(1..=1024),
        help_heading = "General"
    )]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Record a built-in scene, then a faulty edit of it, and show the diff
    Demo(demo::Demo),
    /// Write a built-in scene out as files to start from
    New(new::New),
    /// Compile and link shaders
    Check(check::Check),
    /// Execute shaders and write a trace
    Record(record::Record),
    /// Execute shaders and record nothing
    Run(record::Run),
    /// Record an unmodified OpenGL program (Linux)
    Capture(args::Capture),
    /// Say what a trace holds
    Info(info::Info),
    /// Print one invocation as annotated source
    Show(show::Show),
    /// Find the invocations in which a GLSL condition holds
    Query(query::Query),
    /// Print the chain of assignments behind a value
    Why(why::Why),
    /// List likely faults
    Findings(findings::Findings),
    /// Say where two runs part
    Diff(diff::Diff),
    /// Run a trace's draws again, optionally edited
    Replay(record::Replay),
    /// Compare a trace with the real GL driver
    Verify(verify::Verify),
    /// Draw a frame to a PNG file
    Render(render::Render),
    /// Write tables as CSV or JSON Lines, or geometry as OBJ or PLY
    Export(export::Export),
    /// Show the cost of each stage, function and line
    Profile(profile::Profile),
    /// Run .shader_test files and folders
    Test(test::Test),
    /// Start vertrace-viewer
    View(view::View),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

fn run(cli: Cli) -> anyhow::Result<Report> {
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    match cli.command {
        Command::Demo(command) => command.run(),
        Command::New(command) => command.run(),
        Command::Check(command) => command.run(),
        Command::Record(command) => command.run(),
        Command::Run(command) => command.run(),
        #[cfg(target_os = "linux")]
        Command::Capture(command) => capture::run(&command),
        #[cfg(not(target_os = "linux"))]
        Command::Capture(_) => anyhow::bail!("capture works on Linux only"),
        Command::Info(command) => command.run(),
        Command::Show(command) => command.run(),
        Command::Query(command) => command.run(),
        Command::Why(command) => command.run(),
        Command::Findings(command) => command.run(),
        Command::Diff(command) => command.run(),
        Command::Replay(command) => command.run(),
        Command::Verify(command) => command.run(),
        Command::Render(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Profile(command) => command.run(),
        Command::Test(command) => command.run(),
        Command::View(command) => command.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "vertrace", &mut script);
            let script = String::from_utf8(script)?;
            Ok(Report::new(script.clone(), serde_json::json!({ "script": script })))
        }
    }
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    let as_json = cli.json;
    match run(cli).and_then(|report| report.print(as_json)) {
        Ok(has_found) => ExitCode::from(u8::from(has_found)),
        Err(error) => {
            output::error(&error);
            ExitCode::from(2)
        }
    }
}
