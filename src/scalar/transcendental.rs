//! Branch-free `sin`, `cos`, `exp2` and `log2` for float arguments.
//!
//! They work in doubles with plain multiplies and adds, so they vectorise, give the same bits on
//! every instruction set, and leave an error near 1e-11: the rounded float is almost always the
//! correctly rounded one.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

/// Adding this rounds to a whole number and leaves it, in two's complement, in the low bits.
pub const ROUNDER: f64 = (3u64 << 51) as f64;

/// π in two parts. The first is short enough that its product with a count of half turns is exact.
const PI_HEAD: f64 = f64::from_bits(PI.to_bits() & !0xFF_FFFF);
const PI_TAIL: f64 = (PI - PI_HEAD) + 1.224_646_799_147_353_2e-16;

/// Taylor coefficients: `sign`^k / (`first` + k `step`)!.
const fn taylor<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let mut terms = [1.0; N];
    let mut index = 1;
    while index < N {
        terms[index] = terms[index - 1] * sign;
        let mut factor = 1;
        while factor <= step {
            terms[index] /= (first + (index - 1) * step + factor) as f64;
            factor += 1;
        }
        index += 1;
    }
    terms
}

#[inline(always)]
fn polynomial<const N: usize>(x: f64, terms: [f64; N]) -> f64 {
    // Even and odd terms form two chains that run side by side.
    let square = x * x;
    let mut even = terms[N - 2];
    let mut odd = terms[N - 1];
    for pair in (0..N / 2 - 1).rev() {
        even = even * square + terms[2 * pair];
        odd = odd * square + terms[2 * pair + 1];
    }
    even + odd * x
}

/// sin(x - `turns` π), negated where `parity` is odd.
#[inline(always)]
fn reduced_sin(x: f64, turns: f64, parity: u64) -> f64 {
    let rest = x - turns * PI_HEAD - turns * PI_TAIL;
    let sine = rest * polynomial(rest * rest, const { taylor::<8>(1, 2, -1.0) });
    // Each half turn flips the sign, so the lowest bit of the count goes to the sign bit.
    f64::from_bits(sine.to_bits() ^ parity << 63)
}

#[inline(always)]
pub fn sin(x: f64) -> f64 {
    let turns = x * FRAC_1_PI + ROUNDER;
    reduced_sin(x, turns - ROUNDER, turns.to_bits())
}

#[inline(always)]
pub fn cos(x: f64) -> f64 {
    let turns = (x * FRAC_1_PI + 0.5) + ROUNDER;
    reduced_sin(x, (turns - ROUNDER) - 0.5, turns.to_bits())
}

#[inline(always)]
pub fn exp2(x: f64) -> f64 {
    // Past these bounds the float result is 0 or infinite anyway. A NaN fails both tests and stays.
    let x = if x < -200.0 { -200.0 } else { x };
    let x = if x > 200.0 { 200.0 } else { x };
    let whole = x + ROUNDER;
    // The whole part goes straight into the exponent field, whose bias is 1023.
    let power = f64::from_bits(whole.to_bits().wrapping_add(1023) << 52);
    polynomial((x - (whole - ROUNDER)) * LN_2, const { taylor::<10>(0, 1, 1.0) }) * power
}

#[inline(always)]
pub fn log2(x: f64) -> f64 {
    const ATANH: [f64; 8] =
        [1.0, 1.0 / 3.0, 1.0 / 5.0, 1.0 / 7.0, 1.0 / 9.0, 1.0 / 11.0, 1.0 / 13.0, 1.0 / 15.0];
    // Splits x into a power of two and a mantissa between √½ and √2.
    let biased = x.to_bits().wrapping_add(1.0f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let mantissa = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    let exponent = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
    // ln m = 2 atanh((m - 1) / (m + 1)), whose series converges fast near m = 1.
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let result = exponent + ratio * (2.0 * LOG2_E) * polynomial(ratio * ratio, ATANH);
    let result = if x == f64::INFINITY { x } else { result };
    let result = if x == 0.0 { f64::NEG_INFINITY } else { result };
    if x >= 0.0 { result } else { f64::NAN }
}
