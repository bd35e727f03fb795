//! The frames, with marks where there are findings and differences.

use std::time::{Duration, Instant};

use egui::{Rect, Sense, Ui, pos2, vec2};
use vertrace::Severity;
use vertrace::model::{plural, thousands};

use super::Scope;
use crate::command::Command;
use crate::theme;

const STRIP_HEIGHT: f32 = 22.0;
const FRAME_TIME: Duration = Duration::from_millis(33);
/// Playing waits this long at most for a picture, which may be hidden and never come.
const PATIENCE: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Timeline {
    last_advance: Option<Instant>,
}

fn strip(ui: &mut Ui, scope: &mut Scope<'_>, trace: &vertrace::Trace) {
    let session = scope.session;
    let frames = trace.frame_count().max(1);
    let palette = theme::palette(ui);
    let (rect, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), STRIP_HEIGHT), Sense::click_and_drag());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Slider, true, "timeline"));
    let each = rect.width() / frames as f32;
    let cell = |frame: u32, top: f32, height: f32| {
        Rect::from_min_size(
            pos2(rect.left() + each * frame as f32, rect.top() + top),
            vec2((each - 1.0).max(2.0), height),
        )
    };
    ui.painter().rect_filled(rect, 3, ui.visuals().extreme_bg_color);
    // Narrower cells would run together.
    if each >= 4.0 {
        let fill = ui.visuals().widgets.inactive.weak_bg_fill;
        for frame in 0..frames {
            ui.painter().rect_filled(cell(frame, 0.0, STRIP_HEIGHT), 2, fill);
        }
    }
    ui.painter().rect_filled(
        cell(session.selection.at.frame, 0.0, STRIP_HEIGHT),
        2,
        theme::SELECTED,
    );
    let findings = session.findings.value().map_or(&[][..], |findings| findings.as_slice());
    let differing = || {
        session
            .diff
            .value()
            .into_iter()
            .flat_map(|diff| &diff.pairs)
            .filter_map(|pair| Some(trace.entries()[pair.draws[1]?].frame))
    };
    // Many frames share a pixel, and one mark for each is enough.
    let mark = |frames: &mut dyn Iterator<Item = u32>, top: f32, color: egui::Color32| {
        let mut last = f32::MIN;
        for frame in frames {
            let area = cell(frame, top, 4.0);
            let pixel = area.left().floor();
            if pixel != last {
                ui.painter().rect_filled(area, 1, color);
            }
            last = pixel;
        }
    };
    for finding in findings.iter().rev().filter(|finding| finding.severity != Severity::Note) {
        mark(&mut finding.frames.iter().copied(), 0.0, palette.severity(finding.severity));
    }
    mark(&mut differing(), 18.0, theme::BEFORE);
    let frame_at =
        |pointer: egui::Pos2| (((pointer.x - rect.left()) / each) as u32).min(frames - 1);
    if let Some(frame) = response.interact_pointer_pos().map(frame_at)
        && frame != session.selection.at.frame
    {
        scope.send(Command::SetFrame(frame));
    }
    if let Some(frame) = response.hover_pos().map(frame_at) {
        let faults = findings
            .iter()
            .filter(|finding| finding.frames.binary_search(&frame).is_ok())
            .map(|finding| finding.kind.name().to_owned());
        let mut lines = vec![format!("frame {frame}")];
        lines.extend(faults.take(4));
        if differing().any(|own| own == frame) {
            lines.push("differs".to_owned());
        }
        response.on_hover_text_at_pointer(lines.join("\n"));
    }
}

impl Timeline {
    fn play(&mut self, ui: &Ui, scope: &mut Scope<'_>, is_ready: bool) {
        // egui paints only when something happens, so playing must keep asking for frames.
        ui.ctx().request_repaint_after(FRAME_TIME / 3);
        let wait = if is_ready { FRAME_TIME } else { PATIENCE };
        if self.last_advance.is_none_or(|last| last.elapsed() >= wait) {
            self.last_advance = Some(Instant::now());
            scope.send(Command::MoveFrame(1));
        }
    }

    /// `is_ready` once the picture of the selected frame is on screen.
    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>, is_ready: bool) {
        let session = scope.session;
        if session.is_playing {
            self.play(ui, scope, is_ready);
        }
        ui.add_space(3.0);
        ui.horizontal(|ui| {
            let Some(trace) = session.trace() else {
                ui.weak("No frames yet.");
                return;
            };
            scope.button(ui, "⏴", Command::MoveFrame(-1));
            crate::shortcuts::attach(
                ui.add_sized(
                    [46.0, 18.0],
                    egui::Button::new(if session.is_playing { "Pause" } else { "Play" }),
                ),
                Command::TogglePlay,
                scope.commands,
            );
            scope.button(ui, "⏵", Command::MoveFrame(1));
            let mut frame = session.selection.at.frame;
            ui.label("frame");
            let last = trace.frame_count().saturating_sub(1);
            if ui.add(egui::DragValue::new(&mut frame).range(0..=last).speed(0.2)).changed() {
                scope.send(Command::SetFrame(frame));
            }
            ui.label(format!("of {}", thousands(trace.frame_count().into())));
            // The counts are placed first, from the right, so that the strip gets what is left.
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                let draws = trace.frame(frame).unwrap_or_default();
                let counts = format!(
                    "{}, {}",
                    plural(draws.len() as u64, "draw"),
                    plural(trace.invocations_in(draws), "invocation")
                );
                crate::shortcuts::attach(
                    ui.add_sized([210.0, 18.0], egui::Button::new(counts).frame(false)),
                    Command::Reveal(crate::Pane::Draws),
                    scope.commands,
                );
                strip(ui, scope, trace);
            });
        });
    }
}
