//! What the viewer was asked to open.

use std::io::Read;
use std::path::{Path, PathBuf};

use vertrace::{Error, Options, Result};

const MESH_EXTENSIONS: [&str; 7] = ["obj", "ply", "stl", "gltf", "glb", "xyz", "csv"];

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// One trace, or two of which the second is compared with the first.
    Traces(Vec<PathBuf>),
    /// A scene or shader files.
    Live(Vec<PathBuf>, Box<Options>),
}

fn is_trace(path: &Path) -> bool {
    let mut start = [0; 8];
    let is_marked = path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"VERTRACE";
    is_marked || path.extension().is_some_and(|extension| extension == "vtrace")
}

impl Origin {
    pub fn is_mesh(path: &Path) -> bool {
        path.extension().is_some_and(|extension| {
            MESH_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
        })
    }

    /// A mesh among shader files is drawn with them.
    pub fn of(paths: Vec<PathBuf>, options: Options) -> Result<Self> {
        match paths.iter().filter(|path| is_trace(path)).count() {
            count @ 1..=2 if count == paths.len() => Ok(Origin::Traces(paths)),
            1.. => Err(Error::Input(
                "open one trace, two traces, or a scene or shader files, but not a mix".into(),
            )),
            0 => {
                let (meshes, inputs): (Vec<PathBuf>, Vec<PathBuf>) =
                    paths.into_iter().partition(|path| Origin::is_mesh(path));
                if inputs.is_empty() {
                    return Err(Error::Input(
                        "a mesh needs shaders to draw it: open them together".into(),
                    ));
                }
                Ok(Origin::Live(inputs, Box::new(meshes.into_iter().fold(options, Options::mesh))))
            }
        }
    }

    pub fn paths(&self) -> &[PathBuf] {
        let (Origin::Traces(paths) | Origin::Live(paths, _)) = self;
        paths
    }
}
