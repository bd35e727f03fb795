//! The draw's uniforms. Dragging a number runs the draw again.

use egui::Ui;
use vertrace::analysis::Visible;
use vertrace::model::{Scalar, Type};
use vertrace::scene::setter::numbers_in;
use vertrace::{Stage, Value};

use super::Scope;
use crate::command::Command;
use crate::theme::{self, code};

/// Of a large array or block, only the first parts are listed.
const PARTS_SHOWN: usize = 128;
const LARGEST_LISTED: usize = 1 << 14;

/// One component. If it was changed, returns whether that goes on with a drag that changed it
/// before.
fn number_editor(ui: &mut Ui, scalar: Scalar, number: &mut f64) -> Option<bool> {
    let is_real = scalar.is_real();
    let speed = if is_real { (number.abs() * 0.005).max(0.002) } else { 0.1 };
    let spelt = |number: f64, _| {
        if is_real {
            format!("{:.5}", vertrace::model::Number::Double(number))
        } else {
            number.to_string()
        }
    };
    let range = match scalar {
        Scalar::Bool => 0.0..=1.0,
        Scalar::Uint => 0.0..=u32::MAX.into(),
        Scalar::Int => i32::MIN.into()..=i32::MAX.into(),
        _ => f64::MIN..=f64::MAX,
    };
    let before = *number;
    let drag = egui::DragValue::new(number)
        .speed(speed)
        .range(range)
        .clamp_existing_to_range(false)
        .custom_formatter(spelt)
        .update_while_editing(false);
    let response = ui
        .add_sized([70.0, 18.0], if is_real { drag } else { drag.max_decimals(0) })
        .on_hover_text(format!("{:?}", before as f32));
    // A drag may start some frames before it first changes the number, so egui's memory keeps
    // whether it has.
    let has_moved = response.id.with("has moved");
    if response.changed() && *number != before {
        if !is_real {
            *number = number.round();
        }
        let is_continuing = ui.data(|data| data.get_temp(has_moved).unwrap_or(false));
        let is_dragged = response.dragged();
        ui.data_mut(|data| _ = data.insert_temp(has_moved, is_dragged));
        return Some(is_continuing);
    }
    if !response.dragged() {
        ui.data_mut(|data| data.remove::<bool>(has_moved));
    }
    None
}

fn editor(ui: &mut Ui, scope: &mut Scope<'_>, name: &str, value: &Value) {
    let Some(basic) = value.ty().basic() else {
        ui.label(code(format!(
            "{}{value}",
            if matches!(value.ty(), Type::Sampler(_)) { "unit " } else { "" }
        )));
        return;
    };
    // While a new run is on its way, the number that was asked for is the one to go on dragging.
    let edited = scope
        .session
        .recipe
        .settings
        .iter()
        .find(|(own, _)| own == name)
        .and_then(|(_, text)| numbers_in(text));
    let mut numbers = edited
        .clone()
        .filter(|numbers| numbers.len() == basic.components())
        .unwrap_or_else(|| value.to_f64s());
    let rows = if basic.is_matrix() { usize::from(basic.rows) } else { 1 };
    let mut change = None;
    ui.vertical(|ui| {
        // A matrix is stored by columns, and shown as it is written on paper, a row at a time.
        for row in 0..rows {
            ui.horizontal(|ui| {
                for number in numbers.iter_mut().skip(row).step_by(rows) {
                    change = number_editor(ui, basic.scalar, number).or(change);
                }
            });
        }
    });
    if let Some(is_continuing) = change {
        let text = numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(", ");
        scope.send(Command::SetUniform { name: name.to_owned(), value: Some(text), is_continuing });
    }
    if edited.is_some() {
        scope.button(
            ui,
            "Reset",
            Command::SetUniform { name: name.to_owned(), value: None, is_continuing: false },
        );
    }
}

/// Says how a uniform varies, or that the program never set this part of it.
fn remark(ui: &mut Ui, scope: &Scope<'_>, name: &str, is_written: bool) {
    if !is_written {
        ui.colored_label(theme::palette(ui).warning, "never set");
        return;
    }
    let variability = scope.session.variability.value().and_then(|all| all.get(name));
    ui.label(egui::RichText::new(variability.map_or("", |own| own.name())).small().weak());
}

/// A row of the grid for each part of a uniform.
fn rows(ui: &mut Ui, scope: &mut Scope<'_>, stage: Stage, uniform: &Visible) {
    let leaves = if uniform.value.words().len() <= LARGEST_LISTED {
        uniform.value.ty().leaves(&uniform.name)
    } else {
        Vec::new()
    };
    for (name, ty, start) in leaves.iter().take(PARTS_SHOWN) {
        let words = *start..start + ty.words();
        let title = ui.add(egui::Label::new(code(name)).sense(egui::Sense::click()));
        if stage.is_executed() {
            scope.variable_menu(&title, stage, name);
        }
        ui.label(code(ty.to_string()).color(theme::palette(ui).ty));
        let value = uniform.value.part(ty.clone(), *start);
        ui.with_layout(egui::Layout::left_to_right(egui::Align::Min), |ui| {
            if !value.is_known() {
                ui.weak("unknown: dropped by the driver").on_hover_text(
                    "It cannot change the picture, so the driver keeps no value for it.",
                );
                return;
            }
            editor(ui, scope, name, &value);
            remark(ui, scope, &uniform.name, uniform.is_written[words].contains(&true));
        });
        ui.end_row();
    }
    if leaves.len() > PARTS_SHOWN || leaves.is_empty() {
        ui.label(code(&uniform.name));
        ui.label(code(uniform.value.type_name()));
        ui.weak("too long to list; watch its elements under Variables");
        ui.end_row();
    }
}

pub fn show(ui: &mut Ui, scope: &mut Scope<'_>) {
    let Some(focus) = scope.focus(ui) else { return };
    let mut all: Vec<(Stage, &Visible)> = Vec::new();
    for (stage, uniforms) in focus.run.uniforms.iter() {
        // A uniform that several stages share is listed under the first.
        let earlier = all.len();
        for uniform in uniforms.iter() {
            if all[..earlier].iter().all(|(_, known)| known.name != uniform.name) {
                all.push((stage, uniform));
            }
        }
    }
    // Scalars and vectors come before matrices and arrays, which take many rows.
    all.sort_by_key(|(_, uniform)| uniform.value.words().len() > 4);
    if all.is_empty() {
        ui.weak("This draw uses no uniforms.");
    }
    egui::ScrollArea::both().auto_shrink(false).show(ui, |ui| {
        egui::Grid::new("uniforms").striped(true).show(ui, |ui| {
            for (stage, uniform) in all {
                rows(ui, scope, stage, uniform);
            }
        });
    });
}
