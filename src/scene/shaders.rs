//! From shader files to a [`Program`]: which stage each is, and where its includes are.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::{Files, Options, builtin};
use crate::glsl::{self, Dialect, lexer};
use crate::model::{GeometryParameters, Mode, Primitive, Program, SourceFile, Span, Stage, Unit};
use crate::{Error, Result};

const UNSUPPORTED_EXTENSIONS: [(&str, &str); 6] = [
    ("tesc", "tessellation"),
    ("tese", "tessellation"),
    ("tcs", "tessellation"),
    ("tes", "tessellation"),
    ("comp", "compute"),
    ("mesh", "mesh"),
];

/// By the words that file names and `#ifdef`s have for the stages.
fn stage_of_word(word: &str) -> Option<Stage> {
    Stage::ALL.iter().copied().find(|stage| {
        let particulars = stage.particulars();
        particulars
            .other_words
            .iter()
            .chain([&particulars.extension])
            .any(|known| word.eq_ignore_ascii_case(known))
    })
}

/// From the last telling part of a name such as `a.vert`, `A.VS`, `a.vert.glsl`, `a_vs.glsl` or
/// `vertexShader.txt`.
pub fn stage_of_name(path: &Path) -> Option<Stage> {
    path.file_name()?.to_string_lossy().rsplit(['.', '_', '-', ' ']).find_map(stage_of_word)
}

/// The stage that a macro such as `VERTEX`, `_VERTEX_`, `VERTEX_SHADER` or `COMPILING_VS` switches
/// on.
fn stage_of_macro(name: &str) -> Option<Stage> {
    let filler = ["", "SHADER", "STAGE", "COMPILING", "COMPILE", "BUILD", "TYPE", "IS", "PROGRAM"];
    match name.split('_').filter(|word| !filler.contains(word)).collect::<Vec<_>>().as_slice() {
        [word] if !name.contains(char::is_lowercase) => stage_of_word(word),
        _ => None,
    }
}

/// The part of a file that belongs to one stage.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Section {
    stage: Stage,
    /// The macro that switches it on, unless a `#shader` line starts it.
    switch: Option<String>,
}

/// The sections that one file holds, in the order of their stages.
fn sections(file: &SourceFile) -> Vec<Section> {
    let tokens = lexer::tokenize(&file.text, 0).unwrap_or_default();
    let mut found = Vec::new();
    for line in tokens.chunk_by(|_, next| !next.starts_line) {
        let [hash, directive, words @ ..] = line else { continue };
        if !hash.is("#") {
            continue;
        }
        for word in words {
            let section = match &*directive.text {
                "shader" => stage_of_word(&word.text).map(|stage| Section { stage, switch: None }),
                "if" | "ifdef" | "elif" => stage_of_macro(&word.text)
                    .map(|stage| Section { stage, switch: Some(word.text.to_string()) }),
                _ => None,
            };
            if let Some(section) = section
                && !found.contains(&section)
            {
                found.push(section);
            }
        }
    }
    found.sort();
    found
}

/// A further `main`, as after `#ifdef VERTEX … #else`, is that of the stage which a program still
/// lacks.
fn with_else_stage(mut stages: Vec<Stage>, file: &SourceFile) -> Vec<Stage> {
    let lacking: Vec<Stage> = [Stage::Vertex, Stage::Fragment]
        .into_iter()
        .filter(|stage| !stages.contains(stage))
        .collect();
    if lacking.len() == 1 && count_mains(&file.text) > stages.len() {
        stages.extend(lacking);
        stages.sort();
    }
    stages
}

pub(super) fn has_version(file: &SourceFile) -> bool {
    let tokens = lexer::tokenize(&file.text, 0).unwrap_or_default();
    tokens.windows(2).any(|pair| pair[0].is("#") && pair[1].is("version"))
}

fn count_mains(text: &str) -> usize {
    let tokens = lexer::tokenize(text, 0).unwrap_or_default();
    tokens
        .windows(3)
        .filter(|words| words[0].is("void") && words[1].is("main") && words[2].is("("))
        .count()
}

/// Whether the text defines `main`.
pub fn is_whole_shader(text: &str) -> bool {
    count_mains(text) > 0
}

