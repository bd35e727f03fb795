//! The contents of buffers.

use std::ops::Range;

use crate::access::Access;
use crate::features::Features;
use crate::gl::{self, Temporary, Undo, ask};
use crate::memory;
use crate::objects::Holder;
use crate::wire::Data;

/// A smaller buffer is always read whole.
const LARGE_BYTES: usize = 64 << 10;
pub const WHOLE: Range<usize> = 0..usize::MAX;

pub enum Failure {
    Mapped,
    Unreadable(&'static str),
}

impl From<Failure> for Data {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Mapped => Data::Mapped,
            Failure::Unreadable(why) => Data::unreadable(why),
        }
    }
}

const DELETED: Failure = Failure::Unreadable("it was deleted while it was in use");

pub struct Contents {
    /// Those of the part that was asked for that the buffer has.
    pub bytes: Vec<u8>,
    /// The program can write to it with no call.
    pub is_mapped: bool,
}

/// The buffer that is bound to a target, if the context has that target.
pub fn bound_to(features: &Features, target: u32) -> Option<u32> {
    let (binding, exists) = match target {
        gl::ARRAY_BUFFER => (gl::ARRAY_BUFFER_BINDING, true),
        gl::ELEMENT_ARRAY_BUFFER => (gl::ELEMENT_ARRAY_BUFFER_BINDING, true),
        gl::PIXEL_PACK_BUFFER => (gl::PIXEL_PACK_BUFFER_BINDING, features.pixel_buffers),
        gl::PIXEL_UNPACK_BUFFER => (gl::PIXEL_UNPACK_BUFFER_BINDING, features.pixel_buffers),
        gl::COPY_READ_BUFFER | gl::COPY_WRITE_BUFFER => (target, features.copy_buffers),
        gl::TEXTURE_BUFFER => (target, features.buffer_textures),
        gl::UNIFORM_BUFFER => (gl::UNIFORM_BUFFER_BINDING, features.uniform_blocks),
        gl::SHADER_STORAGE_BUFFER => (gl::SHADER_STORAGE_BUFFER_BINDING, features.storage_blocks),
        gl::ATOMIC_COUNTER_BUFFER => (gl::ATOMIC_COUNTER_BUFFER_BINDING, features.atomic_buffers),
        gl::TRANSFORM_FEEDBACK_BUFFER => (gl::TRANSFORM_FEEDBACK_BUFFER_BINDING, features.feedback),
        gl::DRAW_INDIRECT_BUFFER => (gl::DRAW_INDIRECT_BUFFER_BINDING, features.indirect_draws),
        gl::PARAMETER_BUFFER => (gl::PARAMETER_BUFFER_BINDING, features.indirect_counts),
        gl::DISPATCH_INDIRECT_BUFFER => (gl::DISPATCH_INDIRECT_BUFFER_BINDING, features.compute),
        gl::QUERY_BUFFER => (gl::QUERY_BUFFER_BINDING, features.query_buffers),
        _ => return None,
    };
    exists.then(|| gl::integer(binding))
}

/// A buffer at a binding point that the shim has borrowed.
struct Borrowed {
    target: u32,
    before: u32,
}

impl Borrowed {
    /// A buffer that another context has deleted cannot be bound again, so an empty point is best.
    fn new(features: &Features, name: u32, taken: Option<u32>) -> Result<Self, Failure> {
        let targets = [
            gl::COPY_READ_BUFFER,
            gl::COPY_WRITE_BUFFER,
            gl::PIXEL_UNPACK_BUFFER,
            gl::ARRAY_BUFFER,
        ];
        let points = || {
            let free = targets.into_iter().filter(|&target| Some(target) != taken);
            free.filter_map(|target| Some((target, bound_to(features, target)?)))
        };
        let point = points().find(|&(_, before)| before == 0);
        let point = point.or_else(|| points().find(|&(_, before)| gl::IsBuffer(before) != 0));
        let (target, before) = point.ok_or(Failure::Unreadable("no binding point is free"))?;
        gl::BindBuffer(target, name);
        Ok(Borrowed { target, before })
    }
}

impl Drop for Borrowed {
    fn drop(&mut self) {
        gl::BindBuffer(self.target, self.before);
    }
}

/// GLES reads a buffer only by mapping it, and meanwhile would refuse another thread's upload. So a
/// copy is mapped.
fn read_copy(
    features: &Features,
    source: u32,
    start: usize,
    into: &mut [u8],
) -> Result<(), Failure> {
    let copy = Temporary::buffer();
    let borrowed = Borrowed::new(features, copy.name, Some(source))?;
    let size = into.len();
    // SAFETY: The storage is made without reading any memory. GL maps `size` bytes, or gives null.
    unsafe {
        gl::BufferData(borrowed.target, size, std::ptr::null(), gl::STREAM_READ);
        gl::CopyBufferSubData(source, borrowed.target, start, 0, size);
        let mapped = gl::MapBufferRange(borrowed.target, 0, size, gl::MAP_READ_BIT);
        if mapped.is_null() {
            return Err(Failure::Unreadable("the driver refuses to map a copy of it"));
        }
        let _unmap = Undo(|| _ = gl::UnmapBuffer(borrowed.target));
        into.copy_from_slice(std::slice::from_raw_parts(mapped, size));
    }
    Ok(())
}

