//! The tables that give recorded columns their meaning: variables, and the source sites at which
//! values are recorded.

use super::gl_enum::gl_enum;
use super::{FunctionId, PerStage, Primitive, Span, Stage, Type, VariableId};

gl_enum! {
    /// What kind of variable something is. The codes are vertrace's own.
    Role {
        Local = 0 "local",
        Parameter = 1 "parameter",
        Global = 2 "global",
        Constant = 3 "constant",
        Input = 4 "input",
        Output = 5 "output",
        Uniform = 6 "uniform",
    }
}

gl_enum! {
    /// The codes are vertrace's own.
    BranchKind {
        If = 0 "if",
        For = 1 "for",
        While = 2 "while",
        Switch = 3 "switch",
        Conditional = 4 "?:",
    }
}

gl_enum! {
    /// The codes are vertrace's own.
    Interpolation {
        Smooth = 0 "smooth",
        Flat = 1 "flat",
        NoPerspective = 2 "noperspective",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct VariableInfo {
    pub name: String,
    pub ty: Type,
    pub role: Role,
    /// From the declaration to the end of the block that holds it.
    pub scope: Span,
}

/// One step from a variable towards the part that is assigned.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Field(u32),
    /// The index is recorded with the value.
    Index,
    Swizzle(Vec<u8>),
}

/// What happens at a site, and which words an event there carries.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SiteKind {
    /// The invocation starts. For a geometry invocation, the vertex invocations that it reads; then
    /// every input.
    Inputs,
    /// A variable comes into being without a value. No words.
    Declare { variable: VariableId },
    /// One word per [`Access::Index`], then the new value of the part.
    Assign { variable: VariableId, path: Vec<Access> },
    /// No words.
    Call { function: FunctionId },
    /// The returned value, if any.
    Return { function: FunctionId },
    /// The matching call is over, whether or not it ran a `return`. No words.
    Leave,
    /// The condition, or the selector of a `switch`.
    Branch(BranchKind),
    /// The vertex's position in its strip, then every output.
    Emit { stream: u32 },
    /// An `EmitVertex` past `max_vertices`. No words.
    DroppedEmit,
    /// The length of the strip that ends.
    EndPrimitive { stream: u32 },
    /// The step limit ends the invocation in this loop. No words.
    Stop,
    /// A vertex invocation ends. Every output.
    Outputs,
}

