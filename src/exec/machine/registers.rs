//! The register file, and the loops that apply an operation to all of a register's lanes.
//!
//! A register is *uniform* while all its lanes are known to agree. It then takes one block, and an
//! operation on uniform registers is done once. Kernels step through a uniform operand with a
//! stride of 0, so one loop serves every mix.

use bytemuck::{Pod, Zeroable};
use pulp::Arch;

use crate::exec::code::Register;
use crate::exec::lanes::{BLOCK, Lanes};
use crate::scalar::{Kernel, LibraryOp, Op, PERIODIC_LIMIT};
use crate::simd::vectorized;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Block(pub [u32; BLOCK]);

/// Where a register's blocks are now.
#[derive(Clone, Copy)]
struct Slot {
    start: u32,
    stride: u32,
}

impl Slot {
    #[inline(always)]
    fn at(self, block: usize) -> usize {
        self.start as usize + block * self.stride as usize
    }
}

pub struct Registers {
    pub arch: Arch,
    /// One block for each register, and then `capacity` blocks for each wide one.
    storage: Vec<Block>,
    slots: Vec<Slot>,
    capacity: usize,
    /// The blocks that the current batch fills.
    blocks: usize,
}

impl Registers {
    pub fn new(arch: Arch) -> Self {
        Registers { arch, storage: Vec::new(), slots: Vec::new(), capacity: 0, blocks: 0 }
    }

    pub fn arrange(&mut self, wide: usize, all: usize, lanes: usize) {
        // An odd distance keeps the registers of a large batch from sharing cache sets.
        self.capacity = lanes.div_ceil(BLOCK) | usize::from(lanes > 512);
        self.blocks = 0;
        self.storage.resize(self.storage.len().max(all + wide * self.capacity), Block::zeroed());
        self.slots.clear();
        self.slots.extend((0..all as u32).map(|start| Slot { start, stride: 0 }));
    }

    pub fn start_batch(&mut self, lanes: usize) {
        self.blocks = lanes.div_ceil(BLOCK);
    }

    pub fn padded_lanes(&self) -> usize {
        self.blocks * BLOCK
    }

