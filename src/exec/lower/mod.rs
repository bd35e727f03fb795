//! From a checked stage to the [`Ir`]: vectors become words, calls are inlined, and control flow
//! becomes masks.

mod call;
mod control;
mod expression;
mod geometry;
mod place;
mod texture;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::ir::{Cause, FALSE, Ir, Kind, TRUE, ZERO};
use super::shadow::{Channel, Muted};
use crate::glsl::tree::{Module, Variable, VariableId};
use crate::glsl::{Diagnostic, DiagnosticKind};
use crate::model::{Port, Role, Site, SiteId, SiteKind, Span, StageTable, Type, VariableInfo};
use crate::scalar::{Emitter, Word};
use control::{Exit, ExitKind};

/// Words and operands in one stage's code, once every call is inlined.
pub const CODE_SIZE_LIMIT: usize = 6_000_000;
/// Inlined calls and lowered expressions, which bounds the time spent on code that folds away.
const WORK_LIMIT: usize = 4_000_000;

/// What the code reports as it runs. Every flavour computes the same values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flavor {
    /// Outputs and emitted vertices.
    Outputs,
    /// Everything that a trace holds.
    Steps,
    /// Outputs and branches, each followed by what makes it suspect: see `shadow`.
    Checked(&'static [Channel], Muted),
    /// As `Steps`, with each recorded value a word of its own, so that it can be followed.
    Explained,
    /// As `Steps`, with no step limit. It is never run: see `dependence`.
    Unlimited,
    /// Branches, calls and the cost of each statement.
    Profiled,
}

impl Flavor {
    pub fn is_checked(self) -> bool {
        matches!(self, Flavor::Checked(..))
    }
}

pub struct Lowered {
    pub ir: Ir,
    pub table: StageTable,
    /// For the `Profiled` flavour, each site's cost in operations.
    pub costs: Vec<u32>,
}

type Lower<T> = Result<T, Diagnostic>;

struct Lowering<'m> {
    module: &'m Module,
    subroutine_names: &'m [&'m str],
    flavor: Flavor,
    step_limit: u32,
    builder: Builder,
    table: StageTable,
    costs: Vec<u32>,
    site_numbers: FxHashMap<(Site, u32), SiteId>,
    /// The first cell of each variable. No function is active twice, so one binding is enough.
    cells: FxHashMap<VariableId, Word>,
    /// Inputs and constants need no cells.
    fixed: FxHashMap<VariableId, Rc<[Word]>>,
    exits: Vec<Exit>,
    jumps: u32,
    iterations: Word,
    strip: geometry::Strip,
    work: usize,
}

fn table_of(module: &Module) -> StageTable {
    let ports = |variables: &mut dyn Iterator<Item = (VariableId, &Variable)>| {
        let mut next = 0;
        let port = |(id, variable): (VariableId, &Variable)| {
            let offset = next;
            next += variable.ty.words() as u32;
            Port { variable: id, offset, stream: variable.qualities.stream }
        };
        variables.map(port).collect()
    };
    let variables = module.variables.iter().map(|variable| VariableInfo {
        name: variable.name.clone(),
        ty: variable.ty.clone(),
        role: variable.role,
        scope: variable.scope,
    });
    StageTable {
        stage: module.stage,
        variables: variables.collect(),
        functions: module.functions.iter().map(|function| function.name.clone()).collect(),
        sites: Vec::new(),
        inputs: ports(&mut module.inputs()),
        outputs: ports(&mut module.outputs()),
        takes: module.takes(),
        emits: module.emits(),
        invocations_per_primitive: module.geometry.map_or(1, |layout| layout.instances),
    }
}

pub fn lower(
    module: &Module,
    subroutine_names: &[&str],
    flavor: Flavor,
    step_limit: u32,
) -> Lower<Lowered> {
    let mut builder = Builder::new(flavor.is_checked());
    builder.marks_unwritten = flavor == Flavor::Explained;
    let iterations = builder.cells(&[ZERO]);
    let strip = geometry::Strip::new(&mut builder);
    let mut lowering = Lowering {
        module,
        subroutine_names,
        flavor,
        step_limit,
        builder,
        table: table_of(module),
        costs: Vec::new(),
        site_numbers: FxHashMap::default(),
        cells: FxHashMap::default(),
        fixed: FxHashMap::default(),
        exits: Vec::new(),
        jumps: 0,
        iterations,
        strip,
        work: 0,
    };
    lowering.invocation()?;
    Ok(Lowered { ir: lowering.builder.ir, table: lowering.table, costs: lowering.costs })
}

