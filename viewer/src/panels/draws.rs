//! The draws of the selected frame, with their counts.

use egui::Ui;
use vertrace::model::thousands;
use vertrace::{Stage, Trace};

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

/// What is said of a draw beside its counts. `index` is among the trace's entries.
fn about(trace: &Trace, index: usize) -> Vec<String> {
    let entry = &trace.entries()[index];
    let mut shaders = Vec::new();
    if entry.program_key().is_some()
        && let Ok(stored) = trace.reader().program(entry)
    {
        for unit in stored.program.units.iter().filter(|unit| unit.stage.is_executed()) {
            shaders.push(short_name(&stored.program.files[unit.file as usize].name).to_owned());
        }
    }
    let mut about = Vec::new();
    if let Some(reason) = entry.skipped() {
        about.push(format!("skipped: {reason}"));
    }
    if entry.target() != 0 {
        about.push(format!("off-screen {}", entry.target()));
    }
    about.push(shaders.join(" "));
    about.push(entry.label().to_owned());
    about.retain(|part| !part.is_empty());
    about
}

/// `number` is within the frame, and `index` among the trace's entries.
fn show_draw(ui: &mut Ui, scope: &mut Scope<'_>, trace: &Trace, number: usize, index: usize) {
    let session = scope.session;
    let entry = &trace.entries()[index];
    let counts = entry.counts();
    let about = about(trace, index);
    let invocations: Vec<String> =
        Stage::executed().map(|stage| thousands(counts.invocations(stage))).collect();
    let vertices = thousands(counts.emitted_vertices);
    let primitives = thousands(counts.emitted_primitives);
    let label = thousands(number as u64);
    let mut text = code(row(&label, &invocations, [&vertices, &primitives], &about.join(", ")));
    // The trace on show is the second of a comparison.
    let differs = session
        .diff
        .value()
        .is_some_and(|diff| diff.pairs.iter().any(|pair| pair.draws[1] == Some(index)));
    if entry.skipped().is_some() {
        text = text.color(theme::palette(ui).warning);
    } else if differs {
        text = text.color(theme::palette(ui).changed);
    }
    let is_selected = number as u32 == session.selection.at.draw;
    let button = egui::Button::selectable(is_selected, text).truncate();
    if ui.add(button).on_hover_text(about.join("\n")).clicked() {
        scope.send(Command::SetDraw(number as u32));
    }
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
        let heading = row("draw", &stages, ["emitted", "primitives"], "shaders");
        ui.label(code(heading).strong()).on_hover_text(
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
                show_draw(ui, scope, trace, number, draws.start + number);
            }
        },
    );
}
