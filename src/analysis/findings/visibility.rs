//! Finds draws of which nothing reaches the screen, and the likely reason.

use glam::{DMat3, DMat4, DVec4, Vec4Swizzles};

use super::{FindingKind, Found};
use crate::Result;
use crate::analysis::clip_polygon;
use crate::analysis::screen::matrices;
use crate::exec::Flavor;
use crate::exec::unknown::Pipeline;
use crate::glsl::Severity;
use crate::model::{Face, RenderState, SiteKind, Stage, StageTable};
use crate::recording::{DrawView, Geometry};
use crate::scene::setter::Target;
use crate::trace::Part;

/// What becomes of a primitive, from the least to the most telling.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Aside,
    TooFar,
    TooNear,
    Behind,
    ZeroW,
    NonFinite,
    Degenerate,
    ClipDistance,
    Culled,
    Visible,
}

fn fate(geometry: &Geometry, corners: &[u32], state: &RenderState, table: &StageTable) -> Fate {
    let points: Vec<DVec4> = corners
        .iter()
        .map(|&corner| glam::Vec4::from(geometry.clip_position(corner)).as_dvec4())
        .collect();
    let all = |test: &dyn Fn(&DVec4) -> bool| points.iter().all(test);
    let clipped = table.output("gl_ClipDistance").is_some_and(|port| {
        let is_outside = |plane: usize| {
            corners.iter().all(|&corner| {
                f32::from_bits(geometry.row(corner)[port.offset as usize + plane]) < 0.0
            })
        };
        (0..table.variable(port).ty.words().min(8))
            .any(|plane| state.clip_planes >> plane & 1 != 0 && is_outside(plane))
    });
    let area = if let [a, b, c] = *points {
        DMat3::from_cols(a.xyw(), b.xyw(), c.xyw()).determinant()
    } else {
        1.0
    };
    let is_front = (area > 0.0) != state.front_is_clockwise;
    if !all(&|point| point.is_finite()) {
        Fate::NonFinite
    } else if all(&|point| point.w == 0.0) {
        Fate::ZeroW
    } else if all(&|point| point.w <= 0.0) {
        Fate::Behind
    } else if clip_polygon(&points, !state.depth_clamp).is_empty() {
        if all(&|point| point.z > point.w) {
            Fate::TooFar
        } else if all(&|point| point.z < -point.w) {
            Fate::TooNear
        } else {
            Fate::Aside
        }
    } else if (area == 0.0 && !state.wireframe)
        || (points.len() > 1 && all(&|point| point.xy() * points[0].w == points[0].xy() * point.w))
    {
        Fate::Degenerate
    } else if clipped {
        Fate::ClipDistance
    } else if points.len() == 3
        && state.cull.is_some_and(|face| face == Face::Both || (face == Face::Front) == is_front)
    {
        Fate::Culled
    } else {
        Fate::Visible
    }
}

/// Nearly every draw shows something in its first chunk, which spares reading the rest.
fn starts_visibly(view: &DrawView<'_>, table: &StageTable, state: &RenderState) -> Result<bool> {
    let all = view.entry.invocations(table.stage);
    for invocation in [0, all / 2] {
        let chunk = view.chunk(table.stage, invocation, Part::Interface)?;
        let part = Geometry::of_chunk(&chunk, table, 0, state.first_vertex_provokes);
        let is_visible = |corners: &[u32]| fate(&part, corners, state, table) == Fate::Visible;
        let shows = if table.stage.emits() {
            part.indices.chunks(part.primitive.vertices()).any(is_visible)
        } else {
            let assembly = view.assembly()?;
            let kept = assembly.primitive().without_adjacency().1;
            let start =
                (u64::from(assembly.primitives) * u64::from(chunk.first) / u64::from(all)) as u32;
            (start..assembly.primitives)
                .take(8192)
                .map(|primitive| assembly.corners(primitive))
                .any(|corners| {
                    let own: Vec<u32> = kept
                        .iter()
                        .map(|&corner| corners[corner].wrapping_sub(chunk.first))
                        .collect();
                    own.iter().all(|&corner| (corner as usize) < part.vertex_count())
                        && is_visible(&own)
                })
        };
        if shows {
            return Ok(true);
        }
    }
    Ok(false)
}

/// In any product of affine maps and one projection, the last row is (0, 0, 0, w) or runs along the
/// row before it.
fn is_plausible(matrix: DMat4) -> bool {
    let depth = matrix.row(2);
    let last = matrix.row(3);
    let is_parallel =
        depth.xyz().cross(last.xyz()).length() <= 1e-4 * depth.xyz().length() * last.xyz().length();
    let is_bare_projection = last.w == 0.0 && last.xy() == glam::DVec2::ZERO;
    is_parallel && (!is_bare_projection || last.z.abs() == 1.0)
}

