//! Operations on doubles, which live in pairs of words.

/// As [`super::NAN`], for doubles.
const DOUBLE_NAN: u64 = 0x7FF8 << 48;
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Half {
    Low,
    High,
}

impl Half {
    pub fn of(self, bits: u64) -> u32 {
        (if self == Half::Low { bits } else { bits >> 32 }) as u32
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DoubleOp {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    Round,
    Less,
    LessEqual,
    Equal,
    NotEqual,
    FromFloat,
    FromInt,
    FromUint,
    ToFloat,
    ToInt,
    ToUint,
    Ldexp,
    Mantissa,
    Exponent,
}

impl DoubleOp {
    /// A result that is not a double is in the low half.
    pub fn apply(self, words: [u32; 4]) -> u64 {
        let join = |low: u32, high: u32| f64::from_bits(u64::from(low) | u64::from(high) << 32);
        let a = join(words[0], words[1]);
        let b = join(words[2], words[3]);
        let real = |value: f64| if value.is_nan() { DOUBLE_NAN } else { value.to_bits() };
        match self {
            DoubleOp::Add => real(a + b),
            DoubleOp::Sub => real(a - b),
            DoubleOp::Mul => real(a * b),
            DoubleOp::Div => real(a / b),
            // Where just one operand is NaN, the other is the result.
            DoubleOp::Min => real(if b < a || a.is_nan() { b } else { a }),
            DoubleOp::Max => real(if a < b || a.is_nan() { b } else { a }),
            DoubleOp::Sqrt => real(a.sqrt()),
            DoubleOp::Floor => real(a.floor()),
            DoubleOp::Ceil => real(a.ceil()),
            DoubleOp::Trunc => real(a.trunc()),
            DoubleOp::Round => real(a.round_ties_even()),
            DoubleOp::Less => (a < b).into(),
            DoubleOp::LessEqual => (a <= b).into(),
            DoubleOp::Equal => (a == b).into(),
            DoubleOp::NotEqual => (a != b).into(),
            DoubleOp::FromFloat => real(f32::from_bits(words[0]).into()),
            DoubleOp::FromInt => real((words[0] as i32).into()),
            DoubleOp::FromUint => real(words[0].into()),
            DoubleOp::ToFloat => {
                (if a.is_nan() { super::NAN } else { (a as f32).to_bits() }).into()
            }
            DoubleOp::ToInt => (a as i32 as u32).into(),
            DoubleOp::ToUint => (a as u32).into(),
            // The exponent is an int, so it is one word and not the double `b`.
            DoubleOp::Ldexp => real(libm::ldexp(a, words[2] as i32)),
            DoubleOp::Mantissa => real(libm::frexp(a).0),
            DoubleOp::Exponent => (libm::frexp(a).1 as u32).into(),
        }
    }
}
