//! Remembers what is costly to make and the same for many draws: code, and how indices form
//! primitives.

use std::sync::{Arc, Mutex, PoisonError};

use super::executable::Executable;
use super::lower::Flavor;
use super::unknown::{Pipeline, Unknown};
use crate::Result;
use crate::glsl::{Compiled, PROGRAMS_KEPT, ProgramCache};
use crate::model::{Draw, Dropped, PerStage, Program};
use crate::stage::Assembly;

const ASSEMBLIES_KEPT: usize = 16;
/// Fewer indices than this are assembled faster than they are looked up.
const FEWEST_INDICES_KEPT: u32 = 1024;

/// The flavours that one program has been lowered in.
struct Lowerings {
    compiled: Arc<Compiled>,
    executables: Vec<Arc<Executable>>,
    unknowns: Vec<(Arc<Dropped>, Arc<PerStage<Unknown>>)>,
}

#[derive(Default)]
pub struct Cache {
    programs: ProgramCache,
    /// The newest last.
    lowerings: Mutex<Vec<Lowerings>>,
    /// The newest first.
    assemblies: Mutex<Vec<Arc<Assembly>>>,
}

impl Cache {
    /// For loading a scene whose draws will run through this cache.
    pub fn programs(&self) -> &ProgramCache {
        &self.programs
    }

    pub fn compiled(&self, program: &Arc<Program>) -> Result<Arc<Compiled>> {
        self.programs.compiled(program)
    }

    pub fn executable(&self, draw: &Draw, flavor: Flavor) -> Result<Arc<Executable>> {
        let compiled = self.compiled(&draw.program)?;
        let mut lowerings = self.lowerings.lock().unwrap_or_else(PoisonError::into_inner);
        let index =
            match lowerings.iter().rposition(|known| Arc::ptr_eq(&known.compiled, &compiled)) {
                Some(index) => index,
                None => {
                    if lowerings.len() == PROGRAMS_KEPT {
                        lowerings.remove(0);
                    }
                    lowerings.push(Lowerings {
                        compiled: compiled.clone(),
                        executables: Vec::new(),
                        unknowns: Vec::new(),
                    });
                    lowerings.len() - 1
                }
            };
        let executables = &mut lowerings[index].executables;
        let fits = |known: &&Arc<Executable>| {
            known.step_limit == draw.step_limit && known.flavor == flavor
        };
        if let Some(known) = executables.iter().find(fits) {
            return Ok(known.clone());
        }
        let executable = Arc::new(Executable::new(compiled, flavor, draw.step_limit)?);
        executables.push(executable.clone());
        Ok(executable)
    }

    /// Which values of each stage are unknown. It has no stage for a draw with nothing dropped.
    pub fn unknown(&self, draw: &Draw) -> Result<Arc<PerStage<Unknown>>> {
        let Some(dropped) = &draw.dropped else { return Ok(Arc::default()) };
        let executable = self.executable(draw, Flavor::Outputs)?;
        let mut lowerings = self.lowerings.lock().unwrap_or_else(PoisonError::into_inner);
        let mut unkept = Vec::new();
        let own =
            lowerings.iter_mut().rfind(|known| Arc::ptr_eq(&known.compiled, &executable.compiled));
        let unknowns = own.map_or(&mut unkept, |own| &mut own.unknowns);
        if let Some((_, known)) = unknowns.iter().find(|(own, _)| own == dropped) {
            return Ok(known.clone());
        }
        let unknown = Arc::new(Pipeline::new(&executable)?.unknown(dropped));
        unknowns.push((dropped.clone(), unknown.clone()));
        Ok(unknown)
    }

    pub fn assembly(&self, draw: &Draw) -> Result<Arc<Assembly>> {
        if draw.indices.is_none() || draw.count < FEWEST_INDICES_KEPT || draw.instances != 1 {
            return Assembly::new(draw).map(Arc::new);
        }
        let mut assemblies = self.assemblies.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = assemblies.iter().find(|known| known.fits(draw)) {
            return Ok(known.clone());
        }
        let assembly = Arc::new(Assembly::new(draw)?);
        assemblies.truncate(ASSEMBLIES_KEPT - 1);
        assemblies.insert(0, assembly.clone());
        Ok(assembly)
    }
}
