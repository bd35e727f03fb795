use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::analysis::uniforms_of;
use vertrace::model::Program;
use vertrace::{Invocation, Named, Step, StepKind};

use crate::args::{self, Place};
use crate::output::{Report, joined, named_json, say, table, where_json};

const STEPS_SHOWN: usize = 400;
/// Longer values, such as large arrays, are cut short in the text.
const VALUE_WIDTH: usize = 400;

#[derive(Args)]
pub struct Show {
    trace: PathBuf,
    #[command(flatten)]
    place: Place,
    /// Print every step and every value, however long
    #[arg(long)]
    all: bool,
}

fn annotation(invocation: &Invocation, number: usize, step: &Step) -> String {
    let value = step.value.as_ref().map(ToString::to_string).unwrap_or_default();
    match step.kind {
        StepKind::Assign => format!("{} = {value}", step.variable),
        StepKind::Call => format!("calls {}", step.variable),
        StepKind::Return => format!("returns {value}"),
        StepKind::Branch => format!("{}: {value}", step.variable),
        StepKind::Emit => format!(
            "emits vertex {}",
            invocation.emitted.partition_point(|vertex| vertex.step < number)
        ),
        StepKind::DroppedEmit => "dropped: past max_vertices".to_owned(),
        StepKind::EndPrimitive => format!("ends a strip of {value}"),
        _ => "the step limit ends the invocation; only its first steps are kept".to_owned(),
    }
}

impl Show {
    fn cut(&self, text: String) -> String {
        if self.all || text.len() <= VALUE_WIDTH {
            text
        } else {
            format!("{}…", &text[..text.floor_char_boundary(VALUE_WIDTH)])
        }
    }

    fn values(&self, values: &[Named]) -> String {
        values
            .iter()
            .map(|named| format!("  {} = {}\n", named.name, self.cut(named.value.to_string())))
            .collect()
    }

    /// A row for each step. The source stands beside the first of the steps that a line takes in a
    /// row.
    fn steps(&self, invocation: &Invocation, program: &Program) -> String {
        let has_one_file = invocation.steps.windows(2).all(|pair| pair[0].file == pair[1].file);
        let mut rows = vec![
            [
                "step",
                "line",
                invocation.steps.first().filter(|_| has_one_file).map_or("", |step| &step.file),
                "",
            ]
            .map(str::to_owned)
            .to_vec(),
        ];
        let shown = if self.all { usize::MAX } else { STEPS_SHOWN };
        for (number, step) in invocation.steps.iter().enumerate().take(shown) {
            let is_new = number == 0
                || [&invocation.steps[number - 1]].iter().any(|last| {
                    (last.line, &last.file, last.depth) != (step.line, &step.file, step.depth)
                });
            let line = if has_one_file {
                step.line.to_string()
            } else {
                format!("{}:{}", step.file, step.line)
            };
            let source = format!(
                "{}{}",
                "  ".repeat(step.depth as usize),
                program.file(step.span).line(step.line).trim().replace('\t', " ")
            );
            let source = if source.chars().count() > 72 {
                source.chars().take(71).chain(['…']).collect()
            } else {
                source
            };
            let [line, source] = if is_new { [line, source] } else { Default::default() };
            rows.push(vec![
                number.to_string(),
                line,
                source,
                format!("| {}", self.cut(annotation(invocation, number, step))),
            ]);
        }
        let more = invocation.steps.len().saturating_sub(shown);
        table(&rows, &[0, 1])
            + &if more > 0 {
                format!("  and {more} more; --all prints them\n")
            } else {
                String::new()
            }
    }

    pub fn run(self) -> Result<Report> {
        let trace = args::open(&self.trace)?;
        let (view, stage) = self.place.view(&trace)?;
        let invocation = view.invocation(stage, self.place.invocation.unwrap_or(0))?;
        let uniforms = uniforms_of(&view, stage)?;
        let mut text = format!("{}\n", invocation.at);
        if let Some(before) = view.tables.before(stage) {
            say!(text, "reads {before} invocations {:?}", invocation.sources);
        }
        say!(text, "\ninputs\n{}", self.values(&invocation.inputs));
        if !uniforms.is_empty() {
            say!(text, "uniforms");
            for uniform in &uniforms {
                say!(
                    text,
                    "  {} = {}{}",
                    uniform.name,
                    self.cut(uniform.value.to_string()),
                    if uniform.is_unwritten() { " (never set)" } else { "" }
                );
            }
            say!(text);
        }
        say!(text, "{}", self.steps(&invocation, &view.program));
        if let Some(stop) = invocation.stop() {
            say!(
                text,
                "The step limit ended this invocation in the loop at {}:{}.\n",
                stop.file,
                stop.line
            );
        }
        let step_json = |(number, step): (usize, &Step)| {
            let value = step.value.as_ref().map(vertrace::Value::to_json);
            json!({ "step": number, "kind": step.kind.name(), "file": &*step.file, "line": step.line, "variable": step.variable, "value": value, "depth": step.depth })
        };
        let json = json!({
            "inputs": named_json(&invocation.inputs),
            "uniforms": uniforms.iter().map(|uniform| (uniform.name.clone(), uniform.value.to_json())).collect::<serde_json::Value>(),
            "steps": invocation.steps.iter().enumerate().map(step_json).collect::<Vec<_>>(),
        });
        let results = if !stage.emits() {
            text += &format!("outputs\n{}", self.values(&invocation.outputs));
            json!({ "outputs": named_json(&invocation.outputs) })
        } else {
            for (number, vertex) in invocation.emitted.iter().enumerate() {
                let stream = if vertex.stream == 0 {
                    String::new()
                } else {
                    format!(", stream {}", vertex.stream)
                };
                text += &format!(
                    "emitted vertex {number} (step {}{stream})\n{}",
                    vertex.step,
                    self.values(&vertex.outputs)
                );
            }
            let primitives: Vec<String> = invocation
                .primitives
                .iter()
                .map(|primitive| format!("{:?}", primitive.vertices))
                .collect();
            say!(
                text,
                "primitives: {}",
                if primitives.is_empty() { "none".to_owned() } else { primitives.join(" ") }
            );
            json!({
                "emitted": invocation.emitted.iter().map(|vertex| named_json(&vertex.outputs)).collect::<Vec<_>>(),
                "emitted_at": invocation.emitted.iter().map(|vertex| json!({ "step": vertex.step, "stream": vertex.stream })).collect::<Vec<_>>(),
                "primitives": invocation.primitives.iter().map(|primitive| json!({ "step": primitive.step, "vertices": primitive.vertices })).collect::<Vec<_>>(),
                "sources": invocation.sources,
            })
        };
        Ok(Report::new(text, joined(joined(where_json(invocation.at), json), results)))
    }
}
