//! Vertex arrays and indices, in buffers or in the program's own memory.

use std::ops::{Range, RangeInclusive};

use super::Command;
use super::program::shape;
use crate::Shim;
use crate::context::Features;
use crate::gl::{self, gl, memory};
use crate::wire::{NONE, state, tag};

const ELEMENT_ARRAY_BUFFER_BINDING: u32 = 0x8895;
const CLIENT_ACTIVE_TEXTURE: u32 = 0x84E1;
const TEXTURE0: u32 = 0x84C0;
const FLOAT: u32 = 0x1406;
const BGRA: u32 = 0x80E1;
/// A client array of more than this is taken for a stray index.
const LARGEST_CLIENT_ARRAY: usize = 1 << 30;

/// The name, and the names for `glGet` of its array's switch, size, type, stride, buffer and
/// pointer, and of its value.
const LEGACY: [(&str, [u32; 7]); 6] = [
    ("gl_Vertex", [0x8074, 0x807A, 0x807B, 0x807C, 0x8896, 0x808E, 0]),
    ("gl_Normal", [0x8075, 3, 0x807E, 0x807F, 0x8897, 0x808F, 0xB02]),
    ("gl_Color", [0x8076, 0x8081, 0x8082, 0x8083, 0x8898, 0x8090, 0xB00]),
    ("gl_SecondaryColor", [0x845E, 0x845A, 0x845B, 0x845C, 0x889C, 0x845D, 0x8459]),
    ("gl_FogCoord", [0x8457, 1, 0x8454, 0x8455, 0x889D, 0x8456, 0x8453]),
    ("gl_MultiTexCoord", [0x8078, 0x8088, 0x8089, 0x808A, 0x889A, 0x8092, 0xB03]),
];

#[derive(Clone, Copy)]
struct Array {
    size: u32,
    ty: u32,
    /// 0 float, 1 normalised, 2 integer, 3 double.
    conversion: u32,
    stride: u32,
    /// Or an offset into the buffer.
    pointer: usize,
    divisor: u32,
    buffer: u32,
}

fn element_bytes(size: u32, ty: u32) -> u32 {
    let size = if size == BGRA { 4 } else { size };
    match ty {
        0x1400 | 0x1401 => size,
        0x1402 | 0x1403 | 0x140B | 0x8D61 => 2 * size,
        0x140A => 8 * size,
        0x8D9F | 0x8368 | 0x8C3B => 4,
        _ => 4 * size,
    }
}

fn generic(features: &Features, location: u32) -> Option<Array> {
    let ask = |name: u32| gl::answer(|value| gl!(glGetVertexAttribiv(location, name, value)));
    if ask(0x8622) == 0 {
        return None;
    }
    let conversion = match () {
        () if features.since(43, 0) && ask(0x874E) != 0 => 3,
        () if features.since(30, 30) && ask(0x88FD) != 0 => 2,
        () => ask(0x886A).min(1),
    };
    let divisor = if features.since(33, 30) || features.has("GL_ARB_instanced_arrays") {
        ask(0x88FE)
    } else {
        0
    };
    let mut array = Array {
        size: ask(0x8623),
        ty: ask(0x8625),
        conversion,
        stride: ask(0x8624),
        pointer: 0,
        divisor,
        buffer: ask(0x889F),
    };
    if features.since(43, 31) && array.buffer != 0 {
        // glBindVertexBuffer sets these apart from the attribute.
        let of_binding =
            |name: u32| gl::answer(|value| gl!(glGetIntegeri_v(name, ask(0x82D4), value)));
        (array.pointer, array.stride) =
            (of_binding(0x82D7) as usize + ask(0x82D5) as usize, of_binding(0x82D8));
    } else {
        gl!(glGetVertexAttribPointerv(location, 0x8645u32, &raw mut array.pointer));
        array.stride =
            if array.stride == 0 { element_bytes(array.size, array.ty) } else { array.stride };
    }
    Some(array)
}

fn legacy(
    [switch, size, ty, stride, buffer, pointer, _]: [u32; 7],
    is_normalized: bool,
) -> Option<Array> {
    gl::is_enabled(switch).then(|| {
        let (size, ty) = (if size <= 4 { size } else { gl::integer(size) }, gl::integer(ty));
        let stride = Some(gl::integer(stride))
            .filter(|&stride| stride != 0)
            .unwrap_or(element_bytes(size, ty));
        let mut array = Array {
            size,
            ty,
            conversion: is_normalized.into(),
            stride,
            pointer: 0,
            divisor: 0,
            buffer: gl::integer(buffer),
        };
        gl!(glGetPointerv(pointer, &raw mut array.pointer));
        array
    })
}

