//! Gives libraries back their variables.
//!
//! A loader may keep GL's functions in global variables that have GL's own names. The dynamic
//! linker goes by name alone, so it binds such a variable to the shim's exported hook, and the
//! first store to it would crash. This finds those bindings, and points them at the variable again.

use std::ffi::c_void;
use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::system::{ElfSymbol, PROT_READ, PROT_WRITE, RTLD_NEXT, dlerror, getpagesize, mprotect};
use crate::{entry, loader};

const PT_DYNAMIC: u32 = 2;
const PT_GNU_RELRO: u32 = 0x6474_E552;
const DT_STRTAB: u64 = 5;
const DT_SYMTAB: u64 = 6;
const DT_RELA: u64 = 7;
const DT_RELASZ: u64 = 8;
const DT_RELACOUNT: u64 = 0x6FFF_FFF9;
const R_COPY: u32 = if cfg!(target_arch = "x86_64") { 5 } else { 1024 };

/// `Elf64_Phdr`.
#[repr(C)]
struct Segment {
    kind: u32,
    flags: u32,
    offset: u64,
    address: usize,
    physical_address: u64,
    file_size: u64,
    size: usize,
    alignment: u64,
}

/// `Elf64_Rela`.
#[repr(C)]
struct Relocation {
    place: usize,
    kind: u32,
    symbol: u32,
    addend: i64,
}

/// `dl_phdr_info`.
#[repr(C)]
struct Library {
    base: usize,
    path: *const c_char,
    segments: *const Segment,
    segment_count: u16,
    libraries_ever_loaded: u64,
}

unsafe extern "C" {
    fn dl_iterate_phdr(
        visit: unsafe extern "C" fn(&Library, usize, *mut c_void) -> i32,
        search: *mut c_void,
    ) -> i32;
}

/// A binding that should lead to a variable.
struct Misbound {
    name: &'static CStr,
    place: usize,
    /// The variable, if the library itself defines it.
    own: Option<usize>,
    /// The place is the program's copy of the variable, and not a pointer to it.
    is_copy: bool,
    is_protected: bool,
}

#[derive(Default)]
struct Search {
    libraries_ever_loaded: u64,
    found: Vec<Misbound>,
}

static HAS_STARTED: AtomicBool = AtomicBool::new(false);
static LIBRARIES_SEEN: AtomicU64 = AtomicU64::new(0);

impl Library {
    fn segment(&self, kind: u32) -> Option<std::ops::Range<usize>> {
        // SAFETY: The loader gives this many segments.
        let all = unsafe { std::slice::from_raw_parts(self.segments, self.segment_count.into()) };
        let segment = all.iter().find(|segment| segment.kind == kind)?;
        let start = self.base.wrapping_add(segment.address);
        Some(start..start + segment.size)
    }

    /// An entry of the dynamic section. The loader has made those that are addresses absolute.
    fn dynamic(&self, tag: u64) -> Option<usize> {
        let section = self.segment(PT_DYNAMIC)?;
        // SAFETY: The section is mapped, and consists of pairs of words.
        let entries: &[[u64; 2]] =
            unsafe { std::slice::from_raw_parts(section.start as *const _, section.len() / 16) };
        let mut used = entries.iter().take_while(|[own, _]| *own != 0);
        used.find(|[own, _]| *own == tag).map(|&[_, value]| value as usize)
    }

    fn search(&self, found: &mut Vec<Misbound>) -> Option<()> {
        let [table, symbols, strings] = [DT_RELA, DT_SYMTAB, DT_STRTAB].map(|tag| {
            // Those of a section that cannot be written to are still relative.
            self.dynamic(tag).map(|at| if at < self.base { at + self.base } else { at })
        });
        let count = self.dynamic(DT_RELASZ)? / size_of::<Relocation>();
        // SAFETY: The loader has read this same table.
        let relocations = unsafe { std::slice::from_raw_parts(table? as *const Relocation, count) };
        let page = getpagesize() as usize;
        let protected = self.segment(PT_GNU_RELRO).unwrap_or_default();
        // The many that name no symbol come first.
        for relocation in relocations.iter().skip(self.dynamic(DT_RELACOUNT).unwrap_or(0)) {
            // SAFETY: So has it read the symbol that each relocation names.
            let symbol =
                unsafe { &*(symbols? as *const ElfSymbol).add(relocation.symbol as usize) };
            if !symbol.is_variable() {
                continue;
            }
            // SAFETY: And its name, which is a C string in the library.
            let name =
                unsafe { CStr::from_ptr((strings? + symbol.name as usize) as *const c_char) };
            if entry::is_exported(name) {
                let place = self.base.wrapping_add(relocation.place);
                found.push(Misbound {
                    name,
                    place,
                    own: (symbol.section != 0).then(|| self.base + symbol.value as usize),
                    is_copy: relocation.kind == R_COPY,
                    // The loader protects only the pages that end inside the segment.
                    is_protected: (protected.start..protected.end / page * page).contains(&place),
                });
            }
        }
        Some(())
    }
}

unsafe extern "C" fn visit(library: &Library, _: usize, search: *mut c_void) -> i32 {
    // SAFETY: It is the one that was given to `dl_iterate_phdr`, which nothing else uses meanwhile.
    let search = unsafe { &mut *search.cast::<Search>() };
    search.libraries_ever_loaded = library.libraries_ever_loaded;
    let is_nothing_new = library.libraries_ever_loaded == LIBRARIES_SEEN.load(Relaxed);
    if !is_nothing_new {
        library.search(&mut search.found);
    }
    is_nothing_new.into()
}

impl Misbound {
    /// # Safety
    ///
    /// The library must still be loaded.
    unsafe fn mend(&self, is_starting: bool) {
        let place = self.place as *mut usize;
        // SAFETY: That is a handle.
        let next = Some(unsafe { loader::symbol(RTLD_NEXT, self.name) });
        let next = next.filter(|&address| loader::is_variable(address));
        // SAFETY: The loader wrote a word at the place, and the variables hold a pointer each.
        unsafe {
            let value = match (self.is_copy, next) {
                (true, Some(variable)) if is_starting => *(variable as *const usize),
                (false, _) if loader::is_ours(*place) => match next.or(self.own) {
                    Some(variable) => variable,
                    None => return,
                },
                _ => return,
            };
            let page = getpagesize() as usize;
            let protect = |rights: i32| mprotect(self.place / page * page, page, rights) == 0;
            if !self.is_protected {
                *place = value;
            } else if protect(PROT_READ | PROT_WRITE) {
                *place = value;
                protect(PROT_READ);
            }
        }
    }
}

fn mend(is_starting: bool) {
    let mut search = Search::default();
    // SAFETY: `visit` has the signature that is asked for.
    unsafe { dl_iterate_phdr(visit, (&raw mut search).cast()) };
    LIBRARIES_SEEN.store(search.libraries_ever_loaded, Relaxed);
    for misbound in &search.found {
        // SAFETY: It was loaded a moment ago, and a library that holds GL's functions stays.
        unsafe { misbound.mend(is_starting) };
        dlerror();
    }
}

pub fn mend_new_libraries() {
    mend(false);
}

/// Whether the shim's constructor has run, after which the C library works.
pub fn has_started() -> bool {
    HAS_STARTED.load(Relaxed)
}

extern "C" fn start() {
    mend(true);
    HAS_STARTED.store(true, Relaxed);
}

#[used]
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn() = start;
