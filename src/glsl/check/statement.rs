//! Statements. Blocks flatten into their parent: once names are resolved, scopes mean nothing.

use super::Checker;
use crate::glsl::ast::{self, Condition};
use crate::glsl::diagnostic::{Checked, fail};
use crate::glsl::dialect::Since;
use crate::glsl::limits::with_stack;
use crate::glsl::tree::{Case, Expr, ExprKind, Loop, Statement};
use crate::model::{BranchKind, Span, Stage, Type};

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &ast::Block) -> Vec<Statement> {
        self.statements(&block.statements, block.span)
    }

    fn statements(&mut self, statements: &[ast::Statement], span: Span) -> Vec<Statement> {
        let mut output = Vec::new();
        self.scoped(span, |checker| {
            for statement in statements {
                let checked = with_stack(|| checker.statement(statement, &mut output));
                checker.report(checked);
            }
        });
        output
    }

    fn body(&mut self, statement: &ast::Statement, span: Span) -> Vec<Statement> {
        self.statements(std::slice::from_ref(statement), span)
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr) -> Checked<Expr> {
        let condition = self.value(expr)?;
        if condition.ty != Type::BOOL {
            return fail(
                condition.span,
                format!("a condition must be a `bool`, and this is a `{}`", condition.ty),
            );
        }
        Ok(condition)
    }

    fn statement(
        &mut self,
        statement: &ast::Statement,
        output: &mut Vec<Statement>,
    ) -> Checked<()> {
        let checked = match statement {
            ast::Statement::Declaration(declaration) => {
                return self.declaration(declaration, output);
            }
            ast::Statement::Block(block) => {
                output.extend(self.block(block));
                return Ok(());
            }
            ast::Statement::Expr(expr) => Statement::Expr(self.expression(expr)?),
            ast::Statement::If(condition, then, otherwise) => {
                let span = condition.span;
                let condition = self.condition(condition);
                // The branches are checked even if the condition has an error.
                let condition = self.report(condition);
                let then = self.body(then, span);
                let otherwise = otherwise
                    .as_ref()
                    .map(|otherwise| self.body(otherwise, span))
                    .unwrap_or_default();
                let Some(condition) = condition else { return Ok(()) };
                Statement::If(condition, then, otherwise)
            }
            ast::Statement::Loop(looping) => {
                self.scoped(looping.span, |checker| checker.looping(looping, output))?
            }
            ast::Statement::Switch(selector, body) => self.switch(selector, body, output)?,
            ast::Statement::Label(_, span) => {
                return fail(*span, "a label must be directly inside a `switch`");
            }
            ast::Statement::Break(_) if self.loops + self.switches > 0 => Statement::Break,
            ast::Statement::Break(span) => {
                return fail(*span, "`break` is outside any loop or `switch`");
            }
            ast::Statement::Continue(_) if self.loops > 0 => Statement::Continue,
            ast::Statement::Continue(span) => return fail(*span, "`continue` is outside any loop"),
            ast::Statement::Discard(span) if self.module.stage == Stage::Fragment => {
                // Fragment shaders are never executed, so it is enough that this leaves.
                Statement::Return(None, *span)
            }
            ast::Statement::Discard(span) => {
                return fail(*span, "only fragment shaders can `discard`");
            }
            ast::Statement::Return(value, span) => self.returning(value.as_ref(), *span)?,
        };
        output.push(checked);
        Ok(())
    }

    fn switch(
        &mut self,
        selector: &ast::Expr,
        body: &ast::Block,
        output: &mut Vec<Statement>,
    ) -> Checked<Statement> {
        self.tolerate(Since::V130, selector.span, "`switch`")?;
        let selector = self.value(selector)?;
        if ![Type::INT, Type::UINT].contains(&selector.ty) {
            return fail(
                selector.span,
                format!("`switch` needs an `int` or a `uint`, not a `{}`", selector.ty),
            );
        }
        self.switches += 1;
        let cases = self.scoped(body.span, |checker| checker.cases(body, output));
        self.switches -= 1;
        Ok(Statement::Switch(selector, cases?))
    }

    fn returning(&mut self, value: Option<&ast::Expr>, span: Span) -> Checked<Statement> {
        self.has_returned = true;
        let result = match self.function {
            Some(id) => self.module.function(id).signature.result.clone(),
            None => Type::Void,
        };
        let Some(value) = value else {
            if result != Type::Void {
                return fail(span, format!("this function must return a `{result}`"));
            }
            return Ok(Statement::Return(None, span));
        };
        let value = self.value(value)?;
        Ok(Statement::Return(Some(self.convert(value, &result)?), span))
    }
    fn looping(&mut self, looping: &ast::Loop, output: &mut Vec<Statement>) -> Checked<Statement> {
        let first_own = output.len();
        if let Some(start) = &looping.start {
            self.statement(start, output)?;
        }
        let condition = match &looping.condition {
            Some(Condition::Expr(expr)) => Some(self.condition(expr)?),
            Some(Condition::Declared(variable)) => {
                // `while (bool b = f())` declares `b` before the loop and assigns it each time.
                let mut declared = Vec::new();
                self.variables(variable, &mut declared)?;
                match self.hoist(declared, output).pop() {
                    Some(Statement::Expr(assignment)) if assignment.ty == Type::BOOL => {
                        Some(assignment)
                    }
                    _ => {
                        return fail(
                            variable.ty.name.span,
                            "a variable in a condition must be a `bool` with a value",
                        );
                    }
                }
            }
            None => None,
        };
        let step = looping.step.as_ref().map(|step| self.expression(step)).transpose()?;
        self.loops += 1;
        let body = self.body(&looping.body, looping.span);
        self.loops -= 1;
        let declared = |statement: &Statement| {
            if let Statement::Declare(id, _) = statement { Some(*id) } else { None }
        };
        Ok(Statement::Loop(Box::new(Loop {
            kind: if &*looping.keyword.text == "for" { BranchKind::For } else { BranchKind::While },
            span: looping.keyword.span,
            counters: output[first_own..].iter().filter_map(declared).collect(),
            condition,
            step,
            body,
            tests_first: &*looping.keyword.text != "do",
        })))
    }

    /// Moves declarations out to `outer`, and leaves assignments of their values in their place.
    fn hoist(&mut self, statements: Vec<Statement>, outer: &mut Vec<Statement>) -> Vec<Statement> {
        let split = |statement: Statement| {
            let Statement::Declare(id, value) = statement else { return Some(statement) };
            outer.push(Statement::Declare(id, None));
            let target = self.mention(id, self.module.variable(id).span);
            let value = value?;
            let ty = target.ty.clone();
            let span = target.span.to(value.span);
            let kind = ExprKind::Assign {
                target: target.into(),
                op: None,
                value: value.into(),
                yields_old: false,
            };
            Some(Statement::Expr(Expr { kind, ty, span }))
        };
        statements.into_iter().filter_map(split).collect()
    }

    fn cases(&mut self, body: &ast::Block, output: &mut Vec<Statement>) -> Checked<Vec<Case>> {
        let mut cases: Vec<Case> = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        for statement in &body.statements {
            if let ast::Statement::Label(value, span) = statement {
                let label = value
                    .as_ref()
                    .map(|value| self.constant_integer(value, "a `case` label"))
                    .transpose()?;
                let label = label.map(|label| label as u32);
                if !seen.insert(label) {
                    return fail(*span, "this label appears twice");
                }
                // Labels with nothing between them share one case.
                match cases.last_mut() {
                    Some(case) if case.body.is_empty() => case.labels.push(label),
                    _ => cases.push(Case { labels: vec![label], body: Vec::new() }),
                }
                continue;
            }
            let Some(case) = cases.last_mut() else {
                return fail(body.span, "a `switch` must start with a label");
            };
            let mut checked = Vec::new();
            let result = self.statement(statement, &mut checked);
            self.report(result);
            // A variable declared under one label is in scope under the later ones, whose lanes
            // never met it.
            let shared = matches!(statement, ast::Statement::Declaration(_));
            case.body.extend(if shared { self.hoist(checked, output) } else { checked });
        }
        Ok(cases)
    }
}
