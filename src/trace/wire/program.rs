//! A program's sources.

use prost::Message;

use super::table::Table;
use super::{LoadBlob, StoreBlob, each, ensure, known, known_if_any};
use crate::Result;
use crate::model::{self, GeometryParameters, PerStage, Primitive, SourceFile, Stage, Tables};

#[derive(Clone, PartialEq, Message)]
pub struct Program {
    #[prost(message, repeated, tag = 1)]
    pub files: Vec<File>,
    #[prost(message, repeated, tag = 2)]
    pub units: Vec<Unit>,
    #[prost(message, repeated, tag = 3)]
    pub includes: Vec<Include>,
    #[prost(message, repeated, tag = 4)]
    pub defines: Vec<Define>,
    #[prost(string, optional, tag = 5)]
    pub default_version: Option<String>,
    /// For a geometry shader that has no `layout`.
    #[prost(uint32, optional, tag = 6)]
    pub geometry_input: Option<u32>,
    #[prost(uint32, optional, tag = 7)]
    pub geometry_output: Option<u32>,
    #[prost(uint32, optional, tag = 8)]
    pub max_vertices: Option<u32>,
    /// One for each executed stage, or none if no draw of the program has chunks.
    #[prost(message, repeated, tag = 9)]
    pub tables: Vec<Table>,
}

#[derive(Clone, PartialEq, Message)]
pub struct File {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(uint64, tag = 2)]
    pub text: u64,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Unit {
    #[prost(uint32, tag = 1)]
    pub stage: u32,
    #[prost(uint32, tag = 2)]
    pub file: u32,
    #[prost(uint32, optional, tag = 3)]
    pub prelude: Option<u32>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Include {
    #[prost(uint32, tag = 1)]
    pub from: u32,
    #[prost(string, tag = 2)]
    pub path: String,
    #[prost(uint32, tag = 3)]
    pub file: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct Define {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(string, tag = 2)]
    pub value: String,
}

impl Program {
    pub fn store(
        program: &model::Program,
        tables: Option<&Tables>,
        blob: &mut StoreBlob<'_>,
    ) -> Result<Self> {
        let file = |file: &SourceFile| {
            Ok(File { name: file.name.clone(), text: blob(&file.text.as_bytes().to_vec().into())? })
        };
        let unit =
            |&model::Unit { stage, file, prelude }| Unit { stage: stage.code(), file, prelude };
        let include = |model::Include { from, path, file }| Include { from, path, file };
        Ok(Program {
            files: each(&program.files, file)?,
            units: program.units.iter().map(unit).collect(),
            includes: program.includes.iter().cloned().map(include).collect(),
            defines: program
                .defines
                .iter()
                .cloned()
                .map(|(name, value)| Define { name, value })
                .collect(),
            default_version: program.default_version.clone(),
            geometry_input: program.geometry.input.map(Primitive::code),
            geometry_output: program.geometry.output.map(Primitive::code),
            max_vertices: program.geometry.max_vertices,
            tables: tables.iter().flat_map(|tables| tables.values()).map(Table::store).collect(),
        })
    }

    pub fn load(self, blob: &LoadBlob<'_>) -> Result<(model::Program, Option<Tables>)> {
        let file =
            |File { name, text }| Ok(SourceFile::new(name, &String::from_utf8_lossy(&blob(text)?)));
        let unit = |Unit { stage, file, prelude }| {
            Ok(model::Unit { stage: known(stage, Stage::from_code)?, file, prelude })
        };
        let include = |Include { from, path, file }| model::Include { from, path, file };
        let program = model::Program {
            files: each(self.files, file)?,
            units: each(self.units, unit)?,
            includes: self.includes.into_iter().map(include).collect(),
            defines: self.defines.into_iter().map(|Define { name, value }| (name, value)).collect(),
            default_version: self.default_version,
            geometry: GeometryParameters {
                input: known_if_any(self.geometry_input, Primitive::from_code)?,
                output: known_if_any(self.geometry_output, Primitive::from_code)?,
                max_vertices: self.max_vertices,
            },
        };
        let units =
            program.units.iter().flat_map(|unit| [unit.file, unit.prelude.unwrap_or(unit.file)]);
        let mut files =
            units.chain(program.includes.iter().flat_map(|include| [include.from, include.file]));
        ensure(files.all(|file| (file as usize) < program.files.len()), "a program")?;
        let mut tables = PerStage::default();
        for table in self.tables {
            let table = table.load(&program)?;
            tables.insert(table.stage, table);
        }
        Ok((program, Tables::new(tables)))
    }
}
