//! A headless context, through EGL. The libraries are loaded only when one is asked for.

use std::ffi::{CString, c_void};
use std::ops::Deref;
use std::rc::Rc;

use glow::HasContext;

use super::egl::{Loader, connect};
use crate::{Error, Result};

/// Calls a GL function that glow lacks: `call!(gl, glPointSize(size => f32))`.
///
/// It must stand in an `unsafe` block, whose author vouches that the types are the registry's.
macro_rules! call {
    ($gl:expr, $name:ident($($argument:expr => $ty:ty),*) $(-> $result:ty)?) => {
        $gl.address(stringify!($name)).map(|address| {
            let function: unsafe extern "system" fn($($ty),*) $(-> $result)? =
                std::mem::transmute(address);
            function($($argument),*)
        })
    };
}
pub(super) use call;

/// A lost context may report errors without end, so only this many are read at a time.
const MOST_ERRORS: usize = 16;

/// Current on the thread that made it, which must make no other while this one is in use.
pub struct Gl {
    functions: glow::Context,
    /// Also keeps the context alive.
    loader: Loader,
    /// Whether the fixed-function state is there.
    pub(super) has_legacy: bool,
    /// 450 for GLSL 4.50.
    pub(super) glsl_version: u16,
}

impl Deref for Gl {
    type Target = glow::Context;

    fn deref(&self) -> &glow::Context {
        &self.functions
    }
}

impl Gl {
    pub fn headless() -> Result<Rc<Self>> {
        let advice = "on Debian or Ubuntu, install libegl1, libgl1 and libgl1-mesa-dri";
        let (loader, has_legacy) = connect().map_err(|why| {
            Error::Gl(format!("cannot start OpenGL 3.3 through EGL ({why}); {advice}"))
        })?;
        // SAFETY: `connect` has made the context current, and `loader` gives its functions.
        let functions = unsafe { glow::Context::from_loader_function_cstr(&loader) };
        // SAFETY: The context is current, and every version of it has this string.
        let language = unsafe { functions.get_parameter_string(glow::SHADING_LANGUAGE_VERSION) };
        let glsl_version = language
            .split(' ')
            .next()
            .and_then(|number| number.replace('.', "").parse().ok())
            .unwrap_or(330);
        // Pixel rows have no padding, in either direction.
        // SAFETY: The context is current, and no call takes a pointer.
        unsafe {
            functions.pixel_store_i32(glow::UNPACK_ALIGNMENT, 1);
            functions.pixel_store_i32(glow::PACK_ALIGNMENT, 1);
        }
        Ok(Rc::new(Gl { functions, loader, has_legacy, glsl_version }))
    }

    /// Renderer and version.
    pub fn driver(&self) -> String {
        // SAFETY: The context is current, and every version of it has these strings.
        unsafe {
            format!(
                "{}, OpenGL {}",
                self.get_parameter_string(glow::RENDERER),
                self.get_parameter_string(glow::VERSION)
            )
        }
    }

    pub(super) fn address(&self, name: &str) -> Result<*const c_void> {
        let found = CString::new(name)
            .ok()
            .map(|name| (self.loader)(&name))
            .filter(|address| !address.is_null());
        found.ok_or_else(|| Error::Gl(format!("the driver has no {name}")))
    }

    pub(super) fn limit(&self, name: u32) -> usize {
        // SAFETY: The context is current, and callers name only limits that are one integer.
        unsafe { self.get_parameter_i32(name) }.max(0) as usize
    }

    /// Whether a feature is there, by the version that has it or by its extension. Some drivers
    /// give exactly the version that was asked for.
    pub(super) fn has(&self, (major, minor): (u32, u32), extension: &str) -> bool {
        (self.version().major, self.version().minor) >= (major, minor)
            || self.supported_extensions().contains(extension)
    }

    pub fn renderer(&self) -> String {
        // SAFETY: The context is current, and every version of it has this string.
        unsafe { self.get_parameter_string(glow::RENDERER) }
    }

    pub(super) fn switch(&self, capability: u32, on: bool) {
        // SAFETY: The context is current, and neither call takes a pointer.
        unsafe { if on { self.enable(capability) } else { self.disable(capability) } }
    }

    /// Fails if GL has raised an error since the last check.
    pub(super) fn check(&self, doing: &str) -> Result<()> {
        // SAFETY: The context is current, and the call takes no argument.
        let next_error = || unsafe { self.get_error() };
        // GL may hold several errors. All are taken, so that none is blamed on the next check.
        let errors: Vec<u32> = std::iter::repeat_with(next_error)
            .take(MOST_ERRORS)
            .take_while(|&error| error != glow::NO_ERROR)
            .collect();
        let name = match errors.first().copied() {
            None => return Ok(()),
            Some(glow::INVALID_ENUM) => "GL_INVALID_ENUM".to_owned(),
            Some(glow::INVALID_VALUE) => "GL_INVALID_VALUE".to_owned(),
            Some(glow::INVALID_OPERATION) => "GL_INVALID_OPERATION".to_owned(),
            Some(glow::OUT_OF_MEMORY) => "GL_OUT_OF_MEMORY".to_owned(),
            Some(other) => format!("error {other:#x}"),
        };
        Err(Error::Gl(format!("the driver raised {name} while {doing}")))
    }
}