/// Gathers a program's files.
pub struct ProgramBuilder<'f> {
    files: &'f Files,
    pub program: Program,
    include_dirs: Vec<PathBuf>,
    /// Generated declarations for each stage.
    pub(super) declarations: Vec<(Stage, SourceFile)>,
    /// Includes are looked for beside the first of these, and above it.
    roots: Vec<PathBuf>,
}

impl<'f> ProgramBuilder<'f> {
    pub fn new(files: &'f Files) -> Self {
        ProgramBuilder {
            files,
            program: Program::default(),
            include_dirs: Vec::new(),
            declarations: Vec::new(),
            roots: Vec::new(),
        }
    }

    pub(super) fn include_dir(&mut self, dir: PathBuf) {
        self.include_dirs.push(dir);
    }

    pub(super) fn define(&mut self, name: &str, value: &str) {
        self.program.defines.retain(|(old, _)| old != name);
        self.program.defines.push((name.to_owned(), value.to_owned()));
    }

    /// Adds a file as the given stage, or as whichever stages its name or its text says.
    pub fn add(&mut self, path: &Path, stage: Option<Stage>) -> Result<()> {
        self.add_joined(&[], path, stage)
    }

    /// As [`Self::add`], with `headers` read first, as part of the same shader.
    pub(super) fn add_joined(
        &mut self,
        headers: &[PathBuf],
        path: &Path,
        stage: Option<Stage>,
    ) -> Result<()> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_extension = |extension: &str| name.split('.').skip(1).any(|part| part == extension);
        let source = self.files.source(path)?;
        if let Some((_, kind)) =
            UNSUPPORTED_EXTENSIONS.iter().find(|(extension, _)| is_extension(extension))
        {
            let message = format!("{kind} shaders are not supported");
            let error = glsl::Diagnostic::of_kind(
                glsl::DiagnosticKind::Unsupported,
                Span::default(),
                message,
            );
            let program = Program { files: vec![source], ..Program::default() }.into();
            return Err(glsl::Rejection { program, diagnostics: vec![error] }.into());
        }
        let sections = sections(&source);
        let mut stages: Vec<Stage> = sections.iter().map(|section| section.stage).collect();
        stages.dedup();
        let by_extension = name.split('.').skip(1).find_map(stage_of_word);
        let stages = match (stage.or(by_extension), stage_of_name(path)) {
            (Some(stage), _) => vec![stage],
            // A mere word in the name gives way to a file that holds several stages.
            (None, Some(stage)) if stages.len() < 2 => vec![stage],
            _ if !stages.is_empty() => with_else_stage(stages, &source),
            _ => {
                return Err(Error::input(format!(
                    "{}: the name does not say which stage this is; end it in .vert, .geom or \
                     .frag, or mark the \
                     stages inside with `#shader vertex` or `#ifdef VERTEX`",
                    path.display()
                )));
            }
        };
        self.roots.extend(path.parent().map(Path::to_owned));
        let file = self.program.add_file(source);
        for stage in stages {
            let switches = sections
                .iter()
                .filter(|section| section.stage == stage)
                .filter_map(|section| section.switch.as_ref());
            let defines: String = switches
                .map(|name| format!("#ifndef {name}\n#define {name} 1\n#endif\n"))
                .collect();
            let prelude = self.prelude(stage, defines, headers)?;
            self.program.units.push(Unit { stage, file, prelude });
        }
        Ok(())
    }

    fn prelude(
        &mut self,
        stage: Stage,
        mut text: String,
        headers: &[PathBuf],
    ) -> Result<Option<u32>> {
        let mut parts: Vec<SourceFile> = self
            .declarations
            .iter()
            .filter(|(own, _)| *own == stage)
            .map(|(_, file)| file.clone())
            .collect();
        for header in headers {
            self.roots.extend(header.parent().map(Path::to_owned));
            parts.push(self.files.source(header)?);
        }
        let parts: Vec<u32> = parts.into_iter().map(|part| self.program.add_file(part)).collect();
        // The prelude includes each part by its file number, so that it keeps its name and lines.
        text.extend(parts.iter().map(|part| format!("#include \"{part}\"\n")));
        if text.is_empty() {
            return Ok(None);
        }
        let from = self.program.add_file(SourceFile::new(format!("<{stage} prelude>"), &text));
        let includes = parts.into_iter().map(|file| crate::model::Include {
            from,
            path: file.to_string(),
            file,
        });
        self.program.includes.extend(includes);
        Ok(Some(from))
    }

    fn resolve(&self, from: &SourceFile, written: &str) -> Result<SourceFile, String> {
        let built_in = Path::new(builtin::ROOT).join(&from.name);
        let is_built_in = self.roots.iter().any(|root| root.starts_with(builtin::ROOT))
            && self.files.exists(&built_in);
        let including = if is_built_in { built_in.as_path() } else { Path::new(&from.name) };
        let beside = including.parent().unwrap_or(Path::new(""));
        let near = || [beside].into_iter().chain(self.include_dirs.iter().map(PathBuf::as_path));
        // A project's root is not known, so every folder above the shaders is tried, nearest first.
        let absolute: Vec<PathBuf> = self
            .roots
            .iter()
            .filter_map(|root| std::path::absolute(Path::new(".").join(root)).ok())
            .collect();
        let above = self.roots.iter().chain(&absolute).flat_map(|root| root.ancestors());
        let relative = written.trim_start_matches(['/', '\\']);
        for dir in near().chain(above) {
            let path = self.files.locate(dir, relative);
            if self.files.exists(&path) {
                return self.files.source(&path).map_err(|error| error.to_string());
            }
        }
        // A live view watches the places where the file is most likely to appear.
        for dir in near() {
            self.files.remember(&self.files.locate(dir, relative));
        }
        Err("there is no such file beside this one, above it, or in an include folder (-I)".into())
    }

    /// With no draw, whatever a host program would say about a geometry shader is assumed to suit
    /// it.
    pub fn finish_for_checking(self, options: &Options) -> Result<Program> {
        let mut program = self.finish(options)?;
        if needs_geometry_parameters(&program) {
            let GeometryParameters { input, output, max_vertices } = &mut program.geometry;
            input.get_or_insert(Primitive::TrianglesAdjacency);
            output.get_or_insert(Primitive::Points);
            max_vertices.get_or_insert(1);
        }
        Ok(program)
    }

    pub fn finish(mut self, options: &Options) -> Result<Program> {
        for (name, value) in &options.defines {
            self.define(name, value);
        }
        // The command line's folders are searched before the scene's.
        self.include_dirs.splice(0..0, options.include_dirs.iter().cloned());
        let mut program = std::mem::take(&mut self.program);
        program.default_version = options.glsl_version.clone().or(program.default_version);
        if let Some(version) = &program.default_version {
            Dialect::parse(version).map_err(Error::Input)?;
        }
        glsl::gather_includes(&mut program, &mut |from, written| self.resolve(from, written))?;
        let output = options.output_primitive.as_deref().map(output_primitive).transpose()?;
        let given = program.geometry;
        program.geometry = GeometryParameters {
            output: output.or(given.output),
            max_vertices: options.max_vertices.or(given.max_vertices),
            ..given
        };
        Ok(program)
    }
}

