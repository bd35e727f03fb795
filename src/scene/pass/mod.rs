//! One draw of a scene: prepared once, then filled in for each frame.

mod inputs;
mod uniforms;

use std::sync::Arc;

use glam::{DMat4, DQuat, DVec3, EulerRot};

use super::animation::{Moment, Track};
use super::binding::Semantic;
use super::camera::Camera;
use super::mesh::{self, Bounds, Mesh};
use super::setter::{self, Target};
use super::{Files, Options, Remark, shaders};
use crate::Result;
use crate::glsl::tree::Module;
use crate::glsl::usage::words_named;
use crate::glsl::{Compiled, ProgramCache};
use crate::model::{Compare, Draw, Mode, Primitive, Program, RenderState, Role};
pub use uniforms::{Given, Setting};

const BACKGROUND: [f32; 4] = [0.055, 0.063, 0.086, 1.0];

/// Scales, then turns about x, y and z in degrees, then moves.
#[derive(Clone, Debug, Default)]
pub struct Transform {
    pub scale: Option<Track>,
    pub rotate: Option<Track>,
    pub translate: Option<Track>,
}

impl Transform {
    fn world_from_model(&self, moment: Moment) -> DMat4 {
        let vector = |track: &Option<Track>, default: DVec3| {
            track.as_ref().map_or(default, |track| track.array(moment).into())
        };
        let turn = vector(&self.rotate, DVec3::ZERO).map(f64::to_radians);
        let rotation = DQuat::from_euler(EulerRot::ZYX, turn.z, turn.y, turn.x);
        DMat4::from_scale_rotation_translation(
            vector(&self.scale, DVec3::ONE),
            rotation,
            vector(&self.translate, DVec3::ZERO),
        )
    }
}

/// What the input says about a draw. What it leaves open is decided once the program is compiled.
pub struct PassPlan {
    pub label: String,
    pub program: Program,
    pub mesh: Option<Arc<Mesh>>,
    pub mode: Option<Mode>,
    pub vertices: Option<u32>,
    pub instances: Option<u32>,
    pub step_limit: Option<u32>,
    pub state: RenderState,
    pub transform: Transform,
    pub settings: Vec<Setting>,
    /// Shader inputs, each with the mesh attribute that feeds it.
    pub attributes: Vec<(String, String)>,
}

impl PassPlan {
    pub fn new(program: Program) -> Self {
        let state = RenderState {
            clear_color: Some(BACKGROUND),
            clear_depth: Some(1.0),
            depth_test: Some(Compare::LessEqual),
            point_size: 3.0,
            ..RenderState::default()
        };
        PassPlan {
            label: String::new(),
            program,
            mesh: None,
            mode: None,
            vertices: None,
            instances: None,
            step_limit: None,
            state,
            transform: Transform::default(),
            settings: Vec::new(),
            attributes: Vec::new(),
        }
    }

    fn apply(&mut self, options: &Options) -> Result<()> {
        self.mode = options.parsed_mode()?.or(self.mode);
        self.vertices = options.vertices.or(self.vertices);
        self.instances = options.instances.or(self.instances);
        self.step_limit = options.step_limit.or(self.step_limit);
        // Settings apply in order, so these win over the scene's.
        for (name, text) in &options.settings {
            let given = Given::Text(text.clone());
            self.settings.push(Setting { name: name.clone(), given, place: None });
        }
        Ok(())
    }

    fn take_program(&mut self) -> Program {
        let mut program = std::mem::take(&mut self.program);
        // A geometry shader that leaves its input to the host program takes whatever is drawn.
        if shaders::needs_geometry_parameters(&program) {
            let mode = self.mode.or(self.mesh.as_ref().map(|mesh| mesh.mode));
            program.geometry.input.get_or_insert(mode.map_or(Primitive::Points, Mode::primitive));
        }
        program
    }
}

#[derive(Clone)]
enum Changing {
    Semantic(Semantic),
    Track(Track),
    Text(String),
}

#[derive(Clone)]
pub struct Pass {
    pub compiled: Arc<Compiled>,
    template: Draw,
    transform: Transform,
    bounds: Option<Bounds>,
    /// Applied in order for each frame.
    changing: Vec<(String, Changing)>,
}

