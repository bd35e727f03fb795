//! Which operations round, and which can give a NaN or an infinity. The checks go by this.

use crate::scalar::{DoubleOp, Half, LibraryOp, Op};

/// The exponent of a float, and that in the high word of a double.
pub const FLOAT_EXPONENT: u32 = 0x7F80_0000;
pub const DOUBLE_EXPONENT: u32 = 0x7FF0_0000;

pub fn is_transcendental(op: Op) -> bool {
    use LibraryOp::*;
    matches!(op, Op::Exp | Op::Exp2 | Op::Log | Op::Log2 | Op::Pow | Op::Sin | Op::Cos | Op::Tan)
        || matches!(
            op,
            Op::Library(Asin | Acos | Atan | Atan2 | Sinh | Cosh | Tanh | Asinh | Acosh | Atanh)
        )
}

pub fn error_op(op: Op) -> Option<Op> {
    match op {
        Op::FAdd => Some(Op::AddError),
        Op::FSub => Some(Op::SubError),
        Op::FMul => Some(Op::MulError),
        Op::FDiv => Some(Op::DivError),
        _ => None,
    }
}

/// The bits that are all set in a NaN or infinite result of `op`, if its result is a real.
pub fn exponent_bits(op: Op) -> Option<u32> {
    use DoubleOp as D;
    match op {
        Op::Double(D::ToFloat, _) => Some(FLOAT_EXPONENT),
        Op::Double(_, Half::High) => Some(DOUBLE_EXPONENT),
        Op::FNeg
        | Op::FAbs
        | Op::Floor
        | Op::Ceil
        | Op::Trunc
        | Op::Round
        | Op::Sqrt
        | Op::FMin
        | Op::FMax
        | Op::Fma => Some(FLOAT_EXPONENT),
        _ => (error_op(op).is_some() || is_transcendental(op)).then_some(FLOAT_EXPONENT),
    }
}

/// Whether folding `op` hides nothing from the checks: its result is finite and exact.
pub fn folds_cleanly(op: Op, known: [u32; 4]) -> bool {
    let result = op.apply(known);
    let is_finite = exponent_bits(op).is_none_or(|bits| result & bits != bits);
    let error = match (op, error_op(op)) {
        (_, Some(error)) => error.apply([known[0], known[1], 0, 0]),
        (Op::Sqrt, _) => Op::SqrtError.apply([known[0], 0, result, 0]),
        _ => is_transcendental(op).into(),
    };
    is_finite && error == 0
}