pub(super) fn output_primitive(name: &str) -> Result<Primitive> {
    match name.parse() {
        Ok(mode @ (Mode::Points | Mode::LineStrip | Mode::TriangleStrip)) => Ok(mode.primitive()),
        _ => Err(Error::input(format!(
            "a geometry shader emits points, line_strip or triangle_strip, not `{name}`"
        ))),
    }
}

/// Whether the geometry shader is one of those that leave their primitive types to the host
/// program.
pub(super) fn needs_geometry_parameters(program: &Program) -> bool {
    let dialects = program
        .units
        .iter()
        .filter(|unit| unit.stage == Stage::Geometry)
        .filter_map(|unit| glsl::dialect_of(program, unit));
    dialects.into_iter().any(|dialect| dialect.has(glsl::Since::GEOMETRY_SHADER4))
}

pub(super) fn program_of(paths: &[&Path], options: &Options, files: &Files) -> Result<Program> {
    let mut builder = ProgramBuilder::new(files);
    for path in paths {
        builder.add(path, None)?;
    }
    builder.finish(options)
}

/// The name of the stored file that `path` stands for: of those with its file name, the one that
/// shares most folders.
pub fn namesake<'p>(
    programs: impl Iterator<Item = &'p Program>,
    path: &Path,
) -> Result<Option<String>> {
    let likeness = |name: &str| {
        let shared =
            Path::new(name).iter().rev().zip(path.iter().rev()).take_while(|(a, b)| a == b).count();
        (shared, shared == Path::new(name).iter().count())
    };
    let names: BTreeSet<&str> =
        programs.flat_map(|program| &program.files).map(|file| &*file.name).collect();
    let best = names.iter().map(|name| likeness(name)).max().filter(|(shared, _)| *shared > 0);
    match names.into_iter().filter(|name| Some(likeness(name)) == best).collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [name] => Ok(Some(name.to_owned())),
        [a, b, ..] => Err(Error::input(format!(
            "{} may stand for {a} or for {b}; put it in a folder of the same name, \
             or say which draw to edit with --draw",
            path.display()
        ))),
    }
}

