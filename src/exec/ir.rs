//! The executor's intermediate form: one word per value, no calls, and masks in place of branches.
//!
//! ```text
//! float y = 0.0;            store  y, 0.0
//! if (x > 1.0)              m = less 1.0, x
//!     y = x * 2.0;          skip unless any m
//!                               t = mul x, 2.0
//!                               store y, t under m
//!                           end
//! use(y);                   u = load y
//! ```
//!
//! A [`Word`] is assigned once, unless it is a cell: a component of a variable, which stores
//! change.

use std::sync::Arc;

use crate::glsl::builtins::TextureCall;
use crate::glsl::tree::VariableId;
use crate::model::{SiteId, Span};
use crate::scalar::{Hazard, Op, Word};

/// Every [`Ir`] starts with the constants 0 and 1, in its first two words.
pub const FALSE: Word = Word(0);
pub const TRUE: Word = Word(1);
pub const ZERO: Word = FALSE;

/// Where a word's value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Constant(u32),
    /// A word of a uniform's memory.
    Uniform {
        memory: u32,
        word: u32,
    },
    /// How many words a uniform's memory has.
    MemoryLength(u32),
    /// Computed in the prologue, from words that are the same throughout a draw.
    Invariant,
    Computed,
    Cell,
}

impl Source {
    pub fn is_invariant(self) -> bool {
        !matches!(self, Source::Computed | Source::Cell)
    }
}

/// Why a value is suspect. Only checked code has these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// Nothing was assigned yet. It becomes `Read` once something reads it.
    Unwritten,
    /// An output that was not assigned again since `EmitVertex`. It too becomes `Read`.
    Stale,
    Read(Option<VariableId>),
    Operation(Hazard),
    Index,
    Texel,
    BlockRange(VariableId),
    VertexRange(VariableId),
    /// An input that has no array.
    Unfed(VariableId),
    UnsetUniform(VariableId),
    NonFinite,
    Fragile,
    Cancellation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub cause: Cause,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Op(Op),
    /// Takes this word of the invocation's inputs.
    Input(u32),
    /// Operands: the cell.
    Load,
    /// The result is the cell. Operands: the value, then the mask unless every lane may be written.
    Store,
    /// Operands: an index, then the choices. An index out of range gives 0.
    Pick,
    /// Operands: an index, the value, the mask, then the cells to choose among.
    Scatter,
    /// Reads a uniform's memory. Operands: the offset from `start`; one out of range gives 0.
    Gather {
        memory: u32,
        start: u32,
    },
    /// Operands: those of [`super::texture::slot`]. Has [`TEXTURE_RESULTS`] consecutive results.
    Texture(Arc<TextureCall>),
    /// Passes a value on as a new word. Operands: the value, and where the cause applies.
    Mark(Option<Cause>),
    /// Tells the observer. Operands: the mask, then the site's words.
    Event(SiteId),
    /// Jumps to the matching `End` if no lane of the mask is set.
    Skip,
    End,
    Loop,
    /// Leaves the innermost loop if no lane of the mask is set.
    Exit,
    Repeat,
    /// Was removed.
    Nothing,
}

/// Four components, and whether the access was out of range.
pub const TEXTURE_RESULTS: u32 = 5;

#[derive(Clone, Debug)]
pub struct Instruction {
    pub kind: Kind,
    pub result: Word,
    pub operands: Vec<Word>,
    pub span: Span,
}

impl Instruction {
    /// The words that it assigns.
    pub fn results(&self) -> impl Iterator<Item = Word> + '_ {
        let count = match self.kind {
            Kind::Op(_)
            | Kind::Input(_)
            | Kind::Load
            | Kind::Store
            | Kind::Pick
            | Kind::Gather { .. }
            | Kind::Mark(_) => 1,
            Kind::Texture(_) => TEXTURE_RESULTS,
            _ => 0,
        };
        let scattered = if self.kind == Kind::Scatter { &self.operands[3..] } else { &[] };
        (self.result.0..self.result.0 + count).map(Word).chain(scattered.iter().copied())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Ir {
    pub sources: Vec<Source>,
    /// Runs once per draw.
    pub prologue: Vec<Instruction>,
    pub body: Vec<Instruction>,
}

impl Ir {
    pub fn source(&self, word: Word) -> Source {
        self.sources[word.0 as usize]
    }

    pub fn known(&self, word: Word) -> Option<u32> {
        if let Source::Constant(bits) = self.source(word) { Some(bits) } else { None }
    }

    /// Makes `count` consecutive words and returns the first.
    pub fn add(&mut self, source: Source, count: usize) -> Word {
        let first = Word(self.sources.len() as u32);
        self.sources.resize(self.sources.len() + count, source);
        first
    }
}
