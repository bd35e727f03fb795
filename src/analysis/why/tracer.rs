//! Runs one invocation again, a word at a time, and notes what each recorded word was computed
//! from.
//!
//! It shares no code with the wide machine but the operations themselves, and checks every step
//! against the trace.

use std::rc::Rc;

use super::accuracy::Bounds;
use crate::analysis::tolerance::Tolerance;
use crate::exec::ir::{self, Instruction, Ir, Kind, Source};
use crate::exec::lanes::Lanes;
use crate::exec::lower::lower;
use crate::exec::{Flavor, texture};
use crate::inputs::uniforms;
use crate::model::{Draw, SiteId, SiteKind, Span, StageTable, VariableId};
use crate::recording::{DrawView, Invocation, StepKind};
use crate::scalar::{Op, Word};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// A step, and a word of its value.
    Step(u32, u32),
    Input(u32),
    /// A variable, and a word of it.
    Uniform(VariableId, u32),
    /// A variable that was read here before anything was assigned to it or, with no variable, what
    /// a function hands back.
    Unwritten(Option<VariableId>, Span),
}

pub type Causes = Rc<[Cause]>;

/// Stands for a word that was never assigned, until a read says of which variable.
const UNREAD: Cause = Cause::Unwritten(None, Span { file: 0, start: 0, end: 0 });

struct Tracer<'t> {
    draw: &'t Draw,
    invocation: &'t Invocation,
    table: &'t StageTable,
    memories: Vec<Vec<u32>>,
    inputs: Vec<u32>,
    words: Vec<(u32, Causes)>,
    /// For each step so far, the causes of each word of its value.
    steps: Vec<Vec<Causes>>,
    /// Where they are asked for, with those of each step's words.
    bounds: Option<(Bounds, Vec<Vec<f32>>)>,
}

/// For each instruction that opens or closes a construct, the one at its other end.
fn partners(body: &[Instruction]) -> Vec<usize> {
    let mut partners = vec![0; body.len()];
    let mut open = Vec::new();
    for (at, instruction) in body.iter().enumerate() {
        match instruction.kind {
            Kind::Skip | Kind::Loop | Kind::Exit => open.push(at),
            Kind::End | Kind::Repeat => {
                if let Some(start) = open.pop() {
                    partners[start] = at;
                }
                partners[at] =
                    if instruction.kind == Kind::Repeat { open.pop().unwrap_or(0) } else { at };
            }
            _ => {}
        }
    }
    partners
}

impl Tracer<'_> {
    fn bits(&self, word: Word) -> u32 {
        self.words[word.0 as usize].0
    }

    fn causes(&self, words: &[Word], more: Option<Cause>) -> Causes {
        let mut all: Vec<Cause> = words
            .iter()
            .flat_map(|word| self.words[word.0 as usize].1.iter().copied())
            .chain(more)
            .collect();
        all.sort_unstable();
        all.dedup();
        all.into()
    }

    fn execute(&mut self, instruction: &Instruction) -> Result<()> {
        if let Some((bounds, _)) = &mut self.bounds {
            bounds.follow(instruction, |word| self.words[word.0 as usize].0);
        }
        let operands = instruction.operands.as_slice();
        let operand = |at: usize| operands.get(at).map_or(0, |&word| self.bits(word));
        let mut target = instruction.result;
        let chosen = |choice: Option<&Word>| match choice {
            Some(&choice) => (self.bits(choice), self.causes(&[operands[0], choice], None)),
            None => (0, self.causes(&operands[..1], None)),
        };
        let value = match &instruction.kind {
            Kind::Op(Op::Select) => chosen(operands.get(if operand(0) != 0 { 1 } else { 2 })),
            Kind::Op(op) => (op.apply(std::array::from_fn(operand)), self.causes(operands, None)),
            Kind::Input(word) => {
                let cause = word.checked_sub(self.table.source_vertices() as u32).map(Cause::Input);
                (self.inputs.get(*word as usize).copied().unwrap_or(0), self.causes(&[], cause))
            }
            Kind::Store if operands.len() == 2 && operand(1) == 0 => return Ok(()),
            Kind::Mark(Some(ir::Cause::Unwritten)) => (operand(0), [UNREAD].into()),
            Kind::Mark(Some(ir::Cause::Read(Some(id))))
                if *self.words[operands[0].0 as usize].1 == [UNREAD] =>
            {
                (operand(0), [Cause::Unwritten(Some(*id), instruction.span)].into())
            }
            Kind::Load | Kind::Store | Kind::Mark(_) => self.words[operands[0].0 as usize].clone(),
            Kind::Pick => chosen(operands[1..].get(operand(0) as usize)),
            Kind::Scatter => {
                let Some(&cell) =
                    operands[3..].get(operand(0) as usize).filter(|_| operand(2) != 0)
                else {
                    return Ok(());
                };
                target = cell;
                chosen(operands.get(1))
            }
            &Kind::Gather { memory, start } => {
                let word = start.saturating_add(operand(0));
                let found = self.memories[memory as usize].get(word as usize);
                (
                    found.copied().unwrap_or(0),
                    self.causes(operands, found.map(|_| Cause::Uniform(VariableId(memory), word))),
                )
            }
            Kind::Texture(call) => {
                let lanes = std::array::from_fn(|at| Lanes::Uniform(operand(at)));
                let causes = self.causes(operands, None);
                let mut results = [0; 5];
                texture::access_lanes(
                    call,
                    &self.draw.textures,
                    &lanes,
                    1,
                    &mut results,
                    pulp::Arch::Scalar,
                );
                for (word, bits) in instruction.results().zip(results) {
                    self.words[word.0 as usize] = (bits, causes.clone());
                }
                return Ok(());
            }
            Kind::Event(site) if operand(0) != 0 => return self.event(*site, &operands[1..]),
            _ => return Ok(()),
        };
        self.words[target.0 as usize] = value;
        Ok(())
    }

    fn event(&mut self, site: SiteId, words: &[Word]) -> Result<()> {
        let site = &self.table.sites[site];
        let Some(kind) = StepKind::of(&site.kind) else { return Ok(()) };
        let number = self.steps.len();
        let (indices, value) = words.split_at(self.table.header_words(site));
        let is_as_recorded = self.invocation.steps.get(number).is_some_and(|step| {
            step.kind == kind
                && step.value.as_ref().is_none_or(|recorded| {
                    value.iter().map(|&word| self.bits(word)).eq(recorded.words().iter().copied())
                })
        });
        if !is_as_recorded {
            return Err(Error::Trace(format!(
                "running {} again does not give its recorded step {number}",
                self.invocation.at
            )));
        }
        // An `out` parameter or a result that has no value is copied with no read, so this step is
        // where it shows.
        let placed = |cause: &Cause| {
            if *cause == UNREAD { Cause::Unwritten(None, site.span) } else { *cause }
        };
        let causes = |&word: &Word| {
            self.causes(&[indices, &[word]].concat(), None).iter().map(placed).collect()
        };
        self.steps.push(value.iter().map(causes).collect());
        if let Some((bounds, steps)) = &mut self.bounds {
            steps.push(value.iter().map(|&word| bounds.of(word)).collect());
        }
        if matches!(site.kind, SiteKind::Assign { .. } | SiteKind::Return { .. }) {
            for (place, word) in (0..).zip(value) {
                self.words[word.0 as usize].1 = [Cause::Step(number as u32, place)].into();
            }
        }
        Ok(())
    }

    fn run(&mut self, ir: &Ir, last: usize) -> Result<()> {
        for instruction in &ir.prologue {
            self.execute(instruction)?;
        }
        let partners = partners(&ir.body);
        let mut next = 0;
        while let Some(instruction) = ir.body.get(next).filter(|_| self.steps.len() <= last) {
            match instruction.kind {
                Kind::Skip | Kind::Exit if self.bits(instruction.operands[0]) == 0 => {
                    next = partners[next]
                }
                Kind::Repeat => next = partners[next],
                _ => self.execute(instruction)?,
            }
            next += 1;
        }
        Ok(())
    }
}

