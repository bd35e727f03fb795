//! Turns checked code into code that also computes, beside each word, what makes it suspect.
//!
//! Each [`Channel`] gives every word a shadow: 0 for a sound value, else the number of the
//! [`Origin`] at fault. Shadows follow the data, so a fault that a later `?:` or assignment
//! discards leaves no trace. An event's words are followed by their shadows, one channel after
//! another.

use rustc_hash::FxHashMap;

use super::ir::{Cause, Instruction, Ir, Kind, Origin, Source, TRUE, ZERO};
use super::precision::{FLOAT_EXPONENT, error_op, exponent_bits, is_transcendental};
use crate::model::{PerStage, Span};
use crate::scalar::{Op, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channel {
    Unwritten,
    Operation,
    Bounds,
    Unset,
    NonFinite,
    /// Not an origin but a float: the rounding error so far. It must come before the two that use
    /// it.
    Error,
    Fragile,
    Cancellation,
    /// Has no shadows. It makes every fragile decision go the other way, to show whether that
    /// matters.
    Flipped,
}

/// For each executed stage, a bit for each origin that is not followed. A shadow names one origin,
/// which hides any other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Muted(pub PerStage<u128>);

/// The origins that have no place in the source.
pub const UNWRITTEN: u32 = 1;
pub const STALE: u32 = 2;
/// A NaN or infinity that came in through an input or a uniform.
pub const INHERITED: u32 = 3;

/// A difference this many times smaller than its operands has lost half of its digits.
const CANCELLATION_RATIO: f32 = 4096.0;

fn channel_of(cause: Cause) -> Channel {
    match cause {
        Cause::Unwritten | Cause::Stale | Cause::Read(_) => Channel::Unwritten,
        Cause::Operation(_) => Channel::Operation,
        Cause::Index | Cause::Texel | Cause::BlockRange(_) | Cause::VertexRange(_) => {
            Channel::Bounds
        }
        Cause::UnsetUniform(_) | Cause::Unfed(_) => Channel::Unset,
        Cause::NonFinite => Channel::NonFinite,
        Cause::Fragile => Channel::Fragile,
        Cause::Cancellation => Channel::Cancellation,
    }
}

struct Pass<'c> {
    channels: &'c [Channel],
    muted: u128,
    ir: Ir,
    origins: Vec<Origin>,
    numbers: FxHashMap<Origin, u32>,
    constants: FxHashMap<u32, Word>,
    shadows: FxHashMap<(Channel, Word), Word>,
    /// Words that are a whole number by construction, or a multiple of one.
    floored: rustc_hash::FxHashSet<Word>,
    span: Span,
}

/// Returns the new code, and its origins by number.
pub fn instrument(old: Ir, channels: &[Channel], muted: u128) -> (Ir, Vec<Origin>) {
    let placeless = [Cause::Unwritten, Cause::Unwritten, Cause::Stale, Cause::NonFinite];
    let mut pass = Pass {
        channels,
        muted,
        ir: Ir { sources: old.sources, ..Ir::default() },
        origins: placeless.map(|cause| Origin { cause, span: Span::default() }).to_vec(),
        numbers: FxHashMap::default(),
        constants: [(0, ZERO), (1, TRUE)].into_iter().collect(),
        shadows: FxHashMap::default(),
        floored: Default::default(),
        span: Span::default(),
    };
    for word in (0..pass.ir.sources.len() as u32).map(Word) {
        if matches!(pass.ir.source(word), Source::Uniform { .. }) {
            pass.inherit(word);
        }
    }
    for instruction in old.prologue {
        if !pass.flip(&instruction) {
            pass.ir.prologue.push(instruction.clone());
        }
        pass.shade(&instruction);
    }
    for mut instruction in old.body {
        if let Kind::Event(_) = instruction.kind {
            let words = instruction.operands[1..].to_vec();
            instruction.operands.extend(
                channels
                    .iter()
                    .flat_map(|&channel| words.iter().map(move |&word| (channel, word)))
                    .map(|(channel, word)| pass.shadow(channel, word)),
            );
        }
        if !pass.flip(&instruction) {
            pass.ir.body.push(instruction.clone());
        }
        pass.shade(&instruction);
    }
    (pass.ir, pass.origins)
}

