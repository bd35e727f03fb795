//! Texture functions. Their hundreds of overloads follow from the words in the name and the
//! sampler's type.

use crate::glsl::dialect::{Since, since};
use crate::model::{Dimension, Sampler, Scalar, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextureKind {
    Sample,
    Fetch,
    Gather,
    Size,
    Levels,
    /// `textureQueryLod` and `textureSamples`.
    Other,
}

/// What an argument after the sampler means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextureArgument {
    Coordinate,
    Reference,
    Lod,
    Bias,
    GradientX,
    GradientY,
    Offset,
    Offsets,
    Component,
    SampleIndex,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TextureCall {
    pub kind: TextureKind,
    pub sampler: Sampler,
    /// The coordinate's last component divides the others.
    pub projective: bool,
    /// The component of the coordinate that holds the depth reference.
    pub reference_component: Option<usize>,
    pub arguments: Vec<(TextureArgument, Type)>,
    pub result: Type,
    pub since: Since,
}

impl TextureCall {
    pub fn has(&self, wanted: TextureArgument) -> bool {
        self.arguments.iter().any(|(argument, _)| *argument == wanted)
    }
}

pub fn sampler_since(sampler: Sampler) -> Since {
    match (sampler.dimension, sampler.scalar) {
        (Dimension::CubeArray, _) => since(
            400,
            320,
            &[
                "ARB_texture_cube_map_array",
                "EXT_texture_cube_map_array",
                "OES_texture_cube_map_array",
            ],
        ),
        (Dimension::Multisample | Dimension::MultisampleArray, _) => {
            since(150, 310, &["ARB_texture_multisample"])
        }
        (Dimension::Buffer, _) => {
            since(140, 320, &["EXT_gpu_shader4", "EXT_texture_buffer", "OES_texture_buffer"])
        }
        (Dimension::D1Array | Dimension::D2Array, _) => {
            since(130, 300, &["EXT_texture_array", "EXT_gpu_shader4"])
        }
        (_, Scalar::Int | Scalar::Uint) => Since::INTEGERS,
        (Dimension::D1 | Dimension::Rectangle, _) => Since::DESKTOP,
        (Dimension::D3, _) => since(110, 300, &["OES_texture_3D"]),
        _ => Since::ALWAYS,
    }
}

/// A function's name, taken apart: `texture` `2D` `Proj` `Lod` `Offset` `ARB`.
struct Spelling {
    kind: TextureKind,
    shadow: bool,
    dimension: Option<Dimension>,
    projective: bool,
    lod: bool,
    gradient: bool,
    offset: Option<TextureArgument>,
}

impl Spelling {
    fn parse(name: &str) -> Option<Self> {
        const STEMS: [(&str, TextureKind); 8] = [
            ("textureSize", TextureKind::Size),
            ("textureGather", TextureKind::Gather),
            ("textureQueryLevels", TextureKind::Levels),
            ("textureQueryLod", TextureKind::Other),
            ("textureSamples", TextureKind::Other),
            ("texelFetch", TextureKind::Fetch),
            ("texture", TextureKind::Sample),
            ("shadow", TextureKind::Sample),
        ];
        // The first match counts, so `texture` is listed after the stems that start with it.
        let (stem, kind) = STEMS.into_iter().find(|(stem, _)| name.starts_with(stem))?;
        let mut rest = &name[stem.len()..];
        let named =
            Dimension::ALL.iter().copied().filter(|dimension| rest.starts_with(dimension.suffix()));
        // The longest suffix wins, since `2DArray` starts with `2D` too.
        let dimension = named.max_by_key(|dimension| dimension.suffix().len());
        let mut eat = |word: &str| {
            let Some(after) = rest.strip_prefix(word) else { return false };
            rest = after;
            true
        };
        eat(dimension.map_or("", Dimension::suffix));
        let sampled = kind == TextureKind::Sample;
        let projective = sampled && eat("Proj");
        let lod = sampled && eat("Lod");
        let gradient = sampled && !lod && eat("Grad");
        let offset = match kind {
            TextureKind::Gather if eat("Offsets") => Some(TextureArgument::Offsets),
            TextureKind::Sample | TextureKind::Fetch | TextureKind::Gather => {
                eat("Offset").then_some(TextureArgument::Offset)
            }
            _ => None,
        };
        let whole = rest.is_empty() || (dimension.is_some() && matches!(rest, "ARB" | "EXT"));
        let shadow = stem == "shadow";
        // `shadow` is only a function together with a dimension, as in `shadow2D`.
        if !whole || (shadow && dimension.is_none()) {
            return None;
        }
        Some(Spelling { kind, shadow, dimension, projective, lod, gradient, offset })
    }

    fn fits(&self, sampler: Sampler) -> bool {
        let dimension = sampler.dimension;
        let filtered = dimension != Dimension::Buffer && !dimension.is_multisample();
        self.dimension.is_none_or(|named| named == dimension && self.shadow == sampler.shadow)
            && !(self.projective && (dimension.is_array() || dimension.is_cube()))
            && (!self.lod || dimension.has_levels())
            && (self.offset.is_none() || (filtered && !dimension.is_cube()))
            && match self.kind {
                TextureKind::Sample => filtered,
                TextureKind::Fetch => !sampler.shadow && !dimension.is_cube(),
                TextureKind::Gather => filtered && (dimension.axes() == 2 || dimension.is_cube()),
                TextureKind::Levels => dimension.has_levels(),
                TextureKind::Size | TextureKind::Other => true,
            }
    }

    fn since(&self) -> Since {
        match (self.kind, self.dimension) {
            (_, Some(_)) => Since::ALWAYS,
            (TextureKind::Gather, _) => since(400, 310, &["ARB_texture_gather", "ARB_gpu_shader5"]),
            (TextureKind::Levels, _) => since(430, 0, &["ARB_texture_query_levels"]),
            _ => Since::V130,
        }
    }
}

fn floats(count: usize) -> Type {
    Type::vector(Scalar::Float, count as u8)
}

fn ints(count: usize) -> Type {
    Type::vector(Scalar::Int, count as u8)
}
/// The forms of function `name` for a sampler, or `None` if it is no texture function.
pub fn texture_overloads(name: &str, sampler: Option<Sampler>) -> Option<Vec<TextureCall>> {
    let spelling = Spelling::parse(name)?;
    let Some(sampler) = sampler.filter(|&sampler| spelling.fits(sampler)) else {
        return Some(Vec::new());
    };
    let mut calls = vec![plain_form(name, &spelling, sampler)];

    // A projective coordinate may always be a `vec4`, whose unused components are skipped.
    if spelling.projective {
        let mut widened = calls[0].clone();
        let (_, coordinate) = &mut widened.arguments[0];
        if *coordinate != floats(4) {
            *coordinate = floats(4);
            calls.push(widened);
        }
    }
    if let Some(optional) = optional_argument(&spelling, sampler) {
        for mut call in calls.clone() {
            call.arguments.push(optional.clone());
            calls.push(call);
        }
    }
    Some(calls)
}

/// The form with the shortest coordinate and no optional argument.
fn plain_form(name: &str, spelling: &Spelling, sampler: Sampler) -> TextureCall {
    use TextureArgument::*;
    let kind = spelling.kind;
    let dimension = sampler.dimension;
    let axes = dimension.axes();
    let layered = usize::from(dimension.is_array());
    // The reference follows the coordinates, but never comes before the third component.
    // Where it would be a fifth component, it is an argument of its own.
    let after_coordinates = (axes + layered).max(2);
    let holds_reference = sampler.shadow && kind == TextureKind::Sample && after_coordinates < 4;
    let reference_component = holds_reference.then_some(after_coordinates);
    let mut arguments = Vec::new();
    let mut result = Type::vector(sampler.scalar, 4);
    match kind {
        TextureKind::Sample | TextureKind::Gather => {
            let count = reference_component.map_or(axes + layered, |at| at + 1)
                + usize::from(spelling.projective);
            arguments.push((Coordinate, floats(count)));
            if sampler.shadow && reference_component.is_none() {
                arguments.push((Reference, Type::FLOAT));
            }
            if spelling.lod {
                arguments.push((Lod, Type::FLOAT));
            }
            if spelling.gradient {
                arguments.push((GradientX, floats(axes)));
                arguments.push((GradientY, floats(axes)));
            }
            // The old `shadow2D` and its relatives return a `vec4`, and `texture` one float.
            if sampler.shadow && kind == TextureKind::Sample && !spelling.shadow {
                result = Type::FLOAT;
            }
        }
        TextureKind::Fetch => {
            arguments.push((Coordinate, ints(axes + layered)));
            if dimension.has_levels() {
                arguments.push((Lod, Type::INT));
            }
            if dimension.is_multisample() {
                arguments.push((SampleIndex, Type::INT));
            }
        }
        TextureKind::Size => {
            if dimension.has_levels() {
                arguments.push((Lod, Type::INT));
            }
            // A cube is addressed along three axes, but its size is that of one face.
            result = ints(if dimension.is_cube() { 2 } else { axes } + layered);
        }
        TextureKind::Other if name == "textureQueryLod" => {
            arguments.push((Coordinate, floats(axes)));
            result = floats(2);
        }
        TextureKind::Levels | TextureKind::Other => result = Type::INT,
    }
    if let Some(which) = spelling.offset {
        let ty = if which == Offsets { Type::array(ints(2), 4) } else { ints(axes) };
        arguments.push((which, ty));
    }
    TextureCall {
        kind,
        sampler,
        projective: spelling.projective,
        reference_component,
        arguments,
        result,
        since: spelling.since(),
    }
}

/// The last argument that a call may leave out, if the function has one.
fn optional_argument(spelling: &Spelling, sampler: Sampler) -> Option<(TextureArgument, Type)> {
    let picks_level = spelling.lod || spelling.gradient;
    match spelling.kind {
        TextureKind::Sample if !picks_level && sampler.dimension.has_levels() => {
            Some((TextureArgument::Bias, Type::FLOAT))
        }
        TextureKind::Gather if !sampler.shadow => Some((TextureArgument::Component, Type::INT)),
        _ => None,
    }
}
