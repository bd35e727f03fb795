//! A captured frame's images on the driver, at their own sizes and in their own formats.

use std::cell::RefCell;
use std::rc::Rc;

use glow::{HasContext, PixelUnpackData};

use super::canvas::{Surface, check_size};

use super::objects::{self, Owned};
use super::{Canvas, Gl, textures};
use crate::model::{Aspect, Attachments, Blit, Blob, Clear, Draw, Image, TexelFormat};
use crate::{Error, Result};

/// The id of an image that only passes pixels on.
const TEMPORARY: u32 = u32::MAX;

struct Resident {
    image: Image,
    texture: Owned<glow::Texture>,
}

pub struct Images {
    gl: Rc<Gl>,
    resident: RefCell<Vec<Resident>>,
    drawing: Owned<glow::Framebuffer>,
    reading: Owned<glow::Framebuffer>,
}

fn target_of(image: Image) -> u32 {
    if image.samples > 0 { glow::TEXTURE_2D_MULTISAMPLE } else { glow::TEXTURE_2D }
}

/// The format and the type of pixels that GL would take for an internal format.
fn fitting_pixels(format: u32) -> (u32, u32) {
    use glow::*;
    match format {
        DEPTH24_STENCIL8 | DEPTH32F_STENCIL8 => (DEPTH_STENCIL, UNSIGNED_INT_24_8),
        DEPTH_COMPONENT16..=DEPTH_COMPONENT32 | DEPTH_COMPONENT32F => (DEPTH_COMPONENT, FLOAT),
        STENCIL_INDEX8 => (STENCIL_INDEX, UNSIGNED_BYTE),
        R8I | R16I | R32I | RG8I | RG16I | RG32I | RGBA8I | RGBA16I | RGBA32I => {
            (RGBA_INTEGER, INT)
        }
        R8I..=RG32UI | RGBA8UI | RGBA16UI | RGBA32UI | RGB10_A2UI => (RGBA_INTEGER, UNSIGNED_INT),
        _ => (RGBA, FLOAT),
    }
}

fn mask_bit(aspect: Aspect) -> u32 {
    match aspect {
        Aspect::Color => glow::COLOR_BUFFER_BIT,
        Aspect::Depth => glow::DEPTH_BUFFER_BIT,
        Aspect::Stencil => glow::STENCIL_BUFFER_BIT,
    }
}

fn alone(image: Image, aspect: Aspect) -> Attachments {
    match aspect {
        Aspect::Color => Attachments { colors: vec![Some(image)], ..Attachments::default() },
        Aspect::Depth => Attachments { depth: Some(image), ..Attachments::default() },
        Aspect::Stencil => Attachments { stencil: Some(image), ..Attachments::default() },
    }
}

fn whole_blit(source: Image, [width, height]: [u32; 2]) -> Blit {
    let from = [0, 0, source.size[0] as i32, source.size[1] as i32];
    let to = [0, 0, width as i32, height as i32];
    Blit { source, from, to, is_linear: from != to, scissor: None, encodes_srgb: false }
}

impl Images {
    pub fn new(gl: &Rc<Gl>) -> Result<Self> {
        let framebuffer =
            || Owned::new(gl, HasContext::create_framebuffer, HasContext::delete_framebuffer);
        Ok(Images {
            gl: gl.clone(),
            resident: RefCell::default(),
            drawing: framebuffer()?,
            reading: framebuffer()?,
        })
    }

    /// Made when it is first needed. An id may come back with another size or format.
    fn texture(&self, image: Image) -> Result<glow::Texture> {
        let gl = &self.gl;
        let mut resident = self.resident.borrow_mut();
        let is_same =
            |own: &&Resident| Image { is_layered: image.is_layered, ..own.image } == image;
        if let Some(known) = resident.iter().find(is_same) {
            return Ok(known.texture.id);
        }
        check_size(gl, image.size)?;
        let target = target_of(image);
        let [width, height] = image.size.map(|side| side as i32);
        let internal = image.format as i32;
        let (format, ty) = fitting_pixels(image.format);
        let samples = image.samples.min(gl.limit(glow::MAX_SAMPLES) as u32) as i32;
        let texture = objects::texture(gl, target)?;
        // SAFETY: `gl` is current, and the storage is made without reading any memory.
        unsafe {
            if image.samples > 0 {
                gl.tex_image_2d_multisample(target, samples, internal, width, height, true);
            } else {
                gl.tex_image_2d(
                    target,
                    0,
                    internal,
                    width,
                    height,
                    0,
                    format,
                    ty,
                    PixelUnpackData::Slice(None),
                );
            }
            gl.bind_texture(target, None);
        }
        gl.check("making an image of the frame")?;
        let id = texture.id;
        resident.push(Resident { image, texture });
        Ok(id)
    }

