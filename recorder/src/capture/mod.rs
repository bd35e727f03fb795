//! `vertrace capture`: runs a program with the shim preloaded, and records the draws that the shim
//! describes.
//!
//! A thread for each connected process turns the shim's items into [`Event`]s. The main thread
//! executes and writes them.

mod connection;
mod draw;
mod inbox;
mod item;
mod known;
mod launch;
mod queue;
mod state;
mod texture;
#[path = "../../shim/wire.rs"]
mod wire;

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use serde_json::json;
use vertrace::Detail;
use vertrace::exec::{Cache, Flavor, Plan, Tuning};
use vertrace::model::{Draw, plural};
use vertrace::recording::{Progress, Recorder, record_file};
use vertrace::work::{Action, Work};

use crate::args::Capture;
use crate::commands::record;
use crate::output::{self, Report, joined, size_text};
use launch::Session;
use queue::Event;

/// The share of the budget that full detail may take. The rest is left for the draws that follow.
const FULL_SHARE: f64 = 0.8;
/// Until a draw has been written, a vertex is assumed to cost this much.
const FIRST_BYTES_PER_VERTEX: f64 = 64.0;

/// How far the file may lag behind a program that the recorder keeps up with.
const FLUSH_INTERVAL: Duration = Duration::from_millis(250);

struct Budget {
    bytes: u64,
    /// `None` once the detail is reduced.
    vertices: Option<Vertices>,
}

#[derive(Default)]
struct Vertices {
    written: u64,
    queued: u64,
}

impl Budget {
    fn admit<W: Write + Send>(
        &mut self,
        recorder: &mut Recorder<'_, W>,
        draw: &Draw,
    ) -> vertrace::Result<()> {
        let Some(vertices) = &mut self.vertices else { return Ok(()) };
        let own = u64::from(draw.count) * u64::from(draw.instances);
        let expected = |bytes: u64, vertices: &Vertices| {
            let each = if vertices.written == 0 {
                FIRST_BYTES_PER_VERTEX
            } else {
                bytes as f64 / vertices.written as f64
            };
            bytes as f64 + each * (vertices.queued + own) as f64
        };
        // The queue is emptied well before the estimate matters, so that it rests on what was
        // really written.
        if vertices.written == 0
            || expected(recorder.outcome().bytes, vertices) > 0.5 * self.bytes as f64
            || vertices.queued > vertices.written
        {
            recorder.flush()?;
            vertices.written += std::mem::take(&mut vertices.queued);
            if expected(recorder.outcome().bytes, vertices) > FULL_SHARE * self.bytes as f64 {
                let budget = size_text(self.bytes);
                let frame = recorder.outcome().counts.frames;
                output::note(format!(
                    "note: the trace would outgrow its budget of {budget}, \
                     so from frame {frame} on it has replay detail; every value stays available"
                ));
                recorder.reduce_detail();
                self.vertices = None;
                return Ok(());
            }
        }
        vertices.queued += own;
        Ok(())
    }
}

/// One draw that cannot be run must not end the capture, so it is skipped before the recorder meets
/// it.
fn runnable(action: Action, cache: &Cache) -> Action {
    let Action::Draw(draw) = action else { return action };
    match Plan::new(cache, &draw, Flavor::Outputs, Tuning::default()).err() {
        None => Action::Draw(draw),
        Some(error) => Action::Skipped(draw, draw::uncompiled(&error)),
    }
}

fn record_events<W: Write + Send>(
    recorder: &mut Recorder<'_, W>,
    session: &mut Session,
    cache: &Cache,
    mut budget: Budget,
) -> vertrace::Result<()> {
    let mut is_frame_open = false;
    let mut has_frames = false;
    let mut last_flush = Instant::now();
    while !session.is_over() {
        let Some(event) = session.queue.pop(Duration::from_millis(20)) else {
            recorder.flush()?;
            continue;
        };
        if session.queue.length() == 0 && last_flush.elapsed() > FLUSH_INTERVAL {
            last_flush = Instant::now();
            recorder.flush()?;
        }
        is_frame_open = !matches!(event, Event::FrameEnd);
        has_frames = true;
        match event {
            Event::Work(work) => {
                let work = Work { action: runnable(work.action, cache), ..work };
                if let Action::Draw(draw) = &work.action {
                    budget.admit(recorder, draw)?;
                }
                recorder.work(work)?;
            }
            Event::FrameEnd => recorder.end_frame()?,
        }
    }
    match (has_frames, session.has_seen_gl()) {
        (true, _) if is_frame_open => recorder.end_frame(),
        (true, _) => Ok(()),
        (false, true) => Err(vertrace::Error::Input("the program used OpenGL, but drew nothing in the frames asked for; no trace was written".into())),
        (false, false) => Err(vertrace::Error::Input(
            "the program made no OpenGL call that vertrace saw; \
             no trace was written. It may use Vulkan, be linked statically, be 32-bit, \
             or drop LD_PRELOAD".into(),
        )),
    }
}

pub fn run(arguments: &Capture) -> Result<Report> {
    if arguments.stop && arguments.frames.end == u32::MAX {
        bail!("--stop needs --frames with an end");
    }
    let start = Instant::now();
    let cache = std::sync::Arc::new(Cache::default());
    let detail = Detail::from(arguments.detail);
    let command =
        arguments.program.iter().map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let title = if arguments.frames.start > 0 {
        format!("{command}, from its frame {}", arguments.frames.start)
    } else {
        command
    };
    let budget = Budget {
        bytes: arguments.budget,
        vertices: (detail == Detail::Full).then(Vertices::default),
    };
    let mut session = None;
    // The trace is opened first, so that a bad path does not cost a run of the program.
    let outcome = record_file(
        &arguments.output,
        &title,
        (detail, &cache, &Progress::default()),
        |recorder| {
            let started = Session::start(arguments, cache.clone())
                .map_err(|error| vertrace::Error::Input(format!("{error:#}")))?;
            record_events(recorder, session.insert(started), &cache, budget)
        },
    );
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
