//! Scopes, and the built-in variables that stand behind the outermost one.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Checker;
use crate::glsl::ast::{Declaration, Name, Variables};
use crate::glsl::builtins::{builtin_variable_names, find_builtin_variable, per_vertex_members};
use crate::glsl::diagnostic::{
    Checked, Diagnostic, DiagnosticKind, already_reported, fail, over_limit,
};
use crate::glsl::dialect::{Dialect, Since};
use crate::glsl::lexer::{Token, tokenize};
use crate::glsl::limits;
use crate::glsl::parse::parse;
use crate::glsl::tree::{Expr, ExprKind, Membership, Variable, VariableId};
use crate::model::{Role, Span, Stage, Type};

/// Reserved in every version that has anything to say about them.
const RESERVED: &[&str] = &[
    "asm",
    "cast",
    "class",
    "enum",
    "extern",
    "external",
    "fixed",
    "goto",
    "half",
    "inline",
    "input",
    "interface",
    "long",
    "namespace",
    "noinline",
    "output",
    "public",
    "short",
    "sizeof",
    "static",
    "template",
    "this",
    "typedef",
    "union",
    "unsigned",
    "using",
    "volatile",
];

#[derive(Clone)]
pub enum Symbol {
    Variable(VariableId),
    Type(Type),
}

pub struct Scope {
    pub symbols: FxHashMap<Rc<str>, Symbol>,
    pub span: Span,
}

impl Scope {
    pub fn new(span: Span) -> Self {
        Scope { symbols: FxHashMap::default(), span }
    }
}

/// Parses one of the compiler's own declarations as though it stood at `span`.
pub fn parse_builtin(text: &str, span: Span) -> Checked<Variables> {
    let tokens: Vec<Token> =
        tokenize(text, span.file)?.into_iter().map(|token| Token { span, ..token }).collect();
    match parse(&tokens, &Dialect::default(), &mut Vec::new())?.pop() {
        Some(Declaration::Variables(variables)) => Ok(variables),
        _ => fail(span, format!("the built-in declaration `{text}` declares no variable")),
    }
}

pub fn unsupported(span: Span, name: &str) -> Option<Diagnostic> {
    // Trimming the `i` or `u` of `iimage2D` and `uimage2D` takes the `i` of `image` too.
    let family = if name.trim_start_matches(['i', 'u']).starts_with("mage") {
        "images are"
    } else if name.starts_with("atomic") {
        "atomics are"
    } else if name == "barrier" || name.starts_with("memoryBarrier") || name == "groupMemoryBarrier"
    {
        "barriers are"
    } else if name.starts_with("gl_Tess")
        || matches!(name, "gl_out" | "gl_PatchVerticesIn" | "patch")
    {
        "tessellation is"
    } else {
        return None;
    };
    Some(Diagnostic::of_kind(
        DiagnosticKind::Unsupported,
        span,
        format!("`{name}`: {family} not supported"),
    ))
}

