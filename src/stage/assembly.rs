//! Which vertices a draw shades, and how they form primitives.
//!
//! An indexed draw runs one vertex invocation for each distinct index, in ascending order. So for a
//! mesh that uses all its vertices, invocation N is vertex N.

use crate::model::{Draw, IndexKind, Indices, Mode, Primitive, strip_triangle};
use crate::{Error, Result};

/// The most vertices that a primitive has: a triangle with its neighbours.
pub const MOST_CORNERS: usize = 6;

/// Invocations of one stage in one draw.
pub const INVOCATION_LIMIT: u64 = 1 << 30;

/// Vertices between restarts.
#[derive(Clone, Copy, Debug)]
struct Run {
    start: u32,
    length: u32,
    first_primitive: u32,
}

#[derive(Debug)]
enum Order {
    /// Every vertex from this one on.
    Range(u32),
    List(Vec<u32>),
}

/// The same for every instance of a draw.
#[derive(Debug)]
pub struct Assembly {
    mode: Mode,
    first_provokes: bool,
    indices: Option<Indices>,
    first: u32,
    count: u32,
    /// The distinct indices, before the base vertex is added.
    order: Order,
    runs: Vec<Run>,
    pub vertices: u32,
    pub primitives: u32,
    /// A hash of how the vertices are joined, whatever the type of the indices.
    pub shape: u64,
}

fn primitives_in(mode: Mode, vertices: u32) -> u32 {
    match mode {
        Mode::Points
        | Mode::Lines
        | Mode::Triangles
        | Mode::LinesAdjacency
        | Mode::TrianglesAdjacency => vertices / mode.primitive().vertices() as u32,
        Mode::LineLoop if vertices >= 2 => vertices,
        Mode::LineLoop | Mode::LineStrip => vertices.saturating_sub(1),
        Mode::TriangleStrip | Mode::TriangleFan | Mode::Polygon => vertices.saturating_sub(2),
        Mode::Quads => vertices / 4 * 2,
        Mode::QuadStrip => vertices.saturating_sub(2) / 2 * 2,
        Mode::LineStripAdjacency => vertices.saturating_sub(3),
        Mode::TriangleStripAdjacency => vertices.saturating_sub(4) / 2,
    }
}

/// The positions, in a run of `length` vertices, of the corners of primitive `i`.
fn corners(mode: Mode, i: u32, length: u32, first_provokes: bool) -> [u32; MOST_CORNERS] {
    let triangle = |[a, b, c]: [u32; 3]| [a, b, c, 0, 0, 0];
    let from = |start: u32| std::array::from_fn(|corner| start + corner as u32);
    let odd = i % 2 == 1;
    match mode {
        Mode::Points
        | Mode::Lines
        | Mode::Triangles
        | Mode::LinesAdjacency
        | Mode::TrianglesAdjacency => from(i * mode.primitive().vertices() as u32),
        Mode::LineStrip | Mode::LineStripAdjacency => from(i),
        Mode::LineLoop => triangle([i, (i + 1) % length, 0]),
        Mode::TriangleStrip => triangle(strip_triangle(i, first_provokes)),
        // A polygon's provoking vertex is its first under either convention.
        Mode::TriangleFan | Mode::Polygon if first_provokes == (mode == Mode::TriangleFan) => {
            triangle([i + 1, i + 2, 0])
        }
        Mode::TriangleFan | Mode::Polygon => triangle([0, i + 1, i + 2]),
        Mode::Quads | Mode::QuadStrip => {
            let start = if mode == Mode::Quads { i / 2 * 4 } else { i / 2 * 2 };
            let around = if mode == Mode::Quads {
                [0, 1, 2, 3]
            } else if first_provokes {
                [0, 1, 3, 2]
            } else {
                [2, 0, 1, 3]
            };
            let picks = match (first_provokes, odd) {
                (false, false) => [0, 1, 3],
                (false, true) => [1, 2, 3],
                (true, false) => [0, 1, 2],
                (true, true) => [0, 2, 3],
            };
            triangle(picks.map(|pick: usize| start + around[pick]))
        }
        // Table 10.1 of the OpenGL 4.6 specification.
        Mode::TriangleStripAdjacency => {
            let at = 2 * i;
            let before = if i == 0 { 1 } else { at - 2 };
            let after = if i + 1 == primitives_in(mode, length) { at + 5 } else { at + 6 };
            match (odd, first_provokes) {
                (false, _) => [at, before, at + 2, after, at + 4, at + 3],
                (true, false) => [at + 2, before, at, at + 3, at + 4, after],
                (true, true) => [at, at + 3, at + 4, after, at + 2, before],
            }
        }
    }
}

/// Calls `visit` with each index in `range`, with one loop for each index type.
fn for_each_index(indices: &Indices, first: usize, count: usize, mut visit: impl FnMut(u32)) {
    let bytes = &indices.data[first * indices.kind.bytes()..][..count * indices.kind.bytes()];
    match indices.kind {
        IndexKind::U8 => {
            for &index in bytes {
                visit(index.into());
            }
        }
        IndexKind::U16 => {
            for &index in bytes.as_chunks().0 {
                visit(u16::from_le_bytes(index).into());
            }
        }
        IndexKind::U32 => {
            for &index in bytes.as_chunks().0 {
                visit(u32::from_le_bytes(index));
            }
        }
    }
}

