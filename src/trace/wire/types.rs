//! Types and values.

use prost::Message;

use super::{each, ensure, known, unknown_code};
use crate::Result;
use crate::model::{self, Basic, Dimension, Field, Sampler, Scalar};

pub const MOST_DEPTH: usize = 40;
const MOST_WORDS: usize = 1 << 22;

pub mod type_kind {
    pub const VOID: u32 = 0;
    pub const BASIC: u32 = 1;
    pub const ARRAY: u32 = 2;
    pub const STRUCT: u32 = 3;
    pub const SAMPLER: u32 = 4;
    pub const SUBROUTINE: u32 = 5;
}

/// Its kind says which of the other fields count.
#[derive(Clone, PartialEq, Message)]
pub struct Type {
    #[prost(uint32, tag = 1)]
    pub kind: u32,
    #[prost(uint32, tag = 2)]
    pub scalar: u32,
    #[prost(uint32, tag = 3)]
    pub columns: u32,
    #[prost(uint32, tag = 4)]
    pub rows: u32,
    #[prost(uint32, tag = 5)]
    pub length: u32,
    /// Of a struct or a subroutine type.
    #[prost(string, tag = 6)]
    pub name: String,
    /// The element of an array, or the fields of a struct.
    #[prost(message, repeated, tag = 7)]
    pub parts: Vec<Type>,
    /// What the enclosing struct calls this part.
    #[prost(string, tag = 8)]
    pub field: String,
    #[prost(uint32, tag = 9)]
    pub dimension: u32,
    #[prost(bool, tag = 10)]
    pub shadow: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct Value {
    #[prost(message, required, tag = 1)]
    pub ty: Type,
    #[prost(fixed32, repeated, tag = 2)]
    pub words: Vec<u32>,
}

impl Type {
    pub fn store(ty: &model::Type) -> Self {
        let of_kind = |kind: u32| Type { kind, ..Type::default() };
        match ty {
            model::Type::Void => of_kind(type_kind::VOID),
            model::Type::Basic(basic) => Type {
                scalar: basic.scalar.code(),
                columns: basic.columns.into(),
                rows: basic.rows.into(),
                ..of_kind(type_kind::BASIC)
            },
            model::Type::Array(element, length) => Type {
                length: *length,
                parts: vec![Type::store(element)],
                ..of_kind(type_kind::ARRAY)
            },
            model::Type::Struct(structure) => {
                let part =
                    |field: &Field| Type { field: field.name.clone(), ..Type::store(&field.ty) };
                let parts = structure.fields.iter().map(part).collect();
                Type { name: structure.name.clone(), parts, ..of_kind(type_kind::STRUCT) }
            }
            model::Type::Sampler(sampler) => Type {
                scalar: sampler.scalar.code(),
                dimension: sampler.dimension.code(),
                shadow: sampler.shadow,
                ..of_kind(type_kind::SAMPLER)
            },
            model::Type::Subroutine(name) => {
                Type { name: name.to_string(), ..of_kind(type_kind::SUBROUTINE) }
            }
        }
    }

    pub fn load(&self) -> Result<model::Type> {
        self.load_at(0)
    }

    fn load_at(&self, depth: usize) -> Result<model::Type> {
        ensure(depth < MOST_DEPTH, "a type")?;
        let ty = match self.kind {
            type_kind::VOID => model::Type::Void,
            type_kind::BASIC => {
                let Type { columns, rows, .. } = *self;
                ensure(
                    (1..=4).contains(&columns)
                        && (1..=4).contains(&rows)
                        && (columns == 1 || rows > 1),
                    "a type",
                )?;
                let scalar = known(self.scalar, Scalar::from_code)?;
                Basic { scalar, columns: columns as u8, rows: rows as u8 }.into()
            }
            type_kind::ARRAY => {
                ensure(self.parts.len() == 1, "an array")?;
                let element = self.parts[0].load_at(depth + 1)?;
                ensure(element.words() > 0, "an array")?;
                model::Type::array(element, self.length)
            }
            type_kind::STRUCT => {
                let field = |part: &Type| {
                    Ok(Field { name: part.field.clone(), ty: part.load_at(depth + 1)? })
                };
                model::Type::structure(&self.name, each(&self.parts, field)?)
            }
            type_kind::SAMPLER => model::Type::Sampler(Sampler {
                scalar: known(self.scalar, Scalar::from_code)?,
                dimension: known(self.dimension, Dimension::from_code)?,
                shadow: self.shadow,
            }),
            type_kind::SUBROUTINE => model::Type::Subroutine(self.name.as_str().into()),
            other => return Err(unknown_code(other)),
        };
        ensure(ty.words() <= MOST_WORDS, "a type")?;
        Ok(ty)
    }
}

impl Value {
    pub fn store(value: &model::Value) -> Self {
        Value { ty: Type::store(value.ty()), words: value.words().to_vec() }
    }

    pub fn load(self) -> Result<model::Value> {
        let ty = self.ty.load()?;
        ensure(ty.words() == self.words.len(), "a value")?;
        Ok(model::Value::new(ty, self.words))
    }
}
