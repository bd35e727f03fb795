//! Calls, and the choice among overloads.

use super::Checker;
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

fn parameter(ty: Type, is_output: bool) -> Parameter {
    Parameter { ty, copies_in: !is_output, copies_out: is_output }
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
                match values
                    .first()
                    .filter(|value| values.len() == 1 && value.ty == Type::INT)
                    .and_then(|value| self.fold(value))
                {
                    Some(stream) if stream[0] < 4 => stream[0],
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
        let own = self.unit.functions.get(name).into_iter().flatten().map(|&id| Candidate {
            callee: Callee::Function(id),
            signature: self.module.function(id).signature.clone(),
            missing: None,
        });
        let computed = builtins::overloads(name, &self.unit.dialect).into_iter().map(|overload| {
            let parameters = overload
                .parameters
                .iter()
                .map(|(ty, is_output)| parameter(ty.clone(), *is_output))
                .collect();
            let signature = Signature { result: overload.result.clone(), parameters };
            Candidate { missing: overload.missing, callee: Callee::Builtin(overload), signature }
        });
        let sampler = values.first().and_then(|value| {
            if let Type::Sampler(sampler) = value.ty { Some(sampler) } else { None }
        });
        let textures =
            builtins::texture_overloads(name, sampler).into_iter().flatten().map(|call| {
                let types = [Type::Sampler(call.sampler)]
                    .into_iter()
                    .chain(call.arguments.iter().map(|(_, ty)| ty.clone()));
                let signature = Signature {
                    result: call.result.clone(),
                    parameters: types.map(|ty| parameter(ty, false)).collect(),
                };
                let missing = Some(call.since).filter(|&since| !self.unit.dialect.has(since));
                Candidate { callee: Callee::Texture(call), signature, missing }
            });
        own.chain(computed).chain(textures).collect()
    }

    fn costs(&self, values: &[Expr], signature: &Signature) -> Option<Vec<u8>> {
        let cost = |(value, parameter): (&Expr, &Parameter)| match (
            parameter.copies_in,
            parameter.copies_out,
        ) {
            (true, true) => (value.ty == parameter.ty).then_some(0),
            (false, _) => self.conversion_cost(&parameter.ty, &value.ty),
            (true, false) => self.conversion_cost(&value.ty, &parameter.ty),
        };
        (values.len() == signature.parameters.len())
            .then(|| values.iter().zip(&signature.parameters).map(cost).collect())?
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
        let tier = |candidate: &Candidate, costs: &[u8]| {
            let own = matches!(candidate.callee, Callee::Function(_));
            let exact = costs.iter().all(|&cost| cost == 0);
            (candidate.missing.is_some(), !(own && hides), !exact, !own)
        };
        let mut viable: Vec<(usize, &Candidate, Vec<u8>)> = candidates
            .iter()
            .enumerate()
            .filter_map(|(index, candidate)| {
                Some((index, candidate, self.costs(values, &candidate.signature)?))
            })
            .collect();
        let best_tier = viable.iter().map(|(_, candidate, costs)| tier(candidate, costs)).min();
        viable.retain(|(_, candidate, costs)| Some(tier(candidate, costs)) == best_tier);
        let beats_all = |costs: &[u8]| {
            viable
                .iter()
                .all(|(.., other)| costs.iter().zip(other).all(|(mine, theirs)| mine <= theirs))
        };
        let best: Vec<_> = viable.iter().filter(|(.., costs)| beats_all(costs)).collect();
        // Built-in signatures overlap where a vector has one component, and then either will do.
        if let Some(&&(index, first, _)) = best.first()
            && best.iter().all(|(_, other, _)| other.signature == first.signature)
        {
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
            let mut known: Vec<&str> = builtins::builtin_function_names().collect();
            known.extend(self.unit.functions.keys().map(|known| &**known).chain([
                "EmitVertex",
                "EndPrimitive",
                "texture",
            ]));
            let unknown = || {
                Diagnostic::error(name_span, format!("there is no function `{name}`"))
                    .suggest(name, known)
            };
            return Err(unsupported(name_span, name).unwrap_or_else(unknown));
        }
        let error = Diagnostic::error(span, format!("no overload of `{name}` takes ({given})"));
        let shared = |candidate: &&Candidate| {
            let parameters = &candidate.signature.parameters;
            (
                parameters.len() == values.len(),
                parameters.iter().zip(values).filter(|(each, value)| each.ty == value.ty).count(),
            )
        };
        Err(
            match candidates
                .iter()
                .rev()
                .filter(|candidate| candidate.missing.is_none())
                .max_by_key(shared)
            {
                Some(closest) => error.help(format!(
                    "the closest takes ({})",
                    type_list(closest.signature.parameters.iter().map(|each| &each.ty))
                )),
                None => error,
            },
        )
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
