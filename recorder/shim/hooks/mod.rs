//! What happens around the commands that `calls.txt` gives a handler.
//!
//! A handler need not forward its call: if it has not, that happens when it returns.

pub mod arrays;
pub mod buffers;
pub mod draws;
pub mod immediate;
pub mod programs;
pub mod textures;
pub mod transfers;
pub mod uniforms;
pub mod window;

use std::cell::Cell;

use crate::access::{self, Access};
use crate::entry::Call;
use crate::{changes, gate};

/// How a call names a buffer or a texture.
#[derive(Clone, Copy)]
pub enum Which {
    /// By its target.
    Bound(u32),
    Name(u32),
}

thread_local! {
    /// Between `glBegin` and `glEnd` every question is an error, and so is nearly every other call.
    static IS_IN_PRIMITIVE: Cell<bool> = const { Cell::new(false) };
}

/// Whether objects are still followed, and GL can be asked about them.
fn is_following() -> bool {
    gate::is_ahead() && !IS_IN_PRIMITIVE.get()
}

/// Lets GL run a call, and then takes note of it. `note` may ask only what cannot raise an error.
fn after(call: &Call<'_>, note: impl FnOnce(&mut Access<'_>)) {
    call.forward();
    if is_following() {
        access::with_context(note);
    } else if IS_IN_PRIMITIVE.get() {
        // GL may have refused the `glBegin`, and then it has run this call.
        changes::mark(changes::EVERYTHING);
    }
}

/// As [`after`], for a note that would be wrong if GL refused the call.
fn after_success(call: &Call<'_>, note: impl FnOnce(&mut Access<'_>)) {
    if is_following() {
        access::with_context(|access| access.keep_error());
    }
    after(call, |access| {
        if access.keep_error().is_none() {
            access.quietly(note);
        }
    });
}
