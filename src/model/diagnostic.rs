//! Errors and warnings, printed in the manner of rustc.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{Program, Span, closest_name, printable};

/// How grave a finding or a compiler's message is. The gravest sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    /// It is wrong on every driver, or GLSL leaves the result open.
    Error,
    /// It is probably a mistake.
    Warning,
    /// It is worth knowing, and may well be meant.
    Note,
}

impl Severity {
    /// As the command line prints it: `error`, `warning` or `note`.
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        }
    }
}

/// What a diagnostic is about. Code decides by this; the message is only for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiagnosticKind {
    /// The source breaks a rule of GLSL.
    Invalid,
    /// A stage reads an input that the stage before does not give.
    MissingOutput,
    /// The source may be valid GLSL, but vertrace cannot run it.
    Unsupported,
    /// The source may be valid GLSL, but it is larger than vertrace takes.
    OverLimit,
    /// It follows from an earlier error, and is not shown.
    Consequence,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub kind: DiagnosticKind,
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Diagnostic::of_kind(DiagnosticKind::Invalid, span, message)
    }

    /// An error of any kind.
    pub fn of_kind(kind: DiagnosticKind, span: Span, message: impl Into<String>) -> Self {
        Diagnostic { kind, severity: Severity::Error, message: message.into(), span, help: None }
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
        let file = program.file(self.span);
        let line = program.line(self.span);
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
            // One line is enough to find the place, and keeps a huge statement from flooding the
            // terminal.
            let line = program.line(self.span);
            let text = file.line(line);
            let start = file.line_start(line);
            let within =
                |offset: u32| text.floor_char_boundary((offset as usize).saturating_sub(start));
            let shown = |end: usize| printable(&text[..end]).len();
            let marked =
                shown(within(self.span.start))..shown(within(self.span.end.max(self.span.start)));
            let snippet = Snippet::source(printable(text))
                .line_start(line as usize)
                .path(printable(&file.name));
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
    /// The one to go by, since later errors may only follow from it.
    pub fn first_error(&self) -> Option<&Diagnostic> {
        self.diagnostics.iter().find(|found| found.severity == Severity::Error)
    }

    /// Whether the first error is about valid GLSL that vertrace cannot run.
    pub fn is_unsupported(&self) -> bool {
        self.first_error().is_some_and(|error| error.kind == DiagnosticKind::Unsupported)
    }

    pub fn render(&self, color: bool) -> String {
        let rendered: Vec<String> =
            self.diagnostics.iter().map(|found| found.render(&self.program, color)).collect();
        rendered.join("\n\n")
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render(false))
    }
}

impl std::error::Error for Rejection {}
