//! Operators and assignments.

use super::Checker;
use crate::glsl::ast;
use crate::glsl::diagnostic::{Checked, Diagnostic, fail, over_limit};
use crate::glsl::dialect::Since;
use crate::glsl::limits::{self, with_stack};
use crate::glsl::operation::{BinaryOp, Operation, UnaryOp};
use crate::glsl::tree::{Expr, ExprKind};
use crate::model::{Basic, Number, Scalar, Span, Type};

/// The type of `left op right`, once both have one scalar kind.
fn result_type(op: BinaryOp, left: &Type, right: &Type) -> Option<Type> {
    use BinaryOp::*;
    if matches!(op, Equal | NotEqual) {
        return (left == right && !left.is_opaque() && *left != Type::Void).then_some(Type::BOOL);
    }
    let a = left.basic()?;
    let b = right.basic()?;
    let integers = a.scalar.is_integer() && b.scalar.is_integer();
    let shape = match op {
        // Only a shift may mix int and uint.
        ShiftLeft | ShiftRight if integers && (b.is_scalar() || a.rows == b.rows) => a,
        ShiftLeft | ShiftRight => return None,
        _ if a.scalar != b.scalar => return None,
        LogicalXor if *left == Type::BOOL && a == b => a,
        LogicalXor => return None,
        _ if a.scalar == Scalar::Bool => return None,
        Less | LessEqual | Greater | GreaterEqual if a.is_scalar() && a == b => {
            Basic::vector(Scalar::Bool, 1)
        }
        Less | LessEqual | Greater | GreaterEqual => return None,
        Remainder | And | Or | Xor if !integers => return None,
        // A scalar applies to each component of the other operand.
        _ if a.is_scalar() => b,
        _ if b.is_scalar() => a,
        Multiply if a.is_matrix() || b.is_matrix() => product_shape(a, b)?,
        _ if a == b => a,
        _ => return None,
    };
    Some(shape.into())
}

/// The shape of a product in linear algebra, where at least one side is a matrix.
fn product_shape(left: Basic, right: Basic) -> Option<Basic> {
    if left.is_matrix() {
        (left.columns == right.rows).then_some(Basic { columns: right.columns, ..left })
    } else {
        // A vector on the left is a row.
        (left.rows == right.rows).then_some(Basic::vector(left.scalar, right.columns))
    }
}

/// The operands of a binary operator after any conversion, and the type of its result.
struct Operands {
    left: Expr,
    right: Expr,
    ty: Type,
}
fn literal(number: Number, scalar: Scalar, span: Span) -> Expr {
    let mut words = Vec::new();
    number.write(&mut words);
    Expr::constant(Type::vector(scalar, 1), words, span)
}

