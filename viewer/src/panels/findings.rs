//! The findings and the log. A click on either goes to its place.

use egui::{RichText, Sense, Ui, UiBuilder};
use vertrace::Finding;
use vertrace::model::plural;

use super::{Scope, complain, short_name};
use crate::command::Command;
use crate::theme::{self, code};

const MOST_CARDS: usize = 200;

/// Returns whether it was clicked.
fn card(ui: &mut Ui, finding: &Finding) -> bool {
    let card = ui.scope_builder(UiBuilder::new().sense(Sense::click()), |ui| {
        let fill = if ui.response().hovered() {
            ui.visuals().widgets.hovered.weak_bg_fill
        } else {
            ui.visuals().extreme_bg_color
        };
        egui::Frame::new().fill(fill).corner_radius(4).inner_margin(6).show(ui, |ui| {
            ui.set_width(ui.available_width());
            ui.horizontal_wrapped(|ui| {
                ui.label(
                    RichText::new(format!("{}: {}", finding.severity.name(), finding.kind.name()))
                        .color(theme::palette(ui).severity(finding.severity)),
                );
                ui.label(code(format!("{}:{}", short_name(&finding.file), finding.line)));
                let shared = finding
                    .shared_input
                    .as_ref()
                    .map(|input| format!(", only where {input}"))
                    .unwrap_or_default();
                ui.weak(if finding.count > 0 {
                    format!("in {}{shared}", plural(finding.count, "invocation"))
                } else {
                    String::new()
                });
            });
            ui.label(&finding.message);
        });
    });
    card.response.on_hover_cursor(egui::CursorIcon::PointingHand).clicked()
}

pub fn show(ui: &mut Ui, scope: &mut Scope<'_>) {
    match scope.session.findings.current() {
        None => {
            ui.weak(if scope.session.loaded.is_some() {
                "Looking for faults…"
            } else {
                "Nothing has run yet."
            });
        }
        Some(Err(error)) => complain(ui, error),
        Some(Ok(findings)) if findings.is_empty() => {
            ui.label("No likely fault in any frame.");
        }
        Some(Ok(findings)) => {
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                for finding in findings.iter().take(MOST_CARDS) {
                    if !card(ui, finding) {
                        continue;
                    }
                    scope.send(Command::SelectLine(
                        finding.first,
                        finding.file.clone(),
                        finding.line,
                    ));
                    scope.send(Command::ShowLine(finding.file.clone(), finding.line));
                }
            });
        }
    }
}

pub fn show_log(ui: &mut Ui, scope: &mut Scope<'_>) {
    if scope.session.log.is_empty() {
        ui.weak("Nothing to report.");
    }
    egui::ScrollArea::vertical().auto_shrink(false).stick_to_bottom(true).show(ui, |ui| {
        for line in &scope.session.log {
            ui.horizontal_wrapped(|ui| {
                ui.label(
                    RichText::new(line.severity.name())
                        .color(theme::palette(ui).severity(line.severity)),
                );
                if let Some((file, number)) = &line.place
                    && ui.link(format!("{}:{number}", short_name(file))).clicked()
                {
                    scope.commands.push(Command::ShowLine(file.clone(), *number));
                }
                ui.label(&line.text);
            });
        }
    });
}
