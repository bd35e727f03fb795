//! Tries fragile decisions the other way. Noise that blends `floor(p)` with `fract(p)` comes out
//! the same, and is sound.

use crate::Result;
use crate::exec::Flavor;
use crate::exec::run::Job;
use crate::exec::shadow::Channel;
use crate::model::{InvocationSet, Scalar, SiteKind, Stage};
use crate::recording::DrawView;

const FLIPPED: &[Channel] = &[Channel::Error, Channel::Flipped];
/// Of an output's size, and of 1 for a small one.
const NEGLIGIBLE: f32 = 1e-3;

/// For each invocation of the job, the outputs of all its vertices.
fn outputs(job: &mut Job<'_>) -> Result<Vec<Vec<u32>>> {
    let table = job.table();
    let first = job.invocations.start;
    let mut all = vec![Vec::new(); job.invocations.len()];
    job.run(job.batch(), &mut |event, batch| {
        let site = &table.sites[event.site];
        if matches!(site.kind, SiteKind::Emit { .. } | SiteKind::Outputs) {
            for (lane, invocation) in
                batch.enumerate().filter(|(lane, _)| event.mask.get(*lane) != 0)
            {
                let words =
                    event.words().take(table.event_words(site)).skip(table.header_words(site));
                all[(invocation - first) as usize].extend(words.map(|word| word.get(lane)));
            }
        }
    });
    Ok(all)
}

/// Whether an output changes, among the invocations near the first and the last that are hit.
pub fn matters(view: &DrawView<'_>, stage: Stage, hit: &InvocationSet) -> Result<bool> {
    let table = view.table(stage)?;
    let plans =
        [view.plan(Flavor::Outputs)?, view.plan(Flavor::Checked(FLIPPED, Default::default()))?];
    let kinds = table.outputs.iter().flat_map(|port| table.variable(port).ty.scalars());
    let is_float: Vec<bool> =
        kinds.flat_map(|scalar| vec![scalar == Scalar::Float; scalar.words()]).collect();
    let is_close = |((&a, &b), &is_float): ((&u32, &u32), &bool)| {
        let x = f32::from_bits(a);
        let y = f32::from_bits(b);
        a == b || (is_float && (x - y).abs() <= NEGLIGIBLE * x.abs().max(1.0))
    };
    for invocation in [hit.first(), hit.iter().next_back()].into_iter().flatten() {
        let plain = plans[0].execute_one(stage, invocation, outputs)?;
        let flipped = plans[1].execute_one(stage, invocation, outputs)?;
        let first = invocation - invocation % crate::exec::JOB;
        let mut compared = (first..)
            .zip(plain.iter().zip(&flipped))
            .filter(|(invocation, _)| hit.contains(*invocation));
        if compared.any(|(_, (a, b))| {
            a.len() != b.len() || !a.iter().zip(b).zip(is_float.iter().cycle()).all(is_close)
        }) {
            return Ok(true);
        }
    }
    Ok(false)
}
