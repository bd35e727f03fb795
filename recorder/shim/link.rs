//! The connection to the `vertrace` process.

use std::collections::BTreeMap;
use std::ffi::c_void;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use crate::outbox::Outbox;
use crate::wire::{SOCKET_VARIABLE, tag};

/// The other end keeps every blob that may be named again, so past this much both start afresh.
const REMEMBERED_BYTES: usize = 512 << 20;
const MSG_NOSIGNAL: i32 = 0x4000;

unsafe extern "C" {
    fn send(socket: i32, bytes: *const c_void, length: usize, flags: i32) -> isize;
}

#[derive(Default)]
pub struct Link {
    /// The process that connected: a forked child needs a connection of its own.
    process: u32,
    stream: Option<UnixStream>,
    outbox: Option<Outbox>,
    sent: u64,
    pending: Vec<u8>,
    blobs: BTreeMap<u128, u32>,
    remembered_bytes: usize,
}

/// Two multiply-and-fold lanes. It only has to tell a program's own buffers apart.
pub fn hash(bytes: &[u8]) -> u128 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    let (blocks, rest) = bytes.as_chunks::<16>();
    let mut last = [0; 16];
    last[..rest.len()].copy_from_slice(rest);
    let [a, b] = blocks.iter().chain([&last]).fold(
        [bytes.len() as u64, 0x2545_F491_4F6C_DD1D],
        |[a, b], block| {
            let (low, high) =
                (u128::from_le_bytes(*block) as u64, (u128::from_le_bytes(*block) >> 64) as u64);
            [
                fold(a ^ low, 0x9E37_79B9_7F4A_7C15).wrapping_add(b),
                fold(b ^ high, 0xD6E8_FEB8_6659_FD93).wrapping_add(a.rotate_left(23)) ^ low,
            ]
        },
    );
    u128::from(a) << 64 | u128::from(b)
}

impl Link {
    /// Connects if this process has not yet. Returns whether nothing that was sent before is known
    /// any more.
    pub fn renew(&mut self) -> bool {
        let is_new = self.process != std::process::id();
        if is_new {
            let (socket, process) = (
                PathBuf::from(std::env::var_os(SOCKET_VARIABLE).unwrap_or_default()),
                std::process::id(),
            );
            let stream = UnixStream::connect(&socket).ok();
            // A process keeps its id through `exec`.
            let name = format!(
                "{process}-{}",
                std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos()
            );
            let outbox =
                stream.as_ref().and_then(|_| Outbox::create(&socket.with_file_name(&name)));
            *self = Link { process, stream, outbox, ..Link::default() };
            self.put(tag::HELLO, name, &[process]);
            self.flush();
        } else if self.remembered_bytes > REMEMBERED_BYTES {
            (self.blobs, self.remembered_bytes) = Default::default();
            self.put(tag::FORGET, "", &[]);
            return true;
        }
        is_new
    }

    pub fn is_open(&self) -> bool {
        self.stream.is_some()
    }

    pub fn put(&mut self, tag: u32, name: impl AsRef<[u8]>, words: &[u32]) {
        let name = name.as_ref();
        self.pending.extend(
            [tag, name.len() as u32, words.len() as u32]
                .iter()
                .chain(words)
                .flat_map(|word| word.to_ne_bytes()),
        );
        self.pending.extend_from_slice(name);
    }

    pub fn put_floats(&mut self, tag: u32, name: &str, start: &[u32], floats: &[f32]) {
        self.put(
            tag,
            name,
            &start
                .iter()
                .copied()
                .chain(floats.iter().map(|float| float.to_bits()))
                .collect::<Vec<_>>(),
        );
    }

    /// Sends the bytes unless the other end has them, and returns their number.
    pub fn blob(&mut self, bytes: &[u8]) -> u32 {
        let next = self.blobs.len() as u32;
        let number = *self.blobs.entry(hash(bytes)).or_insert(next);
        if number == next {
            self.remembered_bytes += bytes.len() + 64;
            self.put(tag::BLOB, bytes, &[number]);
        }
        number
    }

    /// Makes sure that everything so far reaches the other end, whatever happens to this process.
    pub fn commit(&mut self) {
        if !self.outbox.as_mut().is_some_and(|outbox| outbox.keep(self.sent, &self.pending)) {
            self.flush();
        }
    }

    /// If the other end has gone, the program goes on alone: a plain write would end it with
    /// SIGPIPE.
    pub fn flush(&mut self) {
        let mut rest = self.pending.as_slice();
        while let Some(stream) = self.stream.as_ref().filter(|_| !rest.is_empty()) {
            match unsafe {
                send(stream.as_raw_fd(), rest.as_ptr().cast(), rest.len(), MSG_NOSIGNAL)
            } {
                sent @ 0.. => rest = &rest[sent as usize..],
                _ if std::io::Error::last_os_error().kind() == std::io::ErrorKind::Interrupted => {}
                // The program may have closed the descriptor and opened something else under its
                // number.
                _ => std::mem::forget(self.stream.take()),
            }
        }
        self.sent += self.pending.len() as u64;
        self.outbox.iter_mut().for_each(Outbox::clear);
        self.pending.clear();
        self.pending.shrink_to(1 << 20);
    }
}
