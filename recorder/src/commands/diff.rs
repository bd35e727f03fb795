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
            for (sign, line) in [("-", a), ("+", b)] {
                if let Some(line) = line {
                    say!(*text, "    {sign} {line}");
                }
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

/// How many draws only A has, and how many only B.
fn unpaired(diff: &vertrace::Diff) -> [u64; 2] {
    [1, 0].map(|other| diff.pairs.iter().filter(|pair| pair.draws[other].is_none()).count() as u64)
}

fn effect_text(diff: &vertrace::Diff, difference: &Difference) -> String {
    let mut text = String::new();
    let differing = thousands(diff.differing_invocations);
    let compared = plural(diff.compared_invocations, "invocation");
    say!(text, "\neffect\n  {differing} of {compared} differ");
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
    for (count, name) in unpaired(diff).into_iter().zip(["A", "B"]) {
        if count > 0 {
            say!(text, "  {} only in {name}", plural(count, "draw"));
        }
    }
    text
}

fn text(diff: &vertrace::Diff) -> String {
    let mut text = String::new();
    let Some(difference) = &diff.first else {
        let compared = plural(diff.compared_invocations, "invocation");
        say!(text, "identical: no difference in {compared}");
        if !diff.causes.is_empty() {
            say!(text, "though this changed going in");
            changes(&diff.causes, &mut text);
        }
        return text;
    };
    if !diff.causes.is_empty() {
        say!(text, "changed going in");
        changes(&diff.causes, &mut text);
        say!(text);
    }
    first(difference, &mut text);
    text + &effect_text(diff, difference)
}

fn first_json(first: &Difference) -> serde_json::Value {
    let own = json!({
        "file": first.file,
        "line": first.line,
        "variable": first.variable,
        "a": first.a.as_ref().map(Value::to_json),
        "b": first.b.as_ref().map(Value::to_json),
        "remark": first.remark,
    });
    joined(where_json(first.at), own)
}

fn json(diff: &vertrace::Diff) -> serde_json::Value {
    let causes = diff.causes.iter().map(
        |Change { kind, name, a, b }| json!({ "kind": kind.name(), "name": name, "a": a, "b": b }),
    );
    let effects = diff.outputs.iter().map(|(stage, effect)| {
        json!({
            "stage": stage.name(),
            "variable": effect.name,
            "invocations": effect.invocations,
            "largest_change": vertrace::model::Number::Double(effect.largest_change).to_json(),
        })
    });
    let [only_a, only_b] = unpaired(diff);
    json!({
        "identical": diff.is_identical(),
        "first": diff.first.as_ref().map(first_json),
        "differing_invocations": diff.differing_invocations,
        "compared_invocations": diff.compared_invocations,
        "skipped_draws": diff.skipped_draws,
        "causes": causes.collect::<Vec<_>>(),
        "outputs": effects.collect::<Vec<_>>(),
        "emitted_primitives": { "a": diff.emitted_primitives[0], "b": diff.emitted_primitives[1] },
        "unpaired_draws": { "a": only_a, "b": only_b },
    })
}

pub fn report(a: &Trace, b: &Trace, options: &DiffOptions) -> Result<Report> {
    let diff = with_progress("comparing", |progress| diff_with(a, b, options, progress))?;
    let mut text = text(&diff);
    if diff.skipped_draws > 0 {
        let draws = plural(diff.skipped_draws, "draw");
        if diff.is_identical() && diff.compared_invocations == 0 {
            bail!(
                "nothing was compared, since no draw was executed: {draws} skipped, \
                 with no difference in what is known to go in"
            );
        }
        say!(text, "left out: {draws} that neither run could execute, but for what goes in");
    }
    Ok(Report::new(text, json(&diff)).found(!diff.is_identical()))
}

impl Diff {
    pub fn run(self) -> Result<Report> {
        let frames = self.frame.map(|frame| (frame, frame)).or(self.frame_a.zip(self.frame_b));
        if self.b.is_none() && self.frame_a.is_none() {
            bail!("give a second trace, or two frames of this one with --frame-a and --frame-b");
        }
        let tolerance = self.slack.or(Tolerance::default());
        let mut options = DiffOptions::new()
            .ulp(tolerance.ulp)
            .abs(tolerance.abs)
            .outputs_only(self.outputs_only);
        if let Some((a, b)) = frames {
            options = options.frames(a, b);
        }
        report(&args::open(&self.a)?, &args::open(self.b.as_ref().unwrap_or(&self.a))?, &options)
    }
}
