//! bincode for the directories of chunks and for format 1, and zstd for bulk, each with its lengths
//! checked before anything is allocated.

use std::cell::RefCell;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::damaged;
use crate::{Error, Result};

/// The most that one piece of metadata may take once decoded.
pub const METADATA_BYTES: usize = 512 << 20;
/// Below this, compression saves less than it costs.
const SMALLEST_COMPRESSED: usize = 1536;
/// zstd cannot do better than this, so a larger claim is a lie.
const BEST_RATIO: usize = 40_000;

thread_local! {
    static COMPRESSOR: RefCell<zstd::zstd_safe::CCtx<'static>> = RefCell::default();
    static DECOMPRESSOR: RefCell<zstd::zstd_safe::DCtx<'static>> = RefCell::default();
}

fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    // Room for a usual directory, of which a frame has thousands.
    let mut bytes = Vec::with_capacity(1000);
    bincode::serde::encode_into_std_write(value, &mut bytes, bincode::config::standard())
        .expect("wire types have no form that bincode rejects");
    bytes
}

/// A value from the start of `bytes`, and the bytes after it.
pub fn decode_prefix<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, &[u8])> {
    // A string's length is believed up to the limit, so small records get a small one.
    let decoded = match bytes.len() {
        ..0x10_0000 => bincode::serde::decode_from_slice(
            bytes,
            bincode::config::standard().with_limit::<{ 16 << 20 }>(),
        ),
        _ => bincode::serde::decode_from_slice(
            bytes,
            bincode::config::standard().with_limit::<METADATA_BYTES>(),
        ),
    };
    decoded
        .map(|(value, used)| (value, &bytes[used..]))
        .map_err(|cause| damaged(format!("a record cannot be decoded ({cause})")))
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    decode_prefix(bytes).map(|(value, _)| value)
}

pub fn zeroed<T: bytemuck::Zeroable>(length: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(length).map_err(|()| {
        Error::Trace(format!("there is no memory for a part of the trace ({length} items)"))
    })
}

/// Appends a section: its two lengths, and its bytes, compressed if that makes them fewer.
pub fn pack(bytes: &[u8], output: &mut Vec<u8>) {
    let start = output.len();
    output.extend([(bytes.len() as u32).to_le_bytes(); 2].as_flattened());
    if bytes.len() >= SMALLEST_COMPRESSED {
        output.reserve(zstd::zstd_safe::compress_bound(bytes.len()));
        let mut after = std::io::Cursor::new(&mut *output);
        after.set_position(start as u64 + 8);
        let stored = COMPRESSOR.with_borrow_mut(|context| context.compress(&mut after, bytes, 1));
        if let Some(stored) = stored.ok().filter(|&stored| stored < bytes.len()) {
            output[start + 4..start + 8].copy_from_slice(&(stored as u32).to_le_bytes());
            return;
        }
        output.truncate(start + 8);
    }
    output.extend_from_slice(bytes);
}

/// Takes a section off the front of `input`. It may hold at most `limit` bytes.
pub fn unpack(input: &mut &[u8], limit: usize) -> Result<Vec<u8>> {
    let wrong = || damaged("a compressed section is malformed");
    let lengths = input.split_off(..8).ok_or_else(wrong)?;
    let [length, stored] = [0, 1].map(|at| u32::from_le_bytes(lengths.as_chunks().0[at]) as usize);
    let bytes = input
        .split_off(..stored)
        .filter(|_| length <= limit.min(stored.saturating_mul(BEST_RATIO)))
        .ok_or_else(wrong)?;
    if stored == length {
        return Ok(bytes.to_vec());
    }
    let mut output = zeroed(length)?;
    let written =
        DECOMPRESSOR.with_borrow_mut(|context| context.decompress(output.as_mut_slice(), bytes));
    if written == Ok(length) { Ok(output) } else { Err(wrong()) }
}

pub fn pack_value<T: Serialize>(value: &T, output: &mut Vec<u8>) {
    pack(&encode(value), output);
}

pub fn unpack_value<T: DeserializeOwned>(input: &mut &[u8]) -> Result<T> {
    decode(&unpack(input, METADATA_BYTES)?)
}
