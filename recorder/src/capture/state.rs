//! The render state, from the values that the shim read.

use std::sync::Arc;

use vertrace::model::{
    AlphaTest, Attachments, Blend, Compare, DrawBuffer, Face, RenderState, Setting, Stencil,
};

use super::gl;
use super::images::Images;
use super::wire::{self, State, Target};

/// Capabilities that a draw lists only when they are off.
const USUALLY_ON: [u32; 3] = [gl::MULTISAMPLE, gl::DITHER, gl::POINT_SPRITE];
/// State that the shim sends only while it is in effect.
const PASSED_ON: [u32; 17] = [
    gl::SAMPLE_ALPHA_TO_COVERAGE,
    gl::SAMPLE_ALPHA_TO_ONE,
    gl::SAMPLE_COVERAGE,
    gl::SAMPLE_COVERAGE_VALUE,
    gl::SAMPLE_COVERAGE_INVERT,
    gl::SAMPLE_MASK,
    gl::SAMPLE_MASK_VALUE,
    gl::SAMPLE_SHADING,
    gl::MIN_SAMPLE_SHADING_VALUE,
    gl::LINE_SMOOTH,
    gl::POLYGON_SMOOTH,
    gl::POINT_SMOOTH,
    gl::COLOR_LOGIC_OP,
    gl::LOGIC_OP_MODE,
    gl::COLOR_SUM,
    gl::POLYGON_OFFSET_LINE,
    gl::POLYGON_OFFSET_POINT,
];
const UNRECORDED: [(u32, &str); 3] = [
    (gl::LINE_STIPPLE, "line stipple"),
    (gl::POLYGON_STIPPLE, "polygon stipple"),
    (gl::DEPTH_BOUNDS_TEST_EXT, "the depth bounds test"),
];

fn float(state: &State, name: u32) -> Option<f32> {
    state.word(name).map(f32::from_bits)
}

fn draw_buffer(state: &State, own: &[wire::Setting]) -> DrawBuffer {
    let words = |name: u32| wire::Setting::find(own, name);
    let pair = |color: u32, alpha: u32| Some([words(color)?[0], words(alpha)?[0]]);
    let blend = || {
        Some(Blend {
            source: pair(gl::BLEND_SRC_RGB, gl::BLEND_SRC_ALPHA)?,
            destination: pair(gl::BLEND_DST_RGB, gl::BLEND_DST_ALPHA)?,
            equation: pair(gl::BLEND_EQUATION_RGB, gl::BLEND_EQUATION_ALPHA)?,
            color: state.words(gl::BLEND_COLOR)?.map(f32::from_bits),
        })
    };
    let color_write = words(gl::COLOR_WRITEMASK).unwrap_or([1; 4]).map(|mask| mask != 0);
    DrawBuffer { color_write, blend: blend() }
}

fn stencil(state: &State) -> Option<[Stencil; 2]> {
    let face = |names: [u32; 7]| {
        let [test, rest @ ..] = names.map(|name| state.word(name));
        let [reference, read_mask, write_mask, operations @ ..] =
            rest.map(Option::unwrap_or_default);
        Some(Stencil {
            test: Compare::from_code(test?)?,
            reference,
            read_mask,
            write_mask,
            operations,
        })
    };
    let [front, back] = wire::STENCIL.map(face);
    Some([front?, back?])
}

fn settings(state: &State) -> Vec<Setting> {
    let setting = |name: u32| state.words(name).map(|[a, b, ..]| Setting { name, words: [a, b] });
    let off = USUALLY_ON.into_iter().filter(|&name| !state.is_on(name));
    let mut all: Vec<Setting> = off.map(|name| Setting { name, words: [0; 2] }).collect();
    all.extend(PASSED_ON.into_iter().filter_map(setting));
    all.extend(setting(gl::POINT_SPRITE_COORD_ORIGIN).filter(|own| own.words[0] != gl::UPPER_LEFT));
    all.extend(setting(gl::POLYGON_OFFSET_CLAMP).filter(|own| own.words[0] != 0));
    all.extend(polygon_modes(state).and_then(|words| {
        (words != [gl::FILL; 2] && words != [gl::LINE; 2])
            .then_some(Setting { name: gl::POLYGON_MODE, words })
    }));
    let offsets = [gl::POLYGON_OFFSET_LINE, gl::POLYGON_OFFSET_POINT, gl::POLYGON_OFFSET_CLAMP];
    if all.iter().any(|setting| offsets.contains(&setting.name)) {
        all.push(Setting {
            name: gl::POLYGON_OFFSET_FACTOR,
            words: offset(state).map(f32::to_bits),
        });
    }
    all
}

