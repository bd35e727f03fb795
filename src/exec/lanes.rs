//! One word of every invocation in a batch. Each invocation has a *lane*.

/// Lanes that a kernel handles in one go.
pub const BLOCK: usize = 32;

/// A register's values. A wide one is padded to whole blocks with copies of the last invocation.
#[derive(Clone, Copy)]
pub enum Lanes<'r> {
    Uniform(u32),
    Wide(&'r [u32]),
}

impl Lanes<'_> {
    #[inline]
    pub fn get(self, lane: usize) -> u32 {
        match self {
            Lanes::Uniform(word) => word,
            Lanes::Wide(words) => words[lane],
        }
    }
}
