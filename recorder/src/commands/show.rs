use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde_json::json;
use vertrace::analysis::{Visible, uniforms_of};
use vertrace::model::Program;
use vertrace::{Invocation, Named, Step, StepKind};

use crate::args::{self, Place};
use crate::output::{Report, joined, named_json, say, table, where_json};

const STEPS_SHOWN: usize = 400;
/// Longer values, such as large arrays, are cut short in the text.
const VALUE_WIDTH: usize = 400;
const SOURCE_WIDTH: usize = 72;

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

/// A step's line, indented by the depth of its call.
fn source_of(program: &Program, step: &Step) -> String {
    let line = program.file(step.span).line(step.line).trim().replace('\t', " ");
    let source = "  ".repeat(step.depth as usize) + &line;
    if source.chars().count() > SOURCE_WIDTH {
        source.chars().take(SOURCE_WIDTH - 1).chain(['…']).collect()
    } else {
        source
    }
}

fn is_same_place(a: &Step, b: &Step) -> bool {
    a.line == b.line && a.file == b.file && a.depth == b.depth
}

fn step_json(number: usize, step: &Step) -> serde_json::Value {
    json!({
        "step": number,
        "kind": step.kind.name(),
        "file": &*step.file,
        "line": step.line,
        "variable": step.variable,
        "value": step.value.as_ref().map(vertrace::Value::to_json),
        "depth": step.depth,
    })
}

fn emitted_json(invocation: &Invocation) -> serde_json::Value {
    let vertices = || invocation.emitted.iter();
    let outputs = vertices().map(|vertex| named_json(&vertex.outputs));
    let places = vertices().map(|vertex| json!({ "step": vertex.step, "stream": vertex.stream }));
    let primitives = invocation
        .primitives
        .iter()
        .map(|primitive| json!({ "step": primitive.step, "vertices": primitive.vertices }));
    json!({
        "emitted": outputs.collect::<Vec<_>>(),
        "emitted_at": places.collect::<Vec<_>>(),
        "primitives": primitives.collect::<Vec<_>>(),
        "sources": invocation.sources,
    })
}

fn json(invocation: &Invocation, uniforms: &[Visible]) -> serde_json::Value {
    let uniforms = uniforms.iter().map(|uniform| (uniform.name.clone(), uniform.value.to_json()));
    let steps = invocation.steps.iter().enumerate().map(|(number, step)| step_json(number, step));
    let own = json!({
        "inputs": named_json(&invocation.inputs),
        "uniforms": uniforms.collect::<serde_json::Value>(),
        "steps": steps.collect::<Vec<_>>(),
    });
    let results = if invocation.at.stage.emits() {
        emitted_json(invocation)
    } else {
        json!({ "outputs": named_json(&invocation.outputs) })
    };
    joined(joined(where_json(invocation.at), own), results)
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
        // A single file is named once, in the heading. Several are named with each line.
        let file = match invocation.steps.first() {
            Some(step) if has_one_file => &*step.file,
            _ => "",
        };
        let mut rows = vec![["step", "line", file, ""].map(str::to_owned).to_vec()];
        let shown = if self.all { usize::MAX } else { STEPS_SHOWN };
        for (number, step) in invocation.steps.iter().enumerate().take(shown) {
            let is_new = number == 0 || !is_same_place(&invocation.steps[number - 1], step);
            let line = if has_one_file {
                step.line.to_string()
            } else {
                format!("{}:{}", step.file, step.line)
            };
            let source = source_of(program, step);
            let [line, source] = if is_new { [line, source] } else { Default::default() };
            rows.push(vec![
                number.to_string(),
                line,
                source,
                format!("| {}", self.cut(annotation(invocation, number, step))),
            ]);
        }
        let more = invocation.steps.len().saturating_sub(shown);
        let mut text = table(&rows, &[0, 1]);
        if more > 0 {
            say!(text, "  and {more} more; --all prints them");
        }
        text
    }

    fn uniforms(&self, uniforms: &[Visible]) -> String {
        let mut text = "uniforms\n".to_owned();
        for uniform in uniforms {
            let remark = match uniform.value.is_known() {
                false => " (dropped by the driver)",
                true if uniform.is_unwritten() => " (never set)",
                true => "",
            };
            say!(text, "  {} = {}{remark}", uniform.name, self.cut(uniform.value.to_string()));
        }
        text
    }

    fn emitted(&self, invocation: &Invocation) -> String {
        let mut text = String::new();
        for (number, vertex) in invocation.emitted.iter().enumerate() {
            let stream = match vertex.stream {
                0 => String::new(),
                stream => format!(", stream {stream}"),
            };
            say!(text, "emitted vertex {number} (step {}{stream})", vertex.step);
            text += &self.values(&vertex.outputs);
        }
        let primitives: Vec<String> = invocation
            .primitives
            .iter()
            .map(|primitive| format!("{:?}", primitive.vertices))
            .collect();
        let listed = if primitives.is_empty() { "none".to_owned() } else { primitives.join(" ") };
        say!(text, "primitives: {listed}");
        text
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
            say!(text, "{}", self.uniforms(&uniforms));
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
        if stage.emits() {
            text += &self.emitted(&invocation);
        } else {
            text += &format!("outputs\n{}", self.values(&invocation.outputs));
        }
        let mut values = uniforms
            .iter()
            .map(|own| &own.value)
            .chain(invocation.inputs.iter().map(|own| &own.value));
        if values.any(|value| !value.is_known()) {
            say!(
                text,
                "\n? is unknown: it rests on something that the driver dropped, \
                 since it cannot change the picture."
            );
        }
        Ok(Report::new(text, json(&invocation, &uniforms)))
    }
}
