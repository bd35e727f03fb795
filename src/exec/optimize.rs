//! Passes over the finished [`Ir`]. None of them changes a bit of any result.

use super::ir::{Instruction, Ir, Kind, Source};
use crate::scalar::{Op, Word};

pub fn optimize(ir: &mut Ir) {
    remove_dead_code(ir);
    fuse_multiply_adds(ir);
    read_cells_in_place(ir);
    ir.body.retain(|instruction| instruction.kind != Kind::Nothing);
}

fn remove_dead_code(ir: &mut Ir) {
    let mut all: Vec<&mut Instruction> = ir.prologue.iter_mut().chain(&mut ir.body).collect();
    let mut writers: Vec<(Word, usize)> = Vec::new();
    // The `Skip` around each instruction. It is needed only if something inside it is.
    let mut enclosing = Vec::with_capacity(all.len());
    let mut open = Vec::new();
    for (at, instruction) in all.iter().enumerate() {
        writers.extend(instruction.results().map(|word| (word, at)));
        enclosing.push(if instruction.kind == Kind::End {
            open.pop()
        } else {
            open.last().copied()
        });
        if instruction.kind == Kind::Skip {
            open.push(at);
        }
    }
    writers.sort_unstable();
    let is_root = |at: &usize| {
        matches!(all[*at].kind, Kind::Event(_) | Kind::Loop | Kind::Exit | Kind::Repeat)
    };
    let mut pending: Vec<usize> = (0..all.len()).filter(is_root).collect();
    let mut live = vec![false; all.len()];
    let mut needed = vec![false; ir.sources.len()];
    while let Some(at) = pending.pop() {
        if std::mem::replace(&mut live[at], true) {
            continue;
        }
        pending.extend(enclosing[at]);
        for &word in all[at]
            .operands
            .iter()
            .filter(|word| !std::mem::replace(&mut needed[word.0 as usize], true))
        {
            let first = writers.partition_point(|&(written, _)| written < word);
            pending.extend(
                writers[first..]
                    .iter()
                    .take_while(|(written, _)| *written == word)
                    .map(|(_, at)| at),
            );
        }
    }
    for (at, instruction) in all.iter_mut().enumerate() {
        if !live[if instruction.kind == Kind::End { enclosing[at].unwrap_or(at) } else { at }] {
            instruction.kind = Kind::Nothing;
        }
    }
    ir.prologue.retain(|instruction| instruction.kind != Kind::Nothing);
    ir.body.retain(|instruction| instruction.kind != Kind::Nothing);
}

/// One pass over the lanes in place of two. The product is still rounded before the sum.
fn fuse_multiply_adds(ir: &mut Ir) {
    let mut uses = vec![0u32; ir.sources.len()];
    let mut products = vec![None; ir.sources.len()];
    for word in ir.body.iter().flat_map(|instruction| &instruction.operands) {
        uses[word.0 as usize] += 1;
    }
    let mut last_loop = 0;
    for at in 0..ir.body.len() {
        let instruction = &ir.body[at];
        match instruction.kind {
            Kind::Loop => last_loop = at,
            Kind::Op(Op::FMul) if uses[instruction.result.0 as usize] == 1 => {
                products[instruction.result.0 as usize] = Some(at)
            }
            Kind::Op(Op::FAdd) => {
                let product = |side: usize| {
                    Some((
                        products[instruction.operands[side].0 as usize]?,
                        instruction.operands[1 - side],
                    ))
                };
                if let Some((product, addend)) =
                    product(1).or(product(0)).filter(|&(product, _)| product >= last_loop)
                {
                    let factors = std::mem::take(&mut ir.body[product].operands);
                    ir.body[product].kind = Kind::Nothing;
                    ir.body[at].kind = Kind::Op(Op::FMulAdd);
                    ir.body[at].operands = vec![factors[0], factors[1], addend];
                }
            }
            _ => {}
        }
    }
}

/// For each word, the positions in the body from its first assignment to its last use. A word that
/// is used in a loop and comes from outside it lives to the end of that loop.
pub fn live_ranges(ir: &Ir) -> Vec<Option<(usize, usize)>> {
    let mut ends = vec![0; ir.body.len()];
    let mut loops = Vec::new();
    for (at, instruction) in ir.body.iter().enumerate() {
        match instruction.kind {
            Kind::Loop => loops.push(at),
            Kind::Repeat => ends[loops.pop().expect("loops are balanced")] = at,
            _ => {}
        }
    }
    let mut ranges: Vec<Option<(usize, usize)>> = vec![None; ir.sources.len()];
    for (at, instruction) in ir.body.iter().enumerate() {
        match instruction.kind {
            Kind::Loop => loops.push(at),
            Kind::Repeat => {
                loops.pop();
            }
            Kind::Nothing => continue,
            _ => {}
        }
        let touched = instruction.operands.iter().copied().chain(instruction.results());
        for word in touched.filter(|&word| !ir.source(word).is_invariant()) {
            let (first, last) = ranges[word.0 as usize].get_or_insert((at, at));
            *last = loops
                .iter()
                .find(|&&start| start > *first)
                .map_or(at, |&start| ends[start])
                .max(*last);
        }
    }
    ranges
}

/// A load needs no copy if its cell stays as it is for as long as the loaded value is used.
fn read_cells_in_place(ir: &mut Ir) {
    let ranges = live_ranges(ir);
    let mut stores: Vec<(Word, usize)> = Vec::new();
    for (at, instruction) in ir.body.iter().enumerate() {
        stores.extend(
            instruction
                .results()
                .filter(|&word| ir.sources[word.0 as usize] == Source::Cell)
                .map(|cell| (cell, at)),
        );
    }
    stores.sort_unstable();
    let mut names: Vec<Word> = (0..ir.sources.len() as u32).map(Word).collect();
    for (at, instruction) in ir.body.iter_mut().enumerate() {
        for word in &mut instruction.operands {
            *word = names[word.0 as usize];
        }
        if instruction.kind == Kind::Load {
            let cell = instruction.operands[0];
            let loaded = instruction.result.0 as usize;
            let next = stores
                .get(stores.partition_point(|&store| store < (cell, at)))
                .filter(|(stored, _)| *stored == cell);
            if next.is_none_or(|&(_, store)| ranges[loaded].is_none_or(|(_, last)| store > last)) {
                names[loaded] = cell;
                instruction.kind = Kind::Nothing;
            }
        }
    }
}
