//! Makes a [`Draw`] of the shim's description of one.

use std::collections::HashMap;
use std::sync::Arc;

use vertrace::exec::Cache;
use vertrace::glsl::Compiled;
use vertrace::model::{Draw, IndexKind, Indices, Mode, TexelFormat};
use vertrace::scene::inactive::executed_samplers;
use vertrace::work::{Skip, SkipKind};

use super::attributes::{self, Awaited};
use super::images::Images;
use super::known::{Blobs, Context};
use super::link::Link;
use super::pending::Pending;
use super::program::Assembled;
use super::sampling::Surroundings;
use super::texture::{self, Textures};
use super::wire::{self, InUse};
use super::{gl, uniforms};

/// What one process's draws are made of.
pub struct Materials {
    pub images: Images,
    pub blobs: Blobs,
    /// By serial number.
    pub links: HashMap<u32, Link>,
    /// By the serial number and the stages of each program.
    assembled: HashMap<Vec<u32>, Arc<Assembled>>,
    textures: Textures,
}

fn add_indices(draw: &mut Draw, sent: Option<&wire::Indices>, blobs: &Blobs) -> Result<(), Skip> {
    let Some(&wire::Indices { ty, ref data, base_vertex, restart }) = sent else { return Ok(()) };
    let kind = IndexKind::from_code(ty)
        .ok_or_else(|| Skip::unsupported(format!("the index type {ty:#x} is not supported")))?;
    let data = blobs.get(data).map_err(|lack| lack.skip("the index buffer"))?;
    let indices = draw.indices.insert(Indices { kind, data, base_vertex, restart });
    if (indices.count() as u64) < u64::from(draw.first) + u64::from(draw.count) {
        let reason = "GL rejected the draw, since it reads past the end of its indices";
        return Err(Skip::new(SkipKind::RejectedByGl, reason));
    }
    Ok(())
}

fn in_use<'a>(links: &'a HashMap<u32, Link>, parts: &'a [InUse]) -> Vec<(&'a InUse, &'a Link)> {
    parts.iter().filter_map(|part| Some((part, links.get(&part.serial)?))).collect()
}

impl Materials {
    pub fn new(images: Images) -> Self {
        Materials {
            images,
            blobs: Blobs::default(),
            links: HashMap::new(),
            assembled: HashMap::new(),
            textures: Textures::default(),
        }
    }

    /// A texture that cannot be read stops the draw only if an executed stage samples it.
    fn add_textures(
        &mut self,
        draw: &mut Draw,
        listed: &[wire::Texture],
        context: &Context,
        compiled: Option<&Compiled>,
    ) -> Result<(), Skip> {
        let is_seamless = context.state().is_on(gl::TEXTURE_CUBE_MAP_SEAMLESS);
        let around = Surroundings { is_es: context.driver.is_es, is_seamless };
        let sampler_of = |draw: &Draw, unit: u32| {
            let samplers = executed_samplers(compiled?, draw);
            samplers.into_iter().find(|(_, own)| *own == unit).map(|(name, _)| name)
        };
        let mut result = Ok(());
        for own in listed {
            let blank = texture::without_texels(own, self.images);
            match self.textures.read(blank.clone(), &own.contents, &self.blobs, around) {
                Ok(None) => {}
                Ok(Some(mut texture)) => {
                    if texture.format == TexelFormat::Srgb8Alpha8
                        && sampler_of(draw, own.unit).is_some()
                    {
                        texture.sampling.srgb_table =
                            texture::srgb_table_of(&context.driver.renderer);
                    }
                    draw.set_texture(texture);
                }
                Err(lack) => {
                    if let Some(name) = sampler_of(draw, own.unit) {
                        result = Err(lack.skip(&format!("the texture of `{name}`")));
                    }
                    draw.set_texture(blank);
                }
            }
        }
        result
    }

    /// Adds all that it can, so that a skipped draw can still be looked at and compared.
    fn fill(
        &mut self,
        draw: &mut Draw,
        sent: &wire::Draw,
        assembled: &Assembled,
        context: &Context,
    ) -> Result<Vec<Awaited>, Skip> {
        let understood = assembled.understood.as_ref();
        let compiled = understood.ok().map(|own| &*own.compiled);
        let parts = in_use(&self.links, &sent.programs);
        uniforms::add_values(draw, &parts);
        uniforms::add_built_ins(draw, &sent.built_ins, context.state());
        let blocks = uniforms::add_blocks(draw, &parts, &self.blobs);
        let awaited = attributes::add(draw, &sent.attributes, &self.blobs, compiled);
        let indices = add_indices(draw, sent.indices.as_ref(), &self.blobs);
        let textures = self.add_textures(draw, &sent.textures, context, compiled);
        let understood = understood.map_err(Skip::clone)?;
        understood.repacking.apply(draw);
        draw.dropped = understood.dropped.clone();
        uniforms::add_subroutines(draw, &sent.programs, &understood.compiled)?;
        if draw.foreign_mode.is_some() {
            return Err(Skip::unsupported(format!(
                "the draw mode {} is not supported",
                draw.mode_name()
            )));
        }
        blocks.and(indices).and(textures).and(awaited)
    }

    pub fn draw(&mut self, sent: wire::Draw, context: &mut Context, cache: &Cache) -> Pending {
        let mut key = Vec::new();
        for part in &sent.programs {
            key.push(part.serial);
            key.extend(&part.stages);
            if let Some(link) = self.links.get_mut(&part.serial) {
                link.update(&part.uniforms);
            }
        }
        let assemble = || {
            Arc::new(Assembled::new(&in_use(&self.links, &sent.programs), &context.driver, cache))
        };
        let assembled = self.assembled.entry(key).or_insert_with(assemble).clone();
        let mode = Mode::from_code(sent.mode);
        let mut draw = Box::new(Draw {
            first: sent.first,
            instances: sent.instances,
            base_instance: sent.base_instance,
            draw_id: sent.draw_id,
            state: (*context.render_state(self.images)).clone(),
            fragment_outputs: assembled.fragment_outputs.clone(),
            foreign_mode: mode.is_none().then_some(sent.mode),
            ..Draw::new(assembled.program.clone(), mode.unwrap_or(Mode::Points), sent.count)
        });
        let filled = self.fill(&mut draw, &sent, &assembled, context);
        draw.label = sent.function;
        draw.state.unrecorded.extend(sent.unrecorded);
        match filled {
            Ok(awaited) => Pending::Described { draw, awaited, skip: None },
            Err(skip) => Pending::Described { draw, awaited: Vec::new(), skip: Some(skip) },
        }
    }
}