pub fn contents(features: &Features, name: u32, part: Range<usize>) -> Result<Contents, Failure> {
    if features.is_es && !features.copy_buffers {
        return Err(Failure::Unreadable("GLES 2 has no way to read a buffer"));
    }
    // Binding the name of a deleted buffer would make a new one.
    if gl::IsBuffer(name) == 0 {
        return Err(DELETED);
    }
    let borrowed = match features.direct_access {
        true => None,
        false => Some(Borrowed::new(features, name, None)?),
    };
    let target = borrowed.as_ref().map(|borrowed| borrowed.target);
    let parameter = |parameter: u32| match target {
        Some(target) => ask::BufferParameteriv(target, parameter)[0],
        None => ask::NamedBufferParameteriv(name, parameter)[0],
    };
    let is_mapped = parameter(gl::BUFFER_MAPPED) != 0;
    let is_persistent = || parameter(gl::BUFFER_ACCESS_FLAGS) & gl::MAP_PERSISTENT_BIT != 0;
    if is_mapped && !(features.persistent_maps && is_persistent()) {
        return Err(Failure::Mapped);
    }
    let size = part.end.min(parameter(gl::BUFFER_SIZE) as usize).saturating_sub(part.start);
    let mut bytes: Vec<u8> = memory::zeroed(size).ok_or(Failure::Unreadable("it is too large"))?;
    match target {
        _ if size == 0 => {}
        Some(target) if features.is_es => read_copy(features, target, part.start, &mut bytes)?,
        // SAFETY: It writes `size` bytes.
        Some(target) => unsafe {
            gl::GetBufferSubData(target, part.start, size, bytes.as_mut_ptr())
        },
        // SAFETY: So does this.
        None => unsafe { gl::GetNamedBufferSubData(name, part.start, size, bytes.as_mut_ptr()) },
    }
    match gl::take_error() {
        None => Ok(Contents { bytes, is_mapped }),
        Some(_) => Err(Failure::Unreadable("the driver refuses to read it")),
    }
}

/// A buffer, as something that uses it names it.
#[derive(Clone, Copy, PartialEq)]
pub struct Held {
    pub name: u32,
    pub holder: Holder,
}

impl Access<'_> {
    fn is_orphan(&self, Held { name, holder }: Held) -> bool {
        self.group.buffers.orphans.get(&holder).is_some_and(|orphan| orphan.name == name)
    }

    /// Whether a draw should send only the part that it reads.
    pub fn is_streamed(&self, held: Held) -> bool {
        self.group.buffers.is_streamed(held.name) && !self.is_orphan(held)
    }

    pub fn buffer_bytes(&self, held: Held, part: Range<usize>) -> Result<Vec<u8>, Failure> {
        if !self.is_orphan(held) {
            return Ok(contents(self.features, held.name, part)?.bytes);
        }
        let bytes = self.group.buffers.orphans[&held.holder].bytes.as_ref().ok_or(DELETED)?;
        Ok(bytes.get(part.start..part.end.min(bytes.len())).unwrap_or_default().to_vec())
    }

    pub fn buffer_part(&mut self, held: Held, part: Range<usize>) -> Data {
        match self.buffer_bytes(held, part) {
            Ok(bytes) => Data::Blob(self.link.blob(&bytes).number),
            Err(failure) => failure.into(),
        }
    }

    /// The whole buffer, which is sent if need be.
    pub fn buffer(&mut self, held: Held) -> Data {
        let name = held.name;
        let is_orphan = self.is_orphan(held);
        let buffers = &mut self.group.buffers;
        if let Some(orphan) = buffers.orphans.get_mut(&held.holder).filter(|_| is_orphan) {
            let Some(bytes) = &orphan.bytes else { return DELETED.into() };
            return Data::Blob(orphan.sent.get_or_insert_with(|| self.link.blob(bytes)).number);
        }
        if let Some(sent) = buffers.unchanged.get(&name) {
            return Data::Blob(sent.number);
        }
        let Contents { bytes, is_mapped } = match contents(self.features, name, WHOLE) {
            Ok(contents) => contents,
            Err(failure) => return failure.into(),
        };
        let is_exposed = is_mapped || buffers.exposed.contains(&name);
        if bytes.len() >= LARGE_BYTES {
            buffers.note_large_read(name, self.gate.frames);
        }
        if let Some((_, sent)) = buffers.last_seen.get(&name).filter(|(last, _)| *last == bytes) {
            return Data::Blob(sent.number);
        }
        let sent = self.link.blob(&bytes);
        let number = sent.number;
        if is_exposed {
            buffers.last_seen.insert(name, (bytes, sent));
        } else {
            buffers.unchanged.insert(name, sent);
        }
        Data::Blob(number)
    }
}