impl Pass<'_> {
    fn constant(&mut self, bits: u32) -> Word {
        *self.constants.entry(bits).or_insert_with(|| self.ir.add(Source::Constant(bits), 1))
    }

    fn origin(&mut self, cause: Cause) -> Word {
        let origin = Origin { cause, span: self.span };
        let number = *self.numbers.entry(origin).or_insert_with(|| {
            self.origins.push(origin);
            self.origins.len() as u32 - 1
        });
        if self.muted.unbounded_shr(number) & 1 != 0 { ZERO } else { self.constant(number) }
    }

    fn shadow(&self, channel: Channel, word: Word) -> Word {
        self.shadows.get(&(channel, word)).copied().unwrap_or(ZERO)
    }

    fn shadow_cell(&mut self, channel: Channel, cell: Word) -> Word {
        *self.shadows.entry((channel, cell)).or_insert_with(|| self.ir.add(Source::Cell, 1))
    }

    fn push(&mut self, kind: Kind, result: Word, operands: Vec<Word>) -> Word {
        let list = if self.ir.source(result) == Source::Invariant {
            &mut self.ir.prologue
        } else {
            &mut self.ir.body
        };
        list.push(Instruction { kind, result, operands, span: self.span });
        result
    }

    fn compute(&mut self, kind: Kind, operands: Vec<Word>) -> Word {
        let hoists = matches!(kind, Kind::Op(_))
            && operands.iter().all(|&word| self.ir.source(word).is_invariant());
        let result = self.ir.add(if hoists { Source::Invariant } else { Source::Computed }, 1);
        self.push(kind, result, operands)
    }

    fn op(&mut self, op: Op, operands: &[Word]) -> Word {
        let known: Vec<u32> = operands.iter().map_while(|&word| self.ir.known(word)).collect();
        match (op, known.first()) {
            (Op::Select, Some(&condition)) => operands[if condition != 0 { 1 } else { 2 }],
            (Op::Select, _) if operands[1] == operands[2] => operands[1],
            _ if known.len() == operands.len() => self
                .constant(op.apply(std::array::from_fn(|at| known.get(at).copied().unwrap_or(0)))),
            _ => self.compute(Kind::Op(op), operands.to_vec()),
        }
    }

    /// The first of the shadows that is not 0.
    fn first(&mut self, shadows: impl IntoIterator<Item = Word>) -> Word {
        let either = |found: Word, next: Word| {
            if next == ZERO { found } else { self.op(Op::Select, &[found, found, next]) }
        };
        shadows.into_iter().fold(ZERO, either)
    }

    fn is_non_finite(&mut self, word: Word, exponent: u32) -> Word {
        let exponent = self.constant(exponent);
        let bits = self.op(Op::And, &[word, exponent]);
        self.op(Op::Equal, &[bits, exponent])
    }

    fn inherit(&mut self, word: Word) {
        if self.channels.contains(&Channel::NonFinite) {
            let is_non_finite = self.is_non_finite(word, FLOAT_EXPONENT);
            let inherited = self.constant(INHERITED);
            let shadow = self.op(Op::Select, &[is_non_finite, inherited, ZERO]);
            self.shadows.insert((Channel::NonFinite, word), shadow);
        }
    }

    fn shade(&mut self, instruction: &Instruction) {
        self.span = instruction.span;
        let result = instruction.result;
        let operands = &instruction.operands;
        let rounds = matches!(instruction.kind, Kind::Op(Op::Floor | Op::Trunc | Op::Round));
        if rounds
            || (instruction.kind == Kind::Op(Op::FMul)
                && operands.iter().any(|word| self.floored.contains(word)))
        {
            self.floored.insert(result);
        }
        for &channel in self.channels.iter().filter(|&&channel| channel != Channel::Flipped) {
            let shadows: Vec<Word> =
                operands.iter().map(|&word| self.shadow(channel, word)).collect();
            // These two channels describe the value itself, so how it was chosen does not matter to
            // them.
            let chooser = |shadow: Word| {
                if matches!(channel, Channel::NonFinite | Channel::Error) { ZERO } else { shadow }
            };
            let shadow = match instruction.kind {
                Kind::Op(Op::Select) => {
                    let chosen = self.op(Op::Select, &[operands[0], shadows[1], shadows[2]]);
                    self.first([chooser(shadows[0]), chosen])
                }
                Kind::Op(op) => self.arithmetic(channel, op, instruction, shadows),
                Kind::Mark(Some(cause)) if channel_of(cause) == channel => {
                    self.mark(cause, shadows[0], operands[1])
                }
                Kind::Mark(_) => shadows[0],
                Kind::Load => self.compute(Kind::Load, vec![shadows[0]]),
                Kind::Store => {
                    let cell = self.shadow_cell(channel, result);
                    self.push(Kind::Store, cell, [&shadows[..1], &operands[1..]].concat());
                    continue;
                }
                Kind::Scatter => {
                    let value = self.first([chooser(shadows[0]), shadows[1]]);
                    self.push(
                        Kind::Scatter,
                        ZERO,
                        [&[operands[0], value, operands[2]], &shadows[3..]].concat(),
                    );
                    continue;
                }
                Kind::Pick if shadows[1..].iter().any(|&shadow| shadow != ZERO) => {
                    let chosen = self.compute(Kind::Pick, [&operands[..1], &shadows[1..]].concat());
                    self.first([chooser(shadows[0]), chosen])
                }
                Kind::Pick => chooser(shadows[0]),
                Kind::Input(_) | Kind::Gather { .. } | Kind::Texture(_)
                    if channel == Channel::NonFinite =>
                {
                    for word in instruction.results() {
                        self.inherit(word);
                    }
                    continue;
                }
                Kind::Gather { .. } | Kind::Texture(_) => {
                    self.first(shadows.into_iter().map(chooser))
                }
                _ => continue,
            };
            self.shadows.extend(
                instruction
                    .results()
                    .filter(|_| shadow != ZERO)
                    .map(|word| ((channel, word), shadow)),
            );
        }
    }

    fn mark(&mut self, cause: Cause, shadow: Word, condition: Word) -> Word {
        let unwritten = self.constant(UNWRITTEN);
        let stale = self.constant(STALE);
        match cause {
            Cause::Unwritten => unwritten,
            Cause::Stale => {
                let was_unwritten = self.op(Op::Equal, &[shadow, unwritten]);
                self.op(Op::Select, &[was_unwritten, unwritten, stale])
            }
            Cause::Read(_) if shadow == ZERO => ZERO,
            Cause::Read(_) => {
                let below = self.op(Op::Sub, &[shadow, unwritten]);
                let is_unread = self.op(Op::ULess, &[below, stale]);
                let here = self.origin(cause);
                self.op(Op::Select, &[is_unread, here, shadow])
            }
            _ => self.born(shadow, condition, cause),
        }
    }

    /// `inherited`, or else a new origin where `condition` holds.
    fn born(&mut self, inherited: Word, condition: Word, cause: Cause) -> Word {
        if condition == ZERO {
            return inherited;
        }
        let here = self.origin(cause);
        let own = self.op(Op::Select, &[condition, here, ZERO]);
        self.first([inherited, own])
    }

    fn arithmetic(
        &mut self,
        channel: Channel,
        op: Op,
        instruction: &Instruction,
        shadows: Vec<Word>,
    ) -> Word {
        let result = instruction.result;
        let operands = instruction.operands.as_slice();
        let errors: Vec<Word> =
            operands.iter().map(|&word| self.shadow(Channel::Error, word)).collect();
        if channel == Channel::Error {
            return self.error(op, operands, &errors, result);
        }
        let inherited = self.first(shadows);
        match (channel, exponent_bits(op)) {
            (Channel::NonFinite, None) => ZERO,
            (Channel::NonFinite, Some(exponent)) => {
                let blamed = self.born(inherited, TRUE, Cause::NonFinite);
                let is_non_finite = self.is_non_finite(result, exponent);
                self.op(Op::Select, &[is_non_finite, blamed, ZERO])
            }
            (Channel::Fragile, _) => {
                let near = self.is_near(op, operands);
                self.born(inherited, near, Cause::Fragile)
            }
            (Channel::Cancellation, _)
                if matches!(op, Op::FAdd | Op::FSub)
                    && errors.iter().any(|&error| error != ZERO) =>
            {
                let size = self.op(Op::FAbs, &[result]);
                let left = self.op(Op::FAbs, &operands[..1]);
                let ratio = self.constant(CANCELLATION_RATIO.to_bits());
                let scaled = self.op(Op::FMul, &[size, ratio]);
                let cancels = self.op(Op::FLess, &[scaled, left]);
                let harms =
                    self.op(Op::Select, &[self.shadow(Channel::Error, result), cancels, ZERO]);
                self.born(inherited, harms, Cause::Cancellation)
            }
            _ => inherited,
        }
    }

    /// Where `op` decides on an inexact value that is close to flipping.
    fn is_near(&mut self, op: Op, operands: &[Word]) -> Word {
        let errors: Vec<Word> =
            operands.iter().map(|&word| self.shadow(Channel::Error, word)).collect();
        let half = self.constant(0.5f32.to_bits());
        match op {
            _ if errors.iter().all(|&error| error == ZERO) => ZERO,
            Op::Floor | Op::Ceil | Op::Trunc | Op::FToI | Op::FToU => {
                self.op(Op::NearWhole, &[operands[0], errors[0], ZERO])
            }
            Op::Round => self.op(Op::NearWhole, &[operands[0], errors[0], half]),
            Op::FLess | Op::FLessEqual | Op::FEqual | Op::FNotEqual
                if operands[0] != operands[1] =>
            {
                self.op(Op::NearEqual, &[operands, &errors].concat())
            }
            _ => ZERO,
        }
    }

    /// Adds the flipped form of a fragile instruction, and says whether it did.
    fn flip(&mut self, instruction: &Instruction) -> bool {
        let (Kind::Op(op), true) = (&instruction.kind, self.channels.contains(&Channel::Flipped))
        else {
            return false;
        };
        let op = *op;
        let operands = instruction.operands.as_slice();
        let near = self.is_near(op, operands);
        if near == ZERO {
            return false;
        }
        let own = self.op(op, operands);
        let other = if operands.len() == 2 {
            self.op(Op::Xor, &[own, TRUE])
        } else {
            let [above, below] = [0.25f32, -0.25].map(|step| {
                let step = self.constant(step.to_bits());
                let moved = self.op(Op::FAdd, &[operands[0], step]);
                self.op(op, &[moved])
            });
            let stays = self.op(Op::Equal, &[above, own]);
            self.op(Op::Select, &[stays, below, above])
        };
        self.push(Kind::Op(Op::Select), instruction.result, vec![near, other, own]);
        true
    }

    fn error(&mut self, op: Op, operands: &[Word], errors: &[Word], result: Word) -> Word {
        match (op, error_op(op)) {
            // `fract` and `mod` drop leading digits on purpose, and hash functions live on what is
            // left.
            (Op::FSub, _) if self.floored.contains(&operands[1]) => {
                self.token_error(result, errors[0])
            }
            (_, Some(error)) => self.op(error, &[operands, errors].concat()),
            (Op::Sqrt, _) => self.op(Op::SqrtError, &[operands[0], errors[0], result]),
            (Op::Sin, _) => self.op(Op::SinError, &[operands[0], errors[0], result]),
            (Op::Cos, _) => self.op(Op::CosError, &[operands[0], errors[0], result]),
            (Op::FNeg, _) => self.op(Op::FSub, &[ZERO, errors[0]]),
            (Op::FAbs | Op::Copy, _) => errors[0],
            (Op::FMin | Op::FMax, _) => {
                let is_first = self.op(Op::Equal, &[result, operands[0]]);
                self.op(Op::Select, &[is_first, errors[0], errors[1]])
            }
            (Op::Fma, _) => self.token_error(result, TRUE),
            _ if is_transcendental(op) => {
                // A whole result from exact operands, such as exp2(3.0), is taken to be exact.
                let whole = self.op(Op::Floor, &[result]);
                let is_fraction = self.op(Op::FNotEqual, &[whole, result]);
                let inexact = self.first(errors.iter().copied().chain([is_fraction]));
                self.token_error(result, inexact)
            }
            _ => ZERO,
        }
    }

    /// A quarter of a unit in the last place where `inexact` is not 0: enough to say that a value
    /// was rounded.
    fn token_error(&mut self, result: Word, inexact: Word) -> Word {
        let quarter = self.constant((f32::EPSILON / 4.0).to_bits());
        let error = self.op(Op::FMul, &[result, quarter]);
        self.op(Op::Select, &[inexact, error, ZERO])
    }
}
