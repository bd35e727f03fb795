//! What is different going into two draws.

use similar::{DiffOp, TextDiff};

use crate::Result;
use crate::analysis::values::uniforms_in;
use crate::model::{AttributeSource, BlockBinding, Draw, Program, RenderState, SourceFile, Stage};
use crate::recording::{DrawView, Trace};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeKind {
    Source,
    Define,
    Uniform,
    Attribute,
    Texture,
    /// An argument of the draw call.
    Draw,
    State,
}

impl ChangeKind {
    pub fn name(self) -> &'static str {
        match self {
            ChangeKind::Source => "source",
            ChangeKind::Define => "define",
            ChangeKind::Uniform => "uniform",
            ChangeKind::Attribute => "attribute",
            ChangeKind::Texture => "texture",
            ChangeKind::Draw => "draw",
            ChangeKind::State => "state",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub kind: ChangeKind,
    /// For source, the file and the line.
    pub name: String,
    pub a: Option<String>,
    pub b: Option<String>,
}

/// The same unit's file, or an included file of the same name.
fn counterpart<'p>(file: usize, own: &Program, other: &'p Program) -> Option<&'p SourceFile> {
    let base = |file: &SourceFile| file.name.rsplit(['/', '\\']).next().map(str::to_owned);
    match own.units.iter().position(|unit| unit.file as usize == file) {
        Some(at) => {
            let stage = own.units[at].stage;
            let earlier =
                own.units[..at].iter().filter(|unit| unit.stage == own.units[at].stage).count();
            other
                .units
                .iter()
                .filter(|unit| unit.stage == stage)
                .nth(earlier)
                .map(|unit| &other.files[unit.file as usize])
        }
        None => other.files.iter().find(|candidate| base(candidate) == base(&own.files[file])),
    }
}

/// Lines without their comments and spacing, each with its number and its text as typed.
fn code_lines(file: &SourceFile) -> (Vec<String>, Vec<u32>) {
    let tokens = crate::glsl::lexer::tokenize(&file.text, 0).unwrap_or_default();
    let lines = tokens.chunk_by(|a, b| file.line_of(a.span.start) == file.line_of(b.span.start));
    lines
        .map(|line| {
            (
                line.iter().map(|token| &*token.text).collect::<Vec<_>>().join(" "),
                file.line_of(line[0].span.start),
            )
        })
        .unzip()
}

fn in_source(a: &Program, b: &Program) -> Vec<Change> {
    let mut changes = Vec::new();
    for (index, new) in b.files.iter().enumerate().filter(|(_, file)| !file.name.starts_with('<')) {
        let Some(old) = counterpart(index, b, a) else {
            changes.push(Change {
                kind: ChangeKind::Source,
                name: new.name.clone(),
                a: None,
                b: Some("a new file".into()),
            });
            continue;
        };
        let [(old_code, old_lines), (new_code, new_lines)] =
            if old.text == new.text { Default::default() } else { [old, new].map(code_lines) };
        let [before, after] = [&old_code, &new_code]
            .map(|lines| lines.iter().map(String::as_str).collect::<Vec<_>>());
        for op in TextDiff::from_slices(&before, &after)
            .ops()
            .iter()
            .filter(|op| !matches!(op, DiffOp::Equal { .. }))
        {
            for at in 0..op.old_range().len().max(op.new_range().len()) {
                let was = op.old_range().nth(at).map(|at| old_lines[at]);
                let is = op.new_range().nth(at).map(|at| new_lines[at]);
                let name = is.map_or_else(
                    || format!("{}:{}", old.name, was.unwrap_or(0)),
                    |line| format!("{}:{line}", new.name),
                );
                changes.push(Change {
                    kind: ChangeKind::Source,
                    name,
                    a: was.map(|line| old.line(line).trim().into()),
                    b: is.map(|line| new.line(line).trim().into()),
                });
            }
        }
    }
    named(&mut changes, ChangeKind::Define, [a, b].map(|program| program.defines.clone()));
    changes
}

/// Adds the names whose values differ, or that only one side has.
fn named(changes: &mut Vec<Change>, kind: ChangeKind, [a, b]: [Vec<(String, String)>; 2]) {
    let value = |list: &[(String, String)], name: &str| {
        list.iter().find(|(own, _)| own == name).map(|(_, value)| value.clone())
    };
    for (name, _) in a.iter().chain(&b) {
        let change = Change { kind, name: name.clone(), a: value(&a, name), b: value(&b, name) };
        if change.a != change.b && !changes.contains(&change) {
            changes.push(change);
        }
    }
}

/// For a program that does not compile, the uniforms and blocks as the draw lists them.
fn raw_uniforms(draw: &Draw) -> Vec<(String, String)> {
    let plain =
        draw.uniforms.iter().map(|uniform| (uniform.name.clone(), uniform.value.to_string()));
    let blocks = draw.blocks.iter().map(|BlockBinding { name, data, .. }| {
        (name.clone(), format!("{} bytes, hash {:08x}", data.len(), data.hash() as u32))
    });
    plain.chain(blocks).collect()
}

