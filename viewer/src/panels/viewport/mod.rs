//! The GL picture of the selected frame, with the selection drawn over it.

mod camera;
mod coloring;
mod drawn;
mod overlay;
mod picking;
mod picture;
mod toolbar;

use egui::{
    Align2, Color32, FontId, Rect, Response, Sense, TextureHandle, TextureOptions, Ui, pos2, vec2,
};
use glam::{DVec2, DVec4, Vec4};
use vertrace::analysis::{Makeup, Pictured};
use vertrace::gl::{Fill, Pixels};
use vertrace::model::Plane;
use vertrace::recording::Geometry;
use vertrace::{Trace, Where};

use super::{Scope, brief};
use crate::command::{Command, Subject};
use crate::memo::{Memo, Shared, Workers};
use crate::session::{Focus, Session};
use crate::theme;
use camera::{Orbit, Sphere};
use coloring::Coloring;
use drawn::Drawn;
use overlay::Overlay;
use picking::{Click, Hit};
use picture::{Pictures, Request, Runs, Side};

const MOST_TOUCHED: usize = 2000;
/// In pixels.
const LONGEST_SIDE: u32 = 8192;
const ZOOM_PER_POINT: f64 = 0.003;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Recorded,
    Free,
    /// Dragging moves the scene's own camera, and the scene runs again.
    Scene,
}

#[derive(Clone, PartialEq)]
struct RunsKey {
    trace: Shared<Trace>,
    frame: u32,
    /// The plane that is shown and its first draw, which all the draws of one picture share.
    pictured: Option<(Option<Plane>, Option<usize>)>,
    against: Option<Shared<Trace>>,
}

#[derive(Clone, PartialEq)]
struct ColoringKey {
    run: Shared<Drawn>,
    draw: u32,
    subject: Subject,
}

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
    runs: Memo<RunsKey, Runs>,
    coloring: Memo<ColoringKey, Coloring>,
    pictures: Memo<Request, Pictures>,
    touched: Memo<(Shared<Drawn>, Where), Vec<Vec<DVec4>>>,
    /// Kept until what it hit is known.
    click: Option<Click>,
    picked: Memo<Click, Option<Hit>>,
    textures: Vec<TextureHandle>,
}

/// The corners, in clip space, of the primitives that a vertex invocation has a part in.
fn touched_by(run: &Drawn, geometry: &Geometry, at: Where) -> vertrace::Result<Vec<Vec<DVec4>>> {
    if at.stage.emits() {
        return Ok(Vec::new());
    }
    let view = run.trace.view(at.frame, at.draw)?;
    let primitives = view.primitives_of(geometry, at.stage, at.invocation)?;
    let position = |&corner: &u32| Vec4::from(geometry.clip_position(corner)).as_dvec4();
    let corners = |primitive: usize| geometry.corners(primitive).iter().map(position).collect();
    Ok(primitives.into_iter().take(MOST_TOUCHED).map(corners).collect())
}

/// The scene's own camera in a frame, or where the user has moved it.
fn scene_camera(session: &Session, frame: u32) -> Option<vertrace::scene::Camera> {
    session.recipe.camera.or_else(|| session.loaded.as_ref()?.scene.as_ref()?.camera(frame))
}

fn paint_notes(painter: &egui::Painter, area: Rect, notes: &[String]) {
    if notes.is_empty() {
        return;
    }
    let galley = painter.layout(
        notes.join("\n"),
        FontId::proportional(13.0),
        Color32::from_rgb(255, 214, 130),
        area.width() - 24.0,
    );
    let backing = Rect::from_min_size(area.min + vec2(6.0, 6.0), galley.size() + vec2(12.0, 8.0));
    painter.rect_filled(backing, 4, Color32::from_black_alpha(210));
    painter.galley(area.min + vec2(12.0, 10.0), galley, Color32::WHITE);
}

