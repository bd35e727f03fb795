//! Record-and-replay debugging for OpenGL vertex and geometry shaders.
//!
//! vertrace runs real GLSL on the CPU and keeps every input, assignment and emitted vertex, so a
//! test can assert on what happens inside a shader, with no GPU:
//!
//! ```
//! use vertrace::{Options, Scene, Stage, Where};
//!
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("ring.vert");
//! std::fs::write(&path, "#version 330
//!     uniform float radius;
//!     void main() {
//!         float x = radius * float(gl_VertexID) / 4.0;
//!         gl_Position = vec4(x, 0.0, 0.0, 1.0);
//!     }")?;
//! let trace = Scene::load(&[path], &Options::new().vertices(4).set("radius", "0.5"))?.record()?;
//!
//! let third = trace.invocation(Where::new(0, 0, Stage::Vertex, 2))?;
//! assert_eq!(third.value("x").unwrap().to_f64s(), [0.25]);
//! assert_eq!(trace.count_where("x > 0.2")?, 2);
//! assert_eq!(trace.findings()?, []);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! What this page lists keeps working in every later release. The hidden modules and items serve
//! the `vertrace` command and the viewer, and may change in any release.

#![warn(missing_docs)]

#[doc(hidden)]
pub mod analysis;
mod api;
#[doc(hidden)]
pub mod debug;
mod error;
#[doc(hidden)]
pub mod exec;
#[doc(hidden)]
pub mod gl;
#[doc(hidden)]
pub mod glsl;
mod inputs;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod recording;
mod scalar;
#[doc(hidden)]
pub mod scene;
mod simd;
#[doc(hidden)]
pub mod stage;
#[doc(hidden)]
pub mod trace;
#[doc(hidden)]
pub mod work;

#[doc(inline)]
pub use {
    analysis::{Diff, DiffOptions, Difference, Finding, FindingKind},
    api::diff,
    error::{Error, Result},
    model::{Counts, Severity, Stage, Value},
    recording::{
        Detail, EmittedPrimitive, EmittedVertex, Invocation, Named, Outcome, Step, StepKind, Trace,
        Where,
    },
    scene::{Options, Scene},
};
