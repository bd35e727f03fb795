//! Everything that a panel, a menu or a key can ask for. Commands are queued, and take effect
//! between frames.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use vertrace::scene::Camera;
use vertrace::{Stage, Where};

use crate::origin::Origin;
use vertrace::debug::{Direction, Motion, SourceLine};

/// What a file is chosen for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Open,
    Swap,
    Save,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pane {
    Viewport,
    Source,
    Table,
    Findings,
    Draws,
    Plot,
    Log,
    Variables,
    Uniforms,
    Why,
    Diff,
}

/// An expression over the variables of one stage.
pub type Subject = (Stage, String);

#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    Open(Origin),
    OpenFiles(Vec<PathBuf>),
    Browse(Purpose),
    Save(PathBuf),
    Quit,

    /// An invocation and one of its steps, or its end.
    Select(Where, Option<usize>),
    /// The first step of an invocation on a line of a file.
    SelectLine(Where, String, u32),
    /// The step that emitted one of an invocation's vertices.
    SelectEmit(Where, u32),
    SetFrame(u32),
    SetDraw(u32),
    MoveFrame(i64),
    MoveDraw(i64),
    MoveInvocation(i64),
    /// From a geometry invocation to its first vertex, or from a vertex to the first geometry
    /// invocation that reads it.
    OtherStage,
    TogglePlay,
    Step(Motion, Direction),
    /// On a line of a file, or on that of the current step.
    ToggleBreakpoint(Option<SourceLine>),
    NextDifference(Direction),

    /// `is_continuing` within one drag, which counts as one edit.
    SetUniform {
        name: String,
        value: Option<String>,
        is_continuing: bool,
    },
    SetCamera {
        camera: Option<Camera>,
        is_continuing: bool,
    },
    SwapShader(PathBuf),
    RevertEdits,
    ToggleDiffWithPrevious,

    /// A variable as it is after a step, or at the end.
    Why(String, Option<usize>),
    Watch(String),
    ShowLine(String, u32),
    AddColumn(Subject),
    Plot(Subject),
    ColorBy(Option<Subject>),
    ToggleFreeCamera,
    FrameSelection,
    CycleFill,
    ToggleAxes,
    FocusFilter,
    FocusGoTo,

    Reveal(Pane),
    ResetLayout,
    ToggleTheme,
    ToggleHelp,
}
