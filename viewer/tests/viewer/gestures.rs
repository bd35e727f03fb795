//! What a user does, each followed by a wait for the viewer to finish.

use std::path::PathBuf;

use egui::{Key, Modifiers, Pos2, Vec2};
use egui_kittest::kittest::Queryable;
use tempfile::TempDir;
use vertrace::Options;
use vertrace::debug::Cursor;
use vertrace_viewer::{Command, Origin, Pane, Settings};

use crate::driver::Viewer;

/// Four points in a row, each made into a triangle.
pub const VERTEX: &str = "#version 330
uniform float lift = 0.25;
out float size;
void main() {
    float x = 0.5 * float(gl_VertexID) - 0.75;
    size = 0.2;
    gl_Position = vec4(x, lift, 0.0, 1.0);
}";

pub const GEOMETRY: &str = "#version 330
layout(points) in;
layout(triangle_strip, max_vertices = 3) out;
in float size[];
vec2 corner(int i) {
    vec2 unit = vec2(i == 2 ? 0.0 : 2.0 * float(i) - 1.0, i == 2 ? 1.0 : -1.0);
    return size[0] * unit;
}
void main() {
    for (int i = 0; i < 3; ++i) {
        vec2 offset = corner(i);
        gl_Position = gl_in[0].gl_Position + vec4(offset, 0.0, 0.0);
        EmitVertex();
    }
}";

pub fn shaders(geometry: &str) -> (TempDir, Vec<PathBuf>) {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["a.vert", "a.geom"].map(|name| folder.path().join(name));
    for (path, text) in paths.iter().zip([VERTEX, geometry]) {
        std::fs::write(path, text).unwrap();
    }
    (folder, paths.to_vec())
}

pub fn options() -> Options {
    Options::new().vertices(4).frames(3)
}

impl Viewer {
    pub fn open(paths: &[PathBuf]) -> Self {
        let mut viewer = Viewer::new(Settings::default());
        viewer.send(Command::Open(Origin::of(paths.to_vec(), options()).unwrap()));
        viewer.settle();
        viewer
    }

    pub fn selection(&self) -> Cursor {
        self.app().selection().unwrap()
    }

    /// The line and variable of the selected step.
    pub fn step(&self) -> (u32, String) {
        let Cursor { at, step } = self.selection();
        let step =
            self.app().trace().unwrap().invocation(at).unwrap().steps.swap_remove(step.unwrap());
        (step.line, step.variable)
    }

    #[track_caller]
    pub fn click(&mut self, label: &str) {
        let exact = self.harness.query_all_by_label(label).next();
        let node = exact.or_else(|| self.harness.query_all_by_label_contains(label).next());
        node.unwrap_or_else(|| panic!("nothing says `{label}` in:\n{}", self.text())).click();
        self.settle();
    }

    pub fn click_at(&mut self, place: Pos2) {
        self.harness.hover_at(place);
        self.harness.drag_at(place);
        self.harness.drop_at(place);
        self.settle();
    }

    /// Where a point of clip space is in the picture of the recorded view.
    pub fn in_picture(&self, x: f32, y: f32) -> Pos2 {
        let size = Vec2::from(self.app().picture().unwrap().1.size.map(|side| side as f32));
        self.harness.get_by_label("picture").rect().center() + Vec2::new(x, -y) * size / 2.0
    }

    pub fn reveal(&mut self, pane: Pane) {
        self.send(Command::Reveal(pane));
        self.settle();
    }

    pub fn press(&mut self, key: Key) {
        self.press_with(Modifiers::NONE, key);
    }

    pub fn press_with(&mut self, modifiers: Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.settle();
    }

    /// Types into whatever has the keyboard, and presses Enter.
    pub fn type_line(&mut self, text: &str) {
        self.harness.event(egui::Event::Text(text.to_owned()));
        self.press(Key::Enter);
    }

    #[track_caller]
    pub fn enter(&mut self, field: &str, text: &str) {
        self.click(field);
        self.type_line(text);
    }

    #[track_caller]
    pub fn assert_shows(&self, part: &str) {
        assert!(self.text().contains(part), "`{part}` is not in:\n{}", self.text());
    }
}
