//! A draw, apart from its program.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::state::{State, Texture};
use super::types::Value;
use super::{LoadBlob, StoreBlob, each, ensure, known};
use crate::Result;
use crate::model::{
    self, AttributeArray, AttributeSource, BlockBinding, Component, Conversion, IndexKind, Mode, Uniform,
};

#[derive(Serialize, Deserialize)]
pub struct Draw {
    mode: u32,
    first: u32,
    count: u32,
    indices: Option<Indices>,
    instances: u32,
    base_instance: u32,
    draw_id: u32,
    attributes: Vec<Attribute>,
    uniforms: Vec<(String, Value)>,
    blocks: Vec<(String, u64)>,
    textures: Vec<Texture>,
    state: State,
    step_limit: u32,
}

#[derive(Serialize, Deserialize)]
struct Indices {
    kind: u32,
    data: u64,
    base_vertex: i32,
    restart: Option<u32>,
}

#[derive(Serialize, Deserialize)]
struct Attribute {
    name: String,
    slot: u32,
    location: Option<u32>,
    source: Source,
}

#[derive(Serialize, Deserialize)]
enum Source {
    Array {
        data: u64,
        offset: u32,
        stride: u32,
        component: u32,
        size: u8,
        bgra: bool,
        conversion: u32,
        divisor: u32,
        first_element: u32,
    },
    Constant(Value),
}

impl Draw {
    pub fn store(draw: &model::Draw, blob: &mut StoreBlob<'_>) -> Result<Self> {
        let indices = each(&draw.indices, |&model::Indices { kind, ref data, base_vertex, restart }| {
            Ok(Indices { kind: kind.code(), data: blob(data)?, base_vertex, restart })
        });
        Ok(Draw {
            mode: draw.mode.code(),
            first: draw.first,
            count: draw.count,
            indices: indices?.pop(),
            instances: draw.instances,
            base_instance: draw.base_instance,
            draw_id: draw.draw_id,
            attributes: each(&draw.attributes, |attribute| Attribute::store(attribute, blob))?,
            uniforms: draw
                .uniforms
                .iter()
                .map(|uniform| (uniform.name.clone(), Value::store(&uniform.value)))
                .collect(),
            blocks: each(&draw.blocks, |block| Ok((block.name.clone(), blob(&block.data)?)))?,
            textures: each(&draw.textures, |texture| Texture::store(texture, blob))?,
            state: State::store(&draw.state),
            step_limit: draw.step_limit,
        })
    }

    pub fn load(self, label: String, program: Arc<model::Program>, blob: &LoadBlob<'_>) -> Result<model::Draw> {
        let indices = each(self.indices, |Indices { kind, data, base_vertex, restart }| {
            Ok(model::Indices { kind: known(kind, IndexKind::from_code)?, data: blob(data)?, base_vertex, restart })
        });
        Ok(model::Draw {
            label,
            program,
            mode: known(self.mode, Mode::from_code)?,
            first: self.first,
            count: self.count,
            indices: indices?.pop(),
            instances: self.instances,
            base_instance: self.base_instance,
            draw_id: self.draw_id,
            attributes: each(self.attributes, |attribute| attribute.load(blob))?,
            uniforms: each(self.uniforms, |(name, value)| Ok(Uniform { name, value: value.load()? }))?,
            blocks: each(self.blocks, |(name, data)| Ok(BlockBinding { name, data: blob(data)? }))?,
            textures: each(self.textures, |texture| texture.load(blob))?,
            state: self.state.load()?,
            step_limit: self.step_limit,
        })
    }
}

impl Attribute {
    fn store(attribute: &model::Attribute, blob: &mut StoreBlob<'_>) -> Result<Self> {
        let source = match attribute.source {
            AttributeSource::Array(ref array) => Source::Array {
                data: blob(&array.data)?,
                offset: array.offset,
                stride: array.stride,
                component: array.component.code(),
                size: array.size,
                bgra: array.bgra,
                conversion: array.conversion.code(),
                divisor: array.divisor,
                first_element: array.first_element,
            },
            AttributeSource::Constant(ref value) => Source::Constant(Value::store(value)),
        };
        Ok(Attribute { name: attribute.name.clone(), slot: attribute.slot, location: attribute.location, source })
    }

    fn load(self, blob: &LoadBlob<'_>) -> Result<model::Attribute> {
        let source = match self.source {
            Source::Array { data, offset, stride, component, size, bgra, conversion, divisor, first_element } => {
                let (component, conversion) =
                    (known(component, Component::from_code)?, known(conversion, Conversion::from_code)?);
                let most = if component == Component::F101111 { 3 } else { 4 };
                ensure((1..=most).contains(&size) && (!bgra || size == 4), "an attribute")?;
                AttributeSource::Array(AttributeArray {
                    data: blob(data)?,
                    offset,
                    stride,
                    component,
                    size,
                    bgra,
                    conversion,
                    divisor,
                    first_element,
                })
            }
            Source::Constant(value) => AttributeSource::Constant(value.load()?),
        };
        ensure(self.slot < 1 << 16, "an attribute")?;
        Ok(model::Attribute { name: self.name, slot: self.slot, location: self.location, source })
    }
}
