//! Expressions and literals.

use super::Parser;
use crate::glsl::ast::{Expr, ExprKind};
use crate::glsl::diagnostic::{Checked, Diagnostic, fail};
use crate::glsl::lexer::{TokenKind, integer_value};
use crate::glsl::operation::{BinaryOp, UnaryOp};
use crate::model::{Number, Span};

/// How tightly a binary operator binds.
pub fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "||" => 1,
        "^^" => 2,
        "&&" => 3,
        "|" => 4,
        "^" => 5,
        "&" => 6,
        "==" | "!=" => 7,
        "<" | ">" | "<=" | ">=" => 8,
        "<<" | ">>" => 9,
        "+" | "-" => 10,
        "*" | "/" | "%" => 11,
        _ => return None,
    })
}

impl Parser<'_> {
    fn finish(&self, start: Span, kind: ExprKind) -> Expr {
        Expr { kind, span: start.to(self.last_span()) }
    }

    pub(super) fn expression(&mut self) -> Checked<Expr> {
        let first = self.assignment()?;
        if self.text(0) != "," {
            return Ok(first);
        }
        let start = first.span;
        let mut parts = vec![first];
        while self.eat(",") {
            parts.push(self.assignment()?);
        }
        Ok(self.finish(start, ExprKind::Sequence(parts)))
    }

    pub(super) fn initializer(&mut self) -> Checked<Expr> {
        let start = self.span();
        if !self.eat("{") {
            return self.assignment();
        }
        let items = self.nested(|parser| parser.list("}", Self::initializer))?;
        Ok(self.finish(start, ExprKind::List(items)))
    }

    pub(super) fn assignment(&mut self) -> Checked<Expr> {
        self.nested(|parser| {
            let left = parser.binary(0)?;
            let start = left.span;
            if parser.eat("?") {
                let yes = parser.expression()?;
                parser.expect(":")?;
                let no = parser.assignment()?;
                return Ok(parser.finish(start, ExprKind::Conditional(Box::new([left, yes, no]))));
            }
            // `binary` has taken comparisons such as `<=`, so what ends in `=` here assigns.
            let op = match parser.text(0).strip_suffix('=') {
                Some("") => None,
                Some(symbol) => BinaryOp::from_symbol(symbol),
                None => return Ok(left),
            };
            parser.at += 1;
            let value = parser.assignment()?;
            Ok(parser.finish(start, ExprKind::Assign(op, left.into(), value.into())))
        })
    }

    fn binary(&mut self, weakest: u8) -> Checked<Expr> {
        let outer = self.depth;
        let mut left = self.unary()?;
        while let Some(strength) = precedence(self.text(0)).filter(|&strength| strength >= weakest)
        {
            // A chain such as `a + b + c` is read in a loop, but the tree grows a level each time.
            self.deepen()?;
            let symbol = self.word().text;
            let start = left.span;
            // Taking only tighter operators on the right makes equal ones group to the left.
            let right = Box::new(self.binary(strength + 1)?);
            let kind = match BinaryOp::from_symbol(&symbol) {
                Some(op) => ExprKind::Binary(op, left.into(), right),
                None => ExprKind::Logical { and: &*symbol == "&&", left: left.into(), right },
            };
            left = self.finish(start, kind);
        }
        self.depth = outer;
        Ok(left)
    }

    fn unary(&mut self) -> Checked<Expr> {
        let start = self.span();
        let wrap: fn(Box<Expr>) -> ExprKind = match self.text(0) {
            "+" => |operand| ExprKind::Unary(UnaryOp::Plus, operand),
            "-" => |operand| ExprKind::Unary(UnaryOp::Negate, operand),
            "!" => |operand| ExprKind::Unary(UnaryOp::Not, operand),
            "~" => |operand| ExprKind::Unary(UnaryOp::Complement, operand),
            "++" => |target| ExprKind::Step { op: BinaryOp::Add, postfix: false, target },
            "--" => |target| ExprKind::Step { op: BinaryOp::Subtract, postfix: false, target },
            _ => return self.postfix(),
        };
        self.at += 1;
        let operand = self.nested(Self::unary)?;
        Ok(self.finish(start, wrap(operand.into())))
    }

    fn postfix(&mut self) -> Checked<Expr> {
        let outer = self.depth;
        let start = self.span();
        let mut expr = self.primary()?;
        while matches!(self.text(0), "[" | "." | "(" | "++" | "--") {
            self.deepen()?;
            let kind = match &*self.word().text {
                "[" => ExprKind::Index(expr.into(), self.bracketed()?.map(Box::new)),
                "." => ExprKind::Field(expr.into(), self.name("a field name")?),
                "(" => {
                    if self.text(1) == ")" {
                        self.eat("void");
                    }
                    ExprKind::Call(expr.into(), self.list(")", Self::assignment)?)
                }
                "++" => ExprKind::Step { op: BinaryOp::Add, postfix: true, target: expr.into() },
                _ => ExprKind::Step { op: BinaryOp::Subtract, postfix: true, target: expr.into() },
            };
            expr = self.finish(start, kind);
        }
        self.depth = outer;
        Ok(expr)
    }

    /// What follows a `[`, up to and including its `]`.
    pub(super) fn bracketed(&mut self) -> Checked<Option<Expr>> {
        let inner = if self.text(0) == "]" { None } else { Some(self.expression()?) };
        self.expect("]")?;
        Ok(inner)
    }

    fn primary(&mut self) -> Checked<Expr> {
        let start = self.span();
        let kind = match self.text(0) {
            "(" => {
                self.at += 1;
                let inner = self.expression()?;
                self.expect(")")?;
                inner.kind
            }
            "true" | "false" => ExprKind::Literal(Number::Bool(&*self.word().text == "true")),
            _ if self.peek(0).is_some_and(|token| token.kind == TokenKind::Number) => {
                ExprKind::Literal(self.number()?)
            }
            _ => ExprKind::Name(self.name("an expression")?.text),
        };
        Ok(self.finish(start, kind))
    }

    fn number(&mut self) -> Checked<Number> {
        let token = self.word();
        let text = token.text.to_ascii_lowercase();
        let malformed =
            || Diagnostic::error(token.span, format!("`{}` is not a number", token.text));
        // In hexadecimal, `e` and `f` are digits and do not make a float.
        if text.starts_with("0x") || !text.contains(['.', 'e', 'f']) {
            let digits = text.strip_suffix('u');
            let value = integer_value(digits.unwrap_or(&text)).ok_or_else(malformed)?;
            let Ok(bits) = u32::try_from(value) else {
                return fail(token.span, format!("`{}` does not fit in 32 bits", token.text));
            };
            return Ok(if digits.is_some() {
                Number::Uint(bits)
            } else {
                Number::Int(bits as i32)
            });
        }
        if !text.contains(['.', 'e']) {
            let message =
                format!("`{}` has no decimal point, which some drivers reject", token.text);
            self.warnings.push(Diagnostic::warning(token.span, message));
        }
        match text.strip_suffix("lf") {
            Some(digits) => digits.parse().map(Number::Double),
            None => text.strip_suffix('f').unwrap_or(&text).parse().map(Number::Float),
        }
        .map_err(|_| malformed())
    }
}
