//! The stored forms of the model. They are frozen with the format, while the model is free to change.
//!
//! Enums are stored as their codes, and blobs as the offsets of their records. Loading checks everything that other
//! code indexes by.

mod draw;
mod program;
mod state;
mod types;

use super::damaged;
use crate::Result;
use crate::model::Blob;
pub use draw::Draw;
pub use program::Program;

type StoreBlob<'s> = dyn FnMut(&Blob) -> Result<u64> + 's;
type LoadBlob<'l> = dyn Fn(u64) -> Result<Blob> + 'l;

fn known<T>(code: u32, from_code: fn(u32) -> Option<T>) -> Result<T> {
    from_code(code).ok_or_else(|| damaged(format!("it holds the unknown code {code:#x}")))
}

fn known_if_any<T>(code: Option<u32>, from_code: fn(u32) -> Option<T>) -> Result<Option<T>> {
    code.map(|code| known(code, from_code)).transpose()
}

fn ensure(holds: bool, what: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(format!("{what} is malformed"))) }
}

fn each<A, B>(items: impl IntoIterator<Item = A>, convert: impl FnMut(A) -> Result<B>) -> Result<Vec<B>> {
    items.into_iter().map(convert).collect()
}