    #[inline]
    pub fn get(&self, register: Register) -> Lanes<'_> {
        let slot = self.slots[register as usize];
        match slot.stride {
            0 => Lanes::Uniform(self.storage[slot.at(0)].0[0]),
            _ => Lanes::Wide(bytemuck::cast_slice(&self.storage[slot.at(0)..][..self.blocks])),
        }
    }

    #[inline(always)]
    pub fn block(&self, register: Register, block: usize) -> &[u32; BLOCK] {
        &self.storage[self.slots[register as usize].at(block)].0
    }

    #[inline(always)]
    pub fn set_uniform(&mut self, register: Register, word: u32) {
        self.slots[register as usize] = Slot { start: register, stride: 0 };
        self.storage[register as usize] = Block([word; BLOCK]);
    }

    /// Makes a register wide, with whatever its lanes held before, and returns where they start.
    #[inline(always)]
    fn claim(&mut self, register: Register) -> usize {
        let start = self.slots.len() + register as usize * self.capacity;
        self.slots[register as usize] = Slot { start: start as u32, stride: 1 };
        start
    }

    /// The lanes of a register that is about to be overwritten.
    pub fn overwrite(&mut self, register: Register) -> &mut [u32] {
        let start = self.claim(register);
        bytemuck::cast_slice_mut(&mut self.storage[start..][..self.blocks])
    }

    /// The lanes of a register, some of which are about to change.
    pub fn widen(&mut self, register: Register) -> &mut [u32] {
        let uniform = if let Lanes::Uniform(word) = self.get(register) { Some(word) } else { None };
        let lanes = self.overwrite(register);
        if let Some(word) = uniform {
            lanes.fill(word);
        }
        lanes
    }

    /// Reads `words` at each lane's offset. Past their end it reads 0.
    pub fn gather(&mut self, result: Register, offsets: Register, words: &[u32]) {
        let read = |offset: u32| words.get(offset as usize).copied().unwrap_or(0);
        if let Lanes::Uniform(offset) = self.get(offsets) {
            return self.set_uniform(result, read(offset));
        }
        let from = self.slots[offsets as usize].at(0);
        let to = self.claim(result);
        let storage = self.storage.as_mut_slice();
        let blocks = self.blocks;
        vectorized(
            self.arch,
            #[inline(always)]
            || {
                for block in 0..blocks {
                    let offsets = storage[from + block].0;
                    let output = &mut storage[to + block].0;
                    // Neighbouring vertices mostly read the same element.
                    if offsets
                        .iter()
                        .fold(0, |differences, offset| differences | offset ^ offsets[0])
                        == 0
                    {
                        *output = [read(offsets[0]); BLOCK];
                    } else {
                        for (word, offset) in output.iter_mut().zip(offsets) {
                            *word = read(offset);
                        }
                    }
                }
            },
        );
        let first = self.storage[to].0[0];
        if self.all_equal(bytemuck::cast_slice(&self.storage[to..][..blocks]), first) {
            self.set_uniform(result, first);
        }
    }

    fn all_equal(&self, lanes: &[u32], word: u32) -> bool {
        vectorized(
            self.arch,
            #[inline(always)]
            || {
                lanes.as_chunks::<BLOCK>().0.iter().all(
                    #[inline(always)]
                    |block| {
                        block.iter().fold(0, |differences, lane| differences | lane ^ word) == 0
                    },
                )
            },
        )
    }

    /// Whether any lane of a mask is set. A mask whose lanes all agree becomes uniform.
    pub fn settle(&mut self, mask: Register) -> bool {
        let (any, all) = match self.get(mask) {
            Lanes::Uniform(word) => return word != 0,
            Lanes::Wide(lanes) => vectorized(
                self.arch,
                #[inline(always)]
                || lanes.iter().fold((0, 1), |(any, all), &lane| (any | lane, all & lane)),
            ),
        };
        if any == all {
            self.set_uniform(mask, any);
        }
        any != 0
    }

    #[inline]
    pub fn apply(&mut self, op: Op, result: Register, operands: [Register; 4]) {
        let mut op = op;
        let mut operands = operands;
        if op == Op::Select {
            match [0, 1, 2].map(|at| self.get(operands[at])) {
                [Lanes::Uniform(condition), ..] => {
                    op = Op::Copy;
                    operands = [operands[if condition != 0 { 1 } else { 2 }]; 4];
                }
                [_, Lanes::Uniform(yes), Lanes::Uniform(no)] if yes == no => {
                    return self.set_uniform(result, yes);
                }
                // Most checks find nothing, and what follows from them is then computed once for
                // all lanes.
                [Lanes::Wide(conditions), Lanes::Uniform(_), Lanes::Uniform(0)]
                    if self.all_equal(conditions, 0) =>
                {
                    return self.set_uniform(result, 0);
                }
                _ => {}
            }
        }
        if op != Op::Copy || result != operands[0] {
            op.dispatch(Operation { registers: self, result, operands });
        }
    }
}

struct Operation<'r> {
    registers: &'r mut Registers,
    result: Register,
    operands: [Register; 4],
}

impl Operation<'_> {
    /// Applies `each` to the lanes, or `uniform` to one of them. `finish` may then correct a block.
    #[inline(always)]
    fn run<const N: usize>(
        self,
        uniform: impl Fn([u32; N]) -> u32,
        each: impl Fn([u32; N]) -> u32,
        finish: impl Fn(&[Block; N], &mut Block),
    ) {
        let registers = self.registers;
        let slots: [Slot; N] =
            std::array::from_fn(|at| registers.slots[self.operands[at] as usize]);
        if slots.iter().all(|slot| slot.stride == 0) {
            let word = uniform(slots.map(|slot| registers.storage[slot.at(0)].0[0]));
            return registers.set_uniform(self.result, word);
        }
        let start = registers.claim(self.result);
        let blocks = registers.blocks;
        let storage = registers.storage.as_mut_slice();
        vectorized(
            registers.arch,
            #[inline(always)]
            move || {
                for block in 0..blocks {
                    let mut inputs = [Block::zeroed(); N];
                    for at in 0..N {
                        inputs[at] = storage[slots[at].at(block)];
                    }
                    let output = &mut storage[start + block];
                    for lane in 0..BLOCK {
                        let mut words = [0; N];
                        for at in 0..N {
                            words[at] = inputs[at].0[lane];
                        }
                        output.0[lane] = each(words);
                    }
                    finish(&inputs, output);
                }
            },
        );
    }

    #[inline(always)]
    fn plain<const N: usize>(self, each: impl Fn([u32; N]) -> u32 + Copy) {
        self.run(each, each, |_, _| {});
    }
}

