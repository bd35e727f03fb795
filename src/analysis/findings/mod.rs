//! Likely faults. Only what reaches an output or decides a branch counts: see `docs/findings.md`.

mod checks;
mod explain;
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

use crate::Result;
use crate::exec::parallel::in_order;
use crate::glsl::Severity;
use crate::model::{InvocationSet, Program, Span, Stage};
use crate::recording::{DrawView, Progress, Trace, Where};

pub use undefined::Undefined;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum FindingKind {
    RejectedDraw,
    AttributeMismatch,
    UnsetUniform,
    RunawayLoop,
    UndefinedRead,
    OutOfBounds,
    UndefinedOperation,
    UndefinedOutput,
    NonFinite,
    MaxVertices,
    IncompletePrimitive,
    OutputLimit,
    FragileRounding,
    PrecisionLoss,
    NothingVisible,
}

impl FindingKind {
    /// As the command line prints it: `undefined-output`.
    pub fn name(self) -> &'static str {
        [
            "rejected-draw",
            "attribute-mismatch",
            "unset-uniform",
            "runaway-loop",
            "undefined-read",
            "out-of-bounds",
            "undefined-operation",
            "undefined-output",
            "non-finite",
            "max-vertices",
            "incomplete-primitive",
            "output-limit",
            "fragile-rounding",
            "precision-loss",
            "nothing-visible",
        ][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    pub kind: FindingKind,
    pub severity: Severity,
    pub file: String,
    pub line: u32,
    /// The cause and the cure.
    pub message: String,
    /// How many invocations it hits.
    pub count: u64,
    pub first: Where,
    /// An input that the invocations it hits have in common, and no others of their draw.
    pub shared_input: Option<String>,
    /// The text of the line.
    #[doc(hidden)]
    pub source: String,
    /// In ascending order.
    #[doc(hidden)]
    pub frames: Vec<u32>,
}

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

/// What one draw adds: findings, each with the invocations that it hits, and whether anything of it
/// shows.
type Report = (Vec<(Finding, Option<InvocationSet>)>, Option<u64>);

fn of_draw(trace: &Trace, index: usize, progress: &Progress) -> Result<Report> {
    let entry = &trace.entries()[index];
    let number = (index - trace.frame(entry.frame)?.start) as u32;
    if entry.skipped().is_some() {
        let found =
            entry.program_key().map(|_| setup::of_skipped(trace, entry)).transpose()?.flatten();
        let finding = |(found, program): (Found, std::sync::Arc<Program>)| {
            (found.finding(&program, Where::new(entry.frame, number, found.stage, 0), 0), None)
        };
        return Ok((found.map(finding).into_iter().collect(), None));
    }
    let view: DrawView<'_> = trace.view_at(index)?;
    let mut found = [setup::of_draw(&view)?, checks::of_draw(&view, progress)?]
        .into_iter()
        .flatten()
        .collect::<Vec<Found>>();
    let invisible = if entry.is_complete() && entry.counts().stopped_invocations == 0 {
        visibility::of_draw(&view)?
    } else {
        None
    };
    let shows = entry.program_key().filter(|_| invisible.is_none());
    found.extend(invisible);
    let finding = |found: Found| {
        (
            found.finding(&view.program, view.at(found.stage, 0), entry.invocations(found.stage)),
            found.invocations,
        )
    };
    Ok((found.into_iter().map(finding).collect(), shows))
}

/// `draws` is a range of the trace's entries. The gravest come first.
pub fn findings(trace: &Trace, draws: Range<usize>, progress: &Progress) -> Result<Vec<Finding>> {
    progress.expect(trace.invocations_in(draws.clone()));
    let mut all: Vec<(Finding, Option<InvocationSet>)> = Vec::new();
    let mut showing = rustc_hash::FxHashSet::default();
    let mut merge = |(found, shows): Report| {
        showing.extend(shows);
        for (finding, invocations) in found {
            let is_same = |known: &Finding| {
                (known.kind, known.line, &known.file, &known.message, known.first.stage)
                    == (
                        finding.kind,
                        finding.line,
                        &finding.file,
                        &finding.message,
                        finding.first.stage,
                    )
            };
            match all.iter_mut().find(|(known, _)| is_same(known)) {
                Some((known, _)) => {
                    known.count += finding.count;
                    known.severity = known.severity.min(finding.severity);
                    known.frames.extend(
                        finding
                            .frames
                            .iter()
                            .filter(|frame| known.frames.last() != Some(frame))
                            .collect::<Vec<_>>(),
                    );
                }
                None => all.push((finding, invocations)),
            }
        }
        Ok(())
    };
    // Large draws spread over the threads by themselves.
    if trace.invocations_in(draws.clone()) / draws.len().max(1) as u64 > 1 << 16 {
        draws.clone().try_for_each(|index| merge(of_draw(trace, index, progress)?))?;
    } else {
        in_order(draws.len(), |at| of_draw(trace, draws.start + at, progress), merge)?;
    }
    for (finding, invocations) in &mut all {
        let Where { frame, draw, stage, .. } = finding.first;
        let program =
            trace.entries()[trace.frame(frame)?.start + draw as usize].program_key().unwrap_or(0);
        // What is merely out of view, while the same program shows something at another time or
        // place, is no fault.
        if finding.kind == FindingKind::NothingVisible
            && finding.severity == Severity::Note
            && !showing.contains(&program)
        {
            finding.severity = Severity::Warning;
        }
        if let Some(invocations) =
            invocations.as_ref().filter(|_| finding.severity != Severity::Note)
        {
            finding.shared_input =
                shared_input::find(&trace.view(frame, draw)?, stage, invocations)?;
        }
    }
    let mut findings: Vec<Finding> = all.into_iter().map(|(finding, _)| finding).collect();
    findings.sort_by_key(|finding| {
        (
            finding.severity,
            finding.kind,
            finding.first.frame,
            finding.first.draw,
            finding.first.stage,
            finding.line,
        )
    });
    Ok(findings)
}
