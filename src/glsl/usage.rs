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

/// A part of a variable.
struct Place {
    id: VariableId,
    ty: Type,
    /// The words of the variable that it may be: one list for each value of a run-time index.
    choices: Vec<Vec<usize>>,
}

/// The type of the part that `expr` picks from a value of type `whole`, and the words of that value
/// which it may be.
fn part_of(expr: &Expr, whole: &Type) -> Option<(Type, Vec<Vec<usize>>)> {
    match (&expr.kind, whole) {
        (ExprKind::Field(_, field), Type::Struct(structure)) => {
            let part = structure.fields[*field].ty.clone();
            let start = structure.offset(*field);
            let words = (start..start + part.words()).collect();
            Some((part, vec![words]))
        }
        // The only operation that gets here is a shortening, which keeps the first components.
        (ExprKind::Operation { .. }, _) => {
            Some((expr.ty.clone(), vec![(0..expr.ty.words()).collect()]))
        }
        (ExprKind::Swizzle(_, picks), _) => {
            let size = expr.ty.words() / picks.len();
            let component = |&pick: &u8| usize::from(pick) * size..usize::from(pick + 1) * size;
            Some((expr.ty.clone(), vec![picks.iter().flat_map(component).collect()]))
        }
        _ => {
            let (element, length) = whole.element()?;
            let size = element.words();
            // Any index but a literal may pick any element.
            let mut known = None;
            if let ExprKind::Index(_, index) = &expr.kind
                && let ExprKind::Constant(words) = &index.kind
            {
                known = Some(words[0] as usize);
            }
            let possible = (0..length as usize).filter(|&at| known.is_none_or(|known| known == at));
            Some((element, possible.map(|at| (at * size..(at + 1) * size).collect()).collect()))
        }
    }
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
            // One uniform operand is enough to make a whole `&&` false.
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
        let Some(Expr { kind: ExprKind::Operation { arguments, .. }, .. }) = condition else {
            return false;
        };
        arguments.iter().any(is_bound)
    }

    fn call(&mut self, function: FunctionId) {
        if self.called.insert(function) {
            self.pending.push(function);
        }
    }

    /// The part of a variable of the role that `expr` is, if it is one. Whatever else it holds is
    /// walked on the way.
    fn place(&mut self, expr: &Expr) -> Option<Place> {
        let (base, index) = match &expr.kind {
            ExprKind::Variable(id) => {
                let variable = self.module.variable(*id);
                if variable.role != self.role {
                    return None;
                }
                let choices = vec![(0..variable.ty.words()).collect()];
                return Some(Place { id: *id, ty: variable.ty.clone(), choices });
            }
            ExprKind::Field(base, _) | ExprKind::Swizzle(base, _) => (&**base, None),
            ExprKind::Index(base, index) => (&**base, Some(index)),
            ExprKind::Operation { operation: Operation::Construct, arguments, .. }
                if is_shortening(expr, arguments) =>
            {
                (&arguments[0], None)
            }
            _ => {
                self.children(expr);
                return None;
            }
        };
        if let Some(index) = index {
            self.expression(index);
        }
        let Place { id, ty, choices } = with_stack(|| self.place(base))?;
        let (part, runs) = part_of(expr, &ty)?;
        let narrowed = choices.iter().flat_map(|words| {
            runs.iter().map(move |run| run.iter().map(|&at| words[at]).collect())
        });
        Some(Place { id, ty: part, choices: narrowed.collect() })
    }

    fn children(&mut self, expr: &Expr) {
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
    }

    fn expression(&mut self, expr: &Expr) {
        if let Some(Place { id, choices, .. }) = with_stack(|| self.place(expr)) {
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
    // Any subroutine may be the chosen one, so all of them count as called.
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
