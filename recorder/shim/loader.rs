//! Finds GL's own functions, and hands the program the hooks when it asks `dlsym`. `dlopen` is left
//! alone, so the program's RUNPATH keeps working.

use std::arch::naked_asm;
use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::system::{
    ElfSymbol, RTLD_DL_SYMENT, RTLD_LAZY, RTLD_NEXT, RTLD_NODELETE, RTLD_NOLOAD, Whereabouts,
    dladdr1, dlerror, dlopen, dlvsym,
};
use crate::{entry, variables};

const LIBRARIES: [&CStr; 5] =
    [c"libGL.so.1", c"libEGL.so.1", c"libGLX.so.0", c"libOpenGL.so.0", c"libGLESv2.so.2"];

const RTLD_DEFAULT: usize = 0;

/// What `intercept` answers, where it has no address to give.
const ASK_THE_C_LIBRARY: usize = 0;
const NO_SUCH_SYMBOL: usize = 1;

/// A function of the driver's, which is looked up when it is first needed.
pub struct Symbol {
    pub name: &'static CStr,
    address: AtomicUsize,
    /// Whether it is not looked for again.
    is_settled: AtomicBool,
}

impl Symbol {
    pub const fn new(name: &'static CStr) -> Self {
        Symbol { name, address: AtomicUsize::new(0), is_settled: AtomicBool::new(false) }
    }

    /// 0 while no library has it.
    #[inline]
    pub fn address(&self) -> usize {
        match self.address.load(Relaxed) {
            0 => self.look_up(),
            known => known,
        }
    }

    pub fn settle(&self) {
        self.address();
        self.is_settled.store(true, Relaxed);
    }

    #[cold]
    #[inline(never)]
    fn look_up(&self) -> usize {
        if self.is_settled.load(Relaxed) {
            return 0;
        }
        let found = find(self.name).unwrap_or(0);
        self.address.store(found, Relaxed);
        found
    }
}

/// The C library's `dlsym`. Its private entry points went away in glibc 2.34, but `dlvsym` reaches
/// the public one.
extern "C" fn real_dlsym() -> usize {
    static REAL: AtomicUsize = AtomicUsize::new(0);
    for version in [c"GLIBC_2.34", c"GLIBC_2.17", c"GLIBC_2.2.5"] {
        if REAL.load(Relaxed) == 0 {
            // SAFETY: Both names are C strings.
            REAL.store(unsafe { dlvsym(RTLD_NEXT, c"dlsym".as_ptr(), version.as_ptr()) }, Relaxed);
        }
    }
    REAL.load(Relaxed)
}

/// # Safety
///
/// `handle` must be one that `dlsym` takes.
pub unsafe fn symbol(handle: usize, name: &CStr) -> usize {
    type Dlsym = unsafe extern "C" fn(usize, *const c_char) -> usize;
    // SAFETY: This is `dlsym`, which every C library that can load the shim has.
    unsafe { std::mem::transmute::<usize, Dlsym>(real_dlsym())(handle, name.as_ptr()) }
}

/// The library that holds an address, and whether a variable lies there.
fn locate(address: usize) -> Option<(Whereabouts, bool)> {
    let mut whereabouts = Whereabouts::default();
    let mut symbol: *const ElfSymbol = std::ptr::null();
    // SAFETY: It takes any address, and fills in the two results. The symbol is the library's own.
    unsafe {
        let is_found = dladdr1(address, &raw mut whereabouts, &raw mut symbol, RTLD_DL_SYMENT) != 0;
        is_found.then(|| (whereabouts, symbol.as_ref().is_some_and(ElfSymbol::is_variable)))
    }
}

/// A loader may keep GL's functions in variables that have their names.
pub fn is_variable(address: usize) -> bool {
    locate(address).is_some_and(|(_, is_variable)| is_variable)
}

pub fn is_ours(address: usize) -> bool {
    // The linker defines these around the code of the library that names them.
    unsafe extern "C" {
        safe static __ehdr_start: u8;
        safe static etext: u8;
    }
    (&raw const __ehdr_start as usize..&raw const etext as usize).contains(&address)
}

