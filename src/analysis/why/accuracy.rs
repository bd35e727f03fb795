//! How far a float may stray on a driver that keeps to a tolerance in each operation.
//!
//! An operation's own error is small, but a later subtraction can leave little else.

use crate::exec::ir::{Instruction, Kind};
use crate::exec::precision::{FLOAT_EXPONENT, exponent_bits, is_transcendental};
use crate::scalar::{Op, Word};

/// A bound for each word of an invocation.
pub struct Bounds {
    /// What a built-in function may be off by, in units in the last place or else absolutely.
    ulp: u64,
    abs: f64,
    words: Vec<f32>,
}

impl Bounds {
    pub fn new(ulp: u64, abs: f64, words: usize) -> Self {
        Bounds { ulp, abs, words: vec![0.0; words] }
    }

    pub fn of(&self, word: Word) -> f32 {
        self.words[word.0 as usize]
    }

    /// What the operands' errors can do to the result, and the operation's own.
    fn of_op(&self, op: Op, operands: &[Word], bits: [u32; 4]) -> f32 {
        // A step that falls the other way is no matter of accuracy, and `findings` reports it.
        let is_step = matches!(op, Op::Floor | Op::Ceil | Op::Trunc | Op::Round);
        if exponent_bits(op) != Some(FLOAT_EXPONENT) || is_step {
            return 0.0;
        }
        let result = f32::from_bits(op.apply(bits));
        let unit = result.abs() * f32::EPSILON;
        let mut bound = match is_transcendental(op) {
            true => (unit * self.ulp as f32).max(self.abs as f32),
            false => unit * self.ulp.min(1) as f32,
        };
        for (at, &operand) in operands.iter().enumerate().filter(|(_, own)| self.of(**own) > 0.0) {
            let moved = |by: f32| {
                let mut bits = bits;
                bits[at] = (f32::from_bits(bits[at]) + by).to_bits();
                (f32::from_bits(op.apply(bits)) - result).abs()
            };
            bound += moved(self.of(operand)).max(moved(-self.of(operand)));
        }
        if bound.is_finite() { bound } else { 0.0 }
    }

    /// To be called before the instruction runs. `bits` gives a word's value.
    pub fn follow(&mut self, instruction: &Instruction, bits: impl Fn(Word) -> u32) {
        let operands = instruction.operands.as_slice();
        let operand = |at: usize| operands.get(at).map_or(0, |&word| bits(word));
        let chosen = |choice: Option<&Word>| choice.map_or(0.0, |&word| self.of(word));
        let mut target = instruction.result;
        let bound = match instruction.kind {
            Kind::Op(Op::Select) => chosen(operands.get(if operand(0) != 0 { 1 } else { 2 })),
            Kind::Store if operands.len() == 2 && operand(1) == 0 => return,
            Kind::Op(Op::Copy) | Kind::Load | Kind::Store | Kind::Mark(_) => self.of(operands[0]),
            Kind::Op(op) => self.of_op(op, operands, std::array::from_fn(operand)),
            Kind::Pick => chosen(operands[1..].get(operand(0) as usize)),
            Kind::Scatter => {
                let cell = operands[3..].get(operand(0) as usize).filter(|_| operand(2) != 0);
                let Some(&cell) = cell else { return };
                target = cell;
                self.of(operands[1])
            }
            _ => return,
        };
        self.words[target.0 as usize] = bound;
    }
}
