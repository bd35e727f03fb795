//! Compiles each program once.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Compiled, compile};
use crate::Result;
use crate::model::Program;

/// Editing a shader live makes a new program each time, so the oldest are forgotten.
pub(crate) const PROGRAMS_KEPT: usize = 256;

#[derive(Default)]
pub struct ProgramCache {
    /// The newest last.
    known: Mutex<Vec<Arc<Compiled>>>,
}

impl ProgramCache {
    pub fn compiled(&self, program: &Arc<Program>) -> Result<Arc<Compiled>> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        // Most draws share their program's allocation, which spares comparing its text.
        let shared = known.iter().rfind(|compiled| Arc::ptr_eq(&compiled.program, program));
        if let Some(found) =
            shared.or_else(|| known.iter().rfind(|compiled| compiled.program == *program))
        {
            return Ok(found.clone());
        }
        let compiled = Arc::new(compile(program)?);
        if known.len() == PROGRAMS_KEPT {
            known.remove(0);
        }
        known.push(compiled.clone());
        Ok(compiled)
    }
}
