//! What is drawn over the picture, through whatever hides it: the selection, the recorded frustum
//! and the axes.

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, vec2};
use glam::{DMat4, DVec3, DVec4};
use vertrace::analysis::clip_polygon;
use vertrace::{Invocation, Named};

use super::camera::Sphere;
use super::drawn::Drawn;
use crate::session::Focus;
use crate::theme::{INPUT, SELECTED};

/// Of the viewport. Each half of a pass over the whole screen covers more.
const LARGE_SHARE: f32 = 0.25;

/// Beyond this many, numbers would only hide what they number.
const MOST_LABELS: usize = 96;

pub struct Overlay<'o> {
    pub painter: &'o Painter,
    /// Where the draw's viewport is on screen.
    pub area: Rect,
    pub clip_from_clip: DMat4,
    /// Taken by labels already.
    pub labels: Vec<Rect>,
}

fn vector(value: &vertrace::Value) -> Option<DVec4> {
    value.to_f64s().first_chunk().map(|&numbers| DVec4::from_array(numbers))
}

fn position(outputs: &[Named]) -> Option<DVec4> {
    vector(&outputs.iter().find(|output| output.name == "gl_Position")?.value)
}

/// The positions that an invocation gave out, in clip space.
pub fn own_positions(focus: &Focus) -> Vec<DVec4> {
    let invocation = &focus.run.invocation;
    let own = position(&invocation.outputs).map(|own| focus.clip_from_input * own);
    invocation.emitted.iter().filter_map(|vertex| position(&vertex.outputs)).chain(own).collect()
}

/// Each corner of a polygon with the next, and the last with the first.
fn edges<T: Copy>(corners: &[T]) -> impl Iterator<Item = (T, T)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

