//! Scene files. `docs/scenes.md` describes every key.

mod declarations;
mod node;
mod program;
mod state;
mod values;
mod vertex_data;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::animation::{Moment, Track};
use super::camera::CameraPath;
use super::mesh::Mesh;
use super::pass::{PassPlan, Transform};
use super::{Files, Options, Outline, builtin};
use crate::{Error, Result};
use node::Node;

const SCENE_KEYS: &[&str] = &[
    "title",
    "extends",
    "frames",
    "fps",
    "size",
    "background",
    "camera",
    "shaders",
    "meshes",
    "draw",
    "techniques",
    "technique",
];
/// A draw has those of its technique and of the scene, unless it gives its own.
const DRAW_KEYS: &[&str] = &[
    "shader",
    "mesh",
    "mode",
    "vertices",
    "instances",
    "step_limit",
    "transform",
    "uniforms",
    "blocks",
    "textures",
    "bind",
    "version",
    "defines",
    "include",
    "depth",
    "depth_write",
    "blend",
    "cull",
    "front",
    "wireframe",
    "rasterizer_discard",
    "point_size",
    "line_width",
];
const EXTENDS_DEPTH: usize = 16;
const DRAW_LIMIT: usize = 100_000;

fn read(path: &Path, files: &Files, lineage: &mut Vec<PathBuf>) -> Result<Node> {
    let scene = Node::parse(path, files.name(path), &files.text(path)?)?;
    if let Some(list) = scene.get("shaders").filter(|shaders| !shaders.is_table()) {
        return Err(list
            .error("`shaders` holds named shaders; for a list of files, did you mean `shader`?"));
    }
    scene.only(&[SCENE_KEYS, DRAW_KEYS])?;
    let Some(extends) = scene.get("extends") else { return Ok(scene) };
    let beside = extends.path(files)?;
    // A file beside the scene wins over a built-in scene of the same name.
    let parent = match builtin::find(extends.text()?) {
        Some(built_in) if !beside.is_file() => built_in.path(),
        _ => beside,
    };
    lineage.push(path.to_owned());
    if lineage.contains(&parent) || lineage.len() > EXTENDS_DEPTH {
        return Err(extends.error(format!(
            "`extends` goes round in a circle, or through more than {EXTENDS_DEPTH} scenes"
        )));
    }
    let parent = read(&parent, files, lineage).map_err(|error| {
        if let Error::File { .. } = error { extends.error(error) } else { error }
    })?;
    Ok(parent.merged(&scene))
}

/// A technique with what it inherits. `asker` is the value that names it.
fn technique(scene: &Node, name: &str, asker: &Node, depth: usize) -> Result<Node> {
    let all = scene.entries("techniques")?;
    let found = all.iter().find(|technique| technique.key == name);
    let found = found.ok_or_else(|| {
        asker.unknown("technique", name, all.iter().map(|technique| &*technique.key))
    })?;
    match found.only(&[&["extends", "passes"], DRAW_KEYS])?.get("extends") {
        Some(extends) if depth == EXTENDS_DEPTH => {
            Err(extends.error("`extends` goes round in a circle"))
        }
        Some(extends) => Ok(technique(scene, extends.text()?, extends, depth + 1)?.merged(found)),
        None => Ok(found.clone()),
    }
}

/// Each draw's table, with what it inherits.
fn draws(scene: &Node, options: &Options) -> Result<Vec<Node>> {
    let mut shared = scene.keeping(DRAW_KEYS);
    let mut listed = scene.get("draw");
    let technique = chosen_technique(scene, options)?;
    if let Some(technique) = &technique {
        shared = shared.merged(&technique.keeping(DRAW_KEYS));
        listed = technique.get("passes").or(listed);
    }
    // With no list of draws, the shared keys describe the only one.
    let Some(listed) = listed else { return Ok(vec![shared]) };
    if !(1..=DRAW_LIMIT).contains(&listed.list().len()) {
        return listed.must_be(&format!("a list of 1 to {DRAW_LIMIT} draws"));
    }
    let mut draws = Vec::new();
    for draw in listed.list() {
        draws.push(shared.merged(draw.only(&[&["label"], DRAW_KEYS])?));
    }
    Ok(draws)
}

