//! Generated shaders that hand recorded vertices to the rasteriser, with the outputs declared as
//! the user declared them.

use std::fmt::Write;

use super::Gl;
use super::objects::Source;
use crate::glsl::Compiled;
use crate::glsl::tree::{Membership, Module, Qualities, Variable};
use crate::model::{Basic, Field, Primitive, Scalar, Stage, Type};
use crate::scene::names::attribute_meaning;

/// Outputs that only a geometry shader may write.
const GEOMETRY_ONLY: [&str; 3] = ["gl_PrimitiveID", "gl_Layer", "gl_ViewportIndex"];

/// What the declarations of outputs may need, where the driver's GLSL is too old to have it.
const DECLARING_EXTENSIONS: [&str; 7] = [
    "GL_ARB_separate_shader_objects",
    "GL_ARB_enhanced_layouts",
    "GL_ARB_arrays_of_arrays",
    "GL_ARB_gpu_shader5",
    "GL_ARB_gpu_shader_fp64",
    "GL_ARB_cull_distance",
    "GL_ARB_viewport_array",
];

const FETCH: &str = "
uniform usamplerBuffer vt_rows;
uniform mat4 vt_clip_from_clip;
uniform bool vt_moves;
uniform float vt_scale;
uniform ivec2 vt_numbering;
int vt_row;
uint vt_word(int at) { return texelFetch(vt_rows, vt_row + at).x; }
vec4 vt_placed(vec4 recorded) { return vt_moves ? vt_clip_from_clip * recorded : recorded; }
";

/// Without a colour of its own, a surface is lit from the eye so that its shape shows.
const BUILT_IN_FRAGMENT: &str = "#version 330
in vec4 vt_color;
in vec3 vt_place;
uniform bool vt_lit;
out vec4 vt_result;
void main() {
    vec3 across = cross(dFdx(vt_place), dFdy(vt_place));
    float facing = vt_lit && length(across) > 0.0 \
        ? abs(dot(normalize(across), normalize(vec3(-0.3, 0.4, 0.87)))) : 1.0;
    vt_result = vec4(vt_color.rgb * (0.25 + 0.75 * facing), vt_color.a);
}
";

/// Each output on stream 0, with its first word in a row.
fn outputs(module: &Module) -> Vec<(&Variable, usize)> {
    let mut placed = Vec::new();
    let mut start = 0;
    for (_, output) in module.outputs() {
        // Only stream 0 is rasterised, but the outputs of every stream take room in a row.
        if output.qualities.stream == 0 {
            placed.push((output, start));
        }
        start += output.ty.words();
    }
    placed
}

fn value(basic: Basic, start: usize) -> String {
    let component = |index: usize| {
        let at = start + index * basic.scalar.words();
        match basic.scalar {
            Scalar::Float => format!("uintBitsToFloat(vt_word({at}))"),
            Scalar::Double => format!("packDouble2x32(uvec2(vt_word({at}), vt_word({})))", at + 1),
            _ => format!("vt_word({at})"),
        }
    };
    format!("{basic}({})", (0..basic.components()).map(component).collect::<Vec<_>>().join(", "))
}

fn type_name(ty: &Type) -> String {
    match ty.innermost() {
        Type::Struct(structure) if structure.name.is_empty() => {
            format!("vt_struct{}", ty.innermost().words())
        }
        other => other.to_string(),
    }
}

fn define_structs(ty: &Type, defined: &mut Vec<String>, text: &mut String) {
    if let Type::Struct(structure) = ty.innermost().clone()
        && !defined.contains(&type_name(ty))
    {
        for field in &structure.fields {
            define_structs(&field.ty, defined, text);
        }
        let fields: String = structure
            .fields
            .iter()
            .map(|field| {
                format!("{} {}{}; ", type_name(&field.ty), field.name, field.ty.dimensions())
            })
            .collect();
        let _ = writeln!(text, "struct {} {{ {fields}}};", type_name(ty));
        defined.push(type_name(ty));
    }
}

fn declaration(name: &str, ty: &Type, qualities: &Qualities, storage: &str) -> String {
    let layout = match (qualities.location, qualities.component) {
        (Some(location), Some(component)) => {
            format!("layout(location = {location}, component = {component}) ")
        }
        (Some(location), None) => format!("layout(location = {location}) "),
        _ => String::new(),
    };
    let words = [
        qualities.invariant.then_some("invariant"),
        qualities.interpolation.map(|how| how.name()),
        qualities.sampling,
        Some(storage),
    ];
    format!(
        "{layout}{} {} {name}{};\n",
        words.into_iter().flatten().collect::<Vec<_>>().join(" "),
        type_name(ty),
        ty.dimensions()
    )
}

