//! Which output components GLSL leaves undefined, so that a comparison with a driver can leave them
//! out.

use rustc_hash::FxHashMap;

use crate::Result;
use crate::exec::Flavor;
use crate::exec::lanes::Lanes;
use crate::exec::machine::Happening;
use crate::exec::run::Job;
use crate::exec::shadow::Channel;
use crate::model::{InvocationSet, PerStage, SiteKind};
use crate::recording::{DrawView, Owner};
use crate::stage::Schedule;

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
    let table = job.table();
    let start = job.invocations.start;
    let mut found = Undefined::default();
    let mut emitted = vec![0; job.invocations.len()];
    let mut numbers = FxHashMap::default();
    job.run(job.batch(), &mut |event, batch| {
        let site = &table.sites[event.site];
        let width = event.words().len() / (1 + CHANNELS.len());
        let is_sound = event.words().skip(width).all(|shadow| matches!(shadow, Lanes::Uniform(0)));
        let is_vertex = matches!(site.kind, SiteKind::Emit { .. } | SiteKind::Outputs);
        for (lane, invocation) in batch
            .enumerate()
            .filter(|(lane, _)| (is_vertex || !is_sound) && event.mask.get(*lane) != 0)
        {
            if !is_vertex {
                if (0..width).any(|word| is_shadowed(event, word, lane)) {
                    found.spoilt.insert(invocation);
                }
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
    /// For each stage of the draw.
    pub fn of(view: &DrawView<'_>) -> Result<PerStage<Undefined>> {
        let plan = view.plan(Flavor::Checked(CHANNELS, Default::default()))?;
        let mut stages = PerStage::default();
        for (stage, table) in view.tables.iter() {
            let everything = vec![true; table.words(&table.outputs)];
            stages.insert(stage, Undefined { everything, ..Undefined::default() });
        }
        plan.execute(
            |job| Ok(of_job(job)),
            |stage, _, part| {
                let whole = stages.entry(stage);
                whole.vertices.extend(
                    part.vertices
                        .into_iter()
                        .map(|(owner, mask)| (owner, mask + whole.masks.len())),
                );
                whole.masks.extend(part.masks);
                whole.spoilt.add_all(&part.spoilt);
                Ok(())
            },
        )?;
        // Shadows do not cross from stage to stage, so whatever reads an undefined word is spoilt
        // whole.
        for (stage, table) in view.tables.iter() {
            let Some(before) = view.tables.before(stage) else { continue };
            let earlier = &stages[before];
            if earlier.vertices.is_empty() && earlier.spoilt.is_empty() {
                continue;
            }
            let read = plan.executable.words_read_later(before);
            let is_spoilt = |&source: &u32| {
                let undefined = earlier.words(Owner { invocation: source, emitted: 0 });
                undefined.is_some_and(|words| read.iter().any(|&word| words[word]))
            };
            let schedule = Schedule { table, assembly: &*view.assembly()? };
            let invocations = 0..view.entry.invocations(stage);
            let spoilt: Vec<u32> =
                invocations.filter(|&own| schedule.sources(own).iter().any(is_spoilt)).collect();
            stages[stage].spoilt.extend(spoilt);
        }
        Ok(stages)
    }

    /// For each word of a vertex's outputs, whether it is undefined. `None` if none is.
    pub fn words(&self, owner: Owner) -> Option<&[bool]> {
        if self.spoilt.contains(owner.invocation) {
            return Some(&self.everything);
        }
        let found = self
            .vertices
            .binary_search_by_key(&(owner.invocation, owner.emitted), |(owner, _)| *owner)
            .ok()?;
        Some(&self.masks[self.vertices[found].1])
    }

    pub fn has_undefined_branch(&self) -> bool {
        !self.spoilt.is_empty()
    }
}
