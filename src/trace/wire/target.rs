//! Images, and the work on them that is no draw.

use prost::Message;

use super::words::Words;
use super::{LoadBlob, StoreBlob, ensure, known, known_if_any};
use crate::Result;
use crate::model::{self, Aspect, TexelFormat, TransferKind};

/// More than any GL has.
const MOST_DRAW_BUFFERS: usize = 32;

/// One with no size stands for a draw buffer that has no image.
#[derive(Clone, Copy, PartialEq, Message)]
pub struct Image {
    #[prost(uint32, tag = 1)]
    pub id: u32,
    #[prost(uint32, tag = 2)]
    pub width: u32,
    #[prost(uint32, tag = 3)]
    pub height: u32,
    #[prost(uint32, tag = 4)]
    pub samples: u32,
    #[prost(uint32, tag = 5)]
    pub format: u32,
    #[prost(bool, tag = 6)]
    pub is_layered: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct Attachments {
    #[prost(message, repeated, tag = 1)]
    pub colors: Vec<Image>,
    #[prost(message, optional, tag = 2)]
    pub depth: Option<Image>,
    #[prost(message, optional, tag = 3)]
    pub stencil: Option<Image>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Clear {
    #[prost(message, required, tag = 1)]
    pub value: Words,
    #[prost(uint32, tag = 2)]
    pub mask: u32,
    #[prost(message, optional, tag = 3)]
    pub scissor: Option<Words>,
    #[prost(bool, tag = 4)]
    pub encodes_srgb: bool,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Blit {
    #[prost(message, required, tag = 1)]
    pub source: Image,
    #[prost(message, required, tag = 2)]
    pub from: Words,
    #[prost(message, required, tag = 3)]
    pub to: Words,
    #[prost(bool, tag = 4)]
    pub is_linear: bool,
    #[prost(message, optional, tag = 5)]
    pub scissor: Option<Words>,
    #[prost(bool, tag = 6)]
    pub encodes_srgb: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct Pixels {
    #[prost(uint32, optional, tag = 1)]
    pub format: Option<u32>,
    /// 0 where they are not known, and the reason says why.
    #[prost(uint64, tag = 2)]
    pub data: u64,
    #[prost(string, tag = 3)]
    pub reason: String,
}

/// It has one of the last four, unless it is of a kind from a later release.
#[derive(Clone, PartialEq, Message)]
pub struct Transfer {
    #[prost(string, tag = 1)]
    pub label: String,
    #[prost(message, required, tag = 2)]
    pub image: Image,
    #[prost(uint32, tag = 3)]
    pub aspect: u32,
    #[prost(message, optional, tag = 4)]
    pub clear: Option<Clear>,
    #[prost(message, optional, tag = 5)]
    pub blit: Option<Blit>,
    #[prost(message, optional, tag = 6)]
    pub load: Option<Pixels>,
    #[prost(message, optional, tag = 7)]
    pub present: Option<Pixels>,
}

impl Image {
    fn store(image: model::Image) -> Self {
        let model::Image { id, size: [width, height], samples, format, is_layered } = image;
        Image { id, width, height, samples, format, is_layered }
    }

    fn load(self) -> Option<model::Image> {
        let Image { id, width, height, samples, format, is_layered } = self;
        (width > 0 && height > 0).then_some(model::Image {
            id,
            size: [width, height],
            samples,
            format,
            is_layered,
        })
    }

    fn load_present(self) -> Result<model::Image> {
        self.load().ok_or_else(|| crate::trace::damaged("an image has no size"))
    }
}

impl Attachments {
    pub fn store(images: &model::Attachments) -> Self {
        Attachments {
            colors: images
                .colors
                .iter()
                .map(|color| color.map(Image::store).unwrap_or_default())
                .collect(),
            depth: images.depth.map(Image::store),
            stencil: images.stencil.map(Image::store),
        }
    }

    pub fn load(self) -> Result<model::Attachments> {
        ensure(self.colors.len() <= MOST_DRAW_BUFFERS, "a target")?;
        Ok(model::Attachments {
            colors: self.colors.into_iter().map(Image::load).collect(),
            depth: self.depth.and_then(Image::load),
            stencil: self.stencil.and_then(Image::load),
        })
    }
}

impl Pixels {
    fn store(pixels: &model::Pixels, blob: &mut StoreBlob<'_>) -> Result<Self> {
        Ok(match pixels {
            model::Pixels::Known { format, data } => Pixels {
                format: format.map(TexelFormat::code),
                data: blob(data)?,
                reason: String::new(),
            },
            model::Pixels::Unknown(reason) => {
                Pixels { format: None, data: 0, reason: reason.clone() }
            }
        })
    }

    fn load(self, image: model::Image, blob: Option<&LoadBlob<'_>>) -> Result<model::Pixels> {
        if self.data == 0 {
            return Ok(model::Pixels::Unknown(self.reason));
        }
        let format = known_if_any(self.format, TexelFormat::from_code)?;
        let Some(blob) = blob else {
            return Ok(model::Pixels::Known { format, data: Default::default() });
        };
        let data = blob(self.data)?;
        let count = u128::from(image.size[0]) * u128::from(image.size[1]);
        ensure(
            count * format.map_or(1, TexelFormat::bytes) as u128 == data.len() as u128,
            "an image",
        )?;
        Ok(model::Pixels::Known { format, data })
    }
}

impl Transfer {
    pub fn store(transfer: &model::Transfer, blob: &mut StoreBlob<'_>) -> Result<Self> {
        let mut stored = Transfer {
            label: transfer.label.clone(),
            image: Image::store(transfer.image),
            aspect: transfer.aspect.code(),
            ..Transfer::default()
        };
        match transfer.kind {
            TransferKind::Clear(model::Clear { value, mask, scissor, encodes_srgb }) => {
                let scissor = scissor.map(Words::of_signed);
                stored.clear = Some(Clear { value: Words::of(value), mask, scissor, encodes_srgb });
            }
            TransferKind::Blit(blit) => {
                stored.blit = Some(Blit {
                    source: Image::store(blit.source),
                    from: Words::of_signed(blit.from),
                    to: Words::of_signed(blit.to),
                    is_linear: blit.is_linear,
                    scissor: blit.scissor.map(Words::of_signed),
                    encodes_srgb: blit.encodes_srgb,
                });
            }
            TransferKind::Load(ref pixels) => stored.load = Some(Pixels::store(pixels, blob)?),
            TransferKind::Present(ref pixels) => {
                stored.present = Some(Pixels::store(pixels, blob)?)
            }
        }
        Ok(stored)
    }

    /// With no `blob`, its pixels are left empty. `None` for a kind from a later release.
    pub fn to_model(&self, blob: Option<&LoadBlob<'_>>) -> Result<Option<model::Transfer>> {
        let image = self.image.load_present()?;
        let kind = if let Some(Clear { value, mask, scissor, encodes_srgb }) = self.clear {
            let scissor = scissor.map(Words::signed);
            TransferKind::Clear(model::Clear { value: value.first(), mask, scissor, encodes_srgb })
        } else if let Some(blit) = self.blit {
            TransferKind::Blit(model::Blit {
                source: blit.source.load_present()?,
                from: blit.from.signed(),
                to: blit.to.signed(),
                is_linear: blit.is_linear,
                scissor: blit.scissor.map(Words::signed),
                encodes_srgb: blit.encodes_srgb,
            })
        } else if let Some(pixels) = self.load.clone() {
            TransferKind::Load(pixels.load(image, blob)?)
        } else if let Some(pixels) = self.present.clone() {
            TransferKind::Present(pixels.load(image, blob)?)
        } else {
            return Ok(None);
        };
        let aspect = known(self.aspect, Aspect::from_code)?;
        Ok(Some(model::Transfer { label: self.label.clone(), image, aspect, kind }))
    }
}
