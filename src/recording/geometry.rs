//! What a draw sends to the rasteriser: vertices and unrolled primitives, each traceable to its
//! invocation.

use std::ops::Range;

use super::DrawView;
use super::invocation::completed;
use crate::Result;
use crate::model::{Chunk, Column, Event, Primitive, SiteKind, Stage, StageTable};
use crate::trace::Part;

const RESERVED_WORDS: usize = 16 << 20;

/// Who made a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Owner {
    pub invocation: u32,
    /// Which of the invocation's emitted vertices it is; 0 in a stage that emits none.
    pub emitted: u32,
}

#[derive(Clone, Debug)]
pub struct Geometry {
    pub stage: Stage,
    pub primitive: Primitive,
    /// Words in each row of `vertices`, laid out as the stage's outputs.
    pub stride: usize,
    pub vertices: Vec<u32>,
    /// For each vertex, in ascending order of invocation.
    pub owners: Vec<Owner>,
    /// The corners of the primitives, in GL's order.
    pub indices: Vec<u32>,
    /// Where `gl_Position` is in a row.
    pub position: usize,
    /// Where the primitives were assembled and not emitted, the primitives in each instance, from
    /// which `gl_PrimitiveID` follows.
    pub primitives_per_instance: u32,
}

/// Copies the event's words, from column `skip` on, to the row of each of its lanes.
fn spread(chunk: &Chunk, event: &Event, skip: usize, rows: &[u32], vertices: &mut [u32]) {
    let columns = &chunk.columns(event)[skip..];
    for (word, column) in columns.iter().enumerate() {
        let place = |row: &u32| *row as usize * columns.len() + word;
        match *column {
            Column::Constant(value) => {
                for row in rows {
                    vertices[place(row)] = value;
                }
            }
            Column::Data(index) => {
                for (row, &value) in rows.iter().zip(chunk.data(index)) {
                    vertices[place(row)] = value;
                }
            }
        }
    }
}

impl Geometry {
    fn empty(table: &StageTable) -> Self {
        Geometry {
            stage: table.stage,
            primitive: table.emits.unwrap_or(Primitive::Points),
            stride: table.words(&table.outputs),
            vertices: Vec::new(),
            owners: Vec::new(),
            indices: Vec::new(),
            position: table.output("gl_Position").map_or(0, |port| port.offset as usize),
            primitives_per_instance: 0,
        }
    }

    /// The vertices of one chunk on one stream. Only emitted vertices come with their primitives.
    pub(crate) fn of_chunk(
        chunk: &Chunk,
        table: &StageTable,
        stream: u32,
        first_provokes: bool,
    ) -> Self {
        let events = || {
            chunk.events.iter().filter_map(|event| match table.sites[event.site].kind {
                SiteKind::Emit { stream: own } => Some((event, 1, own == stream)),
                SiteKind::Outputs => Some((event, 0, true)),
                _ => None,
            })
        };
        let mut next = vec![0u32; chunk.count as usize + 1];
        for lane in events()
            .filter(|(.., wanted)| *wanted)
            .flat_map(|(event, ..)| chunk.lanes(event).iter())
        {
            next[lane as usize + 1] += 1;
        }
        for lane in 1..next.len() {
            next[lane] += next[lane - 1];
        }
        let total = next[chunk.count as usize] as usize;

        let mut geometry = Geometry::empty(table);
        geometry.vertices = vec![0; total * geometry.stride];
        geometry.owners = vec![Owner { invocation: 0, emitted: 0 }; total];
        let mut positions = vec![0; total];
        let mut emitted = vec![0; chunk.count as usize];
        let mut rows = Vec::new();
        for (event, header, wanted) in events() {
            rows.clear();
            for (rank, lane) in chunk.lanes(event).iter().enumerate() {
                let row = &mut next[lane as usize];
                let count = &mut emitted[lane as usize];
                if wanted {
                    geometry.owners[*row as usize] =
                        Owner { invocation: chunk.first + lane, emitted: *count };
                    positions[*row as usize] =
                        if header == 1 { chunk.word(chunk.columns(event)[0], rank) } else { 0 };
                    rows.push(*row);
                    *row += 1;
                }
                *count += 1;
            }
            spread(chunk, event, header, &rows, &mut geometry.vertices);
        }
        let corners = geometry.primitive.vertices();
        for (row, position) in (0u32..).zip(positions).filter(|_| table.stage.emits()) {
            if let Some(back) = completed(corners, position, first_provokes) {
                geometry
                    .indices
                    .extend(back[..corners].iter().map(|&back| row.saturating_sub(back)));
            }
        }
        geometry
    }

    pub fn vertex_count(&self) -> usize {
        self.owners.len()
    }

    pub fn primitive_count(&self) -> usize {
        self.indices.len() / self.primitive.vertices()
    }

