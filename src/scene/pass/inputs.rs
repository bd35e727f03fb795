//! Decides what a pass draws, and which attribute of its mesh feeds each vertex input.

use std::sync::Arc;

use super::PassPlan;
use crate::glsl::Compiled;
use crate::glsl::tree::Variable;
use crate::model::{
    Attribute, AttributeArray, AttributeSource, Component, Conversion, Draw, Mode, Scalar,
    closest_name, plural,
};
use crate::scene::Remark;
use crate::scene::mesh::{self, Bounds, Mesh};
use crate::scene::names::attribute_meaning;
use crate::{Error, Result};

/// Enough to show something, and a whole number of every kind of primitive.
const DEFAULT_VERTICES: u32 = 60;

pub fn draw_of(
    plan: &PassPlan,
    compiled: &Compiled,
    remarks: &mut Vec<Remark>,
) -> Result<(Draw, Option<Bounds>)> {
    let inputs: Vec<&Variable> = compiled
        .first()
        .inputs()
        .map(|(_, input)| input)
        .filter(|input| input.system_value().is_none())
        .collect();
    let mut mesh = plan.mesh.clone();
    if mesh.is_none() && plan.vertices.is_none() {
        let note = if inputs.iter().any(|input| input.used) {
            mesh = Some(Arc::new(mesh::shape("sphere", 16)?));
            "drawing a sphere; --mesh FILE draws your own mesh".to_owned()
        } else {
            format!("drawing {DEFAULT_VERTICES} vertices; --vertices N sets how many")
        };
        remarks.push(Remark::Note(note));
    }
    // The mesh keeps its own mode, unless a geometry shader takes other primitives.
    let taken = compiled.modules().find_map(|module| module.takes());
    let natural = mesh
        .as_ref()
        .map(|mesh| mesh.mode)
        .filter(|mode| taken.is_none_or(|taken| taken == mode.primitive()));
    let mode =
        plan.mode.or(natural).or(taken.map(|taken| taken.list_mode())).unwrap_or(Mode::Points);
    let mut draw =
        Draw::new(compiled.program.clone(), mode, plan.vertices.unwrap_or(DEFAULT_VERTICES));
    if let Some(mesh) = &mesh {
        take_vertices(&mut draw, mesh, plan.vertices, remarks);
    }
    let sources = sources(plan, &inputs, mesh.as_deref())?;
    feed(&mut draw, &inputs, sources, mesh.as_deref(), remarks);
    Ok((draw, mesh.and_then(|mesh| mesh.bounds())))
}

/// Gives the draw the mesh's indices and its count, or as many vertices as are `wanted`.
fn take_vertices(draw: &mut Draw, mesh: &Mesh, wanted: Option<u32>, remarks: &mut Vec<Remark>) {
    let mode = draw.mode;
    draw.indices = mesh.indices_for(mode);
    let whole = draw.indices.as_ref().map_or(mesh.vertex_count, |indices| indices.count() as u32);
    draw.count = wanted.unwrap_or(whole);
    // Past the end of an array is a fault that a user may want to see. Past the last index there is
    // nothing to run.
    if draw.indices.is_some() && draw.count > whole {
        draw.count = whole;
        remarks.push(Remark::Warning(format!(
            "the mesh has only {whole} indices, so no more vertices are drawn"
        )));
    }
    let counts = format!("{}, drawn as {mode}", plural(mesh.vertex_count.into(), "vertex"));
    remarks.push(Remark::Note(format!("mesh {}: {counts}", mesh.name)));
    remarks.extend(mesh.warnings.iter().cloned().map(Remark::Warning));
}

/// Feeds each input from the attribute that `sources` names for it, and says what was done.
fn feed(
    draw: &mut Draw,
    inputs: &[&Variable],
    sources: Vec<Option<String>>,
    mesh: Option<&Mesh>,
    remarks: &mut Vec<Remark>,
) {
    let mut bound = Vec::new();
    let mut unfed = Vec::new();
    for (input, source) in inputs.iter().zip(sources) {
        if let Some(name) = source
            && let Some(attribute) = mesh.and_then(|mesh| mesh.attribute(&name))
        {
            draw.attributes.extend(attributes(input, attribute));
            bound.push(format!("{} = {name}", input.name));
        } else if input.used {
            unfed.push(format!("{} ({})", input.name, input.ty));
        }
    }
    if !bound.is_empty() {
        remarks.push(Remark::Note(format!("bound attributes: {}", bound.join(", "))));
    }
    if !unfed.is_empty() {
        let offer = match mesh {
            Some(mesh) => format!("the mesh has {}", mesh.names().join(", ")),
            None => "there is no mesh".to_owned(),
        };
        remarks.push(Remark::Warning(format!("inputs left unset: {}; {offer}", unfed.join(", "))));
    }
}

