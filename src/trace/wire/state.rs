//! Render state.

use prost::Message;

use super::target::Attachments;
use super::words::Words;
use super::{known, known_if_any};
use crate::Result;
use crate::model::{self, Compare, Face, RenderState};

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Blend {
    /// Each for colour, and then for alpha.
    #[prost(message, required, tag = 1)]
    pub source: Words,
    #[prost(message, required, tag = 2)]
    pub destination: Words,
    #[prost(message, required, tag = 3)]
    pub equation: Words,
    #[prost(message, required, tag = 4)]
    pub color: Words,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Stencil {
    #[prost(uint32, tag = 1)]
    pub test: u32,
    #[prost(uint32, tag = 2)]
    pub reference: u32,
    #[prost(uint32, tag = 3)]
    pub read_mask: u32,
    #[prost(uint32, tag = 4)]
    pub write_mask: u32,
    #[prost(message, required, tag = 5)]
    pub operations: Words,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct AlphaTest {
    #[prost(uint32, tag = 1)]
    pub test: u32,
    #[prost(fixed32, tag = 2)]
    pub reference: u32,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct DrawBuffer {
    #[prost(uint32, tag = 1)]
    pub color_write: u32,
    #[prost(message, optional, tag = 2)]
    pub blend: Option<Blend>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Setting {
    #[prost(uint32, tag = 1)]
    pub name: u32,
    #[prost(uint32, tag = 2)]
    pub first: u32,
    #[prost(uint32, tag = 3)]
    pub second: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct State {
    #[prost(uint32, tag = 1)]
    pub target: u32,
    #[prost(message, required, tag = 2)]
    pub target_size: Words,
    #[prost(message, required, tag = 3)]
    pub viewport: Words,
    #[prost(message, optional, tag = 4)]
    pub scissor: Option<Words>,
    #[prost(message, optional, tag = 5)]
    pub clear_color: Option<Words>,
    #[prost(fixed32, optional, tag = 6)]
    pub clear_depth: Option<u32>,
    #[prost(uint32, optional, tag = 7)]
    pub depth_test: Option<u32>,
    /// Bit N is set if channel N is written.
    #[prost(uint32, tag = 8)]
    pub color_write: u32,
    #[prost(message, optional, tag = 9)]
    pub blend: Option<Blend>,
    #[prost(uint32, optional, tag = 10)]
    pub cull: Option<u32>,
    #[prost(message, optional, tag = 11)]
    pub polygon_offset: Option<Words>,
    #[prost(fixed32, tag = 12)]
    pub point_size: u32,
    #[prost(fixed32, tag = 13)]
    pub line_width: u32,
    #[prost(uint32, tag = 14)]
    pub clip_planes: u32,
    #[prost(bool, tag = 15)]
    pub depth_write: bool,
    #[prost(bool, tag = 16)]
    pub front_is_clockwise: bool,
    #[prost(bool, tag = 17)]
    pub wireframe: bool,
    #[prost(bool, tag = 18)]
    pub program_point_size: bool,
    #[prost(bool, tag = 19)]
    pub depth_clamp: bool,
    #[prost(bool, tag = 20)]
    pub rasterizer_discard: bool,
    #[prost(bool, tag = 21)]
    pub first_vertex_provokes: bool,
    #[prost(bool, tag = 22)]
    pub flat_shading: bool,
    #[prost(bool, tag = 23)]
    pub two_sided_color: bool,
    #[prost(bool, tag = 24)]
    pub clamp_vertex_color: bool,
    #[prost(message, optional, tag = 25)]
    pub attachments: Option<Attachments>,
    #[prost(message, repeated, tag = 26)]
    pub other_draw_buffers: Vec<DrawBuffer>,
    #[prost(message, optional, tag = 27)]
    pub front_stencil: Option<Stencil>,
    #[prost(message, optional, tag = 28)]
    pub back_stencil: Option<Stencil>,
    #[prost(message, optional, tag = 29)]
    pub alpha_test: Option<AlphaTest>,
    #[prost(bool, tag = 30)]
    pub encodes_srgb: bool,
    #[prost(bool, tag = 31)]
    pub origin_is_upper_left: bool,
    #[prost(bool, tag = 32)]
    pub depth_is_zero_to_one: bool,
    #[prost(message, repeated, tag = 33)]
    pub settings: Vec<Setting>,
    #[prost(string, repeated, tag = 34)]
    pub unrecorded: Vec<String>,
}

pub fn channel_bits(channels: [bool; 4]) -> u32 {
    (0..4).map(|channel| u32::from(channels[channel]) << channel).sum()
}

impl Blend {
    fn store(blend: model::Blend) -> Self {
        Blend {
            source: Words::of(blend.source),
            destination: Words::of(blend.destination),
            equation: Words::of(blend.equation),
            color: Words::of_floats(blend.color),
        }
    }

    fn load(self) -> model::Blend {
        model::Blend {
            source: self.source.first(),
            destination: self.destination.first(),
            equation: self.equation.first(),
            color: self.color.floats(),
        }
    }
}

fn channels(bits: u32) -> [bool; 4] {
    std::array::from_fn(|channel| bits >> channel & 1 != 0)
}

impl Stencil {
    fn store(stencil: model::Stencil) -> Self {
        let model::Stencil { test, reference, read_mask, write_mask, operations } = stencil;
        Stencil {
            test: test.code(),
            reference,
            read_mask,
            write_mask,
            operations: Words::of(operations),
        }
    }

    fn load(self) -> Result<model::Stencil> {
        let Stencil { test, reference, read_mask, write_mask, operations } = self;
        let test = known(test, Compare::from_code)?;
        Ok(model::Stencil {
            test,
            reference,
            read_mask,
            write_mask,
            operations: operations.first(),
        })
    }
}

impl State {
    pub fn store(state: &RenderState) -> Self {
        let draw_buffer = |own: &model::DrawBuffer| DrawBuffer {
            color_write: channel_bits(own.color_write),
            blend: own.blend.map(Blend::store),
        };
        let alpha_test = |own: model::AlphaTest| AlphaTest {
            test: own.test.code(),
            reference: own.reference.to_bits(),
        };
        let setting = |&model::Setting { name, words: [first, second] }: &model::Setting| Setting {
            name,
            first,
            second,
        };
        State {
            target: state.target,
            target_size: Words::of(state.target_size),
            viewport: Words::of_signed(state.viewport),
            scissor: state.scissor.map(Words::of_signed),
            clear_color: state.clear_color.map(Words::of_floats),
            clear_depth: state.clear_depth.map(f32::to_bits),
            depth_test: state.depth_test.map(Compare::code),
            color_write: channel_bits(state.color_write),
            blend: state.blend.map(Blend::store),
            cull: state.cull.map(Face::code),
            polygon_offset: state.polygon_offset.map(Words::of_floats),
            point_size: state.point_size.to_bits(),
            line_width: state.line_width.to_bits(),
            clip_planes: state.clip_planes,
            depth_write: state.depth_write,
            front_is_clockwise: state.front_is_clockwise,
            wireframe: state.wireframe,
            program_point_size: state.program_point_size,
            depth_clamp: state.depth_clamp,
            rasterizer_discard: state.rasterizer_discard,
            first_vertex_provokes: state.first_vertex_provokes,
            flat_shading: state.flat_shading,
            two_sided_color: state.two_sided_color,
            clamp_vertex_color: state.clamp_vertex_color,
            attachments: state.attachments.as_deref().map(Attachments::store),
            other_draw_buffers: state.other_draw_buffers.iter().map(draw_buffer).collect(),
            front_stencil: state.stencil.map(|[front, _]| Stencil::store(front)),
            back_stencil: state.stencil.map(|[_, back]| Stencil::store(back)),
            alpha_test: state.alpha_test.map(alpha_test),
            encodes_srgb: state.encodes_srgb,
            origin_is_upper_left: state.origin_is_upper_left,
            depth_is_zero_to_one: state.depth_is_zero_to_one,
            settings: state.settings.iter().map(setting).collect(),
            unrecorded: state.unrecorded.clone(),
        }
    }

    pub fn load(self) -> Result<RenderState> {
        let draw_buffer = |own: DrawBuffer| model::DrawBuffer {
            color_write: channels(own.color_write),
            blend: own.blend.map(Blend::load),
        };
        let setting =
            |Setting { name, first, second }| model::Setting { name, words: [first, second] };
        let stencil = match self.front_stencil.zip(self.back_stencil) {
            Some((front, back)) => Some([front.load()?, back.load()?]),
            None => None,
        };
        let alpha_test = match self.alpha_test {
            Some(AlphaTest { test, reference }) => Some(model::AlphaTest {
                test: known(test, Compare::from_code)?,
                reference: f32::from_bits(reference),
            }),
            None => None,
        };
        Ok(RenderState {
            target: self.target,
            target_size: self.target_size.first(),
            viewport: self.viewport.signed(),
            scissor: self.scissor.map(Words::signed),
            clear_color: self.clear_color.map(Words::floats),
            clear_depth: self.clear_depth.map(f32::from_bits),
            depth_test: known_if_any(self.depth_test, Compare::from_code)?,
            color_write: channels(self.color_write),
            blend: self.blend.map(Blend::load),
            cull: known_if_any(self.cull, Face::from_code)?,
            polygon_offset: self.polygon_offset.map(Words::floats),
            point_size: f32::from_bits(self.point_size),
            line_width: f32::from_bits(self.line_width),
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
            attachments: self
                .attachments
                .map(Attachments::load)
                .transpose()?
                .map(std::sync::Arc::new),
            other_draw_buffers: self.other_draw_buffers.into_iter().map(draw_buffer).collect(),
            stencil,
            alpha_test,
            encodes_srgb: self.encodes_srgb,
            origin_is_upper_left: self.origin_is_upper_left,
            depth_is_zero_to_one: self.depth_is_zero_to_one,
            settings: self.settings.into_iter().map(setting).collect(),
            unrecorded: self.unrecorded,
        })
    }
}
