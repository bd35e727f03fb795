//! Watches the events of checked code, and notes which invocations each suspect origin reaches.

use std::ops::Range;

use super::hit::{Hit, Hits, Reach};
use super::passes::{FIRST_PASS, SECOND_PASS};
use super::usage::UsedWord;
use crate::exec::lanes::Lanes;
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
        match self.table.sites[event.site].kind {
            SiteKind::Stop => {
                self.stopped.extend(active().map(|(_, invocation)| invocation));
                for (_, invocation) in active() {
                    self.note(Hit::Site(event.site), invocation, true, 0);
                }
            }
            SiteKind::Outputs => self.vertex(event, batch, width, None),
            SiteKind::Emit { stream } => self.vertex(event, batch, width, Some(stream)),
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

    fn vertex(
        &mut self,
        event: &Happening<'_>,
        batch: Range<u32>,
        width: usize,
        stream: Option<u32>,
    ) {
        let header = usize::from(stream.is_some());
        let channels = self.channels;
        let shadows = |wanted: Channel| {
            channels
                .iter()
                .position(|&channel| channel == wanted)
                .map_or(0, |at| (at + 1) * width + header)
        };
        let position = header + self.position;
        let errors = shadows(Channel::Error) + self.position;
        let columns = |first: usize| -> [Lanes<'_>; 4] {
            std::array::from_fn(|axis| event.word(first + axis))
        };
        let places = columns(position);
        let place_errors = columns(errors);
        let vector = |[x, y, z, w]: &[Lanes<'_>; 4], lane: usize| {
            let float = |column: &Lanes<'_>| f32::from_bits(column.get(lane));
            [float(x), float(y), float(z), float(w)]
        };
        let used = || {
            self.used.iter().filter(move |used| stream.is_none_or(|stream| used.stream == stream))
        };
        if channels == FIRST_PASS && !self.hits.contains_key(&Hit::NeedsSecondPass) {
            let is_non_finite = |used: &UsedWord| {
                used.exponent != 0
                    && any(event, event.word(header + used.word), |word| {
                        word & used.exponent == used.exponent
                    })
            };
            let is_displaced = vectorized(
                event.arch(),
                #[inline(always)]
                || {
                    (0..batch.len().div_ceil(32)).any(
                        #[inline(always)]
                        |block| {
                            let columns = [
                                position,
                                position + 1,
                                position + 3,
                                errors,
                                errors + 1,
                                errors + 3,
                            ]
                            .map(|word| event.block(word, block));
                            (0..32).fold(
                                false,
                                #[inline(always)]
                                |found, lane| {
                                    let at = |column: usize| f32::from_bits(columns[column][lane]);
                                    found
                                        | self.is_displaced(
                                            [at(0), at(1), 0.0, at(2)],
                                            [at(3), at(4), 0.0, at(5)],
                                        )
                                },
                            )
                        },
                    )
                },
            );
            if is_displaced || used().any(is_non_finite) {
                self.hits.entry(Hit::NeedsSecondPass).or_default();
            }
        }
        let corners = self.table.strip_corners() as u32;
        let mut of_position: Vec<&[u32]> = Vec::new();
        let position_first =
            used().filter(|used| used.is_position).chain(used().filter(|used| !used.is_position));
        for (used, &channel) in position_first.flat_map(|used| {
            channels
                .iter()
                .filter(|channel| **channel != Channel::Error)
                .map(move |channel| (used, channel))
        }) {
            let shadow = event.word(shadows(channel) + used.word);
            if !any(event, shadow, |origin| origin != 0) {
                continue;
            }
            // An origin that reached the position says all that another word with the same origins
            // could.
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
            // Neighbours mostly share an origin, so hits are gathered in runs.
            let word = used.word - self.table.outputs[used.port].offset as usize;
            let mut run = None::<(Hit, Reach)>;
            for (lane, invocation) in batch
                .clone()
                .enumerate()
                .filter(|(lane, _)| shadow.get(*lane) != 0 && event.mask.get(*lane) != 0)
            {
                let provokes = stream.is_none()
                    || if self.state.first_vertex_provokes {
                        event.word(0).get(lane) == 0
                    } else {
                        event.word(0).get(lane) + 1 >= corners
                    };
                let is_wanted = match channel {
                    Channel::NonFinite => {
                        used.exponent != 0
                            && event.word(header + used.word).get(lane) & used.exponent
                                == used.exponent
                    }
                    Channel::Cancellation => {
                        used.is_position
                            && self.is_displaced(vector(&places, lane), vector(&place_errors, lane))
                    }
                    _ => true,
                };
                if !is_wanted || (used.is_flat && !provokes) || self.stopped.contains(invocation) {
                    continue;
                }
                let site = event.site;
                let port = used.port;
                let [x, y, z, w] = vector(&places, lane);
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
                if let Some(run) = run.take_if(|(last, _)| *last != hit) {
                    self.add(run);
                }
                let (_, reach) = run.get_or_insert_with(|| (hit, Reach::default()));
                reach.insert(invocation, used.is_position || !self.is_last || !is_hidden, word);
            }
            if let Some(run) = run {
                self.add(run);
            }
        }
    }
}
