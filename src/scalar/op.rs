//! The primitive operations. Booleans are 0 or 1; every NaN that arithmetic makes is [`NAN`].

use super::transcendental as math;
use super::{DoubleOp, Half, NAN, rounding};

/// Beyond this magnitude the vectorised `sin`, `cos` and `tan` hand over to their slow, exact
/// forms.
pub const PERIODIC_LIMIT: f32 = 4_194_304.0;

const SIGN_BIT: u32 = 0x8000_0000;
/// Receives an operation as a function of words, so that a caller can compile it into a loop of its
/// own.
pub trait Kernel: Sized {
    type Output;
    fn unary(self, function: impl Fn(u32) -> u32) -> Self::Output;
    fn binary(self, function: impl Fn(u32, u32) -> u32) -> Self::Output;
    fn ternary(self, function: impl Fn(u32, u32, u32) -> u32) -> Self::Output;
    fn quaternary(self, function: impl Fn(u32, u32, u32, u32) -> u32) -> Self::Output;
    /// `slow` applies where the argument's magnitude exceeds [`PERIODIC_LIMIT`].
    fn periodic(self, fast: impl Fn(u32) -> u32, slow: LibraryOp) -> Self::Output;
    /// An operation too rare to vectorise.
    fn general(self, function: &dyn Fn([u32; 4]) -> u32) -> Self::Output;
}

#[inline(always)]
fn f(bits: u32) -> f32 {
    f32::from_bits(bits)
}

/// Hardware picks a NaN's sign and payload by operand order, which the Rust compiler is free to
/// change.
#[inline(always)]
fn real(value: f32) -> u32 {
    if value.is_nan() { NAN } else { value.to_bits() }
}

#[inline(always)]
fn wide(bits: u32) -> f64 {
    f(bits).into()
}

/// The low 32 bits of a whole number. Unlike `as`, this vectorises.
#[inline(always)]
fn low_bits(whole: f64) -> u32 {
    (whole + math::ROUNDER).to_bits() as u32
}

#[inline(always)]
fn saturate(value: f32, least: f64, most: f64) -> u32 {
    let whole = f64::from(if value.is_nan() { 0.0 } else { value.trunc() });
    let raised = if whole < least { least } else { whole };
    low_bits(if raised > most { most } else { raised })
}

/// `value as i32`, in a form that vectorises.
#[inline(always)]
pub fn int_of(value: f32) -> i32 {
    saturate(value, i32::MIN.into(), i32::MAX.into()) as i32
}

/// A double holds any quotient of 32-bit integers closely enough to truncate correctly, and its
/// division vectorises.
#[inline(always)]
fn quotient(dividend: f64, divisor: f64) -> u32 {
    low_bits((dividend / divisor).trunc())
}

#[inline(always)]
fn signed(bits: u32) -> f64 {
    (bits as i32).into()
}

#[inline(always)]
fn unless_zero(divisor: u32, result: u32) -> u32 {
    if divisor == 0 { u32::MAX } else { result }
}

