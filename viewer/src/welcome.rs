//! What the window shows while nothing is open.

use egui::{RichText, Ui};
use vertrace::scene::builtin;

use crate::command::{Command, Purpose};
use crate::shortcuts;

pub fn show(ui: &mut Ui, commands: &mut Vec<Command>) {
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.add_space((ui.available_width() - 560.0).max(0.0) / 2.0);
            ui.vertical(|ui| {
                ui.add_space(48.0);
                ui.label(RichText::new("vertrace").size(34.0).strong());
                ui.label("See every variable of every vertex and geometry shader invocation.");
                ui.add_space(20.0);
                ui.horizontal(|ui| {
                    shortcuts::attach(
                        ui.button(RichText::new("Open files…").size(16.0)),
                        Command::Browse(Purpose::Open),
                        commands,
                    );
                    ui.label("or drop a trace, two traces, a scene, or shaders and a mesh here.");
                });
                ui.add_space(20.0);
                ui.strong("Built-in scenes");
                egui::Grid::new("scenes").spacing([16.0, 6.0]).show(ui, |ui| {
                    for scene in builtin::SCENES {
                        if ui.link(scene.name).clicked() {
                            commands.push(Command::OpenFiles(vec![scene.name.into()]));
                        }
                        ui.weak(scene.about);
                        ui.end_row();
                    }
                });
            });
        });
    });
}
