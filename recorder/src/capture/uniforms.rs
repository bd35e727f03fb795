//! A draw's uniforms, blocks and subroutines.

use vertrace::glsl::Compiled;
use vertrace::model::{BlockBinding, Draw, Scalar, Stage, Type, Uniform, Value};
use vertrace::scene::Files;
use vertrace::scene::setter::Target;
use vertrace::work::Skip;

use super::gl;
use super::known::Blobs;
use super::link::{Link, whole_name};
use super::wire::{BuiltIn, InUse, State};

/// The stages that get a program's values. `None` is all of them.
fn receivers(part: &InUse, is_alone: bool) -> Vec<Option<Stage>> {
    match is_alone {
        true => vec![None],
        false => part.stages.iter().filter_map(|&code| Stage::from_code(code)).map(Some).collect(),
    }
}

/// Separable programs each have their own value for a name that they share.
pub fn add_values(draw: &mut Draw, parts: &[(&InUse, &Link)]) {
    for (part, link) in parts {
        for uniform in link.values.iter().flatten() {
            let has_name = |other: &&(&InUse, &Link)| {
                other.1.linked.uniforms.iter().any(|listed| whole_name(listed) == uniform.name)
            };
            if parts.len() == 1 {
                draw.uniforms.push(uniform.clone());
                continue;
            }
            let stages = receivers(part, parts.iter().filter(has_name).count() == 1);
            draw.uniforms
                .extend(stages.into_iter().map(|stage| Uniform { stage, ..uniform.clone() }));
        }
    }
}

pub fn add_blocks(draw: &mut Draw, parts: &[(&InUse, &Link)], blobs: &Blobs) -> Result<(), Skip> {
    for (part, link) in parts {
        for (name, range) in link.linked.blocks.iter().zip(&part.blocks) {
            let Some(range) = range else { continue };
            let data =
                blobs.range(range).map_err(|lack| lack.skip(&format!("the buffer of `{name}`")))?;
            let sharers = parts.iter().filter(|(_, other)| other.linked.blocks.contains(name));
            for stage in receivers(part, sharers.count() == 1) {
                draw.blocks.push(BlockBinding { name: name.clone(), data: data.clone(), stage });
            }
        }
    }
    Ok(())
}

pub fn add_subroutines(draw: &mut Draw, parts: &[InUse], compiled: &Compiled) -> Result<(), Skip> {
    let all = || parts.iter().flat_map(|part| &part.subroutines);
    for chosen in all() {
        let Some(target) = Target::find(compiled, &chosen.uniform) else { continue };
        let mut alone = Draw::new(draw.program.clone(), draw.mode, 0);
        target
            .set_text(&mut alone, compiled, &chosen.function, &Files::default())
            .map_err(|error| Skip::unsupported(error.to_string()))?;
        // Each stage has its own, whatever they are called.
        let is_shared =
            all().any(|other| other.uniform == chosen.uniform && other.function != chosen.function);
        let stage = Stage::from_code(chosen.stage).filter(|_| is_shared);
        draw.uniforms.extend(alone.uniforms.into_iter().map(|own| Uniform { stage, ..own }));
    }
    Ok(())
}

pub fn add_built_ins(draw: &mut Draw, built_ins: &[BuiltIn], state: &State) {
    let mut add = |name: &str, words: &[u32]| {
        let ty = match words.len() {
            16 => Type::from_gl(gl::FLOAT_MAT4),
            length => Some(Type::vector(Scalar::Float, length as u8)),
        };
        let value = ty.map(|ty| Value::new(ty, words.to_vec()));
        draw.uniforms.extend(value.map(|value| Uniform {
            name: name.to_owned(),
            value,
            stage: None,
        }));
    };
    for built_in in built_ins {
        add(&built_in.name, &built_in.words);
    }
    if let Some([near, far, ..]) = state.words(gl::DEPTH_RANGE)
        && [near, far] != [0.0, 1.0].map(f32::to_bits)
    {
        add("gl_DepthRange.near", &[near]);
        add("gl_DepthRange.far", &[far]);
    }
}
