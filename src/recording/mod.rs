//! Joins the executor to the trace: recording draws, and reading a recording back whatever detail
//! it was stored in.

mod geometry;
mod invocation;
mod progress;
mod recorder;
mod trace;

pub use geometry::{Geometry, Owner};
pub(crate) use invocation::named;
pub use invocation::{
    Assigned, EmittedPrimitive, EmittedVertex, Invocation, Named, Step, StepKind, Where,
};
pub use progress::Progress;
pub use recorder::{Detail, Outcome, Recorder, record_bytes, record_file, run_frames};
pub use trace::{DrawView, Trace};
