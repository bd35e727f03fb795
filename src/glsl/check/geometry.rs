//! A geometry shader's input and output layout, which may come from any of its files or from the
//! program.

use super::qualifiers::Layout;
use super::{Checker, ParsedUnit};
use crate::glsl::ast::Declaration;
use crate::glsl::diagnostic::{Checked, Diagnostic, fail};
use crate::glsl::limits;
use crate::glsl::tree::GeometryLayout;
use crate::model::{GeometryParameters, Primitive, Role, Span, Stage, Type};

#[derive(Default)]
pub struct Declared {
    /// Known before checking starts, because it sizes the inputs.
    early_input: Option<Primitive>,
    parameters: GeometryParameters,
    input: Option<(Primitive, Span)>,
    output: Option<(Primitive, Span)>,
    max_vertices: Option<(u32, Span)>,
    instances: Option<(u32, Span)>,
    /// The first use of a stream other than 0.
    pub stream_use: Option<Span>,
}

impl Declared {
    pub fn scan(units: &[ParsedUnit], parameters: GeometryParameters) -> Self {
        let declared = units.iter().flat_map(|unit| &unit.declarations).find_map(|declaration| {
            match declaration {
                Declaration::Defaults(qualifiers, _) if qualifiers.has("in") => {
                    qualifiers.layout.iter().find_map(|(name, _)| name.text.parse().ok())
                }
                _ => None,
            }
        });
        Declared { early_input: declared.or(parameters.input), parameters, ..Default::default() }
    }
}

fn settle<T: PartialEq + std::fmt::Display>(
    slot: &mut Option<(T, Span)>,
    value: T,
    span: Span,
) -> Checked<()> {
    // A layout may be declared again, as long as it says the same.
    match slot {
        Some((earlier, _)) if *earlier != value => {
            fail(span, format!("this conflicts with the earlier `{earlier}`"))
        }
        _ => {
            slot.get_or_insert((value, span));
            Ok(())
        }
    }
}

fn no_input(span: Span) -> Diagnostic {
    Diagnostic::error(span, "the geometry shader does not declare its input primitive")
        .help("add a line such as `layout(triangles) in;`")
}

impl Checker<'_> {
    pub(super) fn input_vertices(&self, span: Span) -> Checked<u32> {
        self.geometry.early_input.map(|input| input.vertices() as u32).ok_or_else(|| no_input(span))
    }

    /// Gives a geometry input its outer dimension: one element for each vertex of the primitive.
    pub(super) fn per_vertex(&self, ty: Type, name: &str, span: Span) -> Checked<Type> {
        let vertices = self.input_vertices(span)?;
        match &ty {
            Type::Array(element, length) if *length == 0 || *length == vertices => {
                Ok(Type::Array(element.clone(), vertices))
            }
            Type::Array(_, length) => fail(
                span,
                format!("`{name}` has {length} elements, but the input primitive has {vertices}"),
            ),
            _ => Err(Diagnostic::error(
                span,
                format!("the geometry input `{name}` must be an array"),
            )
            .help(format!("write `{name}[]`: there is one element for each vertex"))),
        }
    }

    pub(super) fn geometry_layout(&mut self, role: Role, layout: &Layout<'_>) -> Checked<()> {
        for &(name, value) in &layout.entries {
            let key = &*name.text;
            let span = name.span;
            let declared = &mut self.geometry;
            match (role, key, value) {
                (_, "early_fragment_tests" | "stream", _) => {}
                _ if key.starts_with("xfb_") => {}
                _ if self.module.stage != Stage::Geometry => {
                    return fail(
                        span,
                        format!("`{key}` cannot be a default in a {} shader", self.module.stage),
                    );
                }
                (Role::Input, "invocations", Some(count @ 1..=limits::GEOMETRY_INSTANCES)) => {
                    settle(&mut declared.instances, count, span)?;
                }
                (Role::Input, "invocations", _) => {
                    return fail(
                        span,
                        format!("`invocations` must be from 1 to {}", limits::GEOMETRY_INSTANCES),
                    );
                }
                (Role::Input, ..) => match key.parse() {
                    Ok(primitive) => settle(&mut declared.input, primitive, span)?,
                    Err(why) => return fail(span, format!("not a geometry shader's input: {why}")),
                },
                (_, "max_vertices", Some(count)) => {
                    settle(&mut declared.max_vertices, count, span)?
                }
                (_, "points", _) => settle(&mut declared.output, Primitive::Points, span)?,
                (_, "line_strip", _) => settle(&mut declared.output, Primitive::Lines, span)?,
                (_, "triangle_strip", _) => {
                    settle(&mut declared.output, Primitive::Triangles, span)?
                }
                _ => {
                    return fail(
                        span,
                        format!(
                            "a geometry shader emits `points`, `line_strip` or `triangle_strip`, \
                             not `{key}`"
                        ),
                    );
                }
            }
        }
        Ok(())
    }

    pub(super) fn finish_geometry(&self, main: Span) -> Checked<GeometryLayout> {
        let Declared { parameters, stream_use, .. } = self.geometry;
        let missing = |what: &str| {
            Diagnostic::error(main, format!("the geometry shader does not declare {what}"))
                .help("add a line such as `layout(triangle_strip, max_vertices = 3) out;`")
        };
        let input = self.geometry.early_input.ok_or_else(|| no_input(main))?;
        // The shader's own layout wins over what the host program set.
        let output = self.geometry.output.map(|(output, _)| output).or(parameters.output);
        let (output, _) =
            output.ok_or_else(|| missing("its output primitive"))?.without_adjacency();
        let max_vertices =
            self.geometry.max_vertices.or(parameters.max_vertices.map(|count| (count, main)));
        let (max_vertices, max_vertices_span) =
            max_vertices.ok_or_else(|| missing("`max_vertices`"))?;
        if max_vertices > limits::MAX_VERTICES {
            return fail(
                max_vertices_span,
                format!("`max_vertices` is over {}", limits::MAX_VERTICES),
            );
        }
        if let Some(span) = stream_use
            && output != Primitive::Points
        {
            return fail(span, "streams other than 0 need `points` as the output primitive");
        }
        let instances = self.geometry.instances.map_or(1, |(count, _)| count);
        let input_span = self.geometry.input.map_or(main, |(_, span)| span);
        Ok(GeometryLayout { input, output, max_vertices, instances, max_vertices_span, input_span })
    }
}
