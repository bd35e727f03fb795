//! What the shim remembers of the program's contexts and objects. Nothing here calls GL.

mod buffers;
mod images;
mod programs;
mod textures;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use buffers::{Buffers, Holder, Orphan, Slot};
pub use images::{Attachment, Attachments, ImageKey, Images};
pub use programs::{Block, FailedLink, Input, Interface, Located, Program, Programs};
pub use textures::{Definition, KeptLevel, LevelKey, Textures};

use crate::changes::{BUFFERS, Changes, IMAGES, STATE, TARGET, TEXTURES, UNIFORMS};
use crate::features::Features;
use crate::window_system::{Companion, Recipe};
use crate::wire::State;

/// The objects that some contexts share.
#[derive(Default)]
pub struct Group {
    pub programs: Programs,
    pub buffers: Buffers,
    pub textures: Textures,
    pub images: Images,
}

impl Group {
    pub fn forget(&mut self, changes: Changes) {
        if changes & UNIFORMS != 0 {
            self.programs.forget_values();
        }
        if changes & BUFFERS != 0 {
            self.buffers.forget_contents();
        }
        if changes & TEXTURES != 0 {
            self.textures.forget_contents();
        }
        if changes & IMAGES != 0 {
            self.images.forget_contents();
        }
    }
}

/// The current value of attribute 0, which a compatibility profile will not tell.
#[derive(Clone, Copy, Default)]
pub enum AttributeZero {
    #[default]
    NeverSet,
    Value([f64; 4]),
    Unknown,
}

#[derive(Default)]
pub struct Context {
    pub serial: u32,
    pub group: u32,
    pub features: Option<Arc<Features>>,
    pub is_introduced: bool,
    /// An error of the program's own that the shim took from GL, and owes to `glGetError`.
    pub error: Option<u32>,
    /// As they were last sent, for as long as they hold.
    pub state: Option<Arc<State>>,
    pub target: Option<Arc<Attachments>>,
    /// The surface that was last measured, and its size. It holds until the next swap.
    pub surface: Option<(usize, [u32; 2])>,
    /// `GL_COMPILE` or `GL_COMPILE_AND_EXECUTE`, while a display list is open.
    pub list_mode: Option<u32>,
    pub is_conditional: bool,
    pub attribute_zero: AttributeZero,
    /// The program that the last `glUseProgram` named, if that one never linked.
    pub refused_program: Option<u32>,
    pub recipe: Option<Recipe>,
    pub companion: Option<Companion>,
    /// The companion's programs, by their fragment shaders.
    pub own_programs: BTreeMap<String, u32>,
}

impl Context {
    pub fn forget(&mut self, changes: Changes) {
        // The state covers as many draw buffers as the target has.
        if changes & (STATE | TARGET) != 0 {
            self.state = None;
        }
        if changes & TARGET != 0 {
            self.target = None;
        }
    }
}
