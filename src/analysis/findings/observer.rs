//! Watches the events of checked code, and notes which invocations each suspect origin reaches.

use std::ops::Range;

use super::hit::{Hit, Hits, Reach};
use super::passes::{FIRST_PASS, SECOND_PASS};
use super::usage::UsedWord;
use crate::exec::Unknown;
use crate::exec::lanes::{BLOCK, Lanes};
use crate::exec::machine::Happening;
use crate::exec::shadow::{Channel, INHERITED, STALE, UNWRITTEN};
use crate::model::{InvocationSet, RenderState, SiteKind, StageTable};
use crate::simd::vectorized;

const VISIBLE_PIXELS: f32 = 0.5;

pub struct Observer<'o> {
    pub channels: &'static [Channel],
    pub table: &'o StageTable,
    pub used: &'o [UsedWord],
    pub state: &'o RenderState,
    pub unknown: Option<&'o Unknown>,
    pub is_last: bool,
    pub position: usize,
    pub stopped: InvocationSet,
    pub hits: Hits,
}

fn any(event: &Happening<'_>, lanes: Lanes<'_>, test: impl Fn(u32) -> bool) -> bool {
    match lanes {
        Lanes::Uniform(word) => test(word),
        Lanes::Wide(words) => vectorized(
            event.arch(),
            #[inline(always)]
            || words.iter().fold(false, |found, &word| found | test(word)),
        ),
    }
}

/// The outputs of a batch as they leave the stage. The event has the values, and then as many words
/// of shadows for each channel.
struct VertexEvent<'e> {
    event: &'e Happening<'e>,
    batch: Range<u32>,
    /// Of an emit.
    stream: Option<u32>,
    channels: &'static [Channel],
    /// How many words the values take, with an emit's position in its strip before them.
    width: usize,
}

impl<'e> VertexEvent<'e> {
    /// The word at which the outputs start.
    fn values(&self) -> usize {
        usize::from(self.stream.is_some())
    }

    /// The word at which their shadows start; 0 for a channel that this pass lacks.
    fn shadows(&self, wanted: Channel) -> usize {
        let place = self.channels.iter().position(|&channel| channel == wanted);
        place.map_or(0, |place| (place + 1) * self.width + self.values())
    }

    fn vector(&self, first: usize) -> [Lanes<'e>; 4] {
        std::array::from_fn(|axis| self.event.word(first + axis))
    }

    fn is_any_non_finite(&self, used: &UsedWord) -> bool {
        let exponent = used.exponent;
        exponent != 0
            && any(self.event, self.event.word(self.values() + used.word), |word| {
                word & exponent == exponent
            })
    }
}

