//! Compares pairs of draws, stage by stage, and adds up what differs.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::columns::{self, Compared};
use super::matching::{LoneOutput, Matching};
use super::report::RUN_NAMES;
use super::{
    ChangeKind, Diff, DiffOptions, Difference, DrawPair, Draws, OutputEffect, causes, first,
    topology,
};
use crate::Result;
use crate::exec::JOB;
use crate::exec::parallel::in_order;
use crate::model::{InvocationSet, Stage};
use crate::recording::{DrawView, Progress, Trace, Where};
use crate::trace::{DrawEntry, Part, Piece};

type Views<'v> = [DrawView<'v>; 2];

pub struct Differ<'d> {
    traces: [&'d Trace; 2],
    options: &'d DiffOptions,
    progress: &'d Progress,
    /// By the keys of the two programs, and the stage.
    matchings: FxHashMap<([Option<u64>; 2], Stage), Arc<Matching>>,
    has_causes: bool,
    pub diff: Diff,
}

/// The pieces of the job that starts at the invocation `first`, without where they are stored.
fn pieces_of_job(pieces: &[Piece], first: u32) -> impl Iterator<Item = Piece> {
    let onward = &pieces[pieces.partition_point(|piece| piece.first < first)..];
    onward
        .iter()
        .take_while(move |piece| piece.first < first + JOB)
        .map(|piece| Piece { offset: 0, ..*piece })
}

/// The first invocation of each job, among the `common` ones, whose hashes do not settle it.
fn unequal_jobs(
    views: &Views<'_>,
    stage: Stage,
    common: u32,
    matching: &Matching,
    options: &DiffOptions,
) -> Vec<u32> {
    // Without stored values, the hashes cover only the outputs.
    let hashes_cover_it = match views.each_ref().map(|view| view.entry.is_stored()) {
        [true, true] => true,
        [false, false] => options.outputs_only,
        _ => false,
    };
    let [a, b] = views.each_ref().map(|view| view.entry.pieces(stage));
    let is_same = |first: u32| {
        matching.is_identity
            && hashes_cover_it
            && pieces_of_job(a, first).eq(pieces_of_job(b, first))
    };
    (0..common).step_by(JOB as usize).filter(|&first| !is_same(first)).collect()
}

fn compare_job(
    views: &Views<'_>,
    stage: Stage,
    job: std::ops::Range<u32>,
    matching: &Matching,
    options: &DiffOptions,
) -> Result<Compared> {
    let part = if options.outputs_only { Part::Interface } else { Part::Everything };
    let mut outcome = Compared::new(matching);
    let mut next = job.start;
    // A large job is stored in several chunks, which the two runs may have cut in other places.
    while next < job.end {
        let a = views[0].chunk(stage, next, part)?;
        let b = views[1].chunk(stage, next, part)?;
        let stop = job.end.min(a.invocations().end).min(b.invocations().end);
        columns::compare(matching, [&a, &b], next..stop, options, &mut outcome);
        next = stop;
    }
    Ok(outcome)
}

fn of_lone_output(
    views: &Views<'_>,
    stage: Stage,
    LoneOutput { side, variable }: &LoneOutput,
) -> Result<Difference> {
    let name = &variable.name;
    let own_run = RUN_NAMES[*side];
    let other_run = RUN_NAMES[1 - side];
    let other = views[1 - side].table(stage)?;
    let remark = match other.output(name) {
        Some(port) => {
            let ty = &other.variable(port).ty;
            format!(
                "the output `{name}` is a `{ty}` in {other_run}, and a `{}` in {own_run}",
                variable.ty
            )
        }
        None => format!("only {own_run} has the output `{name}`"),
    };
    let difference = Difference::remarked(views[1].at(stage, 0), name, remark);
    Ok(difference.placed(&views[*side], *side, variable.scope))
}

impl<'d> Differ<'d> {
    pub fn new(traces: [&'d Trace; 2], options: &'d DiffOptions, progress: &'d Progress) -> Self {
        Differ {
            traces,
            options,
            progress,
            matchings: FxHashMap::default(),
            has_causes: false,
            diff: Diff::default(),
        }
    }

    fn matching(&mut self, views: &Views<'_>, stage: Stage) -> Result<Arc<Matching>> {
        let programs = views.each_ref().map(|view| view.entry.program_key());
        Ok(match self.matchings.entry((programs, stage)) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(Arc::new(Matching::new(views, stage)?)).clone(),
        })
    }

