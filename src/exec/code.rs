//! The [`Ir`] with registers allocated and jumps resolved: what the machine runs.

use std::sync::Arc;

use super::ir::{Instruction, Ir, Kind, Source};
use super::optimize::{live_ranges, optimize};
use crate::glsl::builtins::TextureCall;
use crate::model::SiteId;
use crate::scalar::{Op, Word};

pub type Register = u32;

#[derive(Clone, Debug)]
pub enum Step {
    Op { op: Op, result: Register, operands: [Register; 4] },
    Input { result: Register, word: u32 },
    Pick { result: Register, index: Register, choices: Box<[Register]> },
    Scatter { index: Register, value: Register, mask: Register, cells: Box<[Register]> },
    Gather { result: Register, offset: Register, memory: u32, start: u32 },
    Texture(Box<TextureStep>),
    Event { site: SiteId, mask: Register, words: Box<[Register]> },
    JumpIfNone { mask: Register, target: u32 },
    Jump(u32),
}

#[derive(Clone, Debug)]
pub struct TextureStep {
    pub call: Arc<TextureCall>,
    pub operands: Vec<Register>,
    pub results: Vec<Register>,
}

#[derive(Debug, Default)]
pub struct Code {
    /// Registers below this can hold a value per lane. The rest hold what is the same throughout a
    /// draw.
    pub wide_registers: usize,
    /// What each of the rest starts with.
    pub invariants: Vec<Source>,
    pub prologue: Vec<Step>,
    pub body: Vec<Step>,
}

/// Linear scan. The register freed last is taken first, since it is still in the cache.
fn allocate(ir: &Ir) -> (Vec<Register>, usize) {
    let ranges = live_ranges(ir);
    let mut ending: Vec<(usize, usize)> =
        ranges.iter().enumerate().filter_map(|(word, range)| Some(((*range)?.1, word))).collect();
    ending.sort_unstable_by(|a, b| b.cmp(a));
    let mut registers = vec![Register::MAX; ir.sources.len()];
    let mut free = Vec::new();
    let mut count = 0;
    for (at, instruction) in ir.body.iter().enumerate() {
        // An operation reads a block of lanes before it writes it, so its result may take an
        // operand's register.
        let reuses = matches!(instruction.kind, Kind::Op(_));
        let is_over = |&mut (last, word): &mut (usize, usize), registers: &[Register]| {
            last < at || (last == at && reuses && registers[word] != Register::MAX)
        };
        while let Some((_, word)) = ending.pop_if(|entry| is_over(entry, &registers)) {
            free.extend(Some(registers[word]).filter(|&register| register != Register::MAX));
        }
        for word in instruction
            .results()
            .filter(|word| ranges[word.0 as usize].is_some_and(|(first, _)| first == at))
        {
            registers[word.0 as usize] = free.pop().unwrap_or_else(|| {
                count += 1;
                count as Register - 1
            });
        }
    }
    (registers, count)
}

struct Assembler<'i> {
    ir: &'i Ir,
    registers: Vec<Register>,
    code: Code,
}

impl Assembler<'_> {
    fn register(&mut self, word: Word) -> Register {
        let register = &mut self.registers[word.0 as usize];
        if *register == Register::MAX {
            *register = (self.code.wide_registers + self.code.invariants.len()) as Register;
            self.code.invariants.push(self.ir.source(word));
        }
        *register
    }

    fn assemble(&mut self, instructions: &[Instruction]) -> Vec<Step> {
        let mut steps: Vec<Step> = Vec::new();
        let mut open: Vec<usize> = Vec::new();
        let land = |steps: &mut Vec<Step>, jump: Option<usize>| {
            let here = steps.len() as u32;
            if let Some(Step::JumpIfNone { target, .. }) = jump.map(|jump| &mut steps[jump]) {
                *target = here;
            }
        };
        for instruction in instructions {
            let from: Vec<Register> =
                instruction.operands.iter().map(|&word| self.register(word)).collect();
            let results: Vec<Register> =
                instruction.results().map(|word| self.register(word)).collect();
            // Unused operands repeat the first, so that they do not make a uniform operation a wide
            // one.
            let op = |op: Op, operands: &[Register]| Step::Op {
                op,
                result: results[0],
                operands: std::array::from_fn(|at| *operands.get(at).unwrap_or(&operands[0])),
            };
            steps.push(match &instruction.kind {
                Kind::Op(operation) => op(*operation, &from),
                Kind::Store if from.len() == 2 => op(Op::Select, &[from[1], from[0], results[0]]),
                Kind::Load | Kind::Store | Kind::Mark(_) => op(Op::Copy, &from[..1]),
                Kind::Input(word) => Step::Input { result: results[0], word: *word },
                Kind::Pick => {
                    Step::Pick { result: results[0], index: from[0], choices: from[1..].into() }
                }
                Kind::Scatter => Step::Scatter {
                    index: from[0],
                    value: from[1],
                    mask: from[2],
                    cells: from[3..].into(),
                },
                &Kind::Gather { memory, start } => {
                    Step::Gather { result: results[0], offset: from[0], memory, start }
                }
                Kind::Texture(call) => Step::Texture(Box::new(TextureStep {
                    call: call.clone(),
                    operands: from,
                    results,
                })),
                Kind::Event(site) => {
                    Step::Event { site: *site, mask: from[0], words: from[1..].into() }
                }
                Kind::Skip | Kind::Exit => {
                    open.push(steps.len());
                    Step::JumpIfNone { mask: from[0], target: 0 }
                }
                Kind::Loop => {
                    open.push(steps.len());
                    continue;
                }
                Kind::End => {
                    land(&mut steps, open.pop());
                    continue;
                }
                Kind::Repeat => {
                    let exit = open.pop();
                    let start = open.pop().expect("loops are balanced");
                    steps.push(Step::Jump(start as u32));
                    land(&mut steps, exit);
                    continue;
                }
                Kind::Nothing => continue,
            });
        }
        steps
    }
}

impl Code {
    pub fn new(mut ir: Ir) -> Self {
        optimize(&mut ir);
        let (registers, wide_registers) = allocate(&ir);
        let mut assembler =
            Assembler { ir: &ir, registers, code: Code { wide_registers, ..Code::default() } };
        let prologue = assembler.assemble(&ir.prologue);
        let body = assembler.assemble(&ir.body);
        Code { prologue, body, ..assembler.code }
    }
}
