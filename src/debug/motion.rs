//! Moving through an invocation's steps, in either direction.

use super::{Breakpoints, Run};
use crate::recording::StepKind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    In,
    Over,
    Out,
    ToBreakpoint,
    ToEmit,
    /// To the very first NaN, in either direction, since the later ones only follow from it.
    ToNan,
    ToEnd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Run {
    /// The step to go to from `from`. `None` is the end, which lies after the last step and, going
    /// forwards, before the first.
    pub fn moved(
        &self,
        from: Option<usize>,
        motion: Motion,
        direction: Direction,
        breakpoints: &Breakpoints,
    ) -> Option<usize> {
        let steps = &self.invocation.steps;
        let depth = from.and_then(|at| steps.get(at)).map_or(0, |step| step.depth);
        let stops = |&at: &usize| match motion {
            Motion::In | Motion::ToEnd => true,
            Motion::Over => steps[at].depth <= depth,
            Motion::Out => steps[at].depth < depth,
            Motion::ToBreakpoint => breakpoints.stop_at(steps, at),
            Motion::ToEmit => matches!(steps[at].kind, StepKind::Emit | StepKind::DroppedEmit),
            Motion::ToNan => steps[at].has_nan(),
        };
        let first = if steps.is_empty() { None } else { Some(0) };
        match (motion, direction) {
            (Motion::ToEnd, Direction::Forward) => None,
            (Motion::ToEnd, Direction::Backward) => first,
            (Motion::ToNan, _) => (0..steps.len()).find(stops).or(from),
            (_, Direction::Forward) => (from.map_or(0, |at| at + 1)..steps.len()).find(stops),
            (_, Direction::Backward) => {
                (0..from.unwrap_or(steps.len()).min(steps.len())).rfind(stops).or(first)
            }
        }
    }
}
