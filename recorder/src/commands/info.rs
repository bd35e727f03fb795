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
    let mode = draw.as_ref().map(|draw| draw.mode.name());
    let target = draw.as_ref().map_or(0, |draw| draw.state.target);
    let mut about = vec![entry.label().to_owned(), shaders.join(" ")];
    if target != 0 {
        about.push(format!("off-screen (framebuffer {target})"));
    }
    about.extend(entry.skipped().map(|reason| format!("skipped: {reason}")));
    about.retain(|part| !part.is_empty());
    let counts = Stage::executed().map(|stage| thousands(entry.invocations(stage).into()));
    let json = json!({ "draw": number, "label": entry.label(), "mode": mode, "shaders": shaders, "framebuffer": target, "skipped": entry.skipped() });
    Ok(Listed {
        cells: [number.to_string(), mode.unwrap_or("").to_owned()]
            .into_iter()
            .chain(counts)
            .chain([about.join(", ")])
            .collect(),
        json: joined(json, counts_json(entry.counts())),
    })
}

impl Info {
    pub fn run(self) -> Result<Report> {
        let trace = Trace::open(&self.trace)?;
        let damage = if self.quick || trace.loss().is_some() {
            None
        } else {
            trace.reader().check().err().map(|error| error.to_string())
        };
        let counts = trace.counts();
        let loss = trace.loss().map(str::to_owned).or(damage);
        let hash = format!("{:016x}", trace.output_hash());
        let executed = || {
            trace.entries().iter().filter(|entry| entry.skipped().is_none() && !entry.is_empty())
        };
        let detail = match (
            executed().all(|entry| entry.is_stored()),
            executed().any(|entry| entry.is_stored()),
        ) {
            (true, _) => "full",
            (false, true) => "mixed",
            (false, false) => "replay",
        };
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
        let mut reasons: BTreeMap<&str, u64> = BTreeMap::new();
        for reason in trace.entries().iter().filter_map(|entry| entry.skipped()) {
            *reasons.entry(reason).or_default() += 1;
        }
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
            let names =
                ["draw", "mode"].into_iter().chain(Stage::executed().map(Stage::name)).chain([""]);
            let heading: Vec<String> = names.map(str::to_owned).collect();
            let numeric: Vec<usize> = [0].into_iter().chain(2..heading.len() - 1).collect();
            say!(text, "\nframe {frame}:");
            text += &table(
                &[heading]
                    .into_iter()
                    .chain(list.iter().map(|listed| listed.cells.clone()))
                    .collect::<Vec<_>>(),
                &numeric,
            );
        }
        if list.len() < draws.len() {
            say!(text, "  and {} more; --frame {frame} lists them all", draws.len() - list.len());
        }
        let json = json!({
            "complete": loss.is_none(),
            "format_version": trace.format_version(),
            "loss": loss,
            "title": trace.title(),
            "detail": detail,
            "bytes": trace.reader().bytes(),
            "output_hash": hash,
            "skipped": reasons.iter().map(|(reason, count)| json!({ "reason": reason, "count": count })).collect::<Vec<_>>(),
            "frame_draws": list.into_iter().map(|listed| listed.json).collect::<Vec<_>>(),
        });
        Ok(Report::new(text, joined(counts_json(counts), json)))
    }
}
