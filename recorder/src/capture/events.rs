//! Takes the events of a session to the recorder.

use std::io::Write;
use std::time::{Duration, Instant};

use vertrace::exec::{Cache, Flavor, Plan, Tuning};
use vertrace::recording::Recorder;
use vertrace::work::{Action, Work};

use super::budget::Budget;
use super::latest::Latest;
use super::launch::Session;
use super::program::uncompiled;
use super::queue::Event;
use super::status::Status;
use crate::args::Capture;

/// How far the file may lag behind a program that the recorder keeps up with.
const FLUSH_INTERVAL: Duration = Duration::from_millis(250);
const PATIENCE: Duration = Duration::from_millis(20);

/// One draw that cannot be run must not end the capture, so it is skipped before the recorder meets
/// it.
fn runnable(action: Action, cache: &Cache) -> Action {
    let Action::Draw(draw) = action else { return action };
    match Plan::new(cache, &draw, Flavor::Outputs, Tuning::default()).err() {
        None => Action::Draw(draw),
        Some(error) => Action::Skipped(draw, uncompiled(&error)),
    }
}

struct Sink<'s, 'r, W> {
    recorder: &'s mut Recorder<'r, W>,
    cache: &'s Cache,
    budget: Budget,
    is_frame_open: bool,
}

impl<W: Write + Send> Sink<'_, '_, W> {
    fn take(&mut self, event: Event) -> vertrace::Result<()> {
        self.is_frame_open = !matches!(event, Event::FrameEnd);
        let Event::Work(work) = event else { return self.recorder.end_frame() };
        let mut work = Work { action: runnable(work.action, self.cache), ..work };
        match &mut work.action {
            Action::Draw(draw) => self.budget.admit(self.recorder, draw)?,
            Action::Transfer(own) => self.budget.admit_pixels(self.recorder.outcome().bytes, own),
            _ => {}
        }
        self.recorder.work(work)
    }
}

fn why_nothing(session: &Session) -> String {
    if !session.has_seen_gl() {
        return "the program made no OpenGL call that vertrace saw; no trace was written. \
                It may use Vulkan, be linked statically, be 32-bit, or drop LD_PRELOAD"
            .to_owned();
    }
    let what = match session.control.was_requested() {
        true => "drew nothing in the frames asked for",
        false => "ended before a recording was asked for",
    };
    let counts = session.control.counts_text();
    format!("the program used OpenGL, but {what}: it made {counts}. No trace was written")
}

pub fn record<W: Write + Send>(
    recorder: &mut Recorder<'_, W>,
    session: &mut Session,
    cache: &Cache,
    arguments: &Capture,
) -> vertrace::Result<()> {
    let budget = Budget::new(arguments.budget, arguments.detail.into());
    let mut sink = Sink { recorder, cache, budget, is_frame_open: false };
    let mut latest = arguments.last.map(|frames| Latest::new(frames, arguments.budget));
    let mut status = Status::new();
    let mut frames = 0;
    let mut is_frame_new = true;
    let mut last_flush = Instant::now();
    while !session.is_over() {
        status.show(&session.control, frames);
        let Some((event, bytes)) = session.queue.pop(PATIENCE) else {
            sink.recorder.flush()?;
            continue;
        };
        frames += u64::from(is_frame_new);
        is_frame_new = matches!(event, Event::FrameEnd);
        match &mut latest {
            Some(latest) => latest.push(event, bytes),
            None => sink.take(event)?,
        }
        if session.queue.length() == 0 && last_flush.elapsed() > FLUSH_INTERVAL {
            last_flush = Instant::now();
            sink.recorder.flush()?;
        }
    }
    if frames == 0 {
        return Err(vertrace::Error::Input(why_nothing(session)));
    }
    for event in latest.into_iter().flat_map(Latest::into_events) {
        sink.take(event)?;
    }
    if sink.is_frame_open { sink.take(Event::FrameEnd) } else { Ok(()) }
}
