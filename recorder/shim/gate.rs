//! Decides which frames are recorded, and counts them all.
//!
//! A recording starts when the `vertrace` process asks for one, which it may have done before the
//! program started. Requests and counts go through the control file, so they cost no system call.

use std::fs::File;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::changes::{EVERYTHING, mark};
use crate::link::Link;
use crate::system::map_shared;
use crate::wire::{CONTROL_FILE, CONTROL_WORDS, Control, FOLDER_VARIABLE, Message};

/// A request waits this long for the next frame. A program may never swap at all.
const PATIENCE: Duration = Duration::from_secs(1);

type Words = [AtomicU64; CONTROL_WORDS];

/// With no control file, nothing is ever asked for.
static CONTROL: LazyLock<&Words> = LazyLock::new(|| {
    static NOTHING: Words = [const { AtomicU64::new(0) }; _];
    let mapped = || {
        let path = Path::new(&std::env::var_os(FOLDER_VARIABLE)?).join(CONTROL_FILE);
        let file = File::options().read(true).write(true).open(path).ok()?;
        // SAFETY: The mapping is aligned, is this long and never ends.
        Some(unsafe { &*map_shared(&file, size_of::<Words>())?.cast::<Words>() })
    };
    mapped().unwrap_or(&NOTHING)
});

static IS_RECORDING: AtomicBool = AtomicBool::new(false);
static IS_OVER: AtomicBool = AtomicBool::new(false);
static REQUESTS_TAKEN: AtomicU64 = AtomicU64::new(0);
static HAS_FRAME_BEGUN: AtomicBool = AtomicBool::new(false);

fn control(word: Control) -> &'static AtomicU64 {
    &CONTROL[word as usize]
}

#[inline]
pub fn is_recording() -> bool {
    IS_RECORDING.load(Relaxed)
}

/// Whether anything may still be recorded. Until then, the shim follows the program's objects.
#[inline]
pub fn is_ahead() -> bool {
    !IS_OVER.load(Relaxed)
}

pub fn close() {
    IS_RECORDING.store(false, Relaxed);
    IS_OVER.store(true, Relaxed);
}

pub fn count_draw() {
    control(Control::Draws).fetch_add(1, Relaxed);
}

fn is_requested() -> bool {
    control(Control::Requests).load(Relaxed) != REQUESTS_TAKEN.load(Relaxed)
}

/// To be called for each draw, clear or blit. `with_gate` is needed only when a recording may
/// start.
pub fn begin_work(with_gate: impl FnOnce(&dyn Fn(&mut Gate))) -> bool {
    if !is_recording() && is_ahead() && is_requested() {
        with_gate(&Gate::consider_request);
    }
    HAS_FRAME_BEGUN.store(true, Relaxed);
    is_recording()
}

/// A recording that was asked for and has not ended.
struct Recording {
    frames_to_skip: u64,
    frames_left: u64,
    draws_left: u64,
}

#[derive(Default)]
pub struct Gate {
    recording: Option<Recording>,
    waiting_since: Option<Instant>,
    /// Of this process.
    pub frames: u64,
}

impl Gate {
    fn consider_request(&mut self) {
        if self.recording.is_some() || !is_requested() {
            return;
        }
        let waited = self.waiting_since.get_or_insert_with(Instant::now).elapsed();
        if HAS_FRAME_BEGUN.load(Relaxed) && waited < PATIENCE {
            return;
        }
        self.waiting_since = None;
        REQUESTS_TAKEN.store(control(Control::Requests).load(Relaxed), Relaxed);
        self.recording = Some(Recording {
            frames_to_skip: control(Control::FramesSkipped).load(Relaxed),
            frames_left: control(Control::FramesWanted).load(Relaxed),
            draws_left: control(Control::DrawsWanted).load(Relaxed),
        });
        self.open_if_due();
    }

    fn open_if_due(&self) {
        if self.recording.as_ref().is_some_and(|recording| recording.frames_to_skip == 0) {
            // Writes to buffers and textures were not followed until now.
            mark(EVERYTHING);
            IS_RECORDING.store(is_ahead(), Relaxed);
        }
    }

    fn finish(&mut self, link: &mut Link) {
        self.recording = None;
        IS_RECORDING.store(false, Relaxed);
        if control(Control::MayRequestMore).load(Relaxed) == 0 {
            close();
        }
        link.put(&Message::Done);
        link.flush();
    }

    /// How many more draws the recording takes.
    pub fn draws_left(&self) -> usize {
        self.recording.as_ref().map_or(0, |recording| recording.draws_left as usize)
    }

    pub fn end_draws(&mut self, count: usize, link: &mut Link) {
        let Some(recording) = &mut self.recording else { return };
        recording.draws_left = recording.draws_left.saturating_sub(count as u64);
        if recording.draws_left == 0 {
            self.finish(link);
        }
    }

    pub fn end_frame(&mut self, link: &mut Link) {
        self.frames += 1;
        control(Control::Frames).fetch_max(self.frames, Relaxed);
        HAS_FRAME_BEGUN.store(false, Relaxed);
        match &mut self.recording {
            Some(recording) if recording.frames_to_skip > 0 => {
                recording.frames_to_skip -= 1;
                self.open_if_due();
            }
            Some(recording) => {
                recording.frames_left = recording.frames_left.saturating_sub(1);
                link.put(&Message::Swap);
                if recording.frames_left == 0 {
                    self.finish(link);
                } else {
                    link.flush();
                }
            }
            None => {}
        }
    }
}
