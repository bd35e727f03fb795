//! Builds the [`Ir`], folding constants, sharing repeated work and forwarding stores to loads as it
//! goes.
//!
//! The builder keeps a stack of frames, each with a mask that is a subset of the one below. What it
//! learns holds as long as the frame in which it learnt it: outside that frame other lanes are
//! active, or the code was skipped.

use rustc_hash::FxHashMap;

use super::ir::{Cause, FALSE, Instruction, Ir, Kind, Source, TEXTURE_RESULTS, TRUE, ZERO};
use super::precision::folds_cleanly;
use crate::model::{SiteId, Span};
use crate::scalar::{Emitter, Hazard, Op, Word};

struct Frame {
    mask: Word,
    serial: u32,
    skippable: bool,
    /// The depth of the innermost loop's frame. A cell may have changed since anything known from
    /// below it.
    loop_depth: usize,
}

#[derive(Clone, Copy)]
struct Fact {
    value: Word,
    depth: usize,
    serial: u32,
}

#[derive(Clone, Copy, Default)]
struct CellState {
    /// The frame whose lanes are all that will ever read the cell, so that a store there needs no
    /// mask.
    home: u32,
    content: Option<Fact>,
    /// The store that gave it that content, if nothing has loaded it since.
    store: Option<usize>,
}

pub struct Builder {
    pub ir: Ir,
    /// Stamped on each instruction.
    pub span: Span,
    /// How many operations were asked for, before any was simplified or shared. Those on constants
    /// are free.
    pub operations: u32,
    checked: bool,
    /// Marks what is unwritten, and where it is read, in code that is not checked.
    pub marks_unwritten: bool,
    frames: Vec<Frame>,
    serials: u32,
    invariants: FxHashMap<Source, Word>,
    computed: FxHashMap<(Op, [Word; 4]), Fact>,
    cells: FxHashMap<Word, CellState>,
    /// Operands so far, the measure of the code's size.
    size: usize,
}

impl Builder {
    /// Checked code marks hazards, and keeps the arithmetic whose rounding the checks must see.
    pub fn new(checked: bool) -> Self {
        let mut builder = Builder {
            ir: Ir::default(),
            span: Span::default(),
            operations: 0,
            checked,
            marks_unwritten: false,
            frames: vec![Frame { mask: TRUE, serial: 0, skippable: false, loop_depth: 0 }],
            serials: 0,
            invariants: FxHashMap::default(),
            computed: FxHashMap::default(),
            cells: FxHashMap::default(),
            size: 0,
        };
        builder.constant(0);
        builder.constant(1);
        builder
    }

    pub fn size(&self) -> usize {
        self.size + self.ir.sources.len()
    }

    pub fn invariant(&mut self, source: Source) -> Word {
        *self.invariants.entry(source).or_insert_with(|| self.ir.add(source, 1))
    }

