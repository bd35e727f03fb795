//! Holds the last frames of a program back until it ends, for `--last`.

use std::collections::VecDeque;

use super::queue::Event;
use crate::output;

#[derive(Default)]
struct Frame {
    events: Vec<Event>,
    bytes: u64,
    is_ended: bool,
    has_draws: bool,
}

pub struct Latest {
    frames: VecDeque<Frame>,
    most_frames: usize,
    most_bytes: u64,
    bytes: u64,
    /// Whether something that was asked for has not fitted.
    is_cut: bool,
}

impl Latest {
    pub fn new(most_frames: u32, most_bytes: u64) -> Self {
        Latest {
            frames: VecDeque::new(),
            most_frames: most_frames as usize,
            most_bytes,
            bytes: 0,
            is_cut: false,
        }
    }

    fn drop_oldest(&mut self) {
        self.bytes -= self.frames.pop_front().map_or(0, |frame| frame.bytes);
    }

    pub fn push(&mut self, event: Event, bytes: usize) {
        if self.frames.back().is_none_or(|frame| frame.is_ended) {
            self.frames.push_back(Frame::default());
        }
        while self.bytes > self.most_bytes && self.frames.len() > 1 {
            self.drop_oldest();
            self.is_cut = true;
        }
        let Some(frame) = self.frames.back_mut() else { return };
        frame.is_ended = matches!(event, Event::FrameEnd);
        if self.bytes > self.most_bytes && !frame.is_ended {
            self.is_cut = true;
            return;
        }
        frame.has_draws |= event.is_draw();
        frame.events.push(event);
        frame.bytes += bytes as u64;
        self.bytes += bytes as u64;
        // A frame that has only just begun pushes no whole one out.
        if (frame.has_draws || frame.is_ended) && self.frames.len() > self.most_frames {
            self.drop_oldest();
        }
    }

    pub fn into_events(mut self) -> impl Iterator<Item = Event> {
        if self.is_cut {
            output::warn("the last frames did not all fit the budget; --budget sets a larger one");
        }
        self.frames.truncate(self.most_frames);
        self.frames.into_iter().flat_map(|frame| frame.events)
    }
}
