//! A file dialog inside the window, which works with no desktop portal.

use std::path::{Path, PathBuf};

use egui::Ui;

use crate::command::{Command, Purpose};

/// The order of the fields sorts folders first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    is_file: bool,
    name: PathBuf,
}

pub struct Browser {
    purpose: Purpose,
    dir: PathBuf,
    /// Names, with folders first.
    entries: Result<Vec<Entry>, String>,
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
            let mut entries: Vec<Entry> = shown
                .map(|entry| Entry {
                    is_file: !entry.path().is_dir(),
                    name: entry.file_name().into(),
                })
                .collect();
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
            for entry @ Entry { is_file, name } in &entries[rows] {
                let label = format!("{}{}", name.display(), if *is_file { "" } else { "/" });
                if ui.selectable_label(self.chosen.contains(&self.dir.join(name)), label).clicked()
                {
                    clicked = Some(entry.clone());
                }
            }
        });
        if let Some(entry) = clicked {
            self.choose(entry);
        }
    }

    fn choose(&mut self, entry: Entry) {
        let path = self.dir.join(&entry.name);
        if !entry.is_file {
            self.enter(path);
        } else if self.purpose != Purpose::Open {
            self.typed = entry.name.to_string_lossy().into_owned();
        } else if let Some(at) = self.chosen.iter().position(|chosen| *chosen == path) {
            self.chosen.remove(at);
        } else {
            self.chosen.push(path);
        }
    }

    /// Returns whether Enter was pressed in it.
    fn name_field(&mut self, ui: &mut Ui) -> bool {
        let edit = egui::TextEdit::singleline(&mut self.typed).hint_text("a name or a path");
        let field = ui.add(edit.desired_width(f32::INFINITY));
        // Enter makes a field give up the keyboard, so it is asked for again in a new folder.
        let is_entered =
            field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        if self.wants_keyboard {
            self.wants_keyboard = false;
            field.request_focus();
        }
        is_entered
    }

    /// The field and the buttons under the list. Returns whether the dialog stays open.
    fn footer(&mut self, ui: &mut Ui, verb: &str, commands: &mut Vec<Command>) -> bool {
        let is_entered = self.name_field(ui);
        let mut paths = self.chosen.clone();
        if !self.typed.is_empty() {
            let typed = self.dir.join(&self.typed);
            if is_entered && typed.is_dir() {
                self.typed = String::new();
                self.wants_keyboard = true;
                self.enter(typed);
                return true;
            }
            paths.push(typed);
        }
        // Enter alone never replaces a file.
        let replaces = self.purpose == Purpose::Save && paths.iter().any(|path| path.exists());
        let mut is_confirmed = is_entered && !replaces;
        let mut is_cancelled = false;
        ui.horizontal(|ui| {
            let confirm = egui::Button::new(if replaces { "Replace" } else { verb });
            is_confirmed |= ui.add_enabled(!paths.is_empty(), confirm).clicked();
            is_cancelled = ui.button("Cancel").clicked();
        });
        if !is_confirmed || paths.is_empty() {
            return !is_cancelled;
        }
        commands.push(match self.purpose {
            Purpose::Open => Command::OpenFiles(paths),
            Purpose::Swap => Command::SwapShader(paths[0].clone()),
            Purpose::Save => Command::Save(paths[0].clone()),
        });
        false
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
                if ui.button("Up").clicked()
                    && let Some(parent) = self.dir.parent()
                {
                    self.enter(parent.to_owned());
                }
                ui.add(egui::Label::new(self.dir.display().to_string()).truncate());
            });
            ui.separator();
            self.list(ui);
            ui.separator();
            self.footer(ui, verb, commands)
        });
        modal.inner && !modal.should_close()
    }
}
