//! GLX and EGL: which context and surface are current, and a context of the shim's own.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::gl::{self, Undo, egl, glx};
use crate::{egl_error, loader, memory};

/// More words than any real list of a context's attributes has.
const LONGEST_LIST: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub enum System {
    Glx,
    Egl,
}

impl System {
    /// Until the result is dropped, the shim's calls leave the program's error alone.
    fn keep_error(self) -> Option<impl Drop> {
        (self == System::Egl).then(egl_error::keep)
    }

    /// Finds every function that the shim calls. Doing so under the shim's lock would wait for the
    /// loader's, which a thread may hold while a library's constructor calls GL.
    fn look_up_functions(self) {
        static IS_DONE: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
        if IS_DONE[self as usize].load(Relaxed) {
            return;
        }
        let _error = self.keep_error();
        let own = if self == System::Egl { egl::SYMBOLS } else { glx::SYMBOLS };
        for symbol in [own, gl::SYMBOLS, gl::ask::SYMBOLS].concat() {
            symbol.settle();
        }
        IS_DONE[self as usize].store(true, Relaxed);
    }
}

#[derive(Clone, Copy)]
pub struct Current {
    pub system: System,
    pub context: usize,
}

thread_local! {
    /// Asking for it costs a system call.
    static CURRENT: Cell<Option<Current>> = const { Cell::new(None) };
}

pub fn forget_current() {
    CURRENT.set(None);
}

/// A window system that is not loaded is looked for only while the other has no context.
fn find_current() -> Option<Current> {
    static IS_LOADED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];
    let systems = [(System::Glx, c"glXGetCurrentContext"), (System::Egl, c"eglGetCurrentContext")];
    for is_search in [false, true] {
        for ((system, getter), is_loaded) in systems.into_iter().zip(&IS_LOADED) {
            if is_search && !is_loaded.load(Relaxed) {
                is_loaded.store(loader::exported(getter).is_some(), Relaxed);
            }
            let context = match system {
                _ if !is_loaded.load(Relaxed) => 0,
                System::Glx => glx::GetCurrentContext(),
                System::Egl => {
                    let _error = system.keep_error();
                    egl::GetCurrentContext()
                }
            };
            if context != 0 {
                system.look_up_functions();
                return Some(Current { system, context });
            }
        }
    }
    None
}

pub fn current() -> Option<Current> {
    if CURRENT.get().is_none() {
        CURRENT.set(find_current());
    }
    CURRENT.get()
}

/// The arguments with which the program made a context.
pub struct Recipe {
    display: usize,
    config: usize,
    attributes: Vec<u32>,
}

impl Recipe {
    /// `end` is the name that ends the list of attributes.
    pub fn read(display: usize, config: usize, list: usize, end: u32) -> Option<Self> {
        let mut attributes = Vec::new();
        while list != 0 && attributes.len() < LONGEST_LIST {
            let pair = list + attributes.len() * size_of::<u32>();
            if memory::value::<u32, 1>(pair)? == [end] {
                break;
            }
            attributes.extend(memory::value::<u32, 2>(pair)?);
        }
        attributes.push(end);
        Some(Recipe { display, config, attributes })
    }
}

/// A context that shares its objects with one of the program's. The shim may change anything in it.
pub struct Companion {
    system: System,
    display: usize,
    context: usize,
}

impl Companion {
    /// To be called while the display is open, and just before the program's own context goes.
    pub fn destroy(self) {
        let _error = self.system.keep_error();
        // SAFETY: The context was made on this display.
        unsafe {
            match self.system {
                System::Glx => glx::DestroyContext(self.display, self.context),
                System::Egl => _ = egl::DestroyContext(self.display, self.context),
            }
        }
    }
}

impl Current {
    pub fn draw_surface(self) -> usize {
        let _error = self.system.keep_error();
        match self.system {
            System::Glx => glx::GetCurrentDrawable(),
            System::Egl => egl::GetCurrentSurface(egl::DRAW),
        }
    }

    pub fn read_surface(self) -> usize {
        let _error = self.system.keep_error();
        match self.system {
            System::Glx => glx::GetCurrentReadDrawable(),
            System::Egl => egl::GetCurrentSurface(egl::READ),
        }
    }

    /// Of the surface that is drawn to, which must exist.
    pub fn surface_size(self) -> [u32; 2] {
        let _error = self.system.keep_error();
        let surface = self.draw_surface();
        let side = |of_glx: u32, of_egl: u32| {
            let mut value = 0;
            // SAFETY: The display and the surface are current, and one number is written.
            unsafe {
                match self.system {
                    System::Glx => {
                        glx::QueryDrawable(
                            glx::GetCurrentDisplay(),
                            surface,
                            of_glx,
                            &raw mut value,
                        );
                    }
                    System::Egl => {
                        egl::QuerySurface(
                            egl::GetCurrentDisplay(),
                            surface,
                            of_egl,
                            &raw mut value,
                        );
                    }
                }
            }
            value
        };
        [side(glx::WIDTH, egl::WIDTH), side(glx::HEIGHT, egl::HEIGHT)]
    }

    /// The same arguments make a context that can share with this one, and fits its surfaces.
    pub fn create_companion(self, recipe: &Recipe) -> Option<Companion> {
        let _error = self.system.keep_error();
        let Recipe { display, config, .. } = *recipe;
        let list = recipe.attributes.as_ptr();
        // SAFETY: The window system has taken these arguments before, and the context is current.
        let context = unsafe {
            match self.system {
                System::Glx => glx::CreateContextAttribsARB(display, config, self.context, 1, list),
                System::Egl => egl::CreateContext(display, config, self.context, list),
            }
        };
        (context != 0).then_some(Companion { system: self.system, display, context })
    }

    /// Makes the companion current, until the result is dropped.
    pub fn switch_to(self, companion: &Companion) -> Option<Undo<impl FnMut() + use<>>> {
        let display = companion.display;
        let draw = self.draw_surface();
        let read = self.read_surface();
        let make_current = move |context: usize| {
            let _error = self.system.keep_error();
            // SAFETY: The surfaces are current on this display, and both contexts fit them.
            unsafe {
                match self.system {
                    System::Glx => glx::MakeContextCurrent(display, draw, read, context) != 0,
                    System::Egl => egl::MakeCurrent(display, draw, read, context) != 0,
                }
            }
        };
        make_current(companion.context).then(|| Undo(move || _ = make_current(self.context)))
    }
}
