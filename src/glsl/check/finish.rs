//! What can only be settled once all of a stage's files are read: `main`, the call graph and
//! implied array sizes.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::glsl::diagnostic::{Checked, fail, over_limit};
use crate::glsl::limits::{self, with_stack};
use crate::glsl::tree::{FunctionId, VariableId};
use crate::model::{Field, Span, Stage, Type};

impl Checker<'_> {
    pub(super) fn finish(&mut self, start: Span) -> Checked<()> {
        let stage = self.module.stage;
        let main = self.functions_by_name.get("main").map(|ids| ids[0]);
        let Some(main) = main.filter(|&id| self.module.function(id).definition.is_some()) else {
            return fail(start, format!("the {stage} shader has no `main`"));
        };
        self.module.main = main;
        let main_span = self.module.function(main).span;
        let mut finished = FxHashMap::default();
        // `None` stands for the initialisers of globals, which run before `main`.
        self.reach(None, start, &mut finished)?;
        self.reach(Some(main), main_span, &mut finished)?;
        if stage == Stage::Geometry {
            self.module.geometry = Some(self.finish_geometry(main_span)?);
        }
        if stage.reads_primitives() {
            // `gl_in` exists even if the shader never names it.
            self.builtin_variable("gl_in", main_span)?;
        }
        for variable in &mut self.module.variables {
            variable.stage = stage;
        }
        self.size_open_arrays()
    }

    fn size_open_arrays(&mut self) -> Checked<()> {
        for id in (0..self.module.variables.len() as u32).map(VariableId) {
            let variable = self.module.variable(id);
            // An open array in a buffer stays open: its length comes from the data.
            if variable.buffer.is_none() {
                let ty = self.sized(&variable.ty, id, None)?;
                self.words += ty.words() - variable.ty.words();
                if ty != variable.ty
                    && (ty.words() > limits::VARIABLE_WORDS || self.words > limits::STAGE_WORDS)
                {
                    return over_limit(
                        variable.span,
                        format!("the indices used make `{}` too large", variable.name),
                    );
                }
                self.module.variables[id].ty = ty;
            }
        }
        Ok(())
    }

    /// Marks what a function uses, and what those that it calls use. `finished` is false for a
    /// function under way.
    fn reach(
        &mut self,
        function: Option<FunctionId>,
        call: Span,
        finished: &mut FxHashMap<FunctionId, bool>,
    ) -> Checked<()> {
        if let Some(id) = function {
            let callee = self.module.function(id);
            match finished.get(&id) {
                Some(true) => return Ok(()),
                Some(false) => {
                    return fail(
                        call,
                        format!("`{}` is called recursively, which GLSL forbids", callee.name),
                    );
                }
                None if callee.definition.is_none() => {
                    return fail(call, format!("`{}` is declared but never defined", callee.name));
                }
                None => finished.insert(id, false),
            };
        }
        let mut references = self.references.remove(&function).unwrap_or_default();
        for id in references.variables {
            self.module.variables[id].used = true;
        }
        for subroutine in &references.subroutines {
            if self.module.implementations(subroutine).next().is_none() {
                return fail(
                    call,
                    format!("no function implements the subroutine type `{subroutine}`"),
                );
            }
            // A call through a subroutine uniform may reach any function of its type.
            references.calls.extend(self.module.implementations(subroutine).map(|id| (id, call)));
        }
        for (callee, span) in references.calls {
            with_stack(|| self.reach(Some(callee), span, finished))?;
        }
        if let Some(id) = function {
            finished.insert(id, true);
        }
        Ok(())
    }

    /// `ty` with each open array made just long enough for the indices used on it.
    fn sized(&self, ty: &Type, id: VariableId, member: Option<usize>) -> Checked<Type> {
        let implied = self.implied_sizes.get(&(id, member));
        match ty {
            Type::Array(element, length) => {
                let length = match (*length, implied) {
                    (0, _) => implied.map_or(1, |(needed, _)| *needed),
                    (length, Some(&(needed, span))) if needed > length && !element.is_unsized() => {
                        return fail(
                            span,
                            format!("index {} is out of range for a `{ty}`", needed - 1),
                        );
                    }
                    (length, _) => length,
                };
                let element = if element.is_unsized() {
                    self.sized(element, id, member)?
                } else {
                    Type::clone(element)
                };
                Ok(Type::array(element, length))
            }
            Type::Struct(block) if ty.is_unsized() => {
                let field = |(index, field): (usize, &Field)| {
                    Ok(Field { ty: self.sized(&field.ty, id, Some(index))?, ..field.clone() })
                };
                Ok(Type::structure(
                    &block.name,
                    block.fields.iter().enumerate().map(field).collect::<Checked<_>>()?,
                ))
            }
            _ => Ok(ty.clone()),
        }
    }
}