/// Where picture `at` of `count` goes: as large as fits in its share of `area`.
fn image_area(area: Rect, at: usize, count: usize, size: egui::Vec2) -> Rect {
    let cell = Rect::from_min_size(
        area.min + vec2(area.width() * at as f32 / count as f32, 0.0),
        vec2(area.width() / count as f32, area.height()),
    );
    // Two pictures leave a gap between them.
    let room = cell.size() - vec2(count as f32 - 1.0, 0.0);
    Rect::from_center_size(cell.center(), size * (room / size).min_elem())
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
                self.fill = match self.fill {
                    Fill::AsRecorded => Fill::Wireframe,
                    Fill::Wireframe => Fill::Points,
                    Fill::Points => Fill::AsRecorded,
                }
            }
            Command::ToggleAxes => self.shows_axes = !self.shows_axes,
            _ => {}
        }
    }

    pub fn picture(&self) -> Option<(&Trace, &Pixels)> {
        let (request, pictures) = self.pictures.latest()?;
        Some((&request.runs.shown.trace, pictures.as_ref().ok()?.pixels.last()?))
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
        let makeup = Makeup::of(trace, at.frame, Pictured::Showing(at.draw)).ok();
        let partner = session.partner(index);
        let key = RunsKey {
            trace: trace.clone(),
            frame: at.frame,
            pictured: makeup.map(|makeup| (makeup.shown, makeup.draws().next())),
            against: session.against.clone(),
        };
        self.runs.update(key, move |key, _| {
            let read = |trace, draw| {
                Drawn::read(trace, key.frame, draw).map(|drawn| Shared(std::sync::Arc::new(drawn)))
            };
            let shown = read(&key.trace, Some(at.draw))?;
            // If the other run lacks this frame, the shown one stands alone.
            let against = key.against.as_ref().and_then(|against| read(against, partner).ok());
            Ok(Runs { shown, against })
        });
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
            orbit.zoom((-f64::from(scroll) * ZOOM_PER_POINT).exp());
            orbit
        };
        let session = scope.session;
        if self.mode == Mode::Scene
            && is_moved
            && let Some(camera) = scene_camera(session, run.frame)
        {
            scope.send(Command::SetCamera {
                camera: Some(moved(Orbit::of_camera(camera)).to_camera(camera)),
                is_continuing: self.has_moved,
            });
        }
        self.has_moved = (self.has_moved || is_moved) && (response.dragged() || scroll != 0.0);
        // Dragging the recorded view frees the camera.
        if self.mode == Mode::Free || (self.mode == Mode::Recorded && is_moved) {
            let mut orbit = self
                .orbit
                .unwrap_or_else(|| Orbit::behind(run.space.world_from_clip(), run.sphere));
            // A wish to frame the selection waits until the selection is read.
            if self.wants_framing
                && let Some(focus) = session.focus.value()
            {
                self.wants_framing = false;
                let Sphere { centre, radius } = self.bounds_of(focus, run);
                // A single point has no size, so the whole scene sets a least one.
                orbit.frame(centre, 1.6 * radius.max(run.sphere.radius / 200.0));
            }
            self.mode = Mode::Free;
            self.orbit = Some(if is_moved { moved(orbit) } else { orbit });
        }
    }

    fn bounds_of(&self, focus: &Focus, run: &Drawn) -> Sphere {
        let mut points = overlay::own_positions(focus);
        if let Some(touched) = self.touched.value() {
            points.extend(touched.iter().flatten());
        }
        camera::bounds(run.space.world_from_clip(), points.into_iter()).unwrap_or(run.sphere)
    }

    fn request(&mut self, ui: &Ui, scope: &Scope<'_>, runs: &Runs, room: egui::Vec2) -> Request {
        let session = scope.session;
        let run = &runs.shown;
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
                let key =
                    ColoringKey { run: run.clone(), draw: session.selection.at.draw, subject };
                self.coloring.update(key, |key, progress| {
                    Coloring::new(&key.run, key.draw, &key.subject, progress)
                });
            }
            None => self.coloring.clear(),
        }
        // The geometry may lag behind an edit, and the diff then speaks of another trace.
        let is_compared = runs.against.is_some() && Some(&run.trace) == session.trace();
        let diff = if is_compared { session.diff.value().cloned() } else { None };
        let size = [size.x, size.y].map(|side| (side.round() as u32).clamp(1, LONGEST_SIDE));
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

    fn decorate(
        &mut self,
        painter: &egui::Painter,
        scope: &Scope<'_>,
        request: &Request,
        side: Side,
        image: Rect,
    ) {
        let run = match side {
            Side::A => request.runs.against.as_ref(),
            Side::B => Some(&request.runs.shown),
        };
        let Some(run) = run else { return };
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
        let Some(focus) = session.focused() else { return };
        // The picture and the focus arrive separately, and may be of different runs or frames.
        if focus.trace != request.runs.shown.trace || focus.run.invocation.at.frame != run.frame {
            return;
        }
        let own = match side {
            Side::A => focus.other(),
            Side::B => Some(&focus.run),
        };
        let Some(own) = own else { return };
        let at = own.invocation.at;
        let Some(drawn) = run.draws.iter().find(|drawn| drawn.number == at.draw) else { return };
        let (start, size) = request.viewport_of(drawn);
        let is_clockwise = drawn.draw.state.front_is_clockwise;
        let corner =
            |at: DVec2| image.left_bottom() + vec2(at.x as f32, -at.y as f32) * image.size();
        overlay.area = Rect::from_two_pos(corner(start), corner(start + size));
        if side == Side::A {
            return overlay.emitted(&own.invocation, None, theme::SELECTED, is_clockwise);
        }
        let geometry = drawn.geometry.clone();
        self.touched.update((run.clone(), at), move |(run, at), _| touched_by(run, &geometry, *at));
        overlay.selection(
            focus,
            session.step_in(focus),
            self.touched.value().map_or(&[], |touched| touched.as_slice()),
            is_clockwise,
        );
    }

    fn resolve_click(&mut self, scope: &mut Scope<'_>) {
        let Some(click) = self.click.clone() else { return };
        self.picked.update(click.clone(), |click, _| Ok(click.hit()));
        let Some(outcome) = self.picked.current() else { return };
        if let Ok(hit) = outcome
            && let Some(Hit { draw, stage, pick, .. }) = **hit
        {
            let at = Where::new(click.request.runs.shown.frame, draw, stage, pick.owner.invocation);
            scope.send(if stage.emits() {
                Command::SelectEmit(at, pick.owner.emitted)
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
        if scope.session.loaded.is_some()
            && let Some(error) = &scope.session.fault
        {
            notes.push(format!("This is the last run that worked: {}", brief(error)));
        }
        paint_notes(&painter, area, &notes);
        self.resolve_click(scope);
    }

    /// Asks for the pictures, and hands any that have just come in to egui.
    fn update_pictures(&mut self, ui: &Ui, request: Request) {
        // A picture without its colours would flash by.
        if self.color_by.is_some() && self.coloring.current().is_none() {
            return;
        }
        let is_new = self.pictures.update(request, |request, _| picture::take(request));
        if !is_new {
            return;
        }
        self.textures.clear();
        let Some((_, Ok(pictures))) = self.pictures.latest() else { return };
        for pixels in &pictures.pixels {
            let size = pixels.size.map(|side| side as usize);
            let image = egui::ColorImage::from_rgba_premultiplied(size, &pixels.rgba);
            self.textures.push(ui.ctx().load_texture("picture", image, TextureOptions::LINEAR));
        }
    }

    fn show_runs(
        &mut self,
        ui: &Ui,
        scope: &mut Scope<'_>,
        response: &Response,
        runs: &Runs,
        notes: &mut Vec<String>,
    ) {
        self.steer(ui, scope, response, &runs.shown);
        let area = response.rect;
        let columns = if runs.against.is_some() && !self.is_overlaid { 2.0 } else { 1.0 };
        let request = self.request(
            ui,
            scope,
            runs,
            vec2(area.width() / columns - (columns - 1.0), area.height()),
        );
        self.update_pictures(ui, request);
        if let Some(Err(error)) = self.coloring.current() {
            notes.push(format!("Cannot colour by that: {}", brief(error)));
        }
        if let Some(target) = runs.shown.off_screen {
            notes.push(format!("Off-screen: framebuffer {target}"));
        }
        // What is drawn over a picture goes by the request that made it, which may be an old one.
        let Some((shown, pictures)) = self.pictures.latest().cloned() else { return };
        match &pictures {
            Ok(pictures) => notes.extend(pictures.remarks.clone()),
            Err(error) => notes.push(brief(error)),
        }
        self.show_pictures(ui, scope, response, &shown);
        if let Some(coloring) = shown.coloring {
            coloring.legend(&ui.painter_at(area), area);
        }
    }

    fn show_pictures(&mut self, ui: &Ui, scope: &Scope<'_>, response: &Response, shown: &Request) {
        let count = self.textures.len();
        for (at, texture) in self.textures.clone().iter().enumerate() {
            let image = image_area(response.rect, at, count, texture.size_vec2());
            let painter = ui.painter_at(image);
            let whole = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
            painter.image(texture.id(), image, whole, Color32::WHITE);
            let side = if at + 1 == count { Side::B } else { Side::A };
            self.decorate(&painter, scope, shown, side, image);
            if shown.runs.against.is_some() {
                let name = match side {
                    Side::A => "A",
                    Side::B if count == 1 => "B, with A's changed primitives outlined",
                    Side::B => "B",
                };
                let corner = image.left_bottom() + vec2(8.0, -6.0);
                let font = FontId::proportional(14.0);
                painter.text(corner, Align2::LEFT_BOTTOM, name, font, Color32::WHITE);
            }
            if response.clicked()
                && let Some(pointer) = response.interact_pointer_pos()
                && image.contains(pointer)
            {
                let place = (pointer - image.left_bottom()) / image.size();
                let place = DVec2::new(place.x.into(), (-place.y).into());
                self.click = Some(Click { request: shown.clone(), place });
            }
        }
    }
}
