//! Where two runs part: what changed going in, the first step that differs, and the effect on the
//! outputs.

mod align;
mod causes;
mod columns;
mod first;
mod matching;
mod statements;
mod steps;
mod tolerance;
mod topology;

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::Result;
use crate::exec::JOB;
use crate::exec::parallel::in_order;
use crate::model::{InvocationSet, PerStage, Span, Stage, Type, Value};
use crate::recording::{DrawView, Invocation, Progress, Trace, Where};
use crate::trace::Part;
pub use causes::{Change, ChangeKind};
use matching::Matching;
pub use tolerance::Tolerance;

/// Where no value differs, this many draws are loaded to look for a change that had no effect.
const SEARCHED_FOR_CHANGES: usize = 8;

/// How [`diff`](crate::diff) compares. By default every recorded value must have the same bits.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DiffOptions {
    tolerance: Tolerance,
    outputs_only: bool,
    frames: Option<[u32; 2]>,
}

impl DiffOptions {
    pub fn new() -> Self {
        Self::default()
    }

    /// Reals this many units in the last place apart count as equal.
    pub fn ulp(self, ulp: u64) -> Self {
        DiffOptions { tolerance: Tolerance { ulp, ..self.tolerance }, ..self }
    }

    /// Reals this far apart count as equal.
    pub fn abs(self, abs: f64) -> Self {
        DiffOptions { tolerance: Tolerance { abs, ..self.tolerance }, ..self }
    }

    /// Only what the last stage gives out counts.
    pub fn outputs_only(self, outputs_only: bool) -> Self {
        DiffOptions { outputs_only, ..self }
    }

    /// Compares one frame of the first trace with one of the second.
    pub fn frames(self, a: u32, b: u32) -> Self {
        DiffOptions { frames: Some([a, b]), ..self }
    }
}

/// What a [`Difference`] is a difference of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A value, a step, a count or a whole draw.
    Other,
    /// The condition of a branch or a loop.
    Branch,
    /// How equal vertices are joined into primitives.
    Topology,
}

/// The first thing that differs. Places are those of the second run, unless only the first has the
/// thing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    pub at: Where,
    pub file: String,
    pub line: u32,
    pub variable: String,
    /// `None` in a run that lacks the step.
    pub a: Option<Value>,
    pub b: Option<Value>,
    #[doc(hidden)]
    pub subject: Subject,
    /// What kind of difference it is, where the values alone do not say.
    #[doc(hidden)]
    pub remark: Option<String>,
    /// In each run, the text of the line and the step.
    #[doc(hidden)]
    pub sources: [Option<String>; 2],
    #[doc(hidden)]
    pub steps: [Option<usize>; 2],
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct OutputEffect {
    pub name: String,
    pub invocations: u64,
    pub largest_change: f64,
}

/// Two draws that differ, or one that the other run lacks.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DrawPair {
    /// Indices into each trace's entries.
    pub draws: [Option<usize>; 2],
    /// For each stage, the invocations in which anything differs, and those in which an output
    /// does.
    pub differing: PerStage<InvocationSet>,
    pub changed: PerStage<InvocationSet>,
}

/// How two runs differ.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Diff {
    /// `None` if the runs are identical.
    pub first: Option<Difference>,
    pub differing_invocations: u64,
    pub compared_invocations: u64,
    /// What is different going into the first draws that differ or, if none do, into one of the
    /// very first.
    #[doc(hidden)]
    pub causes: Vec<Change>,
    #[doc(hidden)]
    pub outputs: Vec<(Stage, OutputEffect)>,
    #[doc(hidden)]
    pub emitted_primitives: [u64; 2],
    #[doc(hidden)]
    pub pairs: Vec<DrawPair>,
}

impl Diff {
    pub fn is_identical(&self) -> bool {
        self.first.is_none()
    }
}

struct Differ<'d> {
    traces: [&'d Trace; 2],
    options: &'d DiffOptions,
    progress: &'d Progress,
    /// By the keys of the two programs, and the stage.
    matchings: FxHashMap<([Option<u64>; 2], Stage), Arc<Matching>>,
    diff: Diff,
    has_causes: bool,
}

