//! The images that the program draws into, and whether the recorded work of this frame accounts for
//! what each holds. Where it does not, the image is read from the driver before it is next used.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::gl;
use crate::wire::{Aspect, Format, Image, Setting, State, Target};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum ImageKey {
    Texture { name: u32, level: u32, layer: u32 },
    Renderbuffer(u32),
    Window { surface: usize, buffer: u32 },
}

#[derive(Clone, Copy)]
pub struct Attachment {
    pub key: ImageKey,
    /// `None` if its size cannot be learnt.
    pub image: Option<Image>,
    pub format: Format,
    /// Where it can be read.
    pub framebuffer: u32,
    pub buffer: u32,
}

/// Those of the framebuffer that is drawn to. One that is incomplete has none.
#[derive(Default)]
pub struct Attachments {
    pub framebuffer: u32,
    pub colors: Vec<Option<Attachment>>,
    pub depth: Option<Attachment>,
    pub stencil: Option<Attachment>,
}

/// An attachment that a draw writes, or only tests against.
pub struct Used<'u> {
    pub attachment: &'u Attachment,
    pub aspect: Aspect,
    pub is_written: bool,
}

impl Attachments {
    pub fn used_under<'u>(&'u self, state: &'u State) -> impl Iterator<Item = Used<'u>> {
        let used = |attachment: &'u Option<Attachment>, aspect: Aspect, is_written: bool| {
            Some(Used { attachment: attachment.as_ref()?, aspect, is_written })
        };
        let is_masked = |own: &[Setting]| Setting::find(own, gl::COLOR_WRITEMASK) == Some([0; 4]);
        let colors =
            self.colors.iter().zip(&state.draw_buffers).filter(move |(_, own)| !is_masked(own));
        let depth = used(&self.depth, Aspect::Depth, state.is_on(gl::DEPTH_WRITEMASK));
        let stencil = used(&self.stencil, Aspect::Stencil, true);
        colors
            .filter_map(move |(color, _)| used(color, Aspect::Color, true))
            .chain(depth.filter(|_| state.is_on(gl::DEPTH_TEST)))
            .chain(stencil.filter(|_| state.is_on(gl::STENCIL_TEST)))
            .filter(|_| !state.is_on(gl::RASTERIZER_DISCARD))
    }

    pub fn all(&self) -> impl Iterator<Item = (&Attachment, Aspect)> {
        let colors = self.colors.iter().map(|color| (color, Aspect::Color));
        let all = colors.chain([(&self.depth, Aspect::Depth), (&self.stencil, Aspect::Stencil)]);
        all.filter_map(|(attachment, aspect)| Some((attachment.as_ref()?, aspect)))
    }

    pub fn to_wire(&self) -> Target {
        let image = |attachment: &Option<Attachment>| attachment.as_ref()?.image;
        Target {
            framebuffer: self.framebuffer,
            colors: self.colors.iter().map(image).collect(),
            depth: image(&self.depth),
            stencil: image(&self.stencil),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Account {
    /// For each aspect, the image as it was when its contents became known.
    known: [Option<Image>; 3],
    /// The last call that wrote to it and was not recorded.
    spoilt_by: Option<&'static str>,
}

#[derive(Default)]
pub struct Images {
    ids: BTreeMap<ImageKey, u32>,
    accounts: BTreeMap<ImageKey, Account>,
}

impl Images {
    pub fn id(&mut self, key: ImageKey) -> u32 {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        *self.ids.entry(key).or_insert_with(|| COUNT.fetch_add(1, Relaxed))
    }

    pub fn start_frame(&mut self) {
        self.accounts.clear();
    }

    pub fn forget_contents(&mut self) {
        for account in self.accounts.values_mut() {
            account.known = [None; 3];
        }
    }

    pub fn known(&self, key: ImageKey, aspect: Aspect) -> Option<Image> {
        self.accounts.get(&key)?.known[aspect as usize]
    }

    pub fn set_known(&mut self, key: ImageKey, aspect: Aspect, image: Image) {
        self.accounts.entry(key).or_default().known[aspect as usize] = Some(image);
    }

    pub fn spoilt_by(&self, key: ImageKey) -> Option<&'static str> {
        self.accounts.get(&key)?.spoilt_by
    }

    pub fn spoil(&mut self, key: ImageKey, aspect: Aspect, function: &'static str) {
        let account = self.accounts.entry(key).or_default();
        account.known[aspect as usize] = None;
        account.spoilt_by = Some(function);
    }

    /// All its levels and layers.
    pub fn spoil_texture(&mut self, name: u32, function: &'static str) {
        let [first, last] =
            [0, u32::MAX].map(|bound| ImageKey::Texture { name, level: bound, layer: bound });
        for (_, account) in self.accounts.range_mut(first..=last) {
            *account = Account { known: [None; 3], spoilt_by: Some(function) };
        }
    }
}
