//! A recursive-descent parser. It stops at the first syntax error.
//!
//! Type names and the qualifiers of later versions are plain names here, told apart by what follows
//! them. That is how a 1.20 shader keeps its variables called `sample` or `buffer`.

mod declaration;
mod expression;
mod statement;

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::ast::{Declaration, Expr, Name};
use super::diagnostic::{Checked, Diagnostic, fail, over_limit};
use super::dialect::Dialect;
use super::lexer::{Token, TokenKind};
use super::limits::{self, with_stack};
use crate::model::Span;
pub use expression::precedence;

/// Words that no version lets a shader use as a name.
const KEYWORDS: &[&str] = &[
    "attribute",
    "break",
    "const",
    "continue",
    "default",
    "discard",
    "do",
    "else",
    "false",
    "for",
    "if",
    "in",
    "inout",
    "out",
    "return",
    "struct",
    "switch",
    "true",
    "uniform",
    "varying",
    "while",
];

struct Parser<'t> {
    tokens: &'t [Token],
    at: usize,
    depth: usize,
    dialect: &'t Dialect,
    struct_names: FxHashSet<Rc<str>>,
    warnings: &'t mut Vec<Diagnostic>,
}

pub fn parse(
    tokens: &[Token],
    dialect: &Dialect,
    warnings: &mut Vec<Diagnostic>,
) -> Checked<Vec<Declaration>> {
    let mut parser = Parser::new(tokens, dialect, warnings);
    let mut declarations = Vec::new();
    while parser.peek(0).is_some() {
        if parser.eat(";") {
            parser.warnings.push(Diagnostic::warning(
                parser.last_span(),
                "stray `;`, which some drivers reject",
            ));
        } else {
            declarations.push(parser.declaration()?);
        }
    }
    Ok(declarations)
}

/// Parses tokens that make up exactly one expression.
pub fn parse_expression(tokens: &[Token], dialect: &Dialect) -> Checked<Expr> {
    let mut warnings = Vec::new();
    let mut parser = Parser::new(tokens, dialect, &mut warnings);
    let expr = parser.expression()?;
    if parser.peek(0).is_some() { parser.expected("an operator") } else { Ok(expr) }
}

impl<'t> Parser<'t> {
    fn new(tokens: &'t [Token], dialect: &'t Dialect, warnings: &'t mut Vec<Diagnostic>) -> Self {
        Parser { tokens, at: 0, depth: 0, dialect, struct_names: FxHashSet::default(), warnings }
    }

    fn peek(&self, ahead: usize) -> Option<&'t Token> {
        self.tokens.get(self.at + ahead)
    }

    fn text(&self, ahead: usize) -> &'t str {
        self.peek(ahead).map_or("", |token| &token.text)
    }

    fn is_name(&self, ahead: usize) -> bool {
        self.peek(ahead).is_some_and(|token| token.kind == TokenKind::Name)
    }

    fn span(&self) -> Span {
        self.peek(0).map_or_else(|| self.last_span(), |token| token.span)
    }

    fn last_span(&self) -> Span {
        self.tokens.get(self.at.wrapping_sub(1)).map_or_else(Span::default, |token| token.span)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.text(0) == text;
        self.at += usize::from(found);
        found
    }

    fn expected<T>(&self, what: &str) -> Checked<T> {
        match self.peek(0) {
            Some(token) if !token.text.is_ascii() => {
                let code = token.text.chars().next().map_or(0, u32::from);
                fail(
                    token.span,
                    format!(
                        "expected {what}, found `{}` (U+{code:04X}), which is not GLSL",
                        token.text
                    ),
                )
            }
            Some(token) => fail(token.span, format!("expected {what}, found `{}`", token.text)),
            None => fail(self.last_span(), format!("expected {what}, found the end of the source")),
        }
    }

    fn expect(&mut self, text: &str) -> Checked<()> {
        if self.eat(text) {
            return Ok(());
        }
        // A forgotten `;` belongs to the line that lacks it, not to the next one.
        let forgotten = text == ";" && self.peek(0).is_some_and(|token| token.starts_line);
        let last = self.last_span();
        self.expected(&format!("`{text}`")).map_err(|error| {
            if forgotten {
                Diagnostic { span: Span { start: last.end, ..last }, ..error }
            } else {
                error
            }
        })
    }

    /// Takes the next token as a name, whatever it is.
    fn word(&mut self) -> Name {
        let name = Name {
            text: self.peek(0).map_or("".into(), |token| token.text.clone()),
            span: self.span(),
        };
        self.at += 1;
        name
    }

    fn name(&mut self, what: &str) -> Checked<Name> {
        if self.is_name(0) && !KEYWORDS.contains(&self.text(0)) {
            Ok(self.word())
        } else {
            self.expected(what)
        }
    }

    /// Counts one more level of the tree, so that no later pass recurses without bound.
    fn deepen(&mut self) -> Checked<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return over_limit(
                self.span(),
                format!("the code nests more than {} deep", limits::NESTING),
            );
        }
        Ok(())
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let outer = self.depth;
        self.deepen()?;
        let parsed = with_stack(|| parse(self));
        self.depth = outer;
        parsed
    }

    /// Items between commas, up to and including `close`.
    fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                if !self.eat(",") {
                    return self.expected(&format!("`,` or `{close}`"));
                }
                // Only an initialiser list may end in a comma.
                if close == "}" && self.eat(close) {
                    break;
                }
            }
            items.push(item(self)?);
        }
        Ok(items)
    }
}