/// Checks the plan's `bind` against the shader's inputs and the `names` of the mesh's attributes.
fn check_bindings(plan: &PassPlan, inputs: &[&Variable], names: &[&str]) -> Result<()> {
    for (input, attribute) in &plan.attributes {
        // Draws inherit `bind`, so a name that is like none of this shader's may well be another's.
        let own = inputs.iter().map(|own| &*own.name);
        if own.clone().all(|own| own != input)
            && let Some(close) = closest_name(input, own)
            && plan.attributes.iter().all(|(bound, _)| bound != close)
        {
            return Err(Error::input(format!(
                "`bind` names `{input}`, which is no input; did you mean `{close}`?"
            )));
        }
        if !names.contains(&attribute.as_str()) {
            let close = closest_name(attribute, names.iter().copied())
                .map(|close| format!("; did you mean `{close}`?"));
            return Err(Error::input(format!(
                "the mesh has no attribute `{attribute}` for `{input}`{}",
                close.unwrap_or_default()
            )));
        }
    }
    Ok(())
}

/// The attribute that feeds an input: the one that the plan binds, or else the one with its name,
/// or with its name less a prefix, or with a name of the same meaning.
fn source<'n>(plan: &'n PassPlan, input: &Variable, names: &[&'n str]) -> Option<&'n str> {
    if let Some((_, chosen)) = plan.attributes.iter().find(|(name, _)| *name == input.name) {
        return Some(chosen);
    }
    if let Some(exact) = names.iter().find(|name| **name == input.name) {
        return Some(exact);
    }
    let plain = |name: &str| name.replace('_', "").to_lowercase();
    let own = plain(&input.name);
    for prefix in ["", "a", "in", "v", "i", "attr"] {
        if let Some(stem) = own.strip_prefix(prefix)
            && let Some(namesake) = names.iter().find(|name| plain(name) == stem)
        {
            return Some(namesake);
        }
    }
    let meaning = attribute_meaning(&input.name)?;
    names.iter().copied().find(|name| attribute_meaning(name) == Some(meaning))
}

/// For each input, the name of a mesh attribute.
fn sources(
    plan: &PassPlan,
    inputs: &[&Variable],
    mesh: Option<&Mesh>,
) -> Result<Vec<Option<String>>> {
    let names = mesh.map(Mesh::names).unwrap_or_default();
    check_bindings(plan, inputs, &names)?;
    let mut sources: Vec<Option<String>> =
        inputs.iter().map(|input| source(plan, input, &names).map(str::to_owned)).collect();
    // Under whatever name, the first vector is the position in nearly every shader.
    if names.contains(&"position") && !sources.iter().flatten().any(|name| name == "position") {
        let is_vector = |input: &Variable| {
            input
                .ty
                .basic()
                .is_some_and(|basic| basic.scalar.is_real() && basic.rows > 1 && !basic.is_matrix())
        };
        let open = (0..inputs.len()).filter(|&at| {
            sources[at].is_none()
                && attribute_meaning(&inputs[at].name).is_none()
                && is_vector(inputs[at])
        });
        if let Some(first) = open.min_by_key(|&at| inputs[at].qualities.location.unwrap_or(0)) {
            sources[first] = Some("position".to_owned());
        }
    }
    Ok(sources)
}

/// A mesh file leaves open how its numbers reach the shader, so they arrive as the input's type
/// wants them.
fn attributes(input: &Variable, attribute: mesh::MeshAttribute) -> Vec<Attribute> {
    let mesh::MeshAttribute { source, is_explicit, columns, .. } = attribute;
    let AttributeSource::Array(mut array) = source else {
        return vec![Attribute {
            name: input.name.clone(),
            slot: 0,
            location: input.qualities.location,
            source,
        }];
    };
    let scalar = input.ty.innermost().basic().map_or(Scalar::Float, |basic| basic.scalar);
    if !is_explicit {
        array.conversion = match scalar {
            Scalar::Double => Conversion::Double,
            Scalar::Int | Scalar::Uint => Conversion::Integer,
            _ => array.conversion,
        };
        array = match array.conversion {
            Conversion::Double if array.component != Component::F64 => {
                mesh::converted(&array, Component::F64, columns)
            }
            Conversion::Integer if !array.component.is_integer() => {
                mesh::converted(&array, Component::I32, columns)
            }
            _ => array,
        };
    }
    // As in GL, each column of a matrix is an attribute with a location of its own.
    let column = |slot: u32| {
        let array = AttributeArray {
            offset: array.offset + slot * array.element_bytes() as u32,
            ..array.clone()
        };
        let location = input.qualities.location.map(|first| first + slot);
        Attribute {
            name: input.name.clone(),
            slot,
            location,
            source: AttributeSource::Array(array),
        }
    };
    (0..columns).map(column).collect()
}
