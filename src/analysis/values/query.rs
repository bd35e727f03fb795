//! Finds the invocations in which a condition holds.

use std::ops::Range;

use super::{Expression, When};
use crate::model::{Chunk, InvocationSet, Stage, Type};
use crate::recording::{DrawView, Named, Progress, Trace, Where};
use crate::{Error, Result};

#[derive(Clone, Debug, Default)]
pub struct Query {
    pub condition: String,
    pub when: When,
    /// By default, each stage that has the variables.
    pub stage: Option<Stage>,
    /// How many matches to list. All are counted.
    pub listed: usize,
}

#[derive(Clone, Debug)]
pub struct Match {
    pub at: Where,
    /// The condition's variables, when it first held.
    pub variables: Vec<Named>,
}

#[derive(Clone, Debug, Default)]
pub struct Matches {
    pub count: u64,
    /// Invocations that were looked at.
    pub searched: u64,
    pub listed: Vec<Match>,
    /// Invocations that were left out, since the condition is unknown in them.
    pub unknown: u64,
}

impl Expression {
    pub fn condition(view: &DrawView<'_>, stage: Stage, text: &str, when: When) -> Result<Self> {
        Expression::new(view, stage, text, when)?.into_condition(text)
    }

    fn into_condition(self, text: &str) -> Result<Self> {
        match self.ty() {
            &Type::BOOL if self.is_known() => Ok(self),
            &Type::BOOL => Err(Error::input(format!(
                "`{text}` is unknown: it rests on something that the driver dropped from the \
                 program"
            ))),
            other => Err(Error::input(format!(
                "the condition must be a `bool`, and `{text}` is a `{other}`; compare it, \
                 or use any() or all()"
            ))),
        }
    }

    /// The invocations of a chunk in which it ever holds, and the variables of the first `listed`
    /// of them.
    pub(super) fn holding(
        &self,
        chunk: &Chunk,
        listed: usize,
    ) -> (InvocationSet, Vec<(u32, Vec<Named>)>) {
        let mut holding = InvocationSet::default();
        let mut found = std::collections::BTreeMap::new();
        self.sweep(chunk, &mut |reading| {
            for &lane in reading.lanes.iter().filter(|&&lane| reading.result[0][lane as usize] != 0)
            {
                let is_early = found.len() < listed
                    || found.last_key_value().is_some_and(|(last, _)| chunk.first + lane < *last);
                if is_early && !holding.contains(chunk.first + lane) {
                    found.insert(chunk.first + lane, reading.variables(lane));
                }
                if found.len() > listed {
                    found.pop_last();
                }
                holding.insert(chunk.first + lane);
            }
        });
        (holding, found.into_iter().collect())
    }

    /// Every invocation of one draw in which a condition holds.
    pub fn select(
        &self,
        view: &DrawView<'_>,
        stage: Stage,
        progress: &Progress,
    ) -> Result<InvocationSet> {
        let mut all = InvocationSet::default();
        progress.expect(view.entry.invocations(stage).into());
        view.scan(
            stage,
            self.part(),
            |chunk| Ok((self.holding(chunk, 0).0, chunk.count)),
            |(holding, count)| {
                all.add_all(&holding);
                progress.advance(count.into())
            },
        )?;
        Ok(all)
    }
}

/// How much of a condition a stage understood before it refused it. The one that got furthest has
/// the most useful complaint.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Understood {
    Nothing,
    UpTo {
        offset: u32,
        has_help: bool,
    },
    /// It is a valid expression there, but no `bool`.
    Everything,
    /// It is a condition, whose value is not known.
    Unknown,
}

struct Refusal {
    understood: Understood,
    error: Error,
}

/// The condition for one stage, or why it means nothing there. Any other trouble is an error.
fn condition_in(
    view: &DrawView<'_>,
    stage: Stage,
    query: &Query,
) -> Result<Result<Expression, Refusal>> {
    let error = match Expression::new(view, stage, &query.condition, query.when.clone()) {
        Ok(expression) => {
            let understood = if *expression.ty() == Type::BOOL {
                Understood::Unknown
            } else {
                Understood::Everything
            };
            let condition = expression.into_condition(&query.condition);
            return Ok(condition.map_err(|error| Refusal { understood, error }));
        }
        Err(error) => error,
    };
    let understood = match &error {
        Error::Shader(rejection) => match rejection.diagnostics.first() {
            Some(found) => {
                Understood::UpTo { offset: found.span.start, has_help: found.help.is_some() }
            }
            None => Understood::Nothing,
        },
        Error::Input(_) => Understood::Nothing,
        _ => return Err(error),
    };
    Ok(Err(Refusal { understood, error }))
}

/// `draws` is a range of the trace's entries.
pub fn query(
    trace: &Trace,
    draws: Range<usize>,
    query: &Query,
    progress: &Progress,
) -> Result<Matches> {
    let mut matches = Matches::default();
    let mut best_refusal: Option<Refusal> = None;
    let mut was_asked = false;
    progress.expect(trace.invocations_in(draws.clone()));
    for view in trace.views(draws) {
        let view = view?;
        for stage in view.tables.stages() {
            if query.stage.is_some_and(|wanted| wanted != stage) {
                continue;
            }
            let expression = match condition_in(&view, stage, query)? {
                Ok(expression) => expression,
                Err(refusal) => {
                    if refusal.understood == Understood::Unknown {
                        matches.unknown += u64::from(view.entry.invocations(stage));
                    }
                    if best_refusal.as_ref().is_none_or(|best| refusal.understood > best.understood)
                    {
                        best_refusal = Some(refusal);
                    }
                    progress.advance(view.entry.invocations(stage).into())?;
                    continue;
                }
            };
            was_asked = true;
            let room = query.listed - matches.listed.len();
            let search = |chunk: &Chunk| Ok((expression.holding(chunk, room), chunk.count));
            view.scan(stage, expression.part(), search, |((holding, found), count)| {
                matches.count += holding.count();
                matches.searched += u64::from(count);
                for (invocation, variables) in
                    found.into_iter().take(query.listed - matches.listed.len())
                {
                    matches.listed.push(Match { at: view.at(stage, invocation), variables });
                }
                progress.advance(count.into())
            })?;
        }
    }
    match best_refusal {
        _ if was_asked => Ok(matches),
        Some(refusal) => Err(refusal.error),
        None => Err(Error::input("there is no executed draw with that stage to search")),
    }
}
