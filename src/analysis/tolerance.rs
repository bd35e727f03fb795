//! How far apart two numbers may be and still count as the same.

use crate::model::{Number, Value};

/// Reals are the same if they are within either bound. Integers must be equal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tolerance {
    /// Units in the last place.
    pub ulp: u64,
    pub abs: f64,
}

impl Tolerance {
    /// With no slack, the bits decide, so that 0 differs from -0.
    pub fn is_exact(self) -> bool {
        self == Tolerance::default()
    }

    pub fn accepts(self, a: Number, b: Number) -> bool {
        match a {
            Number::Float(_) | Number::Double(_) => {
                let x = a.to_f64();
                let y = b.to_f64();
                a.ulps_from(b) == 0
                    || (x.is_finite()
                        && y.is_finite()
                        && ((x - y).abs() <= self.abs || a.ulps_from(b) <= self.ulp))
            }
            _ => a == b,
        }
    }

    /// A component that is unknown in either is no difference.
    pub fn accepts_values(self, a: &Value, b: &Value) -> bool {
        if !(a.is_known() && b.is_known()) {
            let is_same = |(a, b): (Number, Number)| {
                if self.is_exact() {
                    a.to_f64().to_bits() == b.to_f64().to_bits()
                } else {
                    self.accepts(a, b)
                }
            };
            return a
                .components()
                .into_iter()
                .zip(b.components())
                .filter_map(|(a, b)| a.zip(b))
                .all(is_same);
        }
        let is_close = || a.numbers().into_iter().zip(b.numbers()).all(|(a, b)| self.accepts(a, b));
        a.words() == b.words()
            || (!self.is_exact() && a.ty().scalars() == b.ty().scalars() && is_close())
    }
}
