//! Runs the viewer with no window, and works it through its accessibility tree.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use egui::accesskit::Role;
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use vertrace_viewer::{App, Command, Settings};

/// Only a test that would hang ever waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Viewer {
    pub harness: Harness<'static, Option<App>>,
}

impl Viewer {
    pub fn new(settings: Settings) -> Self {
        let show = move |ui: &mut egui::Ui, app: &mut Option<App>| {
            app.get_or_insert_with(|| App::new(ui.ctx(), settings.clone())).show(ui)
        };
        let harness = Harness::builder().with_size([1600.0, 1000.0]).build_ui_state(show, None);
        Viewer { harness }
    }

    pub fn app(&self) -> &App {
        self.harness.state().as_ref().unwrap()
    }

    pub fn send(&mut self, command: Command) {
        self.harness.state_mut().as_mut().unwrap().send(command);
    }

    /// Every label and value on screen, a line each.
    pub fn text(&self) -> String {
        let nodes = self.harness.query_all_by(|node| node.role() != Role::TextRun);
        let texts = nodes.flat_map(|node| [node.accesskit_node().label(), node.value()]).flatten();
        texts.map(|text| text + "\n").collect()
    }

    #[track_caller]
    pub fn until(&mut self, mut is_done: impl FnMut(&Self) -> bool) {
        let start = Instant::now();
        loop {
            self.harness.step();
            if is_done(self) {
                return;
            }
            assert!(
                start.elapsed() < PATIENCE,
                "gave up waiting, with this on screen:\n{}",
                self.text()
            );
            std::thread::sleep(Duration::from_micros(500));
        }
    }

    /// One piece of work can start another, so the viewer must be idle for some frames in a row.
    #[track_caller]
    pub fn settle(&mut self) {
        let mut idle = 0;
        self.until(|viewer| {
            idle = if viewer.app().is_busy() { 0 } else { idle + 1 };
            idle > 4
        });
    }
}

/// Writes the built-in columns scene as files, and gives the path of its scene file.
pub fn write_columns(folder: &Path) -> PathBuf {
    for (name, text) in vertrace::scene::builtin::find("columns").unwrap().files {
        std::fs::write(folder.join(name), text).unwrap();
    }
    folder.join("scene.toml")
}

pub fn edit(path: &Path, old: &str, new: &str) {
    let text = std::fs::read_to_string(path).unwrap();
    assert!(text.contains(old), "{} lacks `{old}`", path.display());
    std::fs::write(path, text.replace(old, new)).unwrap();
}
