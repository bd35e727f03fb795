//! One invocation's history, with names and lines.

use std::fmt;
use std::sync::Arc;

use crate::exec::Unknown;
use crate::model::{
    Chunk, Port, Program, SiteId, SiteKind, Span, Stage, StageTable, Type, Value, VariableId,
    strip_triangle,
};

/// Names an invocation. Everything counts from 0, and draws count within their frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Where {
    /// Within the trace.
    pub frame: u32,
    /// Within the frame.
    pub draw: u32,
    /// The stage that the invocation belongs to.
    pub stage: Stage,
    /// Within the stage, over all the instances of the draw.
    pub invocation: u32,
}

impl Where {
    /// Nothing is checked until a trace is asked for it.
    pub fn new(frame: u32, draw: u32, stage: Stage, invocation: u32) -> Self {
        Where { frame, draw, stage, invocation }
    }

    /// Stands for a whole draw, by its very first invocation.
    #[doc(hidden)]
    pub fn start_of(frame: u32, draw: u32) -> Self {
        Where::new(frame, draw, Stage::FIRST, 0)
    }

    /// As the command line takes it.
    #[doc(hidden)]
    pub fn flags(&self) -> String {
        format!(
            "--frame {} --draw {} --stage {} --invocation {}",
            self.frame, self.draw, self.stage, self.invocation
        )
    }
}

impl fmt::Display for Where {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "frame {}, draw {}, {} invocation {}",
            self.frame, self.draw, self.stage, self.invocation
        )
    }
}

/// An input or an output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Named {
    /// As the shader declares it.
    pub name: String,
    /// The whole variable.
    pub value: Value,
}

/// What a [`Step`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StepKind {
    /// A variable, a part of one or a parameter gets a value.
    Assign,
    /// A function of the shader is called.
    Call,
    /// A `return` statement runs.
    Return,
    /// The condition of an `if`, a loop or a `?:` is tested, or a `switch` selects.
    Branch,
    /// An `EmitVertex` takes effect.
    Emit,
    /// An `EmitVertex` past `max_vertices`.
    DroppedEmit,
    /// An `EndPrimitive` ends a strip. The value is its length.
    EndPrimitive,
    /// The step limit ended the invocation.
    Stop,
}

impl StepKind {
    #[doc(hidden)]
    pub fn name(self) -> &'static str {
        match self {
            StepKind::Assign => "assign",
            StepKind::Call => "call",
            StepKind::Return => "return",
            StepKind::Branch => "branch",
            StepKind::Emit => "emit",
            StepKind::DroppedEmit => "dropped-emit",
            StepKind::EndPrimitive => "end-primitive",
            StepKind::Stop => "stop",
        }
    }

    /// `None` for the sites that are no steps.
    #[doc(hidden)]
    pub fn of(site: &SiteKind) -> Option<Self> {
        Some(match site {
            SiteKind::Assign { .. } => StepKind::Assign,
            SiteKind::Call { .. } => StepKind::Call,
            SiteKind::Return { .. } => StepKind::Return,
            SiteKind::Branch(_) => StepKind::Branch,
            SiteKind::Emit { .. } => StepKind::Emit,
            SiteKind::DroppedEmit => StepKind::DroppedEmit,
            SiteKind::EndPrimitive { .. } => StepKind::EndPrimitive,
            SiteKind::Stop => StepKind::Stop,
            SiteKind::Inputs | SiteKind::Declare { .. } | SiteKind::Leave | SiteKind::Outputs => {
                return None;
            }
        })
    }
}

/// What an assignment changed.
#[derive(Clone, Debug, PartialEq)]
pub struct Assigned {
    pub variable: VariableId,
    /// Which of its words, in the order of the step's value. None if an index was out of range.
    pub words: Vec<usize>,
}

/// One thing that an invocation did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// What it does.
    pub kind: StepKind,
    /// The name of the shader file.
    pub file: Arc<str>,
    /// Counted from 1.
    pub line: u32,
    /// What is assigned, such as `tip.y` or `bones[2]`. For other steps a label, such as `if` or
    /// `noise()`.
    pub variable: String,
    /// What is assigned, returned or tested.
    pub value: Option<Value>,
    /// How many calls deep.
    pub depth: u32,
    #[doc(hidden)]
    pub site: SiteId,
    #[doc(hidden)]
    pub span: Span,
    #[doc(hidden)]
    pub target: Option<Assigned>,
    /// Variables that were declared without a value since the step before.
    #[doc(hidden)]
    pub declared: Vec<VariableId>,
}

impl Step {
    #[doc(hidden)]
    pub fn has_nan(&self) -> bool {
        self.value.as_ref().is_some_and(|value| {
            value.components().into_iter().flatten().any(|number| number.to_f64().is_nan())
        })
    }
}

/// A vertex that a geometry invocation emitted.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EmittedVertex {
    /// The step that emitted it.
    pub step: usize,
    /// 0 unless the shader uses `EmitStreamVertex`.
    pub stream: u32,
    /// Its place in its strip.
    pub position: u32,
    /// The outputs of that stream.
    pub outputs: Vec<Named>,
}

/// A point, a line or a triangle of an emitted strip.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EmittedPrimitive {
    /// The step that emitted its last vertex.
    pub step: usize,
    /// Indices into [`Invocation::emitted`], in winding order.
    pub vertices: Vec<usize>,
}

