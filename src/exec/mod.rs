//! The wide executor.
//!
//! `lower` turns a checked stage into the scalar, masked `ir`; `optimize` and `code` turn that into
//! register code; the `machine` runs it on a batch of invocations. `run` cuts a draw into jobs,
//! which `feed` supplies with inputs, and `collect` turns what happens into columns. Nothing here
//! touches a file or GL.

mod builder;
mod cache;
mod code;
pub(crate) mod collect;
pub(crate) mod dependence;
pub(crate) mod executable;
pub(crate) mod feed;
pub(crate) mod ir;
pub(crate) mod lanes;
pub(crate) mod lower;
pub(crate) mod machine;
mod optimize;
mod output_hash;
pub(crate) mod parallel;
pub(crate) mod precision;
pub(crate) mod run;
pub(crate) mod shadow;
mod tally;
pub(crate) mod texture;
pub(crate) mod unknown;

pub use cache::Cache;
pub use collect::STOPPED_STEPS_KEPT;
pub use executable::Executable;
pub use lower::Flavor;
pub use run::{Plan, Summary, Tuning};
pub use unknown::Unknown;

/// Invocations in a job, and so in a chunk of a trace.
pub(crate) const JOB: u32 = 4096;
