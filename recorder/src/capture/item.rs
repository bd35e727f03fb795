//! The unit in which the shim speaks: a tag, some words and some bytes.

use std::io::{self, Read};

pub struct Item {
    pub tag: u32,
    pub bytes: Vec<u8>,
    pub words: Vec<u32>,
}

impl Item {
    pub fn read(stream: &mut impl Read) -> io::Result<Self> {
        let mut header = [[0; 4]; 3];
        stream.read_exact(header.as_flattened_mut())?;
        let [tag, bytes, words] = header.map(u32::from_ne_bytes);
        let mut bytes = vec![0; bytes as usize];
        let mut words = vec![[0; 4]; words as usize];
        stream.read_exact(words.as_flattened_mut())?;
        stream.read_exact(&mut bytes)?;
        Ok(Item { tag, bytes, words: words.into_iter().map(u32::from_ne_bytes).collect() })
    }

    pub fn name(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    /// The first `N` words, with zeros for any that are missing.
    pub fn first<const N: usize>(&self) -> [u32; N] {
        std::array::from_fn(|at| self.words.get(at).copied().unwrap_or(0))
    }
}
