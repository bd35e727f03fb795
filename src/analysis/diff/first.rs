//! Within an invocation that differs, the step at which the difference starts.

use rustc_hash::FxHashMap;

use super::matching::{Matching, OUTPUTS};
use super::steps::{counted, extra_calls};
use super::{DiffOptions, Difference, Subject};
use crate::Result;
use crate::analysis::Moment;
use crate::analysis::why::Slice;
use crate::glsl::lexer::tokenize;
use crate::model::{Program, Role, SiteKind, Span, StageTable, Type, Value, VariableId};
use crate::recording::{DrawView, Invocation, Named, Step, StepKind};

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
    let is_renamed =
        |at: usize| tokens.iter().all(|list| list[at].kind == crate::glsl::lexer::TokenKind::Name);
    let unlike = (0..tokens[0].len().min(tokens[1].len()))
        .filter(|&at| tokens[0][at].text != tokens[1][at].text);
    let longer = (tokens[0].len() != tokens[1].len()).then(|| tokens[0].len().min(tokens[1].len()));
    let at = unlike.clone().find(|&at| !is_renamed(at)).or(unlike.clone().next()).or(longer);
    [0, 1].map(|side| {
        at.and_then(|at| tokens[side].get(at).or(tokens[side].last())).map_or(
            spans[side],
            |token| Span { start: spans[side].start + token.span.start, ..spans[side] },
        )
    })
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
            format!("only {} takes this step", ["A", "B"][side])
        } else {
            format!("only {} has this statement", ["A", "B"][side])
        };
        self.difference(spans, &step.variable, values, steps, Some(remark))
    }

    /// An added or removed assignment that some words of differing steps rest on. It must change a
    /// variable that both runs have: one that merely names a part of an expression is no cause. Nor
    /// is one that reaches them only through a step on which the runs still agreed.
    fn unmatched_cause(&self, roots: [Vec<(usize, usize)>; 2]) -> Result<Option<Difference>> {
        for (side, roots) in roots.into_iter().enumerate().rev() {
            let is_candidate = |at: &usize| {
                let assigns = |id: VariableId| {
                    self.tables[side].sites.iter().zip(&self.matching.statement_of[side]).any(|(site, statement)| {
                        statement.is_some() && matches!(site.kind, SiteKind::Assign { variable, .. } if variable == id)
                    })
                };
                let is_shared = |id: VariableId| {
                    assigns(id) || self.tables[side].variables[id].role == Role::Output
                };
                // An extra call's own locals are as new as the call.
                let outlives_call = |id: VariableId| {
                    self.extra_calls[side][*at].is_none()
                        || !matches!(
                            self.tables[side].variables[id].role,
                            Role::Local | Role::Parameter
                        )
                };
                !self.is_matched(side, *at)
                    && self.step(side, *at).target.as_ref().is_some_and(|target| {
                        is_shared(target.variable) && outlives_call(target.variable)
                    })
            };
            if (0..self.runs[side].steps.len()).any(|at| is_candidate(&at))
                && let Some(at) = Slice::of(&self.views[side], self.runs[side], roots, |at| {
                    self.is_matched(side, at)
                })?
                .steps
                .into_keys()
                .find(is_candidate)
            {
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

    fn of_emits(&self, steps: [usize; 2], after: [usize; 2]) -> Result<Option<Difference>> {
        let [Some(a), Some(b)] = [0, 1]
            .map(|side| self.runs[side].emitted.iter().find(|vertex| vertex.step == steps[side]))
        else {
            return Ok(None);
        };
        if let Some(found) = self.of_outputs([&a.outputs, &b.outputs], steps.map(Some))? {
            // An emit that only one run has puts every later vertex beside the wrong partner.
            let is_lone = |&side: &usize| {
                !self.is_matched(side, steps[side]) && self.is_matched(1 - side, steps[1 - side])
            };
            return Ok(Some(
                (0..2).find(is_lone).map_or(found, |side| self.lone(side, steps[side])),
            ));
        }
        let ending = [1, 0].into_iter().find_map(|side| {
            Some((
                side,
                (after[side].min(steps[side]).saturating_sub(64)..steps[side]).rfind(|&at| {
                    self.step(side, at).kind == StepKind::EndPrimitive && !self.is_matched(side, at)
                })?,
            ))
        });
        let positions = [a, b].map(|vertex| Some(Value::new(Type::UINT, vec![vertex.position])));
        Ok((a.position != b.position).then(|| match ending {
            Some((side, at)) => self.lone(side, at),
            None => self.difference(
                [0, 1].map(|side| Some(self.span(side, steps[side]))),
                "EmitVertex()",
                positions,
                steps.map(Some),
                Some("the vertex has another place in its strip".into()),
            ),
        }))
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

    fn find(&self) -> Result<Option<Difference>> {
        for pair in self.matching.inputs.iter().filter(|_| !self.options.outputs_only) {
            let [Some(a), Some(b)] = [0, 1].map(|side| self.runs[side].inputs.get(pair[side]))
            else {
                continue;
            };
            if !self.options.tolerance.accepts_values(&a.value, &b.value) {
                let spans = [0, 1]
                    .map(|side| {
                        self.tables[side].variable(&self.tables[side].inputs[pair[side]]).scope
                    })
                    .map(|scope| Some(Span { end: scope.start, ..scope }));
                return Ok(Some(self.difference(
                    spans,
                    &b.name,
                    [Some(a.value.clone()), Some(b.value.clone())],
                    [None; 2],
                    Some("an input differs".into()),
                )));
            }
        }
        // Each step that is compared, with its stream and how many of that stream came before it.
        let keyed = [0, 1].map(|side| {
            let streams = self.runs[side]
                .steps
                .iter()
                .enumerate()
                .filter_map(|(at, step)| Some((at, self.matching.stream_of[side][step.site]?)));
            let wanted = streams.filter(|&(at, stream)| {
                stream == OUTPUTS
                    || !(self.options.outputs_only || self.extra_calls[side][at].is_some())
            });
            counted(wanted.map(|(at, stream)| (stream, at)))
        });
        let places =
            keyed.each_ref().map(|steps| steps.iter().copied().collect::<FxHashMap<_, _>>());
        let mut missing_in_b = keyed[0]
            .iter()
            .filter(|(key, _)| !places[1].contains_key(key))
            .map(|(_, at)| *at)
            .peekable();
        let mut agreed = [0; 2];
        for &(key, in_b) in &keyed[1] {
            let Some(&in_a) = places[0].get(&key) else {
                return Ok(Some(self.of_missing(1, in_b, agreed)));
            };
            if let Some(at) = missing_in_b.next_if(|&at| at < in_a) {
                return Ok(Some(self.of_missing(0, at, agreed)));
            }
            let a = self.step(0, in_a);
            let b = self.step(1, in_b);
            let is_equal = a
                .value
                .as_ref()
                .zip(b.value.as_ref())
                .is_none_or(|(a, b)| self.options.tolerance.accepts_values(a, b));
            let indices = |step: &Step| {
                step.variable
                    .split('[')
                    .skip(1)
                    .map(|rest| rest.split(']').next().map(str::to_owned))
                    .collect::<Vec<_>>()
            };
            let found = if key.0 == OUTPUTS {
                self.of_emits([in_a, in_b], agreed)?
            } else if is_equal && indices(a) == indices(b) {
                None
            } else {
                Some(self.of_steps([in_a, in_b])?)
            };
            if found.is_some() {
                return Ok(found);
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