    fn frame(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    fn fact(&self, value: Word) -> Fact {
        Fact { value, depth: self.frames.len() - 1, serial: self.frame().serial }
    }

    fn holds(&self, fact: &Fact) -> bool {
        self.frames.get(fact.depth).is_some_and(|frame| frame.serial == fact.serial)
    }

    fn push(&mut self, kind: Kind, result: Word, operands: Vec<Word>) {
        self.size += operands.len() + 1;
        self.ir.body.push(Instruction { kind, result, operands, span: self.span });
    }

    /// Adds an instruction that has results, and returns the first.
    pub fn compute(&mut self, kind: Kind, operands: Vec<Word>) -> Word {
        let count = if matches!(kind, Kind::Texture(_)) { TEXTURE_RESULTS } else { 1 };
        let result = self.ir.add(Source::Computed, count as usize);
        self.push(kind, result, operands);
        result
    }

    pub fn mark(&mut self, value: Word, condition: Word, cause: Cause) -> Word {
        let is_wanted = self.checked
            || (self.marks_unwritten && matches!(cause, Cause::Unwritten | Cause::Read(_)));
        if !is_wanted || condition == FALSE {
            value
        } else {
            self.compute(Kind::Mark(Some(cause)), vec![value, condition])
        }
    }

    pub fn pick(&mut self, index: Word, choices: Vec<Word>) -> Word {
        match self.ir.known(index) {
            Some(index) => choices.get(index as usize).copied().unwrap_or(ZERO),
            None => self.compute(Kind::Pick, [vec![index], choices].concat()),
        }
    }

    pub fn event(&mut self, site: SiteId, words: &[Word]) {
        if !self.is_dead() {
            self.push(Kind::Event(site), ZERO, [&[self.mask()], words].concat());
        }
    }

    pub fn not(&mut self, condition: Word) -> Word {
        self.apply(Op::Xor, &[condition, TRUE])
    }

    /// The result where it is one of the operands or a cheaper operation, bit for bit.
    fn simplified(&mut self, op: Op, operands: &[Word]) -> Option<Word> {
        let known: [Option<u32>; 3] = std::array::from_fn(|at| self.ir.known(*operands.get(at)?));
        match (op, known) {
            (Op::Select, [Some(condition), ..]) => {
                Some(operands[if condition != 0 { 1 } else { 2 }])
            }
            (Op::Select, _) if operands[1] == operands[2] => Some(operands[1]),
            (Op::Add | Op::Or | Op::Xor, [Some(0), ..]) | (Op::Mul, [Some(1), ..]) => {
                Some(operands[1])
            }
            (Op::Add | Op::Sub | Op::Or | Op::Xor, [_, Some(0), _])
            | (Op::Mul, [_, Some(1), _]) => Some(operands[0]),
            (Op::FDiv, [_, Some(bits), _])
                if bits << 9 == 0 && (1..253).contains(&(bits >> 23 & 0xFF)) =>
            {
                let reciprocal = self.constant(f32::from_bits(bits).recip().to_bits());
                Some(self.share(Op::FMul, &[operands[0], reciprocal]))
            }
            _ => None,
        }
    }

    fn share(&mut self, op: Op, operands: &[Word]) -> Word {
        let key = (op, std::array::from_fn(|at| operands.get(at).copied().unwrap_or(ZERO)));
        if let Some(fact) = self.computed.get(&key).filter(|fact| self.holds(fact)) {
            return fact.value;
        }
        let fact = if operands.iter().all(|&word| self.ir.source(word).is_invariant()) {
            let result = self.ir.add(Source::Invariant, 1);
            self.ir.prologue.push(Instruction {
                kind: Kind::Op(op),
                result,
                operands: operands.to_vec(),
                span: self.span,
            });
            Fact { value: result, depth: 0, serial: 0 }
        } else {
            let result = self.compute(Kind::Op(op), operands.to_vec());
            self.fact(result)
        };
        self.computed.insert(key, fact);
        fact.value
    }
}

/// Cells.
impl Builder {
    /// Makes consecutive cells that hold `values`, and returns the first.
    pub fn cells(&mut self, values: &[Word]) -> Word {
        let first = self.ir.add(Source::Cell, values.len());
        for (cell, &value) in (first.0..).map(Word).zip(values) {
            self.cells.insert(cell, CellState { home: self.frame().serial, ..Default::default() });
            self.store(cell, value);
        }
        first
    }

    /// Promises that no lane outside the current mask reads the cell again.
    pub fn rehome(&mut self, cell: Word) {
        self.cells.entry(cell).or_default().home = self.frame().serial;
    }

    pub fn load(&mut self, cell: Word) -> Word {
        let state = self.cells[&cell];
        if let Some(fact) =
            state.content.filter(|fact| self.holds(fact) && fact.depth >= self.frame().loop_depth)
        {
            return fact.value;
        }
        let value = self.compute(Kind::Load, vec![cell]);
        self.cells
            .insert(cell, CellState { content: Some(self.fact(value)), store: None, ..state });
        value
    }