/// The technique that the options name, or else the scene, or else its first one if it lists no
/// draws.
fn chosen_technique(scene: &Node, options: &Options) -> Result<Option<Node>> {
    let all = scene.entries("techniques")?;
    let (name, asker) = if let Some(name) = options.technique.as_deref() {
        (name, scene)
    } else if let Some(named) = scene.get("technique") {
        (named.text()?, named)
    } else if let Some(first) = all.first()
        && scene.get("draw").is_none()
    {
        (&*first.key, scene)
    } else {
        return Ok(None);
    };
    technique(scene, name, asker, 0).map(Some)
}

fn camera(camera: &Node) -> Result<CameraPath> {
    camera.only(&[&["eye", "target", "up", "fov", "near", "far", "ortho", "orbit"]])?;
    let track = |key: &str, size: usize| camera.read(key, |node| node.track(&[size]));
    let path = CameraPath {
        eye: track("eye", 3)?,
        target: track("target", 3)?,
        up: track("up", 3)?,
        fov_degrees: track("fov", 1)?,
        near: track("near", 1)?,
        far: track("far", 1)?,
        ortho_height: track("ortho", 1)?,
        orbit_degrees: track("orbit", 1)?
            .map_or(0.0, |orbit: Track| orbit.array::<1>(Moment::START)[0]),
        bounds: None,
    };
    let first = path.at(Moment::START);
    // Only a perspective needs its near plane in front of the eye.
    let has_depth = first.near < first.far && (first.near > 0.0 || first.ortho_height.is_some());
    let has_angle = first.fov_degrees > 0.0 && first.fov_degrees < 180.0;
    if !has_depth || !has_angle || first.ortho_height == Some(0.0) {
        return Err(
            camera.error("the camera needs 0 < near < far, and a `fov` between 0 and 180 degrees")
        );
    }
    Ok(path)
}

fn transform(transform: &Node) -> Result<Transform> {
    transform.only(&[&["scale", "rotate", "translate"]])?;
    Ok(Transform {
        scale: transform.read("scale", |node| node.track(&[1, 3]))?,
        rotate: transform.read("rotate", |node| node.track(&[3]))?,
        translate: transform.read("translate", |node| node.track(&[3]))?,
    })
}

struct Loader<'l> {
    scene: &'l Node,
    options: &'l Options,
    files: &'l Files,
    /// By name or path, so that draws share their buffers.
    meshes: Vec<(String, Arc<Mesh>)>,
}

impl Loader<'_> {
    fn plan(&mut self, draw: &Node) -> Result<PassPlan> {
        let mut plan = PassPlan::new(self.program(draw)?);
        plan.label = draw.read("label", Node::text)?.unwrap_or_default().to_owned();
        plan.mesh = draw.read("mesh", |mesh| self.mesh(mesh))?;
        plan.mode = draw.read("mode", Node::named)?;
        plan.vertices = draw.read("vertices", Node::whole)?;
        plan.instances = draw.read("instances", Node::whole)?;
        plan.step_limit = draw.read("step_limit", Node::whole)?;
        plan.transform = draw.read("transform", transform)?.unwrap_or_default();
        plan.settings = values::settings(draw, self.files)?;
        plan.attributes = draw
            .entries("bind")?
            .iter()
            .map(|input| Ok((input.key.clone(), input.text()?.to_owned())))
            .collect::<Result<_>>()?;
        state::apply(self.scene, draw, &mut plan.state)?;
        Ok(plan)
    }
}

pub(super) fn load(path: &Path, options: &Options, files: &Files) -> Result<Outline> {
    let scene = read(path, files, &mut Vec::new())?;
    let mut loader = Loader { scene: &scene, options, files, meshes: Vec::new() };
    let passes =
        draws(&scene, options)?.iter().map(|draw| loader.plan(draw)).collect::<Result<_>>()?;
    let mut outline = Outline::of(
        scene.read("title", Node::text)?.map_or_else(|| files.name(path), str::to_owned),
        passes,
    );
    if let Some(frames) = scene.get("frames") {
        outline.frames = frames.blame(super::checked_frames(frames.whole()?))?;
    }
    outline.frames_per_second =
        scene.read("fps", Node::positive)?.unwrap_or(outline.frames_per_second);
    outline.camera = scene.read("camera", camera)?.unwrap_or_default();
    Ok(outline)
}
