//! The draws of the selected frame, with their counts.

use egui::Ui;
use vertrace::Stage;
use vertrace::model::thousands;

use super::{Scope, short_name};
use crate::command::Command;
use crate::theme::{self, code};

/// `invocations` has a cell for each executed stage.
fn row(
    number: &str,
    invocations: &[String],
    [vertices, primitives]: [&str; 2],
    about: &str,
) -> String {
    let invocations: String = invocations.iter().map(|cell| format!(" {cell:>9}")).collect();
    format!("{number:>4}{invocations} {vertices:>10} {primitives:>12}  {about}")
}

pub fn show(ui: &mut Ui, scope: &mut Scope<'_>) {
    let session = scope.session;
    let Some(trace) = session.trace() else {
        ui.weak("No draws yet.");
        return;
    };
    let draws = trace.frame(session.selection.at.frame).unwrap_or_default();
    ui.horizontal(|ui| {
        ui.add_space(ui.spacing().button_padding.x);
        let stages: Vec<String> = Stage::executed().map(|stage| stage.to_string()).collect();
        ui.label(code(row("draw", &stages, ["emitted", "primitives"], "shaders")).strong()).on_hover_text(
            "Invocations of each stage, then the vertices and primitives that the geometry stage \
             emitted",
        );
    });
    egui::ScrollArea::vertical().auto_shrink(false).show_rows(
        ui,
        ui.spacing().interact_size.y,
        draws.len(),
        |ui, numbers| {
            for number in numbers {
                let index = draws.start + number;
                let palette = theme::palette(ui);
                let entry = &trace.entries()[index];
                let counts = trace.entries()[index].counts();
                let program = entry
                    .program_key()
                    .and_then(|_| trace.reader().program(entry).ok())
                    .map(|stored| stored.program);
                let shaders = program.iter().flat_map(|program| {
                    program
                        .units
                        .iter()
                        .filter(|unit| unit.stage.is_executed())
                        .map(|unit| short_name(&program.files[unit.file as usize].name))
                });
                let mut about: Vec<String> = entry
                    .skipped()
                    .map(|reason| format!("skipped: {reason}"))
                    .into_iter()
                    .collect();
                if entry.target() != 0 {
                    about.push(format!("off-screen {}", entry.target()));
                }
                about.extend(
                    [shaders.collect::<Vec<_>>().join(" "), entry.label().to_owned()]
                        .into_iter()
                        .filter(|part| !part.is_empty()),
                );
                let invocations: Vec<String> =
                    Stage::executed().map(|stage| thousands(counts.invocations(stage))).collect();
                let [vertices, primitives] =
                    [counts.emitted_vertices, counts.emitted_primitives].map(thousands);
                let text = code(row(
                    &thousands(number as u64),
                    &invocations,
                    [&vertices, &primitives],
                    &about.join(", "),
                ));
                let differs = session
                    .diff
                    .value()
                    .is_some_and(|diff| diff.pairs.iter().any(|pair| pair.draws[1] == Some(index)));
                let text = match (entry.skipped(), differs) {
                    (Some(_), _) => text.color(palette.warning),
                    (None, true) => text.color(palette.changed),
                    (None, false) => text,
                };
                let button =
                    egui::Button::selectable(number as u32 == session.selection.at.draw, text)
                        .truncate();
                if ui.add(button).on_hover_text(about.join("\n")).clicked() {
                    scope.commands.push(Command::SetDraw(number as u32));
                }
            }
        },
    );
}
