//! Reads one process's stream of messages, and makes events of it.

use std::collections::HashMap;
use std::io::{BufReader, Read};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

use vertrace::exec::Cache;
use vertrace::work::Action;

use super::draw::Materials;
use super::images::Images;
use super::inbox::Inbox;
use super::known::Context;
use super::link::Link;
use super::pending::Pending;
use super::queue::{Event, Queue};
use super::transfer::transfer;
use super::wire::{BlobHead, Message, Outcome, Wire};
use crate::output;

/// Roughly what a draw takes in memory, beyond its blobs.
const DRAW_BYTES: usize = 1500;

/// What the connections tell the session.
#[derive(Default)]
pub struct Peers {
    processes: Mutex<Vec<u32>>,
    /// How many have ever connected.
    connections: AtomicU32,
    pub is_range_done: AtomicBool,
}

impl Peers {
    /// Those that are connected now.
    pub fn processes(&self) -> MutexGuard<'_, Vec<u32>> {
        self.processes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn has_seen_gl(&self) -> bool {
        self.connections.load(SeqCst) > 0
    }
}

struct Connection<'s> {
    stream: BufReader<Inbox>,
    queue: &'s Queue,
    peers: &'s Peers,
    cache: &'s Cache,
    process: u32,
    materials: Materials,
    contexts: HashMap<u32, Context>,
    current: u32,
    /// The draws whose outcome is still to come, each after its context.
    pending: Vec<(u32, Pending)>,
    is_frame_open: bool,
    /// What has been read since the last event.
    bytes: usize,
}

impl Connection<'_> {
    fn read_bytes(&mut self, length: u32) -> Option<Vec<u8>> {
        let mut bytes = vec![0; length as usize];
        self.stream.read_exact(&mut bytes).ok()?;
        self.bytes += bytes.len();
        Some(bytes)
    }

    fn read_blob(&mut self, head: &BlobHead) -> Option<Vec<u8>> {
        let mut bytes = if head.is_shelved {
            self.bytes += head.length as usize;
            self.stream.get_ref().shelved(head.length)?
        } else {
            self.read_bytes(head.length)?
        };
        if head.is_bgra {
            for pixel in bytes.as_chunks_mut().0 {
                // As one word, this is done in vector code.
                let word = u32::from_le_bytes(*pixel);
                *pixel = (word & 0xFF00_FF00 | (word & 0x00FF_00FF).rotate_left(16)).to_le_bytes();
            }
        }
        Some(bytes)
    }

    fn read_message(&mut self) -> Option<Message> {
        let mut length = [0; 4];
        self.stream.read_exact(&mut length).ok()?;
        Message::take(&mut &self.read_bytes(u32::from_ne_bytes(length))?[..])
    }

    /// `None` once nobody takes events any more.
    fn push(&mut self, event: Event) -> Option<()> {
        self.is_frame_open = !matches!(event, Event::FrameEnd);
        self.queue.push(event, DRAW_BYTES + std::mem::take(&mut self.bytes)).then_some(())
    }

    fn settle(&mut self, context: u32, outcome: &Outcome) -> Option<()> {
        let own: Vec<_> = self.pending.extract_if(.., |(own, _)| *own == context).collect();
        for (_, pending) in own {
            self.push(Event::Work(pending.settle(outcome, &self.materials.blobs).into()))?;
        }
        Some(())
    }

    fn take(&mut self, message: Message) -> Option<()> {
        let context = self.contexts.entry(self.current).or_default();
        match message {
            Message::Hello(hello) => {
                self.process = hello.process;
                self.stream.get_mut().set_outbox(&hello.outbox);
                self.peers.processes().push(hello.process);
            }
            Message::Blob(head) => {
                let bytes = self.read_blob(&head)?;
                self.materials.blobs.0.insert(head.number, bytes.into());
            }
            Message::Release(number) => drop(self.materials.blobs.0.remove(&number)),
            Message::Linked(linked) => {
                drop(self.materials.links.insert(linked.serial, Link::new(linked)))
            }
            Message::Context(serial) => self.current = serial,
            Message::Driver(driver) => context.driver = driver,
            Message::State(state) => context.set_state(state),
            Message::Target(target) => context.set_target(target),
            Message::Draw(draw) => {
                self.pending.push((self.current, self.materials.draw(draw, context, self.cache)));
            }
            Message::Opaque(opaque) => {
                let state = context.render_state(self.materials.images);
                let (planes, _) = state.planes();
                let pending = Pending::Opaque {
                    label: opaque.function,
                    reason: opaque.reason,
                    target: state.target,
                    planes,
                };
                self.pending.push((self.current, pending));
            }
            Message::Outcome(outcome) => self.settle(self.current, &outcome)?,
            Message::Transfer(sent) => {
                let transfer = transfer(sent, &self.materials.blobs, self.materials.images);
                self.push(Event::Work(Action::Transfer(Box::new(transfer)).into()))?;
            }
            Message::Swap => self.push(Event::FrameEnd)?,
            Message::Done => {
                if self.is_frame_open {
                    self.push(Event::FrameEnd)?;
                }
                self.peers.is_range_done.store(true, SeqCst);
            }
            Message::Broken(why) => {
                output::warn(format!("the capture has ended early, and the program goes on: {why}"))
            }
        }
        Some(())
    }
}

pub fn serve(stream: Inbox, queue: &Queue, peers: &Peers, cache: &Cache) {
    let images = Images { connection: peers.connections.fetch_add(1, SeqCst) };
    let mut connection = Connection {
        stream: BufReader::with_capacity(1 << 16, stream),
        queue,
        peers,
        cache,
        process: 0,
        materials: Materials::new(images),
        contexts: HashMap::new(),
        current: 0,
        pending: Vec::new(),
        is_frame_open: false,
        bytes: 0,
    };
    while connection.read_message().and_then(|message| connection.take(message)).is_some() {}
    // A draw that the program died in is the one most worth having.
    while let Some(&(context, _)) = connection.pending.first() {
        connection.settle(context, &Outcome::default());
    }
    peers.processes().retain(|&other| other != connection.process);
}
