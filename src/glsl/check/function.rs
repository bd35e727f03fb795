//! Function prototypes, definitions and subroutine types.

use super::Checker;
use super::scope::Symbol;
use crate::glsl::ast;
use crate::glsl::diagnostic::{Checked, Diagnostic, fail, over_limit};
use crate::glsl::dialect::Since;
use crate::glsl::limits;
use crate::glsl::tree::{Definition, Function, FunctionId, Parameter, Signature, Variable};
use crate::model::{Role, Span, Type};

impl Checker<'_> {
    pub(super) fn function(&mut self, function: &ast::Function) -> Checked<()> {
        let name = &function.name;
        let signature = self.signature(function);
        if signature.is_err() {
            self.unit.broken.insert(name.text.clone());
        }
        let signature = signature?;
        if let Some(word) = function.qualifiers.find("subroutine") {
            self.require(Since::SUBROUTINES, word.span, "`subroutine`")?;
            // With no list after it, `subroutine` declares a type and not a function.
            if function.qualifiers.subroutine_types.is_empty() {
                self.subroutine_types.insert((*name.text).into(), signature);
                return self.define(name, Symbol::Type(Type::Subroutine((*name.text).into())));
            }
        }
        if &*name.text == "main"
            && (signature.result != Type::Void || !signature.parameters.is_empty())
        {
            return fail(name.span, "`main` must be `void main()`");
        }
        let id = self.prototype(name, signature)?;
        for ast::Name { text, span } in &function.qualifiers.subroutine_types {
            let declared = &mut self.module.functions[id];
            match self.subroutine_types.get(&**text) {
                Some(wanted) if *wanted == declared.signature => {
                    declared.implements.push((**text).into())
                }
                Some(_) => {
                    return fail(
                        *span,
                        format!("`{}` does not have the signature of `{text}`", name.text),
                    );
                }
                None => return fail(*span, format!("`{text}` is not a subroutine type")),
            }
        }
        let Some(body) = &function.body else { return Ok(()) };
        if !self.at_top_level() {
            return fail(name.span, "a function cannot be defined inside another");
        }
        if self.module.function(id).definition.is_some() {
            return fail(
                name.span,
                format!("`{}` is already defined with these parameters", name.text),
            );
        }
        self.function = Some(id);
        let definition = self.scoped(body.span, |checker| checker.definition(id, function, body));
        self.function = None;
        let defined = &mut self.module.functions[id];
        defined.definition = Some(definition?);
        defined.span = name.span;
        if &*name.text == "main" {
            self.module.dialect = self.unit.dialect.clone();
        }
        Ok(())
    }

    fn signature(&mut self, function: &ast::Function) -> Checked<Signature> {
        let result = self.type_spec(&function.result)?;
        if result.is_unsized() || result.is_opaque() {
            return fail(
                function.result.name.span,
                format!("a function cannot return a `{result}`"),
            );
        }
        let parameters = function.parameters.iter().map(|each| self.parameter(each));
        Ok(Signature { result, parameters: parameters.collect::<Checked<_>>()? })
    }

    fn parameter(&mut self, declaration: &ast::Variables) -> Checked<Parameter> {
        let qualifiers = &declaration.qualifiers;
        let declarator = &declaration.declarators[0];
        let base = self.type_spec(&declaration.ty)?;
        let span = declarator.name.span;
        let ty = self.arrayed(base, &declarator.dimensions, span)?;
        let copies_out = qualifiers.has("out") || qualifiers.has("inout");
        if let Some(word) = ["uniform", "attribute", "varying", "buffer"]
            .iter()
            .find_map(|word| qualifiers.find(word))
        {
            return fail(word.span, format!("a parameter cannot be `{}`", word.text));
        }
        if ty == Type::Void
            || ty.is_unsized()
            || (copies_out && (ty.is_opaque() || qualifiers.has("const")))
        {
            return fail(span, format!("such a parameter cannot be a `{ty}`"));
        }
        if let Some(value) = &declarator.value {
            return fail(value.span, "a parameter cannot have a default value");
        }
        Ok(Parameter { ty, copies_in: qualifiers.has("in") || !qualifiers.has("out"), copies_out })
    }

    /// The stage's function with this name and these parameters, made visible in this file.
    fn prototype(&mut self, name: &ast::Name, signature: Signature) -> Checked<FunctionId> {
        self.check_name(name)?;
        let types = |signature: &Signature| {
            signature.parameters.iter().map(|parameter| parameter.ty.clone()).collect::<Vec<_>>()
        };
        let namesakes = self.functions_by_name.entry(name.text.clone()).or_default();
        let earlier = namesakes
            .iter()
            .copied()
            .find(|&id| types(&self.module.function(id).signature) == types(&signature));
        let id = match earlier {
            Some(id) if self.module.function(id).signature != signature => {
                return fail(
                    name.span,
                    format!(
                        "`{}` was declared before with another result or other qualifiers",
                        name.text
                    ),
                );
            }
            Some(id) => id,
            None if namesakes.len() >= limits::OVERLOADS => {
                let message = format!("a function has more than {} overloads", limits::OVERLOADS);
                return over_limit(name.span, message);
            }
            None => {
                let id = FunctionId(self.module.functions.len() as u32);
                self.module.functions.push(Function {
                    name: name.text.to_string(),
                    span: name.span,
                    signature,
                    definition: None,
                    implements: Vec::new(),
                });
                namesakes.push(id);
                id
            }
        };
        let visible = self.unit.functions.entry(name.text.clone()).or_default();
        if !visible.contains(&id) {
            visible.push(id);
        }
        Ok(id)
    }

    fn definition(
        &mut self,
        id: FunctionId,
        function: &ast::Function,
        body: &ast::Block,
    ) -> Checked<Definition> {
        let mut parameters = Vec::new();
        for (declaration, parameter) in
            function.parameters.iter().zip(self.module.function(id).signature.parameters.clone())
        {
            let name = &declaration.declarators[0].name;
            let mut variable = Variable::new(&name.text, parameter.ty, Role::Parameter, name.span);
            variable.read_only = declaration.qualifiers.has("const") || variable.ty.is_opaque();
            let id = self.add_variable(variable)?;
            self.define(name, Symbol::Variable(id))?;
            parameters.push(id);
        }
        // Drivers differ on whether a local may hide a parameter, so it may here.
        self.has_returned = false;
        let statements = self.block(body);
        let Function { name, span, signature, .. } = self.module.function(id);
        if signature.result != Type::Void && !self.has_returned {
            self.warn(Diagnostic::warning(
                *span,
                format!("`{name}` has no `return`, which most drivers reject"),
            ));
        }
        Ok(Definition {
            parameters,
            body: statements,
            end: Span { start: body.span.end.saturating_sub(1), ..body.span },
        })
    }
}
