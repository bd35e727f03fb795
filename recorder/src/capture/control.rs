//! The file through which recordings are asked for, and the program's frames and draws are counted.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use vertrace::model::plural;

use super::wire::{CONTROL_FILE, CONTROL_WORDS, Control};
use crate::args::Capture;

const WORD: u64 = size_of::<u64>() as u64;

pub struct ControlFile(File);

impl ControlFile {
    pub fn create(dir: &Path, arguments: &Capture) -> io::Result<Self> {
        let file = ControlFile(File::create_new(dir.join(CONTROL_FILE))?);
        file.0.set_len(CONTROL_WORDS as u64 * WORD)?;
        let frames = arguments.frames();
        let wanted = if frames.end == u32::MAX { u64::MAX } else { frames.len() as u64 };
        file.set(Control::FramesSkipped, frames.start.into())?;
        file.set(Control::FramesWanted, wanted)?;
        file.set(Control::DrawsWanted, arguments.draws.unwrap_or(u64::MAX))?;
        file.set(Control::MayRequestMore, (arguments.on_demand && !arguments.stop).into())?;
        file.set(Control::Requests, (!arguments.on_demand && arguments.after.is_none()).into())?;
        Ok(file)
    }

    fn set(&self, word: Control, value: u64) -> io::Result<()> {
        self.0.write_all_at(&value.to_ne_bytes(), word as u64 * WORD)
    }

    fn get(&self, word: Control) -> u64 {
        let mut bytes = [0; WORD as usize];
        self.0
            .read_exact_at(&mut bytes, word as u64 * WORD)
            .map_or(0, |()| u64::from_ne_bytes(bytes))
    }

    pub fn request(&self) -> io::Result<()> {
        self.set(Control::Requests, self.get(Control::Requests) + 1)
    }

    pub fn was_requested(&self) -> bool {
        self.get(Control::Requests) > 0
    }

    /// What the program has done so far, as in "3 frames and 120 draws".
    pub fn counts_text(&self) -> String {
        let frames = plural(self.get(Control::Frames), "frame");
        format!("{frames} and {}", plural(self.get(Control::Draws), "draw"))
    }
}
