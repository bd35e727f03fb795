//! Checks the syntax trees of one stage's files and joins them into one [`Module`].
//!
//! An error abandons its statement or declaration, and checking goes on with the next.

mod access;
mod block;
mod call;
mod constructor;
mod convert;
mod expression;
mod finish;
mod fold;
mod function;
mod geometry;
mod qualifiers;
mod scope;
mod standalone;
mod statement;
mod types;
mod variable;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::Declaration;
use super::diagnostic::{Checked, Diagnostic, DiagnosticKind, Severity};
use super::dialect::{Dialect, Since};
use super::limits;
use super::tree::{FunctionId, Module, Signature, Statement, VariableId};
use crate::model::{GeometryParameters, Span, Stage};
use qualifiers::Defaults;
use scope::Scope;
pub use standalone::{check_standalone, constant};

pub struct ParsedUnit {
    pub file: u32,
    pub dialect: Dialect,
    pub declarations: Vec<Declaration>,
    /// Every `gl_` name in its text.
    pub builtin_names: FxHashSet<Rc<str>>,
}

/// What a function's body, or the global initialisers, refer to.
#[derive(Default)]
struct References {
    variables: FxHashSet<VariableId>,
    calls: Vec<(FunctionId, Span)>,
    subroutines: Vec<Arc<str>>,
}

/// The state that starts afresh with each file.
#[derive(Default)]
struct UnitState {
    dialect: Dialect,
    scopes: Vec<Scope>,
    functions: FxHashMap<Rc<str>, Vec<FunctionId>>,
    defaults: Defaults,
    /// Features that were warned about already.
    warned: FxHashSet<String>,
    /// Names whose declaration failed: a use of one is not a second error.
    broken: FxHashSet<Rc<str>>,
    /// Set while the compiler's own declarations are checked.
    in_builtin: bool,
}

struct Checker<'d> {
    module: Module,
    diagnostics: &'d mut Vec<Diagnostic>,
    unit: UnitState,
    /// Global variables by name, which all of the stage's files share.
    globals: FxHashMap<Rc<str>, VariableId>,
    functions_by_name: FxHashMap<Rc<str>, Vec<FunctionId>>,
    subroutine_types: FxHashMap<Arc<str>, Signature>,
    /// For each open array, by variable and block member, one past the largest index used, and
    /// where.
    implied_sizes: FxHashMap<(VariableId, Option<usize>), (u32, Span)>,
    references: FxHashMap<Option<FunctionId>, References>,
    function: Option<FunctionId>,
    loops: usize,
    switches: usize,
    /// Whether the function so far has a `return`.
    has_returned: bool,
    geometry: geometry::Declared,
    builtin_names: FxHashSet<Rc<str>>,
    words: usize,
}

