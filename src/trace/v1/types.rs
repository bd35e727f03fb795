//! Types and values in format 1. A type is its tree in prefix order.

use serde::Deserialize;

use crate::Result;
use crate::trace::damaged;
use crate::trace::wire::types::{self as wire, MOST_DEPTH, type_kind};

#[derive(Deserialize)]
enum Node {
    Void,
    Basic { scalar: u32, columns: u8, rows: u8 },
    Array { length: u32 },
    Struct { name: String, fields: Vec<String> },
    Sampler { scalar: u32, dimension: u32, shadow: bool },
    Subroutine { name: String },
}

#[derive(Deserialize)]
pub struct Type(Vec<Node>);

#[derive(Deserialize)]
pub struct Value {
    ty: Type,
    words: Vec<u32>,
}

fn next_type(nodes: &mut impl Iterator<Item = Node>, depth: usize) -> Result<wire::Type> {
    let node = nodes
        .next()
        .filter(|_| depth < MOST_DEPTH)
        .ok_or_else(|| damaged("a type is malformed"))?;
    let of_kind = |kind: u32| wire::Type { kind, ..Default::default() };
    Ok(match node {
        Node::Void => of_kind(type_kind::VOID),
        Node::Basic { scalar, columns, rows } => wire::Type {
            scalar,
            columns: columns.into(),
            rows: rows.into(),
            ..of_kind(type_kind::BASIC)
        },
        Node::Array { length } => wire::Type {
            length,
            parts: vec![next_type(nodes, depth + 1)?],
            ..of_kind(type_kind::ARRAY)
        },
        Node::Struct { name, fields } => {
            let mut parts = Vec::new();
            for field in fields {
                parts.push(wire::Type { field, ..next_type(nodes, depth + 1)? });
            }
            wire::Type { name, parts, ..of_kind(type_kind::STRUCT) }
        }
        Node::Sampler { scalar, dimension, shadow } => {
            wire::Type { scalar, dimension, shadow, ..of_kind(type_kind::SAMPLER) }
        }
        Node::Subroutine { name } => wire::Type { name, ..of_kind(type_kind::SUBROUTINE) },
    })
}

impl Type {
    pub fn upgrade(self) -> Result<wire::Type> {
        next_type(&mut self.0.into_iter(), 0)
    }
}

impl Value {
    pub fn upgrade(self) -> Result<wire::Value> {
        Ok(wire::Value { ty: self.ty.upgrade()?, words: self.words })
    }
}