impl Kernel for Operation<'_> {
    type Output = ();

    #[inline(never)]
    fn unary(self, function: impl Fn(u32) -> u32) {
        self.plain(
            #[inline(always)]
            |[a]| function(a),
        );
    }

    #[inline(never)]
    fn binary(self, function: impl Fn(u32, u32) -> u32) {
        self.plain(
            #[inline(always)]
            |[a, b]| function(a, b),
        );
    }

    #[inline(never)]
    fn ternary(self, function: impl Fn(u32, u32, u32) -> u32) {
        self.plain(
            #[inline(always)]
            |[a, b, c]| function(a, b, c),
        );
    }

    #[inline(never)]
    fn quaternary(self, function: impl Fn(u32, u32, u32, u32) -> u32) {
        self.plain(
            #[inline(always)]
            |[a, b, c, d]| function(a, b, c, d),
        );
    }

    #[inline(never)]
    fn periodic(self, fast: impl Fn(u32) -> u32, slow: LibraryOp) {
        let is_large = |word: u32| f32::from_bits(word).abs() > PERIODIC_LIMIT;
        self.run(
            |[a]| if is_large(a) { slow.apply(a, 0) } else { fast(a) },
            #[inline(always)]
            |[a]| fast(a),
            #[inline(always)]
            |[input], output| {
                if input.0.iter().fold(false, |any, &word| any | is_large(word)) {
                    for (&word, result) in
                        input.0.iter().zip(&mut output.0).filter(|(word, _)| is_large(**word))
                    {
                        *result = slow.apply(word, 0);
                    }
                }
            },
        );
    }

    #[inline(never)]
    fn general(self, function: &dyn Fn([u32; 4]) -> u32) {
        self.plain(function);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_agrees_with_the_scalar_definition() {
        let special = [
            0.0,
            -0.0,
            1.0,
            -1.0,
            0.5,
            2.5,
            3e9,
            -3e9,
            1e-42,
            5e6,
            f32::INFINITY,
            f32::NEG_INFINITY,
            f32::NAN,
            -f32::NAN,
        ];
        let special: Vec<u32> =
            special.map(f32::to_bits).into_iter().chain([1, 33, 0x7F80_0001, u32::MAX]).collect();
        let mut random = fastrand::Rng::with_seed(7);
        let mut word = || match random.u8(..3) {
            0 => special[random.usize(..special.len())],
            1 => (random.f32() * 8.0 - 4.0).to_bits(),
            _ => random.u32(..),
        };
        let columns: [Vec<u32>; 3] = std::array::from_fn(|_| (0..8192).map(|_| word()).collect());
        for arch in [Arch::new(), Arch::Scalar] {
            let mut registers = Registers::new(arch);
            registers.arrange(4, 4, 8192);
            registers.start_batch(8192);
            for (register, column) in (0..).zip(&columns) {
                registers.overwrite(register).copy_from_slice(column);
            }
            for &op in Op::VECTORISED {
                registers.apply(op, 3, [0, 1, 2, 0]);
                for (lane, &first) in columns[0].iter().enumerate() {
                    let operands = [first, columns[1][lane], columns[2][lane], first];
                    assert_eq!(
                        registers.get(3).get(lane),
                        op.apply(operands),
                        "{op:?} of {operands:x?} on {arch:?}"
                    );
                }
            }
        }
    }
}
