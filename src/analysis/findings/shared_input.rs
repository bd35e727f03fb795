//! Looks for an input that sets some invocations apart from all the others of their draw.

use std::ops::Range;

use crate::Result;
use crate::model::{
    Chunk, InvocationSet, Number, Scalar, SiteId, SiteKind, Stage, StageTable, Type, Value,
};
use crate::recording::DrawView;
use crate::trace::Part;

/// Larger inputs are passed over.
const MOST_COMPONENTS: usize = 256;
/// Stands for NaN, which then compares like any other number.
const NAN_AS: f64 = f64::MAX;

struct Component {
    name: String,
    scalar: Scalar,
    word: usize,
}

/// A scalar, a vector or a matrix among the inputs.
struct Leaf {
    name: String,
    ty: Type,
    components: Range<usize>,
}

/// The values that one component takes.
#[derive(Clone, Copy)]
struct Extent {
    least: f64,
    most: f64,
}

impl Extent {
    const EMPTY: Extent = Extent { least: f64::INFINITY, most: f64::NEG_INFINITY };

    fn widen(&mut self, other: Extent) {
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
    }
}

/// For each component.
struct Extents {
    of_hit: Vec<Extent>,
    of_others: Vec<Extent>,
}

/// Whether some invocation that is not hit has the least value of those that are.
struct Shared {
    components: Vec<bool>,
    leaves: Vec<bool>,
}

struct Search<'s> {
    view: &'s DrawView<'s>,
    table: &'s StageTable,
    hit: &'s InvocationSet,
    leaves: Vec<Leaf>,
    components: Vec<Component>,
}

fn restored(number: f64) -> f64 {
    if number == NAN_AS { f64::NAN } else { number }
}

impl<'s> Search<'s> {
    fn new(view: &'s DrawView<'s>, table: &'s StageTable, hit: &'s InvocationSet) -> Self {
        let mut leaves = Vec::new();
        let mut components = Vec::new();
        // The user's own inputs say more than the numbers that GL supplies, so they come first.
        let mut ports: Vec<_> = table.inputs.iter().collect();
        ports.sort_by_key(|port| table.variable(port).name.contains("ID"));
        for port in ports {
            let input = table.variable(port);
            for (name, ty, start) in input.ty.leaves(&input.name) {
                let first = components.len();
                let Some(basic) = ty.basic() else { continue };
                for word in (0..ty.words()).step_by(basic.scalar.words()) {
                    components.push(Component {
                        name: format!("{name}{}", ty.component_path(word)),
                        scalar: basic.scalar,
                        word: port.offset as usize + start + word,
                    });
                }
                leaves.push(Leaf { name, ty, components: first..components.len() });
            }
        }
        Search { view, table, hit, leaves, components }
    }

    /// Tells `visit`, for each invocation of the chunk, whether it is hit and what its inputs are.
    fn each_row(&self, chunk: &Chunk, mut visit: impl FnMut(bool, &[f64])) {
        let is_inputs = |site: SiteId| self.table.sites[site].kind == SiteKind::Inputs;
        let Some(event) = chunk.events.iter().find(|event| is_inputs(event.site)) else { return };
        let columns = &chunk.columns(event)[self.table.source_vertices()..];
        let mut row = Vec::new();
        for (rank, lane) in chunk.lanes(event).iter().enumerate() {
            row.clear();
            for Component { scalar, word, .. } in &self.components {
                let words =
                    [0, scalar.words() - 1].map(|half| chunk.word(columns[word + half], rank));
                let number = Number::read(*scalar, &words).to_f64();
                row.push(if number.is_nan() { NAN_AS } else { number });
            }
            visit(self.hit.contains(chunk.first + lane), &row);
        }
    }