impl Checker<'_> {
    /// An expression whose whole value is used.
    pub(super) fn value(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        let value = self.expression(expr)?;
        if value.ty.is_unsized() {
            return fail(value.span, "an array that has no size cannot be used as a whole");
        }
        if value.ty.words() > limits::VARIABLE_WORDS {
            return over_limit(
                value.span,
                format!("this value has more than {} components", limits::VARIABLE_WORDS),
            );
        }
        Ok(value)
    }

    pub(super) fn expression(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        let span = expr.span;
        with_stack(|| match &expr.kind {
            ast::ExprKind::Name(name) => self.name(name, span),
            ast::ExprKind::Literal(number) => self.literal(*number, span),
            ast::ExprKind::Unary(op, operand) => self.unary(*op, operand, span),
            ast::ExprKind::Binary(op, left, right) => {
                let left = self.value(left)?;
                let right = self.value(right)?;
                self.binary(*op, left, right, span)
            }
            ast::ExprKind::Logical { and, left, right } => {
                let left = self.condition(left)?.into();
                let right = self.condition(right)?.into();
                Ok(Expr {
                    kind: ExprKind::Logical { and: *and, left, right },
                    ty: Type::BOOL,
                    span,
                })
            }
            ast::ExprKind::Conditional(parts) => self.conditional(parts, span),
            ast::ExprKind::Assign(op, target, value) => {
                let target = self.value(target)?;
                let value = self.value(value)?;
                self.assign(target, *op, value, false, span)
            }
            ast::ExprKind::Step { op, postfix, target } => {
                let target = self.value(target)?;
                let scalar = target.ty.basic().map_or(Scalar::Int, |basic| basic.scalar);
                // `x++` is checked as `x += 1`, with a 1 of the target's own kind.
                let one = literal(Number::from_f64(scalar, 1.0), scalar, span);
                self.assign(target, Some(*op), one, *postfix, span)
            }
            ast::ExprKind::Index(base, index) => self.index(base, index.as_deref(), span),
            ast::ExprKind::Field(base, name) => self.field(base, name, span),
            ast::ExprKind::Call(callee, arguments) => self.call(callee, arguments, span),
            ast::ExprKind::Sequence(parts) => {
                let parts: Vec<Expr> =
                    parts.iter().map(|part| self.value(part)).collect::<Checked<_>>()?;
                Ok(Expr {
                    ty: parts.last().map_or(Type::Void, |last| last.ty.clone()),
                    kind: ExprKind::Sequence(parts),
                    span,
                })
            }
            ast::ExprKind::List(_) => fail(span, "a list can only be an initialiser"),
        })
    }

    fn literal(&mut self, number: Number, span: Span) -> Checked<Expr> {
        let (scalar, since) = match number {
            Number::Bool(_) => (Scalar::Bool, Since::ALWAYS),
            Number::Int(_) => (Scalar::Int, Since::ALWAYS),
            Number::Uint(_) => (Scalar::Uint, Since::INTEGERS),
            Number::Float(_) => (Scalar::Float, Since::ALWAYS),
            Number::Double(_) => (Scalar::Double, Since::DOUBLES),
        };
        self.require(since, span, scalar.name())?;
        Ok(literal(number, scalar, span))
    }

    fn unary(&mut self, op: UnaryOp, operand: &ast::Expr, span: Span) -> Checked<Expr> {
        let operand = self.value(operand)?;
        let (symbol, fits): (char, fn(Basic) -> bool) = match op {
            UnaryOp::Plus => ('+', |basic| basic.scalar != Scalar::Bool),
            UnaryOp::Negate => ('-', |basic| basic.scalar != Scalar::Bool),
            UnaryOp::Not => ('!', |basic| basic.scalar == Scalar::Bool && basic.is_scalar()),
            UnaryOp::Complement => ('~', |basic| basic.scalar.is_integer()),
        };
        let ty = operand.ty.clone();
        if !ty.basic().is_some_and(fits) {
            return fail(span, format!("cannot apply `{symbol}` to a `{ty}`"));
        }
        Ok(Expr::operation(Operation::Unary(op), vec![operand], ty, span))
    }

    /// Converts the operands as `op` needs, and finds its result type.
    fn operands(&mut self, op: BinaryOp, left: Expr, right: Expr, span: Span) -> Checked<Operands> {
        use BinaryOp::*;
        // A message names the types as they were written, before any conversion.
        let written = (left.ty.clone(), right.ty.clone());
        let (left, right) = if op.is_shift() { (left, right) } else { self.balance(left, right)? };
        let Some(ty) = result_type(op, &left.ty, &right.ty) else {
            let (left, right) = written;
            let error = Diagnostic::error(
                span,
                format!("cannot apply `{}` to `{left}` and `{right}`", op.symbol()),
            );
            return Err(match op {
                Remainder if left.basic().is_some_and(|basic| basic.scalar.is_real()) => {
                    error.help("use `mod(x, y)`")
                }
                Less | LessEqual | Greater | GreaterEqual
                    if left == right && left.element().is_some() =>
                {
                    error.help("vectors are compared with `lessThan` and its relatives")
                }
                _ => error,
            });
        };
        if matches!(op, Remainder | ShiftLeft | ShiftRight | And | Or | Xor) {
            self.tolerate(Since::INTEGERS, span, &format!("`{}`", op.symbol()))?;
        }
        Ok(Operands { left, right, ty })
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Checked<Expr> {
        let Operands { left, right, ty } = self.operands(op, left, right, span)?;
        Ok(Expr::operation(Operation::Binary(op), vec![left, right], ty, span))
    }

    fn conditional(&mut self, [condition, yes, no]: &[ast::Expr; 3], span: Span) -> Checked<Expr> {
        let condition = self.condition(condition)?;
        let yes = self.value(yes)?;
        let no = self.value(no)?;
        let (yes, no) = self.balance(yes, no)?;
        if yes.ty != no.ty {
            return fail(
                span,
                format!("the two results of `?:` differ: `{}` and `{}`", yes.ty, no.ty),
            );
        }
        Ok(Expr {
            ty: yes.ty.clone(),
            kind: ExprKind::Conditional(Box::new([condition, yes, no])),
            span,
        })
    }

    fn assign(
        &mut self,
        target: Expr,
        op: Option<BinaryOp>,
        value: Expr,
        yields_old: bool,
        span: Span,
    ) -> Checked<Expr> {
        self.check_writable(&target)?;
        let value = match op {
            None => self.convert(value, &target.ty)?,
            Some(op) => {
                let Operands { right: value, ty, .. } =
                    self.operands(op, target.clone(), value, span)?;
                if ty != target.ty {
                    return fail(
                        span,
                        format!(
                            "`{}=` gives a `{ty}` here, and the target is a `{}`",
                            op.symbol(),
                            target.ty
                        ),
                    );
                }
                value
            }
        };
        let ty = target.ty.clone();
        Ok(Expr {
            kind: ExprKind::Assign { target: target.into(), op, value: value.into(), yields_old },
            ty,
            span,
        })
    }
}
