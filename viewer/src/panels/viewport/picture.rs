//! Draws a frame on a headless context of its own thread, so that a heavy frame never holds up the
//! window.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use egui::Color32;
use glam::{DMat4, DVec2};
use vertrace::gl::{
    Canvas, Fill, FrameGeometry, Gl, Look, Painter, Pixels, Shading, Surface, Uploaded,
};
use vertrace::model::InvocationSet;
use vertrace::{Diff, Result};

use super::camera::Orbit;
use super::coloring::Coloring;
use super::drawn::Drawn;
use crate::memo::Shared;
use crate::theme;

const BACKGROUND: [f32; 4] = [0.055, 0.063, 0.086, 1.0];
const MUTED: [f32; 4] = [0.3, 0.32, 0.36, 1.0];

#[derive(Clone, PartialEq)]
pub struct Runs {
    pub shown: Shared<Drawn>,
    /// The run that it is compared with.
    pub against: Option<Shared<Drawn>>,
}

/// One of two compared runs, as the index that a [`Diff`] gives it. A run on its own is B.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    A = 0,
    B = 1,
}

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
    /// The corner and the size of a draw's viewport within its target, from 0 to 1 with y up. A
    /// free camera fills the picture.
    pub fn viewport_of(&self, drawn: &FrameGeometry) -> (DVec2, DVec2) {
        if self.camera.is_some() {
            return (DVec2::ZERO, DVec2::ONE);
        }
        let state = &drawn.draw.state;
        let [x, y, width, height] = state.viewport.map(f64::from);
        let size = DVec2::from(state.target_size.map(f64::from));
        (DVec2::new(x, y) / size, DVec2::new(width, height) / size)
    }

    /// From a run's recorded positions to where they are in the picture. Both runs are seen with
    /// one camera.
    pub fn clip_from_clip(&self, drawn: &Drawn) -> Option<DMat4> {
        let own = &self.runs.shown.space;
        let space = if drawn.space.is_known && own.is_known { &drawn.space } else { own };
        self.camera.map(|camera| {
            camera.clip_from_world(f64::from(self.size[0]) / f64::from(self.size[1]))
                * space.world_from_clip()
        })
    }
}

/// One picture, or A's and then B's.
pub struct Pictures {
    pub pixels: Vec<Pixels>,
    /// In sentences, how they may differ from the program's.
    pub remarks: Vec<String>,
}

struct Studio {
    painter: Painter,
    canvas: Option<Rc<Canvas>>,
    uploaded: Vec<Uploaded>,
}

thread_local! {
    static STUDIO: RefCell<Option<Studio>> = const { RefCell::new(None) };
}

fn tint(color: Color32, alpha: f32) -> Shading {
    let [red, green, blue, _] = color.to_array().map(|part| f32::from(part) / 255.0);
    Shading::Solid([red, green, blue, alpha])
}

