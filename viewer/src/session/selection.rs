//! The one selection, and the commands that move it.

use vertrace::model::InvocationSet;
use vertrace::{FindingKind, Severity, Stage, Trace, Where};

use super::Session;
use crate::command::Command;
use crate::stepping::{self, Motion};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Selection {
    pub at: Where,
    /// `None` is the end of the invocation.
    pub step: Option<usize>,
}

impl Default for Selection {
    fn default() -> Self {
        Selection { at: Where::new(0, 0, Stage::last_before_rasterizer(), 0), step: None }
    }
}

impl Selection {
    /// Of the draw, among the trace's entries.
    pub fn index(&self, trace: &Trace) -> Option<usize> {
        trace.frame(self.at.frame).ok()?.nth(self.at.draw as usize)
    }
}

/// A move that has to wait until something is read.
#[derive(Clone)]
pub enum Wish {
    Start,
    FirstDifference,
    Line(String, u32),
    Emit(u32),
    DifferingStep,
}

fn shifted(number: u32, by: i64) -> u32 {
    (i64::from(number) + by).clamp(0, u32::MAX.into()) as u32
}

impl Session {
    fn select(&mut self, at: Where, step: Option<usize>, wish: Option<Wish>) {
        (self.selection, self.wish) = (Selection { at, step }, wish);
    }

    /// Keeps the selection within what the trace has.
    pub(super) fn settle(&mut self, trace: &Trace) {
        if matches!(self.wish, Some(Wish::Start)) {
            self.selection.at.frame = trace.first_drawn_frame();
            let draws = &trace.entries()[trace.frame(self.selection.at.frame).unwrap_or_default()];
            self.selection.at.draw = draws.iter().position(|entry| entry.skipped().is_none()).unwrap_or(0) as u32;
            self.wish = self.against.as_ref().map(|_| Wish::FirstDifference);
        }
        if let (Some(Wish::FirstDifference), Some(diff)) = (&self.wish, self.diff.value().cloned()) {
            self.wish = None;
            diff.first.as_ref().inspect(|first| self.select(first.at, first.steps[1], None));
        }
        let at = &mut self.selection.at;
        at.frame = at.frame.min(trace.frame_count().saturating_sub(1));
        let draws = &trace.entries()[trace.frame(at.frame).unwrap_or_default()];
        at.draw = at.draw.min(draws.len().saturating_sub(1) as u32);
        if let Some(entry) = draws.get(at.draw as usize).filter(|entry| entry.skipped().is_none()) {
            at.stage = entry.nearest_stage(at.stage);
            at.invocation = at.invocation.min(entry.invocations(at.stage).saturating_sub(1));
        }
    }

    pub(super) fn grant_wish(&mut self) {
        let Some(focus) = self.focus.value() else { return };
        let invocation = &focus.run.invocation;
        self.selection.step = match &self.wish {
            Some(Wish::Line(file, line)) => {
                let on_line = || {
                    invocation.steps.iter().enumerate().filter(|(_, step)| *step.file == **file && step.line == *line)
                };
                let is_suspect = |step: &vertrace::Step| {
                    stepping::has_nan(step)
                        || matches!(step.kind, vertrace::StepKind::DroppedEmit | vertrace::StepKind::Stop)
                };
                let first_pass = stepping::passes(invocation, on_line().map(|(at, _)| at))
                    .first()
                    .and_then(|pass| pass.last().copied());
                on_line().find(|(_, step)| is_suspect(step)).map(|(at, _)| at).or(first_pass)
            }
            Some(Wish::Emit(emitted)) => invocation.emitted.get(*emitted as usize).map(|vertex| vertex.step),
            Some(Wish::DifferingStep) => focus.difference.as_ref().and_then(|difference| difference.steps[1]),
            _ => return,
        };
        self.wish = None;
    }

