//! From what users bring (scene files, bare shaders, meshes, `.shader_test` files) to [`Draw`]s.
//! Nothing here executes.

mod animation;
pub mod binding;
pub mod builtin;
mod camera;
mod description;
pub mod driver_macros;
mod files;
#[cfg(feature = "flags")]
pub mod flags;
pub mod inactive;
pub(crate) mod mesh;
pub(crate) mod names;
mod options;
mod pass;
pub mod repacking;
pub mod setter;
pub mod shader_test;
pub mod shaders;
mod text;
mod texture;

use std::path::{Path, PathBuf};

use crate::glsl::ProgramCache;
use crate::model::{Draw, closest_name};
use crate::work::{Frames, Work};

use crate::{Error, Result};
use animation::Moment;
pub use camera::Camera;
use camera::CameraPath;
pub use files::Files;
pub use options::Options;
use pass::{Pass, PassPlan};
use shader_test::ShaderTest;
pub use text::decode as decode_text;
pub use texture::rgba_texels;

/// Frames in one scene.
pub const FRAME_LIMIT: u32 = 1_000_000;
/// Frames in a second, where the input does not say.
const DEFAULT_FRAME_RATE: f64 = 30.0;

/// Something that a user should know about how their input was understood.
#[derive(Clone, Debug, PartialEq)]
pub enum Remark {
    /// What was bound or assumed.
    Note(String),
    Warning(String),
}

/// Shaders with the data that they draw, frame by frame.
#[derive(Clone)]
pub struct Scene {
    title: String,
    frames: u32,
    frames_per_second: f64,
    camera: CameraPath,
    passes: Vec<Pass>,
    remarks: Vec<Remark>,
    files_read: Vec<PathBuf>,
}

/// What every kind of input is first turned into.
struct Outline {
    title: String,
    frames: u32,
    frames_per_second: f64,
    camera: CameraPath,
    passes: Vec<PassPlan>,
}

impl Outline {
    fn of(title: String, passes: Vec<PassPlan>) -> Self {
        Outline {
            title,
            frames: 1,
            frames_per_second: DEFAULT_FRAME_RATE,
            camera: CameraPath::default(),
            passes,
        }
    }
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

impl Scene {
    /// `inputs` is a scene file, the name of a built-in scene, a `.shader_test` file, or shader
    /// files.
    pub fn load(inputs: &[impl AsRef<Path>], options: &Options) -> Result<Self> {
        Self::load_with(inputs, options, &Files::default(), &ProgramCache::default())
    }

    /// Reads through `files`, which then knows what was read even if loading fails.
    #[doc(hidden)]
    pub fn load_with(
        inputs: &[impl AsRef<Path>],
        options: &Options,
        files: &Files,
        cache: &ProgramCache,
    ) -> Result<Self> {
        let inputs: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
        let is_whole =
            |path: &&Path| has_extension(path, "toml") || has_extension(path, "shader_test");
        let described = |path: &Path| description::load(path, options, files);
        let outline = match *inputs.as_slice() {
            [] => return Err(Error::input("no scene or shader was given")),
            [path] if has_extension(path, "toml") => described(path)?,
            [path] if has_extension(path, "shader_test") => {
                return Self::of_test(path, options, files, cache);
            }
            [path] if path.join("scene.toml").is_file() => described(&path.join("scene.toml"))?,
            [path] if path.extension().is_none() && !path.is_file() => described(&built_in(path)?)?,
            _ if inputs.iter().any(is_whole) => {
                return Err(Error::input("a scene or `.shader_test` file must be the only input"));
            }
            _ => {
                if let Some(name) = &options.technique {
                    return Err(Error::input(format!(
                        "there is no technique `{name}`: only scene files have any"
                    )));
                }
                let program = shaders::program_of(&inputs, options, files)?;
                let names: Vec<_> = inputs
                    .iter()
                    .map(|path| path.file_name().unwrap_or_default().to_string_lossy())
                    .collect();
                Outline::of(names.join(" "), vec![PassPlan::new(program)])
            }
        };
        Self::of_outline(outline, options, files, cache)
    }

    fn of_outline(
        outline: Outline,
        options: &Options,
        files: &Files,
        cache: &ProgramCache,
    ) -> Result<Self> {
        let Outline { title, frames, frames_per_second, mut camera, passes } = outline;
        let mut remarks = Vec::new();
        let passes = pass::prepare(passes, options, files, cache, &mut remarks)?;
        camera.frame_bounds(passes.iter().filter_map(Pass::bounds).reduce(mesh::Bounds::union));
        let frames = checked_frames(options.frames.unwrap_or(frames))?;
        Ok(Scene {
            title,
            frames,
            frames_per_second,
            camera,
            passes,
            remarks,
            files_read: files.read_so_far(),
        })
    }

