//! The table of one stage, which gives its chunks their meaning.

use prost::Message;

use super::types::Type;
use super::{each, ensure, known, known_if_any, unknown_code};
use crate::Result;
use crate::model::{
    self, Access, BranchKind, FunctionId, Primitive, Program, Role, SiteKind, Stage, StageTable,
    VariableId, VariableInfo,
};

/// In all the variables of a stage, and in all its inputs or outputs.
const MOST_WORDS: usize = 1 << 23;

pub mod site_kind {
    pub const INPUTS: u32 = 0;
    pub const DECLARE: u32 = 1;
    pub const ASSIGN: u32 = 2;
    pub const CALL: u32 = 3;
    pub const RETURN: u32 = 4;
    pub const LEAVE: u32 = 5;
    pub const BRANCH: u32 = 6;
    pub const EMIT: u32 = 7;
    pub const DROPPED_EMIT: u32 = 8;
    pub const END_PRIMITIVE: u32 = 9;
    pub const STOP: u32 = 10;
    pub const OUTPUTS: u32 = 11;
}

#[derive(Clone, PartialEq, Message)]
pub struct Table {
    #[prost(uint32, tag = 1)]
    pub stage: u32,
    #[prost(message, repeated, tag = 2)]
    pub variables: Vec<Variable>,
    #[prost(string, repeated, tag = 3)]
    pub functions: Vec<String>,
    #[prost(message, repeated, tag = 4)]
    pub sites: Vec<Site>,
    #[prost(message, repeated, tag = 5)]
    pub inputs: Vec<Port>,
    #[prost(message, repeated, tag = 6)]
    pub outputs: Vec<Port>,
    #[prost(uint32, optional, tag = 7)]
    pub takes: Option<u32>,
    #[prost(uint32, tag = 8)]
    pub invocations_per_primitive: u32,
    #[prost(uint32, optional, tag = 9)]
    pub emits: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Span {
    #[prost(uint32, tag = 1)]
    pub file: u32,
    #[prost(uint32, tag = 2)]
    pub start: u32,
    #[prost(uint32, tag = 3)]
    pub end: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct Variable {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(message, required, tag = 2)]
    pub ty: Type,
    #[prost(uint32, tag = 3)]
    pub role: u32,
    #[prost(message, required, tag = 4)]
    pub scope: Span,
}

#[derive(Clone, PartialEq, Message)]
pub struct Site {
    #[prost(uint32, tag = 1)]
    pub kind: u32,
    /// The variable, the function, the kind of branch or the stream, as the kind has it.
    #[prost(uint32, tag = 2)]
    pub subject: u32,
    #[prost(message, repeated, tag = 3)]
    pub path: Vec<Step>,
    #[prost(message, required, tag = 4)]
    pub span: Span,
    #[prost(message, required, tag = 5)]
    pub ty: Type,
}

/// With neither a field nor a swizzle, it is an index.
#[derive(Clone, PartialEq, Message)]
pub struct Step {
    #[prost(uint32, optional, tag = 1)]
    pub field: Option<u32>,
    #[prost(bytes, optional, tag = 2)]
    pub swizzle: Option<Vec<u8>>,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Port {
    #[prost(uint32, tag = 1)]
    pub variable: u32,
    #[prost(uint32, tag = 2)]
    pub stream: u32,
}

impl Table {
    pub fn store(table: &StageTable) -> Self {
        let port = |port: &model::Port| Port { variable: port.variable.0, stream: port.stream };
        Table {
            stage: table.stage.code(),
            variables: table.variables.iter().map(Variable::store).collect(),
            functions: table.functions.clone(),
            sites: table.sites.iter().map(Site::store).collect(),
            inputs: table.inputs.iter().map(port).collect(),
            outputs: table.outputs.iter().map(port).collect(),
            takes: table.takes.map(Primitive::code),
            invocations_per_primitive: table.invocations_per_primitive,
            emits: table.emits.map(Primitive::code),
        }
    }

