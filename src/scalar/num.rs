//! Typed scalars with operators, so that a built-in function's definition reads like its formula.

use std::cell::RefCell;
use std::ops;

use super::{DoubleOp, Half, Hazard, LibraryOp, Op};
use crate::model::{Number, Scalar};

/// An emitter's name for one 32-bit value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Word(pub u32);

pub trait Emitter {
    fn constant(&mut self, bits: u32) -> Word;
    fn apply(&mut self, op: Op, operands: &[Word]) -> Word;

    fn tracks_hazards(&self) -> bool {
        false
    }

    /// `value`, marked as undefined wherever `condition` holds.
    fn hazard(&mut self, value: Word, _condition: Word, _hazard: Hazard) -> Word {
        value
    }
}

/// Computes on the spot: its words are the bits themselves.
pub struct Evaluator;

impl Emitter for Evaluator {
    fn constant(&mut self, bits: u32) -> Word {
        Word(bits)
    }

    fn apply(&mut self, op: Op, operands: &[Word]) -> Word {
        Word(op.apply(std::array::from_fn(|index| operands.get(index).map_or(0, |word| word.0))))
    }
}

/// Shares an emitter among the [`Num`]s of one expression.
pub struct Calculator<'e>(RefCell<&'e mut dyn Emitter>);

trait Shared {
    fn with(&self, action: &mut dyn FnMut(&mut dyn Emitter));
}

impl Shared for Calculator<'_> {
    fn with(&self, action: &mut dyn FnMut(&mut dyn Emitter)) {
        action(*self.0.borrow_mut());
    }
}

impl<'e> Calculator<'e> {
    pub fn new(emitter: &'e mut dyn Emitter) -> Self {
        Calculator(RefCell::new(emitter))
    }

    /// Reads `words` as components of the given kinds.
    pub fn read(
        &self,
        kinds: impl IntoIterator<Item = Scalar>,
        mut words: &[Word],
    ) -> Vec<Num<'_>> {
        let take = |kind: Scalar| {
            let num = Num { emitter: self, kind, words: [words[0], words[kind.words() - 1]] };
            words = &words[kind.words()..];
            num
        };
        kinds.into_iter().map(take).collect()
    }
}

#[derive(Clone, Copy)]
pub struct Num<'c> {
    emitter: &'c dyn Shared,
    pub kind: Scalar,
    /// Low and high; the same word twice unless this is a double.
    words: [Word; 2],
}

impl<'c> Num<'c> {
    pub fn words(&self) -> &[Word] {
        &self.words[..self.kind.words()]
    }

    fn ask<T: Copy>(self, initial: T, action: impl Fn(&mut dyn Emitter) -> T) -> T {
        let mut answer = initial;
        self.emitter.with(&mut |emitter| answer = action(emitter));
        answer
    }

    fn build(self, kind: Scalar, half: impl Fn(&mut dyn Emitter, usize) -> Word) -> Self {
        let low = self.ask(Word(0), |emitter| half(emitter, 0));
        let high =
            if kind == Scalar::Double { self.ask(low, |emitter| half(emitter, 1)) } else { low };
        Num { kind, words: [low, high], ..self }
    }

    /// A constant of the given kind.
    pub fn typed(self, kind: Scalar, value: f64) -> Self {
        let mut bits = Vec::new();
        Number::from_f64(kind, value).write(&mut bits);
        self.build(kind, |emitter, half| emitter.constant(bits[half]))
    }

    /// A constant of this number's kind.
    pub fn constant(self, value: f64) -> Self {
        self.typed(self.kind, value)
    }

    /// Applies `op` to the words of this number and `others`.
    pub fn apply(self, op: Op, kind: Scalar, others: &[Self]) -> Self {
        let operands: Vec<Word> =
            [self].iter().chain(others).flat_map(Num::words).copied().collect();
        self.build(kind, |emitter, half| match op {
            Op::Double(op, _) => {
                emitter.apply(Op::Double(op, [Half::Low, Half::High][half]), &operands)
            }
            _ => emitter.apply(op, &operands),
        })
    }