/// Returns the module unless there was an error.
pub fn check(
    stage: Stage,
    units: &[ParsedUnit],
    parameters: GeometryParameters,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Module> {
    let first_diagnostic = diagnostics.len();
    let mut checker = Checker::new(stage, diagnostics);
    checker.builtin_names = units.iter().flat_map(|unit| &unit.builtin_names).cloned().collect();
    checker.geometry = geometry::Declared::scan(units, parameters);
    for unit in units {
        checker.begin_unit(unit.dialect.clone(), unit.file);
        for declaration in &unit.declarations {
            let mut initializers = Vec::new();
            let checked = checker.declaration(declaration, &mut initializers);
            checker.report(checked);
            checker.module.initializers.append(&mut initializers);
        }
    }
    let failed = |diagnostics: &[Diagnostic]| {
        // The list may already hold the errors of another stage.
        diagnostics[first_diagnostic..].iter().any(|found| found.severity == Severity::Error)
    };
    // After an error, a missing `main` or definition may be only its consequence.
    if !failed(checker.diagnostics) {
        let finished = checker.finish(Span { file: units[0].file, start: 0, end: 0 });
        checker.report(finished);
    }
    if failed(checker.diagnostics) { None } else { Some(checker.module) }
}

impl<'d> Checker<'d> {
    fn new(stage: Stage, diagnostics: &'d mut Vec<Diagnostic>) -> Self {
        let module = Module {
            stage,
            dialect: Dialect::default(),
            variables: Vec::new(),
            functions: Vec::new(),
            initializers: Vec::new(),
            main: FunctionId(0),
            geometry: None,
            used_fields: Vec::new(),
        };
        Checker {
            module,
            diagnostics,
            unit: UnitState::default(),
            globals: FxHashMap::default(),
            functions_by_name: FxHashMap::default(),
            subroutine_types: FxHashMap::default(),
            implied_sizes: FxHashMap::default(),
            references: FxHashMap::default(),
            function: None,
            loops: 0,
            switches: 0,
            has_returned: false,
            geometry: geometry::Declared::default(),
            builtin_names: FxHashSet::default(),
            words: 0,
        }
    }

    fn begin_unit(&mut self, dialect: Dialect, file: u32) {
        let start = Span { file, start: 0, end: 0 };
        self.unit = UnitState {
            dialect,
            scopes: vec![Scope::new(Span { end: u32::MAX, ..start })],
            ..Default::default()
        };
        for name in self.module.stage.particulars().always_declared {
            let declared = self.builtin_variable(name, start);
            self.report(declared);
        }
        if self.module.stage == Stage::Geometry && !self.unit.dialect.has(Since::GEOMETRY) {
            let error =
                Diagnostic::error(start, format!("{} has no geometry shaders", self.unit.dialect));
            self.report::<()>(Err(error.help(Since::GEOMETRY.advice(&self.unit.dialect))));
        }
    }

    fn declaration(
        &mut self,
        declaration: &Declaration,
        output: &mut Vec<Statement>,
    ) -> Checked<()> {
        match declaration {
            Declaration::Variables(variables) => self.variables(variables, output),
            Declaration::Block(block) => self.interface_block(block),
            Declaration::Function(function) => self.function(function),
            Declaration::Defaults(qualifiers, span) => self.defaults(qualifiers, *span),
            Declaration::Requalify(qualifiers, names) => self.requalify(qualifiers, names),
            Declaration::Nothing => Ok(()),
        }
    }

    fn report<T>(&mut self, checked: Checked<T>) -> Option<T> {
        let error = match checked {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        let errors =
            self.diagnostics.iter().filter(|found| found.severity == Severity::Error).count();
        if errors < limits::DIAGNOSTICS && error.kind != DiagnosticKind::Consequence {
            self.diagnostics.push(error);
        }
        None
    }

    fn warn(&mut self, warning: Diagnostic) {
        if self.diagnostics.len() < limits::DIAGNOSTICS
            && self.unit.warned.insert(warning.message.clone())
        {
            self.diagnostics.push(warning);
        }
    }

    fn lacks(&self, feature: Since, span: Span, what: &str) -> Option<Diagnostic> {
        let dialect = &self.unit.dialect;
        if dialect.has(feature) || self.unit.in_builtin {
            return None;
        }
        let error = Diagnostic::error(span, format!("{what} is not part of {dialect}"));
        Some(error.help(feature.advice(dialect)))
    }

    fn require(&self, feature: Since, span: Span, what: &str) -> Checked<()> {
        self.lacks(feature, span, what).map_or(Ok(()), Err)
    }

    /// For features that desktop drivers let through in versions that lack them. ES drivers do not.
    fn tolerate(&mut self, feature: Since, span: Span, what: &str) -> Checked<()> {
        match self.lacks(feature, span, what) {
            Some(error) if self.unit.dialect.es => return Err(error),
            Some(error) => {
                let message = format!("{}, and some drivers reject it", error.message);
                self.warn(Diagnostic { severity: Severity::Warning, message, ..error });
            }
            None => {}
        }
        Ok(())
    }

    fn references(&mut self) -> &mut References {
        self.references.entry(self.function).or_default()
    }
}
