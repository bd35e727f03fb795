//! Reads the program's memory through the kernel. A pointer in a call that GL goes on to refuse, or
//! in an array that the driver never reads, may lead anywhere.

use std::fs::File;
use std::os::unix::fs::FileExt;

use crate::system::{Span, process_vm_readv};

/// Anything larger is taken for a stray count or index.
pub const LARGEST: usize = 1 << 30;

/// # Safety
///
/// Every pattern of bits must be a value of the type.
pub unsafe trait Plain: Copy + Default {}

macro_rules! plain {
    // SAFETY: These are numbers.
    ($($ty:ty)*) => { $(unsafe impl Plain for $ty {})* };
}
plain!(u8 i16 i32 u32 usize f32 f64);

/// `None` if there is no memory for it, which must not end the program.
pub fn zeroed<T: Plain>(count: usize) -> Option<Vec<T>> {
    let mut items = Vec::new();
    if count > LARGEST / size_of::<T>() || items.try_reserve_exact(count).is_err() {
        return None;
    }
    items.resize(count, T::default());
    Some(items)
}

fn read_into(address: usize, bytes: &mut [u8]) -> bool {
    const EFAULT: i32 = 14;
    let local = Span { address: bytes.as_mut_ptr() as usize, length: bytes.len() };
    let remote = Span { address, length: bytes.len() };
    // SAFETY: The kernel writes only to `bytes`, and checks the other address itself.
    let copied = unsafe { process_vm_readv(std::process::id(), &local, 1, &remote, 1, 0) };
    if copied >= 0 || std::io::Error::last_os_error().raw_os_error() == Some(EFAULT) {
        return copied == bytes.len() as isize;
    }
    // Some sandboxes forbid that call.
    File::open("/proc/self/mem").is_ok_and(|file| file.read_exact_at(bytes, address as u64).is_ok())
}

/// `None` unless all of it is there.
pub fn read<T: Plain>(address: usize, count: usize) -> Option<Vec<T>> {
    let mut items: Vec<T> = zeroed(count)?;
    // SAFETY: These are the bytes of `items`, and any bits make a `T`.
    let bytes = unsafe {
        std::slice::from_raw_parts_mut(items.as_mut_ptr().cast(), size_of_val(items.as_slice()))
    };
    (count == 0 || read_into(address, bytes)).then_some(items)
}

pub fn value<T: Plain, const N: usize>(address: usize) -> Option<[T; N]> {
    read(address, N)?.try_into().ok()
}

/// The list of names that a call such as `glDeleteBuffers` is given.
pub fn names(count: i32, address: usize) -> Vec<u32> {
    read(address, count.max(0) as usize).unwrap_or_default()
}

/// A C string, without its NUL.
pub fn text(mut address: usize) -> Option<Vec<u8>> {
    // No read crosses the end of a page, after which there may be nothing.
    const STEP: usize = 4096;
    let mut text = Vec::new();
    loop {
        let part: Vec<u8> = read(address, STEP - address % STEP)?;
        text.extend(part.iter().take_while(|&&byte| byte != 0));
        if part.contains(&0) {
            return Some(text);
        }
        address += part.len();
    }
}
