//! The contents of buffers.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crate::Shim;
use crate::context::Features;
use crate::gl::{self, gl, memory};
use crate::wire::{MAPPED, NONE};

const ARRAY_BUFFER: u32 = 0x8892;
const COPY_READ_BUFFER: u32 = 0x8F36;
const COPY_WRITE_BUFFER: u32 = 0x8F37;
const BUFFER_SIZE: u32 = 0x8764;
const BUFFER_MAPPED: u32 = 0x88BC;
const BUFFER_ACCESS_FLAGS: u32 = 0x911F;
const MAP_PERSISTENT_BIT: u32 = 0x40;
const STREAM_READ: u32 = 0x88E1;
/// A smaller buffer is always read whole.
const LARGE_BYTES: usize = 64 << 10;

/// The name for `glGet` of what is bound to a target.
pub fn binding(target: u32) -> Option<u32> {
    Some(match target {
        0x8892 | 0x8893 | 0x88EB => target + 2,
        0x88EC => 0x88EF,
        0x8A11 => 0x8A28,
        0x8C2A | 0x8F36 | 0x8F37 => target,
        0x8F3F => 0x8F43,
        0x8C8E | 0x90D2 | 0x92C0 | 0x90EE | 0x9192 | 0x80EE => target + 1,
        _ => return None,
    })
}

fn bound<T>(target: u32, buffer: u32, action: impl FnOnce() -> T) -> T {
    let before = binding(target).map_or(0, gl::integer);
    gl!(glBindBuffer(target, buffer));
    let result = action();
    gl!(glBindBuffer(target, before));
    result
}

/// GLES reads a buffer only by mapping it, which the program may have done itself. Then a copy is
/// mapped.
fn map_and_read(start: usize, size: usize, is_mapped: bool) -> Vec<u8> {
    let read = |target: u32, start: usize| {
        let bytes = memory(gl!(glMapBufferRange(target, start, size, 1)), size).to_vec();
        gl!(glUnmapBuffer(target));
        bytes
    };
    if !is_mapped {
        return read(COPY_READ_BUFFER, start);
    }
    let copy = gl::answer(|name| gl!(glGenBuffers(1, name)));
    let bytes = bound(COPY_WRITE_BUFFER, copy, || {
        gl!(glBufferData(COPY_WRITE_BUFFER, size, 0, STREAM_READ));
        gl!(glCopyBufferSubData(COPY_READ_BUFFER, COPY_WRITE_BUFFER, start, 0, size));
        read(COPY_WRITE_BUFFER, 0)
    });
    gl!(glDeleteBuffers(1, &raw const copy));
    bytes
}

/// A buffer that was deleted lives on while something refers to it, but binding its name would make
/// a new one.
fn is_readable(features: &Features, name: u32) -> bool {
    gl!(glIsBuffer(name)) as u8 != 0 && (!features.is_es || features.since(0, 30))
}

/// The bytes of `part` that the buffer has, and whether the program can write to them with no call.
fn contents(features: &Features, name: u32, part: Range<usize>) -> (Vec<u8>, bool) {
    if !is_readable(features, name) {
        return (Vec::new(), false);
    }
    let target = if features.since(31, 30) { COPY_READ_BUFFER } else { ARRAY_BUFFER };
    bound(target, name, || {
        let parameter =
            |name: u32| gl::answer(|value| gl!(glGetBufferParameteriv(target, name, value)));
        let size = part.end.min(parameter(BUFFER_SIZE) as usize).saturating_sub(part.start);
        let is_mapped = parameter(BUFFER_MAPPED) != 0;
        let is_locked = is_mapped
            && !(features.since(30, 30)
                && parameter(BUFFER_ACCESS_FLAGS) & MAP_PERSISTENT_BIT != 0);
        if size == 0 || is_locked {
            return (Vec::new(), is_locked);
        }
        if features.is_es {
            let is_immutable = features.has("GL_EXT_buffer_storage") && parameter(0x821F) != 0;
            return (map_and_read(part.start, size, is_mapped || is_immutable), is_mapped);
        }
        let mut bytes = vec![0; size];
        gl!(glGetBufferSubData(target, part.start, size, bytes.as_mut_ptr()));
        (bytes, is_mapped)
    })
}

impl Shim {
    pub fn read_buffer(&mut self, features: &Features, name: u32, part: Range<usize>) -> Vec<u8> {
        contents(features, name, part).0
    }

    /// Whether a large buffer changes between the draws of a frame, so that each should read only
    /// its own part.
    pub fn is_streamed(&mut self, name: u32) -> bool {
        let object = self.object(name);
        self.large_reads.get(&object).is_some_and(|(_, is_streamed)| *is_streamed)
    }

    pub fn part_blob(&mut self, features: &Features, name: u32, part: Range<usize>) -> u32 {
        match contents(features, name, part) {
            _ if !is_readable(features, name) => NONE,
            (bytes, true) if bytes.is_empty() => MAPPED,
            (bytes, _) => self.link.blob(&bytes),
        }
    }

    /// The number of the buffer's blob, which is sent if need be. `NONE` if it cannot be read.
    pub fn buffer_blob(&mut self, features: &Features, name: u32) -> u32 {
        let object = self.object(name);
        if let Some(&known) =
            self.buffers.get(&object).filter(|_| !self.volatile_buffers.contains(&object))
        {
            return known;
        }
        if !is_readable(features, name) {
            return NONE;
        }
        let ((bytes, is_mapped), frame) =
            (contents(features, name, 0..usize::MAX), crate::FRAME.load(Relaxed));
        if bytes.is_empty() && is_mapped {
            return MAPPED;
        }
        if bytes.len() >= LARGE_BYTES {
            let again = self
                .large_reads
                .get(&object)
                .is_some_and(|&(last, is_streamed)| is_streamed || last == frame);
            self.large_reads.insert(object, (frame, again));
        }
        let blob = self.link.blob(&bytes);
        self.buffers.extend((!is_mapped).then_some((object, blob)));
        blob
    }
}
