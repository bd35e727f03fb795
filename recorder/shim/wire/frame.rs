//! What is drawn into, under which state, and what else writes there.

use super::codec::{Wire, choices, records};
use super::{Setting, Texels, gl};

/// For front faces and back faces, in the order of the fields of a draw's stencil state.
pub const STENCIL: [[u32; 7]; 2] = [
    [
        gl::STENCIL_FUNC,
        gl::STENCIL_REF,
        gl::STENCIL_VALUE_MASK,
        gl::STENCIL_WRITEMASK,
        gl::STENCIL_FAIL,
        gl::STENCIL_PASS_DEPTH_FAIL,
        gl::STENCIL_PASS_DEPTH_PASS,
    ],
    [
        gl::STENCIL_BACK_FUNC,
        gl::STENCIL_BACK_REF,
        gl::STENCIL_BACK_VALUE_MASK,
        gl::STENCIL_BACK_WRITEMASK,
        gl::STENCIL_BACK_FAIL,
        gl::STENCIL_BACK_PASS_DEPTH_FAIL,
        gl::STENCIL_BACK_PASS_DEPTH_PASS,
    ],
];

records! {
    /// A capability is listed only while it is on, and its parameters only then.
    #[derive(Default)]
    pub struct State {
        pub settings: Vec<Setting>,
        /// The colour mask and the blending of each draw buffer that the target has.
        pub draw_buffers: Vec<Vec<Setting>>,
    }

    /// A window's buffer, a renderbuffer, or one level and layer of a texture.
    #[derive(Copy)]
    pub struct Image {
        pub id: u32,
        pub size: [u32; 2],
        pub samples: u32,
        /// The sized internal format that is nearest to its own.
        pub format: u32,
        pub is_layered: bool,
    }

    #[derive(Default)]
    pub struct Target {
        pub framebuffer: u32,
        /// For each draw buffer.
        pub colors: Vec<Option<Image>>,
        pub depth: Option<Image>,
        pub stencil: Option<Image>,
    }

    pub struct Clear {
        /// The bits of floats, or integers.
        pub value: [u32; 4],
        /// A bit for each channel, or the stencil's write mask.
        pub mask: u32,
        pub scissor: Option<[i32; 4]>,
        pub encodes_srgb: bool,
    }

    pub struct Blit {
        pub source: Image,
        /// Two corners each.
        pub from: [i32; 4],
        pub to: [i32; 4],
        pub is_linear: bool,
        pub scissor: Option<[i32; 4]>,
        pub encodes_srgb: bool,
    }

    pub struct Transfer {
        /// For a load, the call that made it necessary, if one did.
        pub function: String,
        pub image: Image,
        pub aspect: Aspect,
        pub kind: TransferKind,
    }
}

choices! {
    #[derive(Copy)]
    pub enum Aspect {
        Color,
        Depth,
        Stencil,
    }

    pub enum TransferKind {
        Clear(Clear),
        Blit(Blit),
        /// What the image holds, from the driver.
        Load(Texels),
        /// What a swap shows.
        Present(Texels),
    }
}

impl State {
    pub fn words(&self, name: u32) -> Option<[u32; 4]> {
        Setting::find(&self.settings, name)
    }

    pub fn word(&self, name: u32) -> Option<u32> {
        self.words(name).map(|words| words[0])
    }

    pub fn is_on(&self, name: u32) -> bool {
        self.word(name).is_some_and(|value| value != 0)
    }
}
