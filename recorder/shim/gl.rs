//! GL's constants and functions, generated from the registry. `gl::Viewport` is `glViewport`, and
//! `ask::Floatv(name)` is `glGetFloatv` with room for its answer.
//!
//! These go straight to the driver, past the hooks. One that the driver lacks does nothing.

use std::ffi::{CStr, CString};

pub use generated::gl::*;
pub use generated::{ask, egl, glx};

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]
mod generated {
    use std::mem::{transmute, zeroed};

    use crate::loader::Symbol;

    macro_rules! module {
        ($name:ident: $($file:literal),*) => {
            pub mod $name {
                use super::*;
                $(include!(concat!(env!("OUT_DIR"), "/", $file));)*
            }
        };
    }
    module!(gl: "gl_constants.rs", "gl_functions.rs");
    module!(glx: "glx_constants.rs", "glx_functions.rs");
    module!(egl: "egl_constants.rs", "egl_functions.rs");
    module!(ask: "gl_queries.rs");
}

use crate::gl;

/// A lost context may report errors without end.
const MOST_ERRORS: usize = 8;

pub fn integer(name: u32) -> u32 {
    ask::Integerv(name)[0]
}

pub fn is_enabled(name: u32) -> bool {
    gl::IsEnabled(name) != 0
}

pub fn first<const N: usize, T: Copy>(answer: [T; 16]) -> [T; N] {
    std::array::from_fn(|at| answer[at])
}

/// The oldest error that GL has pending. This clears them all.
pub fn take_error() -> Option<u32> {
    let oldest = Some(gl::GetError()).filter(|&error| error != NO_ERROR)?;
    for _ in 0..MOST_ERRORS {
        if gl::GetError() == NO_ERROR {
            break;
        }
    }
    Some(oldest)
}

/// The text that `write` puts at a pointer, given the room that is there.
pub fn text(room: u32, write: impl FnOnce(u32, *mut u8)) -> Vec<u8> {
    let mut bytes = vec![0; room as usize + 1];
    write(room, bytes.as_mut_ptr());
    bytes.truncate(bytes.iter().position(|&byte| byte == 0).unwrap_or(0));
    bytes
}

/// As [`text`], for an identifier or the start of a log.
pub fn name(write: impl FnOnce(u32, *mut u8)) -> String {
    const LONGEST_NAME: u32 = 4096;
    String::from_utf8_lossy(&text(LONGEST_NAME, write)).into_owned()
}

/// Gives `find` a name as a C string.
pub fn by_name(name: &str, find: impl FnOnce(*const u8) -> u32) -> u32 {
    find(CString::new(name).unwrap_or_default().as_ptr().cast())
}

/// One of the driver's own strings, or an element of a list of them.
pub fn string(name: u32, index: Option<u32>) -> String {
    let address = match index {
        Some(index) => gl::GetStringi(name, index),
        None => gl::GetString(name),
    };
    if address.is_null() {
        return String::new();
    }
    // SAFETY: GL gives a C string that lives as long as the context.
    unsafe { CStr::from_ptr(address.cast()) }.to_string_lossy().into_owned()
}

/// Runs a closure when it is dropped, to put back what the shim changed.
#[must_use]
pub struct Undo<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Undo<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// Turns a capability off for a while, if the context has it and it is on.
pub fn disabled(capability: u32, exists: bool) -> Undo<impl FnMut()> {
    let was_on = exists && is_enabled(capability);
    if was_on {
        gl::Disable(capability);
    }
    Undo(move || {
        if was_on {
            gl::Enable(capability);
        }
    })
}

/// An object of the shim's own, for the length of one read.
pub struct Temporary {
    pub name: u32,
    delete: unsafe fn(u32, *const u32),
}

impl Temporary {
    /// The functions are a pair such as `glGenBuffers` and `glDeleteBuffers`.
    fn new(generate: unsafe fn(u32, *mut u32), delete: unsafe fn(u32, *const u32)) -> Self {
        let mut name = 0;
        // SAFETY: It writes one name.
        unsafe { generate(1, &raw mut name) };
        Temporary { name, delete }
    }

    pub fn buffer() -> Self {
        Temporary::new(gl::GenBuffers, gl::DeleteBuffers)
    }

    pub fn framebuffer() -> Self {
        Temporary::new(gl::GenFramebuffers, gl::DeleteFramebuffers)
    }

    pub fn renderbuffer() -> Self {
        Temporary::new(gl::GenRenderbuffers, gl::DeleteRenderbuffers)
    }

    pub fn sampler() -> Self {
        Temporary::new(gl::GenSamplers, gl::DeleteSamplers)
    }

    pub fn query() -> Self {
        Temporary::new(gl::GenQueries, gl::DeleteQueries)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // SAFETY: It reads one name.
        unsafe { (self.delete)(1, &raw const self.name) };
    }
}
