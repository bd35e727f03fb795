//! Draw modes, and the primitives that they make.

use super::gl_enum::gl_enum;

gl_enum! {
    Mode {
        Points = 0 "points",
        Lines = 1 "lines",
        LineLoop = 2 "line_loop",
        LineStrip = 3 "line_strip",
        Triangles = 4 "triangles",
        TriangleStrip = 5 "triangle_strip",
        TriangleFan = 6 "triangle_fan",
        Quads = 7 "quads",
        QuadStrip = 8 "quad_strip",
        Polygon = 9 "polygon",
        LinesAdjacency = 10 "lines_adjacency",
        LineStripAdjacency = 11 "line_strip_adjacency",
        TrianglesAdjacency = 12 "triangles_adjacency",
        TriangleStripAdjacency = 13 "triangle_strip_adjacency",
    }
}

gl_enum! {
    Primitive {
        Points = 0 "points",
        Lines = 1 "lines",
        Triangles = 4 "triangles",
        LinesAdjacency = 10 "lines_adjacency",
        TrianglesAdjacency = 12 "triangles_adjacency",
    }
}

impl Mode {
    pub fn primitive(self) -> Primitive {
        use Mode::*;
        match self {
            Points => Primitive::Points,
            Lines | LineLoop | LineStrip => Primitive::Lines,
            Triangles | TriangleStrip | TriangleFan | Quads | QuadStrip | Polygon => {
                Primitive::Triangles
            }
            LinesAdjacency | LineStripAdjacency => Primitive::LinesAdjacency,
            TrianglesAdjacency | TriangleStripAdjacency => Primitive::TrianglesAdjacency,
        }
    }
}

impl Primitive {
    pub fn vertices(self) -> usize {
        match self {
            Primitive::Points => 1,
            Primitive::Lines => 2,
            Primitive::Triangles => 3,
            Primitive::LinesAdjacency => 4,
            Primitive::TrianglesAdjacency => 6,
        }
    }

    /// The primitive that is drawn once adjacent vertices are dropped, and which vertices it keeps.
    pub fn without_adjacency(self) -> (Primitive, &'static [usize]) {
        match self {
            Primitive::Points => (self, &[0]),
            Primitive::Lines => (self, &[0, 1]),
            Primitive::Triangles => (self, &[0, 1, 2]),
            Primitive::LinesAdjacency => (Primitive::Lines, &[1, 2]),
            Primitive::TrianglesAdjacency => (Primitive::Triangles, &[0, 2, 4]),
        }
    }

    /// The mode that draws a plain list of these.
    pub fn list_mode(self) -> Mode {
        match self {
            Primitive::Points => Mode::Points,
            Primitive::Lines => Mode::Lines,
            Primitive::Triangles => Mode::Triangles,
            Primitive::LinesAdjacency => Mode::LinesAdjacency,
            Primitive::TrianglesAdjacency => Mode::TrianglesAdjacency,
        }
    }
}

/// The corners of triangle `i` of a strip. Every other one is turned round to keep the winding,
/// with the provoking vertex left in its place.
pub fn strip_triangle(i: u32, first_provokes: bool) -> [u32; 3] {
    match (i % 2 == 1, first_provokes) {
        (false, _) => [i, i + 1, i + 2],
        (true, false) => [i + 1, i, i + 2],
        (true, true) => [i, i + 2, i + 1],
    }
}
