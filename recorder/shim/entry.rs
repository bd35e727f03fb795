//! The entry points that stand in for GL's, and what they share. They are generated from
//! `calls.txt`.

use std::cell::Cell;
use std::ffi::CStr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::gl::Undo;
use crate::loader::{self, Symbol};
use crate::unlisted;

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]
mod generated {
    use std::mem::transmute;

    use super::{Entry, handle};
    use crate::changes::*;
    use crate::gate::is_recording;
    use crate::gl::{self, egl};
    use crate::hooks::Which::{Bound, Name};
    use crate::hooks::draws::Indirect;
    use crate::hooks::immediate::{is_collecting, normalized, plain};
    use crate::hooks::*;
    use crate::memory;
    use crate::objects::Definition;
    use crate::objects::Input::*;
    use crate::read::Command;
    use crate::window_system::Recipe;

    include!(concat!(env!("OUT_DIR"), "/entries.rs"));
}

/// One hooked command. It has two hooks, since a library that wraps GL may be linked in front of
/// it, and itself ask for the driver's function by name.
pub struct Entry {
    /// What the exported hook calls.
    linked: Symbol,
    /// The hook that `dlsym` and `GetProcAddress` hand out, and what that one calls.
    hook: *const (),
    handed: AtomicUsize,
}

// SAFETY: The pointer is to a function.
unsafe impl Sync for Entry {}

impl Entry {
    const fn new(name: &'static CStr, hook: *const ()) -> Self {
        Entry { linked: Symbol::new(name), hook, handed: AtomicUsize::new(0) }
    }

    #[inline]
    fn linked(&self) -> usize {
        self.linked.address()
    }

    #[inline]
    fn handed(&self) -> usize {
        self.handed.load(Relaxed)
    }
}

fn find(name: &CStr) -> Option<&'static Entry> {
    let entries = &generated::ENTRIES;
    entries.binary_search_by_key(&name, |entry| entry.linked.name).ok().map(|at| &entries[at])
}

pub fn is_exported(name: &CStr) -> bool {
    find(name).is_some()
}

/// What to give a program that asked for a function by name, and would have got `real`.
pub fn hand_out(name: &CStr, real: usize) -> usize {
    if let Some(entry) = find(name) {
        if entry.handed() == 0 && !loader::is_ours(real) {
            entry.handed.store(loader::pin(real), Relaxed);
        }
        return if loader::is_ours(real) { real } else { entry.hook as usize };
    }
    let is_harmless = |name: &str| generated::HARMLESS.binary_search(&name).is_ok();
    match name.to_str() {
        Ok(name) if is_gl_command(name) && !is_harmless(name) => unlisted::hand_out(real),
        _ => real,
    }
}

/// Many other libraries have names that start with `gl`, such as `glfwInit`.
fn is_gl_command(name: &str) -> bool {
    let rest = name.strip_prefix("gl").unwrap_or_default();
    rest.starts_with(|letter: char| letter.is_ascii_uppercase() && letter != 'X')
}

thread_local! {
    static IS_INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// Whether a handler is running on this thread. What is called meanwhile is a part of its call.
pub fn is_inside() -> bool {
    IS_INSIDE.get()
}

/// One call of the program's.
pub struct Call<'c> {
    entry: &'static Entry,
    real: &'c dyn Fn() -> usize,
    result: Cell<Option<usize>>,
}

impl Call<'_> {
    pub fn name(&self) -> &'static str {
        self.entry.linked.name.to_str().unwrap_or_default()
    }

    /// Lets GL run it, once. If the handler does not, that happens after it.
    pub fn forward(&self) -> usize {
        let result = self.result.get().unwrap_or_else(self.real);
        self.answer(result);
        result
    }

    /// Sets what the program gets back. GL does not run the call after this.
    pub fn answer(&self, result: usize) {
        self.result.set(Some(result));
    }
}

fn handle(entry: &'static Entry, real: &dyn Fn() -> usize, handler: &dyn Fn(&Call<'_>)) -> usize {
    if IS_INSIDE.replace(true) {
        // A debug callback of the program's, or a library that wraps GL.
        return real();
    }
    // The callback may also throw an exception.
    let _leave = Undo(|| IS_INSIDE.set(false));
    let call = Call { entry, real, result: Cell::new(None) };
    handler(&call);
    call.forward()
}
