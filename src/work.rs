//! Where draws come from.

use crate::Result;
use crate::model::Draw;

/// A source of draws.
pub trait Frames: Sync {
    fn title(&self) -> String;
    fn frame_count(&self) -> u32;
    fn frame(&self, frame: u32) -> Result<Vec<Draw>>;
}

impl Frames for Vec<Vec<Draw>> {
    fn title(&self) -> String {
        String::new()
    }

    fn frame_count(&self) -> u32 {
        self.len() as u32
    }

    fn frame(&self, frame: u32) -> Result<Vec<Draw>> {
        Ok(self[frame as usize].clone())
    }
}
