//! What is open, what is selected in it, and what is known about that. Nothing here knows of a
//! window.

mod focus;
mod loading;
mod selection;
mod watcher;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use crate::origin::Origin;
use vertrace::analysis::{self, Edit, Profile, Variability};
use vertrace::debug::{Breakpoints, Cursor, partner_draw};
use vertrace::recording::record_file;
use vertrace::scene::{Files, Remark};
use vertrace::{Detail, Diff, DiffOptions, Error, Finding, Outcome, Severity, Stage, Trace};

use crate::command::Command;
use crate::memo::{Memo, Shared, Workers};

pub use focus::Focus;
use focus::FocusKey;
pub use loading::{Loaded, Recipe};

use selection::Wish;
use watcher::Watcher;

const LOG_LINES: usize = 500;
/// A line that is among this many of the latest is not logged again, unless it is an error.
const RECENT_LINES: usize = 8;

pub struct LogLine {
    pub severity: Severity,
    pub text: String,
    pub place: Option<(String, u32)>,
}

/// A draw's stage in whichever frame, so that moving through the frames classifies nothing again.
#[derive(Clone, PartialEq)]
pub struct StageKey {
    trace: Shared<Trace>,
    program: Option<u64>,
    draw: u32,
    stage: Stage,
}

#[derive(Clone, PartialEq)]
struct Saving {
    trace: Shared<Trace>,
    path: PathBuf,
    /// Makes a new key of saving the same trace to the same path again.
    count: u64,
}

pub struct Session {
    pub recipe: Recipe,
    /// The last run that worked.
    pub loaded: Option<Arc<Loaded>>,
    /// Why the latest did not.
    pub fault: Option<Arc<Error>>,
    /// The run that the loaded one is compared with.
    pub against: Option<Shared<Trace>>,
    /// The run before the latest edit.
    previous: Option<Shared<Trace>>,
    pub selection: Cursor,
    wish: Option<Wish>,
    pub is_playing: bool,
    pub breakpoints: Breakpoints,
    pub log: Vec<LogLine>,
    pub focus: Memo<FocusKey, Focus>,
    pub findings: Memo<Shared<Trace>, Vec<Finding>>,
    pub diff: Memo<(Shared<Trace>, Shared<Trace>), Diff>,
    pub profile: Memo<(Shared<Trace>, usize), Profile>,
    pub variability: Memo<StageKey, BTreeMap<String, Variability>>,
    loader: Memo<Recipe, loading::Attempt>,
    saver: Memo<Saving, Outcome>,
    saving: Option<Saving>,
    watcher: Watcher,
}

impl Session {
    pub fn new(origin: Origin, workers: &Workers) -> Self {
        Session {
            recipe: Recipe::new(origin),
            loaded: None,
            fault: None,
            against: None,
            previous: None,
            selection: Cursor::default(),
            wish: Some(Wish::Start),
            is_playing: false,
            breakpoints: Breakpoints::default(),
            log: Vec::new(),
            focus: workers.quick("reading the invocation"),
            findings: workers.long("looking for faults"),
            diff: workers.long("comparing"),
            profile: workers.long("profiling"),
            variability: workers.long("classifying variables"),
            loader: workers.quick("loading"),
            saver: workers.long("saving"),
            saving: None,
            watcher: Watcher::new(workers.waker()),
        }
    }

    pub fn trace(&self) -> Option<&Shared<Trace>> {
        self.loaded.as_ref().map(|loaded| &loaded.trace)
    }

    /// The latest invocation that was read. It names itself, and may lag behind the selection for a
    /// moment.
    pub fn focused(&self) -> Option<&Shared<Focus>> {
        let (_, outcome) = self.focus.latest()?;
        outcome.as_ref().ok()
    }

    /// The selected step, if `focus` is the selected invocation.
    pub fn step_in(&self, focus: &Focus) -> Option<usize> {
        self.selection.step.filter(|&step| step < focus.run.invocation.steps.len())
    }

    pub fn can_diff_with_previous(&self) -> bool {
        self.previous.is_some()
    }

    pub fn note(&mut self, severity: Severity, text: String, place: Option<(String, u32)>) {
        if self.log.iter().rev().take(RECENT_LINES).all(|line| line.text != text)
            || severity == Severity::Error
        {
            self.log.push(LogLine { severity, text, place });
        }
        self.log.drain(..self.log.len().saturating_sub(LOG_LINES));
    }

