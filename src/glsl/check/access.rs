//! Fields, swizzles, indices and `.length()`, and which of them can be assigned to.

use super::Checker;
use crate::glsl::ast::{self, Name};
use crate::glsl::diagnostic::{Checked, Diagnostic, fail, not_supported};
use crate::glsl::dialect::Since;
use crate::glsl::limits;
use crate::glsl::tree::{Expr, ExprKind, Membership, VariableId};
use crate::model::{Basic, Role, Span, Stage, Type};

/// How long `gl_TexCoord` and `gl_ClipDistance` can be.
const BUILTIN_ARRAY_LENGTH: u32 = 8;

impl Checker<'_> {
    pub(super) fn field(&mut self, base: &ast::Expr, name: &Name, span: Span) -> Checked<Expr> {
        let base = self.expression(base)?;
        let missing =
            || Diagnostic::error(name.span, format!("`{}` has no field `{}`", base.ty, name.text));
        match &base.ty {
            Type::Struct(structure) => {
                let names = structure.fields.iter().map(|field| &*field.name);
                let index = structure
                    .find(&name.text)
                    .ok_or_else(|| missing().suggest(&name.text, names))?;
                if let Some(id) = base.root()
                    && self.is_block_instance(id, &base.ty)
                    && !self.module.used_fields.contains(&(id, index))
                {
                    self.module.used_fields.push((id, index));
                }
                Ok(Expr {
                    ty: structure.fields[index].ty.clone(),
                    kind: ExprKind::Field(base.into(), index),
                    span,
                })
            }
            &Type::Basic(basic) if !basic.is_matrix() => {
                let picks = swizzle(&name.text, basic).map_err(|why| missing().help(why))?;
                if basic.is_scalar() {
                    self.tolerate(Since::PACK_420, span, "swizzling a scalar")?;
                }
                Ok(Expr {
                    ty: Type::vector(basic.scalar, picks.len() as u8),
                    kind: ExprKind::Swizzle(base.into(), picks),
                    span,
                })
            }
            Type::Array(..) => Err(missing().help("index the array first")),
            _ => Err(missing()),
        }
    }

    fn is_block_instance(&self, id: VariableId, ty: &Type) -> bool {
        let variable = self.module.variable(id);
        let (Type::Struct(whole), Type::Struct(part)) = (variable.ty.innermost(), ty) else {
            return false;
        };
        matches!(variable.block, Some(Membership::Instance(_))) && whole.name == part.name
    }

    pub(super) fn index(
        &mut self,
        base: &ast::Expr,
        index: Option<&ast::Expr>,
        span: Span,
    ) -> Checked<Expr> {
        let base = self.expression(base)?;
        let Some(index) = index else {
            return fail(span, "expected an index between the brackets");
        };
        let index = self.value(index)?;
        let Some((ty, length)) = base.ty.element() else {
            return fail(span, format!("a `{}` cannot be indexed", base.ty));
        };
        if ![Type::INT, Type::UINT].contains(&index.ty) {
            return fail(
                index.span,
                format!("an index must be an `int` or a `uint`, and this is a `{}`", index.ty),
            );
        }
        let known = self.fold(&index).map(|words| words[0]);
        let bound = if length == 0 { limits::UNIFORM_WORDS as u32 } else { length };
        // A negative index reads as a large unsigned one, so one comparison covers both ends.
        if let Some(known) = known
            && known >= bound
        {
            return fail(
                index.span,
                format!("index {} is out of range for a `{}`", known as i32, base.ty),
            );
        }
        // An open array outside a buffer takes its size from the largest index used on it.
        if length == 0
            && let Some(id) = base.root()
            && self.module.variable(id).buffer.is_none()
        {
            let needed = match known {
                Some(known) => known + 1,
                None if self.module.variable(id).is_builtin() => BUILTIN_ARRAY_LENGTH,
                None => {
                    return fail(
                        index.span,
                        "an array that has no size can only be indexed with a constant",
                    );
                }
            };
            let member =
                if let ExprKind::Field(_, member) = base.kind { Some(member) } else { None };
            let implied = self.implied_sizes.entry((id, member)).or_insert((needed, span));
            *implied = (*implied).max((needed, span));
        }
        Ok(Expr { kind: ExprKind::Index(base.into(), index.into()), ty, span })
    }

    pub(super) fn length(&mut self, base: &ast::Expr, span: Span) -> Checked<Expr> {
        let base = self.expression(base)?;
        match (base.ty.element(), base.root()) {
            (Some((_, 0)), Some(id)) if self.module.variable(id).buffer.is_some() => {
                Ok(Expr { kind: ExprKind::BufferLength(id), ty: Type::INT, span })
            }
            (Some((_, 0)), _) => fail(span, "this array has no size yet"),
            (Some((_, length)), Some(_)) => Ok(Expr::constant(Type::INT, [length], span)),
            // Anything but a variable may have effects, which still happen.
            (Some((_, length)), None) => {
                let constant = Expr::constant(Type::INT, [length], span);
                if self.fold(&base).is_some() {
                    return Ok(constant);
                }
                let parts = vec![base, constant];
                Ok(Expr { kind: ExprKind::Sequence(parts), ty: Type::INT, span })
            }
            (None, _) => fail(span, format!("a `{}` has no `length()`", base.ty)),
        }
    }

    pub(super) fn check_writable(&self, target: &Expr) -> Checked<()> {
        let mut part = target;
        while let ExprKind::Field(base, _) | ExprKind::Index(base, _) | ExprKind::Swizzle(base, _) =
            &part.kind
        {
            if let ExprKind::Swizzle(_, picks) = &part.kind
                && (1..picks.len()).any(|index| picks[..index].contains(&picks[index]))
            {
                return fail(target.span, "cannot assign to a swizzle that repeats a component");
            }
            part = base;
        }
        let ExprKind::Variable(id) = part.kind else {
            return fail(target.span, "cannot assign to this expression");
        };
        let variable = self.module.variable(id);
        let name = &variable.name;
        if !variable.read_only {
            return Ok(());
        }
        if variable.buffer.as_ref().is_some_and(|buffer| buffer.is_storage) {
            // Fragment shaders are never executed here, so their writes do no harm.
            if self.module.stage == Stage::Fragment {
                return Ok(());
            }
            return not_supported(
                target.span,
                format!("`{name}`: writes to storage buffers are not supported"),
            );
        }
        match variable.role {
            Role::Parameter => {
                fail(target.span, format!("cannot assign to the read-only parameter `{name}`"))
            }
            role => fail(target.span, format!("cannot assign to the {role} `{name}`")),
        }
    }
}

fn swizzle(letters: &str, basic: Basic) -> Result<Vec<u8>, String> {
    let from_set = |set: &str| {
        letters
            .chars()
            .map(|letter| set.find(letter).map(|at| at as u8))
            .collect::<Option<Vec<u8>>>()
    };
    let picks =
        ["xyzw", "rgba", "stpq"].into_iter().find_map(from_set).filter(|picks| picks.len() <= 4);
    let picks =
        picks.ok_or("a swizzle is up to four letters, all from `xyzw`, `rgba` or `stpq`")?;
    if picks.iter().all(|&pick| pick < basic.rows) {
        Ok(picks)
    } else {
        Err(format!("its components are `{}`", &"xyzw"[..basic.rows.into()]))
    }
}
