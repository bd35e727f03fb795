//! What if a shader or a uniform were different? Runs a trace's work again, edited if wanted.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use crate::exec::Cache;
use crate::glsl::Compiled;
use crate::glsl::tree::Membership;
use crate::model::{Program, Role, TransferKind};
use crate::recording::{Progress, Recorder, Trace};
use crate::scene::setter::{self, Target};
use crate::scene::{Files, Options, Remark, shaders};
use crate::trace::Happening;
use crate::work::{Action, Work};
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

    /// `is_known` says whether any edited program has a uniform.
    fn applied(
        &self,
        action: Action,
        program: &Arc<Program>,
        cache: &Cache,
        is_known: impl Fn(&str) -> bool,
    ) -> Result<Action> {
        let mut draw = match action {
            Action::Draw(draw) => draw,
            // Another shader may well run where the stored one could not.
            Action::Skipped(draw, _) if draw.program != *program && draw.foreign_mode.is_none() => {
                draw
            }
            unchanged => return Ok(unchanged),
        };
        if let Some(dropped) = draw.dropped.as_mut().filter(|_| draw.program != *program) {
            Arc::make_mut(dropped).is_harmless = false;
        }
        draw.program = program.clone();
        draw.step_limit = self.options.step_limit.unwrap_or(draw.step_limit);
        let own = cache.compiled(program)?;
        let mut settings = self.options.settings.clone();
        // A name that no program has stays, for the findings to see.
        settings.retain(|(name, _)| Target::find(&own, name).is_some() || !is_known(name));
        setter::apply_settings(std::slice::from_mut(&mut draw), &settings, cache.programs())?;
        Ok(Action::Draw(draw))
    }

    /// The edited programs, by their keys in the trace.
    fn programs(&self, trace: &Trace, files: &Files) -> Result<BTreeMap<u64, Arc<Program>>> {
        let mut programs = BTreeMap::new();
        for (_, entry) in
            trace.entries().iter().enumerate().filter(|(index, _)| self.applies_to(trace, *index))
        {
            programs
                .insert(entry.program_key().unwrap_or(0), trace.reader().program(entry)?.program);
        }
        if programs.is_empty() && *self != Edit::default() {
            return Err(Error::input("the trace has no such draw to edit"));
        }
        for path in &self.shaders {
            let stored = shaders::namesake(programs.values().map(|program| &**program), path)?;
            if stored.is_none()
                && programs.values().any(|program| Some(program) != programs.values().next())
            {
                let message = format!(
                    "the trace has several programs, and none has a file called like {}; \
                     say which draw to edit with --draw",
                    path.display()
                );
                return Err(Error::Input(message));
            }
            let is_meant = |program: &Program| {
                stored
                    .as_ref()
                    .is_none_or(|name| program.files.iter().any(|file| file.name == *name))
            };
            for program in programs.values_mut().filter(|program| is_meant(program)) {
                *program = Arc::new(shaders::swapped(
                    program,
                    stored.as_deref(),
                    path,
                    &self.options,
                    files,
                )?);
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

/// Where each member of each block starts, by the names of both.
fn member_offsets(compiled: &Compiled) -> BTreeMap<(String, String), u32> {
    let mut offsets = BTreeMap::new();
    for (_, variable) in compiled.modules().flat_map(|module| module.with_role(Role::Uniform)) {
        let Some((block, layout)) = variable.block_name().zip(variable.buffer.as_ref()) else {
            continue;
        };
        let is_instance = matches!(variable.block, Some(Membership::Instance(_)));
        let leaves = if is_instance {
            variable.ty.innermost().leaves("")
        } else {
            variable.ty.leaves(&variable.name)
        };
        offsets.extend(leaves.into_iter().filter_map(|(name, _, word)| {
            Some(((block.to_owned(), name), *layout.offsets.get(word)?))
        }));
    }
    offsets
}

/// The bytes stay, since an edit may be meant to make the shader's layout match them.
fn shifted_blocks(
    trace: &Trace,
    mut edited: BTreeMap<u64, Arc<Program>>,
) -> Result<BTreeSet<String>> {
    let mut blocks = BTreeSet::new();
    for entry in trace.entries() {
        let Some(new) = entry.program_key().and_then(|key| edited.remove(&key)) else { continue };
        let old = trace.reader().program(entry)?.program;
        if old != new
            && let (Ok(old), Ok(new)) = (trace.cache().compiled(&old), trace.cache().compiled(&new))
        {
            let old = member_offsets(&old);
            let new = member_offsets(&new);
            let shifted = new
                .into_iter()
                .filter(|(member, offset)| old.get(member).is_some_and(|old| old != offset));
            blocks.extend(shifted.map(|((block, _), _)| block));
        }
    }
    Ok(blocks)
}

pub fn replay<W: Write + Send>(
    trace: &Trace,
    edit: &Edit,
    files: &Files,
    recorder: &mut Recorder<'_, W>,
    progress: &Progress,
) -> Result<Vec<Remark>> {
    let programs = edit.programs(trace, files)?;
    let cache = trace.cache();
    let compiled: Vec<_> =
        programs.values().filter_map(|program| cache.compiled(program).ok()).collect();
    let is_known =
        |name: &str| compiled.iter().any(|compiled| Target::find(compiled, name).is_some());
    let unknown = edit.options.settings.iter().filter(|(name, _)| !is_known(name));
    let mut remarks: Vec<Remark> = unknown
        .map(|(name, _)| {
            Remark::Warning(setter::lacking(name, compiled.iter().map(|compiled| &**compiled)))
        })
        .collect();
    remarks.extend(shifted_blocks(trace, programs.clone())?.into_iter().map(|block| {
        Remark::Warning(format!(
            "members of the block `{block}` have moved, \
                                 but its buffer is as it was recorded; \
                                 give them values with --set"
        ))
    }));
    progress.expect(trace.invocations_in(0..trace.entries().len()));
    for frame in 0..trace.frame_count() {
        for happening in trace.reader().index.happenings(frame) {
            let index = match happening {
                Happening::Draw(index) => index,
                Happening::Transfer(entry) => {
                    // The driver's pixels from the middle and the end of the frame would hide the
                    // edit.
                    let is_outdated = entry.outline.is_catching_up()
                        || matches!(entry.outline.kind, TransferKind::Present(_));
                    if *edit == Edit::default() || !is_outdated {
                        recorder.work(
                            Action::Transfer(Box::new(trace.reader().transfer(entry)?)).into(),
                        )?;
                    }
                    continue;
                }
            };
            let entry = &trace.entries()[index];
            let mut work = trace.reader().work(entry)?;
            let edited = entry.program_key().and_then(|key| programs.get(&key));
            if let Some(program) = edited.filter(|_| edit.applies_to(trace, index)) {
                work.action = edit.applied(work.action, program, cache, is_known)?;
            }
            // An edit can change which draws GL would refuse, and so the versions that the others
            // write.
            if *edit != Edit::default() {
                work = Work::from(work.action);
            }
            recorder.work(work)?;
        }
        recorder.end_frame()?;
    }
    Ok(remarks)
}
