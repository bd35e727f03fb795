use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result, bail};
use clap::Args;
use indicatif::ProgressBar;
use serde_json::json;
use vertrace::gl::{Gl, Painter, Verdict, run_shader_test};

use crate::output::{Report, say};

const STACK_BYTES: usize = 16 << 20;

#[derive(Args)]
pub struct Test {
    /// Files, and folders to search for *.shader_test
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
}

/// Links to folders are not followed, so no loop of them can hang the search.
fn gather(dir: &Path, found: &mut Vec<PathBuf>) -> Result<()> {
    for entry in dir.read_dir().with_context(|| dir.display().to_string())? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            gather(&entry.path(), found)?;
        } else if entry
            .path()
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("shader_test"))
        {
            found.push(entry.path());
        }
    }
    Ok(())
}

/// Each thread has a GL context of its own.
fn run_all(files: &[PathBuf]) -> Result<Vec<(usize, Verdict)>> {
    let next = AtomicUsize::new(0);
    let bar = ProgressBar::new(files.len() as u64);
    let work = || -> Result<Vec<(usize, Verdict)>> {
        let mut painter = Painter::new(&Gl::headless()?)?;
        let mut verdicts = Vec::new();
        // Tests differ much in length, so each thread takes the next one when it is free.
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(file) = files.get(index) else { return Ok(verdicts) };
            verdicts.push((index, run_shader_test(&mut painter, file)));
            bar.inc(1);
        }
    };
    let parts: Vec<_> = std::thread::scope(|scope| {
        let spawn =
            |_| std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let threads: Vec<_> =
            (0..rayon::current_num_threads().min(files.len())).map(spawn).collect();
        threads
            .into_iter()
            .map(|thread| thread?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    bar.finish_and_clear();
    let mut verdicts = parts.into_iter().collect::<Result<Vec<_>>>()?.concat();
    verdicts.sort_by_key(|(index, _)| *index);
    Ok(verdicts)
}

impl Test {
    pub fn run(self) -> Result<Report> {
        let mut files = Vec::new();
        for path in &self.paths {
            if path.metadata().with_context(|| path.display().to_string())?.is_dir() {
                gather(path, &mut files)?
            } else {
                files.push(path.clone())
            }
        }
        files.sort();
        if files.is_empty() {
            bail!("there is no .shader_test file in {}", self.paths[0].display());
        }
        let mut text = String::new();
        let mut failures = Vec::new();
        let mut skips = Vec::new();
        for (index, verdict) in run_all(&files)? {
            let (label, list, reason) = match verdict {
                Verdict::Passed => continue,
                Verdict::Failed(reason) => ("FAIL", &mut failures, reason),
                Verdict::Skipped(reason) => ("SKIP", &mut skips, reason),
            };
            say!(text, "{label} {}\n  {}", files[index].display(), reason.replace('\n', "\n  "));
            list.push(json!({ "file": files[index].display().to_string(), "reason": reason }));
        }
        let failed = failures.len();
        let skipped = skips.len();
        let passed = files.len() - failed - skipped;
        say!(text, "{passed} passed, {failed} failed, {skipped} skipped");
        let json = json!({
            "passed": passed,
            "failed": failed,
            "skipped": skipped,
            "failures": failures,
            "skips": skips,
        });
        Ok(Report::new(text, json).found(failed > 0))
    }
}
