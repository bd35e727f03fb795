//! Type names, struct definitions and array sizes.

use super::Checker;
use super::scope::{Symbol, parse_builtin, unsupported};
use crate::glsl::ast::{self, Name, TypeSpec};
use crate::glsl::builtins::{BUILTIN_STRUCTS, sampler_since};
use crate::glsl::diagnostic::{Checked, Diagnostic, fail, over_limit};
use crate::glsl::dialect::{Since, since};
use crate::glsl::limits::{self, with_stack};
use crate::model::{Basic, Field, Sampler, Scalar, Span, Type};

fn depth(ty: &Type) -> usize {
    match ty {
        Type::Array(element, _) => 1 + depth(element),
        Type::Struct(structure) => {
            1 + structure.fields.iter().map(|field| depth(&field.ty)).max().unwrap_or(0)
        }
        _ => 0,
    }
}

pub fn within_limits(ty: Type, span: Span) -> Checked<Type> {
    if ty.words() > limits::UNIFORM_WORDS {
        return over_limit(
            span,
            format!("the type `{ty}` has more than {} components", limits::UNIFORM_WORDS),
        );
    }
    if depth(&ty) > limits::TYPE_DEPTH {
        return over_limit(span, format!("the type nests more than {} deep", limits::TYPE_DEPTH));
    }
    Ok(ty)
}

/// The type that both describe, where one may leave an array's size open.
pub fn unify(a: &Type, b: &Type) -> Option<Type> {
    match (a, b) {
        _ if a == b => Some(a.clone()),
        (Type::Array(left, n), Type::Array(right, m)) if n == m || *n == 0 || *m == 0 => {
            Some(Type::array(unify(left, right)?, *n.max(m)))
        }
        (Type::Struct(left), Type::Struct(right))
            if left.name == right.name && left.fields.len() == right.fields.len() =>
        {
            let field = |(left, right): (&Field, &Field)| {
                Some(Field {
                    name: (left.name == right.name).then(|| left.name.clone())?,
                    ty: unify(&left.ty, &right.ty)?,
                })
            };
            Some(Type::structure(
                &left.name,
                left.fields.iter().zip(&right.fields).map(field).collect::<Option<_>>()?,
            ))
        }
        _ => None,
    }
}

