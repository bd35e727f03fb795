//! Notices when a file that was read is saved.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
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

/// Reading a file raises events too. Of those, only closing it after writing counts.
fn is_change(kind: &EventKind) -> bool {
    match kind {
        EventKind::Access(access) => *access == AccessKind::Close(AccessMode::Write),
        _ => true,
    }
}

/// The path by which events name a file, even one that is missing for the moment.
fn in_real_dir(file: &Path) -> Option<PathBuf> {
    let dir = std::path::absolute(file).ok()?.parent()?.canonicalize().ok()?;
    Some(dir.join(file.file_name()?))
}

impl Watcher {
    pub fn new(waker: &Waker) -> Self {
        let watched = Arc::new(Mutex::new(Watched::default()));
        let notified = waker.clone();
        let shared = watched.clone();
        let inner = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let Ok(event) = event else { return };
            let mut watched = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if is_change(&event.kind) && event.paths.iter().any(|path| watched.files.contains(path))
            {
                watched.last_change = Some(Instant::now());
                notified.wake();
            }
        });
        Watcher { waker: waker.clone(), inner: inner.ok(), dirs: BTreeSet::new(), watched }
    }

    /// Folders are watched, since many editors save by putting a new file in the old one's place.
    pub fn watch(&mut self, files: &[PathBuf]) {
        // A link may be replaced, and so may what it points to, so both are watched.
        for file in
            files.iter().flat_map(|file| [in_real_dir(file), file.canonicalize().ok()]).flatten()
        {
            if let Some(dir) = file.parent() {
                let is_new = self.dirs.insert(dir.to_path_buf());
                if is_new && let Some(inner) = &mut self.inner {
                    let _ = inner.watch(dir, RecursiveMode::NonRecursive);
                }
            }
            self.watched.lock().unwrap_or_else(PoisonError::into_inner).files.insert(file);
        }
    }

    pub fn has_changed(&self) -> bool {
        let mut watched = self.watched.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(time) = watched.last_change else { return false };
        // No event marks the end of the quiet, so the window must be woken to ask again.
        self.waker.wake_after(QUIET / 2);
        let is_quiet = time.elapsed() >= QUIET;
        if is_quiet {
            watched.last_change = None;
        }
        is_quiet
    }
}
