//! The scene's camera, and its path over the frames.

use glam::dcamera::rh::{proj::opengl, view};
use glam::{DMat4, DQuat, DVec3};

use super::animation::{Moment, Track};
use super::mesh::Bounds;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub eye: DVec3,
    pub target: DVec3,
    pub up: DVec3,
    /// Vertical.
    pub fov_degrees: f64,
    pub near: f64,
    pub far: f64,
    /// The height of the view, where it has no perspective.
    pub ortho_height: Option<f64>,
}

impl Camera {
    pub fn view_from_world(&self) -> DMat4 {
        // Straight down the up axis, any other axis will do.
        let forward = (self.target - self.eye).normalize_or(DVec3::NEG_Z);
        let up = if forward.cross(self.up).length_squared() > 1e-18 {
            self.up.normalize()
        } else {
            forward.any_orthonormal_vector()
        };
        view::look_at_mat4(self.eye, self.eye + forward, up)
    }

    pub fn clip_from_view(&self, aspect: f64) -> DMat4 {
        match self.ortho_height.map(|height| height / 2.0) {
            Some(half) => opengl::orthographic(
                -half * aspect,
                half * aspect,
                -half,
                half,
                self.near,
                self.far,
            ),
            None => opengl::perspective(self.fov_degrees.to_radians(), aspect, self.near, self.far),
        }
    }
}

/// What is not given follows from the bounds of what is drawn.
#[derive(Clone, Debug, Default)]
pub struct CameraPath {
    pub eye: Option<Track>,
    pub target: Option<Track>,
    pub up: Option<Track>,
    pub fov_degrees: Option<Track>,
    pub near: Option<Track>,
    pub far: Option<Track>,
    pub ortho_height: Option<Track>,
    /// How far the eye turns about the target over the whole scene.
    pub orbit_degrees: f64,
    pub bounds: Option<Bounds>,
}

impl CameraPath {
    pub fn still(camera: Camera) -> Self {
        let vector = |v: DVec3| Some(Track::Still(v.to_array().to_vec()));
        let number = |n: f64| Some(Track::Still(vec![n]));
        CameraPath {
            eye: vector(camera.eye),
            target: vector(camera.target),
            up: vector(camera.up),
            fov_degrees: number(camera.fov_degrees),
            near: number(camera.near),
            far: number(camera.far),
            ortho_height: camera.ortho_height.and_then(number),
            ..Self::default()
        }
    }

    pub fn frame_bounds(&mut self, bounds: Option<Bounds>) {
        self.bounds = bounds;
    }

    pub fn at(&self, moment: Moment) -> Camera {
        let vector =
            |track: &Option<Track>| track.as_ref().map(|track| DVec3::from(track.array(moment)));
        let number =
            |track: &Option<Track>| track.as_ref().map(|track| track.array::<1>(moment)[0]);
        let (centre, radius) = self.bounds.map_or((DVec3::ZERO, 1.0), Bounds::sphere);
        let target = vector(&self.target).unwrap_or(centre);
        let up = vector(&self.up).unwrap_or(DVec3::Y);
        let fov_degrees = number(&self.fov_degrees).unwrap_or(40.0);
        // From this distance the bounding sphere just fills the height of the view.
        let framing = DVec3::new(0.0, 0.3, 1.0).normalize() * radius
            / libm::sin(fov_degrees.to_radians() / 2.0);
        // The last frame stops one step short of the whole turn, so that a full orbit loops.
        let turn =
            (self.orbit_degrees * f64::from(moment.frame) / f64::from(moment.frames)).to_radians();
        let offset = vector(&self.eye).map_or(framing, |eye| eye - target);
        let reach = offset.length().max(radius / 100.0);
        Camera {
            eye: target + DQuat::from_axis_angle(up.normalize_or(DVec3::Y), turn) * offset,
            target,
            up,
            fov_degrees,
            near: number(&self.near).unwrap_or(reach / 50.0),
            far: number(&self.far).unwrap_or((reach + radius) * 10.0),
            ortho_height: number(&self.ortho_height),
        }
    }
}
