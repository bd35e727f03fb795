//! Within an invocation that differs, the step at which the difference starts.

use rustc_hash::FxHashMap;

use super::matching::{Matching, OUTPUTS};
use super::report::RUN_NAMES;
use super::steps::{counted, extra_calls};
use super::{DiffOptions, Difference, Subject};
use crate::Result;
use crate::analysis::Moment;
use crate::analysis::why::Slice;
use crate::glsl::lexer::{TokenKind, tokenize};
use crate::model::{Program, Role, Site, SiteKind, Span, StageTable, Type, Value};
use crate::recording::{DrawView, Invocation, Named, Step, StepKind};

const STEPS_SEARCHED_FOR_AN_END: usize = 64;

/// One invocation, as each run has it.
struct Pair<'p> {
    views: &'p [DrawView<'p>; 2],
    tables: [&'p StageTable; 2],
    runs: [&'p Invocation; 2],
    /// For each run and step, the extra call that it is inside of.
    extra_calls: [Vec<Option<usize>>; 2],
    matching: &'p Matching,
    options: &'p DiffOptions,
}

/// In a statement of several lines, the first token that was edited.
fn edited_place(programs: [&Program; 2], spans: [Span; 2]) -> [Span; 2] {
    let tokens =
        [0, 1].map(|side| tokenize(programs[side].text(spans[side]), 0).unwrap_or_default());
    let [a, b] = &tokens;
    let common = a.len().min(b.len());
    let mut unlike = (0..common).filter(|&at| a[at].text != b[at].text);
    // A changed name may be a mere renaming, so any other change says more.
    let is_renamed = |at: usize| a[at].kind == TokenKind::Name && b[at].kind == TokenKind::Name;
    let at = match unlike.clone().find(|&at| !is_renamed(at)).or(unlike.next()) {
        Some(at) => at,
        None if a.len() != b.len() => common,
        None => return spans,
    };
    [0, 1].map(|side| match tokens[side].get(at).or(tokens[side].last()) {
        Some(token) => Span { start: spans[side].start + token.span.start, ..spans[side] },
        None => spans[side],
    })
}

/// The indices in the name of what a step assigns, such as the 2 of `bones[2].x`.
fn indices(step: &Step) -> impl Iterator<Item = Option<&str>> {
    step.variable.split('[').skip(1).map(|rest| rest.split(']').next())
}

impl Pair<'_> {
    fn step(&self, side: usize, at: usize) -> &Step {
        &self.runs[side].steps[at]
    }

    fn is_matched(&self, side: usize, at: usize) -> bool {
        self.matching.statement_of[side][self.step(side, at).site].is_some()
            && self.extra_calls[side][at].is_none()
    }

    /// A parameter gets its value where the function is called, not where it is declared.
    fn span(&self, side: usize, at: usize) -> Span {
        let step = self.step(side, at);
        let is_passed = step
            .target
            .as_ref()
            .map(|target| &self.tables[side].variables[target.variable])
            .is_some_and(|variable| {
                variable.role == Role::Parameter && variable.scope.start == step.span.start
            });
        let call =
            self.runs[side].steps[..at].iter().rfind(|earlier| earlier.kind == StepKind::Call);
        call.filter(|_| is_passed).unwrap_or(step).span
    }

    fn difference(
        &self,
        spans: [Option<Span>; 2],
        variable: &str,
        [a, b]: [Option<Value>; 2],
        steps: [Option<usize>; 2],
        remark: Option<String>,
    ) -> Difference {
        let programs = self.views.each_ref().map(|view| &*view.program);
        let spans =
            spans[0].zip(spans[1]).map_or(spans, |(a, b)| edited_place(programs, [a, b]).map(Some));
        let side = usize::from(spans[1].is_some());
        let (file, line) = spans[side].map_or((String::new(), 0), |span| {
            (programs[side].file(span).name.clone(), programs[side].line(span))
        });
        let sources = [0, 1].map(|side| {
            spans[side].map(|span| {
                programs[side].file(span).line(programs[side].line(span)).trim().to_owned()
            })
        });
        // For an output, the steps are those that wrote it, so only a condition is a branch.
        let is_branch = steps[side].is_some_and(|at| self.step(side, at).kind == StepKind::Branch);
        let subject = if is_branch { Subject::Branch } else { Subject::Other };
        Difference {
            at: self.runs[1].at,
            file,
            line,
            variable: variable.to_owned(),
            a,
            b,
            subject,
            remark,
            sources,
            steps,
        }
    }

    /// A step that only one run has.
    fn lone(&self, side: usize, at: usize) -> Difference {
        let at = self.extra_calls[side][at].unwrap_or(at);
        let step = self.step(side, at);
        let mut values = [None, None];
        let mut spans = [None; 2];
        let mut steps = [None; 2];
        values[side] = step.value.clone();
        spans[side] = Some(self.span(side, at));
        steps[side] = Some(at);
        let remark = if self.is_matched(side, at) {
            format!("only {} takes this step", RUN_NAMES[side])
        } else {
            format!("only {} has this statement", RUN_NAMES[side])
        };
        self.difference(spans, &step.variable, values, steps, Some(remark))
    }

    /// Whether a step that only one run has changes a variable that both have. One that merely
    /// names a part of an expression is no cause.
    fn could_be_a_cause(&self, side: usize, at: usize) -> bool {
        let Some(target) = &self.step(side, at).target else { return false };
        if self.is_matched(side, at) {
            return false;
        }
        let table = self.tables[side];
        let role = table.variables[target.variable].role;
        // An extra call's own locals are as new as the call.
        if self.extra_calls[side][at].is_some() && matches!(role, Role::Local | Role::Parameter) {
            return false;
        }
        let assigns_it = |site: &Site| matches!(site.kind, SiteKind::Assign { variable, .. } if variable == target.variable);
        let mut sites = table.sites.iter().zip(&self.matching.statement_of[side]);
        role == Role::Output
            || sites.any(|(site, statement)| statement.is_some() && assigns_it(site))
    }

    /// An added or removed assignment that some words of differing steps rest on. One that reaches
    /// them only through a step on which the runs still agreed is no cause.
    fn unmatched_cause(&self, roots: [Vec<(usize, usize)>; 2]) -> Result<Option<Difference>> {
        // An added statement is a better place to point at than a removed one, so B comes first.
        for (side, roots) in roots.into_iter().enumerate().rev() {
            let is_candidate = |&at: &usize| self.could_be_a_cause(side, at);
            // Slicing runs the invocation again, which is spared where nothing could come of it.
            if !(0..self.runs[side].steps.len()).any(|at| is_candidate(&at)) {
                continue;
            }
            let slice = Slice::of(&self.views[side], self.runs[side], roots, |at| {
                self.is_matched(side, at)
            })?;
            if let Some(at) = slice.steps.into_keys().find(is_candidate) {
                return Ok(Some(self.lone(side, at)));
            }
        }
        Ok(None)
    }

    fn of_steps(&self, steps: [usize; 2]) -> Result<Difference> {
        let [a, b] = [0, 1].map(|side| self.step(side, steps[side]));
        let words =
            |step: &Step| step.value.as_ref().map_or(Vec::new(), |value| value.words().to_vec());
        let unequal: Vec<usize> = words(a)
            .iter()
            .zip(words(b))
            .enumerate()
            .filter(|(_, (a, b))| *a != b)
            .map(|(word, _)| word)
            .collect();
        let remark = (a.target.as_ref().map(|target| &target.words)
            != b.target.as_ref().map(|target| &target.words))
        .then(|| format!("A assigns {}", a.variable));
        let cause =
            self.unmatched_cause(steps.map(|at| unequal.iter().map(|&word| (at, word)).collect()))?;
        Ok(cause.unwrap_or_else(|| {
            self.difference(
                [0, 1].map(|side| Some(self.span(side, steps[side]))),
                &b.variable,
                [a.value.clone(), b.value.clone()],
                steps.map(Some),
                remark,
            )
        }))
    }

    /// `steps` are the emits, in a geometry stage.
    fn of_outputs(
        &self,
        outputs: [&[Named]; 2],
        steps: [Option<usize>; 2],
    ) -> Result<Option<Difference>> {
        for pair in &self.matching.outputs {
            let ports = [0, 1].map(|side| &self.tables[side].outputs[pair[side]]);
            let [Some(a), Some(b)] = [0, 1].map(|side| {
                outputs[side]
                    .iter()
                    .find(|output| output.name == self.tables[side].variable(ports[side]).name)
            }) else {
                continue;
            };
            if self.options.tolerance.accepts_values(&a.value, &b.value) {
                continue;
            }
            let unequal = || {
                (0..a.value.words().len())
                    .filter(|&word| a.value.words()[word] != b.value.words()[word])
            };
            let roots: [Vec<(usize, usize)>; 2] = [0, 1].map(|side| {
                let writers = Moment {
                    invocation: self.runs[side],
                    table: self.tables[side],
                    step: steps[side],
                }
                .writers(ports[side].variable)
                .unwrap_or_default();
                unequal().filter_map(|word| *writers.get(word)?).collect()
            });
            let last =
                [0, 1].map(|side| roots[side].iter().map(|(step, _)| *step).max().or(steps[side]));
            let spans = [0, 1].map(|side| {
                Some(last[side].map_or(self.tables[side].variable(ports[side]).scope, |at| {
                    self.span(side, at)
                }))
            });
            let cause = if self.options.outputs_only { None } else { self.unmatched_cause(roots)? };
            return Ok(cause.or_else(|| {
                Some(self.difference(
                    spans,
                    &b.name,
                    [Some(a.value.clone()), Some(b.value.clone())],
                    last,
                    None,
                ))
            }));
        }
        Ok(None)
    }

    /// `agreed` is, in each run, the step after the last on which the two agreed.
    fn of_emits(&self, steps: [usize; 2], agreed: [usize; 2]) -> Result<Option<Difference>> {
        let emitted =
            |side: usize| self.runs[side].emitted.iter().find(|vertex| vertex.step == steps[side]);
        let (Some(a), Some(b)) = (emitted(0), emitted(1)) else { return Ok(None) };
        if let Some(found) = self.of_outputs([&a.outputs, &b.outputs], steps.map(Some))? {
            // An emit that only one run has puts every later vertex beside the wrong partner.
            return Ok(Some(match [0, 1].map(|side| self.is_matched(side, steps[side])) {
                [false, true] => self.lone(0, steps[0]),
                [true, false] => self.lone(1, steps[1]),
                _ => found,
            }));
        }
        if a.position == b.position {
            return Ok(None);
        }
        // The strips are cut differently, most likely by a recent EndPrimitive that one run lacks.
        for side in [1, 0] {
            let mut recent = agreed[side].min(steps[side]).saturating_sub(STEPS_SEARCHED_FOR_AN_END)
                ..steps[side];
            let is_lone_end = |&at: &usize| {
                self.step(side, at).kind == StepKind::EndPrimitive && !self.is_matched(side, at)
            };
            if let Some(at) = recent.rfind(is_lone_end) {
                return Ok(Some(self.lone(side, at)));
            }
        }
        let spans = [0, 1].map(|side| Some(self.span(side, steps[side])));
        let positions = [a, b].map(|vertex| Some(Value::new(Type::UINT, vec![vertex.position])));
        let remark = Some("the vertex has another place in its strip".into());
        Ok(Some(self.difference(spans, "EmitVertex()", positions, steps.map(Some), remark)))
    }

    /// One run takes a step that the other does not. An added or removed branch or return since
    /// they last agreed is why.
    fn of_missing(&self, side: usize, at: usize, agreed: [usize; 2]) -> Difference {
        let turns = |own: usize| {
            let end = if own == side { at } else { self.runs[own].steps.len() };
            let unmatched = (agreed[own].min(end)..end)
                .take_while(|&at| own == side || !self.is_matched(own, at));
            unmatched
                .filter(|&at| {
                    !self.is_matched(own, at)
                        && matches!(
                            self.step(own, at).kind,
                            StepKind::Branch | StepKind::Return | StepKind::Call
                        )
                })
                .last()
                .map(|at| (own, at))
        };
        let (side, at) = turns(1 - side).or(turns(side)).unwrap_or((side, at));
        self.lone(side, at)
    }

    fn of_inputs(&self) -> Option<Difference> {
        for pair in &self.matching.inputs {
            let [Some(a), Some(b)] = [0, 1].map(|side| self.runs[side].inputs.get(pair[side]))
            else {
                continue;
            };
            if self.options.tolerance.accepts_values(&a.value, &b.value) {
                continue;
            }
            let declared = |side: usize| {
                let scope = self.tables[side].variable(&self.tables[side].inputs[pair[side]]).scope;
                Some(Span { end: scope.start, ..scope })
            };
            let values = [Some(a.value.clone()), Some(b.value.clone())];
            let remark = Some("an input differs".into());
            return Some(self.difference([0, 1].map(declared), &b.name, values, [None; 2], remark));
        }
        None
    }

    /// Each step that is compared, by its stream and how many of that stream came before it.
    fn compared_steps(&self, side: usize) -> Vec<((usize, usize), usize)> {
        let stream_of = |(at, step): (usize, &Step)| {
            let stream = self.matching.stream_of[side][step.site]?;
            let is_left_out = self.options.outputs_only || self.extra_calls[side][at].is_some();
            (stream == OUTPUTS || !is_left_out).then_some((stream, at))
        };
        counted(self.runs[side].steps.iter().enumerate().filter_map(stream_of))
    }

    fn steps_agree(&self, a: &Step, b: &Step) -> bool {
        let values_agree = match (&a.value, &b.value) {
            (Some(a), Some(b)) => self.options.tolerance.accepts_values(a, b),
            _ => true,
        };
        values_agree && indices(a).eq(indices(b))
    }

    fn find(&self) -> Result<Option<Difference>> {
        if !self.options.outputs_only
            && let Some(found) = self.of_inputs()
        {
            return Ok(Some(found));
        }
        let steps = [0, 1].map(|side| self.compared_steps(side));
        let places =
            steps.each_ref().map(|steps| steps.iter().copied().collect::<FxHashMap<_, _>>());
        let mut missing_in_b = steps[0]
            .iter()
            .filter(|(key, _)| !places[1].contains_key(key))
            .map(|(_, at)| *at)
            .peekable();
        let mut agreed = [0; 2];
        for &(key @ (stream, _), in_b) in &steps[1] {
            let Some(&in_a) = places[0].get(&key) else {
                return Ok(Some(self.of_missing(1, in_b, agreed)));
            };
            if let Some(at) = missing_in_b.next_if(|&at| at < in_a) {
                return Ok(Some(self.of_missing(0, at, agreed)));
            }
            if stream == OUTPUTS {
                if let Some(found) = self.of_emits([in_a, in_b], agreed)? {
                    return Ok(Some(found));
                }
            } else if !self.steps_agree(self.step(0, in_a), self.step(1, in_b)) {
                return self.of_steps([in_a, in_b]).map(Some);
            }
            agreed = [in_a + 1, in_b + 1];
        }
        match missing_in_b.next() {
            Some(at) => Ok(Some(self.of_missing(0, at, agreed))),
            None => self.of_outputs([&self.runs[0].outputs, &self.runs[1].outputs], [None; 2]),
        }
    }
}

/// `runs` are one invocation, as each of the two draws ran it.
pub fn find(
    views: &[DrawView<'_>; 2],
    matching: &Matching,
    runs: [&Invocation; 2],
    options: &DiffOptions,
) -> Result<Option<Difference>> {
    let stage = runs[1].at.stage;
    let tables = [views[0].table(stage)?, views[1].table(stage)?];
    let extra_calls =
        [0, 1].map(|side| extra_calls(&runs[side].steps, &matching.is_extra_call[side]));
    Pair { views, tables, runs, extra_calls, matching, options }.find()
}
