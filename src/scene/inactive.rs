//! For draws that were read from a driver, which drops what cannot affect the picture and then
//! takes no value for it.

use crate::glsl::Compiled;
use crate::glsl::tree::Variable;
use crate::inputs::uniforms::memory;
use crate::model::{
    Attribute, AttributeSource, Dimension, Draw, Role, Sampling, TexelFormat, Texture, Type,
    Uniform, Value,
};

/// Stands for a texture that is bound, and whose contents are not known.
pub fn unknown_texture(unit: u32, dimension: Dimension) -> Texture {
    Texture {
        unit,
        dimension,
        format: TexelFormat::Rgba8,
        levels: Vec::new(),
        sampling: Sampling::default(),
    }
}

/// A sampler of an executed stage that reads one of `units`.
pub fn executed_sampler<'c>(compiled: &'c Compiled, draw: &Draw, units: &[u32]) -> Option<&'c str> {
    if units.is_empty() {
        return None;
    }
    let modules = compiled.modules().filter(|module| module.stage.is_executed());
    let mut samplers = modules
        .flat_map(|module| module.with_role(Role::Uniform))
        .map(|(_, uniform)| uniform)
        .filter(|uniform| uniform.used && uniform.ty.is_opaque());
    samplers
        .find(|uniform| memory(uniform, draw).words.iter().any(|unit| units.contains(unit)))
        .map(|uniform| &*uniform.name)
}

/// Gives GL's initial values to whatever the shaders name and the driver does not list as `active`.
/// They are not unset: the program may well have tried to set them.
pub fn fill(draw: &mut Draw, compiled: &Compiled, active: &[String]) {
    // A driver lists the parts of a variable, as in `lights[0].color`.
    let is_active = |name: &str| {
        active.iter().any(|own| {
            own.strip_prefix(name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        })
    };
    let is_dropped = |variable: &&Variable| {
        variable.used
            && !variable.is_builtin()
            && !is_active(variable.block_name().unwrap_or(&variable.name))
    };
    for input in compiled.first().inputs().map(|(_, input)| input).filter(is_dropped) {
        for (slot, scalar, _) in crate::inputs::fetch::slots(input) {
            let source = AttributeSource::Constant(Value::from_numbers(
                Type::vector(scalar, 4),
                [0.0, 0.0, 0.0, 1.0],
            ));
            draw.attributes.push(Attribute {
                name: input.name.clone(),
                slot,
                location: None,
                source,
            });
        }
    }
    let uniforms = compiled.modules().flat_map(|module| module.with_role(Role::Uniform));
    for uniform in uniforms.map(|(_, uniform)| uniform).filter(is_dropped) {
        fill_uniform(draw, uniform);
    }
}

fn fill_uniform(draw: &mut Draw, uniform: &Variable) {
    if let Some(layout) = &uniform.buffer {
        for name in &layout.instances {
            draw.set_block(name, vec![0; layout.size as usize].into());
        }
    } else if let Type::Sampler(sampler) = &uniform.ty {
        let unit = memory(uniform, draw).words[0];
        // A unit holds one texture of each kind.
        let is_it =
            |texture: &Texture| texture.unit == unit && texture.dimension == sampler.dimension;
        if !draw.textures.iter().any(is_it) {
            draw.set_texture(unknown_texture(unit, sampler.dimension));
        }
    } else if uniform.value.is_none()
        && !uniform.ty.is_opaque()
        && draw.uniform(&uniform.name).is_none()
    {
        draw.uniforms.push(Uniform {
            name: uniform.name.clone(),
            value: Value::new(uniform.ty.clone(), Vec::new()),
        });
    }
}
