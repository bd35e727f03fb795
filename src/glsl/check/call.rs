//! Calls, and the choice among overloads.

use super::Checker;
use super::qualifiers::STREAMS;
use super::scope::{Symbol, unsupported};
use crate::glsl::ast;
use crate::glsl::builtins::{self, Overload, TextureArgument, TextureCall, TextureKind};
use crate::glsl::diagnostic::{Checked, Diagnostic, already_reported, fail, not_supported};
use crate::glsl::dialect::Since;
use crate::glsl::operation::{BinaryOp, Operation};
use crate::glsl::tree::{Expr, ExprKind, FunctionId, Parameter, Signature};
use crate::model::{Span, Stage, Type};

enum Callee {
    Function(FunctionId),
    Builtin(Overload),
    Texture(TextureCall),
}

struct Candidate {
    callee: Callee,
    signature: Signature,
    missing: Option<Since>,
}

/// A candidate that can take the arguments of a call.
struct Viable<'c> {
    /// Its place among the candidates.
    index: usize,
    candidate: &'c Candidate,
    /// Of converting each argument.
    costs: Vec<u8>,
}

/// What ranks candidates before their conversions are compared. The least is best, and the fields
/// count in their order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Tier {
    is_missing: bool,
    can_be_hidden: bool,
    converts: bool,
    is_builtin: bool,
}

impl Viable<'_> {
    fn tier(&self, own_functions_hide: bool) -> Tier {
        let is_own = matches!(self.candidate.callee, Callee::Function(_));
        Tier {
            is_missing: self.candidate.missing.is_some(),
            can_be_hidden: !(is_own && own_functions_hide),
            converts: self.costs.iter().any(|&cost| cost != 0),
            is_builtin: !is_own,
        }
    }

    /// Whether no argument fits it worse than it fits `other`.
    fn is_as_good_as(&self, other: &Viable<'_>) -> bool {
        self.costs.iter().zip(&other.costs).all(|(mine, theirs)| mine <= theirs)
    }
}

fn parameter(ty: Type, is_output: bool) -> Parameter {
    Parameter { ty, copies_in: !is_output, copies_out: is_output }
}

/// The available candidate that is most like the call: by the number of its parameters, and then by
/// how many have the right type.
fn closest<'c>(candidates: &'c [Candidate], values: &[Expr]) -> Option<&'c Candidate> {
    let likeness = |candidate: &&Candidate| {
        let parameters = &candidate.signature.parameters;
        let same = parameters.iter().zip(values).filter(|(each, value)| each.ty == value.ty);
        (parameters.len() == values.len(), same.count())
    };
    // `max_by_key` keeps the last of equals, so going backwards favours the first.
    candidates.iter().rev().filter(|candidate| candidate.missing.is_none()).max_by_key(likeness)
}
fn type_list<'t>(types: impl Iterator<Item = &'t Type>) -> String {
    types.map(Type::to_string).collect::<Vec<_>>().join(", ")
}