    fn next_difference(&mut self, is_forward: bool) -> Option<()> {
        let (trace, diff, here) = (self.trace()?.clone(), self.diff.value()?.clone(), self.selection.at);
        let mut places: Vec<(Where, &InvocationSet)> = Vec::new();
        for (pair, index) in diff.pairs.iter().filter_map(|pair| Some((pair, pair.draws[1]?))) {
            let frame = trace.entries()[index].frame;
            let draw = (index - trace.frame(frame).ok()?.start) as u32;
            places.extend(pair.differing.iter().map(|(stage, set)| (Where::new(frame, draw, stage, 0), set)));
        }
        let all = || {
            places
                .iter()
                .flat_map(|(at, set)| set.iter().map(|invocation| Where::new(at.frame, at.draw, at.stage, invocation)))
        };
        let found = if is_forward {
            all().find(|at| *at > here).or(all().next())
        } else {
            all().rfind(|at| *at < here).or(all().next_back())
        };
        self.select(found?, None, Some(Wish::DifferingStep));
        Some(())
    }

    fn step(&mut self, motion: Motion, is_forward: bool) {
        let Some(focus) = self.focus.value().cloned() else { return };
        let invocation = &focus.run.invocation;
        if motion == Motion::ToNan && !invocation.steps.iter().any(stepping::has_nan) {
            let elsewhere = self
                .findings
                .value()
                .and_then(|findings| findings.iter().find(|finding| finding.kind == FindingKind::NonFinite).cloned());
            return match elsewhere {
                Some(finding) => self.select(finding.first, None, Some(Wish::Line(finding.file, finding.line))),
                None => self.note(
                    Severity::Note,
                    "no step of this invocation is NaN, and no NaN reaches an output of any other".into(),
                    None,
                ),
            };
        }
        self.selection.step = stepping::moved(invocation, self.step_in(&focus), motion, is_forward, &self.breakpoints);
    }

    /// Returns the commands that are not its own.
    pub(super) fn navigate(&mut self, command: Command) -> Option<Command> {
        let Selection { at, step } = self.selection;
        let Where { frame, draw, stage, invocation, .. } = at;
        let frames = self.trace().map_or(1, |trace| trace.frame_count().max(1));
        match command {
            Command::Select(at, step) => self.select(at, step, None),
            Command::SelectLine(at, file, line) => self.select(at, None, Some(Wish::Line(file, line))),
            Command::SelectEmit(at, emitted) => self.select(at, None, Some(Wish::Emit(emitted))),
            Command::SetFrame(frame) => self.select(Where::new(frame, draw, stage, invocation), step, None),
            Command::MoveFrame(by) => self.select(
                Where::new((i64::from(frame) + by).rem_euclid(frames.into()) as u32, draw, stage, invocation),
                step,
                None,
            ),
            Command::SetDraw(draw) => {
                self.select(Where::new(frame, draw, Stage::last_before_rasterizer(), 0), None, None)
            }
            Command::MoveDraw(by) => {
                self.select(Where::new(frame, shifted(draw, by), Stage::last_before_rasterizer(), 0), None, None)
            }
            Command::MoveInvocation(by) => {
                self.select(Where::new(frame, draw, stage, shifted(invocation, by)), step, None)
            }
            Command::OtherStage => {
                let related = self.focus.value().and_then(|focus| focus.related.first().copied());
                related.inspect(|&other| self.select(other, None, None));
            }
            Command::TogglePlay => self.is_playing = !self.is_playing && frames > 1,
            Command::Step(motion, is_forward) => self.step(motion, is_forward),
            Command::ToggleBreakpoint(line) => {
                let current = self.focus.value().zip(step).and_then(|(focus, step)| {
                    focus.run.invocation.steps.get(step).map(|step| (step.file.to_string(), step.line))
                });
                if let Some(line) = line.or(current).filter(|line| !self.breakpoints.remove(line)) {
                    self.breakpoints.insert(line);
                }
            }
            Command::NextDifference(is_forward) => _ = self.next_difference(is_forward),
            other => return Some(other),
        }
        None
    }
}
