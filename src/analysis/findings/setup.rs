//! Faults in how a draw is set up, which show without running it.

use std::sync::Arc;

use super::FindingKind::*;
use super::Found;
use crate::Result;
use crate::exec::Flavor;
use crate::glsl::link::fixed_function_source;
use crate::glsl::tree::{Module, Variable};
use crate::glsl::usage::words_always_read;
use crate::glsl::{Compiled, DiagnosticKind, Severity};
use crate::inputs::fetch::{attribute_for, slots};
use crate::inputs::uniforms::{UNKNOWN, UNSET, memory, placed};
use crate::model::{
    AttributeSource, Conversion, Draw, Primitive, Program, Role, Scalar, Span, Stage, Type,
};
use crate::recording::{DrawView, Trace};
use crate::scene::setter::lacking;
use crate::stage::Refusal;
use crate::trace::DrawEntry;
use crate::work::{Skip, SkipKind};

/// What every GL has of GL_MAX_GEOMETRY_OUTPUT_VERTICES and
/// GL_MAX_GEOMETRY_TOTAL_OUTPUT_COMPONENTS.
const GUARANTEED_VERTICES: usize = 256;
const GUARANTEED_COMPONENTS: usize = 1024;

fn main_of(module: &Module) -> Span {
    module.function(module.main).span
}

fn attribute(draw: &Draw, inputs: &[&Variable], input: &Variable) -> Option<(Severity, String)> {
    let name = &input.name;
    let ty = &input.ty;
    slots(input).find_map(|(slot, scalar, _)| {
        let AttributeSource::Array(array) = &attribute_for(draw, inputs, input, slot)?.source
        else {
            return None;
        };
        let (given, cure) = match (scalar, array.conversion) {
            (Scalar::Int | Scalar::Uint, Conversion::Integer)
            | (Scalar::Double, Conversion::Double)
            | (Scalar::Float, Conversion::Float | Conversion::Normalized) => {
                let message = format!(
                    "the stride of `{name}` is {} bytes, less than the {} of one vertex; \
                     give it in bytes",
                    array.stride,
                    array.element_bytes()
                );
                return (1..array.element_bytes())
                    .contains(&(array.stride as usize))
                    .then_some((Severity::Warning, message));
            }
            (Scalar::Float, Conversion::Integer) => ("integers", "glVertexAttribPointer"),
            (Scalar::Float, _) => ("doubles", "glVertexAttribPointer"),
            (Scalar::Double, _) => ("32-bit numbers", "glVertexAttribLPointer"),
            _ => ("floats", "glVertexAttribIPointer"),
        };
        Some((
            Severity::Error,
            format!(
                "the input `{name}` is a `{ty}`, but its array is fed as {given}, \
                 so it gets their raw bits; use {cure}"
            ),
        ))
    })
}

/// The checks see the unset uniforms of the stages that run. This covers the fragment stage, and
/// textures.
fn uniform(draw: &Draw, uniform: &Variable, stage: Stage) -> Option<String> {
    let memory = memory(uniform, draw);
    let name = &uniform.name;
    if let Type::Sampler(sampler) = uniform.ty {
        let bound = draw.textures.iter().find(|texture| {
            (texture.unit, texture.dimension) == (memory.words[0], sampler.dimension)
        });
        return match bound {
            _ if sampler.dimension.is_multisample() || memory.status[0] == UNKNOWN => None,
            // A capture could not read this one.
            Some(texture) if texture.levels.is_empty() => None,
            None => Some(format!(
                "the sampler `{name}` is read, but its unit has no {} texture, so it gives black; \
                 bind one",
                sampler.dimension
            )),
            Some(texture) if texture.level_range().is_none() => Some(format!(
                "the texture of `{name}` is incomplete, so it gives black; \
                 give it all its mip levels, or a filter that needs none"
            )),
            Some(_) => None,
        };
    }
    (!stage.is_executed()
        && !memory.status.is_empty()
        && memory.status.iter().all(|&status| status == UNSET))
    .then(|| match uniform.block_name() {
        Some(block) => {
            format!("the block `{block}` is read, but has no buffer; bind one, or set its members")
        }
        None => format!("the uniform `{name}` is read, but never set, so it is 0; give it a value"),
    })
}

