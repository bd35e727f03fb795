//! Moving through an invocation's steps, in either direction.

use std::collections::BTreeSet;

use vertrace::{Invocation, Step, StepKind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Motion {
    In,
    Over,
    Out,
    ToBreakpoint,
    ToEmit,
    ToNan,
    ToEnd,
}

/// File and line.
pub type Breakpoints = BTreeSet<(String, u32)>;

pub fn has_nan(step: &Step) -> bool {
    step.value.as_ref().is_some_and(|value| value.to_f64s().iter().any(|number| number.is_nan()))
}

/// The step to go to from `from`. `None` is the end, which lies after the last step and, going forwards, before the first.
pub fn moved(
    invocation: &Invocation,
    from: Option<usize>,
    motion: Motion,
    is_forward: bool,
    breakpoints: &Breakpoints,
) -> Option<usize> {
    let steps = &invocation.steps;
    let here = from.and_then(|at| steps.get(at));
    let depth = here.map_or(0, |step| step.depth);
    let stops = |&at: &usize| {
        let step = &steps[at];
        match motion {
            Motion::In | Motion::ToEnd => true,
            Motion::Over => step.depth <= depth,
            Motion::Out => step.depth < depth,
            Motion::ToBreakpoint => {
                // A line that takes several steps in a row stops once.
                let is_entered = at == 0
                    || (steps[at - 1].line, &steps[at - 1].file) != (step.line, &step.file)
                    || steps[at - 1].site == step.site;
                breakpoints.contains(&(step.file.to_string(), step.line)) && is_entered
            }
            Motion::ToEmit => matches!(step.kind, StepKind::Emit | StepKind::DroppedEmit),
            Motion::ToNan => has_nan(step),
        }
    };
    let first = (!steps.is_empty()).then_some(0);
    match (motion, is_forward) {
        (Motion::ToEnd, true) => None,
        (Motion::ToEnd, false) => first,
        (Motion::ToNan, _) => (0..steps.len()).find(stops).or(from),
        (_, true) => (from.map_or(0, |at| at + 1)..steps.len()).find(stops),
        (_, false) => (0..from.unwrap_or(steps.len()).min(steps.len())).rfind(stops).or(first),
    }
}

/// The times that a line ran, each as its steps. A new one starts when a step comes round again.
pub fn passes(invocation: &Invocation, steps: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut passes: Vec<Vec<usize>> = Vec::new();
    for at in steps {
        let step = &invocation.steps[at];
        let continues = |pass: &&mut Vec<usize>| {
            let between = &invocation.steps[pass[pass.len() - 1] + 1..at];
            pass.iter().all(|&earlier| invocation.steps[earlier].site != step.site)
                && between.iter().all(|other| other.depth > step.depth)
        };
        match passes.last_mut().filter(continues) {
            Some(pass) => pass.push(at),
            None => passes.push(vec![at]),
        }
    }
    passes
}
