pub mod glsl;
pub mod model;
mod scalar;
mod error;
pub mod exec;
pub use error::{Error, Result};
pub mod trace;
pub mod recording;
