//! A checked shader stage: names are resolved, types are known and conversions are explicit.
//!
//! An array that the shader leaves unsized gets its size once the whole stage is checked. So the
//! type of a place comes from its variable, and not from the expressions on the way there.

use std::sync::Arc;

use super::builtins::TextureCall;
use super::dialect::Dialect;
use super::layout::BufferLayout;
use super::operation::{BinaryOp, Operation};
use crate::model::{BranchKind, Interpolation, Primitive, Role, Span, Stage, Type};
pub use crate::model::{FunctionId, VariableId};

/// The qualifiers of an input, output or uniform.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Qualities {
    pub location: Option<u32>,
    pub component: Option<u32>,
    pub binding: Option<u32>,
    pub stream: u32,
    pub interpolation: Option<Interpolation>,
    /// `centroid` or `sample`.
    pub sampling: Option<&'static str>,
    pub invariant: bool,
}

/// How a variable belongs to an interface block.
#[derive(Clone, Debug, PartialEq)]
pub enum Membership {
    /// A member of a block that has no instance name.
    Member(String),
    /// A named instance: a struct, or an array of them, that bears the block's name. Has each
    /// member's qualities.
    Instance(Vec<Qualities>),
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub role: Role,
    /// Of the module that it is in.
    pub stage: Stage,
    /// Its name in the declaration or, for a built-in, its first use.
    pub span: Span,
    pub scope: Span,
    /// The value of a constant, or the initial value of a uniform.
    pub value: Option<Arc<[u32]>>,
    pub read_only: bool,
    pub qualities: Qualities,
    pub block: Option<Membership>,
    pub buffer: Option<BufferLayout>,
    /// Whether `main`, a function that it can reach, or a global's initialiser names it.
    pub used: bool,
}

impl Variable {
    pub fn new(name: &str, ty: Type, role: Role, span: Span) -> Self {
        Variable {
            name: name.to_owned(),
            ty,
            role,
            stage: Stage::FIRST,
            span,
            scope: Span { end: u32::MAX, ..span },
            value: None,
            read_only: matches!(role, Role::Constant | Role::Input | Role::Uniform),
            qualities: Qualities::default(),
            block: None,
            buffer: None,
            used: false,
        }
    }

    pub fn is_builtin(&self) -> bool {
        self.name.starts_with("gl_")
    }

    pub fn block_name(&self) -> Option<&str> {
        match (&self.block, self.ty.innermost()) {
            (Some(Membership::Member(name)), _) => Some(name),
            (Some(Membership::Instance(_)), Type::Struct(block)) => Some(&block.name),
            _ => None,
        }
    }

