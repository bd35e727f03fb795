//! Constructors.

use super::Checker;
use super::types::{unify, within_limits};
use crate::glsl::ast;
use crate::glsl::diagnostic::{Checked, fail};
use crate::glsl::operation::Operation;
use crate::glsl::tree::Expr;
use crate::model::{Basic, Span, Type, plural};

impl Checker<'_> {
    /// The type that a callee such as `vec3` or `float[2][]` names, if it names one.
    pub(super) fn constructed_type(&mut self, callee: &ast::Expr) -> Checked<Option<Type>> {
        let mut base = callee;
        let mut dimensions = Vec::new();
        while let ast::ExprKind::Index(inner, size) = &base.kind {
            dimensions.insert(0, size.as_deref().cloned());
            base = inner;
        }
        let ast::ExprKind::Name(name) = &base.kind else { return Ok(None) };
        self.find_type(name, base.span)?
            .map(|ty| self.arrayed(ty, &dimensions, callee.span))
            .transpose()
    }

    pub(super) fn construct(
        &mut self,
        ty: Type,
        arguments: Vec<Expr>,
        span: Span,
    ) -> Checked<Expr> {
        let Some(first) = arguments.first() else {
            return fail(span, format!("`{ty}(…)` needs arguments"));
        };
        let (ty, parts): (Type, Vec<Type>) = match &ty {
            Type::Basic(basic) => {
                check_components(*basic, &arguments, span)?;
                return Ok(Expr::operation(Operation::Construct, arguments, ty, span));
            }
            Type::Array(element, length) if !ty.is_opaque() => {
                // Sizes that are left open come from the arguments.
                let element = unify(element, &first.ty).unwrap_or_else(|| Type::clone(element));
                let length = if *length == 0 { arguments.len() as u32 } else { *length };
                (
                    within_limits(Type::array(element.clone(), length), span)?,
                    vec![element; length as usize],
                )
            }
            Type::Struct(structure) if !ty.is_opaque() => {
                (ty.clone(), structure.fields.iter().map(|field| field.ty.clone()).collect())
            }
            _ => return fail(span, format!("a `{ty}` cannot be constructed")),
        };
        if parts.len() != arguments.len() {
            let wanted = plural(parts.len() as u64, "argument");
            return fail(span, format!("`{ty}(…)` takes {wanted}, not {}", arguments.len()));
        }
        let converted =
            arguments.into_iter().zip(&parts).map(|(argument, part)| self.convert(argument, part));
        Ok(Expr::operation(Operation::Construct, converted.collect::<Checked<_>>()?, ty, span))
    }
}

fn check_components(result: Basic, arguments: &[Expr], span: Span) -> Checked<()> {
    let mut given = 0;
    for argument in arguments {
        let Some(basic) = argument.ty.basic() else {
            return fail(
                argument.span,
                format!("a `{result}` cannot be made from a `{}`", argument.ty),
            );
        };
        // The last argument may have components to spare, but none may go wholly unused.
        if given >= result.components() {
            return fail(
                argument.span,
                format!("too many arguments: a `{result}` is complete before this one"),
            );
        }
        if basic.is_matrix() && result.is_matrix() {
            return if arguments.len() == 1 {
                Ok(())
            } else {
                fail(argument.span, "a matrix must be the only argument here")
            };
        }
        given += basic.components();
    }
    // A lone scalar is enough: it fills a vector, or the diagonal of a matrix.
    if given > 1 && given < result.components() {
        return fail(
            span,
            format!("a `{result}` needs {} components, and gets {given}", result.components()),
        );
    }
    Ok(())
}
