//! Variable declarations, local and global.

use super::Checker;
use super::scope::Symbol;
use super::types::unify;
use crate::glsl::ast::{self, Declarator, Name};
use crate::glsl::diagnostic::{Checked, Diagnostic, fail};
use crate::glsl::dialect::{Since, since};
use crate::glsl::limits;
use crate::glsl::tree::{Expr, Qualities, Statement, Variable, VariableId};
use crate::model::{Role, Scalar, Type};
use crate::stage::Inputs;
use std::sync::Arc;

impl Checker<'_> {
    pub(super) fn variables(
        &mut self,
        declaration: &ast::Variables,
        output: &mut Vec<Statement>,
    ) -> Checked<()> {
        let checked = self.declarators(declaration, output);
        if checked.is_err() {
            self.unit.broken.extend(
                declaration.declarators.iter().map(|declarator| declarator.name.text.clone()),
            );
        }
        checked
    }

    fn declarators(
        &mut self,
        declaration: &ast::Variables,
        output: &mut Vec<Statement>,
    ) -> Checked<()> {
        let qualifiers = &declaration.qualifiers;
        let base = self.type_spec(&declaration.ty)?;
        let role = self.role(qualifiers)?.unwrap_or(if self.at_top_level() {
            Role::Global
        } else {
            Role::Local
        });
        if let Some(word) = qualifiers.find("buffer") {
            return fail(word.span, "`buffer` variables must be inside a block");
        }
        let qualities = self.qualities(qualifiers, &self.default_qualities(role))?;
        for declarator in &declaration.declarators {
            let ty = self.arrayed(base.clone(), &declarator.dimensions, declarator.name.span)?;
            if declarator.name.text.starts_with("gl_")
                && !self.unit.in_builtin
                && self.at_top_level()
            {
                self.redeclare_builtin(&declarator.name, ty, &qualities)?;
                continue;
            }
            let (mut variable, value) = self.variable(declarator, ty, role)?;
            variable.qualities = qualities.clone();
            let runs = matches!(variable.role, Role::Local | Role::Global | Role::Constant);
            let (id, is_new) = self.declare(&declarator.name, variable)?;
            // A global that several files declare may get its value from any of them.
            if runs && (is_new || (value.is_some() && role == Role::Global)) {
                output.push(Statement::Declare(id, value));
            }
        }
        Ok(())
    }

    fn variable(
        &mut self,
        declarator: &Declarator,
        mut ty: Type,
        role: Role,
    ) -> Checked<(Variable, Option<Expr>)> {
        let Name { text: name, span } = &declarator.name;
        if ty == Type::Void {
            return fail(*span, "a variable cannot be `void`");
        }
        if ty.is_opaque() && role != Role::Uniform {
            return fail(*span, format!("a `{ty}` can only be a uniform or a parameter"));
        }
        let value = match &declarator.value {
            Some(value) if matches!(role, Role::Input | Role::Output) => {
                return fail(value.span, format!("an {role} cannot have an initialiser"));
            }
            Some(value) => Some(self.initializer(value, &ty)?),
            None if role == Role::Constant => {
                return fail(*span, format!("the constant `{name}` needs a value"));
            }
            None => None,
        };
        // The initialiser gives an open array its size.
        if let Some(value) = &value {
            ty = value.ty.clone();
        }
        let mut variable = Variable::new(name, ty, role, *span);
        self.check_interface_type(&mut variable)?;
        if let Some(value) = &value
            && matches!(role, Role::Constant | Role::Uniform)
        {
            variable.value = self.initial_value(value, role)?;
        }
        Ok((variable, value))
    }

    /// The value of a constant or a uniform, if it is known before the shader runs.
    fn initial_value(&mut self, value: &Expr, role: Role) -> Checked<Option<Arc<[u32]>>> {
        let folded = self.fold(value);
        if role == Role::Uniform {
            self.tolerate(since(120, 0, &[]), value.span, "a uniform's initialiser")?;
        }
        if folded.is_some() {
            return Ok(folded);
        }
        if role == Role::Uniform {
            return fail(value.span, "a uniform's initialiser must be a constant expression");
        }
        // Such a constant is a read-only variable.
        if self.at_top_level() {
            self.warn(Diagnostic::warning(
                value.span,
                "this is not a constant expression, which most drivers reject",
            ));
        } else {
            self.tolerate(Since::PACK_420, value.span, "a `const` whose value is not constant")?;
        }
        Ok(None)
    }

    pub(super) fn check_interface_type(&mut self, variable: &mut Variable) -> Checked<()> {
        if !matches!(variable.role, Role::Input | Role::Output) {
            return Ok(());
        }
        let span = variable.span;
        let stage = self.module.stage;
        if !variable.is_builtin()
            && variable
                .ty
                .contains(&|ty| ty.basic().is_some_and(|basic| basic.scalar == Scalar::Bool))
        {
            return fail(span, format!("an {} cannot hold a `bool`", variable.role));
        }
        match (stage.particulars().inputs, variable.role) {
            (Inputs::Attributes, Role::Input) if variable.ty.innermost().basic().is_none() => {
                return fail(span, "a vertex input cannot be a struct or a block");
            }
            (Inputs::PerVertex, Role::Input) if variable.system_value().is_none() => {
                variable.ty = self.per_vertex(variable.ty.clone(), &variable.name, span)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Puts a variable in scope. A global that another file declared, or an open array that now
    /// gets its size, is the same variable as before. Returns whether it is new.
    pub(super) fn declare(
        &mut self,
        name: &Name,
        variable: Variable,
    ) -> Checked<(VariableId, bool)> {
        // Each file has its own constants; other globals belong to the whole stage.
        let shared = self.at_top_level() && variable.role != Role::Constant;
        let in_scope = self.unit.scopes.last().and_then(|scope| scope.symbols.get(&name.text));
        let earlier = match in_scope {
            Some(&Symbol::Variable(id))
                if matches!(self.module.variable(id).ty, Type::Array(_, 0)) =>
            {
                Some(id)
            }
            Some(_) => {
                return fail(
                    name.span,
                    format!("`{}` is already declared in this scope", name.text),
                );
            }
            None if shared => self.globals.get(&name.text).copied(),
            None => None,
        };
        let Some(id) = earlier else {
            let builtin = variable.is_builtin();
            let id = self.add_variable(variable)?;
            self.define(name, Symbol::Variable(id))?;
            if shared || builtin {
                self.globals.insert(name.text.clone(), id);
            }
            return Ok((id, true));
        };
        let known = &mut self.module.variables[id];
        let Some(ty) = unify(&known.ty, &variable.ty).filter(|_| known.role == variable.role)
        else {
            return fail(
                name.span,
                format!("`{}` was declared before as {} `{}`", name.text, known.role, known.ty),
            );
        };
        if known.value.is_some() && variable.value.is_some() && known.value != variable.value {
            return fail(
                name.span,
                format!("`{}` was declared before with another value", name.text),
            );
        }
        known.ty = ty;
        known.value = known.value.take().or(variable.value);
        known.qualities.location = known.qualities.location.or(variable.qualities.location);
        known.qualities.binding = known.qualities.binding.or(variable.qualities.binding);
        if let Some(scope) = self.unit.scopes.last_mut() {
            scope.symbols.insert(name.text.clone(), Symbol::Variable(id));
        }
        Ok((id, false))
    }

    /// A shader may declare a built-in again to give it a size or qualifiers.
    pub(super) fn redeclare_builtin(
        &mut self,
        name: &Name,
        ty: Type,
        qualities: &Qualities,
    ) -> Checked<()> {
        let Some(id) = self.builtin_variable(&name.text, name.span)? else {
            return self.check_name(name);
        };
        let known = &mut self.module.variables[id];
        let Some(ty) = unify(&known.ty, &ty) else {
            return fail(name.span, format!("`{}` is a `{}`, not a `{ty}`", name.text, known.ty));
        };
        if ty.words() > limits::REDECLARED_WORDS {
            return fail(name.span, format!("`{}` cannot be this large", name.text));
        }
        known.ty = ty;
        known.qualities = Qualities {
            invariant: known.qualities.invariant || qualities.invariant,
            ..qualities.clone()
        };
        Ok(())
    }

    /// Checks a value against a declared type, whose open array sizes it fills in.
    fn initializer(&mut self, value: &ast::Expr, ty: &Type) -> Checked<Expr> {
        let ast::ExprKind::List(items) = &value.kind else {
            let value = self.value(value)?;
            let ty = unify(ty, &value.ty).unwrap_or_else(|| ty.clone());
            return self.convert(value, &ty);
        };
        self.tolerate(Since::PACK_420, value.span, "an initialiser list")?;
        let parts: Vec<Type> = match (ty, ty.element()) {
            (Type::Struct(structure), _) => {
                structure.fields.iter().map(|field| field.ty.clone()).collect()
            }
            (_, Some((element, 0))) => vec![element; items.len().max(1)],
            (_, Some((element, length))) => vec![element; length as usize],
            _ => return fail(value.span, format!("a `{ty}` cannot be initialised with a list")),
        };
        if parts.len() != items.len() {
            return fail(
                value.span,
                format!("a `{ty}` needs {} values, and the list has {}", parts.len(), items.len()),
            );
        }
        let checked: Checked<Vec<Expr>> =
            items.iter().zip(&parts).map(|(item, part)| self.initializer(item, part)).collect();
        self.construct(ty.clone(), checked?, value.span)
    }
}
