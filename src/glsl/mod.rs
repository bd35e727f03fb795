//! Source text to a checked program with spans.
//!
//! `lexer` → `preprocess` → `parse` (to `ast`) → `check` (to `tree`) → `link`. Nothing here executes a shader or
//! touches a file: includes come through a resolver, and then travel with the [`Program`].

mod ast;
pub(crate) mod builtins;
mod cache;
mod check;
mod diagnostic;
mod dialect;
mod driver_source;
pub(crate) mod layout;
pub(crate) mod lexer;
pub(crate) mod limits;
pub(crate) mod link;
mod operand;
pub(crate) mod operation;
mod parse;
mod preprocess;
pub(crate) mod tree;
pub(crate) mod usage;

use std::sync::Arc;

use crate::model::{Include, Program, SourceFile, Span, Stage, Unit};
pub(crate) use cache::PROGRAMS_KEPT;
pub use cache::ProgramCache;
use check::ParsedUnit;
pub(crate) use check::{check_standalone, constant};
pub use diagnostic::{Diagnostic, DiagnosticKind, Rejection, Severity};
pub(crate) use dialect::{Dialect, Since};
pub(crate) use driver_source::driver_source;
use link::Linkage;
use preprocess::{Sources, preprocess};
use tree::Module;

/// A checked and linked program.
#[derive(Debug)]
pub struct Compiled {
    pub program: Arc<Program>,
    pub warnings: Vec<Diagnostic>,
    pub(crate) vertex: Module,
    pub(crate) geometry: Option<(Module, Linkage)>,
    /// Absent also where the fragment shader has faults: the driver has the last word on those.
    pub(crate) fragment: Option<(Module, Linkage)>,
}

impl Compiled {
    pub(crate) fn module(&self, stage: Stage) -> Option<&Module> {
        match stage {
            Stage::Vertex => Some(&self.vertex),
            Stage::Geometry => self.geometry.as_ref().map(|(module, _)| module),
            Stage::Fragment => self.fragment.as_ref().map(|(module, _)| module),
        }
    }

    pub(crate) fn modules(&self) -> impl Iterator<Item = &Module> {
        Stage::ALL.iter().filter_map(|&stage| self.module(stage))
    }

    /// The stage whose outputs are drawn.
    pub(crate) fn last(&self) -> &Module {
        self.module(Stage::Geometry).unwrap_or(&self.vertex)
    }

    /// A subroutine uniform's value is a position in this list.
    pub(crate) fn subroutine_names(&self) -> Vec<&str> {
        let functions = self.modules().flat_map(|module| &module.functions);
        let mut names: Vec<&str> =
            functions.filter(|function| !function.implements.is_empty()).map(|function| &*function.name).collect();
        names.sort_unstable();
        names.dedup();
        names
    }
}

fn parse_unit(mut program: &Program, unit: &Unit, diagnostics: &mut Vec<Diagnostic>) -> Option<ParsedUnit> {
    let parsed = preprocess(&mut program, unit).and_then(|source| {
        let mut warnings = source.warnings;
        let declarations = parse::parse(&source.tokens, &source.dialect, &mut warnings);
        diagnostics.extend(warnings.into_iter().take(limits::DIAGNOSTICS));
        let builtin_names =
            source.tokens.into_iter().map(|token| token.text).filter(|text| text.starts_with("gl_")).collect();
        Ok(ParsedUnit { file: unit.file, dialect: source.dialect, declarations: declarations?, builtin_names })
    });
    parsed.map_err(|error| diagnostics.push(error)).ok()
}

fn check_stage(program: &Program, stage: Stage, diagnostics: &mut Vec<Diagnostic>) -> Option<Module> {
    let units = program.units.iter().filter(|unit| unit.stage == stage);
    let parsed: Vec<Option<ParsedUnit>> = units.map(|unit| parse_unit(program, unit, diagnostics)).collect();
    let parsed: Vec<ParsedUnit> = parsed.into_iter().collect::<Option<_>>()?;
    if parsed.is_empty() { None } else { check::check(stage, &parsed, program.geometry, diagnostics) }
}

