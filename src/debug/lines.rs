//! From lines to steps: the times that each line ran.

use std::collections::BTreeMap;

use crate::recording::Step;

/// One time that a line ran, as its steps. There is at least one.
pub type Pass = Vec<usize>;

/// Adds a step to the passes of its line.
fn add_step(passes: &mut Vec<Pass>, steps: &[Step], at: usize) {
    let step = &steps[at];
    // A pass ends when a step comes round again, or another line runs. The lines of a function that
    // this line calls do not count.
    let continues = |pass: &&mut Pass| {
        let between = &steps[pass[pass.len() - 1] + 1..at];
        pass.iter().all(|&earlier| steps[earlier].site != step.site)
            && between.iter().all(|other| other.depth > step.depth)
    };
    match passes.last_mut().filter(continues) {
        Some(pass) => pass.push(at),
        None => passes.push(vec![at]),
    }
}

/// By the number of the file and the line.
pub(super) fn passes_by_line(steps: &[Step]) -> BTreeMap<(u32, u32), Vec<Pass>> {
    let mut lines: BTreeMap<(u32, u32), Vec<Pass>> = BTreeMap::new();
    for (at, step) in steps.iter().enumerate() {
        add_step(lines.entry((step.span.file, step.line)).or_default(), steps, at);
    }
    lines
}
