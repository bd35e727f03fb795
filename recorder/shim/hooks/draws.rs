//! Draw calls. Each is read and sent before GL runs it, and its outcome follows.

use std::sync::atomic::Ordering::Relaxed;

use super::{IS_IN_PRIMITIVE, after};
use crate::access::{Access, asking, begin_work, with_context};
use crate::changes::HAS_CALLED_A_LIST;
use crate::changes::{STATE, TARGET, TEXTURES, UNIFORMS, mark};
use crate::entry::Call;
use crate::gl::{self, Temporary, Undo, ask};
use crate::read::{Command, Immediate, Vertices, buffer, index_bytes};
use crate::wire::{Message, Outcome};
use crate::{gate, memory};

/// A call that has been sent, and waits for its outcome.
pub struct Begun {
    function: &'static str,
    draws: usize,
    is_described: bool,
}

/// Counts a draw call, and says whether it is recorded.
pub fn is_recorded() -> bool {
    gate::count_draw();
    // GL refuses a draw between `glBegin` and `glEnd`.
    begin_work() && !IS_IN_PRIMITIVE.get()
}

impl Access<'_> {
    fn is_only_compiling(&self) -> bool {
        self.context.list_mode == Some(gl::COMPILE)
    }

    /// Sends a call as one draw that cannot be described.
    pub fn begin_opaque(&mut self, call: &Call<'_>, reason: String) -> Option<Begun> {
        if self.is_only_compiling() {
            return None;
        }
        self.describe_opaque(call.name(), reason);
        self.link.commit();
        Some(Begun { function: call.name(), draws: 1, is_described: false })
    }

    /// `each` is told which inputs immediate mode must feed.
    pub fn begin_draws(
        &mut self,
        call: &Call<'_>,
        commands: &[Command],
        mut each: impl FnMut(Vec<Immediate>),
    ) -> Option<Begun> {
        if self.is_only_compiling() {
            return None;
        }
        let mut begun = Begun { function: call.name(), draws: 0, is_described: true };
        for &command in commands.iter().take(self.gate.draws_left()) {
            begun.draws += 1;
            match self.describe(call.name(), command) {
                Ok(immediate) => each(immediate),
                Err(reason) => {
                    begun.is_described = false;
                    self.describe_opaque(call.name(), reason);
                }
            }
        }
        self.link.commit();
        Some(begun)
    }

    /// To be called as soon as GL has run the call.
    pub fn finish(&mut self, begun: &Begun, outcome: Outcome) {
        let error = self.keep_error().or(Some(outcome.error).filter(|&own| own != gl::NO_ERROR));
        if error.is_none() {
            let is_whole = begun.is_described && outcome.refusal.is_none();
            self.quietly(|access| access.drew((!is_whole).then_some(begun.function)));
        }
        self.put(&Message::Outcome(Outcome { error: error.unwrap_or(0), ..outcome }));
        self.link.commit();
        self.gate.end_draws(begun.draws, self.link);
    }
}

/// `commands` gives the draws of the call, or why they cannot be known.
fn draw(call: &Call<'_>, commands: impl FnOnce(&Access<'_>) -> Result<Vec<Command>, String>) {
    if !is_recorded() {
        return;
    }
    let begun = asking(|access| match commands(access) {
        Ok(commands) => access.begin_draws(call, &commands, drop),
        Err(reason) => access.begin_opaque(call, reason),
    });
    call.forward();
    if let Some(begun) = begun.flatten() {
        with_context(|access| access.finish(&begun, Outcome::default()));
    }
}

pub fn single(call: &Call<'_>, command: Command) {
    draw(call, |_| Ok(vec![command]));
}

pub fn unsupported(call: &Call<'_>) {
    draw(call, |_| Err(format!("{} is not supported", call.name())));
}

/// One of the lists that a multi-draw is given.
fn list<T: memory::Plain>(address: usize, length: i32) -> Result<Vec<T>, String> {
    let read = usize::try_from(length).ok().and_then(|length| memory::read(address, length));
    read.ok_or_else(|| "its list of draws cannot be read".to_owned())
}