    pub fn load(self, program: &Program) -> Result<StageTable> {
        let variables = each(self.variables, |variable| variable.load(program))?;
        ensure(
            variables.iter().map(|variable| variable.ty.words()).sum::<usize>() <= MOST_WORDS,
            "a table",
        )?;
        let table = StageTable {
            stage: known(self.stage, Stage::from_code)?,
            inputs: load_ports(&self.inputs, &variables)?,
            outputs: load_ports(&self.outputs, &variables)?,
            variables,
            functions: self.functions,
            sites: each(self.sites, |site| site.load(program))?,
            takes: known_if_any(self.takes, Primitive::from_code)?,
            invocations_per_primitive: self.invocations_per_primitive,
            emits: known_if_any(self.emits, Primitive::from_code)?,
        };
        ensure(is_sound(&table), "a table")?;
        Ok(table)
    }
}

/// The words of each port follow those of the one before.
fn load_ports(ports: &[Port], variables: &[VariableInfo]) -> Result<Vec<model::Port>> {
    let mut next = 0;
    each(ports, |&Port { variable, stream }| {
        ensure((variable as usize) < variables.len() && next <= MOST_WORDS, "a table")?;
        let offset = next as u32;
        next += variables[variable as usize].ty.words();
        Ok(model::Port { variable: VariableId(variable), offset, stream })
    })
}

/// Whether its handles are in range, and it is the kind of table that its stage has.
fn is_sound(table: &StageTable) -> bool {
    let stage = table.stage;
    let fits = |site: &model::Site| match &site.kind {
        SiteKind::Declare { variable } | SiteKind::Assign { variable, .. } => {
            variable.index() < table.variables.len()
        }
        SiteKind::Call { function } | SiteKind::Return { function } => {
            function.index() < table.functions.len()
        }
        SiteKind::Emit { .. } => stage.emits(),
        _ => true,
    };
    stage.is_executed()
        && table.sites.iter().all(fits)
        && table.takes.is_some() == stage.reads_primitives()
        && table.invocations_per_primitive > 0
        && table.emits.is_some() == stage.emits()
        && table.strip_corners() <= 3
}

impl Span {
    fn store(model::Span { file, start, end }: model::Span) -> Self {
        Span { file, start, end }
    }

    fn load(self, program: &Program) -> Result<model::Span> {
        ensure((self.file as usize) < program.files.len(), "a span")?;
        Ok(model::Span { file: self.file, start: self.start, end: self.end })
    }
}

impl Variable {
    fn store(info: &VariableInfo) -> Self {
        Variable {
            name: info.name.clone(),
            ty: Type::store(&info.ty),
            role: info.role.code(),
            scope: Span::store(info.scope),
        }
    }

    fn load(self, program: &Program) -> Result<VariableInfo> {
        Ok(VariableInfo {
            name: self.name,
            ty: self.ty.load()?,
            role: known(self.role, Role::from_code)?,
            scope: self.scope.load(program)?,
        })
    }
}

impl Site {
    fn store(site: &model::Site) -> Self {
        let mut path = Vec::new();
        let (kind, subject) = match &site.kind {
            SiteKind::Inputs => (site_kind::INPUTS, 0),
            SiteKind::Declare { variable } => (site_kind::DECLARE, variable.0),
            SiteKind::Assign { variable, path: accesses } => {
                path.extend(accesses.iter().map(Step::store));
                (site_kind::ASSIGN, variable.0)
            }
            SiteKind::Call { function } => (site_kind::CALL, function.0),
            SiteKind::Return { function } => (site_kind::RETURN, function.0),
            SiteKind::Leave => (site_kind::LEAVE, 0),
            SiteKind::Branch(kind) => (site_kind::BRANCH, kind.code()),
            SiteKind::Emit { stream } => (site_kind::EMIT, *stream),
            SiteKind::DroppedEmit => (site_kind::DROPPED_EMIT, 0),
            SiteKind::EndPrimitive { stream } => (site_kind::END_PRIMITIVE, *stream),
            SiteKind::Stop => (site_kind::STOP, 0),
            SiteKind::Outputs => (site_kind::OUTPUTS, 0),
        };
        Site { kind, subject, path, span: Span::store(site.span), ty: Type::store(&site.ty) }
    }

    fn load(self, program: &Program) -> Result<model::Site> {
        let subject = self.subject;
        let kind = match self.kind {
            site_kind::INPUTS => SiteKind::Inputs,
            site_kind::DECLARE => SiteKind::Declare { variable: VariableId(subject) },
            site_kind::ASSIGN => SiteKind::Assign {
                variable: VariableId(subject),
                path: each(self.path, Step::load)?,
            },
            site_kind::CALL => SiteKind::Call { function: FunctionId(subject) },
            site_kind::RETURN => SiteKind::Return { function: FunctionId(subject) },
            site_kind::LEAVE => SiteKind::Leave,
            site_kind::BRANCH => SiteKind::Branch(known(subject, BranchKind::from_code)?),
            site_kind::EMIT => SiteKind::Emit { stream: subject },
            site_kind::DROPPED_EMIT => SiteKind::DroppedEmit,
            site_kind::END_PRIMITIVE => SiteKind::EndPrimitive { stream: subject },
            site_kind::STOP => SiteKind::Stop,
            site_kind::OUTPUTS => SiteKind::Outputs,
            other => return Err(unknown_code(other)),
        };
        Ok(model::Site { kind, span: self.span.load(program)?, ty: self.ty.load()? })
    }
}

impl Step {
    fn store(access: &Access) -> Self {
        match access {
            Access::Field(index) => Step { field: Some(*index), swizzle: None },
            Access::Index => Step::default(),
            Access::Swizzle(picks) => Step { field: None, swizzle: Some(picks.clone()) },
        }
    }

    fn load(self) -> Result<Access> {
        if let Some(picks) = self.swizzle {
            ensure((1..=4).contains(&picks.len()), "a swizzle")?;
            return Ok(Access::Swizzle(picks));
        }
        Ok(self.field.map_or(Access::Index, Access::Field))
    }
}