impl Lowering<'_> {
    fn invocation(&mut self) -> Lower<()> {
        let module = self.module;
        let main = module.function(module.main);
        let definition = main.definition.as_ref().expect("the checker found `main`");
        self.builder.span = main.span;
        self.inputs(main.span);
        for (id, variable) in module.with_role(Role::Output) {
            self.declare_unwritten(id, variable.ty.words());
        }
        self.with_exit(ExitKind::Stop, |lowering| {
            // A function that an initialiser calls may use a global of another file, which comes
            // later.
            for (id, variable) in module.with_role(Role::Global) {
                lowering.declare_unwritten(id, variable.ty.words());
            }
            for (id, variable) in
                module.with_role(Role::Constant).filter(|(_, constant)| constant.is_builtin())
            {
                let words = lowering.constants(variable.value.as_deref().unwrap_or_default());
                lowering.fixed.insert(id, words.into());
            }
            lowering.statements(&module.initializers)?;
            let exit = ExitKind::Return { function: module.main, result: ZERO };
            lowering.with_exit(exit, |lowering| lowering.statements(&definition.body))?;
            if module.stage.emits() {
                lowering.end_open_strip(definition.end);
            }
            Ok(())
        })?;
        if !module.stage.emits() {
            let outputs = self.outputs();
            self.record(SiteKind::Outputs, definition.end, &Type::Void, &outputs);
        }
        Ok(())
    }

    fn inputs(&mut self, span: Span) {
        let header = self.table.source_vertices();
        let count = header + self.table.words(&self.table.inputs);
        let words: Vec<Word> = (0..count as u32)
            .map(|word| self.builder.compute(Kind::Input(word), Vec::new()))
            .collect();
        self.record(SiteKind::Inputs, span, &Type::Void, &words);
        for (index, port) in self.table.inputs.clone().into_iter().enumerate() {
            let id = port.variable;
            let variable = &self.module.variables[port.variable];
            let mut own = words[header + port.offset as usize..][..variable.ty.words()].to_vec();
            if self.flavor.is_checked()
                && self.module.stage.reads_attributes()
                && variable.system_value().is_none()
            {
                // After the inputs come two flags for each: whether its fetch ran past its buffer,
                // and whether it has none.
                self.builder.span = variable.span;
                for (flag, cause) in
                    [Cause::VertexRange(id), Cause::Unfed(id)].into_iter().enumerate()
                {
                    let applies = self
                        .builder
                        .compute(Kind::Input((count + 2 * index + flag) as u32), Vec::new());
                    for word in &mut own {
                        *word = self.builder.mark(*word, applies, cause);
                    }
                }
            }
            self.fixed.insert(id, own.into());
        }
    }

    fn output_cells(&self) -> Vec<Word> {
        let cells = |port: &Port| {
            let first = self.cells[&port.variable].0;
            (first..first + self.table.variable(port).ty.words() as u32).map(Word)
        };
        self.table.outputs.iter().flat_map(cells).collect()
    }

    fn outputs(&mut self) -> Vec<Word> {
        self.output_cells().into_iter().map(|cell| self.builder.load(cell)).collect()
    }

    /// What was never assigned reads as zero.
    fn unwritten(&mut self, words: usize) -> Vec<Word> {
        vec![self.builder.mark(ZERO, TRUE, Cause::Unwritten); words]
    }

    fn declare_unwritten(&mut self, id: VariableId, words: usize) {
        let words = self.unwritten(words);
        self.cells.insert(id, self.builder.cells(&words));
    }

    fn constants(&mut self, bits: &[u32]) -> Vec<Word> {
        bits.iter().map(|&bits| self.builder.constant(bits)).collect()
    }

    fn wants(&self, kind: &SiteKind) -> bool {
        match (self.flavor, kind) {
            (Flavor::Steps | Flavor::Explained | Flavor::Unlimited, _)
            | (_, SiteKind::Emit { .. } | SiteKind::Outputs | SiteKind::Stop) => true,
            (Flavor::Outputs, _) => false,
            (Flavor::Checked(..), kind) => {
                matches!(
                    kind,
                    SiteKind::Branch(_) | SiteKind::DroppedEmit | SiteKind::EndPrimitive { .. }
                )
            }
            (Flavor::Profiled, kind) => {
                matches!(kind, SiteKind::Branch(_) | SiteKind::Call { .. } | SiteKind::Leave)
            }
        }
    }

    fn site(&mut self, site: Site, cost: u32) -> SiteId {
        *self.site_numbers.entry((site, cost)).or_insert_with_key(|(site, _)| {
            self.table.sites.push(site.clone());
            self.costs.push(cost);
            SiteId(self.table.sites.len() as u32 - 1)
        })
    }

    /// Reports an event for the active lanes, if the flavour wants that kind.
    fn record(&mut self, kind: SiteKind, span: Span, ty: &Type, words: &[Word]) {
        if self.flavor.is_checked() && matches!(kind, SiteKind::Assign { .. }) {
            // No event, but a finding about an output points at where it is assigned.
            self.site(Site { kind: kind.clone(), span, ty: ty.clone() }, 0);
        }
        if self.wants(&kind) && !self.builder.is_dead() {
            let site = self.site(Site { kind, span, ty: ty.clone() }, 0);
            self.builder.span = span;
            self.builder.event(site, words);
        }
    }

    /// Charges the operations since the last call to the line of `span`. The event's site is a
    /// `Declare` of nothing.
    fn charge(&mut self, span: Span) {
        let cost = std::mem::take(&mut self.builder.operations);
        if self.flavor == Flavor::Profiled && cost > 0 && !self.builder.is_dead() {
            let site = self.site(
                Site { kind: SiteKind::Declare { variable: VariableId(0) }, span, ty: Type::Void },
                cost,
            );
            self.builder.event(site, &[]);
        }
    }

    /// Gives a value that is about to be recorded words of its own, where the flavour follows them.
    fn distinct(&mut self, words: &[Word]) -> Vec<Word> {
        let own = |&word: &Word| match self.flavor {
            Flavor::Explained => self.builder.compute(Kind::Mark(None), vec![word, FALSE]),
            _ => word,
        };
        words.iter().map(own).collect()
    }

    fn spend(&mut self, work: usize, span: Span) -> Lower<()> {
        self.work += work;
        if self.work > WORK_LIMIT || self.builder.size() > CODE_SIZE_LIMIT {
            let message = "the shader is too large once its function calls are inlined";
            return Err(Diagnostic::of_kind(DiagnosticKind::OverLimit, span, message));
        }
        Ok(())
    }
}
