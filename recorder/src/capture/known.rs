//! What a process has sent so far that its later draws refer to: buffers and programs.

use std::collections::HashMap;
use std::sync::Arc;

use vertrace::model::{Blob, GeometryParameters, Mode, Program, SourceFile, Stage};
use vertrace::scene::repacking::{DriverMember, Repacking};
use vertrace::scene::{decode_text, driver_macros};
use vertrace::work::{Skip, SkipKind};

use super::item::Item;
use super::state::State;
use super::wire::{MAPPED, state, tag};

/// A linked program as the shim sent it.
#[derive(Default)]
pub struct Linked {
    /// GL's name for it.
    pub name: u32,
    pub shaders: Vec<(Stage, Vec<u8>)>,
    /// The driver's, parted by spaces.
    pub extensions: String,
    /// Where the driver put the members of its blocks.
    pub members: Vec<(String, DriverMember)>,
}

/// What the stream has said so far that later draws refer to.
#[derive(Default)]
pub struct Known {
    pub blobs: HashMap<u32, Blob>,
    pub linked: HashMap<u32, Linked>,
    /// By the serial number and stage of each part, and the parameters of a geometry shader.
    pub programs: HashMap<Vec<u32>, Arc<Program>>,
    /// By the serial number of each part.
    pub repackings: HashMap<Vec<u32>, Repacking>,
    /// The colour and the depth that each framebuffer was cleared to since its last draw.
    pub clears: HashMap<u32, (Option<[f32; 4]>, Option<f32>)>,
}

impl Known {
    pub fn blob(&self, number: u32) -> Result<Blob, Skip> {
        if number == MAPPED {
            let reason = "GL rejected the draw, or may have: one of its buffers is still mapped";
            return Err(Skip::new(SkipKind::RejectedByGl, reason));
        }
        self.blobs.get(&number).cloned().ok_or_else(|| {
            Skip::unsupported(
                "a buffer cannot be read: it was deleted while in use, or the context is GLES 2",
            )
        })
    }

    pub fn range(&self, blob: u32, start: u32, size: u32) -> Result<Blob, Skip> {
        let whole = self.blob(blob)?;
        let rest = whole.get(start as usize..).unwrap_or_default();
        Ok(if start == 0 && size as usize >= rest.len() {
            whole
        } else {
            rest[..rest.len().min(size as usize)].to_vec().into()
        })
    }

    pub fn program(&mut self, items: &[Item], state: &State<'_>) -> Arc<Program> {
        let parts = || items.iter().filter(|item| item.tag == tag::STAGE).map(Item::first::<2>);
        let [vertices, input, output] = state::GEOMETRY.map(|name| state.word(name));
        let key =
            parts().flatten().chain([vertices, input, output].into_iter().flatten()).collect();
        let make = || {
            let primitive = |code: Option<u32>| Some(Mode::from_code(code?)?.primitive());
            let mut program = Program {
                geometry: GeometryParameters {
                    input: primitive(input),
                    output: primitive(output),
                    max_vertices: vertices,
                },
                ..Program::default()
            };
            for (linked, code) in
                parts().filter_map(|[serial, code]| Some((self.linked.get(&serial)?, code)))
            {
                for (number, (stage, source)) in
                    linked.shaders.iter().filter(|(stage, _)| stage.code() == code).enumerate()
                {
                    let part = if number == 0 { String::new() } else { format!("-{}", number + 1) };
                    program.add_unit(
                        *stage,
                        SourceFile::new(
                            format!(
                                "program{}{part}.{}",
                                linked.name,
                                stage.particulars().extension
                            ),
                            &decode_text(source),
                        ),
                    );
                }
            }
            if let Some(linked) = parts().find_map(|[serial, _]| self.linked.get(&serial)) {
                driver_macros::adopt(&mut program, &linked.extensions);
            }
            program.default_version = state.is_es().then(|| "100".to_owned());
            Arc::new(program)
        };
        self.programs.entry(key).or_insert_with(make).clone()
    }
}