impl Overlay<'_> {
    fn projected(&self, points: &[DVec4]) -> Vec<Pos2> {
        let moved: Vec<DVec4> = points.iter().map(|&point| self.clip_from_clip * point).collect();
        let on_screen = |point: &DVec4| {
            self.area.center()
                + vec2((point.x / point.w) as f32, -(point.y / point.w) as f32) * self.area.size()
                    / 2.0
        };
        clip_polygon(&moved, false).iter().map(on_screen).collect()
    }

    fn line(&self, from: DVec4, to: DVec4, stroke: Stroke) {
        if let [from, .., to] = *self.projected(&[from, to]) {
            self.painter.line_segment([from, to], stroke);
        }
    }

    fn dot(&self, point: DVec4, radius: f32, color: Color32) {
        for at in self.projected(&[point]) {
            _ = self.painter.circle(at, radius, color, Stroke::new(1.0, Color32::BLACK));
        }
    }

    /// Beside its point, on whichever side is still free.
    fn label(&mut self, point: DVec4, text: String, color: Color32) {
        let Some(&at) = self.projected(&[point]).first() else { return };
        let galley = self.painter.layout_no_wrap(text, FontId::monospace(11.0), color);
        let sides = [
            (Align2::LEFT_BOTTOM, vec2(4.0, -3.0)),
            (Align2::RIGHT_BOTTOM, vec2(-4.0, -3.0)),
            (Align2::LEFT_TOP, vec2(4.0, 3.0)),
            (Align2::RIGHT_TOP, vec2(-4.0, 3.0)),
        ];
        let mut places = sides
            .into_iter()
            .map(|(align, shift)| align.anchor_size(at + shift, galley.size() + vec2(4.0, 0.0)));
        if let Some(place) = places.find(|place| {
            self.area.contains_rect(*place)
                && self.labels.iter().all(|taken| !taken.intersects(*place))
        }) {
            self.painter.rect_filled(place, 2, Color32::from_black_alpha(190));
            self.painter.galley(place.min + vec2(2.0, 0.0), galley, color);
            self.labels.push(place);
        }
    }

    /// A triangle that faces away is only outlined, and so is one that would hide much of the picture.
    pub fn primitive(&self, corners: &[DVec4], color: Color32, is_front_clockwise: bool) {
        let outline = self.projected(corners);
        match *corners {
            [point] => self.dot(point, 4.0, color),
            [from, to] => self.line(from, to, Stroke::new(2.5, color)),
            _ if outline.len() < 3 => {}
            _ => {
                // The screen's y runs downwards, so a positive area means clockwise.
                let area: f32 = edges(&outline).map(|(a, b)| a.x * b.y - b.x * a.y).sum();
                let is_front = (area > 0.0) == is_front_clockwise;
                let is_large = area.abs() / 2.0 > LARGE_SHARE * self.painter.clip_rect().area();
                let fill = color.gamma_multiply(if is_front && !is_large { 0.55 } else { 0.08 });
                let mut mesh = egui::Mesh::default();
                for &at in &outline {
                    mesh.colored_vertex(at, fill);
                }
                // Clipping leaves a triangle convex, so a fan fills it.
                for at in 2..outline.len() as u32 {
                    mesh.add_triangle(0, at - 1, at);
                }
                self.painter.add(Shape::mesh(mesh));
                let stroke = Stroke::new(
                    if is_front { 1.5 } else { 1.0 },
                    color.gamma_multiply(if is_front { 1.0 } else { 0.55 }),
                );
                for (from, to) in edges(&outline) {
                    _ = self.painter.line_segment([from, to], stroke);
                }
            }
        }
    }

    /// A head halfway along an edge that is long enough for one.
    fn arrow(&self, from: DVec4, to: DVec4, color: Color32) {
        if let [from, .., to] = *self.projected(&[from, to])
            && from.distance(to) > 26.0
        {
            let tip = from.lerp(to, 0.55);
            let along = (to - from).normalized() * 8.0;
            self.painter.add(Shape::convex_polygon(
                vec![tip, tip - along + along.rot90() * 0.45, tip - along - along.rot90() * 0.45],
                color,
                Stroke::NONE,
            ));
        }
    }

    fn input(&mut self, focus: &Focus) {
        let invocation = &focus.run.invocation;
        let corner = |at: usize| {
            invocation
                .value(&format!("gl_in[{at}].gl_Position"))
                .or_else(|| invocation.value(&format!("gl_PositionIn[{at}]")))
        };
        let corners: Vec<DVec4> = (0..invocation.sources.len())
            .filter_map(|at| Some(focus.clip_from_input * vector(&corner(at)?)?))
            .collect();
        let Some(taken) = focus.run.table().takes.filter(|taken| taken.vertices() == corners.len())
        else {
            return;
        };
        let kept: Vec<DVec4> = taken.without_adjacency().1.iter().map(|&at| corners[at]).collect();
        for (from, to) in edges(&kept) {
            self.line(from, to, Stroke::new(1.5, INPUT));
        }
        for (at, &corner) in corners.iter().enumerate() {
            self.dot(corner, 3.5, INPUT);
            self.label(corner, format!("in[{at}]"), INPUT);
        }
    }

    /// What a geometry invocation has emitted by a step. Arrows follow each strip, and the winding
    /// of the newest triangle.
    pub fn emitted(
        &mut self,
        invocation: &Invocation,
        step: Option<usize>,
        color: Color32,
        is_front_clockwise: bool,
    ) {
        let is_done = |at: usize| step.is_none_or(|step| at <= step);
        let places: Vec<Option<DVec4>> = invocation
            .emitted
            .iter()
            .filter(|vertex| is_done(vertex.step))
            .map(|vertex| position(&vertex.outputs))
            .collect();
        let primitives = invocation.primitives.iter().filter(|primitive| is_done(primitive.step));
        let primitives: Vec<Vec<DVec4>> = primitives
            .filter_map(|primitive| {
                primitive.vertices.iter().map(|&vertex| places[vertex]).collect()
            })
            .collect();
        for corners in &primitives {
            self.primitive(corners, color, is_front_clockwise);
        }
        let makes_points = primitives.first().is_some_and(|first| first.len() <= 1);
        for (at, pair) in places.windows(2).enumerate() {
            let starts_strip = invocation.emitted[at + 1].position == 0;
            if starts_strip || makes_points {
                continue;
            }
            if let [Some(from), Some(to)] = *pair {
                if primitives.is_empty() || at + 2 == places.len() {
                    self.line(from, to, Stroke::new(1.5, color));
                }
                self.arrow(from, to, color);
            }
        }
        if step.is_some()
            && let Some(&[a, b, c]) = primitives.last().map(Vec::as_slice)
        {
            self.winding(a, b, c);
        }
        self.number_vertices(&places, step.is_some(), color);
    }

    /// Arrows that go round inside a triangle, in the order of its corners.
    fn winding(&self, a: DVec4, b: DVec4, c: DVec4) {
        let inset = |corner: DVec4| corner.lerp((a + b + c) / 3.0, 0.35);
        for (from, to) in edges(&[a, b, c]) {
            self.line(inset(from), inset(to), Stroke::new(1.0, Color32::WHITE));
            self.arrow(inset(from), inset(to), Color32::WHITE);
        }
    }

    fn number_vertices(&mut self, places: &[Option<DVec4>], marks_newest: bool, color: Color32) {
        // Labels take the free room in turn, so the newest go first.
        for (number, place) in places.iter().enumerate().rev().take(MOST_LABELS) {
            let Some(place) = *place else { continue };
            if marks_newest && number + 1 == places.len() {
                self.dot(place, 4.5, Color32::WHITE);
            } else {
                self.dot(place, 2.0, color);
            }
            self.label(place, number.to_string(), Color32::WHITE);
        }
    }

    /// `touched` are the primitives that a vertex invocation has a part in.
    pub fn selection(
        &mut self,
        focus: &Focus,
        step: Option<usize>,
        touched: &[Vec<DVec4>],
        is_front_clockwise: bool,
    ) {
        let invocation = &focus.run.invocation;
        if invocation.at.stage.emits() {
            self.emitted(invocation, step, SELECTED, is_front_clockwise);
            return self.input(focus);
        }
        for corners in touched {
            self.primitive(corners, SELECTED, is_front_clockwise);
        }
        for own in own_positions(focus) {
            self.dot(own, 4.5, SELECTED);
            self.label(own, format!("vertex {}", invocation.at.invocation), Color32::WHITE);
        }
    }

    /// The recorded view volume. A far plane much beyond the geometry is drawn nearer, and left
    /// open.
    pub fn frustum(&mut self, run: &Drawn) {
        let Sphere { centre, radius } = run.sphere;
        let depth_of = |point: DVec3| run.space.clip_from_world.project_point3(point).z;
        let axis = |z: f64| run.space.world_from_clip().project_point3(DVec3::Z * z);
        let beyond = depth_of(
            axis(-1.0)
                + (axis(0.0) - axis(-1.0)).normalize() * (centre.distance(axis(-1.0)) + radius),
        );
        let far = if beyond > -1.0 && beyond < 1.0 && axis(1.0).distance(centre) > 4.0 * radius {
            beyond
        } else {
            1.0
        };
        let stroke = Stroke::new(1.0, Color32::from_gray(190));
        let corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)];
        // The sign of w in the world must stay positive for these to be clipped as points in front.
        let at = |(x, y): (f64, f64), z: f64| {
            DVec4::new(x, y, z, 1.0)
                * (run.space.world_from_clip() * DVec4::new(x, y, z, 1.0)).w.signum()
        };
        for (corner, next) in edges(&corners) {
            self.line(at(corner, -1.0), at(corner, far), stroke);
            self.line(at(corner, -1.0), at(next, -1.0), stroke);
            self.line(
                at(corner, far),
                at(next, far),
                if far == 1.0 { stroke } else { Stroke::new(1.0, Color32::from_gray(90)) },
            );
        }
        self.label(at((1.0, 1.0), -1.0), "recorded view".into(), Color32::from_gray(210));
    }

    pub fn axes(&mut self, run: &Drawn) {
        let origin = run.space.clip_from_world * DVec4::W;
        for (name, axis, color) in [
            ("x", DVec3::X, Color32::from_rgb(255, 100, 100)),
            ("y", DVec3::Y, Color32::from_rgb(110, 230, 120)),
            ("z", DVec3::Z, Color32::from_rgb(110, 160, 255)),
        ] {
            let tip = run.space.clip_from_world * (axis * run.sphere.radius * 0.5).extend(1.0);
            self.line(origin, tip, Stroke::new(2.0, color));
            self.label(tip, name.into(), color);
        }
    }
}
