//! The GL picture of the selected frame, with the selection drawn over it.

mod camera;
mod coloring;
mod drawn;
mod overlay;
mod picture;
mod toolbar;

use egui::{
    Align2, Color32, FontId, Rect, Response, Sense, TextureHandle, TextureOptions, Ui, pos2, vec2,
};
use glam::{DVec2, DVec4, Vec4};
use vertrace::analysis::{Pick, pick};
use vertrace::gl::{Fill, FrameGeometry, Pixels};
use vertrace::{Stage, Trace, Where};

use super::{Scope, brief};
use crate::command::{Command, Subject};
use crate::memo::{Memo, Shared, Workers};
use crate::theme;
use camera::Orbit;
use coloring::Coloring;
use drawn::Drawn;
use overlay::Overlay;
use picture::{Pictures, Request, Runs};

const MOST_TOUCHED: usize = 2000;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Recorded,
    Free,
    /// Dragging moves the scene's own camera, and the scene runs again.
    Scene,
}

/// A trace, a frame and the framebuffer.
type Target = (Shared<Trace>, u32, u32);

type Hit = Option<(u32, Stage, Pick)>;

pub struct Viewport {
    mode: Mode,
    orbit: Option<Orbit>,
    fill: Fill,
    shows_axes: bool,
    is_overlaid: bool,
    color_by: Option<Subject>,
    typed: String,
    wants_framing: bool,
    /// Whether the scene's camera has moved since the pointer went down.
    has_moved: bool,
    runs: Memo<(Target, Option<Shared<Trace>>), Runs>,
    coloring: Memo<(Shared<Drawn>, u32, Subject), Coloring>,
    pictures: Memo<Request, Pictures>,
    touched: Memo<(Shared<Drawn>, Where), Vec<Vec<DVec4>>>,
    /// A click, as the picture and the place in it from the bottom left, from 0 to 1.
    click: Option<(Request, DVec2)>,
    picked: Memo<(Request, DVec2), Hit>,
    textures: Vec<TextureHandle>,
}

/// A draw's viewport within its target, from 0 to 1 with y up. A free camera fills the picture.
fn viewport_of(request: &Request, drawn: &FrameGeometry) -> (DVec2, DVec2) {
    let state = &drawn.draw.state;
    let [x, y, width, height] = drawn.draw.state.viewport.map(f64::from);
    let size = DVec2::from(state.target_size.map(f64::from));
    if request.camera.is_some() {
        (DVec2::ZERO, DVec2::ONE)
    } else {
        (DVec2::new(x, y) / size, DVec2::new(width, height) / size)
    }
}

fn picked((request, at): &(Request, DVec2)) -> Hit {
    let run = &request.runs.0;
    let hits = run.draws.iter().filter_map(|drawn| {
        let (start, size) = viewport_of(request, drawn);
        let state = Some(&drawn.draw.state).filter(|_| request.camera.is_none());
        let pixels = size * DVec2::from(request.size.map(f64::from));
        let hit = pick(
            &drawn.geometry,
            request.clip_from_clip(run).unwrap_or_default(),
            (*at - start) / size * 2.0 - 1.0,
            pixels,
            state,
        )?;
        Some((drawn.number, drawn.geometry.stage, hit, drawn.draw.state.depth_test.is_some()))
    });
    // A later draw covers an earlier one, unless the depth test keeps it behind.
    let top =
        hits.reduce(
            |under, over| {
                if over.3 && under.3 && under.2.depth < over.2.depth { under } else { over }
            },
        );
    top.map(|(draw, stage, hit, _)| (draw, stage, hit))
}

impl Viewport {
    pub fn new(workers: &Workers) -> Self {
        Viewport {
            mode: Mode::Recorded,
            orbit: None,
            fill: Fill::AsRecorded,
            shows_axes: false,
            is_overlaid: false,
            color_by: None,
            typed: String::new(),
            wants_framing: false,
            has_moved: false,
            runs: workers.quick("reading the geometry"),
            coloring: workers.quick("colouring"),
            pictures: workers.quick("drawing"),
            touched: workers.quick("finding primitives"),
            click: None,
            picked: workers.quick("picking"),
            textures: Vec::new(),
        }
    }

