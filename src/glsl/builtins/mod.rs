//! The built-in functions, as tables with a file per family, and the built-in variables.
//!
//! A signature is written `result <- parameters`, with `out ` before an output. Besides plain type
//! names it may use:
//!
//! | letter | stands for |
//! |---|---|
//! | `T` | a scalar or vector of each of the entry's kinds |
//! | `V` | the same, vectors only |
//! | `S`, `3` | the scalar, and the three-component vector, of that kind |
//! | `B`, `I`, `U`, `F` | bool, int, uint and float, with as many components as `T` |
//! | `M`, `Q` | any matrix, any square matrix |
//! | `W`, `C`, `R` | the transpose, a column and a row of `M` |

mod bits;
mod common;
mod geometric;
mod matrix;
mod texture;
mod transcendental;
mod variables;

use std::fmt;

use super::dialect::{Dialect, Since};
use super::operand::Operand;
use crate::model::{Basic, Scalar, Type};
use crate::scalar::Num;
pub use texture::{TextureArgument, TextureCall, TextureKind, sampler_since, texture_overloads};
pub use variables::{
    BUILTIN_STRUCTS, builtin_variable_names, find_builtin_variable, per_vertex_members,
};

enum Body {
    /// One component of the result from one component of each argument.
    Each(for<'c> fn(&[Num<'c>]) -> Num<'c>),
    /// The same with two results: the returned value and an `out`, or two `out`s.
    Pair(for<'c> fn(&[Num<'c>]) -> [Num<'c>; 2]),
    Whole(for<'c> fn(&[Operand<'c>]) -> Vec<Num<'c>>),
    /// Only fragment shaders have it, and those are never executed.
    Fragment,
}

pub struct Builtin {
    pub name: &'static str,
    /// The first letters of the scalar kinds that it takes.
    kinds: &'static str,
    signatures: &'static [&'static str],
    since: Since,
    body: Body,
}

const fn builtin(
    name: &'static str,
    kinds: &'static str,
    signatures: &'static [&'static str],
    since: Since,
    body: Body,
) -> Builtin {
    Builtin { name, kinds, signatures, since, body }
}

const UNARY: &[&str] = &["T <- T"];
const BINARY: &[&str] = &["T <- T, T"];

pub struct BuiltinParameter {
    pub ty: Type,
    pub is_output: bool,
}
/// One concrete form of a built-in function.
pub struct Overload {
    pub builtin: &'static Builtin,
    pub result: Type,
    pub parameters: Vec<BuiltinParameter>,
    /// What the dialect lacks for it, if anything.
    pub missing: Option<Since>,
}

fn all() -> impl Iterator<Item = &'static Builtin> {
    [transcendental::TABLE, common::TABLE, geometric::TABLE, matrix::TABLE, bits::TABLE]
        .into_iter()
        .flatten()
}

pub fn builtin_function_names() -> impl Iterator<Item = &'static str> {
    all().map(|builtin| builtin.name)
}

pub fn overloads(name: &str, dialect: &Dialect) -> Vec<Overload> {
    let mut found = Vec::new();
    for builtin in all().filter(|builtin| builtin.name == name) {
        for &scalar in Scalar::ALL {
            if !builtin.kinds.contains(&scalar.name()[..1]) {
                continue;
            }
            // A form for doubles needs both the function and the type.
            let needs = [
                builtin.since,
                if scalar == Scalar::Double { Since::DOUBLES } else { Since::ALWAYS },
            ];
            let missing = needs.into_iter().find(|&feature| !dialect.has(feature));
            for signature in builtin.signatures {
                for shape in shapes(signature, scalar) {
                    found.push(builtin.instantiate(signature, shape, missing));
                }
            }
        }
    }
    found
}

/// The shapes that a signature's letters range over.
fn shapes(signature: &str, scalar: Scalar) -> impl Iterator<Item = Basic> {
    let uses = |letter: &str| signature.split([' ', ',']).any(|word| word == letter);
    let matrix = uses("M");
    let square = uses("Q");
    let vector = uses("V");
    let generic = ["T", "B", "I", "U", "F"].into_iter().any(uses);
    (1..=4)
        .flat_map(move |columns| (1..=4).map(move |rows| Basic { scalar, columns, rows }))
        .filter(move |shape| match (shape.columns, shape.rows) {
            (1, 1) => !matrix && !square && !vector,
            (1, _) => vector || generic,
            (columns, rows) => rows > 1 && (matrix || (square && columns == rows)),
        })
}

impl Builtin {
    fn instantiate(
        &'static self,
        signature: &str,
        shape: Basic,
        missing: Option<Since>,
    ) -> Overload {
        let resolve = |word: &str| -> Type {
            match word {
                "T" | "V" | "M" | "Q" => shape.into(),
                "S" => Type::vector(shape.scalar, 1),
                "3" => Type::vector(shape.scalar, 3),
                "B" => shape.with_scalar(Scalar::Bool).into(),
                "I" => shape.with_scalar(Scalar::Int).into(),
                "U" => shape.with_scalar(Scalar::Uint).into(),
                "F" => shape.with_scalar(Scalar::Float).into(),
                "W" => Basic { columns: shape.rows, rows: shape.columns, ..shape }.into(),
                "C" => Type::vector(shape.scalar, shape.rows),
                "R" => Type::vector(shape.scalar, shape.columns),
                name => Basic::parse(name).map_or(Type::Void, Type::from),
            }
        };
        let (result, parameters) = signature.split_once(" <- ").unwrap_or_default();
        let parameter = |text: &str| {
            let is_output = text.starts_with("out ");
            let ty = resolve(text.trim_start_matches("out "));
            BuiltinParameter { ty, is_output }
        };
        Overload {
            builtin: self,
            result: resolve(result),
            parameters: parameters.split(", ").map(parameter).collect(),
            missing,
        }
    }

    pub fn is_fragment_only(&self) -> bool {
        matches!(self.body, Body::Fragment)
    }

    /// The components of the result and then of each output, from the input arguments.
    pub(super) fn apply<'c>(&self, operands: &[Operand<'c>]) -> Vec<Num<'c>> {
        let count = operands.iter().map(|operand| operand.nums.len()).max().unwrap_or(0);
        // A scalar argument stands for every component, as in `min(vector, 1.0)`.
        let rows = (0..count)
            .map(|index| operands.iter().map(|operand| operand.spread(index)).collect::<Vec<_>>());
        match self.body {
            Body::Each(function) => rows.map(|row| function(&row)).collect(),
            Body::Pair(function) => {
                let (first, second): (Vec<_>, Vec<_>) =
                    rows.map(|row| function(&row).into()).unzip();
                [first, second].concat()
            }
            Body::Whole(function) => function(operands),
            Body::Fragment => operands[0].nums.clone(),
        }
    }
}

impl fmt::Debug for Builtin {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name)
    }
}