/// Everything that one run of a shader did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Invocation {
    /// Which invocation this is.
    pub at: Where,
    /// With the built-in ones that number it, such as `gl_VertexID`.
    pub inputs: Vec<Named>,
    /// In the order in which they ran.
    pub steps: Vec<Step>,
    /// Of a vertex invocation.
    pub outputs: Vec<Named>,
    /// Of a geometry invocation.
    pub emitted: Vec<EmittedVertex>,
    /// What the emitted vertices make.
    pub primitives: Vec<EmittedPrimitive>,
    /// The vertex invocations that a geometry invocation reads.
    pub sources: Vec<u32>,
}

/// `unknown` has a flag for each word, or for none.
pub(crate) fn named(
    table: &StageTable,
    ports: &[Port],
    words: &[u32],
    unknown: &[bool],
) -> Vec<Named> {
    let value = |port: &Port| {
        let variable = table.variable(port);
        let words = words[port.offset as usize..][..variable.ty.words()].to_vec();
        let unknown = unknown.get(port.offset as usize..).unwrap_or_default();
        Named {
            name: variable.name.clone(),
            value: Value::new(variable.ty.clone(), words).with_unknown(unknown),
        }
    };
    ports.iter().map(value).collect()
}

/// The vertices of the primitive that the vertex at `position` of a strip completes, as distances
/// back from it.
pub(crate) fn completed(corners: usize, position: u32, first_provokes: bool) -> Option<[u32; 3]> {
    let index = position.checked_sub(corners as u32 - 1)?;
    Some(if corners == 3 {
        strip_triangle(index % 2, first_provokes).map(|corner| index % 2 + 2 - corner)
    } else {
        [corners as u32 - 1, 0, 0]
    })
}

/// What a step at a site is called, and what it assigns. `indices` are those of the assignment.
fn subject(table: &StageTable, kind: &SiteKind, indices: &[u32]) -> (String, Option<Assigned>) {
    let label = match kind {
        SiteKind::Assign { variable, path } => {
            let (name, words) = table.resolve(*variable, path, indices);
            return (
                name,
                Some(Assigned { variable: *variable, words: words.unwrap_or_default() }),
            );
        }
        SiteKind::Call { function } | SiteKind::Return { function } => {
            return (format!("{}()", table.functions[*function]), None);
        }
        SiteKind::Branch(kind) => kind.name(),
        SiteKind::Emit { .. } | SiteKind::DroppedEmit => "EmitVertex()",
        SiteKind::EndPrimitive { .. } => "EndPrimitive()",
        SiteKind::Stop => "step limit",
        SiteKind::Inputs | SiteKind::Declare { .. } | SiteKind::Leave | SiteKind::Outputs => "",
    };
    (label.to_owned(), None)
}

impl Invocation {
    pub(crate) fn read(
        at: Where,
        program: &Program,
        table: &StageTable,
        unknown: Option<&Unknown>,
        chunk: &Chunk,
    ) -> Self {
        let mut invocation = Invocation {
            at,
            inputs: Vec::new(),
            steps: Vec::new(),
            outputs: Vec::new(),
            emitted: Vec::new(),
            primitives: Vec::new(),
            sources: Vec::new(),
        };
        let files: Vec<Arc<str>> =
            program.files.iter().map(|file| file.name.as_str().into()).collect();
        let mut depth = 0u32;
        let mut declared = Vec::new();
        for (event, rank) in chunk.history(at.invocation - chunk.first) {
            let site = &table.sites[event.site];
            let row = chunk.row(event, rank);
            let (header, words) = row.split_at(table.header_words(site));
            let unknown = unknown.map_or(&[][..], |unknown| unknown.values_at(table, site));
            match site.kind {
                SiteKind::Inputs => {
                    invocation.sources = header.to_vec();
                    invocation.inputs = named(table, &table.inputs, words, unknown);
                }
                SiteKind::Outputs => {
                    invocation.outputs = named(table, &table.outputs, words, unknown)
                }
                SiteKind::Emit { stream } => {
                    invocation.emit(table, stream, header[0], words, unknown)
                }
                SiteKind::Declare { variable } => declared.push(variable),
                SiteKind::Leave => depth = depth.saturating_sub(1),
                _ => {}
            }
            let Some(kind) = StepKind::of(&site.kind) else { continue };
            let (variable, target) = subject(table, &site.kind, header);
            invocation.steps.push(Step {
                kind,
                file: files[site.span.file as usize].clone(),
                line: program.line(site.span),
                variable,
                value: (site.ty != Type::Void)
                    .then(|| Value::new(site.ty.clone(), words.to_vec()).with_unknown(unknown)),
                depth,
                site: event.site,
                span: site.span,
                target,
                declared: std::mem::take(&mut declared),
            });
            // The call itself is a step of the caller.
            depth += u32::from(kind == StepKind::Call);
        }
        invocation
    }

    fn emit(
        &mut self,
        table: &StageTable,
        stream: u32,
        position: u32,
        words: &[u32],
        unknown: &[bool],
    ) {
        let step = self.steps.len();
        let last = self.emitted.len();
        let mut outputs = named(table, &table.outputs, words, unknown);
        let mut streams = table.outputs.iter().map(|port| port.stream);
        outputs.retain(|_| streams.next() == Some(stream));
        self.emitted.push(EmittedVertex { step, stream, position, outputs });
        let corners = table.strip_corners();
        if let Some(back) = completed(corners, position, false) {
            self.primitives.push(EmittedPrimitive {
                step,
                vertices: back[..corners]
                    .iter()
                    .map(|&back| last.saturating_sub(back as usize))
                    .collect(),
            });
        }
    }

    /// The loop in which the step limit ended the invocation, if it did.
    #[doc(hidden)]
    pub fn stop(&self) -> Option<&Step> {
        self.steps.last().filter(|step| step.kind == StepKind::Stop)
    }
}
