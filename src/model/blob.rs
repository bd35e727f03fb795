//! Shared bytes that know their content hash, so that a trace stores them once.

use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

#[derive(Clone, Default)]
pub struct Blob(Arc<(Vec<u8>, OnceLock<u128>)>);

impl Blob {
    pub fn of<T: bytemuck::Pod>(items: &[T]) -> Self {
        bytemuck::cast_slice(items).to_vec().into()
    }

    pub fn hash(&self) -> u128 {
        *self.0.1.get_or_init(|| xxhash_rust::xxh3::xxh3_128(self))
    }

    /// The `N` bytes at `offset`, unless they run past the end.
    #[inline]
    pub fn read<const N: usize>(&self, offset: usize) -> Option<[u8; N]> {
        self.get(offset..)?.first_chunk().copied()
    }
}

impl From<Vec<u8>> for Blob {
    fn from(bytes: Vec<u8>) -> Self {
        Blob(Arc::new((bytes, OnceLock::new())))
    }
}

impl Deref for Blob {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0.0
    }
}

impl PartialEq for Blob {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.hash() == other.hash()
    }
}

impl fmt::Debug for Blob {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Blob({} bytes)", self.len())
    }
}
