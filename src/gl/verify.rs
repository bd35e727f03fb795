//! Compares every recorded output with what the real driver computes for the same draw.

use std::rc::Rc;

use super::{Captured, Feedback, Gl};
use crate::analysis::{Tolerance, Undefined, leeway};
use crate::exec::texture::decoded;
use crate::model::{
    Blob, Draw, Filter, Level, Number, Sampling, Stage, TexelFormat, Texture, Value,
};
use crate::recording::{DrawView, Geometry, Owner, Progress, Trace, Where};
use crate::scene::inactive::executed_samplers;
use crate::{Error, Result};

/// GLSL lets drivers be this far off in `pow`, `exp` and the like, and says nothing of `sin` and
/// `cos`.
pub const DEFAULT_TOLERANCE: Tolerance = Tolerance { ulp: 256, abs: 1e-4 };
const LISTED: usize = 20;
/// Working out a vertex's leeway runs it again, slowly. Past this many, a difference is a mismatch.
const MOST_EXAMINED: u32 = 20_000;

#[derive(Clone, Debug)]
pub enum Mismatch {
    Value { at: Where, emitted: Option<u32>, output: String, recorded: Value, driver: Value },
    VertexCount { at: Where, recorded: usize, driver: usize },
}

#[derive(Clone, Debug, Default)]
pub struct Verification {
    pub driver: String,
    /// Components.
    pub compared: u64,
    pub mismatched: u64,
    /// Components that GLSL leaves undefined, which are not compared.
    pub undefined: u64,
    /// Components that rest on what a captured program's driver had dropped. Nor are they.
    pub unknown: u64,
    /// Components beyond the tolerance, but no further than a driver gets by being within it in
    /// each step.
    pub imprecise: u64,
    /// How many vertices that has been worked out for.
    examined: u32,
    /// Among values further than the absolute tolerance from 0, where a distance in ULP means
    /// something.
    pub max_ulp: u64,
    pub max_abs: f64,
    /// The first few.
    pub mismatches: Vec<Mismatch>,
    /// Stages of draws that the driver could not run, and why.
    pub unverified: Vec<(Where, String)>,
}

impl Verification {
    pub fn unverified_draws(&self) -> u64 {
        self.unverified.chunk_by(|(a, _), (b, _)| (a.frame, a.draw) == (b.frame, b.draw)).count()
            as u64
    }
}

/// A driver may filter 8-bit texels in 8-bit arithmetic, which would hide any real difference under
/// its rounding.
fn as_floats(texture: &Texture) -> Texture {
    let is_filtered = texture.sampling.mag_filter.blends_texels()
        || texture.sampling.min_filter != Filter::Nearest;
    let is_widened = match texture.format {
        TexelFormat::Rgba8 => is_filtered,
        TexelFormat::Srgb8Alpha8 => !texture.sampling.skips_decoding,
        _ => false,
    };
    // No lookup of a vertex or geometry shader is anisotropic here.
    let sampling = Sampling { anisotropy: 1.0, ..texture.sampling.clone() };
    if !is_widened {
        return Texture { sampling, ..texture.clone() };
    }
    let decode = |at: usize, byte: u8| {
        if at % 4 == 3 { f32::from(byte) / 255.0 } else { decoded(texture, byte) }
    };
    let widened = |level: &Level| {
        let floats: Vec<f32> =
            level.data.iter().enumerate().map(|(at, &byte)| decode(at, byte)).collect();
        Level { size: level.size, data: Blob::of(&floats) }
    };
    Texture {
        format: TexelFormat::Rgba32F,
        levels: texture.levels.iter().map(widened).collect(),
        sampling,
        ..texture.clone()
    }
}

struct Comparison<'c> {
    view: &'c DrawView<'c>,
    geometry: &'c Geometry,
    undefined: &'c Undefined,
    outputs: &'c [Captured],
    tolerance: Tolerance,
}