impl Checker<'_> {
    /// The type that a keyword of any version names, and since when.
    pub(super) fn keyword_type(&self, name: &str) -> Option<(Type, Since)> {
        if let Some(basic) = Basic::parse(name) {
            let since = match basic.scalar {
                Scalar::Double => Since::DOUBLES,
                Scalar::Uint => Since::INTEGERS,
                _ if name.contains('x') => Since::V120,
                _ => Since::ALWAYS,
            };
            return Some((basic.into(), since));
        }
        let sampler =
            Sampler::parse(name).map(|sampler| (Type::Sampler(sampler), sampler_since(sampler)));
        sampler.or_else(|| (name == "void").then_some((Type::Void, Since::ALWAYS)))
    }

    /// The type of that name, if it is one.
    pub(super) fn find_type(&mut self, name: &str, span: Span) -> Checked<Option<Type>> {
        match (self.lookup(name), self.keyword_type(name)) {
            (Some(Symbol::Type(ty)), _) => Ok(Some(ty.clone())),
            (Some(Symbol::Variable(_)), _) => Ok(None),
            (None, Some(_)) if self.unit.functions.contains_key(name) => Ok(None),
            (None, Some((ty, since))) => {
                self.require(since, span, &format!("`{name}`")).map(|()| Some(ty))
            }
            (None, None) => {
                let Some((_, members)) = BUILTIN_STRUCTS.iter().find(|(known, _)| *known == name)
                else {
                    return Ok(None);
                };
                let definition = parse_builtin(&format!("struct {name} {{ {members} }};"), span)?;
                self.as_builtin(|checker| checker.type_spec(&definition.ty)).map(Some)
            }
        }
    }

    pub(super) fn type_spec(&mut self, spec: &TypeSpec) -> Checked<Type> {
        let Name { text, span } = &spec.name;
        let base = match &spec.members {
            Some(members) => with_stack(|| self.structure(&spec.name, members))?,
            None => self.find_type(text, *span)?.ok_or_else(|| {
                let common = [
                    "float",
                    "int",
                    "uint",
                    "bool",
                    "void",
                    "vec2",
                    "vec3",
                    "vec4",
                    "mat3",
                    "mat4",
                    "sampler2D",
                ];
                let declared = self.unit.scopes.iter().flat_map(|scope| &scope.symbols);
                let structs = declared
                    .filter(|(_, symbol)| matches!(symbol, Symbol::Type(_)))
                    .map(|(name, _)| &**name);
                unsupported(*span, text).unwrap_or_else(|| {
                    Diagnostic::error(*span, format!("`{text}` is not a type"))
                        .suggest(text, structs.chain(common))
                })
            })?,
        };
        self.arrayed(base, &spec.dimensions, *span)
    }

    pub(super) fn arrayed(
        &mut self,
        mut ty: Type,
        dimensions: &[Option<ast::Expr>],
        span: Span,
    ) -> Checked<Type> {
        for size in dimensions.iter().rev() {
            if ty == Type::Void {
                return fail(span, "there are no arrays of `void`");
            }
            // Geometry inputs are arrays of whatever the vertex stage wrote, which drivers allow in
            // any version.
            if matches!(ty, Type::Array(..)) && !self.module.stage.reads_primitives() {
                self.tolerate(
                    since(430, 310, &["ARB_arrays_of_arrays"]),
                    span,
                    "an array of arrays",
                )?;
            }
            let length = size.as_ref().map(|size| self.array_size(size)).transpose()?;
            ty = within_limits(Type::array(ty, length.unwrap_or(0)), span)?;
        }
        Ok(ty)
    }

    pub(super) fn array_size(&mut self, size: &ast::Expr) -> Checked<u32> {
        match self.constant_integer(size, "an array size")? {
            length @ 1.. => Ok(length as u32),
            length => {
                fail(size.span, format!("an array size must be positive, and this is {length}"))
            }
        }
    }

    /// The fields that member declarations make, each with the declaration that it came from.
    pub(super) fn fields<'a>(
        &mut self,
        members: &'a [ast::Variables],
    ) -> Checked<Vec<(Field, &'a ast::Variables, &'a Name)>> {
        let mut fields: Vec<(Field, &ast::Variables, &Name)> = Vec::new();
        let mut names = rustc_hash::FxHashSet::default();
        for member in members {
            let base = self.type_spec(&member.ty)?;
            for ast::Declarator { name, dimensions, value } in &member.declarators {
                let ty = self.arrayed(base.clone(), dimensions, name.span)?;
                if let Some(value) = value {
                    return fail(value.span, "a member cannot have an initialiser");
                }
                if ty == Type::Void {
                    return fail(name.span, "a member cannot be `void`");
                }
                if !names.insert(&name.text) {
                    return fail(
                        name.span,
                        format!("there is already a member called `{}`", name.text),
                    );
                }
                fields.push((Field { name: name.text.to_string(), ty }, member, name));
            }
        }
        Ok(fields)
    }

    fn structure(&mut self, name: &Name, members: &[ast::Variables]) -> Checked<Type> {
        let fields = self.fields(members)?;
        if fields.is_empty() {
            return fail(name.span, "a struct needs at least one member");
        }
        if let Some((.., open)) =
            fields.iter().find(|(field, ..)| field.ty.is_unsized() && !self.unit.in_builtin)
        {
            return fail(open.span, "an array in a struct needs a size");
        }
        let fields = fields.into_iter().map(|(field, ..)| field).collect();
        let ty = within_limits(Type::structure(&*name.text, fields), name.span)?;
        self.define(name, Symbol::Type(ty.clone()))?;
        Ok(ty)
    }
}
