//! A draw, with its state and its textures, in format 1.

use serde::Deserialize;

use super::types::Value;
use crate::Result;
use crate::trace::wire::state::channel_bits;
use crate::trace::wire::words::Words;
use crate::trace::wire::{draw, each, state, texture};

#[derive(Deserialize)]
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

#[derive(Deserialize)]
struct Indices {
    kind: u32,
    data: u64,
    base_vertex: i32,
    restart: Option<u32>,
}

#[derive(Deserialize)]
struct Attribute {
    name: String,
    slot: u32,
    location: Option<u32>,
    source: Source,
}

#[derive(Deserialize)]
enum Source {
    Array(Array),
    Constant(Value),
}

#[derive(Deserialize)]
struct Array {
    data: u64,
    offset: u32,
    stride: u32,
    component: u32,
    size: u8,
    bgra: bool,
    conversion: u32,
    divisor: u32,
    first_element: u32,
}

#[derive(Deserialize)]
struct Texture {
    unit: u32,
    dimension: u32,
    format: u32,
    levels: Vec<([u32; 3], u64)>,
    sampler: Sampler,
}

#[derive(Deserialize)]
struct Sampler {
    border: [u32; 4],
    min_lod: f32,
    max_lod: f32,
    lod_bias: f32,
    base_level: u32,
    max_level: u32,
    swizzle: [u8; 4],
    seamless: bool,
    min_filter: u32,
    mag_filter: u32,
    wrap: [u32; 3],
    compare: Option<u32>,
}

#[derive(Deserialize)]
struct State {
    target: u32,
    target_size: [u32; 2],
    viewport: [i32; 4],
    scissor: Option<[i32; 4]>,
    clear_color: Option<[f32; 4]>,
    clear_depth: Option<f32>,
    depth_write: bool,
    color_write: [bool; 4],
    front_is_clockwise: bool,
    wireframe: bool,
    polygon_offset: Option<[f32; 2]>,
    point_size: f32,
    program_point_size: bool,
    line_width: f32,
    clip_planes: u32,
    depth_clamp: bool,
    rasterizer_discard: bool,
    first_vertex_provokes: bool,
    flat_shading: bool,
    two_sided_color: bool,
    clamp_vertex_color: bool,
    depth_test: Option<u32>,
    cull: Option<u32>,
    blend: Option<Blend>,
}

#[derive(Deserialize)]
struct Blend {
    source: [u32; 2],
    destination: [u32; 2],
    equation: [u32; 2],
    color: [f32; 4],
}

impl Draw {
    pub fn upgrade(self) -> Result<draw::Draw> {
        let indices = |Indices { kind, data, base_vertex, restart }| draw::Indices {
            kind,
            data,
            base_vertex,
            restart,
        };
        Ok(draw::Draw {
            mode: self.mode,
            first: self.first,
            count: self.count,
            instances: self.instances,
            base_instance: self.base_instance,
            draw_id: self.draw_id,
            step_limit: self.step_limit,
            indices: self.indices.map(indices),
            attributes: each(self.attributes, Attribute::upgrade)?,
            uniforms: each(self.uniforms, |(name, value)| {
                Ok(draw::Uniform { name, value: value.upgrade()?, stage: None })
            })?,
            blocks: self
                .blocks
                .into_iter()
                .map(|(name, data)| draw::Block { name, data, stage: None })
                .collect(),
            textures: self.textures.into_iter().map(Texture::upgrade).collect(),
            state: self.state.upgrade(),
            ..Default::default()
        })
    }
}

impl Attribute {
    fn upgrade(self) -> Result<draw::Attribute> {
        let Attribute { name, slot, location, source } = self;
        let mut upgraded = draw::Attribute { name, slot, location, array: None, constant: None };
        match source {
            Source::Array(array) => upgraded.array = Some(array.upgrade()),
            Source::Constant(value) => upgraded.constant = Some(value.upgrade()?),
        }
        Ok(upgraded)
    }
}

impl Array {
    fn upgrade(self) -> draw::Array {
        draw::Array {
            data: self.data,
            component: self.component,
            conversion: self.conversion,
            offset: self.offset,
            stride: self.stride,
            bgra: self.bgra,
            divisor: self.divisor,
            first_element: self.first_element,
            size: self.size.into(),
        }
    }
}

impl Texture {
    fn upgrade(self) -> texture::Texture {
        let level = |(size, texels)| texture::Level { size: Words::of(size), texels };
        texture::Texture {
            unit: self.unit,
            dimension: self.dimension,
            format: self.format,
            levels: self.levels.into_iter().map(level).collect(),
            sampler: self.sampler.upgrade(),
        }
    }
}

impl Sampler {
    fn upgrade(self) -> texture::Sampler {
        texture::Sampler {
            min_filter: self.min_filter,
            mag_filter: self.mag_filter,
            base_level: self.base_level,
            max_level: self.max_level,
            compare: self.compare,
            seamless: self.seamless,
            wrap: Words::of(self.wrap),
            border: Words::of(self.border),
            min_lod: self.min_lod.to_bits(),
            max_lod: self.max_lod.to_bits(),
            lod_bias: self.lod_bias.to_bits(),
            swizzle: Words::of(self.swizzle.map(u32::from)),
            ..Default::default()
        }
    }
}

impl State {
    fn upgrade(self) -> state::State {
        let blend = |blend: Blend| state::Blend {
            source: Words::of(blend.source),
            destination: Words::of(blend.destination),
            equation: Words::of(blend.equation),
            color: Words::of_floats(blend.color),
        };
        state::State {
            target_size: Words::of(self.target_size),
            viewport: Words::of_signed(self.viewport),
            scissor: self.scissor.map(Words::of_signed),
            clear_color: self.clear_color.map(Words::of_floats),
            clear_depth: self.clear_depth.map(f32::to_bits),
            color_write: channel_bits(self.color_write),
            blend: self.blend.map(blend),
            polygon_offset: self.polygon_offset.map(Words::of_floats),
            point_size: self.point_size.to_bits(),
            line_width: self.line_width.to_bits(),
            target: self.target,
            depth_test: self.depth_test,
            cull: self.cull,
            clip_planes: self.clip_planes,
            depth_write: self.depth_write,
            front_is_clockwise: self.front_is_clockwise,
            wireframe: self.wireframe,
            program_point_size: self.program_point_size,
            depth_clamp: self.depth_clamp,
            rasterizer_discard: self.rasterizer_discard,
            first_vertex_provokes: self.first_vertex_provokes,
            flat_shading: self.flat_shading,
            two_sided_color: self.two_sided_color,
            clamp_vertex_color: self.clamp_vertex_color,
            ..Default::default()
        }
    }
}
