//! The selected invocation's source, with the controls for stepping through it.

use egui::Ui;
use vertrace::glsl::Rejection;
use vertrace::{Error, Severity};

use super::listing::{Listed, Listing, Note};
use super::{Scope, complain, short_name};
use crate::command::Command;
use crate::session::{Focus, Session};
use crate::theme;
use vertrace::debug::{Direction, Motion};

#[derive(Default)]
pub struct Source {
    listing: Listing,
    /// A file that was asked for, until the selection moves.
    chosen: Option<(String, Option<vertrace::debug::Cursor>)>,
    /// Where the last error was, so that only a new one moves the view.
    last_fault: Option<(String, u32)>,
}

fn controls(ui: &mut Ui, scope: &mut Scope<'_>, focus: &Focus) {
    let invocation = &focus.run.invocation;
    let step = scope.session.step_in(focus);
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        let motions = [
            ("Start", Motion::ToEnd, Direction::Backward),
            ("Back", Motion::In, Direction::Backward),
            ("In", Motion::In, Direction::Forward),
            ("Over", Motion::Over, Direction::Forward),
            ("Out", Motion::Out, Direction::Forward),
        ];
        let runs = [
            ("Emit", Motion::ToEmit, Direction::Forward),
            ("Break", Motion::ToBreakpoint, Direction::Forward),
            ("NaN", Motion::ToNan, Direction::Forward),
            ("End", Motion::ToEnd, Direction::Forward),
        ];
        let is_backward = ui.input(|input| input.modifiers.shift);
        for (text, motion, direction) in motions.into_iter().chain(runs) {
            let direction = if is_backward && motion != Motion::ToEnd {
                Direction::Backward
            } else {
                direction
            };
            scope.button(ui, text, Command::Step(motion, direction));
        }
        ui.add_space(6.0);
        let count = invocation.steps.len();
        // The slider's last notch, one past the last step, is the end of the invocation.
        let mut position = step.unwrap_or(invocation.steps.len());
        ui.spacing_mut().slider_width =
            (ui.available_size_before_wrap().x - 120.0).clamp(50.0, 320.0);
        if ui.add(egui::Slider::new(&mut position, 0..=count).show_value(false)).changed() {
            scope.send(Command::Select(invocation.at, (position < count).then_some(position)));
        }
        ui.add_space(4.0);
        ui.label(
            step.map_or(format!("end, {count} steps"), |step| format!("step {step} of {count}")),
        );
    });
}

/// Picks among the times that the current line ran: the iterations of a loop, or the calls of a
/// function.
fn pass_picker(ui: &mut Ui, scope: &mut Scope<'_>, focus: &Focus) -> Option<()> {
    let run = &focus.run;
    let at = scope.session.step_in(focus)?;
    let step = &run.invocation.steps[at];
    let passes = run.passes(step.span.file, step.line);
    if passes.len() <= 1 {
        return None;
    }
    let current = passes.iter().position(|pass| pass.contains(&at))? + 1;
    let mut wanted = current;
    ui.separator();
    ui.label(format!("line {}, pass", step.line)).on_hover_text(
        "The line ran more than once: in a loop, or in a function that was called again",
    );
    let before = ui.add_enabled(current > 1, egui::Button::new("-").small());
    if before.on_hover_text("The pass before").clicked() {
        wanted -= 1;
    }
    ui.add(egui::DragValue::new(&mut wanted).range(1..=passes.len()).speed(0.1));
    let next = ui.add_enabled(current < passes.len(), egui::Button::new("+").small());
    if next.on_hover_text("The next pass").clicked() {
        wanted += 1;
    }
    ui.label(format!("of {}", passes.len()));
    if wanted != current {
        scope.commands.push(Command::Select(run.invocation.at, passes[wanted - 1].last().copied()));
    }
    Some(())
}

impl Source {
    pub fn show_line(&mut self, file: String, line: u32) {
        self.chosen = Some((file, None));
        self.listing.wanted_line = Some(line);
    }

