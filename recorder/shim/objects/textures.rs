//! Which levels of textures are unchanged since they were sent, and which textures share texels.

use std::collections::{BTreeMap, BTreeSet};

use crate::gl;
use crate::link::Sent;
use crate::wire::Level;

/// More than any texture has.
const MOST_LEVELS: u32 = 16;

/// What a call gave a level, for contexts that cannot be asked.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    pub size: [u32; 3],
    pub internal_format: u32,
    /// Of the pixels that were uploaded, which decides an unsized format on GLES.
    pub pixel_type: u32,
}

pub struct Definition {
    /// For a cube map's image, the face.
    pub target: u32,
    pub levels: std::ops::Range<u32>,
    /// Of the first level.
    pub shape: Shape,
}

impl Definition {
    pub fn image(target: u32, level: i32, internal_format: u32, size: [i32; 3]) -> Self {
        let size = size.map(i32::cast_unsigned);
        let shape = Shape { size, internal_format, pixel_type: gl::UNSIGNED_BYTE };
        let level = level.cast_unsigned();
        Definition { target, levels: level..level.saturating_add(1), shape }
    }

    pub fn storage(target: u32, levels: i32, internal_format: u32, size: [i32; 3]) -> Self {
        let levels = 0..levels.cast_unsigned();
        Definition { levels, ..Definition::image(target, 0, internal_format, size) }
    }

    pub fn typed(self, pixel_type: u32) -> Self {
        Definition { shape: Shape { pixel_type, ..self.shape }, ..self }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LevelKey {
    pub level: u32,
    /// Every target has a texture 0 of its own.
    pub target: u32,
    /// Whether it was read as a stencil, and as which type of number.
    pub is_stencil: bool,
    pub sampled_type: u32,
}

pub struct KeptLevel {
    /// `None` for a level that the texture lacks.
    pub level: Option<Level>,
    pub sent: Option<Sent>,
    /// For a texture that is read for every draw, so that it need not be sent again.
    pub bytes: Option<Vec<u8>>,
}

#[derive(Default)]
pub struct Textures {
    pub levels: BTreeMap<u32, BTreeMap<LevelKey, KeptLevel>>,
    /// Those that can change with no call that the shim sees: images, and those shared with another
    /// API.
    exposed: BTreeSet<u32>,
    /// A texture and its views have one number here.
    families: BTreeMap<u32, u32>,
    family_count: u32,
    /// By the name, and then by the target or face and the level.
    shapes: BTreeMap<u32, BTreeMap<(u32, u32), Shape>>,
    /// The context that last deleted each name. Any other may still have the old texture bound.
    deleted_by: BTreeMap<u32, u32>,
}

impl Textures {
    pub fn forget_contents(&mut self) {
        self.levels.clear();
    }

    /// The texture itself, and all that share its texels.
    pub fn relatives(&self, name: u32) -> Vec<u32> {
        let Some(family) = self.families.get(&name) else { return vec![name] };
        self.families.iter().filter(|(_, own)| *own == family).map(|(name, _)| *name).collect()
    }

    /// With no level, any of them.
    pub fn written(&mut self, name: u32, level: Option<u32>) {
        // A view numbers its levels otherwise.
        if level.is_none() || self.families.contains_key(&name) {
            for relative in self.relatives(name) {
                self.levels.remove(&relative);
            }
        } else if let Some(levels) = self.levels.get_mut(&name) {
            levels.retain(|key, _| Some(key.level) != level);
        }
    }

    pub fn expose(&mut self, name: u32) {
        if !self.exposed.contains(&name) {
            self.written(name, None);
            self.exposed.extend(self.relatives(name));
        }
    }

    pub fn is_exposed(&self, name: u32) -> bool {
        self.exposed.contains(&name)
    }

    /// Whether what was last read under a name is still what a context gets from it.
    pub fn is_trusted(&self, name: u32, context: u32) -> bool {
        let is_own = self.deleted_by.get(&name).is_none_or(|&deleter| deleter == context);
        name != 0 && is_own && !self.is_exposed(name)
    }

    pub fn add_view(&mut self, view: u32, original: u32) {
        self.family_count += 1;
        let family = *self.families.entry(original).or_insert(self.family_count);
        self.families.insert(view, family);
        self.levels.remove(&view);
        if self.is_exposed(original) {
            self.exposed.insert(view);
        }
    }

    pub fn delete(&mut self, name: u32, context: u32) {
        // A framebuffer may keep it, and write to its views under a name that no longer leads to
        // them.
        if self.families.contains_key(&name) {
            self.expose(name);
        }
        self.levels.remove(&name);
        self.exposed.remove(&name);
        self.families.remove(&name);
        self.shapes.remove(&name);
        self.deleted_by.insert(name, context);
    }

    /// Each level after the first is half as large.
    pub fn define(&mut self, name: u32, definition: &Definition) {
        let Definition { target, ref levels, mut shape } = *definition;
        let shrinking_axes = match target {
            gl::TEXTURE_3D => 3,
            gl::TEXTURE_1D_ARRAY => 1,
            _ => 2,
        };
        let targets = match target {
            gl::TEXTURE_CUBE_MAP => {
                gl::TEXTURE_CUBE_MAP_POSITIVE_X..=gl::TEXTURE_CUBE_MAP_NEGATIVE_Z
            }
            _ => target..=target,
        };
        let shapes = self.shapes.entry(name).or_default();
        for level in levels.start..levels.end.min(MOST_LEVELS) {
            shapes.extend(targets.clone().map(|target| ((target, level), shape)));
            if shape.size[..shrinking_axes].iter().all(|&side| side <= 1) {
                break;
            }
            for side in &mut shape.size[..shrinking_axes] {
                *side = (*side / 2).max(1);
            }
        }
    }

    /// With no target, whichever the texture has.
    pub fn shape(&self, name: u32, target: Option<u32>, level: u32) -> Option<Shape> {
        let mut shapes = self.shapes.get(&name)?.iter();
        let fits = |&(own, own_level): &(u32, u32)| {
            own_level == level && target.is_none_or(|target| target == own)
        };
        shapes.find(|(key, _)| fits(key)).map(|(_, shape)| *shape)
    }
}
