//! The images that a framebuffer draws into, with their true sizes and formats.

use std::sync::Arc;

use super::format;
use crate::access::Access;
use crate::features::Features;
use crate::gl::{self, Undo, ask};
use crate::objects::{Attachment, Attachments, ImageKey};
use crate::wire::{Aspect, Format, Image, Message};

/// More draw buffers than this are not recorded.
const MOST_DRAW_BUFFERS: u32 = 8;

/// Binds a framebuffer for drawing, until the result is dropped. Framebuffers are not shared, so
/// the one that was bound is sure to be there still.
pub fn draw_framebuffer(features: &Features, name: u32) -> Undo<impl FnMut() + use<>> {
    let target = draw_target(features);
    let before = Some(bound(features)).filter(|&before| before != name);
    if before.is_some() {
        gl::BindFramebuffer(target, name);
    }
    Undo(move || {
        if let Some(before) = before {
            gl::BindFramebuffer(target, before);
        }
    })
}

fn draw_target(features: &Features) -> u32 {
    if features.full_framebuffers { gl::DRAW_FRAMEBUFFER } else { gl::FRAMEBUFFER }
}

fn bound(features: &Features) -> u32 {
    if features.framebuffers { gl::integer(gl::DRAW_FRAMEBUFFER_BINDING) } else { 0 }
}

fn of_attachment(features: &Features, point: u32, name: u32) -> u32 {
    ask::FramebufferAttachmentParameteriv(draw_target(features), point, name)[0]
}

/// Of what is attached at a point of the bound framebuffer.
fn format_at(features: &Features, point: u32, aspect: Aspect) -> Format {
    let mut format = Format { component_type: gl::UNSIGNED_NORMALIZED, ..Format::default() };
    let ask = |name: u32| of_attachment(features, point, name);
    // Older contexts tell only of the framebuffer as a whole.
    let bits = |own: u32, whole: u32| {
        if features.full_framebuffers { ask(own) } else { gl::integer(whole) }
    };
    if aspect == Aspect::Color {
        format.color_bits = [
            bits(gl::FRAMEBUFFER_ATTACHMENT_RED_SIZE, gl::RED_BITS),
            bits(gl::FRAMEBUFFER_ATTACHMENT_GREEN_SIZE, gl::GREEN_BITS),
            bits(gl::FRAMEBUFFER_ATTACHMENT_BLUE_SIZE, gl::BLUE_BITS),
            bits(gl::FRAMEBUFFER_ATTACHMENT_ALPHA_SIZE, gl::ALPHA_BITS),
        ];
        format.is_srgb = features.full_framebuffers
            && ask(gl::FRAMEBUFFER_ATTACHMENT_COLOR_ENCODING) == gl::SRGB;
    } else {
        format.depth_bits = bits(gl::FRAMEBUFFER_ATTACHMENT_DEPTH_SIZE, gl::DEPTH_BITS);
        format.stencil_bits = bits(gl::FRAMEBUFFER_ATTACHMENT_STENCIL_SIZE, gl::STENCIL_BITS);
    }
    if features.full_framebuffers && aspect != Aspect::Stencil {
        format.component_type = ask(gl::FRAMEBUFFER_ATTACHMENT_COMPONENT_TYPE);
    }
    format
}

fn renderbuffer_size(features: &Features, name: u32) -> Option<[u32; 2]> {
    let sides = [gl::RENDERBUFFER_WIDTH, gl::RENDERBUFFER_HEIGHT];
    if gl::IsRenderbuffer(name) == 0 {
        return None;
    }
    if features.direct_access {
        return Some(sides.map(|side| ask::NamedRenderbufferParameteriv(name, side)[0]));
    }
    let before = gl::integer(gl::RENDERBUFFER_BINDING);
    if before != 0 && gl::IsRenderbuffer(before) == 0 {
        return None;
    }
    gl::BindRenderbuffer(gl::RENDERBUFFER, name);
    let _undo = Undo(|| gl::BindRenderbuffer(gl::RENDERBUFFER, before));
    Some(sides.map(|side| ask::RenderbufferParameteriv(gl::RENDERBUFFER, side)[0]))
}

