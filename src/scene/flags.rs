//! [`Options`] as command-line flags, which the command and the viewer share.

use std::path::PathBuf;

use clap::Args;

use super::Options;

/// What the preprocessor is told.
#[derive(Args)]
pub struct Preprocessing {
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    defines: Vec<String>,
    /// Look for includes in this folder too
    #[arg(short = 'I', value_name = "DIR")]
    include_dirs: Vec<PathBuf>,
    /// The version of sources that have no #version, such as 330 or "300 es"
    #[arg(long, value_name = "V")]
    glsl_version: Option<String>,
    /// What a geometry shader with no layout emits (EXT_geometry_shader4)
    #[arg(long, value_name = "points|line_strip|triangle_strip")]
    geometry_output: Option<String>,
    /// How many vertices a geometry shader with no layout may emit
    #[arg(long, value_name = "N")]
    max_vertices: Option<u32>,
}

impl Preprocessing {
    pub fn options(&self) -> Options {
        let mut options =
            Options::new().geometry_output(self.geometry_output.clone(), self.max_vertices);
        for define in &self.defines {
            let (name, value) = define.split_once('=').unwrap_or((define, "1"));
            options = options.define(name, value);
        }
        for dir in &self.include_dirs {
            options = options.include_dir(dir);
        }
        if let Some(version) = &self.glsl_version {
            options = options.glsl_version(version);
        }
        options
    }
}

fn setting(text: &str) -> Result<(String, String), String> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.trim().to_owned()))
        .ok_or_else(|| "expected NAME=VALUE".to_owned())
}

/// What can be changed about a draw, whether it comes from a scene or from a trace.
#[derive(Args)]
pub struct Editing {
    /// Set a uniform: 0.5, 1,0,0, "vec3(1.0)", or an image for a sampler
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
    /// Stop an invocation after this many loop iterations [default: 262144]
    #[arg(long, value_name = "N")]
    step_limit: Option<u32>,
    #[command(flatten)]
    preprocessing: Preprocessing,
}

impl Editing {
    pub fn options(&self) -> Options {
        let mut options = self.preprocessing.options();
        for (name, value) in &self.settings {
            options = options.set(name, value);
        }
        if let Some(iterations) = self.step_limit {
            options = options.step_limit(iterations);
        }
        options
    }
}

/// What can be changed about a scene.
#[derive(Args)]
pub struct SceneFlags {
    /// How many frames to run [default: the scene's, or 1]
    #[arg(long, value_name = "N")]
    frames: Option<u32>,
    /// An OBJ, PLY, STL, glTF, GLB, XYZ or CSV file to draw
    #[arg(long, value_name = "FILE")]
    mesh: Option<PathBuf>,
    /// How many vertices to draw
    #[arg(long, value_name = "N")]
    vertices: Option<u32>,
    /// points, lines, line_strip, triangles, triangles_adjacency and so on
    #[arg(long)]
    mode: Option<String>,
    /// How many instances to draw
    #[arg(long, value_name = "N")]
    instances: Option<u32>,
    /// Which of the scene's techniques to use
    #[arg(long, value_name = "NAME")]
    technique: Option<String>,
    #[command(flatten)]
    editing: Editing,
}

impl SceneFlags {
    pub fn options(&self) -> Options {
        let mut options = self.editing.options();
        if let Some(frames) = self.frames {
            options = options.frames(frames);
        }
        if let Some(path) = &self.mesh {
            options = options.mesh(path);
        }
        if let Some(vertices) = self.vertices {
            options = options.vertices(vertices);
        }
        if let Some(instances) = self.instances {
            options = options.instances(instances);
        }
        if let Some(mode) = &self.mode {
            options = options.mode(mode);
        }
        if let Some(name) = &self.technique {
            options = options.technique(name);
        }
        options
    }
}
