//! Questions about a trace. Everything that the viewer shows is computed here, and nothing here knows how it is shown.

mod diff;
pub mod export;
mod expression;
mod findings;
mod invocation_set;
mod pick;
mod profile;
mod query;
mod replay;
mod series;
mod space;
mod state;
mod table;
mod tolerance;
mod undefined;
mod variability;
mod why;

pub use diff::{Change, ChangeKind, Subject, Diff, DiffOptions, Difference, DrawPair, OutputEffect, diff_with, difference_in};
pub use expression::{Expression, Samples, When};
pub use findings::{Finding, FindingKind, findings};
pub use invocation_set::InvocationSet;
pub use pick::{Pick, clip_polygon, pick};
pub use profile::{FunctionCost, LineCost, Profile, StageCost, profile};
pub use query::{Match, Matches, Query, query};
pub use replay::{Edit, replay};
pub use series::{across_frames, across_invocations, per_vertex};
pub use space::Space;
pub use state::{Moment, Visible, call_stack, uniforms_of};
pub use table::{Order, Rows, Table};
pub use tolerance::Tolerance;
pub use undefined::Undefined;
pub use variability::{Variability, variability};
pub use why::{Link, LinkKind, why};
