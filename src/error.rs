//! The library's one error type.

use std::io;
use std::path::{Path, PathBuf};

use crate::model::Rejection;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. Its `Display` is a whole message for a user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A shader does not compile or link.
    #[error(transparent)]
    Shader(#[from] Rejection),
    /// A scene, a mesh, an option or a request makes no sense.
    #[error("{0}")]
    Input(String),
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A trace is damaged, or is not one that this version can read.
    #[error("{0}")]
    Trace(String),
    /// OpenGL is missing, or refused something.
    #[error("{0}")]
    Gl(String),
    /// The caller asked for the work to stop.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Error::Input(message.into())
    }

    /// For `map_err` on the result of a file operation.
    pub(crate) fn at(path: &Path) -> impl Fn(io::Error) -> Self + '_ {
        move |cause| Error::File { path: path.to_owned(), cause }
    }

    /// Puts `context` before the message of an input error.
    pub(crate) fn within(self, context: impl std::fmt::Display) -> Self {
        match self {
            Error::Input(message) => Error::Input(format!("{context}: {message}")),
            other => other,
        }
    }
}
