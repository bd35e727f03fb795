//! The data behind a draw's vertex inputs and indices, in buffers or in the program's own memory.

use std::ops::{Range, RangeInclusive};

use super::arrays::{self, Layout};
use super::buffer::{Failure, Held};
use super::command::{Command, Vertices, index_bytes};
use super::interface::Shape;
use crate::access::Access;
use crate::objects::{AttributeZero, Holder, Input, Slot};
use crate::wire::{Array, Attribute, Data, Feed, Indices};
use crate::{gl, memory};

const NOT_IN_MEMORY: &str = "it points to memory that the program does not have";

/// An input that immediate mode feeds, with the value that it has at `glBegin`.
pub struct Immediate {
    pub input: Input,
    pub value: [f64; 4],
}

/// Reads for one draw.
pub struct Fetcher<'f, 'a> {
    access: &'f mut Access<'a>,
    command: Command,
    restart: Option<u32>,
    vertex_array: u32,
    /// The vertices that the draw reads, once an array that is read in part has asked.
    vertices: Option<Option<RangeInclusive<u32>>>,
    /// The parts of buffers that are sent already, which interleaved attributes share.
    parts: Vec<(u32, Range<usize>, Data)>,
    pub immediate: Vec<Immediate>,
}

/// Asked for each draw, since the compatibility profile counts it as a part of the arrays.
fn restart_index(access: &Access<'_>, index_type: u32) -> Option<u32> {
    let features = access.features;
    if features.fixed_restart && gl::is_enabled(gl::PRIMITIVE_RESTART_FIXED_INDEX) {
        Some(u32::MAX >> (32 - 8 * index_bytes(index_type)))
    } else if features.restart_nv && features.legacy && gl::is_enabled(gl::PRIMITIVE_RESTART_NV) {
        Some(gl::integer(gl::PRIMITIVE_RESTART_INDEX_NV))
    } else {
        (features.restart && gl::is_enabled(gl::PRIMITIVE_RESTART))
            .then(|| gl::integer(gl::PRIMITIVE_RESTART_INDEX))
    }
}

impl<'f, 'a> Fetcher<'f, 'a> {
    pub fn new(access: &'f mut Access<'a>, command: Command) -> Self {
        let restart = match command.vertices {
            Vertices::Indexed { ty, .. } => restart_index(access, ty),
            _ => None,
        };
        Fetcher {
            vertex_array: access.vertex_array(),
            access,
            command,
            restart,
            vertices: None,
            parts: Vec::new(),
            immediate: Vec::new(),
        }
    }

    /// `None` for buffer 0.
    fn held(&self, name: u32, slot: Slot) -> Option<Held> {
        let context = self.access.context.serial;
        let holder = Holder::Array { context, array: self.vertex_array, slot };
        (name != 0).then_some(Held { name, holder })
    }

    fn element_buffer(&self) -> Option<Held> {
        self.held(gl::integer(gl::ELEMENT_ARRAY_BUFFER_BINDING), Slot::Elements)
    }

    /// Only those that the draw reads.
    fn index_data(&self, ty: u32, offset: usize) -> Result<Vec<u8>, Failure> {
        let length = self.command.count as usize * index_bytes(ty);
        match self.element_buffer() {
            Some(held) => self.access.buffer_bytes(held, offset..offset.saturating_add(length)),
            None => memory::read(offset, length).ok_or(Failure::Unreadable(NOT_IN_MEMORY)),
        }
    }

    fn find_vertices(&self) -> Option<RangeInclusive<u32>> {
        match self.command.vertices {
            Vertices::InOrder(first) => {
                Some(first..=first.saturating_add(self.command.count.checked_sub(1)?))
            }
            Vertices::Indexed { ty, offset, base_vertex } => {
                let bytes = self.index_data(ty, offset).ok()?;
                let number = |index: &[u8]| {
                    index.iter().rev().fold(0, |whole, &byte| whole << 8 | u32::from(byte))
                };
                let indices = bytes.chunks_exact(index_bytes(ty)).map(number);
                let vertices = indices
                    .filter(|&index| Some(index) != self.restart)
                    .map(|index| index.wrapping_add_signed(base_vertex));
                Some(vertices.clone().min()?..=vertices.max()?)
            }
            Vertices::FromFeedback | Vertices::Immediate => None,
        }
    }

    /// The first element of an array that the draw reads, and the bytes from there to the end of
    /// the last.
    fn part(&mut self, layout: &Layout) -> Option<(u32, Range<usize>)> {
        let Command { instances, base_instance, .. } = self.command;
        let last_instance = instances.checked_sub(1)?;
        let elements = match last_instance.checked_div(layout.divisor) {
            Some(steps) => base_instance..=base_instance.saturating_add(steps),
            None => {
                if self.vertices.is_none() {
                    self.vertices = Some(self.find_vertices());
                }
                self.vertices.clone().flatten()?
            }
        };
        let [first, last] = [*elements.start(), *elements.end()].map(|element| {
            layout.pointer.saturating_add(element as usize * layout.stride as usize)
        });
        Some((*elements.start(), first..last.saturating_add(layout.element_bytes() as usize)))
    }

