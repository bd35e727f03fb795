//! The window systems: loaders, contexts and swaps. Also the error that the program has yet to
//! read.

use std::ffi::CString;

use super::IS_IN_PRIMITIVE;
use crate::access::{asking, begin_work, with_context, with_shim};
use crate::changes::{TARGET, mark};
use crate::entry::{self, Call};
use crate::window_system::{self, Recipe};
use crate::{egl_error, gate, memory, variables};

pub fn get_proc_address(call: &Call<'_>, name: usize) {
    // The program may be about to store the answer in a variable of the same name.
    variables::mend_new_libraries();
    let real = call.forward();
    if real != 0
        && let Some(name) = memory::text(name).and_then(|name| CString::new(name).ok())
    {
        call.answer(entry::hand_out(&name, real));
    }
}

pub fn create_context(call: &Call<'_>, shared: usize, recipe: Option<Recipe>) {
    let handle = call.forward();
    if handle != 0 {
        with_shim(|shim| shim.add_context(handle, shared, recipe));
    }
}

pub fn destroy_context(_: &Call<'_>, handle: usize) {
    let is_current = window_system::current().is_some_and(|current| current.context == handle);
    let companion = with_shim(|shim| {
        let context = shim.contexts.get_mut(&handle)?;
        let companion = context.companion.take();
        let group = context.group;
        // One that is current lives on until it no longer is.
        if !is_current {
            shim.contexts.remove(&handle);
            if shim.contexts.values().all(|other| other.group != group) {
                shim.groups.remove(&group);
            }
        }
        companion
    });
    if let Some(companion) = companion.flatten() {
        companion.destroy();
    }
}

pub fn make_current(call: &Call<'_>) {
    call.forward();
    window_system::forget_current();
    super::uniforms::forget_what_is_set();
    mark(TARGET);
}

pub fn swap(call: &Call<'_>, surface: usize) {
    if !gate::is_ahead() {
        return;
    }
    if begin_work() && !IS_IN_PRIMITIVE.get() {
        asking(|access| {
            if access.context.list_mode.is_none() && access.current.draw_surface() == surface {
                access.present(call.name());
            }
        });
    }
    with_shim(|shim| {
        // Each frame stands alone, and the window may have another size in the next.
        for group in shim.groups.values_mut() {
            group.images.start_frame();
        }
        for context in shim.contexts.values_mut() {
            context.surface = None;
        }
        mark(TARGET);
        shim.link.commit();
        shim.gate.end_frame(&mut shim.link);
    });
}

pub fn get_error(call: &Call<'_>) {
    call.forward();
    if IS_IN_PRIMITIVE.get() {
        return;
    }
    // While the kept one was pending, a driver with one flag would have dropped any other.
    if let Some(kept) = with_context(|access| access.context.error.take()).flatten() {
        call.answer(kept as usize);
    }
}

pub fn get_egl_error(call: &Call<'_>) {
    call.answer(egl_error::take(call.forward() as u32) as usize);
}
