//! Parts of variables: reading and writing through fields, swizzles and indices.

use std::rc::Rc;

use super::{Lower, Lowering};
use crate::exec::ir::{Cause, FALSE, Kind, Source, TRUE, ZERO};
use crate::glsl::limits::with_stack;
use crate::glsl::tree::{Expr, ExprKind, VariableId};
use crate::inputs::uniforms::{BEYOND_BUFFER, UNSET};
use crate::model::{Access, BranchKind, Role, SiteKind, Span, Type};
use crate::scalar::{Emitter, Op, Word};

enum Storage {
    Cells(Word),
    Words(Rc<[Word]>),
    Uniform(u32),
}

/// An index that is not known until the shader runs.
struct Subscript {
    index: Word,
    /// 0 for the open array of a storage block.
    length: u32,
    /// The word that each value of the index adds to the offset, for a swizzled vector; else a
    /// plain stride.
    steps: Steps,
}

enum Steps {
    Stride(usize),
    Each(Vec<usize>),
}

pub struct Place {
    storage: Storage,
    variable: Option<VariableId>,
    ty: Type,
    start: usize,
    /// After a swizzle, the words that it picked, from `start`.
    picked: Option<Vec<usize>>,
    subscripts: Vec<Subscript>,
    /// Where some index is out of range.
    beyond: Word,
    path: Vec<Access>,
    indices: Vec<Word>,
    span: Span,
}

impl Place {
    fn offsets(&self) -> Vec<usize> {
        match &self.picked {
            Some(picked) => picked.iter().map(|word| self.start + word).collect(),
            None => (self.start..self.start + self.ty.words()).collect(),
        }
    }
}

