//! The few things that the shim needs of the C library and that `std` lacks.

use std::ffi::{c_char, c_void};
use std::fs::File;
use std::os::fd::AsRawFd;

pub const RTLD_NEXT: usize = usize::MAX;
pub const RTLD_LAZY: i32 = 0x1;
pub const RTLD_NOLOAD: i32 = 0x4;
pub const RTLD_NODELETE: i32 = 0x1000;
pub const RTLD_DL_SYMENT: i32 = 1;
pub const PROT_READ: i32 = 1;
pub const PROT_WRITE: i32 = 2;
pub const MSG_NOSIGNAL: i32 = 0x4000;
pub const SOL_SOCKET: i32 = 1;
pub const SO_SNDBUF: i32 = 7;
const MAP_SHARED: i32 = 1;

#[repr(C)]
pub struct Span {
    pub address: usize,
    pub length: usize,
}

/// `Dl_info`.
#[repr(C)]
#[derive(Default)]
pub struct Whereabouts {
    pub file: *const c_char,
    pub base: usize,
    pub name: *const c_char,
    pub address: usize,
}

/// `Elf64_Sym`.
#[repr(C)]
pub struct ElfSymbol {
    pub name: u32,
    pub info: u8,
    pub other: u8,
    pub section: u16,
    pub value: u64,
    pub size: u64,
}

impl ElfSymbol {
    pub fn is_variable(&self) -> bool {
        const STT_OBJECT: u8 = 1;
        self.info & 0xF == STT_OBJECT
    }
}

unsafe extern "C" {
    pub fn dlvsym(handle: usize, name: *const c_char, version: *const c_char) -> usize;
    pub fn dlopen(path: *const c_char, flags: i32) -> usize;
    pub fn dladdr1(
        address: usize,
        whereabouts: *mut Whereabouts,
        symbol: *mut *const ElfSymbol,
        flags: i32,
    ) -> i32;
    pub safe fn dlerror() -> *const c_char;
    pub fn mprotect(address: usize, length: usize, protection: i32) -> i32;
    pub safe fn getpagesize() -> i32;
    pub fn send(socket: i32, bytes: *const c_void, length: usize, flags: i32) -> isize;
    pub fn setsockopt(socket: i32, level: i32, name: i32, value: *const i32, length: u32) -> i32;
    pub fn process_vm_readv(
        process: u32,
        local: *const Span,
        local_count: usize,
        remote: *const Span,
        remote_count: usize,
        flags: usize,
    ) -> isize;
    pub safe fn pthread_atfork(
        before: Option<extern "C" fn()>,
        in_parent: Option<extern "C" fn()>,
        in_child: Option<extern "C" fn()>,
    ) -> i32;
    fn mmap(
        address: usize,
        length: usize,
        protection: i32,
        flags: i32,
        file: i32,
        at: i64,
    ) -> *mut u8;
}

/// Maps a whole file, for as long as the process lives. It must have `length` bytes.
pub fn map_shared(file: &File, length: usize) -> Option<*mut u8> {
    if file.metadata().ok()?.len() < length as u64 {
        return None;
    }
    // SAFETY: The kernel picks an address at which nothing else lies.
    let start = unsafe { mmap(0, length, PROT_READ | PROT_WRITE, MAP_SHARED, file.as_raw_fd(), 0) };
    (start as isize != -1).then_some(start)
}
