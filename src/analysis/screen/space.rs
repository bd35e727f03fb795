//! The space that a draw's clip coordinates came from, so that another camera can look at them.

use glam::dcamera::rh::proj::opengl;
use glam::{DMat4, DVec3, DVec4, Vec4};

use crate::Result;
use crate::analysis::uniforms_of;
use crate::inputs::fixed_function::numbers;
use crate::model::{Basic, Role, Scalar, Stage, Type, Value};
use crate::recording::{DrawView, Geometry};
use crate::scene::binding::Semantic;

const MAT4: Type = Type::Basic(Basic { scalar: Scalar::Float, columns: 4, rows: 4 });

/// The 4×4 uniforms and constants that some stages use, outside arrays.
pub fn matrices(
    view: &DrawView<'_>,
    stages: impl IntoIterator<Item = Stage>,
) -> Result<Vec<(String, DMat4)>> {
    let compiled = view.trace.cache().compiled(&view.program)?;
    let mut values = Vec::new();
    for stage in stages {
        values.extend(
            uniforms_of(view, stage)?.into_iter().map(|uniform| (uniform.name, uniform.value)),
        );
        let constants = compiled
            .module(stage)
            .into_iter()
            .flat_map(|module| module.with_role(Role::Constant))
            .filter(|(_, constant)| constant.used);
        values.extend(constants.filter_map(|(_, constant)| {
            Some((
                constant.name.clone(),
                Value::new(constant.ty.clone(), constant.value.as_ref()?.to_vec()),
            ))
        }));
    }
    let mut found = Vec::new();
    for (name, value) in values {
        let members: Vec<(String, Value)> = match value.ty() {
            Type::Struct(block) => block
                .fields
                .iter()
                .map(|field| format!("{name}.{}", field.name))
                .zip(value.parts())
                .collect(),
            _ => vec![(name, value)],
        };
        found.extend(
            members
                .into_iter()
                .filter(|(_, value)| *value.ty() == MAT4 && value.is_known())
                .map(|(name, value)| (name, DMat4::from_cols_slice(&value.to_f64s()))),
        );
    }
    Ok(found)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Space {
    pub clip_from_world: DMat4,
    /// Whether it comes from the shader's own matrices. Otherwise only its angle of view is
    /// assumed.
    pub is_known: bool,
}

fn is_invertible(matrix: &DMat4) -> bool {
    matrix.determinant() != 0.0 && matrix.inverse().is_finite()
}

/// Under a perspective, z is a linear function of w, from which the near and far planes follow.
fn assumed(geometry: &Geometry, aspect: f64) -> DMat4 {
    let sample = (0..geometry.vertex_count() as u32).step_by(geometry.vertex_count() / 4096 + 1);
    let points: Vec<DVec4> = sample
        .map(|vertex| Vec4::from(geometry.clip_position(vertex)).as_dvec4())
        .filter(|point| point.is_finite())
        .collect();
    let ends = points
        .iter()
        .min_by(|a, b| a.w.total_cmp(&b.w))
        .zip(points.iter().max_by(|a, b| a.w.total_cmp(&b.w)));
    let perspective =
        ends.filter(|(near, far)| far.w - near.w > 1e-4 * far.w.abs()).map(|(near, far)| {
            let slope = (far.z - near.z) / (far.w - near.w);
            let mut matrix = opengl::perspective(45f64.to_radians(), aspect, 1.0, 2.0);
            matrix.z_axis.z = -slope;
            matrix.w_axis.z = near.z - slope * near.w;
            matrix
        });
    perspective.filter(is_invertible).unwrap_or(DMat4::from_scale(DVec3::new(
        1.0 / aspect,
        1.0,
        -1.0,
    )))
}

/// The projection that the names of some matrices add up to.
fn by_names(matrices: &[(String, DMat4)], view: &DrawView<'_>) -> Result<Option<DMat4>> {
    let named = |wanted: Semantic| {
        matrices
            .iter()
            .find(|(name, _)| Semantic::of(name, &MAT4) == Some(wanted))
            .map(|(_, matrix)| *matrix)
    };
    let draw = view.draw()?;
    let projected = |semantic: Semantic| Some(named(Semantic::Projection)? * named(semantic)?);
    let has_legacy = matrices.iter().any(|(name, _)| name.starts_with("gl_"));
    let legacy =
        has_legacy.then(|| DMat4::from_cols_slice(&numbers(draw, "gl_ModelViewProjectionMatrix")));
    let candidates = [
        named(Semantic::ViewProjection),
        projected(Semantic::View),
        projected(Semantic::ModelView),
        named(Semantic::ModelViewProjection),
        named(Semantic::Projection),
        legacy,
    ];
    Ok(candidates.into_iter().flatten().find(is_invertible))
}

impl Space {
    pub fn of(view: &DrawView<'_>, geometry: &Geometry) -> Result<Self> {
        let known = by_names(&matrices(view, Stage::executed())?, view)?;
        let viewport = view.draw()?.state.viewport;
        let aspect = f64::from(viewport[2].max(1)) / f64::from(viewport[3].max(1));
        Ok(Space {
            clip_from_world: known.unwrap_or_else(|| assumed(geometry, aspect)),
            is_known: known.is_some(),
        })
    }

    /// Where the positions that a stage takes in would be on screen. Many do the projection
    /// themselves.
    pub fn clip_from_input(view: &DrawView<'_>, stage: Stage) -> Result<DMat4> {
        let own = matrices(view, [stage])?;
        let projects_earlier =
            by_names(&matrices(view, Stage::executed().filter(|&other| other < stage))?, view)?
                .is_some();
        let only = if let [(_, only)] = own.as_slice() { Some(*only) } else { None };
        Ok(by_names(&own, view)?.or(only).filter(|_| !projects_earlier).unwrap_or(DMat4::IDENTITY))
    }

    pub fn world_from_clip(&self) -> DMat4 {
        self.clip_from_world.inverse()
    }
}
