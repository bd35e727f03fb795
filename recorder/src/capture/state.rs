//! The render state, from the values that the shim read.

use vertrace::model::{Blend, Compare, Face, RenderState};

use super::item::Item;
use super::wire::state::*;
use super::wire::tag;

pub struct State<'i> {
    items: &'i [Item],
}

impl<'i> State<'i> {
    pub fn of(items: &'i [Item]) -> Self {
        State { items }
    }

    fn words(&self, name: u32) -> Option<[u32; 4]> {
        let [_, words @ ..] = self
            .items
            .iter()
            .find(|item| item.tag == tag::STATE && item.words.first() == Some(&name))?
            .first::<5>();
        Some(words)
    }

    pub fn word(&self, name: u32) -> Option<u32> {
        self.words(name).map(|words| words[0])
    }

    pub fn is_on(&self, switch: u32) -> bool {
        self.word(switch).is_some_and(|value| value != 0)
    }

    /// Only desktop GL has a polygon mode.
    pub fn is_es(&self) -> bool {
        self.word(POLYGON_MODE).is_none()
    }

    pub fn render_state(&self) -> RenderState {
        let area = |name: u32| self.words(name).map(|words| words.map(|word| word as i32));
        let float = |name: u32| self.word(name).map(f32::from_bits);
        let [target, width, height] =
            self.items.iter().find(|item| item.tag == tag::TARGET).map_or([0; 3], Item::first);
        let viewport = area(VIEWPORT).unwrap_or_default();
        // Where the size of the target is not known, what the viewport covers of it has to do.
        let reach =
            [0, 1].map(|axis| viewport[axis].saturating_add(viewport[axis + 2]).max(1) as u32);
        let blend = self.words(BLEND_COLOR).filter(|_| self.is_on(BLEND)).map(|color| {
            let [source, source_alpha, destination, destination_alpha, equation, equation_alpha] =
                BLENDING.map(|name| self.word(name).unwrap_or(0));
            Blend {
                source: [source, source_alpha],
                destination: [destination, destination_alpha],
                equation: [equation, equation_alpha],
                color: color.map(f32::from_bits),
            }
        });
        RenderState {
            target,
            target_size: if width > 0 && height > 0 { [width, height] } else { reach },
            viewport,
            scissor: area(SCISSOR_BOX).filter(|_| self.is_on(SCISSOR_TEST)),
            clear_color: None,
            clear_depth: None,
            depth_test: self
                .word(DEPTH_FUNC)
                .filter(|_| self.is_on(DEPTH_TEST))
                .and_then(Compare::from_code),
            depth_write: self.is_on(DEPTH_WRITEMASK),
            color_write: self.words(COLOR_WRITEMASK).unwrap_or([1; 4]).map(|mask| mask != 0),
            blend,
            cull: self
                .word(CULL_FACE_MODE)
                .filter(|_| self.is_on(CULL_FACE))
                .and_then(Face::from_code),
            front_is_clockwise: self.word(FRONT_FACE) == Some(0x900),
            wireframe: self.word(POLYGON_MODE) == Some(0x1B01),
            polygon_offset: self
                .is_on(POLYGON_OFFSET_FILL)
                .then(|| POLYGON_OFFSET.map(|name| float(name).unwrap_or(0.0))),
            point_size: float(POINT_SIZE).unwrap_or(1.0),
            program_point_size: self.is_on(PROGRAM_POINT_SIZE),
            line_width: float(LINE_WIDTH).unwrap_or(1.0),
            clip_planes: (0..8)
                .map(|plane| u32::from(self.is_on(CLIP_DISTANCE0 + plane)) << plane)
                .sum(),
            depth_clamp: self.is_on(DEPTH_CLAMP),
            rasterizer_discard: self.is_on(RASTERIZER_DISCARD),
            first_vertex_provokes: self.word(PROVOKING_VERTEX) == Some(0x8E4D),
            flat_shading: self.word(SHADE_MODEL) == Some(0x1D00),
            two_sided_color: self.is_on(TWO_SIDE),
            clamp_vertex_color: self.word(CLAMP_VERTEX_COLOR) != Some(0),
        }
    }
}
