//! Finds GL's own functions, and hands the program the hooks however it asks: by linking, by
//! `dlsym` or by a `GetProcAddress`. `dlopen` is left alone, so the program's RUNPATH keeps
//! working.

use std::arch::naked_asm;
use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::hooks;

const RTLD_NEXT: usize = usize::MAX;
const LAZY_NOLOAD_NODELETE: i32 = 0x1 | 0x4 | 0x1000;
const LIBRARIES: [&CStr; 5] =
    [c"libGL.so.1", c"libEGL.so.1", c"libGLX.so.0", c"libOpenGL.so.0", c"libGLESv2.so.2"];

unsafe extern "C" {
    fn dlvsym(handle: usize, name: *const c_char, version: *const c_char) -> usize;
    fn dlopen(path: *const c_char, flags: i32) -> usize;
    fn dladdr(address: usize, info: *mut [*const c_char; 4]) -> i32;
    fn dlerror() -> *const c_char;
}

/// The C library's `dlsym`. Its private entry points went away in glibc 2.34, but `dlvsym` reaches
/// the public one.
fn real_dlsym() -> usize {
    static REAL: AtomicUsize = AtomicUsize::new(0);
    if REAL.load(Relaxed) == 0 {
        let versions = [c"GLIBC_2.34", c"GLIBC_2.17", c"GLIBC_2.2.5"].into_iter();
        let found = versions
            .map(|version| unsafe { dlvsym(RTLD_NEXT, c"dlsym".as_ptr(), version.as_ptr()) })
            .find(|&address| address != 0);
        REAL.store(found.unwrap_or(0), Relaxed);
    }
    REAL.load(Relaxed)
}

fn symbol(handle: usize, name: &CStr) -> usize {
    unsafe {
        std::mem::transmute::<usize, unsafe extern "C" fn(usize, *const c_char) -> usize>(
            real_dlsym(),
        )(handle, name.as_ptr())
    }
}

/// Keeps the library that holds `address` loaded, since a pointer into it is kept.
pub fn pin(address: usize) -> usize {
    let mut info = [std::ptr::null(); 4];
    unsafe {
        if address != 0 && dladdr(address, &raw mut info) != 0 {
            dlopen(info[0], LAZY_NOLOAD_NODELETE);
        }
    }
    address
}

/// An exported function of the libraries that the program has loaded, or 0. `RTLD_NEXT` misses
/// those that it opened with `RTLD_LOCAL`.
pub fn exported(name: &CStr) -> usize {
    let handles = LIBRARIES
        .into_iter()
        .map(|library| unsafe { dlopen(library.as_ptr(), LAZY_NOLOAD_NODELETE) })
        .filter(|&handle| handle != 0);
    let found = [RTLD_NEXT]
        .into_iter()
        .chain(handles)
        .map(|handle| symbol(handle, name))
        .find(|&address| address != 0);
    // The program must not see the failures of this search.
    unsafe { dlerror() };
    pin(found.unwrap_or(0))
}

/// Any function of GL's, or 0.
pub fn find(name: &CStr) -> usize {
    let asked = |getter: &CStr| match exported(getter) {
        0 => 0,
        address => unsafe {
            std::mem::transmute::<usize, unsafe extern "C" fn(*const c_char) -> usize>(address)(
                name.as_ptr(),
            )
        },
    };
    let mut ways = [None, Some(c"glXGetProcAddressARB"), Some(c"eglGetProcAddress")].into_iter();
    ways.find_map(|getter| {
        Some(getter.map_or_else(|| exported(name), asked)).filter(|&address| address != 0)
    })
    .unwrap_or(0)
}

/// The hook to return from `dlsym`, 1 for no such symbol, or 0 to let the C library answer.
extern "C" fn intercept(handle: usize, name: *const c_char) -> usize {
    let starts_with = |prefix: &[u8]| {
        (0..).zip(prefix).all(|(at, &letter)| unsafe { *name.add(at) } as u8 == letter)
    };
    let may_be_hooked =
        !name.is_null() && handle != RTLD_NEXT && (starts_with(b"gl") || starts_with(b"egl"));
    if may_be_hooked { hook_for(handle, name) } else { 0 }
}

/// Apart, because a sanitizer looks up the C library while `strlen` and thread-locals do not work
/// yet.
#[inline(never)]
fn hook_for(handle: usize, name: *const c_char) -> usize {
    if hooks::is_inside() {
        return 0;
    }
    let name = unsafe { CStr::from_ptr(name) };
    let Some(hook) = hooks::find(name.to_bytes()) else { return 0 };
    match symbol(handle, name) {
        0 => 0,
        // Without the shim, this search would have gone on to the next library.
        found if found == hook.address() => Some(symbol(RTLD_NEXT, name))
            .filter(|&next| next != 0)
            .map_or(1, |next| hook.wrapping(next)),
        found => hook.wrapping(found),
    }
}

extern "C" fn target_of_dlsym() -> usize {
    real_dlsym()
}

/// Other searches must reach the C library by a jump, since it looks at the return address to know
/// who is asking.
#[cfg(target_arch = "x86_64")]
#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void {
    naked_asm!(
        "push rdi", "push rsi", "push rax",
        "call {intercept}",
        "test rax, rax", "jnz 2f",
        "call {target}",
        "pop rcx", "pop rsi", "pop rdi",
        "jmp rax",
        "2:", "add rsp, 24",
        "cmp rax, 1", "jne 3f", "xor eax, eax",
        "3:", "ret",
        intercept = sym intercept,
        target = sym target_of_dlsym,
    )
}

#[cfg(target_arch = "aarch64")]
#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void {
    naked_asm!(
        "stp x29, x30, [sp, #-32]!", "stp x0, x1, [sp, #16]",
        "bl {intercept}",
        "cbnz x0, 2f",
        "bl {target}",
        "mov x16, x0",
        "ldp x0, x1, [sp, #16]", "ldp x29, x30, [sp], #32",
        "br x16",
        "2:", "ldp x29, x30, [sp], #32",
        "cmp x0, #1", "csel x0, xzr, x0, eq", "ret",
        intercept = sym intercept,
        target = sym target_of_dlsym,
    )
}
