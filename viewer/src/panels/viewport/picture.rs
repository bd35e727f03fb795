//! Draws a frame on a headless context of its own thread, so that a heavy frame never holds up the
//! window.

use std::cell::RefCell;
use std::sync::Arc;

use egui::Color32;
use glam::DMat4;
use vertrace::gl::{Canvas, Fill, FrameGeometry, Gl, Look, Painter, Pixels, Shading, Uploaded};
use vertrace::model::InvocationSet;
use vertrace::{Diff, Result};

use super::camera::Orbit;
use super::coloring::Coloring;
use super::drawn::Drawn;
use crate::memo::Shared;
use crate::theme;

const BACKGROUND: [f32; 4] = [0.055, 0.063, 0.086, 1.0];
const MUTED: [f32; 4] = [0.3, 0.32, 0.36, 1.0];

/// The run to show, and the one that it is compared with.
pub type Runs = (Shared<Drawn>, Option<Shared<Drawn>>);

#[derive(Clone, PartialEq)]
pub struct Request {
    pub runs: Runs,
    pub diff: Option<Shared<Diff>>,
    pub is_overlaid: bool,
    pub size: [u32; 2],
    pub camera: Option<Orbit>,
    pub fill: Fill,
    pub coloring: Option<Shared<Coloring>>,
}

impl Request {
    /// From a run's recorded positions to where they are in the picture. Both runs are seen with
    /// one camera.
    pub fn clip_from_clip(&self, drawn: &Drawn) -> Option<DMat4> {
        let own = &self.runs.0.space;
        let space =
            if drawn.space.is_known == own.is_known && own.is_known { &drawn.space } else { own };
        self.camera.map(|camera| {
            camera.clip_from_world(f64::from(self.size[0]) / f64::from(self.size[1]))
                * space.world_from_clip()
        })
    }
}

/// One picture, or A's and then B's.
pub struct Pictures {
    pub pixels: Vec<Pixels>,
    /// Why a draw has the built-in shading in place of its own.
    pub complaint: Option<String>,
}

struct Studio {
    painter: Painter,
    canvas: Option<Canvas>,
    uploaded: Vec<Uploaded>,
}

thread_local! {
    static STUDIO: RefCell<Option<Studio>> = const { RefCell::new(None) };
}

fn tint(color: Color32, alpha: f32) -> Shading {
    let [red, green, blue, _] = color.to_array().map(|part| f32::from(part) / 255.0);
    Shading::Solid([red, green, blue, alpha])
}

/// The primitives whose outputs differ from the other run's. `side` is 0 for A.
fn changed(diff: &Diff, side: usize, run: &Drawn, drawn: &FrameGeometry) -> Vec<usize> {
    let index = run.trace.frame(run.frame).ok().map(|draws| draws.start + drawn.number as usize);
    let geometry = &drawn.geometry;
    let Some(pair) = diff.pairs.iter().find(|pair| pair.draws[side] == index) else {
        return Vec::new();
    };
    let unchanged = InvocationSet::default();
    let set = pair.changed.get(geometry.stage).unwrap_or(&unchanged);
    let is_changed = |primitive: &usize| {
        pair.draws[1 - side].is_none()
            || geometry
                .corners(*primitive)
                .iter()
                .any(|&corner| set.contains(geometry.owners[corner as usize].invocation))
    };
    (0..geometry.primitive_count()).filter(is_changed).collect()
}

impl Studio {
    fn draw(&mut self, drawn: &FrameGeometry, look: &Look) -> Result<()> {
        let known = self
            .uploaded
            .iter()
            .position(|uploaded| Arc::ptr_eq(&uploaded.geometry, &drawn.geometry));
        self.uploaded.extend(
            known.is_none().then(|| self.painter.upload(drawn.geometry.clone())).transpose()?,
        );
        let uploaded = &self.uploaded[known.unwrap_or(self.uploaded.len() - 1)];
        self.canvas.iter().try_for_each(|canvas| {
            self.painter.draw(canvas, uploaded, &drawn.draw, &drawn.compiled, look)
        })
    }

