//! The program of a scene's draw.

use std::path::PathBuf;

use super::node::Node;
use super::{Loader, declarations};
use crate::Result;
use crate::glsl::Dialect;
use crate::model::{Program, Stage};
use crate::scene::shaders::{self, ProgramBuilder};

const SHADER_KEYS: &[&str] = &[
    "files",
    "vertex",
    "geometry",
    "fragment",
    "version",
    "defines",
    "include",
    "declare",
    "output",
    "max_vertices",
];

impl Loader<'_> {
    /// A draw's `shader` is a table, the name of one of the scene's `shaders`, or files.
    pub(super) fn program(&self, draw: &Node) -> Result<Program> {
        let named = self.scene.entries("shaders")?;
        let shader = match (draw.get("shader"), named) {
            (Some(shader), _) => named
                .iter()
                .find(|known| shader.text().is_ok_and(|name| name == known.key))
                .unwrap_or(shader),
            (None, [only]) => only,
            (None, _) => return Err(draw.error("the draw has no `shader`")),
        };
        // A file's name has a dot, so text with none was meant as one of the scene's shaders.
        if let Ok(name) = shader.text()
            && !name.contains('.')
        {
            return Err(shader.unknown("shader", name, named.iter().map(|known| &*known.key)));
        }
        if shader.is_table() {
            shader.only(&[SHADER_KEYS])?;
        }
        let mut builder = ProgramBuilder::new(self.files);
        // The draw comes last, so that its defines replace the shader's.
        for owner in [shader, draw] {
            for define in owner.entries("defines")? {
                builder.define(&define.key, &define.spelling()?);
            }
            for dir in owner.get("include").map(Node::list).unwrap_or_default() {
                builder.include_dir(dir.path(self.files)?);
            }
        }
        let version = draw.get("version").or(shader.get("version"));
        let spelt = version.map(|version| match version.numbers().as_deref() {
            // TOML reads `3.30` as 3.3, which needs its zero back.
            Ok(&[short]) if short < 10.0 => Ok(format!("{short:.2}")),
            _ => version.spelling(),
        });
        builder.program.default_version = self.options.glsl_version.clone().or(spelt.transpose()?);
        let dialect = builder.program.default_version.as_deref().map(Dialect::parse).transpose();
        let dialect = dialect.map_err(|why| version.unwrap_or(draw).error(why))?;
        if let Some(declare) = shader.get("declare") {
            let dialect = dialect.ok_or_else(|| {
                declare.error("`declare` needs a `version` to write the declarations in")
            })?;
            builder.declarations =
                declarations::generate(declare, draw, &dialect, self.has_geometry(shader))?;
        }
        builder.program.geometry.max_vertices = shader.read("max_vertices", Node::whole)?;
        builder.program.geometry.output = shader
            .read("output", |output| output.blame(shaders::output_primitive(output.text()?)))?;
        for file in listed(shader) {
            file.blame(builder.add(&file.path(self.files)?, None))?;
        }
        for &stage in Stage::ALL {
            if let Some(files) = shader.get(stage.name()) {
                self.add_stage(&mut builder, stage, files)?;
            }
        }
        if builder.program.units.is_empty() {
            return Err(shader.error("the shader names no file"));
        }
        builder.finish(self.options)
    }

    fn has_geometry(&self, shader: &Node) -> bool {
        let names_geometry_shader = |file: &Node| {
            file.path(self.files)
                .is_ok_and(|path| shaders::stage_of_name(&path) == Some(Stage::Geometry))
        };
        shader.get("geometry").is_some() || listed(shader).iter().any(names_geometry_shader)
    }

    /// Files that each have a `#version` are compiled apart and linked. Otherwise they are read as
    /// one text, in order.
    fn add_stage(
        &self,
        builder: &mut ProgramBuilder<'_>,
        stage: Stage,
        files: &Node,
    ) -> Result<()> {
        let paths: Vec<PathBuf> =
            files.list().iter().map(|file| file.path(self.files)).collect::<Result<_>>()?;
        let sources = paths
            .iter()
            .map(|path| files.blame(self.files.source(path)))
            .collect::<Result<Vec<_>>>()?;
        files.blame(match paths.split_last() {
            Some((last, headers)) if !sources.iter().all(shaders::has_version) => {
                builder.add_joined(headers, last, Some(stage))
            }
            _ => paths.iter().try_for_each(|path| builder.add(path, Some(stage))),
        })
    }
}

/// The files whose names say their stages.
fn listed(shader: &Node) -> &[Node] {
    if shader.is_table() {
        shader.get("files").map(Node::list).unwrap_or_default()
    } else {
        shader.list()
    }
}