fn stray_names(draw: &Draw, compiled: &Compiled) -> Vec<String> {
    let variables = || {
        compiled
            .modules()
            .flat_map(|module| module.with_role(Role::Uniform))
            .map(|(_, variable)| variable)
    };
    let is_placed = |given: &&crate::model::Uniform| {
        given.name.starts_with("gl_")
            || variables().any(|variable| placed(variable, given).is_some())
    };
    let stray =
        draw.uniforms.iter().filter(|given| !is_placed(given)).map(|given| {
            match variables()
                .find_map(|variable| variable.ty.locate(given.name.strip_prefix(&variable.name)?))
            {
                Some((ty, _)) => format!(
                    "`{}` is a `{ty}`, but is set as a `{}`, which has no effect; \
                 set it with its own type",
                    given.name,
                    given.value.ty()
                ),
                None => {
                    format!("a value is set to no effect: {}", lacking(&given.name, [compiled]))
                }
            }
        });
    // The uniforms of a fragment shader that only the driver understands are not known.
    stray
        .filter(|_| {
            compiled.module(Stage::Fragment).is_some() || !compiled.program.has(Stage::Fragment)
        })
        .collect()
}

fn output_limit(module: &Module) -> Option<Found> {
    let layout = module.geometry?;
    let each = module
        .outputs()
        .filter(|(_, output)| output.used)
        .map(|(_, output)| output.ty.words())
        .sum::<usize>();
    let vertices = layout.max_vertices as usize;
    let total = layout.max_vertices as usize * each;
    let message = if total > GUARANTEED_COMPONENTS {
        format!(
            "max_vertices = {vertices} times {each} output components is {total}, \
             and GL guarantees only {GUARANTEED_COMPONENTS}; emit at most {}, or use instancing",
            (GUARANTEED_COMPONENTS / each).min(GUARANTEED_VERTICES)
        )
    } else if vertices > GUARANTEED_VERTICES {
        format!(
            "max_vertices = {vertices}, and GL guarantees only {GUARANTEED_VERTICES}; emit fewer, \
             or use instancing"
        )
    } else {
        return None;
    };
    Some(Found::everywhere(
        OutputLimit,
        Severity::Warning,
        module.stage,
        layout.max_vertices_span,
        message,
    ))
}

/// Built-in inputs of the fragment stage link even where the stage before never names their
/// outputs.
fn lacking_built_ins(draw: &Draw, compiled: &Compiled) -> Vec<Found> {
    let Some((fragment, linkage)) =
        compiled.linked(Stage::Fragment).filter(|_| !draw.state.rasterizer_discard)
    else {
        return Vec::new();
    };
    let last = compiled.last();
    let draws_points = last.emits().unwrap_or(draw.mode.primitive()) == Primitive::Points;
    let needs_output = |input: &Variable| match &*input.name {
        "gl_PrimitiveID" => last.stage.emits(),
        // Point sprites can make their own.
        "gl_TexCoord" => !draws_points,
        name => matches!(name, "gl_Color" | "gl_SecondaryColor" | "gl_FogFragCoord"),
    };
    let read = std::cell::LazyCell::new(|| words_always_read(fragment));
    let lacking = fragment
        .inputs()
        .filter(|(_, input)| input.used && needs_output(input))
        .filter_map(|(id, input)| {
            let word = (0..input.ty.words()).find(|&word| {
                read.contains(&(id, word)) && !linkage.sources.contains_key(&(id, word))
            })?;
            let element = input
                .ty
                .element()
                .filter(|_| input.name == "gl_TexCoord")
                .map(|_| format!("[{}]", word / 4));
            let [name, output] = [&*input.name, fixed_function_source(&input.name)]
                .map(|name| name.to_owned() + element.as_deref().unwrap_or(""));
            let message = format!(
                "the fragment shader reads `{name}`, \
                               but this shader never writes `{output}`; assign it"
            );
            Some(Found::everywhere(
                UndefinedOutput,
                Severity::Error,
                last.stage,
                main_of(last),
                message,
            ))
        });
    lacking.collect()
}

