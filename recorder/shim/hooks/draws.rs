//! Draw calls and clears.

use super::{Call, hooks};
use crate::gl::{self, memory};
use crate::read::{Command, DRAW_FRAMEBUFFER_BINDING};
use crate::wire::{state, tag};
use crate::{Shim, is_recording, shim};

const DRAW_INDIRECT_BUFFER_BINDING: u32 = 0x8F43;
const PARAMETER_BUFFER_BINDING: u32 = 0x80EF;
const LIST_MODE: u32 = 0xB30;
const COMPILE: u32 = 0x1300;
const COLOR_BUFFER_BIT: u32 = 0x4000;
const DEPTH_BUFFER_BIT: u32 = 0x100;

/// GL draws first: if it refuses, the pointers in the call may be no good, and are not followed.
fn draw(
    call: &Call,
    commands: impl FnOnce(&mut Shim, &crate::context::Features) -> Vec<Command>,
) -> usize {
    if !is_recording() {
        return call.forward();
    }
    shim().asking(|_, _| ());
    call.forward();
    let mut shim = shim();
    let error = shim.keep_errors();
    shim.asking(|shim, features| {
        shim.connect();
        if shim.link.is_open() && !(features.has_legacy && gl::integer(LIST_MODE) == COMPILE) {
            let is_single = !call.name().contains("Multi") && !call.name().contains("Indirect");
            let commands = if error == 0 || is_single {
                commands(shim, features)
            } else {
                vec![Command { mode: call.number(0), ..Command::default() }]
            };
            commands
                .iter()
                .for_each(|command| shim.describe(features, call.name(), command, error));
            shim.link.commit();
        }
    });
    0
}

/// `layout` has a letter for each argument after the mode: f first, c count, t type, o offset, n
/// instances, v base vertex, i base instance.
fn single(call: &Call, layout: &str) -> usize {
    let mut command = Command { mode: call.number(0), instances: 1, ..Command::default() };
    for (letter, at) in layout.chars().zip(1..) {
        match letter {
            'f' => command.first = call.number(at),
            'c' => command.count = call.number(at),
            't' => command.index_type = call.number(at),
            'o' => command.offset = call.words[at],
            'n' => command.instances = call.number(at),
            'v' => command.base_vertex = call.number(at),
            'i' => command.base_instance = call.number(at),
            _ => {}
        }
    }
    draw(call, |_, _| vec![command])
}

fn multi_arrays(call: &Call) -> usize {
    let list = |at: usize| memory::<u32>(call.words[at], call.number(3) as usize);
    let command = |(draw_id, (&first, &count))| Command {
        mode: call.number(0),
        first,
        count,
        instances: 1,
        draw_id,
        ..Command::default()
    };
    draw(call, |_, _| (0..).zip(list(1).iter().zip(list(2))).map(command).collect())
}

fn multi_elements(call: &Call, has_base: bool) -> usize {
    draw(call, |_, _| {
        let (length, mode, index_type) = (call.number(4) as usize, call.number(0), call.number(2));
        let bases = if has_base { memory::<u32>(call.words[5], length) } else { &[] };
        let command = |(at, (&count, &offset)): (usize, (&u32, &usize))| Command {
            mode,
            count,
            index_type,
            offset,
            instances: 1,
            base_vertex: bases.get(at).copied().unwrap_or(0),
            draw_id: at as u32,
            ..Command::default()
        };
        memory(call.words[1], length)
            .iter()
            .zip(memory(call.words[3], length))
            .enumerate()
            .map(command)
            .collect()
    })
}

fn indirect(call: &Call) -> usize {
    let (is_indexed, is_multi, is_counted) = (
        call.name().contains("Elements"),
        call.name().contains("Multi"),
        call.name().contains("Count"),
    );
    let (index_type, at) = if is_indexed { (call.number(1), 2) } else { (0, 1) };
    draw(call, |shim, features| {
        let (size, after) = (if is_indexed { 20 } else { 16 }, at + 1 + usize::from(is_counted));
        let (mut count, stride) =
            if is_multi { (call.number(after), call.number(after + 1) as usize) } else { (1, 0) };
        let word = |bytes: &[u8], offset: usize| {
            bytes
                .get(offset..)
                .and_then(<[u8]>::first_chunk)
                .map_or(0, |&bytes| u32::from_ne_bytes(bytes))
        };
        let from = |at: usize, length: usize| call.words[at]..call.words[at].saturating_add(length);
        if is_counted {
            count = count.min(word(
                &shim.read_buffer(features, gl::integer(PARAMETER_BUFFER_BINDING), from(at + 1, 4)),
                0,
            ));
        }
        let (stride, buffer) =
            (if stride == 0 { size } else { stride }, gl::integer(DRAW_INDIRECT_BUFFER_BINDING));
        let length = (count as usize).saturating_sub(1) * stride + size;
        let bytes = match buffer {
            0 => memory(call.words[at], length).to_vec(),
            _ => shim.read_buffer(features, buffer, from(at, length)),
        };
        let command = |draw_id: u32| {
            let [count, instances, first, fourth, fifth] =
                [0, 4, 8, 12, 16].map(|offset| word(&bytes, draw_id as usize * stride + offset));
            let common = Command {
                mode: call.number(0),
                count,
                instances,
                draw_id,
                index_type,
                ..Command::default()
            };
            match is_indexed {
                true => Command {
                    offset: first as usize * common.index_bytes(),
                    base_vertex: fourth,
                    base_instance: fifth,
                    ..common
                },
                false => Command { first, base_instance: fourth, ..common },
            }
        };
        (0..count).map(command).collect()
    })
}

