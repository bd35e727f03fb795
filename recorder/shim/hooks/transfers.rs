//! Clears, blits and copies, and the other writes to a framebuffer that are no draws.

use super::IS_IN_PRIMITIVE;
use crate::access::{Access, asking, begin_work, with_context};
use crate::changes::{IMAGES, TEXTURES};
use crate::entry::Call;
use crate::gl::{self, ask};
use crate::memory;
use crate::objects::{Attachment, Attachments, ImageKey};
use crate::read::{draw_framebuffer, texture};
use crate::wire::{Aspect, Blit, Clear, Image, Message, Transfer, TransferKind};

const ALL_CHANNELS: u32 = 0b1111;
const ASPECT_BITS: [(Aspect, u32); 3] = [
    (Aspect::Color, gl::COLOR_BUFFER_BIT),
    (Aspect::Depth, gl::DEPTH_BUFFER_BIT),
    (Aspect::Stencil, gl::STENCIL_BUFFER_BIT),
];

/// What a call is about to do to one image.
struct Planned {
    key: ImageKey,
    aspect: Aspect,
    /// `None` if the trace cannot hold it.
    recorded: Option<(Image, TransferKind)>,
    /// Whether the image's contents are known afterwards.
    is_accounted: bool,
}

/// `plan` says what the call will do, and sends whatever that builds on.
fn transfer(call: &Call<'_>, plan: impl FnOnce(&mut Access<'_>) -> Vec<Planned>) {
    if !begin_work() || IS_IN_PRIMITIVE.get() {
        return;
    }
    let planned = asking(|access| match access.context.list_mode {
        None => plan(access),
        Some(_) => {
            // The calls that read pixels would go into the list.
            access.wrote_anywhere(call.name());
            access.group.forget(TEXTURES | IMAGES);
            Vec::new()
        }
    });
    call.forward();
    with_context(|access| {
        if access.keep_error().is_some() {
            return;
        }
        for Planned { key, aspect, recorded, is_accounted } in planned.unwrap_or_default() {
            access.wrote(key, aspect, (!is_accounted).then_some(call.name()));
            let Some((image, kind)) = recorded else { continue };
            if is_accounted {
                access.group.images.set_known(key, aspect, image);
            }
            let function = call.name().to_owned();
            access.put(&Message::Transfer(Transfer { function, image, aspect, kind }));
        }
        access.link.commit();
    });
}

fn scissor() -> Option<[i32; 4]> {
    let area = || gl::first(ask::Integerv(gl::SCISSOR_BOX)).map(u32::cast_signed);
    gl::is_enabled(gl::SCISSOR_TEST).then(area)
}

/// `area` is a corner and a size.
fn covers([x, y, width, height]: [i32; 4], image: Image) -> bool {
    let reaches = |start: i32, length: i32, side: u32| {
        start <= 0 && i64::from(start) + i64::from(length) >= side.into()
    };
    reaches(x, width, image.size[0]) && reaches(y, height, image.size[1])
}

