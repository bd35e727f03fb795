//! The inputs of a batch of invocations, for each stage.

use super::JOB;
use super::executable::{Executable, Handover, Route};
use super::machine::Feed;
use crate::glsl::tree::{Module, SystemValue, Variable};
use crate::inputs::fetch::{Fetch, attribute_for, read_column, slots};
use crate::model::{AttributeArray, AttributeSource, Draw};
use crate::scalar::Half;
use crate::stage::Numbering;

/// Where one input word comes from.
#[derive(Clone, Debug)]
pub enum Supply<'d> {
    System(SystemValue),
    Fetch(Fetch<'d>),
    /// Whether any of these arrays is too short for the vertex.
    Overrun(Vec<&'d AttributeArray>),
    /// The number of the invocation at a corner of the primitive.
    Corner(usize),
    /// An output of that invocation.
    Passed(Route),
}

const NOTHING: Supply<'_> = Supply::Fetch(Fetch::Constant(0));

/// With `with_overruns`, two flags for each input follow the inputs: see `Lowering::inputs`.
fn fetched<'d>(module: &Module, draw: &'d Draw, with_overruns: bool) -> Vec<Supply<'d>> {
    let inputs: Vec<&Variable> = module.inputs().map(|(_, input)| input).collect();
    let mut supplies = Vec::with_capacity(4 * inputs.len());
    let mut overruns = Vec::new();
    for input in &inputs {
        // GL has useful defaults for the colours and coordinates of old.
        let mut arrays = Vec::new();
        let mut is_unfed = false;
        let needs_array = !input.is_builtin() || input.name == "gl_Vertex";
        supplies.extend(input.system_value().map(Supply::System));
        for (slot, scalar, components) in slots(input).filter(|_| input.system_value().is_none()) {
            let attribute = attribute_for(draw, &inputs, input, slot);
            is_unfed |= attribute.is_none() && needs_array;
            let first = input.qualities.component.unwrap_or(0) as usize / scalar.words();
            for component in first..first + components {
                let halves = &[Half::Low, Half::High][..scalar.words()];
                supplies.extend(halves.iter().map(|&half| {
                    Supply::Fetch(Fetch::new(attribute, input, scalar, component, half))
                }));
            }
            if let Some(AttributeSource::Array(array)) =
                attribute.map(|attribute| &attribute.source).filter(|_| with_overruns)
            {
                arrays.push(array);
            }
        }
        if with_overruns {
            overruns
                .extend([Supply::Overrun(arrays), Supply::Fetch(Fetch::Constant(is_unfed.into()))]);
        }
    }
    supplies.append(&mut overruns);
    supplies
}

fn handed_over(module: &Module, handover: &Handover, corners: usize) -> Vec<Supply<'static>> {
    let systems = module
        .inputs()
        .flat_map(|(_, input)| std::iter::repeat_n(input.system_value(), input.ty.words()));
    let words = systems.zip(&handover.routes).map(|(system, route)| match (system, route) {
        (Some(system), _) => Supply::System(system),
        (None, Some(route)) => Supply::Passed(*route),
        (None, None) => NOTHING,
    });
    (0..corners).map(Supply::Corner).chain(words).collect()
}

/// Where each word that a stage's code takes in comes from.
pub fn supplies<'d>(executable: &Executable, module: &Module, draw: &'d Draw) -> Vec<Supply<'d>> {
    match executable.handover(module.stage) {
        Some(handover) => {
            handed_over(module, handover, executable.tables[module.stage].source_vertices())
        }
        None => fetched(module, draw, executable.flavor.is_checked()),
    }
}

/// For each job of one stage, the outputs that the next stage reads, a column at a time.
pub type PassedOn = [Vec<u32>];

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
        let divisor = array.divisor;
        let base = self.draw.base_instance;
        let lanes = self.numbering.ids.iter().zip(&self.numbering.instances);
        lanes.map(move |(&id, instance)| {
            instance.checked_div(divisor).map_or(id, |step| step.wrapping_add(base))
        })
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
            Supply::System(SystemValue::VertexId | SystemValue::PrimitiveId) => {
                return copy(&numbering.ids, lanes);
            }
            Supply::System(SystemValue::InstanceId) => return copy(&numbering.instances, lanes),
            Supply::System(SystemValue::InvocationId) => {
                return copy(&numbering.invocation_ids, lanes);
            }
            Supply::System(SystemValue::DrawId) => return Some(self.draw.draw_id),
            Supply::System(SystemValue::BaseInstance) => return Some(self.draw.base_instance),
            Supply::System(SystemValue::BaseVertex) => {
                return Some(
                    self.draw.indices.as_ref().map_or(0, |indices| indices.base_vertex as u32),
                );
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
                    for (lane, element) in lanes.iter_mut().zip(self.elements(array)) {
                        *lane |=
                            u32::from(element.wrapping_sub(array.first_element) as usize >= count);
                    }
                }
                return lanes.iter().all(|&lane| lane == 0).then_some(0);
            }
            Supply::Corner(corner) => {
                for (lane, corners) in lanes.iter_mut().zip(&numbering.corners) {
                    *lane = corners[*corner];
                }
            }
            Supply::Passed(Route { corner, column }) => {
                const FULL: usize = JOB as usize;
                for (lane, corners) in lanes.iter_mut().zip(&numbering.corners) {
                    let vertex = corners[*corner] as usize;
                    let job = &self.passed[vertex / FULL];
                    let length = if job.len() == self.columns * FULL {
                        FULL
                    } else {
                        job.len() / self.columns
                    };
                    *lane = job[column * length + vertex % FULL];
                }
            }
        }
        None
    }
}
