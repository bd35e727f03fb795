//! Expressions. Each gives the words of its value.

use super::{Flavor, Lower, Lowering};
use crate::exec::ir::{FALSE, TRUE, ZERO};
use crate::glsl::limits::with_stack;
use crate::glsl::operation::{BinaryOp, Operation};
use crate::glsl::tree::{Expr, ExprKind};
use crate::model::{BranchKind, SiteKind, Span, Type};
use crate::scalar::{Emitter, Op, Word};

/// Whether evaluating it in lanes that did not ask for it changes or records nothing. `budget`
/// bounds the look.
fn is_harmless(expr: &Expr, budget: &mut usize) -> bool {
    *budget = budget.saturating_sub(1);
    *budget > 0
        && match &expr.kind {
            ExprKind::Constant(_) | ExprKind::Variable(_) | ExprKind::BufferLength(_) => true,
            ExprKind::Field(base, _) | ExprKind::Swizzle(base, _) => is_harmless(base, budget),
            ExprKind::Index(left, right) | ExprKind::Logical { left, right, .. } => {
                is_harmless(left, budget) && is_harmless(right, budget)
            }
            ExprKind::Operation { arguments, outputs, .. } => {
                outputs.is_empty() && arguments.iter().all(|argument| is_harmless(argument, budget))
            }
            _ => false,
        }
}

const HARMLESS_BUDGET: usize = 64;

impl Lowering<'_> {
    pub(super) fn expression(&mut self, expr: &Expr) -> Lower<Vec<Word>> {
        self.spend(1 + expr.ty.words() / 8, expr.span)?;
        with_stack(|| match &expr.kind {
            ExprKind::Constant(bits) => Ok(self.constants(bits)),
            ExprKind::Variable(_)
            | ExprKind::Field(..)
            | ExprKind::Index(..)
            | ExprKind::Swizzle(..) => {
                let place = self.place(expr)?;
                self.read(&place)
            }
            ExprKind::Operation { operation, arguments, outputs } => {
                self.operation(*operation, arguments, outputs, expr)
            }
            ExprKind::Logical { and, left, right } => self.logical(*and, left, right),
            ExprKind::Conditional(parts) => self.conditional(parts),
            ExprKind::Assign { target, op, value, yields_old } => {
                self.assignment(target, *op, value, *yields_old, expr.span)
            }
            ExprKind::Sequence(parts) => {
                parts.iter().try_fold(Vec::new(), |_, part| self.expression(part))
            }
            ExprKind::Call(function, arguments) => {
                self.call(&[(*function, TRUE)], arguments, expr.span)
            }
            ExprKind::Dispatch(selector, arguments) => {
                self.dispatch(selector, arguments, expr.span)
            }
            ExprKind::Texture(call, arguments) => self.texture(call, arguments, expr.span),
            ExprKind::BufferLength(id) => Ok(vec![self.buffer_length(*id)]),
            ExprKind::Emit { stream } => self.emit(*stream, expr.span).map(|()| Vec::new()),
            ExprKind::EndPrimitive { stream } => {
                self.end_primitive(*stream, expr.span);
                Ok(Vec::new())
            }
        })
    }

    pub(super) fn converted(&mut self, words: Vec<Word>, from: &Type, to: &Type) -> Vec<Word> {
        if from == to {
            words
        } else {
            Operation::Construct.apply(&mut self.builder, &[(from, &words)], to)
        }
    }

    fn operation(
        &mut self,
        operation: Operation,
        arguments: &[Expr],
        outputs: &[(Expr, Type)],
        expr: &Expr,
    ) -> Lower<Vec<Word>> {
        let words: Vec<Vec<Word>> =
            arguments.iter().map(|argument| self.expression(argument)).collect::<Lower<_>>()?;
        let operands: Vec<(&Type, &[Word])> = arguments
            .iter()
            .zip(&words)
            .map(|(argument, words)| (&argument.ty, words.as_slice()))
            .collect();
        self.builder.span = expr.span;
        let mut result = operation.apply(&mut self.builder, &operands, &expr.ty);
        let mut rest = result.split_off(expr.ty.words());
        for (target, ty) in outputs {
            let given = rest.drain(..ty.words()).collect();
            let place = self.place(target)?;
            let words = self.converted(given, ty, &target.ty);
            self.write(&place, &words, expr.span)?;
        }
        Ok(result)
    }

    fn logical(&mut self, and: bool, left: &Expr, right: &Expr) -> Lower<Vec<Word>> {
        let left = self.expression(left)?[0];
        let right = if is_harmless(right, &mut { HARMLESS_BUDGET }) {
            self.expression(right)?[0]
        } else {
            let cell = self.builder.cells(&[FALSE]);
            self.evaluate_into(cell, left, and, right)?;
            self.builder.load(cell)
        };
        Ok(vec![
            self.builder
                .apply(Op::Select, &if and { [left, right, FALSE] } else { [left, TRUE, right] }),
        ])
    }

    /// Evaluates `expr` into cells, in the lanes where `condition` is `wanted`.
    fn evaluate_into(
        &mut self,
        first: Word,
        condition: Word,
        wanted: bool,
        expr: &Expr,
    ) -> Lower<()> {
        self.charge(expr.span);
        self.only(condition, wanted, |lowering| {
            let words = lowering.expression(expr)?;
            lowering.charge(expr.span);
            for (cell, word) in (first.0..).zip(words) {
                lowering.builder.store(Word(cell), word);
            }
            Ok(())
        })
    }

    fn conditional(&mut self, [condition, yes, no]: &[Expr; 3]) -> Lower<Vec<Word>> {
        let holds = self.expression(condition)?[0];
        let harmless = [yes, no].iter().all(|arm| is_harmless(arm, &mut { HARMLESS_BUDGET }));
        // Between harmless arms the condition matters only if the result does, which the checks see
        // by themselves.
        if !(harmless && self.flavor.is_checked()) {
            self.record(
                SiteKind::Branch(BranchKind::Conditional),
                condition.span,
                &Type::BOOL,
                &[holds],
            );
        }
        if harmless && self.flavor != Flavor::Profiled {
            let yes = self.expression(yes)?;
            let no = self.expression(no)?;
            return Ok(yes
                .into_iter()
                .zip(no)
                .map(|(yes, no)| self.builder.apply(Op::Select, &[holds, yes, no]))
                .collect());
        }
        let first = self.builder.cells(&vec![ZERO; yes.ty.words()]);
        self.evaluate_into(first, holds, true, yes)?;
        self.evaluate_into(first, holds, false, no)?;
        Ok(self.load_all(first, yes.ty.words()))
    }

    pub(super) fn load_all(&mut self, first: Word, count: usize) -> Vec<Word> {
        (first.0..).take(count).map(|cell| self.builder.load(Word(cell))).collect()
    }

    fn assignment(
        &mut self,
        target: &Expr,
        op: Option<BinaryOp>,
        value: &Expr,
        yields_old: bool,
        span: Span,
    ) -> Lower<Vec<Word>> {
        let place = self.place(target)?;
        let words = self.expression(value)?;
        let Some(op) = op else { return self.write(&place, &words, span) };
        let old = self.read(&place)?;
        self.builder.span = span;
        let new = Operation::Binary(op).apply(
            &mut self.builder,
            &[(&target.ty, &old), (&value.ty, &words)],
            &target.ty,
        );
        let new = self.write(&place, &new, span)?;
        Ok(if yields_old { old } else { new })
    }
}
