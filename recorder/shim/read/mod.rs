//! Asks GL, with no error raised and every binding left as it was. Each read is sized from GL's own
//! answer for that very image or range.

mod arrays;
mod attributes;
pub mod buffer;
mod command;
mod draw;
mod format;
mod interface;
mod legacy;
mod pixels;
mod program;
mod sampling;
mod state;
mod target;
pub mod texture;
mod through_shader;

pub use attributes::Immediate;
pub use command::{Command, Vertices, index_bytes};
pub use interface::{shaders_of, source_of};
pub use target::draw_framebuffer;
