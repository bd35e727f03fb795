use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::model::{plural, thousands};
use vertrace::{Stage, Trace};

use crate::output::{Report, counts_json, counts_text, joined, say, size_text, table};

const DRAWS_LISTED: usize = 40;

#[derive(Args)]
pub struct Info {
    trace: PathBuf,
    /// List the draws of this frame [default: the first few of the first frame with any]
    #[arg(long, value_name = "F")]
    frame: Option<u32>,
    /// Read only the index, and leave the other records' checksums unchecked
    #[arg(long)]
    quick: bool,
}

struct Listed {
    cells: Vec<String>,
    json: serde_json::Value,
}

fn listed(trace: &Trace, index: usize, number: usize) -> Result<Listed> {
    let entry = &trace.entries()[index];
    let draw = entry.program_key().map(|_| trace.reader().draw(entry)).transpose()?;
    let shaders: Vec<&str> = draw
        .iter()
        .flat_map(|draw| {
            draw.program.units.iter().map(|unit| &*draw.program.files[unit.file as usize].name)
        })
        .collect();
    let mode = draw.as_ref().map(|draw| draw.mode_name());
    let mode = mode.as_deref();
    let target = draw.as_ref().map_or(0, |draw| draw.state.target);
    let mut about = vec![entry.label().to_owned(), shaders.join(" ")];
    if target != 0 {
        about.push(format!("off-screen (framebuffer {target})"));
    }
    if let Some(reason) = entry.skipped() {
        about.push(format!("skipped: {reason}"));
    }
    about.retain(|part| !part.is_empty());
    let counts = Stage::executed().map(|stage| thousands(entry.invocations(stage).into()));
    let json = json!({
        "draw": number,
        "label": entry.label(),
        "mode": mode,
        "shaders": shaders,
        "framebuffer": target,
        "skipped": entry.skipped(),
    });
    let mut cells = vec![number.to_string(), mode.unwrap_or("").to_owned()];
    cells.extend(counts);
    cells.push(about.join(", "));
    Ok(Listed { cells, json: joined(json, counts_json(entry.counts())) })
}

/// How much is stored of the draws that ran.
fn detail(trace: &Trace) -> &'static str {
    let executed =
        || trace.entries().iter().filter(|entry| entry.skipped().is_none() && !entry.is_empty());
    if executed().all(|entry| entry.is_stored()) {
        "full"
    } else if executed().any(|entry| entry.is_stored()) {
        "mixed"
    } else {
        "replay"
    }
}

/// How many draws were skipped for each reason.
fn skip_reasons(trace: &Trace) -> BTreeMap<&str, u64> {
    let mut reasons = BTreeMap::new();
    for reason in trace.entries().iter().filter_map(|entry| entry.skipped()) {
        *reasons.entry(reason).or_default() += 1;
    }
    reasons
}

fn draw_table(list: &[Listed]) -> String {
    let names = ["draw", "mode"].into_iter().chain(Stage::executed().map(Stage::name)).chain([""]);
    let heading: Vec<String> = names.map(str::to_owned).collect();
    // Every column holds numbers but the mode and the last.
    let numeric: Vec<usize> = [0].into_iter().chain(2..heading.len() - 1).collect();
    let mut rows = vec![heading];
    rows.extend(list.iter().map(|listed| listed.cells.clone()));
    table(&rows, &numeric)
}

impl Info {
    /// What is missing from the trace, or damaged in it.
    fn loss(&self, trace: &Trace) -> Option<String> {
        match trace.loss() {
            Some(loss) => Some(loss.to_owned()),
            None if self.quick => None,
            None => trace.reader().check().err().map(|error| error.to_string()),
        }
    }

    pub fn run(self) -> Result<Report> {
        let trace = Trace::open(&self.trace)?;
        let loss = self.loss(&trace);
        let counts = trace.counts();
        let hash = format!("{:016x}", trace.output_hash());
        let detail = detail(&trace);
        let mut text = format!("{}: {}\n", self.trace.display(), trace.title());
        say!(
            text,
            "format {}, {detail} detail, {}, output hash {hash}",
            trace.format_version(),
            size_text(trace.reader().bytes())
        );
        say!(
            text,
            "{}",
            loss.as_ref().map_or("complete".to_owned(), |loss| format!("incomplete: {loss}"))
        );
        say!(text, "{}", counts_text(counts));
        let reasons = skip_reasons(&trace);
        for (reason, count) in &reasons {
            say!(text, "{} skipped: {reason}", plural(*count, "draw"));
        }

        let frame = self.frame.unwrap_or(trace.first_drawn_frame());
        let draws = if self.frame.is_some() {
            trace.frame(frame)?
        } else {
            trace.frame(frame).unwrap_or_default()
        };
        let shown =
            draws.clone().take(if self.frame.is_some() { usize::MAX } else { DRAWS_LISTED });
        // Where the trace is damaged, the draws before the damage are still worth listing.
        let list = shown
            .map(|index| listed(&trace, index, index - draws.start))
            .take_while(|listed| listed.is_ok() || loss.is_none())
            .collect::<Result<Vec<_>>>()?;
        if !list.is_empty() {
            say!(text, "\nframe {frame}:");
            text += &draw_table(&list);
        }
        if list.len() < draws.len() {
            say!(text, "  and {} more; --frame {frame} lists them all", draws.len() - list.len());
        }
        let skipped =
            reasons.iter().map(|(reason, count)| json!({ "reason": reason, "count": count }));
        let json = json!({
            "complete": loss.is_none(),
            "format_version": trace.format_version(),
            "loss": loss,
            "title": trace.title(),
            "detail": detail,
            "bytes": trace.reader().bytes(),
            "output_hash": hash,
            "skipped": skipped.collect::<Vec<_>>(),
            "frame_draws": list.into_iter().map(|listed| listed.json).collect::<Vec<_>>(),
        });
        Ok(Report::new(text, joined(counts_json(counts), json)))
    }
}
