//! A program's sources, and the tables that its chunks refer to.

use serde::{Deserialize, Serialize};

use super::types::Type;
use super::{LoadBlob, StoreBlob, each, ensure, known, known_if_any};
use crate::Result;
use crate::model::{
    self, Access, BranchKind, FunctionId, GeometryParameters, Include, Port, Primitive, Role, Site, SiteKind,
    SourceFile, Span, Stage, StageTable, Tables, Unit, VariableId, VariableInfo,
};

#[derive(Serialize, Deserialize)]
pub struct Program {
    /// Name and text.
    files: Vec<(String, u64)>,
    /// Stage, file and prelude.
    units: Vec<(u32, u32, Option<u32>)>,
    includes: Vec<(u32, String, u32)>,
    defines: Vec<(String, String)>,
    default_version: Option<String>,
    /// Input, output and `max_vertices`.
    geometry: [Option<u32>; 3],
    tables: Vec<Table>,
}

#[derive(Serialize, Deserialize)]
struct Table {
    /// Name, type, role and scope.
    variables: Vec<(String, Type, u32, [u32; 3])>,
    functions: Vec<String>,
    sites: Vec<(Kind, [u32; 3], Type)>,
    inputs: Vec<u32>,
    /// Variable and stream.
    outputs: Vec<(u32, u32)>,
    primitives: Option<(u32, u32)>,
    instances: u32,
}

#[derive(Serialize, Deserialize)]
enum Step {
    Field(u32),
    Index,
    Swizzle(Vec<u8>),
}

#[derive(Serialize, Deserialize)]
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
    pub fn store(program: &model::Program, tables: Option<&Tables>, blob: &mut StoreBlob<'_>) -> Result<Self> {
        let GeometryParameters { input, output, max_vertices } = program.geometry;
        Ok(Program {
            files: each(&program.files, |file| Ok((file.name.clone(), blob(&file.text.as_bytes().to_vec().into())?)))?,
            units: program.units.iter().map(|unit| (unit.stage.code(), unit.file, unit.prelude)).collect(),
            includes: program
                .includes
                .iter()
                .map(|include| (include.from, include.path.clone(), include.file))
                .collect(),
            defines: program.defines.clone(),
            default_version: program.default_version.clone(),
            geometry: [input.map(Primitive::code), output.map(Primitive::code), max_vertices],
            tables: tables.iter().flat_map(|tables| tables.values()).map(Table::store).collect(),
        })
    }

    pub fn load(self, blob: &LoadBlob<'_>) -> Result<(model::Program, Option<Tables>)> {
        let [input, output, max_vertices] = self.geometry;
        let program = model::Program {
            files: each(self.files, |(name, text)| Ok(SourceFile::new(name, &String::from_utf8_lossy(&blob(text)?))))?,
            units: each(self.units, |(stage, file, prelude)| {
                Ok(Unit { stage: known(stage, Stage::from_code)?, file, prelude })
            })?,
            includes: self.includes.into_iter().map(|(from, path, file)| Include { from, path, file }).collect(),
            defines: self.defines,
            default_version: self.default_version,
            geometry: GeometryParameters {
                input: known_if_any(input, Primitive::from_code)?,
                output: known_if_any(output, Primitive::from_code)?,
                max_vertices,
            },
        };
        let units = program.units.iter().flat_map(|unit| [unit.file, unit.prelude.unwrap_or(unit.file)]);
        let mut files = units.chain(program.includes.iter().flat_map(|include| [include.from, include.file]));
        ensure(files.all(|file| (file as usize) < program.files.len()), "a program")?;
        let tables = each(self.tables.into_iter().zip(Stage::executed()), |(table, stage)| {
            Ok((stage, table.load(stage, &program)?))
        })?;
        Ok((program, Tables::new(tables.into_iter().collect())))
    }
}

impl Table {
    fn store(table: &StageTable) -> Self {
        let span = |span: Span| [span.file, span.start, span.end];
        let variable =
            |info: &VariableInfo| (info.name.clone(), Type::store(&info.ty), info.role.code(), span(info.scope));
        Table {
            variables: table.variables.iter().map(variable).collect(),
            functions: table.functions.clone(),
            sites: table
                .sites
                .iter()
                .map(|site| (Kind::store(&site.kind), span(site.span), Type::store(&site.ty)))
                .collect(),
            inputs: table.inputs.iter().map(|port| port.variable.0).collect(),
            outputs: table.outputs.iter().map(|port| (port.variable.0, port.stream)).collect(),
            primitives: table.takes.zip(table.emits).map(|(input, output)| (input.code(), output.code())),
            instances: table.invocations_per_primitive,
        }
    }