/// A handle to a library that is loaded already, which now stays loaded.
pub fn loaded(path: &CStr) -> Option<usize> {
    // SAFETY: The path is a C string, and no code runs, since nothing is loaded.
    let handle = unsafe { dlopen(path.as_ptr(), RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) };
    (handle != 0).then_some(handle)
}

/// Keeps the library that holds `address` loaded, since a pointer into it is kept.
pub fn pin(address: usize) -> usize {
    if let Some((Whereabouts { file, .. }, _)) = locate(address)
        && !file.is_null()
    {
        // SAFETY: The loader's name for a library is a C string.
        loaded(unsafe { CStr::from_ptr(file) });
        dlerror();
    }
    address
}

/// An exported function of the libraries that the program has loaded. `RTLD_NEXT` misses those that
/// it opened with `RTLD_LOCAL`.
pub fn exported(name: &CStr) -> Option<usize> {
    let handles = [RTLD_NEXT].into_iter().chain(LIBRARIES.into_iter().filter_map(loaded));
    // SAFETY: These are handles.
    let mut addresses = handles.map(|handle| unsafe { symbol(handle, name) });
    let found = addresses.find(|&address| address != 0 && !is_variable(address));
    // The program must not see the failures of this search.
    dlerror();
    found.map(pin)
}

fn find(name: &CStr) -> Option<usize> {
    type GetProcAddress = unsafe extern "C" fn(*const c_char) -> usize;
    let ask = |getter: &CStr| {
        // SAFETY: Both getters have this signature.
        let address = unsafe {
            std::mem::transmute::<usize, GetProcAddress>(exported(getter)?)(name.as_ptr())
        };
        (address != 0 && !is_ours(address)).then_some(address)
    };
    exported(name).or_else(|| ask(c"glXGetProcAddressARB")).or_else(|| ask(c"eglGetProcAddress"))
}

/// Answers a `dlsym` of the program's, or leaves that to the C library.
///
/// # Safety
///
/// The arguments must be fit for `dlsym`.
unsafe extern "C" fn intercept(handle: usize, name: *const c_char) -> usize {
    if name.is_null() || handle == RTLD_NEXT || !variables::has_started() {
        return ASK_THE_C_LIBRARY;
    }
    // A sanitizer looks up the C library while `strlen` and thread-locals do not work yet.
    let starts_with = |start: &[u8]| {
        // SAFETY: No byte is read after the one that ends the name.
        let byte = |at: usize| unsafe { name.cast::<u8>().add(at).read_volatile() };
        (0..start.len()).all(|at| byte(at) == start[at])
    };
    // Its searches include `glob`.
    if handle == RTLD_DEFAULT
        && (starts_with(b"glo") || !(starts_with(b"gl") || starts_with(b"egl")))
    {
        return ASK_THE_C_LIBRARY;
    }
    // SAFETY: The caller vouches for both.
    unsafe { answer(handle, CStr::from_ptr(name)) }
}

/// # Safety
///
/// As for [`symbol`].
#[inline(never)]
unsafe fn answer(handle: usize, name: &CStr) -> usize {
    if entry::is_inside() {
        return ASK_THE_C_LIBRARY;
    }
    // A program that opens a library asks for something in it next.
    variables::mend_new_libraries();
    let bytes = name.to_bytes();
    if !(bytes.starts_with(b"gl") || bytes.starts_with(b"egl")) {
        return ASK_THE_C_LIBRARY;
    }
    // SAFETY: The caller vouches for the handle.
    let mut found = unsafe { symbol(handle, name) };
    if is_ours(found) {
        // Without the shim, this search would have gone on to the next library.
        // SAFETY: That is a handle.
        found = unsafe { symbol(RTLD_NEXT, name) };
        if found == 0 {
            return NO_SUCH_SYMBOL;
        }
    }
    match found {
        0 => ASK_THE_C_LIBRARY,
        _ if is_variable(found) => found,
        _ => entry::hand_out(name, found),
    }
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
        target = sym real_dlsym,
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
        target = sym real_dlsym,
    )
}
