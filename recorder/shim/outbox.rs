//! Bytes that are not sent yet, in a file that both processes can see. They outlive a crash, so a
//! draw needs no system call of its own.

use std::fs::File;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Release};

use crate::system::map_shared;
use crate::wire::OUTBOX_HEADER;

const CAPACITY: usize = 96 << 10;

pub struct Outbox {
    /// The positions in the stream of the first byte here, and of the end.
    span: &'static [AtomicU64; 2],
    bytes: &'static mut [u8],
    length: usize,
}

impl Outbox {
    pub fn create(path: &Path) -> Option<Self> {
        // Written out, so that a full disk shows here and not as a signal later.
        std::fs::write(path, vec![0; OUTBOX_HEADER + CAPACITY]).ok()?;
        let file = File::options().read(true).write(true).open(path).ok()?;
        let start = map_shared(&file, OUTBOX_HEADER + CAPACITY)?;
        // SAFETY: The mapping is aligned, is this long and never ends. The other process only reads
        // the file.
        unsafe {
            let bytes = std::slice::from_raw_parts_mut(start.add(OUTBOX_HEADER), CAPACITY);
            Some(Outbox { span: &*start.cast(), bytes, length: 0 })
        }
    }

    /// Keeps what `unsent` has beyond what is here, if it fits. `sent` bytes of the stream came
    /// before it.
    pub fn keep(&mut self, sent: u64, unsent: &[u8]) -> bool {
        let Some(room) = self.bytes.get_mut(self.length..unsent.len()) else { return false };
        // While the start is past the old end, the other side reads nothing from here.
        self.span[0].store(sent, Release);
        room.copy_from_slice(&unsent[self.length..]);
        self.span[1].store(sent + unsent.len() as u64, Release);
        self.length = unsent.len();
        true
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }
}