pub fn of_draw(view: &DrawView<'_>) -> Result<Vec<Found>> {
    let draw = view.draw()?;
    let compiled = view.trace.cache().compiled(&view.program)?;
    if view.entry.is_empty() {
        return Ok(Vec::new());
    }
    let mut found = Vec::new();
    let inputs = compiled.first().inputs().map(|(_, input)| input).collect::<Vec<_>>();
    for input in inputs.iter().filter(|input| input.used && input.system_value().is_none()) {
        found.extend(attribute(draw, &inputs, input).map(|(severity, message)| {
            Found::everywhere(AttributeMismatch, severity, Stage::FIRST, input.span, message)
        }));
    }
    for module in compiled.modules() {
        let stage = if module.stage.is_executed() { module.stage } else { compiled.last().stage };
        for (_, variable) in module.with_role(Role::Uniform).filter(|(_, variable)| variable.used) {
            let message = uniform(draw, variable, module.stage)
                .filter(|message| found.iter().all(|known| known.message != *message));
            found.extend(message.map(|message| {
                Found::everywhere(UnsetUniform, Severity::Warning, stage, variable.span, message)
            }));
        }
        found.extend(output_limit(module));
    }
    found.extend(
        compiled
            .warnings
            .iter()
            .filter(|warning| warning.kind == DiagnosticKind::MissingOutput)
            .map(|unlinked| {
                let cure = unlinked.help.as_deref().unwrap_or("declare it, and write it");
                let message = format!("{}, so the program does not link; {cure}", unlinked.message);
                Found::everywhere(
                    UndefinedOutput,
                    Severity::Error,
                    compiled.last().stage,
                    unlinked.span,
                    message,
                )
            }),
    );
    found.extend(lacking_built_ins(draw, &compiled));
    let stray = stray_names(draw, &compiled).into_iter();
    found.extend(stray.map(|message| {
        Found::everywhere(
            UnsetUniform,
            Severity::Warning,
            Stage::FIRST,
            main_of(compiled.first()),
            message,
        )
    }));
    Ok(found)
}

/// A draw that GL refuses is a fault of the program's. One that only vertrace cannot run is not.
pub fn of_skipped(trace: &Trace, entry: &DrawEntry) -> Result<Option<(Found, Arc<Program>)>> {
    let draw = trace.reader().draw(entry)?;
    let executable = trace.cache().executable(&draw, Flavor::Outputs).ok();
    let misfit =
        executable.as_ref().filter(|_| draw.foreign_mode.is_none()).and_then(|executable| {
            let refusal = executable.refusal(&draw)?;
            let span = executable.compiled.module(refusal.stage)?.takes_span()?;
            Some((refusal, span))
        });
    let found = match (misfit, entry.skip()) {
        (Some((Refusal { stage, reason }, span)), _) => {
            let message =
                format!("{reason}, so GL draws nothing; change the mode or the input layout");
            Found::everywhere(AttributeMismatch, Severity::Error, stage, span, message)
        }
        (None, Some(Skip { kind: SkipKind::RejectedByGl, reason }))
            if !draw.program.files.is_empty() =>
        {
            let span = executable
                .map_or(Span::default(), |executable| main_of(executable.compiled.first()));
            Found::everywhere(
                RejectedDraw,
                Severity::Error,
                Stage::FIRST,
                span,
                format!(
                    "{reason}, so nothing is drawn; check the call's arguments and what is bound"
                ),
            )
        }
        _ => return Ok(None),
    };
    Ok(Some((found, draw.program)))
}