impl Difference {
    /// One that is about a whole draw or frame.
    fn of_counts(at: Where, what: &str, counts: [u64; 2], remark: String) -> Self {
        let [a, b] = counts.map(|count| Some(Value::new(Type::UINT, vec![count as u32])));
        Difference { a, b, ..Difference::remarked(at, what, remark) }
    }

    fn placed(mut self, view: &DrawView<'_>, side: usize, span: Span) -> Self {
        let file = view.program.file(span);
        let line = view.program.line(span);
        self.file = file.name.clone();
        self.line = line;
        self.sources[side] = Some(file.line(line).trim().to_owned());
        self
    }

    /// One that has no line and no values.
    fn remarked(at: Where, what: &str, remark: String) -> Self {
        Difference {
            at,
            file: String::new(),
            line: 0,
            variable: what.to_owned(),
            a: None,
            b: None,
            subject: Subject::Other,
            remark: Some(remark),
            sources: [None, None],
            steps: [None; 2],
        }
    }
}

impl Differ<'_> {
    fn matching(&mut self, views: &[DrawView<'_>; 2], stage: Stage) -> Result<Arc<Matching>> {
        Ok(
            match self
                .matchings
                .entry((views.each_ref().map(|view| view.entry.program_key()), stage))
            {
                Entry::Occupied(known) => known.get().clone(),
                Entry::Vacant(place) => {
                    place.insert(Arc::new(Matching::new(views, stage)?)).clone()
                }
            },
        )
    }

    fn stage(
        &mut self,
        views: &[DrawView<'_>; 2],
        stage: Stage,
        pair: &mut DrawPair,
    ) -> Result<()> {
        let matching = self.matching(views, stage)?;
        let counts = views.each_ref().map(|view| view.entry.invocations(stage));
        let common = counts[0].min(counts[1]);
        let options = self.options;
        let progress = self.progress;
        self.diff.compared_invocations += u64::from(counts[0].max(counts[1]));
        let [a, b] = views.each_ref().map(|view| view.entry.pieces(stage));
        let is_stored = views.iter().all(|view| view.entry.is_stored());
        let is_same_job = |first: u32| {
            let within = |pieces: &'_ [crate::trace::Piece]| -> Vec<(u32, u32, u64)> {
                let own = pieces[pieces.partition_point(|piece| piece.first < first)..]
                    .iter()
                    .take_while(|piece| piece.first < first + JOB);
                own.map(|piece| (piece.first, piece.count, piece.hash)).collect()
            };
            // Without stored values the hashes cover only the outputs.
            matching.is_identity
                && (is_stored
                    || (options.outputs_only && views.iter().all(|view| !view.entry.is_stored())))
                && within(a) == within(b)
        };
        let unequal: Vec<u32> =
            (0..common).step_by(JOB as usize).filter(|&first| !is_same_job(first)).collect();
        progress
            .advance(u64::from(common).saturating_sub(unequal.len() as u64 * u64::from(JOB)))?;
        let part = if options.outputs_only { Part::Interface } else { Part::Everything };
        let compare = |index: usize| {
            let mut next = unequal[index];
            let end = (unequal[index] + JOB).min(common);
            let mut outcome = columns::Outcome::new(&matching);
            while next < end {
                let chunks =
                    [views[0].chunk(stage, next, part)?, views[1].chunk(stage, next, part)?];
                let stop = end.min(chunks[0].invocations().end).min(chunks[1].invocations().end);
                columns::compare(
                    &matching,
                    [&chunks[0], &chunks[1]],
                    next..stop,
                    options,
                    &mut outcome,
                );
                next = stop;
            }
            Ok(outcome)
        };
        let differing = pair.differing.entry(stage);
        let changed = pair.changed.entry(stage);
        in_order(unequal.len(), compare, |outcome| {
            differing.add_all(&outcome.differing);
            changed.add_all(&outcome.changed);
            for (name, (invocations, largest_change)) in matching
                .output_names
                .iter()
                .zip(outcome.outputs)
                .filter(|(_, (hit, _))| !hit.is_empty())
            {
                let outputs = &mut self.diff.outputs;
                let at = outputs
                    .iter()
                    .position(|(own, effect)| *own == stage && effect.name == *name)
                    .unwrap_or(outputs.len());
                if at == outputs.len() {
                    outputs.push((
                        stage,
                        OutputEffect { name: name.clone(), ..OutputEffect::default() },
                    ));
                }
                outputs[at].1.invocations += invocations.count();
                outputs[at].1.largest_change = outputs[at].1.largest_change.max(largest_change);
            }
            progress.advance(JOB.into())
        })?;
        let lone = matching.lone_output.as_ref().filter(|_| common > 0);
        if self.diff.first.is_none() {
            self.diff.first =
                match (differing.first(), lone) {
                    (Some(invocation), _) => first::find(
                        views,
                        &matching,
                        [
                            &views[0].invocation(stage, invocation)?,
                            &views[1].invocation(stage, invocation)?,
                        ],
                        options,
                    )?
                    .or_else(|| {
                        let remark =
                        "an output differs that belongs to another stream than the vertex that \
                         carried it".to_owned();
                        Some(Difference::remarked(
                            views[1].at(stage, invocation),
                            "EmitVertex()",
                            remark,
                        ))
                    }),
                    (None, Some((side, output))) => {
                        let name = &output.name;
                        let other = views[1 - side].table(stage)?;
                        let [own_run, other_run] = [*side, 1 - side].map(|side| ["A", "B"][side]);
                        let remark = match other.output(name).map(|port| &other.variable(port).ty) {
                            Some(ty) => format!(
                                "the output `{name}` is a `{ty}` in {other_run}, \
                             and a `{}` in {own_run}",
                                output.ty
                            ),
                            None => format!("only {own_run} has the output `{name}`"),
                        };
                        Some(
                            Difference::remarked(views[1].at(stage, 0), &output.name, remark)
                                .placed(&views[*side], *side, output.scope),
                        )
                    }
                    (None, None) => (counts[0] != counts[1]).then(|| {
                        Difference::of_counts(
                            views[1].at(stage, common),
                            "invocations",
                            counts.map(u64::from),
                            format!("the number of {stage} invocations differs"),
                        )
                    }),
                };
        }
        differing.extend(if lone.is_some() { 0 } else { common }..counts[0].max(counts[1]));
        changed.extend(common..counts[0].max(counts[1]));
        self.diff.differing_invocations += differing.count();
        Ok(())
    }

    fn place(&self, side: usize, index: usize) -> Result<Where> {
        let frame = self.traces[side].entries()[index].frame;
        Ok(Where::start_of(frame, (index - self.traces[side].frame(frame)?.start) as u32))
    }

    fn pair(&mut self, draws: [Option<usize>; 2]) -> Result<()> {
        let entries =
            [0, 1].map(|side| draws[side].map(|index| &self.traces[side].entries()[index]));
        for (emitted, entry) in self.diff.emitted_primitives.iter_mut().zip(entries) {
            *emitted += entry.map_or(0, |entry| entry.counts().emitted_primitives);
        }
        let mut pair = DrawPair { draws, ..DrawPair::default() };
        let runs = entries.map(|entry| entry.is_some_and(|entry| entry.skipped().is_none()));
        let mut is_lopsided = runs[0] != runs[1];
        if let ([Some(a), Some(b)], [true, true]) = (draws, runs) {
            let views = [self.traces[0].view_at(a)?, self.traces[1].view_at(b)?];
            let is_stored = views.iter().all(|view| view.entry.is_stored());
            // Execution is deterministic, so the same draw need not be run twice to know that it
            // gives the same.
            if !is_stored
                && views[0].entry.output_hash() == views[1].entry.output_hash()
                && views[0].draw()? == views[1].draw()?
            {
                self.diff.compared_invocations += self.traces[0].invocations_in(a..a + 1);
                return self.progress.advance(self.traces[0].invocations_in(a..a + 1));
            }
            let is_in_both = |stage: Stage| views.iter().all(|view| view.tables.has(stage));
            let shared: Vec<Stage> = Stage::executed().filter(|&stage| is_in_both(stage)).collect();
            for &stage in &shared {
                if !self.options.outputs_only || shared.last() == Some(&stage) {
                    self.stage(&views, stage, &mut pair)?;
                }
            }
            let lone_stage = Stage::executed()
                .find(|&stage| views[0].tables.has(stage) != views[1].tables.has(stage));
            is_lopsided = lone_stage.is_some();
            if let Some(stage) = lone_stage {
                let counts = views.each_ref().map(|view| view.entry.invocations(stage).into());
                let remark = format!("only one run has a {stage} shader");
                self.diff.first.get_or_insert(Difference::of_counts(
                    views[1].at(stage, 0),
                    "invocations",
                    counts,
                    remark,
                ));
            }
            if !is_lopsided && let Some(difference) = topology::difference(&views)? {
                is_lopsided = true;
                self.diff.first.get_or_insert(difference);
            }
            let differs = is_lopsided || pair.differing.values().any(|set| !set.is_empty());
            if differs && !std::mem::replace(&mut self.has_causes, true) {
                self.diff.causes = causes::between(&views)?;
            }
        } else if let Some((side, index)) =
            (0..2).find_map(|side| Some((side, draws[side]?)).filter(|_| runs[side]))
        {
            let invocations = self.traces[side].invocations_in(index..index + 1);
            self.diff.differing_invocations += invocations;
            self.diff.compared_invocations += invocations;
            let name = ["A", "B"][side];
            let other = ["B", "A"][side];
            let remark = entries[1 - side]
                .and_then(|entry| entry.skipped())
                .map_or(format!("only {name} has this draw"), |why| {
                    format!("{other} skips this draw: {why}")
                });
            let at = self.place(side, index)?;
            self.diff.first.get_or_insert(Difference::remarked(at, "draw", remark));
        }
        if is_lopsided || pair.differing.values().any(|set| !set.is_empty()) {
            self.diff.pairs.push(pair);
        }
        Ok(())
    }
}

