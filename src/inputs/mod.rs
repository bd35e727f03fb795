//! What a draw's data means to a shader: the words of its attributes and of its uniforms.
//!
//! The executor reads its inputs through this, and scenes use it to see what they have set.

pub mod fetch;
pub mod fixed_function;
pub mod uniforms;