impl Access<'_> {
    fn encodes_srgb(&self) -> bool {
        if self.features.srgb_switch {
            gl::is_enabled(gl::FRAMEBUFFER_SRGB)
        } else {
            self.features.is_es
        }
    }

    /// With no name, those of the framebuffer that is bound for drawing.
    fn attachments_of(&mut self, framebuffer: Option<u32>) -> std::sync::Arc<Attachments> {
        match framebuffer {
            None => self.target(),
            Some(name) if name != 0 && gl::IsFramebuffer(name) == 0 => Default::default(),
            Some(name) => {
                let _bound = draw_framebuffer(self.features, name);
                self.attachments().into()
            }
        }
    }

    /// Loads the image, unless the transfer leaves nothing of what it held.
    fn plan(
        &mut self,
        to: &Attachment,
        aspect: Aspect,
        kind: TransferKind,
        is_whole: impl Fn(Image) -> bool,
    ) -> Planned {
        // Whether a conditional one happens is for the GPU to say.
        let image = to.image.filter(|_| !self.context.is_conditional);
        if image.is_some_and(|image| !is_whole(image)) {
            self.load(to, aspect);
        }
        let recorded = image.map(|image| (image, kind));
        Planned { key: to.key, aspect, is_accounted: recorded.is_some(), recorded }
    }

    fn plan_clear(
        &mut self,
        target: &Attachments,
        aspect: Aspect,
        draw_buffer: usize,
        value: [u32; 4],
    ) -> Option<Planned> {
        let (attachment, mask, whole_mask) = match aspect {
            Aspect::Color => {
                let attachment = target.colors.get(draw_buffer)?.as_ref()?;
                // A channel that the image lacks need not be written.
                let [.., alpha] = attachment.format.color_bits;
                let needed = if alpha == 0 { ALL_CHANNELS >> 1 } else { ALL_CHANNELS };
                (attachment, self.channels_written(draw_buffer), needed)
            }
            Aspect::Depth => (target.depth.as_ref()?, gl::integer(gl::DEPTH_WRITEMASK), 1),
            Aspect::Stencil => {
                (target.stencil.as_ref()?, gl::integer(gl::STENCIL_WRITEMASK) & 0xFF, 0xFF)
            }
        };
        if mask == 0 || (self.features.feedback && gl::is_enabled(gl::RASTERIZER_DISCARD)) {
            return None;
        }
        let scissor = scissor();
        let clear = Clear { value, mask, scissor, encodes_srgb: self.encodes_srgb() };
        let is_whole = |image: Image| {
            mask & whole_mask == whole_mask && scissor.is_none_or(|area| covers(area, image))
        };
        Some(self.plan(attachment, aspect, TransferKind::Clear(clear), is_whole))
    }

    /// What is read of a framebuffer, with no name the one that is bound for reading.
    fn source(&mut self, framebuffer: Option<u32>, aspect: Aspect) -> Option<Attachment> {
        let features = self.features;
        if !features.full_framebuffers {
            return None;
        }
        let bound = gl::integer(gl::READ_FRAMEBUFFER_BINDING);
        let name = framebuffer.unwrap_or(bound);
        let is_elsewhere = self.current.read_surface() != self.current.draw_surface();
        let is_missing = if name == 0 { is_elsewhere } else { gl::IsFramebuffer(name) == 0 };
        if is_missing {
            return None;
        }
        gl::BindFramebuffer(gl::READ_FRAMEBUFFER, name);
        let buffer = gl::integer(gl::READ_BUFFER);
        gl::BindFramebuffer(gl::READ_FRAMEBUFFER, bound);
        let _bound = draw_framebuffer(features, name);
        match aspect {
            _ if !self.is_complete() => None,
            Aspect::Color => self.attachment(aspect, buffer),
            Aspect::Depth => self.attachments().depth,
            Aspect::Stencil => self.attachments().stencil,
        }
    }
}

pub fn clear(call: &Call<'_>, mask: u32) {
    transfer(call, |access| {
        let target = access.target();
        let floats = |name: u32| gl::first(ask::Floatv(name)).map(f32::to_bits);
        let mut planned = Vec::new();
        for (aspect, _) in ASPECT_BITS.into_iter().filter(|(_, bit)| mask & bit != 0) {
            let (buffers, value) = match aspect {
                Aspect::Color => (target.colors.len(), floats(gl::COLOR_CLEAR_VALUE)),
                Aspect::Depth => (1, floats(gl::DEPTH_CLEAR_VALUE)),
                Aspect::Stencil => (1, gl::first(ask::Integerv(gl::STENCIL_CLEAR_VALUE))),
            };
            planned.extend(
                (0..buffers).filter_map(|at| access.plan_clear(&target, aspect, at, value)),
            );
        }
        planned
    });
}

pub fn clear_buffer(
    call: &Call<'_>,
    framebuffer: Option<u32>,
    buffer: u32,
    index: i32,
    value: usize,
) {
    transfer(call, |access| {
        let one = || memory::value(value).map(|[word]| [word, 0, 0, 0]);
        let (aspect, value) = match buffer {
            gl::DEPTH => (Aspect::Depth, one()),
            gl::STENCIL => (Aspect::Stencil, one()),
            _ => (Aspect::Color, memory::value(value)),
        };
        let target = access.attachments_of(framebuffer);
        let planned =
            value.and_then(|value| access.plan_clear(&target, aspect, index as usize, value));
        Vec::from_iter(planned)
    });
}

pub fn clear_depth_stencil(call: &Call<'_>, framebuffer: Option<u32>, depth: f32, stencil: i32) {
    transfer(call, |access| {
        let target = access.attachments_of(framebuffer);
        let values = [(Aspect::Depth, depth.to_bits()), (Aspect::Stencil, stencil.cast_unsigned())];
        let plan =
            |(aspect, word): (Aspect, u32)| access.plan_clear(&target, aspect, 0, [word, 0, 0, 0]);
        values.into_iter().filter_map(plan).collect()
    });
}

