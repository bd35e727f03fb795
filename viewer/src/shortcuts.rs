//! The keys, in one table that the menus, the tooltips and the help all read.

use egui::{Key, KeyboardShortcut, Modifiers, Response, Ui};

use crate::command::{Command, Purpose};
use vertrace::debug::{Direction, Motion};

pub struct Shortcut {
    pub group: &'static str,
    pub about: &'static str,
    pub keys: KeyboardShortcut,
    pub command: Command,
}

pub const GROUPS: [&str; 4] = ["File", "Go", "Step", "View"];

pub fn all() -> Vec<Shortcut> {
    use Command::*;
    use Direction::{Backward, Forward};
    let plain = Modifiers::NONE;
    let shift = Modifiers::SHIFT;
    let control = Modifiers::COMMAND;
    let table = [
        ("File", "Open…", control, Key::O, Browse(Purpose::Open)),
        ("File", "Save as a trace…", control, Key::S, Browse(Purpose::Save)),
        ("File", "Swap a shader…", control, Key::R, Browse(Purpose::Swap)),
        ("File", "Revert the edits", shift, Key::R, RevertEdits),
        ("File", "Compare with before the edit", plain, Key::D, ToggleDiffWithPrevious),
        ("File", "Quit", control, Key::Q, Quit),
        ("Go", "Play or pause", plain, Key::Space, TogglePlay),
        ("Go", "Next frame", plain, Key::ArrowRight, MoveFrame(1)),
        ("Go", "Previous frame", plain, Key::ArrowLeft, MoveFrame(-1)),
        ("Go", "Next draw", plain, Key::PageDown, MoveDraw(1)),
        ("Go", "Previous draw", plain, Key::PageUp, MoveDraw(-1)),
        ("Go", "Next invocation", plain, Key::ArrowDown, MoveInvocation(1)),
        ("Go", "Previous invocation", plain, Key::ArrowUp, MoveInvocation(-1)),
        ("Go", "To the other stage", plain, Key::V, OtherStage),
        ("Go", "To an invocation by number", control, Key::G, FocusGoTo),
        ("Go", "Filter the table", control, Key::F, FocusFilter),
        ("Go", "Next difference", plain, Key::J, NextDifference(Forward)),
        ("Go", "Previous difference", shift, Key::J, NextDifference(Backward)),
        ("Step", "Step in", plain, Key::S, Step(Motion::In, Forward)),
        ("Step", "Step back", shift, Key::S, Step(Motion::In, Backward)),
        ("Step", "Step over", plain, Key::N, Step(Motion::Over, Forward)),
        ("Step", "Step back over", shift, Key::N, Step(Motion::Over, Backward)),
        ("Step", "Step out", plain, Key::O, Step(Motion::Out, Forward)),
        ("Step", "Step back out", shift, Key::O, Step(Motion::Out, Backward)),
        ("Step", "Run to the next emit", plain, Key::E, Step(Motion::ToEmit, Forward)),
        ("Step", "Run back to the last emit", shift, Key::E, Step(Motion::ToEmit, Backward)),
        ("Step", "Run to a breakpoint", plain, Key::C, Step(Motion::ToBreakpoint, Forward)),
        ("Step", "Run back to a breakpoint", shift, Key::C, Step(Motion::ToBreakpoint, Backward)),
        ("Step", "Run to the first NaN", plain, Key::X, Step(Motion::ToNan, Forward)),
        ("Step", "To the first step", plain, Key::Home, Step(Motion::ToEnd, Backward)),
        ("Step", "To the end", plain, Key::End, Step(Motion::ToEnd, Forward)),
        ("Step", "Set or clear a breakpoint", plain, Key::B, ToggleBreakpoint(None)),
        ("View", "Free or recorded camera", plain, Key::R, ToggleFreeCamera),
        ("View", "Frame the selection", plain, Key::F, FrameSelection),
        ("View", "Solid, wireframe or points", plain, Key::W, CycleFill),
        ("View", "Axes", plain, Key::A, ToggleAxes),
        ("View", "Light or dark theme", plain, Key::T, ToggleTheme),
        ("View", "Reset the layout", shift, Key::L, ResetLayout),
        ("View", "Help", plain, Key::F1, ToggleHelp),
    ];
    table
        .into_iter()
        .map(|(group, about, modifiers, key, command)| Shortcut {
            group,
            about,
            keys: KeyboardShortcut::new(modifiers, key),
            command,
        })
        .collect()
}

/// While a text field has the keyboard, only the keys with Ctrl count.
pub fn pressed(context: &egui::Context) -> Vec<Command> {
    let is_typing = context.text_edit_focused();
    let all = all();
    let mut commands = Vec::new();
    context.input_mut(|input| {
        input.events.retain(|event| {
            let egui::Event::Key { key, modifiers, pressed: true, .. } = event else { return true };
            let found = all.iter().find(|own| {
                own.keys.logical_key == *key
                    && modifiers.matches_exact(own.keys.modifiers)
                    && (!is_typing || modifiers.command)
            });
            let Some(shortcut) = found else { return true };
            commands.push(shortcut.command.clone());
            // The event is taken away, so that no widget acts on the same key.
            false
        });
    });
    commands
}

/// Adds the command's description and its keys as a tooltip, and sends it on a click.
pub fn attach(response: Response, command: Command, commands: &mut Vec<Command>) {
    let tip = all()
        .into_iter()
        .find(|shortcut| shortcut.command == command)
        .map(|own| format!("{} ({})", own.about, response.ctx.format_shortcut(&own.keys)));
    let response = if let Some(tip) = tip { response.on_hover_text(tip) } else { response };
    if response.clicked() {
        commands.push(command);
    }
}

pub fn menus(ui: &mut Ui, commands: &mut Vec<Command>) {
    for group in GROUPS {
        ui.menu_button(group, |ui| {
            for shortcut in all().into_iter().filter(|shortcut| shortcut.group == group) {
                let button = egui::Button::new(shortcut.about)
                    .shortcut_text(ui.ctx().format_shortcut(&shortcut.keys));
                if ui.add(button).clicked() {
                    commands.push(shortcut.command);
                }
            }
        });
    }
}

const POINTER: [(&str, &str); 7] = [
    ("Click a primitive", "select the invocation that made it"),
    ("Drag, right-drag, scroll", "orbit, pan and zoom"),
    ("Click a line", "go to its step"),
    ("Click a line's number", "set or clear a breakpoint"),
    ("Click a value", "ask why"),
    ("Right-click a variable", "watch, plot, colour by it, add it to the table"),
    ("Drop files", "open them, or swap a shader or the mesh"),
];

pub fn help(ui: &mut Ui) {
    let grid = |ui: &mut Ui, name: &str, rows: Vec<(String, &str)>| {
        ui.strong(name);
        egui::Grid::new(name).striped(true).show(ui, |ui| {
            for (keys, about) in rows {
                ui.label(crate::theme::code(keys));
                ui.label(about);
                ui.end_row();
            }
        });
        ui.add_space(8.0);
    };
    ui.horizontal_top(|ui| {
        for groups in [["File", "View"].as_slice(), &["Go"], &["Step"]] {
            ui.vertical(|ui| {
                for &group in groups {
                    let own = all()
                        .into_iter()
                        .filter(|shortcut| shortcut.group == group)
                        .map(|own| (ui.ctx().format_shortcut(&own.keys), own.about))
                        .collect();
                    grid(ui, group, own);
                }
            });
            ui.add_space(12.0);
        }
    });
    grid(ui, "Pointer", POINTER.map(|(gesture, about)| (gesture.to_owned(), about)).to_vec());
}