fn restart_index(features: &Features, command: &Command) -> Option<u32> {
    match () {
        () if features.since(43, 30) && gl::is_enabled(0x8D69) => {
            Some(u32::MAX >> (32 - 8 * command.index_bytes()))
        }
        () => (features.since(31, 0) && gl::is_enabled(0x8F9D))
            .then(|| gl::integer(state::RESTART_INDEX)),
    }
}

struct Vertices<'v> {
    shim: &'v mut Shim,
    features: &'v Features,
    command: &'v Command,
    /// Whether the program's pointers may be followed.
    is_accepted: bool,
    /// The vertices that the draw reads, once an array that is read in part has asked.
    range: Option<Option<RangeInclusive<u32>>>,
}

impl Vertices<'_> {
    fn index_bytes(&mut self) -> Vec<u8> {
        let length = self.command.count as usize * self.command.index_bytes();
        match gl::integer(ELEMENT_ARRAY_BUFFER_BINDING) {
            0 if self.is_accepted => memory(self.command.offset, length).to_vec(),
            0 => Vec::new(),
            buffer => self.shim.read_buffer(
                self.features,
                buffer,
                self.command.offset..self.command.offset.saturating_add(length),
            ),
        }
    }

    fn range(&mut self) -> Option<RangeInclusive<u32>> {
        let Command { first, count, base_vertex, index_type, .. } = *self.command;
        if self.range.is_none() {
            self.range = Some(if index_type == 0 {
                count.checked_sub(1).map(|last| first..=first.saturating_add(last))
            } else {
                let (bytes, restart) =
                    (self.index_bytes(), restart_index(self.features, self.command));
                let indices = bytes.chunks_exact(self.command.index_bytes()).map(|index| {
                    index.iter().rev().fold(0, |whole, &byte| whole << 8 | u32::from(byte))
                });
                let vertices = indices
                    .filter(|&index| Some(index) != restart)
                    .map(|index| index.wrapping_add(base_vertex));
                vertices.clone().min().zip(vertices.max()).map(|(least, most)| least..=most)
            });
        }
        self.range.clone().flatten()
    }

    /// The first element of an array that the draw reads, and the bytes from there to the end of
    /// the last.
    fn part(&mut self, array: Array) -> Option<(u32, Range<usize>)> {
        let Command { instances, base_instance, .. } = *self.command;
        let range = match array.divisor {
            _ if !self.is_accepted || instances == 0 => None,
            0 => self.range(),
            divisor => {
                Some(base_instance..=base_instance.saturating_add((instances - 1) / divisor))
            }
        }?;
        let [first, last] = [range.start(), range.end()]
            .map(|&element| array.pointer.saturating_add(element as usize * array.stride as usize));
        Some((
            *range.start(),
            first..last.saturating_add(element_bytes(array.size, array.ty) as usize),
        ))
    }

    /// The offset of the first element in a blob, the blob, and the number of that element.
    fn elements(&mut self, array: Array) -> [u32; 3] {
        if array.buffer != 0 && !self.shim.is_streamed(array.buffer) {
            return [
                array.pointer.min(u32::MAX as usize) as u32,
                self.shim.buffer_blob(self.features, array.buffer),
                0,
            ];
        }
        match self.part(array) {
            // Of the program's own memory, only the vertices that are drawn are sure to be there.
            Some((first, part))
                if array.buffer == 0
                    && part.len() < LARGEST_CLIENT_ARRAY
                    && array.pointer >= 4096 =>
            {
                [0, self.shim.link.blob(memory(part.start, part.len())), first]
            }
            // In whole strides, so that interleaved attributes share a blob.
            Some((first, part)) if array.buffer != 0 => {
                let stride = array.stride.max(1) as usize;
                let whole = part.start - part.start % stride
                    ..part.end.div_ceil(stride).saturating_mul(stride);
                [
                    (part.start % stride) as u32,
                    self.shim.part_blob(self.features, array.buffer, whole),
                    first,
                ]
            }
            _ => [0, self.shim.link.blob(&[]), 0],
        }
    }

    fn array(&mut self, name: &str, slot: u32, location: u32, array: Array) {
        let ([offset, blob, first], Array { size, ty, conversion, stride, divisor, .. }) =
            (self.elements(array), array);
        self.shim.link.put(
            tag::ARRAY,
            name,
            &[slot, location, size, ty, conversion, stride, offset, divisor, blob, first],
        );
    }

    fn constant(&mut self, name: &str, slot: u32, location: u32, component: u32) {
        let mut value = [0u64; 4];
        match component {
            // In a compatibility profile, attribute 0 has no current value.
            _ if location == 0 && self.features.has_legacy => {
                return self.shim.link.put(tag::CONSTANT, name, &[]);
            }
            0x1404 | 0x1405 => gl!(glGetVertexAttribIiv(location, 0x8626u32, value.as_mut_ptr())),
            0x140A => gl!(glGetVertexAttribLdv(location, 0x8626u32, value.as_mut_ptr())),
            _ => gl!(glGetVertexAttribfv(location, 0x8626u32, value.as_mut_ptr())),
        };
        let words = value.into_iter().flat_map(|pair| [pair as u32, (pair >> 32) as u32]);
        self.shim.link.put(
            tag::CONSTANT,
            name,
            &[slot, location, component].into_iter().chain(words).collect::<Vec<_>>(),
        );
    }

    fn built_in(&mut self, name: &str) {
        let Some(&(kind, names)) = LEGACY
            .iter()
            .find(|(kind, _)| name.trim_end_matches(|digit: char| digit.is_ascii_digit()) == *kind)
        else {
            return;
        };
        let (unit, before) = (
            TEXTURE0 + name[kind.len()..].parse::<u32>().unwrap_or(0).min(7),
            [gl::integer(CLIENT_ACTIVE_TEXTURE), gl::integer(0x84E0)],
        );
        gl!(glClientActiveTexture(unit));
        gl!(glActiveTexture(unit));
        let own = || legacy(names, matches!(kind, "gl_Normal" | "gl_Color" | "gl_SecondaryColor"));
        // Generic attribute 0 stands in for the vertex position, and comes first.
        match if kind == "gl_Vertex" { generic(self.features, 0).or_else(own) } else { own() } {
            Some(array) => self.array(name, 0, NONE, array),
            None if kind == "gl_Vertex" => self.shim.link.put(tag::CONSTANT, name, &[]),
            None => self.shim.link.put_floats(
                tag::CONSTANT,
                name,
                &[0, NONE, FLOAT],
                &gl::floats(names[6])[..4],
            ),
        }
        gl!(glClientActiveTexture(before[0]));
        gl!(glActiveTexture(before[1]));
    }
}

