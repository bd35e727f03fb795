//! A shader's text in a form that a GL driver takes: one string, with includes and defines worked
//! in.

use super::diagnostic::Checked;
use super::dialect::Dialect;
use super::lexer::{Token, TokenKind};
use super::preprocess::{Preprocessed, preprocess};
use crate::model::{Program, Unit};

/// Whether what follows `uniform` or `buffer` is a block: any further qualifiers, a name, and a
/// brace.
fn opens_block(rest: &[Token]) -> bool {
    let mut depth = 0u32;
    let mut is_named = false;
    for token in rest {
        match &*token.text {
            "(" => depth += 1,
            ")" if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            "{" => return is_named,
            word if word == "struct" || token.kind != TokenKind::Name => return false,
            _ => {}
        }
        is_named = token.kind == TokenKind::Name;
    }
    false
}

/// The user's own text where that is enough, and otherwise its preprocessed tokens. Blocks that
/// leave their layout to the driver become `std140`, as a draw holds them.
///
/// With `as_desktop`, a GLSL ES shader becomes a desktop one, which can then link with generated
/// stages. Without, it is made `highp` throughout, as we run it: a driver may compute anything less
/// in 16 bits.
pub fn driver_source(mut program: &Program, unit: &Unit, as_desktop: bool) -> Checked<String> {
    let Preprocessed { tokens, mut dialect, extension_lines, self_contained, has_version, .. } =
        preprocess(&mut program, unit)?;
    let converts = dialect.es && as_desktop;
    let own = &program.files[unit.file as usize].text;
    let has_block =
        |storage: &str| tokens.split(|token| token.is(storage)).skip(1).any(opens_block);
    let blocks: Vec<&str> =
        ["uniform", "buffer"].into_iter().filter(|storage| has_block(storage)).collect();
    if self_contained && !dialect.es && own.is_ascii() && blocks.is_empty() {
        let text = if has_version {
            own.clone()
        } else {
            format!("#version {}\n#line 0\n{own}", dialect.directive())
        };
        return Ok(text);
    }
    if converts {
        let version = match dialect.version {
            100 => 120,
            300 => 330,
            _ => 450,
        };
        dialect = Dialect { version, ..Dialect::default() };
    }
    let mut text = format!("#version {}", dialect.directive());
    for line in &extension_lines {
        text += &match converts {
            false => format!("\n{line}"),
            true if line.contains("shader_texture_lod") => {
                "\n#extension GL_ARB_shader_texture_lod : enable".to_owned()
            }
            true => String::new(),
        };
    }
    if dialect.es {
        text += "\nprecision highp sampler2D; precision highp samplerCube;";
    }
    text.extend(blocks.iter().map(|storage| format!("\nlayout(std140) {storage};")));
    let mut line = None;
    let mut in_precision = false;
    let mut in_layout = false;
    for token in &tokens {
        in_precision |= converts && token.is("precision");
        let dropped =
            in_precision || (converts && matches!(&*token.text, "highp" | "mediump" | "lowp"));
        in_precision &= !token.is(";");
        in_layout = (in_layout || token.is("layout")) && !token.is(")");
        if dropped {
            continue;
        }
        // The driver's messages then give the user's line numbers.
        let here = program.line(token.span);
        match line.replace(here) {
            Some(last) if last == here => text.push(' '),
            Some(last) if last + 1 == here => text.push('\n'),
            _ => {
                text +=
                    &format!("\n#line {}\n", here - u32::from(!dialect.es && dialect.version < 330))
            }
        }
        text += &match token
            .text
            .strip_suffix("EXT")
            .filter(|name| converts && name.starts_with("texture"))
        {
            Some(name) if name.ends_with("Grad") => format!("{name}ARB"),
            Some(name) => name.to_owned(),
            None if dialect.es && matches!(&*token.text, "mediump" | "lowp") => "highp".to_owned(),
            None if in_layout && matches!(&*token.text, "shared" | "packed") => "std140".to_owned(),
            None => token.text.to_string(),
        };
    }
    Ok(text + "\n")
}

#[cfg(test)]
mod tests {
    use super::super::lexer::tokenize;
    use super::*;

    #[test]
    fn blocks_are_told_from_other_braces() {
        let opens = |rest| opens_block(&tokenize(rest, 0).unwrap());
        for block in ["Data {", "readonly restrict Data {", "layout(packed, binding = (0)) Data {"]
        {
            assert!(opens(block), "{block}");
        }
        for other in [
            "struct {",
            "struct S {",
            "{",
            "vec2 v = {",
            "float x; void main() {",
            "(int x) {",
            ") do {",
        ] {
            assert!(!opens(other), "{other}");
        }
    }
}
