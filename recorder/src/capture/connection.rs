//! Reads one process's stream of items.

use std::io::BufReader;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};

use vertrace::exec::Cache;
use vertrace::model::Stage;
use vertrace::scene::repacking::DriverMember;
use vertrace::work::{Action, Skip};

use super::draw;
use super::inbox::Inbox;
use super::item::Item;
use super::known::Known;
use super::queue::{Event, Queue};
use super::wire::tag;

/// Roughly what a draw takes in memory, beyond its blobs.
const DRAW_BYTES: usize = 1500;

/// What the connections tell the session.
#[derive(Default)]
pub struct Peers {
    /// The processes that are connected now.
    pub processes: Mutex<Vec<i32>>,
    pub has_seen_gl: AtomicBool,
    pub is_range_done: AtomicBool,
}

pub fn serve(stream: Inbox, queue: &Queue, peers: &Peers, cache: &Cache) {
    let processes = || peers.processes.lock().unwrap_or_else(PoisonError::into_inner);
    let mut stream = BufReader::with_capacity(1 << 16, stream);
    let mut known = Known::default();
    let mut pending = Vec::new();
    let mut process = 0;
    let mut latest = 0;
    let mut bytes = 0;
    // A program that dies part-way through an item takes only that draw with it.
    while let Ok(item) = Item::read(&mut stream) {
        bytes += item.bytes.len() + 4 * item.words.len();
        let event = match (item.tag, item.first::<7>()) {
            (tag::HELLO, [id, ..]) => {
                process = id as i32;
                stream.get_mut().set_outbox(&item.name());
                processes().push(process);
                peers.has_seen_gl.store(true, SeqCst);
                continue;
            }
            (tag::BLOB, [number, ..]) => {
                known.blobs.insert(number, item.bytes.into());
                continue;
            }
            (tag::FORGET, _) => {
                known = Known { clears: known.clears, ..Known::default() };
                continue;
            }
            (tag::SHADER, [serial, name, stage, ..]) => {
                let linked = known.linked.entry(serial).or_default();
                linked.shaders.extend(Stage::from_code(stage).map(|stage| (stage, item.bytes)));
                linked.name = name;
                latest = serial;
                continue;
            }
            (tag::EXTENSIONS, _) => {
                known.linked.entry(latest).or_default().extensions = item.name();
                continue;
            }
            (tag::MEMBER, [offset, array_stride, matrix_stride, row_major, top_stride, ..]) => {
                let member = DriverMember {
                    offset,
                    array_stride,
                    matrix_stride,
                    is_row_major: row_major != 0,
                    top_stride,
                };
                known.linked.entry(latest).or_default().members.push((item.name(), member));
                continue;
            }
            (tag::CLEAR, [target, mask, red, green, blue, alpha, depth]) => {
                let (color_to, depth_to) = known.clears.entry(target).or_default();
                *color_to = (mask & 0x4000 != 0)
                    .then_some([red, green, blue, alpha].map(f32::from_bits))
                    .or(*color_to);
                *depth_to = (mask & 0x100 != 0).then_some(f32::from_bits(depth)).or(*depth_to);
                continue;
            }
            (tag::DONE, _) => {
                peers.is_range_done.store(true, SeqCst);
                continue;
            }
            (tag::SWAP, _) => Event::FrameEnd,
            (tag::SKIP, [error, ..]) => {
                let text = item.name();
                let (label, reason) = text.split_once('\n').unwrap_or_default();
                let mut skip = Skip::unsupported(reason);
                if error != 0 {
                    skip = draw::rejection(error);
                    skip.reason += &format!(", and {reason}");
                }
                Event::Work(Action::Opaque { label: label.to_owned(), skip }.into())
            }
            (tag::CALL, _) => Event::Work(
                draw::action(&mut known, &std::mem::take(&mut pending), &item, cache).into(),
            ),
            _ => {
                pending.push(item);
                continue;
            }
        };
        if !queue.push(event, DRAW_BYTES + std::mem::take(&mut bytes)) {
            break;
        }
    }
    processes().retain(|&other| other != process);
}
