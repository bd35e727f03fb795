//! The current context: what it offers, so that GL is asked nothing that would raise an error.

use std::cell::Cell;
use std::ffi::CStr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::gl::{self, gl};
use crate::{Shim, loader};

#[derive(Default)]
pub struct Context {
    pub group: u32,
    features: Option<Arc<Features>>,
    /// Errors of the program's own that the shim took from GL, and owes to `glGetError`.
    pub errors: Vec<u32>,
    /// Until the next swap.
    pub window_size: Option<[u32; 2]>,
}

pub struct Features {
    pub is_es: bool,
    pub has_legacy: bool,
    /// 45 for 4.5.
    version: u32,
    pub extensions: String,
}

impl Features {
    fn read() -> Self {
        let string = |address: usize| {
            if address == 0 {
                String::new()
            } else {
                unsafe { CStr::from_ptr(address as _) }.to_string_lossy().into_owned()
            }
        };
        let text = string(gl!(glGetString(0x1F02u32)));
        let digits: Vec<u32> =
            text.chars().filter_map(|letter| letter.to_digit(10)).take(2).collect();
        let (is_es, version) = (
            text.starts_with("OpenGL ES"),
            digits.iter().fold(0, |version, digit| version * 10 + digit),
        );
        let extensions: String = match version {
            30.. => (0..gl::integer(0x821D))
                .map(|index| string(gl!(glGetStringi(0x1F03u32, index))) + " ")
                .collect(),
            _ => string(gl!(glGetString(0x1F03u32))) + " ",
        };
        let has_legacy = match version {
            _ if is_es => false,
            32.. => gl::integer(0x9126) & 2 != 0,
            31 => extensions.contains("GL_ARB_compatibility "),
            _ => version < 30 || gl::integer(0x821E) & 1 == 0,
        };
        Features { is_es, has_legacy, version, extensions }
    }

    /// Whether the context is at least this version of desktop GL or of GLES. A version of 0 means
    /// never.
    pub fn since(&self, desktop: u32, es: u32) -> bool {
        (1..=self.version).contains(&if self.is_es { es } else { desktop })
    }

    pub fn has(&self, extension: &str) -> bool {
        self.extensions
            .match_indices(extension)
            .any(|(at, _)| self.extensions[at + extension.len()..].starts_with(' '))
    }
}

static GETTERS: [AtomicUsize; 2] = [AtomicUsize::new(0), AtomicUsize::new(0)];

thread_local! {
    static CURRENT: Cell<Option<(usize, bool)>> = const { Cell::new(None) };
}

/// To be called as each hook starts. No hook changes the context, and asking for it costs a system
/// call.
pub fn forget_current() {
    CURRENT.set(None);
}

/// The current context, and whether it is EGL's.
fn current() -> (usize, bool) {
    CURRENT.set(CURRENT.get().or_else(|| Some(find_current())));
    CURRENT.get().unwrap_or_default()
}

/// A window system that is not loaded is looked for only while the other has no context.
fn find_current() -> (usize, bool) {
    for is_search in [false, true] {
        for (at, name) in [c"glXGetCurrentContext", c"eglGetCurrentContext"].into_iter().enumerate()
        {
            if is_search && GETTERS[at].load(Relaxed) == 0 {
                GETTERS[at].store(loader::exported(name), Relaxed);
            }
            match crate::hooks::call_at(GETTERS[at].load(Relaxed), Default::default(), [0.0; 4]) {
                0 => {}
                context => return (context, at == 1),
            }
        }
    }
    (0, false)
}

impl Shim {
    pub fn serial(&mut self) -> u32 {
        self.serials += 1;
        self.serials
    }

    pub fn context(&mut self) -> &mut Context {
        let handle = current().0;
        if !self.contexts.contains_key(&handle) {
            self.created(handle, 0);
        }
        self.contexts.entry(handle).or_default()
    }

    pub fn created(&mut self, handle: usize, shared: usize) {
        let group = self
            .contexts
            .get(&shared)
            .filter(|_| shared != 0)
            .map(|context| context.group)
            .unwrap_or_else(|| self.serial());
        self.contexts.insert(handle, Context { group, ..Context::default() });
    }

    pub fn object(&mut self, name: u32) -> crate::Object {
        (self.context().group, name)
    }

    /// Sets the program's pending errors aside, and returns the first of them.
    pub fn keep_errors(&mut self) -> u32 {
        let pending = gl::take_errors();
        if !pending.is_empty() {
            // Like a driver with one flag, this keeps the oldest until it is read.
            let kept = &mut self.context().errors;
            kept.extend(pending.iter().filter(|_| kept.is_empty()).collect::<Vec<_>>());
        }
        pending.first().copied().unwrap_or(0)
    }

    /// Runs `ask`, whose errors the program never sees. It does nothing without a current context.
    pub fn asking<T>(&mut self, ask: impl FnOnce(&mut Self, &Features) -> T) -> Option<T> {
        if current().0 == 0 {
            return None;
        }
        self.keep_errors();
        let features =
            self.context().features.get_or_insert_with(|| Arc::new(Features::read())).clone();
        let answer = ask(self, &features);
        gl::take_errors();
        Some(answer)
    }

    pub fn window_size(&mut self) -> [u32; 2] {
        *self.context().window_size.get_or_insert_with(|| match current().1 {
            true => [0x3057u32, 0x3056].map(|side| {
                gl::answer(|value| {
                    gl!(eglQuerySurface(
                        gl!(eglGetCurrentDisplay()),
                        gl!(eglGetCurrentSurface(0x3059u32)),
                        side,
                        value
                    ))
                })
            }),
            false => [0x801Du32, 0x801E].map(|side| match gl!(glXGetCurrentDrawable()) {
                0 => 0,
                drawable => gl::answer(|value| {
                    gl!(glXQueryDrawable(gl!(glXGetCurrentDisplay()), drawable, side, value))
                }),
            }),
        })
    }
}
