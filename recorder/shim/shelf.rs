//! Room for one picture, in a file that both processes can see. GL writes straight into it, which
//! spares the program the copies that the socket would make.

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Acquire, Ordering::Release};

use crate::system::map_shared;
use crate::wire::SHELF_HEADER;

/// A mapping never ends, so a window that grows must not need a new one each time.
const LEAST_CAPACITY: usize = 2 << 20;

struct Mapping {
    /// The other process sets it to 0 once it has taken the picture.
    is_full: &'static AtomicU64,
    bytes: &'static mut [u8],
}

#[derive(Default)]
pub struct Shelf {
    path: PathBuf,
    mapping: Option<Mapping>,
}

impl Shelf {
    pub fn at(path: PathBuf) -> Self {
        Shelf { path, mapping: None }
    }

    fn map(&self, capacity: usize) -> Option<Mapping> {
        // Written out, so that a full disk shows here and not as a signal later.
        std::fs::write(&self.path, vec![0; SHELF_HEADER + capacity]).ok()?;
        let file = File::options().read(true).write(true).open(&self.path).ok()?;
        let start = map_shared(&file, SHELF_HEADER + capacity)?;
        // SAFETY: The mapping is aligned, is this long and never ends. The other process writes only
        // to the header.
        unsafe {
            let bytes = std::slice::from_raw_parts_mut(start.add(SHELF_HEADER), capacity);
            Some(Mapping { is_full: &*start.cast(), bytes })
        }
    }

    /// `None` while the last picture is still there.
    pub fn room(&mut self, length: usize) -> Option<&mut [u8]> {
        if self.mapping.as_ref().is_some_and(|own| own.is_full.load(Acquire) != 0) {
            return None;
        }
        if self.mapping.as_ref().is_none_or(|own| own.bytes.len() < length) {
            self.mapping = self.map(length.next_power_of_two().max(LEAST_CAPACITY));
        }
        Some(&mut self.mapping.as_mut()?.bytes[..length])
    }

    pub fn set_full(&self) {
        if let Some(mapping) = &self.mapping {
            mapping.is_full.store(1, Release);
        }
    }
}