    fn shared_part(&mut self, held: Held, part: Range<usize>) -> Data {
        let is_same =
            |(name, own, _): &&(u32, Range<usize>, Data)| *name == held.name && *own == part;
        if let Some((.., data)) = self.parts.iter().find(is_same) {
            return data.clone();
        }
        let data = self.access.buffer_part(held, part.clone());
        self.parts.push((held.name, part, data.clone()));
        data
    }

    fn array(&mut self, layout: &Layout) -> Array {
        let Layout { size, ty, conversion, stride, divisor, .. } = *layout;
        let array = |data: Data, offset: usize, first_element: u32| {
            let offset = u32::try_from(offset).unwrap_or(u32::MAX);
            Array { size, ty, conversion, stride, divisor, data, offset, first_element }
        };
        let held = self.held(layout.buffer, Slot::Input(layout.point));
        let is_counted = self.command.vertices != Vertices::FromFeedback;
        if let Some(held) = held.filter(|&held| !is_counted || !self.access.is_streamed(held)) {
            return array(self.access.buffer(held), layout.pointer, 0);
        }
        match (self.part(layout), held) {
            (None, _) if !is_counted => array(Data::unreadable("its length is not known"), 0, 0),
            (None, _) => array(Data::Blob(self.access.link.blob(&[]).number), 0, 0),
            (Some((first, part)), Some(held)) => {
                // In whole strides, so that interleaved attributes have the same part.
                let stride = stride.max(1) as usize;
                let offset = part.start % stride;
                let whole = part.start - offset..part.end.div_ceil(stride).saturating_mul(stride);
                array(self.shared_part(held, whole), offset, first)
            }
            // Of the program's own memory, only the vertices that are drawn are sure to be there.
            (Some((first, part)), None) => match memory::read(part.start, part.len()) {
                Some(bytes) => array(Data::Blob(self.access.link.blob(&bytes).number), 0, first),
                None => array(Data::unreadable(NOT_IN_MEMORY), 0, first),
            },
        }
    }

    fn feed(&mut self, input: Input, component_type: u32) -> Feed {
        let features = self.access.features;
        let is_zero = input == Input::Generic(0) && features.legacy;
        let input = if is_zero { Input::Position } else { input };
        if self.command.vertices == Vertices::Immediate {
            let value = arrays::current_value(input, component_type).unwrap_or_default();
            self.immediate.push(Immediate { input, value });
            return Feed::Immediate;
        }
        if let Some(layout) = arrays::layout(features, input) {
            return Feed::Array(self.array(&layout));
        }
        match self.access.context.attribute_zero {
            AttributeZero::Value(value) if is_zero => Feed::Constant(value),
            AttributeZero::Unknown if is_zero => {
                Feed::Unreadable("GL does not tell the value of attribute 0".to_owned())
            }
            _ => arrays::current_value(input, component_type).map_or(Feed::Nothing, Feed::Constant),
        }
    }

    /// Of the program that has the vertex stage.
    pub fn attributes(&mut self, program: u32) -> Vec<Attribute> {
        let interface = self.access.interface(program);
        let mut attributes = Vec::new();
        if self.access.features.legacy {
            // Not every driver lists the built-in ones, so these are all that the source mentions.
            let mentioned = &self.access.group.programs.linked[&program].built_ins;
            let inputs =
                mentioned.iter().filter_map(|name| Some((name.clone(), Input::of_built_in(name)?)));
            for (name, input) in Vec::from_iter(inputs) {
                let component_type = gl::FLOAT;
                let feed = self.feed(input, component_type);
                attributes.push(Attribute { name, slot: 0, location: None, component_type, feed });
            }
        }
        for listed in &interface.attributes {
            let component_type = Shape::of(listed.variable.ty).component_type;
            for (slot, &location) in (0..).zip(&listed.locations) {
                let Some(at) = location else { continue };
                let name = listed.variable.name.clone();
                let feed = self.feed(Input::Generic(at), component_type);
                attributes.push(Attribute { name, slot, location, component_type, feed });
            }
        }
        attributes
    }

    /// The first vertex or index, and the indices.
    pub fn indices(&mut self) -> (u32, Option<Indices>) {
        let (ty, offset, base_vertex) = match self.command.vertices {
            Vertices::Indexed { ty, offset, base_vertex } => (ty, offset, base_vertex),
            Vertices::InOrder(first) => return (first, None),
            Vertices::FromFeedback | Vertices::Immediate => return (0, None),
        };
        let whole = self.element_buffer().filter(|&held| {
            offset.is_multiple_of(index_bytes(ty)) && !self.access.is_streamed(held)
        });
        let (first, data) = match whole {
            Some(held) => (offset / index_bytes(ty), self.access.buffer(held)),
            None => match self.index_data(ty, offset) {
                Ok(bytes) => (0, Data::Blob(self.access.link.blob(&bytes).number)),
                Err(failure) => (0, failure.into()),
            },
        };
        let first = u32::try_from(first).unwrap_or(u32::MAX);
        (first, Some(Indices { ty, data, base_vertex, restart: self.restart }))
    }
}

impl Access<'_> {
    pub fn vertex_array(&self) -> u32 {
        if self.features.vertex_arrays { gl::integer(gl::VERTEX_ARRAY_BINDING) } else { 0 }
    }
}
