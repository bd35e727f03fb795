//! The library that `vertrace capture` preloads into a program. It turns each draw call into a
//! description, read from GL at that moment, and sends it to the `vertrace` process, which does
//! everything else.
//!
//! `hooks` replaces GL's entry points, `loader` makes sure that the program finds them, `read` asks
//! GL, and `link` sends.
#![cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
#![allow(clippy::undocumented_unsafe_blocks, unsafe_code)]

mod context;
mod gl;
mod hooks;
mod link;
mod loader;
mod outbox;
mod read;
mod wire;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// Objects are named within a group of contexts that share them.
type Object = (u32, u32);

/// A size, and the texels.
type LevelCopy = ([u32; 2], Vec<u8>);

#[derive(Default)]
struct Shim {
    link: link::Link,
    contexts: BTreeMap<usize, context::Context>,
    /// Counts the groups and the programs that there have been.
    serials: u32,
    programs: BTreeMap<Object, read::program::Program>,
    /// The sources behind the program binaries that were handed out, by their hashes.
    binaries: BTreeMap<u128, read::program::Program>,
    /// What shaders were compiled from, where they have been given another source since.
    replaced_sources: BTreeMap<Object, Vec<u8>>,
    /// For large buffers, the last frame in which each was read whole, and whether that ever
    /// happened twice in a frame.
    large_reads: BTreeMap<Object, (u32, bool)>,
    /// The blobs of buffers and textures that have not changed since they were sent.
    buffers: BTreeMap<Object, u32>,
    textures: BTreeMap<Object, read::texture::Images>,
    /// What the GPU may write to, which no hook sees.
    volatile_buffers: BTreeSet<Object>,
    volatile_textures: BTreeSet<Object>,
    /// Textures that are attached to a framebuffer, and are stale after any draw into one.
    render_textures: BTreeSet<Object>,
    /// RGBA copies of the levels that GLES offers no way to read, by texture, target and level.
    copies: BTreeMap<(Object, u32, u32), LevelCopy>,
}

static SHIM: LazyLock<Mutex<Shim>> = LazyLock::new(Mutex::default);
static FRAME: AtomicU32 = AtomicU32::new(0);
static FRAMES: LazyLock<std::ops::Range<u32>> = LazyLock::new(|| {
    let text = std::env::var(wire::FRAMES_VARIABLE).unwrap_or_default();
    text.split_once(' ')
        .and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?))
        .unwrap_or_default()
});

fn shim() -> MutexGuard<'static, Shim> {
    SHIM.lock().unwrap_or_else(PoisonError::into_inner)
}

fn is_recording() -> bool {
    FRAMES.contains(&FRAME.load(Relaxed))
}

/// Whether any frame that is wanted is still to come.
fn is_ahead() -> bool {
    FRAME.load(Relaxed) < FRAMES.end
}