    /// Binds one of the two framebuffers, with just these images.
    fn attach(&self, target: u32, images: &Attachments) -> Result<()> {
        let gl = &self.gl;
        let color_points =
            (0..gl.limit(glow::MAX_DRAW_BUFFERS) as u32).map(|at| glow::COLOR_ATTACHMENT0 + at);
        let colors: Vec<(u32, Option<Image>)> = color_points
            .zip(images.colors.iter().copied().chain(std::iter::repeat(None)))
            .collect();
        let buffers: Vec<u32> =
            colors.iter().map(|(point, image)| image.map_or(glow::NONE, |_| *point)).collect();
        let others =
            [(glow::DEPTH_ATTACHMENT, images.depth), (glow::STENCIL_ATTACHMENT, images.stencil)];
        let is_drawn = target == glow::DRAW_FRAMEBUFFER;
        // SAFETY: `gl` is current, the objects are its own, and glow passes the slice's length.
        unsafe {
            gl.bind_framebuffer(
                target,
                Some(if is_drawn { self.drawing.id } else { self.reading.id }),
            );
            for (point, image) in colors.into_iter().chain(others) {
                let texture = image.map(|image| self.texture(image)).transpose()?;
                gl.framebuffer_texture_2d(
                    target,
                    point,
                    image.map_or(glow::TEXTURE_2D, target_of),
                    texture,
                    0,
                );
            }
            if is_drawn {
                gl.draw_buffers(&buffers)
            } else {
                gl.read_buffer(buffers[0])
            }
            if gl.check_framebuffer_status(target) != glow::FRAMEBUFFER_COMPLETE {
                return Err(Error::Gl(
                    "the driver cannot draw into its combination of images".into(),
                ));
            }
        }
        Ok(())
    }

    /// The state that clears and blits obey.
    fn set_state(&self, scissor: Option<[i32; 4]>, encodes_srgb: bool) {
        let gl = &self.gl;
        gl.switch(glow::RASTERIZER_DISCARD, false);
        gl.switch(glow::FRAMEBUFFER_SRGB, encodes_srgb);
        gl.switch(glow::SCISSOR_TEST, scissor.is_some());
        if let Some([x, y, width, height]) = scissor {
            // SAFETY: `gl` is current, and the call takes no pointer.
            unsafe { gl.scissor(x, y, width, height) };
        }
    }

    pub fn clear(&self, image: Image, aspect: Aspect, clear: Clear) -> Result<()> {
        let gl = &self.gl;
        self.attach(glow::DRAW_FRAMEBUFFER, &alone(image, aspect))?;
        self.set_state(clear.scissor, clear.encodes_srgb);
        let [red, green, blue, alpha] = [0, 1, 2, 3].map(|channel| clear.mask >> channel & 1 != 0);
        let buffer = aspect.code();
        // SAFETY: `gl` is current, and at most four numbers of the value are read.
        unsafe {
            gl.color_mask(red, green, blue, alpha);
            gl.depth_mask(true);
            gl.stencil_mask(clear.mask);
            match (aspect, fitting_pixels(image.format)) {
                (Aspect::Stencil, _) | (_, (_, glow::INT)) => {
                    gl.clear_buffer_i32_slice(buffer, 0, &clear.value.map(u32::cast_signed))
                }
                (_, (glow::RGBA_INTEGER, _)) => gl.clear_buffer_u32_slice(buffer, 0, &clear.value),
                _ => gl.clear_buffer_f32_slice(buffer, 0, &clear.value.map(f32::from_bits)),
            }
        }
        gl.check("clearing")
    }

    /// Into the framebuffer that is bound for drawing.
    fn blit_into_bound(&self, aspect: Aspect, blit: Blit) -> Result<()> {
        self.attach(glow::READ_FRAMEBUFFER, &alone(blit.source, aspect))?;
        self.set_state(blit.scissor, blit.encodes_srgb);
        let [x0, y0, x1, y1] = blit.from;
        let [u0, v0, u1, v1] = blit.to;
        let filter = if blit.is_linear { glow::LINEAR } else { glow::NEAREST };
        let bit = mask_bit(aspect);
        // SAFETY: `self.gl` is current, and the call takes no pointer.
        unsafe { self.gl.blit_framebuffer(x0, y0, x1, y1, u0, v0, u1, v1, bit, filter) };
        self.gl.check("blitting")
    }

