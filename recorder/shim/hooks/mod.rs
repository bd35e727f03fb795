//! The functions that stand in for GL's.
//!
//! They all have one signature, as long as the longest. On x86-64 and AArch64 a caller cleans up
//! its own arguments, and integers and floats travel apart, so words that a function does not have
//! are passed on and never looked at.

mod draws;
mod programs;
mod uploads;
mod window;

use std::cell::Cell;
use std::ffi::CStr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::loader;

pub const WORDS: usize = 15;

#[rustfmt::skip]
type Function = unsafe extern "C" fn(
    usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize, usize,
    f64, f64, f64, f64,
) -> usize;

pub fn call_at(address: usize, words: [usize; WORDS], [x, y, z, w]: [f64; 4]) -> usize {
    let [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o] = words;
    if address == 0 {
        0
    } else {
        unsafe {
            std::mem::transmute::<usize, Function>(address)(
                a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, x, y, z, w,
            )
        }
    }
}

pub struct Hook {
    /// With a closing NUL.
    name: &'static str,
    function: Function,
    real: AtomicUsize,
}

impl Hook {
    pub fn address(&self) -> usize {
        self.function as usize
    }

    /// Notes GL's own function, and returns the hook's address.
    pub fn wrapping(&self, real: usize) -> usize {
        if self.real.load(Relaxed) == 0 && real != self.address() {
            self.real.store(loader::pin(real), Relaxed);
        }
        self.address()
    }
}

pub struct Call {
    hook: &'static Hook,
    words: [usize; WORDS],
    floats: [f64; 4],
}

thread_local! {
    static IS_INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// Whether a hook is running on this thread. What GL calls on the way is none of the program's
/// doing.
pub fn is_inside() -> bool {
    IS_INSIDE.get()
}

impl Call {
    fn name(&self) -> &'static str {
        self.hook.name.trim_end_matches('\0')
    }

    /// An argument of 32 bits. The rest of its word holds anything.
    fn number(&self, at: usize) -> u32 {
        self.words[at] as u32
    }

    fn forward(&self) -> usize {
        if self.hook.real.load(Relaxed) == 0 {
            self.hook.wrapping(
                CStr::from_bytes_with_nul(self.hook.name.as_bytes()).map_or(0, loader::find),
            );
        }
        call_at(self.hook.real.load(Relaxed), self.words, self.floats)
    }

    fn handle(self, handler: fn(&Call) -> usize) -> usize {
        if IS_INSIDE.replace(true) {
            // A debug callback of the program's may ask for its errors from within a draw.
            return self.forward();
        }
        crate::context::forget_current();
        let result = handler(&self);
        IS_INSIDE.set(false);
        result
    }
}

/// Exports each name, and lists them all in `HOOKS`. A handler must call [`Call::forward`].
macro_rules! hooks {
    ($($handler:expr => $($name:ident)+;)*) => {
        #[allow(non_upper_case_globals)]
        mod table {
            $($(pub static $name: $crate::hooks::Hook = $crate::hooks::Hook {
                name: concat!(stringify!($name), "\0"),
                function: super::$name,
                real: std::sync::atomic::AtomicUsize::new(0),
            };)+)*
        }

        pub static HOOKS: &[&$crate::hooks::Hook] = &[$($(&table::$name,)+)*];

        $($(
            #[unsafe(no_mangle)]
            unsafe extern "C" fn $name(
                a: usize, b: usize, c: usize, d: usize, e: usize, f: usize, g: usize, h: usize, i: usize, j: usize,
                k: usize, l: usize, m: usize, n: usize, o: usize, x: f64, y: f64, z: f64, w: f64,
            ) -> usize {
                let words = [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o];
                $crate::hooks::Call { hook: &table::$name, words, floats: [x, y, z, w] }.handle($handler)
            }
        )+)*
    };
}
use hooks;

pub fn find(name: &[u8]) -> Option<&'static Hook> {
    let all = [draws::HOOKS, programs::HOOKS, uploads::HOOKS, window::HOOKS]
        .into_iter()
        .flatten()
        .copied();
    all.filter(|_| name.starts_with(b"gl") || name.starts_with(b"egl"))
        .find(|hook| hook.name.as_bytes().split_last().is_some_and(|(_, own)| own == name))
}
