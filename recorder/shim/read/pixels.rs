//! Pixels out of GL, whatever the program has set that would change them on the way.

use super::format::{self, Packing};
use crate::access::Access;
use crate::features::Features;
use crate::gl::{self, Temporary, Undo, ask};
use crate::link::Sent;
use crate::memory;
use crate::objects::{Attachment, ImageKey};
use crate::wire::{Aspect, Data, Image, Message, Texels, Transfer, TransferKind};

/// The compatibility profile's arithmetic on pixels, each with the value that turns it off.
const TRANSFER: [(u32, f32); 14] = [
    (gl::RED_SCALE, 1.0),
    (gl::GREEN_SCALE, 1.0),
    (gl::BLUE_SCALE, 1.0),
    (gl::ALPHA_SCALE, 1.0),
    (gl::DEPTH_SCALE, 1.0),
    (gl::RED_BIAS, 0.0),
    (gl::GREEN_BIAS, 0.0),
    (gl::BLUE_BIAS, 0.0),
    (gl::ALPHA_BIAS, 0.0),
    (gl::DEPTH_BIAS, 0.0),
    (gl::INDEX_SHIFT, 0.0),
    (gl::INDEX_OFFSET, 0.0),
    (gl::MAP_COLOR, 0.0),
    (gl::MAP_STENCIL, 0.0),
];

/// Until the result is dropped, pixels come unchanged and tightly packed into the shim's memory.
pub fn plainly(features: &Features) -> Undo<impl FnMut() + use<>> {
    let is_desktop = !features.is_es;
    let storage = [
        (gl::PACK_ALIGNMENT, 1, true),
        (gl::PACK_ROW_LENGTH, 0, features.pack_rows),
        (gl::PACK_SKIP_ROWS, 0, features.pack_rows),
        (gl::PACK_SKIP_PIXELS, 0, features.pack_rows),
        (gl::PACK_SWAP_BYTES, 0, is_desktop),
        (gl::PACK_IMAGE_HEIGHT, 0, is_desktop),
        (gl::PACK_SKIP_IMAGES, 0, is_desktop),
        (gl::PACK_INVERT_MESA, 0, is_desktop && features.pack_invert),
        (gl::PACK_REVERSE_ROW_ORDER_ANGLE, 0, !is_desktop && features.pack_reverse),
    ];
    let mut stored = Vec::new();
    for (name, plain, _) in storage.into_iter().filter(|(.., exists)| *exists) {
        let own = gl::integer(name);
        if own != plain {
            gl::PixelStorei(name, plain);
            stored.push((name, own));
        }
    }
    let mut transferred = Vec::new();
    for (name, plain) in TRANSFER.into_iter().filter(|_| features.legacy) {
        let own = ask::Floatv(name)[0];
        if own != plain {
            gl::PixelTransferf(name, plain);
            transferred.push((name, own));
        }
    }
    let clamp = features.color_clamps.then(|| gl::integer(gl::CLAMP_READ_COLOR));
    let clamp = clamp.filter(|&clamp| clamp == gl::TRUE);
    if clamp.is_some() {
        gl::ClampColor(gl::CLAMP_READ_COLOR, gl::FIXED_ONLY);
    }
    let buffer =
        if features.pixel_buffers { gl::integer(gl::PIXEL_PACK_BUFFER_BINDING) } else { 0 };
    if buffer != 0 {
        gl::BindBuffer(gl::PIXEL_PACK_BUFFER, 0);
    }
    Undo(move || {
        for &(name, own) in &stored {
            gl::PixelStorei(name, own);
        }
        for &(name, own) in &transferred {
            gl::PixelTransferf(name, own);
        }
        if let Some(own) = clamp {
            gl::ClampColor(gl::CLAMP_READ_COLOR, own);
        }
        if buffer != 0 {
            gl::BindBuffer(gl::PIXEL_PACK_BUFFER, buffer);
        }
    })
}

/// Whether [`plainly`] can put everything back. A buffer that another context deleted cannot be
/// bound again.
pub fn can_be_plain(features: &Features) -> bool {
    let buffer =
        if features.pixel_buffers { gl::integer(gl::PIXEL_PACK_BUFFER_BINDING) } else { 0 };
    buffer == 0 || gl::IsBuffer(buffer) != 0
}

fn length([width, height]: [u32; 2], packing: Packing) -> usize {
    width as usize * height as usize * packing.bytes
}

