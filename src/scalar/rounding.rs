//! Arithmetic on rounding errors. A value's error is what must be added to it to get the result of
//! exact arithmetic.

/// How close to flipping counts as close, in units in the last place.
const FEW_ULPS: f32 = 4.0 * f32::EPSILON;
/// An error that has grown past this says little about the last few bits.
const MANY_ULPS: f32 = 32.0 * f32::EPSILON;

/// From here up, no value counts as close to a whole number.
const LARGE: f32 = 2048.0;
#[inline(always)]
pub fn exact(value: u32, error: u32) -> f64 {
    f64::from(f32::from_bits(value)) + f64::from(f32::from_bits(error))
}

#[inline(always)]
fn bits(error: f32) -> u32 {
    if error.is_finite() & (error != 0.0) { error.to_bits() } else { 0 }
}

#[inline(always)]
pub fn error(exact: f64, result: u32) -> u32 {
    bits((exact - f64::from(f32::from_bits(result))) as f32)
}

/// What a sum or a product rounds away is itself a float, so these three need no doubles.
#[inline(always)]
pub fn of_sum(a: f32, b: f32, error_a: f32, error_b: f32) -> u32 {
    // This is Knuth's two-sum, which is exact whichever operand is larger.
    let sum = a + b;
    let taken_of_b = sum - a;
    bits((a - (sum - taken_of_b)) + (b - taken_of_b) + (error_a + error_b))
}

#[inline(always)]
pub fn of_product(a: f32, b: f32, error_a: f32, error_b: f32) -> u32 {
    // A fused multiply-add gives exactly what rounding took from the product.
    bits(a.mul_add(b, -(a * b)) + (a * error_b + (b + error_b) * error_a))
}

#[inline(always)]
pub fn of_quotient(a: f32, b: f32, error_a: f32, error_b: f32) -> u32 {
    let quotient = a / b;
    bits((quotient.mul_add(-b, a) + (error_a - quotient * error_b)) / (b + error_b))
}

/// As [`error`], for an `exact` that is itself only an approximation.
#[inline(always)]
pub fn clear_error(exact: f64, result: u32) -> u32 {
    let error = error(exact, result);
    if f32::from_bits(error).abs() > 1e-10 * f32::from_bits(result).abs() { error } else { 0 }
}

#[inline(always)]
fn is_within_reach(distance: f32, magnitude: f32, error: f32) -> bool {
    let drift = if error < MANY_ULPS * magnitude { error } else { MANY_ULPS * magnitude };
    (error > 0.0) & (magnitude > 0.0) & (distance <= FEW_ULPS * magnitude + drift)
}

#[inline(always)]
pub fn is_near_equal(a: f32, b: f32, error_a: f32, error_b: f32) -> bool {
    a.is_finite() & is_within_reach((a - b).abs(), a.abs(), error_a.abs() + error_b.abs())
}

/// Whether an inexact value is close to a whole number plus `shift`. Large values are left out: any
/// of them is close, and hash functions take their fractions on purpose.
#[inline(always)]
pub fn is_near_whole(value: f32, error: f32, shift: f32) -> bool {
    let shifted = value - shift;
    (value.abs() < LARGE)
        & is_within_reach((shifted - shifted.round_ties_even()).abs(), value.abs(), error.abs())
}