    pub fn row(&self, vertex: u32) -> &[u32] {
        &self.vertices[vertex as usize * self.stride..][..self.stride]
    }

    pub fn clip_position(&self, vertex: u32) -> [f32; 4] {
        let row = self.row(vertex);
        std::array::from_fn(|axis| {
            row.get(self.position + axis).map_or(0.0, |&word| f32::from_bits(word))
        })
    }

    pub fn corners(&self, primitive: usize) -> &[u32] {
        &self.indices[primitive * self.primitive.vertices()..][..self.primitive.vertices()]
    }

    /// The vertices that an invocation made.
    pub fn vertices_of(&self, invocation: u32) -> Range<u32> {
        let before = |invocation: u32| {
            self.owners.partition_point(|owner| owner.invocation < invocation) as u32
        };
        before(invocation)..before(invocation.saturating_add(1))
    }

    /// The primitives with a corner among one invocation's `vertices`.
    pub fn primitives_touching(&self, vertices: Range<u32>) -> Vec<usize> {
        let mut first = 0;
        let mut end = self.primitive_count();
        if self.stage.emits() {
            // Emitted primitives stand in the order of their invocations.
            let before = |vertex: u32| match self.primitive.vertices() {
                1 => self.indices.partition_point(|&corner| corner < vertex),
                2 => self.indices.as_chunks::<2>().0.partition_point(|corners| corners[0] < vertex),
                _ => self.indices.as_chunks::<3>().0.partition_point(|corners| corners[0] < vertex),
            };
            first = before(vertices.start);
            end = before(vertices.end);
        }
        (first..end)
            .filter(|&primitive| {
                self.corners(primitive).iter().any(|corner| vertices.contains(corner))
            })
            .collect()
    }
}

impl DrawView<'_> {
    /// The primitives that are drawn.
    pub fn geometry(&self) -> Result<Geometry> {
        self.stage_geometry(self.tables.last().stage, 0)
    }

    /// The primitives of `drawn` that an invocation made, or had a part in.
    pub fn primitives_of(
        &self,
        drawn: &Geometry,
        stage: Stage,
        invocation: u32,
    ) -> Result<Vec<usize>> {
        self.chunk(stage, invocation, Part::Interface)?;
        let mut makers = vec![invocation];
        for earlier in self.tables.stages().filter(|&own| own >= stage && own < drawn.stage) {
            let mut later = Vec::new();
            for &maker in &makers {
                later.extend(
                    self.readers(earlier, maker)?.into_iter().flat_map(|(_, readers)| readers),
                );
            }
            later.sort_unstable();
            later.dedup();
            makers = later;
        }
        Ok(makers
            .into_iter()
            .flat_map(|maker| drawn.primitives_touching(drawn.vertices_of(maker)))
            .collect())
    }

    /// The primitives that leave a stage on a stream.
    pub fn stage_geometry(&self, stage: Stage, stream: u32) -> Result<Geometry> {
        let table = self.table(stage)?;
        let draw = self.draw()?;
        let mut whole = Geometry::empty(table);
        let first_provokes = draw.state.first_vertex_provokes;
        // Growing a large list step by step leaves the allocator with holes. The count is only the
        // trace's word, though.
        let counts = self.entry.counts();
        let expected =
            if !stage.emits() { counts.invocations(stage) } else { counts.emitted_vertices };
        let expected = expected.min((RESERVED_WORDS / whole.stride.max(2)) as u64) as usize;
        whole.vertices.reserve_exact(expected * whole.stride);
        whole.owners.reserve_exact(expected);
        self.scan(
            stage,
            Part::Interface,
            |chunk| Ok(Geometry::of_chunk(chunk, table, stream, first_provokes)),
            |mut part| {
                let base = whole.owners.len() as u32;
                whole.vertices.append(&mut part.vertices);
                whole.owners.append(&mut part.owners);
                whole.indices.extend(part.indices.iter().map(|index| index + base));
                Ok(())
            },
        )?;
        if !stage.emits() {
            let assembly = self.trace.cache().assembly(draw)?;
            let (primitive, kept) = assembly.primitive().without_adjacency();
            whole.primitive = primitive;
            whole.primitives_per_instance = assembly.primitives;
            // A trace that broke off may lack some of the vertices.
            let recorded = whole.owners.len() as u32;
            for base in (0..draw.instances)
                .map(|instance| instance * assembly.vertices)
                .take_while(|&base| base < recorded)
            {
                for corners in (0..assembly.primitives).map(|primitive| assembly.corners(primitive))
                {
                    if kept.iter().all(|&corner| base + corners[corner] < recorded) {
                        whole.indices.extend(kept.iter().map(|&corner| base + corners[corner]));
                    }
                }
            }
        }
        Ok(whole)
    }
}