fn numbered(commands: impl Iterator<Item = Command>) -> Vec<Command> {
    (0..).zip(commands).map(|(draw_id, command)| Command { draw_id, ..command }).collect()
}

pub fn multi_arrays(call: &Call<'_>, mode: u32, firsts: usize, counts: usize, length: i32) {
    draw(call, |_| {
        let pairs = list(firsts, length)?.into_iter().zip(list(counts, length)?);
        Ok(numbered(pairs.map(|(first, count)| Command::arrays(mode, first, count))))
    });
}

pub fn multi_elements(
    call: &Call<'_>,
    mode: u32,
    counts: usize,
    ty: u32,
    offsets: usize,
    length: i32,
    bases: Option<usize>,
) {
    draw(call, |_| {
        let counts: Vec<i32> = list(counts, length)?;
        let offsets: Vec<usize> = list(offsets, length)?;
        let bases = bases.map_or(Ok(vec![0; counts.len()]), |bases| list(bases, length))?;
        let command = |at: usize| Command::elements(mode, counts[at], ty, offsets[at], bases[at]);
        Ok(numbered((0..counts.len()).map(command)))
    });
}

/// The arguments of an indirect draw.
pub struct Indirect {
    mode: u32,
    index_type: Option<u32>,
    /// Into the indirect buffer, or else an address.
    offset: usize,
    count: i32,
    stride: i32,
    /// Where the parameter buffer has a count that may be lower.
    count_offset: Option<usize>,
}

impl Indirect {
    pub fn new(mode: u32, index_type: Option<u32>, offset: usize) -> Self {
        Indirect { mode, index_type, offset, count: 1, stride: 0, count_offset: None }
    }

    pub fn many(self, count: i32, stride: i32, count_offset: Option<usize>) -> Self {
        Indirect { count, stride, count_offset, ..self }
    }

    fn command(&self, bytes: &[u8]) -> Command {
        let word = |at: usize| u32::from_ne_bytes(bytes.as_chunks().0[at]);
        let (vertices, base_instance) = match self.index_type {
            None => (Vertices::InOrder(word(2)), word(3)),
            Some(ty) => {
                let offset = word(2) as usize * index_bytes(ty);
                (Vertices::Indexed { ty, offset, base_vertex: word(3).cast_signed() }, word(4))
            }
        };
        let mode = self.mode;
        Command { mode, vertices, count: word(0), instances: word(1), base_instance, draw_id: 0 }
    }

    fn commands(&self, access: &Access<'_>) -> Option<Vec<Command>> {
        let features = access.features;
        let read =
            |target: u32, start: usize, length: usize| match buffer::bound_to(features, target)? {
                0 => memory::read(start, length),
                name => {
                    let contents =
                        buffer::contents(features, name, start..start.checked_add(length)?);
                    Some(contents.ok()?.bytes).filter(|bytes| bytes.len() == length)
                }
            };
        let mut count = usize::try_from(self.count).ok()?;
        if let Some(offset) = self.count_offset {
            let bytes = read(gl::PARAMETER_BUFFER, offset, size_of::<u32>())?;
            count = count.min(u32::from_ne_bytes(*bytes.first_chunk()?) as usize);
        }
        let size = size_of::<u32>() * if self.index_type.is_some() { 5 } else { 4 };
        let stride =
            Some(usize::try_from(self.stride).ok()?).filter(|&own| own > 0).unwrap_or(size);
        let Some(last) = count.checked_sub(1) else { return Some(Vec::new()) };
        let bytes = read(gl::DRAW_INDIRECT_BUFFER, self.offset, last * stride + size)?;
        Some(numbered((0..count).map(|at| self.command(&bytes[at * stride..][..size]))))
    }
}

pub fn indirect(call: &Call<'_>, arguments: Indirect) {
    draw(call, |access| {
        arguments.commands(access).ok_or_else(|| "its indirect commands cannot be read".to_owned())
    });
}

/// A query of the shim's own around a draw, which tells how many vertices the draw had.
struct Counter {
    target: u32,
    query: Temporary,
}

