//! A stage's invocations, or the vertices that it emits, as rows that can be filtered, sorted and
//! read a page at a time.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Expression, Samples, When};
use crate::Result;
use crate::model::{Chunk, SiteKind, Stage, Type, Value};
use crate::recording::{DrawView, Owner, Progress};
use crate::trace::Part;

/// In a row for a whole invocation, in place of the number of an emitted vertex.
const WHOLE: u32 = u32::MAX / 2;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Order {
    /// A row for each emitted vertex, in place of one for each invocation.
    pub is_emitted: bool,
    /// A `query` condition, or nothing.
    pub filter: String,
    /// An expression, one of its components, and whether the largest come first.
    pub sort: Option<(String, usize, bool)>,
}

pub enum Rows {
    /// Every invocation in order, which takes no memory.
    All(u32),
    Listed(Vec<Owner>),
}

impl Rows {
    pub fn new(
        view: &DrawView<'_>,
        stage: Stage,
        order: &Order,
        progress: &Progress,
    ) -> Result<Self> {
        if !order.is_emitted && order.filter.trim().is_empty() && order.sort.is_none() {
            return Ok(Rows::All(view.entry.invocations(stage)));
        }
        let filter = Some(order.filter.trim())
            .filter(|text| !text.is_empty())
            .map(|text| Expression::condition(view, stage, text, When::Settled))
            .transpose()?;
        let key = order
            .sort
            .as_ref()
            .map(|(text, ..)| Expression::new(view, stage, text, When::Settled))
            .transpose()?;
        let table = view.table(stage)?;
        let part = filter.iter().chain(&key).map(Expression::part).max().unwrap_or(Part::Interface);
        let of_chunk = |chunk: &Chunk| {
            let mut counts = vec![u32::from(!order.is_emitted); chunk.count as usize];
            let emits = chunk.events.iter().filter(|event| {
                order.is_emitted && matches!(table.sites[event.site].kind, SiteKind::Emit { .. })
            });
            for lane in emits.flat_map(|event| chunk.lanes(event).iter()) {
                counts[lane as usize] += 1;
            }
            let owners = chunk.invocations().zip(counts).flat_map(|(invocation, count)| {
                (0..count).map(move |emitted| Owner {
                    invocation,
                    emitted: if order.is_emitted { emitted } else { WHOLE },
                })
            });
            let at_emits =
                filter.as_ref().filter(|_| order.is_emitted).map(|filter| filter.sample(chunk));
            let holding = filter
                .as_ref()
                .filter(|_| !order.is_emitted)
                .map(|filter| filter.holding(chunk, 0).0);
            let is_kept = |owner: &Owner| {
                at_emits.as_ref().is_none_or(|samples| {
                    samples.number_at(owner.invocation, owner.emitted, 0) == Some(1.0)
                }) && holding.as_ref().is_none_or(|holding| holding.contains(owner.invocation))
            };
            let keys = key.as_ref().map(|key| key.sample(chunk));
            let key_of = |owner: Owner| {
                keys.as_ref().zip(order.sort.as_ref()).and_then(|(keys, sort)| {
                    keys.number_at(owner.invocation, owner.emitted, sort.1)
                })
            };
            Ok((
                owners
                    .filter(is_kept)
                    .map(|owner| (key_of(owner).unwrap_or(f64::NAN), owner))
                    .collect::<Vec<_>>(),
                chunk.count,
            ))
        };
        let mut keys = Vec::new();
        let mut rows = Vec::new();
        progress.expect(view.entry.invocations(stage).into());
        view.scan(stage, part, of_chunk, |(own, count)| {
            if order.sort.is_some() {
                keys.extend(own)
            } else {
                rows.extend(own.into_iter().map(|(_, owner)| owner))
            }
            progress.advance(count.into())
        })?;
        if let Some((.., is_descending)) = order.sort {
            keys.par_sort_by(
                |a, b| if is_descending { b.0.total_cmp(&a.0) } else { a.0.total_cmp(&b.0) },
            );
            rows = keys.into_iter().map(|(_, owner)| owner).collect();
        }
        Ok(Rows::Listed(rows))
    }

    pub fn count(&self) -> usize {
        match self {
            Rows::All(count) => *count as usize,
            Rows::Listed(rows) => rows.len(),
        }
    }

    pub fn get(&self, row: usize) -> Option<Owner> {
        match self {
            Rows::All(count) => {
                (row < *count as usize).then_some(Owner { invocation: row as u32, emitted: WHOLE })
            }
            Rows::Listed(rows) => rows.get(row).copied(),
        }
    }

    /// The first row of an invocation.
    pub fn position(&self, invocation: u32) -> Option<usize> {
        match self {
            Rows::All(count) => (invocation < *count).then_some(invocation as usize),
            Rows::Listed(rows) => rows.iter().position(|owner| owner.invocation == invocation),
        }
    }
}

/// Columns, each a GLSL expression.
pub struct Table {
    stage: Stage,
    columns: Vec<Expression>,
}

impl Table {
    pub fn new(view: &DrawView<'_>, stage: Stage, columns: &[String]) -> Result<Self> {
        Ok(Table {
            stage,
            columns: columns
                .iter()
                .map(|text| Expression::new(view, stage, text, When::Settled))
                .collect::<Result<_>>()?,
        })
    }

    pub fn types(&self) -> impl Iterator<Item = &Type> {
        self.columns.iter().map(Expression::ty)
    }

    /// A cell is `None` where the invocation never gave its variable a value.
    pub fn page(&self, view: &DrawView<'_>, rows: &[Owner]) -> Result<Vec<Vec<Option<Value>>>> {
        let part = self.columns.iter().map(Expression::part).max().unwrap_or(Part::Interface);
        let mut sampled: BTreeMap<u32, Vec<Samples>> = BTreeMap::new();
        let row = |owner: &Owner| {
            let chunk = view.chunk(self.stage, owner.invocation, part)?;
            let samples = sampled.entry(chunk.first).or_insert_with(|| {
                self.columns.iter().map(|column| column.sample(&chunk)).collect()
            });
            let cell = |samples: &Samples| samples.value_at(owner.invocation, owner.emitted);
            Ok(samples.iter().map(cell).collect())
        };
        rows.iter().map(row).collect()
    }
}