    fn effect_on(&mut self, stage: Stage, name: &str) -> &mut OutputEffect {
        let outputs = &mut self.diff.outputs;
        let known = outputs.iter().position(|(own, effect)| *own == stage && effect.name == name);
        let at = known.unwrap_or_else(|| {
            outputs
                .push((stage, OutputEffect { name: name.to_owned(), ..OutputEffect::default() }));
            outputs.len() - 1
        });
        let (_, effect) = &mut outputs[at];
        effect
    }

    fn of_invocation(
        &self,
        views: &Views<'_>,
        matching: &Matching,
        stage: Stage,
        invocation: u32,
    ) -> Result<Difference> {
        let a = views[0].invocation(stage, invocation)?;
        let b = views[1].invocation(stage, invocation)?;
        let found = first::find(views, matching, [&a, &b], self.options)?;
        // An emit records every output, and a step shows only those of its own stream.
        Ok(found.unwrap_or_else(|| {
            let remark =
                "an output differs that belongs to another stream than the vertex that carried it";
            Difference::remarked(b.at, "EmitVertex()", remark.to_owned())
        }))
    }

    fn stage(&mut self, views: &Views<'_>, stage: Stage, pair: &mut DrawPair) -> Result<()> {
        let Differ { options, progress, .. } = *self;
        let matching = self.matching(views, stage)?;
        let counts = views.each_ref().map(|view| view.entry.invocations(stage));
        let common = counts[0].min(counts[1]);
        let most = counts[0].max(counts[1]);
        self.diff.compared_invocations += u64::from(most);

        let unequal = unequal_jobs(views, stage, common, &matching, options);
        progress
            .advance(u64::from(common).saturating_sub(unequal.len() as u64 * u64::from(JOB)))?;
        let mut differing = InvocationSet::default();
        let mut changed = InvocationSet::default();
        let compare = |index: usize| {
            let job = unequal[index]..(unequal[index] + JOB).min(common);
            compare_job(views, stage, job, &matching, options)
        };
        in_order(unequal.len(), compare, |outcome| {
            differing.add_all(&outcome.differing);
            changed.add_all(&outcome.changed);
            for (name, output) in matching.output_names.iter().zip(outcome.outputs) {
                if !output.invocations.is_empty() {
                    let effect = self.effect_on(stage, name);
                    effect.invocations += output.invocations.count();
                    effect.largest_change = effect.largest_change.max(output.largest_change);
                }
            }
            progress.advance(JOB.into())
        })?;

        let lone_output = if common > 0 { matching.lone_output.as_ref() } else { None };
        if self.diff.first.is_none() {
            if let Some(invocation) = differing.first() {
                self.diff.first = Some(self.of_invocation(views, &matching, stage, invocation)?);
            } else if let Some(lone) = lone_output {
                self.diff.first = Some(of_lone_output(views, stage, lone)?);
            } else if common < most {
                let at = views[1].at(stage, common);
                let remark = format!("the number of {stage} invocations differs");
                self.diff.first =
                    Some(Difference::of_counts(at, "invocations", counts.map(u64::from), remark));
            }
        }
        // An output that only one run has sets every invocation apart.
        differing.extend(if lone_output.is_some() { 0..most } else { common..most });
        changed.extend(common..most);
        self.diff.differing_invocations += differing.count();
        pair.differing.insert(stage, differing);
        pair.changed.insert(stage, changed);
        Ok(())
    }

    /// A difference of the draws as wholes: in their stages, or in how they join their vertices.
    fn of_shapes(views: &Views<'_>) -> Result<Option<Difference>> {
        let is_lone = |&stage: &Stage| views[0].tables.has(stage) != views[1].tables.has(stage);
        let Some(stage) = Stage::executed().find(is_lone) else {
            return topology::difference(views);
        };
        let counts = views.each_ref().map(|view| view.entry.invocations(stage).into());
        let remark = format!("only one run has a {stage} shader");
        Ok(Some(Difference::of_counts(views[1].at(stage, 0), "invocations", counts, remark)))
    }