/// One invocation, compared between two draws.
pub struct InvocationDiff {
    /// Where the two part, if they do.
    pub first: Option<Difference>,
    /// For each run and step, the same step of the other run.
    pub partners: [Vec<Option<usize>>; 2],
}

/// `runs` are the same invocation of each of the draws.
pub fn diff_invocation(
    views: &[DrawView<'_>; 2],
    runs: [&Invocation; 2],
) -> Result<InvocationDiff> {
    let matching = Matching::new(views, runs[1].at.stage)?;
    let first = first::find(views, &matching, runs, &DiffOptions::default())?;
    Ok(InvocationDiff { first, partners: steps::partners(&matching, runs) })
}

pub fn diff_with(a: &Trace, b: &Trace, options: &DiffOptions, progress: &Progress) -> Result<Diff> {
    let mut differ = Differ {
        traces: [a, b],
        options,
        progress,
        matchings: FxHashMap::default(),
        diff: Diff::default(),
        has_causes: false,
    };
    let counts = [a.frame_count(), b.frame_count()];
    let frames: Vec<[u32; 2]> = options.frames.map_or_else(
        || (0..counts[0].max(counts[1])).map(|frame| [frame; 2]).collect(),
        |frames| vec![frames],
    );
    let mut pairs = Vec::new();
    for [of_a, of_b] in frames {
        let draws = |trace: &Trace, frame: u32| {
            trace
                .frame(frame)
                .or_else(|error| if options.frames.is_some() { Err(error) } else { Ok(0..0) })
        };
        pairs.extend(align::draws([a, b], [draws(a, of_a)?, draws(b, of_b)?])?);
    }
    progress.expect(
        pairs
            .iter()
            .filter_map(|[index, _]| index.map(|index| a.invocations_in(index..index + 1)))
            .sum(),
    );
    for &draws in &pairs {
        differ.pair(draws)?;
    }
    let mut diff = differ.diff;
    if diff.first.is_none() && options.frames.is_none() && counts[0] != counts[1] {
        let at = Where::start_of(counts[0].min(counts[1]), 0);
        diff.first = Some(Difference::of_counts(
            at,
            "frames",
            counts.map(u64::from),
            "the number of frames differs".into(),
        ));
    }
    let runs = |trace: &Trace, index: Option<usize>| {
        index.filter(|&index| trace.entries()[index].skipped().is_none())
    };
    let both = pairs.iter().filter_map(|[first, second]| runs(a, *first).zip(runs(b, *second)));
    for (first, second) in both.take(if diff.is_identical() { SEARCHED_FOR_CHANGES } else { 0 }) {
        diff.causes = causes::between(&[a.view_at(first)?, b.view_at(second)?])?;
        if !diff.causes.is_empty() {
            break;
        }
    }
    Ok(diff)
}
