//! Texture calls: every overload's arguments go to one fixed layout.

use std::sync::Arc;

use super::{Lower, Lowering};
use crate::exec::ir::{Cause, Kind, ZERO};
use crate::exec::texture::slot;
use crate::glsl::builtins::{TextureArgument, TextureCall};
use crate::glsl::tree::Expr;
use crate::model::Span;
use crate::scalar::{Emitter, Op, Word};

impl Lowering<'_> {
    pub(super) fn texture(
        &mut self,
        call: &TextureCall,
        arguments: &[Expr],
        span: Span,
    ) -> Lower<Vec<Word>> {
        let mut operands = vec![ZERO; slot::COUNT];
        operands[slot::UNIT] = self.expression(&arguments[0])?[0];
        let mut offsets = Vec::new();
        for ((meaning, _), argument) in call.arguments.iter().zip(&arguments[1..]) {
            let mut words = self.expression(argument)?;
            self.builder.span = span;
            let start = match meaning {
                TextureArgument::Coordinate => {
                    if let Some(divisor) = words.pop_if(|_| call.projective) {
                        for word in &mut words {
                            *word = self.builder.apply(Op::FDiv, &[*word, divisor]);
                        }
                    }
                    operands[slot::REFERENCE] =
                        call.reference_component.map_or(ZERO, |component| words[component]);
                    slot::COORDINATE
                }
                TextureArgument::Reference => slot::REFERENCE,
                TextureArgument::Lod | TextureArgument::Bias | TextureArgument::SampleIndex => {
                    slot::LOD
                }
                TextureArgument::GradientX => slot::GRADIENT_X,
                TextureArgument::GradientY => slot::GRADIENT_Y,
                TextureArgument::Offset => slot::OFFSET,
                TextureArgument::Component => slot::COMPONENT,
                TextureArgument::Offsets => {
                    offsets = words;
                    continue;
                }
            };
            operands[start..start + words.len()].copy_from_slice(&words);
        }
        self.builder.operations += 1;
        let shared = Arc::new(call.clone());
        let mut access = |operands: Vec<Word>, components: std::ops::Range<u32>| -> Vec<Word> {
            let first = self.builder.compute(Kind::Texture(shared.clone()), operands).0;
            components
                .map(|component| {
                    self.builder.mark(Word(first + component), Word(first + 4), Cause::Texel)
                })
                .collect()
        };
        if offsets.is_empty() {
            return Ok(access(operands, 0..call.result.words() as u32));
        }
        // With four offsets, each result is the first texel of its own footprint, which a gather
        // puts last.
        let each = |offset: &[Word]| {
            operands[slot::OFFSET..slot::OFFSET + 2].copy_from_slice(offset);
            access(operands.clone(), 3..4)
        };
        Ok(offsets.chunks(2).flat_map(each).collect())
    }
}
