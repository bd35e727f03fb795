//! A file dialog inside the window, which works with no desktop portal.

use std::path::{Path, PathBuf};

use egui::Ui;

use crate::command::{Command, Purpose};

pub struct Browser {
    purpose: Purpose,
    dir: PathBuf,
    /// Names, with folders first.
    entries: Result<Vec<(bool, PathBuf)>, String>,
    chosen: Vec<PathBuf>,
    typed: String,
    wants_keyboard: bool,
}

impl Browser {
    pub fn new(purpose: Purpose, near: Option<&Path>) -> Self {
        let dir = near
            .and_then(|path| path.canonicalize().ok())
            .and_then(|path| path.parent().map(Path::to_owned));
        let mut browser = Browser {
            purpose,
            dir: PathBuf::new(),
            entries: Ok(Vec::new()),
            chosen: Vec::new(),
            typed: String::new(),
            wants_keyboard: true,
        };
        browser.enter(dir.or_else(|| std::env::current_dir().ok()).unwrap_or_default());
        if purpose == Purpose::Save {
            let names = (1..).map(|number| {
                if number == 1 {
                    "session.vtrace".to_owned()
                } else {
                    format!("session-{number}.vtrace")
                }
            });
            browser.typed =
                names.take(1000).find(|name| !browser.dir.join(name).exists()).unwrap_or_default();
        }
        browser
    }

    fn enter(&mut self, dir: PathBuf) {
        let listed = dir.read_dir().map(|entries| {
            let shown = entries
                .flatten()
                .filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
            let mut entries: Vec<(bool, PathBuf)> =
                shown.map(|entry| (!entry.path().is_dir(), entry.file_name().into())).collect();
            entries.sort();
            entries
        });
        self.entries = listed.map_err(|error| error.to_string());
        self.dir = dir;
    }

    fn list(&mut self, ui: &mut Ui) {
        let entries = match &self.entries {
            Ok(entries) => entries,
            Err(why) => {
                ui.colored_label(crate::theme::palette(ui).error, why);
                return;
            }
        };
        let mut clicked = None;
        let area = egui::ScrollArea::vertical()
            .max_height(320.0)
            .min_scrolled_height(320.0)
            .auto_shrink(false);
        area.show_rows(ui, ui.spacing().interact_size.y, entries.len(), |ui, rows| {
            for (is_file, name) in &entries[rows] {
                let label = format!("{}{}", name.display(), if *is_file { "" } else { "/" });
                if ui.selectable_label(self.chosen.contains(&self.dir.join(name)), label).clicked()
                {
                    clicked = Some((*is_file, name.clone()));
                }
            }
        });
        match clicked {
            Some((false, name)) => self.enter(self.dir.join(name)),
            Some((true, name)) if self.purpose != Purpose::Open => {
                self.typed = name.to_string_lossy().into_owned()
            }
            Some((true, name)) => {
                match self.chosen.iter().position(|path| *path == self.dir.join(&name)) {
                    Some(at) => {
                        self.chosen.remove(at);
                    }
                    None => self.chosen.push(self.dir.join(name)),
                }
            }
            None => {}
        }
    }

    /// Returns whether it stays open.
    pub fn show(&mut self, context: &egui::Context, commands: &mut Vec<Command>) -> bool {
        let (title, verb) = match self.purpose {
            Purpose::Open => ("Open a trace, two traces, a scene, or shaders and a mesh", "Open"),
            Purpose::Swap => ("Use a shader in place of the recorded one", "Swap"),
            Purpose::Save => ("Save the session as a trace", "Save"),
        };
        let modal = egui::Modal::new(egui::Id::unique("files")).show(context, |ui| {
            ui.set_width(560.0);
            ui.strong(title);
            ui.horizontal(|ui| {
                if let (true, Some(parent)) = (ui.button("Up").clicked(), self.dir.parent()) {
                    self.enter(parent.to_owned());
                }
                ui.add(egui::Label::new(self.dir.display().to_string()).truncate());
            });
            ui.separator();
            self.list(ui);
            ui.separator();
            let field = ui.add(
                egui::TextEdit::singleline(&mut self.typed)
                    .hint_text("a name or a path")
                    .desired_width(f32::INFINITY),
            );
            let is_entered =
                field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
            if std::mem::take(&mut self.wants_keyboard) {
                field.request_focus();
            }
            let typed = (!self.typed.is_empty()).then(|| self.dir.join(&self.typed));
            if let Some(dir) = typed.clone().filter(|path| is_entered && path.is_dir()) {
                self.typed = String::new();
                self.wants_keyboard = true;
                self.enter(dir);
                return true;
            }
            let paths: Vec<PathBuf> = self.chosen.iter().cloned().chain(typed).collect();
            // Enter alone never replaces a file.
            let replaces = self.purpose == Purpose::Save && paths.iter().any(|path| path.exists());
            let buttons = ui.horizontal(|ui| {
                (
                    ui.add_enabled(
                        !paths.is_empty(),
                        egui::Button::new(if replaces { "Replace" } else { verb }),
                    )
                    .clicked(),
                    ui.button("Cancel").clicked(),
                )
            });
            let Some(first) =
                paths.first().filter(|_| buttons.inner.0 || (is_entered && !replaces))
            else {
                return !buttons.inner.1;
            };
            commands.push(match self.purpose {
                Purpose::Open => Command::OpenFiles(paths),
                Purpose::Swap => Command::SwapShader(first.clone()),
                Purpose::Save => Command::Save(first.clone()),
            });
            false
        });
        modal.inner && !modal.should_close()
    }
}