    fn mark_changes(
        &mut self,
        request: &Request,
        side: usize,
        run: &Drawn,
        look: Look,
    ) -> Result<()> {
        let clip_from_clip = request.clip_from_clip(run).map(|matrix| matrix.as_mat4());
        for (diff, drawn) in
            request.diff.iter().flat_map(|diff| run.draws.iter().map(move |drawn| (diff, drawn)))
        {
            let highlighted =
                Some(changed(diff, side, run, drawn)).filter(|changed| !changed.is_empty());
            highlighted
                .map(|highlighted| {
                    self.draw(
                        drawn,
                        &Look { highlighted: Some(highlighted), clip_from_clip, ..look.clone() },
                    )
                })
                .transpose()?;
        }
        Ok(())
    }

    fn paint(
        &mut self,
        request: &Request,
        side: usize,
        run: &Drawn,
        complaint: &mut Option<String>,
    ) -> Result<()> {
        let clip_from_clip = request.clip_from_clip(run).map(|matrix| matrix.as_mat4());
        if let Some(canvas) = &self.canvas {
            canvas.clear(Some(BACKGROUND), Some(1.0));
        }
        for drawn in &run.draws {
            let state = &drawn.draw.state;
            let is_recorded = clip_from_clip.is_none();
            if let Some(canvas) = &self.canvas {
                canvas.clear(
                    state.clear_color,
                    state.clear_depth.map(|depth| if is_recorded { depth } else { 1.0 }),
                );
            }
            let shading = match request.coloring.as_ref().filter(|_| side == 1) {
                Some(coloring) => coloring.of(drawn).map_or(Shading::Solid(MUTED), Shading::Colors),
                None => Shading::Program,
            };
            let look = Look { clip_from_clip, shading, fill: request.fill, ..Look::default() };
            if let Err(error) = self.draw(drawn, &look) {
                *complaint = Some(format!(
                    "Draw {} has the built-in shading: {}",
                    drawn.number,
                    super::super::brief(&error)
                ));
                self.draw(drawn, &Look { shading: Shading::BuiltIn, ..look })?;
            }
        }
        let shading = tint([theme::BEFORE, theme::CHANGED][side], 0.45);
        self.mark_changes(
            request,
            side,
            run,
            Look { shading, fill: request.fill, is_occluded: true, ..Look::default() },
        )
    }
}

pub fn take(request: &Request) -> Result<Pictures> {
    STUDIO.with_borrow_mut(|studio| {
        let studio = match studio {
            Some(studio) => studio,
            None => studio.insert(Studio {
                painter: Painter::new(&Gl::headless()?)?,
                canvas: None,
                uploaded: Vec::new(),
            }),
        };
        let (shown, against) = &request.runs;
        let is_needed = |uploaded: &Uploaded| {
            against
                .iter()
                .chain([shown])
                .flat_map(|run| &run.draws)
                .any(|drawn| Arc::ptr_eq(&drawn.geometry, &uploaded.geometry))
        };
        studio.uploaded.retain(is_needed);
        if studio.canvas.as_ref().is_none_or(|canvas| canvas.size != request.size) {
            studio.canvas = Some(Canvas::new(studio.painter.gl(), request.size)?);
        }
        let mut pictures = Pictures { pixels: Vec::new(), complaint: None };
        for (side, run) in
            against.iter().filter(|_| !request.is_overlaid).map(|run| (0, run)).chain([(1, shown)])
        {
            studio.paint(request, side, run, &mut pictures.complaint)?;
            if let Some(against) = against.as_ref().filter(|_| request.is_overlaid) {
                studio.mark_changes(
                    request,
                    0,
                    against,
                    Look {
                        shading: tint(theme::BEFORE, 0.8),
                        fill: Fill::Wireframe,
                        is_occluded: true,
                        ..Look::default()
                    },
                )?;
            }
            pictures.pixels.extend(studio.canvas.as_ref().map(|canvas| canvas.read().opaque()));
        }
        Ok(pictures)
    })
}
