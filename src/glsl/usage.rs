//! Which components of its inputs or outputs a stage names, found without lowering it.

use rustc_hash::FxHashSet;

use super::limits::with_stack;
use super::link::VariableWord;
use super::operation::Operation;
use super::tree::{Expr, ExprKind, FunctionId, Module, Statement, VariableId};
use crate::model::{Role, Type};

struct Walk<'m> {
    module: &'m Module,
    role: Role,
    /// Whether to pass over code that uniforms alone can switch off.
    skips_optional: bool,
    named: FxHashSet<VariableWord>,
    /// The functions that are called and not yet walked, and all that are called.
    pending: Vec<FunctionId>,
    called: FxHashSet<FunctionId>,
}

/// Whether a constructor only drops the last components of a vector, as `vec3(color)` does.
fn is_shortening(expr: &Expr, arguments: &[Expr]) -> bool {
    let [whole] = arguments else { return false };
    expr.ty.basic().zip(whole.ty.basic()).is_some_and(|(part, whole)| {
        part.scalar == whole.scalar
            && !part.is_matrix()
            && !whole.is_matrix()
            && part.rows < whole.rows
    })
}

impl Walk<'_> {
    fn is_uniform(&self, expr: &Expr) -> bool {
        with_stack(|| match &expr.kind {
            ExprKind::Constant(_) => true,
            ExprKind::Variable(id) => {
                matches!(self.module.variable(*id).role, Role::Uniform | Role::Constant)
            }
            ExprKind::Field(base, _) | ExprKind::Swizzle(base, _) | ExprKind::Index(base, _) => {
                self.is_uniform(base)
            }
            ExprKind::Operation { arguments, .. } => {
                arguments.iter().all(|argument| self.is_uniform(argument))
            }
            ExprKind::Logical { and: true, left, right } => {
                self.is_uniform(left) || self.is_uniform(right)
            }
            ExprKind::Logical { left, right, .. } => {
                self.is_uniform(left) && self.is_uniform(right)
            }
            _ => false,
        })
    }

    fn is_skipped(&self, condition: &Expr) -> bool {
        self.skips_optional && self.is_uniform(condition)
    }

    /// Whether a loop is skipped because it counts up to a uniform.
    fn is_skipped_loop(&self, condition: Option<&Expr>) -> bool {
        let is_bound =
            |expr: &Expr| !matches!(expr.kind, ExprKind::Constant(_)) && self.is_skipped(expr);
        matches!(condition.map(|condition| &condition.kind), Some(ExprKind::Operation { arguments, .. }) if arguments.iter().any(is_bound))
    }

    fn call(&mut self, function: FunctionId) {
        if self.called.insert(function) {
            self.pending.push(function);
        }
    }

    /// For a part of a variable of the role, its type and the words that it may be, one list for
    /// each value of a run-time index.
    fn place(&mut self, expr: &Expr) -> Option<(VariableId, Type, Vec<Vec<usize>>)> {
        let (base, index) = match &expr.kind {
            ExprKind::Variable(id) => {
                let variable = Some(self.module.variable(*id))
                    .filter(|variable| variable.role == self.role)?;
                return Some((*id, variable.ty.clone(), vec![(0..variable.ty.words()).collect()]));
            }
            ExprKind::Field(base, _) | ExprKind::Swizzle(base, _) => (&**base, None),
            ExprKind::Index(base, index) => (&**base, Some(index)),
            ExprKind::Operation { operation: Operation::Construct, arguments, .. }
                if is_shortening(expr, arguments) =>
            {
                (&arguments[0], None)
            }
            _ => return self.children(expr),
        };
        if let Some(index) = index {
            self.expression(index);
        }
        let (id, ty, choices) = with_stack(|| self.place(base))?;
        let (part, runs): (Type, Vec<Vec<usize>>) = match (&expr.kind, &ty) {
            (ExprKind::Field(_, field), Type::Struct(structure)) => {
                let part = structure.fields[*field].ty.clone();
                let start = structure.offset(*field);
                (part.clone(), vec![(start..start + part.words()).collect()])
            }
            (ExprKind::Operation { .. }, _) => {
                (expr.ty.clone(), vec![(0..expr.ty.words()).collect()])
            }
            (ExprKind::Swizzle(_, picks), _) => {
                let size = expr.ty.words() / picks.len();
                (
                    expr.ty.clone(),
                    vec![
                        picks
                            .iter()
                            .flat_map(|&pick| {
                                usize::from(pick) * size..usize::from(pick + 1) * size
                            })
                            .collect(),
                    ],
                )
            }
            _ => {
                let (element, length) = ty.element()?;
                let known = index.and_then(|index| {
                    if let ExprKind::Constant(words) = &index.kind { Some(words[0]) } else { None }
                });
                let possible = (0..length as usize)
                    .filter(|&at| known.is_none_or(|known| known as usize == at));
                (
                    element.clone(),
                    possible
                        .map(|at| (at * element.words()..(at + 1) * element.words()).collect())
                        .collect(),
                )
            }
        };
        let narrowed = choices.iter().flat_map(|words| {
            runs.iter().map(move |run| run.iter().map(|&at| words[at]).collect())
        });
        Some((id, part, narrowed.collect()))
    }

    fn children<T>(&mut self, expr: &Expr) -> Option<T> {
        if let ExprKind::Call(function, _) = expr.kind {
            self.call(function);
        }
        let children: Vec<&Expr> = match &expr.kind {
            ExprKind::Operation { arguments, outputs, .. } => {
                arguments.iter().chain(outputs.iter().map(|(target, _)| target)).collect()
            }
            ExprKind::Sequence(arguments)
            | ExprKind::Call(_, arguments)
            | ExprKind::Texture(_, arguments) => arguments.iter().collect(),
            ExprKind::Logical { left, right, .. }
            | ExprKind::Assign { target: left, value: right, .. } => {
                vec![left, right]
            }
            ExprKind::Conditional(parts) if self.is_skipped(&parts[0]) => Vec::new(),
            ExprKind::Conditional(parts) => parts.iter().collect(),
            ExprKind::Dispatch(selector, arguments) => {
                arguments.iter().chain([&**selector]).collect()
            }
            _ => Vec::new(),
        };
        for child in children {
            self.expression(child);
        }
        None
    }

    fn expression(&mut self, expr: &Expr) {
        if let Some((id, _, choices)) = with_stack(|| self.place(expr)) {
            self.named.extend(choices.into_iter().flatten().map(|word| (id, word)));
        }
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            let (exprs, bodies): (Vec<&Expr>, Vec<&[Statement]>) = match statement {
                Statement::Declare(_, value) | Statement::Return(value, _) => {
                    (value.iter().collect(), Vec::new())
                }
                Statement::Expr(expr) => (vec![expr], Vec::new()),
                Statement::If(condition, ..) | Statement::Switch(condition, _)
                    if self.is_skipped(condition) =>
                {
                    continue;
                }
                Statement::Loop(looping) if self.is_skipped_loop(looping.condition.as_ref()) => {
                    continue;
                }
                Statement::If(condition, then, otherwise) => {
                    (vec![condition], vec![then, otherwise])
                }
                Statement::Loop(looping) => {
                    (looping.condition.iter().chain(&looping.step).collect(), vec![&looping.body])
                }
                Statement::Switch(selector, cases) => {
                    (vec![selector], cases.iter().map(|case| case.body.as_slice()).collect())
                }
                Statement::Break | Statement::Continue => continue,
            };
            for expr in exprs {
                self.expression(expr);
            }
            for body in bodies {
                with_stack(|| self.statements(body));
            }
        }
    }
}

pub fn words_named(module: &Module, role: Role) -> FxHashSet<VariableWord> {
    walked(module, role, false)
}

/// The words of its inputs that a stage may read whatever its uniforms are.
pub fn words_always_read(module: &Module) -> FxHashSet<VariableWord> {
    walked(module, Role::Input, true)
}

fn walked(module: &Module, role: Role, skips_optional: bool) -> FxHashSet<VariableWord> {
    let mut walk = Walk {
        module,
        role,
        skips_optional,
        named: FxHashSet::default(),
        pending: Vec::new(),
        called: FxHashSet::default(),
    };
    walk.statements(&module.initializers);
    let subroutines = (0..)
        .map(FunctionId)
        .zip(&module.functions)
        .filter(|(_, function)| !function.implements.is_empty());
    for function in subroutines.map(|(id, _)| id).chain([module.main]) {
        walk.call(function);
    }
    while let Some(function) = walk.pending.pop() {
        if let Some(definition) = &module.function(function).definition {
            walk.statements(&definition.body);
        }
    }
    walk.named
}
