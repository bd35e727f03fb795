//! The whole window: menus, docked panes, the timeline and the status line.

use std::path::PathBuf;
use std::time::Duration;

use egui::Ui;
use egui_tiles::{SimplificationOptions, TileId, UiResponse};
use vertrace::debug::Cursor;
use vertrace::model::plural;
use vertrace::scene::shaders::stage_of_name;
use vertrace::{Options, Severity};

use crate::browser::Browser;
use crate::command::{Command, Pane};
use crate::layout::{Settings, default_tree};
use crate::memo::Workers;
use crate::origin::Origin;
use crate::panels::{Panels, Scope};
use crate::session::Session;
use crate::waker::Waker;
use crate::{shortcuts, theme, welcome};

/// Shorter work would only make the status line flicker.
const SHOWN_AFTER: Duration = Duration::from_millis(150);

pub struct App {
    workers: Workers,
    settings: Settings,
    stored: Settings,
    open: Option<(Session, Panels)>,
    commands: Vec<Command>,
    browser: Option<Browser>,
    /// Why some files could not be opened.
    complaint: Option<String>,
    shows_help: bool,
    wants_to_quit: bool,
}

struct Dock<'d> {
    panels: &'d mut Panels,
    scope: Scope<'d>,
}

impl egui_tiles::Behavior<Pane> for Dock<'_> {
    fn pane_ui(&mut self, ui: &mut Ui, _: TileId, pane: &mut Pane) -> UiResponse {
        egui::Frame::new()
            .inner_margin(4)
            .show(ui, |ui| self.panels.show(*pane, ui, &mut self.scope));
        UiResponse::None
    }

    fn tab_title_for_pane(&mut self, pane: &Pane) -> egui::WidgetText {
        match self
            .scope
            .session
            .findings
            .value()
            .filter(|findings| *pane == Pane::Findings && !findings.is_empty())
        {
            Some(findings) => format!("Findings ({})", findings.len()).into(),
            None => format!("{pane:?}").into(),
        }
    }

    fn simplification_options(&self) -> SimplificationOptions {
        SimplificationOptions { all_panes_must_have_tabs: true, ..Default::default() }
    }
}

impl App {
    pub fn new(context: &egui::Context, settings: Settings) -> Self {
        theme::install(context);
        let window = context.clone();
        let workers = Workers::new(Waker::new(move |delay| window.request_repaint_after(delay)));
        let stored = settings.clone();
        App {
            workers,
            settings,
            stored,
            open: None,
            commands: Vec::new(),
            browser: None,
            complaint: None,
            shows_help: false,
            wants_to_quit: false,
        }
    }

    pub fn send(&mut self, command: Command) {
        self.commands.push(command);
    }

    fn session(&self) -> Option<&Session> {
        self.open.as_ref().map(|(session, _)| session)
    }

    pub fn selection(&self) -> Option<Cursor> {
        self.session().filter(|session| session.loaded.is_some()).map(|session| session.selection)
    }

    pub fn trace(&self) -> Option<&vertrace::Trace> {
        self.session()?.trace().map(|trace| &**trace)
    }

    /// The trace that the picture on screen is of, and the picture.
    pub fn picture(&self) -> Option<(&vertrace::Trace, &vertrace::gl::Pixels)> {
        self.open.as_ref()?.1.viewport.picture()
    }

    pub fn is_busy(&self) -> bool {
        !self.workers.running().is_empty() || !self.commands.is_empty()
    }

    pub fn wants_to_quit(&self) -> bool {
        self.wants_to_quit
    }

    pub fn title(&self) -> String {
        let names = self
            .session()
            .iter()
            .flat_map(|session| session.recipe.origin.paths())
            .filter_map(|path| path.file_name())
            .map(|name| name.to_string_lossy())
            .collect::<Vec<_>>();
        let parts = [
            Some(names.join(" ")).filter(|names| !names.is_empty()),
            self.selection().map(|selection| selection.at.to_string()),
            Some("vertrace".into()),
        ];
        vertrace::model::printable(&parts.into_iter().flatten().collect::<Vec<_>>().join(" - "))
            .into_owned()
    }

    /// One shader or one mesh that is dropped on something open changes that. Anything else is
    /// opened afresh.
    fn dropped(&self, paths: Vec<PathBuf>) -> Command {
        match (self.session().map(|session| &session.recipe.origin), paths.as_slice()) {
            (Some(Origin::Live(inputs, options)), [mesh]) if Origin::is_mesh(mesh) => {
                Command::Open(Origin::Live(
                    inputs.clone(),
                    Box::new(Options::clone(options).mesh(mesh)),
                ))
            }
            (Some(_), [shader])
                if stage_of_name(shader).is_some()
                    && matches!(
                        Origin::of(paths.clone(), Options::new()),
                        Ok(Origin::Live(..))
                    ) =>
            {
                Command::SwapShader(shader.clone())
            }
            _ => Command::OpenFiles(paths),
        }
    }

