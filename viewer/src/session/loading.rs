//! From files and edits to a trace. A live run is kept in memory at replay detail, which costs no
//! more than running it.

use std::path::PathBuf;
use std::sync::Arc;

use vertrace::analysis::{Edit, replay};
use vertrace::recording::{Progress, Recorder, record_bytes};
use vertrace::scene::{Camera, Files, Remark};
use vertrace::trace::Writer;
use vertrace::{Detail, Error, Options, Result, Scene, Trace};

use crate::memo::Shared;
use crate::origin::Origin;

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
    let (_, bytes) = recorder.finish()?;
    let edited = Trace::from_bytes(bytes.unwrap_or_default())?.with_cache(trace.cache().clone());
    Ok(Shared(Arc::new(edited)))
}

fn open_traces(paths: &[PathBuf], earlier: Option<&Loaded>) -> Result<Loaded> {
    let open = |path: &PathBuf| Ok(Shared(Arc::new(Trace::open(path)?)));
    let opened = match earlier {
        Some(earlier) => earlier.opened.clone(),
        None => paths.iter().map(open).collect::<Result<Vec<_>>>()?,
    };
    let mut remarks = Vec::new();
    for (trace, path) in opened.iter().zip(paths) {
        if let Some(loss) = trace.loss() {
            remarks.push(Remark::Warning(format!("{}: {loss}", path.display())));
        }
    }
    let against = if opened.len() == 2 { Some(opened[0].clone()) } else { None };
    Ok(Loaded { trace: opened[opened.len() - 1].clone(), against, scene: None, remarks, opened })
}

fn run(
    recipe: &Recipe,
    earlier: Option<&Loaded>,
    files: &Files,
    progress: &Progress,
) -> Result<Loaded> {
    let with_settings = |options: Options| {
        recipe.settings.iter().fold(options, |options, (name, value)| options.set(name, value))
    };
    let mut loaded = match &recipe.origin {
        Origin::Live(paths, options) => {
            // The earlier run's cache spares compiling the shaders that have not changed.
            let cache = earlier.map(|earlier| earlier.trace.cache().clone()).unwrap_or_default();
            let mut scene = Scene::load_with(
                paths,
                &with_settings(Options::clone(options)),
                files,
                cache.programs(),
            )?;
            if let Some(camera) = recipe.camera {
                scene.set_camera(camera);
            }
            let trace = Trace::from_bytes(record_bytes(&scene, Detail::Replay, &cache, progress)?)?
                .with_cache(cache);
            Loaded {
                trace: Shared(Arc::new(trace)),
                against: None,
                remarks: scene.remarks().to_vec(),
                scene: Some(scene),
                opened: Vec::new(),
            }
        }
        Origin::Traces(paths) => open_traces(paths, earlier)?,
    };
    for (path, draw) in &recipe.shaders {
        let edit = Edit { shaders: vec![path.clone()], ..Edit::default() };
        // Where the file's name does not say which program is meant, the selected draw does.
        loaded.trace = match edited(&loaded.trace, &edit, files, progress) {
            Err(Error::Input(_)) => {
                edited(&loaded.trace, &Edit { draw: Some(*draw), ..edit }, files, progress)?
            }
            other => other?,
        };
    }
    // A scene took the settings as it loaded, but a swapped shader may have uniforms of its own.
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
