//! The operations whose result GLSL leaves open for some operands.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Hazard {
    NegativePowBase,
    ZeroPowBase,
    NegativeSqrt,
    NonPositiveInverseSqrt,
    NonPositiveLog,
    ArcOutOfRange,
    AtanOfOrigin,
    AcoshBelowOne,
    AtanhOutOfRange,
    IntegerDivisionByZero,
    NegativeRemainder,
    OversizedShift,
    ReversedClamp,
    ReversedSmoothstep,
    NegativeToUint,
    OversizedToInteger,
    BitfieldOutOfRange,
    SingularInverse,
}

impl Hazard {
    /// What went wrong, and how to avoid it.
    pub fn cause_and_cure(self) -> (&'static str, &'static str) {
        match self {
            Hazard::NegativePowBase => {
                ("pow() gets a negative base", "use max(x, 0.0) or abs(x), or multiply")
            }
            Hazard::ZeroPowBase => {
                ("pow() raises 0 to a power of 0 or less", "keep the base or the exponent positive")
            }
            Hazard::NegativeSqrt => ("sqrt() gets a negative number", "use max(x, 0.0)"),
            Hazard::NonPositiveInverseSqrt => {
                ("inversesqrt() gets 0 or less", "keep the argument positive")
            }
            Hazard::NonPositiveLog => ("a logarithm gets 0 or less", "keep the argument positive"),
            Hazard::ArcOutOfRange => {
                ("asin() or acos() gets a number beyond ±1", "use clamp(x, -1.0, 1.0)")
            }
            Hazard::AtanOfOrigin => ("atan(y, x) gets 0 for both", "treat the origin apart"),
            Hazard::AcoshBelowOne => ("acosh() gets a number below 1", "use max(x, 1.0)"),
            Hazard::AtanhOutOfRange => {
                ("atanh() gets ±1 or beyond", "keep the argument between -1 and 1")
            }
            Hazard::IntegerDivisionByZero => {
                ("an integer is divided by 0", "test the divisor first")
            }
            Hazard::NegativeRemainder => {
                ("% gets a negative operand", "make both non-negative, or use mod()")
            }
            Hazard::OversizedShift => {
                ("a shift is negative or by 32 bits or more", "keep the count within 0 to 31")
            }
            Hazard::ReversedClamp => {
                ("clamp() gets a minimum above its maximum", "order the bounds")
            }
            Hazard::ReversedSmoothstep => (
                "smoothstep() gets edge0 >= edge1",
                "order the edges; 1.0 - smoothstep(…) makes a falling ramp",
            ),
            Hazard::NegativeToUint => {
                ("a negative number is converted to uint", "go through int, or clamp at 0")
            }
            Hazard::OversizedToInteger => {
                ("NaN, or a number too large for an integer, is converted to one", "clamp it first")
            }
            Hazard::BitfieldOutOfRange => {
                ("a bit field lies outside its 32 bits", "keep offset + bits within 0 to 32")
            }
            Hazard::SingularInverse => (
                "inverse() gets a singular matrix",
                "check that the matrix is set and has no zero scale",
            ),
        }
    }
}
