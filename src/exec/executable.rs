//! A program made ready to run.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::code::{Code, Step};
use super::ir::Origin;
use super::lower::{Flavor, Lowered, lower};
use super::shadow::{Muted, instrument};
use crate::Result;
use crate::glsl::tree::Module;
use crate::glsl::{Compiled, Diagnostic, Rejection};
use crate::model::{Draw, Mode, Stage, StageTable, Tables};

pub(crate) struct StageCode {
    pub code: Code,
    pub origins: Vec<Origin>,
    pub costs: Vec<u32>,
}

pub struct Executable {
    pub compiled: Arc<Compiled>,
    pub tables: Arc<Tables>,
    pub(crate) flavor: Flavor,
    pub(crate) step_limit: u32,
    stages: Vec<StageCode>,
    /// The words of the vertex outputs that the geometry stage reads.
    pub(crate) passed: Vec<usize>,
    /// For each word of the geometry stage's inputs, the corner that it comes from and its place in `passed`.
    pub(crate) routes: Vec<Option<(usize, usize)>>,
}

pub(crate) fn build_stage(
    module: &Module,
    subroutines: &[&str],
    flavor: Flavor,
    step_limit: u32,
) -> Result<(StageCode, StageTable), Diagnostic> {
    let Lowered { ir, table, costs } = lower(module, subroutines, flavor, step_limit)?;
    let (ir, origins) = match flavor {
        Flavor::Checked(channels, Muted(muted)) => instrument(ir, channels, muted[module.stage as usize]),
        _ => (ir, Vec::new()),
    };
    Ok((StageCode { code: Code::new(ir), origins, costs }, table))
}

impl Executable {
    pub(crate) fn new(compiled: Arc<Compiled>, flavor: Flavor, step_limit: u32) -> Result<Self> {
        let build = |module: &Module| {
            build_stage(module, &compiled.subroutine_names(), flavor, step_limit)
                .map_err(|error| Rejection { program: compiled.program.clone(), diagnostics: vec![error] })
        };
        let (vertex_code, vertex) = build(&compiled.vertex)?;
        let (geometry_code, geometry) = compiled.module(Stage::Geometry).map(build).transpose()?.unzip();
        let (mut passed, mut routes) = (Vec::new(), Vec::new());
        if let Some(((module, linkage), table)) = compiled.geometry.as_ref().zip(geometry.as_ref()) {
            let mut places: FxHashMap<usize, usize> = FxHashMap::default();
            for (id, input) in module.inputs() {
                let each = (input.ty.words() / table.source_vertices()).max(1);
                routes.extend((0..input.ty.words()).map(|word| {
                    let (output, offset) = linkage.sources.get(&(id, word % each))?;
                    let source = vertex.outputs.iter().find(|port| port.variable == *output)?.offset as usize + offset;
                    let place = *places.entry(source).or_insert_with(|| {
                        passed.push(source);
                        passed.len() - 1
                    });
                    Some((word / each, place))
                }));
            }
        }
        let stages = [vertex_code].into_iter().chain(geometry_code).collect();
        Ok(Executable {
            compiled,
            tables: Arc::new(Tables { vertex, geometry }),
            flavor,
            step_limit,
            stages,
            passed,
            routes,
        })
    }

    pub(crate) fn stage(&self, stage: Stage) -> &StageCode {
        &self.stages[stage as usize]
    }

    /// The words of the vertex outputs that the geometry stage's code still reads once what it ignores is removed.
    pub(crate) fn vertex_words_read(&self) -> Vec<usize> {
        let Some((stage, table)) = self.stages.get(1).zip(self.tables.geometry.as_ref()) else { return Vec::new() };
        let inputs = stage
            .code
            .body
            .iter()
            .filter_map(|step| if let Step::Input { word, .. } = step { Some(*word as usize) } else { None });
        let routes = inputs.filter_map(|word| *self.routes.get(word.checked_sub(table.source_vertices())?)?);
        let mut words: Vec<usize> = routes.map(|(_, place)| self.passed[place]).collect();
        words.sort_unstable();
        words.dedup();
        words
    }

    /// Why GL would refuse the draw, if it would.
    pub fn refusal(&self, draw: &Draw) -> Option<String> {
        let input = self.tables.geometry.as_ref()?.primitives?.0;
        let is_legacy = matches!(draw.mode, Mode::Quads | Mode::QuadStrip | Mode::Polygon);
        (draw.mode.primitive() != input || is_legacy)
            .then(|| format!("the draw mode is {}, but the geometry shader takes {input}", draw.mode))
    }
}