    fn apply(&mut self, command: Command) {
        match command {
            Command::Open(origin) => {
                self.settings.reveal(
                    if matches!(&origin, Origin::Traces(paths) if paths.len() == 2) {
                        Pane::Diff
                    } else {
                        Pane::Source
                    },
                );
                self.open = Some((Session::new(origin, &self.workers), Panels::new(&self.workers)));
                self.complaint = None;
            }
            Command::OpenFiles(paths) => match Origin::of(paths, Options::new()) {
                Ok(origin) => self.apply(Command::Open(origin)),
                Err(error) => self.complaint = Some(error.to_string()),
            },
            Command::Browse(purpose)
                if purpose == crate::command::Purpose::Open || self.trace().is_some() =>
            {
                self.browser = Some(Browser::new(
                    purpose,
                    self.session()
                        .and_then(|session| session.recipe.origin.paths().first())
                        .map(PathBuf::as_path),
                ));
            }
            Command::Quit => self.wants_to_quit = true,
            Command::Reveal(pane) => self.settings.reveal(pane),
            Command::ResetLayout => self.settings.tree = default_tree(),
            Command::ToggleTheme => self.settings.is_dark = !self.settings.is_dark,
            Command::ToggleHelp => self.shows_help = !self.shows_help,
            other => {
                let Some((session, panels)) = &mut self.open else { return };
                let is_toggle =
                    other == Command::ToggleDiffWithPrevious && session.can_diff_with_previous();
                let pane = session.apply(other).and_then(|command| panels.apply(command, session));
                let compared = is_toggle
                    .then(|| if session.against.is_some() { Pane::Diff } else { Pane::Source });
                if let Some(pane) = pane.or(compared) {
                    self.settings.reveal(pane);
                }
            }
        }
    }

    fn status(&mut self, ui: &mut Ui) {
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            shortcuts::attach(ui.small_button("Help"), Command::ToggleHelp, &mut self.commands);
            let running = self.workers.running();
            if !running.is_empty() {
                ui.ctx().request_repaint_after(SHOWN_AFTER);
            }
            if let Some(activity) =
                running.iter().find(|activity| activity.start.elapsed() > SHOWN_AFTER)
            {
                let (done, total) = activity.progress.position();
                ui.add(
                    egui::ProgressBar::new(done as f32 / total.max(1) as f32)
                        .desired_width(110.0)
                        .desired_height(8.0),
                );
                ui.weak(activity.label);
            }
            let Some((session, _)) = &self.open else {
                if let Some(text) = &self.complaint {
                    ui.colored_label(theme::palette(ui).error, text);
                }
                return;
            };
            let grave = session.findings.value().map(|findings| {
                findings
                    .iter()
                    .filter(|finding| finding.severity != Severity::Note)
                    .collect::<Vec<_>>()
            });
            if let Some(grave) = grave.filter(|grave| !grave.is_empty()) {
                let text = egui::RichText::new(plural(grave.len() as u64, "likely fault"))
                    .color(theme::palette(ui).severity(grave[0].severity));
                shortcuts::attach(
                    ui.small_button(text),
                    Command::Reveal(Pane::Findings),
                    &mut self.commands,
                );
            }
            if session.recipe.is_edited() {
                shortcuts::attach(
                    ui.small_button("Revert edits"),
                    Command::RevertEdits,
                    &mut self.commands,
                );
            }
            let last = session.log.last().filter(|line| {
                line.severity != Severity::Error || line.place.is_none() || session.fault.is_some()
            });
            if let Some((severity, text)) = self
                .complaint
                .as_ref()
                .map(|text| (Severity::Error, text))
                .or(last.map(|line| (line.severity, &line.text)))
            {
                let label = egui::Label::new(
                    egui::RichText::new(text).color(theme::palette(ui).severity(severity)),
                )
                .truncate()
                .sense(egui::Sense::click());
                shortcuts::attach(ui.add(label), Command::Reveal(Pane::Log), &mut self.commands);
            }
        });
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let context = ui.ctx().clone();
        let dropped: Vec<PathBuf> = context.input(|input| {
            input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect()
        });
        if !dropped.is_empty() {
            self.commands.push(self.dropped(dropped));
        }
        self.commands.extend(if self.browser.is_none() {
            shortcuts::pressed(&context)
        } else {
            Vec::new()
        });
        for command in std::mem::take(&mut self.commands) {
            self.apply(command);
        }
        context.set_theme(if self.settings.is_dark {
            egui::Theme::Dark
        } else {
            egui::Theme::Light
        });
        if let Some((session, _)) = &mut self.open {
            session.update();
        }

        egui::Panel::top("menus").show(ui, |ui| {
            egui::MenuBar::new().ui(ui, |ui| {
                shortcuts::menus(ui, &mut self.commands);
                ui.separator();
                self.status(ui);
            });
        });
        match &mut self.open {
            Some((session, panels)) => {
                let mut dock =
                    Dock { panels, scope: Scope { session, commands: &mut self.commands } };
                egui::Panel::bottom("timeline")
                    .show(ui, |ui| dock.panels.show_timeline(ui, &mut dock.scope));
                egui::CentralPanel::default()
                    .frame(egui::Frame::new().fill(ui.visuals().panel_fill))
                    .show(ui, |ui| self.settings.tree.ui(&mut dock, ui));
            }
            None => {
                egui::CentralPanel::default().show(ui, |ui| welcome::show(ui, &mut self.commands));
            }
        }
        self.browser.take_if(|browser| !browser.show(&context, &mut self.commands));
        if self.shows_help {
            self.shows_help = !egui::Modal::new(egui::Id::unique("help"))
                .show(&context, shortcuts::help)
                .should_close();
        }
        if self.settings != self.stored && !context.input(|input| input.pointer.any_down()) {
            self.stored = self.settings.clone();
            self.complaint = self
                .settings
                .store()
                .err()
                .map(|error| format!("cannot remember the layout: {error}"))
                .or(self.complaint.take());
        }
        if !self.commands.is_empty() {
            context.request_repaint();
        }
    }
}
