//! Constant expressions.

use std::sync::Arc;

use super::Checker;
use crate::glsl::ast;
use crate::glsl::diagnostic::{Checked, fail};
use crate::glsl::limits::with_stack;
use crate::glsl::operation::Operation;
use crate::glsl::tree::{Expr, ExprKind};
use crate::model::{Role, Type};
use crate::scalar::{Evaluator, Word};

impl Checker<'_> {
    pub(super) fn constant_integer(&mut self, expr: &ast::Expr, what: &str) -> Checked<i64> {
        let value = self.value(expr)?;
        match self.fold(&value) {
            Some(words) if value.ty == Type::INT => Ok((words[0] as i32).into()),
            Some(words) if value.ty == Type::UINT => Ok(words[0].into()),
            Some(_) => {
                fail(expr.span, format!("{what} must be an integer, and this is a `{}`", value.ty))
            }
            None => fail(expr.span, format!("{what} must be a constant expression")),
        }
    }

    fn fold_operation(
        &self,
        operation: Operation,
        arguments: &[Expr],
        result: &Type,
    ) -> Option<Arc<[u32]>> {
        let mut words: Vec<Vec<Word>> = Vec::new();
        for argument in arguments {
            words.push(self.fold(argument)?.iter().copied().map(Word).collect());
        }
        let types = arguments.iter().map(|argument| &argument.ty);
        let operands: Vec<(&Type, &[Word])> = types.zip(words.iter().map(Vec::as_slice)).collect();
        let computed = operation.apply(&mut Evaluator, &operands, result);
        Some(computed.into_iter().map(|Word(bits)| bits).collect())
    }
    /// The value of a constant expression.
    pub(super) fn fold(&self, expr: &Expr) -> Option<Arc<[u32]>> {
        let size = expr.ty.words();
        with_stack(|| match &expr.kind {
            ExprKind::Constant(words) => Some(words.clone()),
            ExprKind::Variable(id) => {
                // A uniform may have a value too, but the host program can change it.
                let variable = self.module.variable(*id);
                if variable.role == Role::Constant { variable.value.clone() } else { None }
            }
            ExprKind::Field(base, index) => {
                let Type::Struct(structure) = &base.ty else { return None };
                Some(self.fold(base)?[structure.offset(*index)..][..size].into())
            }
            ExprKind::Index(base, index) => {
                let start = self.fold(index)?[0] as usize * size;
                Some(self.fold(base)?.get(start..start + size)?.into())
            }
            ExprKind::Swizzle(base, picks) => {
                let words = self.fold(base)?;
                // A component is two words if it is a double.
                let each = size / picks.len();
                Some(
                    picks
                        .iter()
                        .flat_map(|&pick| &words[usize::from(pick) * each..][..each])
                        .copied()
                        .collect(),
                )
            }
            ExprKind::Operation { operation: Operation::Builtin(builtin), .. }
                if builtin.is_fragment_only() =>
            {
                None
            }
            ExprKind::Operation { operation, arguments, outputs } if outputs.is_empty() => {
                self.fold_operation(*operation, arguments, &expr.ty)
            }
            ExprKind::Logical { and, left, right } => {
                // Both sides must be constant, even where the left one decides.
                let left = self.fold(left)?;
                let right = self.fold(right)?;
                Some(if (left[0] != 0) == *and { right } else { left })
            }
            ExprKind::Conditional(parts) => {
                let condition = self.fold(&parts[0])?;
                let yes = self.fold(&parts[1])?;
                let no = self.fold(&parts[2])?;
                Some(if condition[0] != 0 { yes } else { no })
            }
            ExprKind::Sequence(parts) => {
                parts.iter().try_fold(Arc::default(), |_, part| self.fold(part))
            }
            _ => None,
        })
    }
}