/// The distinct indices and their number, and the position of each restart.
fn survey(indices: &Indices, first: usize, count: usize) -> (Order, u32, Vec<u32>) {
    // Indices are usually dense, and a table finds the distinct ones faster than a sort.
    let mut seen = vec![false; (count * 4).max(256).min(1 << (8 * indices.kind.bytes()).min(31))];
    let mut far = Vec::new();
    let mut restarts = Vec::new();
    let mut position = 0;
    for_each_index(indices, first, count, |index| {
        match seen.get_mut(index as usize) {
            _ if Some(index) == indices.restart => restarts.push(position),
            Some(seen) => *seen = true,
            None => far.push(index),
        }
        position += 1;
    });
    far.sort_unstable();
    far.dedup();
    let list: Vec<u32> =
        (0..).zip(seen).filter_map(|(index, seen)| seen.then_some(index)).chain(far).collect();
    let distinct = list.len() as u32;
    match (list.first(), list.last()) {
        (Some(&least), Some(&most)) if most - least == distinct - 1 => {
            (Order::Range(least), distinct, restarts)
        }
        _ => (Order::List(list), distinct, restarts),
    }
}

/// Indices that merely count up add nothing, so they give the same as none.
fn shape(draw: &Draw) -> u64 {
    let own = u64::from(draw.mode.code()) << 32 | u64::from(draw.count);
    let Some(indices) = &draw.indices else { return own };
    (0..draw.count).fold(own, |hash, position| {
        let index = indices.get(draw.first as usize + position as usize);
        let shift =
            index.filter(|&index| Some(index) != indices.restart).unwrap_or(u32::MAX) ^ position;
        let weight = u64::from(position).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        hash.wrapping_add(u64::from(shift).wrapping_mul(weight ^ weight >> 29 | 1))
    })
}

impl Assembly {
    pub fn new(draw: &Draw) -> Result<Self> {
        if u64::from(draw.count) * u64::from(draw.instances.max(1)) > INVOCATION_LIMIT {
            return Err(Error::input(format!(
                "a draw of {} vertices × {} instances is over the limit of {INVOCATION_LIMIT}",
                draw.count, draw.instances
            )));
        }
        let first = draw.first as usize;
        let count = draw.count as usize;
        let (order, vertices, restarts) = match &draw.indices {
            Some(indices) if first + count > indices.count() => {
                return Err(Error::input(format!(
                    "the draw reads {} indices, and has only {}",
                    first + count,
                    indices.count()
                )));
            }
            Some(indices) => survey(indices, first, count),
            None => (Order::Range(draw.first), draw.count, Vec::new()),
        };
        let mut runs = Vec::new();
        let mut start = 0;
        let mut primitives = 0;
        for end in restarts.into_iter().chain([draw.count]) {
            let made = primitives_in(draw.mode, end - start);
            if made > 0 {
                runs.push(Run { start, length: end - start, first_primitive: primitives });
            }
            start = end + 1;
            primitives += made;
        }
        let mode = draw.mode;
        let first_provokes = draw.state.first_vertex_provokes;
        let indices = draw.indices.clone();
        Ok(Assembly {
            mode,
            first_provokes,
            indices,
            first: draw.first,
            count: draw.count,
            order,
            runs,
            vertices,
            primitives,
            shape: shape(draw),
        })
    }

    /// Whether this is the assembly of `draw` too.
    pub fn fits(&self, draw: &Draw) -> bool {
        let same_buffer = |a: &Indices, b: &Indices| {
            std::ptr::eq::<[u8]>(&*a.data, &*b.data)
                && (a.kind, a.base_vertex, a.restart) == (b.kind, b.base_vertex, b.restart)
        };
        (self.mode, self.first_provokes, self.first, self.count)
            == (draw.mode, draw.state.first_vertex_provokes, draw.first, draw.count)
            && self
                .indices
                .as_ref()
                .zip(draw.indices.as_ref())
                .is_some_and(|(a, b)| same_buffer(a, b))
    }

    pub fn primitive(&self) -> Primitive {
        self.mode.primitive()
    }

    /// `gl_VertexID` of one instance's vertex invocation.
    #[inline]
    pub fn vertex_id(&self, vertex: u32) -> u32 {
        let index = match &self.order {
            Order::Range(first) => first.wrapping_add(vertex),
            Order::List(list) => list[vertex as usize],
        };
        index.wrapping_add_signed(self.indices.as_ref().map_or(0, |indices| indices.base_vertex))
    }

    /// Whether vertex invocations take consecutive vertices.
    pub fn is_consecutive(&self) -> bool {
        matches!(self.order, Order::Range(_))
    }

    /// One instance's vertex invocations at the corners of its primitive number `primitive`.
    pub fn corners(&self, primitive: u32) -> [u32; MOST_CORNERS] {
        let run = self.runs[self.runs.partition_point(|run| run.first_primitive <= primitive) - 1];
        let mut positions =
            corners(self.mode, primitive - run.first_primitive, run.length, self.first_provokes);
        for position in &mut positions[..self.primitive().vertices()] {
            *position += run.start;
            if let Some(index) = self
                .indices
                .as_ref()
                .and_then(|indices| indices.get((self.first + *position) as usize))
            {
                *position = match &self.order {
                    Order::Range(first) => index - first,
                    Order::List(list) => list.partition_point(|&listed| listed < index) as u32,
                };
            }
        }
        positions
    }
}
