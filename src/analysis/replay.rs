//! Runs a trace's draws again, with other shaders or uniforms if wanted.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use crate::model::Program;
use crate::recording::{Progress, Recorder, Trace};
use crate::scene::setter::{self, Target};
use crate::scene::{Files, Options, Remark, shaders};
use crate::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Edit {
    /// Each replaces the stored file of its name or, if there is none, the shader of its stage.
    pub shaders: Vec<PathBuf>,
    /// Of these, the settings, the defines, the include folders and the step limit apply.
    pub options: Options,
    /// Only the draw with this number in each frame is edited.
    pub draw: Option<u32>,
}

impl Edit {
    fn applies_to(&self, trace: &Trace, index: usize) -> bool {
        let first = trace.frame(trace.entries()[index].frame).map_or(0, |draws| draws.start);
        self.draw.is_none_or(|number| number as usize == index - first)
            && trace.entries()[index].program_key().is_some()
    }

    /// The edited programs, by their keys in the trace.
    fn programs(&self, trace: &Trace, files: &Files) -> Result<BTreeMap<u64, Arc<Program>>> {
        let mut programs = BTreeMap::new();
        for (_, entry) in trace.entries().iter().enumerate().filter(|(index, _)| self.applies_to(trace, *index)) {
            programs.insert(entry.program_key().unwrap_or(0), trace.reader().program(entry)?.0);
        }
        if programs.is_empty() && *self != Edit::default() {
            return Err(Error::input("the trace has no such draw to edit"));
        }
        for path in &self.shaders {
            let is_named = programs.values().any(|program| shaders::namesake(program, path).is_some());
            if !is_named && programs.values().any(|program| Some(program) != programs.values().next()) {
                let message = format!(
                    "the trace has several programs, and none has a file called like {}; say which draw to edit with --draw",
                    path.display()
                );
                return Err(Error::Input(message));
            }
            for program in
                programs.values_mut().filter(|program| !is_named || shaders::namesake(program, path).is_some())
            {
                *program = Arc::new(shaders::swapped(program, path, &self.options, files)?);
            }
        }
        for program in programs.values_mut().filter(|_| !self.options.defines.is_empty()) {
            let defines = &mut Arc::make_mut(program).defines;
            defines.retain(|(name, _)| self.options.defines.iter().all(|(new, _)| new != name));
            defines.extend(self.options.defines.iter().cloned());
        }
        Ok(programs)
    }
}

pub fn replay<W: Write + Send>(
    trace: &Trace,
    edit: &Edit,
    files: &Files,
    recorder: &mut Recorder<'_, W>,
    progress: &Progress,
) -> Result<Vec<Remark>> {
    let (programs, cache) = (edit.programs(trace, files)?, trace.cache());
    let compiled: Vec<_> = programs.values().filter_map(|program| cache.compiled(program).ok()).collect();
    let is_known = |name: &str| compiled.iter().any(|compiled| Target::find(compiled, name).is_some());
    let unknown = edit.options.settings.iter().filter(|(name, _)| !is_known(name));
    let remarks = unknown
        .map(|(name, _)| Remark::Warning(setter::lacking(name, compiled.iter().map(|compiled| &**compiled))))
        .collect();
    progress.expect(trace.invocations_in(0..trace.entries().len()));
    for frame in 0..trace.frame_count() {
        for index in trace.frame(frame)? {
            let entry = &trace.entries()[index];
            let Some(key) = entry.program_key() else {
                recorder.skip_unknown(entry.label().to_owned(), entry.skipped().unwrap_or_default().to_owned())?;
                continue;
            };
            let mut draw = trace.reader().draw(entry)?;
            let edited = programs.get(&key).filter(|_| edit.applies_to(trace, index));
            match (entry.skipped(), edited) {
                (Some(reason), edited) if edited.is_none_or(|edited| *edited == draw.program) => {
                    recorder.skip(draw, reason.to_owned())?;
                    continue;
                }
                (_, Some(program)) => {
                    (draw.program, draw.step_limit) =
                        (program.clone(), edit.options.step_limit.unwrap_or(draw.step_limit));
                    let own = cache.compiled(program)?;
                    let settings: Vec<_> = edit
                        .options
                        .settings
                        .iter()
                        .filter(|(name, _)| Target::find(&own, name).is_some() || !is_known(name))
                        .cloned()
                        .collect();
                    setter::apply_settings(std::slice::from_mut(&mut draw), &settings, cache)?;
                }
                (_, None) => {}
            }
            recorder.draw(draw)?;
        }
        recorder.end_frame()?;
    }
    Ok(remarks)
}