/// The whole of the read buffer. Pixels must be packed [`plainly`].
fn read_into(room: &mut [u8], size: [u32; 2], packing: Packing) -> Option<()> {
    let room = room.get_mut(..length(size, packing))?;
    // SAFETY: No buffer is bound for pixels, and rows have no padding, so this fills `room`.
    unsafe {
        gl::ReadPixels(0, 0, size[0], size[1], packing.format, packing.ty, room.as_mut_ptr())
    };
    gl::take_error().is_none().then_some(())
}

/// As [`read_into`].
pub fn read_pixels(size: [u32; 2], packing: Packing) -> Option<Vec<u8>> {
    let mut bytes = memory::zeroed(length(size, packing))?;
    read_into(&mut bytes, size, packing).map(|()| bytes)
}

/// Makes an attachment the one that is read, until the result is dropped.
fn reading(features: &Features, attachment: &Attachment, aspect: Aspect) -> Undo<impl FnMut()> {
    let (target, binding) = match features.full_framebuffers {
        true => (gl::READ_FRAMEBUFFER, gl::READ_FRAMEBUFFER_BINDING),
        false => (gl::FRAMEBUFFER, gl::FRAMEBUFFER_BINDING),
    };
    let framebuffer = features.framebuffers.then(|| gl::integer(binding));
    let framebuffer = framebuffer.filter(|&own| own != attachment.framebuffer);
    if framebuffer.is_some() {
        gl::BindFramebuffer(target, attachment.framebuffer);
    }
    let has_choice = aspect == Aspect::Color && features.draw_buffers;
    let buffer = has_choice.then(|| gl::integer(gl::READ_BUFFER));
    // The window's buffers have two names each.
    let is_same = |own: u32| match attachment.buffer {
        gl::BACK => matches!(own, gl::BACK | gl::BACK_LEFT),

        gl::FRONT => matches!(own, gl::FRONT | gl::FRONT_LEFT),
        wanted => own == wanted,
    };
    let buffer = buffer.filter(|&own| !is_same(own));
    if buffer.is_some() {
        gl::ReadBuffer(attachment.buffer);
    }
    Undo(move || {
        if let Some(own) = buffer {
            gl::ReadBuffer(own);
        }
        if let Some(own) = framebuffer {
            gl::BindFramebuffer(target, own);
        }
    })
}

/// GL reads a framebuffer object with several samples only after a blit to one with one.
fn read_resolved(
    room: &mut [u8],
    features: &Features,
    image: Image,
    aspect: Aspect,
    packing: Packing,
) -> Option<()> {
    let [width, height] = image.size;
    let (point, mask) = match aspect {
        Aspect::Color => (gl::COLOR_ATTACHMENT0, gl::COLOR_BUFFER_BIT),
        Aspect::Depth => (gl::DEPTH_ATTACHMENT, gl::DEPTH_BUFFER_BIT),
        Aspect::Stencil => (gl::STENCIL_ATTACHMENT, gl::STENCIL_BUFFER_BIT),
    };
    let storage = Temporary::renderbuffer();
    let framebuffer = Temporary::framebuffer();
    let [renderbuffer, draw, read] =
        [gl::RENDERBUFFER_BINDING, gl::DRAW_FRAMEBUFFER_BINDING, gl::READ_FRAMEBUFFER_BINDING]
            .map(gl::integer);
    let is_scissored = gl::is_enabled(gl::SCISSOR_TEST);
    // Only the first viewport's scissor cuts a blit, and the others must stay as they are.
    let set_scissor = |is_on: bool| match (features.viewport_arrays, is_on) {
        (true, true) => gl::Enablei(gl::SCISSOR_TEST, 0),
        (true, false) => gl::Disablei(gl::SCISSOR_TEST, 0),
        (false, true) => gl::Enable(gl::SCISSOR_TEST),
        (false, false) => gl::Disable(gl::SCISSOR_TEST),
    };
    let _undo = Undo(|| {
        gl::BindRenderbuffer(gl::RENDERBUFFER, renderbuffer);
        gl::BindFramebuffer(gl::DRAW_FRAMEBUFFER, draw);
        gl::BindFramebuffer(gl::READ_FRAMEBUFFER, read);
        set_scissor(is_scissored);
    });
    set_scissor(false);
    gl::BindRenderbuffer(gl::RENDERBUFFER, storage.name);
    gl::RenderbufferStorage(gl::RENDERBUFFER, image.format, width, height);
    gl::BindFramebuffer(gl::DRAW_FRAMEBUFFER, framebuffer.name);
    gl::FramebufferRenderbuffer(gl::DRAW_FRAMEBUFFER, point, gl::RENDERBUFFER, storage.name);
    if gl::CheckFramebufferStatus(gl::DRAW_FRAMEBUFFER) != gl::FRAMEBUFFER_COMPLETE {
        return None;
    }
    gl::BlitFramebuffer(0, 0, width, height, 0, 0, width, height, mask, gl::NEAREST);
    gl::BindFramebuffer(gl::READ_FRAMEBUFFER, framebuffer.name);
    read_into(room, image.size, packing)
}

