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
        if !converts {
            text += &format!("\n{line}");
        } else if line.contains("shader_texture_lod") {
            // Of the ES extensions, only this one is carried over, under its desktop name.
            text += "\n#extension GL_ARB_shader_texture_lod : enable";
        }
    }
    if dialect.es {
        // These two are `lowp` unless the shader says otherwise.
        text += "\nprecision highp sampler2D; precision highp samplerCube;";
    }
    text.extend(blocks.iter().map(|storage| format!("\nlayout(std140) {storage};")));
    write_tokens(&mut text, &tokens, program, &dialect, converts);
    Ok(text + "\n")
}

/// `dialect` is the one that is written, and `converts` says that the tokens are GLSL ES while it
/// is not.
fn write_tokens(
    text: &mut String,
    tokens: &[Token],
    program: &Program,
    dialect: &Dialect,
    converts: bool,
) {
    let mut line = None;
    let mut in_precision = false;
    let mut in_layout = false;
    for token in tokens {
        // Desktop GLSL 1.20 has neither `precision` statements nor their qualifiers.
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
        match line {
            Some(last) if last == here => text.push(' '),
            Some(last) if last + 1 == here => text.push('\n'),
            _ => {
                // Before 3.30, `#line` numbers its own line and not the next.
                let number = here - u32::from(!dialect.es && dialect.version < 330);
                text.push_str(&format!("\n#line {number}\n"));
            }
        }
        line = Some(here);

        let word = &*token.text;
        if converts
            && let Some(name) = word.strip_suffix("EXT")
            && name.starts_with("texture")
        {
            // ARB_shader_texture_lod has `texture2DLod`, but `texture2DGradARB`.
            text.push_str(name);
            if name.ends_with("Grad") {
                text.push_str("ARB");
            }
        } else if dialect.es && matches!(word, "mediump" | "lowp") {
            text.push_str("highp");
        } else if in_layout && matches!(word, "shared" | "packed") {
            text.push_str("std140");
        } else {
            text.push_str(word);
        }
    }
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