impl Shim {
    /// Returns the first vertex or index, and the blob of the indices.
    pub fn describe_vertices(
        &mut self,
        features: &Features,
        program: u32,
        command: &Command,
        is_accepted: bool,
    ) -> (u32, u32) {
        let interface = self.interface(features, program);
        let mut built_ins: Vec<String> = interface
            .attributes
            .iter()
            .map(|input| input.name.clone())
            .filter(|name| name.starts_with("gl_"))
            .collect();
        if features.has_legacy && built_ins.iter().all(|name| name.contains("ID")) {
            // Not every driver lists the built-in attributes.
            let mentioned = self
                .program(program)
                .built_ins
                .iter()
                .map(|name| name.replace("ftransform", "gl_Vertex"));
            built_ins = mentioned.collect();
        }
        let mut vertices = Vertices { shim: self, features, command, is_accepted, range: None };
        built_ins.iter().filter(|_| features.has_legacy).for_each(|name| vertices.built_in(name));
        for input in &interface.attributes {
            for (slot, &location) in
                (0..).zip(&input.locations).filter(|(_, location)| **location != NONE)
            {
                let position = || {
                    if location == 0 && features.has_legacy {
                        legacy(LEGACY[0].1, false)
                    } else {
                        None
                    }
                };
                match generic(features, location).or_else(position) {
                    Some(array) => vertices.array(&input.name, slot, location, array),
                    None => vertices.constant(&input.name, slot, location, shape(input.ty).0),
                }
            }
        }
        if command.index_type == 0 {
            return (command.first, NONE);
        }
        restart_index(features, command).inspect(|&index| {
            vertices.shim.link.put(tag::STATE, "", &[state::RESTART_INDEX, index])
        });
        match gl::integer(ELEMENT_ARRAY_BUFFER_BINDING) {
            buffer @ 1..
                if command.offset.is_multiple_of(command.index_bytes())
                    && !vertices.shim.is_streamed(buffer) =>
            {
                (
                    (command.offset / command.index_bytes()) as u32,
                    self.buffer_blob(features, buffer),
                )
            }
            _ => {
                let bytes = vertices.index_bytes();
                (0, self.link.blob(&bytes))
            }
        }
    }
}
