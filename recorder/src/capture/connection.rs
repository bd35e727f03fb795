//! Reads one process's stream of items.

use std::collections::HashMap;
use std::io::{self, BufReader, Read};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, PoisonError};

use vertrace::exec::Cache;
use vertrace::model::{Blob, Program, Stage};
use vertrace::scene::repacking::{DriverMember, Repacking};

use super::inbox::Inbox;
use super::launch::Peers;
use super::queue::Queue;
use super::wire::tag;
use super::{Event, draw};

/// Roughly what a draw takes in memory, beyond its blobs.
const DRAW_BYTES: usize = 1500;

pub struct Item {
    pub tag: u32,
    pub bytes: Vec<u8>,
    pub words: Vec<u32>,
}

impl Item {
    fn read(stream: &mut impl Read) -> io::Result<Self> {
        let mut header = [[0; 4]; 3];
        stream.read_exact(header.as_flattened_mut())?;
        let [tag, bytes, words] = header.map(u32::from_ne_bytes);
        let (mut bytes, mut words) = (vec![0; bytes as usize], vec![[0; 4]; words as usize]);
        stream.read_exact(words.as_flattened_mut())?;
        stream.read_exact(&mut bytes)?;
        Ok(Item { tag, bytes, words: words.into_iter().map(u32::from_ne_bytes).collect() })
    }

    pub fn name(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    /// The first `N` words, with zeros for any that are missing.
    pub fn first<const N: usize>(&self) -> [u32; N] {
        std::array::from_fn(|at| self.words.get(at).copied().unwrap_or(0))
    }
}

/// A linked program as the shim sent it.
#[derive(Default)]
pub struct Linked {
    /// GL's name for it.
    pub name: u32,
    pub shaders: Vec<(Stage, Vec<u8>)>,
    /// The driver's, parted by spaces.
    pub extensions: String,
    /// Where the driver put the members of its blocks.
    pub members: Vec<(String, DriverMember)>,
}

/// What the stream has said so far that later draws refer to.
#[derive(Default)]
pub struct Known {
    pub blobs: HashMap<u32, Blob>,
    pub linked: HashMap<u32, Linked>,
    /// By the serial number and stage of each part, and the parameters of a geometry shader.
    pub programs: HashMap<Vec<u32>, Arc<Program>>,
    /// By the serial number of each part.
    pub repackings: HashMap<Vec<u32>, Repacking>,
    /// The colour and the depth that each framebuffer was cleared to since its last draw.
    pub clears: HashMap<u32, (Option<[f32; 4]>, Option<f32>)>,
}

pub fn serve(stream: Inbox, queue: &Queue, peers: &Peers, cache: &Cache) {
    let processes = || peers.processes.lock().unwrap_or_else(PoisonError::into_inner);
    let (mut stream, mut known, mut pending) =
        (BufReader::with_capacity(1 << 16, stream), Known::default(), Vec::new());
    let (mut process, mut latest, mut bytes) = (0, 0, 0);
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
                (linked.name, latest) = (name, serial);
                continue;
            }
            (tag::EXTENSIONS, _) => {
                known.linked.entry(latest).or_default().extensions = item.name();
                continue;
            }
            (tag::MEMBER, [offset, array_stride, matrix_stride, row_major, top_stride, ..]) => {
                let member =
                    DriverMember { offset, array_stride, matrix_stride, is_row_major: row_major != 0, top_stride };
                known.linked.entry(latest).or_default().members.push((item.name(), member));
                continue;
            }
            (tag::CLEAR, [target, mask, red, green, blue, alpha, depth]) => {
                let (color_to, depth_to) = known.clears.entry(target).or_default();
                *color_to = (mask & 0x4000 != 0).then_some([red, green, blue, alpha].map(f32::from_bits)).or(*color_to);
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
                Event::Unknown(
                    label.to_owned(),
                    if error == 0 { reason.to_owned() } else { format!("{}, and {reason}", draw::rejection(error)) },
                )
            }
            (tag::CALL, _) => draw::event(&mut known, &std::mem::take(&mut pending), &item, cache),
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