#[inline(always)]
fn floats([x, y, z, w]: &[Lanes<'_>; 4], lane: usize) -> [f32; 4] {
    let float = |column: &Lanes<'_>| f32::from_bits(column.get(lane));
    [float(x), float(y), float(z), float(w)]
}

impl Observer<'_> {
    fn note(&mut self, hit: Hit, invocation: u32, is_seen: bool, word: usize) {
        self.hits.entry(hit).or_default().insert(invocation, is_seen, word);
    }

    fn add(&mut self, (hit, part): (Hit, Reach)) {
        self.hits.entry(hit).or_default().add(&part);
    }

    pub fn observe(&mut self, event: &Happening<'_>, batch: Range<u32>) {
        let width = event.words().len() / (1 + self.channels.len());
        let active = || batch.clone().enumerate().filter(|(lane, _)| event.mask.get(*lane) != 0);
        let corners = self.table.strip_corners() as u32;
        let site = &self.table.sites[event.site];
        match site.kind {
            SiteKind::Branch(_) | SiteKind::EndPrimitive { .. }
                if self.unknown.is_some_and(|unknown| !unknown.at(site).is_empty()) => {}
            // A loop whose end is unknown may run away only on the zeros that stand in.
            SiteKind::Stop if self.unknown.is_some_and(Unknown::has_branch) => {
                self.stopped.extend(active().map(|(_, invocation)| invocation));
            }
            SiteKind::Stop => {
                self.stopped.extend(active().map(|(_, invocation)| invocation));
                for (_, invocation) in active() {
                    self.note(Hit::Site(event.site), invocation, true, 0);
                }
            }
            SiteKind::Outputs => self.vertex(&self.vertex_event(event, batch, None)),
            SiteKind::Emit { stream } => {
                self.vertex(&self.vertex_event(event, batch, Some(stream)))
            }
            // The first pass has reported whatever follows here.
            _ if self.channels == SECOND_PASS => {}
            SiteKind::DroppedEmit => {
                for (_, invocation) in active() {
                    self.note(Hit::Site(event.site), invocation, true, 0);
                }
            }
            SiteKind::EndPrimitive { .. }
                if any(event, event.word(0), |length| (1..corners).contains(&length)) =>
            {
                let short =
                    active().filter(|(lane, _)| (1..corners).contains(&event.word(0).get(*lane)));
                for (_, invocation) in short {
                    self.note(Hit::Site(event.site), invocation, true, 0);
                }
            }
            SiteKind::Branch(_) => {
                let shadows = (1..)
                    .zip(self.channels)
                    .filter(|(_, channel)| **channel != Channel::Error)
                    .map(|(at, _)| event.word(at * width));
                for shadow in
                    shadows.filter(|&shadow| any(event, shadow, |origin| origin > INHERITED))
                {
                    let suspect = active().filter(|(lane, _)| shadow.get(*lane) > INHERITED);
                    for (lane, invocation) in suspect {
                        self.note(Hit::Origin(shadow.get(lane)), invocation, true, 0);
                    }
                }
            }
            _ => {}
        }
    }

    /// Whether rounding moves a vertex that is in view by more than can go unseen.
    fn is_displaced(&self, [x, y, _, w]: [f32; 4], [dx, dy, _, dw]: [f32; 4]) -> bool {
        let [_, _, width, height] = self.state.viewport.map(|side| side as f32 / 2.0);
        let is_far = |at: f32, error: f32, pixels: f32| {
            (error * w - at * dw).abs() * pixels > VISIBLE_PIXELS * w * w
        };
        (x.abs() <= w) & (y.abs() <= w) & (is_far(x, dx, width) | is_far(y, dy, height))
    }

    fn vertex_event<'e>(
        &self,
        event: &'e Happening<'e>,
        batch: Range<u32>,
        stream: Option<u32>,
    ) -> VertexEvent<'e> {
        let width = event.words().len() / (1 + self.channels.len());
        VertexEvent { event, batch, stream, channels: self.channels, width }
    }

    fn vertex(&mut self, vertex: &VertexEvent<'_>) {
        let all_used = self.used;
        let used = || {
            all_used.iter().filter(|used| vertex.stream.is_none_or(|stream| used.stream == stream))
        };
        if self.channels == FIRST_PASS
            && !self.hits.contains_key(&Hit::NeedsSecondPass)
            && (self.is_any_displaced(vertex) || used().any(|used| vertex.is_any_non_finite(used)))
        {
            self.hits.entry(Hit::NeedsSecondPass).or_default();
        }
        let mut of_position: Vec<&[u32]> = Vec::new();
        for used in
            used().filter(|used| used.is_position).chain(used().filter(|used| !used.is_position))
        {
            for &channel in self.channels.iter().filter(|&&channel| channel != Channel::Error) {
                let shadow = vertex.event.word(vertex.shadows(channel) + used.word);
                if !any(vertex.event, shadow, |origin| origin != 0) {
                    continue;
                }
                // An origin that reached the position says all that another word with the same
                // origins could.
                if let (Lanes::Wide(origins), Channel::Fragile | Channel::Unset | Channel::Bounds) =
                    (shadow, channel)
                {
                    if of_position.contains(&origins) {
                        continue;
                    }
                    if used.is_position {
                        of_position.push(origins);
                    }
                }
                self.suspect_word(vertex, used, channel, shadow);
            }
        }
    }

    /// This runs on every vertex of every draw, so it takes whole blocks and has no branch.
    fn is_any_displaced(&self, vertex: &VertexEvent<'_>) -> bool {
        let event = vertex.event;
        let position = vertex.values() + self.position;
        let errors = vertex.shadows(Channel::Error) + self.position;
        vectorized(
            event.arch(),
            #[inline(always)]
            || {
                for block in 0..vertex.batch.len().div_ceil(BLOCK) {
                    let [x, y, w] = [0, 1, 3].map(|axis| event.block(position + axis, block));
                    let [dx, dy, dw] = [0, 1, 3].map(|axis| event.block(errors + axis, block));
                    let mut found = false;
                    for lane in 0..BLOCK {
                        let at = |column: &[u32; BLOCK]| f32::from_bits(column[lane]);
                        found |= self.is_displaced(
                            [at(x), at(y), 0.0, at(w)],
                            [at(dx), at(dy), 0.0, at(dw)],
                        );
                    }
                    if found {
                        return true;
                    }
                }
                false
            },
        )
    }

    /// Whether the vertex in a lane gives a primitive its flat values.
    fn provokes(&self, vertex: &VertexEvent<'_>, lane: usize) -> bool {
        // One that is assembled later could be any corner.
        if vertex.stream.is_none() {
            return true;
        }
        let position_in_strip = vertex.event.word(0).get(lane) as usize;
        if self.state.first_vertex_provokes {
            position_in_strip == 0
        } else {
            position_in_strip + 1 >= self.table.strip_corners()
        }
    }

    /// Notes the lanes in which one word of the outputs has a shadow that matters.
    fn suspect_word(
        &mut self,
        vertex: &VertexEvent<'_>,
        used: &UsedWord,
        channel: Channel,
        shadow: Lanes<'_>,
    ) {
        let event = vertex.event;
        let places = vertex.vector(vertex.values() + self.position);
        let errors = vertex.vector(vertex.shadows(Channel::Error) + self.position);
        let site = event.site;
        let port = used.port;
        let word = used.word - self.table.outputs[port].offset as usize;
        // Neighbours mostly share an origin, so hits are gathered in runs.
        let mut run: Option<(Hit, Reach)> = None;
        for (lane, invocation) in vertex.batch.clone().enumerate() {
            if shadow.get(lane) == 0 || event.mask.get(lane) == 0 {
                continue;
            }
            let place @ [x, y, z, w] = floats(&places, lane);
            let is_wanted = match channel {
                Channel::NonFinite => {
                    used.is_non_finite(event.word(vertex.values() + used.word).get(lane))
                }
                Channel::Cancellation => {
                    used.is_position && self.is_displaced(place, floats(&errors, lane))
                }
                _ => true,
            };
            if !is_wanted
                || (used.is_flat && !self.provokes(vertex, lane))
                || self.stopped.contains(invocation)
            {
                continue;
            }
            let (hit, is_hidden) = match shadow.get(lane) {
                // A shader culls a vertex by putting it out of sight, and then has no reason to
                // write the rest.
                origin @ (UNWRITTEN | STALE) => (
                    Hit::Unwritten { site, port, is_stale: origin == STALE },
                    w <= 0.0 || x.abs().max(y.abs()).max(z.abs()) > w,
                ),
                INHERITED => (Hit::Inherited { site, port }, w == 0.0),
                origin => (Hit::Origin(origin), w == 0.0),
            };
            if let Some(ended) = run.take_if(|(last, _)| *last != hit) {
                self.add(ended);
            }
            let (_, reach) = run.get_or_insert_with(|| (hit, Reach::default()));
            reach.insert(invocation, used.is_position || !self.is_last || !is_hidden, word);
        }
        if let Some(ended) = run {
            self.add(ended);
        }
    }
}
