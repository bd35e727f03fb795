//! An OpenGL program for the capture tests. It knows nothing of vertrace, and reaches GL as most
//! programs do: by `dlopen`, `dlsym` and `eglGetProcAddress`.
//!
//! `gl_program MODE [FRAMES]` prints a hash of each frame's pixels, and the errors that GL raised.
#![allow(unsafe_code)]
// Every unsafe block is a GL call on the current context, and some are wrong on purpose.
#![allow(clippy::undocumented_unsafe_blocks)]

#[cfg(target_os = "linux")]
#[path = "gl_program/scenes.rs"]
mod scenes;

#[cfg(target_os = "linux")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    use std::num::NonZeroU32;

    use glow::HasContext;
    use glutin::api::egl::{device::Device, display::Display};
    use glutin::config::{Api, ConfigSurfaceTypes, ConfigTemplateBuilder};
    use glutin::context::{ContextApi, ContextAttributesBuilder, GlProfile, Version};
    use glutin::prelude::*;
    use glutin::surface::{PbufferSurface, SurfaceAttributesBuilder};

    let arguments: Vec<String> = std::env::args().collect();
    let (mode, frames) = (
        arguments.get(1).ok_or("give a mode")?.as_str(),
        arguments.get(2).map_or(Ok(3), |frames| frames.parse())?,
    );
    let display = unsafe {
        Display::with_device(&Device::query_devices()?.last().ok_or("no EGL device")?, None)
    }?;
    let template = ConfigTemplateBuilder::new()
        .with_api(Api::OPENGL | Api::GLES2)
        .with_surface_type(ConfigSurfaceTypes::PBUFFER);
    let config = unsafe { display.find_configs(template.build()) }?
        .find(|config| {
            config.color_buffer_type().is_some_and(|kind| format!("{kind:?}").contains("r_size: 8"))
        })
        .ok_or("no configuration")?;
    let api = if mode == "es" {
        ContextApi::Gles(Some(Version::new(2, 0)))
    } else {
        ContextApi::OpenGl(Some(Version::new(4, 3)))
    };
    let attributes = || {
        ContextAttributesBuilder::new().with_context_api(api).with_profile(GlProfile::Compatibility)
    };
    let side = NonZeroU32::new(scenes::SIDE as u32).ok_or("no size")?;
    let surface = unsafe {
        display.create_pbuffer_surface(
            &config,
            &SurfaceAttributesBuilder::<PbufferSurface>::new().build(side, side),
        )
    }?;
    let context = unsafe { display.create_context(&config, &attributes().build(None)) }?
        .make_current(&surface)?;
    let load = || unsafe {
        glow::Context::from_loader_function_cstr(|name| display.get_proc_address(name))
    };
    let gl = scenes::Gl { functions: load(), address: &|name| display.get_proc_address(name) };

    // The program of the last mode is linked on another thread, in a context that shares with this
    // one.
    let shared = unsafe {
        display.create_context(&config, &attributes().with_sharing(&context).build(None))
    }?;
    let link_elsewhere =
        || shared.make_current_surfaceless().map(|_current| scenes::plain_program(&load()));
    let linked = std::thread::scope(|scope| scope.spawn(link_elsewhere).join())
        .map_err(|_| "the thread failed")??;
    let mut draw = match mode {
        "fault" | "crash" => scenes::instanced_with_a_fault(&gl),
        "calls" => scenes::every_call(&gl, linked),
        "state" => scenes::changing_state(&gl),
        "streams" => scenes::streaming_with_shared_blocks(&gl),
        "extensions" => scenes::using_extensions(&gl),
        "es" => scenes::embedded(&gl),
        _ => return Err("no such mode".into()),
    };
    for frame in 0..frames {
        let mut pixels = vec![0; scenes::SIDE * scenes::SIDE * 4];
        unsafe {
            gl.clear_color(0.0, 0.0, 0.2, 1.0);
            gl.clear(glow::COLOR_BUFFER_BIT);
            draw(frame);
            let errors = [gl.get_error(), gl.get_error()];
            gl.read_pixels(
                0,
                0,
                scenes::SIDE as i32,
                scenes::SIDE as i32,
                glow::RGBA,
                glow::UNSIGNED_BYTE,
                glow::PixelPackData::Slice(Some(&mut pixels)),
            );
            pixels.retain({
                let mut channel = 0;
                move |_| (channel += 1, channel % 4 != 0).1
            });
            println!(
                "frame {frame}: errors {errors:?}, pixels {:016x}",
                BuildHasherDefault::<DefaultHasher>::default().hash_one(&pixels)
            );
        }
        if mode == "crash" && frame == 1 {
            std::process::abort();
        }
        surface.swap_buffers(&context)?;
    }
    std::process::exit(7)
}

#[cfg(not(target_os = "linux"))]
fn main() {}
