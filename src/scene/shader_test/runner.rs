//! What the commands of a `[test]` section have set up so far.

use super::Action;
use crate::glsl::Compiled;
use crate::model::{Attribute, Draw};

pub struct Runner<'t> {
    pub compiled: &'t Compiled,
    /// GL's state, as the next draw will have it.
    pub draw: Draw,
    pub block_index: usize,
    pub texture_unit: u32,
    pub table: Vec<Attribute>,
    pub clear_color: [f32; 4],
    pub clear_depth: f32,
    pub tolerance: [f32; 4],
    pub actions: Vec<Action>,
}
