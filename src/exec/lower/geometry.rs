//! `EmitVertex` and `EndPrimitive`.

use super::{Lower, Lowering};
use crate::exec::builder::Builder;
use crate::exec::ir::{Cause, TRUE, ZERO};
use crate::model::{SiteKind, Span, Type};
use crate::scalar::{Emitter, Op, Word};

/// Cells that count vertices. Only points can go to several streams, so one strip is enough.
pub struct Strip {
    /// In the whole invocation.
    emitted: Word,
    length: Word,
}

impl Strip {
    pub fn new(builder: &mut Builder) -> Self {
        Strip { emitted: builder.cells(&[ZERO]), length: builder.cells(&[ZERO]) }
    }
}

impl Lowering<'_> {
    pub(super) fn emit(&mut self, stream: u32, span: Span) -> Lower<()> {
        self.charge(span);
        self.builder.span = span;
        let limit =
            self.builder.constant(self.module.geometry.map_or(0, |layout| layout.max_vertices));
        let emitted = self.builder.load(self.strip.emitted);
        let length = self.builder.load(self.strip.length);
        let fits = self.builder.apply(Op::ULess, &[emitted, limit]);
        let words = [vec![length], self.outputs()].concat();
        self.only(fits, true, |lowering| {
            lowering.record(SiteKind::Emit { stream }, span, &Type::Void, &words);
            Ok(())
        })?;
        self.only(fits, false, |lowering| {
            lowering.record(SiteKind::DroppedEmit, span, &Type::Void, &[]);
            Ok(())
        })?;
        for (cell, count) in [(self.strip.emitted, emitted), (self.strip.length, length)] {
            let next = self.builder.apply(Op::Add, &[count, fits]);
            self.builder.store(cell, next);
        }
        // GLSL leaves the outputs undefined now. They keep their values here, as on most drivers.
        if self.flavor.is_checked() {
            for (cell, &value) in self.output_cells().into_iter().zip(&words[1..]) {
                let stale = self.builder.mark(value, TRUE, Cause::Stale);
                self.builder.store(cell, stale);
            }
        }
        self.builder.operations = 1;
        Ok(())
    }

    pub(super) fn end_primitive(&mut self, stream: u32, span: Span) {
        let length = self.builder.load(self.strip.length);
        self.record(SiteKind::EndPrimitive { stream }, span, &Type::UINT, &[length]);
        self.builder.store(self.strip.length, ZERO);
    }

    /// The end of `main` ends a strip too. That is no step of the shader's, so only the checks hear
    /// of it.
    pub(super) fn end_open_strip(&mut self, span: Span) {
        if self.flavor.is_checked() {
            self.end_primitive(0, span);
        }
    }
}
