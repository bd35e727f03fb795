//! Types and values. A type is a flat list, so that decoding never recurses on a file's say-so.

use serde::{Deserialize, Serialize};

use super::{ensure, known};
use crate::Result;
use crate::model::{self, Basic, Dimension, Field, Sampler, Scalar};
use crate::trace::damaged;

const MOST_DEPTH: usize = 40;
const MOST_WORDS: usize = 1 << 22;

#[derive(Serialize, Deserialize)]
enum Node {
    Void,
    Basic {
        scalar: u32,
        columns: u8,
        rows: u8,
    },
    /// The element follows.
    Array {
        length: u32,
    },
    /// The fields' types follow.
    Struct {
        name: String,
        fields: Vec<String>,
    },
    Sampler {
        scalar: u32,
        dimension: u32,
        shadow: bool,
    },
    Subroutine {
        name: String,
    },
}

#[derive(Serialize, Deserialize)]
pub struct Type(Vec<Node>);

impl Type {
    pub fn store(ty: &model::Type) -> Self {
        let (mut nodes, mut pending) = (Vec::new(), vec![ty]);
        while let Some(ty) = pending.pop() {
            nodes.push(match ty {
                model::Type::Void => Node::Void,
                &model::Type::Basic(Basic { scalar, columns, rows }) => {
                    Node::Basic { scalar: scalar.code(), columns, rows }
                }
                model::Type::Array(element, length) => {
                    pending.push(element);
                    Node::Array { length: *length }
                }
                model::Type::Struct(structure) => {
                    pending.extend(structure.fields.iter().rev().map(|field| &field.ty));
                    Node::Struct {
                        name: structure.name.clone(),
                        fields: structure.fields.iter().map(|field| field.name.clone()).collect(),
                    }
                }
                &model::Type::Sampler(Sampler { scalar, dimension, shadow }) => {
                    Node::Sampler { scalar: scalar.code(), dimension: dimension.code(), shadow }
                }
                model::Type::Subroutine(name) => Node::Subroutine { name: name.to_string() },
            });
        }
        Type(nodes)
    }

    pub fn load(self) -> Result<model::Type> {
        load(&mut self.0.into_iter(), 0)
    }
}

fn load(nodes: &mut impl Iterator<Item = Node>, depth: usize) -> Result<model::Type> {
    let ty = match nodes.next().filter(|_| depth < MOST_DEPTH).ok_or_else(|| damaged("a type is malformed"))? {
        Node::Void => model::Type::Void,
        Node::Basic { scalar, columns, rows } => {
            ensure((1..=4).contains(&columns) && (1..=4).contains(&rows) && (columns == 1 || rows > 1), "a type")?;
            Basic { scalar: known(scalar, Scalar::from_code)?, columns, rows }.into()
        }
        Node::Array { length } => {
            let element = load(nodes, depth + 1)?;
            ensure(element.words() > 0, "an array")?;
            model::Type::array(element, length)
        }
        Node::Struct { name, fields } => {
            model::Type::structure(name, super::each(fields, |name| Ok(Field { name, ty: load(nodes, depth + 1)? }))?)
        }
        Node::Sampler { scalar, dimension, shadow } => model::Type::Sampler(Sampler {
            scalar: known(scalar, Scalar::from_code)?,
            dimension: known(dimension, Dimension::from_code)?,
            shadow,
        }),
        Node::Subroutine { name } => model::Type::Subroutine(name.into()),
    };
    ensure(ty.words() <= MOST_WORDS, "a type").map(|()| ty)
}

#[derive(Serialize, Deserialize)]
pub struct Value {
    ty: Type,
    words: Vec<u32>,
}

impl Value {
    pub fn store(value: &model::Value) -> Self {
        Value { ty: Type::store(value.ty()), words: value.words().to_vec() }
    }

    pub fn load(self) -> Result<model::Value> {
        let ty = self.ty.load()?;
        ensure(ty.words() == self.words.len(), "a value").map(|()| model::Value::new(ty, self.words))
    }
}
