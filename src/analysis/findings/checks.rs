//! Runs a stored draw again with checks on, in as many passes as its faults call for.

use super::hit::{Hit, Hits};
use super::observer::Observer;
use super::passes::{FIRST_PASS, HIDDEN_PASS, SECOND_PASS};
use super::usage::used_words;
use super::{FindingKind, Found, explain};
use crate::Result;
use crate::exec::Flavor;
use crate::exec::run::Job;
use crate::exec::shadow::{Channel, Muted};
use crate::glsl::Severity;
use crate::model::{InvocationSet, PerStage};
use crate::recording::{DrawView, Progress};

const MOST_HIDDEN_PASSES: usize = 8;

struct Outcome {
    found: Vec<Found>,
    needs_second_pass: bool,
    /// The origins that were muted, and those that were found.
    known: Muted,
}

fn pass(
    view: &DrawView<'_>,
    channels: &'static [Channel],
    mut known: Muted,
    progress: &Progress,
) -> Result<Outcome> {
    let plan = view.plan(Flavor::Checked(channels, known))?;
    let used: PerStage<_> = view
        .tables
        .stages()
        .map(|stage| (stage, used_words(&plan.executable, plan.draw, stage)))
        .collect();
    let observe = |job: &mut Job<'_>| {
        let table = job.table();
        let mut observer = Observer {
            channels,
            table,
            used: &used[job.stage()],
            state: &plan.draw.state,
            is_last: plan.executable.tables.last().stage == job.stage(),
            position: table.output("gl_Position").map_or(0, |port| port.offset as usize),
            stopped: InvocationSet::default(),
            hits: Hits::new(),
        };
        job.run(job.batch(), &mut |event, batch| observer.observe(event, batch));
        Ok(observer.hits)
    };
    let mut hits: PerStage<Hits> = Default::default();
    plan.execute(observe, |stage, invocations, part| {
        // A recording that broke off has no later invocations to show.
        for (hit, reach) in
            part.into_iter().filter(|_| invocations.end <= view.entry.invocations(stage))
        {
            hits.entry(stage).entry(hit).or_default().add(&reach);
        }
        progress.advance(if channels == FIRST_PASS { invocations.len() as u64 } else { 0 })
    })?;
    let needs_second_pass = hits.values().any(|hits| hits.contains_key(&Hit::NeedsSecondPass));
    let mut found: Vec<Found> = Vec::new();
    for stage in view.tables.stages() {
        let hits = hits.remove(stage).unwrap_or_default();
        let all = u64::from(view.entry.invocations(stage));
        let explains_inherited = found.iter().any(|earlier| earlier.kind == FindingKind::NonFinite);
        for (hit, reach) in
            hits.into_iter().filter(|(_, reach)| reach.is_seen || reach.invocations.count() == all)
        {
            if let Hit::Origin(number) = hit {
                *known.0.entry(stage) |= 1u128.unbounded_shl(number);
            }
            // The fragment shader may well skip the output for the same reason as this shader does.
            let is_optional = matches!(hit, Hit::Unwritten { port, is_stale: false, .. }
                if reach.invocations.count() == all
                    && used[stage].iter().all(|used| used.port != port || used.is_optional));
            let is_repeat = match hit {
                Hit::Inherited { .. } => explains_inherited,
                Hit::Site(_) => channels != FIRST_PASS,
                _ => false,
            };
            let explained =
                explain::hit(&plan.executable, stage, hit, reach, all).filter(|_| !is_repeat);
            found.extend(explained.map(|own| {
                if is_optional { Found { severity: Severity::Note, ..own } } else { own }
            }));
        }
    }
    Ok(Outcome { found: explain::merged(found, &view.program), needs_second_pass, known })
}

pub fn of_draw(view: &DrawView<'_>, progress: &Progress) -> Result<Vec<Found>> {
    let Outcome { mut found, needs_second_pass, .. } =
        pass(view, FIRST_PASS, Muted::default(), progress)?;
    for fragile in found.iter_mut().filter(|found| {
        found.kind == FindingKind::FragileRounding && found.severity == Severity::Warning
    }) {
        if !super::flipping::matters(
            view,
            fragile.stage,
            fragile.invocations.as_ref().unwrap_or(&InvocationSet::default()),
        )? {
            fragile.severity = Severity::Note;
        }
    }
    let may_hide = |found: &Found| {
        matches!(
            found.kind,
            FindingKind::OutOfBounds | FindingKind::UnsetUniform | FindingKind::AttributeMismatch
        )
    };
    let mut muted = Muted::default();
    for _ in 0..if found.iter().any(may_hide) { MOST_HIDDEN_PASSES } else { 0 } {
        let hidden = pass(view, HIDDEN_PASS, muted, progress)?;
        found.extend(hidden.found);
        if std::mem::replace(&mut muted, hidden.known) == hidden.known {
            break;
        }
    }
    if needs_second_pass {
        found.extend(pass(view, SECOND_PASS, Muted::default(), progress)?.found);
    }
    Ok(explain::merged(found, &view.program))
}