    fn note_diagnostics(
        &mut self,
        program: &vertrace::model::Program,
        diagnostics: &[vertrace::glsl::Diagnostic],
    ) {
        for found in diagnostics {
            let place = program
                .files
                .get(found.span.file as usize)
                .map(|file| (file.name.clone(), found.position(program).0));
            self.note(found.severity, found.message.clone(), place);
        }
    }

    fn edit(&mut self, is_continuing: bool, change: impl FnOnce(&mut Recipe)) {
        if !is_continuing {
            self.previous = self.trace().cloned();
        }
        change(&mut self.recipe);
    }

    /// Returns the commands that are not its own.
    pub fn apply(&mut self, command: Command) -> Option<Command> {
        match command {
            Command::SetUniform { name, value, is_continuing } => {
                self.edit(is_continuing, |recipe| {
                    recipe.settings.retain(|(own, _)| *own != name);
                    if let Some(value) = value {
                        recipe.settings.push((name, value));
                    }
                })
            }
            Command::SetCamera { camera, is_continuing } => {
                self.edit(is_continuing, |recipe| recipe.camera = camera)
            }
            Command::SwapShader(path) => {
                let draw = self.selection.at.draw;
                self.edit(false, |recipe| recipe.shaders.push((path, draw)));
            }
            Command::RevertEdits => self.edit(false, |recipe| {
                *recipe =
                    Recipe { revision: recipe.revision + 1, ..Recipe::new(recipe.origin.clone()) }
            }),
            Command::ToggleDiffWithPrevious if self.previous.is_none() => self.note(
                Severity::Warning,
                "nothing was edited yet, so there is nothing to compare with".into(),
                None,
            ),
            Command::ToggleDiffWithPrevious => {
                let original = self.loaded.as_ref().and_then(|loaded| loaded.against.clone());
                self.against =
                    if self.against == self.previous { original } else { self.previous.clone() };
                self.wish = self.against.as_ref().map(|_| Wish::FirstDifference);
            }
            Command::Save(path) => self.start_saving(path),
            other => return self.navigate(other),
        }
        None
    }

    fn start_saving(&mut self, path: PathBuf) {
        let is_open = path.canonicalize().is_ok_and(|path| {
            let mut opened = self.recipe.origin.paths().iter();
            opened.any(|own| own.canonicalize().is_ok_and(|own| own == path))
        });
        if is_open {
            let text = format!("{} is open; save under another name", path.display());
            return self.note(Severity::Error, text, None);
        }
        let count = self.saving.as_ref().map_or(0, |last| last.count + 1);
        self.saving = self.trace().map(|trace| Saving { trace: trace.clone(), path, count });
    }

    fn accept(&mut self, loaded: &Arc<Loaded>) {
        for remark in &loaded.remarks {
            let (severity, text) = match remark {
                Remark::Note(text) => (Severity::Note, text),
                Remark::Warning(text) => (Severity::Warning, text),
            };
            // Every edit loads the scene again, with the same remarks.
            if self.log.iter().all(|line| line.text != *text) {
                self.note(severity, text.clone(), None);
            }
        }
        for compiled in loaded.scene.iter().flat_map(|scene| scene.programs()) {
            self.note_diagnostics(&compiled.program, &compiled.warnings);
        }
        if self.loaded.is_none() {
            self.against = loaded.against.clone();
        } else if self.against.is_some() && self.against != loaded.against {
            // A comparison with the run before the edit moves along with each new edit.
            self.against = self.previous.clone();
        }
        self.loaded = Some(loaded.clone());
    }

    fn load(&mut self) {
        if self.watcher.has_changed() {
            self.edit(false, |recipe| recipe.revision += 1);
        }
        let earlier = self.loaded.clone();
        let is_new = self.loader.update(self.recipe.clone(), move |recipe, progress| {
            Ok(loading::load(recipe, earlier.as_deref(), progress))
        });
        if !is_new {
            return;
        }
        let Some((_, Ok(attempt))) = self.loader.latest().cloned() else { return };
        // The files of a failed attempt are watched too, so that mending one loads it again.
        self.watcher.watch(&attempt.files_read);
        self.fault = attempt.outcome.as_ref().err().cloned();
        match &attempt.outcome {
            Ok(loaded) => self.accept(loaded),
            Err(error) => match &**error {
                Error::Shader(rejection) => {
                    self.note_diagnostics(&rejection.program, &rejection.diagnostics)
                }
                other => self.note(Severity::Error, other.to_string(), None),
            },
        }
    }

