//! An expression's values along invocations, along frames, or at the vertices that are drawn: what
//! plots and colours show.

use super::{Expression, When};
use crate::Result;
use crate::model::{Chunk, Stage, Type};
use crate::recording::{DrawView, Geometry, Owner, Progress, Trace, Where};
use crate::stage::Schedule;

const MOST_COMPONENTS: usize = 4;
/// A longer series keeps only the least and the greatest value of each stretch, which looks the
/// same.
const STRETCHES: u32 = 2048;

/// For each component, its name and its points. Values that are not finite are left out.
type Series = Vec<(String, Vec<[f64; 2]>)>;

fn empty(ty: &Type, text: &str) -> Series {
    ty.component_names(text)
        .into_iter()
        .take(MOST_COMPONENTS)
        .map(|name| (name, Vec::new()))
        .collect()
}

pub fn across_invocations(
    view: &DrawView<'_>,
    stage: Stage,
    text: &str,
    progress: &Progress,
) -> Result<Series> {
    let expression = Expression::new(view, stage, text, When::Settled)?;
    let mut series = empty(expression.ty(), text);
    let stretch = view.entry.invocations(stage).div_ceil(STRETCHES).max(1) as usize;
    let components = series.len();
    let of_chunk = |chunk: &Chunk| {
        let samples = expression.sample(chunk);
        let thinned = |component: usize| {
            let points = chunk.invocations().filter_map(|invocation| {
                Some([
                    invocation.into(),
                    samples
                        .number_at(invocation, u32::MAX / 2, component)
                        .filter(|number| number.is_finite())?,
                ])
            });
            let extremes = |points: &[[f64; 2]]| {
                let mut ends: Vec<[f64; 2]> = [
                    points.iter().min_by(|a, b| a[1].total_cmp(&b[1])),
                    points.iter().max_by(|a, b| a[1].total_cmp(&b[1])),
                ]
                .into_iter()
                .flatten()
                .copied()
                .collect();
                ends.sort_by(|a, b| a[0].total_cmp(&b[0]));
                ends.dedup();
                ends
            };
            points.collect::<Vec<_>>().chunks(stretch).flat_map(extremes).collect::<Vec<_>>()
        };
        Ok(((0..components).map(thinned).collect::<Vec<_>>(), chunk.count))
    };
    progress.expect(view.entry.invocations(stage).into());
    view.scan(stage, expression.part(), of_chunk, |(own, count)| {
        for ((_, points), own) in series.iter_mut().zip(own) {
            points.extend(own);
        }
        progress.advance(count.into())
    })?;
    Ok(series)
}

/// In the same invocation of the same draw of each frame that has one.
pub fn across_frames(trace: &Trace, at: Where, text: &str, progress: &Progress) -> Result<Series> {
    let own = trace.view(at.frame, at.draw)?;
    let ty = Expression::new(&own, at.stage, text, When::Settled)?.ty().clone();
    let mut series = empty(&ty, text);
    progress.expect(trace.frame_count().into());
    for frame in 0..trace.frame_count() {
        let view = trace.view(frame, at.draw).ok().filter(|view| {
            view.entry.program_key() == own.entry.program_key()
                && at.invocation < view.entry.invocations(at.stage)
        });
        if let Some(view) = view {
            let expression = Expression::new(&view, at.stage, text, When::Settled)?;
            let samples =
                expression.sample(&*view.chunk(at.stage, at.invocation, expression.part())?);
            let numbers =
                samples.value(at.invocation).map(|value| value.to_f64s()).unwrap_or_default();
            for ((_, points), number) in
                series.iter_mut().zip(numbers).filter(|(_, number)| number.is_finite())
            {
                points.push([frame.into(), number]);
            }
        }
        progress.advance(1)?;
    }
    Ok(series)
}

/// The type, and the first three components at each vertex; `None` where there is no value. An
/// emitted vertex takes a value of an earlier stage from the first vertex that its invocation
/// reads.
pub fn per_vertex(
    view: &DrawView<'_>,
    geometry: &Geometry,
    stage: Stage,
    text: &str,
    progress: &Progress,
) -> Result<(Type, Vec<Option<[f32; 3]>>)> {
    let expression = Expression::new(view, stage, text, When::Settled)?;
    let mut values = Vec::new();
    let of_chunk = |chunk: &Chunk| {
        let samples = expression.sample(chunk);
        let value = |invocation: u32, emitted: u32| {
            samples.words_at(invocation, emitted).filter(|_| expression.is_known())?;
            Some([0, 1, 2].map(|component| {
                samples.number_at(invocation, emitted, component).unwrap_or(0.0) as f32
            }))
        };
        let own: Vec<_> = if stage == geometry.stage {
            let vertices = geometry.vertices_of(chunk.first).start
                ..geometry.vertices_of(chunk.first + chunk.count).start;
            vertices
                .map(|vertex| geometry.owners[vertex as usize])
                .map(|owner| value(owner.invocation, owner.emitted))
                .collect()
        } else {
            chunk.invocations().map(|invocation| value(invocation, 0)).collect()
        };
        Ok((own, chunk.count))
    };
    progress.expect(view.entry.invocations(stage).into());
    view.scan(stage, expression.part(), of_chunk, |(own, count)| {
        values.extend(own);
        progress.advance(count.into())
    })?;
    if stage != geometry.stage {
        let assembly = view.assembly()?;
        let between: Vec<_> = view
            .tables
            .values()
            .filter(|table| table.stage > stage && table.stage <= geometry.stage)
            .collect();
        let value_of = |owner: &Owner| {
            let mut invocation = owner.invocation;
            for &table in between.iter().rev() {
                let first_drawn_corner = table.takes?.without_adjacency().1[0];
                invocation = *Schedule { table, assembly: &assembly }
                    .sources(invocation)
                    .get(first_drawn_corner)?;
            }
            *values.get(invocation as usize)?
        };
        values = geometry.owners.iter().map(value_of).collect();
    }
    Ok((expression.ty().clone(), values))
}
