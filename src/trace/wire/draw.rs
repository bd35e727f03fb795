//! A draw, apart from its program.

use std::sync::Arc;

use prost::Message;

use super::state::State;
use super::texture::Texture;
use super::types::Value;
use super::{LoadBlob, StoreBlob, each, ensure, known, known_if_any};
use crate::Result;
use crate::model::{
    self, AttributeArray, AttributeSource, BlockBinding, Component, Conversion, IndexKind, Mode,
    Stage,
};
use crate::trace::damaged;

#[derive(Clone, PartialEq, Message)]
pub struct Draw {
    #[prost(uint32, tag = 1)]
    pub mode: u32,
    #[prost(uint32, tag = 2)]
    pub first: u32,
    #[prost(uint32, tag = 3)]
    pub count: u32,
    #[prost(uint32, tag = 4)]
    pub instances: u32,
    #[prost(uint32, tag = 5)]
    pub base_instance: u32,
    #[prost(uint32, tag = 6)]
    pub draw_id: u32,
    #[prost(uint32, tag = 7)]
    pub step_limit: u32,
    #[prost(message, optional, tag = 8)]
    pub indices: Option<Indices>,
    #[prost(message, repeated, tag = 9)]
    pub attributes: Vec<Attribute>,
    #[prost(message, repeated, tag = 10)]
    pub uniforms: Vec<Uniform>,
    #[prost(message, repeated, tag = 11)]
    pub blocks: Vec<Block>,
    #[prost(message, repeated, tag = 12)]
    pub textures: Vec<Texture>,
    #[prost(message, required, tag = 13)]
    pub state: State,
    #[prost(message, optional, tag = 14)]
    pub dropped: Option<Dropped>,
    #[prost(message, repeated, tag = 15)]
    pub fragment_outputs: Vec<FragmentOutput>,
    #[prost(uint32, optional, tag = 16)]
    pub foreign_mode: Option<u32>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Dropped {
    #[prost(message, repeated, tag = 1)]
    pub parts: Vec<DroppedPart>,
    #[prost(bool, tag = 2)]
    pub is_harmless: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct DroppedPart {
    #[prost(uint32, tag = 1)]
    pub stage: u32,
    #[prost(string, tag = 2)]
    pub variable: String,
    #[prost(uint32, tag = 3)]
    pub start: u32,
    #[prost(uint32, tag = 4)]
    pub end: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct FragmentOutput {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(uint32, tag = 2)]
    pub location: u32,
    #[prost(uint32, tag = 3)]
    pub index: u32,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Indices {
    #[prost(uint32, tag = 1)]
    pub kind: u32,
    #[prost(uint64, tag = 2)]
    pub data: u64,
    #[prost(sint32, tag = 3)]
    pub base_vertex: i32,
    #[prost(uint32, optional, tag = 4)]
    pub restart: Option<u32>,
}

/// It has either an array or a constant.
#[derive(Clone, PartialEq, Message)]
pub struct Attribute {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(uint32, tag = 2)]
    pub slot: u32,
    #[prost(uint32, optional, tag = 3)]
    pub location: Option<u32>,
    #[prost(message, optional, tag = 4)]
    pub array: Option<Array>,
    #[prost(message, optional, tag = 5)]
    pub constant: Option<Value>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Array {
    #[prost(uint64, tag = 1)]
    pub data: u64,
    #[prost(uint32, tag = 2)]
    pub offset: u32,
    #[prost(uint32, tag = 3)]
    pub stride: u32,
    #[prost(uint32, tag = 4)]
    pub component: u32,
    #[prost(uint32, tag = 5)]
    pub size: u32,
    #[prost(bool, tag = 6)]
    pub bgra: bool,
    #[prost(uint32, tag = 7)]
    pub conversion: u32,
    #[prost(uint32, tag = 8)]
    pub divisor: u32,
    #[prost(uint32, tag = 9)]
    pub first_element: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct Uniform {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(message, required, tag = 2)]
    pub value: Value,
    #[prost(uint32, optional, tag = 3)]
    pub stage: Option<u32>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Block {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(uint64, tag = 2)]
    pub data: u64,
    #[prost(uint32, optional, tag = 3)]
    pub stage: Option<u32>,
}

impl Draw {
    pub fn store(draw: &model::Draw, blob: &mut StoreBlob<'_>) -> Result<Self> {
        let uniform = |uniform: &model::Uniform| Uniform {
            name: uniform.name.clone(),
            value: Value::store(&uniform.value),
            stage: uniform.stage.map(Stage::code),
        };
        let output = |own: &model::FragmentOutput| FragmentOutput {
            name: own.name.clone(),
            location: own.location,
            index: own.index,
        };
        Ok(Draw {
            mode: draw.mode.code(),
            first: draw.first,
            count: draw.count,
            instances: draw.instances,
            base_instance: draw.base_instance,
            draw_id: draw.draw_id,
            step_limit: draw.step_limit,
            indices: draw
                .indices
                .as_ref()
                .map(|indices| Indices::store(indices, blob))
                .transpose()?,
            attributes: each(&draw.attributes, |attribute| Attribute::store(attribute, blob))?,
            uniforms: draw.uniforms.iter().map(uniform).collect(),
            blocks: each(&draw.blocks, |block| {
                Ok(Block {
                    name: block.name.clone(),
                    data: blob(&block.data)?,
                    stage: block.stage.map(Stage::code),
                })
            })?,
            textures: each(&draw.textures, |texture| Texture::store(texture, blob))?,
            state: State::store(&draw.state),
            dropped: draw.dropped.as_deref().map(Dropped::store),
            fragment_outputs: draw.fragment_outputs.iter().map(output).collect(),
            foreign_mode: draw.foreign_mode,
        })
    }

    pub fn load(
        self,
        label: String,
        program: Arc<model::Program>,
        blob: &LoadBlob<'_>,
    ) -> Result<model::Draw> {
        let stage = |code: Option<u32>| known_if_any(code, Stage::from_code);
        let uniform = |own: Uniform| {
            Ok(model::Uniform {
                name: own.name,
                value: own.value.load()?,
                stage: stage(own.stage)?,
            })
        };
        let output = |FragmentOutput { name, location, index }| model::FragmentOutput {
            name,
            location,
            index,
        };
        Ok(model::Draw {
            label,
            program,
            mode: known(self.mode, Mode::from_code)?,
            first: self.first,
            count: self.count,
            instances: self.instances,
            base_instance: self.base_instance,
            draw_id: self.draw_id,
            step_limit: self.step_limit,
            indices: self.indices.map(|indices| indices.load(blob)).transpose()?,
            attributes: each(self.attributes, |attribute| attribute.load(blob))?,
            uniforms: each(self.uniforms, uniform)?,
            blocks: each(self.blocks, |own: Block| {
                Ok(BlockBinding { name: own.name, data: blob(own.data)?, stage: stage(own.stage)? })
            })?,
            textures: each(self.textures, |texture| texture.load(blob))?,
            state: self.state.load()?,
            dropped: self.dropped.map(Dropped::load).transpose()?.map(Arc::new),
            fragment_outputs: self.fragment_outputs.into_iter().map(output).collect(),
            foreign_mode: self.foreign_mode,
        })
    }
}

impl Dropped {
    fn store(dropped: &model::Dropped) -> Self {
        let part = |own: &model::DroppedPart| DroppedPart {
            stage: own.stage.code(),
            variable: own.variable.clone(),
            start: own.words.start,
            end: own.words.end,
        };
        Dropped {
            parts: dropped.parts.iter().map(part).collect(),
            is_harmless: dropped.is_harmless,
        }
    }

    fn load(self) -> Result<model::Dropped> {
        let part = |DroppedPart { stage, variable, start, end }| {
            Ok(model::DroppedPart {
                stage: known(stage, Stage::from_code)?,
                variable,
                words: start..end,
            })
        };
        Ok(model::Dropped { parts: each(self.parts, part)?, is_harmless: self.is_harmless })
    }
}

impl Indices {
    fn store(indices: &model::Indices, blob: &mut StoreBlob<'_>) -> Result<Self> {
        let model::Indices { kind, base_vertex, restart, .. } = *indices;
        Ok(Indices { kind: kind.code(), data: blob(&indices.data)?, base_vertex, restart })
    }

    fn load(self, blob: &LoadBlob<'_>) -> Result<model::Indices> {
        let Indices { kind, data, base_vertex, restart } = self;
        Ok(model::Indices {
            kind: known(kind, IndexKind::from_code)?,
            data: blob(data)?,
            base_vertex,
            restart,
        })
    }
}

impl Attribute {
    fn store(attribute: &model::Attribute, blob: &mut StoreBlob<'_>) -> Result<Self> {
        let mut stored = Attribute {
            name: attribute.name.clone(),
            slot: attribute.slot,
            location: attribute.location,
            array: None,
            constant: None,
        };
        match &attribute.source {
            AttributeSource::Array(array) => stored.array = Some(Array::store(array, blob)?),
            AttributeSource::Constant(value) => stored.constant = Some(Value::store(value)),
        }
        Ok(stored)
    }

    fn load(self, blob: &LoadBlob<'_>) -> Result<model::Attribute> {
        let source = match (self.array, self.constant) {
            (Some(array), None) => AttributeSource::Array(array.load(blob)?),
            (None, Some(value)) => AttributeSource::Constant(value.load()?),
            _ => return Err(damaged("an attribute is malformed")),
        };
        ensure(self.slot < 1 << 16, "an attribute")?;
        Ok(model::Attribute { name: self.name, slot: self.slot, location: self.location, source })
    }
}

impl Array {
    fn store(array: &AttributeArray, blob: &mut StoreBlob<'_>) -> Result<Self> {
        Ok(Array {
            data: blob(&array.data)?,
            component: array.component.code(),
            size: array.size.into(),
            conversion: array.conversion.code(),
            offset: array.offset,
            stride: array.stride,
            bgra: array.bgra,
            divisor: array.divisor,
            first_element: array.first_element,
        })
    }

    fn load(self, blob: &LoadBlob<'_>) -> Result<AttributeArray> {
        let component = known(self.component, Component::from_code)?;
        let most = if component == Component::F101111 { 3 } else { 4 };
        ensure((1..=most).contains(&self.size) && (!self.bgra || self.size == 4), "an attribute")?;
        Ok(AttributeArray {
            data: blob(self.data)?,
            component,
            size: self.size as u8,
            conversion: known(self.conversion, Conversion::from_code)?,
            offset: self.offset,
            stride: self.stride,
            bgra: self.bgra,
            divisor: self.divisor,
            first_element: self.first_element,
        })
    }
}
