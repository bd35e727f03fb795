//! GL objects that are deleted when dropped.

use std::rc::Rc;

use glow::HasContext;

use super::Gl;
use crate::model::Stage;
use crate::{Error, Result};

pub struct Owned<T: Copy> {
    gl: Rc<Gl>,
    pub id: T,
    delete: unsafe fn(&glow::Context, T),
}

impl<T: Copy> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: `self.gl` keeps the context alive and current, and `id` is deleted only here.
        unsafe { (self.delete)(&self.gl, self.id) }
    }
}

impl<T: Copy> Owned<T> {
    pub fn new(
        gl: &Rc<Gl>,
        create: unsafe fn(&glow::Context) -> Result<T, String>,
        delete: unsafe fn(&glow::Context, T),
    ) -> Result<Self> {
        // SAFETY: `gl` is current, which is all that glow's `create_*` functions ask.
        let id = unsafe { create(gl) }.map_err(Error::Gl)?;
        Ok(Owned { gl: gl.clone(), id, delete })
    }
}

/// Left bound to `target`.
pub fn buffer(gl: &Rc<Gl>, target: u32, bytes: &[u8]) -> Result<Owned<glow::Buffer>> {
    let buffer = Owned::new(gl, HasContext::create_buffer, HasContext::delete_buffer)?;
    // SAFETY: `gl` is current, and glow passes the slice's own length.
    unsafe {
        gl.bind_buffer(target, Some(buffer.id));
        gl.buffer_data_u8_slice(
            target,
            if bytes.is_empty() { &[0; 16] } else { bytes },
            glow::STATIC_DRAW,
        );
    }
    Ok(buffer)
}

/// Left bound to `target` of the active unit.
pub fn texture(gl: &Rc<Gl>, target: u32) -> Result<Owned<glow::Texture>> {
    let texture = Owned::new(gl, HasContext::create_texture, HasContext::delete_texture)?;
    // SAFETY: `gl` is current, and has just made the texture.
    unsafe { gl.bind_texture(target, Some(texture.id)) };
    Ok(texture)
}

/// Left bound.
pub fn vertex_array(gl: &Rc<Gl>) -> Result<Owned<glow::VertexArray>> {
    let array = Owned::new(gl, HasContext::create_vertex_array, HasContext::delete_vertex_array)?;
    // SAFETY: `gl` is current, and has just made the array.
    unsafe { gl.bind_vertex_array(Some(array.id)) };
    Ok(array)
}

/// A shader as the driver gets it.
#[derive(Clone)]
pub struct Source {
    pub stage: Stage,
    /// What errors call it.
    pub name: String,
    pub text: String,
}

/// `prepare` runs just before linking.
pub fn program(
    gl: &Rc<Gl>,
    sources: &[Source],
    prepare: impl FnOnce(glow::Program),
) -> Result<Owned<glow::Program>> {
    let program = Owned::new(gl, HasContext::create_program, HasContext::delete_program)?;
    for Source { stage, name, text } in sources {
        // SAFETY: `gl` is current, the objects are its own, and glow passes the text's length.
        unsafe {
            let shader = gl.create_shader(stage.code()).map_err(Error::Gl)?;
            gl.shader_source(shader, text);
            gl.compile_shader(shader);
            gl.attach_shader(program.id, shader);
            // It lives on for as long as it is attached.
            gl.delete_shader(shader);
            if !gl.get_shader_compile_status(shader) {
                return Err(Error::Gl(format!(
                    "the driver rejects {name}: {}",
                    gl.get_shader_info_log(shader).trim()
                )));
            }
        }
    }
    prepare(program.id);
    // SAFETY: `gl` is current, and the program is its own.
    unsafe {
        gl.link_program(program.id);
        if gl.get_program_link_status(program.id) {
            Ok(program)
        } else {
            Err(Error::Gl(format!(
                "the driver cannot link the program: {}",
                gl.get_program_info_log(program.id).trim()
            )))
        }
    }
}