/// These can come between `glBegin` and `glEnd`, where GL must be asked nothing.
fn skip(call: &Call, reason: &str) -> usize {
    if is_recording() {
        let mut shim = shim();
        shim.connect();
        shim.link.put(tag::SKIP, format!("{}\n{reason}", call.name()), &[]);
        shim.link.commit();
        shim.forget_render_textures();
    }
    call.forward()
}

fn clear(call: &Call) -> usize {
    if is_recording() {
        shim().asking(|shim, features| {
            shim.connect();
            let target =
                if features.since(30, 20) { gl::integer(DRAW_FRAMEBUFFER_BINDING) } else { 0 };
            let (mask, color, depth) = match (call.name(), call.number(0)) {
                ("glClear", mask) => (mask, gl::floats(0xC22), gl::floats(0xB73)[0]),
                ("glClearBufferfv", 0x1800) if call.number(1) == 0 => (
                    COLOR_BUFFER_BIT,
                    std::array::from_fn(|at| {
                        memory(call.words[2], 4).get(at).copied().unwrap_or(0.0)
                    }),
                    0.0,
                ),
                ("glClearBufferfv", 0x1801) => (
                    DEPTH_BUFFER_BIT,
                    [0.0; 16],
                    memory(call.words[2], 1).first().copied().unwrap_or(1.0),
                ),
                ("glClearBufferfi", _) => {
                    (DEPTH_BUFFER_BIT, [0.0; 16], f32::from_bits(call.floats[0].to_bits() as u32))
                }
                _ => (0, [0.0; 16], 0.0),
            };
            // A trace knows only clears of the whole target, and one of a corner must not wipe the
            // picture.
            let [x, y, width, height, ..] =
                gl::integers(state::SCISSOR_BOX).map(|side| side as i32);
            let [_, _, right, top, ..] = gl::integers(state::VIEWPORT).map(|side| side as i32);
            let is_partial = gl::is_enabled(state::SCISSOR_TEST)
                && (x > 0 || y > 0 || width < right || height < top);
            let kept = if is_partial { mask & !COLOR_BUFFER_BIT } else { mask };
            shim.link.put_floats(
                tag::CLEAR,
                "",
                &[target, kept],
                &[color[0], color[1], color[2], color[3], depth],
            );
            if target != 0 || mask == 0 {
                shim.forget_render_textures();
            }
        });
    }
    call.forward()
}

hooks! {
    |call| single(call, "fc") => glDrawArrays glDrawArraysEXT;
    |call| single(call, "fcn") => glDrawArraysInstanced glDrawArraysInstancedARB glDrawArraysInstancedEXT glDrawArraysInstancedNV;
    |call| single(call, "fcni") => glDrawArraysInstancedBaseInstance glDrawArraysInstancedBaseInstanceEXT;
    |call| single(call, "cto") => glDrawElements;
    |call| single(call, "ctov") => glDrawElementsBaseVertex glDrawElementsBaseVertexEXT glDrawElementsBaseVertexOES;
    |call| single(call, "--cto") => glDrawRangeElements glDrawRangeElementsEXT;
    |call| single(call, "--ctov") => glDrawRangeElementsBaseVertex glDrawRangeElementsBaseVertexEXT glDrawRangeElementsBaseVertexOES;
    |call| single(call, "cton") => glDrawElementsInstanced glDrawElementsInstancedARB glDrawElementsInstancedEXT glDrawElementsInstancedNV;
    |call| single(call, "ctonv") => glDrawElementsInstancedBaseVertex glDrawElementsInstancedBaseVertexEXT glDrawElementsInstancedBaseVertexOES;
    |call| single(call, "ctoni") => glDrawElementsInstancedBaseInstance glDrawElementsInstancedBaseInstanceEXT;
    |call| single(call, "ctonvi") => glDrawElementsInstancedBaseVertexBaseInstance glDrawElementsInstancedBaseVertexBaseInstanceEXT;
    multi_arrays => glMultiDrawArrays glMultiDrawArraysEXT;
    |call| multi_elements(call, false) => glMultiDrawElements glMultiDrawElementsEXT;
    |call| multi_elements(call, true) => glMultiDrawElementsBaseVertex glMultiDrawElementsBaseVertexEXT;
    indirect => glDrawArraysIndirect glDrawElementsIndirect glMultiDrawArraysIndirect glMultiDrawElementsIndirect
        glMultiDrawArraysIndirectEXT glMultiDrawElementsIndirectEXT glMultiDrawArraysIndirectCount
        glMultiDrawElementsIndirectCount glMultiDrawArraysIndirectCountARB glMultiDrawElementsIndirectCountARB;
    |call| skip(call, "immediate mode is not supported") => glBegin glRectf glRecti glRectd glRects;
    |call| skip(call, "display lists are not supported") => glCallList glCallLists;
    |call| skip(call, "only the driver knows how many vertices a transform feedback object holds") => glDrawTransformFeedback
        glDrawTransformFeedbackInstanced glDrawTransformFeedbackStream glDrawTransformFeedbackStreamInstanced;
    clear => glClear glClearBufferfv glClearBufferfi glClearBufferiv glClearBufferuiv glBlitFramebuffer glBlitFramebufferEXT
        glBlitNamedFramebuffer glClearNamedFramebufferfv glClearNamedFramebufferfi glClearNamedFramebufferiv
        glClearNamedFramebufferuiv;
}
