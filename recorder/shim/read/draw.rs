//! Describes a draw before GL runs it, and takes note of what it wrote afterwards.

use super::attributes::{Fetcher, Immediate};
use super::command::Command;
use super::legacy;
use super::program::Supplier;
use crate::access::Access;
use crate::gl;
use crate::objects::Program;
use crate::wire::{Draw, Driver, Message, Opaque};

impl Access<'_> {
    fn introduce(&mut self) {
        if !std::mem::replace(&mut self.context.is_introduced, true) {
            self.put(&Message::Driver(Driver {
                renderer: gl::string(gl::RENDERER, None),
                extensions: self.features.extensions.clone(),
                is_es: self.features.is_es,
            }));
        }
    }

    /// What decides a pixel of this draw and is not in the state.
    fn unrecorded(&self, suppliers: &[Supplier]) -> Vec<String> {
        let features = self.features;
        let mut all = Vec::new();
        if self.context.is_conditional {
            all.push("conditional rendering".to_owned());
        }
        let has_fragment = suppliers.iter().any(|own| own.stages.contains(&gl::FRAGMENT_SHADER));
        if features.legacy && !has_fragment {
            if features.assembly_programs && gl::is_enabled(gl::FRAGMENT_PROGRAM_ARB) {
                all.push("an assembly fragment program".to_owned());
            } else if legacy::is_texturing() {
                all.push("fixed-function texturing".to_owned());
            }
        }
        all
    }

    /// Sends a draw, with whatever its target holds that the frame's work does not account for.
    /// Returns the inputs that immediate mode must feed, or why the draw cannot be described.
    pub fn describe(&mut self, function: &str, command: Command) -> Result<Vec<Immediate>, String> {
        if self.context.list_mode.is_some() {
            // The calls with which it is read would go into the list.
            return Err("draws that go into a display list are not supported".to_owned());
        }
        let suppliers = self.suppliers()?;
        self.introduce();
        let state = self.state();
        let target = self.target();
        for used in target.used_under(&state) {
            self.load(used.attachment, used.aspect);
        }
        let mut built_ins = Vec::new();
        if self.features.legacy {
            let linked = &self.group.programs.linked;
            let programs: Vec<&Program> = suppliers.iter().map(|own| &linked[&own.name]).collect();
            let is_clipped = (0..8).any(|plane| state.is_on(gl::CLIP_DISTANCE0 + plane));
            built_ins = legacy::read(&programs, is_clipped);
        }
        let unrecorded = self.unrecorded(&suppliers);
        let mut fetcher = Fetcher::new(self, command);
        let attributes = fetcher.attributes(suppliers[0].name);
        let (first, indices) = fetcher.indices();
        let immediate = fetcher.immediate;
        let mut samplers = Vec::new();
        let programs = suppliers.into_iter().map(|own| self.in_use(own, &mut samplers)).collect();
        samplers.sort_unstable();
        samplers.dedup();
        let textures = samplers.into_iter().filter_map(|sampler| self.texture(sampler)).collect();
        let Command { mode, count, instances, base_instance, draw_id, .. } = command;
        self.put(&Message::Draw(Draw {
            function: function.to_owned(),
            mode,
            first,
            count,
            instances,
            base_instance,
            draw_id,
            indices,
            programs,
            built_ins,
            attributes,
            textures,
            unrecorded,
        }));
        Ok(immediate)
    }

    pub fn describe_opaque(&mut self, function: &str, reason: String) {
        self.target();
        self.put(&Message::Opaque(Opaque { function: function.to_owned(), reason }));
    }

    /// After a draw that GL took. `unrecorded` is the call, if the draw could not be described.
    pub fn drew(&mut self, unrecorded: Option<&'static str>) {
        let target = self.target();
        let state = self.state();
        for used in target.used_under(&state).filter(|used| used.is_written) {
            self.wrote(used.attachment.key, used.aspect, unrecorded);
        }
    }

    /// After a call that may have written any attachment, under any state.
    pub fn wrote_anywhere(&mut self, function: &'static str) {
        for (attachment, aspect) in self.target().all() {
            self.wrote(attachment.key, aspect, Some(function));
        }
    }
}