    pub fn apply(&mut self, command: Command) {
        match command {
            Command::ColorBy(subject) => {
                self.typed = subject.as_ref().map(|(_, text)| text.clone()).unwrap_or_default();
                self.color_by = subject;
            }
            Command::ToggleFreeCamera => {
                self.mode = if self.mode == Mode::Free { Mode::Recorded } else { Mode::Free }
            }
            Command::FrameSelection => {
                self.mode = Mode::Free;
                self.wants_framing = true;
            }
            Command::CycleFill => {
                self.fill = [Fill::Wireframe, Fill::Points, Fill::AsRecorded][self.fill as usize]
            }
            Command::ToggleAxes => self.shows_axes = !self.shows_axes,
            _ => {}
        }
    }

    pub fn picture(&self) -> Option<(&Trace, &Pixels)> {
        let (request, pictures) = self.pictures.latest()?;
        Some((&request.runs.0.trace, pictures.as_ref().ok()?.pixels.last()?))
    }

    pub fn is_up_to_date(&self) -> bool {
        self.runs.current().is_some()
            && (self.pictures.current().is_some() || self.runs.value().is_none())
    }

    fn read_runs(&mut self, scope: &Scope<'_>) -> Option<crate::memo::Outcome<Runs>> {
        let session = scope.session;
        let at = scope.session.selection.at;
        let trace = session.trace()?;
        let index = session.selection.index(session.trace()?);
        let target = index.map_or(0, |index| trace.entries()[index].target());
        let partner = session.partner(index);
        self.runs.update(
            ((trace.clone(), at.frame, target), session.against.clone()),
            move |((trace, frame, _), against), _| {
                let shared = |drawn: Drawn| Shared(std::sync::Arc::new(drawn));
                Ok((
                    shared(Drawn::read(trace, *frame, Some(at.draw))?),
                    against
                        .as_ref()
                        .and_then(|against| Drawn::read(against, *frame, partner).ok())
                        .map(shared),
                ))
            },
        );
        self.runs.latest().map(|(_, outcome)| outcome.clone())
    }

    fn steer(&mut self, ui: &Ui, scope: &mut Scope<'_>, response: &Response, run: &Drawn) {
        let drag = response.drag_delta();
        let scroll =
            if response.hovered() { ui.input(|input| input.smooth_scroll_delta.y) } else { 0.0 };
        let is_moved = drag != egui::Vec2::ZERO || scroll != 0.0;
        let drag = DVec2::new(drag.x.into(), drag.y.into());
        let is_panning = !response.dragged_by(egui::PointerButton::Primary)
            || ui.input(|input| input.modifiers.shift);
        let moved = |mut orbit: Orbit| {
            if is_panning {
                orbit.pan(drag / f64::from(response.rect.height()))
            } else {
                orbit.turn(drag)
            }
            orbit.zoom((-f64::from(scroll) * 0.003).exp());
            orbit
        };
        let session = scope.session;
        let scene_camera = session
            .recipe
            .camera
            .or_else(|| session.loaded.as_ref()?.scene.as_ref()?.camera(run.frame))
            .filter(|_| self.mode == Mode::Scene);
        if let Some(camera) = scene_camera.filter(|_| is_moved) {
            scope.send(Command::SetCamera {
                camera: Some(moved(Orbit::of_camera(camera)).to_camera(camera)),
                is_continuing: self.has_moved,
            });
        }
        self.has_moved = (self.has_moved || is_moved) && (response.dragged() || scroll != 0.0);
        if self.mode == Mode::Free || (self.mode == Mode::Recorded && is_moved) {
            let mut orbit = self
                .orbit
                .unwrap_or_else(|| Orbit::behind(run.space.world_from_clip(), run.sphere));
            if let Some(focus) =
                session.focus.value().filter(|_| std::mem::take(&mut self.wants_framing))
            {
                let touched = self
                    .touched
                    .value()
                    .into_iter()
                    .flat_map(|touched| touched.iter().flatten().copied());
                let (centre, radius) = camera::bounds(
                    run.space.world_from_clip(),
                    overlay::own_positions(focus).into_iter().chain(touched),
                )
                .unwrap_or(run.sphere);
                orbit.frame(centre, 1.6 * radius.max(run.sphere.1 / 200.0));
            }
            self.mode = Mode::Free;
            self.orbit = Some(if is_moved { moved(orbit) } else { orbit });
        }
    }

