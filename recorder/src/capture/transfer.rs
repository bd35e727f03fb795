//! Clears, blits and pixels from the driver.

use vertrace::model::{Aspect, Blit, Clear, Pixels, TexelFormat, Transfer, TransferKind};

use super::images::Images;
use super::known::Blobs;
use super::wire::{self, Texels};

fn pixels(texels: &Texels, blobs: &Blobs) -> Pixels {
    match blobs.get(&texels.data) {
        Ok(data) => Pixels::Known { format: TexelFormat::from_code(texels.format), data },
        Err(lack) => Pixels::Unknown(lack.into_reason()),
    }
}

pub fn transfer(sent: wire::Transfer, blobs: &Blobs, images: Images) -> Transfer {
    let kind = match sent.kind {
        wire::TransferKind::Clear(wire::Clear { value, mask, scissor, encodes_srgb }) => {
            TransferKind::Clear(Clear { value, mask, scissor, encodes_srgb })
        }
        wire::TransferKind::Blit(wire::Blit {
            source,
            from,
            to,
            is_linear,
            scissor,
            encodes_srgb,
        }) => {
            let source = images.image(source);
            TransferKind::Blit(Blit { source, from, to, is_linear, scissor, encodes_srgb })
        }
        wire::TransferKind::Load(texels) => TransferKind::Load(pixels(&texels, blobs)),
        wire::TransferKind::Present(texels) => TransferKind::Present(pixels(&texels, blobs)),
    };
    let aspect = match sent.aspect {
        wire::Aspect::Color => Aspect::Color,
        wire::Aspect::Depth => Aspect::Depth,
        wire::Aspect::Stencil => Aspect::Stencil,
    };
    Transfer { label: sent.function, image: images.image(sent.image), aspect, kind }
}
