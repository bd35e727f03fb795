//! Implicit conversions.

use super::Checker;
use crate::glsl::diagnostic::{Checked, Diagnostic};
use crate::glsl::dialect::{Since, since};
use crate::glsl::operation::Operation;
use crate::glsl::tree::Expr;
use crate::model::{Scalar, Span, Type};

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
            return Some(0);
        }
        let from = from.basic()?;
        let to = to.basic()?;
        if from.with_scalar(to.scalar) != to
            || from.scalar == Scalar::Bool
            || from.scalar > to.scalar
        {
            return None;
        }
        match (self.unit.dialect.has(conversion_since(to.scalar)), from.scalar, to.scalar) {
            (false, ..) if self.unit.dialect.es => None,
            (false, _, Scalar::Uint) => Some(5),
            (false, ..) => Some(4),
            (true, Scalar::Float, _) => Some(1),
            (true, _, Scalar::Double) => Some(3),
            (true, ..) => Some(2),
        }
    }

    pub(super) fn check_conversion(&mut self, from: &Type, to: &Type, span: Span) -> Checked<()> {
        match (self.conversion_cost(from, to), to.basic()) {
            (Some(4..), Some(basic)) => self.tolerate(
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
        if self.conversion_cost(&left.ty, &a).and(self.conversion_cost(&right.ty, &b)).is_none() {
            return Ok((left, right));
        }
        Ok((self.convert(left, &a)?, self.convert(right, &b)?))
    }
}
