//! Text to preprocessing tokens. Nothing is an error here but an open comment, since skipped text
//! may hold anything.

use std::rc::Rc;

use super::diagnostic::{Checked, fail, over_limit};
use super::limits;
use crate::model::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Name,
    Number,
    Symbol,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub text: Rc<str>,
    pub span: Span,
    pub starts_line: bool,
    pub follows_space: bool,
    /// Set on a macro's name inside its own expansion, where it is never replaced.
    pub frozen: bool,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        *self.text == *text
    }

    pub fn number(value: impl ToString, like: &Token) -> Token {
        Token { kind: TokenKind::Number, text: value.to_string().into(), ..like.clone() }
    }
}

const LONG_SYMBOLS: [&str; 22] = [
    "<<=", ">>=", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "^^", "+=", "-=",
    "*=", "/=", "%=", "&=", "|=", "^=", "##",
];

/// The length of the token at the start of `text`, which is neither space nor comment.
fn measure(text: &str) -> (TokenKind, usize) {
    let bytes = text.as_bytes();
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    if bytes[0].is_ascii_digit()
        || (bytes[0] == b'.' && bytes.get(1).is_some_and(u8::is_ascii_digit))
    {
        let hex = matches!(bytes, [b'0', b'x' | b'X', ..]);
        let continues = |at: usize| match bytes[at] {
            // A sign belongs to an exponent, but `0xE+1` is a sum.
            b'+' | b'-' => !hex && matches!(bytes[at - 1], b'e' | b'E'),
            // In `1.0.xxx` the second dot starts a swizzle.
            b'.' => bytes[..at].iter().all(u8::is_ascii_digit),
            byte => is_word(byte),
        };
        return (
            TokenKind::Number,
            (1..bytes.len()).find(|&at| !continues(at)).unwrap_or(bytes.len()),
        );
    }
    if is_word(bytes[0]) {
        return (TokenKind::Name, bytes.iter().take_while(|&&byte| is_word(byte)).count());
    }
    // The longest symbols are listed first, so `<<=` is not read as `<<`.
    let long = LONG_SYMBOLS.iter().find(|symbol| text.starts_with(**symbol));
    (TokenKind::Symbol, long.map_or_else(|| text.ceil_char_boundary(1), |symbol| symbol.len()))
}

pub fn tokenize(source: &str, file: u32) -> Checked<Vec<Token>> {
    // A backslash joins two lines, even inside a token. `joins` maps offsets back to the source.
    let joins: Vec<usize> =
        source.match_indices("\\\n").enumerate().map(|(count, (at, _))| at - 2 * count).collect();
    let text = source.replace("\\\n", "");
    let span = |start: usize, end: usize| Span {
        file,
        start: (start + 2 * joins.partition_point(|&join| join <= start)) as u32,
        end: (end + 2 * joins.partition_point(|&join| join < end)) as u32,
    };
    let mut tokens = Vec::new();
    let mut at = 0;
    let mut starts_line = true;
    let mut follows_space = false;
    while let Some(next) = text[at..].chars().next() {
        let rest = &text[at..];
        let skipped = if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            let Some(length) = comment.find("*/") else {
                return fail(span(at, at + 2), "this comment is never closed");
            };
            length + 4
        } else if next.is_ascii_whitespace() || next == '\x0b' {
            starts_line |= next == '\n';
            1
        } else {
            0
        };
        if skipped > 0 {
            at += skipped;
            follows_space = true;
            continue;
        }
        let (kind, length) = measure(rest);
        let span = span(at, at + length);
        if tokens.len() >= limits::TOKENS {
            return over_limit(span, format!("the file has more than {} tokens", limits::TOKENS));
        }
        tokens.push(Token {
            kind,
            text: rest[..length].into(),
            span,
            starts_line,
            follows_space,
            frozen: false,
        });
        at += length;
        starts_line = false;
        follows_space = false;
    }
    Ok(tokens)
}

/// Tokens as text, spaced as they were.
pub fn spell(tokens: &[Token]) -> String {
    let spelt: String = tokens
        .iter()
        .flat_map(|token| [if token.follows_space { " " } else { "" }, &token.text])
        .collect();
    spelt.trim_start().to_owned()
}

/// The value of an integer literal without its suffix.
pub fn integer_value(digits: &str) -> Option<u64> {
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&digits[2..], 16),
        // As in C, a leading zero means octal.
        [b'0', _, ..] => (&digits[1..], 8),
        _ => (digits, 10),
    };
    u64::from_str_radix(digits, radix).ok()
}
