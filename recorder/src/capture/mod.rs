//! `vertrace capture`: runs a program with the shim preloaded, and records the work that the shim
//! describes.
//!
//! A thread for each connected process turns the shim's messages into events. The main thread
//! executes and writes them.

mod attributes;
mod budget;
mod connection;
mod control;
mod draw;
mod events;
mod images;
mod inbox;
mod known;
mod latest;
mod launch;
mod link;
mod pending;
mod program;
mod queue;
mod sampling;
mod state;
mod status;
mod texture;
mod transfer;
mod trigger;
mod uniforms;
// Each end uses half of it.
#[allow(unused)]
#[path = "../../shim/wire/mod.rs"]
mod wire;

/// Every constant of the registry, under its own spelling.
#[allow(unused, non_upper_case_globals)]
mod gl {
    include!(concat!(env!("OUT_DIR"), "/gl_constants.rs"));
}

use std::os::unix::process::ExitStatusExt;
use std::time::Instant;

use anyhow::{Result, bail};
use serde_json::json;
use vertrace::Detail;
use vertrace::exec::Cache;
use vertrace::model::plural;
use vertrace::recording::{Progress, record_file};

use crate::args::Capture;
use crate::commands::record;
use crate::output::{self, Report, joined};
use launch::Session;

fn title(arguments: &Capture) -> String {
    let words: Vec<_> = arguments.program.iter().map(|word| word.to_string_lossy()).collect();
    let part = match (arguments.after, arguments.frames().start) {
        _ if arguments.last.is_some() => ", its last frames".to_owned(),
        _ if arguments.on_demand => ", on demand".to_owned(),
        (Some(after), _) => format!(", after {} seconds", after.as_secs_f64()),
        (None, 0) => String::new(),
        (None, frame) => format!(", from its frame {frame}"),
    };
    words.join(" ") + &part
}

pub fn run(arguments: &Capture) -> Result<Report> {
    if arguments.stop && arguments.frames().end == u32::MAX && arguments.draws.is_none() {
        bail!("--stop needs --frames with an end, or --draws");
    }
    let start = Instant::now();
    let cache = std::sync::Arc::new(Cache::default());
    let detail = Detail::from(arguments.detail);
    let mut session = None;
    // The trace is opened first, so that a bad path does not cost a run of the program.
    let outcome = record_file(
        &arguments.output,
        &title(arguments),
        (detail, &cache, &Progress::default()),
        |recorder| {
            let started = Session::start(arguments, cache.clone())
                .map_err(|error| vertrace::Error::Input(format!("{error:#}")))?;
            events::record(recorder, session.insert(started), &cache, arguments)
        },
    );
    let counts = session.as_ref().map(|own| own.control.counts_text()).unwrap_or_default();
    let status = session.map(Session::finish).transpose()?;
    if let Some((status, was_stopped)) = status {
        output::note(match (status.code(), was_stopped) {
            (_, true) => "the program was stopped, as asked".to_owned(),
            (Some(code), _) => format!("the program exited with status {code}"),
            (None, _) => format!("the program was ended by {status}"),
        });
    }
    let outcome = outcome?;
    let status = status.map(|(status, _)| status);
    if outcome.counts.draws + outcome.counts.skipped_draws == 0 {
        output::warn(format!(
            "the recorded frames have no draws; the program made {counts}. \
             Many programs swap once before they draw, so try later frames, or --on-demand"
        ));
    }
    if outcome.counts.skipped_draws > 0 {
        output::warn(format!(
            "{} could not be run; `vertrace info` says why",
            plural(outcome.counts.skipped_draws, "draw")
        ));
    }
    let report = record::report(outcome, Some(&arguments.output), start);
    let ending = json!({ "exit_status": status.and_then(|status| status.code()), "signal": status.and_then(|status| status.signal()) });
    Ok(Report::new(report.text, joined(report.json, ending)))
}
