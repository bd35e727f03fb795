//! Calls that change a buffer, let something else change it, or delete it.

use std::sync::Arc;

use super::{Which, after, is_following};
use crate::access::{Access, asking};
use crate::entry::Call;
use crate::objects::{Holder, Orphan};
use crate::read::buffer;
use crate::{gate, gl, memory};

/// What is bound to these is written by the GPU, or is the program's own memory.
const EXPOSING: [u32; 6] = [
    gl::TRANSFORM_FEEDBACK_BUFFER,
    gl::SHADER_STORAGE_BUFFER,
    gl::ATOMIC_COUNTER_BUFFER,
    gl::PIXEL_PACK_BUFFER,
    gl::QUERY_BUFFER,
    gl::EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD,
];

fn name_of(access: &Access<'_>, which: Which) -> Option<u32> {
    match which {
        Which::Bound(target) => buffer::bound_to(access.features, target),
        Which::Name(name) => Some(name),
    }
}

pub fn write(call: &Call<'_>, which: Which) {
    after(call, |access| match name_of(access, which) {
        Some(name) => _ = access.group.buffers.unchanged.remove(&name),
        None => access.group.buffers.forget_contents(),
    });
}

pub fn expose(call: &Call<'_>, which: Which) {
    after(call, |access| {
        if let Some(name) = name_of(access, which) {
            access.group.buffers.expose(name);
        }
    });
}

#[inline]
pub fn is_followed(target: u32) -> bool {
    gate::is_ahead() && (target == gl::ELEMENT_ARRAY_BUFFER || EXPOSING.contains(&target))
}

pub fn bind(call: &Call<'_>, target: u32, name: u32) {
    match target {
        gl::ELEMENT_ARRAY_BUFFER => super::arrays::attach(call, None, None, name),
        _ => expose(call, Which::Name(name)),
    }
}

fn bound_at(access: &mut Access<'_>, target: u32, index: u32, name: u32) {
    let buffers = &mut access.group.buffers;
    if EXPOSING.contains(&target) {
        buffers.expose(name);
    }
    buffers.hold(Holder::Indexed { context: access.context.serial, target, index }, name);
}

pub fn bind_indexed(call: &Call<'_>, target: u32, index: u32, name: u32) {
    after(call, |access| bound_at(access, target, index, name));
}

pub fn bind_many(call: &Call<'_>, target: u32, first: u32, count: i32, names: usize) {
    after(call, |access| {
        for (index, name) in (first..=u32::MAX).zip(super::arrays::names_or_none(count, names)) {
            bound_at(access, target, index, name);
        }
    });
}

/// GL takes a deleted buffer out of the current context's bindings and its current vertex array.
/// Whatever else holds it keeps it, and nothing can read it by name any more, so it is read now.
pub fn delete(_: &Call<'_>, count: i32, names: usize) {
    if !is_following() {
        return;
    }
    asking(|access| {
        let own_context = access.context.serial;
        let own_array = access.vertex_array();
        let is_kept = |holder: &Holder| match *holder {
            Holder::Texture(_) => true,
            Holder::Indexed { context, .. } => context != own_context,
            Holder::Array { context, array, .. } => (context, array) != (own_context, own_array),
        };
        for name in memory::names(count, names) {
            let buffers = &mut access.group.buffers;
            let was_exposed = buffers.exposed.contains(&name);
            let holders: Vec<Holder> = buffers.delete(name).into_iter().filter(is_kept).collect();
            // The GPU may go on writing to one that it could reach.
            let is_worth_reading = !holders.is_empty() && !was_exposed;
            let read =
                is_worth_reading.then(|| buffer::contents(access.features, name, buffer::WHOLE));
            let bytes = read.and_then(Result::ok).map(|contents| Arc::new(contents.bytes));
            for holder in holders {
                buffers.orphans.insert(holder, Orphan { name, bytes: bytes.clone(), sent: None });
            }
        }
    });
}
