//! The calls of the public interface that join several layers.

use std::path::Path;

use crate::analysis::{self, Diff, DiffOptions, Finding, Query};
use crate::exec::{Cache, Tuning};
use crate::recording::{Detail, Outcome, Progress, Trace, record_bytes, record_file, run_frames};
use crate::work::Frames;
use crate::{Result, Scene};

impl Scene {
    /// Executes every frame and keeps the trace in memory.
    pub fn record(&self) -> Result<Trace> {
        let cache = std::sync::Arc::default();
        Ok(Trace::from_bytes(record_bytes(self, Detail::Full, &cache, &Progress::default())?)?
            .with_cache(cache))
    }

    /// Executes every frame and writes a trace file. If that fails, a file that was there stays as
    /// it was.
    pub fn record_to(&self, path: impl AsRef<Path>, detail: Detail) -> Result<Outcome> {
        record_file(
            path.as_ref(),
            &self.title(),
            (detail, &Cache::default(), &Progress::default()),
            |recorder| recorder.frames(self),
        )
    }

    /// Executes every frame and records nothing.
    pub fn run(&self) -> Result<Outcome> {
        run_frames(self, Tuning::default(), &Cache::default(), &Progress::default())
    }
}

impl Trace {
    /// Likely faults, the gravest first.
    pub fn findings(&self) -> Result<Vec<Finding>> {
        analysis::findings(self, 0..self.entries().len(), &Progress::default())
    }

    /// In how many invocations a GLSL condition over the shader's variables holds, as `vertrace
    /// query` counts them.
    pub fn count_where(&self, condition: &str) -> Result<u64> {
        let query = Query { condition: condition.to_owned(), ..Query::default() };
        Ok(analysis::query(self, 0..self.entries().len(), &query, &Progress::default())?.count)
    }
}

/// Compares two runs, whose sources may differ.
pub fn diff(a: &Trace, b: &Trace, options: &DiffOptions) -> Result<Diff> {
    analysis::diff_with(a, b, options, &Progress::default())
}
