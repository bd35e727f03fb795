//! Questions about a trace. Whatever the viewer shows is computed here, and nothing here knows how
//! it is shown.
//!
//! | module | answers |
//! |---|---|
//! | `values` | What do the variables hold? |
//! | `why` | Where did this value come from? |
//! | `findings` | What is likely wrong? |
//! | `diff` | Where do two runs part? |
//! | `screen` | Where is it on the screen? |
//! | `profile` | What does it cost? |
//! | `replay` | What if the shader or a uniform were different? |
//! | `export` | How do I get it into another tool? |

mod diff;
pub mod export;
mod findings;
mod profile;
mod replay;
mod screen;
mod tolerance;
mod values;
mod why;

pub use diff::{
    Change, ChangeKind, Diff, DiffOptions, Difference, DrawPair, InvocationDiff, OutputEffect,
    Subject, diff_invocation, diff_with,
};
pub use findings::{Finding, FindingKind, Undefined, findings};
pub use profile::{FunctionCost, LineCost, Profile, StageCost, profile};
pub use replay::{Edit, replay};
pub use screen::{Makeup, Pick, Pictured, Space, clip_polygon, pick};
pub use tolerance::Tolerance;
pub use values::{
    Expression, Match, Matches, Moment, Order, Query, Rows, Samples, Table, Variability, Visible,
    When, across_frames, across_invocations, call_stack, per_vertex, query, uniforms_of,
    variability,
};
pub use why::{Link, LinkKind, leeway, why};
