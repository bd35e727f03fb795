//! Errors and warnings, printed in the manner of rustc.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::model::{Program, Span, closest_name, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    pub help: Option<String>,
}

pub(crate) type Checked<T> = Result<T, Diagnostic>;

pub(crate) fn fail<T>(span: Span, message: impl Into<String>) -> Checked<T> {
    Err(Diagnostic::error(span, message))
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Error, message: message.into(), span, help: None }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Diagnostic { severity: Severity::Warning, ..Self::error(span, message) }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Diagnostic { help: Some(help.into()), ..self }
    }

    /// Adds a "did you mean" where one of `known` is close to `name`.
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match closest_name(name, known) {
            Some(close) => self.help(format!("did you mean `{close}`?")),
            None => self,
        }
    }

    /// The line and the column, in characters, both counted from 1.
    pub fn position(&self, program: &Program) -> (u32, u32) {
        let (file, line) = (program.file(self.span), program.line(self.span));
        let before = file.text.get(file.line_start(line)..self.span.start as usize).unwrap_or("");
        (line, before.chars().count() as u32 + 1)
    }

    pub fn render(&self, program: &Program, color: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(printable(&self.message)));
        if let Some(file) = program.files.get(self.span.file as usize) {
            // One line is enough to find the place, and keeps a huge statement from flooding the terminal.
            let line = program.line(self.span);
            let (text, start) = (file.line(line), file.line_start(line));
            let within = |offset: u32| text.floor_char_boundary((offset as usize).saturating_sub(start));
            let shown = |end: usize| printable(&text[..end]).len();
            let marked = shown(within(self.span.start))..shown(within(self.span.end.max(self.span.start)));
            let snippet = Snippet::source(printable(text)).line_start(line as usize).path(printable(&file.name));
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(marked)));
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(printable(help)));
        }
        if color { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

/// Why a program was rejected, with the sources that the diagnostics point into.
#[derive(Clone, Debug)]
pub struct Rejection {
    pub program: Arc<Program>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Rejection {
    /// Whether the first error is about valid GLSL that vertrace cannot run.
    pub fn is_unsupported(&self) -> bool {
        let first = self.diagnostics.iter().find(|found| found.severity == Severity::Error);
        first.is_some_and(|error| error.message.contains("not supported"))
    }

    pub fn render(&self, color: bool) -> String {
        let rendered: Vec<String> = self.diagnostics.iter().map(|found| found.render(&self.program, color)).collect();
        rendered.join("\n\n")
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl std::error::Error for Rejection {}
