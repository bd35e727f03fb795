//! Source text to a checked program with spans.
//!
//! `lexer` → `preprocess` → `parse` (to `ast`) → `check` (to `tree`) → `link`. Nothing here
//! executes a shader or touches a file: includes come through a resolver, and then travel with the
//! [`Program`].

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

use crate::model::{Include, PerStage, Program, SourceFile, Span, Stage, Unit};
pub(crate) use cache::PROGRAMS_KEPT;
pub use cache::ProgramCache;
use check::ParsedUnit;
pub(crate) use check::{check_standalone, constant};
use diagnostic::Checked;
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
    /// A stage that only the driver runs is absent if it has faults: the driver has the last word
    /// on those.
    modules: PerStage<Module>,
    /// How each stage but the first is fed by the one before.
    linkages: PerStage<Linkage>,
}

impl Compiled {
    pub(crate) fn module(&self, stage: Stage) -> Option<&Module> {
        self.modules.get(stage)
    }

    pub(crate) fn modules(&self) -> impl DoubleEndedIterator<Item = &Module> {
        self.modules.values()
    }

    /// A stage after the first, with how it is fed.
    pub(crate) fn linked(&self, stage: Stage) -> Option<(&Module, &Linkage)> {
        self.modules.get(stage).zip(self.linkages.get(stage))
    }

    /// The stage that reads the attributes.
    pub(crate) fn first(&self) -> &Module {
        &self.modules[Stage::FIRST]
    }

    /// The stage whose outputs are drawn.
    pub(crate) fn last(&self) -> &Module {
        self.modules().rfind(|module| module.stage.makes_vertices()).unwrap_or(self.first())
    }

    /// A subroutine uniform's value is a position in this list.
    pub(crate) fn subroutine_names(&self) -> Vec<&str> {
        let functions = self.modules().flat_map(|module| &module.functions);
        let mut names: Vec<&str> = functions
            .filter(|function| !function.implements.is_empty())
            .map(|function| &*function.name)
            .collect();
        names.sort_unstable();
        names.dedup();
        names
    }
}

fn parse_unit(
    mut program: &Program,
    unit: &Unit,
    diagnostics: &mut Vec<Diagnostic>,
) -> Checked<ParsedUnit> {
    let source = preprocess(&mut program, unit)?;
    let mut warnings = source.warnings;
    let declarations = parse::parse(&source.tokens, &source.dialect, &mut warnings);
    // The warnings count even where a syntax error follows them.
    diagnostics.extend(warnings.into_iter().take(limits::DIAGNOSTICS));
    let words = source.tokens.into_iter().map(|token| token.text);
    Ok(ParsedUnit {
        file: unit.file,
        dialect: source.dialect,
        declarations: declarations?,
        builtin_names: words.filter(|text| text.starts_with("gl_")).collect(),
    })
}

fn check_stage(
    program: &Program,
    stage: Stage,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Module> {
    let mut parsed = Vec::new();
    let mut has_failed = false;
    // Every file is parsed, so that each reports its first syntax error.
    for unit in program.units.iter().filter(|unit| unit.stage == stage) {
        match parse_unit(program, unit, diagnostics) {
            Ok(unit) => parsed.push(unit),
            Err(error) => {
                diagnostics.push(error);
                has_failed = true;
            }
        }
    }
    if has_failed || parsed.is_empty() {
        return None;
    }
    check::check(stage, &parsed, program.geometry, diagnostics)
}

/// Every stage that checks and links.
#[derive(Default)]
struct Stages {
    modules: PerStage<Module>,
    linkages: PerStage<Linkage>,
    of_executed: Vec<Diagnostic>,
    /// These do not keep the other stages from running.
    of_the_rest: Vec<Diagnostic>,
}

fn check_stages(program: &Program) -> Stages {
    let mut stages = Stages::default();
    let mut previous = None;
    for &stage in Stage::ALL.iter().filter(|&&stage| program.has(stage)) {
        let diagnostics =
            if stage.is_executed() { &mut stages.of_executed } else { &mut stages.of_the_rest };
        let before = previous.replace(stage);
        let Some(module) = check_stage(program, stage, diagnostics) else { continue };
        if !stage.reads_attributes() {
            // Where the stage before is missing or has errors, there is nothing to link with.
            let Some(producer) = before.and_then(|before| stages.modules.get(before)) else {
                continue;
            };
            let linked = link::check_uniforms(&[producer, &module])
                .and_then(|()| link::link(producer, &module, diagnostics));
            match linked {
                Ok(linkage) => stages.linkages.insert(stage, linkage),
                Err(error) => {
                    diagnostics.push(error);
                    continue;
                }
            }
        }
        stages.modules.insert(stage, module);
    }
    stages
}

/// The errors and warnings of whichever stages the program has, linked where they are neighbours.
pub fn check(program: &Program) -> Vec<Diagnostic> {
    let stages = check_stages(program);
    [stages.of_executed, stages.of_the_rest].concat()
}

pub fn compile(program: &Arc<Program>) -> Result<Compiled, Rejection> {
    let Stages { mut modules, linkages, of_executed: mut diagnostics, of_the_rest } =
        check_stages(program);
    if !program.has(Stage::FIRST) {
        let start =
            Span { file: program.units.first().map_or(0, |unit| unit.file), start: 0, end: 0 };
        diagnostics
            .push(Diagnostic::error(start, format!("the program has no {} shader", Stage::FIRST)));
    }
    if !modules.has(Stage::FIRST)
        || diagnostics.iter().any(|found| found.severity == Severity::Error)
    {
        return Err(Rejection { program: program.clone(), diagnostics });
    }
    link::share_initial_values(modules.values_mut().collect());
    diagnostics.extend(
        of_the_rest.into_iter().map(|found| Diagnostic { severity: Severity::Warning, ..found }),
    );
    Ok(Compiled { program: program.clone(), warnings: diagnostics, modules, linkages })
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
pub fn gather_includes(
    program: &mut Program,
    resolver: &mut Resolver<'_>,
) -> Result<(), Rejection> {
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
