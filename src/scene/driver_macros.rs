//! A captured shader must take the branches of `#ifdef GL_…` that it took on the driver, whose
//! extensions are not ours.

use std::collections::BTreeSet;

use crate::glsl::{Dialect, lexer};
use crate::model::{Program, SourceFile, Stage};

/// Gives each shader that tests for extensions a prelude which defines those in `offered`, and no
/// others.
pub fn adopt(program: &mut Program, offered: &str) {
    let offered: BTreeSet<&str> = offered.split(' ').collect();
    let is_ours = |name: &str| {
        let knows = |es: bool| {
            Dialect { es, ..Dialect::default() }.known_extensions().contains(&&name["GL_".len()..])
        };
        knows(false) || knows(true)
    };
    for at in 0..program.units.len() {
        let unit = &program.units[at];
        // The driver itself reads these again.
        if unit.stage == Stage::Fragment {
            continue;
        }
        let tokens =
            lexer::tokenize(&program.files[unit.file as usize].text, 0).unwrap_or_default();
        let directives = tokens
            .chunk_by(|_, next| !next.starts_line)
            .filter(|line| line.len() > 2 && line[0].is("#"));
        let words =
            directives.filter(|line| !line[1].is("extension")).flatten().map(|token| &*token.text);
        let tested: BTreeSet<&str> = words.filter(|word| word.starts_with("GL_")).collect();
        let mut text = String::new();
        for name in tested {
            if offered.contains(name) {
                text += &format!("#define {name} 1\n");
            } else if is_ours(name) {
                // Our preprocessor defines it, and the driver did not.
                text += &format!("#undef {name}\n");
            }
        }
        if !text.is_empty() {
            let prelude = SourceFile::new(format!("<{} prelude>", unit.stage), &text);
            program.units[at].prelude = Some(program.add_file(prelude));
        }
    }
}
