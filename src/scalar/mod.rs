//! Arithmetic on single 32-bit words, defined once for constant folding and for the wide executor
//! alike.
//!
//! Every GLSL operator and built-in function is spelt in [`Op`]s through [`Num`]. An [`Emitter`]
//! decides what that means: the compiler computes the result on the spot, the executor's builder
//! emits an instruction.

mod double;
mod hazard;
mod num;
mod op;
mod rounding;
mod transcendental;

pub use double::{DoubleOp, Half};
pub use hazard::Hazard;
pub use num::{Calculator, Emitter, Evaluator, Num, Word};
pub use op::{Kernel, LibraryOp, Op, PERIODIC_LIMIT, int_of};

/// The one NaN that any operation gives, so that results have the same bits on every processor.
pub const NAN: u32 = 0x7FC0_0000;
