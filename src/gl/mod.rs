//! Real OpenGL, with no window: drawing what a trace holds, and running its draws on the driver to
//! compare.
//!
//! Every `unsafe` block here is a GL call on the context that [`Gl`] keeps current on its own
//! thread. Where a call takes a pointer, the slice behind it is as long as the call reads.
#![allow(unsafe_code)]

mod attributes;
mod canvas;
mod context;
mod feedback;
mod legacy;
mod objects;
mod painter;
mod pass_through;
mod picture;
mod state;
mod suite;
mod textures;
mod uniforms;
mod verify;

pub use canvas::{Canvas, Pixels};
pub use context::Gl;
pub use feedback::{Captured, Feedback};
pub use painter::{Fill, Look, Painter, Shading, Uploaded};
pub use picture::{FrameGeometry, Shot, render};
pub use suite::{Verdict, run_shader_test};
pub use verify::{DEFAULT_TOLERANCE, Mismatch, Verification, verify};
