//! The connection to the `vertrace` process.

use std::fs::File;
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use crate::memory;
use crate::outbox::Outbox;
use crate::shelf::Shelf;
use crate::system::{MSG_NOSIGNAL, SO_SNDBUF, SOL_SOCKET, send, setsockopt};
use crate::wire::{BlobHead, FOLDER_VARIABLE, Hello, Message, SHELF_EXTENSION, SOCKET_FILE, Wire};

/// A larger blob goes straight to the socket, and is not copied first.
const LARGEST_COPIED: usize = 32 << 10;
/// With room for a whole picture, the program need not wait for the other end to be scheduled.
const SOCKET_BYTES: i32 = 16 << 20;

/// Larger pictures are rare, and would leave a large file behind.
const LARGEST_SHELVED: usize = 64 << 20;

type Released = Arc<Mutex<Vec<u32>>>;

/// A blob that the other end keeps for as long as this lives.
pub struct Sent {
    pub number: u32,
    released: Released,
}

impl Drop for Sent {
    fn drop(&mut self) {
        self.released.lock().unwrap_or_else(PoisonError::into_inner).push(self.number);
    }
}

/// The program may close the descriptor, and open something else under its number. So the shim
/// checks what it is before each write, and never closes it.
struct Socket {
    file: ManuallyDrop<File>,
    inode: u64,
}

impl Socket {
    fn connect(path: PathBuf) -> Option<Self> {
        let file = File::from(OwnedFd::from(UnixStream::connect(path).ok()?));
        // SAFETY: It reads the one integer.
        unsafe { setsockopt(file.as_raw_fd(), SOL_SOCKET, SO_SNDBUF, &SOCKET_BYTES, 4) };
        let inode = file.metadata().ok()?.ino();
        Some(Socket { file: ManuallyDrop::new(file), inode })
    }

    /// If the other end has gone, a plain write would end the program with SIGPIPE.
    fn send_all(&self, mut bytes: &[u8]) -> bool {
        if !self.file.metadata().is_ok_and(|metadata| metadata.ino() == self.inode) {
            return false;
        }
        while !bytes.is_empty() {
            // SAFETY: It reads the slice.
            let sent = unsafe {
                send(self.file.as_raw_fd(), bytes.as_ptr().cast(), bytes.len(), MSG_NOSIGNAL)
            };
            if sent >= 0 {
                bytes = &bytes[sent as usize..];
            } else if std::io::Error::last_os_error().kind() != std::io::ErrorKind::Interrupted {
                return false;
            }
        }
        true
    }
}

#[derive(Default)]
pub struct Link {
    socket: Option<Socket>,
    outbox: Option<Outbox>,
    shelf: Shelf,
    /// Bytes of the stream before those in `pending`.
    sent: u64,
    pending: Vec<u8>,
    blobs: u32,
    released: Released,
    /// The context that the last messages were about.
    context: Option<u32>,
}

impl Link {
    pub fn connect() -> Self {
        let folder = PathBuf::from(std::env::var_os(FOLDER_VARIABLE).unwrap_or_default());
        let process = std::process::id();
        // A process keeps its id through `exec`.
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let name = format!("{process}-{now}");
        let socket = Socket::connect(folder.join(SOCKET_FILE));
        let outbox = socket.as_ref().and_then(|_| Outbox::create(&folder.join(&name)));
        let shelf = Shelf::at(folder.join(&name).with_extension(SHELF_EXTENSION));
        let mut link = Link { socket, outbox, shelf, ..Link::default() };
        link.put(&Message::Hello(Hello { process, outbox: name }));
        link.flush();
        link
    }

    pub fn is_open(&self) -> bool {
        self.socket.is_some()
    }

    pub fn put(&mut self, message: &Message) {
        let start = self.pending.len();
        0u32.put(&mut self.pending);
        message.put(&mut self.pending);
        let length = (self.pending.len() - start - size_of::<u32>()) as u32;
        self.pending[start..][..size_of::<u32>()].copy_from_slice(&length.to_ne_bytes());
    }

    pub fn put_about(&mut self, context: u32, message: &Message) {
        if self.context.replace(context) != Some(context) {
            self.put(&Message::Context(context));
        }
        self.put(message);
    }

    fn announce(&mut self, length: usize, is_shelved: bool, is_bgra: bool) -> Sent {
        self.blobs = self.blobs.wrapping_add(1);
        let number = self.blobs;
        self.put(&Message::Blob(BlobHead { number, length: length as u32, is_shelved, is_bgra }));
        Sent { number, released: self.released.clone() }
    }

    fn put_bytes(&mut self, bytes: &[u8]) {
        if bytes.len() <= LARGEST_COPIED {
            self.pending.extend_from_slice(bytes);
        } else {
            self.flush();
            self.send(bytes);
        }
    }

    /// Its number stays good until the first commit after the result is dropped.
    pub fn blob(&mut self, bytes: &[u8]) -> Sent {
        let sent = self.announce(bytes.len(), false, false);
        self.put_bytes(bytes);
        sent
    }

    /// A blob of the pixels that `read` writes.
    pub fn picture(
        &mut self,
        length: usize,
        is_bgra: bool,
        read: impl FnOnce(&mut [u8]) -> Result<(), &'static str>,
    ) -> Result<Sent, &'static str> {
        if self.is_open()
            && (LARGEST_COPIED..LARGEST_SHELVED).contains(&length)
            && let Some(room) = self.shelf.room(length)
        {
            read(room)?;
            self.shelf.set_full();
            let sent = self.announce(length, true, is_bgra);
            self.flush();
            return Ok(sent);
        }
        let mut bytes = memory::zeroed(length).ok_or("it is too large")?;
        read(&mut bytes)?;
        let sent = self.announce(length, false, is_bgra);
        self.put_bytes(&bytes);
        Ok(sent)
    }

    /// Makes sure that everything so far reaches the other end, whatever happens to this process.
    pub fn commit(&mut self) {
        let released =
            std::mem::take(&mut *self.released.lock().unwrap_or_else(PoisonError::into_inner));
        for number in released {
            self.put(&Message::Release(number));
        }
        if !self.outbox.as_mut().is_some_and(|outbox| outbox.keep(self.sent, &self.pending)) {
            self.flush();
        }
    }

    fn send(&mut self, bytes: &[u8]) {
        self.socket.take_if(|socket| !socket.send_all(bytes));
        self.sent += bytes.len() as u64;
    }

    pub fn flush(&mut self) {
        let mut pending = std::mem::take(&mut self.pending);
        self.send(&pending);
        if let Some(outbox) = &mut self.outbox {
            outbox.clear();
        }
        pending.clear();
        pending.shrink_to(1 << 20);
        self.pending = pending;
    }
}