fn linked(
    producer: Option<&Module>,
    consumer: Option<Module>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<(Module, Linkage)> {
    let (producer, consumer) = (producer?, consumer?);
    let linkage =
        link::check_uniforms(&[producer, &consumer]).and_then(|()| link::link(producer, &consumer, diagnostics));
    linkage.map(|linkage| (consumer, linkage)).map_err(|error| diagnostics.push(error)).ok()
}

/// Every stage that checks and links, the diagnostics of the executed stages, and those of the fragment stage.
type Stages = (Option<Module>, Option<(Module, Linkage)>, Option<(Module, Linkage)>, [Vec<Diagnostic>; 2]);

fn stages(program: &Program) -> Stages {
    let (mut executed, mut drawn) = (Vec::new(), Vec::new());
    let vertex = check_stage(program, Stage::Vertex, &mut executed);
    let geometry = check_stage(program, Stage::Geometry, &mut executed);
    let geometry = linked(vertex.as_ref(), geometry, &mut executed);
    let last = if program.has(Stage::Geometry) { geometry.as_ref().map(|(module, _)| module) } else { vertex.as_ref() };
    let fragment = check_stage(program, Stage::Fragment, &mut drawn);
    let fragment = linked(last, fragment, &mut drawn);
    (vertex, geometry, fragment, [executed, drawn])
}

/// The errors and warnings of whichever stages the program has, linked where they are neighbours.
pub fn check(program: &Program) -> Vec<Diagnostic> {
    stages(program).3.concat()
}

pub fn compile(program: &Arc<Program>) -> Result<Compiled, Rejection> {
    let (vertex, mut geometry, mut fragment, [mut diagnostics, drawn]) = stages(program);
    if !program.has(Stage::Vertex) {
        let start = Span { file: program.units.first().map_or(0, |unit| unit.file), start: 0, end: 0 };
        diagnostics.push(Diagnostic::error(start, "the program has no vertex shader"));
    }
    let Some(mut vertex) = vertex.filter(|_| diagnostics.iter().all(|found| found.severity != Severity::Error)) else {
        return Err(Rejection { program: program.clone(), diagnostics });
    };
    let later = geometry.iter_mut().chain(&mut fragment).map(|(module, _)| module);
    link::share_initial_values([&mut vertex].into_iter().chain(later).collect());
    diagnostics.extend(drawn.into_iter().map(|found| Diagnostic { severity: Severity::Warning, ..found }));
    Ok(Compiled { program: program.clone(), warnings: diagnostics, vertex, geometry, fragment })
}

/// Finds the file that an `#include` in the first file names, or says why there is none.
pub type Resolver<'r> = dyn FnMut(&SourceFile, &str) -> Result<SourceFile, String> + 'r;

struct Gatherer<'a, 'r> {
    program: &'a mut Program,
    resolver: &'a mut Resolver<'r>,
}

impl Sources for Gatherer<'_, '_> {
    fn program(&self) -> &Program {
        self.program
    }

    fn include(&mut self, from: u32, path: &str) -> Result<u32, String> {
        if let Ok(file) = (&*self.program).include(from, path) {
            return Ok(file);
        }
        let found = (self.resolver)(&self.program.files[from as usize], path)?;
        let file = self.program.add_file(found);
        self.program.includes.push(Include { from, path: path.to_owned(), file });
        Ok(file)
    }
}

/// Adds every file that the program includes, after which it compiles with no resolver.
pub fn gather_includes(program: &mut Program, resolver: &mut Resolver<'_>) -> Result<(), Rejection> {
    for unit in program.units.clone() {
        if let Err(error) = preprocess(&mut Gatherer { program, resolver }, &unit) {
            return Err(Rejection { program: Arc::new(program.clone()), diagnostics: vec![error] });
        }
    }
    Ok(())
}

/// The language that a unit is written in, unless its directives have a fault.
pub(crate) fn dialect_of(mut program: &Program, unit: &Unit) -> Option<Dialect> {
    preprocess(&mut program, unit).ok().map(|source| source.dialect)
}