/// `framebuffers` are the one that is read and the one that is drawn to, where the call names them.
pub fn blit(
    call: &Call<'_>,
    framebuffers: Option<[u32; 2]>,
    from: [i32; 4],
    to: [i32; 4],
    mask: u32,
    filter: u32,
) {
    transfer(call, |access| {
        let target = access.attachments_of(framebuffers.map(|[_, draw]| draw));
        let is_wanted = |aspect: Aspect| mask & ASPECT_BITS[aspect as usize].1 != 0;
        let span = |[x0, y0, x1, y1]: [i32; 4]| {
            [x0.min(x1), y0.min(y1), x0.abs_diff(x1) as i32, y0.abs_diff(y1) as i32]
        };
        let scissor = scissor();
        let mut planned = Vec::new();
        for (attachment, aspect) in target.all().filter(|(_, aspect)| is_wanted(*aspect)) {
            let read = access.source(framebuffers.map(|[read, _]| read), aspect);
            let Some((read, source)) = read.and_then(|read| Some((read, read.image?))) else {
                planned.push(Planned {
                    key: attachment.key,
                    aspect,
                    recorded: None,
                    is_accounted: false,
                });
                continue;
            };
            access.load(&read, aspect);
            let [x, y, width, height] = span(from).map(i64::from);
            let is_inside = x >= 0
                && y >= 0
                && x + width <= source.size[0].into()
                && y + height <= source.size[1].into();
            let is_whole = |image: Image| {
                is_inside
                    && covers(span(to), image)
                    && scissor.is_none_or(|area| covers(area, image))
            };
            let is_linear = filter == gl::LINEAR;
            let blit =
                Blit { source, from, to, is_linear, scissor, encodes_srgb: access.encodes_srgb() };
            planned.push(access.plan(attachment, aspect, TransferKind::Blit(blit), is_whole));
        }
        planned
    });
}

/// `glCopyTexSubImage2D`. Nothing is loaded for it: a texture is read anyway when it is sampled.
pub fn copy(call: &Call<'_>, target: u32, level: i32, area: [i32; 4], [left, bottom]: [i32; 2]) {
    let [x, y, width, height] = area;
    transfer(call, |access| {
        let Some(name) = texture::bound_to(access.features, target) else { return Vec::new() };
        let level = level.cast_unsigned();
        let layer = target.checked_sub(gl::TEXTURE_CUBE_MAP_POSITIVE_X).filter(|&face| face < 6);
        let key = ImageKey::Texture { name, level, layer: layer.unwrap_or(0) };
        let is_flat = layer.is_some() || matches!(target, gl::TEXTURE_2D | gl::TEXTURE_RECTANGLE);
        let is_level = level < texture::level_limit(target);
        let shape = (is_flat && is_level).then(|| access.face_shape(name, target, level)).flatten();
        let is_depth = shape.is_some_and(|(_, format)| format.depth_bits > 0);
        let aspect = if is_depth { Aspect::Depth } else { Aspect::Color };
        let mut planned = Planned { key, aspect, recorded: None, is_accounted: false };
        if let Some(([side, rows, _], format)) = shape
            && let Some(image) = access.image(key, Some([side, rows]), &format, false)
            && let Some(read) = access.source(None, aspect)
            && let Some(source) = access.group.images.known(read.key, aspect)
        {
            let image = Image { samples: 0, ..image };
            let corners = |x: i32, y: i32| [x, y, x.wrapping_add(width), y.wrapping_add(height)];
            let from = corners(x, y);
            let to = corners(left, bottom);
            let blit =
                Blit { source, from, to, is_linear: false, scissor: None, encodes_srgb: false };
            planned.is_accounted = covers([left, bottom, width, height], image)
                || access.group.images.known(key, aspect) == Some(image);
            planned.recorded = Some((image, TransferKind::Blit(blit)));
        }
        vec![planned]
    });
    // With GL_GENERATE_MIPMAP, the other levels follow.
    super::after(call, |access| {
        if let Some(name) =
            texture::bound_to(access.features, target).filter(|_| access.features.legacy)
        {
            access.group.textures.written(name, None);
        }
    });
}

/// A call that paints pixels in a way that the trace does not hold.
pub fn unrecorded(call: &Call<'_>) {
    if begin_work() && !IS_IN_PRIMITIVE.get() {
        call.forward();
        asking(|access| access.wrote_anywhere(call.name()));
    }
}