    /// The text that does not compile, with each error at its line.
    fn show_rejection(
        &mut self,
        ui: &mut Ui,
        scope: &mut Scope<'_>,
        rejection: &Rejection,
    ) -> Option<()> {
        let program = &rejection.program;
        let palette = theme::palette(ui);
        let first = rejection.first_error()?;
        let file = program.files.get(first.span.file as usize)?;
        let line = first.position(program).0;
        let kept = if scope.session.loaded.is_some() {
            " The picture and the other panels show the last run that worked."
        } else {
            ""
        };
        ui.colored_label(
            palette.error,
            format!("{} does not compile.{kept}", short_name(&file.name)),
        );
        let place = Some((file.name.clone(), line));
        if self.last_fault != place {
            self.last_fault = place;
            self.listing.wanted_line = Some(line);
        }
        let own = rejection.diagnostics.iter().filter(|found| found.span.file == first.span.file);
        let note = |found: &vertrace::glsl::Diagnostic| {
            let help = found.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
            Note {
                line: found.position(program).0.min(file.text.lines().count() as u32),
                text: format!("{}: {}{help}", found.severity.name(), found.message),
                color: palette.severity(found.severity),
            }
        };
        self.listing.show(
            ui,
            scope,
            &Listed {
                file,
                run: None,
                step: None,
                other: None,
                notes: own.map(note).collect(),
                cost: &|_| None,
                is_selected_run: false,
            },
        );
        Some(())
    }

    /// The number of the file to list: the one that was asked for, or else that of the step.
    fn file_number(&mut self, session: &Session, focus: &Focus) -> u32 {
        // A choice often comes with a move of the selection. It is tied to the selection only once
        // that move has arrived, and lapses with the next.
        if session.focus.current().is_some()
            && let Some((_, tied_to)) = &mut self.chosen
        {
            let tied_to = *tied_to.get_or_insert(session.selection);
            if tied_to != session.selection {
                self.chosen = None;
            }
        }
        if let Some((name, _)) = &self.chosen
            && let Some(number) = focus.run.program.files.iter().position(|file| file.name == *name)
        {
            return number as u32;
        }
        focus.run.file_of(session.step_in(focus))
    }

    fn file_picker(&mut self, ui: &mut Ui, focus: &Focus, shown: &str) {
        let picker = egui::ComboBox::from_id_salt("file").selected_text(short_name(shown));
        picker.show_ui(ui, |ui| {
            for other in focus.run.program.files.iter().filter(|file| !file.name.starts_with('<')) {
                if ui.selectable_label(other.name == shown, &other.name).clicked() {
                    self.chosen = Some((other.name.clone(), None));
                }
            }
        });
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let session = scope.session;
        match session.fault.as_deref() {
            Some(Error::Shader(rejection))
                if self.show_rejection(ui, scope, rejection).is_some() =>
            {
                return;
            }
            Some(error) => complain(ui, error),
            None => self.last_fault = None,
        }
        let Some(focus) = scope.focus(ui) else { return };
        let run = &focus.run;
        let step = session.step_in(focus);
        let at = focus.run.invocation.at;
        controls(ui, scope, focus);
        let number = self.file_number(session, focus);
        let Some(file) = run.program.files.get(number as usize) else { return };
        ui.horizontal_wrapped(|ui| {
            self.file_picker(ui, focus, &file.name);
            ui.strong(format!("{} invocation {}", at.stage, at.invocation));
            pass_picker(ui, scope, focus);
        });
        ui.separator();
        let findings = session
            .findings
            .value()
            .into_iter()
            .flat_map(|findings| findings.iter())
            .filter(|finding| finding.file == file.name && finding.severity != Severity::Note);
        let note = |finding: &vertrace::Finding| Note {
            line: finding.line,
            text: format!("{}: {}", finding.kind.name(), finding.message),
            color: theme::palette(ui).severity(finding.severity),
        };
        let profile = session.profile.value();
        let cost = |line: u32| {
            let operations = profile?.lines.get(&(at.stage, file.name.clone(), line))?.operations;
            (operations > 0).then_some((
                operations as f32 / profile?.stages.get(&at.stage)?.total.operations as f32,
                operations,
            ))
        };
        let listed = Listed {
            file,
            run: Some((run, number)),
            step,
            other: None,
            notes: findings.map(note).collect(),
            cost: &cost,
            is_selected_run: true,
        };
        // Until the wanted invocation is read, a jump to a line would be undone by its arrival.
        let is_read = session.focus.current().is_some();
        let waiting = if is_read { None } else { self.listing.wanted_line.take() };
        self.listing.show(ui, scope, &listed);
        self.listing.wanted_line = waiting;
    }
}
