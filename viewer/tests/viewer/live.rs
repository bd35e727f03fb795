use egui::{Key, Modifiers};
use vertrace::{Detail, Scene, Stage, Trace, Where};
use vertrace_viewer::{Command, Pane, Settings};

use crate::driver::{Viewer, edit, write_columns};
use crate::gestures::*;

fn height(trace: &Trace) -> f64 {
    trace
        .invocation(Where::new(0, 0, Stage::Vertex, 0))
        .unwrap()
        .value("gl_Position")
        .unwrap()
        .to_f64s()[1]
}

#[test]
fn a_saved_edit_runs_again_and_an_error_keeps_the_last_picture() {
    let (folder, paths) = shaders(GEOMETRY);
    let mut viewer = Viewer::open(&paths);
    edit(&paths[0], "0.25", "0.5");
    viewer.until(|viewer| viewer.app().picture().is_some_and(|(trace, _)| height(trace) == 0.5));

    edit(&paths[0], "size = 0.2", "sise = 0.2");
    viewer.until(|viewer| viewer.text().contains("a.vert does not compile"));
    viewer.assert_shows("did you mean `size`");
    assert_eq!(height(viewer.app().picture().unwrap().0), 0.5);

    edit(&paths[0], "sise = 0.2", "size = gl_VertexID < 2 ? 0.2 : 0.1");
    viewer.until(|viewer| !viewer.text().contains("does not compile"));
    viewer.press(Key::D);
    viewer.assert_shows("12 of 24 invocations differ");

    viewer.press_with(Modifiers::COMMAND, Key::S);
    viewer.press_with(Modifiers::COMMAND, Key::A);
    viewer.type_line("kept.vtrace");
    let saved = Trace::open(folder.path().join("kept.vtrace")).unwrap();
    assert_eq!(saved.output_hash(), viewer.app().trace().unwrap().output_hash());
}

#[test]
fn dragging_the_scenes_camera_runs_it_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut viewer = Viewer::new(Settings::default());
    viewer.send(Command::OpenFiles(vec![write_columns(folder.path())]));
    viewer.settle();
    let hash = |viewer: &Viewer| viewer.app().trace().unwrap().output_hash();
    let before = hash(&viewer);
    let start = viewer.in_picture(0.0, 0.0);
    viewer.click("Move scene");
    viewer.harness.hover_at(start);
    viewer.harness.drag_at(start);
    for step in 1..4u8 {
        viewer.harness.hover_at(start + egui::vec2(20.0 * f32::from(step), 0.0));
    }
    viewer.harness.drop_at(start + egui::vec2(60.0, 0.0));
    viewer.settle();
    assert_ne!(hash(&viewer), before);
    viewer.click("Revert edits");
    assert_eq!(hash(&viewer), before);
}

#[test]
fn a_trace_of_either_detail_takes_another_uniform_or_shader() {
    let (folder, paths) = shaders(GEOMETRY);
    let screens = [Detail::Full, Detail::Replay].map(|detail| {
        let path = folder.path().join("a.vtrace");
        let other = folder.path().join("other.vert");
        Scene::load(&paths, &options()).unwrap().record_to(&path, detail).unwrap();
        let mut viewer = Viewer::open(&[path]);
        viewer.click("row 2:");
        let screen = (viewer.text(), viewer.app().picture().unwrap().1.rgba.clone());
        viewer.send(Command::SetUniform {
            name: "lift".into(),
            value: Some("-0.5".into()),
            is_continuing: false,
        });
        viewer.settle();
        assert_eq!(height(viewer.app().trace().unwrap()), -0.5);
        std::fs::write(&other, VERTEX.replace("x, lift", "x, 3.0 * lift")).unwrap();
        viewer.send(Command::SwapShader(other));
        viewer.settle();
        assert_eq!(height(viewer.app().trace().unwrap()), -1.5);
        screen
    });
    assert!(screens[0] == screens[1]);
}

#[test]
fn two_traces_open_at_their_first_difference_and_lead_to_the_next() {
    let geometries = [
        GEOMETRY.to_owned(),
        GEOMETRY.replace("size[0] * unit", "size[0] * unit * (1 + gl_PrimitiveIDIn % 2)"),
    ];
    let recorded = geometries.map(|geometry| {
        let (folder, paths) = shaders(&geometry);
        let path = folder.path().join("a.vtrace");
        Scene::load(&paths, &options()).unwrap().record_to(&path, Detail::Full).unwrap();
        (folder, path)
    });
    let mut viewer = Viewer::open(&recorded.each_ref().map(|(_, path)| path.clone()));
    assert_eq!((viewer.selection().at, viewer.step().0), (Where::new(0, 0, Stage::Geometry, 1), 7));
    viewer.assert_shows("(-0.2, -0.2) in A, (-0.4, -0.4) in B");
    let places = ["Next", "Next", "Previous"].map(|button| {
        viewer.click(button);
        (viewer.selection().at.frame, viewer.selection().at.invocation)
    });
    assert_eq!(places, [(0, 3), (1, 1), (0, 3)]);
}

#[test]
fn a_file_that_cannot_be_opened_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.vtrace"), "not a trace at all").unwrap();
    let mut viewer = Viewer::open(&[folder.path().join("a.vtrace")]);
    viewer.reveal(Pane::Log);
    viewer.assert_shows("this is not a vertrace trace");
}

#[test]
fn creating_a_missing_include_runs_again() {
    let (folder, paths) = shaders(GEOMETRY);
    let mut viewer = Viewer::open(&paths);
    edit(&paths[0], "0.25", "\n#include \"height.glsl\"\n");
    viewer.until(|viewer| viewer.text().contains("does not compile"));
    std::fs::write(folder.path().join("height.glsl"), "0.5").unwrap();
    viewer.until(|viewer| viewer.app().picture().is_some_and(|(trace, _)| height(trace) == 0.5));
}
