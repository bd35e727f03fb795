//! Two runs: what changed, and the selected invocation's source and values in both.

use egui::Ui;
use vertrace::debug::{Direction, Run};
use vertrace::model::{plural, thousands};
use vertrace::{Diff, Difference};

use super::listing::{Listed, Listing, OtherRun};
use super::{Scope, complain, short_name};
use crate::command::Command;
use crate::theme::{self, code};

/// Narrower than this, the two sources stand one above the other.
const SIDE_BY_SIDE: f32 = 860.0;
/// How many causes are listed, and how many effects.
const LISTED: usize = 12;

#[derive(Default)]
pub struct DiffPanel {
    listings: [Listing; 2],
}

fn summary(ui: &mut Ui, scope: &mut Scope<'_>, diff: &Diff) {
    ui.horizontal_wrapped(|ui| {
        if diff.is_identical() {
            ui.label(format!("Identical in {}.", plural(diff.compared_invocations, "invocation")));
            return;
        }
        scope.button(ui, "Previous", Command::NextDifference(Direction::Backward));
        scope.button(ui, "Next", Command::NextDifference(Direction::Forward));
        ui.label(format!(
            "{} of {} differ",
            thousands(diff.differing_invocations),
            plural(diff.compared_invocations, "invocation")
        ));
        ui.menu_button("Causes and effects", |ui| causes_and_effects(ui, diff));
    });
}

fn causes_and_effects(ui: &mut Ui, diff: &Diff) {
    for change in diff.causes.iter().take(LISTED) {
        let [a, b] = [&change.a, &change.b].map(|text| text.as_deref().unwrap_or("none"));
        ui.label(code(format!("{} {}\n  A  {a}\n  B  {b}", change.kind.name(), change.name)));
    }
    for (stage, effect) in diff.outputs.iter().take(LISTED) {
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
}

fn parting(ui: &mut Ui, difference: &Difference) {
    let [a, b] = [&difference.a, &difference.b].map(|value| {
        value
            .as_ref()
            .map_or("nothing".to_owned(), |value| format!("{value:.6}").chars().take(80).collect())
    });
    let place = if difference.line > 0 {
        format!("{}:{}  ", short_name(&difference.file), difference.line)
    } else {
        String::new()
    };
    let remark =
        difference.remark.as_ref().map(|remark| format!(" ({remark})")).unwrap_or_default();
    let values = if difference.a.is_some() || difference.b.is_some() {
        format!(": {a} in A, {b} in B")
    } else {
        String::new()
    };
    ui.label(
        code(format!("{place}{}{values}{remark}", difference.variable))
            .color(theme::palette(ui).changed),
    );
}

/// One run's half of the panel.
struct Side<'s> {
    name: &'static str,
    run: &'s Run,
    step: Option<usize>,
    other: Option<OtherRun<'s>>,
    is_selected_run: bool,
    area: egui::Rect,
}

impl Side<'_> {
    fn show(self, ui: &mut Ui, scope: &mut Scope<'_>, listing: &mut Listing) {
        let Side { name, run, step, other, is_selected_run, area } = self;
        let number = run.file_of(step);
        let file = &run.program.files[number as usize];
        let mut ui = ui.new_child(egui::UiBuilder::new().id_salt(name).max_rect(area.shrink(2.0)));
        ui.strong(format!("{name}: {}", short_name(&file.name)));
        let listed = Listed {
            file,
            run: Some((run, number)),
            step,
            other,
            notes: Vec::new(),
            cost: &|_| None,
            is_selected_run,
        };
        listing.show(&mut ui, scope, &listed);
    }
}

impl DiffPanel {
    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let session = scope.session;
        if session.against.is_none() {
            ui.weak("Open two traces, or edit something and compare with the run before the edit.");
            return crate::shortcuts::attach(
                ui.add_enabled(
                    session.can_diff_with_previous(),
                    egui::Button::new("Compare with before the edit"),
                ),
                Command::ToggleDiffWithPrevious,
                scope.commands,
            );
        }
        match session.diff.current() {
            Some(Ok(diff)) => summary(ui, scope, diff),
            Some(Err(error)) => complain(ui, error),
            None => {
                ui.weak("Comparing…");
            }
        }
        let Some(focus) = scope.focus(ui) else { return };
        let at = focus.run.invocation.at;
        let step = session.step_in(focus);
        match focus.comparison.as_ref().map(|comparison| &comparison.difference) {
            Some(Some(difference)) => parting(ui, difference),
            Some(None) => {
                ui.weak(format!("{} invocation {} is the same in both.", at.stage, at.invocation));
            }
            None => {
                ui.weak(format!("Only B has {} invocation {}.", at.stage, at.invocation));
            }
        }
        let whole = ui.available_rect_before_wrap();
        let (area_a, area_b) = if whole.width() > SIDE_BY_SIDE {
            whole.split_left_right_at_fraction(0.5)
        } else {
            whole.split_top_bottom_at_fraction(0.5)
        };
        let comparison = focus.comparison.as_ref();
        let side_a = comparison.map(|comparison| Side {
            name: "A",
            run: &comparison.a,
            step: step.and_then(|step| comparison.beside(step)),
            other: Some(OtherRun { run: &focus.run, partners: comparison.partners_of_a() }),
            is_selected_run: false,
            area: area_a,
        });
        let side_b = Side {
            name: "B",
            run: &focus.run,
            step,
            other: comparison.map(|comparison| OtherRun {
                run: &comparison.a,
                partners: comparison.partners_of_b(),
            }),
            is_selected_run: true,
            area: area_b,
        };
        let [listing_a, listing_b] = &mut self.listings;
        if let Some(side_a) = side_a {
            side_a.show(ui, scope, listing_a);
        }
        side_b.show(ui, scope, listing_b);
    }
}