    fn extents(&self) -> Result<Extents> {
        let empty = || Extents {
            of_hit: vec![Extent::EMPTY; self.components.len()],
            of_others: vec![Extent::EMPTY; self.components.len()],
        };
        let measure = |chunk: &Chunk| {
            let mut own = empty();
            self.each_row(chunk, |is_hit, row| {
                let extents = if is_hit { &mut own.of_hit } else { &mut own.of_others };
                for (extent, &number) in extents.iter_mut().zip(row) {
                    extent.widen(Extent { least: number, most: number });
                }
            });
            Ok(own)
        };
        let mut all = empty();
        self.view.scan(self.table.stage, Part::Interface, measure, |own| {
            for at in 0..self.components.len() {
                all.of_hit[at].widen(own.of_hit[at]);
                all.of_others[at].widen(own.of_others[at]);
            }
            Ok(())
        })?;
        Ok(all)
    }

    fn shared(&self, of_hit: &[Extent]) -> Result<Shared> {
        let none = || Shared {
            components: vec![false; self.components.len()],
            leaves: vec![false; self.leaves.len()],
        };
        let compare = |chunk: &Chunk| {
            let mut own = none();
            self.each_row(chunk, |is_hit, row| {
                if is_hit {
                    return;
                }
                let is_equal = |at: usize| row[at] == of_hit[at].least;
                for (at, shared) in own.components.iter_mut().enumerate() {
                    *shared |= is_equal(at);
                }
                for (leaf, shared) in self.leaves.iter().zip(&mut own.leaves) {
                    *shared |= leaf.components.clone().all(is_equal);
                }
            });
            Ok(own)
        };
        let mut all = none();
        self.view.scan(self.table.stage, Part::Interface, compare, |own| {
            let sums = all.components.iter_mut().chain(&mut all.leaves);
            for (sum, part) in sums.zip(own.components.into_iter().chain(own.leaves)) {
                *sum |= part;
            }
            Ok(())
        })?;
        Ok(all)
    }

    fn condition(&self, at: usize, operator: &str, number: f64) -> String {
        let Component { name, scalar, .. } = &self.components[at];
        format!("{name} {operator} {}", Number::from_f64(*scalar, restored(number)))
    }

    /// A whole input says the most, then one component, then a bound on one.
    fn describe(&self) -> Result<Option<String>> {
        let Extents { of_hit, of_others } = self.extents()?;
        let shared = self.shared(&of_hit)?;
        let is_single = self.hit.count() <= 1;
        // Any input sets a single invocation apart, so for one only a telling value is worth a
        // word.
        let is_telling = |at: usize| {
            let Extent { least, most } = of_hit[at];
            least == most && (!is_single || least == 0.0 || least.abs() >= NAN_AS)
        };
        for (leaf, &is_shared) in self.leaves.iter().zip(&shared.leaves) {
            if !is_shared && leaf.components.clone().all(is_telling) {
                let numbers = leaf.components.clone().map(|at| restored(of_hit[at].least));
                return Ok(Some(format!(
                    "{} = {}",
                    leaf.name,
                    Value::from_numbers(leaf.ty.clone(), numbers)
                )));
            }
        }
        if let Some(at) = (0..of_hit.len()).find(|&at| !shared.components[at] && is_telling(at)) {
            return Ok(Some(self.condition(at, "=", of_hit[at].least)));
        }
        if is_single {
            return Ok(None);
        }
        for (at, (hit, others)) in of_hit.iter().zip(&of_others).enumerate() {
            if hit.least > others.most {
                return Ok(Some(self.condition(at, ">=", hit.least)));
            }
            if hit.most < others.least {
                return Ok(Some(self.condition(at, "<=", hit.most)));
            }
        }
        Ok(None)
    }
}

pub fn find(view: &DrawView<'_>, stage: Stage, hit: &InvocationSet) -> Result<Option<String>> {
    let table = view.table(stage)?;
    if hit.count() == u64::from(view.entry.invocations(stage))
        || table.words(&table.inputs) > MOST_COMPONENTS
    {
        return Ok(None);
    }
    Search::new(view, table, hit).describe()
}
