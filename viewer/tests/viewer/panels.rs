use egui::{Key, Modifiers};
use egui_kittest::kittest::Queryable;
use vertrace::{Stage, Where};
use vertrace_viewer::{Command, Pane, Settings};

use crate::driver::Viewer;
use crate::gestures::*;

#[test]
fn the_welcome_page_opens_a_built_in_scene_and_the_timeline_moves_through_it() {
    let mut viewer = Viewer::new(Settings::default());
    viewer.click("columns");
    viewer.assert_shows("geometry invocation 0");
    viewer.press(Key::ArrowRight);
    assert_eq!(viewer.selection().at.frame, 1);
    let timeline = viewer.harness.get_by_label("timeline").rect();
    viewer.click_at(timeline.right_center() - egui::vec2(3.0, 0.0));
    assert_eq!(viewer.selection().at.frame, 29);
    viewer.reveal(Pane::Draws);
    viewer.assert_shows("20,480");
    viewer.press(Key::F1);
    viewer.assert_shows("Run to the first NaN");
}

#[test]
fn a_click_on_a_primitive_selects_the_emit_that_finished_it() {
    let (_folder, paths) = shaders(GEOMETRY);
    let mut viewer = Viewer::open(&paths);
    viewer.click_at(viewer.in_picture(0.25, 0.25));
    let at = Where::new(0, 0, Stage::Geometry, 2);
    let last_emit = viewer.app().trace().unwrap().invocation(at).unwrap().emitted[2].step;
    assert_eq!((viewer.selection().at, viewer.selection().step), (at, Some(last_emit)));
    viewer.click_at(viewer.in_picture(0.0, -0.8));
    assert_eq!(viewer.selection().at, at);
    viewer.press(Key::V);
    assert_eq!(viewer.selection().at, Where::new(0, 0, Stage::Vertex, 2));
}

#[test]
fn the_free_camera_and_colouring_change_the_picture() {
    let (_folder, paths) = shaders(GEOMETRY);
    let mut viewer = Viewer::open(&paths);
    // At the middle of the triangle whose point has this x.
    let color = |viewer: &Viewer, x: f32| {
        let pixels = viewer.app().picture().unwrap().1;
        pixels.at(
            ((0.5 + x / 2.0) * pixels.size[0] as f32) as u32,
            (0.4 * pixels.size[1] as f32) as u32,
        )
    };
    assert_eq!(color(&viewer, -0.75), color(&viewer, 0.75));
    viewer.enter("colour by", "gl_PrimitiveIDIn");
    assert_ne!(color(&viewer, -0.75), color(&viewer, 0.75));

    let centre = |viewer: &Viewer| {
        viewer.app().picture().map(|(_, all)| all.at(all.size[0] / 2, all.size[1] / 2))
    };
    let background = centre(&viewer);
    let last = color(&viewer, 0.75);
    viewer.click("row 3:");
    viewer.press(Key::F);
    assert_eq!((centre(&viewer), centre(&viewer) == background), (Some(last), false));
}

#[test]
fn stepping_goes_both_ways_through_calls_and_stops_at_breakpoints() {
    let (_folder, paths) = shaders(GEOMETRY);
    let mut viewer = Viewer::open(&paths);
    viewer.click("breakpoint at line 6");
    viewer.press(Key::Home);
    for _ in 0..2 {
        viewer.press(Key::C);
        assert_eq!(viewer.step().0, 6);
    }
    viewer.assert_shows("main():11");
    viewer.enter("watch an expression", "i * 10 + 1");
    viewer.assert_shows("i * 10 + 1 = 11");
    viewer.press_with(Modifiers::SHIFT, Key::C);
    viewer.assert_shows("i * 10 + 1 = 1\n");
    viewer.press(Key::O);
    assert_eq!(viewer.step().0, 11);
    viewer.press(Key::E);
    assert_eq!(viewer.step().0, 13);
    viewer.click("+");
    viewer.assert_shows("(0.2, -0.2)");
}

#[test]
fn the_table_filters_sorts_and_takes_a_local_as_a_column() {
    let (_folder, paths) = shaders(GEOMETRY);
    let mut viewer = Viewer::open(&paths);
    let rows = |viewer: &Viewer| {
        let text = viewer.text();
        let rows = text.lines().filter_map(|line| line.strip_prefix("row "));
        rows.map(|row| row.split(' ').take(2).collect::<Vec<_>>().join(" ")).collect::<Vec<_>>()
    };
    viewer.click("Vertex");
    viewer.enter("add a column", "x");
    assert_eq!(rows(&viewer), ["0: -0.75", "1: -0.25", "2: 0.25", "3: 0.75"]);
    viewer.enter("filter, such as", "x > -0.5");
    viewer.click("sort by x");
    viewer.click("sort by x");
    assert_eq!(rows(&viewer), ["3: 0.75", "2: 0.25", "1: -0.25"]);
    viewer.click("Hex");
    assert_eq!(rows(&viewer)[0], "3: 0x3F400000");
    viewer.enter("go to", "2");
    assert_eq!(viewer.selection().at, Where::new(0, 0, Stage::Vertex, 2));
    viewer.click("Emitted");
    assert_eq!(rows(&viewer).len(), 12);
    viewer.click("row 1.2:");
    assert_eq!((viewer.selection().at.invocation, viewer.step().0), (1, 13));
}

#[test]
fn a_finding_leads_to_its_line_and_a_value_to_its_causes() {
    let (_folder, paths) = shaders(
        &GEOMETRY.replace("size[0] * unit", "unit * 0.0 / (gl_in[0].gl_Position.x - 0.25)"),
    );
    let mut viewer = Viewer::open(&paths);
    viewer.click("2 likely faults");
    viewer.click("error: non-finite");
    assert_eq!((viewer.selection().at.invocation, viewer.step().0), (2, 7));
    viewer.press(Key::End);
    viewer.click("(NaN, NaN, 0.0, 1.0)");
    viewer.assert_shows("x = 0.25");
}

#[test]
fn uniforms_have_their_types_and_variables_their_variability() {
    let (_folder, paths) = shaders(GEOMETRY);
    let mut viewer = Viewer::open(&paths);
    for label in ["input, per invocation", "input, constant"] {
        viewer.assert_shows(label);
    }
    viewer.reveal(Pane::Uniforms);
    let text = viewer.text();
    assert!(
        ["lift", "float", "0.25", "constant"]
            .iter()
            .all(|part| text.lines().any(|line| line == *part)),
        "{text}"
    );
    viewer.reveal(Pane::Plot);
    viewer.enter("plot an expression", "ofset.x");
    viewer.assert_shows("offset");
}

#[test]
fn the_layout_is_remembered_and_a_damaged_one_is_replaced() {
    let (folder, paths) = shaders(GEOMETRY);
    let stored = folder.path().join("settings/viewer.json");
    let start = || {
        let mut viewer = Viewer::new(Settings::load_from(stored.clone()));
        viewer.send(Command::OpenFiles(paths.clone()));
        viewer.settle();
        viewer
    };
    start().reveal(Pane::Findings);
    start().assert_shows("No likely fault in any frame.");
    std::fs::write(&stored, "{\"tree\": 3}").unwrap();
    start().assert_shows("row 0:");
}
