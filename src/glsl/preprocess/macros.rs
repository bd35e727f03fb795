//! Macro definitions and their expansion.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::glsl::diagnostic::{Checked, fail, over_limit};
use crate::glsl::dialect::Dialect;
use crate::glsl::lexer::{Token, TokenKind, spell, tokenize};
use crate::glsl::limits::{self, with_stack};
use crate::model::{Program, Span, plural};

struct Macro {
    parameters: Option<Vec<Rc<str>>>,
    body: Vec<Token>,
}

enum Item {
    Token(Token),
    /// The end of a macro's replacement, past which its name expands again.
    End(Rc<str>),
}

/// What `#line` has set for a file.
#[derive(Clone, Copy, Default)]
struct Numbering {
    /// Added to the real line to give `__LINE__`.
    line_shift: i64,
    /// The value of `__FILE__`.
    source: u64,
}

/// Whether the tokens are names with commas between them.
fn is_parameter_list(list: &[Token]) -> bool {
    let fits = |(index, token): (usize, &Token)| {
        if index % 2 == 0 { token.kind == TokenKind::Name } else { token.is(",") }
    };
    list.is_empty() || (list.len() % 2 == 1 && list.iter().enumerate().all(fits))
}
#[derive(Default)]
pub struct Macros {
    defined: FxHashMap<Rc<str>, Rc<Macro>>,
    predefined: FxHashMap<String, u32>,
    expanding: FxHashSet<Rc<str>>,
    /// By file.
    numbering: FxHashMap<u32, Numbering>,
    in_condition: bool,
    spent: usize,
    depth: usize,
}

