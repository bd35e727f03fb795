//! Calls, which are inlined: arguments are copied in, the body runs, and `out` parameters are
//! copied back.

use super::control::ExitKind;
use super::place::Place;
use super::{Lower, Lowering};
use crate::exec::ir::{Cause, FALSE, TRUE};
use crate::glsl::tree::{Expr, FunctionId, VariableId};
use crate::model::{SiteKind, Span, Type};
use crate::scalar::{Emitter, Op, Word};

struct Argument<'e> {
    expr: &'e Expr,
    words: Option<Vec<Word>>,
    place: Option<Place>,
}

impl Lowering<'_> {
    /// Calls each function in the lanes where its condition holds. They all have one signature.
    pub(super) fn call(
        &mut self,
        callees: &[(FunctionId, Word)],
        arguments: &[Expr],
        span: Span,
    ) -> Lower<Vec<Word>> {
        let signature = &self.module.function(callees[0].0).signature;
        let mut evaluated = Vec::new();
        for (expr, parameter) in arguments.iter().zip(&signature.parameters) {
            let place = parameter.copies_out.then(|| self.place(expr)).transpose()?;
            let words = match &place {
                _ if !parameter.copies_in => None,
                Some(place) => Some(self.read(place)?),
                None => Some(self.expression(expr)?),
            };
            evaluated.push(Argument { expr, words, place });
        }
        self.charge(span);
        let unwritten = self.unwritten(signature.result.words());
        let result = self.builder.cells(&unwritten);
        for &(function, condition) in callees {
            self.only(condition, true, |lowering| {
                lowering.inline(function, &evaluated, result, span)
            })?;
        }
        self.builder.operations = 0;
        self.builder.span = span;
        let words = self.load_all(result, unwritten.len());
        Ok(words.into_iter().map(|word| self.mark_read(word, None)).collect())
    }

    /// In checked code, notes that a word that may be unwritten is read here.
    pub(super) fn mark_read(&mut self, word: Word, variable: Option<VariableId>) -> Word {
        let may_be_unwritten = !self.builder.ir.source(word).is_invariant();
        self.builder.mark(word, if may_be_unwritten { TRUE } else { FALSE }, Cause::Read(variable))
    }

    fn inline(
        &mut self,
        function: FunctionId,
        arguments: &[Argument<'_>],
        result: Word,
        span: Span,
    ) -> Lower<()> {
        let definition = self
            .module
            .function(function)
            .definition
            .as_ref()
            .expect("the checker found every callee");
        self.record(SiteKind::Call { function }, span, &Type::Void, &[]);
        for (&id, argument) in definition.parameters.iter().zip(arguments) {
            let parameter = self.module.variable(id);
            match &argument.words {
                Some(words) => self.bind(id, words, parameter.span),
                None => {
                    self.declare_unwritten(id, parameter.ty.words());
                    self.record(
                        SiteKind::Declare { variable: id },
                        parameter.span,
                        &Type::Void,
                        &[],
                    );
                }
            }
        }
        self.with_exit(ExitKind::Return { function, result }, |lowering| {
            lowering.statements(&definition.body)
        })?;
        self.record(SiteKind::Leave, definition.end, &Type::Void, &[]);
        for (&id, argument) in definition.parameters.iter().zip(arguments) {
            if let Some(place) = &argument.place {
                // What the function left unwritten stays so in the caller, until something there
                // reads it.
                let ty = &self.module.variable(id).ty;
                let words = self.load_all(self.cells[&id], ty.words());
                let words = self.converted(words, ty, &argument.expr.ty);
                self.write(place, &words, span)?;
            }
        }
        Ok(())
    }

    /// A subroutine uniform that holds none of its type's functions calls the first of them.
    pub(super) fn dispatch(
        &mut self,
        selector: &Expr,
        arguments: &[Expr],
        span: Span,
    ) -> Lower<Vec<Word>> {
        let Type::Subroutine(subroutine) = &selector.ty else {
            unreachable!("the checker calls only subroutines so")
        };
        let chosen = self.expression(selector)?[0];
        let mut callees = Vec::new();
        let mut others = FALSE;
        for function in self.module.implementations(subroutine) {
            let name = &self.module.function(function).name;
            let position =
                self.subroutine_names.iter().position(|known| known == name).unwrap_or(0);
            let position = self.builder.constant(position as u32);
            let is_chosen = self.builder.apply(Op::Equal, &[chosen, position]);
            if !callees.is_empty() {
                others = self.builder.apply(Op::Or, &[others, is_chosen]);
            }
            callees.push((function, is_chosen));
        }
        callees[0].1 = self.builder.not(others);
        self.call(&callees, arguments, span)
    }
}
