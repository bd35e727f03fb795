//! The call stack, watch expressions, and the variables in scope at the selected step.

use egui::{Sense, Ui};
use vertrace::Value;
use vertrace::analysis::Visible;
use vertrace::model::{Role, Type};
use vertrace::recording::Where;

use super::{Scope, brief, field};
use crate::command::Command;
use crate::memo::Shared;
use crate::session::Focus;
use crate::theme::{self, code};

/// Longer values fold away into their parts.
const INLINE_WORDS: usize = 4;
const PARTS_SHOWN: usize = 256;

/// What was evaluated for a step, kept so that it is not done again on every frame.
struct Shown {
    focus: Shared<Focus>,
    step: Option<usize>,
    watches: Vec<String>,
    visible: Vec<Visible>,
    /// The value of each watch, or why it has none.
    watched: Vec<Result<Value, String>>,
}

impl Shown {
    fn new(focus: &Shared<Focus>, step: Option<usize>, watches: &[String]) -> Self {
        let evaluate =
            |text: &String| focus.run.evaluate(step, text).map_err(|error| brief(&error));
        Shown {
            focus: focus.clone(),
            step,
            watches: watches.to_vec(),
            watched: watches.iter().map(evaluate).collect(),
            visible: focus.run.in_scope(step),
        }
    }

    fn is_of(&self, focus: &Shared<Focus>, step: Option<usize>, watches: &[String]) -> bool {
        self.focus == *focus && self.step == step && self.watches == watches
    }
}

#[derive(Default)]
pub struct Variables {
    watches: Vec<String>,
    typed: String,
    shown: Option<Shown>,
}

/// Components that nothing has written show as `?`.
fn text_of(value: &Value, is_written: &[bool]) -> String {
    let parts =
        value.ty().components().into_iter().zip(value.components()).map(|((word, _), number)| {
            let number = number.filter(|_| is_written.get(word) != Some(&false));
            number.map_or("?".to_owned(), |number| number.to_string())
        });
    match value.ty() {
        _ if !is_written.contains(&false) => value.to_string(),
        Type::Basic(basic) if is_written.contains(&true) && !basic.is_scalar() => {
            format!("({})", parts.collect::<Vec<_>>().join(", "))
        }
        _ => "no value yet".to_owned(),
    }
}

struct Sheet<'s, 'c> {
    scope: &'s mut Scope<'c>,
    focus: &'s Focus,
    name_width: f32,
}

impl Sheet<'_, '_> {
    fn menu(&mut self, response: &egui::Response, name: &str) {
        self.scope.variable_menu(response, self.focus.run.invocation.at.stage, name);
    }

    fn title(&mut self, ui: &mut Ui, name: &str, value: &Value) {
        let size = egui::vec2(self.name_width, ui.spacing().interact_size.y);
        let layout = egui::Layout::left_to_right(egui::Align::Center);
        let title = ui.allocate_ui_with_layout(size, layout, |ui| {
            ui.set_min_width(self.name_width);
            ui.add(egui::Label::new(code(name)).truncate().sense(Sense::click()))
        });
        let tip =
            format!("{} {name}\nRight-click to watch, plot or colour by it", value.type_name());
        self.menu(&title.inner.on_hover_text(tip), name);
    }

    fn short_value(&mut self, ui: &mut Ui, name: &str, value: &Value, is_written: &[bool]) {
        let is_odd =
            value.to_f64s().iter().any(|number| number.is_nan()) || is_written.contains(&false);
        let color = if is_odd { theme::palette(ui).warning } else { theme::palette(ui).value };
        let label = egui::Label::new(code(text_of(value, is_written)).color(color));
        let response = ui
            .add(label.truncate().sense(Sense::click()))
            .on_hover_cursor(egui::CursorIcon::PointingHand);
        if response.clicked() {
            let step = self.scope.session.step_in(self.focus);
            self.scope.send(Command::Why(name.to_owned(), step));
        }
        self.menu(&response, name);
    }

    fn variable(&mut self, ui: &mut Ui, variable: &Visible) {
        let role = if variable.role == Role::Constant { "const" } else { variable.role.name() };
        let variabilities = self.scope.session.variability.value();
        let about = match variabilities.and_then(|all| all.get(&variable.name)) {
            _ if !variable.value.is_known() => format!("{role}, unknown"),
            Some(variability) => format!("{role}, {}", variability.name()),
            None => role.to_owned(),
        };
        self.row(ui, &variable.name, &variable.value, &variable.is_written, &about);
    }