/// For front and back faces. A core context may give one value for both.
fn polygon_modes(state: &State) -> Option<[u32; 2]> {
    let [front, back, ..] = state.words(gl::POLYGON_MODE)?;
    Some([front, if back == 0 { front } else { back }])
}

fn offset(state: &State) -> [f32; 2] {
    [gl::POLYGON_OFFSET_FACTOR, gl::POLYGON_OFFSET_UNITS]
        .map(|name| float(state, name).unwrap_or(0.0))
}

fn attachments(target: &Target, images: Images) -> Attachments {
    let image = |own: &Option<wire::Image>| own.map(|own| images.image(own));
    Attachments {
        colors: target.colors.iter().map(image).collect(),
        depth: image(&target.depth),
        stencil: image(&target.stencil),
    }
}

pub fn render_state(state: &State, target: &Target, images: Images) -> RenderState {
    let area = |name: u32| state.words(name).map(|words| words.map(u32::cast_signed));
    let viewport = area(gl::VIEWPORT).unwrap_or_default();
    // Where the size of the target is not known, what the viewport covers of it has to do.
    let reach = [0, 1].map(|axis| viewport[axis].saturating_add(viewport[axis + 2]).max(1) as u32);
    let attachments = attachments(target, images);
    let of_buffer = |own: &Vec<wire::Setting>| draw_buffer(state, own);
    let first = state.draw_buffers.first().map_or_else(|| draw_buffer(state, &[]), of_buffer);
    let alpha_test = state.word(gl::ALPHA_TEST_FUNC).and_then(Compare::from_code);
    let unrecorded = UNRECORDED.into_iter().filter(|(name, _)| state.is_on(*name));
    let is_selecting = state.word(gl::RENDER_MODE).is_some_and(|mode| mode != gl::RENDER);
    RenderState {
        target: target.framebuffer,
        target_size: attachments.size().unwrap_or(reach),
        viewport,
        scissor: area(gl::SCISSOR_BOX),
        clear_color: None,
        clear_depth: None,
        depth_test: state.word(gl::DEPTH_FUNC).and_then(Compare::from_code),
        depth_write: state.is_on(gl::DEPTH_WRITEMASK),
        color_write: first.color_write,
        blend: first.blend,
        cull: state.word(gl::CULL_FACE_MODE).and_then(Face::from_code),
        front_is_clockwise: state.word(gl::FRONT_FACE) == Some(gl::CW),
        wireframe: polygon_modes(state) == Some([gl::LINE; 2]),
        polygon_offset: state.is_on(gl::POLYGON_OFFSET_FILL).then(|| offset(state)),
        point_size: float(state, gl::POINT_SIZE).unwrap_or(1.0),
        program_point_size: state.is_on(gl::PROGRAM_POINT_SIZE),
        line_width: float(state, gl::LINE_WIDTH).unwrap_or(1.0),
        clip_planes: (0..8)
            .map(|plane| u32::from(state.is_on(gl::CLIP_DISTANCE0 + plane)) << plane)
            .sum(),
        depth_clamp: state.is_on(gl::DEPTH_CLAMP),
        rasterizer_discard: state.is_on(gl::RASTERIZER_DISCARD) || is_selecting,
        first_vertex_provokes: state.word(gl::PROVOKING_VERTEX)
            == Some(gl::FIRST_VERTEX_CONVENTION),
        flat_shading: state.word(gl::SHADE_MODEL) == Some(gl::FLAT),
        two_sided_color: state.is_on(gl::VERTEX_PROGRAM_TWO_SIDE),
        clamp_vertex_color: state.word(gl::CLAMP_VERTEX_COLOR) != Some(0),
        attachments: attachments.size().is_some().then(|| Arc::new(attachments)),
        other_draw_buffers: state.draw_buffers.iter().skip(1).map(of_buffer).collect(),
        stencil: stencil(state),
        alpha_test: alpha_test
            .zip(float(state, gl::ALPHA_TEST_REF))
            .map(|(test, reference)| AlphaTest { test, reference }),
        encodes_srgb: state.is_on(gl::FRAMEBUFFER_SRGB),
        origin_is_upper_left: state.word(gl::CLIP_ORIGIN) == Some(gl::UPPER_LEFT),
        depth_is_zero_to_one: state.word(gl::CLIP_DEPTH_MODE) == Some(gl::ZERO_TO_ONE),
        settings: settings(state),
        unrecorded: unrecorded.map(|(_, words)| words.to_owned()).collect(),
    }
}
