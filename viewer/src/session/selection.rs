//! The one selection, and the commands that move it.

use vertrace::debug::{Cursor, Direction, Motion, SourceLine, next_difference};
use vertrace::{FindingKind, Severity, Trace, Where};

use super::Session;
use crate::command::Command;

/// A move that has to wait until something is read.
#[derive(Clone)]
pub enum Wish {
    Start,
    FirstDifference,
    Line(SourceLine),
    Emit(u32),
    DifferingStep,
}

fn shifted(number: u32, by: i64) -> u32 {
    (i64::from(number) + by).clamp(0, u32::MAX.into()) as u32
}

impl Session {
    fn select(&mut self, at: Where, step: Option<usize>, wish: Option<Wish>) {
        self.selection = Cursor { at, step };
        self.wish = wish;
    }

    /// Keeps the selection within what the trace has.
    pub(super) fn settle(&mut self, trace: &Trace) {
        if matches!(self.wish, Some(Wish::Start)) {
            self.selection = Cursor::start_of(trace);
            self.wish = self.against.as_ref().map(|_| Wish::FirstDifference);
        }
        if matches!(self.wish, Some(Wish::FirstDifference))
            && let Some(diff) = self.diff.value().cloned()
        {
            self.wish = None;
            if let Some(first) = diff.first.as_ref() {
                self.select(first.at, first.steps[1], None);
            }
        }
        self.selection.clamp(trace);
    }

    pub(super) fn grant_wish(&mut self) {
        let Some(focus) = self.focus.value() else { return };
        let invocation = &focus.run.invocation;
        self.selection.step = match &self.wish {
            Some(Wish::Line(line)) => focus.run.step_on(line),
            Some(Wish::Emit(emitted)) => {
                invocation.emitted.get(*emitted as usize).map(|vertex| vertex.step)
            }
            Some(Wish::DifferingStep) => focus
                .comparison
                .as_ref()
                .and_then(|comparison| comparison.difference.as_ref()?.steps[1]),
            _ => return,
        };
        self.wish = None;
    }

    fn go_to_difference(&mut self, direction: Direction) {
        let (Some(trace), Some(diff)) = (self.trace(), self.diff.value()) else { return };
        if let Some(at) = next_difference(trace, diff, self.selection.at, direction) {
            self.select(at, None, Some(Wish::DifferingStep));
        }
    }

    /// On `line`, or else on that of the current step.
    fn toggle_breakpoint(&mut self, line: Option<SourceLine>) {
        let current = || {
            Some(SourceLine::of(
                self.focus.value()?.run.invocation.steps.get(self.selection.step?)?,
            ))
        };
        if let Some(line) = line.or_else(current) {
            self.breakpoints.toggle(line);
        }
    }

    fn go_to_nan_elsewhere(&mut self) {
        let findings = self.findings.value().map_or(&[][..], |findings| findings.as_slice());
        match findings.iter().find(|finding| finding.kind == FindingKind::NonFinite) {
            Some(finding) => {
                let line = SourceLine { file: finding.file.clone(), line: finding.line };
                self.select(finding.first, None, Some(Wish::Line(line)));
            }
            None => {
                let text = "no step of this invocation is NaN, \
                                and no NaN reaches an output of any other";
                self.note(Severity::Note, text.into(), None);
            }
        }
    }

    fn step(&mut self, motion: Motion, direction: Direction) {
        let Some(focus) = self.focus.value().cloned() else { return };
        let invocation = &focus.run.invocation;
        if motion == Motion::ToNan && !invocation.steps.iter().any(vertrace::Step::has_nan) {
            return self.go_to_nan_elsewhere();
        }
        self.selection.step =
            focus.run.moved(self.step_in(&focus), motion, direction, &self.breakpoints);
    }

    /// Returns the commands that are not its own.
    pub(super) fn navigate(&mut self, command: Command) -> Option<Command> {
        let Cursor { at, step } = self.selection;
        let Where { frame, draw, stage, invocation, .. } = at;
        let frames = self.trace().map_or(1, |trace| trace.frame_count().max(1));
        match command {
            Command::Select(at, step) => self.select(at, step, None),
            Command::SelectLine(at, file, line) => {
                self.select(at, None, Some(Wish::Line(SourceLine { file, line })))
            }
            Command::SelectEmit(at, emitted) => self.select(at, None, Some(Wish::Emit(emitted))),
            Command::SetFrame(frame) => {
                self.select(Where::new(frame, draw, stage, invocation), step, None)
            }
            Command::MoveFrame(by) => {
                // The frames go round, so that playing starts again after the last.
                let frame = (i64::from(frame) + by).rem_euclid(frames.into()) as u32;
                self.select(Where::new(frame, draw, stage, invocation), step, None)
            }
            Command::SetDraw(draw) => self.select(Cursor::on_draw(frame, draw).at, None, None),
            Command::MoveDraw(by) => {
                self.select(Cursor::on_draw(frame, shifted(draw, by)).at, None, None)
            }
            Command::MoveInvocation(by) => {
                self.select(Where::new(frame, draw, stage, shifted(invocation, by)), step, None)
            }
            Command::OtherStage => {
                let related = self.focus.value().and_then(|focus| focus.related.first().copied());
                if let Some(other) = related {
                    self.select(other, None, None);
                }
            }
            Command::TogglePlay => self.is_playing = !self.is_playing && frames > 1,
            Command::Step(motion, direction) => self.step(motion, direction),
            Command::ToggleBreakpoint(line) => self.toggle_breakpoint(line),
            Command::NextDifference(direction) => self.go_to_difference(direction),
            other => return Some(other),
        }
        None
    }
}
