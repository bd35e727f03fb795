//! The controls above the picture.

use egui::containers::menu::{MenuButton, MenuConfig};
use egui::{DragValue, Ui};
use vertrace::gl::Fill;
use vertrace::scene::Camera;

use super::camera::Orbit;
use super::{Mode, Viewport, scene_camera};
use crate::command::Command;
use crate::panels::{Scope, field, subject};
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
            if change.is_none() && response.changed() {
                change = Some(response.dragged() && !response.drag_started());
            }
            ui.end_row();
        }
    });
    change
}

fn scene_lens(ui: &mut Ui, scope: &mut Scope<'_>, camera: Camera) {
    let mut orbit = Orbit::of_camera(camera);
    if let Some(is_continuing) = lens(ui, &mut orbit) {
        scope.send(Command::SetCamera { camera: Some(orbit.to_camera(camera)), is_continuing });
    }
    let back = Command::SetCamera { camera: None, is_continuing: false };
    scope.button(ui, "Back to the scene's path", back);
}

impl Viewport {
    fn lens_menu(&mut self, ui: &mut Ui, scope: &mut Scope<'_>, scene_camera: Option<Camera>) {
        // By default a menu closes at any click, even one into a number in it.
        let config =
            MenuConfig::new().close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
        let menu = MenuButton::new("Lens").config(config);
        if self.mode == Mode::Free
            && let Some(orbit) = &mut self.orbit
        {
            let (_, opened) = menu
                .ui(ui, |ui| lens(ui, orbit).is_none() && ui.button("Reset the camera").clicked());
            let is_reset = opened.is_some_and(|opened| opened.inner);
            if is_reset {
                self.orbit = None;
            }
        } else if self.mode == Mode::Scene
            && let Some(camera) = scene_camera
        {
            menu.ui(ui, |ui| scene_lens(ui, scope, camera));
        }
    }

    fn fill_picker(&mut self, ui: &mut Ui) {
        let name = |fill| match fill {
            Fill::AsRecorded => "Solid",
            Fill::Wireframe => "Wire",
            Fill::Points => "Points",
        };
        let picker = egui::ComboBox::from_id_salt("fill").width(56.0);
        picker.selected_text(name(self.fill)).show_ui(ui, |ui| {
            for fill in [Fill::AsRecorded, Fill::Wireframe, Fill::Points] {
                ui.selectable_value(&mut self.fill, fill, name(fill));
            }
        });
    }

    pub(super) fn toolbar(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let session = scope.session;
        let scene_camera = scene_camera(session, session.selection.at.frame);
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
            self.lens_menu(ui, scope, scene_camera);
            scope.button(ui, "Frame", Command::FrameSelection);
            self.fill_picker(ui);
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
            if field(ui, &mut self.typed, "colour by", width).is_entered {
                self.color_by = subject(session.selection.at.stage, &self.typed);
            }
        });
    }
}
