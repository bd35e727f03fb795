//! A program and its tables in format 1.

use serde::Deserialize;

use super::types::Type;
use super::{GEOMETRY_SHADER, VERTEX_SHADER};
use crate::Result;
use crate::trace::wire::table::site_kind;
use crate::trace::wire::{each, program, table};

#[derive(Deserialize)]
pub struct Program {
    files: Vec<File>,
    units: Vec<Unit>,
    includes: Vec<Include>,
    defines: Vec<(String, String)>,
    default_version: Option<String>,
    geometry_input: Option<u32>,
    geometry_output: Option<u32>,
    max_vertices: Option<u32>,
    tables: Vec<Table>,
}

#[derive(Deserialize)]
struct File {
    name: String,
    text: u64,
}

#[derive(Deserialize)]
struct Unit {
    stage: u32,
    file: u32,
    prelude: Option<u32>,
}

#[derive(Deserialize)]
struct Include {
    from: u32,
    path: String,
    file: u32,
}

#[derive(Deserialize)]
struct Table {
    variables: Vec<Variable>,
    functions: Vec<String>,
    sites: Vec<Site>,
    inputs: Vec<u32>,
    outputs: Vec<Output>,
    primitives: Option<[u32; 2]>,
    instances: u32,
}

#[derive(Deserialize)]
struct Variable {
    name: String,
    ty: Type,
    role: u32,
    scope: [u32; 3],
}

#[derive(Deserialize)]
struct Site {
    kind: Kind,
    span: [u32; 3],
    ty: Type,
}

#[derive(Deserialize)]
struct Output {
    variable: u32,
    stream: u32,
}

#[derive(Deserialize)]
enum Step {
    Field(u32),
    Index,
    Swizzle(Vec<u8>),
}

#[derive(Deserialize)]
enum Kind {
    Inputs,
    Declare(u32),
    Assign(u32, Vec<Step>),
    Call(u32),
    Return(u32),
    Leave,
    Branch(u32),
    Emit(u32),
    DroppedEmit,
    EndPrimitive(u32),
    Stop,
    Outputs,
}

impl Program {
    pub fn upgrade(self) -> Result<program::Program> {
        let file = |File { name, text }| program::File { name, text };
        let unit = |Unit { stage, file, prelude }| program::Unit { stage, file, prelude };
        let include = |Include { from, path, file }| program::Include { from, path, file };
        let tables = self.tables.into_iter().zip([VERTEX_SHADER, GEOMETRY_SHADER]);
        Ok(program::Program {
            files: self.files.into_iter().map(file).collect(),
            units: self.units.into_iter().map(unit).collect(),
            includes: self.includes.into_iter().map(include).collect(),
            defines: self
                .defines
                .into_iter()
                .map(|(name, value)| program::Define { name, value })
                .collect(),
            default_version: self.default_version,
            geometry_input: self.geometry_input,
            geometry_output: self.geometry_output,
            max_vertices: self.max_vertices,
            tables: each(tables, |(table, stage)| table.upgrade(stage))?,
        })
    }
}

fn upgrade_span([file, start, end]: [u32; 3]) -> table::Span {
    table::Span { file, start, end }
}

impl Table {
    fn upgrade(self, stage: u32) -> Result<table::Table> {
        let variable = |Variable { name, ty, role, scope }| {
            Ok(table::Variable { name, ty: ty.upgrade()?, role, scope: upgrade_span(scope) })
        };
        let output = |Output { variable, stream }| table::Port { variable, stream };
        Ok(table::Table {
            stage,
            variables: each(self.variables, variable)?,
            functions: self.functions,
            sites: each(self.sites, Site::upgrade)?,
            inputs: self
                .inputs
                .into_iter()
                .map(|variable| table::Port { variable, stream: 0 })
                .collect(),
            outputs: self.outputs.into_iter().map(output).collect(),
            takes: self.primitives.map(|[input, _]| input),
            invocations_per_primitive: self.instances,
            emits: self.primitives.map(|[_, output]| output),
        })
    }
}

impl Site {
    fn upgrade(self) -> Result<table::Site> {
        let mut path = Vec::new();
        let (kind, subject) = match self.kind {
            Kind::Inputs => (site_kind::INPUTS, 0),
            Kind::Declare(variable) => (site_kind::DECLARE, variable),
            Kind::Assign(variable, steps) => {
                path.extend(steps.into_iter().map(Step::upgrade));
                (site_kind::ASSIGN, variable)
            }
            Kind::Call(function) => (site_kind::CALL, function),
            Kind::Return(function) => (site_kind::RETURN, function),
            Kind::Leave => (site_kind::LEAVE, 0),
            Kind::Branch(kind) => (site_kind::BRANCH, kind),
            Kind::Emit(stream) => (site_kind::EMIT, stream),
            Kind::DroppedEmit => (site_kind::DROPPED_EMIT, 0),
            Kind::EndPrimitive(stream) => (site_kind::END_PRIMITIVE, stream),
            Kind::Stop => (site_kind::STOP, 0),
            Kind::Outputs => (site_kind::OUTPUTS, 0),
        };
        Ok(table::Site {
            kind,
            subject,
            path,
            span: upgrade_span(self.span),
            ty: self.ty.upgrade()?,
        })
    }
}

impl Step {
    fn upgrade(self) -> table::Step {
        match self {
            Step::Field(index) => table::Step { field: Some(index), swizzle: None },
            Step::Index => table::Step::default(),
            Step::Swizzle(picks) => table::Step { field: None, swizzle: Some(picks) },
        }
    }
}
