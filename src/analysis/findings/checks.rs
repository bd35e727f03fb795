//! Runs a stored draw again with checks on, in as many passes as its faults call for.

use super::hit::{Hit, Hits};
use super::observer::Observer;
use super::passes::{FIRST_PASS, HIDDEN_PASS, SECOND_PASS};
use super::usage::{UsedWord, used_words};
use super::{FindingKind, Found, explain, flipping};
use crate::Result;
use crate::exec::run::Job;
use crate::exec::shadow::{Channel, Muted};
use crate::exec::{Flavor, Plan};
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

/// What the checks saw of each stage in one run of the draw.
fn observe(
    view: &DrawView<'_>,
    plan: &Plan<'_>,
    channels: &'static [Channel],
    used: &PerStage<Vec<UsedWord>>,
    progress: &Progress,
) -> Result<PerStage<Hits>> {
    let unknown = view.unknown()?;
    let run_job = |job: &mut Job<'_>| {
        let table = job.table();
        let mut observer = Observer {
            channels,
            table,
            used: &used[job.stage()],
            state: &plan.draw.state,
            unknown: unknown.get(job.stage()),
            is_last: plan.executable.tables.last().stage == job.stage(),
            position: table.output("gl_Position").map_or(0, |port| port.offset as usize),
            stopped: InvocationSet::default(),
            hits: Hits::new(),
        };
        job.run(job.batch(), &mut |event, batch| observer.observe(event, batch));
        Ok(observer.hits)
    };
    let mut hits: PerStage<Hits> = PerStage::default();
    plan.execute(run_job, |stage, invocations, part| {
        // A recording that broke off has no later invocations to show.
        if invocations.end <= view.entry.invocations(stage) {
            for (hit, reach) in part {
                hits.entry(stage).entry(hit).or_default().add(&reach);
            }
        }
        // Only the first pass was announced. The others still look for a request to stop.
        progress.advance(if channels == FIRST_PASS { invocations.len() as u64 } else { 0 })
    })?;
    Ok(hits)
}

/// Whether the fragment shader may well skip an output for the same reason as this shader does.
fn is_optional(hit: Hit, used: &[UsedWord]) -> bool {
    let Hit::Unwritten { port, is_stale: false, .. } = hit else { return false };
    used.iter().all(|used| used.port != port || used.is_optional)
}

fn pass(
    view: &DrawView<'_>,
    channels: &'static [Channel],
    mut known: Muted,
    progress: &Progress,
) -> Result<Outcome> {
    let plan = view.plan(Flavor::Checked(channels, known))?;
    let mut used: PerStage<Vec<UsedWord>> = view
        .tables
        .stages()
        .map(|stage| (stage, used_words(&plan.executable, plan.draw, stage)))
        .collect();
    // What is unknown was computed from zeros, which the program never gave.
    for (stage, unknown) in view.unknown()?.iter() {
        used.entry(stage).retain(|used| !unknown.is_output(used.word));
    }
    let mut hits = observe(view, &plan, channels, &used, progress)?;
    let needs_second_pass = hits.values().any(|hits| hits.contains_key(&Hit::NeedsSecondPass));
    let mut found: Vec<Found> = Vec::new();
    for stage in view.tables.stages() {
        let all = u64::from(view.entry.invocations(stage));
        let explains_inherited = found.iter().any(|earlier| earlier.kind == FindingKind::NonFinite);
        for (hit, reach) in hits.remove(stage).unwrap_or_default() {
            let is_everywhere = reach.invocations.count() == all;
            // A fault in only the vertices that the shader hides does no harm, unless it hides them
            // all.
            if !reach.is_seen && !is_everywhere {
                continue;
            }
            match hit {
                Hit::Origin(number) => *known.0.entry(stage) |= 1u128.unbounded_shl(number),
                // These two have been reported: by an earlier stage, and by the first pass.
                Hit::Inherited { .. } if explains_inherited => continue,
                Hit::Site(_) if channels != FIRST_PASS => continue,
                _ => {}
            }
            let Some(mut explained) = explain::hit(&plan.executable, stage, hit, reach, all) else {
                continue;
            };
            if is_everywhere && is_optional(hit, &used[stage]) {
                explained.severity = Severity::Note;
            }
            found.push(explained);
        }
    }
    Ok(Outcome { found: explain::merged(found, &view.program), needs_second_pass, known })
}

/// A shadow names one origin, which hides any other. So each further pass mutes those found so far.
fn hidden(view: &DrawView<'_>, progress: &Progress) -> Result<Vec<Found>> {
    let mut found = Vec::new();
    let mut muted = Muted::default();
    for _ in 0..MOST_HIDDEN_PASSES {
        let outcome = pass(view, HIDDEN_PASS, muted, progress)?;
        found.extend(outcome.found);
        if outcome.known == muted {
            break;
        }
        muted = outcome.known;
    }
    Ok(found)
}

pub fn of_draw(view: &DrawView<'_>, progress: &Progress) -> Result<Vec<Found>> {
    let Outcome { mut found, needs_second_pass, .. } =
        pass(view, FIRST_PASS, Muted::default(), progress)?;
    for fragile in &mut found {
        if fragile.kind == FindingKind::FragileRounding
            && fragile.severity == Severity::Warning
            && let Some(invocations) = &fragile.invocations
            && !flipping::matters(view, fragile.stage, invocations)?
        {
            fragile.severity = Severity::Note;
        }
    }
    let may_hide = |found: &Found| {
        matches!(
            found.kind,
            FindingKind::OutOfBounds | FindingKind::UnsetUniform | FindingKind::AttributeMismatch
        )
    };
    if found.iter().any(may_hide) {
        found.extend(hidden(view, progress)?);
    }
    if needs_second_pass {
        found.extend(pass(view, SECOND_PASS, Muted::default(), progress)?.found);
    }
    Ok(explain::merged(found, &view.program))
}
