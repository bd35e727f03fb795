//! The preprocessor: directives here, macro expansion and `#if` arithmetic beside it.
//!
//! Tokens keep the span of the file they were typed in, so `#line` changes `__LINE__` and
//! `__FILE__` but never where a message or a trace points.

mod condition;
mod macros;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::diagnostic::{Checked, Diagnostic, DiagnosticKind, fail, not_supported, over_limit};
use super::dialect::Dialect;
use super::lexer::{Token, TokenKind, integer_value, spell, tokenize};
use super::limits;
use crate::model::{Program, Span, Stage, Unit};
use macros::Macros;

pub struct Preprocessed {
    pub tokens: Vec<Token>,
    pub dialect: Dialect,
    pub warnings: Vec<Diagnostic>,
    /// The `#extension` lines, for a driver.
    pub extension_lines: Vec<String>,
    /// Whether the file as it stands is all that a driver needs.
    pub self_contained: bool,
    pub has_version: bool,
}

/// Where the preprocessor gets its files.
pub trait Sources {
    fn program(&self) -> &Program;
    /// The file that `#include "path"` means in file `from`, or why there is none.
    fn include(&mut self, from: u32, path: &str) -> Result<u32, String>;
}

impl Sources for &Program {
    fn program(&self) -> &Program {
        self
    }

    fn include(&mut self, from: u32, path: &str) -> Result<u32, String> {
        let found =
            self.includes.iter().find(|include| include.from == from && include.path == path);
        found.map(|include| include.file).ok_or_else(|| "it was not stored with the program".into())
    }
}

struct Conditional {
    span: Span,
    active: bool,
    /// No later branch may be taken.
    settled: bool,
    has_else: bool,
}

struct Preprocessor<'s> {
    sources: &'s mut dyn Sources,
    unit: Unit,
    macros: Macros,
    /// Text that is not expanded yet: a macro's arguments may have conditionals between them.
    pending: Vec<Token>,
    files: FxHashMap<u32, Rc<[Token]>>,
    included_once: FxHashSet<u32>,
    includes: usize,
    /// Inside a `#shader` section of another stage.
    elsewhere: bool,
    prelude: Option<u32>,
    result: Preprocessed,
}

/// The dialect's own macros and the program's defines. The latter are in no file, so their tokens
/// and faults point at `start`.
fn initial_macros(program: &Program, dialect: &Dialect, start: Span) -> Checked<Macros> {
    let mut macros = Macros::default();
    macros.predefine(dialect);
    for (name, value) in &program.defines {
        let mut tokens = tokenize(&format!("{name} {value}"), start.file)
            .map_err(|error| Diagnostic { span: start, ..error })?;
        for token in &mut tokens {
            token.span = start;
        }
        macros
            .define(&tokens, start)
            .map_err(|error| error.help(format!("in the definition of `{name}`")))?;
    }
    Ok(macros)
}
pub fn preprocess(sources: &mut dyn Sources, unit: &Unit) -> Checked<Preprocessed> {
    let start = Span { file: unit.file, start: 0, end: 0 };
    let program = sources.program();
    let dialect = match &program.default_version {
        Some(version) => Dialect::parse(version).or_else(|message| fail(start, message))?,
        None => Dialect::default(),
    };
    let macros = initial_macros(program, &dialect, start)?;
    let result = Preprocessed {
        tokens: Vec::new(),
        dialect,
        warnings: Vec::new(),
        extension_lines: Vec::new(),
        self_contained: program.defines.is_empty() && unit.prelude.is_none(),
        has_version: false,
    };
    let mut preprocessor = Preprocessor {
        sources,
        unit: unit.clone(),
        macros,
        pending: Vec::new(),
        files: FxHashMap::default(),
        included_once: FxHashSet::default(),
        includes: 0,
        elsewhere: false,
        prelude: unit.prelude,
        result,
    };
    preprocessor.file(unit.file, 0)?;
    preprocessor.flush()?;
    Ok(preprocessor.result)
}