fn uniforms(trace: &Trace, draw: &Draw) -> Vec<(String, String)> {
    let Ok(compiled) = trace.cache().compiled(&draw.program) else { return raw_uniforms(draw) };
    let mut all = Vec::new();
    for uniform in Stage::ALL.iter().flat_map(|&stage| uniforms_in(&compiled, draw, stage)) {
        let value = &uniform.value;
        match value.words().len() {
            _ if uniform.is_unwritten() => all.push((uniform.name, "unset".to_owned())),
            0..=1024 => {
                let leaves = value.ty().leaves(&uniform.name).into_iter();
                all.extend(
                    leaves.map(|(name, ty, start)| (name, value.part(ty, start).to_string())),
                );
            }
            count => {
                let hash = xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(value.words())) as u32;
                all.push((uniform.name, format!("{count} words, hash {hash:08x}")));
            }
        }
    }
    all
}

fn attributes(draw: &Draw) -> Vec<(String, String)> {
    let describe = |attribute: &crate::model::Attribute| {
        let name = if attribute.slot == 0 {
            attribute.name.clone()
        } else {
            format!("{}[{}]", attribute.name, attribute.slot)
        };
        (
            name,
            match &attribute.source {
                AttributeSource::Constant(value) => value.to_string(),
                AttributeSource::Array(array) => {
                    let format =
                        format!("{} × {} as {}", array.size, array.component, array.conversion);
                    format!(
                        "{format}, offset {}, stride {}, divisor {}, {} bytes, hash {:08x}",
                        array.offset,
                        array.stride,
                        array.divisor,
                        array.data.len(),
                        array.data.hash() as u32
                    )
                }
            },
        )
    };
    draw.attributes.iter().map(describe).collect()
}

fn call(draw: &Draw) -> Vec<(String, String)> {
    let indices = draw.indices.as_ref().map(|indices| {
        format!(
            "{} × {}, base vertex {}, restart {:?}, hash {:08x}",
            indices.count(),
            indices.kind,
            indices.base_vertex,
            indices.restart,
            indices.data.hash() as u32
        )
    });
    let numbers = [
        ("first", draw.first),
        ("count", draw.count),
        ("instances", draw.instances),
        ("base instance", draw.base_instance),
        ("step limit", draw.step_limit),
    ];
    let all = numbers
        .map(|(name, number)| (name, number.to_string()))
        .into_iter()
        .chain([("mode", draw.mode_name())])
        .chain(indices.map(|text| ("indices", text)));
    all.map(|(name, value)| (name.to_owned(), value)).collect()
}

fn textures(draw: &Draw) -> Vec<(String, String)> {
    let describe = |texture: &crate::model::Texture| {
        let [width, height, depth] = texture.levels.first().map_or([0; 3], |level| level.size);
        let sampling = &texture.sampling;
        let hash =
            texture.levels.iter().fold(
                xxhash_rust::xxh3::xxh3_64(format!("{sampling:?}").as_bytes()),
                |hash, level| hash.rotate_left(7) ^ level.data.hash() as u64,
            );
        (
            format!("unit {} ({})", texture.unit, texture.dimension),
            format!(
                "{width}×{height}×{depth} {}, {}, {}, hash {:08x}",
                texture.format, sampling.min_filter, sampling.wrap[0], hash as u32
            ),
        )
    };
    draw.textures.iter().map(describe).collect()
}

/// The fields of the state, from the lines that `Debug` gives them.
fn state(draw: &Draw) -> Vec<(String, String)> {
    let mut fields: Vec<(String, String)> = Vec::new();
    // Images are numbered in the order in which a run meets them, which says nothing.
    let state = RenderState { attachments: None, ..draw.state.clone() };
    for line in format!("{state:#?}").lines().skip(1).filter(|line| line.starts_with(' ')) {
        match (
            line[4..].split_once(": ").filter(|(name, _)| !name.starts_with(' ')),
            fields.last_mut(),
        ) {
            (Some((name, value)), _) => fields.push((name.replace('_', " "), value.to_owned())),
            (None, Some((_, value))) => *value += line.trim(),
            (None, None) => {}
        }
    }
    fields
        .into_iter()
        .map(|(name, value)| {
            (
                name,
                value
                    .replace(",)", ")")
                    .replace(",]", "]")
                    .trim_end_matches(',')
                    .replace(',', ", ")
                    .to_lowercase(),
            )
        })
        .collect()
}

pub fn between_views(views: &[DrawView<'_>; 2]) -> Result<Vec<Change>> {
    Ok(between([views[0].trace, views[1].trace], [views[0].draw()?, views[1].draw()?]))
}

pub fn between(traces: [&Trace; 2], draws: [&Draw; 2]) -> Vec<Change> {
    let mut changes = in_source(&draws[0].program, &draws[1].program);
    named(
        &mut changes,
        ChangeKind::Uniform,
        [0, 1].map(|side| uniforms(traces[side], draws[side])),
    );
    named(&mut changes, ChangeKind::Attribute, draws.map(attributes));
    named(&mut changes, ChangeKind::Texture, draws.map(textures));
    named(&mut changes, ChangeKind::Draw, draws.map(call));
    named(&mut changes, ChangeKind::State, draws.map(state));
    changes
}