impl Macros {
    pub fn predefine(&mut self, dialect: &Dialect) {
        let profiles = [
            ("GL_ES", dialect.es),
            ("GL_es_profile", dialect.es && dialect.version >= 300),
            ("GL_FRAGMENT_PRECISION_HIGH", dialect.es || dialect.version >= 130),
            ("GL_core_profile", !dialect.es && dialect.version >= 150 && !dialect.compatibility),
            ("GL_compatibility_profile", dialect.version >= 150 && dialect.compatibility),
        ];
        let profiles =
            profiles.into_iter().filter(|(_, holds)| *holds).map(|(name, _)| name.to_owned());
        let extensions = dialect.known_extensions().iter().map(|name| format!("GL_{name}"));
        self.predefined = profiles.chain(extensions).map(|name| (name, 1)).collect();
        self.predefined.insert("__VERSION__".into(), dialect.version.into());
    }

    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name)
            || self.predefined.contains_key(name)
            || matches!(name, "__LINE__" | "__FILE__")
    }

    /// Defines a macro from what follows `#define`. Returns whether that replaces a different
    /// definition.
    pub fn define(&mut self, tokens: &[Token], span: Span) -> Checked<bool> {
        let Some((name, mut body)) =
            tokens.split_first().filter(|(name, _)| name.kind == TokenKind::Name)
        else {
            return fail(span, "`#define` needs a macro name");
        };
        let mut parameters = None;
        // After a space, a `(` starts the body and not a list of parameters.
        if body.first().is_some_and(|open| open.is("(") && !open.follows_space) {
            let close = body.iter().position(|token| token.is(")"));
            let list = close.map(|close| &body[1..close]).filter(|list| is_parameter_list(list));
            let Some(list) = list else {
                return fail(body[0].span, "expected parameter names and a closing `)`");
            };
            parameters = Some(list.iter().step_by(2).map(|token| token.text.clone()).collect());
            body = &body[list.len() + 2..];
        }
        if let Some(paste) =
            [body.first(), body.last()].into_iter().flatten().find(|token| token.is("##"))
        {
            return fail(paste.span, "`##` needs a token on each side");
        }
        let new = Rc::new(Macro { parameters, body: body.to_vec() });
        let old = self.defined.insert(name.text.clone(), new.clone());
        Ok(old.is_some_and(|old| {
            old.parameters != new.parameters || spell(&old.body) != spell(&new.body)
        }))
    }

    pub fn undefine(&mut self, name: &str) {
        self.defined.remove(name);
        self.predefined.remove(name);
    }

    pub fn renumber(&mut self, file: u32, line_shift: i64, source: Option<u64>) {
        let numbering = self.numbering.entry(file).or_default();
        numbering.line_shift = line_shift;
        if let Some(source) = source {
            numbering.source = source;
        }
    }

    /// Counts tokens against the limit.
    pub fn spend(&mut self, tokens: usize, span: Span) -> Checked<()> {
        self.spent += tokens;
        if self.spent > limits::TOKENS {
            return over_limit(
                span,
                format!("the shader expands to more than {} tokens", limits::TOKENS),
            );
        }
        Ok(())
    }

    /// Like [`Self::expand`], with `defined` as an operator.
    pub fn expand_condition(
        &mut self,
        tokens: Vec<Token>,
        program: &Program,
    ) -> Checked<Vec<Token>> {
        self.in_condition = true;
        let expanded = self.expand(tokens, program);
        self.in_condition = false;
        expanded
    }

    pub fn expand(&mut self, tokens: Vec<Token>, program: &Program) -> Checked<Vec<Token>> {
        let mut output = Vec::with_capacity(tokens.len());
        // The input is a stack with the next token on top, so that a replacement can be pushed back
        // and read again.
        let mut input: Vec<Item> = tokens.into_iter().rev().map(Item::Token).collect();
        while let Some(mut token) = self.next(&mut input) {
            if token.kind != TokenKind::Name || token.frozen {
                output.push(token);
            } else if self.in_condition && token.is("defined") {
                output.push(self.defined_operator(&token, &mut input)?);
            } else if let Some(found) = self.defined.get(&token.text).cloned() {
                token.frozen = self.expanding.contains(&token.text);
                let called = input.iter().rev().find_map(|item| match item {
                    Item::Token(next) => Some(next.is("(")),
                    Item::End(_) => None,
                });
                // The name of a macro with parameters is a plain name unless a `(` follows.
                if token.frozen || (found.parameters.is_some() && called != Some(true)) {
                    output.push(token);
                    continue;
                }
                let arguments = self.arguments(&found, &mut token, &mut input)?;
                let replacement = self.substitute(&found, &arguments, &token, program)?;
                self.expanding.insert(token.text.clone());
                input.push(Item::End(token.text));
                input.extend(replacement.into_iter().rev().map(Item::Token));
            } else {
                output.push(self.predefined_value(&token, program).unwrap_or(token));
            }
        }
        Ok(output)
    }

    fn next(&mut self, input: &mut Vec<Item>) -> Option<Token> {
        loop {
            match input.pop()? {
                Item::Token(token) => return Some(token),
                Item::End(name) => self.expanding.remove(&name),
            };
        }
    }

    fn predefined_value(&self, token: &Token, program: &Program) -> Option<Token> {
        let numbering = || self.numbering.get(&token.span.file).copied().unwrap_or_default();
        match &*token.text {
            "__LINE__" => Some(Token::number(
                numbering().line_shift.wrapping_add(program.line(token.span).into()),
                token,
            )),
            "__FILE__" => Some(Token::number(numbering().source, token)),
            name => self.predefined.get(name).map(|value| Token::number(value, token)),
        }
    }

    fn defined_operator(&mut self, operator: &Token, input: &mut Vec<Item>) -> Checked<Token> {
        let name = match self.next(input) {
            Some(open) if open.is("(") => {
                let name = self.next(input);
                let is_closed = name.is_some() && self.next(input).is_some_and(|end| end.is(")"));
                if is_closed { name } else { None }
            }
            other => other,
        };
        match name.filter(|name| name.kind == TokenKind::Name) {
            Some(name) => Ok(Token::number(u8::from(self.is_defined(&name.text)), operator)),
            None => fail(operator.span, "`defined` needs a macro name"),
        }
    }

    /// Reads a call's arguments, and stretches the span of `name` over them.
    fn arguments(
        &mut self,
        found: &Macro,
        name: &mut Token,
        input: &mut Vec<Item>,
    ) -> Checked<Vec<Vec<Token>>> {
        let Some(parameters) = &found.parameters else { return Ok(Vec::new()) };
        self.next(input);
        let mut arguments = Vec::new();
        let mut current = Vec::new();
        let mut nesting = 0usize;
        loop {
            let Some(token) = self.next(input) else {
                return fail(
                    name.span,
                    format!("the arguments of macro `{}` are never closed", name.text),
                );
            };
            match (&*token.text, nesting) {
                (")", 0) => {
                    name.span = name.span.to(token.span);
                    break;
                }
                (",", 0) => arguments.push(std::mem::take(&mut current)),
                (text, _) => {
                    nesting = nesting + usize::from(text == "(") - usize::from(text == ")");
                    current.push(token);
                }
            }
        }
        // `F()` has no argument if `F` takes none, and otherwise one that is empty.
        if !(parameters.is_empty() && arguments.is_empty() && current.is_empty()) {
            arguments.push(current);
        }
        if arguments.len() != parameters.len() {
            let wanted = plural(parameters.len() as u64, "argument");
            return fail(
                name.span,
                format!("macro `{}` takes {wanted}, not {}", name.text, arguments.len()),
            );
        }
        Ok(arguments)
    }

    /// The token that `left ## right` makes.
    fn paste(&mut self, left: &str, right: &str, span: Span) -> Checked<Token> {
        let joined = format!("{left}{right}");
        // Pasting can double a token's length at each step, so length counts against the limit.
        self.spend(joined.len() / 8, span)?;
        match tokenize(&joined, 0).as_deref() {
            Ok([single]) => Ok(Token { span, ..single.clone() }),
            _ => fail(span, format!("`##` gives `{joined}`, which is not one token")),
        }
    }
    fn substitute(
        &mut self,
        found: &Macro,
        arguments: &[Vec<Token>],
        call: &Token,
        program: &Program,
    ) -> Checked<Vec<Token>> {
        if self.depth >= limits::NESTING {
            return over_limit(
                call.span,
                format!("macro arguments nest more than {} deep", limits::NESTING),
            );
        }
        let mut output: Vec<Token> = Vec::new();
        let mut left_is_empty = true;
        for (index, token) in found.body.iter().enumerate().filter(|(_, token)| !token.is("##")) {
            let pastes_left = index > 0 && found.body[index - 1].is("##");
            let pastes_right = found.body.get(index + 1).is_some_and(|next| next.is("##"));
            let mut piece =
                match found.parameters.iter().flatten().position(|name| *name == token.text) {
                    // Tokens of the body point at the call, and those of arguments keep their
                    // place.
                    None => vec![Token { span: call.span, ..token.clone() }],
                    // An argument is expanded first, except next to `##`.
                    Some(argument) if pastes_left || pastes_right => arguments[argument].clone(),
                    Some(argument) => {
                        self.spend(arguments[argument].len(), call.span)?;
                        self.depth += 1;
                        let expanded =
                            with_stack(|| self.expand(arguments[argument].clone(), program));
                        self.depth -= 1;
                        expanded?
                    }
                };
            self.spend(piece.len() + 1, call.span)?;
            if pastes_left && !left_is_empty && !piece.is_empty() {
                let left = output.pop().map_or("".into(), |left| left.text);
                piece[0] = self.paste(&left, &piece[0].text, call.span)?;
            }
            left_is_empty = piece.is_empty() && (left_is_empty || !pastes_left);
            output.append(&mut piece);
        }
        Ok(output)
    }
}