impl Counter {
    /// `None` if no query that would do is free.
    fn choose(access: &Access<'_>, mode: u32) -> Option<u32> {
        let is_free = |target: u32| ask::Queryiv(target, gl::CURRENT_QUERY)[0] == 0;
        if access.features.statistics && is_free(gl::VERTICES_SUBMITTED) {
            return Some(gl::VERTICES_SUBMITTED);
        }
        // With no geometry shader, the primitives that are made tell as much.
        let suppliers = access.suppliers().ok()?;
        let has_geometry = suppliers.iter().any(|own| own.stages.contains(&gl::GEOMETRY_SHADER));
        let is_simple = mode <= gl::TRIANGLE_FAN && !has_geometry;
        (is_simple && is_free(gl::PRIMITIVES_GENERATED)).then_some(gl::PRIMITIVES_GENERATED)
    }

    fn begin(target: u32) -> Self {
        let query = Temporary::query();
        gl::BeginQuery(target, query.name);
        Counter { target, query }
    }

    fn vertices(self, access: &Access<'_>, command: Command) -> u32 {
        gl::EndQuery(self.target);
        let buffer = buffer::bound_to(access.features, gl::QUERY_BUFFER).filter(|&name| name != 0);
        let _undo = buffer.map(|name| {
            gl::BindBuffer(gl::QUERY_BUFFER, 0);
            Undo(move || gl::BindBuffer(gl::QUERY_BUFFER, name))
        });
        let count =
            ask::QueryObjectuiv(self.query.name, gl::QUERY_RESULT)[0] / command.instances.max(1);
        match command.mode {
            _ if self.target == gl::VERTICES_SUBMITTED || count == 0 => count,
            gl::LINES => 2 * count,
            gl::TRIANGLES => 3 * count,
            gl::LINE_STRIP => count + 1,
            gl::TRIANGLE_STRIP | gl::TRIANGLE_FAN => count + 2,
            _ => count,
        }
    }
}

pub fn from_feedback(call: &Call<'_>, mode: u32, instances: i32) {
    if !is_recorded() {
        return;
    }
    let command = Command::new(mode, Vertices::FromFeedback, 0).times(instances, 0);
    let begun = asking(|access| match Counter::choose(access, mode) {
        Some(target) if access.context.list_mode.is_none() => {
            Some((access.begin_draws(call, &[command], drop)?, Some(Counter::begin(target))))
        }
        _ => {
            let reason = "the vertices of a transform feedback object cannot be counted here";
            Some((access.begin_opaque(call, reason.to_owned())?, None))
        }
    });
    call.forward();
    let Some((begun, counter)) = begun.flatten() else { return };
    with_context(|access| {
        // The draw's own error must be taken before anything else can raise one.
        let error = access.keep_error();
        let vertices = counter.map(|counter| access.quietly(|own| counter.vertices(own, command)));
        access
            .finish(&begun, Outcome { vertices, error: error.unwrap_or(0), ..Outcome::default() });
    });
}

pub fn call_list(call: &Call<'_>) {
    if IS_IN_PRIMITIVE.get() {
        return super::immediate::unfollowed(call);
    }
    draw(call, |_| Err("display lists are not supported".to_owned()));
    // The list may have changed the state that it drew under, and all else that a list can hold.
    HAS_CALLED_A_LIST.store(true, Relaxed);
    super::immediate::forget_attribute_zero();
    if gate::is_recording() {
        asking(|access| access.wrote_anywhere(call.name()));
        mark(STATE | TARGET | UNIFORMS | TEXTURES);
    }
}

pub fn open_or_close_list(call: &Call<'_>) {
    if IS_IN_PRIMITIVE.get() {
        super::immediate::give_up_on_half_a_primitive();
    }
    after(call, |access| {
        let mode = access.features.legacy.then(|| gl::integer(gl::LIST_MODE));
        access.context.list_mode = mode.filter(|&mode| mode != 0);
    });
}

pub fn set_conditional(call: &Call<'_>, is_conditional: bool) {
    super::after_success(call, |access| access.context.is_conditional = is_conditional);
}
