//! Looks for an input that sets some invocations apart from all the others of their draw.

use crate::Result;
use crate::model::{Chunk, InvocationSet, Number, Scalar, SiteKind, Stage, StageTable, Value};
use crate::recording::DrawView;
use crate::trace::Part;

/// Larger inputs are passed over.
const MOST_COMPONENTS: usize = 256;

struct Component {
    /// Of the vector that it belongs to, or its own.
    leaf: usize,
    name: String,
    scalar: Scalar,
    word: usize,
}

/// Calls `visit` with each invocation of the chunk and its input components. NaN counts as the
/// largest number.
fn each_row(
    chunk: &Chunk,
    table: &StageTable,
    components: &[Component],
    mut visit: impl FnMut(u32, &[f64]),
) {
    let Some(event) =
        chunk.events.iter().find(|event| table.sites[event.site].kind == SiteKind::Inputs)
    else {
        return;
    };
    let columns = &chunk.columns(event)[table.source_vertices()..];
    let mut row = Vec::new();
    for (rank, lane) in chunk.lanes(event).iter().enumerate() {
        let read = |component: &Component| {
            let words = [0, component.scalar.words() - 1]
                .map(|half| chunk.word(columns[component.word + half], rank));
            Some(Number::read(component.scalar, &words).to_f64())
                .filter(|number| !number.is_nan())
                .unwrap_or(f64::MAX)
        };
        row.clear();
        row.extend(components.iter().map(read));
        visit(chunk.first + lane, &row);
    }
}

pub fn find(view: &DrawView<'_>, stage: Stage, hit: &InvocationSet) -> Result<Option<String>> {
    let table = view.table(stage)?;
    let count = hit.count();
    if count == u64::from(view.entry.invocations(stage))
        || table.words(&table.inputs) > MOST_COMPONENTS
    {
        return Ok(None);
    }
    let mut leaves = Vec::new();
    let mut components = Vec::new();
    // The user's own inputs say more than the numbers that GL supplies, so they come first.
    let mut ports: Vec<_> = table.inputs.iter().collect();
    ports.sort_by_key(|port| table.variable(port).name.contains("ID"));
    for (name, ty, start) in ports.iter().flat_map(|port| {
        table
            .variable(port)
            .ty
            .leaves(&table.variable(port).name)
            .into_iter()
            .map(|(name, ty, start)| (name, ty, start + port.offset as usize))
    }) {
        let Some(scalar) = ty.basic().map(|basic| basic.scalar) else { continue };
        let own = (0..ty.words()).step_by(scalar.words());
        components.extend(own.map(|word| Component {
            leaf: leaves.len(),
            name: format!("{name}{}", ty.component_path(word)),
            scalar,
            word: start + word,
        }));
        leaves.push((name, ty));
    }
    let empty = || vec![(f64::INFINITY, f64::NEG_INFINITY); components.len()];
    let widen = |ranges: &mut [(f64, f64)], other: &mut dyn Iterator<Item = (f64, f64)>| {
        for (range, (least, most)) in ranges.iter_mut().zip(other) {
            *range = (range.0.min(least), range.1.max(most));
        }
    };
    // Among those that are hit, and among the others.
    let mut ranges = [empty(), empty()];
    let measure = |chunk: &Chunk| {
        let mut own = [empty(), empty()];
        each_row(chunk, table, &components, |invocation, row| {
            widen(
                &mut own[usize::from(!hit.contains(invocation))],
                &mut row.iter().map(|&number| (number, number)),
            )
        });
        Ok(own)
    };
    view.scan(stage, Part::Interface, measure, |own| {
        for (all, own) in ranges.iter_mut().zip(own) {
            widen(all, &mut own.into_iter());
        }
        Ok(())
    })?;
    let [among, others] = ranges;
    // For each component and then each leaf, whether some other invocation has the first hit's
    // value too.
    let mut is_shared = vec![false; components.len() + leaves.len()];
    let compare = |chunk: &Chunk| {
        let mut own = vec![false; components.len() + leaves.len()];
        let mut is_equal = Vec::new();
        each_row(chunk, table, &components, |invocation, row| {
            is_equal.clear();
            is_equal.extend(
                row.iter()
                    .zip(&among)
                    .map(|(&number, range)| number == range.0)
                    .chain(leaves.iter().map(|_| true)),
            );
            for at in 0..components.len() {
                is_equal[components.len() + components[at].leaf] &= is_equal[at];
            }
            for (shared, equal) in own.iter_mut().zip(&is_equal) {
                *shared |= *equal && !hit.contains(invocation);
            }
        });
        Ok(own)
    };
    view.scan(stage, Part::Interface, compare, |own| {
        for (all, own) in is_shared.iter_mut().zip(own) {
            *all |= own;
        }
        Ok(())
    })?;

    let restored = |number: f64| if number == f64::MAX { f64::NAN } else { number };
    let number = |at: usize, number: f64| Number::from_f64(components[at].scalar, restored(number));
    // Any input sets a single invocation apart, so for one only a telling value is worth a word.
    let is_telling = |at: usize| {
        among[at].0 == among[at].1
            && (count > 1 || among[at].0 == 0.0 || among[at].0.abs() >= f64::MAX)
    };
    let whole = leaves.iter().enumerate().find_map(|(leaf, (name, ty))| {
        let own = (0..components.len()).filter(|&at| components[at].leaf == leaf);
        let value = Value::from_numbers(ty.clone(), own.clone().map(|at| restored(among[at].0)));
        (!is_shared[components.len() + leaf] && own.clone().all(is_telling))
            .then(|| format!("{name} = {value}"))
    });
    let single = || {
        (0..components.len())
            .find(|&at| !is_shared[at] && is_telling(at))
            .map(|at| format!("{} = {}", components[at].name, number(at, among[at].0)))
    };
    let bound = || {
        (0..components.len()).filter(|_| count > 1).find_map(|at| match (among[at], others[at]) {
            ((least, _), (_, most)) if least > most => {
                Some(format!("{} >= {}", components[at].name, number(at, least)))
            }
            ((_, most), (least, _)) if most < least => {
                Some(format!("{} <= {}", components[at].name, number(at, most)))
            }
            _ => None,
        })
    };
    Ok(whole.or_else(single).or_else(bound))
}
