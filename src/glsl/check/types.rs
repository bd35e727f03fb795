//! Type names, struct definitions and array sizes.

use super::Checker;
use super::scope::{Symbol, parse_builtin, unsupported};
use crate::glsl::ast::{self, Name, TypeSpec};
use crate::glsl::builtins::{BUILTIN_STRUCTS, sampler_since};
use crate::glsl::diagnostic::{Checked, Diagnostic, fail, over_limit};
use crate::glsl::dialect::{Since, since};
use crate::glsl::limits::{self, with_stack};
use crate::model::{Basic, Field, Sampler, Scalar, Span, Type};

/// A field of a struct or a block, with the syntax that it came from.
pub struct Member<'a> {
    pub field: Field,
    pub declaration: &'a ast::Variables,
    pub name: &'a Name,
}

/// The type names that are offered for a misspelt one.
const COMMON_TYPES: [&str; 11] =
    ["float", "int", "uint", "bool", "void", "vec2", "vec3", "vec4", "mat3", "mat4", "sampler2D"];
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
            let mut fields = Vec::with_capacity(left.fields.len());
            for (left, right) in left.fields.iter().zip(&right.fields) {
                if left.name != right.name {
                    return None;
                }
                fields.push(Field { name: left.name.clone(), ty: unify(&left.ty, &right.ty)? });
            }
            Some(Type::structure(&left.name, fields))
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
                // Even the square `mat2x2` is a spelling that came with the other shapes.
                _ if name.contains('x') => Since::V120,
                _ => Since::ALWAYS,
            };
            return Some((basic.into(), since));
        }
        if let Some(sampler) = Sampler::parse(name) {
            return Some((Type::Sampler(sampler), sampler_since(sampler)));
        }
        if name == "void" { Some((Type::Void, Since::ALWAYS)) } else { None }
    }

    /// The type of that name, if it is one.
    pub(super) fn find_type(&mut self, name: &str, span: Span) -> Checked<Option<Type>> {
        // The shader's own names come first: a type of a later version is a free name in this one.
        match self.lookup(name) {
            Some(Symbol::Type(ty)) => return Ok(Some(ty.clone())),
            Some(Symbol::Variable(_)) => return Ok(None),
            None => {}
        }
        if let Some((ty, since)) = self.keyword_type(name) {
            if self.unit.functions.contains_key(name) {
                return Ok(None);
            }
            self.require(since, span, &format!("`{name}`"))?;
            return Ok(Some(ty));
        }
        let Some((_, members)) = BUILTIN_STRUCTS.iter().find(|(known, _)| *known == name) else {
            return Ok(None);
        };
        let definition = parse_builtin(&format!("struct {name} {{ {members} }};"), span)?;
        self.as_builtin(|checker| checker.type_spec(&definition.ty)).map(Some)
    }

    pub(super) fn type_spec(&mut self, spec: &TypeSpec) -> Checked<Type> {
        let Name { text, span } = &spec.name;
        let base = match &spec.members {
            Some(members) => with_stack(|| self.structure(&spec.name, members))?,
            None => self.find_type(text, *span)?.ok_or_else(|| self.unknown_type(text, *span))?,
        };
        self.arrayed(base, &spec.dimensions, *span)
    }

    fn unknown_type(&self, name: &str, span: Span) -> Diagnostic {
        if let Some(error) = unsupported(span, name) {
            return error;
        }
        let declared = self.unit.scopes.iter().flat_map(|scope| &scope.symbols);
        let structs = declared
            .filter(|(_, symbol)| matches!(symbol, Symbol::Type(_)))
            .map(|(name, _)| &**name);
        Diagnostic::error(span, format!("`{name}` is not a type"))
            .suggest(name, structs.chain(COMMON_TYPES))
    }

    pub(super) fn arrayed(
        &mut self,
        mut ty: Type,
        dimensions: &[Option<ast::Expr>],
        span: Span,
    ) -> Checked<Type> {
        // The sizes are written outermost first, and the type is built from the inside.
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
    pub(super) fn fields<'a>(&mut self, members: &'a [ast::Variables]) -> Checked<Vec<Member<'a>>> {
        let mut fields = Vec::new();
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
                let field = Field { name: name.text.to_string(), ty };
                fields.push(Member { field, declaration: member, name });
            }
        }
        Ok(fields)
    }

    fn structure(&mut self, name: &Name, members: &[ast::Variables]) -> Checked<Type> {
        let fields = self.fields(members)?;
        if fields.is_empty() {
            return fail(name.span, "a struct needs at least one member");
        }
        // `gl_PerVertex` is declared as a struct, and it does have open arrays.
        if !self.unit.in_builtin
            && let Some(open) = fields.iter().find(|member| member.field.ty.is_unsized())
        {
            return fail(open.name.span, "an array in a struct needs a size");
        }
        let fields = fields.into_iter().map(|member| member.field).collect();
        let ty = within_limits(Type::structure(&*name.text, fields), name.span)?;
        self.define(name, Symbol::Type(ty.clone()))?;
        Ok(ty)
    }
}
