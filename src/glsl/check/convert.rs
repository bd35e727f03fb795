//! Implicit conversions.

use super::Checker;
use crate::glsl::diagnostic::{Checked, Diagnostic};
use crate::glsl::dialect::{Since, since};
use crate::glsl::operation::Operation;
use crate::glsl::tree::Expr;
use crate::model::{Scalar, Span, Type};

// The costs of conversions. GLSL ranks float-to-double above any other, and integer-to-float above
// integer-to-double.
const EXACT: u8 = 0;
const FLOAT_TO_DOUBLE: u8 = 1;
const FROM_INTEGER: u8 = 2;
const INTEGER_TO_DOUBLE: u8 = 3;
/// From here up, the shader's version lacks the conversion, and only lenient drivers make it.
const TOLERATED: u8 = 4;
const TOLERATED_TO_UINT: u8 = 5;
fn conversion_since(to: Scalar) -> Since {
    match to {
        Scalar::Uint => since(
            400,
            0,
            &[
                "ARB_gpu_shader5",
                "MESA_shader_integer_functions",
                "EXT_shader_implicit_conversions",
            ],
        ),
        _ => since(120, 0, &["EXT_shader_implicit_conversions"]),
    }
}

impl Checker<'_> {
    /// How poor a match the conversion is, for choosing among overloads. `None` where there is no
    /// conversion.
    pub(super) fn conversion_cost(&self, from: &Type, to: &Type) -> Option<u8> {
        if from == to {
            return Some(EXACT);
        }
        let from = from.basic()?;
        let to = to.basic()?;
        // The shape must stay, and the kind can only rise: int, uint, float, double.
        if from.with_scalar(to.scalar) != to
            || from.scalar == Scalar::Bool
            || from.scalar > to.scalar
        {
            return None;
        }
        if !self.unit.dialect.has(conversion_since(to.scalar)) {
            if self.unit.dialect.es {
                return None;
            }
            return Some(if to.scalar == Scalar::Uint { TOLERATED_TO_UINT } else { TOLERATED });
        }
        Some(match (from.scalar, to.scalar) {
            (Scalar::Float, _) => FLOAT_TO_DOUBLE,
            (_, Scalar::Double) => INTEGER_TO_DOUBLE,
            _ => FROM_INTEGER,
        })
    }

    pub(super) fn check_conversion(&mut self, from: &Type, to: &Type, span: Span) -> Checked<()> {
        match (self.conversion_cost(from, to), to.basic()) {
            (Some(TOLERATED..), Some(basic)) => self.tolerate(
                conversion_since(basic.scalar),
                span,
                &format!("converting `{from}` to `{to}` implicitly"),
            ),
            (Some(_), _) => Ok(()),
            (None, wanted) => {
                let error = Diagnostic::error(span, format!("expected `{to}`, found `{from}`"));
                let convertible = from
                    .basic()
                    .zip(wanted)
                    .is_some_and(|(from, to)| from.components() >= to.components());
                Err(if convertible {
                    error.help(format!("convert it with `{to}(…)`"))
                } else {
                    error
                })
            }
        }
    }

    pub(super) fn convert(&mut self, expr: Expr, to: &Type) -> Checked<Expr> {
        if expr.ty == *to {
            return Ok(expr);
        }
        self.check_conversion(&expr.ty, to, expr.span)?;
        let span = expr.span;
        Ok(Expr::operation(Operation::Construct, vec![expr], to.clone(), span))
    }

    /// Converts whichever operand has the lesser scalar kind. Operands that have no common kind
    /// come back as they are.
    pub(super) fn balance(&mut self, left: Expr, right: Expr) -> Checked<(Expr, Expr)> {
        let Some((a, b)) = left.ty.basic().zip(right.ty.basic()) else { return Ok((left, right)) };
        let scalar = a.scalar.max(b.scalar);
        let a: Type = a.with_scalar(scalar).into();
        let b: Type = b.with_scalar(scalar).into();
        if self.conversion_cost(&left.ty, &a).is_none()
            || self.conversion_cost(&right.ty, &b).is_none()
        {
            return Ok((left, right));
        }
        Ok((self.convert(left, &a)?, self.convert(right, &b)?))
    }
}
