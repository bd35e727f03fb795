//! The comparisons of GL's tests and of shadow lookups.

use super::gl_enum::gl_enum;

gl_enum! {
    Compare {
        Never = 0x200 "never",
        Less = 0x201 "less",
        Equal = 0x202 "equal",
        LessEqual = 0x203 "lequal",
        Greater = 0x204 "greater",
        NotEqual = 0x205 "notequal",
        GreaterEqual = 0x206 "gequal",
        Always = 0x207 "always",
    }
}

impl Compare {
    pub fn holds(self, left: f32, right: f32) -> bool {
        match self {
            Compare::Never => false,
            Compare::Less => left < right,
            Compare::Equal => left == right,
            Compare::LessEqual => left <= right,
            Compare::Greater => left > right,
            Compare::NotEqual => left != right,
            Compare::GreaterEqual => left >= right,
            Compare::Always => true,
        }
    }
}
