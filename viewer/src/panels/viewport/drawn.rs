//! What a frame draws, read from the trace and ready to be painted.

use glam::Vec4;
use vertrace::analysis::Space;
use vertrace::gl::FrameGeometry;
use vertrace::{Error, Result, Trace};

use super::camera::{Sphere, bounds};
use crate::memo::Shared;

/// About this many vertices of a large draw decide its bounds.
const SAMPLED_VERTICES: usize = 20_000;

/// The draws of one frame that go to one target.
pub struct Drawn {
    pub trace: Shared<Trace>,
    pub frame: u32,
    pub draws: Vec<FrameGeometry>,
    pub space: Space,
    /// In the world of `space`.
    pub sphere: Sphere,
}

impl Drawn {
    pub fn read(trace: &Shared<Trace>, frame: u32, beside: Option<u32>) -> Result<Self> {
        let draws = FrameGeometry::of_frame(trace, frame, beside)?;
        let largest = draws
            .iter()
            .max_by_key(|drawn| drawn.geometry.vertex_count())
            .ok_or_else(|| Error::Input(format!("No draw of frame {frame} was executed.")))?;
        let space = Space::of(&trace.view(frame, largest.number)?, &largest.geometry)?;
        let sample = draws.iter().flat_map(|FrameGeometry { geometry, .. }| {
            (0..geometry.vertex_count() as u32)
                .step_by((geometry.vertex_count() / SAMPLED_VERTICES) | 1)
                .map(|vertex| Vec4::from(geometry.clip_position(vertex)).as_dvec4())
        });
        let sphere = bounds(space.world_from_clip(), sample)
            .filter(|sphere| sphere.radius > 0.0)
            .unwrap_or(Sphere::UNIT);
        Ok(Drawn { trace: trace.clone(), frame, draws, space, sphere })
    }

    pub fn size(&self) -> [u32; 2] {
        self.draws[0].draw.state.target_size
    }

    /// A fragment shader that reads its pixel's position looks right only at the recorded size.
    pub fn needs_own_size(&self) -> bool {
        self.draws.iter().any(|drawn| {
            drawn.draw.program.files.iter().any(|file| file.text.contains("gl_FragCoord"))
        })
    }
}
