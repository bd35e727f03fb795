//! Stepping, scopes and comparisons, with no user interface.

use vertrace::debug::{
    Breakpoints, Comparison, Cursor, Direction, Motion, Run, SourceLine, next_difference,
};
use vertrace::{DiffOptions, Options, Stage, Trace, Where, diff};

use crate::support::*;

const SHADER: &str = "#version 330
uniform float gain = 2.0;
float doubled(float x) {
    return x * gain;
}
void main() {
    float sum = float(gl_VertexID);
    for (int i = 0; i < 2; i++)
        sum += doubled(float(i));
    gl_Position = vec4(sum);
}";

fn trace_of_text(text: &str) -> Trace {
    record(&[("a.vert", text)], &Options::new().vertices(3))
}

fn second_vertex(trace: &Trace) -> Run {
    Run::read(&trace.view(0, 0).unwrap(), Stage::Vertex, 1).unwrap()
}

fn line(run: &Run, line: u32) -> SourceLine {
    SourceLine { file: run.program.files[0].name.clone(), line }
}

/// The lines at which a motion stops, from the start to the end.
fn stops(run: &Run, motion: Motion, breakpoints: &Breakpoints) -> Vec<u32> {
    let next = |from| run.moved(from, motion, Direction::Forward, breakpoints);
    std::iter::successors(next(None), |&at| next(Some(at)))
        .map(|at| run.invocation.steps[at].line)
        .collect()
}

#[test]
fn motions_enter_calls_or_pass_over_them_and_stop_at_breakpoints() {
    let run = second_vertex(&trace_of_text(SHADER));
    let mut breakpoints = Breakpoints::default();
    assert_eq!(
        stops(&run, Motion::In, &breakpoints),
        [7, 8, 8, 9, 3, 4, 9, 8, 8, 9, 3, 4, 9, 8, 8, 10]
    );
    assert_eq!(stops(&run, Motion::Over, &breakpoints), [7, 8, 8, 9, 9, 8, 8, 9, 9, 8, 8, 10]);
    assert_eq!(run.moved(Some(5), Motion::Out, Direction::Forward, &breakpoints), Some(6));
    assert_eq!(run.moved(Some(5), Motion::Out, Direction::Backward, &breakpoints), Some(3));

    breakpoints.toggle(line(&run, 8));
    assert_eq!(stops(&run, Motion::ToBreakpoint, &breakpoints), [8, 8, 8]);
    breakpoints.toggle(line(&run, 8));
    assert_eq!(stops(&run, Motion::ToBreakpoint, &breakpoints), [0u32; 0]);
}

#[test]
fn lines_resolve_to_steps_and_steps_have_scopes() {
    let run = second_vertex(&trace_of_text(SHADER));
    assert_eq!(Vec::from_iter(run.lines_with_steps(0)), [3, 4, 7, 8, 9, 10]);
    assert_eq!(run.passes(0, 9), [[3, 6], [9, 12]]);
    assert_eq!([9, 5].map(|number| run.step_on(&line(&run, number))), [Some(6), None]);

    let in_second_call = Some(11);
    assert_eq!(run.call_stack(in_second_call), [9]);
    assert_eq!(run.in_scope(in_second_call)[0].name, "x");
    assert_eq!(run.evaluate(in_second_call, "x * gain + 0.5").unwrap().to_f64s(), [2.5]);
    assert!(run.evaluate(in_second_call, "sum").is_err());
}

#[test]
fn steps_keep_their_partners_across_a_rename_and_an_added_statement() {
    let edited = SHADER
        .replace("sum", "total")
        .replace("    for", "    total += float(gl_VertexID / 2);\n    for");
    let [a, b] = [SHADER, &edited].map(trace_of_text);
    let views = [a.view(0, 0).unwrap(), b.view(0, 0).unwrap()];
    let comparison = Comparison::read(&views, &second_vertex(&b)).unwrap().unwrap();
    assert_eq!(comparison.difference, None);
    let expected: Vec<Option<usize>> =
        [Some(0), None].into_iter().chain((1..16).map(Some)).collect();
    assert_eq!(comparison.partners_of_b(), expected);
    assert_eq!(comparison.partners_of_a()[1], Some(2));

    let differences = diff(&a, &b, &DiffOptions::new()).unwrap();
    let [first, last] = [0, 2].map(|invocation| Where::new(0, 0, Stage::Vertex, invocation));
    for direction in [Direction::Forward, Direction::Backward] {
        assert_eq!(next_difference(&b, &differences, first, direction), Some(last));
    }
}

#[test]
fn a_cursor_settles_on_what_the_trace_has() {
    let mut cursor = Cursor { at: Where::new(9, 9, Stage::Geometry, 9), step: None };
    cursor.clamp(&trace_of_text(SHADER));
    assert_eq!(cursor.at, Where::new(0, 0, Stage::Vertex, 2));
}