/// Puts the units of `added`, which share one file, in place of those of their stages in `edited`,
/// a copy of `original`. Returns the number that the file gets there.
fn replace_stages(edited: &mut Program, original: &Program, added: &Program) -> u32 {
    let old_unit = |stage: Stage| original.units.iter().find(|unit| unit.stage == stage);
    edited.units.retain(|unit| !added.has(unit.stage));
    // The old text goes, unless another stage still needs it.
    let free = old_unit(added.units[0].stage)
        .map(|unit| unit.file)
        .filter(|file| edited.units.iter().all(|unit| unit.file != *file));
    let source = added.files[added.units[0].file as usize].clone();
    let file = free.unwrap_or_else(|| edited.add_file(source.clone()));
    edited.files[file as usize] = source;
    for unit in &added.units {
        let prelude = match unit.prelude {
            Some(own) => Some(edited.add_file(added.files[own as usize].clone())),
            // The old prelude may hold declarations that the new text relies on too.
            None => old_unit(unit.stage).and_then(|old| old.prelude),
        };
        edited.units.push(Unit { stage: unit.stage, file, prelude });
    }
    edited.units.sort_by_key(|unit| unit.stage);
    file
}
/// `program` with the file at `path` in place of the one called `stored` or, with none, of the
/// shader of its stage.
pub fn swapped(
    program: &Program,
    stored: Option<&str>,
    path: &Path,
    options: &Options,
    files: &Files,
) -> Result<Program> {
    let mut builder = ProgramBuilder::new(files);
    let mut edited = program.clone();
    let replaced = match program.files.iter().position(|file| Some(&*file.name) == stored) {
        Some(index) => {
            edited.files[index] = files.source(path)?;
            builder.roots.extend(path.parent().map(Path::to_owned));
            index as u32
        }
        None => {
            builder.add(path, None)?;
            let added = std::mem::take(&mut builder.program);
            replace_stages(&mut edited, program, &added)
        }
    };
    edited.includes.retain(|include| include.from != replaced);
    builder.include_dirs.clone_from(&options.include_dirs);
    // An include that is not on this disk may be in the trace.
    let stored = |written: &str| {
        program
            .includes
            .iter()
            .find(|include| include.path == written)
            .map(|include| program.files[include.file as usize].clone())
    };
    glsl::gather_includes(&mut edited, &mut |from, written| {
        builder.resolve(from, written).or_else(|why| stored(written).ok_or(why))
    })?;
    Ok(edited)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_tell_the_stage() {
        for name in [
            "a.vert",
            "A.VS",
            "a.vsh",
            "a.vert.glsl",
            "geom/a_vs.glsl",
            "vertexShader.txt",
            "frag.vert",
        ] {
            assert_eq!(stage_of_name(Path::new(name)), Some(Stage::Vertex), "{name}");
        }
        for name in ["a.geom", "a.gs", "a.GSH", "vertex_fur.geom.glsl"] {
            assert_eq!(stage_of_name(Path::new(name)), Some(Stage::Geometry), "{name}");
        }
        assert_eq!(stage_of_name(Path::new("convert.glsl")), None);
    }

    #[test]
    fn only_stage_macros_make_sections() {
        let file = SourceFile::new(
            "a.glsl",
            "#ifdef VERTEX_COLORS\n#endif\n#if defined(GEOMETRY_SHADER)\n#endif\n// #ifdef \
             FRAGMENT\n",
        );
        let switch = Some("GEOMETRY_SHADER".to_owned());
        assert_eq!(sections(&file), [Section { stage: Stage::Geometry, switch }]);
    }
}
