//! The integer arithmetic of `#if`.

use crate::glsl::diagnostic::{Checked, fail, over_limit};
use crate::glsl::lexer::{Token, TokenKind, integer_value};
use crate::glsl::limits::{self, with_stack};
use crate::glsl::parse::precedence;
use crate::model::Span;

/// Evaluates expanded tokens. A name that is left counts as 0.
pub fn evaluate(tokens: &[Token], span: Span) -> Checked<i64> {
    let mut reader = Reader { tokens, span };
    let value = reader.binary(0, true, 0)?;
    match reader.tokens.first() {
        None => Ok(value),
        Some(extra) => {
            fail(extra.span, format!("unexpected `{}` in a preprocessor expression", extra.text))
        }
    }
}

struct Reader<'t> {
    tokens: &'t [Token],
    span: Span,
}

impl Reader<'_> {
    /// Where `live` is false the operand is short-circuited, and a division by zero in it does not
    /// count.
    fn binary(&mut self, weakest: u8, live: bool, depth: usize) -> Checked<i64> {
        let mut left = self.unary(live, depth)?;
        while let Some((operator, rest)) = self.tokens.split_first()
            && let Some(strength) =
                precedence(&operator.text).filter(|&strength| strength >= weakest)
        {
            self.tokens = rest;
            let decided = (operator.is("&&") && left == 0) || (operator.is("||") && left != 0);
            let right = self.binary(strength + 1, live && !decided, depth + 1)?;
            left = match &*operator.text {
                "/" | "%" if right == 0 && live => return fail(operator.span, "division by zero"),
                "/" => left.checked_div(right).unwrap_or(0),
                "%" => left.checked_rem(right).unwrap_or(0),
                "*" => left.wrapping_mul(right),
                "+" => left.wrapping_add(right),
                "-" => left.wrapping_sub(right),
                "<<" => left.wrapping_shl(right as u32),
                ">>" => left.wrapping_shr(right as u32),
                "<" => (left < right).into(),
                ">" => (left > right).into(),
                "<=" => (left <= right).into(),
                ">=" => (left >= right).into(),
                "==" => (left == right).into(),
                "!=" => (left != right).into(),
                "&" => left & right,
                "^" => left ^ right,
                "|" => left | right,
                "&&" => (left != 0 && right != 0).into(),
                "||" => (left != 0 || right != 0).into(),
                // The only operator left is `^^`.
                _ => ((left != 0) != (right != 0)).into(),
            };
        }
        Ok(left)
    }

    fn unary(&mut self, live: bool, depth: usize) -> Checked<i64> {
        let Some(token) = self.tokens.split_off_first() else {
            return fail(self.span, "the preprocessor expression ends too soon");
        };
        if depth > limits::NESTING {
            return over_limit(
                token.span,
                format!("the expression nests more than {} deep", limits::NESTING),
            );
        }
        with_stack(|| match (token.kind, &*token.text) {
            (TokenKind::Name, _) => Ok(0),
            (TokenKind::Number, text) => match integer_value(text.trim_end_matches(['u', 'U'])) {
                Some(value) => Ok(value as i64),
                None => {
                    fail(token.span, format!("the preprocessor takes only integers, not `{text}`"))
                }
            },
            (_, "+") => self.unary(live, depth + 1),
            (_, "-") => Ok(self.unary(live, depth + 1)?.wrapping_neg()),
            (_, "~") => Ok(!self.unary(live, depth + 1)?),
            (_, "!") => Ok((self.unary(live, depth + 1)? == 0).into()),
            (_, "(") => {
                let value = self.binary(0, live, depth + 1)?;
                match self.tokens.split_off_first() {
                    Some(close) if close.is(")") => Ok(value),
                    _ => fail(token.span, "this `(` is never closed"),
                }
            }
            (_, text) => {
                fail(token.span, format!("unexpected `{text}` in a preprocessor expression"))
            }
        })
    }
}