    fn request(&mut self, ui: &Ui, scope: &Scope<'_>, runs: &Runs, room: egui::Vec2) -> Request {
        let session = scope.session;
        let run = &runs.0;
        let camera = self.orbit.filter(|_| self.mode == Mode::Free);
        let own = vec2(run.size()[0] as f32, run.size()[1] as f32);
        let room = room * ui.ctx().pixels_per_point();
        let size = match camera {
            Some(_) => room,
            None if run.needs_own_size() => own,
            None => own * (room / own).min_elem(),
        };
        match self.color_by.clone() {
            Some(subject) => {
                _ = self.coloring.update(
                    (run.clone(), session.selection.at.draw, subject),
                    |(run, draw, subject), progress| Coloring::new(run, *draw, subject, progress),
                )
            }
            None => self.coloring.clear(),
        }
        let diff = session
            .diff
            .value()
            .filter(|_| runs.1.is_some() && Some(&run.trace) == session.trace())
            .cloned();
        let size = [size.x, size.y].map(|side| (side.round() as u32).clamp(1, 8192));
        Request {
            runs: runs.clone(),
            diff,
            is_overlaid: self.is_overlaid,
            size,
            camera,
            fill: self.fill,
            coloring: self.coloring.value().cloned(),
        }
    }

    /// `side` is 0 for the run that the shown one is compared with.
    fn decorate(
        &mut self,
        painter: &egui::Painter,
        scope: &Scope<'_>,
        request: &Request,
        side: usize,
        image: Rect,
    ) {
        let Some(run) = (if side == 0 { request.runs.1.as_ref() } else { Some(&request.runs.0) })
        else {
            return;
        };
        let mut overlay = Overlay {
            painter,
            area: image,
            clip_from_clip: request.clip_from_clip(run).unwrap_or_default(),
            labels: Vec::new(),
        };
        if request.camera.is_some() {
            overlay.frustum(run);
        }
        if self.shows_axes {
            overlay.axes(run);
        }
        let session = scope.session;
        let Some(focus) = session.focused().filter(|focus| {
            focus.trace == request.runs.0.trace && focus.run.invocation.at.frame == run.frame
        }) else {
            return;
        };
        let Some(at) =
            (if side == 0 { focus.other() } else { Some(&focus.run) }).map(|own| own.invocation.at)
        else {
            return;
        };
        let Some(drawn) = run.draws.iter().find(|drawn| drawn.number == at.draw) else { return };
        let (start, size) = viewport_of(request, drawn);
        let is_clockwise = drawn.draw.state.front_is_clockwise;
        let corner =
            |at: DVec2| image.left_bottom() + vec2(at.x as f32, -at.y as f32) * image.size();
        overlay.area = Rect::from_two_pos(corner(start), corner(start + size));
        if let Some(other) = focus.other().filter(|_| side == 0) {
            return overlay.emitted(&other.invocation, None, theme::SELECTED, is_clockwise);
        }
        let geometry = drawn.geometry.clone();
        self.touched.update((run.clone(), at), move |(run, at), _| {
            let primitives = if !at.stage.emits() {
                run.trace.view(at.frame, at.draw)?.primitives_of(
                    &geometry,
                    at.stage,
                    at.invocation,
                )?
            } else {
                Vec::new()
            };
            let corners = |primitive: usize| {
                geometry
                    .corners(primitive)
                    .iter()
                    .map(|&corner| Vec4::from(geometry.clip_position(corner)).as_dvec4())
                    .collect()
            };
            Ok(primitives.into_iter().take(MOST_TOUCHED).map(corners).collect())
        });
        overlay.selection(
            focus,
            session.step_in(focus),
            self.touched.value().map_or(&[], |touched| touched.as_slice()),
            is_clockwise,
        );
    }