macro_rules! operations {
    (
        unary { $($unary:ident |$u:ident| $unary_body:expr,)* }
        binary { $($binary:ident |$l:ident, $r:ident| $binary_body:expr,)* }
        ternary { $($ternary:ident |$x:ident, $y:ident, $z:ident| $ternary_body:expr,)* }
        quaternary {
            $($quaternary:ident |$a:ident, $b:ident, $c:ident, $d:ident| $quaternary_body:expr,)*
        }
        periodic { $($periodic:ident |$p:ident| $periodic_body:expr,)* }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op {
            $($unary,)* $($binary,)* $($ternary,)* $($quaternary,)* $($periodic,)*
            Library(LibraryOp),
            /// One half of the result. A double operand takes two words.
            Double(DoubleOp, Half),
        }

        impl Op {
            #[inline]
            pub fn dispatch<K: Kernel>(self, kernel: K) -> K::Output {
                match self {
                    $(Op::$unary => kernel.unary(#[inline(always)] |$u| $unary_body),)*
                    $(Op::$binary => kernel.binary(#[inline(always)] |$l, $r| $binary_body),)*
                    $(Op::$ternary => {
                        kernel.ternary(#[inline(always)] |$x, $y, $z| $ternary_body)
                    })*
                    $(Op::$quaternary => {
                        kernel.quaternary(#[inline(always)] |$a, $b, $c, $d| $quaternary_body)
                    })*
                    $(Op::$periodic => {
                        kernel.periodic(#[inline(always)] |$p| $periodic_body, LibraryOp::$periodic)
                    })*
                    Op::Library(op) => kernel.general(&|words| op.apply(words[0], words[1])),
                    Op::Double(op, half) => kernel.general(&|words| half.of(op.apply(words))),
                }
            }

            /// Every operation that has a vectorised form.
            #[cfg(test)]
            pub const VECTORISED: &[Op] = &[
                $(Op::$unary,)* $(Op::$binary,)* $(Op::$ternary,)* $(Op::$quaternary,)*
                $(Op::$periodic,)*
            ];
        }
    };
}

operations! {
    unary {
        Copy |a| a,
        FNeg |a| a ^ SIGN_BIT,
        FAbs |a| a & !SIGN_BIT,
        Floor |a| real(f(a).floor()),
        Ceil |a| real(f(a).ceil()),
        Trunc |a| real(f(a).trunc()),
        Round |a| real(f(a).round_ties_even()),
        Sqrt |a| if f(a) >= 0.0 { f(a).sqrt().to_bits() } else { NAN },
        Exp |a| real(math::exp2(wide(a) * std::f64::consts::LOG2_E) as f32),
        Exp2 |a| real(math::exp2(wide(a)) as f32),
        Log |a| real((math::log2(wide(a)) * std::f64::consts::LN_2) as f32),
        Log2 |a| real(math::log2(wide(a)) as f32),
        FToI |a| int_of(f(a)) as u32,
        FToU |a| saturate(f(a), 0.0, u32::MAX.into()),
        IToF |a| (a as i32 as f32).to_bits(),
        UToF |a| (a as f32).to_bits(),
    }
    binary {
        FAdd |a, b| real(f(a) + f(b)),
        FSub |a, b| real(f(a) - f(b)),
        FMul |a, b| real(f(a) * f(b)),
        FDiv |a, b| real(f(a) / f(b)),
        // Where just one operand is NaN, the other is the result.
        FMin |a, b| if (f(b) < f(a)) | f(a).is_nan() { b } else { a },
        FMax |a, b| if (f(a) < f(b)) | f(a).is_nan() { b } else { a },
        Pow |a, b| real(math::exp2(wide(b) * math::log2(wide(a))) as f32),
        FLess |a, b| u32::from(f(a) < f(b)),
        FLessEqual |a, b| u32::from(f(a) <= f(b)),
        FEqual |a, b| u32::from(f(a) == f(b)),
        FNotEqual |a, b| u32::from(f(a) != f(b)),
        Add |a, b| a.wrapping_add(b),
        Sub |a, b| a.wrapping_sub(b),
        Mul |a, b| a.wrapping_mul(b),
        // GLSL leaves division by zero open. Here it sets every bit.
        IDiv |a, b| unless_zero(b, quotient(signed(a), signed(b))),
        UDiv |a, b| unless_zero(b, quotient(a.into(), b.into())),
        IRem |a, b| unless_zero(b, a.wrapping_sub(quotient(signed(a), signed(b)).wrapping_mul(b))),
        URem |a, b| unless_zero(b, a.wrapping_sub(quotient(a.into(), b.into()).wrapping_mul(b))),
        IMin |a, b| (a as i32).min(b as i32) as u32,
        IMax |a, b| (a as i32).max(b as i32) as u32,
        UMin |a, b| a.min(b),
        UMax |a, b| a.max(b),
        ILess |a, b| u32::from((a as i32) < b as i32),
        ILessEqual |a, b| u32::from(a as i32 <= b as i32),
        ULess |a, b| u32::from(a < b),
        ULessEqual |a, b| u32::from(a <= b),
        Equal |a, b| u32::from(a == b),
        NotEqual |a, b| u32::from(a != b),
        And |a, b| a & b,
        AndNot |a, b| a & !b,
        Or |a, b| a | b,
        Xor |a, b| a ^ b,
        // Only the low five bits of the count are used.
        ShiftLeft |a, b| a.wrapping_shl(b),
        IShiftRight |a, b| (a as i32).wrapping_shr(b) as u32,
        UShiftRight |a, b| a.wrapping_shr(b),
    }
    ternary {
        Select |condition, yes, no| if condition != 0 { yes } else { no },
        Fma |a, b, c| real(f(a).mul_add(f(b), f(c))),
        // Unlike `Fma`, this rounds twice, as a multiply and then an add do.
        FMulAdd |a, b, c| real(f(a) * f(b) + f(c)),
        SqrtError |a, error, result| rounding::error(rounding::exact(a, error).sqrt(), result),
        SinError |a, error, result|
            rounding::clear_error(math::sin(rounding::exact(a, error)), result),
        CosError |a, error, result|
            rounding::clear_error(math::cos(rounding::exact(a, error)), result),
        NearWhole |a, error, shift| rounding::is_near_whole(f(a), f(error), f(shift)).into(),
    }
    quaternary {
        AddError |a, b, ea, eb| rounding::of_sum(f(a), f(b), f(ea), f(eb)),
        SubError |a, b, ea, eb| rounding::of_sum(f(a), -f(b), f(ea), -f(eb)),
        MulError |a, b, ea, eb| rounding::of_product(f(a), f(b), f(ea), f(eb)),
        DivError |a, b, ea, eb| rounding::of_quotient(f(a), f(b), f(ea), f(eb)),
        NearEqual |a, b, ea, eb| rounding::is_near_equal(f(a), f(b), f(ea), f(eb)).into(),
    }
    periodic {
        Sin |a| real(math::sin(wide(a)) as f32),
        Cos |a| real(math::cos(wide(a)) as f32),
        Tan |a| real((math::sin(wide(a)) / math::cos(wide(a))) as f32),
    }
}

/// Operations that run a lane at a time. Reals go through `libm`, which is pure Rust and the same
/// on every machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LibraryOp {
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    ToHalf,
    FromHalf,
    BitCount,
    BitReverse,
    FindLsb,
    FindMsb,
    IMulHigh,
    UMulHigh,
}

impl LibraryOp {
    pub fn apply(self, a: u32, b: u32) -> u32 {
        let through = |function: fn(f64) -> f64| real(function(wide(a)) as f32);
        match self {
            LibraryOp::Sin => through(libm::sin),
            LibraryOp::Cos => through(libm::cos),
            LibraryOp::Tan => through(libm::tan),
            LibraryOp::Asin => through(libm::asin),
            LibraryOp::Acos => through(libm::acos),
            LibraryOp::Atan => through(libm::atan),
            LibraryOp::Atan2 => real(libm::atan2(wide(a), wide(b)) as f32),
            LibraryOp::Sinh => through(libm::sinh),
            LibraryOp::Cosh => through(libm::cosh),
            LibraryOp::Tanh => through(libm::tanh),
            LibraryOp::Asinh => through(libm::asinh),
            LibraryOp::Acosh => through(libm::acosh),
            LibraryOp::Atanh => through(libm::atanh),
            LibraryOp::ToHalf => half::f16::from_f32_const(f(a)).to_bits().into(),
            LibraryOp::FromHalf => real(half::f16::from_bits(a as u16).to_f32_const()),
            LibraryOp::BitCount => a.count_ones(),
            LibraryOp::BitReverse => a.reverse_bits(),
            // Where no bit is set, GLSL asks for -1.
            LibraryOp::FindLsb => unless_zero(a, a.trailing_zeros()),
            LibraryOp::FindMsb => a.checked_ilog2().unwrap_or(u32::MAX),
            LibraryOp::IMulHigh => ((i64::from(a as i32) * i64::from(b as i32)) >> 32) as u32,
            LibraryOp::UMulHigh => ((u64::from(a) * u64::from(b)) >> 32) as u32,
        }
    }
}

struct OneLane([u32; 4]);

impl Kernel for OneLane {
    type Output = u32;

    fn unary(self, function: impl Fn(u32) -> u32) -> u32 {
        function(self.0[0])
    }

    fn binary(self, function: impl Fn(u32, u32) -> u32) -> u32 {
        function(self.0[0], self.0[1])
    }

    fn ternary(self, function: impl Fn(u32, u32, u32) -> u32) -> u32 {
        function(self.0[0], self.0[1], self.0[2])
    }

    fn quaternary(self, function: impl Fn(u32, u32, u32, u32) -> u32) -> u32 {
        function(self.0[0], self.0[1], self.0[2], self.0[3])
    }

    fn periodic(self, fast: impl Fn(u32) -> u32, slow: LibraryOp) -> u32 {
        if f(self.0[0]).abs() > PERIODIC_LIMIT { slow.apply(self.0[0], 0) } else { fast(self.0[0]) }
    }

    fn general(self, function: &dyn Fn([u32; 4]) -> u32) -> u32 {
        function(self.0)
    }
}

impl Op {
    /// The result for one lane. Operands beyond the operation's own are ignored.
    pub fn apply(self, operands: [u32; 4]) -> u32 {
        self.dispatch(OneLane(operands))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Number;

    fn samples(seed: u64) -> impl Iterator<Item = u32> {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..60_000).map(move |index| match index % 3 {
            0 => random.u32(..),
            1 => (random.f32() * 20.0 - 10.0).to_bits(),
            _ => random.u32(..40).wrapping_sub(20),
        })
    }

    #[test]
    fn transcendentals_are_within_one_ulp() {
        type Reference = fn(f64, f64) -> f64;
        let cases: [(Op, Reference); 8] = [
            (Op::Sin, |x, _| x.sin()),
            (Op::Cos, |x, _| x.cos()),
            (Op::Tan, |x, _| x.tan()),
            (Op::Exp, |x, _| x.exp()),
            (Op::Exp2, |x, _| x.exp2()),
            (Op::Log, |x, _| x.ln()),
            (Op::Log2, |x, _| x.log2()),
            (Op::Pow, f64::powf),
        ];
        for (op, reference) in cases {
            for (a, b) in samples(1).zip(samples(2)) {
                if op == Op::Pow && !(f(a) > 0.0 && f(a).is_finite() && f(b).is_finite()) {
                    continue;
                }
                let ours = f(op.apply([a, b, 0, 0]));
                let exact = reference(wide(a), wide(b)) as f32;
                assert!(
                    Number::Float(ours).ulps_from(Number::Float(exact)) <= 1,
                    "{op:?}({}, {})",
                    f(a),
                    f(b)
                );
            }
        }
    }

    #[test]
    fn division_and_conversion_match_rust() {
        for (a, b) in
            samples(3).zip(samples(4).skip(1)).chain([(0x8000_0000, u32::MAX), (u32::MAX, 1)])
        {
            assert_eq!(Op::FToI.apply([a, 0, 0, 0]), f(a) as i32 as u32);
            assert_eq!(Op::FToU.apply([a, 0, 0, 0]), f(a) as u32);
            let expected = match b {
                0 => [u32::MAX; 4],
                _ => [
                    (a as i32).wrapping_div(b as i32) as u32,
                    (a as i32).wrapping_rem(b as i32) as u32,
                    a / b,
                    a % b,
                ],
            };
            assert_eq!(
                [Op::IDiv, Op::IRem, Op::UDiv, Op::URem].map(|op| op.apply([a, b, 0, 0])),
                expected
            );
        }
    }
}
