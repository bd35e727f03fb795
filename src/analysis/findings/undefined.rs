//! Which output components GLSL leaves undefined, so that a comparison with a driver can leave them out.

use rustc_hash::FxHashMap;

use crate::Result;
use crate::exec::Flavor;
use crate::exec::lanes::Lanes;
use crate::exec::machine::Happening;
use crate::exec::run::Job;
use crate::exec::shadow::Channel;
use crate::model::{InvocationSet, SiteKind, Stage};
use crate::recording::{DrawView, Owner};

const CHANNELS: &[Channel] = &[Channel::Unwritten, Channel::Operation, Channel::Bounds];

#[derive(Default)]
pub struct Undefined {
    /// In ascending order, each with an index into `masks`.
    vertices: Vec<((u32, u32), usize)>,
    masks: Vec<Vec<bool>>,
    /// Invocations of which nothing is defined: a branch or an input was not.
    spoilt: InvocationSet,
    everything: Vec<bool>,
}

fn is_shadowed(event: &Happening<'_>, word: usize, lane: usize) -> bool {
    let width = event.words().len() / (1 + CHANNELS.len());
    (1..=CHANNELS.len()).any(|channel| event.word(channel * width + word).get(lane) != 0)
}

fn of_job(job: &mut Job<'_>) -> Undefined {
    let (table, start) = (job.table(), job.invocations.start);
    let (mut found, mut emitted, mut numbers) =
        (Undefined::default(), vec![0; job.invocations.len()], FxHashMap::default());
    job.run(job.batch(), &mut |event, batch| {
        let (site, width) = (&table.sites[event.site], event.words().len() / (1 + CHANNELS.len()));
        let is_sound = event.words().skip(width).all(|shadow| matches!(shadow, Lanes::Uniform(0)));
        let is_vertex = matches!(site.kind, SiteKind::Emit { .. } | SiteKind::Outputs);
        for (lane, invocation) in
            batch.enumerate().filter(|(lane, _)| (is_vertex || !is_sound) && event.mask.get(*lane) != 0)
        {
            if !is_vertex {
                found.spoilt.extend((0..width).any(|word| is_shadowed(event, word, lane)).then_some(invocation));
                continue;
            }
            let count = &mut emitted[(invocation - start) as usize];
            let mask: Vec<bool> = (table.header_words(site)..width)
                .filter(|_| !is_sound)
                .map(|word| is_shadowed(event, word, lane))
                .collect();
            if mask.contains(&true) {
                let number = *numbers.entry(mask).or_insert_with_key(|mask| {
                    found.masks.push(mask.clone());
                    found.masks.len() - 1
                });
                found.vertices.push(((invocation, *count), number));
            }
            *count += 1;
        }
    });
    found.vertices.sort_unstable();
    found
}

impl Undefined {
    /// For the vertex stage and the geometry stage.
    pub fn of(view: &DrawView<'_>) -> Result<[Undefined; 2]> {
        let plan = view.plan(Flavor::Checked(CHANNELS, Default::default()))?;
        let mut stages = Stage::EXECUTED.map(|stage| {
            let words = view.tables.stage(stage).map_or(0, |table| table.words(&table.outputs));
            Undefined { everything: vec![true; words], ..Undefined::default() }
        });
        plan.execute(
            |job| Ok(of_job(job)),
            |stage, _, part| {
                let whole = &mut stages[stage as usize];
                whole.vertices.extend(part.vertices.into_iter().map(|(owner, mask)| (owner, mask + whole.masks.len())));
                whole.masks.extend(part.masks);
                whole.spoilt.add_all(&part.spoilt);
                Ok(())
            },
        )?;
        let [vertex, geometry] = &mut stages;
        if let Some(table) =
            view.tables.geometry.as_ref().filter(|_| !vertex.vertices.is_empty() || !vertex.spoilt.is_empty())
        {
            let (assembly, read) = (view.trace.cache().assembly(view.draw()?)?, plan.executable.vertex_words_read());
            for invocation in 0..view.entry.invocations(Stage::Geometry) {
                let primitive = invocation / table.instances;
                let (corners, base) = (
                    assembly.corners(primitive % assembly.primitives),
                    primitive / assembly.primitives * assembly.vertices,
                );
                let is_spoilt = |corner: &u32| {
                    vertex
                        .words(Owner { invocation: base + corner, emitted: 0 })
                        .is_some_and(|words| read.iter().any(|&word| words[word]))
                };
                geometry.spoilt.extend(corners[..table.source_vertices()].iter().any(is_spoilt).then_some(invocation));
            }
        }
        Ok(stages)
    }

    /// For each word of a vertex's outputs, whether it is undefined. `None` if none is.
    pub fn words(&self, owner: Owner) -> Option<&[bool]> {
        if self.spoilt.contains(owner.invocation) {
            return Some(&self.everything);
        }
        let found = self.vertices.binary_search_by_key(&(owner.invocation, owner.emitted), |(owner, _)| *owner).ok()?;
        Some(&self.masks[self.vertices[found].1])
    }

    pub fn has_undefined_branch(&self) -> bool {
        !self.spoilt.is_empty()
    }
}
