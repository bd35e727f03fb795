//! The state that decides a pixel.

use std::sync::Arc;

use crate::access::Access;
use crate::features::Features;
use crate::gl::{self, ask};
use crate::wire::{Message, STENCIL, Setting, State};

const BLENDING: [u32; 6] = [
    gl::BLEND_SRC_RGB,
    gl::BLEND_SRC_ALPHA,
    gl::BLEND_DST_RGB,
    gl::BLEND_DST_ALPHA,
    gl::BLEND_EQUATION_RGB,
    gl::BLEND_EQUATION_ALPHA,
];

#[derive(Default)]
struct Settings(Vec<Setting>);

impl Settings {
    fn integers(&mut self, names: &[u32]) {
        for &name in names {
            self.0.push(Setting { name, words: gl::first(ask::Integerv(name)) });
        }
    }

    fn floats(&mut self, names: &[u32]) {
        for &name in names {
            self.0.push(Setting { name, words: gl::first(ask::Floatv(name)).map(f32::to_bits) });
        }
    }

    fn turn_on(&mut self, name: u32) {
        self.0.push(Setting { name, words: [1, 0, 0, 0] });
    }

    /// Returns whether it is on.
    fn switch(&mut self, name: u32) -> bool {
        let is_on = gl::is_enabled(name);
        if is_on {
            self.turn_on(name);
        }
        is_on
    }

    fn switches(&mut self, names: &[u32]) {
        for &name in names {
            self.switch(name);
        }
    }

    fn everywhere(&mut self) {
        self.integers(&[gl::VIEWPORT, gl::DEPTH_WRITEMASK, gl::FRONT_FACE]);
        self.floats(&[gl::LINE_WIDTH, gl::DEPTH_RANGE, gl::BLEND_COLOR]);
        self.floats(&[gl::POLYGON_OFFSET_FACTOR, gl::POLYGON_OFFSET_UNITS]);
        self.switches(&[gl::POLYGON_OFFSET_FILL, gl::SAMPLE_ALPHA_TO_COVERAGE, gl::DITHER]);
        let tests: [(u32, &[u32]); 4] = [
            (gl::SCISSOR_TEST, &[gl::SCISSOR_BOX]),
            (gl::DEPTH_TEST, &[gl::DEPTH_FUNC]),
            (gl::CULL_FACE, &[gl::CULL_FACE_MODE]),
            (gl::STENCIL_TEST, STENCIL.as_flattened()),
        ];
        for (test, parameters) in tests {
            if self.switch(test) {
                self.integers(parameters);
            }
        }
        if self.switch(gl::SAMPLE_COVERAGE) {
            self.floats(&[gl::SAMPLE_COVERAGE_VALUE]);
            self.integers(&[gl::SAMPLE_COVERAGE_INVERT]);
        }
    }

    fn on_desktop(&mut self) {
        self.integers(&[gl::POLYGON_MODE, gl::POINT_SPRITE_COORD_ORIGIN]);
        self.floats(&[gl::POINT_SIZE]);
        self.switches(&[gl::PROGRAM_POINT_SIZE, gl::POLYGON_OFFSET_LINE, gl::POLYGON_OFFSET_POINT]);
        self.switches(&[gl::MULTISAMPLE, gl::SAMPLE_ALPHA_TO_ONE]);
        self.switches(&[gl::LINE_SMOOTH, gl::POLYGON_SMOOTH]);
        if self.switch(gl::COLOR_LOGIC_OP) {
            self.integers(&[gl::LOGIC_OP_MODE]);
        }
    }

    fn of_legacy(&mut self, features: &Features) {
        self.integers(&[gl::SHADE_MODEL, gl::RENDER_MODE]);
        self.switches(&[gl::VERTEX_PROGRAM_TWO_SIDE, gl::POINT_SPRITE, gl::POINT_SMOOTH]);
        self.switches(&[gl::LINE_STIPPLE, gl::POLYGON_STIPPLE, gl::FOG, gl::COLOR_SUM]);
        if self.switch(gl::ALPHA_TEST) {
            self.integers(&[gl::ALPHA_TEST_FUNC]);
            self.floats(&[gl::ALPHA_TEST_REF]);
        }
        if features.color_clamps {
            self.integers(&[gl::CLAMP_VERTEX_COLOR]);
        }
    }

