use std::path::PathBuf;

use crate::coverage::Coverage;
use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::model::plural;
use vertrace::{Finding, Severity, analysis};

use crate::args::{self, Scope};
use crate::output::{Report, say, where_json, with_progress};

#[derive(Args)]
pub struct Findings {
    trace: PathBuf,
    #[command(flatten)]
    scope: Scope,
}

pub fn report(findings: &[Finding]) -> Report {
    let mut text = String::new();
    for finding in findings {
        say!(text, "{}[{}]: {}", finding.severity.name(), finding.kind.name(), finding.message);
        say!(text, "  {}:{} | {}", finding.file, finding.line, finding.source);
        let shared = finding
            .shared_input
            .as_ref()
            .map(|input| format!(", only where {input}"))
            .unwrap_or_default();
        match finding.count {
            0 => say!(
                text,
                "  first in frame {}, draw {}\n",
                finding.first.frame,
                finding.first.draw
            ),
            count => say!(
                text,
                "  in {}{shared}; first: {}\n",
                plural(count, "invocation"),
                finding.first.flags()
            ),
        }
    }
    let count = |severity: Severity| {
        findings.iter().filter(|finding| finding.severity == severity).count() as u64
    };
    say!(
        text,
        "{}",
        [Severity::Error, Severity::Warning, Severity::Note]
            .map(|severity| plural(count(severity), severity.name()))
            .join(", ")
    );
    let json = |finding: &Finding| {
        json!({
            "kind": finding.kind.name(),
            "severity": finding.severity.name(),
            "file": finding.file,
            "line": finding.line,
            "count": finding.count,
            "first": where_json(finding.first),
            "message": finding.message,
            "shared_input": finding.shared_input,
        })
    };
    // Notes alone leave the exit status at 0.
    Report::new(text, json!({ "findings": findings.iter().map(json).collect::<Vec<_>>() }))
        .found(count(Severity::Error) + count(Severity::Warning) > 0)
}

impl Findings {
    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        let draws = self.scope.draws(&trace)?;
        let coverage = Coverage::of(&trace, draws.clone(), "checked")?;
        let found =
            with_progress("checking", |progress| analysis::findings(&trace, draws, progress))?;
        Ok(coverage.qualify(report(&found)))
    }
}
