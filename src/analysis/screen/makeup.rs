//! Which of a frame's work goes into one picture. It is found from the index alone, by going back
//! from the image that is shown.

use rustc_hash::FxHashSet;

use crate::Result;
use crate::model::{Aspect, Plane, TransferKind};
use crate::recording::Trace;
use crate::trace::{DrawEntry, Happening};

/// What a picture is of. Draws count within their frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Pictured {
    /// What the program showed or, if it showed nothing, the last image that got colour.
    #[default]
    Window,
    /// The target of a draw.
    TargetOf(u32),
    /// The window if the draw ends up there, and else its target.
    Showing(u32),
}

pub struct Makeup<'t> {
    /// `None` where the draws name no images. They are then all of one framebuffer.
    pub shown: Option<Plane>,
    /// In order. Draws that were skipped are among them.
    pub parts: Vec<Happening<'t>>,
}

fn first_color(entry: &DrawEntry) -> Option<Plane> {
    entry.planes_written().find(|plane| plane.aspect == Aspect::Color)
}

/// Those of `all` that a plane's contents at their end rest on.
fn slice<'t>(trace: &'t Trace, all: &[Happening<'t>], shown: Plane) -> Makeup<'t> {
    let mut needed: FxHashSet<Plane> = FxHashSet::from_iter([shown]);
    let mut parts = Vec::new();
    for &happening in all.iter().rev() {
        match happening {
            Happening::Draw(index) => {
                let entry = &trace.entries()[index];
                if !entry.planes_written().any(|plane| needed.contains(&plane)) {
                    continue;
                }
                needed.extend(entry.planes_written().chain(entry.planes_read().iter().copied()));
            }
            Happening::Transfer(entry) => {
                let transfer = &entry.outline;
                match transfer.kind {
                    TransferKind::Present(_) => continue,
                    _ if !needed.contains(&transfer.plane()) => continue,
                    TransferKind::Blit(blit) => {
                        _ = needed.insert(blit.source.plane(transfer.aspect))
                    }
                    _ if transfer.whole_clear().is_some() => _ = needed.remove(&transfer.plane()),
                    // The draws under the driver's pixels can still be picked and restyled.
                    TransferKind::Clear(_) | TransferKind::Load(_) => {}
                }
            }
        }
        parts.push(happening);
    }
    parts.reverse();
    Makeup { shown: Some(shown), parts }
}

impl<'t> Makeup<'t> {
    fn of_window(trace: &'t Trace, all: &[Happening<'t>]) -> Option<Self> {
        let presented = |happening: &Happening<'_>| match happening {
            Happening::Transfer(entry)
                if matches!(entry.outline.kind, TransferKind::Present(_)) =>
            {
                Some(entry.outline.plane())
            }
            _ => None,
        };
        let colored = |happening: &Happening<'_>| match *happening {
            Happening::Draw(index) => first_color(&trace.entries()[index]),
            Happening::Transfer(entry) => {
                let is_blit = matches!(entry.outline.kind, TransferKind::Blit(_));
                Some(entry.outline.plane()).filter(|plane| is_blit && plane.aspect == Aspect::Color)
            }
        };
        let shown =
            all.iter().rev().find_map(presented).or_else(|| all.iter().rev().find_map(colored))?;
        Some(slice(trace, all, shown))
    }

    /// Up to where the image is cleared for something else.
    fn of_target(trace: &'t Trace, all: &[Happening<'t>], index: usize) -> Option<Self> {
        let shown = first_color(&trace.entries()[index])?;
        let wipes = |happening: &Happening<'_>| {
            let Happening::Transfer(entry) = happening else { return false };
            entry.position > index
                && entry.outline.plane() == shown
                && entry.outline.whole_clear().is_some()
        };
        Some(slice(trace, &all[..all.iter().position(wipes).unwrap_or(all.len())], shown))
    }

    /// The executed draws into one framebuffer: that of `beside`, or else the window, or else the
    /// last.
    fn of_framebuffer(
        trace: &'t Trace,
        draws: std::ops::Range<usize>,
        beside: Option<usize>,
    ) -> Self {
        let executed = || draws.clone().filter(|&index| trace.entries()[index].skipped().is_none());
        let target_of = |index: usize| trace.entries()[index].target();
        let is_drawn_to = |&target: &u32| executed().any(|index| target_of(index) == target);
        let wanted = beside.map(target_of).into_iter().chain([0]).find(is_drawn_to);
        let wanted = wanted.or_else(|| executed().next_back().map(target_of));
        let parts =
            executed().filter(|&index| Some(target_of(index)) == wanted).map(Happening::Draw);
        Makeup { shown: None, parts: parts.collect() }
    }

    pub fn of(trace: &'t Trace, frame: u32, pictured: Pictured) -> Result<Self> {
        let draws = trace.frame(frame)?;
        let all = trace.reader().index.happenings(frame);
        let beside = match pictured {
            Pictured::Window => None,
            Pictured::TargetOf(number) | Pictured::Showing(number) => {
                draws.clone().nth(number as usize)
            }
        };
        let window = || Makeup::of_window(trace, &all);
        let found = match (pictured, beside) {
            (Pictured::Showing(_), Some(index)) => window()
                .filter(|own| own.draws().any(|own| own == index))
                .or_else(|| Makeup::of_target(trace, &all, index)),
            (_, Some(index)) => Makeup::of_target(trace, &all, index),
            (_, None) => window(),
        };
        Ok(found.unwrap_or_else(|| Makeup::of_framebuffer(trace, draws, beside)))
    }

    /// As places in the trace's entries.
    pub fn draws(&self) -> impl Iterator<Item = usize> {
        self.parts
            .iter()
            .filter_map(|part| if let Happening::Draw(index) = part { Some(*index) } else { None })
    }
}