    fn optional(&mut self, features: &Features) {
        let switches = [
            (gl::RASTERIZER_DISCARD, features.feedback),
            (gl::DEPTH_CLAMP, features.depth_clamp),
            (gl::DEPTH_BOUNDS_TEST_EXT, features.depth_bounds),
            (gl::TEXTURE_CUBE_MAP_SEAMLESS, features.seamless),
            (gl::FRAMEBUFFER_SRGB, features.srgb_switch),
        ];
        for (name, _) in switches.into_iter().filter(|(_, exists)| *exists) {
            self.switch(name);
        }

        if features.clip_distances {
            for plane in 0..gl::integer(gl::MAX_CLIP_DISTANCES).min(8) {
                self.switch(gl::CLIP_DISTANCE0 + plane);
            }
        }
        if features.clip_control {
            self.integers(&[gl::CLIP_ORIGIN, gl::CLIP_DEPTH_MODE]);
        }
        if features.provoking_vertex {
            self.integers(&[gl::PROVOKING_VERTEX]);
        }
        if features.offset_clamp {
            self.floats(&[gl::POLYGON_OFFSET_CLAMP]);
        }
        if features.sample_shading && self.switch(gl::SAMPLE_SHADING) {
            self.floats(&[gl::MIN_SAMPLE_SHADING_VALUE]);
        }
        if features.multisample_textures && self.switch(gl::SAMPLE_MASK) {
            let name = gl::SAMPLE_MASK_VALUE;
            self.0.push(Setting { name, words: gl::first(ask::Integeri_v(name, 0)) });
        }
    }
}

fn color_mask(features: &Features, draw_buffer: u32) -> [u32; 4] {
    gl::first(match features.indexed_masks {
        true => ask::Integeri_v(gl::COLOR_WRITEMASK, draw_buffer),
        false => ask::Integerv(gl::COLOR_WRITEMASK),
    })
}

fn of_draw_buffer(features: &Features, index: u32) -> Vec<Setting> {
    let mut settings =
        vec![Setting { name: gl::COLOR_WRITEMASK, words: color_mask(features, index) }];
    let blends = match features.indexed_masks {
        true => gl::IsEnabledi(gl::BLEND, index) != 0,
        false => gl::is_enabled(gl::BLEND),
    };
    for name in BLENDING.into_iter().filter(|_| blends) {
        let answer = match features.indexed_blending {
            true => ask::Integeri_v(name, index),
            false => ask::Integerv(name),
        };
        settings.push(Setting { name, words: gl::first(answer) });
    }
    settings
}

fn read(features: &Features, draw_buffers: usize) -> State {
    let mut settings = Settings::default();
    settings.everywhere();
    settings.optional(features);
    if features.legacy {
        settings.of_legacy(features);
    } else {
        settings.turn_on(gl::POINT_SPRITE);
    }
    if features.is_es {
        // GLES has no switch for these.
        for name in [gl::PROGRAM_POINT_SIZE, gl::TEXTURE_CUBE_MAP_SEAMLESS, gl::MULTISAMPLE] {
            settings.turn_on(name);
        }
        if !features.srgb_switch {
            settings.turn_on(gl::FRAMEBUFFER_SRGB);
        }
    } else {
        settings.on_desktop();
    }
    let draw_buffers = (0..draw_buffers.max(1) as u32).map(|at| of_draw_buffer(features, at));
    State { settings: settings.0, draw_buffers: draw_buffers.collect() }
}

impl Access<'_> {
    /// It is kept and sent for as long as it holds.
    pub fn state(&mut self) -> Arc<State> {
        if let Some(known) = &self.context.state {
            return known.clone();
        }
        let draw_buffers = self.target().colors.len();
        let state = read(self.features, draw_buffers);
        self.put(&Message::State(state.clone()));
        self.context.state.insert(Arc::new(state)).clone()
    }

    /// A bit for each channel that a draw buffer takes.
    pub fn channels_written(&self, draw_buffer: usize) -> u32 {
        let mask = color_mask(self.features, draw_buffer as u32);
        (0..4).map(|channel| u32::from(mask[channel] != 0) << channel).sum()
    }
}
