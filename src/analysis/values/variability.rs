//! Whether a variable differs between invocations, only between frames, or not at all.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::uniforms_of;
use crate::Result;
use crate::model::{Chunk, Column, SiteKind, Stage, StageTable, VariableId};
use crate::recording::{DrawView, Progress, Trace};
use crate::trace::Part;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variability {
    Constant,
    PerFrame,
    PerInvocation,
}

impl Variability {
    pub fn name(self) -> &'static str {
        ["constant", "per frame", "per invocation"][self as usize]
    }
}

/// By name, a hash of the values that a variable takes in turn, unless they differ between
/// invocations.
type Signatures = BTreeMap<String, Option<u64>>;

fn of_chunk(chunk: &Chunk, table: &StageTable) -> Signatures {
    let mut hashers: BTreeMap<VariableId, Option<FxHasher>> = BTreeMap::new();
    for event in &chunk.events {
        let mut note = |variable: VariableId, columns: &[Column]| {
            let hasher = hashers.entry(variable).or_insert(Some(FxHasher::default()));
            for column in columns {
                match (column, hasher.as_mut()) {
                    (Column::Constant(word), Some(hasher))
                        if chunk.lanes(event).count() == chunk.count as usize =>
                    {
                        word.hash(hasher)
                    }
                    _ => *hasher = None,
                }
            }
        };
        match table.sites[event.site].kind {
            SiteKind::Assign { variable, .. } => note(variable, chunk.columns(event)),
            SiteKind::Inputs => {
                let columns = &chunk.columns(event)[table.source_vertices()..];
                for port in &table.inputs {
                    note(
                        port.variable,
                        &columns[port.offset as usize..][..table.variable(port).ty.words()],
                    );
                }
            }
            _ => {}
        }
    }
    let mut signatures = Signatures::new();
    for (variable, hasher) in hashers {
        let known = signatures.entry(table.variables[variable].name.clone()).or_insert(Some(0));
        *known = known.zip(hasher).map(|(known, hasher)| known.rotate_left(9) ^ hasher.finish());
    }
    signatures
}

fn of_draw(view: &DrawView<'_>, stage: Stage, progress: &Progress) -> Result<Signatures> {
    let table: &StageTable = view.table(stage)?;
    let mut all: Option<Signatures> = None;
    view.scan(
        stage,
        Part::Everything,
        |chunk| Ok((of_chunk(chunk, table), chunk.count)),
        |(own, count)| {
            let all = all.get_or_insert_with(|| own.clone());
            for (_, known) in all.iter_mut().filter(|(name, known)| own.get(*name) != Some(known)) {
                *known = None;
            }
            for name in own.into_keys() {
                all.entry(name).or_insert(None);
            }
            progress.advance(count.into())
        },
    )?;
    let mut all = all.unwrap_or_default();
    let uniforms =
        Stage::ALL.iter().map(|&stage| uniforms_of(view, stage)).collect::<Result<Vec<_>>>()?;
    for uniform in uniforms.into_iter().flatten() {
        all.entry(uniform.name).or_insert(Some(xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(
            uniform.value.words(),
        ))));
    }
    Ok(all)
}

/// For each name in one stage of a draw, over the draws with its number and its program in every
/// frame.
pub fn variability(
    trace: &Trace,
    of: &DrawView<'_>,
    stage: Stage,
    progress: &Progress,
) -> Result<BTreeMap<String, Variability>> {
    let namesakes = (0..trace.frame_count())
        .filter_map(|frame| trace.frame(frame).ok()?.nth(of.number as usize));
    let indices: Vec<usize> = namesakes
        .filter(|&index| {
            trace.entries()[index].program_key() == of.entry.program_key()
                && trace.entries()[index].skipped().is_none()
        })
        .collect();
    progress.expect(
        indices.iter().map(|&index| u64::from(trace.entries()[index].invocations(stage))).sum(),
    );
    let mut all: BTreeMap<String, (Option<u64>, Variability)> = BTreeMap::new();
    for index in indices {
        for (name, signature) in of_draw(&trace.view_at(index)?, stage, progress)? {
            let (first, known) = all.entry(name).or_insert((signature, Variability::Constant));
            *known = (*known).max(match signature {
                None => Variability::PerInvocation,
                _ if signature != *first => Variability::PerFrame,
                _ => Variability::Constant,
            });
        }
    }
    Ok(all.into_iter().map(|(name, (_, variability))| (name, variability)).collect())
}
