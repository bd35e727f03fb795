//! The call stack, watch expressions, and the variables in scope at the selected step.

use egui::{Sense, Ui};
use vertrace::Value;
use vertrace::analysis::Visible;
use vertrace::model::Type;
use vertrace::recording::Where;

use super::{Scope, brief, field};
use crate::command::Command;
use crate::memo::Shared;
use crate::session::Focus;
use crate::theme::{self, code};

/// Longer values fold away into their parts.
const INLINE_WORDS: usize = 4;
const PARTS_SHOWN: usize = 256;

type Watched = Vec<Result<Value, String>>;
/// An invocation, a step and the watches.
type ShownFor = (Shared<Focus>, Option<usize>, Vec<String>);

#[derive(Default)]
pub struct Variables {
    watches: Vec<String>,
    typed: String,
    shown: Option<(ShownFor, Vec<Visible>, Watched)>,
}

/// Components that nothing has written show as `?`.
fn text_of(value: &Value, is_written: &[bool]) -> String {
    let parts =
        value.ty().components().into_iter().zip(value.numbers()).map(|((word, _), number)| {
            if is_written.get(word) == Some(&false) { "?".to_owned() } else { number.to_string() }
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
    fn row(&mut self, ui: &mut Ui, name: &str, value: &Value, is_written: &[bool], about: &str) {
        let stage = self.focus.run.invocation.at.stage;
        let is_long = value.words().len() > INLINE_WORDS || matches!(value.ty(), Type::Struct(_));
        let id = ui.scope_id().with(name);
        let is_open = is_long && ui.data(|data| data.get_temp(id).unwrap_or(false));
        ui.horizontal(|ui| {
            let title = egui::Label::new(code(name)).truncate().sense(Sense::click());
            let size = egui::vec2(self.name_width, ui.spacing().interact_size.y);
            let title = ui.allocate_ui_with_layout(
                size,
                egui::Layout::left_to_right(egui::Align::Center),
                |ui| {
                    ui.set_min_width(self.name_width);
                    ui.add(title)
                },
            );
            self.scope.variable_menu(
                &title.inner.on_hover_text(format!(
                    "{} {name}\nRight-click to watch, plot or colour by it",
                    value.type_name()
                )),
                stage,
                name,
            );
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                ui.label(egui::RichText::new(about).small().weak());
                ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                    if is_long {
                        let clicked = ui
                            .small_button(format!(
                                "{} {}",
                                if is_open { "⏷" } else { "⏵" },
                                value.type_name()
                            ))
                            .clicked();
                        return ui.data_mut(|data| _ = data.insert_temp(id, is_open != clicked));
                    }
                    let is_odd = value.to_f64s().iter().any(|number| number.is_nan())
                        || is_written.contains(&false);
                    let color =
                        if is_odd { theme::palette(ui).warning } else { theme::palette(ui).value };
                    let response = ui
                        .add(
                            egui::Label::new(code(text_of(value, is_written)).color(color))
                                .truncate()
                                .sense(Sense::click()),
                        )
                        .on_hover_cursor(egui::CursorIcon::PointingHand);
                    if response.clicked() {
                        self.scope.commands.push(Command::Why(
                            name.to_owned(),
                            self.scope.session.step_in(self.focus),
                        ));
                    }
                    self.scope.variable_menu(&response, stage, name);
                });
            });
        });
        let mut start = 0;
        let parts = if is_open { value.parts() } else { Vec::new() };
        for (index, part) in parts.iter().enumerate().take(PARTS_SHOWN) {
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
        let key = (focus.clone(), session.step_in(focus), self.watches.clone());
        self.shown.take_if(|(own, ..)| *own != key);
        let (_, visible, watched) = self.shown.get_or_insert_with(|| {
            let watched = key
                .2
                .iter()
                .map(|text| focus.run.evaluate(key.1, text).map_err(|error| brief(&error)))
                .collect();
            (key.clone(), focus.run.in_scope(key.1), watched)
        });
        let is_entered = egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            let (_, is_entered) = field(ui, &mut self.typed, "watch an expression", f32::INFINITY);
            let mut watched = watched.iter();
            self.watches.retain(|text| {
                ui.horizontal_wrapped(|ui| {
                    let is_kept = !ui.small_button("×").on_hover_text("Stop watching").clicked();
                    match watched.next() {
                        Some(Ok(value)) => ui.label(
                            code(format!("{text} = {value}")).color(theme::palette(ui).value),
                        ),
                        Some(Err(why)) => ui.label(
                            code(format!("{text}: {why}")).color(theme::palette(ui).warning),
                        ),
                        None => ui.label(code(text)),
                    };
                    is_kept
                })
                .inner
            });
            let mut sheet = Sheet {
                scope,
                focus,
                name_width: (ui.available_width() * 0.27).clamp(90.0, 240.0),
            };
            for variable in visible.iter() {
                let variability = session
                    .variability
                    .value()
                    .and_then(|all| all.get(&variable.name))
                    .map(|variability| format!(", {}", variability.name()));
                let role = if variable.role == vertrace::model::Role::Constant {
                    "const"
                } else {
                    variable.role.name()
                };
                sheet.row(
                    ui,
                    &variable.name,
                    &variable.value,
                    &variable.is_written,
                    &format!("{role}{}", variability.unwrap_or_default()),
                );
            }
            is_entered
        });
        if is_entered.inner {
            let text = std::mem::take(&mut self.typed);
            self.watch(text);
        }
    }
}
