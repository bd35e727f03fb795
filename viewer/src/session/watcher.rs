//! Notices when a file that was read is saved.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

/// An editor saves in several steps, and a file between them is empty or missing.
const QUIET: Duration = Duration::from_millis(25);

#[derive(Default)]
struct Watched {
    files: BTreeSet<PathBuf>,
    last_change: Option<Instant>,
}

pub struct Watcher {
    context: egui::Context,
    inner: Option<RecommendedWatcher>,
    dirs: BTreeSet<PathBuf>,
    watched: Arc<Mutex<Watched>>,
}

impl Watcher {
    pub fn new(context: &egui::Context) -> Self {
        let (watched, waker) = (Arc::new(Mutex::new(Watched::default())), context.clone());
        let shared = watched.clone();
        let inner = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let is_change = |kind: &EventKind| !matches!(kind, EventKind::Access(access) if *access != AccessKind::Close(AccessMode::Write));
            let mut watched = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if event.is_ok_and(|event| {
                is_change(&event.kind) && event.paths.iter().any(|path| watched.files.contains(path))
            }) {
                watched.last_change = Some(Instant::now());
                waker.request_repaint();
            }
        });
        Watcher { context: context.clone(), inner: inner.ok(), dirs: BTreeSet::new(), watched }
    }

    /// Folders are watched, since many editors save by putting a new file in the old one's place.
    pub fn watch(&mut self, files: &[PathBuf]) {
        let in_real_dir = |file: &PathBuf| {
            Some(std::path::absolute(file).ok()?.parent()?.canonicalize().ok()?.join(file.file_name()?))
        };
        for file in files.iter().flat_map(|file| [in_real_dir(file), file.canonicalize().ok()]).flatten() {
            if let Some((dir, inner)) =
                file.parent().filter(|dir| self.dirs.insert(dir.to_path_buf())).zip(self.inner.as_mut())
            {
                let _ = inner.watch(dir, RecursiveMode::NonRecursive);
            }
            self.watched.lock().unwrap_or_else(PoisonError::into_inner).files.insert(file);
        }
    }

    pub fn has_changed(&self) -> bool {
        let last_change = &mut self.watched.lock().unwrap_or_else(PoisonError::into_inner).last_change;
        last_change.inspect(|_| self.context.request_repaint_after(QUIET / 2));
        last_change.take_if(|time| time.elapsed() >= QUIET).is_some()
    }
}
