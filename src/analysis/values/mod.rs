//! What do the variables hold? In one invocation at one step, or across invocations and frames.

mod expression;
mod moment;
mod query;
mod series;
mod table;
mod variability;

pub use expression::{Expression, Samples, When};
pub use moment::{Moment, Visible, call_stack, uniforms_of};
pub use query::{Match, Matches, Query, query};
pub use series::{across_frames, across_invocations, per_vertex};
pub use table::{Order, Rows, Table};
pub use variability::{Variability, variability};

pub(super) use moment::uniforms_in;
