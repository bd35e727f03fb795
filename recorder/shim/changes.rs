//! What may have changed since the shim last looked. A hook only sets a bit, which is cheap enough
//! for every call, and the next recorded draw forgets whatever the bits name.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};

pub type Changes = u32;

/// The state that decides a pixel.
pub const STATE: Changes = 1;
/// Which images are drawn into.
pub const TARGET: Changes = 1 << 1;
/// What any of those images holds.
pub const IMAGES: Changes = 1 << 2;
pub const UNIFORMS: Changes = 1 << 3;
pub const TEXTURES: Changes = 1 << 4;
pub const BUFFERS: Changes = 1 << 5;
pub const EVERYTHING: Changes = (1 << 6) - 1;

/// A display list can set any uniform, with no call that the shim sees.
pub static HAS_CALLED_A_LIST: AtomicBool = AtomicBool::new(false);

static PENDING: AtomicU32 = AtomicU32::new(0);

/// To be called after the change, so that no other thread takes the mark and reads too early.
#[inline]
pub fn mark(changes: Changes) {
    if PENDING.load(Relaxed) & changes != changes {
        PENDING.fetch_or(changes, Release);
    }
}

pub fn pending() -> Changes {
    PENDING.load(Relaxed)
}

pub fn take() -> Changes {
    if pending() == 0 { 0 } else { PENDING.swap(0, Acquire) }
}