    fn resolve_click(&mut self, scope: &mut Scope<'_>) {
        let Some(click) = self.click.clone() else { return };
        self.picked.update(click.clone(), |click, _| Ok(picked(click)));
        let Some(outcome) = self.picked.current() else { return };
        if let Some((draw, stage, hit)) = outcome.as_ref().ok().and_then(|hit| **hit) {
            let at = Where::new(click.0.runs.0.frame, draw, stage, hit.owner.invocation);
            scope.send(if stage.emits() {
                Command::SelectEmit(at, hit.owner.emitted)
            } else {
                Command::Select(at, None)
            });
        }
        self.click = None;
        self.picked.clear();
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        self.toolbar(ui, scope);
        let (area, response) = ui.allocate_exact_size(ui.available_size(), Sense::click_and_drag());
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, "picture"));
        let painter = ui.painter_at(area);
        painter.rect_filled(area, 0, Color32::from_rgb(8, 9, 12));
        let mut notes: Vec<String> = Vec::new();
        match self.read_runs(scope) {
            Some(Ok(runs)) => self.show_runs(ui, scope, &response, &runs, &mut notes),
            Some(Err(error)) => notes.push(brief(&error)),
            None => notes.push(
                if scope.session.fault.is_some() { "Nothing has run yet." } else { "Loading…" }
                    .to_owned(),
            ),
        }
        notes.extend(
            scope
                .session
                .fault
                .as_ref()
                .filter(|_| scope.session.loaded.is_some())
                .map(|error| format!("This is the last run that worked: {}", brief(error))),
        );
        if !notes.is_empty() {
            let galley = painter.layout(
                notes.join("\n"),
                FontId::proportional(13.0),
                Color32::from_rgb(255, 214, 130),
                area.width() - 24.0,
            );
            painter.rect_filled(
                Rect::from_min_size(area.min + vec2(6.0, 6.0), galley.size() + vec2(12.0, 8.0)),
                4,
                Color32::from_black_alpha(210),
            );
            painter.galley(area.min + vec2(12.0, 10.0), galley, Color32::WHITE);
        }
        self.resolve_click(scope);
    }

    fn show_runs(
        &mut self,
        ui: &Ui,
        scope: &mut Scope<'_>,
        response: &Response,
        runs: &Runs,
        notes: &mut Vec<String>,
    ) {
        self.steer(ui, scope, response, &runs.0);
        let area = response.rect;
        let columns = if runs.1.is_some() && !self.is_overlaid { 2.0 } else { 1.0 };
        let request = self.request(
            ui,
            scope,
            runs,
            vec2(area.width() / columns - (columns - 1.0), area.height()),
        );
        // A picture without its colours would flash by.
        if (self.color_by.is_none() || self.coloring.current().is_some())
            && self.pictures.update(request, |request, _| picture::take(request))
        {
            let pixels =
                self.pictures.latest().into_iter().flat_map(|(_, pictures)| {
                    pictures.iter().flat_map(|pictures| &pictures.pixels)
                });
            let image = |pixels: &Pixels| {
                egui::ColorImage::from_rgba_premultiplied(
                    pixels.size.map(|side| side as usize),
                    &pixels.rgba,
                )
            };
            self.textures = pixels
                .map(|pixels| {
                    ui.ctx().load_texture("picture", image(pixels), TextureOptions::LINEAR)
                })
                .collect();
        }
        notes.extend(
            self.coloring
                .current()
                .and_then(|outcome| outcome.as_ref().err())
                .map(|error| format!("Cannot colour by that: {}", brief(error))),
        );
        notes.extend(
            Some(runs.0.draws[0].draw.state.target)
                .filter(|&target| target != 0)
                .map(|target| format!("Off-screen: framebuffer {target}")),
        );
        let Some((shown, pictures)) = self.pictures.latest().cloned() else { return };
        notes.extend(
            pictures
                .as_ref()
                .map_or_else(|error| Some(brief(error)), |pictures| pictures.complaint.clone()),
        );
        for (at, texture) in self.textures.clone().iter().enumerate() {
            let count = self.textures.len();
            let size = texture.size_vec2();
            let cell = Rect::from_min_size(
                area.min + vec2(area.width() * at as f32 / count as f32, 0.0),
                vec2(area.width() / count as f32, area.height()),
            );
            let image = Rect::from_center_size(
                cell.center(),
                size * ((cell.size() - vec2(count as f32 - 1.0, 0.0)) / size).min_elem(),
            );
            let painter = ui.painter_at(image);
            painter.image(
                texture.id(),
                image,
                Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
                Color32::WHITE,
            );
            self.decorate(&painter, scope, &shown, at + 2 - count, image);
            let name =
                if count == 1 { "B, with A's changed primitives outlined" } else { ["A", "B"][at] };
            if shown.runs.1.is_some() {
                painter.text(
                    image.left_bottom() + vec2(8.0, -6.0),
                    Align2::LEFT_BOTTOM,
                    name,
                    FontId::proportional(14.0),
                    Color32::WHITE,
                );
            }
            if let Some(pointer) = response
                .interact_pointer_pos()
                .filter(|pointer| response.clicked() && image.contains(*pointer))
            {
                let place = (pointer - image.left_bottom()) / image.size();
                self.click = Some((shown.clone(), DVec2::new(place.x.into(), (-place.y).into())));
            }
        }
        if let Some(coloring) = shown.coloring {
            coloring.legend(&ui.painter_at(area), area);
        }
    }
}
