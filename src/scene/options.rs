//! What a caller can change about an input without editing it.

use std::path::PathBuf;

use crate::model::Mode;
use crate::{Error, Result};

/// Overrides for [`Scene::load`](crate::Scene::load). Each does what the command-line flag of its
/// name does.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) frames: Option<u32>,
    pub(crate) mesh: Option<PathBuf>,
    pub(crate) vertices: Option<u32>,
    mode: Option<String>,
    pub(crate) instances: Option<u32>,
    pub(crate) settings: Vec<(String, String)>,
    pub(crate) defines: Vec<(String, String)>,
    pub(crate) include_dirs: Vec<PathBuf>,
    pub(crate) glsl_version: Option<String>,
    pub(crate) technique: Option<String>,
    pub(crate) step_limit: Option<u32>,
    pub(crate) max_vertices: Option<u32>,
    pub(crate) output_primitive: Option<String>,
}

impl Options {
    /// No settings, so the input decides everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many frames to run.
    pub fn frames(self, frames: u32) -> Self {
        Options { frames: Some(frames), ..self }
    }

    /// The OBJ, PLY, glTF or CSV file to draw.
    pub fn mesh(self, path: impl Into<PathBuf>) -> Self {
        Options { mesh: Some(path.into()), ..self }
    }

    /// How many vertices to draw, where no mesh says.
    pub fn vertices(self, vertices: u32) -> Self {
        Options { vertices: Some(vertices), ..self }
    }

    /// GL's name in lower case: `points`, `line_strip`, `triangles_adjacency`.
    pub fn mode(self, mode: &str) -> Self {
        Options { mode: Some(mode.to_owned()), ..self }
    }

    /// How many instances to draw.
    pub fn instances(self, instances: u32) -> Self {
        Options { instances: Some(instances), ..self }
    }

    /// Sets a uniform or a member of a block: `0.5`, `1, 0, 0`, `vec3(1.0)`, or for a sampler the
    /// path of an image.
    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.settings.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Defines a macro in every shader.
    pub fn define(mut self, name: &str, value: &str) -> Self {
        self.defines.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Adds a folder in which `#include` looks.
    pub fn include_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.include_dirs.push(dir.into());
        self
    }

    /// For sources with no `#version`: `330`, `150 compatibility`, `300 es`.
    pub fn glsl_version(self, version: &str) -> Self {
        Options { glsl_version: Some(version.to_owned()), ..self }
    }

    /// Chooses among the techniques of a scene.
    pub fn technique(self, name: &str) -> Self {
        Options { technique: Some(name.to_owned()), ..self }
    }

    /// Loop iterations after which an invocation is stopped.
    pub fn step_limit(self, iterations: u32) -> Self {
        Options { step_limit: Some(iterations), ..self }
    }

    /// For a geometry shader with no `layout`, as EXT_geometry_shader4 has them.
    #[doc(hidden)]
    pub fn geometry_output(self, primitive: Option<String>, max_vertices: Option<u32>) -> Self {
        Options { output_primitive: primitive, max_vertices, ..self }
    }

    pub(crate) fn parsed_mode(&self) -> Result<Option<Mode>> {
        self.mode
            .as_deref()
            .map(str::parse)
            .transpose()
            .map_err(|why| Error::input(format!("the mode {why}")))
    }
}
