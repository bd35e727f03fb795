//! The parameters with which the texture on the active unit is sampled.

use crate::features::Features;
use crate::gl::{self, ask};
use crate::wire::{Format, Setting};

const SWIZZLE: [u32; 4] =
    [gl::TEXTURE_SWIZZLE_R, gl::TEXTURE_SWIZZLE_G, gl::TEXTURE_SWIZZLE_B, gl::TEXTURE_SWIZZLE_A];

/// A sampler object, where one is bound, stands in for most of the texture's own parameters.
struct Parameters {
    target: u32,
    sampler: Option<u32>,
    settings: Vec<Setting>,
}

impl Parameters {
    fn push(&mut self, name: u32, answer: [u32; 16]) {
        self.settings.push(Setting { name, words: gl::first(answer) });
    }

    fn integer(&mut self, name: u32) {
        let answer = match self.sampler {
            Some(sampler) => ask::SamplerParameteriv(sampler, name),
            None => ask::TexParameteriv(self.target, name),
        };
        self.push(name, answer);
    }

    fn float(&mut self, name: u32) {
        let answer = match self.sampler {
            Some(sampler) => ask::SamplerParameterfv(sampler, name),
            None => ask::TexParameterfv(self.target, name),
        };
        self.push(name, answer.map(f32::to_bits));
    }

    fn of_texture(&mut self, name: u32) {
        self.push(name, ask::TexParameteriv(self.target, name));
    }

    fn border(&mut self, is_integer: bool) {
        let name = gl::TEXTURE_BORDER_COLOR;
        match (is_integer, self.sampler) {
            (false, _) => self.float(name),
            (true, Some(sampler)) => self.push(name, ask::SamplerParameterIiv(sampler, name)),
            (true, None) => self.push(name, ask::TexParameterIiv(self.target, name)),
        }
    }
}

/// `None` if a sampler object is bound that another context has deleted.
pub fn read(features: &Features, target: u32, format: &Format) -> Option<Vec<Setting>> {
    let sampler = features.samplers.then(|| gl::integer(gl::SAMPLER_BINDING));
    let sampler = sampler.filter(|&name| name != 0);
    if sampler.is_some_and(|name| gl::IsSampler(name) == 0) {
        return None;
    }
    let mut all = Parameters { target, sampler, settings: Vec::with_capacity(24) };
    let is_cube = matches!(target, gl::TEXTURE_CUBE_MAP | gl::TEXTURE_CUBE_MAP_ARRAY);
    let integers = [
        (gl::TEXTURE_MIN_FILTER, true),
        (gl::TEXTURE_MAG_FILTER, true),
        (gl::TEXTURE_WRAP_S, true),
        (gl::TEXTURE_WRAP_T, true),
        (gl::TEXTURE_WRAP_R, true),
        (gl::TEXTURE_COMPARE_MODE, true),
        (gl::TEXTURE_COMPARE_FUNC, true),
        (gl::TEXTURE_REDUCTION_MODE_ARB, features.reductions),
        (gl::TEXTURE_SRGB_DECODE_EXT, features.srgb_decode && format.is_srgb),
        (gl::TEXTURE_CUBE_MAP_SEAMLESS, features.seamless_textures && is_cube),
    ];
    for (name, _) in integers.into_iter().filter(|(_, exists)| *exists) {
        all.integer(name);
    }
    all.float(gl::TEXTURE_MIN_LOD);
    all.float(gl::TEXTURE_MAX_LOD);
    if !features.is_es {
        all.float(gl::TEXTURE_LOD_BIAS);
        all.push(gl::MAX_TEXTURE_LOD_BIAS, ask::Floatv(gl::MAX_TEXTURE_LOD_BIAS).map(f32::to_bits));
    }
    if features.anisotropy {
        all.float(gl::TEXTURE_MAX_ANISOTROPY);
    }
    if features.borders {
        let is_integer = matches!(format.component_type, gl::INT | gl::UNSIGNED_INT);
        // While fragment colours are clamped, so is the answer.
        let clamp = (features.legacy
            && features.color_clamps
            && format.component_type != gl::UNSIGNED_NORMALIZED)
            .then(|| gl::integer(gl::CLAMP_FRAGMENT_COLOR));
        let _undo = clamp.map(|own| {
            gl::ClampColor(gl::CLAMP_FRAGMENT_COLOR, gl::FALSE);
            gl::Undo(move || gl::ClampColor(gl::CLAMP_FRAGMENT_COLOR, own))
        });
        all.border(is_integer && features.integer_textures);
    }
    for name in SWIZZLE.into_iter().filter(|_| features.swizzles) {
        all.of_texture(name);
    }
    if features.legacy && format.depth_bits > 0 {
        all.of_texture(gl::DEPTH_TEXTURE_MODE);
    }
    if features.legacy {
        // The unit has a bias of its own, which is sent under the name of its target.
        let bias = ask::TexEnvfv(gl::TEXTURE_FILTER_CONTROL, gl::TEXTURE_LOD_BIAS);
        all.push(gl::TEXTURE_FILTER_CONTROL, bias.map(f32::to_bits));
    }
    Some(all.settings)
}

/// Until the result is dropped, the bound texture gives one level as it is stored.
pub fn exposing_level(target: u32, level: u32) -> gl::Undo<impl FnMut()> {
    let plain = SWIZZLE.into_iter().zip([gl::RED, gl::GREEN, gl::BLUE, gl::ALPHA]);
    let mut changed = Vec::new();
    for (name, value) in plain.chain([(gl::TEXTURE_BASE_LEVEL, level)]) {
        let own = ask::TexParameteriv(target, name)[0];
        if own != value {
            gl::TexParameteri(target, name, value);
            changed.push((name, own));
        }
    }
    gl::Undo(move || {
        for &(name, own) in &changed {
            gl::TexParameteri(target, name, own);
        }
    })
}