    fn load(self, stage: Stage, program: &model::Program) -> Result<StageTable> {
        let span = |[file, start, end]: [u32; 3]| {
            ensure((file as usize) < program.files.len(), "a span").map(|()| Span { file, start, end })
        };
        let variables = each(self.variables, |(name, ty, role, scope)| {
            Ok(VariableInfo { name, ty: ty.load()?, role: known(role, Role::from_code)?, scope: span(scope)? })
        })?;
        ensure(variables.iter().map(|variable| variable.ty.words()).sum::<usize>() <= 1 << 23, "a table")?;
        let ports = |listed: Vec<(u32, u32)>| {
            let mut next = 0;
            each(listed, |(variable, stream)| {
                ensure((variable as usize) < variables.len() && next <= 1 << 23, "a table")?;
                let offset = next;
                next += variables[variable as usize].ty.words() as u32;
                Ok(Port { variable: VariableId(variable), offset, stream })
            })
        };
        let primitive = |code: u32| known(code, Primitive::from_code);
        let table = StageTable {
            stage,
            inputs: ports(self.inputs.into_iter().map(|variable| (variable, 0)).collect())?,
            outputs: ports(self.outputs)?,
            variables,
            functions: self.functions,
            sites: each(self.sites, |(kind, at, ty)| Ok(Site { kind: kind.load()?, span: span(at)?, ty: ty.load()? }))?,
            takes: self.primitives.map(|(input, _)| primitive(input)).transpose()?,
            emits: self.primitives.map(|(_, output)| primitive(output)).transpose()?,
            invocations_per_primitive: self.instances,
        };
        let is_sound = |site: &Site| match &site.kind {
            SiteKind::Declare { variable } | SiteKind::Assign { variable, .. } => {
                variable.index() < table.variables.len()
            }
            SiteKind::Call { function } | SiteKind::Return { function } => function.index() < table.functions.len(),
            SiteKind::Emit { .. } => stage == Stage::Geometry,
            _ => true,
        };
        let emits_strips = table.emits.is_some_and(|output| output.vertices() <= 3);
        ensure(
            table.sites.iter().all(is_sound)
                && table.invocations_per_primitive > 0
                && emits_strips == (stage == Stage::Geometry),
            "a table",
        )
        .map(|()| table)
    }
}

impl Kind {
    fn store(kind: &SiteKind) -> Self {
        let step = |access: &Access| match access {
            Access::Field(index) => Step::Field(*index),
            Access::Index => Step::Index,
            Access::Swizzle(picks) => Step::Swizzle(picks.clone()),
        };
        match kind {
            SiteKind::Inputs => Kind::Inputs,
            SiteKind::Declare { variable } => Kind::Declare(variable.0),
            SiteKind::Assign { variable, path } => Kind::Assign(variable.0, path.iter().map(step).collect()),
            SiteKind::Call { function } => Kind::Call(function.0),
            SiteKind::Return { function } => Kind::Return(function.0),
            SiteKind::Leave => Kind::Leave,
            SiteKind::Branch(kind) => Kind::Branch(kind.code()),
            SiteKind::Emit { stream } => Kind::Emit(*stream),
            SiteKind::DroppedEmit => Kind::DroppedEmit,
            SiteKind::EndPrimitive { stream } => Kind::EndPrimitive(*stream),
            SiteKind::Stop => Kind::Stop,
            SiteKind::Outputs => Kind::Outputs,
        }
    }

    fn load(self) -> Result<SiteKind> {
        let access = |step: Step| match step {
            Step::Field(index) => Ok(Access::Field(index)),
            Step::Index => Ok(Access::Index),
            Step::Swizzle(picks) => {
                ensure((1..=4).contains(&picks.len()), "a swizzle").map(|()| Access::Swizzle(picks))
            }
        };
        Ok(match self {
            Kind::Inputs => SiteKind::Inputs,
            Kind::Declare(variable) => SiteKind::Declare { variable: VariableId(variable) },
            Kind::Assign(variable, path) => {
                SiteKind::Assign { variable: VariableId(variable), path: each(path, access)? }
            }
            Kind::Call(function) => SiteKind::Call { function: FunctionId(function) },
            Kind::Return(function) => SiteKind::Return { function: FunctionId(function) },
            Kind::Leave => SiteKind::Leave,
            Kind::Branch(code) => SiteKind::Branch(known(code, BranchKind::from_code)?),
            Kind::Emit(stream) => SiteKind::Emit { stream },
            Kind::DroppedEmit => SiteKind::DroppedEmit,
            Kind::EndPrimitive(stream) => SiteKind::EndPrimitive { stream },
            Kind::Stop => SiteKind::Stop,
            Kind::Outputs => SiteKind::Outputs,
        })
    }
}
