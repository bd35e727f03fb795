//! The trace file: a writer, a lazy reader and the column codec. `docs/trace-format.md` is the
//! specification.
//!
//! Nothing here knows the compiler or the executor: a trace carries its own tables of files,
//! variables and sites.

mod blob;
mod chunk;
mod column;
mod container;
mod destination;
mod index;
mod packing;
mod reader;
mod recovery;
#[cfg(test)]
mod tests;
mod v1;
mod wire;
mod writer;

pub use chunk::{EncodedChunk, Part};
#[doc(hidden)]
pub use chunk::{decode_chunk, encode_chunk};
pub use container::FORMAT_VERSION;
pub use destination::Destination;
pub use index::{DrawEntry, Happening, Index, Piece, TransferEntry};
pub use reader::{Reader, StoredProgram};
pub use writer::Writer;

use crate::Error;

fn damaged(what: impl std::fmt::Display) -> Error {
    Error::Trace(format!("the trace is damaged: {what}"))
}