fn suspect_matrix(view: &DrawView<'_>) -> Result<Option<String>> {
    let executable = view.trace.cache().executable(view.draw()?, Flavor::Outputs)?;
    let pipeline = Pipeline::new(&executable)?;
    let mut matrices = matrices(view, Stage::executed())?;
    // A constant is folded into the code, so only uniforms can be followed.
    matrices.retain(|(name, _)| {
        Target::find(&executable.compiled, name).is_none_or(|target| {
            let (variable, words) = target.place();
            pipeline.reaches_position(variable, words)
        })
    });
    let singular =
        matrices.iter().find(|(_, matrix)| matrix.determinant() == 0.0).map(|(name, matrix)| {
            if *matrix == DMat4::ZERO {
                format!("the matrix `{name}` is all zeros; set it")
            } else {
                format!("the matrix `{name}` is singular; check it for a scale of 0")
            }
        });
    let transposed = matrices
        .iter()
        .find(|(_, matrix)| !is_plausible(*matrix) && is_plausible(matrix.transpose()));
    Ok(singular.or(transposed.map(|(name, _)| {
        format!("the matrix `{name}` looks transposed; GL takes matrices column by column")
    })))
}

pub fn of_draw(view: &DrawView<'_>) -> Result<Option<Found>> {
    let table = view.tables.last();
    let state = &view.draw()?.state;
    let position = table.output("gl_Position").map_or(0, |port| port.offset as usize);
    let is_unknown = view
        .unknown()?
        .get(table.stage)
        .is_some_and(|own| (position..position + 4).any(|word| own.is_output(word)));
    if state.rasterizer_discard || view.entry.is_empty() || is_unknown {
        return Ok(None);
    }
    if view.entry.invocations(table.stage) > 0 && starts_visibly(view, table, state)? {
        return Ok(None);
    }
    let geometry = view.geometry()?;
    let mut counts = std::collections::BTreeMap::<Fate, usize>::new();
    for corners in geometry.indices.chunks(geometry.primitive.vertices()) {
        match fate(&geometry, corners, state, table) {
            Fate::Visible => return Ok(None),
            other => *counts.entry(other).or_default() += 1,
        }
    }
    // A primitive that only culling removes says more than many that are out of view.
    let usual = counts
        .iter()
        .max_by_key(|(fate, count)| (**fate >= Fate::ClipDistance, **count, **fate))
        .map(|(fate, _)| *fate);
    let (is_by_chance, cause, cure) = match usual {
        None if view.entry.invocations(table.stage) == 0 || !table.stage.emits() => (
            false,
            "the draw has too few vertices for one primitive",
            "check its count and its mode",
        ),
        None if view.entry.counts().emitted_primitives > 0 => return Ok(None),
        None => (
            true,
            "the geometry shader emits no whole primitive",
            "check that it reaches EmitVertex() often enough for each strip",
        ),
        Some(Fate::ZeroW) => {
            (false, "gl_Position.w is 0", "a position needs w = 1 before it is projected")
        }
        Some(Fate::NonFinite) => {
            (false, "gl_Position is NaN or infinite", "`why` shows where that starts")
        }
        Some(Fate::Degenerate) => {
            (false, "the primitives have no area or length", "check that their vertices differ")
        }
        Some(Fate::Culled) => {
            (true, "every triangle in view is culled", "reverse the winding, or the front face")
        }
        Some(Fate::ClipDistance) => {
            (true, "gl_ClipDistance is negative everywhere", "check its sign")
        }
        Some(Fate::Behind) => (
            true,
            "it is all behind the camera (w < 0)",
            "check the view matrix, the sign of z, and that positions start with w = 1",
        ),
        Some(Fate::TooNear) => {
            (true, "it is all closer than the near plane", "move it away, or lower `near`")
        }
        Some(Fate::TooFar) => {
            (true, "it is all beyond the far plane", "move it closer, or raise `far`")
        }
        Some(_) => (true, "it is all outside the view", "check the matrices and the scale"),
    };
    let matrix = if usual.is_some_and(|fate| fate < Fate::ClipDistance) {
        suspect_matrix(view)?
    } else {
        None
    };
    let message = match &matrix {
        Some(matrix) => format!("nothing is visible: {cause}, and {matrix}"),
        None => format!("nothing is visible: {cause}; {cure}"),
    };
    let position = table.output("gl_Position").map(|port| port.variable);
    let assigns = table.sites.iter().rfind(
        |site| matches!(site.kind, SiteKind::Assign { variable, .. } if Some(variable) == position),
    );
    let span = assigns.or(table.sites.first()).map(|site| site.span).unwrap_or_default();
    let severity =
        if is_by_chance && matrix.is_none() { Severity::Note } else { Severity::Warning };
    let stage = view.entry.nearest_stage(table.stage);
    Ok(Some(Found::everywhere(FindingKind::NothingVisible, severity, stage, span, message)))
}
