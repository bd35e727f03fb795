//! Notices when a file that was read is saved.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use notify::event::{AccessKind, AccessMode};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher as _};

use crate::waker::Waker;

/// An editor saves in several steps, and a file between them is empty or missing.
const QUIET: Duration = Duration::from_millis(25);

#[derive(Default)]
struct Watched {
    files: BTreeSet<PathBuf>,
    last_change: Option<Instant>,
}

pub struct Watcher {
    waker: Waker,
    inner: Option<RecommendedWatcher>,
    dirs: BTreeSet<PathBuf>,
    watched: Arc<Mutex<Watched>>,
}

impl Watcher {
    pub fn new(waker: &Waker) -> Self {
        let watched = Arc::new(Mutex::new(Watched::default()));
        let notified = waker.clone();
        let shared = watched.clone();
        let inner = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let is_change = |kind: &EventKind| !matches!(kind, EventKind::Access(access) if *access != AccessKind::Close(AccessMode::Write));
            let mut watched = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if event.is_ok_and(|event| {
                is_change(&event.kind)
                    && event.paths.iter().any(|path| watched.files.contains(path))
            }) {
                watched.last_change = Some(Instant::now());
                notified.wake();
            }
        });
        Watcher { waker: waker.clone(), inner: inner.ok(), dirs: BTreeSet::new(), watched }
    }

    /// Folders are watched, since many editors save by putting a new file in the old one's place.
    pub fn watch(&mut self, files: &[PathBuf]) {
        let in_real_dir = |file: &PathBuf| {
            Some(
                std::path::absolute(file)
                    .ok()?
                    .parent()?
                    .canonicalize()
                    .ok()?
                    .join(file.file_name()?),
            )
        };
        for file in
            files.iter().flat_map(|file| [in_real_dir(file), file.canonicalize().ok()]).flatten()
        {
            if let Some((dir, inner)) = file
                .parent()
                .filter(|dir| self.dirs.insert(dir.to_path_buf()))
                .zip(self.inner.as_mut())
            {
                let _ = inner.watch(dir, RecursiveMode::NonRecursive);
            }
            self.watched.lock().unwrap_or_else(PoisonError::into_inner).files.insert(file);
        }
    }

    pub fn has_changed(&self) -> bool {
        let last_change =
            &mut self.watched.lock().unwrap_or_else(PoisonError::into_inner).last_change;
        if last_change.is_some() {
            self.waker.wake_after(QUIET / 2);
        }
        last_change.take_if(|time| time.elapsed() >= QUIET).is_some()
    }
}
