//! A shader program as source text: everything the compiler needs, with no reference to the file
//! system.

use super::{Primitive, Stage};

/// A run of bytes in one of a program's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of `self` to the end of `last`, where both are in one file.
    pub fn to(self, last: Span) -> Span {
        if last.file == self.file { Span { end: self.end.max(last.end), ..self } } else { self }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SourceFile {
    pub name: String,
    pub text: String,
    line_starts: Vec<u32>,
}

impl SourceFile {
    /// Line endings become `\n`, and a byte-order mark and trailing NULs are dropped.
    pub fn new(name: impl Into<String>, text: &str) -> Self {
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\0')
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        let line_starts =
            [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect();
        SourceFile { name: name.into(), text, line_starts }
    }

    /// The line, counted from 1, that holds the byte at `offset`.
    pub fn line_of(&self, offset: u32) -> u32 {
        self.line_starts.partition_point(|&start| start <= offset) as u32
    }

    pub fn line_start(&self, line: u32) -> usize {
        self.line_starts
            .get((line as usize).wrapping_sub(1))
            .map_or(self.text.len(), |&start| start as usize)
    }

    pub fn line(&self, line: u32) -> &str {
        self.text[self.line_start(line)..].lines().next().unwrap_or("")
    }
}

/// One shader object: a file compiled for a stage.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Unit {
    pub stage: Stage,
    pub file: u32,
    /// A generated file that is read once the `#version` is known, before the first other line of
    /// `file`.
    pub prelude: Option<u32>,
}

/// In file `from`, `#include "path"` means `file`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Include {
    pub from: u32,
    pub path: String,
    pub file: u32,
}

/// What EXT_geometry_shader4 sets through `glProgramParameteri`, where later GLSL has `layout`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct GeometryParameters {
    pub input: Option<Primitive>,
    pub output: Option<Primitive>,
    pub max_vertices: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Program {
    pub files: Vec<SourceFile>,
    pub units: Vec<Unit>,
    pub includes: Vec<Include>,
    pub defines: Vec<(String, String)>,
    /// What follows `#version` for sources that have none.
    pub default_version: Option<String>,
    pub geometry: GeometryParameters,
}

impl Program {
    /// Adds a file unless it is there already, and returns its index.
    pub fn add_file(&mut self, file: SourceFile) -> u32 {
        let index = self.files.iter().position(|known| *known == file).unwrap_or_else(|| {
            self.files.push(file);
            self.files.len() - 1
        });
        index as u32
    }

    pub fn add_unit(&mut self, stage: Stage, file: SourceFile) {
        let file = self.add_file(file);
        self.units.push(Unit { stage, file, prelude: None });
    }

    pub fn has(&self, stage: Stage) -> bool {
        self.units.iter().any(|unit| unit.stage == stage)
    }

    pub fn file(&self, span: Span) -> &SourceFile {
        &self.files[span.file as usize]
    }

    pub fn line(&self, span: Span) -> u32 {
        self.file(span).line_of(span.start)
    }

    pub fn text(&self, span: Span) -> &str {
        self.file(span).text.get(span.start as usize..span.end as usize).unwrap_or("")
    }
}
