//! An expression on its own, over variables that the caller supplies: a query's condition or a
//! watch.

use super::Checker;
use super::scope::{Scope, Symbol};
use crate::glsl::diagnostic::{Checked, fail};
use crate::glsl::dialect::Dialect;
use crate::glsl::lexer::tokenize;
use crate::glsl::parse::parse_expression;
use crate::glsl::tree::{
    Definition, Expr, ExprKind, Function, Module, Signature, Statement, Variable,
};
use crate::model::{Role, Span, Stage, Type, Value};

/// The value of a constant expression.
pub fn constant(text: &str) -> Option<Value> {
    let dialect = Dialect { version: 460, ..Dialect::default() };
    let mut warnings = Vec::new();
    let expr = parse_expression(&tokenize(text, 0).ok()?, &dialect).ok()?;
    let mut checker = Checker::new(Stage::FIRST, &mut warnings);
    checker.unit.dialect = dialect;
    checker.unit.scopes.push(Scope::new(Span::default()));
    let value = checker.value(&expr).ok()?;
    Some(Value::new(value.ty.clone(), checker.fold(&value)?.to_vec()))
}

/// A vertex stage whose inputs are the variables that `text` names, and whose one output is its
/// value.
pub fn check_standalone(text: &str, variables: &[(&str, &Type)]) -> Checked<Module> {
    let dialect = Dialect { version: 460, ..Dialect::default() };
    let tokens = tokenize(text, 0)?;
    let span = Span { file: 0, start: 0, end: text.len() as u32 };
    let expr = parse_expression(&tokens, &dialect)?;
    let mut warnings = Vec::new();
    let mut checker = Checker::new(Stage::FIRST, &mut warnings);
    checker.unit.dialect = dialect;
    checker.unit.scopes.push(Scope::new(span));
    // Each starts as a uniform, and only those that the expression names become inputs.
    for &(name, ty) in variables {
        let id = checker.add_variable(Variable::new(name, ty.clone(), Role::Uniform, span))?;
        checker.unit.scopes[0].symbols.insert(name.into(), Symbol::Variable(id));
    }
    let value = checker.value(&expr)?;
    for id in std::mem::take(&mut checker.references().variables) {
        let variable = &mut checker.module.variables[id];
        if variable.role != Role::Constant {
            // Anything after the caller's variables is a built-in that the expression brought in.
            if id.0 as usize >= variables.len() {
                return fail(
                    variable.span,
                    format!("`{}` is not among the recorded variables", variable.name),
                );
            }
            variable.role = Role::Input;
            variable.used = true;
        }
    }
    let result =
        checker.add_variable(Variable::new("result", value.ty.clone(), Role::Output, span))?;
    let target = checker.mention(result, span).into();
    let assignment = Expr {
        ty: value.ty.clone(),
        kind: ExprKind::Assign { target, op: None, value: value.into(), yields_old: false },
        span,
    };
    checker.module.functions.push(Function {
        name: "main".into(),
        span,
        signature: Signature { result: Type::Void, parameters: Vec::new() },
        definition: Some(Definition {
            parameters: Vec::new(),
            body: vec![Statement::Expr(assignment)],
            end: span,
        }),
        implements: Vec::new(),
    });
    Ok(checker.module)
}
