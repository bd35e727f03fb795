//! The window systems: loaders, contexts and swaps. Also the errors that the program has yet to
//! read.

use std::ffi::CStr;
use std::sync::atomic::Ordering::Relaxed;

use super::{Call, hooks};
use crate::wire::tag;
use crate::{FRAME, FRAMES, is_ahead, is_recording, shim};

fn get_proc_address(call: &Call) -> usize {
    let real = call.forward();
    let hook = (real != 0 && call.words[0] != 0)
        .then(|| super::find(unsafe { CStr::from_ptr(call.words[0] as _) }.to_bytes()));
    hook.flatten().map_or(real, |hook| hook.wrapping(real))
}

fn create_context(call: &Call, shared: usize) -> usize {
    let context = call.forward();
    if context != 0 {
        let mut shim = shim();
        shim.created(context, call.words[shared]);
        shim.connect();
    }
    context
}

fn swap(call: &Call) -> usize {
    if is_ahead() {
        let mut shim = shim();
        shim.connect();
        if is_recording() {
            shim.link.put(tag::SWAP, "", &[]);
            shim.context().window_size = None;
        }
        if FRAME.fetch_add(1, Relaxed) + 1 == FRAMES.end {
            shim.link.put(tag::DONE, "", &[]);
        }
        shim.link.flush();
    }
    call.forward()
}

fn get_error(call: &Call) -> usize {
    let kept = std::mem::take(&mut shim().context().errors);
    let own = call.forward();
    // While the kept one was pending, a driver with one flag would have dropped any other.
    kept.first().map_or(own, |&error| error as usize)
}

hooks! {
    get_proc_address => glXGetProcAddress glXGetProcAddressARB eglGetProcAddress;
    |call| create_context(call, 2) => glXCreateContext glXCreateContextAttribsARB eglCreateContext;
    |call| create_context(call, 3) => glXCreateNewContext;
    swap => glXSwapBuffers eglSwapBuffers eglSwapBuffersWithDamageKHR eglSwapBuffersWithDamageEXT;
    get_error => glGetError;
}