impl Lowering<'_> {
    pub(super) fn place(&mut self, expr: &Expr) -> Lower<Place> {
        let mut place = match &expr.kind {
            ExprKind::Field(base, _) | ExprKind::Swizzle(base, _) | ExprKind::Index(base, _) => {
                with_stack(|| self.place(base))?
            }
            ExprKind::Variable(id) => {
                let variable = self.module.variable(*id);
                let storage = match (self.fixed.get(id), self.cells.get(id)) {
                    _ if variable.role == Role::Uniform => Storage::Uniform(id.0),
                    (Some(words), _) => Storage::Words(words.clone()),
                    (None, Some(&first)) => Storage::Cells(first),
                    // A constant of another file, which a global's initialiser reached before its
                    // declaration.
                    (None, None) => {
                        let bits = variable
                            .value
                            .as_deref()
                            .map_or_else(|| vec![0; variable.ty.words()], <[u32]>::to_vec);
                        Storage::Words(self.constants(&bits).into())
                    }
                };
                return Ok(whole(storage, Some(*id), &variable.ty, expr.span));
            }
            _ => {
                return Ok(whole(
                    Storage::Words(self.expression(expr)?.into()),
                    None,
                    &expr.ty,
                    expr.span,
                ));
            }
        };
        place.span = expr.span;
        match (&expr.kind, place.ty.clone()) {
            (ExprKind::Field(_, index), Type::Struct(structure)) => {
                place.start += structure.offset(*index);
                place.ty = structure.fields[*index].ty.clone();
                place.path.push(Access::Field(*index as u32));
            }
            (ExprKind::Swizzle(_, picks), _) => {
                let size = expr.ty.words() / picks.len();
                let words = picks
                    .iter()
                    .flat_map(|&pick| usize::from(pick) * size..(usize::from(pick) + 1) * size);
                place.picked = Some(
                    words.map(|word| place.picked.as_ref().map_or(word, |old| old[word])).collect(),
                );
                place.ty = expr.ty.clone();
                place.path.push(Access::Swizzle(picks.clone()));
            }
            (ExprKind::Index(_, index), _) => {
                let index = self.expression(index)?[0];
                self.subscript(&mut place, index);
            }
            _ => unreachable!("the checker lets only structs have fields"),
        }
        Ok(place)
    }

    fn subscript(&mut self, place: &mut Place, index: Word) {
        let (element, length) = place.ty.element().expect("the checker lets only these be indexed");
        let size = element.words();
        let picked = place.picked.take();
        place.ty = element;
        place.path.push(Access::Index);
        place.indices.push(index);
        if let Some(known) = self.builder.ir.known(index).filter(|&known| known < length) {
            place.start +=
                picked.map_or(known as usize * size, |picked| picked[known as usize * size]);
            return;
        }
        let bound = match (length, place.variable) {
            (0, Some(id)) => self.buffer_length(id),
            _ => self.builder.constant(length),
        };
        let beyond = self.builder.apply(Op::ULessEqual, &[bound, index]);
        place.beyond = self.builder.apply(Op::Or, &[place.beyond, beyond]);
        let steps = picked.map_or(Steps::Stride(size), |picked| {
            Steps::Each(picked.into_iter().step_by(size).collect())
        });
        place.subscripts.push(Subscript { index, length, steps });
    }

    pub(super) fn buffer_length(&mut self, id: VariableId) -> Word {
        let variable = self.module.variable(id);
        let element = variable
            .buffer
            .as_ref()
            .and_then(|buffer| buffer.tail.as_ref())
            .map_or(1, |tail| tail.offsets.len());
        let total = self.builder.invariant(Source::MemoryLength(id.0));
        let fixed = self.builder.constant(variable.ty.words() as u32);
        let element = self.builder.constant(element as u32);
        let tail = self.builder.apply(Op::Sub, &[total, fixed]);
        self.builder.apply(Op::UDiv, &[tail, element])
    }

    fn unless_beyond(&mut self, place: &Place, index: Word) -> Word {
        let nowhere = self.builder.constant(1 << 31);
        self.builder.apply(Op::Select, &[place.beyond, nowhere, index])
    }

    /// The run-time subscripts as one index, and the offset that each of its values stands for.
    fn choices(&mut self, place: &Place) -> (Word, Vec<usize>) {
        let mut index = ZERO;
        let mut shifts = vec![0];
        for subscript in &place.subscripts {
            let length = self.builder.constant(subscript.length);
            let scaled = self.builder.apply(Op::Mul, &[index, length]);
            index = self.builder.apply(Op::Add, &[scaled, subscript.index]);
            let step = |at: usize| match &subscript.steps {
                Steps::Stride(stride) => at * stride,
                Steps::Each(steps) => steps[at],
            };
            shifts = shifts
                .iter()
                .flat_map(|shift| (0..subscript.length as usize).map(move |at| shift + step(at)))
                .collect();
        }
        (if place.subscripts.len() > 1 { self.unless_beyond(place, index) } else { index }, shifts)
    }

    /// An index out of range reads zeros.
    pub(super) fn read(&mut self, place: &Place) -> Lower<Vec<Word>> {
        self.builder.span = place.span;
        let mut words = match place.storage {
            Storage::Uniform(memory) => self.read_uniform(place, memory),
            _ => {
                let (index, shifts) = self.choices(place);
                self.spend(shifts.len() * place.ty.words() / 8, place.span)?;
                let component = |offset: usize| {
                    let choices = shifts.iter().map(|shift| match &place.storage {
                        Storage::Cells(first) => {
                            self.builder.load(Word(first.0 + (offset + shift) as u32))
                        }
                        Storage::Words(words) => words[offset + shift],
                        Storage::Uniform(_) => ZERO,
                    });
                    let choices = choices.collect();
                    self.builder.pick(index, choices)
                };
                place.offsets().into_iter().map(component).collect()
            }
        };
        let may_be_unwritten = matches!(place.storage, Storage::Cells(_));
        for word in &mut words {
            *word = self.builder.mark(*word, place.beyond, Cause::Index);
            if may_be_unwritten {
                *word = self.mark_read(*word, place.variable);
            }
        }
        Ok(words)
    }

    fn read_uniform(&mut self, place: &Place, memory: u32) -> Vec<Word> {
        let mut shift = ZERO;
        for subscript in &place.subscripts {
            let step = match &subscript.steps {
                Steps::Stride(stride) => {
                    let stride = self.builder.constant(*stride as u32);
                    self.builder.apply(Op::Mul, &[subscript.index, stride])
                }
                Steps::Each(steps) => {
                    let steps =
                        self.constants(&steps.iter().map(|&step| step as u32).collect::<Vec<_>>());
                    self.builder.pick(subscript.index, steps)
                }
            };
            shift = self.builder.apply(Op::Add, &[shift, step]);
        }
        let shift = self.unless_beyond(place, shift);
        let id = VariableId(memory);
        let component = |offset: usize| {
            let mut fetch = |memory: u32| match self.builder.ir.known(shift) {
                Some(shift) => {
                    self.builder.invariant(Source::Uniform { memory, word: shift + offset as u32 })
                }
                None => {
                    self.builder.compute(Kind::Gather { memory, start: offset as u32 }, vec![shift])
                }
            };
            let value = fetch(memory);
            if !self.flavor.is_checked() {
                return value;
            }
            // Checked code has a second memory for each uniform, with the status of each word.
            let status = fetch(memory + self.module.variables.len() as u32);
            let beyond = self
                .module
                .variable(id)
                .buffer
                .as_ref()
                .map(|_| (BEYOND_BUFFER, Cause::BlockRange(id)));
            [(UNSET, Cause::UnsetUniform(id))].into_iter().chain(beyond).fold(
                value,
                |value, (code, cause)| {
                    let code = self.builder.constant(code);
                    let applies = self.builder.apply(Op::Equal, &[status, code]);
                    self.builder.mark(value, applies, cause)
                },
            )
        };
        place.offsets().into_iter().map(component).collect()
    }

    /// Assigns and records. A write through an index out of range is dropped.
    pub(super) fn write(&mut self, place: &Place, words: &[Word], span: Span) -> Lower<Vec<Word>> {
        let (Storage::Cells(first), Some(id)) = (&place.storage, place.variable) else {
            unreachable!("the checker lets only variables be assigned")
        };
        let words = self.distinct(words);
        let kind = SiteKind::Assign { variable: id, path: place.path.clone() };
        self.record(kind, span, &place.ty, &[place.indices.as_slice(), &words].concat());
        if self.flavor.is_checked() && place.beyond != FALSE {
            // The lost write decides which element changes, as a branch would.
            self.builder.span = place.span;
            let decision = self.builder.mark(TRUE, place.beyond, Cause::Index);
            self.record(
                SiteKind::Branch(BranchKind::Conditional),
                place.span,
                &Type::BOOL,
                &[decision],
            );
        }
        let (index, shifts) = self.choices(place);
        self.spend(shifts.len() * words.len() / 8, span)?;
        for (offset, &word) in place.offsets().into_iter().zip(&words) {
            self.builder.scatter(
                index,
                word,
                shifts.iter().map(|shift| Word(first.0 + (offset + shift) as u32)).collect(),
            );
        }
        Ok(words)
    }
}

fn whole(storage: Storage, variable: Option<VariableId>, ty: &Type, span: Span) -> Place {
    Place {
        storage,
        variable,
        ty: ty.clone(),
        start: 0,
        picked: None,
        subscripts: Vec::new(),
        beyond: FALSE,
        path: Vec::new(),
        indices: Vec::new(),
        span,
    }
}
