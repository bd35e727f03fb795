//! The program of a draw, put together from the linked programs that supply its stages.

use std::sync::Arc;

use vertrace::exec::Cache;
use vertrace::glsl::Compiled;
use vertrace::model::{
    Dropped, FragmentOutput, GeometryParameters, Mode, Program, SourceFile, Stage,
};
use vertrace::scene::inactive::{Active, dropped_parts};
use vertrace::scene::repacking::{DriverMember, Repacking};
use vertrace::scene::{decode_text, driver_macros};
use vertrace::work::Skip;

use super::link::{Link, listed_type, whole_name};
use super::wire::{Driver, InUse, Linked, Member};

/// What all the draws with the same programs in the same stages share.
pub struct Assembled {
    pub program: Arc<Program>,
    pub fragment_outputs: Vec<FragmentOutput>,
    pub understood: Result<Understood, Skip>,
}

/// What takes our own compiler to know.
pub struct Understood {
    pub compiled: Arc<Compiled>,
    pub repacking: Repacking,
    pub dropped: Option<Arc<Dropped>>,
}

/// The reason is on one line.
pub fn uncompiled(error: &vertrace::Error) -> Skip {
    let vertrace::Error::Shader(rejection) = error else {
        return Skip::unsupported(error.to_string());
    };
    Skip::unsupported(rejection.first_error().map_or(String::new(), |found| {
        let file = &rejection.program.file(found.span).name;
        format!("{file}:{}: {}", found.position(&rejection.program).0, found.message)
    }))
}

fn add_stage(program: &mut Program, linked: &Linked, stage: Stage) {
    let shaders = linked.shaders.iter().filter(|shader| shader.stage == stage.code());
    for (number, shader) in (1..).zip(shaders) {
        let part = if number == 1 { String::new() } else { format!("-{number}") };
        let name = format!("program{}{part}.{}", linked.name, stage.particulars().extension);
        program.add_unit(stage, SourceFile::new(name, &decode_text(&shader.source)));
    }
}

fn sources(parts: &[(&InUse, &Link)], driver: &Driver) -> Program {
    let mut program = Program::default();
    for (part, Link { linked, .. }) in parts {
        for stage in part.stages.iter().filter_map(|&code| Stage::from_code(code)) {
            add_stage(&mut program, linked, stage);
        }
        if let Some([vertices, input, output]) = linked.geometry {
            let [input, output] =
                [input, output].map(|code| Mode::from_code(code).map(Mode::primitive));
            program.geometry = GeometryParameters { input, output, max_vertices: Some(vertices) };
        }
    }
    driver_macros::adopt(&mut program, &driver.extensions);
    program.default_version = driver.is_es.then(|| "100".to_owned());
    program
}

fn driver_member(member: &Member) -> (&str, DriverMember) {
    let Member { offset, array_stride, matrix_stride, is_row_major, top_stride, .. } = *member;
    (&member.name, DriverMember { offset, array_stride, matrix_stride, is_row_major, top_stride })
}

fn active(linked: &Linked) -> Active<'_> {
    let uniforms = linked.uniforms.iter();
    Active {
        uniforms: uniforms.map(|own| (whole_name(own), listed_type(own, own.elements))).collect(),
        blocks: &linked.blocks,
        attributes: linked.attributes.iter().map(whole_name).collect(),
    }
}

fn understand(parts: &[(&InUse, &Link)], compiled: Arc<Compiled>) -> Understood {
    let members = parts.iter().flat_map(|(_, link)| &link.linked.members);
    let repacking = Repacking::new(&compiled, &members.map(driver_member).collect());
    let mut dropped = Vec::new();
    for (part, link) in parts {
        let active = active(&link.linked);
        for stage in part.stages.iter().filter_map(|&code| Stage::from_code(code)) {
            dropped.extend(dropped_parts(&compiled, stage, &active, &repacking));
        }
    }
    let dropped =
        (!dropped.is_empty()).then(|| Arc::new(Dropped { parts: dropped, is_harmless: true }));
    Understood { compiled, repacking, dropped }
}

impl Assembled {
    pub fn new(parts: &[(&InUse, &Link)], driver: &Driver, cache: &Cache) -> Self {
        let program = Arc::new(sources(parts, driver));
        let outputs = parts.iter().flat_map(|(_, link)| link.linked.outputs.clone());
        let fragment_outputs = outputs
            .map(|own| FragmentOutput { name: own.name, location: own.location, index: own.index })
            .collect();
        let compiled = cache.compiled(&program).map_err(|error| uncompiled(&error));
        let understood = compiled.map(|compiled| understand(parts, compiled));
        Assembled { program, fragment_outputs, understood }
    }
}