impl Checker<'_> {
    pub(super) fn scoped<T>(&mut self, span: Span, check: impl FnOnce(&mut Self) -> T) -> T {
        self.unit.scopes.push(Scope::new(span));
        let result = check(self);
        self.unit.scopes.pop();
        result
    }

    pub(super) fn at_top_level(&self) -> bool {
        self.unit.scopes.len() == 1
    }

    pub(super) fn lookup(&self, name: &str) -> Option<&Symbol> {
        self.unit.scopes.iter().rev().find_map(|scope| scope.symbols.get(name))
    }

    pub(super) fn check_name(&mut self, name: &Name) -> Checked<()> {
        if self.keyword_type(&name.text).is_some_and(|(_, since)| self.unit.dialect.has(since)) {
            return fail(name.span, format!("`{}` is a type, and cannot be a name", name.text));
        }
        if name.text.starts_with("gl_") && !self.unit.in_builtin {
            return fail(
                name.span,
                format!("`{}`: names that start with `gl_` are reserved", name.text),
            );
        }
        if RESERVED.contains(&&*name.text) {
            self.warn(Diagnostic::warning(
                name.span,
                format!("`{}` is a reserved word, which most drivers reject", name.text),
            ));
        }
        Ok(())
    }

    pub(super) fn define(&mut self, name: &Name, symbol: Symbol) -> Checked<()> {
        self.check_name(name)?;
        let depth = self.unit.scopes.len() - 1;
        if !name.text.is_empty()
            && self.unit.scopes[depth].symbols.insert(name.text.clone(), symbol).is_some()
        {
            return fail(name.span, format!("`{}` is already declared in this scope", name.text));
        }
        Ok(())
    }

    pub(super) fn add_variable(&mut self, mut variable: Variable) -> Checked<VariableId> {
        let limit = if variable.role == Role::Uniform {
            limits::UNIFORM_WORDS
        } else {
            limits::VARIABLE_WORDS
        };
        if variable.ty.words() > limit {
            return over_limit(
                variable.span,
                format!("`{}` has more than {limit} components", variable.name),
            );
        }
        self.words += variable.ty.words();
        if self.words > limits::STAGE_WORDS {
            return over_limit(
                variable.span,
                format!("the stage's variables have more than {} components", limits::STAGE_WORDS),
            );
        }
        // A local is visible from its name to the end of the innermost scope.
        if let [_, .., scope] = self.unit.scopes.as_slice() {
            variable.scope = variable.span.to(scope.span);
        }
        self.module.variables.push(variable);
        Ok(VariableId(self.module.variables.len() as u32 - 1))
    }

    pub(super) fn mention(&mut self, id: VariableId, span: Span) -> Expr {
        self.references().variables.insert(id);
        Expr { kind: ExprKind::Variable(id), ty: self.module.variable(id).ty.clone(), span }
    }

    pub(super) fn name(&mut self, name: &str, span: Span) -> Checked<Expr> {
        match self.lookup(name) {
            Some(&Symbol::Variable(id)) => return Ok(self.mention(id, span)),
            Some(Symbol::Type(_)) => {
                return fail(span, format!("expected a value, found the type `{name}`"));
            }
            None if self.unit.broken.contains(name) => return already_reported(span),
            None => {}
        }
        if name == "gl_VerticesIn" && self.module.stage == Stage::Geometry {
            self.require(Since::GEOMETRY_SHADER4, span, "`gl_VerticesIn`")?;
            return Ok(Expr::constant(Type::INT, [self.input_vertices(span)?], span));
        }
        if let Some(builtin) = find_builtin_variable(name, self.module.stage) {
            self.require(builtin.since, span, &format!("`{name}`"))?;
            if builtin.compatibility && !self.unit.dialect.compatibility {
                let warning =
                    format!("`{name}` is not part of the core profile, and some drivers reject it");
                self.warn(Diagnostic::warning(span, warning));
            }
        }
        match self.builtin_variable(name, span)? {
            Some(id) => Ok(self.mention(id, span)),
            None => Err(self.unknown_name(name, span)),
        }
    }

    fn unknown_name(&self, name: &str, span: Span) -> Diagnostic {
        let stage = self.module.stage;
        if let Some(other) =
            Stage::ALL.iter().find(|&&other| find_builtin_variable(name, other).is_some())
        {
            return Diagnostic::error(
                span,
                format!("`{name}` belongs to {other} shaders, and this is a {stage} shader"),
            );
        }
        if self.keyword_type(name).is_some() {
            return Diagnostic::error(span, format!("expected a value, found the type `{name}`"));
        }
        let mut known: Vec<&str> = builtin_variable_names(stage).collect();
        known.extend(
            self.unit.scopes.iter().flat_map(|scope| scope.symbols.keys()).map(|known| &**known),
        );
        if name.starts_with("gl_")
            && let Some(error) = unsupported(span, name)
        {
            return error;
        }
        Diagnostic::error(span, format!("`{name}` is not declared")).suggest(name, known)
    }

    /// Runs `check` on the compiler's own text, which may use any feature and `gl_` names.
    pub(super) fn as_builtin<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        // The first use may be deep in a function, but the declaration must be a global one.
        let inner = self.unit.scopes.split_off(1);
        let outer = std::mem::replace(&mut self.unit.in_builtin, true);
        let result = check(self);
        self.unit.in_builtin = outer;
        self.unit.scopes.extend(inner);
        result
    }

    /// The built-in variable of that name, which comes into being at its first use.
    pub(super) fn builtin_variable(
        &mut self,
        name: &str,
        span: Span,
    ) -> Checked<Option<VariableId>> {
        if name.starts_with("gl_")
            && let Some(&id) = self.globals.get(name)
        {
            return Ok(Some(id));
        }
        let is_gl_in = name == "gl_in" && self.module.stage.reads_primitives();
        let text = if is_gl_in {
            // Members that the shader never names are left out, so that they are not recorded.
            let named = |name: &str| name == "gl_Position" || self.builtin_names.contains(name);
            let members: String = per_vertex_members(&self.unit.dialect)
                .filter(|(name, _)| named(name))
                .map(|(_, text)| text)
                .collect();
            format!("in struct gl_PerVertex {{ {members} }} gl_in[];")
        } else if let Some(builtin) = find_builtin_variable(name, self.module.stage) {
            builtin.declaration
        } else {
            return Ok(None);
        };
        let declaration = parse_builtin(&text, span)?;
        self.as_builtin(|checker| checker.variables(&declaration, &mut Vec::new()))?;
        // Each use must come back here, where its version is checked.
        self.unit.scopes[0].symbols.remove(name);
        let id = self.globals.get(name).copied();
        // `gl_in` was declared as an array of structs, but it links as a block.
        if is_gl_in && let Some(id) = id {
            let gl_in = &mut self.module.variables[id];
            if let Type::Struct(members) = gl_in.ty.innermost() {
                let qualities = vec![Default::default(); members.fields.len()];
                gl_in.block = Some(Membership::Instance(qualities));
            }
        }
        Ok(id)
    }
}
