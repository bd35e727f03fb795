//! How the compiler's passes give up: with one [`Diagnostic`] of the right kind.

pub use crate::model::{Diagnostic, DiagnosticKind, Rejection, Severity};

use crate::model::Span;

pub type Checked<T> = Result<T, Diagnostic>;

/// The source breaks a rule of GLSL.
pub fn fail<T>(span: Span, message: impl Into<String>) -> Checked<T> {
    Err(Diagnostic::error(span, message))
}

/// The source uses something that vertrace cannot run.
pub fn not_supported<T>(span: Span, message: impl Into<String>) -> Checked<T> {
    Err(Diagnostic::of_kind(DiagnosticKind::Unsupported, span, message))
}

/// The source goes past one of vertrace's own limits.
pub fn over_limit<T>(span: Span, message: impl Into<String>) -> Checked<T> {
    Err(Diagnostic::of_kind(DiagnosticKind::OverLimit, span, message))
}

/// The source uses a name whose declaration failed, which has been reported already.
pub fn already_reported<T>(span: Span) -> Checked<T> {
    Err(Diagnostic::of_kind(DiagnosticKind::Consequence, span, ""))
}
