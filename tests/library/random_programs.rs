//! Random programs against the driver. `VERTRACE_SEEDS=0..10000` runs more of them than the quick
//! sample.

use vertrace::analysis::{Moment, why};
use vertrace::gl::{Captured, DEFAULT_TOLERANCE, Feedback};
use vertrace::model::{Mode, Number};
use vertrace::{DiffOptions, StepKind, Where, diff};

use crate::generator::{MARK, Sample};
use crate::support::*;

const VERTICES: u32 = 41;

fn seeds(quick: u64) -> std::ops::Range<u64> {
    let given = std::env::var("VERTRACE_SEEDS").ok();
    given
        .as_ref()
        .and_then(|range| range.split_once(".."))
        .map_or(0..quick, |(first, end)| first.parse().unwrap()..end.parse().unwrap())
}

#[test]
fn outputs_agree_with_the_driver() {
    let disagrees = |&seed: &u64| {
        let sample = Sample::new(seed);
        let result = verified(&trace_of(&[sample.draw(VERTICES)]), DEFAULT_TOLERANCE);
        let is_sound = result.compared > 0
            && result.mismatched + result.undefined == 0
            && result.unverified.is_empty();
        (!is_sound)
            .then(|| {
                println!(
                    "seed {seed}: {:?} {:?}\n{}",
                    result.mismatches.first(),
                    result.unverified.first(),
                    sample.source
                )
            })
            .is_some()
    };
    assert_eq!(seeds(80).filter(disagrees).collect::<Vec<u64>>(), [0; 0], "these seeds disagree");
}

#[test]
fn recorded_locals_agree_with_the_driver() {
    let mut checked = 0;
    let disagrees = |&seed: &u64| {
        let sample = Sample::new(seed);
        let trace = trace_of(&[sample.draw(VERTICES)]);
        let probed = sample.probed().draw(VERTICES);
        let stage = sample.stage;
        let compiled = trace.cache().compiled(&probed.program).unwrap();
        let count = trace.entries()[0].invocations(stage);
        let probe: Vec<Captured> = Captured::all(&compiled, stage)
            .into_iter()
            .filter(|output| output.name == "probe")
            .collect();
        let feedback =
            Feedback::new(&gl(), &probed, &compiled, stage, &probe, count as usize).unwrap();
        let lines: Vec<Option<&str>> =
            sample.source.lines().map(|line| line.split_once(MARK).map(|(_, name)| name)).collect();
        let hash_of = |invocation: u32| {
            let steps = trace.invocation(Where::new(0, 0, stage, invocation)).unwrap().steps;
            let marked = steps.iter().filter(|step| {
                step.kind == StepKind::Assign
                    && lines[step.line as usize - 1] == Some(&step.variable)
            });
            marked
                .flat_map(|step| step.value.as_ref().unwrap().numbers())
                .inspect(|_| checked += 1)
                .fold(1u32, |hash, number| {
                    hash.wrapping_mul(31).wrapping_add(
                        (number.to_f64()
                            * if matches!(number, Number::Float(_)) { 4.0 } else { 1.0 })
                            as i64 as u32,
                    )
                })
        };
        let ours = (0..count).map(hash_of).collect::<Vec<u32>>();
        let drivers = feedback.read(feedback.run().unwrap());
        (ours != drivers)
            .then(|| println!("seed {seed}: {ours:?} {drivers:?}\n{}", sample.source))
            .is_some()
    };
    assert_eq!(seeds(30).filter(disagrees).collect::<Vec<u64>>(), [0; 0], "these seeds disagree");
    assert!(checked > 1000);
}

/// The generator steers around these, since Mesa gets them wrong. The values follow from the
/// specification.
#[test]
fn what_the_driver_cannot_confirm_has_the_values_of_the_specification() {
    let cases = [
        (
            "for (int i = 0; i < 3; ++i) {
                switch (i) { default: result += 1; switch (gl_VertexID - i) { case 0: case 1: continue; } result += 10; }
                result += 100;
            }",
            ["223", "113", "113", "223", "333"],
        ),
        ("int i = 0; do { result = 10 * i + 1; } while (++i < gl_VertexID);", ["1", "1", "11", "21", "31"]),
    ];
    for (body, expected) in cases {
        let source =
            format!("#version 330\nflat out int result;\nvoid main() {{ result = 0; {body} }}");
        let trace = trace_of(&[draw(&[("case.vert", &source)], Mode::Points, 5)]);
        assert_eq!(
            [0, 1, 2, 3, 4].map(|number| text(&vertex(&trace, number), "result")),
            expected,
            "{body}"
        );
    }
}

/// `why` runs an invocation again with a scalar interpreter, and fails if any step comes out
/// otherwise.
#[test]
fn the_wide_machine_agrees_with_the_scalar_interpreter() {
    for seed in seeds(60) {
        let sample = Sample::new(seed);
        let trace = trace_of(&[sample.draw(VERTICES)]);
        let view = trace.view(0, 0).unwrap();
        let stage = sample.stage;
        for invocation in [0, 17, 39].map(|number| view.invocation(stage, number).unwrap()) {
            let chain = why(&view, &invocation, "gl_Position", None)
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            let visible =
                Moment { invocation: &invocation, table: view.table(stage).unwrap(), step: None }
                    .in_scope();
            assert_eq!(
                Some(&chain[0].value),
                visible
                    .iter()
                    .find(|variable| variable.name == "gl_Position")
                    .map(|variable| &variable.value),
                "seed {seed}"
            );
        }
    }
}

/// Random programs are full of statements that look alike, which is what misleads a diff.
#[test]
fn a_diff_names_the_edited_line_among_unrelated_insertions() {
    let mut named = 0;
    for seed in seeds(60) {
        let sample = Sample::new(seed);
        let mut random = fastrand::Rng::with_seed(seed);
        let lines: Vec<&str> = sample.source.lines().collect();
        let is_editable = |&at: &usize| lines[at].contains(MARK) && lines[at].contains("knob");
        let Some(edited) =
            random.choice((0..lines.len()).filter(is_editable).collect::<Vec<usize>>())
        else {
            continue;
        };
        let mut source = String::new();
        let mut wanted = 0;
        for (at, line) in lines.iter().enumerate() {
            if line.contains(MARK) && random.u8(..4) == 0 {
                source += &format!(
                    "int spare{at} = knob * {at};\nif (spare{at} > 9) {{ spare{at} -= 2; }}\n"
                );
            }
            wanted = if at == edited { source.lines().count() as u32 + 1 } else { wanted };
            source += &format!(
                "{}\n",
                if at == edited { line.replace("knob", "(knob + 1)") } else { (*line).to_owned() }
            );
        }
        let after = Sample { source, ..sample };
        let [a, b] = [&sample, &after].map(|sample| trace_of(&[sample.draw(VERTICES)]));
        let first = diff(&a, &b, &DiffOptions::new()).unwrap().first;
        assert!(first.is_some() || a.output_hash() == b.output_hash(), "seed {seed}");
        if let Some(first) = first {
            assert_eq!(first.line, wanted, "seed {seed}: {first:?}\n{}", after.source);
            named += 1;
        }
    }
    assert!(named > 5, "only {named} edits changed a value");
}
