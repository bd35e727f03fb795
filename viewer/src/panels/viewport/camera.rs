//! A camera that orbits a point. Its orientation is a quaternion, so nothing happens at the poles.

use glam::dcamera::rh::proj::opengl;
use glam::{DMat3, DMat4, DQuat, DVec2, DVec3, DVec4};
use vertrace::scene::Camera;

const RADIANS_PER_POINT: f64 = 0.006;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Orbit {
    pub target: DVec3,
    /// It looks along its own -z.
    world_from_view: DQuat,
    pub distance: f64,
    pub fov_degrees: f64,
    pub near: f64,
    pub far: f64,
}

#[derive(Clone, Copy)]
pub struct Sphere {
    pub centre: DVec3,
    pub radius: f64,
}

impl Sphere {
    pub const UNIT: Sphere = Sphere { centre: DVec3::ZERO, radius: 1.0 };
}

fn looking(forward: DVec3, up: DVec3) -> DQuat {
    let back = -forward.normalize_or(DVec3::NEG_Z);
    // Looking straight along `up` leaves the right undecided, and any will do.
    let right = up.cross(back).normalize_or(back.any_orthonormal_vector());
    DQuat::from_mat3(&DMat3::from_cols(right, back.cross(right), back))
}

impl Orbit {
    pub fn of_camera(camera: Camera) -> Self {
        let Camera { eye, target, up, fov_degrees, near, far, .. } = camera;
        Orbit {
            target,
            world_from_view: looking(target - eye, up),
            distance: eye.distance(target),
            fov_degrees,
            near,
            far,
        }
    }

    pub fn to_camera(self, like: Camera) -> Camera {
        let zoom = self.distance / like.eye.distance(like.target).max(f64::MIN_POSITIVE);
        let eye = self.eye();
        let up = self.world_from_view * DVec3::Y;
        let ortho_height = like.ortho_height.map(|height| height * zoom);
        Camera {
            eye,
            target: self.target,
            up,
            fov_degrees: self.fov_degrees,
            near: self.near,
            far: self.far,
            ortho_height,
        }
    }

    /// Looks as the recorded camera does, from far enough to take in a sphere and the recorded eye.
    pub fn behind(world_from_clip: DMat4, Sphere { centre, radius }: Sphere) -> Self {
        // In clip space the near plane is at z = -1, so these are points on and beyond it.
        let at = |y: f64, z: f64| world_from_clip.project_point3(DVec3::new(0.0, y, z));
        let forward = at(0.0, 0.0) - at(0.0, -1.0);
        let up = at(1.0, -1.0) - at(0.0, -1.0);
        let mut orbit = Orbit {
            target: centre,
            world_from_view: looking(forward, up),
            distance: 1.0,
            fov_degrees: 45.0,
            near: 0.1,
            far: 10.0,
        };
        let reach = at(0.0, -1.0).distance(centre);
        let reach = if reach.is_finite() { reach } else { 0.0 };
        orbit.frame(centre, radius.max(0.5 * reach));
        orbit
    }

    pub fn eye(&self) -> DVec3 {
        self.target + self.world_from_view * DVec3::Z * self.distance
    }

    pub fn frame(&mut self, centre: DVec3, radius: f64) {
        self.target = centre;
        self.distance = 1.1 * radius / (self.fov_degrees.to_radians() / 2.0).sin();
        self.near = self.distance / 100.0;
        self.far = self.distance * 1000.0;
    }

    /// Turns about the world's vertical, so that the horizon stays level, and about its own right.
    pub fn turn(&mut self, drag: DVec2) {
        // Upside down, the turn is reversed, so that the scene still follows the pointer.
        let upright = if (self.world_from_view * DVec3::Y).y < 0.0 { -1.0 } else { 1.0 };
        let angles = -drag * RADIANS_PER_POINT;
        self.world_from_view = (DQuat::from_rotation_y(angles.x * upright)
            * self.world_from_view
            * DQuat::from_rotation_x(angles.y))
        .normalize();
    }

    /// `drag` is in heights of the view.
    pub fn pan(&mut self, drag: DVec2) {
        self.target += self.world_from_view
            * DVec3::new(-drag.x, drag.y, 0.0)
            * 2.0
            * self.distance
            * (self.fov_degrees.to_radians() / 2.0).tan();
    }

    pub fn zoom(&mut self, factor: f64) {
        self.distance = (self.distance * factor).clamp(1e-9, 1e12);
        self.near = self.near.min(self.distance / 20.0);
        self.far = self.far.max(self.distance * 4.0);
    }

    pub fn clip_from_world(&self, aspect: f64) -> DMat4 {
        let view_from_world =
            DMat4::from_rotation_translation(self.world_from_view, self.eye()).inverse();
        opengl::perspective(
            self.fov_degrees.to_radians(),
            aspect,
            self.near,
            self.far.max(self.near * 1.001),
        ) * view_from_world
    }
}

/// A sphere round some clip-space points.
pub fn bounds(world_from_clip: DMat4, points: impl Iterator<Item = DVec4>) -> Option<Sphere> {
    let mut places = points
        .map(|point| world_from_clip * point)
        .map(|point| point.truncate() / point.w)
        .filter(|place| place.is_finite());
    let mut least = places.next()?;
    let mut most = least;
    for place in places {
        least = least.min(place);
        most = most.max(place);
    }
    Some(Sphere { centre: least.midpoint(most), radius: least.distance(most) / 2.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_passes_over_the_poles_in_even_steps() {
        let mut orbit = Orbit::behind(DMat4::from_scale(DVec3::new(1.0, 1.0, -1.0)), Sphere::UNIT);
        let start = orbit;
        let steps = 360;
        let mut highest = 0.0f64;
        for _ in 0..steps {
            let before = orbit;
            orbit.turn(DVec2::new(
                0.0,
                std::f64::consts::TAU / f64::from(steps) / RADIANS_PER_POINT,
            ));
            assert!(
                (orbit.world_from_view.angle_between(before.world_from_view).to_degrees() - 1.0)
                    .abs()
                    < 1e-6
            );
            assert!(orbit.clip_from_world(1.5).is_finite());
            highest = highest.max(orbit.eye().y / orbit.distance);
        }
        assert!(highest > 0.9999);
        assert!(orbit.eye().distance(start.eye()) < 1e-9);
    }
}
