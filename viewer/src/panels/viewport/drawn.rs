//! What a frame draws, read from the trace and ready to be painted.

use glam::Vec4;
use vertrace::analysis::{Makeup, Pictured, Space};
use vertrace::gl::{Composition, FrameGeometry};
use vertrace::{Error, Result, Trace};

use super::camera::{Sphere, bounds};
use crate::memo::Shared;

/// About this many vertices of a large draw decide its bounds.
const SAMPLED_VERTICES: usize = 20_000;

/// The work of one frame that makes one picture.
pub struct Drawn {
    pub trace: Shared<Trace>,
    pub frame: u32,
    pub composition: Composition,
    /// Its executed draws.
    pub draws: Vec<FrameGeometry>,
    /// The framebuffer that is pictured, unless the picture is the frame's final one.
    pub off_screen: Option<u32>,
    pub space: Space,
    /// In the world of `space`.
    pub sphere: Sphere,
}

impl Drawn {
    pub fn read(trace: &Shared<Trace>, frame: u32, beside: Option<u32>) -> Result<Self> {
        let pictured = beside.map_or(Pictured::Window, Pictured::Showing);
        let composition = Composition::of(trace, frame, pictured)?;
        let draws: Vec<FrameGeometry> = composition.draws().cloned().collect();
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
        let shown = Makeup::of(trace, frame, pictured)?.shown;
        let is_final =
            shown.is_some() && shown == Makeup::of(trace, frame, Pictured::Window)?.shown;
        let target = draws.last().map(|drawn| drawn.draw.state.target);
        let off_screen = target.filter(|&target| target != 0 && !is_final);
        Ok(Drawn { trace: trace.clone(), frame, composition, draws, off_screen, space, sphere })
    }

    pub fn size(&self) -> [u32; 2] {
        self.composition.size().unwrap_or(self.draws[0].draw.state.target_size)
    }

    /// A fragment shader that reads its pixel's position looks right only at the recorded size.
    pub fn needs_own_size(&self) -> bool {
        self.draws.iter().any(|drawn| {
            drawn.draw.program.files.iter().any(|file| file.text.contains("gl_FragCoord"))
        })
    }
}
