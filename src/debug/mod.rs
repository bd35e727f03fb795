//! A debugger with no user interface: where one stands, how one moves, and what can be seen there.
//!
//! A [`Cursor`] names an invocation and one of its steps. A [`Run`] is that invocation once it is
//! read, and answers for any step of it: [`Motion`]s, scopes, expressions and lines. A
//! [`Comparison`] sets the same invocation of another trace beside it. The viewer is one face of
//! this.

mod breakpoints;
mod comparison;
mod cursor;
mod lines;
mod motion;
mod run;

pub use breakpoints::{Breakpoints, SourceLine};
pub use comparison::{Comparison, next_difference, partner_draw};
pub use cursor::Cursor;
pub use lines::Pass;
pub use motion::{Direction, Motion};
pub use run::Run;
