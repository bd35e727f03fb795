//! Which recorded words may rest on some of a stage's uniforms and inputs.
//!
//! This follows the code and not a run of it, so one answer holds for every invocation. It errs
//! towards "may": a statement counts as a whole, even in a function that is also called with other
//! arguments.

use rustc_hash::FxHashMap;

use super::ir::{Instruction, Kind, Source};
use super::lower::{Flavor, Lowered, lower};
use crate::glsl::Diagnostic;
use crate::glsl::tree::Module;
use crate::model::{Site, SiteKind, StageTable, VariableId};
use crate::scalar::Word;

/// The words to follow.
#[derive(Clone, Default)]
pub struct Seeds {
    /// For some uniforms, a flag for each word.
    pub uniforms: FxHashMap<VariableId, Vec<bool>>,
    /// A flag for each word of the stage's inputs, or for none.
    pub inputs: Vec<bool>,
    /// Uniforms in which an index that is not constant is taken to stay among the unflagged words.
    pub safely_indexed: Vec<VariableId>,
}

/// The words that the seeds reach.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reached {
    /// For the sites at which any is, a flag for each word of the event.
    pub sites: FxHashMap<Site, Vec<bool>>,
    /// A flag for each word of the stage's outputs.
    pub outputs: Vec<bool>,
}

/// A stage's code, ready to be followed.
pub struct Dependence(Lowered);

struct Walk<'w> {
    seeds: &'w Seeds,
    table: &'w StageTable,
    module: &'w Module,
    words: Vec<bool>,
    has_grown: bool,
    reached: Reached,
}

/// The name with its subscripts left out, which the same member of every element shares.
fn member_name(name: &str) -> String {
    name.split('[').map(|part| part.split_once(']').map_or(part, |(_, rest)| rest)).collect()
}

impl Walk<'_> {
    fn is_reached(&self, word: Word) -> bool {
        self.words[word.0 as usize]
    }

    fn reach(&mut self, word: Word) {
        self.has_grown |= !std::mem::replace(&mut self.words[word.0 as usize], true);
    }

    /// Whether a read from `start` on, at an offset that is not constant, may meet a seed.
    fn may_gather(&self, id: VariableId, start: usize) -> bool {
        let Some(flags) = self.seeds.uniforms.get(&id) else { return false };
        // Past the flags lies the open array of a block.
        if flags.get(start).copied().unwrap_or(!flags.contains(&false)) {
            return true;
        }
        if self.seeds.safely_indexed.contains(&id) {
            return false;
        }
        let leaves = self.module.variable(id).ty.leaves("");
        let own =
            leaves.iter().rfind(|(.., first)| *first <= start).map(|(name, ..)| member_name(name));
        let is_flagged = |first: &usize| flags.get(*first) == Some(&true);
        leaves.iter().any(|(name, _, first)| is_flagged(first) && Some(member_name(name)) == own)
    }

    fn event(&mut self, site: &Site, mask: Word, words: &[Word]) {
        let flags: Vec<bool> =
            words.iter().map(|&word| self.is_reached(word) || self.is_reached(mask)).collect();
        if !flags.contains(&true) {
            return;
        }
        let or_into = |known: &mut [bool], flags: &[bool]| {
            for (known, flag) in known.iter_mut().zip(flags) {
                *known |= flag;
            }
        };
        if matches!(site.kind, SiteKind::Outputs | SiteKind::Emit { .. }) {
            or_into(&mut self.reached.outputs, &flags[self.table.header_words(site)..]);
        }
        or_into(
            self.reached.sites.entry(site.clone()).or_insert_with(|| vec![false; flags.len()]),
            &flags,
        );
    }

    fn step(&mut self, instruction: &Instruction, is_in_loop: bool) {
        let operands = instruction.operands.as_slice();
        let any = |words: &[Word]| words.iter().any(|&word| self.is_reached(word));
        let is_reached = match instruction.kind {
            Kind::Input(word) => {
                let own = (word as usize).checked_sub(self.table.source_vertices());
                own.is_some_and(|own| self.seeds.inputs.get(own) == Some(&true))
            }
            Kind::Gather { memory, start } => {
                any(operands) || self.may_gather(VariableId(memory), start as usize)
            }
            // Only a store that is sure to replace the value can make it sound again.
            Kind::Store if operands.len() == 1 && !is_in_loop => {
                self.words[instruction.result.0 as usize] = any(operands);
                return;
            }
            Kind::Scatter => {
                let (choice, cells) = operands.split_at(3);
                if any(choice) {
                    for &cell in cells {
                        self.reach(cell);
                    }
                }
                return;
            }
            Kind::Event(site) => {
                return self.event(&self.table.sites[site], operands[0], &operands[1..]);
            }
            _ => any(operands),
        };
        for word in instruction.results().filter(|_| is_reached) {
            self.reach(word);
        }
    }

    fn run(&mut self, code: &[Instruction]) {
        let mut depth = 0;
        let mut loop_start = 0;
        let mut next = 0;
        while let Some(instruction) = code.get(next) {
            next += 1;
            match instruction.kind {
                Kind::Loop => {
                    depth += 1;
                    if depth == 1 {
                        loop_start = next;
                        self.has_grown = false;
                    }
                }
                // An outermost loop is gone through until nothing more is reached.
                Kind::Repeat if depth == 1 && std::mem::take(&mut self.has_grown) => {
                    next = loop_start
                }
                Kind::Repeat => depth -= 1,
                _ => self.step(instruction, depth > 0),
            }
        }
    }
}

impl Dependence {
    pub fn new(module: &Module, subroutines: &[&str]) -> Result<Self, Diagnostic> {
        lower(module, subroutines, Flavor::Unlimited, 0).map(Dependence)
    }

    pub fn table(&self) -> &StageTable {
        &self.0.table
    }

    /// `module` is the one that this was made from.
    pub fn follow(&self, module: &Module, seeds: &Seeds) -> Reached {
        let Lowered { ir, table, .. } = &self.0;
        let flags = |memory: u32| seeds.uniforms.get(&VariableId(memory));
        let is_seed = |source: &Source| match *source {
            Source::Uniform { memory, word } => flags(memory).is_some_and(|own| {
                own.get(word as usize).copied().unwrap_or(!own.contains(&false))
            }),
            Source::MemoryLength(memory) => flags(memory).is_some_and(|own| !own.contains(&false)),
            _ => false,
        };
        let outputs = vec![false; table.words(&table.outputs)];
        let words = ir.sources.iter().map(is_seed).collect();
        let reached = Reached { outputs, ..Reached::default() };
        let mut walk = Walk { seeds, table, module, words, has_grown: false, reached };
        walk.run(&ir.prologue);
        walk.run(&ir.body);
        walk.reached
    }
}
