//! Statements, and control flow as masks.
//!
//! `break`, `continue` and `return` each set a flag in the lanes that take them. Whenever the mask
//! widens again inside the construct that they leave, those lanes are kept out.

use super::{Flavor, Lower, Lowering};
use crate::exec::ir::{FALSE, TRUE};
use crate::glsl::limits::with_stack;
use crate::glsl::tree::{Case, Expr, FunctionId, Loop, Statement, VariableId};
use crate::model::{BranchKind, Role, SiteKind, Span, Type};
use crate::scalar::{Emitter, Op, Word};

/// A loop is unrolled while its condition is a constant, for at most this many iterations and until
/// the code has this size. Unrolled iterations fold their counter, and what depends on it, into
/// constants.
const UNROLLED_ITERATIONS: usize = 32;
const UNROLLED_SIZE: usize = 20_000;

#[derive(Clone, Copy, PartialEq)]
pub enum ExitKind {
    /// The step limit.
    Stop,
    Return {
        function: FunctionId,
        result: Word,
    },
    Break,
    Continue,
}

pub struct Exit {
    kind: ExitKind,
    flag: Word,
    /// The value of `Lowering::jumps` after the last jump to it.
    last_jump: u32,
}

impl Lowering<'_> {
    /// Runs `body`, which may narrow the mask, and then restores every lane that did not jump
    /// further out.
    pub(super) fn region<T>(&mut self, body: impl FnOnce(&mut Self) -> Lower<T>) -> Lower<T> {
        let depth = self.builder.depth();
        let jumps = self.jumps;
        let result = with_stack(|| body(self))?;
        self.builder.widen(depth);
        let taken: Vec<Word> =
            self.exits.iter().filter(|exit| exit.last_jump > jumps).map(|exit| exit.flag).collect();
        for flag in taken {
            let left = self.builder.load(flag);
            self.builder.narrow(left, false);
        }
        Ok(result)
    }

    /// Runs `body` for the lanes in which `condition` is `wanted`.
    pub(super) fn only(
        &mut self,
        condition: Word,
        wanted: bool,
        body: impl FnOnce(&mut Self) -> Lower<()>,
    ) -> Lower<()> {
        self.region(|lowering| {
            lowering.builder.narrow(condition, wanted);
            if lowering.builder.is_dead() { Ok(()) } else { body(lowering) }
        })
    }

    pub(super) fn with_exit(
        &mut self,
        kind: ExitKind,
        body: impl FnOnce(&mut Self) -> Lower<()>,
    ) -> Lower<()> {
        self.region(|lowering| {
            let flag = lowering.builder.cells(&[FALSE]);
            lowering.exits.push(Exit { kind, flag, last_jump: 0 });
            body(lowering)?;
            lowering.exits.pop();
            Ok(())
        })
    }

    fn jump(&mut self, kind: ExitKind) {
        self.jumps += 1;
        let exit = self
            .exits
            .iter_mut()
            .rfind(|exit| exit.kind == kind)
            .expect("the checker placed this jump");
        exit.last_jump = self.jumps;
        self.builder.store(exit.flag, TRUE);
        self.builder.narrow(FALSE, true);
    }

    pub(super) fn statements(&mut self, statements: &[Statement]) -> Lower<()> {
        for statement in statements {
            if self.builder.is_dead() {
                break;
            }
            match statement {
                Statement::Declare(id, value) => self.declaration(*id, value.as_ref())?,
                Statement::Expr(expr) => drop(self.charged(expr)?),
                Statement::If(condition, then, otherwise) => {
                    let holds = self.branch(BranchKind::If, condition)?;
                    // One region for both arms: a jump in the first need not be kept out of the
                    // second.
                    self.region(|lowering| {
                        for (wanted, arm) in [(true, then), (false, otherwise)]
                            .into_iter()
                            .filter(|(_, arm)| !arm.is_empty())
                        {
                            let depth = lowering.builder.depth();
                            lowering.builder.narrow(holds, wanted);
                            lowering.statements(arm)?;
                            lowering.builder.widen(depth);
                        }
                        Ok(())
                    })?;
                }
                Statement::Loop(looping) => {
                    self.with_exit(ExitKind::Break, |lowering| lowering.looping(looping))?
                }
                Statement::Switch(selector, cases) => {
                    let selector = self.branch(BranchKind::Switch, selector)?;
                    self.with_exit(ExitKind::Break, |lowering| lowering.cases(selector, cases))?;
                }
                Statement::Break => self.jump(ExitKind::Break),
                Statement::Continue => self.jump(ExitKind::Continue),
                Statement::Return(value, span) => self.returning(value.as_ref(), *span)?,
            }
        }
        Ok(())
    }

    fn charged(&mut self, expr: &Expr) -> Lower<Vec<Word>> {
        self.builder.operations = 0;
        let words = self.expression(expr)?;
        self.charge(expr.span);
        Ok(words)
    }

    fn branch(&mut self, kind: BranchKind, condition: &Expr) -> Lower<Word> {
        let words = self.charged(condition)?;
        self.record(SiteKind::Branch(kind), condition.span, &condition.ty, &words);
        Ok(words[0])
    }

    fn declaration(&mut self, id: VariableId, value: Option<&Expr>) -> Lower<()> {
        let variable = self.module.variable(id);
        let Some(value) = value else {
            if variable.role != Role::Global {
                self.spend(variable.ty.words(), variable.span)?;
                self.declare_unwritten(id, variable.ty.words());
                self.fixed.remove(&id);
            }
            self.record(SiteKind::Declare { variable: id }, variable.span, &Type::Void, &[]);
            return Ok(());
        };
        // A constant costs nothing at run time. The flavours that follow values still want to see
        // how it was made.
        let words = match variable
            .value
            .as_ref()
            .filter(|_| !matches!(self.flavor, Flavor::Explained | Flavor::Checked(..)))
        {
            Some(bits) => self.constants(bits),
            None => self.charged(value)?,
        };
        self.bind(id, &words, variable.span.to(value.span));
        Ok(())
    }

    /// Gives a variable its first value.
    pub(super) fn bind(&mut self, id: VariableId, words: &[Word], span: Span) {
        let variable = self.module.variable(id);
        let words = self.distinct(words);
        self.record(
            SiteKind::Assign { variable: id, path: Vec::new() },
            span,
            &variable.ty,
            &words,
        );
        let is_static = words.iter().all(|&word| self.builder.ir.source(word).is_invariant());
        if variable.read_only && is_static {
            self.fixed.insert(id, words.into());
        } else if variable.role == Role::Global {
            for (cell, word) in (self.cells[&id].0..).zip(words) {
                self.builder.store(Word(cell), word);
            }
        } else {
            self.fixed.remove(&id);
            self.cells.insert(id, self.builder.cells(&words));
        }
    }

    fn returning(&mut self, value: Option<&Expr>, span: Span) -> Lower<()> {
        let words = value.map(|value| self.charged(value)).transpose()?.unwrap_or_default();
        let words = self.distinct(&words);
        let kind = self
            .exits
            .iter()
            .map(|exit| exit.kind)
            .rfind(|kind| matches!(kind, ExitKind::Return { .. }));
        if let Some(kind @ ExitKind::Return { function, result }) = kind {
            let ty = &self.module.function(function).signature.result;
            self.record(SiteKind::Return { function }, span, ty, &words);
            for (cell, word) in (result.0..).zip(words) {
                self.builder.store(Word(cell), word);
            }
            self.jump(kind);
        }
        Ok(())
    }

    fn looping(&mut self, looping: &Loop) -> Lower<()> {
        let mut is_counted = looping.tests_first && self.test(looping)?;
        for _ in 0..UNROLLED_ITERATIONS {
            if !is_counted
                || self.builder.is_dead()
                || self.builder.size() + self.work > UNROLLED_SIZE
            {
                break;
            }
            is_counted = self.iteration(looping)?;
        }
        if !self.builder.is_dead() {
            let started = self.builder.begin_loop();
            self.iteration(looping)?;
            self.builder.end_loop(started);
        }
        Ok(())
    }

    /// Drops the lanes that fail the loop's condition. Returns whether that was decided at compile
    /// time.
    fn test(&mut self, looping: &Loop) -> Lower<bool> {
        let Some(condition) = &looping.condition else { return Ok(false) };
        let holds = self.branch(looping.kind, condition)?;
        self.builder.narrow(holds, true);
        Ok(self.builder.ir.known(holds).is_some())
    }

    /// Stops the lanes that have reached the step limit.
    fn count_iteration(&mut self, looping: &Loop) -> Lower<()> {
        let before = self.builder.load(self.iterations);
        let limit = self.builder.constant(self.step_limit);
        let over = self.builder.apply(Op::ULessEqual, &[limit, before]);
        let after = self.builder.apply(Op::Add, &[before, TRUE]);
        self.builder.store(self.iterations, after);
        self.only(over, true, |lowering| {
            lowering.record(SiteKind::Stop, looping.span, &Type::Void, &[]);
            lowering.jump(ExitKind::Stop);
            Ok(())
        })
    }

    /// The body, the step and the next test. The lanes that are active afterwards go round again.
    fn iteration(&mut self, looping: &Loop) -> Lower<bool> {
        self.spend(1, looping.span)?;
        if self.flavor != super::Flavor::Unlimited {
            self.count_iteration(looping)?;
        }
        self.with_exit(ExitKind::Continue, |lowering| lowering.statements(&looping.body))?;
        if self.builder.is_dead() {
            return Ok(false);
        }
        if let Some(step) = &looping.step {
            // Lanes that are not here have left the loop, so the counters can stay the same in all
            // lanes.
            for id in looping.counters.iter().filter(|id| !self.fixed.contains_key(id)) {
                let first = self.cells[id].0;
                for cell in first..first + self.module.variable(*id).ty.words() as u32 {
                    self.builder.rehome(Word(cell));
                }
            }
            self.charged(step)?;
        }
        self.test(looping)
    }

    fn cases(&mut self, selector: Word, cases: &[Case]) -> Lower<()> {
        let mut matches = |labels: &mut dyn Iterator<Item = &Option<u32>>| {
            labels.flatten().fold(FALSE, |any, &label| {
                let label = self.builder.constant(label);
                let equal = self.builder.apply(Op::Equal, &[selector, label]);
                self.builder.apply(Op::Or, &[any, equal])
            })
        };
        let labelled = matches(&mut cases.iter().flat_map(|case| &case.labels));
        let hits: Vec<Word> = cases.iter().map(|case| matches(&mut case.labels.iter())).collect();
        let unlabelled = self.builder.not(labelled);
        let mut entered = FALSE;
        for (case, hit) in cases.iter().zip(hits) {
            entered = self.builder.apply(Op::Or, &[entered, hit]);
            if case.labels.contains(&None) {
                entered = self.builder.apply(Op::Or, &[entered, unlabelled]);
            }
            self.only(entered, true, |lowering| lowering.statements(&case.body))?;
        }
        Ok(())
    }
}