    pub fn library(self, op: LibraryOp, kind: Scalar, others: &[Self]) -> Self {
        self.apply(Op::Library(op), kind, others)
    }

    pub fn double(self, op: DoubleOp, kind: Scalar, others: &[Self]) -> Self {
        self.apply(Op::Double(op, Half::Low), kind, others)
    }

    /// A float function of this number alone.
    pub fn map(self, op: Op) -> Self {
        self.apply(op, self.kind, &[])
    }

    fn by_kind(
        self,
        [int, uint, float]: [Op; 3],
        double: DoubleOp,
        kind: Scalar,
        others: &[Self],
    ) -> Self {
        match self.kind {
            Scalar::Int => self.apply(int, kind, others),
            Scalar::Uint | Scalar::Bool => self.apply(uint, kind, others),
            Scalar::Float => self.apply(float, kind, others),
            Scalar::Double => self.double(double, kind, others),
        }
    }

    fn real(self, float: Op, double: DoubleOp) -> Self {
        self.by_kind([float; 3], double, self.kind, &[])
    }

    /// The same bits as another one-word kind.
    pub fn bits_as(self, kind: Scalar) -> Self {
        Num { kind, ..self }
    }

    /// The two words of a double, as uints.
    pub fn halves(self) -> [Self; 2] {
        self.words.map(|word| Num { kind: Scalar::Uint, words: [word; 2], ..self })
    }

    pub fn join(self, high: Self) -> Self {
        Num { kind: Scalar::Double, words: [self.words[0], high.words[0]], ..self }
    }

    pub fn undefined_if(self, hazard: Hazard, condition: impl FnOnce() -> Self) -> Self {
        if !self.ask(false, |emitter| emitter.tracks_hazards()) {
            // The condition is not even built, so that it costs nothing here.
            return self;
        }
        let condition = condition().words[0];
        self.build(self.kind, |emitter, half| emitter.hazard(self.words[half], condition, hazard))
    }

    pub fn convert(self, kind: Scalar) -> Self {
        use Scalar::*;
        let converted = match (self.kind, kind) {
            (from, to) if from == to => return self,
            (_, Bool) => return self.differs(self.constant(0.0)),
            (Bool | Int | Uint, Int | Uint) => return self.bits_as(kind),
            (Bool | Int, Float) => self.apply(Op::IToF, kind, &[]),
            (Uint, Float) => self.apply(Op::UToF, kind, &[]),
            (Float, Int) => self.apply(Op::FToI, kind, &[]),
            (Float, Uint) => self.apply(Op::FToU, kind, &[]),
            (Bool | Int, Double) => self.double(DoubleOp::FromInt, kind, &[]),
            (Uint, Double) => self.double(DoubleOp::FromUint, kind, &[]),
            (Float, _) => self.double(DoubleOp::FromFloat, kind, &[]),
            (Double, Int) => self.double(DoubleOp::ToInt, kind, &[]),
            (Double, Uint) => self.double(DoubleOp::ToUint, kind, &[]),
            (Double, _) => self.double(DoubleOp::ToFloat, kind, &[]),
        };
        // A NaN is below no bound.
        let reaches = |bound: f64| !self.less(self.constant(bound));
        match kind {
            Int => converted.undefined_if(Hazard::OversizedToInteger, || {
                reaches(2f64.powi(31)) | self.trunc().less(self.constant(-(2f64.powi(31))))
            }),
            Uint => converted
                // Anything above -1 truncates to 0, which is a valid uint.
                .undefined_if(Hazard::NegativeToUint, || self.at_most(self.constant(-1.0)))
                .undefined_if(Hazard::OversizedToInteger, || reaches(2f64.powi(32))),
            _ => converted,
        }
    }

    /// `yes` where this boolean holds, else `no`.
    pub fn select(self, yes: Self, no: Self) -> Self {
        self.build(yes.kind, |emitter, half| {
            emitter.apply(Op::Select, &[self.words[0], yes.words[half], no.words[half]])
        })
    }

