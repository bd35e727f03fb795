//! The syntax tree. Names are not resolved yet, so a constructor is a call and `float[3]` is an
//! index expression.

use std::rc::Rc;

use super::operation::{BinaryOp, UnaryOp};
use crate::model::{Number, Span};

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Name(Rc<str>),
    Literal(Number),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// `&&` where `and` holds, else `||`.
    Logical {
        and: bool,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    Conditional(Box<[Expr; 3]>),
    Assign(Option<BinaryOp>, Box<Expr>, Box<Expr>),
    /// `++` or `--`.
    Step {
        op: BinaryOp,
        postfix: bool,
        target: Box<Expr>,
    },
    Index(Box<Expr>, Option<Box<Expr>>),
    Field(Box<Expr>, Name),
    Call(Box<Expr>, Vec<Expr>),
    Sequence(Vec<Expr>),
    /// `{a, b}` in an initialiser.
    List(Vec<Expr>),
}

/// Array sizes, outermost first; `None` is `[]`.
pub type Dimensions = Vec<Option<Expr>>;

#[derive(Clone, Debug)]
pub struct TypeSpec {
    /// Empty for a struct without a name.
    pub name: Name,
    /// Present where this defines a struct.
    pub members: Option<Vec<Variables>>,
    pub dimensions: Dimensions,
}

#[derive(Clone, Debug, Default)]
pub struct Qualifiers {
    pub words: Vec<Name>,
    pub layout: Vec<(Name, Option<Expr>)>,
    /// The list after `subroutine`.
    pub subroutine_types: Vec<Name>,
}

impl Qualifiers {
    pub fn find(&self, word: &str) -> Option<&Name> {
        self.words.iter().find(|name| *name.text == *word)
    }

    pub fn has(&self, word: &str) -> bool {
        self.find(word).is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty() && self.layout.is_empty()
    }
}

#[derive(Clone, Debug)]
pub struct Declarator {
    /// Empty for a parameter without a name.
    pub name: Name,
    pub dimensions: Dimensions,
    pub value: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Variables {
    pub qualifiers: Qualifiers,
    pub ty: TypeSpec,
    pub declarators: Vec<Declarator>,
}

#[derive(Clone, Debug)]
pub struct InterfaceBlock {
    pub qualifiers: Qualifiers,
    pub name: Name,
    pub members: Vec<Variables>,
    pub instance: Option<Declarator>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub qualifiers: Qualifiers,
    pub result: TypeSpec,
    pub name: Name,
    /// Each has exactly one declarator.
    pub parameters: Vec<Variables>,
    pub body: Option<Block>,
}

#[derive(Clone, Debug)]
pub enum Declaration {
    Variables(Variables),
    Block(InterfaceBlock),
    Function(Function),
    /// `layout(points) in;`
    Defaults(Qualifiers, Span),
    /// `invariant gl_Position;`
    Requalify(Qualifiers, Vec<Name>),
    /// A `precision` statement or a stray `;`.
    Nothing,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Expr(Expr),
    Declared(Box<Variables>),
}

#[derive(Clone, Debug)]
pub struct Loop {
    pub keyword: Name,
    pub start: Option<Statement>,
    pub condition: Option<Condition>,
    pub step: Option<Expr>,
    pub body: Statement,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Declaration(Box<Declaration>),
    Expr(Expr),
    Block(Block),
    If(Expr, Box<Statement>, Option<Box<Statement>>),
    Loop(Box<Loop>),
    Switch(Expr, Block),
    /// `case value:` or `default:`.
    Label(Option<Expr>, Span),
    Break(Span),
    Continue(Span),
    Discard(Span),
    Return(Option<Expr>, Span),
}
