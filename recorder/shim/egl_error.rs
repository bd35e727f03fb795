//! Keeps what `eglGetError` would tell the program. Every EGL call overwrites that, the shim's too.
//!
//! An error cannot be put back, so another is raised in its place. The program's next EGL call then
//! wipes it as it would have wiped the real one.

use std::cell::Cell;

use crate::gl::{Undo, egl};

/// What `eglBindAPI` raises for an API that does not exist.
const STAND_IN: u32 = egl::BAD_PARAMETER;

thread_local! {
    static KEPT: Cell<Option<u32>> = const { Cell::new(None) };
}

/// The program's own error, given what EGL has just reported.
pub fn take(reported: u32) -> u32 {
    KEPT.take().filter(|_| reported == STAND_IN).unwrap_or(reported)
}

/// Until the result is dropped, the shim may call EGL.
pub fn keep() -> Undo<impl FnMut()> {
    let own = take(egl::GetError());
    Undo(move || {
        egl::GetError();
        if own != egl::SUCCESS {
            KEPT.set(Some(own));
            egl::BindAPI(egl::NONE);
        }
    })
}