    pub fn less(self, other: Self) -> Self {
        self.by_kind([Op::ILess, Op::ULess, Op::FLess], DoubleOp::Less, Scalar::Bool, &[other])
    }

    pub fn at_most(self, other: Self) -> Self {
        self.by_kind(
            [Op::ILessEqual, Op::ULessEqual, Op::FLessEqual],
            DoubleOp::LessEqual,
            Scalar::Bool,
            &[other],
        )
    }

    pub fn equals(self, other: Self) -> Self {
        self.by_kind([Op::Equal, Op::Equal, Op::FEqual], DoubleOp::Equal, Scalar::Bool, &[other])
    }

    pub fn differs(self, other: Self) -> Self {
        self.by_kind(
            [Op::NotEqual, Op::NotEqual, Op::FNotEqual],
            DoubleOp::NotEqual,
            Scalar::Bool,
            &[other],
        )
    }

    pub fn is_negative(self) -> Self {
        self.less(self.constant(0.0))
    }

    pub fn is_zero(self) -> Self {
        self.equals(self.constant(0.0))
    }

    pub fn min(self, other: Self) -> Self {
        self.by_kind([Op::IMin, Op::UMin, Op::FMin], DoubleOp::Min, self.kind, &[other])
    }

    pub fn max(self, other: Self) -> Self {
        self.by_kind([Op::IMax, Op::UMax, Op::FMax], DoubleOp::Max, self.kind, &[other])
    }

    pub fn clamp(self, least: f64, most: f64) -> Self {
        self.max(self.constant(least)).min(self.constant(most))
    }

    fn with_sign_bit(self, op: Op) -> Self {
        let [low, high] = self.halves();
        // A double's sign is the top bit of its high word, just where a float has it.
        if self.kind == Scalar::Double { low.join(high.map(op)) } else { self.map(op) }
    }

    pub fn abs(self) -> Self {
        if self.kind.is_real() { self.with_sign_bit(Op::FAbs) } else { self.max(-self) }
    }

    pub fn sqrt(self) -> Self {
        self.real(Op::Sqrt, DoubleOp::Sqrt)
    }

    pub fn floor(self) -> Self {
        self.real(Op::Floor, DoubleOp::Floor)
    }

    pub fn ceil(self) -> Self {
        self.real(Op::Ceil, DoubleOp::Ceil)
    }

    pub fn trunc(self) -> Self {
        self.real(Op::Trunc, DoubleOp::Trunc)
    }

    pub fn round(self) -> Self {
        self.real(Op::Round, DoubleOp::Round)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $ops:expr, $double:ident;)*) => {$(
        impl ops::$name for Num<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.by_kind($ops, DoubleOp::$double, self.kind, &[other])
            }
        }

        impl ops::$name<f64> for Num<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}

// The integer-only operators never meet a real, so their last two entries are not used.
operators! {
    Add add [Op::Add, Op::Add, Op::FAdd], Add;
    Sub sub [Op::Sub, Op::Sub, Op::FSub], Sub;
    Mul mul [Op::Mul, Op::Mul, Op::FMul], Mul;
    Div div [Op::IDiv, Op::UDiv, Op::FDiv], Div;
    Rem rem [Op::IRem, Op::URem, Op::URem], Div;
    BitAnd bitand [Op::And; 3], Div;
    BitOr bitor [Op::Or; 3], Div;
    BitXor bitxor [Op::Xor; 3], Div;
    Shl shl [Op::ShiftLeft; 3], Div;
    Shr shr [Op::IShiftRight, Op::UShiftRight, Op::UShiftRight], Div;
}

impl ops::Neg for Num<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        if self.kind.is_real() { self.with_sign_bit(Op::FNeg) } else { self.constant(0.0) - self }
    }
}

impl ops::Not for Num<'_> {
    type Output = Self;

    fn not(self) -> Self {
        // A boolean is 0 or 1, so only its lowest bit flips.
        let mask = if self.kind == Scalar::Bool {
            self.constant(1.0)
        } else {
            self.typed(Scalar::Int, -1.0)
        };
        self ^ mask
    }
}
