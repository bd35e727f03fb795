//! `Draw`: one draw call with everything it reads.

use std::sync::Arc;

use super::gl_enum::gl_enum;
use super::{Aspect, Attribute, Blob, Mode, Plane, Program, RenderState, Stage, Texture, Value};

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
    /// Only this stage gets it, since separable programs each have their own.
    pub stage: Option<Stage>,
}

/// The buffer range behind a uniform or storage block. Elements of a block array are named
/// `Block[2]`.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockBinding {
    pub name: String,
    pub data: Blob,
    /// As for a [`Uniform`].
    pub stage: Option<Stage>,
}

/// Some words of a uniform or of a vertex input.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DroppedPart {
    pub stage: Stage,
    pub variable: String,
    pub words: std::ops::Range<u32>,
}

/// What the shaders read and a capture could not learn, because the driver had optimised it away.
/// It is executed as zeros, and it and all that follows from it is shown as unknown.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dropped {
    pub parts: Vec<DroppedPart>,
    /// Whether the shaders are still those that the driver saw, so that none of it reaches what is
    /// drawn.
    pub is_harmless: bool,
}

/// Where the program placed a fragment output with `glBindFragDataLocation`.
#[derive(Clone, Debug, PartialEq)]
pub struct FragmentOutput {
    pub name: String,
    pub location: u32,
    pub index: u32,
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
    pub dropped: Option<Arc<Dropped>>,
    pub fragment_outputs: Vec<FragmentOutput>,
    /// GL's number for a mode that `mode` cannot stand for. Such a draw is never executed.
    pub foreign_mode: Option<u32>,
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
            dropped: None,
            fragment_outputs: Vec::new(),
            foreign_mode: None,
        }
    }

    pub fn mode_name(&self) -> String {
        const PATCHES: u32 = 0xE;
        match self.foreign_mode {
            None => self.mode.name().to_owned(),
            Some(PATCHES) => "patches".to_owned(),
            Some(code) => format!("{code:#x}"),
        }
    }

    /// The planes that it reads and does not write.
    pub fn planes_read(&self) -> Vec<Plane> {
        let (_, mut planes) = self.state.planes();
        for image in self.textures.iter().filter_map(|texture| texture.sampling.image) {
            planes.extend([Aspect::Color, Aspect::Depth].map(|aspect| Plane { image, aspect }));
        }
        planes
    }

    /// With only the uniforms and blocks of these stages. `None` if they disagree about one.
    pub fn as_seen_by(&self, stages: &[Stage]) -> Option<Draw> {
        let is_seen = |stage: Option<Stage>| stage.is_none_or(|stage| stages.contains(&stage));
        let mut draw = Draw { uniforms: Vec::new(), blocks: Vec::new(), ..self.clone() };
        for uniform in self.uniforms.iter().filter(|uniform| is_seen(uniform.stage)) {
            let other = draw.uniform(&uniform.name).filter(|_| uniform.stage.is_some());
            if other.is_some_and(|other| *other != uniform.value) {
                return None;
            }
            draw.uniforms.push(Uniform { stage: None, ..uniform.clone() });
        }
        for block in self.blocks.iter().filter(|block| is_seen(block.stage)) {
            if draw.block(&block.name).is_some_and(|other| *other != block.data) {
                return None;
            }
            draw.blocks.push(BlockBinding { stage: None, ..block.clone() });
        }
        Some(draw)
    }

    pub fn block_in(&self, stage: Stage, name: &str) -> Option<&Blob> {
        let fits = |block: &&BlockBinding| {
            block.name == name && block.stage.is_none_or(|own| own == stage)
        };
        self.blocks.iter().find(fits).map(|block| &block.data)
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
        self.uniforms.push(Uniform { name: name.to_owned(), value, stage: None });
    }

    pub fn block(&self, name: &str) -> Option<&Blob> {
        self.blocks.iter().find(|block| block.name == name).map(|block| &block.data)
    }

    pub fn set_block(&mut self, name: &str, data: Blob) {
        self.blocks.retain(|block| block.name != name);
        self.blocks.push(BlockBinding { name: name.to_owned(), data, stage: None });
    }

    pub fn set_texture(&mut self, texture: Texture) {
        self.textures.retain(|old| (old.unit, old.dimension) != (texture.unit, texture.dimension));
        self.textures.push(texture);
    }
}