    fn of_test(
        path: &Path,
        options: &Options,
        files: &Files,
        cache: &ProgramCache,
    ) -> Result<Self> {
        let test = ShaderTest::parse(&files.name(path), &files.text(path)?)?;
        let script = test.script(options, cache)?;
        if let Some(why) = script.unsupported {
            return Err(Error::Input(why));
        }
        let draws = script.draws();
        if draws.is_empty() {
            return Err(Error::input(format!(
                "{}: the `[test]` section draws nothing",
                path.display()
            )));
        }
        let mut scene = Self::of_draws(files.name(path), draws, options, cache)?;
        scene.files_read = files.read_so_far();
        Ok(scene)
    }

    fn of_draws(
        title: String,
        mut draws: Vec<Draw>,
        options: &Options,
        cache: &ProgramCache,
    ) -> Result<Self> {
        if options.mesh.is_some() || options.technique.is_some() {
            return Err(Error::input("a `.shader_test` file takes no mesh and no technique"));
        }
        let remarks = setter::apply_settings(&mut draws, &options.settings, cache)?;
        for draw in &mut draws {
            draw.mode = options.parsed_mode()?.unwrap_or(draw.mode);
            draw.count = options.vertices.unwrap_or(draw.count);
            draw.instances = options.instances.unwrap_or(draw.instances);
            draw.step_limit = options.step_limit.unwrap_or(draw.step_limit);
        }
        let passes =
            draws.into_iter().map(|draw| Pass::fixed(draw, cache)).collect::<Result<_>>()?;
        let frames = checked_frames(options.frames.unwrap_or(1))?;
        let camera = CameraPath::default();
        Ok(Scene {
            title,
            frames,
            frames_per_second: DEFAULT_FRAME_RATE,
            camera,
            passes,
            remarks,
            files_read: Vec::new(),
        })
    }
}

fn checked_frames(frames: u32) -> Result<u32> {
    match frames {
        1..=FRAME_LIMIT => Ok(frames),
        _ => Err(Error::input(format!(
            "the number of frames must be from 1 to {FRAME_LIMIT}, not {frames}"
        ))),
    }
}

fn built_in(name: &Path) -> Result<PathBuf> {
    let name = name.to_string_lossy();
    let names = || builtin::SCENES.iter().map(|scene| scene.name);
    builtin::find(&name).map(builtin::Builtin::path).ok_or_else(|| {
        Error::input(match closest_name(&name, names()) {
            Some(close) => {
                format!("there is no file or built-in scene `{name}`; did you mean `{close}`?")
            }
            None => format!(
                "there is no file or built-in scene `{name}`; the built-in scenes are {}",
                names().collect::<Vec<_>>().join(", ")
            ),
        })
    })
}

#[doc(hidden)]
impl Scene {
    /// The draws of one frame.
    pub fn frame(&self, frame: u32) -> Result<Vec<Draw>> {
        let moment = self.moment(frame);
        let camera = self.camera.at(moment);
        self.passes.iter().map(|pass| pass.draw(moment, &camera)).collect()
    }

    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    pub fn files_read(&self) -> &[PathBuf] {
        &self.files_read
    }

    /// The programs that it draws with, with their warnings.
    pub fn programs(&self) -> impl Iterator<Item = &crate::glsl::Compiled> {
        self.passes.iter().map(|pass| &*pass.compiled)
    }

    /// The camera at a frame, if any uniform follows it.
    pub fn camera(&self, frame: u32) -> Option<Camera> {
        if !self.passes.iter().any(Pass::follows_camera) {
            return None;
        }
        Some(self.camera.at(self.moment(frame)))
    }

    /// Puts a still camera in place of the scene's own.
    pub fn set_camera(&mut self, camera: Camera) {
        self.camera = CameraPath::still(camera);
    }

    fn moment(&self, frame: u32) -> Moment {
        Moment { frame, frames: self.frames, seconds: f64::from(frame) / self.frames_per_second }
    }
}

#[doc(hidden)]
impl Frames for Scene {
    fn title(&self) -> String {
        self.title.clone()
    }

    fn frame_count(&self) -> u32 {
        self.frames
    }

    fn work(&self, frame: u32) -> Result<Vec<Work>> {
        Ok(self.frame(frame)?.into_iter().map(Work::from).collect())
    }
}
