//! The stored forms of the model, as Protocol Buffers messages.
//!
//! Each field has a number, and a reader skips the numbers that it does not know. So the format
//! grows by adding fields. A number is never used again for something else, and a field that is
//! absent must mean what was meant before the field existed.
//!
//! Enums are stored as their codes, floats as their bits, and blobs as the offsets of their
//! records. Loading checks everything that other code indexes by.

pub mod draw;
pub mod program;
pub mod state;
pub mod table;
pub mod target;
pub mod texture;
pub mod types;
pub mod words;
pub mod work;

use super::damaged;
use super::packing::{METADATA_BYTES, unpack};
use crate::Result;
use crate::model::Blob;

type StoreBlob<'s> = dyn FnMut(&Blob) -> Result<u64> + 's;
type LoadBlob<'l> = dyn Fn(u64) -> Result<Blob> + 'l;

/// Decodes the payloads of one version of the format into today's messages.
pub trait Records: Sync + std::panic::RefUnwindSafe {
    fn title(&self, payload: &[u8]) -> Result<String>;
    fn program(&self, payload: &[u8]) -> Result<program::Program>;
    /// Only the start of a work record.
    fn start(&self, payload: &[u8]) -> Result<work::Start>;
    fn work(&self, payload: &[u8]) -> Result<work::Work>;
    /// The start of a chunk record, and the chunk's own bytes.
    fn piece<'p>(&self, payload: &'p [u8]) -> Result<(work::Piece, &'p [u8])>;
    fn end(&self, payload: &[u8]) -> Result<work::End>;
    /// `bytes` are unpacked already.
    fn index(&self, bytes: &[u8]) -> Result<work::Index>;
}

pub struct Version2;

impl Records for Version2 {
    fn title(&self, payload: &[u8]) -> Result<String> {
        Ok(decode::<work::Title>(payload)?.text)
    }

    fn program(&self, mut payload: &[u8]) -> Result<program::Program> {
        decode(&unpack(&mut payload, METADATA_BYTES)?)
    }

    fn start(&self, payload: &[u8]) -> Result<work::Start> {
        Ok(decode::<work::WorkHead>(payload)?.start)
    }

    fn work(&self, payload: &[u8]) -> Result<work::Work> {
        decode(payload)
    }

    fn piece<'p>(&self, payload: &'p [u8]) -> Result<(work::Piece, &'p [u8])> {
        decode_prefix(payload)
    }

    fn end(&self, payload: &[u8]) -> Result<work::End> {
        decode(payload)
    }

    fn index(&self, bytes: &[u8]) -> Result<work::Index> {
        decode(bytes)
    }
}

pub fn decode<M: prost::Message + Default>(bytes: &[u8]) -> Result<M> {
    M::decode(bytes).map_err(|cause| damaged(format!("a record cannot be decoded ({cause})")))
}

/// A message that starts with its length, and the bytes after it.
fn decode_prefix<M: prost::Message + Default>(mut bytes: &[u8]) -> Result<(M, &[u8])> {
    let length = prost::decode_length_delimiter(&mut bytes).ok();
    let message = length.and_then(|length| bytes.split_off(..length));
    Ok((decode(message.ok_or_else(|| damaged("a record is cut short"))?)?, bytes))
}

fn unknown_code(code: u32) -> crate::Error {
    damaged(format!("it holds the unknown code {code:#x}"))
}

fn known<T>(code: u32, from_code: fn(u32) -> Option<T>) -> Result<T> {
    from_code(code).ok_or_else(|| unknown_code(code))
}

fn known_if_any<T>(code: Option<u32>, from_code: fn(u32) -> Option<T>) -> Result<Option<T>> {
    code.map(|code| known(code, from_code)).transpose()
}

fn ensure(holds: bool, what: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(format!("{what} is malformed"))) }
}

pub fn each<A, B>(
    items: impl IntoIterator<Item = A>,
    convert: impl FnMut(A) -> Result<B>,
) -> Result<Vec<B>> {
    items.into_iter().map(convert).collect()
}
