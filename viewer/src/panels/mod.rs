//! The panels. Each reads the session, keeps only what is its own to keep, and sends commands.

mod diff;
mod draws;
mod findings;
mod listing;
mod plot;
mod source;
mod syntax;
mod table;
mod timeline;
mod uniforms;
mod variables;
mod viewport;
mod why;

use egui::{Response, Ui};
use vertrace::{Error, Stage};

use crate::command::{Command, Pane, Subject};
use crate::memo::{Shared, Workers};
use crate::session::{Focus, Session};
use crate::theme;

/// What a panel is given.
pub struct Scope<'s> {
    pub session: &'s Session,
    pub commands: &'s mut Vec<Command>,
}

impl<'s> Scope<'s> {
    fn send(&mut self, command: Command) {
        self.commands.push(command);
    }

    /// A button for a command, with its keys in the tooltip.
    fn button(&mut self, ui: &mut Ui, text: &str, command: Command) {
        crate::shortcuts::attach(ui.button(text), command, self.commands);
    }

    /// The invocation to show or, after saying why there is none, nothing.
    fn focus(&self, ui: &mut Ui) -> Option<&'s Shared<Focus>> {
        match self.session.focus.latest() {
            Some((_, Ok(focus))) => return Some(focus),
            Some((_, Err(error))) => ui.weak(error.to_string()),
            None if self.session.fault.is_some() => ui.weak("Nothing has run yet."),
            None => ui.weak("Loading…"),
        };
        None
    }

    /// What can be done with a variable, on a right click.
    fn variable_menu(&mut self, response: &Response, stage: Stage, name: &str) {
        response.context_menu(|ui| {
            let subject = || (stage, name.to_owned());
            let choices = [
                ("Watch", Command::Watch(name.to_owned())),
                ("Add to the table", Command::AddColumn(subject())),
                ("Plot", Command::Plot(subject())),
                ("Colour the geometry by it", Command::ColorBy(Some(subject()))),
            ];
            for (text, command) in choices {
                self.button(ui, text, command);
            }
        });
    }
}

/// An error in one line: for an expression, without the excerpt of it.
fn brief(error: &Error) -> String {
    match error {
        Error::Shader(rejection) => {
            let Some(found) = rejection.first_error() else { return String::new() };
            match &found.help {
                Some(help) => format!("{}; {help}", found.message),
                None => found.message.clone(),
            }
        }
        other => other.to_string(),
    }
}

fn complain(ui: &mut Ui, error: &Error) {
    ui.colored_label(theme::palette(ui).error, brief(error));
}

struct Field {
    response: Response,
    /// Whether Enter was pressed in it.
    is_entered: bool,
}

/// A field for an expression.
fn field(ui: &mut Ui, text: &mut String, hint: &str, width: f32) -> Field {
    let response = ui.add(
        egui::TextEdit::singleline(text)
            .hint_text(hint)
            .font(theme::code_font())
            .desired_width(width),
    );
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::TextInput, true, hint));
    // Enter makes a one-line field give up the keyboard, and so does a click elsewhere.
    let is_entered = response.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
    Field { response, is_entered }
}

/// What a field names, unless it is blank.
fn subject(stage: Stage, typed: &str) -> Option<Subject> {
    if typed.trim().is_empty() { None } else { Some((stage, typed.to_owned())) }
}

/// A file's name without its folders.
fn short_name(file: &str) -> &str {
    file.rsplit(['/', '\\']).next().unwrap_or(file)
}

pub struct Panels {
    pub viewport: viewport::Viewport,
    source: source::Source,
    table: table::TablePanel,
    variables: variables::Variables,
    plot: plot::Plot,
    why: why::Why,
    diff: diff::DiffPanel,
    timeline: timeline::Timeline,
}

impl Panels {
    pub fn new(workers: &Workers) -> Self {
        Panels {
            viewport: viewport::Viewport::new(workers),
            source: source::Source::default(),
            table: table::TablePanel::new(workers),
            variables: variables::Variables::default(),
            plot: plot::Plot::new(workers),
            why: why::Why::new(workers),
            diff: diff::DiffPanel::default(),
            timeline: timeline::Timeline::default(),
        }
    }

    /// Returns the pane that shows the result.
    pub fn apply(&mut self, command: Command, session: &Session) -> Option<Pane> {
        Some(match command {
            Command::Why(variable, step) => {
                self.why.ask(session.selection.at, variable, step);
                Pane::Why
            }
            Command::Watch(text) => {
                self.variables.watch(text);
                Pane::Variables
            }
            Command::Plot(subject) => {
                self.plot.set(subject);
                Pane::Plot
            }
            Command::ShowLine(file, line) => {
                self.source.show_line(file, line);
                Pane::Source
            }
            Command::AddColumn(_) | Command::FocusFilter | Command::FocusGoTo => {
                self.table.apply(command);
                Pane::Table
            }
            other => {
                self.viewport.apply(other);
                Pane::Viewport
            }
        })
    }

    pub fn show(&mut self, pane: Pane, ui: &mut Ui, scope: &mut Scope<'_>) {
        match pane {
            Pane::Viewport => self.viewport.show(ui, scope),
            Pane::Source => self.source.show(ui, scope),
            Pane::Table => self.table.show(ui, scope),
            Pane::Findings => findings::show(ui, scope),
            Pane::Draws => draws::show(ui, scope),
            Pane::Plot => self.plot.show(ui, scope),
            Pane::Log => findings::show_log(ui, scope),
            Pane::Variables => self.variables.show(ui, scope),
            Pane::Uniforms => uniforms::show(ui, scope),
            Pane::Why => self.why.show(ui, scope),
            Pane::Diff => self.diff.show(ui, scope),
        }
    }

    pub fn show_timeline(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let is_ready = self.viewport.is_up_to_date();
        self.timeline.show(ui, scope, is_ready);
    }
}