impl Preprocessor<'_> {
    fn tokens_of(&mut self, file: u32) -> Checked<Rc<[Token]>> {
        if let Some(tokens) = self.files.get(&file) {
            return Ok(tokens.clone());
        }
        let text = &self.sources.program().files[file as usize].text;
        if text.len() > limits::SOURCE_BYTES {
            return over_limit(
                Span { file, start: 0, end: 0 },
                format!("the file is over {} MiB", limits::SOURCE_BYTES >> 20),
            );
        }
        let tokens: Rc<[Token]> = tokenize(text, file)?.into();
        self.files.insert(file, tokens.clone());
        Ok(tokens)
    }

    fn file(&mut self, file: u32, depth: usize) -> Checked<()> {
        let tokens = self.tokens_of(file)?;
        let mut open: Vec<Conditional> = Vec::new();
        for line in tokens.chunk_by(|_, next| !next.starts_line) {
            let span = line[0].span.to(line[line.len() - 1].span);
            self.macros.spend(line.len(), span)?;
            let directive = if line[0].is("#") { line.get(1) } else { None };
            if directive.is_some_and(|name| name.is("shader")) && open.is_empty() {
                self.elsewhere = section_stage(&line[2..], span)? != self.unit.stage;
                self.result.self_contained = false;
            }
            if self.elsewhere {
                continue;
            }
            // The prelude goes in after `#version`, before the first line of any other kind.
            if !directive.is_some_and(|name| name.is("version") || name.is("shader"))
                && let Some(prelude) = self.prelude.take()
            {
                self.file(prelude, depth + 1)?;
            }
            let active = open.last().is_none_or(|conditional| conditional.active);
            match directive {
                // Conditionals are followed in skipped text too, to keep their nesting.
                Some(name) if self.conditional(name, &line[2..], span, &mut open)? => {}
                Some(name) if active => self.directive(name, &line[2..], span, depth)?,
                None if active && !line[0].is("#") => self.pending.extend_from_slice(line),
                _ => {}
            }
        }
        match open.last() {
            Some(conditional) => fail(conditional.span, "this `#if` has no `#endif`"),
            None => Ok(()),
        }
    }

    fn flush(&mut self) -> Checked<()> {
        let expanded =
            self.macros.expand(std::mem::take(&mut self.pending), self.sources.program())?;
        self.result.tokens.extend(expanded);
        Ok(())
    }

    /// Handles the directive if it is a conditional one.
    fn conditional(
        &mut self,
        name: &Token,
        rest: &[Token],
        span: Span,
        open: &mut Vec<Conditional>,
    ) -> Checked<bool> {
        match &*name.text {
            "if" | "ifdef" | "ifndef" => {
                let reachable = open.last().is_none_or(|conditional| conditional.active);
                // In skipped text the condition is not evaluated, so it may be malformed.
                let active = if !reachable {
                    false
                } else if name.is("if") {
                    self.holds(rest, span)?
                } else if let Some(tested) = rest.first() {
                    self.macros.is_defined(&tested.text) == name.is("ifdef")
                } else {
                    return fail(span, format!("`#{}` needs a macro name", name.text));
                };
                open.push(Conditional {
                    span,
                    active,
                    settled: active || !reachable,
                    has_else: false,
                });
            }
            "elif" | "else" | "endif" => {
                let Some(mut conditional) = open.pop() else {
                    return fail(span, format!("`#{}` without `#if`", name.text));
                };
                if name.is("endif") {
                    return Ok(true);
                }
                if conditional.has_else {
                    return fail(span, format!("`#{}` after `#else`", name.text));
                }
                conditional.has_else = name.is("else");
                conditional.active =
                    !conditional.settled && (conditional.has_else || self.holds(rest, span)?);
                conditional.settled |= conditional.active;
                open.push(conditional);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn holds(&mut self, tokens: &[Token], span: Span) -> Checked<bool> {
        let expanded = self.macros.expand_condition(tokens.to_vec(), self.sources.program())?;
        Ok(condition::evaluate(&expanded, span)? != 0)
    }

    fn directive(&mut self, name: &Token, rest: &[Token], span: Span, depth: usize) -> Checked<()> {
        // The text so far must expand with the macros as they were before this line.
        self.flush()?;
        match &*name.text {
            "define" => {
                if self.macros.define(rest, span)? {
                    self.warn(
                        span,
                        format!("`{}` is defined again with another body", rest[0].text),
                    );
                }
            }
            "undef" => match rest.first() {
                Some(name) => self.macros.undefine(&name.text),
                None => return fail(span, "`#undef` needs a macro name"),
            },
            "version" => self.version(rest, span, depth)?,
            "extension" => self.extension(rest, span)?,
            "include" => self.include(rest, span, depth)?,
            "line" => self.line(rest, span)?,
            "pragma" if rest.first().is_some_and(|word| word.is("once")) => {
                self.included_once.insert(span.file);
            }
            "pragma" if rest.first().is_some_and(|word| word.is("include")) => {
                self.include(&rest[1..], span, depth)?
            }
            "pragma" | "shader" => {}
            "warning" => self.warn(span, format!("#warning {}", spell(rest))),
            "error" => return fail(span, format!("#error {}", spell(rest))),
            other => {
                let known = [
                    "define",
                    "undef",
                    "version",
                    "extension",
                    "include",
                    "pragma",
                    "ifdef",
                    "endif",
                    "elif",
                ];
                return Err(Diagnostic::error(name.span, format!("unknown directive `#{other}`"))
                    .suggest(other, known));
            }
        }
        Ok(())
    }

    fn warn(&mut self, span: Span, message: String) {
        self.result.warnings.push(Diagnostic::warning(span, message));
    }

    fn version(&mut self, rest: &[Token], span: Span, depth: usize) -> Checked<()> {
        let dialect = Dialect::parse(&spell(rest)).or_else(|message| fail(span, message))?;
        if self.result.has_version && depth > 0 {
            if dialect.directive() == self.result.dialect.directive() {
                return Ok(());
            }
            self.warn(span, "the `#version` of an included file is ignored".into());
            return Ok(());
        }
        let own_code = depth == 0 && !self.result.tokens.is_empty();
        if self.result.has_version || own_code {
            return fail(span, "`#version` must come once, before any code");
        }
        self.macros.predefine(&dialect);
        self.result.dialect =
            Dialect { extensions: std::mem::take(&mut self.result.dialect.extensions), ..dialect };
        self.result.has_version = true;
        Ok(())
    }

    fn extension(&mut self, rest: &[Token], span: Span) -> Checked<()> {
        let (name, behaviour) = match rest {
            [name, colon, how]
                if colon.is(":")
                    && ["require", "enable", "warn", "disable"].contains(&&*how.text) =>
            {
                (name, &*how.text)
            }
            _ => {
                return fail(
                    span,
                    "expected `#extension NAME : require`, `enable`, `warn` or `disable`",
                );
            }
        };
        let dialect = &mut self.result.dialect;
        let short = name.text.strip_prefix("GL_").unwrap_or("");
        // Includes are worked in here, so a driver need not know these extensions.
        if short.contains("_include") || short.starts_with("GOOGLE") {
            self.result.self_contained = false;
            return Ok(());
        }
        self.result.extension_lines.push(format!("#extension {} : {behaviour}", name.text));
        match (dialect.known_extensions().contains(&short), behaviour) {
            // What the code before this line used stays valid, so the extension is not taken away
            // again.
            (_, "disable") => {}
            (_, "warn") if name.is("all") => {}
            (true, _) => {
                dialect.compatibility |= short == "ARB_compatibility";
                dialect.extensions.push(short.to_owned());
            }
            (false, "require") => {
                return not_supported(
                    name.span,
                    format!("the extension `{}` is not supported", name.text),
                );
            }
            (false, _) => self.warn(
                name.span,
                format!("the extension `{}` is not supported, and stays off", name.text),
            ),
        }
        Ok(())
    }

    fn include(&mut self, rest: &[Token], span: Span, depth: usize) -> Checked<()> {
        let Some(first) = rest.first() else { return fail(span, "`#include` needs a file name") };
        // The path is read from the source, where `//` is not a comment.
        let file = self.sources.program().file(span);
        let mut written =
            file.text[first.span.start as usize..].lines().next().unwrap_or("").to_owned();
        if rest.len() == 1 && self.macros.is_defined(&first.text) {
            written = spell(&self.macros.expand(rest.to_vec(), self.sources.program())?);
        }
        let path = match written.split_at_checked(1) {
            Some(("\"", quoted)) => quoted.split_once('"').map(|(path, _)| path),
            Some(("<", bracketed)) => bracketed.split_once('>').map(|(path, _)| path),
            _ => written.split_whitespace().next(),
        };
        let Some(path) = path else { return fail(span, "the file name is not closed") };
        self.includes += 1;
        if depth >= limits::INCLUDE_DEPTH {
            let message = format!("includes nest more than {} deep", limits::INCLUDE_DEPTH);
            let error = Diagnostic::of_kind(DiagnosticKind::OverLimit, span, message);
            return Err(error.help("a file that includes itself needs `#pragma once`"));
        }
        if self.includes > limits::INCLUDES {
            return over_limit(
                span,
                format!("the shader has more than {} includes", limits::INCLUDES),
            );
        }
        let included = self.sources.include(span.file, path);
        let included =
            included.or_else(|why| fail(span, format!("cannot include `{path}`: {why}")))?;
        self.result.self_contained = false;
        if !self.included_once.contains(&included) {
            self.file(included, depth + 1)?;
        }
        Ok(())
    }

    fn line(&mut self, rest: &[Token], span: Span) -> Checked<()> {
        let expanded = self.macros.expand(rest.to_vec(), self.sources.program())?;
        let number =
            |token: &Token| integer_value(&token.text).filter(|_| token.kind == TokenKind::Number);
        let (line, source) = match expanded.as_slice() {
            [line, source, ..]
                if number(line).is_some() && (source.is("\"") || number(source).is_some()) =>
            {
                (number(line).unwrap_or(0) as i64, number(source))
            }
            _ => (condition::evaluate(&expanded, span)?, None),
        };
        // Before 3.30 the number names the directive's own line, and since then the next one.
        let dialect = &self.result.dialect;
        let named =
            self.sources.program().line(span) + u32::from(dialect.es || dialect.version >= 330);
        self.macros.renumber(span.file, line.wrapping_sub(named.into()), source);
        Ok(())
    }
}

fn section_stage(words: &[Token], span: Span) -> Checked<Stage> {
    let name = spell(words).to_lowercase();
    let name = if name == "pixel" { "fragment" } else { &name };
    name.parse().or_else(|why| fail(span, format!("unknown `#shader` section: {why}")))
}
