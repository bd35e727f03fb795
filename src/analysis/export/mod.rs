//! A trace's values as tables, and its geometry as meshes.

mod geometry;
mod table;

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::model::Stage;
use crate::recording::{Progress, Trace};
use crate::{Error, Result};
pub use table::spreadsheet_safe;

#[derive(Clone, Debug, Default)]
pub struct Export {
    /// Indices into the trace's entries.
    pub draws: Vec<usize>,
    /// By default the last.
    pub stage: Option<Stage>,
    /// Expressions for more columns.
    pub columns: Vec<String>,
    /// A row for each step, in place of one for each vertex.
    pub steps: bool,
    /// Positions before the camera, in place of normalised device coordinates.
    pub world: bool,
}

/// Writes the format that the path's extension names, and returns how many rows or vertices that
/// took.
pub fn export(trace: &Trace, export: &Export, path: &Path, progress: &Progress) -> Result<u64> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if !["csv", "jsonl", "ndjson", "obj", "ply"].contains(&&*extension) {
        return Err(Error::input(format!(
            "{}: the name must end in .csv, .jsonl, .obj or .ply",
            path.display()
        )));
    }
    let executed = export.draws.iter().filter(|&&index| trace.entries()[index].skipped().is_none());
    let mut views = executed.map(|&index| trace.view_at(index)).collect::<Result<Vec<_>>>()?;
    views.retain(|view| export.stage.is_none_or(|stage| view.tables.has(stage)));
    if views.is_empty() {
        return Err(Error::input("there is no executed draw with that stage to export"));
    }
    progress.expect(
        views
            .iter()
            .map(|view| {
                u64::from(view.entry.invocations(export.stage.unwrap_or(view.tables.last().stage)))
            })
            .sum(),
    );
    // A failed export leaves an older file as it was.
    let (destination, file) = crate::trace::Destination::create(path)?;
    let mut output = Output { writer: BufWriter::new(file), path };
    let written = match extension.as_str() {
        "obj" | "ply" => geometry::write(&views, export, extension == "ply", &mut output, progress),
        _ => table::write(&views, export, extension == "csv", &mut output, progress),
    };
    match written.and_then(|count| output.writer.flush().map(|()| count).map_err(Error::at(path))) {
        Ok(count) => destination.commit().map(|()| count),
        Err(error) => {
            destination.discard();
            Err(error)
        }
    }
}

struct Output<'p> {
    writer: BufWriter<std::fs::File>,
    path: &'p Path,
}

impl Output<'_> {
    fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.writer.write_all(bytes.as_ref()).map_err(Error::at(self.path))
    }
}
