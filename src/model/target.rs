//! The images that work draws into, and the work that is no draw: clears, blits and pixels from the
//! driver.

use super::gl_enum::gl_enum;
use super::{Blob, TexelFormat};

gl_enum! {
    /// The part of an image that something is about.
    Aspect {
        Color = 0x1800 "colour",
        Depth = 0x1801 "depth",
        Stencil = 0x1802 "stencil",
    }
}

/// A window's buffer, a renderbuffer, or one level and layer of a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Image {
    /// Tells it apart from the other images of its trace.
    pub id: u32,
    pub size: [u32; 2],
    /// 0 for an image that is not multisampled.
    pub samples: u32,
    /// GL's sized internal format.
    pub format: u32,
    /// Whether a draw chooses among its layers with `gl_Layer`.
    pub is_layered: bool,
}

/// One aspect of one image, which is what a piece of work reads or writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Plane {
    pub image: u32,
    pub aspect: Aspect,
}

impl Image {
    pub fn plane(&self, aspect: Aspect) -> Plane {
        Plane { image: self.id, aspect }
    }

    /// `area` is a corner and a size.
    fn lies_in(&self, [x, y, width, height]: [i32; 4]) -> bool {
        let reaches = |start: i32, length: i32, side: u32| {
            start <= 0 && i64::from(start) + i64::from(length) >= side.into()
        };
        reaches(x, width, self.size[0]) && reaches(y, height, self.size[1])
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Attachments {
    /// For each draw buffer.
    pub colors: Vec<Option<Image>>,
    pub depth: Option<Image>,
    pub stencil: Option<Image>,
}

impl Attachments {
    pub fn all(&self) -> impl Iterator<Item = (Image, Aspect)> {
        let colors = self.colors.iter().map(|&color| (color, Aspect::Color));
        let all = colors.chain([(self.depth, Aspect::Depth), (self.stencil, Aspect::Stencil)]);
        all.filter_map(|(image, aspect)| Some((image?, aspect)))
    }

    pub fn first_color(&self) -> Option<Image> {
        self.colors.iter().flatten().next().copied()
    }

    /// The part that they all have.
    pub fn size(&self) -> Option<[u32; 2]> {
        self.all().map(|(image, _)| image.size).reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])])
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clear {
    /// The bits of floats, or integers for a stencil and an integer format.
    pub value: [u32; 4],
    /// A bit for each channel of a colour, or the stencil's write mask.
    pub mask: u32,
    pub scissor: Option<[i32; 4]>,
    pub encodes_srgb: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Blit {
    pub source: Image,
    /// Two corners each, as `glBlitFramebuffer` takes them.
    pub from: [i32; 4],
    pub to: [i32; 4],
    pub is_linear: bool,
    pub scissor: Option<[i32; 4]>,
    pub encodes_srgb: bool,
}

/// A whole image's pixels, with the bottom row first.
#[derive(Clone, Debug, PartialEq)]
pub enum Pixels {
    /// A stencil has a byte for each pixel, and no format.
    Known { format: Option<TexelFormat>, data: Blob },
    /// Why they could not be read.
    Unknown(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum TransferKind {
    Clear(Clear),
    /// A blit or a copy.
    Blit(Blit),
    /// What the driver had in the image, where the frame's other work does not account for it.
    Load(Pixels),
    /// What the program showed at the end of the frame.
    Present(Pixels),
}

/// Work on one image that runs no shader.
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    /// The GL call. For a load it is the call that the trace lacks, and empty at a frame's start.
    pub label: String,
    pub image: Image,
    pub aspect: Aspect,
    pub kind: TransferKind,
}

impl Transfer {
    pub fn plane(&self) -> Plane {
        self.image.plane(self.aspect)
    }

    /// Whether it stands for a write in the middle of the frame that the trace lacks.
    pub fn is_catching_up(&self) -> bool {
        matches!(self.kind, TransferKind::Load(_)) && !self.label.is_empty()
    }

    /// The clear, if this is one that leaves nothing of what the plane held.
    pub fn whole_clear(&self) -> Option<Clear> {
        let TransferKind::Clear(clear) = self.kind else { return None };
        let whole_mask = match self.aspect {
            Aspect::Color => 0b1111,
            Aspect::Depth => 1,
            Aspect::Stencil => 0xFF,
        };
        let is_everywhere = clear.scissor.is_none_or(|area| self.image.lies_in(area));
        (is_everywhere && clear.mask & whole_mask == whole_mask).then_some(clear)
    }
}
