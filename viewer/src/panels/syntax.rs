//! Which colour each byte of a source has.

use egui::Color32;
use vertrace::model::{Basic, Sampler};

use crate::theme::Palette;

const KEYWORDS: &str = "attribute break buffer case centroid const continue default discard do \
    else flat for highp if in inout invariant layout lowp mediump noperspective out precise \
    precision readonly return smooth struct subroutine switch uniform varying while";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plain,
    Keyword,
    Type,
    Number,
    Comment,
    BuiltIn,
}

impl Kind {
    pub fn color(self, palette: &Palette, plain: Color32) -> Color32 {
        match self {
            Kind::Plain => plain,
            Kind::Keyword => palette.keyword,
            Kind::Type => palette.ty,
            Kind::Number => palette.number,
            Kind::Comment => palette.comment,
            Kind::BuiltIn => palette.built_in,
        }
    }
}

fn of_word(word: &str) -> Kind {
    let starts_with_digit = word.starts_with(|letter: char| letter.is_ascii_digit());
    if starts_with_digit || word == "true" || word == "false" {
        Kind::Number
    } else if word.starts_with('#') || KEYWORDS.split(' ').any(|keyword| keyword == word) {
        Kind::Keyword
    } else if word == "void" || Basic::parse(word).is_some() || Sampler::parse(word).is_some() {
        Kind::Type
    } else if word.starts_with("gl_") || word.starts_with("Emit") || word.starts_with("End") {
        Kind::BuiltIn
    } else {
        Kind::Plain
    }
}

pub fn classify(text: &str) -> Vec<Kind> {
    let mut kinds = Vec::with_capacity(text.len());
    while let Some(first) = text[kinds.len()..].chars().next() {
        let rest = &text[kinds.len()..];
        let is_in_word = |letter: char| {
            letter.is_ascii_alphanumeric()
                || letter == '_'
                || (letter == '.' && first.is_ascii_digit())
        };
        let (length, kind) = if rest.starts_with("//") {
            (rest.find('\n').unwrap_or(rest.len()), Kind::Comment)
        } else if let Some(inner) = rest.strip_prefix("/*") {
            (inner.find("*/").map_or(rest.len(), |end| end + 4), Kind::Comment)
        } else if is_in_word(first) || first == '#' {
            let length =
                rest[1..].find(|letter| !is_in_word(letter)).map_or(rest.len(), |end| end + 1);
            (length, of_word(&rest[..length]))
        } else {
            (first.len_utf8(), Kind::Plain)
        };
        kinds.resize(kinds.len() + length, kind);
    }
    kinds
}
