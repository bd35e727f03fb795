//! The scenes that come with vertrace. They are ordinary scene files, compiled in.

use std::path::{Path, PathBuf};

/// The folder in which they seem to be.
pub(super) const ROOT: &str = "<built-in>";

pub struct Builtin {
    pub name: &'static str,
    pub about: &'static str,
    /// Names and texts. The first is `scene.toml`.
    pub files: &'static [(&'static str, &'static str)],
}

macro_rules! scene {
    ($name:literal, $about:literal, $($file:literal),*) => {
        Builtin {
            name: $name,
            about: $about,
            files: &[
                ("scene.toml", include_str!(concat!($name, "/scene.toml"))),
                $(($file, include_str!(concat!($name, "/", $file)))),*
            ],
        }
    };
}

pub const SCENES: &[Builtin] = &[
    scene!(
        "columns",
        "hexagonal columns raised from a point cloud",
        "columns.vert",
        "columns.geom",
        "columns.frag"
    ),
    scene!("grid", "a reference grid made from points", "grid.vert", "grid.geom", "grid.frag"),
    scene!(
        "normals",
        "the normals of a mesh",
        "mesh.vert",
        "surface.frag",
        "normals.vert",
        "normals.geom",
        "normals.frag"
    ),
    scene!("points", "a point cloud, passed through", "points.vert", "points.geom", "points.frag"),
    scene!("wave", "a lit wave, from a vertex shader alone", "wave.vert", "wave.frag"),
    scene!("minimal-points", "the least that draws points", "main.vert"),
    scene!("minimal-lines", "the least that draws lines", "main.vert"),
    scene!("minimal-triangles", "the least that draws triangles", "main.vert"),
    scene!(
        "minimal-points-geometry",
        "a geometry shader that emits points",
        "main.vert",
        "main.geom"
    ),
    scene!(
        "minimal-lines-geometry",
        "a geometry shader that emits lines",
        "main.vert",
        "main.geom"
    ),
    scene!(
        "minimal-triangles-geometry",
        "a geometry shader that emits triangles",
        "main.vert",
        "main.geom"
    ),
];

impl Builtin {
    pub fn path(&self) -> PathBuf {
        Path::new(ROOT).join(self.name).join(self.files[0].0)
    }
}

pub fn find(name: &str) -> Option<&'static Builtin> {
    SCENES.iter().find(|scene| scene.name == name)
}

pub(super) fn file(path: &Path) -> Option<&'static str> {
    let inner = path.strip_prefix(ROOT).ok()?;
    let scene = find(inner.parent()?.to_str()?)?;
    scene
        .files
        .iter()
        .find(|(name, _)| inner.file_name() == Some(name.as_ref()))
        .map(|(_, text)| *text)
}
