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
use crate::session::{LogLine, Session};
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
        match self.scope.session.findings.value() {
            Some(findings) if *pane == Pane::Findings && !findings.is_empty() => {
                format!("Findings ({})", findings.len()).into()
            }
            _ => format!("{pane:?}").into(),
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
        let (_, panels) = self.open.as_ref()?;
        panels.viewport.picture()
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
        let mut parts = Vec::new();
        if !names.is_empty() {
            parts.push(names.join(" "));
        }
        if let Some(selection) = self.selection() {
            parts.push(selection.at.to_string());
        }
        parts.push("vertrace".into());
        vertrace::model::printable(&parts.join(" - ")).into_owned()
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
                let is_pair = matches!(&origin, Origin::Traces(paths) if paths.len() == 2);
                self.settings.reveal(if is_pair { Pane::Diff } else { Pane::Source });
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
                // The session takes what is its own, and the panels get the rest.
                if let Some(command) = session.apply(other)
                    && let Some(pane) = panels.apply(command, session)
                {
                    self.settings.reveal(pane);
                } else if is_toggle {
                    let is_comparing = session.against.is_some();
                    self.settings.reveal(if is_comparing { Pane::Diff } else { Pane::Source });
                }
            }
        }
    }

    fn show_activity(&self, ui: &mut Ui) {
        let running = self.workers.running();
        // Work wakes the window only when it ends, so the bar must ask for its own frames.
        if !running.is_empty() {
            ui.ctx().request_repaint_after(SHOWN_AFTER);
        }
        if let Some(activity) =
            running.iter().find(|activity| activity.start.elapsed() > SHOWN_AFTER)
        {
            let (done, total) = activity.progress.position();
            let bar = egui::ProgressBar::new(done as f32 / total.max(1) as f32);
            ui.add(bar.desired_width(110.0).desired_height(8.0));
            ui.weak(activity.label);
        }
    }

    /// Fills the menu bar from the right.
    fn status(&mut self, ui: &mut Ui) {
        shortcuts::attach(ui.small_button("Help"), Command::ToggleHelp, &mut self.commands);
        self.show_activity(ui);
        let palette = theme::palette(ui);
        let commands = &mut self.commands;
        let Some((session, _)) = &self.open else {
            if let Some(text) = &self.complaint {
                ui.colored_label(palette.error, text);
            }
            return;
        };
        let findings = session.findings.value().map_or(&[][..], |findings| findings.as_slice());
        let grave: Vec<_> =
            findings.iter().filter(|finding| finding.severity != Severity::Note).collect();
        if let Some(first) = grave.first() {
            let text = egui::RichText::new(plural(grave.len() as u64, "likely fault"))
                .color(palette.severity(first.severity));
            shortcuts::attach(ui.small_button(text), Command::Reveal(Pane::Findings), commands);
        }
        if session.recipe.is_edited() {
            shortcuts::attach(ui.small_button("Revert edits"), Command::RevertEdits, commands);
        }
        // An error in a shader is old news once the shader compiles again.
        let is_mended = |line: &LogLine| {
            line.severity == Severity::Error && line.place.is_some() && session.fault.is_none()
        };
        let text = if let Some(text) = &self.complaint {
            egui::RichText::new(text).color(palette.error)
        } else if let Some(line) = session.log.last()
            && !is_mended(line)
        {
            egui::RichText::new(&line.text).color(palette.severity(line.severity))
        } else {
            return;
        };
        let label = egui::Label::new(text).truncate().sense(egui::Sense::click());
        shortcuts::attach(ui.add(label), Command::Reveal(Pane::Log), commands);
    }

    /// Applies what the last frame queued, and then this frame's dropped files and keys.
    fn take_input(&mut self, context: &egui::Context) {
        let dropped: Vec<PathBuf> = context.input(|input| {
            input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect()
        });
        if !dropped.is_empty() {
            self.commands.push(self.dropped(dropped));
        }
        // While the file dialog is open, the keys are its own.
        if self.browser.is_none() {
            self.commands.extend(shortcuts::pressed(context));
        }
        for command in std::mem::take(&mut self.commands) {
            self.apply(command);
        }
    }

    fn show_panes(&mut self, ui: &mut Ui) {
        let Some((session, panels)) = &mut self.open else {
            egui::CentralPanel::default().show(ui, |ui| welcome::show(ui, &mut self.commands));
            return;
        };
        let mut dock = Dock { panels, scope: Scope { session, commands: &mut self.commands } };
        // The central panel takes the room that is left, so it must come last.
        egui::Panel::bottom("timeline")
            .show(ui, |ui| dock.panels.show_timeline(ui, &mut dock.scope));
        egui::CentralPanel::default()
            .frame(egui::Frame::new().fill(ui.visuals().panel_fill))
            .show(ui, |ui| self.settings.tree.ui(&mut dock, ui));
    }

    fn show_dialogs(&mut self, context: &egui::Context) {
        if let Some(browser) = &mut self.browser {
            let stays_open = browser.show(context, &mut self.commands);
            if !stays_open {
                self.browser = None;
            }
        }
        if self.shows_help {
            let help = egui::Modal::new(egui::Id::unique("help")).show(context, shortcuts::help);
            self.shows_help = !help.should_close();
        }
    }

    fn store_settings(&mut self, context: &egui::Context) {
        // Dragging a divider changes the layout on every frame, so the file waits for the release.
        if self.settings == self.stored || context.input(|input| input.pointer.any_down()) {
            return;
        }
        self.stored = self.settings.clone();
        if let Err(error) = self.settings.store() {
            self.complaint = Some(format!("cannot remember the layout: {error}"));
        }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let context = ui.ctx().clone();
        self.take_input(&context);
        let theme = if self.settings.is_dark { egui::Theme::Dark } else { egui::Theme::Light };
        context.set_theme(theme);
        if let Some((session, _)) = &mut self.open {
            session.update();
        }

        egui::Panel::top("menus").show(ui, |ui| {
            egui::MenuBar::new().ui(ui, |ui| {
                shortcuts::menus(ui, &mut self.commands);
                ui.separator();
                ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                    self.status(ui)
                });
            });
        });
        self.show_panes(ui);
        self.show_dialogs(&context);
        self.store_settings(&context);
        // What the panels asked for takes effect in the next frame, so there must be one.
        if !self.commands.is_empty() {
            context.request_repaint();
        }
    }
}
