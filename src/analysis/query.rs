//! Finds the invocations in which a condition holds.

use std::ops::Range;

use super::{Expression, InvocationSet, When};
use crate::model::{Chunk, Stage, Type};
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
}

impl Expression {
    pub fn condition(view: &DrawView<'_>, stage: Stage, text: &str, when: When) -> Result<Self> {
        let expression = Expression::new(view, stage, text, when)?;
        match expression.ty() {
            &Type::BOOL => Ok(expression),
            other => Err(Error::input(format!(
                "the condition must be a `bool`, and `{text}` is a `{other}`; compare it, or use any() or all()"
            ))),
        }
    }

    /// The invocations of a chunk in which it ever holds, and the variables of the first `listed` of them.
    pub(super) fn holding(&self, chunk: &Chunk, listed: usize) -> (InvocationSet, Vec<(u32, Vec<Named>)>) {
        let (mut holding, mut found) = (InvocationSet::default(), std::collections::BTreeMap::new());
        self.sweep(chunk, &mut |reading| {
            for &lane in reading.lanes.iter().filter(|&&lane| reading.result[0][lane as usize] != 0) {
                let is_early =
                    found.len() < listed || found.last_key_value().is_some_and(|(last, _)| chunk.first + lane < *last);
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
    pub fn select(&self, view: &DrawView<'_>, stage: Stage, progress: &Progress) -> Result<InvocationSet> {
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

/// `draws` is a range of the trace's entries.
pub fn query(trace: &Trace, draws: Range<usize>, query: &Query, progress: &Progress) -> Result<Matches> {
    let (mut matches, mut refusal, mut was_asked) = (Matches::default(), None, false);
    progress.expect(trace.invocations_in(draws.clone()));
    for view in trace.views(draws) {
        let view = view?;
        for stage in Stage::EXECUTED
            .into_iter()
            .filter(|&stage| view.tables.stage(stage).is_some() && query.stage.is_none_or(|wanted| wanted == stage))
        {
            let expression = match Expression::condition(&view, stage, &query.condition, query.when.clone()) {
                Ok(expression) => expression,
                Err(error @ (Error::Shader(_) | Error::Input(_))) => {
                    // The stage that understood more of the text has the more useful complaint.
                    let reach = |error: &Error| match error {
                        Error::Shader(rejection) => rejection
                            .diagnostics
                            .first()
                            .map_or(0, |found| 1 + 2 * found.span.start + u32::from(found.help.is_some())),
                        other => u32::from(other.to_string().starts_with("the condition")) * u32::MAX,
                    };
                    refusal = [Some(error), refusal].into_iter().flatten().max_by_key(reach);
                    progress.advance(view.entry.invocations(stage).into())?;
                    continue;
                }
                Err(error) => return Err(error),
            };
            was_asked = true;
            let room = query.listed - matches.listed.len();
            view.scan(
                stage,
                expression.part(),
                |chunk| Ok((expression.holding(chunk, room), chunk.count)),
                |((holding, found), count)| {
                    (matches.count, matches.searched) =
                        (matches.count + holding.count(), matches.searched + u64::from(count));
                    let found = found
                        .into_iter()
                        .map(|(invocation, variables)| Match { at: view.at(stage, invocation), variables });
                    matches.listed.extend(found.take(query.listed - matches.listed.len()));
                    progress.advance(count.into())
                },
            )?;
        }
    }
    match refusal {
        _ if was_asked => Ok(matches),
        Some(error) => Err(error),
        None => Err(Error::input("there is no executed draw with that stage to search")),
    }
}
