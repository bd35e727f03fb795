//! One process's stream: what comes through its socket, and then what it left unsent in its outbox.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use super::wire::{OUTBOX_HEADER, SHELF_EXTENSION, SHELF_HEADER};

pub struct Inbox {
    socket: UnixStream,
    dir: PathBuf,
    outbox: Option<PathBuf>,
    received: u64,
    /// Once the socket has ended.
    rest: Option<Cursor<Vec<u8>>>,
}

impl Inbox {
    pub fn new(socket: UnixStream, dir: &Path) -> Self {
        Inbox { socket, dir: dir.to_owned(), outbox: None, received: 0, rest: None }
    }

    pub fn set_outbox(&mut self, name: &str) {
        self.outbox = Path::new(name).file_name().map(|name| self.dir.join(name));
    }

    /// Takes the picture off the shelf, and frees that for the next.
    pub fn shelved(&self, length: u32) -> Option<Vec<u8>> {
        let path = self.outbox.as_ref()?.with_extension(SHELF_EXTENSION);
        let mut file = File::options().read(true).write(true).open(path).ok()?;
        let mut bytes = Vec::with_capacity(length as usize);
        file.seek(SeekFrom::Start(SHELF_HEADER as u64)).ok()?;
        (&file).take(length.into()).read_to_end(&mut bytes).ok()?;
        file.write_all_at(&0u64.to_ne_bytes(), 0).ok()?;
        (bytes.len() == length as usize).then_some(bytes)
    }

    fn unsent(&self) -> Option<Vec<u8>> {
        let file = std::fs::read(self.outbox.as_ref()?).ok()?;
        let (header, bytes) = file.split_first_chunk::<OUTBOX_HEADER>()?;
        let [start, end] = [0, 1].map(|at| u64::from_ne_bytes(header.as_chunks().0[at]));
        bytes
            .get(self.received.checked_sub(start)? as usize..end.checked_sub(start)? as usize)
            .map(<[u8]>::to_vec)
    }
}

impl Read for Inbox {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        if self.rest.is_none() {
            match self.socket.read(room)? {
                0 => self.rest = Some(Cursor::new(self.unsent().unwrap_or_default())),
                count => {
                    self.received += count as u64;
                    return Ok(count);
                }
            }
        }
        self.rest.as_mut().map_or(Ok(0), |rest| rest.read(room))
    }
}
