//! Where a trace is written. An existing file is replaced only once the new trace is whole.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

pub struct Destination {
    /// The file being written: the target, or `TARGET.partial` beside a target that exists.
    pub path: PathBuf,
    replaces: Option<PathBuf>,
}

impl Destination {
    pub fn create(target: &Path) -> Result<(Self, File)> {
        // A device such as /dev/null is written to, not replaced. A link keeps pointing at the
        // trace.
        let existing = fs::canonicalize(target)
            .ok()
            .filter(|existing| fs::metadata(existing).is_ok_and(|found| found.is_file()));
        let Some(existing) = existing else {
            let file = File::create(target).map_err(Error::at(target))?;
            return Ok((Destination { path: target.to_owned(), replaces: None }, file));
        };
        // An earlier recording's partial file is not overwritten either.
        let mut attempt = 0;
        loop {
            let path = existing.with_added_extension(if attempt == 0 {
                "partial".into()
            } else {
                format!("{attempt}.partial")
            });
            match File::create_new(&path) {
                Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => attempt += 1,
                created => {
                    let file = created.map_err(Error::at(&path))?;
                    // It takes the old file's place, and so its mode. Some file systems have none.
                    let _ = fs::metadata(&existing)
                        .and_then(|old| file.set_permissions(old.permissions()));
                    return Ok((Destination { path, replaces: Some(existing) }, file));
                }
            }
        }
    }

    pub fn commit(self) -> Result<()> {
        let Some(target) = &self.replaces else { return Ok(()) };
        // Were the name to reach the disk before the bytes, a power cut would lose both files.
        File::open(&self.path).and_then(|file| file.sync_all()).map_err(Error::at(&self.path))?;
        fs::rename(&self.path, target).map_err(Error::at(target))
    }

    /// Removes a file that holds nothing worth keeping.
    pub fn discard(self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|found| found.is_file()) {
            // The error that led here matters more than this one.
            let _ = fs::remove_file(&self.path);
        }
    }
}
