//! `Draw`: one draw call with everything it reads.

use std::sync::Arc;

use super::gl_enum::gl_enum;
use super::{Attribute, Blob, Mode, Program, RenderState, Texture, Value};

gl_enum! {
    IndexKind {
        U8 = 0x1401 "ubyte",
        U16 = 0x1403 "ushort",
        U32 = 0x1405 "uint",
    }
}

impl IndexKind {
    pub fn bytes(self) -> usize {
        match self {
            IndexKind::U8 => 1,
            IndexKind::U16 => 2,
            IndexKind::U32 => 4,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Indices {
    pub kind: IndexKind,
    pub data: Blob,
    pub base_vertex: i32,
    /// The index that starts a new strip, compared before `base_vertex` is added.
    pub restart: Option<u32>,
}

impl Indices {
    pub fn of(indices: &[u32]) -> Self {
        Indices { kind: IndexKind::U32, data: Blob::of(indices), base_vertex: 0, restart: None }
    }

    pub fn count(&self) -> usize {
        self.data.len() / self.kind.bytes()
    }

    pub fn get(&self, position: usize) -> Option<u32> {
        match self.kind {
            IndexKind::U8 => self.data.get(position).map(|&index| index.into()),
            IndexKind::U16 => {
                self.data.read(position * 2).map(|bytes| u16::from_le_bytes(bytes).into())
            }
            IndexKind::U32 => self.data.read(position * 4).map(u32::from_le_bytes),
        }
    }
}

/// A value for a uniform or a part of one: `scale`, `lights[1].color`, `gl_ModelViewMatrix`.
#[derive(Clone, Debug, PartialEq)]
pub struct Uniform {
    pub name: String,
    pub value: Value,
}

/// The buffer range behind a uniform or storage block. Elements of a block array are named
/// `Block[2]`.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockBinding {
    pub name: String,
    pub data: Blob,
}

/// Loop iterations after which an invocation is stopped.
pub const DEFAULT_STEP_LIMIT: u32 = 1 << 18;

#[derive(Clone, Debug, PartialEq)]
pub struct Draw {
    pub label: String,
    pub program: Arc<Program>,
    pub mode: Mode,
    /// The first vertex or, with `indices`, the first index.
    pub first: u32,
    pub count: u32,
    pub indices: Option<Indices>,
    pub instances: u32,
    pub base_instance: u32,
    pub draw_id: u32,
    pub attributes: Vec<Attribute>,
    /// Applied in order, so a later entry overrides an earlier one.
    pub uniforms: Vec<Uniform>,
    pub blocks: Vec<BlockBinding>,
    pub textures: Vec<Texture>,
    pub state: RenderState,
    pub step_limit: u32,
}

impl Draw {
    pub fn new(program: Arc<Program>, mode: Mode, count: u32) -> Self {
        Draw {
            label: String::new(),
            program,
            mode,
            first: 0,
            count,
            indices: None,
            instances: 1,
            base_instance: 0,
            draw_id: 0,
            attributes: Vec::new(),
            uniforms: Vec::new(),
            blocks: Vec::new(),
            textures: Vec::new(),
            state: RenderState::default(),
            step_limit: DEFAULT_STEP_LIMIT,
        }
    }

    pub fn uniform(&self, name: &str) -> Option<&Value> {
        self.uniforms
            .iter()
            .rev()
            .find(|uniform| uniform.name == name)
            .map(|uniform| &uniform.value)
    }

    pub fn set_uniform(&mut self, name: &str, value: Value) {
        // An earlier, longer array under the same name still supplies its other elements.
        self.uniforms
            .retain(|old| old.name != name || old.value.words().len() > value.words().len());
        self.uniforms.push(Uniform { name: name.to_owned(), value });
    }

    pub fn block(&self, name: &str) -> Option<&Blob> {
        self.blocks.iter().find(|block| block.name == name).map(|block| &block.data)
    }

    pub fn set_block(&mut self, name: &str, data: Blob) {
        self.blocks.retain(|block| block.name != name);
        self.blocks.push(BlockBinding { name: name.to_owned(), data });
    }

    pub fn set_texture(&mut self, texture: Texture) {
        self.textures.retain(|old| (old.unit, old.dimension) != (texture.unit, texture.dimension));
        self.textures.push(texture);
    }
}
