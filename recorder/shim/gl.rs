//! Calls into GL. Every argument is passed as a word, which the C calling conventions of both
//! supported processors allow.

use std::ffi::CStr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// `gl!(glGetIntegerv(name, pointer))`. A function that the driver lacks does nothing and returns
/// 0.
macro_rules! gl {
    ($name:ident($($argument:expr),*)) => {{
        static ADDRESS: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
        $crate::gl::invoke(&ADDRESS, concat!(stringify!($name), "\0"), &[$($argument as usize),*])
    }};
}
pub(crate) use gl;

pub fn invoke(address: &AtomicUsize, name: &str, arguments: &[usize]) -> usize {
    if address.load(Relaxed) == 0 {
        address.store(
            CStr::from_bytes_with_nul(name.as_bytes()).map_or(0, crate::loader::find),
            Relaxed,
        );
    }
    let mut words = [0; crate::hooks::WORDS];
    words[..arguments.len()].copy_from_slice(arguments);
    crate::hooks::call_at(address.load(Relaxed), words, [0.0; 4])
}

/// Room for the longest answer that any name has.
pub fn integers(name: u32) -> [u32; 16] {
    let mut values = [0; 16];
    gl!(glGetIntegerv(name, values.as_mut_ptr()));
    values
}

pub fn integer(name: u32) -> u32 {
    integers(name)[0]
}

pub fn floats(name: u32) -> [f32; 16] {
    let mut values = [0.0; 16];
    gl!(glGetFloatv(name, values.as_mut_ptr()));
    values
}

pub fn is_enabled(name: u32) -> bool {
    gl!(glIsEnabled(name)) as u8 != 0
}

/// The one value that `ask` writes through the pointer.
pub fn answer(ask: impl FnOnce(*mut u32) -> usize) -> u32 {
    let mut values = [0; 16];
    ask(values.as_mut_ptr());
    values[0]
}

/// The text that `ask` writes, given room for `capacity` bytes.
pub fn text(capacity: usize, ask: impl FnOnce(usize, *mut u8) -> usize) -> Vec<u8> {
    let mut bytes = vec![0; capacity + 1];
    ask(capacity, bytes.as_mut_ptr());
    bytes.truncate(bytes.iter().position(|&byte| byte == 0).unwrap_or(0));
    bytes
}

pub fn name(ask: impl FnOnce(usize, *mut u8) -> usize) -> String {
    String::from_utf8_lossy(&text(1024, ask)).into_owned()
}

/// `length` items of the program's memory. It has told GL that they are there.
pub fn memory<'m, T>(address: usize, length: usize) -> &'m [T] {
    let is_pointer = address >= 4096 && address.is_multiple_of(align_of::<T>());
    if is_pointer {
        unsafe { std::slice::from_raw_parts(address as *const T, length) }
    } else {
        &[]
    }
}

/// The errors that GL has pending, which this clears.
pub fn take_errors() -> Vec<u32> {
    (0..8).map(|_| gl!(glGetError()) as u32).take_while(|&error| error != 0).collect()
}