    /// The image itself, or a copy with one sample for each pixel.
    fn resolved(&self, image: Image, aspect: Aspect) -> Result<Image> {
        if image.samples == 0 {
            return Ok(image);
        }
        let plain = Image { id: TEMPORARY, samples: 0, ..image };
        self.blit(plain, aspect, whole_blit(image, image.size))?;
        Ok(plain)
    }

    pub fn blit(&self, image: Image, aspect: Aspect, mut blit: Blit) -> Result<()> {
        // A copy from a window with several samples may move the pixels, which a blit may not.
        if blit.from != blit.to {
            blit.source = self.resolved(blit.source, aspect)?;
        }
        self.attach(glow::DRAW_FRAMEBUFFER, &alone(image, aspect))?;
        self.blit_into_bound(aspect, blit)
    }

    /// `format` is `None` for a stencil.
    pub fn load(
        &self,
        image: Image,
        aspect: Aspect,
        format: Option<TexelFormat>,
        data: &Blob,
    ) -> Result<()> {
        let gl = &self.gl;
        // An upload would overwrite both depth and stencil, and cannot reach several samples.
        let plain = Image { id: TEMPORARY, samples: 0, ..image };
        let [width, height] = image.size.map(|side| side as i32);
        let mut packing =
            format.map_or((glow::STENCIL_INDEX, glow::UNSIGNED_BYTE), textures::packing);
        let mut bytes: &[u8] = data;
        let count = width as usize * height as usize;
        if bytes.len() != count * format.map_or(1, TexelFormat::bytes) {
            return Err(Error::Gl("an image's pixels do not fit its size".into()));
        }
        let packed: Vec<[u32; 2]>;
        if fitting_pixels(image.format).0 == glow::DEPTH_STENCIL {
            packed = match format {
                None => bytes.iter().map(|&stencil| [0, stencil.into()]).collect(),
                Some(_) => bytes.as_chunks().0[..count]
                    .iter()
                    .map(|&depth| [u32::from_le_bytes(depth), 0])
                    .collect(),
            };
            packing = (glow::DEPTH_STENCIL, glow::FLOAT_32_UNSIGNED_INT_24_8_REV);
            bytes = bytemuck::cast_slice(&packed);
        }
        let texture = self.texture(plain)?;
        // SAFETY: `gl` is current, and `bytes` has a pixel of this packing for each of the image's.
        unsafe {
            gl.bind_texture(glow::TEXTURE_2D, Some(texture));
            gl.tex_sub_image_2d(
                glow::TEXTURE_2D,
                0,
                0,
                0,
                width,
                height,
                packing.0,
                packing.1,
                PixelUnpackData::Slice(Some(bytes)),
            );
            gl.bind_texture(glow::TEXTURE_2D, None);
        }
        self.blit(image, aspect, whole_blit(plain, image.size))
    }

    /// Copies an image's colours to a canvas, as they are stored.
    pub fn show(&self, image: Image, canvas: &Canvas) -> Result<()> {
        let source = self.resolved(image, Aspect::Color)?;
        canvas.bind();
        self.blit_into_bound(Aspect::Color, whole_blit(source, canvas.size))
    }
}

impl Surface for Images {
    fn prepare(&self, draw: &Draw) -> Result<[f32; 2]> {
        let gl = &self.gl;
        let images = draw.state.attachments.as_deref();
        self.attach(
            glow::DRAW_FRAMEBUFFER,
            images.ok_or_else(|| Error::Gl("the draw names no images".into()))?,
        )?;
        let resident = self.resident.borrow();
        for texture in draw.textures.iter().filter(|texture| texture.dimension.is_multisample()) {
            let is_it = |own: &&Resident| {
                Some(own.image.id) == texture.sampling.image && own.image.samples > 0
            };
            let drawn = resident.iter().rfind(is_it).map(|own| own.texture.id);
            // SAFETY: `gl` is current, and the texture is one of its own.
            unsafe {
                gl.active_texture(glow::TEXTURE0.wrapping_add(texture.unit));
                gl.bind_texture(glow::TEXTURE_2D_MULTISAMPLE, drawn);
            }
        }
        Ok([1.0; 2])
    }
}
