//! From files and edits to a trace. A live run is kept in memory at replay detail, which costs no more than running it.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use vertrace::analysis::{Edit, replay};
use vertrace::recording::{Progress, Recorder, record_bytes};
use vertrace::scene::{Camera, Files, Remark};
use vertrace::trace::Writer;
use vertrace::{Detail, Error, Options, Result, Scene, Trace};

use crate::memo::Shared;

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
        path.extension()
            .is_some_and(|extension| MESH_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
    }

    /// A mesh among shader files is drawn with them.
    pub fn of(paths: Vec<PathBuf>, options: Options) -> Result<Self> {
        match paths.iter().filter(|path| is_trace(path)).count() {
            count @ 1..=2 if count == paths.len() => Ok(Origin::Traces(paths)),
            1.. => Err(Error::Input("open one trace, two traces, or a scene or shader files, but not a mix".into())),
            0 => {
                let (meshes, inputs): (Vec<PathBuf>, Vec<PathBuf>) =
                    paths.into_iter().partition(|path| Origin::is_mesh(path));
                if inputs.is_empty() {
                    return Err(Error::Input("a mesh needs shaders to draw it: open them together".into()));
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

/// Everything that decides what is shown.
#[derive(Clone, Debug, PartialEq)]
pub struct Recipe {
    pub origin: Origin,
    pub settings: Vec<(String, String)>,
    /// Each with the draw that was selected when it was chosen.
    pub shaders: Vec<(PathBuf, u32)>,
    pub camera: Option<Camera>,
    /// Counts the changes to files.
    pub revision: u64,
}

impl Recipe {
    pub fn new(origin: Origin) -> Self {
        Recipe { origin, settings: Vec::new(), shaders: Vec::new(), camera: None, revision: 0 }
    }

    pub fn is_edited(&self) -> bool {
        !self.settings.is_empty() || !self.shaders.is_empty() || self.camera.is_some()
    }
}

pub struct Loaded {
    pub trace: Shared<Trace>,
    /// The first of two traces that were opened together.
    pub against: Option<Shared<Trace>>,
    pub scene: Option<Scene>,
    pub remarks: Vec<Remark>,
    /// The opened traces, before any edit.
    opened: Vec<Shared<Trace>>,
}

pub struct Attempt {
    pub outcome: Result<Arc<Loaded>, Arc<Error>>,
    pub files_read: Vec<PathBuf>,
}

fn edited(trace: &Trace, edit: &Edit, files: &Files, progress: &Progress) -> Result<Shared<Trace>> {
    let mut recorder = Recorder::new(
        Some(Writer::new(Vec::new(), "memory".into(), trace.title())?),
        Detail::Replay,
        trace.cache(),
        progress,
    );
    replay(trace, edit, files, &mut recorder, progress)?;
    Ok(Shared(Arc::new(Trace::from_bytes(recorder.finish()?.1.unwrap_or_default())?.with_cache(trace.cache().clone()))))
}

fn run(recipe: &Recipe, earlier: Option<&Loaded>, files: &Files, progress: &Progress) -> Result<Loaded> {
    let with_settings =
        |options: Options| recipe.settings.iter().fold(options, |options, (name, value)| options.set(name, value));
    let mut loaded = match &recipe.origin {
        Origin::Live(paths, options) => {
            let cache = earlier.map(|earlier| earlier.trace.cache().clone()).unwrap_or_default();
            let mut scene = Scene::load_with(paths, &with_settings(Options::clone(options)), files, &cache)?;
            recipe.camera.inspect(|&camera| scene.set_camera(camera));
            let trace = Trace::from_bytes(record_bytes(&scene, Detail::Replay, &cache, progress)?)?.with_cache(cache);
            Loaded {
                trace: Shared(Arc::new(trace)),
                against: None,
                remarks: scene.remarks().to_vec(),
                scene: Some(scene),
                opened: Vec::new(),
            }
        }
        Origin::Traces(paths) => {
            let open = || paths.iter().map(|path| Ok(Shared(Arc::new(Trace::open(path)?)))).collect::<Result<Vec<_>>>();
            let opened = earlier.map_or_else(open, |earlier| Ok(earlier.opened.clone()))?;
            let losses = opened
                .iter()
                .zip(paths)
                .filter_map(|(trace, path)| Some(Remark::Warning(format!("{}: {}", path.display(), trace.loss()?))));
            let against = opened.first().filter(|_| opened.len() == 2).cloned();
            Loaded { trace: opened[opened.len() - 1].clone(), against, scene: None, remarks: losses.collect(), opened }
        }
    };
    for (path, draw) in &recipe.shaders {
        let edit = Edit { shaders: vec![path.clone()], ..Edit::default() };
        // Where the file's name does not say which program is meant, the selected draw does.
        loaded.trace = edited(&loaded.trace, &edit, files, progress).or_else(|error| match error {
            Error::Input(_) => edited(&loaded.trace, &Edit { draw: Some(*draw), ..edit }, files, progress),
            other => Err(other),
        })?;
    }
    if !recipe.settings.is_empty() && (loaded.scene.is_none() || !recipe.shaders.is_empty()) {
        loaded.trace = edited(
            &loaded.trace,
            &Edit { options: with_settings(Options::new()), ..Edit::default() },
            files,
            progress,
        )?;
    }
    Ok(loaded)
}

pub fn load(recipe: &Recipe, earlier: Option<&Loaded>, progress: &Progress) -> Attempt {
    let files = Files::default();
    Attempt {
        outcome: run(recipe, earlier, &files, progress).map(Arc::new).map_err(Arc::new),
        files_read: files.read_so_far(),
    }
}
