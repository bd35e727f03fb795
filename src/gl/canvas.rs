//! An off-screen target, and the pixels read from it.

use std::path::Path;
use std::rc::Rc;

use glow::HasContext;

use super::Gl;
use super::objects::Owned;
use crate::model::Draw;
use crate::{Error, Result};

const LONGEST_SIDE: usize = 16384;
const MOST_PIXELS: u64 = 1 << 26;

/// RGBA, with the top row first.
#[derive(Clone, Debug, PartialEq)]
pub struct Pixels {
    pub size: [u32; 2],
    pub rgba: Vec<u8>,
}

impl Pixels {
    /// From rows as GL gives them.
    pub fn from_bottom_up(size: [u32; 2], rows: &[u8]) -> Self {
        Pixels { size, rgba: rows.chunks(size[0] as usize * 4).rev().collect::<Vec<_>>().concat() }
    }

    /// From the top left.
    pub fn at(&self, x: u32, y: u32) -> [u8; 4] {
        self.rgba.as_chunks().0[y as usize * self.size[0] as usize + x as usize]
    }

    /// As a window shows it, whatever alpha the draws left.
    pub fn opaque(mut self) -> Self {
        for pixel in self.rgba.as_chunks_mut::<4>().0.iter_mut() {
            pixel[3] = 255;
        }
        self
    }

    pub fn save_png(&self, path: &Path) -> Result<()> {
        let saved = image::save_buffer_with_format(
            path,
            &self.rgba,
            self.size[0],
            self.size[1],
            image::ColorType::Rgba8,
            image::ImageFormat::Png,
        );
        saved.map_err(|why| Error::at(path)(std::io::Error::other(why)))
    }
}

pub struct Canvas {
    gl: Rc<Gl>,
    framebuffer: Owned<glow::Framebuffer>,
    _attachments: Vec<Owned<glow::Renderbuffer>>,
    pub size: [u32; 2],
}

/// What a draw is painted on.
pub trait Surface {
    /// Binds it, and returns its size over that of the draw's own target.
    fn prepare(&self, draw: &Draw) -> Result<[f32; 2]>;
}

impl Surface for Canvas {
    fn prepare(&self, draw: &Draw) -> Result<[f32; 2]> {
        self.bind();
        Ok([0, 1].map(|axis| self.size[axis] as f32 / draw.state.target_size[axis].max(1) as f32))
    }
}

/// Fails for a size that the driver or this process could not hold.
pub(super) fn check_size(gl: &Gl, size: [u32; 2]) -> Result<()> {
    let limit = gl.limit(glow::MAX_RENDERBUFFER_SIZE).min(LONGEST_SIDE);
    if size.iter().any(|&side| side == 0 || side as usize > limit)
        || u64::from(size[0]) * u64::from(size[1]) > MOST_PIXELS
    {
        return Err(Error::Gl(format!(
            "cannot draw a picture of {}×{}: each side may be 1 to {limit}, \
                 and the whole 64 megapixels",
            size[0], size[1]
        )));
    }

    Ok(())
}

impl Canvas {
    /// Left bound, and cleared to transparent black.
    pub fn new(gl: &Rc<Gl>, size: [u32; 2]) -> Result<Self> {
        check_size(gl, size)?;
        let framebuffer =
            Owned::new(gl, HasContext::create_framebuffer, HasContext::delete_framebuffer)?;
        let mut attachments = Vec::new();
        // SAFETY: `gl` is current, the objects are its own, and no call takes a pointer.
        unsafe {
            gl.bind_framebuffer(glow::FRAMEBUFFER, Some(framebuffer.id));
            for (format, point) in [
                (glow::RGBA8, glow::COLOR_ATTACHMENT0),
                (glow::DEPTH_COMPONENT24, glow::DEPTH_ATTACHMENT),
            ] {
                let storage = Owned::new(
                    gl,
                    HasContext::create_renderbuffer,
                    HasContext::delete_renderbuffer,
                )?;
                gl.bind_renderbuffer(glow::RENDERBUFFER, Some(storage.id));
                gl.renderbuffer_storage(glow::RENDERBUFFER, format, size[0] as i32, size[1] as i32);
                gl.framebuffer_renderbuffer(
                    glow::FRAMEBUFFER,
                    point,
                    glow::RENDERBUFFER,
                    Some(storage.id),
                );
                attachments.push(storage);
            }
        }
        let canvas = Canvas { gl: gl.clone(), framebuffer, _attachments: attachments, size };
        canvas.clear(Some([0.0; 4]), Some(1.0));
        gl.check("making a framebuffer")?;
        Ok(canvas)
    }

    pub(super) fn bind(&self) {
        // SAFETY: `self.gl` is current, and the framebuffer is one of its own.
        unsafe { self.gl.bind_framebuffer(glow::FRAMEBUFFER, Some(self.framebuffer.id)) }
    }

    pub fn clear(&self, color: Option<[f32; 4]>, depth: Option<f32>) {
        let gl = &self.gl;
        self.bind();
        // SAFETY: `gl` is current. A colour is read as four floats, and a depth as one.
        unsafe {
            // A clear obeys this state, which the last draw may have left in any way.
            gl.disable(glow::SCISSOR_TEST);
            gl.disable(glow::RASTERIZER_DISCARD);
            gl.disable(glow::FRAMEBUFFER_SRGB);
            gl.color_mask(true, true, true, true);
            gl.depth_mask(true);
            if let Some(color) = color {
                gl.clear_buffer_f32_slice(glow::COLOR, 0, &color);
            }
            if let Some(depth) = depth {
                gl.clear_buffer_f32_slice(glow::DEPTH, 0, &[depth]);
            }
        }
    }

    pub fn read(&self) -> Pixels {
        let [width, height] = self.size;
        let mut rows = vec![0; width as usize * height as usize * 4];
        self.bind();
        // SAFETY: `self.gl` is current. Rows are packed with no padding, so GL writes four bytes
        // for each pixel, which is the length of `rows`.
        unsafe {
            self.gl.read_pixels(
                0,
                0,
                width as i32,
                height as i32,
                glow::RGBA,
                glow::UNSIGNED_BYTE,
                glow::PixelPackData::Slice(Some(&mut rows)),
            );
        }
        Pixels::from_bottom_up(self.size, &rows)
    }
}
