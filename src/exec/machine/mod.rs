//! The wide machine: it runs [`Code`] on a batch of invocations, one instruction at a time over all
//! of them.

mod registers;

use pulp::Arch;

use super::code::{Code, Register, Step, TextureStep};
use super::ir::Source;
use super::lanes::{BLOCK, Lanes};
use super::texture::{self, slot};
use crate::model::{SiteId, Texture};
use crate::scalar::Op;
use registers::Registers;

/// Supplies a batch's inputs.
pub trait Feed {
    /// Writes one input word of each invocation, or returns the word that they all share.
    fn fill(&self, word: usize, lanes: &mut [u32]) -> Option<u32>;
}

/// An event as it happens.
pub struct Happening<'m> {
    pub site: SiteId,
    /// 1 in the lanes that take part. The other lanes of the words hold anything.
    pub mask: Lanes<'m>,
    mask_register: Register,
    registers: &'m Registers,
    words: &'m [Register],
}

impl<'m> Happening<'m> {
    pub fn words(&self) -> impl ExactSizeIterator<Item = Lanes<'m>> + use<'m> {
        let registers = self.registers;
        self.words.iter().map(move |&register| registers.get(register))
    }

    pub fn word(&self, index: usize) -> Lanes<'m> {
        self.registers.get(self.words[index])
    }

    /// One block of a word, whether or not it is uniform.
    #[inline(always)]
    pub fn block(&self, index: usize, block: usize) -> &'m [u32; BLOCK] {
        self.registers.block(self.words[index], block)
    }

    #[inline(always)]
    pub fn mask_block(&self, block: usize) -> &'m [u32; BLOCK] {
        self.registers.block(self.mask_register, block)
    }

    pub fn arch(&self) -> Arch {
        self.registers.arch
    }
}

/// What a draw gives a stage to read.
#[derive(Clone, Copy)]
pub struct Resources<'d> {
    pub memories: &'d [Vec<u32>],
    pub textures: &'d [Texture],
}

pub struct Machine {
    registers: Registers,
    scratch: Vec<u32>,
}

impl Machine {
    pub fn new() -> Self {
        Machine { registers: Registers::new(Arch::Scalar), scratch: Vec::new() }
    }

    /// Readies the machine for batches of up to `lanes` invocations of one stage of one draw.
    pub fn load(&mut self, code: &Code, resources: Resources<'_>, lanes: usize, arch: Arch) {
        self.registers.arch = arch;
        self.registers.arrange(
            code.wide_registers,
            code.wide_registers + code.invariants.len(),
            lanes,
        );
        for (register, source) in (code.wide_registers as Register..).zip(&code.invariants) {
            let word = match *source {
                Source::Constant(bits) => bits,
                Source::Uniform { memory, word } => {
                    resources.memories[memory as usize].get(word as usize).copied().unwrap_or(0)
                }
                Source::MemoryLength(memory) => resources.memories[memory as usize].len() as u32,
                _ => continue,
            };
            self.registers.set_uniform(register, word);
        }
        for step in &code.prologue {
            if let Step::Op { op, result, operands } = step {
                self.registers.apply(*op, *result, *operands);
            }
        }
    }

    pub fn run(
        &mut self,
        code: &Code,
        resources: Resources<'_>,
        count: usize,
        feed: &dyn Feed,
        observer: &mut dyn FnMut(&Happening<'_>),
    ) {
        self.registers.start_batch(count);
        let mut next = 0;
        while let Some(step) = code.body.get(next) {
            next += 1;
            match step {
                Step::Op { op, result, operands } => self.registers.apply(*op, *result, *operands),
                Step::Input { result, word } => {
                    let (lanes, padding) = self.registers.overwrite(*result).split_at_mut(count);
                    match feed.fill(*word as usize, lanes) {
                        Some(shared) => self.registers.set_uniform(*result, shared),
                        // The padding repeats the last invocation, so no mask has to keep it out.
                        None => padding.fill(lanes[count - 1]),
                    }
                }
                Step::Pick { result, index, choices } => self.pick(*result, *index, choices),
                Step::Scatter { index, value, mask, cells } => {
                    self.scatter(*index, *value, *mask, cells)
                }
                Step::Gather { result, offset, memory, start } => {
                    let words = resources.memories[*memory as usize]
                        .get(*start as usize..)
                        .unwrap_or_default();
                    self.registers.gather(*result, *offset, words);
                }
                Step::Texture(step) => self.texture(step, resources.textures),
                Step::Event { site, mask, words } => {
                    observer(&Happening {
                        site: *site,
                        mask: self.registers.get(*mask),
                        mask_register: *mask,
                        registers: &self.registers,
                        words,
                    });
                }
                Step::JumpIfNone { mask, target } => {
                    if !self.registers.settle(*mask) {
                        next = *target as usize;
                    }
                }
                Step::Jump(target) => next = *target as usize,
            }
        }
    }

    fn pick(&mut self, result: Register, index: Register, choices: &[Register]) {
        let registers = &mut self.registers;
        match registers.get(index) {
            Lanes::Uniform(index) => match choices.get(index as usize) {
                Some(&choice) => registers.apply(Op::Copy, result, [choice; 4]),
                None => registers.set_uniform(result, 0),
            },
            Lanes::Wide(indices) => {
                let chosen = |(lane, &index): (usize, &u32)| {
                    choices.get(index as usize).map_or(0, |&choice| registers.get(choice).get(lane))
                };
                self.scratch.clear();
                self.scratch.extend(indices.iter().enumerate().map(chosen));
                registers.overwrite(result).copy_from_slice(&self.scratch);
            }
        }
    }

    fn scatter(&mut self, index: Register, value: Register, mask: Register, cells: &[Register]) {
        let registers = &mut self.registers;
        if let Lanes::Uniform(index) = registers.get(index) {
            if let Some(&cell) = cells.get(index as usize) {
                registers.apply(Op::Select, cell, [mask, value, cell, cell]);
            }
            return;
        }
        for lane in 0..registers.padded_lanes() {
            let [index, value, mask] =
                [index, value, mask].map(|register| registers.get(register).get(lane));
            if let Some(&cell) = cells.get(index as usize).filter(|_| mask != 0) {
                registers.widen(cell)[lane] = value;
            }
        }
    }

    fn texture(&mut self, step: &TextureStep, textures: &[Texture]) {
        let operands: [Lanes<'_>; slot::COUNT] =
            std::array::from_fn(|at| self.registers.get(step.operands[at]));
        let uniform = operands.iter().all(|operand| matches!(operand, Lanes::Uniform(_)));
        let lanes = if uniform { 1 } else { self.registers.padded_lanes() };
        self.scratch.resize(lanes * step.results.len(), 0);
        texture::access_lanes(
            &step.call,
            textures,
            &operands,
            lanes,
            &mut self.scratch,
            self.registers.arch,
        );
        for (&result, words) in step.results.iter().zip(self.scratch.chunks(lanes)) {
            if uniform {
                self.registers.set_uniform(result, words[0]);
            } else {
                self.registers.overwrite(result).copy_from_slice(words);
            }
        }
    }
}
