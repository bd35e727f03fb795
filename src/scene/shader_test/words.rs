//! Reading the words of a command, and why one may be refused.

use crate::model::{Number, Scalar};

/// Why a command was not run.
pub enum Refusal {
    Unsupported,
    Fault(String),
}

impl From<String> for Refusal {
    fn from(why: String) -> Self {
        Refusal::Fault(why)
    }
}

impl From<crate::Error> for Refusal {
    fn from(error: crate::Error) -> Self {
        Refusal::Fault(error.to_string())
    }
}

pub type Outcome<T = ()> = Result<T, Refusal>;

/// The first `N` words as numbers. Like piglit's runner, it ignores any more.
pub fn numbers<T: std::str::FromStr + Copy + Default, const N: usize>(
    words: &[&str],
) -> Outcome<[T; N]> {
    let mut numbers = [T::default(); N];
    for (at, number) in numbers.iter_mut().enumerate() {
        let word = words
            .get(at)
            .ok_or_else(|| format!("expected {N} numbers, and found {}", words.len()))?;
        *number = word
            .parse()
            .or_else(|_| word.trim_end_matches('f').parse())
            .map_err(|_| format!("`{word}` is not the kind of number expected"))?;
    }
    Ok(numbers)
}

/// A number in decimal, or its bits in hexadecimal.
pub fn number(scalar: Scalar, word: &str) -> Result<Number, String> {
    // Multiplying by `u64::MAX` negates, in two's complement.
    let (sign, unsigned) = word.strip_prefix('-').map_or((1, word), |rest| (u64::MAX, rest));
    let digits = unsigned.strip_prefix("0x").or(unsigned.strip_prefix("0X"));
    let bits = digits
        .and_then(|digits| u64::from_str_radix(digits, 16).ok())
        .map(|bits| bits.wrapping_mul(sign));
    let plain = word.trim_end_matches(['u', 'U']);
    let read = match (bits, scalar) {
        (Some(bits), _) => Some(Number::read(scalar, &[bits as u32, (bits >> 32) as u32])),
        (None, Scalar::Float) => word
            .parse()
            .or_else(|_| word.trim_end_matches(['f', 'F']).parse())
            .ok()
            .map(Number::Float),
        (None, Scalar::Double) => word
            .parse()
            .or_else(|_| word.trim_end_matches(['l', 'L', 'f', 'F']).parse())
            .ok()
            .map(Number::Double),
        (None, _) => plain
            .split('.')
            .next()
            .and_then(|whole| whole.parse::<i64>().ok())
            .map(|whole| Number::read(scalar, &[whole as u32])),
    };
    read.ok_or_else(|| format!("`{word}` is not a `{scalar}`"))
}