impl Access<'_> {
    /// The name for `glReadBuffer` of the window's buffer that a swap shows.
    fn back_buffer(&self) -> u32 {
        if self.features.is_es || gl::integer(gl::DOUBLEBUFFER) != 0 { gl::BACK } else { gl::FRONT }
    }

    /// `buffer` is a draw buffer, `GL_DEPTH` or `GL_STENCIL`. Framebuffer 0 must be bound.
    fn of_window(&mut self, buffer: u32, aspect: Aspect) -> Option<Attachment> {
        let features = self.features;
        let surface = Some(self.current.draw_surface()).filter(|&surface| surface != 0)?;
        let buffer = match buffer {
            gl::DEPTH | gl::STENCIL => buffer,
            gl::FRONT | gl::FRONT_LEFT => gl::FRONT,
            _ => self.back_buffer(),
        };
        let point = match buffer {
            gl::BACK if !features.is_es => gl::BACK_LEFT,
            gl::FRONT => gl::FRONT_LEFT,
            _ => buffer,
        };
        if features.full_framebuffers
            && of_attachment(features, point, gl::FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE) == gl::NONE
        {
            return None;
        }
        let format = format_at(features, point, aspect);
        let is_missing = match aspect {
            Aspect::Color => false,
            Aspect::Depth => format.depth_bits == 0,
            Aspect::Stencil => format.stencil_bits == 0,
        };
        if is_missing {
            return None;
        }
        let size = match self.context.surface {
            Some((measured, size)) if measured == surface => size,
            _ => self.context.surface.insert((surface, self.current.surface_size())).1,
        };
        // Depth and stencil are one image.
        let key = ImageKey::Window {
            surface,
            buffer: if buffer == gl::STENCIL { gl::DEPTH } else { buffer },
        };
        let image = self.image(key, Some(size), &format, false);
        Some(Attachment { key, image, format, framebuffer: 0, buffer })
    }

    pub fn image(
        &mut self,
        key: ImageKey,
        size: Option<[u32; 2]>,
        format: &Format,
        is_layered: bool,
    ) -> Option<Image> {
        Some(Image {
            id: self.group.images.id(key),
            size: size.filter(|size| !size.contains(&0))?,
            samples: gl::integer(gl::SAMPLES),
            format: format::sized(format),
            is_layered,
        })
    }

    fn texture_size(&self, name: u32, level: u32, face: Option<u32>) -> Option<[u32; 2]> {
        if !self.features.direct_access {
            let [width, height, _] = self.group.textures.shape(name, face, level)?.size;
            return Some([width, height]);
        }
        let side = |side: u32| ask::TextureLevelParameteriv(name, level, side)[0];
        (gl::IsTexture(name) != 0).then(|| [gl::TEXTURE_WIDTH, gl::TEXTURE_HEIGHT].map(side))
    }

    fn of_object(&mut self, framebuffer: u32, point: u32, aspect: Aspect) -> Option<Attachment> {
        let features = self.features;
        let ask = |name: u32| of_attachment(features, point, name);
        let kind =
            Some(ask(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_TYPE)).filter(|&own| own != gl::NONE)?;
        let name = ask(gl::FRAMEBUFFER_ATTACHMENT_OBJECT_NAME);
        let format = format_at(features, point, aspect);
        let mut is_layered = false;
        let (key, size) = if kind == gl::TEXTURE {
            let level = ask(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LEVEL);
            let face = ask(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_CUBE_MAP_FACE);
            let face = Some(face).filter(|&face| face != 0);
            let layer = match face {
                Some(face) => face - gl::TEXTURE_CUBE_MAP_POSITIVE_X,
                None if features.full_framebuffers => ask(gl::FRAMEBUFFER_ATTACHMENT_TEXTURE_LAYER),
                None => 0,
            };
            is_layered = features.geometry_stage && ask(gl::FRAMEBUFFER_ATTACHMENT_LAYERED) != 0;
            (ImageKey::Texture { name, level, layer }, self.texture_size(name, level, face))
        } else {
            (ImageKey::Renderbuffer(name), renderbuffer_size(features, name))
        };
        let image = self.image(key, size, &format, is_layered);
        Some(Attachment { key, image, format, framebuffer, buffer: point })
    }

    /// Of the framebuffer that is bound for drawing. `buffer` matters only for a colour.
    pub fn attachment(&mut self, aspect: Aspect, buffer: u32) -> Option<Attachment> {
        match (bound(self.features), aspect) {
            (_, Aspect::Color) if buffer == gl::NONE => None,
            (0, Aspect::Color) => self.of_window(buffer, aspect),
            (0, Aspect::Depth) => self.of_window(gl::DEPTH, aspect),
            (0, Aspect::Stencil) => self.of_window(gl::STENCIL, aspect),
            (name, Aspect::Color) => self.of_object(name, buffer, aspect),
            (name, Aspect::Depth) => self.of_object(name, gl::DEPTH_ATTACHMENT, aspect),
            (name, Aspect::Stencil) => self.of_object(name, gl::STENCIL_ATTACHMENT, aspect),
        }
    }

    pub fn is_complete(&self) -> bool {
        !self.features.framebuffers
            || gl::CheckFramebufferStatus(draw_target(self.features)) == gl::FRAMEBUFFER_COMPLETE
    }

    /// Of the framebuffer that is bound for drawing, asked anew.
    pub fn attachments(&mut self) -> Attachments {
        let framebuffer = bound(self.features);
        if !self.is_complete() {
            return Attachments { framebuffer, ..Attachments::default() };
        }
        let mut buffers = vec![if framebuffer == 0 { gl::BACK } else { gl::COLOR_ATTACHMENT0 }];
        if self.features.draw_buffers {
            let count = gl::integer(gl::MAX_DRAW_BUFFERS).min(MOST_DRAW_BUFFERS);
            buffers = (0..count).map(|index| gl::integer(gl::DRAW_BUFFER0 + index)).collect();
        }
        let mut colors: Vec<Option<Attachment>> =
            buffers.into_iter().map(|buffer| self.attachment(Aspect::Color, buffer)).collect();
        while colors.pop_if(|last| last.is_none()).is_some() {}
        let mut depth = self.attachment(Aspect::Depth, gl::NONE);
        let mut stencil = self.attachment(Aspect::Stencil, gl::NONE);
        if let (Some(depth), Some(stencil)) = (&mut depth, &mut stencil)
            && depth.key == stencil.key
        {
            // Each point may have told only of its own half.
            depth.format.stencil_bits = stencil.format.stencil_bits;
            let format = format::sized(&depth.format);
            depth.image = depth.image.map(|image| Image { format, ..image });
            stencil.image = depth.image;
        }
        Attachments { framebuffer, colors, depth, stencil }
    }

    /// As [`Self::attachments`], but kept and sent for as long as they hold.
    pub fn target(&mut self) -> Arc<Attachments> {
        if let Some(known) = &self.context.target {
            return known.clone();
        }
        let target = Arc::new(self.attachments());
        self.put(&Message::Target(target.to_wire()));
        self.context.target.insert(target).clone()
    }

    pub fn shown_buffer(&mut self) -> Option<Attachment> {
        let _window = draw_framebuffer(self.features, 0);
        self.of_window(gl::BACK, Aspect::Color)
    }

    /// Takes note of a write to an image. `unrecorded` is the call, if the trace lacks what it did.
    pub fn wrote(&mut self, key: ImageKey, aspect: Aspect, unrecorded: Option<&'static str>) {
        let group = &mut *self.group;
        if let Some(function) = unrecorded {
            group.images.spoil(key, aspect, function);
        }
        if let ImageKey::Texture { name, level, .. } = key {
            group.textures.written(name, Some(level));
            for view in group.textures.relatives(name).into_iter().filter(|&own| own != name) {
                group.images.spoil_texture(view, "a write to a view of it");
            }
        }
    }
}