/// Applies the options to the plans, compiles them and binds what they leave open.
pub fn prepare(
    mut plans: Vec<PassPlan>,
    options: &Options,
    files: &Files,
    cache: &ProgramCache,
    remarks: &mut Vec<Remark>,
) -> Result<Vec<Pass>> {
    let mesh =
        options.mesh.as_deref().map(|path| mesh::load(path, files)).transpose()?.map(Arc::new);
    // Where only some passes have a mesh, the others make their own geometry and stay as they are.
    let none_has_mesh = plans.iter().all(|plan| plan.mesh.is_none());
    let mut programs = Vec::new();
    for plan in &mut plans {
        if mesh.is_some() && (plan.mesh.is_some() || none_has_mesh) {
            plan.mesh = mesh.clone();
            plan.vertices = None;
        }
        plan.apply(options)?;
        programs.push(cache.compiled(&Arc::new(plan.take_program()))?);
    }
    let mut passes = Vec::new();
    for (index, (plan, compiled)) in plans.iter().zip(&programs).enumerate() {
        let mut own = Vec::new();
        let mut pass = Pass::new(plan, compiled, &mut own)?;
        uniforms::bind(&mut pass, &plan.settings, &programs, files, &mut own)?;
        // Only the first draw clears the picture.
        if index > 0 {
            pass.template.state.clear_color = None;
            pass.template.state.clear_depth = None;
        }
        let which = if plans.len() > 1 { format!("draw {index}: ") } else { String::new() };
        remarks.extend(own.into_iter().map(|remark| match remark {
            Remark::Note(text) => Remark::Note(format!("{which}{text}")),
            Remark::Warning(text) => Remark::Warning(format!("{which}{text}")),
        }));
        passes.push(pass);
    }
    warn_of_unknown_settings(&plans, &programs, remarks);
    Ok(passes)
}

/// Warns once of each name that is set and that no program has.
fn warn_of_unknown_settings(
    plans: &[PassPlan],
    programs: &[Arc<Compiled>],
    remarks: &mut Vec<Remark>,
) {
    let mut reported: Vec<&str> = Vec::new();
    for setting in plans.iter().flat_map(|plan| &plan.settings) {
        if programs.iter().all(|compiled| setting.target(compiled).is_none())
            && !reported.contains(&&*setting.name)
        {
            reported.push(&setting.name);
            let place =
                setting.place.as_ref().map(|place| format!("{place}: ")).unwrap_or_default();
            remarks.push(Remark::Warning(
                place
                    + &setter::lacking(&setting.name, programs.iter().map(|compiled| &**compiled)),
            ));
        }
    }
}

/// A bit for each element of `gl_ClipDistance` that the shader may write.
fn clip_planes_named(module: &Module) -> u32 {
    let Some((id, _)) = module.outputs().find(|(_, output)| output.name == "gl_ClipDistance")
    else {
        return 0;
    };
    let named = words_named(module, Role::Output);
    (0..8).filter(|&plane| named.contains(&(id, plane))).map(|plane| 1 << plane).sum()
}

impl Pass {
    fn new(plan: &PassPlan, compiled: &Arc<Compiled>, remarks: &mut Vec<Remark>) -> Result<Self> {
        let (mut template, bounds) = inputs::draw_of(plan, compiled, remarks)?;
        template.label = plan.label.clone();
        template.state = plan.state.clone();
        template.instances = plan.instances.unwrap_or(1);
        template.step_limit = plan.step_limit.unwrap_or(template.step_limit);
        // A host program would switch on what its shader writes.
        template.state.program_point_size =
            compiled.last().outputs().any(|(_, output)| output.name == "gl_PointSize");
        template.state.clip_planes = clip_planes_named(compiled.last());
        Ok(Pass {
            compiled: compiled.clone(),
            template,
            transform: plan.transform.clone(),
            bounds,
            changing: Vec::new(),
        })
    }

    /// A draw that is the same in every frame.
    pub fn fixed(draw: Draw, cache: &ProgramCache) -> Result<Self> {
        let compiled = cache.compiled(&draw.program)?;
        Ok(Pass {
            compiled,
            template: draw,
            transform: Transform::default(),
            bounds: None,
            changing: Vec::new(),
        })
    }

    /// In the world, at the first frame.
    pub fn bounds(&self) -> Option<Bounds> {
        self.bounds.map(|bounds| bounds.transformed(self.transform.world_from_model(Moment::START)))
    }

    pub fn follows_camera(&self) -> bool {
        self.changing.iter().any(|(_, change)| match change {
            Changing::Semantic(semantic) => semantic.follows_camera(),
            Changing::Track(_) | Changing::Text(_) => false,
        })
    }

    pub fn draw(&self, moment: Moment, camera: &Camera) -> Result<Draw> {
        let mut draw = self.template.clone();
        let world_from_model = self.transform.world_from_model(moment);
        let size = draw.state.target_size.map(f64::from);
        for (name, change) in &self.changing {
            let Some(target) = Target::find(&self.compiled, name) else {
                // The other fixed-function matrices derive from the model-view and the projection,
                // so those two are set even where the shader does not name them.
                if let Changing::Semantic(semantic) = change {
                    let ty = uniforms::MAT4;
                    let numbers = semantic.numbers(&ty, world_from_model, camera, size, moment);
                    draw.set_uniform(name, crate::model::Value::from_numbers(ty, numbers));
                }
                continue;
            };
            match change {
                Changing::Semantic(semantic) => target.set_numbers(
                    &mut draw,
                    &semantic.numbers(&target.ty, world_from_model, camera, size, moment),
                ),
                Changing::Track(track) => {
                    target.set_numbers(&mut draw, &uniforms::stepped(&target.ty, track.at(moment)))
                }
                Changing::Text(text) => {
                    target.set_text(&mut draw, &self.compiled, text, &Files::default())
                }
            }?;
        }
        Ok(draw)
    }
}
