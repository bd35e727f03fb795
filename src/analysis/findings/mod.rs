//! What is likely wrong? Only what reaches an output or decides a branch counts: see
//! `docs/findings.md`.

mod checks;
mod explain;
mod finding;
mod flipping;
mod hit;
mod observer;
mod passes;
mod setup;
mod shared_input;
mod undefined;
mod usage;
mod visibility;

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::Result;
use crate::exec::parallel::in_order;
use crate::glsl::Severity;
use crate::model::{InvocationSet, Program, Span, Stage};
use crate::recording::{Progress, Trace, Where};

pub use finding::{Finding, FindingKind};
pub use undefined::Undefined;

/// In invocations.
const LARGE_DRAW: u64 = 1 << 16;

/// A finding in one draw.
struct Found {
    kind: FindingKind,
    severity: Severity,
    span: Span,
    message: String,
    stage: Stage,
    /// `None` for all of the stage's invocations.
    invocations: Option<InvocationSet>,
}

impl Found {
    fn everywhere(
        kind: FindingKind,
        severity: Severity,
        stage: Stage,
        span: Span,
        message: String,
    ) -> Self {
        Found { kind, severity, span, message, stage, invocations: None }
    }

    fn finding(&self, program: &Program, first: Where, all: u32) -> Finding {
        let file = program.file(self.span);
        let line = program.line(self.span);
        let invocation = self.invocations.as_ref().and_then(InvocationSet::first).unwrap_or(0);
        Finding {
            kind: self.kind,
            severity: self.severity,
            file: file.name.clone(),
            line,
            message: self.message.clone(),
            count: self.invocations.as_ref().map_or(all.into(), InvocationSet::count),
            first: Where { invocation, ..first },
            shared_input: None,
            source: file.line(line).trim().to_owned(),
            frames: vec![first.frame],
        }
    }
}

/// A finding, with the invocations that it hits in the first draw that has it.
struct Located {
    finding: Finding,
    invocations: Option<InvocationSet>,
}

/// What one draw adds.
#[derive(Default)]
struct DrawReport {
    found: Vec<Located>,
    /// The key of its program, if anything of it shows.
    showing: Option<u64>,
}

fn of_skipped(trace: &Trace, index: usize) -> Result<DrawReport> {
    let entry = &trace.entries()[index];
    let mut report = DrawReport::default();
    if entry.program_key().is_some()
        && let Some((found, program)) = setup::of_skipped(trace, entry)?
    {
        let number = (index - trace.frame(entry.frame)?.start) as u32;
        let finding = found.finding(&program, Where::new(entry.frame, number, found.stage, 0), 0);
        report.found.push(Located { finding, invocations: None });
    }
    Ok(report)
}

fn of_draw(trace: &Trace, index: usize, progress: &Progress) -> Result<DrawReport> {
    let entry = &trace.entries()[index];
    if entry.skipped().is_some() {
        return of_skipped(trace, index);
    }
    let view = trace.view_at(index)?;
    let mut found = setup::of_draw(&view)?;
    found.extend(checks::of_draw(&view, progress)?);
    let mut showing = entry.program_key();
    // Of a draw that did not run to its end, nobody can say what it would have shown.
    let is_whole = entry.is_complete() && entry.counts().stopped_invocations == 0;
    if is_whole && let Some(invisible) = visibility::of_draw(&view)? {
        found.push(invisible);
        showing = None;
    }
    let locate = |found: Found| Located {
        finding: found.finding(
            &view.program,
            view.at(found.stage, 0),
            entry.invocations(found.stage),
        ),
        invocations: found.invocations,
    };
    Ok(DrawReport { found: found.into_iter().map(locate).collect(), showing })
}

/// The findings of many draws, in which those that read the same are one.
#[derive(Default)]
struct Merged {
    all: Vec<Located>,
    /// The keys of the programs that show something somewhere.
    showing: FxHashSet<u64>,
}

impl Merged {
    fn add(&mut self, report: DrawReport) {
        self.showing.extend(report.showing);
        for new in report.found {
            match self.all.iter_mut().find(|known| known.finding.reads_like(&new.finding)) {
                Some(known) => known.finding.absorb(&new.finding),
                None => self.all.push(new),
            }
        }
    }

    fn finish(self, trace: &Trace) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        for Located { mut finding, invocations } in self.all {
            let Where { frame, draw, stage, .. } = finding.first;
            let entry = &trace.entries()[trace.frame(frame)?.start + draw as usize];
            // What is merely out of view, while the same program shows something at another time or
            // place, is no fault.
            let shows_elsewhere =
                entry.program_key().is_some_and(|key| self.showing.contains(&key));
            if finding.kind == FindingKind::NothingVisible
                && finding.severity == Severity::Note
                && !shows_elsewhere
            {
                finding.severity = Severity::Warning;
            }
            if finding.severity != Severity::Note
                && let Some(invocations) = invocations
            {
                finding.shared_input =
                    shared_input::find(&trace.view(frame, draw)?, stage, &invocations)?;
            }
            findings.push(finding);
        }
        findings.sort_by_key(|finding| {
            let Where { frame, draw, stage, .. } = finding.first;
            (finding.severity, finding.kind, frame, draw, stage, finding.line)
        });
        Ok(findings)
    }
}

/// `draws` is a range of the trace's entries. The gravest come first.
pub fn findings(trace: &Trace, draws: Range<usize>, progress: &Progress) -> Result<Vec<Finding>> {
    let invocations = trace.invocations_in(draws.clone());
    progress.expect(invocations);
    let mut merged = Merged::default();
    // Large draws spread over the threads by themselves.
    if invocations / draws.len().max(1) as u64 > LARGE_DRAW {
        for index in draws {
            merged.add(of_draw(trace, index, progress)?);
        }
    } else {
        let check = |at: usize| of_draw(trace, draws.start + at, progress);
        in_order(draws.len(), check, |report| {
            merged.add(report);
            Ok(())
        })?;
    }
    merged.finish(trace)
}