impl Checker<'_> {
    pub(super) fn call(
        &mut self,
        callee: &ast::Expr,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Checked<Expr> {
        if let ast::ExprKind::Field(base, method) = &callee.kind
            && &*method.text == "length"
            && arguments.is_empty()
        {
            return self.length(base, span);
        }
        let constructed = self.constructed_type(callee)?;
        let values: Vec<Expr> =
            arguments.iter().map(|argument| self.value(argument)).collect::<Checked<_>>()?;
        if let Some(ty) = constructed {
            return self.construct(ty, values, span);
        }
        if let ast::ExprKind::Name(name) = &callee.kind {
            // In 1.10 a variable does not hide a function.
            let hidden = matches!(self.lookup(name), Some(Symbol::Variable(_)))
                && self.unit.dialect.version != 110;
            if !hidden {
                return self.named_call(name, values, callee.span, span);
            }
        }
        // What is left can only be a call through a subroutine uniform.
        let selector = self.value(callee)?;
        let Type::Subroutine(subroutine) = &selector.ty else {
            return fail(
                callee.span,
                format!("this is a variable of type `{}`, and cannot be called", selector.ty),
            );
        };
        let signature = self.subroutine_types[subroutine].clone();
        self.references().subroutines.push(subroutine.clone());
        if values.len() != signature.parameters.len() {
            return fail(
                span,
                format!(
                    "`{subroutine}` takes ({})",
                    type_list(signature.parameters.iter().map(|each| &each.ty))
                ),
            );
        }
        let values = self.pass(values, &signature)?;
        Ok(Expr { kind: ExprKind::Dispatch(selector.into(), values), ty: signature.result, span })
    }

    fn named_call(
        &mut self,
        name: &str,
        values: Vec<Expr>,
        name_span: Span,
        span: Span,
    ) -> Checked<Expr> {
        if !self.unit.functions.contains_key(name)
            && let Some(special) = self.special_call(name, &values, span)?
        {
            return Ok(special);
        }
        let candidates = self.candidates(name, &values);
        let Candidate { callee, signature, missing } =
            self.choose(name, candidates, &values, name_span, span)?;
        if let Some(feature) = missing {
            self.require(
                feature,
                name_span,
                &format!("`{name}({})`", type_list(values.iter().map(|value| &value.ty))),
            )?;
        }
        let mut arguments = self.pass(values, &signature)?;
        let in_fragment = self.module.stage == Stage::Fragment;
        let kind = match callee {
            Callee::Function(id) => {
                self.references().calls.push((id, span));
                ExprKind::Call(id, arguments)
            }
            Callee::Builtin(overload) if overload.builtin.is_fragment_only() && !in_fragment => {
                return fail(name_span, format!("only fragment shaders have `{name}`"));
            }
            Callee::Builtin(overload) => {
                // Built-in functions have their `out` parameters last.
                let inputs =
                    signature.parameters.iter().filter(|parameter| parameter.copies_in).count();
                let types =
                    signature.parameters.into_iter().skip(inputs).map(|parameter| parameter.ty);
                let outputs = arguments.split_off(inputs).into_iter().zip(types).collect();
                ExprKind::Operation {
                    operation: Operation::Builtin(overload.builtin),
                    arguments,
                    outputs,
                }
            }
            // A bias shifts the level that derivatives choose, and other stages have none.
            Callee::Texture(call) if !in_fragment && call.has(TextureArgument::Bias) => {
                return Err(Diagnostic::error(span, "only fragment shaders can give a bias")
                    .help("use `textureLod`"));
            }
            Callee::Texture(call)
                if !in_fragment
                    && (call.kind == TextureKind::Other
                        || call.sampler.dimension.is_multisample()) =>
            {
                return not_supported(
                    span,
                    format!("`{name}` on a `{}` is not supported in this stage", call.sampler),
                );
            }
            Callee::Texture(call) => ExprKind::Texture(call.into(), arguments),
        };
        Ok(Expr { kind, ty: signature.result, span })
    }

    /// The built-in functions that are not computations on their arguments.
    fn special_call(&mut self, name: &str, values: &[Expr], span: Span) -> Checked<Option<Expr>> {
        let stream = match (name, values) {
            ("ftransform", []) if self.module.stage == Stage::Vertex => {
                let matrix = self.name("gl_ModelViewProjectionMatrix", span)?;
                let vertex = self.name("gl_Vertex", span)?;
                return self.binary(BinaryOp::Multiply, matrix, vertex, span).map(Some);
            }
            ("EmitVertex" | "EndPrimitive", []) => 0,
            ("EmitVertex" | "EndPrimitive", _) => {
                return fail(span, format!("`{name}` takes no arguments"));
            }
            ("EmitStreamVertex" | "EndStreamPrimitive", _) => {
                self.require(Since::GPU_SHADER5, span, &format!("`{name}`"))?;
                let folded = match values {
                    [value] if value.ty == Type::INT => self.fold(value),
                    _ => None,
                };
                match folded {
                    Some(stream) if stream[0] < STREAMS => stream[0],
                    _ => return fail(span, format!("`{name}` takes a constant from 0 to 3")),
                }
            }
            _ => return Ok(None),
        };
        if !self.module.stage.emits() {
            return fail(span, format!("only geometry shaders have `{name}`"));
        }
        if stream != 0 {
            self.geometry.stream_use.get_or_insert(span);
        }
        let kind = if name.starts_with("Emit") {
            ExprKind::Emit { stream }
        } else {
            ExprKind::EndPrimitive { stream }
        };
        Ok(Some(Expr { kind, ty: Type::Void, span }))
    }

    fn candidates(&self, name: &str, values: &[Expr]) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for &id in self.unit.functions.get(name).into_iter().flatten() {
            let signature = self.module.function(id).signature.clone();
            candidates.push(Candidate { callee: Callee::Function(id), signature, missing: None });
        }
        for overload in builtins::overloads(name, &self.unit.dialect) {
            let parameters =
                overload.parameters.iter().map(|each| parameter(each.ty.clone(), each.is_output));
            let signature =
                Signature { result: overload.result.clone(), parameters: parameters.collect() };
            let missing = overload.missing;
            candidates.push(Candidate { callee: Callee::Builtin(overload), signature, missing });
        }
        // Texture functions have too many forms to list, so only those for this sampler are made.
        let sampler = match values.first() {
            Some(&Expr { ty: Type::Sampler(sampler), .. }) => Some(sampler),
            _ => None,
        };
        for call in builtins::texture_overloads(name, sampler).unwrap_or_default() {
            let mut parameters = vec![parameter(Type::Sampler(call.sampler), false)];
            parameters.extend(call.arguments.iter().map(|(_, ty)| parameter(ty.clone(), false)));
            let signature = Signature { result: call.result.clone(), parameters };
            let missing = if self.unit.dialect.has(call.since) { None } else { Some(call.since) };
            candidates.push(Candidate { callee: Callee::Texture(call), signature, missing });
        }
        candidates
    }

    /// The cost of converting each argument, or `None` if the signature cannot take them.
    fn costs(&self, values: &[Expr], signature: &Signature) -> Option<Vec<u8>> {
        if values.len() != signature.parameters.len() {
            return None;
        }
        let pairs = values.iter().zip(&signature.parameters);
        pairs.map(|(value, parameter)| self.cost(value, parameter)).collect()
    }

    fn cost(&self, value: &Expr, parameter: &Parameter) -> Option<u8> {
        if !parameter.copies_in {
            // An `out` argument is converted on the way back.
            self.conversion_cost(&parameter.ty, &value.ty)
        } else if !parameter.copies_out {
            self.conversion_cost(&value.ty, &parameter.ty)
        } else if value.ty == parameter.ty {
            // No conversion works both ways, so `inout` needs the very type.
            Some(0)
        } else {
            None
        }
    }

    fn choose(
        &self,
        name: &str,
        mut candidates: Vec<Candidate>,
        values: &[Expr],
        name_span: Span,
        span: Span,
    ) -> Checked<Candidate> {
        // Before 1.30 a shader's own function hides the built-in ones; since then it overloads
        // them.
        let hides = self.unit.dialect.version < 130;
        let mut viable = Vec::new();
        for (index, candidate) in candidates.iter().enumerate() {
            if let Some(costs) = self.costs(values, &candidate.signature) {
                viable.push(Viable { index, candidate, costs });
            }
        }
        let best_tier = viable.iter().map(|each| each.tier(hides)).min();
        viable.retain(|each| Some(each.tier(hides)) == best_tier);
        let best: Vec<&Viable<'_>> = viable
            .iter()
            .filter(|each| viable.iter().all(|other| each.is_as_good_as(other)))
            .collect();
        // Built-in signatures overlap where a vector has one component, and then either will do.
        if let Some(first) = best.first()
            && best.iter().all(|other| other.candidate.signature == first.candidate.signature)
        {
            let index = first.index;
            return Ok(candidates.swap_remove(index));
        }
        let given = type_list(values.iter().map(|value| &value.ty));
        if !viable.is_empty() {
            return fail(
                span,
                format!("the call `{name}({given})` fits several overloads equally well"),
            );
        }
        if self.unit.broken.contains(name) {
            return already_reported(span);
        }
        if candidates.is_empty() && builtins::texture_overloads(name, None).is_none() {
            return Err(self.unknown_function(name, name_span));
        }
        let error = Diagnostic::error(span, format!("no overload of `{name}` takes ({given})"));
        let Some(closest) = closest(&candidates, values) else { return Err(error) };
        let taken = type_list(closest.signature.parameters.iter().map(|each| &each.ty));
        Err(error.help(format!("the closest takes ({taken})")))
    }

    fn unknown_function(&self, name: &str, span: Span) -> Diagnostic {
        if let Some(error) = unsupported(span, name) {
            return error;
        }
        let mut known: Vec<&str> = builtins::builtin_function_names().collect();
        known.extend(self.unit.functions.keys().map(|known| &**known));
        // These are in no table.
        known.extend(["EmitVertex", "EndPrimitive", "texture"]);
        Diagnostic::error(span, format!("there is no function `{name}`")).suggest(name, known)
    }

    fn pass(&mut self, values: Vec<Expr>, signature: &Signature) -> Checked<Vec<Expr>> {
        let each = |(value, parameter): (Expr, &Parameter)| {
            if !parameter.copies_out {
                return self.convert(value, &parameter.ty);
            }
            self.check_writable(&value)?;
            self.check_conversion(&parameter.ty, &value.ty, value.span)?;
            Ok(value)
        };
        values.into_iter().zip(&signature.parameters).map(each).collect()
    }
}
