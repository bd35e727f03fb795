//! The files that a scene reads: from disk, or from among the built-in scenes.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::{builtin, text};
use crate::glsl::limits::SOURCE_BYTES;
use crate::model::SourceFile;
use crate::{Error, Result};

/// Bytes in a mesh, an image or a raw buffer.
pub const DATA_BYTES: u64 = 2 << 30;

/// Bytes from a device or a pipe.
const STREAM_BYTES: u64 = 256 << 20;
/// Remembers what was read, so that a live view can watch it.
#[derive(Default)]
pub struct Files {
    read: Mutex<Vec<PathBuf>>,
}

/// Drops `.`, and `..` where that cannot change which file is meant.
fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() && !tidy.is_symlink() => {
                tidy.pop();
            }
            other => tidy.push(other),
        }
    }
    tidy
}

/// The file that a system which ignores case would open, if there is just one.
fn in_any_case(path: &Path) -> Option<PathBuf> {
    if path.as_os_str().is_empty() || path.exists() {
        return Some(path.to_owned());
    }
    let parent = in_any_case(path.parent()?)?;
    let name = path.file_name()?;
    let entries =
        Path::new(".").join(&parent).read_dir().ok()?.flatten().map(|entry| entry.file_name());
    match entries.filter(|entry| entry.eq_ignore_ascii_case(name)).collect::<Vec<_>>().as_slice() {
        [only] => Some(parent.join(only)),
        _ => None,
    }
}

impl Files {
    pub fn read_so_far(&self) -> Vec<PathBuf> {
        self.read.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// A file that is missing is worth watching too.
    pub(crate) fn remember(&self, path: &Path) {
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        if !read.iter().any(|known| known == path) {
            read.push(path.to_owned());
        }
    }

    pub(crate) fn exists(&self, path: &Path) -> bool {
        builtin::file(path).is_some() || path.is_file()
    }

    /// The file that `written` means in a file of `dir`. It may have been written on Windows.
    pub(crate) fn locate(&self, dir: &Path, written: &str) -> PathBuf {
        let exact = tidy(&dir.join(written));
        if self.exists(&exact) {
            return exact;
        }
        let forward = tidy(&dir.join(written.replace('\\', "/")));
        in_any_case(&forward).unwrap_or(forward)
    }

    /// How messages and traces call the file.
    pub(crate) fn name(&self, path: &Path) -> String {
        path.strip_prefix(builtin::ROOT).unwrap_or(path).to_string_lossy().into_owned()
    }

    fn limited(&self, path: &Path, limit: u64) -> Result<Vec<u8>> {
        if let Some(text) = builtin::file(path) {
            return Ok(text.into());
        }
        self.remember(path);
        let too_large =
            || io::Error::other(format!("the file is over the limit of {} MiB", limit >> 20));
        let whole = || {
            let file = File::open(path)?;
            let mut bytes = Vec::new();
            let metadata = file.metadata()?;
            if metadata.len() > limit {
                return Err(too_large());
            }
            // A device or a pipe has no length, and may have no end.
            let limit = if metadata.is_file() { limit } else { limit.min(STREAM_BYTES) };
            bytes.try_reserve_exact(metadata.len() as usize + 1)?;
            // One byte more tells a file that just fits from one that goes on.
            file.take(limit + 1).read_to_end(&mut bytes)?;
            if bytes.len() as u64 > limit {
                Err(io::Error::other("the file does not end"))
            } else {
                Ok(bytes)
            }
        };
        whole().map_err(Error::at(path))
    }

    pub(crate) fn bytes(&self, path: &Path) -> Result<Vec<u8>> {
        self.limited(path, DATA_BYTES)
    }

    pub fn text(&self, path: &Path) -> Result<String> {
        let bytes = self.limited(path, SOURCE_BYTES as u64)?;
        let binary =
            |what: &str| Err(Error::input(format!("{} is {what}, not text", path.display())));
        match bytes.first_chunk() {
            Some(b"VERT") if bytes.starts_with(b"VERTRACE") => binary("a trace"),
            Some([0x03, 0x02, 0x23, 0x07]) => binary("a SPIR-V binary"),
            Some([0x1F, 0x8B, ..] | [b'P', b'K', 3, 4]) => binary("a compressed archive"),
            _ => Ok(text::decode(&bytes)),
        }
    }

    pub(crate) fn source(&self, path: &Path) -> Result<SourceFile> {
        Ok(SourceFile::new(self.name(&tidy(path)), &self.text(path)?))
    }
}
