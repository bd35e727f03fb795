//! Two runs: what changed, and the selected invocation's source and values in both.

use egui::Ui;
use vertrace::model::{plural, thousands};
use vertrace::{Diff, Difference};

use super::listing::{Listed, Listing};
use super::{Scope, complain, short_name};
use crate::command::Command;
use crate::theme::{self, code};

/// Narrower than this, the two sources stand one above the other.
const SIDE_BY_SIDE: f32 = 860.0;

#[derive(Default)]
pub struct DiffPanel {
    listings: [Listing; 2],
}

fn summary(ui: &mut Ui, scope: &mut Scope<'_>, diff: &Diff) {
    ui.horizontal_wrapped(|ui| {
        if diff.is_identical() {
            return drop(ui.label(format!("Identical in {}.", plural(diff.compared_invocations, "invocation"))));
        }
        scope.button(ui, "Previous", Command::NextDifference(false));
        scope.button(ui, "Next", Command::NextDifference(true));
        ui.label(format!(
            "{} of {} differ",
            thousands(diff.differing_invocations),
            plural(diff.compared_invocations, "invocation")
        ));
        ui.menu_button("Causes and effects", |ui| {
            for change in diff.causes.iter().take(12) {
                let [a, b] = [&change.a, &change.b].map(|text| text.as_deref().unwrap_or("none"));
                ui.label(code(format!("{} {}\n  A  {a}\n  B  {b}", change.kind.name(), change.name)));
            }
            for (stage, effect) in diff.outputs.iter().take(12) {
                ui.label(format!(
                    "{stage} output {} changes in {}, by up to {:?}",
                    effect.name,
                    plural(effect.invocations, "invocation"),
                    effect.largest_change as f32
                ));
            }
            ui.label(format!(
                "emitted primitives: {} in A, {} in B",
                thousands(diff.emitted_primitives[0]),
                thousands(diff.emitted_primitives[1])
            ));
        });
    });
}

fn parting(ui: &mut Ui, difference: &Difference) {
    let [a, b] = [&difference.a, &difference.b].map(|value| {
        value.as_ref().map_or("nothing".to_owned(), |value| format!("{value:.6}").chars().take(80).collect())
    });
    let place = if difference.line > 0 {
        format!("{}:{}  ", short_name(&difference.file), difference.line)
    } else {
        String::new()
    };
    let remark = difference.remark.as_ref().map(|remark| format!(" ({remark})")).unwrap_or_default();
    let values =
        if difference.a.is_some() || difference.b.is_some() { format!(": {a} in A, {b} in B") } else { String::new() };
    ui.label(code(format!("{place}{}{values}{remark}", difference.variable)).color(theme::palette(ui).changed));
}

impl DiffPanel {
    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let session = scope.session;
        if session.against.is_none() {
            ui.weak("Open two traces, or edit something and compare with the run before the edit.");
            return crate::shortcuts::attach(
                ui.add_enabled(session.can_diff_with_previous(), egui::Button::new("Compare with before the edit")),
                Command::ToggleDiffWithPrevious,
                scope.commands,
            );
        }
        match session.diff.current() {
            Some(Ok(diff)) => summary(ui, scope, diff),
            Some(Err(error)) => complain(ui, error),
            None => drop(ui.weak("Comparing…")),
        }
        let Some(focus) = scope.focus(ui) else { return };
        let (at, step) = (focus.run.invocation.at, session.step_in(focus));
        match (&focus.difference, &focus.other) {
            (Some(difference), _) => parting(ui, difference),
            (None, Some(_)) => drop(ui.weak(format!("{} invocation {} is the same in both.", at.stage, at.invocation))),
            (None, None) => drop(ui.weak(format!("Only B has {} invocation {}.", at.stage, at.invocation))),
        }
        // A follows B's step by name and count, which survives an edit better than its number does.
        let in_a = focus.other.as_ref().zip(step).and_then(|(other, step)| {
            let (steps, own) = (&focus.run.invocation.steps, &focus.run.invocation.steps[step]);
            let is_namesake = |other: &vertrace::Step| other.variable == own.variable && other.kind == own.kind;
            let earlier = steps[..step].iter().filter(|other| is_namesake(other)).count();
            let parted = focus
                .difference
                .as_ref()
                .filter(|difference| difference.steps[1] == Some(step))
                .and_then(|difference| difference.steps[0]);
            parted.or_else(|| {
                (0..other.invocation.steps.len()).filter(|&at| is_namesake(&other.invocation.steps[at])).nth(earlier)
            })
        });
        let whole = ui.available_rect_before_wrap();
        let halves = if whole.width() > SIDE_BY_SIDE {
            whole.split_left_right_at_fraction(0.5)
        } else {
            whole.split_top_bottom_at_fraction(0.5)
        };
        let sides = [
            ("A", focus.other.as_ref(), Some(&focus.run), in_a, halves.0),
            ("B", Some(&focus.run), focus.other.as_ref(), step, halves.1),
        ];
        for ((name, run, other, step, area), listing) in sides.into_iter().zip(&mut self.listings) {
            let Some((run, number)) = run.map(|run| (run, run.file_of(step))) else { continue };
            let (mut ui, file) = (
                ui.new_child(egui::UiBuilder::new().id_salt(name).max_rect(area.shrink(2.0))),
                &run.program.files[number as usize],
            );
            ui.strong(format!("{name}: {}", short_name(&file.name)));
            listing.show(
                &mut ui,
                scope,
                &Listed {
                    file,
                    run: Some((run, number)),
                    step,
                    other,
                    notes: Vec::new(),
                    cost: &|_| None,
                    is_selected_run: name == "B",
                },
            );
        }
    }
}