    fn row(&mut self, ui: &mut Ui, name: &str, value: &Value, is_written: &[bool], about: &str) {
        let is_long = value.words().len() > INLINE_WORDS || matches!(value.ty(), Type::Struct(_));
        // egui remembers by name whether a value is unfolded, so it stays so from step to step.
        let id = ui.scope_id().with(name);
        let is_open = is_long && ui.data(|data| data.get_temp(id).unwrap_or(false));
        ui.horizontal(|ui| {
            self.title(ui, name, value);
            // The remark is placed first, from the right, and the value is cut to what is left.
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                ui.label(egui::RichText::new(about).small().weak());
                ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                    if is_long {
                        let arrow = if is_open { "⏷" } else { "⏵" };
                        let button = ui.small_button(format!("{arrow} {}", value.type_name()));
                        let stays_open = is_open != button.clicked();
                        ui.data_mut(|data| _ = data.insert_temp(id, stays_open));
                    } else {
                        self.short_value(ui, name, value, is_written);
                    }
                });
            });
        });
        if is_open {
            self.parts(ui, name, value, is_written);
        }
    }

    fn parts(&mut self, ui: &mut Ui, name: &str, value: &Value, is_written: &[bool]) {
        let mut start = 0;
        for (index, part) in value.parts().iter().enumerate().take(PARTS_SHOWN) {
            let path = if let Type::Struct(structure) = value.ty() {
                format!(".{}", structure.fields[index].name)
            } else {
                format!("[{index}]")
            };
            self.row(
                ui,
                &format!("{name}{path}"),
                part,
                is_written.get(start..start + part.words().len()).unwrap_or_default(),
                "",
            );
            start += part.words().len();
        }
    }
}

fn stack(ui: &mut Ui, scope: &mut Scope<'_>, focus: &Focus) {
    let invocation = &focus.run.invocation;
    ui.horizontal_wrapped(|ui| {
        ui.weak("call stack");
        let mut caller = "main()";
        for call in focus.run.call_stack(scope.session.step_in(focus)) {
            if ui.link(code(format!("{caller}:{}", invocation.steps[call].line))).clicked() {
                scope.commands.push(Command::Select(invocation.at, Some(call)));
            }
            ui.weak(">");
            caller = &invocation.steps[call].variable;
        }
        ui.label(code(caller));
        if let Some(&Where { stage, .. }) = focus.related.first() {
            ui.separator();
            ui.weak(if stage < invocation.at.stage {
                format!("reads {stage}")
            } else {
                format!("read by {stage}")
            });
            for &other in focus.related.iter().take(8) {
                if ui.link(other.invocation.to_string()).clicked() {
                    scope.send(Command::Select(other, None));
                }
            }
        }
    });
}

/// Returns whether the watch is kept.
fn watch_row(ui: &mut Ui, text: &str, result: Option<&Result<Value, String>>) -> bool {
    let palette = theme::palette(ui);
    let label = match result {
        Some(Ok(value)) => code(format!("{text} = {value}")).color(palette.value),
        Some(Err(why)) => code(format!("{text}: {why}")).color(palette.warning),
        None => code(text),
    };
    let row = ui.horizontal_wrapped(|ui| {
        let is_kept = !ui.small_button("×").on_hover_text("Stop watching").clicked();
        ui.label(label);
        is_kept
    });
    row.inner
}

impl Variables {
    pub fn watch(&mut self, text: String) {
        if !self.watches.contains(&text) && !text.trim().is_empty() {
            self.watches.push(text);
        }
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let Some(focus) = scope.focus(ui) else { return };
        let session = scope.session;
        stack(ui, scope, focus);
        let step = session.step_in(focus);
        let shown = match &mut self.shown {
            Some(shown) if shown.is_of(focus, step, &self.watches) => shown,
            stale => stale.insert(Shown::new(focus, step, &self.watches)),
        };
        let is_entered = egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            let typed = field(ui, &mut self.typed, "watch an expression", f32::INFINITY);
            let mut results = shown.watched.iter();
            self.watches.retain(|text| watch_row(ui, text, results.next()));
            let name_width = (ui.available_width() * 0.27).clamp(90.0, 240.0);
            let mut sheet = Sheet { scope, focus, name_width };
            for variable in &shown.visible {
                sheet.variable(ui, variable);
            }
            typed.is_entered
        });
        if is_entered.inner {
            let text = std::mem::take(&mut self.typed);
            self.watch(text);
        }
    }
}
