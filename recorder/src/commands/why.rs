use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use serde_json::json;
use vertrace::analysis::{Link, LinkKind, why};
use vertrace::model::plural;

use crate::args::{self, Place};
use crate::output::{Report, joined, say, table, where_json};

const LINKS_SHOWN: usize = 80;

#[derive(Args)]
pub struct Why {
    trace: PathBuf,
    #[command(flatten)]
    place: Place,
    /// A variable or a part of one, such as gl_Position.w
    variable: String,
    /// As it is in this emitted vertex, from 0
    #[arg(long, visible_alias = "vertex", value_name = "N", conflicts_with_all = ["step", "line"])]
    emit: Option<usize>,
    /// As it is after this step, which `show` numbers [default: the end]
    #[arg(long, value_name = "N", conflicts_with = "line")]
    step: Option<usize>,
    /// As it is after the last step on this line
    #[arg(long)]
    line: Option<u32>,
    /// Print the whole chain, however long
    #[arg(long)]
    all: bool,
}

fn row(link: &Link) -> Vec<String> {
    let what = match link.kind {
        LinkKind::Assign | LinkKind::Return => {
            link.step.map_or(String::new(), |step| format!("step {step}"))
        }
        other => other.name().replace('-', " "),
    };
    let part = link.part.as_ref().map(|part| format!(" [{part}]")).unwrap_or_default();
    let value = match (link.kind, &link.part) {
        (LinkKind::Unwritten, Some(part)) => {
            format!("{}{part} was never given a value", link.variable)
        }
        (LinkKind::Unwritten, None) => format!("{} was never given a value", link.variable),
        (LinkKind::Dropped, _) => format!("{} is unknown: dropped by the driver", link.variable),
        _ => format!("{} = {}{part}", link.variable, link.value),
    };
    vec![
        what,
        format!("{}:{}", link.file, link.line),
        value,
        if link.step.is_some() { format!("| {}", link.text) } else { String::new() },
    ]
}

fn link_json(link: &Link) -> serde_json::Value {
    let own = json!({
        "kind": link.kind.name(),
        "step": link.step,
        "file": &*link.file,
        "line": link.line,
        "variable": link.variable,
        "value": link.value.to_json(),
        "part": link.part,
    });
    joined(own, where_json(link.at))
}

impl Why {
    /// The step that the flags name. They exclude each other, and with none the end is meant.
    fn step_in(&self, invocation: &vertrace::Invocation) -> Result<Option<usize>> {
        let emitted = |emit: usize| {
            let missing = || {
                format!(
                    "there is no emitted vertex {emit}: {} emits {}",
                    invocation.at,
                    plural(invocation.emitted.len() as u64, "vertex")
                )
            };
            invocation.emitted.get(emit).map(|vertex| vertex.step).with_context(missing)
        };
        let on_line = |line: u32| {
            invocation
                .steps
                .iter()
                .rposition(|step| step.line == line)
                .with_context(|| format!("{} takes no step on line {line}", invocation.at))
        };
        if let Some(emit) = self.emit {
            return emitted(emit).map(Some);
        }
        if let Some(line) = self.line {
            return on_line(line).map(Some);
        }
        Ok(self.step)
    }

    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        let (view, stage) = self.place.view(&trace)?;
        let invocation = view.invocation(stage, self.place.invocation.unwrap_or(0))?;
        let step = self.step_in(&invocation)?;
        let chain = why(&view, &invocation, &self.variable, step)?;
        let mut text = String::new();
        let shown = &chain[..if self.all { chain.len() } else { chain.len().min(LINKS_SHOWN) }];
        for links in shown.chunk_by(|a, b| a.at == b.at) {
            text += &format!(
                "{}\n{}",
                links[0].at,
                table(&links.iter().map(row).collect::<Vec<_>>(), &[])
            );
        }
        if shown.len() < chain.len() {
            say!(text, "  and {} more; --all prints them", chain.len() - shown.len());
        }

        Ok(Report::new(text, json!({ "chain": chain.iter().map(link_json).collect::<Vec<_>>() })))
    }
}
