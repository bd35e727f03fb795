//! Writes a shader's interface in whichever version of GLSL the scene asks for, so that one body
//! serves them all.
//!
//! The generated text bears the scene file's name, with each declaration on the line of its key, so
//! that a message about one points at something the user wrote.

use super::node::Node;
use super::values::is_declaration;
use crate::Result;
use crate::glsl::Dialect;
use crate::model::{Basic, Sampler, SourceFile, Stage};

const GROUPS: &[&str] =
    &["attributes", "uniforms", "blocks", "varyings", "geometry_outputs", "outputs"];

struct Text<'n> {
    declare: &'n Node,
    lines: Vec<String>,
}

impl Text<'_> {
    fn put(&mut self, node: &Node, code: &str) {
        let is_here = node.origin.path == self.declare.origin.path;
        let mut at = if is_here { node.line } else { self.declare.line } as usize - 1;
        // A directive needs a line to itself.
        while self.lines.get(at).is_some_and(|line| {
            line.starts_with('#') || (code.starts_with('#') && !line.is_empty())
        }) {
            at += 1;
        }
        self.lines.resize(self.lines.len().max(at + 1), String::new());
        self.lines[at] = format!("{} {code}", self.lines[at]).trim_start().to_owned();
    }
}

/// A declaration, cut where its storage qualifier goes.
struct Declarator {
    /// Each with a space after it.
    qualifiers: String,
    /// From the precision or the type to the `;`.
    rest: String,
}

/// Reads `name = "vec3"`, or `name = "flat int[4]"`.
fn declarator(name: &str, ty: &Node, per_vertex: bool, dialect: &Dialect) -> Result<Declarator> {
    let text = ty.text()?.trim();
    let (text, size) = text.split_at(text.find('[').unwrap_or(text.len()));
    let (qualifiers, base) = text.rsplit_once(' ').unwrap_or(("", text));
    if Basic::parse(base).is_none() && Sampler::parse(base).is_none() {
        return Err(ty.unknown(
            "type",
            base,
            [
                "float",
                "int",
                "uint",
                "bool",
                "vec2",
                "vec3",
                "vec4",
                "ivec4",
                "mat3",
                "mat4",
                "sampler2D",
            ],
        ));
    }
    let is_name = !name.starts_with(|letter: char| letter.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if !is_name
        || name.is_empty()
        || !size.chars().all(|letter| letter.is_ascii_alphanumeric() || "[]_ ".contains(letter))
    {
        return Err(
            ty.error(format!("`{name}` with the type `{}` is no GLSL declaration", ty.text()?))
        );
    }
    // Booleans take no precision qualifier.
    let precision = if dialect.es && !base.starts_with('b') { "highp " } else { "" };
    let qualifiers = qualifiers.split_whitespace().map(|word| format!("{word} ")).collect();
    let vertices = if per_vertex { "[]" } else { "" };
    Ok(Declarator { qualifiers, rest: format!("{precision}{base} {name}{vertices}{size};") })
}

fn blocks(text: &mut Text<'_>, draw: &Node, dialect: &Dialect) -> Result<()> {
    let has_blocks = dialect.version >= if dialect.es { 300 } else { 140 };
    let known = draw.entries("blocks")?;
    for name in text.declare.get("blocks").map(Node::list).unwrap_or_default() {
        let wanted = name.text()?;
        let block = known
            .iter()
            .find(|block| block.key == wanted)
            .ok_or_else(|| name.unknown("block", wanted, known.iter().map(|block| &*block.key)))?;
        let mut members = Vec::new();
        for member in block.table()? {
            let Some(ty) = member.get("type").filter(|_| is_declaration(member)) else {
                return member.must_be(
                    "written as `{ type = \"vec3\", value = … }`, since its block is declared",
                );
            };
            members.push(declarator(&member.key, ty, false, dialect)?.rest);
        }
        let code = if has_blocks {
            format!("layout(std140) uniform {wanted} {{ {} }};", members.join(" "))
        } else {
            // In a version with no blocks, the members become loose uniforms.
            members.iter().map(|member| format!("uniform {member} ")).collect()
        };
        text.put(name, &code);
    }
    Ok(())
}

fn stage_text(
    declare: &Node,
    draw: &Node,
    dialect: &Dialect,
    stage: Stage,
    has_geometry: bool,
) -> Result<SourceFile> {
    let mut text = Text { declare, lines: Vec::new() };
    let is_old = dialect.version < 130;
    let (into, out_of) = if is_old { ("varying", "varying") } else { ("in", "out") };
    let groups: &[(&str, &str)] = match stage {
        Stage::Vertex => {
            &[("attributes", if is_old { "attribute" } else { "in" }), ("varyings", out_of)]
        }
        Stage::Geometry if is_old => {
            &[("varyings", "varying in"), ("geometry_outputs", "varying out")]
        }
        Stage::Geometry => &[("varyings", "in"), ("geometry_outputs", "out")],
        Stage::Fragment => &[
            (if has_geometry { "geometry_outputs" } else { "varyings" }, into),
            ("outputs", "out"),
        ],
    };
    blocks(&mut text, draw, dialect)?;
    for &(group, storage) in [("uniforms", "uniform")].iter().chain(groups) {
        for (index, entry) in declare.entries(group)?.iter().enumerate() {
            let per_vertex = stage.reads_primitives() && group == "varyings";
            let Declarator { qualifiers, rest } =
                declarator(&entry.key, entry, per_vertex, dialect)?;
            let code = match group {
                // Before 1.30 a fragment shader cannot declare outputs.
                "outputs" if is_old => format!("#define {} gl_FragData[{index}]", entry.key),
                "outputs" if dialect.version >= 300 => {
                    format!("layout(location = {index}) out {rest}")
                }
                _ => format!("{qualifiers}{storage} {rest}"),
            };
            text.put(entry, &code);
        }
    }
    if dialect.es && stage == Stage::Fragment {
        // ES fragment shaders have no default precision for floats.
        text.put(declare, "precision highp float;");
    }
    if is_old {
        text.lines.extend(
            ["#define texture texture2D", "#define textureLod texture2DLod"].map(str::to_owned),
        );
    }
    Ok(SourceFile::new(declare.origin.source.name.clone(), &text.lines.join("\n")))
}

pub fn generate(
    declare: &Node,
    draw: &Node,
    dialect: &Dialect,
    has_geometry: bool,
) -> Result<Vec<(Stage, SourceFile)>> {
    declare.only(&[GROUPS])?;
    Stage::ALL
        .iter()
        .map(|&stage| Ok((stage, stage_text(declare, draw, dialect, stage, has_geometry)?)))
        .collect()
}
