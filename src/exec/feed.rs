//! The inputs of a batch of invocations, for each stage.

use super::JOB;
use super::assembly::Assembly;
use super::executable::Executable;
use super::machine::Feed;
use crate::glsl::tree::{Module, SystemValue, Variable};
use crate::inputs::fetch::{Fetch, attribute_for, read_column, slots};
use crate::model::{AttributeArray, AttributeSource, Draw};
use crate::scalar::Half;

/// Where one input word comes from.
#[derive(Clone, Debug)]
pub enum Supply<'d> {
    System(SystemValue),
    Fetch(Fetch<'d>),
    /// Whether any of these arrays is too short for the vertex.
    Overrun(Vec<&'d AttributeArray>),
    /// The vertex invocation at a corner of the primitive.
    Corner(usize),
    /// A corner, and a place among the vertex outputs that are passed on.
    Passed(usize, usize),
}

const NOTHING: Supply<'_> = Supply::Fetch(Fetch::Constant(0));

pub fn vertex_supplies<'d>(module: &Module, draw: &'d Draw, with_overruns: bool) -> Vec<Supply<'d>> {
    let inputs: Vec<&Variable> = module.inputs().map(|(_, input)| input).collect();
    let (mut supplies, mut overruns) = (Vec::with_capacity(4 * inputs.len()), Vec::new());
    for input in &inputs {
        // GL has useful defaults for the colours and coordinates of old.
        let (mut arrays, mut is_unfed, needs_array) =
            (Vec::new(), false, !input.is_builtin() || input.name == "gl_Vertex");
        supplies.extend(input.system_value().map(Supply::System));
        for (slot, scalar, components) in slots(input).filter(|_| input.system_value().is_none()) {
            let attribute = attribute_for(draw, &inputs, input, slot);
            is_unfed |= attribute.is_none() && needs_array;
            let first = input.qualities.component.unwrap_or(0) as usize / scalar.words();
            for component in first..first + components {
                let halves = &[Half::Low, Half::High][..scalar.words()];
                supplies.extend(
                    halves.iter().map(|&half| Supply::Fetch(Fetch::new(attribute, input, scalar, component, half))),
                );
            }
            if let Some(AttributeSource::Array(array)) =
                attribute.map(|attribute| &attribute.source).filter(|_| with_overruns)
            {
                arrays.push(array);
            }
        }
        if with_overruns {
            overruns.extend([Supply::Overrun(arrays), Supply::Fetch(Fetch::Constant(is_unfed.into()))]);
        }
    }
    supplies.append(&mut overruns);
    supplies
}

pub fn geometry_supplies(module: &Module, executable: &Executable) -> Vec<Supply<'static>> {
    let corners = module.geometry.map_or(0, |layout| layout.input.vertices());
    let systems = module.inputs().flat_map(|(_, input)| std::iter::repeat_n(input.system_value(), input.ty.words()));
    let words = systems.zip(&executable.routes).map(|(system, route)| match (system, route) {
        (Some(system), _) => Supply::System(system),
        (None, Some((corner, place))) => Supply::Passed(*corner, *place),
        (None, None) => NOTHING,
    });
    (0..corners).map(Supply::Corner).chain(words).collect()
}

/// For each vertex job, the outputs that the geometry stage reads, a column at a time.
pub type PassedOn = [Vec<u32>];

/// What each lane of a batch stands for.
#[derive(Default)]
pub struct Numbering {
    instances: Vec<u32>,
    /// `gl_VertexID` or `gl_PrimitiveIDIn`.
    ids: Vec<u32>,
    invocation_ids: Vec<u32>,
    corners: Vec<[u32; 6]>,
}

impl Numbering {
    fn clear(&mut self) {
        self.instances.clear();
        self.ids.clear();
        self.invocation_ids.clear();
        self.corners.clear();
    }

    pub fn vertices(&mut self, assembly: &Assembly, first: u32, count: u32) {
        self.clear();
        let (mut instance, mut vertex) = (first / assembly.vertices, first % assembly.vertices);
        while self.ids.len() < count as usize {
            let run = (count - self.ids.len() as u32).min(assembly.vertices - vertex);
            if assembly.is_consecutive() {
                let start = assembly.vertex_id(vertex);
                self.ids.extend((0..run).map(|step| start.wrapping_add(step)));
            } else {
                self.ids.extend((vertex..vertex + run).map(|vertex| assembly.vertex_id(vertex)));
            }
            self.instances.resize(self.ids.len(), instance);
            (instance, vertex) = (instance + 1, 0);
        }
    }