/// The primitives whose outputs differ from the other run's.
fn changed(diff: &Diff, side: Side, run: &Drawn, drawn: &FrameGeometry) -> Vec<usize> {
    let side = side as usize;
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
    fn new() -> Result<Self> {
        Ok(Studio { painter: Painter::new(&Gl::headless()?)?, canvas: None, uploaded: Vec::new() })
    }

    fn draw(&mut self, surface: &dyn Surface, drawn: &FrameGeometry, look: &Look) -> Result<()> {
        let is_same = |uploaded: &Uploaded| Arc::ptr_eq(&uploaded.geometry, &drawn.geometry);
        let index = match self.uploaded.iter().position(is_same) {
            Some(index) => index,
            None => {
                self.uploaded.push(self.painter.upload(drawn.geometry.clone())?);
                self.uploaded.len() - 1
            }
        };
        self.painter.draw(surface, &self.uploaded[index], &drawn.draw, &drawn.compiled, look)
    }

    fn mark_changes(
        &mut self,
        canvas: &Canvas,
        request: &Request,
        side: Side,
        run: &Drawn,
        look: Look,
    ) -> Result<()> {
        let Some(diff) = &request.diff else { return Ok(()) };
        let clip_from_clip = request.clip_from_clip(run).map(|matrix| matrix.as_mat4());
        for drawn in &run.draws {
            let primitives = changed(diff, side, run, drawn);
            if !primitives.is_empty() {
                let look = Look { highlighted: Some(primitives), clip_from_clip, ..look.clone() };
                self.draw(canvas, drawn, &look)?;
            }
        }
        Ok(())
    }

    fn paint(
        &mut self,
        canvas: &Canvas,
        request: &Request,
        side: Side,
        run: &Drawn,
    ) -> Result<Vec<String>> {
        let clip_from_clip = request.clip_from_clip(run).map(|matrix| matrix.as_mat4());
        let gl = self.painter.gl().clone();
        let mut complaint = None;
        let mut paint_draw = |surface: &dyn Surface, drawn: &FrameGeometry| {
            let shading = match &request.coloring {
                Some(coloring) if side == Side::B => {
                    coloring.of(drawn).map_or(Shading::Solid(MUTED), Shading::Colors)
                }
                _ => Shading::Program,
            };
            let look = Look { clip_from_clip, shading, fill: request.fill, ..Look::default() };
            // The driver may reject the user's fragment shader, and the geometry is still of use.
            self.draw(surface, drawn, &look).or_else(|error| {
                let why = super::super::brief(&error);
                complaint = Some(format!("Draw {} has the built-in shading: {why}", drawn.number));
                self.draw(surface, drawn, &Look { shading: Shading::BuiltIn, ..look })
            })
        };
        canvas.clear(Some(BACKGROUND), Some(1.0));
        let mut remarks = run.composition.remarks.clone();
        if clip_from_clip.is_none() {
            let is_restyled = request.fill != Fill::AsRecorded || request.coloring.is_some();
            remarks.extend(run.composition.paint(&gl, canvas, is_restyled, &mut paint_draw)?);
        } else {
            for drawn in &run.draws {
                // A free camera always keeps the nearer, whichever way the program's depths ran.
                canvas.clear(drawn.clear_color, drawn.clear_depth.map(|_| 1.0));
                paint_draw(canvas, drawn)?;
            }
        }
        remarks.extend(complaint);
        let color = match side {
            Side::A => theme::BEFORE,
            Side::B => theme::CHANGED,
        };
        let look = Look {
            shading: tint(color, 0.45),
            fill: request.fill,
            is_occluded: true,
            ..Look::default()
        };
        self.mark_changes(canvas, request, side, run, look)?;
        Ok(remarks)
    }

    /// Frees the geometry that the request does not draw, and gives a canvas of its size.
    fn prepare(&mut self, request: &Request) -> Result<Rc<Canvas>> {
        let Runs { shown, against } = &request.runs;
        self.uploaded.retain(|uploaded| {
            let mut draws = against.iter().chain([shown]).flat_map(|run| &run.draws);
            draws.any(|drawn| Arc::ptr_eq(&drawn.geometry, &uploaded.geometry))
        });
        let canvas = match self.canvas.take().filter(|canvas| canvas.size == request.size) {
            Some(canvas) => canvas,
            None => Rc::new(Canvas::new(self.painter.gl(), request.size)?),
        };
        Ok(self.canvas.insert(canvas).clone())
    }

    fn take(&mut self, request: &Request) -> Result<Pictures> {
        let canvas = self.prepare(request)?;
        let Runs { shown, against } = &request.runs;
        let mut pixels = Vec::new();
        if let Some(against) = against
            && !request.is_overlaid
        {
            self.paint(&canvas, request, Side::A, against)?;
            pixels.push(canvas.read().opaque());
        }
        let remarks = self.paint(&canvas, request, Side::B, shown)?;
        if let Some(against) = against
            && request.is_overlaid
        {
            let outline = Look {
                shading: tint(theme::BEFORE, 0.8),
                fill: Fill::Wireframe,
                is_occluded: true,
                ..Look::default()
            };
            self.mark_changes(&canvas, request, Side::A, against, outline)?;
        }
        pixels.push(canvas.read().opaque());
        Ok(Pictures { pixels, remarks })
    }
}

pub fn take(request: &Request) -> Result<Pictures> {
    STUDIO.with_borrow_mut(|studio| match studio {
        Some(studio) => studio.take(request),
        None => studio.insert(Studio::new()?).take(request),
    })
}