impl SiteKind {
    /// Whether the site is part of what a stage takes in and gives out, as opposed to a step on the
    /// way.
    pub fn is_interface(&self) -> bool {
        matches!(
            self,
            SiteKind::Inputs | SiteKind::Emit { .. } | SiteKind::Outputs | SiteKind::Stop
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub kind: SiteKind,
    pub span: Span,
    /// The type of the assigned, returned or tested value.
    pub ty: Type,
}

/// An input or output variable and where its words start among the stage's inputs or outputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Port {
    pub variable: VariableId,
    pub offset: u32,
    pub stream: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StageTable {
    pub stage: Stage,
    pub variables: Vec<VariableInfo>,
    pub functions: Vec<String>,
    pub sites: Vec<Site>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    /// The primitive whose corners an invocation reads, in a stage that is fed whole primitives.
    pub takes: Option<Primitive>,
    /// How many invocations each such primitive gets.
    pub invocations_per_primitive: u32,
    /// The primitive that its strips make, in a stage that emits its vertices.
    pub emits: Option<Primitive>,
}

impl StageTable {
    pub fn variable(&self, port: &Port) -> &VariableInfo {
        &self.variables[port.variable]
    }

    pub fn words(&self, ports: &[Port]) -> usize {
        ports.iter().map(|port| self.variable(port).ty.words()).sum()
    }

    pub fn output(&self, name: &str) -> Option<&Port> {
        self.outputs.iter().find(|port| self.variable(port).name == name)
    }

    /// How many vertices of the stage before each invocation reads.
    pub fn source_vertices(&self) -> usize {
        self.takes.map_or(0, Primitive::vertices)
    }

    /// How many vertices a strip needs to draw anything. A vertex that is not emitted stands alone.
    pub fn strip_corners(&self) -> usize {
        self.emits.map_or(1, Primitive::vertices)
    }

    /// How many words come before the value in an event at `site`.
    pub fn header_words(&self, site: &Site) -> usize {
        match &site.kind {
            SiteKind::Inputs => self.source_vertices(),
            SiteKind::Assign { path, .. } => {
                path.iter().filter(|access| **access == Access::Index).count()
            }
            SiteKind::Emit { .. } => 1,
            _ => 0,
        }
    }

    pub fn event_words(&self, site: &Site) -> usize {
        self.header_words(site)
            + match site.kind {
                SiteKind::Inputs => self.words(&self.inputs),
                SiteKind::Emit { .. } | SiteKind::Outputs => self.words(&self.outputs),
                _ => site.ty.words(),
            }
    }

    /// Follows an assignment's path with the given indices. Returns the part's name, such as
    /// `bones[2].xy`, and the words of the variable that it covers, which are `None` when an index
    /// is out of range.
    pub fn resolve(
        &self,
        variable: VariableId,
        path: &[Access],
        indices: &[u32],
    ) -> (String, Option<Vec<usize>>) {
        let variable = &self.variables[variable];
        let mut name = variable.name.clone();
        let mut ty = variable.ty.clone();
        let mut in_range = true;
        let mut start: usize = 0;
        let mut scattered: Option<Vec<usize>> = None;
        let mut indices = indices.iter();
        for access in path {
            let (part, offset) = match (access, &ty) {
                (Access::Field(index), Type::Struct(structure))
                    if (*index as usize) < structure.fields.len() =>
                {
                    let field = &structure.fields[*index as usize];
                    name += &format!(".{}", field.name);
                    (field.ty.clone(), structure.offset(*index as usize))
                }
                (Access::Swizzle(picks), Type::Basic(basic))
                    if picks.iter().all(|&pick| pick < basic.rows) =>
                {
                    name.push('.');
                    name.extend(picks.iter().map(|&pick| ['x', 'y', 'z', 'w'][usize::from(pick)]));
                    let size = basic.scalar.words();
                    let words = picks
                        .iter()
                        .flat_map(|&pick| (0..size).map(move |half| pick as usize * size + half));
                    scattered = Some(
                        words
                            .map(|word| scattered.as_ref().map_or(start + word, |old| old[word]))
                            .collect(),
                    );
                    ty = Type::vector(basic.scalar, picks.len() as u8);
                    continue;
                }
                _ => {
                    let (Some((element, length)), Some(&index)) = (ty.element(), indices.next())
                    else {
                        return (name, None);
                    };
                    name += &format!("[{}]", index as i32);
                    in_range &= index < length;
                    let offset = if index < length { index as usize * element.words() } else { 0 };
                    (element, offset)
                }
            };
            start += offset;
            scattered = scattered.map(|words| words[offset..offset + part.words()].to_vec());
            ty = part;
        }
        (name, in_range.then(|| scattered.unwrap_or_else(|| (start..start + ty.words()).collect())))
    }
}

/// The tables of a program's executed stages. That of [`Stage::FIRST`] is always there.
#[derive(Clone, Debug, PartialEq)]
pub struct Tables(PerStage<StageTable>);

impl Tables {
    pub fn new(stages: PerStage<StageTable>) -> Option<Self> {
        stages.has(Stage::FIRST).then_some(Tables(stages))
    }

    /// The stage whose outputs are drawn.
    pub fn last(&self) -> &StageTable {
        self.0.values().next_back().unwrap_or(&self.0[Stage::FIRST])
    }
}

impl std::ops::Deref for Tables {
    type Target = PerStage<StageTable>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