/// The causes of each word of each step, up to and including step `last`.
pub fn trace(
    view: &DrawView<'_>,
    invocation: &Invocation,
    last: usize,
) -> Result<Vec<Vec<Causes>>> {
    run(view, invocation, last, None, |tracer| tracer.steps)
}

/// As [`trace`], but for each word it gives how far a driver may be from it.
pub fn leeway(
    view: &DrawView<'_>,
    invocation: &Invocation,
    last: usize,
    tolerance: Tolerance,
) -> Result<Vec<Vec<f32>>> {
    run(view, invocation, last, Some(tolerance), |tracer| {
        tracer.bounds.map(|(_, steps)| steps).unwrap_or_default()
    })
}

fn run<T>(
    view: &DrawView<'_>,
    invocation: &Invocation,
    last: usize,
    tolerance: Option<Tolerance>,
    answer: fn(Tracer<'_>) -> T,
) -> Result<T> {
    let draw = view.draw()?;
    let compiled = view.trace.cache().compiled(&view.program)?;
    let unfit = || {
        Error::Trace(format!(
            "the stored program does not give the recorded steps of {}",
            invocation.at
        ))
    };
    let module = compiled.module(invocation.at.stage).ok_or_else(unfit)?;
    let lowered = lower(module, &compiled.subroutine_names(), Flavor::Explained, draw.step_limit)
        .map_err(|error| Error::input(error.message))?;
    let memories = uniforms::memories(module, draw, false);
    let start = |source: &Source| -> (u32, Causes) {
        match *source {
            Source::Constant(bits) => (bits, Rc::default()),
            Source::Uniform { memory, word } => {
                match memories[memory as usize].get(word as usize) {
                    Some(&bits) => (bits, [Cause::Uniform(VariableId(memory), word)].into()),
                    None => (0, Rc::default()),
                }
            }
            Source::MemoryLength(memory) => (memories[memory as usize].len() as u32, Rc::default()),
            _ => (0, Rc::default()),
        }
    };
    let words = lowered.ir.sources.iter().map(start).collect();
    let inputs = invocation
        .sources
        .iter()
        .chain(invocation.inputs.iter().flat_map(|input| input.value.words()))
        .copied()
        .collect();
    let mut tracer = Tracer {
        draw,
        invocation,
        table: &lowered.table,
        memories,
        inputs,
        words,
        steps: Vec::new(),
        bounds: tolerance.map(|Tolerance { ulp, abs }| {
            (Bounds::new(ulp, abs, lowered.ir.sources.len()), Vec::new())
        }),
    };
    tracer.run(&lowered.ir, last)?;
    if tracer.steps.len() > last { Ok(answer(tracer)) } else { Err(unfit()) }
}