impl Comparison<'_> {
    /// Calls `visit` for each component of a vertex: with its output, its word in the row, the
    /// output's words on the driver, and the two numbers if they are defined.
    fn components(
        &self,
        vertex: u32,
        mut driver: &[u32],
        mut visit: impl FnMut(&Captured, usize, &[u32], Option<(Number, Number)>),
    ) {
        let row = self.geometry.row(vertex);
        let undefined = self.undefined.words(self.geometry.owners[vertex as usize]);
        for output in self.outputs {
            let (theirs, rest) = driver.split_at(output.ty.words());
            let Some(basic) = output.ty.basic() else { continue };
            for word in (0..basic.words()).step_by(basic.scalar.words()) {
                let pair = (
                    Number::read(basic.scalar, &row[output.offset + word..]),
                    Number::read(basic.scalar, &theirs[word..]),
                );
                let is_defined = undefined.is_none_or(|words| !words[output.offset + word]);
                visit(output, output.offset + word, theirs, is_defined.then_some(pair));
            }
            driver = rest;
        }
    }

    fn differences(&self, vertex: u32, driver: &[u32]) -> usize {
        let mut count = 0;
        self.components(vertex, driver, |_, _, _, pair| {
            if let Some((ours, theirs)) = pair
                && !self.tolerance.accepts(ours, theirs)
            {
                count += 1;
            }
        });
        count
    }

    /// Empty where it cannot be had, which excuses nothing.
    fn leeway(&self, owner: Owner, result: &mut Verification) -> Vec<f32> {
        result.examined += 1;
        if result.examined > MOST_EXAMINED || result.mismatches.len() == LISTED {
            return Vec::new();
        }
        let invocation = self.view.invocation(self.geometry.stage, owner.invocation);
        invocation
            .and_then(|own| leeway(self.view, &own, owner.emitted, self.tolerance))
            .unwrap_or_default()
    }

    fn vertex(&self, vertex: u32, driver: &[u32], result: &mut Verification) {
        let owner = self.geometry.owners[vertex as usize];
        // An output is listed once, however many of its components differ.
        let mut reported = None;
        let mut leeway: Option<Vec<f32>> = None;
        self.components(vertex, driver, |output, word, theirs, pair| {
            let Some((ours, other)) = pair else {
                result.undefined += 1;
                return;
            };
            result.compared += 1;
            if ours == other {
                return;
            }
            let a = ours.to_f64();
            let b = other.to_f64();
            if a.is_finite() && b.is_finite() {
                result.max_abs = result.max_abs.max((a - b).abs());
                if a.abs().min(b.abs()) >= self.tolerance.abs {
                    result.max_ulp = result.max_ulp.max(ours.ulps_from(other));
                }
            }
            if !self.tolerance.accepts(ours, other) {
                let leeway = leeway.get_or_insert_with(|| self.leeway(owner, result));
                if leeway.get(word).is_some_and(|&bound| (a - b).abs() <= bound.into()) {
                    result.imprecise += 1;
                    return;
                }
                result.mismatched += 1;
                if result.mismatches.len() < LISTED && reported != Some(output.offset) {
                    reported = Some(output.offset);
                    result.mismatches.push(Mismatch::Value {
                        at: self.view.at(self.geometry.stage, owner.invocation),
                        emitted: self.geometry.stage.emits().then_some(owner.emitted),
                        output: output.label.clone(),
                        recorded: Value::new(
                            output.ty.clone(),
                            self.geometry.row(vertex)[output.offset..][..theirs.len()].to_vec(),
                        ),
                        driver: Value::new(output.ty.clone(), theirs.to_vec()),
                    });
                }
            }
        });
    }

    /// Returns whether the driver made as many vertices as were recorded.
    fn run(&self, gl: &Rc<Gl>, result: &mut Verification) -> Result<bool> {
        let geometry = self.geometry;
        let stage = self.geometry.stage;
        // The driver gives emitted vertices as unrolled primitives, and others once each, as
        // points.
        let in_order: Vec<u32> =
            if stage.emits() { Vec::new() } else { (0..geometry.vertex_count() as u32).collect() };
        let expected = if stage.emits() { &geometry.indices } else { &in_order };
        let corners = self.view.tables[stage].strip_corners();
        let compiled = self.view.trace.cache().compiled(&self.view.program)?;
        let draw = self.view.draw()?;
        let samplers = executed_samplers(&compiled, draw);
        let read = draw
            .textures
            .iter()
            .filter(|texture| samplers.iter().any(|(_, unit)| *unit == texture.unit));
        let draw = Draw { textures: read.map(as_floats).collect(), ..draw.clone() };
        let feedback = Feedback::new(gl, &draw, &compiled, stage, self.outputs, expected.len())?;
        let made = feedback.run()?;
        let words = feedback.read(made);
        let width = self.outputs.iter().map(|output| output.ty.words()).sum::<usize>();
        for (ours, theirs) in expected.chunks(corners).zip(words.chunks_exact(width * corners)) {
            let row =
                |corner: usize, turn: usize| &theirs[(corner + turn) % corners * width..][..width];
            let differences = |turn: usize| {
                (0..corners)
                    .map(|corner| self.differences(ours[corner], row(corner, turn)))
                    .sum::<usize>()
            };
            // GL fixes the winding of a strip's triangles, and not the corner that they start at.
            let turn = if corners == 3 && differences(0) > 0 {
                (0..3).min_by_key(|&turn| differences(turn)).unwrap_or(0)
            } else {
                0
            };
            if made != expected.len() && differences(turn) > 0 {
                // From here on the two lists are out of step.
                return self.miscount(expected.len(), made, Some(ours[0]), result);
            }
            for (corner, &vertex) in ours.iter().enumerate() {
                self.vertex(vertex, row(corner, turn), result);
            }
        }
        if made == expected.len() {
            Ok(true)
        } else {
            self.miscount(
                expected.len(),
                made,
                expected.get(made).or(expected.last()).copied(),
                result,
            )
        }
    }

    fn miscount(
        &self,
        recorded: usize,
        driver: usize,
        vertex: Option<u32>,
        result: &mut Verification,
    ) -> Result<bool> {
        let at = self.view.at(
            self.geometry.stage,
            vertex.map_or(0, |vertex| self.geometry.owners[vertex as usize].invocation),
        );
        if self.undefined.has_undefined_branch() {
            return Err(Error::Gl(format!(
                "a branch on an undefined value decides what is emitted: {recorded} vertices here, \
                 {driver} on the driver"
            )));
        }
        result.mismatched += 1;
        if result.mismatches.len() < LISTED {
            result.mismatches.push(Mismatch::VertexCount { at, recorded, driver });
        }
        Ok(false)
    }
}