/// An output block that has an instance name.
fn named_block(output: &Variable, name: &str, fields: &[Field], members: &[Qualities]) -> String {
    // The elements of an array take their locations from the block's.
    let is_array = matches!(output.ty, Type::Array(..));
    let layout = match members.first().and_then(|member| member.location) {
        Some(first) if is_array => format!("layout(location = {first}) "),
        _ => String::new(),
    };
    let mut body = String::new();
    for (field, own) in fields.iter().zip(members) {
        let location = if is_array { None } else { own.location };
        body += &declaration(&field.name, &field.ty, &Qualities { location, ..own.clone() }, "");
    }
    format!("{layout}out {name} {{\n{body}}} {}{};\n", output.name, output.ty.dimensions())
}

fn declarations(outputs: &[(&Variable, usize)]) -> String {
    let mut text = String::new();
    let mut structs = Vec::new();
    let mut blocks = Vec::new();
    for (output, _) in outputs {
        match (&output.block, output.ty.innermost()) {
            _ if output.is_builtin() => {
                // A built-in is declared again only to give an array its size, or a colour its
                // interpolation.
                if matches!(output.ty, Type::Array(..))
                    || (output.qualities.interpolation.is_some() && output.name.ends_with("Color"))
                {
                    text += &declaration(
                        &output.name,
                        &output.ty,
                        &Qualities { invariant: false, ..output.qualities.clone() },
                        "out",
                    );
                }
            }
            (Some(Membership::Instance(members)), Type::Struct(block)) => {
                for field in &block.fields {
                    define_structs(&field.ty, &mut structs, &mut text);
                }
                text += &named_block(output, &block.name, &block.fields, members);
            }
            (Some(Membership::Member(block)), _) if !blocks.contains(&block) => {
                blocks.push(block);
                let members = || {
                    outputs
                        .iter()
                        .map(|(member, _)| member)
                        .filter(|member| member.block == output.block)
                };
                for member in members() {
                    define_structs(&member.ty, &mut structs, &mut text);
                }
                let body: String = members()
                    .map(|member| declaration(&member.name, &member.ty, &member.qualities, ""))
                    .collect();
                let _ = writeln!(text, "out {block} {{\n{body}}};");
            }
            // The block was declared whole at its first member.
            (Some(_), _) => {}
            (None, _) => {
                define_structs(&output.ty, &mut structs, &mut text);
                text += &declaration(&output.name, &output.ty, &output.qualities, "out");
            }
        }
    }
    text
}

fn assignments(outputs: &[(&Variable, usize)]) -> String {
    let mut text = String::new();
    for (output, start) in outputs {
        for (name, ty, offset) in output.ty.leaves(&output.name) {
            let Some(read) = ty.basic().map(|basic| value(basic, start + offset)) else { continue };
            let _ = match &*name {
                "gl_Position" => writeln!(text, "    gl_Position = vt_placed({read});"),
                "gl_PointSize" => writeln!(text, "    gl_PointSize = vt_scale * {read};"),
                _ => writeln!(text, "    {name} = {read};"),
            };
        }
    }
    text
}

/// The output that looks like a colour, as an expression.
pub fn color_output(module: &Module) -> Option<String> {
    let leaves = outputs(module).into_iter().flat_map(|(output, start)| {
        let leaves =
            if output.ty.words() <= 256 { output.ty.leaves(&output.name) } else { Vec::new() };
        leaves.into_iter().map(move |(name, ty, offset)| (name, ty, start + offset))
    });
    let is_color = |name: &str| {
        attribute_meaning(name) == Some("color")
            || ["color", "colour", "tint"].iter().any(|word| name.to_lowercase().contains(word))
    };
    leaves.into_iter().find_map(|(name, ty, start)| {
        if !is_color(&name) {
            return None;
        }
        match ty.basic()? {
            basic @ Basic { scalar: Scalar::Float, columns: 1, rows: 4 } => {
                Some(value(basic, start))
            }
            basic @ Basic { scalar: Scalar::Float, columns: 1, rows: 3 } => {
                Some(format!("vec4({}, 1.0)", value(basic, start)))
            }
            _ => None,
        }
    })
}