    pub fn primitives(&mut self, assembly: &Assembly, per_primitive: u32, first: u32, count: u32) {
        self.clear();
        let (primitive, mut invocation_id) = (first / per_primitive, first % per_primitive);
        let (mut instance, mut id) = (primitive / assembly.primitives, primitive % assembly.primitives);
        for _ in 0..count {
            self.ids.push(id);
            self.invocation_ids.push(invocation_id);
            self.corners.push(assembly.corners(id).map(|corner| corner.wrapping_add(instance * assembly.vertices)));
            invocation_id += 1;
            if invocation_id == per_primitive {
                (invocation_id, id) = (0, id + 1);
            }
            if id == assembly.primitives {
                (id, instance) = (0, instance + 1);
            }
        }
    }

    /// The vertex invocations that the batch reads.
    pub fn sources(&self, corners: usize) -> impl Iterator<Item = u32> + '_ {
        self.corners.iter().flat_map(move |lane| &lane[..corners]).copied()
    }
}

pub struct BatchFeed<'b> {
    pub draw: &'b Draw,
    pub supplies: &'b [Supply<'b>],
    pub numbering: &'b Numbering,
    pub passed: &'b PassedOn,
    /// Columns in each job of `passed`.
    pub columns: usize,
}

impl BatchFeed<'_> {
    /// The array element that each lane reads.
    fn elements(&self, array: &AttributeArray) -> impl Iterator<Item = u32> {
        let (divisor, base) = (array.divisor, self.draw.base_instance);
        let lanes = self.numbering.ids.iter().zip(&self.numbering.instances);
        lanes.map(move |(&id, instance)| instance.checked_div(divisor).map_or(id, |step| step.wrapping_add(base)))
    }
}

fn copy(source: &[u32], lanes: &mut [u32]) -> Option<u32> {
    if source.iter().all(|&word| word == source[0]) {
        return Some(source[0]);
    }
    lanes.copy_from_slice(source);
    None
}

impl Feed for BatchFeed<'_> {
    fn fill(&self, word: usize, lanes: &mut [u32]) -> Option<u32> {
        let numbering = self.numbering;
        match &self.supplies[word] {
            Supply::System(SystemValue::VertexId | SystemValue::PrimitiveId) => return copy(&numbering.ids, lanes),
            Supply::System(SystemValue::InstanceId) => return copy(&numbering.instances, lanes),
            Supply::System(SystemValue::InvocationId) => return copy(&numbering.invocation_ids, lanes),
            Supply::System(SystemValue::DrawId) => return Some(self.draw.draw_id),
            Supply::System(SystemValue::BaseInstance) => return Some(self.draw.base_instance),
            Supply::System(SystemValue::BaseVertex) => {
                return Some(self.draw.indices.as_ref().map_or(0, |indices| indices.base_vertex as u32));
            }
            Supply::Fetch(Fetch::Constant(word)) => return Some(*word),
            &Supply::Fetch(Fetch::Array { array, component, half }) if array.divisor == 0 => {
                read_column(array, component, half, numbering.ids.iter().copied(), lanes);
            }
            &Supply::Fetch(Fetch::Array { array, component, half }) => {
                read_column(array, component, half, self.elements(array), lanes)
            }
            Supply::Overrun(arrays) => {
                lanes.fill(0);
                for array in arrays {
                    let count = array.count();
                    lanes.iter_mut().zip(self.elements(array)).for_each(|(lane, element)| {
                        *lane |= u32::from(element.wrapping_sub(array.first_element) as usize >= count)
                    });
                }
                return lanes.iter().all(|&lane| lane == 0).then_some(0);
            }
            Supply::Corner(corner) => {
                lanes.iter_mut().zip(&numbering.corners).for_each(|(lane, corners)| *lane = corners[*corner])
            }
            Supply::Passed(corner, place) => {
                const FULL: usize = JOB as usize;
                for (lane, corners) in lanes.iter_mut().zip(&numbering.corners) {
                    let vertex = corners[*corner] as usize;
                    let job = &self.passed[vertex / FULL];
                    let length = if job.len() == self.columns * FULL { FULL } else { job.len() / self.columns };
                    *lane = job[place * length + vertex % FULL];
                }
            }
        }
        None
    }
}
