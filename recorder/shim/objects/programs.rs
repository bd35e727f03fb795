//! Linked programs: their sources, their interfaces, and which of their uniforms have changed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::wire::{Linked, Shader, Variable};

/// Something that feeds a vertex shader.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Input {
    Position,
    Normal,
    Color,
    SecondaryColor,
    FogCoord,
    TexCoord(u32),
    Generic(u32),
}

impl Input {
    pub fn of_built_in(name: &str) -> Option<Self> {
        Some(match name {
            "gl_Vertex" => Input::Position,
            "gl_Normal" => Input::Normal,
            "gl_Color" => Input::Color,
            "gl_SecondaryColor" => Input::SecondaryColor,
            "gl_FogCoord" => Input::FogCoord,
            _ => {
                let unit = name.strip_prefix("gl_MultiTexCoord")?.parse().ok();
                Input::TexCoord(unit.filter(|&unit| unit < 8)?)
            }
        })
    }
}

pub struct Located {
    pub variable: Variable,
    /// For a uniform, of each element. For an attribute, of each column of each element.
    pub locations: Vec<Option<u32>>,
}

#[derive(Clone, Copy)]
pub enum Block {
    Uniform { index: u32, size: u32 },
    Storage { index: u32 },
}

/// What GL lists of a program. It holds until the next link.
pub struct Interface {
    pub linked: Linked,
    pub attributes: Vec<Located>,
    /// These are in the order of those in `linked`.
    pub uniforms: Vec<Located>,
    pub blocks: Vec<Block>,
    /// From a location to its place in `uniforms`.
    pub uniform_at: BTreeMap<u32, usize>,
}

/// What `##` could make of the start of a name. Each stands for all the state that is read with it.
const PASTABLE: &str = "gl_Vertex gl_Normal gl_Color gl_SecondaryColor gl_FogCoord \
    gl_MultiTexCoord0 gl_MultiTexCoord1 gl_MultiTexCoord2 gl_MultiTexCoord3 gl_MultiTexCoord4 \
    gl_MultiTexCoord5 gl_MultiTexCoord6 gl_MultiTexCoord7 gl_ModelViewProjectionMatrix \
    gl_ModelViewMatrix gl_ProjectionMatrix gl_NormalMatrix gl_TextureMatrix gl_LightSource \
    gl_FrontMaterial gl_BackMaterial gl_FrontLightProduct gl_BackLightProduct gl_EyePlaneS \
    gl_ObjectPlaneS gl_Fog gl_Point gl_ClipPlane";

/// A program in use goes on running after a link fails, but GL answers no more questions about it.
pub struct FailedLink {
    pub block_points: Vec<u32>,
    /// Whether it has a value that can no longer be learnt: a subroutine, or a uniform set since.
    pub has_lost_values: bool,
}

#[derive(Default)]
pub struct Program {
    pub serial: u32,
    pub shaders: Vec<Shader>,
    /// The built-in names that the sources mention, if only in a comment.
    pub built_ins: BTreeSet<String>,
    pub has_subroutines: bool,
    pub interface: Option<Arc<Interface>>,
    pub is_sent: bool,
    pub set_locations: BTreeSet<u32>,
    /// The words of each uniform. `None` where they may have changed since they were sent.
    pub values: Vec<Option<Vec<u32>>>,
    pub failed_link: Option<FailedLink>,
}

impl Program {
    pub fn of(shaders: Vec<Shader>) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let is_separator = |byte: &u8| !byte.is_ascii_alphanumeric() && *byte != b'_';
        let words = shaders.iter().flat_map(|shader| shader.source.split(is_separator));
        let mut built_ins = BTreeSet::new();
        let mut has_subroutines = false;
        for word in words {
            has_subroutines |= word == b"subroutine";
            if word == b"ftransform" {
                built_ins.extend(["gl_Vertex", "gl_ModelViewProjectionMatrix"].map(str::to_owned));
            } else if word.starts_with(b"gl_") || word.ends_with(b"_geometry_shader4") {
                built_ins.insert(String::from_utf8_lossy(word).into_owned());
            }
        }
        if shaders.iter().any(|shader| shader.source.windows(2).any(|pair| pair == b"##")) {
            let is_begun = |whole: &&str| built_ins.iter().any(|start| whole.starts_with(start));
            let pasted: Vec<&str> = PASTABLE.split_whitespace().filter(is_begun).collect();
            built_ins.extend(pasted.into_iter().map(str::to_owned));
        }
        Program {
            serial: COUNT.fetch_add(1, Relaxed),
            shaders,
            built_ins,
            has_subroutines,
            ..Program::default()
        }
    }

    pub fn has(&self, stage: u32) -> bool {
        self.shaders.iter().any(|shader| shader.stage == stage)
    }

    pub fn mentions(&self, part: &str) -> bool {
        self.built_ins.iter().any(|name| name.contains(part))
    }

    pub fn uniform_changed(&mut self, location: u32) {
        if self.failed_link.is_none()
            && let Some(interface) = &self.interface
            && let Some(&index) = interface.uniform_at.get(&location)
            && let Some(value) = self.values.get_mut(index)
        {
            *value = None;
        }
    }
}

#[derive(Default)]
pub struct Programs {
    pub linked: BTreeMap<u32, Program>,
    /// What shaders were compiled from, where they have been given another source since.
    pub replaced_sources: BTreeMap<u32, Vec<u8>>,
    /// The names that each program has passed to `glBindFragDataLocation`.
    pub output_names: BTreeMap<u32, BTreeSet<String>>,
    /// Why each of these never linked.
    pub failures: BTreeMap<u32, String>,
    /// The latest of those, or of the shaders that did not compile.
    pub last_failure: Option<String>,
}

impl Programs {
    pub fn forget_values(&mut self) {
        for program in self.linked.values_mut().filter(|program| program.failed_link.is_none()) {
            program.values.clear();
        }
    }
}