fn source(stage: Stage, text: String) -> Source {
    Source { stage, name: format!("the generated {stage} shader"), text }
}

/// The stages that come before the user's fragment shader, or before the fixed-function one.
pub fn for_program(gl: &Gl, compiled: &Compiled, primitive: Primitive) -> Vec<Source> {
    let module = compiled.last();
    let reads_id = compiled
        .module(Stage::Fragment)
        .is_some_and(|fragment| fragment.inputs().any(|(_, input)| input.name == "gl_PrimitiveID"));
    // The number starts again with each instance, and the two triangles of a quad share one.
    let numbering = if reads_id && !module.stage.emits() {
        "gl_PrimitiveID = gl_PrimitiveIDIn % vt_numbering.x / vt_numbering.y;"
    } else {
        ""
    };
    let outputs = outputs(module);
    let dialect = &module.dialect;
    let stride: usize = module.outputs().map(|(_, output)| output.ty.words()).sum();
    // A low version keeps later keywords free for the user's names.
    let is_plain =
        dialect.extensions.is_empty() && dialect.version <= if dialect.es { 300 } else { 330 };
    let needs_locations = outputs
        .iter()
        .any(|(output, _)| output.qualities.location.is_some() || output.block.is_some());
    let version = if is_plain && !needs_locations { 330 } else { gl.glsl_version };
    let mut heading =
        format!("#version {version}{}\n", if gl.has_legacy { " compatibility" } else { "" });
    if version == gl.glsl_version && version < 450 {
        for extension in DECLARING_EXTENSIONS.into_iter().filter(|&name| gl.has((4, 5), name)) {
            let _ = writeln!(heading, "#extension {extension} : enable");
        }
    }
    let declared = declarations(&outputs);
    let assigned = assignments(&outputs);
    if numbering.is_empty()
        && !outputs.iter().any(|(output, _)| GEOMETRY_ONLY.contains(&&*output.name))
    {
        return vec![source(
            Stage::Vertex,
            format!(
                "{heading}{declared}{FETCH}void main() {{\n    vt_row = gl_VertexID * \
                 {stride};\n{assigned}}}\n"
            ),
        )];
    }
    // Only a geometry shader can write the rest, so the vertex shader just passes its number on.
    let corners = primitive.vertices();
    let strip = ["points", "line_strip", "triangle_strip"][primitive.vertices().min(3) - 1];
    let geometry = format!(
        "{heading}layout({primitive}) in;\nlayout({strip}, max_vertices = {corners}) out;\n\
         flat in int vt_vertex[];\n{declared}{FETCH}\
         void main() {{ for (int vt_corner = 0; vt_corner < {corners}; ++vt_corner) {{\n    \
         vt_row = vt_vertex[vt_corner] * {stride};\n\
         {assigned}    {numbering} EmitVertex();\n}} }}\n"
    );
    let vertex = format!(
        "{heading}flat out int vt_vertex;\nvoid main() {{ vt_vertex = gl_VertexID; \
         gl_Position = vec4(0.0); }}\n"
    );
    vec![source(Stage::Vertex, vertex), source(Stage::Geometry, geometry)]
}

/// A whole program that colours each vertex with `color`, an expression.
pub fn built_in(module: &Module, color: &str) -> Vec<Source> {
    let stride: usize = module.outputs().map(|(_, output)| output.ty.words()).sum();
    let mut placing = outputs(module);
    placing.retain(|(output, _)| {
        matches!(&*output.name, "gl_Position" | "gl_PointSize" | "gl_ClipDistance")
    });
    let vertex = format!(
        "#version 330\n{}{FETCH}uniform samplerBuffer vt_colors;\nuniform vec4 vt_solid;\n\
         out vec4 vt_color;\nout vec3 vt_place;\n\
         void main() {{\n    vt_row = gl_VertexID * {stride};\n{}    vt_color = {color};\n    \
         vt_place = vec3(gl_Position.xy * vec2(0.7, 0.4), \
         -0.5 * (gl_Position.z + gl_Position.w));\n}}\n",
        declarations(&placing),
        assignments(&placing)
    );
    vec![source(Stage::Vertex, vertex), source(Stage::Fragment, BUILT_IN_FRAGMENT.to_owned())]
}