    fn both_executed(&mut self, [a, b]: [usize; 2]) -> Result<()> {
        let views = [self.traces[0].view_at(a)?, self.traces[1].view_at(b)?];
        // Execution is deterministic, so the same draw need not be run twice to know that it gives
        // the same.
        let needs_running = views.iter().any(|view| !view.entry.is_stored());
        if needs_running
            && views[0].entry.output_hash() == views[1].entry.output_hash()
            && views[0].draw()? == views[1].draw()?
        {
            let invocations = self.traces[0].invocations_in(a..a + 1);
            self.diff.compared_invocations += invocations;
            return self.progress.advance(invocations);
        }
        let mut pair = DrawPair { draws: [Some(a), Some(b)], ..DrawPair::default() };
        let shared: Vec<Stage> =
            views[0].tables.stages().filter(|&stage| views[1].tables.has(stage)).collect();
        for &stage in &shared {
            if !self.options.outputs_only || shared.last() == Some(&stage) {
                self.stage(&views, stage, &mut pair)?;
            }
        }
        let mut differs = pair.differing.values().any(|set| !set.is_empty());
        if let Some(difference) = Self::of_shapes(&views)? {
            differs = true;
            self.diff.first.get_or_insert(difference);
        }
        if differs {
            if !self.has_causes {
                self.has_causes = true;
                self.diff.causes = causes::between_views(&views)?;
            }
            self.diff.pairs.push(pair);
        }
        Ok(())
    }

    /// The draw at `index` of one side ran, and the other side lacks it or skips it.
    fn one_executed(&mut self, draws: Draws, side: usize, index: usize) -> Result<()> {
        let trace = self.traces[side];
        let invocations = trace.invocations_in(index..index + 1);
        self.diff.differing_invocations += invocations;
        self.diff.compared_invocations += invocations;
        let partner = draws[1 - side].map(|index| &self.traces[1 - side].entries()[index]);
        let remark = match partner.and_then(|entry| entry.skipped()) {
            Some(reason) => format!("{} skips this draw: {reason}", RUN_NAMES[1 - side]),
            None => format!("only {} has this draw", RUN_NAMES[side]),
        };
        let frame = trace.entries()[index].frame;
        let at = Where::start_of(frame, (index - trace.frame(frame)?.start) as u32);
        self.diff.first.get_or_insert(Difference::remarked(at, "draw", remark));
        self.diff.pairs.push(DrawPair { draws, ..DrawPair::default() });
        Ok(())
    }

    /// Why two draws that did not run are not the same, if they are not.
    fn unlike_skips(&mut self, entries: [&DrawEntry; 2]) -> Result<Option<String>> {
        if entries.iter().any(|entry| entry.program_key().is_none()) {
            let [a, b] = entries.map(|entry| {
                (entry.label(), entry.program_key().is_some(), entry.skip().map(|skip| skip.kind))
            });
            return Ok((a != b).then(|| {
                format!(
                    "neither run executes this draw, and it is {} in A and {} in B",
                    entries[0].label(),
                    entries[1].label()
                )
            }));
        }
        let draws =
            [self.traces[0].reader().draw(entries[0])?, self.traces[1].reader().draw(entries[1])?];
        let mut changes = causes::between(self.traces, draws.each_ref());
        // As for a draw that runs, the state alone makes no difference.
        changes.retain(|change| change.kind != ChangeKind::State);
        if changes.is_empty() {
            return Ok(None);
        }
        if !std::mem::replace(&mut self.has_causes, true) {
            self.diff.causes = changes;
        }
        Ok(Some("neither run executes this draw, and what goes into it differs".to_owned()))
    }

    fn neither_executed(&mut self, draws: Draws) -> Result<()> {
        self.diff.skipped_draws += 1;
        let side = usize::from(draws[1].is_some());
        let Some(index) = draws[side] else { return Ok(()) };
        let traces = self.traces;
        let remark = match draws {
            [Some(a), Some(b)] => {
                self.unlike_skips([&traces[0].entries()[a], &traces[1].entries()[b]])?
            }
            _ => Some(format!("only {} has this draw, which it skips", RUN_NAMES[side])),
        };
        if let Some(remark) = remark {
            let frame = traces[side].entries()[index].frame;
            let at = Where::start_of(frame, (index - traces[side].frame(frame)?.start) as u32);
            self.diff.first.get_or_insert(Difference::remarked(at, "draw", remark));
            self.diff.pairs.push(DrawPair { draws, ..DrawPair::default() });
        }
        Ok(())
    }

    pub fn compare(&mut self, draws: Draws) -> Result<()> {
        let mut executed = [None; 2];
        for (side, index) in draws.into_iter().enumerate() {
            let Some(entry) = index.map(|index| &self.traces[side].entries()[index]) else {
                continue;
            };
            self.diff.emitted_primitives[side] += entry.counts().emitted_primitives;
            if entry.skipped().is_none() {
                executed[side] = index;
            }
        }
        match executed {
            [Some(a), Some(b)] => self.both_executed([a, b]),
            [Some(a), None] => self.one_executed(draws, 0, a),
            [None, Some(b)] => self.one_executed(draws, 1, b),
            [None, None] => self.neither_executed(draws),
        }
    }
}
