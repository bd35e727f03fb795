//! One draw of a call, as its arguments give it.

use crate::gl;

#[derive(Clone, Copy, PartialEq)]
pub enum Vertices {
    /// From this one on.
    InOrder(u32),
    /// The offset is into the element buffer, or else an address.
    Indexed { ty: u32, offset: usize, base_vertex: i32 },
    /// As many as a transform feedback object holds, which only the driver knows.
    FromFeedback,
    /// Those between `glBegin` and `glEnd`.
    Immediate,
}

#[derive(Clone, Copy)]
pub struct Command {
    pub mode: u32,
    pub vertices: Vertices,
    pub count: u32,
    pub instances: u32,
    pub base_instance: u32,
    pub draw_id: u32,
}

/// GL refuses a negative count, and until then nothing must be read for it.
fn count_of(count: i32) -> u32 {
    count.max(0).cast_unsigned()
}

pub fn index_bytes(ty: u32) -> usize {
    match ty {
        gl::UNSIGNED_BYTE => 1,
        gl::UNSIGNED_SHORT => 2,
        _ => 4,
    }
}

impl Command {
    pub fn new(mode: u32, vertices: Vertices, count: i32) -> Self {
        Command {
            mode,
            vertices,
            count: count_of(count),
            instances: 1,
            base_instance: 0,
            draw_id: 0,
        }
    }

    pub fn arrays(mode: u32, first: i32, count: i32) -> Self {
        Command::new(mode, Vertices::InOrder(count_of(first)), count)
    }

    pub fn elements(mode: u32, count: i32, ty: u32, offset: usize, base_vertex: i32) -> Self {
        Command::new(mode, Vertices::Indexed { ty, offset, base_vertex }, count)
    }

    pub fn times(self, instances: i32, base_instance: u32) -> Self {
        Command { instances: count_of(instances), base_instance, ..self }
    }
}