impl Access<'_> {
    fn send_attachment(
        &mut self,
        attachment: &Attachment,
        image: Image,
        aspect: Aspect,
        packing: Packing,
    ) -> Result<Sent, &'static str> {
        let features = self.features;
        let is_window = matches!(attachment.key, ImageKey::Window { .. });
        let needs_resolving = image.samples > 0 && !is_window;
        let is_es_readable = match packing {
            format::FLOATS => attachment.format.component_type == gl::FLOAT,
            _ => aspect == Aspect::Color,
        };
        if features.is_es && (!is_es_readable || needs_resolving) {
            return Err("GLES cannot read it");
        }
        if is_window && self.current.read_surface() != self.current.draw_surface() {
            return Err("the program reads from another surface than it draws to");
        }
        if needs_resolving && (self.context.is_conditional || !features.full_framebuffers) {
            return Err("its samples cannot be resolved at that point");
        }
        if !can_be_plain(features) {
            return Err("a deleted buffer is bound for reading pixels");
        }
        let _plain = plainly(features);
        let _encoded = gl::disabled(gl::FRAMEBUFFER_SRGB, features.srgb_switch);
        let _reading = reading(features, attachment, aspect);
        // Windows are stored in this order, and Mesa takes eight times as long to give another.
        let has_alpha = attachment.format.color_bits[3] > 0;
        let is_bgra = is_window && has_alpha && !features.is_es && packing == format::BYTES;
        let packing = if is_bgra { Packing { format: gl::BGRA, ..packing } } else { packing };
        self.link.picture(length(image.size, packing), is_bgra, |room| {
            let read = match needs_resolving {
                true => read_resolved(room, features, image, aspect, packing),
                false => read_into(room, image.size, packing),
            };
            read.ok_or("the driver refuses to read it")
        })
    }

    fn texels(
        &mut self,
        attachment: &Attachment,
        image: Image,
        aspect: Aspect,
        packing: Packing,
    ) -> Texels {
        let data = match self.send_attachment(attachment, image, aspect, packing) {
            Ok(sent) => Data::Blob(sent.number),
            Err(why) => Data::unreadable(why),
        };
        Texels { format: packing.stored, data }
    }

    fn put_load(&mut self, key: ImageKey, image: Image, aspect: Aspect, texels: Texels) {
        let function = self.group.images.spoilt_by(key).unwrap_or_default().to_owned();
        let kind = TransferKind::Load(texels);
        self.put(&Message::Transfer(Transfer { function, image, aspect, kind }));
        self.group.images.set_known(key, aspect, image);
    }

    /// Sends what an image holds, unless this frame's recorded work accounts for it.
    pub fn load(&mut self, attachment: &Attachment, aspect: Aspect) {
        let Some(image) = attachment.image else { return };
        if self.group.images.known(attachment.key, aspect) != Some(image) {
            let packing = match aspect {
                Aspect::Color => format::packing(&attachment.format),
                Aspect::Depth => format::DEPTH,
                Aspect::Stencil => format::STENCIL,
            };
            let texels = self.texels(attachment, image, aspect, packing);
            self.put_load(attachment.key, image, aspect, texels);
        }
    }

    /// Sends the picture that a swap of the current surface is about to show.
    pub fn present(&mut self, function: &str) {
        let Some(attachment) = self.shown_buffer() else { return };
        let Some(image) = attachment.image else { return };
        let aspect = Aspect::Color;
        let texels = self.texels(&attachment, image, aspect, format::BYTES);
        if self.group.images.known(attachment.key, aspect) != Some(image) {
            self.put_load(attachment.key, image, aspect, texels.clone());
        }
        let kind = TransferKind::Present(texels);
        self.put(&Message::Transfer(Transfer {
            function: function.to_owned(),
            image,
            aspect,
            kind,
        }));
    }
}
