//! Results go to stdout, and everything else to stderr. No text from a shader or a trace can drive
//! the terminal.

use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::mpsc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value as Json, json};
use vertrace::model::{plural, printable};
use vertrace::recording::Progress;
use vertrace::scene::Remark;
use vertrace::{Counts, Named, Stage, Where};

/// How many notes are printed, and how many warnings.
const MOST_REMARKS: usize = 24;
/// A longer cell sticks out, so that it does not widen its whole column.
const WIDEST_COLUMN: usize = 72;

/// Appends a line to a `String`.
macro_rules! say {
    ($text:expr) => { $text.push('\n') };
    ($text:expr, $($format:tt)*) => {{
        $text += &format!($($format)*);
        $text.push('\n');
    }};
}
pub(crate) use say;

pub struct Report {
    pub text: String,
    pub json: Json,
    /// Makes the exit status 1.
    pub has_found: bool,
    /// An error that follows the result, where too little was looked at for that to count.
    pub failure: Option<String>,
}

impl Report {
    pub fn new(text: String, json: Json) -> Self {
        Report { text, json, has_found: false, failure: None }
    }

    pub fn found(self, has_found: bool) -> Self {
        Report { has_found, ..self }
    }

    pub fn print(self, as_json: bool) -> anyhow::Result<bool> {
        let text = match as_json {
            // Only strings can hold these, where an escape means the same.
            true => self.json.to_string().chars().map(escaped).chain(["\n".to_owned()]).collect(),
            false => printable(&self.text).into_owned(),
        };
        let mut stdout = std::io::stdout().lock();
        // A reader that has seen enough, such as `head`, closes the pipe, and that is no failure.
        match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                anyhow::bail!("cannot write the result: {error}")
            }
            _ => self.failure.map_or(Ok(self.has_found), |why| Err(anyhow::anyhow!(why))),
        }
    }
}

fn escaped(letter: char) -> String {
    let plain = letter.to_string();
    if printable(&plain) == plain { plain } else { format!("\\u{:04x}", u32::from(letter)) }
}

pub fn is_colored() -> bool {
    std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none()
}

/// `text` must be safe for a terminal already.
pub fn message(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub fn note(text: impl AsRef<str>) {
    message(&printable(text.as_ref()));
}

pub fn warn(text: impl AsRef<str>) {
    note(format!("warning: {}", text.as_ref()));
}

pub fn remarks(remarks: &[Remark]) {
    // A scene of thousands of draws has as many notes.
    let notes = remarks
        .iter()
        .filter_map(|remark| if let Remark::Note(text) = remark { Some(text) } else { None });
    for text in notes.take(MOST_REMARKS) {
        note(text);
    }
    let warnings = remarks
        .iter()
        .filter_map(|remark| if let Remark::Warning(text) = remark { Some(text) } else { None });
    for text in warnings.take(MOST_REMARKS) {
        warn(text);
    }
}

pub fn error(error: &anyhow::Error) {
    match error.downcast_ref() {
        Some(vertrace::Error::Shader(rejection)) => message(&rejection.render(is_colored())),
        _ => note(format!("error: {error:#}")),
    }
}

/// Shows a bar on a terminal once `work` has taken a while.
pub fn with_progress<T>(doing: &'static str, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = Progress::default();
    if !std::io::stderr().is_terminal() {
        return work(&progress);
    }
    // Nothing is ever sent: dropping `done` is what ends the bar's loop.
    let (done, waiting) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        let progress = &progress;
        scope.spawn(move || {
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {eta} left")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(1).with_style(style).with_message(doing);
            while waiting.recv_timeout(Duration::from_millis(200))
                == Err(mpsc::RecvTimeoutError::Timeout)
            {
                let (done, total) = progress.position();
                bar.set_length(total.max(1));
                bar.set_position(done);
            }
            bar.finish_and_clear();
        });
        let result = work(progress);
        drop(done);
        result
    })
}

pub fn counts_json(counts: Counts) -> Json {
    let mut json = json!({
        "frames": counts.frames,
        "draws": counts.draws,
        "skipped_draws": counts.skipped_draws,
    });
    for stage in Stage::executed() {
        json[format!("{stage}_invocations")] = counts.invocations(stage).into();
    }
    json["emitted_vertices"] = counts.emitted_vertices.into();
    json["emitted_primitives"] = counts.emitted_primitives.into();
    json["stopped_invocations"] = counts.stopped_invocations.into();
    json
}

pub fn counts_text(counts: Counts) -> String {
    let mut parts = vec![plural(counts.frames, "frame"), plural(counts.draws, "draw")];
    if counts.skipped_draws > 0 {
        parts.push(plural(counts.skipped_draws, "skipped draw"));
    }
    for stage in
        Stage::executed().filter(|&stage| stage == Stage::FIRST || counts.invocations(stage) > 0)
    {
        parts.push(plural(counts.invocations(stage), &format!("{stage} invocation")));
        if stage.emits() {
            parts.push(plural(counts.emitted_vertices, "emitted vertex"));
            parts.push(plural(counts.emitted_primitives, "emitted primitive"));
        }
    }
    parts.join(", ")
}

/// The keys of both objects.
pub fn joined(mut first: Json, second: Json) -> Json {
    if let (Json::Object(first), Json::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

pub fn where_json(at: Where) -> Json {
    json!({
        "frame": at.frame,
        "draw": at.draw,
        "stage": at.stage.name(),
        "invocation": at.invocation,
    })
}

pub fn named_json(values: &[Named]) -> Json {
    values.iter().map(|named| (named.name.clone(), named.value.to_json())).collect()
}

pub fn size_text(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}

/// Lines up the cells of each column. Those of `right` are aligned to the right.
pub fn table(rows: &[Vec<String>], right: &[usize]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
            .min(WIDEST_COLUMN)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            if right.contains(&column) {
                format!("{cell:>width$}")
            } else {
                format!("{cell:width$}")
            }
        });
        format!("  {}", cells.collect::<Vec<_>>().join("  ")).trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
