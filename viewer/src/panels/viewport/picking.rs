//! Which primitive a click on the picture has hit.

use glam::DVec2;
use vertrace::Stage;
use vertrace::analysis::{Pick, pick};
use vertrace::gl::FrameGeometry;

use super::picture::Request;

#[derive(Clone, PartialEq)]
pub struct Click {
    /// The picture that was on screen.
    pub request: Request,
    /// From the picture's bottom left, from 0 to 1.
    pub place: DVec2,
}

#[derive(Clone, Copy)]
pub struct Hit {
    pub draw: u32,
    pub stage: Stage,
    pub pick: Pick,
    is_depth_tested: bool,
}

impl Click {
    fn hit_in(&self, drawn: &FrameGeometry) -> Option<Hit> {
        let request = &self.request;
        let (start, size) = request.viewport_of(drawn);
        // A free camera also shows what the recorded state culled or cut.
        let state = if request.camera.is_none() { Some(&drawn.draw.state) } else { None };
        let clip_from_clip = request.clip_from_clip(&request.runs.shown).unwrap_or_default();
        let in_device = (self.place - start) / size * 2.0 - 1.0;
        let pixels = size * DVec2::from(request.size.map(f64::from));
        Some(Hit {
            draw: drawn.number,
            stage: drawn.geometry.stage,
            pick: pick(&drawn.geometry, clip_from_clip, in_device, pixels, state)?,
            is_depth_tested: drawn.draw.state.depth_test.is_some(),
        })
    }

    pub fn hit(&self) -> Option<Hit> {
        let hits = self.request.runs.shown.draws.iter().filter_map(|drawn| self.hit_in(drawn));
        // A later draw covers an earlier one, unless the depth test keeps it behind.
        hits.reduce(|under, over| {
            let are_tested = over.is_depth_tested && under.is_depth_tested;
            if are_tested && under.pick.depth < over.pick.depth { under } else { over }
        })
    }
}