    pub fn store(&mut self, cell: Word, value: Word) {
        let state = self.cells[&cell];
        let serial = self.frame().serial;
        if self.is_dead() && state.home != serial {
            return;
        }
        if let Some(overwritten) =
            state.store.filter(|_| state.content.is_some_and(|fact| fact.serial == serial))
        {
            self.ir.body[overwritten].kind = Kind::Nothing;
        }
        let unmasked = state.home == serial || self.mask() == TRUE;
        self.cells.insert(
            cell,
            CellState { content: Some(self.fact(value)), store: Some(self.ir.body.len()), ..state },
        );
        self.push(Kind::Store, cell, if unmasked { vec![value] } else { vec![value, self.mask()] });
    }

    /// Stores to the cell that `index` chooses, or to none.
    pub fn scatter(&mut self, index: Word, value: Word, cells: Vec<Word>) {
        if let Some(index) = self.ir.known(index) {
            if let Some(&cell) = cells.get(index as usize) {
                self.store(cell, value);
            }
            return;
        }
        for cell in &cells {
            self.cells.entry(*cell).and_modify(|state| {
                state.content = None;
                state.store = None;
            });
        }
        self.push(Kind::Scatter, ZERO, [vec![index, value, self.mask()], cells].concat());
    }
}

/// Masks.
impl Builder {
    pub fn mask(&self) -> Word {
        self.frame().mask
    }

    /// Whether no lane can get here.
    pub fn is_dead(&self) -> bool {
        self.mask() == FALSE
    }

    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    fn enter(&mut self, mask: Word, skippable: bool, loop_depth: usize) {
        self.serials += 1;
        self.frames.push(Frame { mask, serial: self.serials, skippable, loop_depth });
    }

    /// Keeps only the lanes in which `condition` is `wanted`, until [`Self::widen`].
    pub fn narrow(&mut self, condition: Word, wanted: bool) {
        let mask = match (self.ir.known(condition), self.mask()) {
            (_, FALSE) => return,
            (Some(known), _) if (known != 0) == wanted => return,
            (Some(_), _) => FALSE,
            (None, TRUE) if wanted => condition,
            (None, mask) => {
                self.share(if wanted { Op::And } else { Op::AndNot }, &[mask, condition])
            }
        };
        if mask != FALSE {
            self.push(Kind::Skip, ZERO, vec![mask]);
        }
        self.enter(mask, mask != FALSE, self.frame().loop_depth);
    }

    pub fn widen(&mut self, depth: usize) {
        while self.frames.len() > depth {
            if self.frames.pop().is_some_and(|frame| frame.skippable) {
                self.push(Kind::End, ZERO, Vec::new());
            }
        }
    }

    /// Starts code that repeats for the lanes that reach [`Self::end_loop`]. Returns what that
    /// needs.
    pub fn begin_loop(&mut self) -> (Word, usize) {
        let going = self.ir.add(Source::Cell, 1);
        let depth = self.depth();
        self.push(Kind::Store, going, vec![self.mask()]);
        self.push(Kind::Loop, ZERO, Vec::new());
        let mask = self.compute(Kind::Load, vec![going]);
        self.push(Kind::Exit, ZERO, vec![mask]);
        self.push(Kind::Store, going, vec![FALSE]);
        self.enter(mask, false, depth);
        (going, depth)
    }

    pub fn end_loop(&mut self, (going, depth): (Word, usize)) {
        self.push(Kind::Store, going, vec![self.mask()]);
        self.widen(depth);
        self.push(Kind::Repeat, ZERO, Vec::new());
    }
}

impl Emitter for Builder {
    fn constant(&mut self, bits: u32) -> Word {
        self.invariant(Source::Constant(bits))
    }

    fn apply(&mut self, op: Op, operands: &[Word]) -> Word {
        let known = operands.iter().enumerate().try_fold([0; 4], |mut known, (at, &word)| {
            known[at] = self.ir.known(word)?;
            Some(known)
        });
        self.operations += u32::from(known.is_none());
        match known {
            Some(known) if !self.checked || folds_cleanly(op, known) => {
                self.constant(op.apply(known))
            }
            _ => self.simplified(op, operands).unwrap_or_else(|| self.share(op, operands)),
        }
    }

    fn tracks_hazards(&self) -> bool {
        self.checked
    }

    fn hazard(&mut self, value: Word, condition: Word, hazard: Hazard) -> Word {
        self.mark(value, condition, Cause::Operation(hazard))
    }
}