    fn save(&mut self) {
        let Some(key) = self.saving.clone() else { return };
        let is_done = self.saver.update(key.clone(), |Saving { trace, path, .. }, progress| {
            record_file(path, trace.title(), (Detail::Full, trace.cache(), progress), |recorder| {
                analysis::replay(trace, &Edit::default(), &Files::default(), recorder, progress)
                    .map(drop)
            })
        });
        if !is_done {
            return;
        }
        match self.saver.current().cloned() {
            Some(Ok(_)) => self.note(Severity::Note, format!("saved {}", key.path.display()), None),
            Some(Err(error)) => self.note(Severity::Error, format!("cannot save: {error}"), None),
            None => {}
        }
    }

    /// Takes in finished work, and starts what the selection now calls for.
    pub fn update(&mut self) {
        self.load();
        self.save();
        let Some(trace) = self.trace().cloned() else { return };
        match self.against.clone() {
            Some(against) => {
                _ = self.diff.update((against, trace.clone()), |(a, b), progress| {
                    analysis::diff_with(a, b, &DiffOptions::new(), progress)
                })
            }
            None => self.diff.clear(),
        }
        self.settle(&trace);
        let at = self.selection.at;
        let index = self.selection.index(&trace);
        let against = self.against.clone().zip(self.partner(index));
        self.focus
            .update(FocusKey { trace: trace.clone(), at, against }, |key, _| Focus::read(key));
        self.grant_wish();
        self.look_for_faults(&trace);
        // The invocation that was asked for comes first.
        let has_time = !self.is_playing && self.focus.current().is_some();
        if has_time
            && let Some(index) = index
            && trace.entries()[index].skipped().is_none()
        {
            self.analyse_draw(&trace, index);
        }
    }

    fn look_for_faults(&mut self, trace: &Shared<Trace>) {
        let is_new = self.findings.update(trace.clone(), |trace, progress| {
            analysis::findings(trace, 0..trace.entries().len(), progress)
        });
        if is_new && let Some(Err(error)) = self.findings.current().cloned() {
            self.note(Severity::Error, format!("cannot look for faults: {error}"), None);
        }
    }

    /// `index` is that of the selected draw among the trace's entries.
    fn analyse_draw(&mut self, trace: &Shared<Trace>, index: usize) {
        self.profile.update((trace.clone(), index), |(trace, index), progress| {
            analysis::profile(trace, *index..index + 1, progress)
        });
        let at = self.selection.at;
        let program = trace.entries()[index].program_key();
        let key = StageKey { trace: trace.clone(), program, draw: at.draw, stage: at.stage };
        self.variability.update(key, move |key, progress| {
            analysis::variability(&key.trace, &key.trace.view_at(index)?, key.stage, progress)
        });
    }

    /// The number of the draw that a draw is compared with.
    pub fn partner(&self, index: Option<usize>) -> Option<u32> {
        let diff = self.diff.value().map(|diff| &**diff);
        partner_draw(self.against.as_ref()?, diff, self.selection.at, index)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::time::Duration;

    use vertrace::debug::{Direction, Motion};

    use super::*;
    use crate::waker::Waker;

    #[test]
    fn a_session_loads_and_steps_with_no_window() {
        let (sender, woken) = mpsc::channel();
        let workers = Workers::new(Waker::new(move |_| _ = sender.send(())));
        let mut session =
            Session::new(Origin::Live(vec!["minimal-lines".into()], Box::default()), &workers);
        session.update();
        while session.focus.value().is_none() {
            woken.recv_timeout(Duration::from_secs(120)).unwrap();
            session.update();
        }
        assert_eq!(session.selection.step, None);
        session.apply(Command::Step(Motion::In, Direction::Forward));
        assert_eq!(session.selection.step, Some(0));
    }
}
