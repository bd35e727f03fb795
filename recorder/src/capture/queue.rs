//! Events on their way from the connections to the recorder. The program waits only when they hold
//! too much memory.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use vertrace::work::{Action, Work};

const BACKLOG_BYTES: usize = 256 << 20;
const WAKING_LENGTH: usize = 256;

pub enum Event {
    Work(Work),
    FrameEnd,
}

impl Event {
    /// Whether it is a draw, even one that is skipped.
    pub fn is_draw(&self) -> bool {
        matches!(self, Event::Work(work) if !matches!(work.action, Action::Transfer(_)))
    }
}

#[derive(Default)]
struct Waiting {
    /// Each with the bytes that it keeps alive.
    events: VecDeque<(Event, usize)>,
    bytes: usize,
    is_closed: bool,
}

#[derive(Default)]
pub struct Queue {
    waiting: Mutex<Waiting>,
    changed: Condvar,
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns false once nobody takes events any more.
    pub fn push(&self, event: Event, bytes: usize) -> bool {
        let is_full = |waiting: &mut Waiting| waiting.bytes > BACKLOG_BYTES && !waiting.is_closed;
        let mut waiting =
            self.changed.wait_while(self.lock(), is_full).unwrap_or_else(PoisonError::into_inner);
        waiting.bytes += bytes;
        waiting.events.push_back((event, bytes));
        // Waking the recorder for every draw would cost more than the draw. It looks by itself now
        // and then.
        if waiting.events.len() == WAKING_LENGTH || waiting.bytes > BACKLOG_BYTES {
            self.changed.notify_all();
        }
        !waiting.is_closed
    }

    /// With the bytes that it keeps alive.
    pub fn pop(&self, patience: Duration) -> Option<(Event, usize)> {
        let waited = self
            .changed
            .wait_timeout_while(self.lock(), patience, |waiting| waiting.events.is_empty());
        let mut waiting = waited.unwrap_or_else(PoisonError::into_inner).0;
        let (event, bytes) = waiting.events.pop_front()?;
        if waiting.bytes > BACKLOG_BYTES {
            self.changed.notify_all();
        }
        waiting.bytes -= bytes;
        Some((event, bytes))
    }

    pub fn length(&self) -> usize {
        self.lock().events.len()
    }

    pub fn close(&self) {
        self.lock().is_closed = true;
        self.changed.notify_all();
    }
}