/// Outputs that one run can capture together: a stream's, of one width, and no more than the driver
/// interleaves.
fn groups(mut outputs: Vec<Captured>, limit: usize) -> Vec<Vec<Captured>> {
    outputs.sort_by_key(|output| (output.stream, output.is_double()));
    let mut groups: Vec<Vec<Captured>> = Vec::new();
    for output in outputs {
        let fits = |group: &&mut Vec<Captured>| {
            (group[0].stream, group[0].is_double()) == (output.stream, output.is_double())
                && group.iter().chain([&output]).map(|member| member.ty.words()).sum::<usize>()
                    <= limit
        };
        match groups.last_mut().filter(fits) {
            Some(group) => group.push(output),
            None => groups.push(vec![output]),
        }
    }
    groups
}

fn verify_stage(
    gl: &Rc<Gl>,
    view: &DrawView<'_>,
    undefined: &Undefined,
    stage: Stage,
    tolerance: Tolerance,
    result: &mut Verification,
) -> Result<()> {
    let (written, unwritten): (Vec<_>, Vec<_>) =
        Captured::all(&*view.trace.cache().compiled(&view.program)?, stage)
            .into_iter()
            .partition(|output| output.is_written);
    let unknown = view.unknown()?;
    let is_unknown = |output: &Captured| {
        unknown.get(stage).is_some_and(|own| {
            (0..output.ty.words()).any(|word| own.is_output(output.offset + word))
        })
    };
    let (unknown, written): (Vec<_>, Vec<_>) = written.into_iter().partition(is_unknown);
    let vertices = if stage.emits() {
        view.entry.counts().emitted_vertices
    } else {
        view.entry.invocations(stage).into()
    };
    result.unknown +=
        vertices * unknown.iter().map(|output| output.ty.scalars().len() as u64).sum::<u64>();
    let groups = groups(written, gl.limit(glow::MAX_TRANSFORM_FEEDBACK_INTERLEAVED_COMPONENTS));
    for same_stream in groups.chunk_by(|a, b| a[0].stream == b[0].stream) {
        let geometry = view.stage_geometry(stage, same_stream[0][0].stream)?;
        let never_written = unwritten
            .iter()
            .filter(|output| output.stream == same_stream[0][0].stream)
            .map(|output| output.ty.scalars().len());
        result.undefined += (never_written.sum::<usize>() * geometry.vertex_count()) as u64;
        for outputs in same_stream {
            let comparison =
                Comparison { view, geometry: &geometry, undefined, outputs, tolerance };
            // The stream's other groups would only report the same miscount again.
            if !comparison.run(gl, result)? {
                break;
            }
        }
    }
    Ok(())
}

/// `draws` is a range of the trace's entries.
pub fn verify(
    gl: &Rc<Gl>,
    trace: &Trace,
    draws: std::ops::Range<usize>,
    tolerance: Tolerance,
    progress: &Progress,
) -> Result<Verification> {
    let mut result = Verification { driver: gl.driver(), ..Verification::default() };
    progress.expect(trace.invocations_in(draws.clone()));
    for view in trace.views(draws) {
        let view = view?;
        let refusal = if !view.entry.is_complete() {
            Some("the recording broke off in this draw")
        } else if view.entry.counts().stopped_invocations > 0 {
            Some("it has a runaway loop, which could hang the GPU")
        } else {
            None
        };
        if let Some(reason) = refusal {
            result.unverified.push((view.at(Stage::FIRST, 0), reason.to_owned()));
            continue;
        }
        for (stage, undefined) in
            Undefined::of(&view)?.iter().filter(|(stage, _)| view.entry.invocations(*stage) > 0)
        {
            match verify_stage(gl, &view, undefined, stage, tolerance, &mut result) {
                Err(Error::Gl(why)) => result.unverified.push((view.at(stage, 0), why)),
                other => other?,
            }
            progress.advance(view.entry.invocations(stage).into())?;
        }
    }
    Ok(result)
}
