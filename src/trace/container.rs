//! The framing of a trace: a header, checksummed records, and a footer that points at the index.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::damaged;
use crate::{Error, Result};

/// The version of the format that this release writes.
pub const FORMAT_VERSION: u32 = 2;

const MAGIC: &[u8; 8] = b"VERTRACE";
const END_MAGIC: &[u8; 8] = b"VTRCEEND";
pub const HEADER_BYTES: u64 = 16;
pub const RECORD_HEADER_BYTES: u64 = 16;
pub const FOOTER_BYTES: u64 = 16;

pub mod kind {
    pub const TITLE: u32 = 1;
    pub const BLOB: u32 = 2;
    pub const PROGRAM: u32 = 3;
    pub const WORK: u32 = 4;
    pub const CHUNK: u32 = 5;
    pub const WORK_END: u32 = 6;
    pub const FRAME_END: u32 = 7;
    pub const INDEX: u32 = 8;
    pub const TRANSFER: u32 = 9;
}

fn checksum(kind: u32, payload: &[u8]) -> u64 {
    xxh3_64_with_seed(payload, kind.into())
}

pub fn write_header(output: &mut dyn Write) -> io::Result<()> {
    output.write_all(
        &[MAGIC.as_slice(), &FORMAT_VERSION.to_le_bytes(), &(!FORMAT_VERSION).to_le_bytes()]
            .concat(),
    )
}

pub fn write_record(output: &mut dyn Write, kind: u32, payload: &[u8]) -> io::Result<()> {
    let length = u32::try_from(payload.len())
        .map_err(|_| io::Error::other("a record of the trace is over 4 GiB"))?;
    output.write_all(&kind.to_le_bytes())?;
    output.write_all(&length.to_le_bytes())?;
    output.write_all(&checksum(kind, payload).to_le_bytes())?;
    output.write_all(payload)
}

pub fn write_footer(output: &mut dyn Write, index_offset: u64) -> io::Result<()> {
    output.write_all(&[index_offset.to_le_bytes(), *END_MAGIC].concat())
}

enum Bytes {
    File(Mutex<File>),
    Memory(Vec<u8>),
}

/// A trace's bytes, read at any offset from any thread.
pub struct Container {
    bytes: Bytes,
    pub length: u64,
}

impl Container {
    pub fn of_file(file: File) -> io::Result<Self> {
        Ok(Container { length: file.metadata()?.len(), bytes: Bytes::File(Mutex::new(file)) })
    }

    pub fn of_memory(bytes: Vec<u8>) -> Self {
        Container { length: bytes.len() as u64, bytes: Bytes::Memory(bytes) }
    }

    /// The length is checked against the file's before anything is allocated.
    fn read(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        if offset.checked_add(length).is_none_or(|end| end > self.length) {
            return Err(damaged(format!(
                "the record at byte {offset} runs past the end of the file"
            )));
        }
        match &self.bytes {
            Bytes::Memory(bytes) => Ok(bytes[offset as usize..][..length as usize].to_vec()),
            Bytes::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                let mut bytes = super::packing::zeroed(length as usize)?;
                let read =
                    file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes));
                read.map(|()| bytes)
                    .map_err(|cause| Error::Trace(format!("cannot read the trace: {cause}")))
            }
        }
    }

    pub fn version(&self) -> Result<u32> {
        let header = self.read(0, HEADER_BYTES.min(self.length))?;
        if !header.starts_with(&MAGIC[..header.len().min(MAGIC.len())]) {
            return Err(Error::Trace("this is not a vertrace trace".into()));
        }
        let [_, _, version, complement] = header.as_chunks().0 else {
            return Err(Error::Trace(format!(
                "the trace is {}",
                if header.is_empty() { "empty" } else { "cut off in its header" }
            )));
        };
        match u32::from_le_bytes(*version) {
            version if version != !u32::from_le_bytes(*complement) || version == 0 => {
                Err(Error::Trace(format!(
                    "the trace's header is damaged, or is of a newer format: it gives version \
                     {version}, and this vertrace reads up to {FORMAT_VERSION}"
                )))
            }
            version @ ..=FORMAT_VERSION => Ok(version),
            version => Err(Error::Trace(format!(
                "the trace has format version {version}, which is newer than this vertrace reads \
                 ({FORMAT_VERSION}); upgrade vertrace"
            ))),
        }
    }

    pub fn index_offset(&self) -> Option<u64> {
        let footer = self.read(self.length.checked_sub(FOOTER_BYTES)?, FOOTER_BYTES).ok()?;
        footer
            .ends_with(END_MAGIC)
            .then(|| footer.first_chunk().copied().map(u64::from_le_bytes))?
    }

    /// The kind and payload of the record at `offset`.
    pub fn record(&self, offset: u64) -> Result<(u32, Vec<u8>)> {
        let header = self.read(offset, RECORD_HEADER_BYTES)?;
        let field = |at: usize| u32::from_le_bytes(header.as_chunks().0[at]);
        let payload = self.read(offset + RECORD_HEADER_BYTES, field(1).into())?;
        if checksum(field(0), &payload) != u64::from_le_bytes(header.as_chunks().0[1]) {
            return Err(damaged(format!("the record at byte {offset} fails its checksum")));
        }
        Ok((field(0), payload))
    }

    pub fn expect(&self, offset: u64, kind: u32) -> Result<Vec<u8>> {
        match self.record(offset)? {
            (found, payload) if found == kind => Ok(payload),
            _ => Err(damaged(format!("the record at byte {offset} is of the wrong kind"))),
        }
    }
}
