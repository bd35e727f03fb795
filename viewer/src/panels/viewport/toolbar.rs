//! The controls above the picture.

use egui::{DragValue, Ui};
use vertrace::gl::Fill;

use super::camera::Orbit;
use super::{Mode, Viewport};
use crate::command::Command;
use crate::panels::{Scope, field};
use crate::shortcuts::attach;

/// Returns whether anything changed, and whether that goes on from the frame before.
fn lens(ui: &mut Ui, orbit: &mut Orbit) -> Option<bool> {
    let near = orbit.near;
    let far = orbit.far;
    let mut change = None;
    let fields = [
        ("field of view", &mut orbit.fov_degrees, 1.0..=170.0),
        ("near", &mut orbit.near, 1e-9..=far * 0.999),
        ("far", &mut orbit.far, near * 1.001..=1e15),
    ];
    egui::Grid::new("lens").show(ui, |ui| {
        for (name, value, range) in fields {
            let speed = *value * 0.01;
            ui.label(name);
            let response = ui.add(DragValue::new(value).range(range).speed(speed).max_decimals(4));
            change = change
                .or(response.changed().then(|| response.dragged() && !response.drag_started()));
            ui.end_row();
        }
    });
    change
}

impl Viewport {
    pub(super) fn toolbar(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let session = scope.session;
        let scene_camera = session.recipe.camera.or_else(|| {
            session.loaded.as_ref()?.scene.as_ref()?.camera(session.selection.at.frame)
        });
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            ui.selectable_value(&mut self.mode, Mode::Recorded, "Recorded")
                .on_hover_text("What the shaders' own camera saw (R)");
            ui.selectable_value(&mut self.mode, Mode::Free, "Free").on_hover_text(
                "Look at the recorded geometry from anywhere, with what fell outside the view (R)",
            );
            if scene_camera.is_some() {
                ui.selectable_value(&mut self.mode, Mode::Scene, "Move scene")
                    .on_hover_text("Drag the scene's own camera, and run the shaders again");
            }
            let menu = egui::containers::menu::MenuButton::new("Lens").config(
                egui::containers::menu::MenuConfig::new()
                    .close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside),
            );
            match (self.mode, self.orbit.as_mut(), scene_camera) {
                (Mode::Free, Some(orbit), _) => {
                    let (_, opened) = menu.ui(ui, |ui| {
                        lens(ui, orbit).is_none() && ui.button("Reset the camera").clicked()
                    });
                    self.orbit.take_if(|_| opened.is_some_and(|opened| opened.inner));
                }
                (Mode::Scene, _, Some(camera)) => {
                    menu.ui(ui, |ui| {
                        let mut orbit = Orbit::of_camera(camera);
                        let change = lens(ui, &mut orbit).map(|is_continuing| Command::SetCamera {
                            camera: Some(orbit.to_camera(camera)),
                            is_continuing,
                        });
                        scope.commands.extend(change);
                        scope.button(
                            ui,
                            "Back to the scene's path",
                            Command::SetCamera { camera: None, is_continuing: false },
                        );
                    });
                }
                _ => {}
            }
            scope.button(ui, "Frame", Command::FrameSelection);
            let fills =
                [("Solid", Fill::AsRecorded), ("Wire", Fill::Wireframe), ("Points", Fill::Points)];
            egui::ComboBox::from_id_salt("fill")
                .width(56.0)
                .selected_text(fills[self.fill as usize].0)
                .show_ui(ui, |ui| {
                    for (name, fill) in fills {
                        _ = ui.selectable_value(&mut self.fill, fill, name);
                    }
                });
            attach(
                ui.selectable_label(self.shows_axes, "Axes"),
                Command::ToggleAxes,
                scope.commands,
            );
            if session.against.is_some() {
                ui.toggle_value(&mut self.is_overlaid, "Overlay")
                    .on_hover_text("Both runs in one picture, or side by side");
            }
            let width = (ui.available_size_before_wrap().x - 12.0).clamp(90.0, 260.0);
            if field(ui, &mut self.typed, "colour by", width).1 {
                self.color_by = (!self.typed.trim().is_empty())
                    .then(|| (session.selection.at.stage, self.typed.clone()));
            }
        });
    }
}
