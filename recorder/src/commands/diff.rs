use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use serde_json::json;
use vertrace::analysis::{Change, ChangeKind, Subject, Tolerance, diff_with};
use vertrace::model::{plural, thousands};
use vertrace::{DiffOptions, Difference, Trace, Value};

use crate::args::{self, Slack};
use crate::output::{Report, joined, say, table, where_json, with_progress};

const LISTED: usize = 12;

#[derive(Args)]
pub struct Diff {
    a: PathBuf,
    /// [default: A again, to compare two of its frames]
    b: Option<PathBuf>,
    #[command(flatten)]
    slack: Slack,
    /// Compare only what the last stage gives out
    #[arg(long)]
    outputs_only: bool,
    /// Compare only this frame of both
    #[arg(long, value_name = "F", conflicts_with_all = ["frame_a", "frame_b"])]
    frame: Option<u32>,
    /// Compare this frame of A with --frame-b of B
    #[arg(long, value_name = "F", requires = "frame_b")]
    frame_a: Option<u32>,
    #[arg(long, value_name = "F", requires = "frame_a")]
    frame_b: Option<u32>,
}

fn changes(causes: &[Change], text: &mut String) {
    for Change { kind, name, a, b } in causes.iter().take(LISTED) {
        if *kind == ChangeKind::Source {
            say!(*text, "  {name}");
            for (sign, line) in [("-", a), ("+", b)]
                .into_iter()
                .filter_map(|(sign, line)| Some((sign, line.as_ref()?)))
            {
                say!(*text, "    {sign} {line}");
            }
        } else {
            say!(
                *text,
                "  {} {name}: {} -> {}",
                kind.name(),
                a.as_deref().unwrap_or("none"),
                b.as_deref().unwrap_or("none")
            );
        }
    }
    if causes.len() > LISTED {
        say!(*text, "  and {} more", causes.len() - LISTED);
    }
}

fn first(first: &Difference, text: &mut String) {
    say!(*text, "first difference: {}", first.at.flags());
    if first.line > 0 {
        say!(
            *text,
            "  {}:{} | {}",
            first.file,
            first.line,
            first.sources[1].as_ref().or(first.sources[0].as_ref()).map_or("", String::as_str)
        );
    }
    if let Some(remark) = &first.remark {
        say!(*text, "  {remark}");
    }
    for (name, value) in [("A", &first.a), ("B", &first.b)] {
        let joint = if first.subject == Subject::Branch { ":" } else { " =" };
        if let Some(value) = value {
            say!(*text, "  {name}  {}{joint} {value}", first.variable);
        }
    }
}

pub fn report(a: &Trace, b: &Trace, options: &DiffOptions) -> Result<Report> {
    let diff = with_progress("comparing", |progress| diff_with(a, b, options, progress))?;
    let mut text = String::new();
    let lone = [0, 1]
        .map(|side| diff.pairs.iter().filter(|pair| pair.draws[1 - side].is_none()).count() as u64);
    if let Some(difference) = &diff.first {
        if !diff.causes.is_empty() {
            say!(text, "changed going in");
            changes(&diff.causes, &mut text);
            say!(text);
        }
        first(difference, &mut text);
        say!(
            text,
            "\neffect\n  {} of {} differ",
            thousands(diff.differing_invocations),
            plural(diff.compared_invocations, "invocation")
        );
        let effects = diff.outputs.iter().take(LISTED).map(|(stage, effect)| {
            vec![
                format!("{stage} output {}", effect.name),
                format!("in {},", plural(effect.invocations, "invocation")),
                format!("by up to {:?}", effect.largest_change as f32),
            ]
        });
        text += &table(&effects.collect::<Vec<_>>(), &[1]);
        let [before, after] = diff.emitted_primitives;
        if before != after {
            say!(
                text,
                "  {} {} ({} -> {})",
                plural(before.abs_diff(after), "primitive"),
                if after > before { "gained" } else { "lost" },
                thousands(before),
                thousands(after)
            );
        } else if difference.subject != Subject::Topology
            && diff.outputs.is_empty()
            && diff.pairs.iter().all(|pair| pair.changed.values().all(|set| set.is_empty()))
        {
            say!(text, "  no output that both runs have changes");
        }
        for (count, name) in lone.iter().zip(["A", "B"]).filter(|(count, _)| **count > 0) {
            say!(text, "  {} only in {name}", plural(*count, "draw"));
        }
    } else {
        say!(
            text,
            "identical: no difference in {}",
            plural(diff.compared_invocations, "invocation")
        );
        if !diff.causes.is_empty() {
            say!(text, "though this changed going in");
            changes(&diff.causes, &mut text);
        }
    }
    let first_json = |first: &Difference| {
        let [a, b] = [&first.a, &first.b].map(|value| value.as_ref().map(Value::to_json));
        joined(
            where_json(first.at),
            json!({ "file": first.file, "line": first.line, "variable": first.variable, "a": a, "b": b, "remark": first.remark }),
        )
    };
    let effects = diff.outputs.iter().map(|(stage, effect)| {
        let largest = vertrace::model::Number::Double(effect.largest_change).to_json();
        json!({ "stage": stage.name(), "variable": effect.name, "invocations": effect.invocations, "largest_change": largest })
    });
    let json = json!({
        "identical": diff.is_identical(),
        "first": diff.first.as_ref().map(first_json),
        "differing_invocations": diff.differing_invocations,
        "compared_invocations": diff.compared_invocations,
        "causes": diff.causes.iter().map(|cause| json!({ "kind": cause.kind.name(), "name": cause.name, "a": cause.a, "b": cause.b })).collect::<Vec<_>>(),
        "outputs": effects.collect::<Vec<_>>(),
        "emitted_primitives": { "a": diff.emitted_primitives[0], "b": diff.emitted_primitives[1] },
        "unpaired_draws": { "a": lone[0], "b": lone[1] },
    });
    Ok(Report::new(text, json).found(!diff.is_identical()))
}

impl Diff {
    pub fn run(self) -> Result<Report> {
        let frames = self.frame.map(|frame| (frame, frame)).or(self.frame_a.zip(self.frame_b));
        if self.b.is_none() && self.frame_a.is_none() {
            bail!("give a second trace, or two frames of this one with --frame-a and --frame-b");
        }
        let tolerance = self.slack.or(Tolerance::default());
        let options = DiffOptions::new()
            .ulp(tolerance.ulp)
            .abs(tolerance.abs)
            .outputs_only(self.outputs_only);
        let options = frames.into_iter().fold(options, |options, (a, b)| options.frames(a, b));
        report(&args::open(&self.a)?, &args::open(self.b.as_ref().unwrap_or(&self.a))?, &options)
    }
}
