//! Real OpenGL, with no window: drawing what a trace holds, and running its draws on the driver to
//! compare.
//!
//! Every `unsafe` block here is a GL call on the context that [`Gl`] keeps current on its own
//! thread. A `Gl` cannot leave that thread, so whoever holds one may call GL. No pixel buffer is
//! ever bound, so a pointer to pixels always means the memory of this process.
#![allow(unsafe_code)]

mod attributes;
mod canvas;
mod composition;
mod context;
mod egl;
mod feedback;
mod images;
mod legacy;
mod objects;
mod painter;
mod pass_through;
mod picture;
mod settings;
mod srgb;
mod state;
mod suite;
mod textures;
mod uniforms;
mod verify;

pub use canvas::{Canvas, Pixels, Surface};
pub use composition::{Composition, FrameGeometry};
pub use context::Gl;
pub use feedback::{Captured, Feedback};
pub use painter::{Fill, Look, Painter, Shading, Uploaded};
pub use picture::{Picture, Shot, presented, render};
pub use srgb::srgb_table;
pub use suite::{Verdict, run_shader_test};
pub use verify::{DEFAULT_TOLERANCE, Mismatch, Verification, verify};
