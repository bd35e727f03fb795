//! Gets a context from EGL, with no window.

use std::ffi::{CStr, c_void};

/// Finds GL's functions, and keeps their context alive.
pub type Loader = Box<dyn Fn(&CStr) -> *const c_void>;

/// The context is left current. Also says whether it has the compatibility profile.
#[cfg(target_vendor = "apple")]
pub fn connect() -> Result<(Loader, bool), String> {
    Err("this system has no EGL".into())
}

#[cfg(not(target_vendor = "apple"))]
pub use with_glutin::connect;

#[cfg(not(target_vendor = "apple"))]
mod with_glutin {
    use glutin::api::egl::{device::Device, display::Display};
    use glutin::config::{Api, ConfigSurfaceTypes, ConfigTemplateBuilder};
    use glutin::context::{ContextApi, ContextAttributesBuilder, GlProfile, Version};
    use glutin::display::GlDisplay;
    use raw_window_handle::{AndroidDisplayHandle, XlibDisplayHandle};

    use super::Loader;

    /// The best comes first, since a driver may give exactly the version that is asked for.
    const VERSIONS: [(u8, u8); 8] =
        [(4, 6), (4, 5), (4, 4), (4, 3), (4, 2), (4, 1), (4, 0), (3, 3)];

    fn open(
        display: &Display,
        profile: GlProfile,
        (major, minor): (u8, u8),
    ) -> Result<Loader, Box<dyn std::error::Error>> {
        let template = ConfigTemplateBuilder::new()
            .with_api(Api::OPENGL)
            .with_surface_type(ConfigSurfaceTypes::empty());
        // SAFETY: The template names no native window.
        let config = unsafe { display.find_configs(template.build()) }?
            .next()
            .ok_or("no OpenGL configuration")?;
        let attributes = ContextAttributesBuilder::new()
            .with_profile(profile)
            .with_context_api(ContextApi::OpenGl(Some(Version::new(major, minor))));
        // SAFETY: `config` is of this display, and the attributes name no native window.
        let context = unsafe { display.create_context(&config, &attributes.build(None)) }?
            .make_current_surfaceless()?;
        let display = display.clone();
        Ok(Box::new(move |name| {
            // Naming the context moves it into the loader, which so keeps it alive.
            let _alive = &context;
            display.get_proc_address(name)
        }))
    }

    /// Those of EGL's devices, and then its default ones, for where it cannot list any.
    fn displays() -> impl Iterator<Item = glutin::error::Result<Display>> {
        let mut devices: Vec<Device> = Device::query_devices().into_iter().flatten().collect();
        let wants_software = std::env::var("LIBGL_ALWAYS_SOFTWARE")
            .is_ok_and(|value| value == "1" || value == "true");
        // Devices of the wanted kind come first, and the others remain as a fallback.
        devices.sort_by_key(|device| {
            device.extensions().contains("EGL_MESA_device_software") != wants_software
        });
        // SAFETY: No native display is passed, so there is no handle that could dangle.
        let of_devices =
            devices.into_iter().map(|device| unsafe { Display::with_device(&device, None) });
        // To glutin, the second of these is EGL's own default, on whatever platform.
        let defaults = [XlibDisplayHandle::new(None, 0).into(), AndroidDisplayHandle::new().into()];
        // SAFETY: Neither handle points to anything.
        of_devices.chain(defaults.into_iter().map(|handle| unsafe { Display::new(handle) }))
    }

    /// The context is left current. Also says whether it has the compatibility profile.
    pub fn connect() -> Result<(Loader, bool), String> {
        let mut first_failure = None;
        for display in displays() {
            let display = match display {
                Ok(display) => display,
                Err(why) => {
                    first_failure.get_or_insert(why.to_string());
                    continue;
                }
            };
            // Only the compatibility profile has the fixed-function state that old shaders read.
            for profile in [GlProfile::Compatibility, GlProfile::Core] {
                for version in VERSIONS {
                    match open(&display, profile, version) {
                        Ok(loader) => return Ok((loader, profile == GlProfile::Compatibility)),
                        Err(why) => _ = first_failure.get_or_insert(why.to_string()),
                    }
                }
            }
        }
        Err(first_failure.unwrap_or_default())
    }
}