    /// Which value GL itself supplies to this input, if any.
    pub fn system_value(&self) -> Option<SystemValue> {
        self.name.strip_prefix("gl_")?;
        Some(match self.name.trim_end_matches("ARB").trim_end_matches("EXT") {
            "gl_VertexID" => SystemValue::VertexId,
            "gl_InstanceID" => SystemValue::InstanceId,
            "gl_DrawID" => SystemValue::DrawId,
            "gl_BaseVertex" => SystemValue::BaseVertex,
            "gl_BaseInstance" => SystemValue::BaseInstance,
            "gl_PrimitiveIDIn" => SystemValue::PrimitiveId,
            "gl_InvocationID" => SystemValue::InvocationId,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SystemValue {
    VertexId,
    InstanceId,
    DrawId,
    BaseVertex,
    BaseInstance,
    PrimitiveId,
    InvocationId,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub ty: Type,
    pub copies_in: bool,
    pub copies_out: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub result: Type,
    pub parameters: Vec<Parameter>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub span: Span,
    pub signature: Signature,
    pub definition: Option<Definition>,
    /// The subroutine types that it implements.
    pub implements: Vec<Arc<str>>,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub parameters: Vec<VariableId>,
    pub body: Vec<Statement>,
    /// The closing brace.
    pub end: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Arc<[u32]>),
    Variable(VariableId),
    Field(Box<Expr>, usize),
    Index(Box<Expr>, Box<Expr>),
    Swizzle(Box<Expr>, Vec<u8>),
    /// `outputs` are the `out` arguments of a built-in function, each with the type that the
    /// function gives it.
    Operation {
        operation: Operation,
        arguments: Vec<Expr>,
        outputs: Vec<(Expr, Type)>,
    },
    Logical {
        and: bool,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    Conditional(Box<[Expr; 3]>),
    /// With `yields_old`, this is a postfix `++` or `--`.
    Assign {
        target: Box<Expr>,
        op: Option<BinaryOp>,
        value: Box<Expr>,
        yields_old: bool,
    },
    Sequence(Vec<Expr>),
    /// An argument that is copied out keeps its own type; the copy converts.
    Call(FunctionId, Vec<Expr>),
    /// A call through a subroutine uniform.
    Dispatch(Box<Expr>, Vec<Expr>),
    /// The first argument is the sampler.
    Texture(Box<TextureCall>, Vec<Expr>),
    /// The length of the open array that ends a storage block.
    BufferLength(VariableId),
    Emit {
        stream: u32,
    },
    EndPrimitive {
        stream: u32,
    },
}

impl Expr {
    pub fn constant(ty: Type, words: impl Into<Arc<[u32]>>, span: Span) -> Self {
        Expr { kind: ExprKind::Constant(words.into()), ty, span }
    }

    pub fn operation(operation: Operation, arguments: Vec<Expr>, ty: Type, span: Span) -> Self {
        Expr { kind: ExprKind::Operation { operation, arguments, outputs: Vec::new() }, ty, span }
    }

    /// The variable that this is, or is a part of.
    pub fn root(&self) -> Option<VariableId> {
        match &self.kind {
            ExprKind::Variable(id) => Some(*id),
            ExprKind::Field(base, _) | ExprKind::Index(base, _) | ExprKind::Swizzle(base, _) => {
                base.root()
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Loop {
    pub kind: BranchKind,
    pub span: Span,
    /// The variables that a `for` declares.
    pub counters: Vec<VariableId>,
    pub condition: Option<Expr>,
    pub step: Option<Expr>,
    pub body: Vec<Statement>,
    /// False for `do`.
    pub tests_first: bool,
}

#[derive(Clone, Debug)]
pub struct Case {
    /// `None` is `default`.
    pub labels: Vec<Option<u32>>,
    pub body: Vec<Statement>,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Declare(VariableId, Option<Expr>),
    Expr(Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    Loop(Box<Loop>),
    Switch(Expr, Vec<Case>),
    Break,
    Continue,
    Return(Option<Expr>, Span),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GeometryLayout {
    pub input: Primitive,
    pub output: Primitive,
    pub max_vertices: u32,
    pub instances: u32,
    /// Where `max_vertices` is declared.
    pub max_vertices_span: Span,
    pub input_span: Span,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub stage: Stage,
    /// That of the file that holds `main`.
    pub dialect: Dialect,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    /// The declarations of globals and constants, which run before `main`.
    pub initializers: Vec<Statement>,
    pub main: FunctionId,
    /// What a geometry shader declares of its primitives.
    pub geometry: Option<GeometryLayout>,
    /// The members of block instances that the shader names.
    pub used_fields: Vec<(VariableId, usize)>,
}

impl Module {
    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id]
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id]
    }

    /// The primitive that it is fed, if it is fed whole ones.
    pub fn takes(&self) -> Option<Primitive> {
        self.geometry.map(|layout| layout.input)
    }

    /// Where it says what it takes.
    pub fn takes_span(&self) -> Option<Span> {
        self.geometry.map(|layout| layout.input_span)
    }

    /// The primitive that its strips make, if it emits any.
    pub fn emits(&self) -> Option<Primitive> {
        self.geometry.map(|layout| layout.output)
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = (VariableId, &Variable)> {
        VariableId::all().zip(&self.variables).filter(move |(_, variable)| variable.role == role)
    }

    /// Every declared input that is used or belongs to the user, and those that number an
    /// invocation.
    pub fn inputs(&self) -> impl Iterator<Item = (VariableId, &Variable)> {
        let numbering =
            ["gl_VertexID", "gl_InstanceID", "gl_PrimitiveIDIn", "gl_InvocationID", "gl_in"];
        self.with_role(Role::Input).filter(move |(_, input)| {
            input.used || !input.is_builtin() || numbering.contains(&&*input.name)
        })
    }

    /// Every output that is used or belongs to the user, and `gl_Position`.
    pub fn outputs(&self) -> impl Iterator<Item = (VariableId, &Variable)> {
        self.with_role(Role::Output).filter(|(_, output)| {
            output.used || !output.is_builtin() || output.name == "gl_Position"
        })
    }

    /// The functions that a subroutine uniform of this type can hold.
    pub fn implementations<'m>(
        &'m self,
        subroutine: &'m str,
    ) -> impl Iterator<Item = FunctionId> + 'm {
        let fits = move |id: &FunctionId| {
            self.function(*id).implements.iter().any(|name| **name == *subroutine)
        };
        (0..self.functions.len() as u32).map(FunctionId).filter(fits)
    }
}
