//! A source file with one invocation's values beside its lines. Nothing scrolls sideways: long
//! lines wrap, and values that have no room go underneath.

use std::ops::Range;

use egui::text::{LayoutJob, TextFormat};
use egui::{Align2, Color32, Rect, Sense, Ui, pos2, vec2};
use vertrace::StepKind;
use vertrace::debug::{Pass, Run, SourceLine};
use vertrace::model::{SourceFile, thousands};

use super::Scope;
use super::syntax::{Kind, classify};
use crate::command::Command;

use crate::theme::{self, code, code_font};

const ROW: f32 = 16.0;
/// In letters: the gutter, the room that values want beside a line, and a tab.
const GUTTER: usize = 8;
const VALUE_ROOM: usize = 24;
const TAB: usize = 4;

/// A message under a line.
pub struct Note {
    pub line: u32,
    pub text: String,
    pub color: Color32,
}

pub struct OtherRun<'o> {
    pub run: &'o Run,
    /// For each step of the listed run, the same step of this one.
    pub partners: &'o [Option<usize>],
}

pub struct Listed<'l> {
    pub file: &'l SourceFile,
    /// With the file's number in its program.
    pub run: Option<(&'l Run, u32)>,
    pub step: Option<usize>,
    /// The other run, whose different values are marked.
    pub other: Option<OtherRun<'l>>,
    pub notes: Vec<Note>,
    /// A line's share of the operations, and their number.
    pub cost: &'l dyn Fn(u32) -> Option<(f32, u64)>,
    /// Whether clicks move the selection.
    pub is_selected_run: bool,
}

enum Row {
    /// Bytes of the file, and whether the line's values follow them.
    Code {
        line: u32,
        bytes: Range<usize>,
        is_first: bool,
        has_values: bool,
    },
    Values(u32),
    Note(String, Color32),
}

#[derive(Default)]
pub struct Listing {
    colored: (String, Vec<Kind>),
    /// The line that was last brought into view.
    followed: Option<(String, u32)>,
    pub wanted_line: Option<u32>,
    view: Range<f32>,
}

/// Cuts text into pieces of at most `columns` letters, at spaces where there are any.
fn wrapped(text: &str, columns: usize) -> Vec<Range<usize>> {
    let mut pieces = Vec::new();
    let mut start = 0;
    loop {
        let rest = &text[start..];
        let room = if start == 0 { columns } else { columns - TAB };
        let mut widths = rest.char_indices().scan(0, |width, (at, letter)| {
            *width += if letter == '\t' { TAB } else { 1 };
            Some((at, *width))
        });
        let Some((end, _)) = widths.find(|(_, width)| *width > room) else { break };
        let end =
            rest[..end].rfind(' ').filter(|&space| space > end / 2).map_or(end, |space| space + 1);
        pieces.push(start..start + end);
        start += end;
    }
    pieces.push(start..text.len());
    pieces
}

fn width_of(text: &str) -> usize {
    text.chars().count() + text.matches('\t').count() * (TAB - 1)
}

/// `None` for a step that has nothing to show.
fn describe(run: &Run, at: usize, digits: Option<usize>) -> Option<String> {
    let step = &run.invocation.steps[at];
    let value = step.value.as_ref().map(|value| match (digits, value.words().len()) {
        (Some(_), 17..) => value.type_name(),
        (Some(digits), _) => format!("{value:.digits$}"),
        (None, _) => value.to_string().chars().take(2000).collect(),
    });
    match step.kind {
        StepKind::Assign => Some(format!("{} = {}", step.variable, value?)),
        StepKind::Return | StepKind::Branch => value,
        StepKind::Emit => Some(format!(
            "vertex {}",
            run.invocation.emitted.partition_point(|vertex| vertex.step < at)
        )),
        StepKind::DroppedEmit => Some("dropped".to_owned()),
        StepKind::EndPrimitive => Some(format!("strip of {}", value?)),
        StepKind::Stop => Some("step limit".to_owned()),
        _ => None,
    }
}

impl Listed<'_> {
    fn passes(&self, line: u32) -> &[Pass] {
        self.run.map_or(&[], |(run, file)| run.passes(file, line))
    }

    /// The latest time that a line ran by the current step or, failing that, the first.
    fn pass(&self, line: u32) -> usize {
        self.passes(line)
            .partition_point(|pass| self.step.is_none_or(|step| pass[0] <= step))
            .saturating_sub(1)
    }

    fn rows(&self, columns: usize) -> Vec<Row> {
        let mut rows = Vec::new();
        for (text, line) in self.file.text.lines().zip(1..) {
            let start = self.file.line_start(line);
            let pieces = wrapped(text.trim_end(), columns);
            // The layout goes by the line's first values, so that it stays still as the invocation
            // is stepped.
            let needed = self.run.zip(self.passes(line).first()).map_or(0, |((run, _), pass)| {
                let each = |&at: &usize| {
                    describe(run, at, Some(1)).map_or(0, |_| {
                        4 + run.invocation.steps[at].variable.len()
                            + 8 * run.invocation.steps[at]
                                .value
                                .as_ref()
                                .map_or(0, |value| value.words().len().min(4))
                    })
                };
                pass.iter().map(each).sum::<usize>()
            });
            let is_beside = pieces.len() == 1
                && width_of(text.trim_end()) + 6 + needed.min(2 * VALUE_ROOM) <= columns;
            let last = pieces.len() - 1;
            rows.extend(pieces.into_iter().enumerate().map(|(at, piece)| Row::Code {
                line,
                bytes: start + piece.start..start + piece.end,
                is_first: at == 0,
                has_values: at == last && is_beside,
            }));
            if needed > 0 && !is_beside {
                rows.push(Row::Values(line));
            }
            for note in self.notes.iter().filter(|note| note.line == line) {
                rows.extend(
                    wrapped(&note.text, columns - TAB)
                        .into_iter()
                        .map(|piece| Row::Note(note.text[piece].to_owned(), note.color)),
                );
            }
        }
        rows
    }

    /// Whether the other run lacks the step, or has another value there.
    fn differs(&self, run: &Run, at: usize) -> bool {
        let Some(other) = &self.other else { return false };
        other.partners[at].is_none_or(|partner| {
            other.run.invocation.steps[partner].value != run.invocation.steps[at].value
        })
    }

    fn values(&self, ui: &mut Ui, scope: &mut Scope<'_>, line: u32, area: Rect) {
        let (Some((run, _)), passes, palette) = (self.run, self.passes(line), theme::palette(ui))
        else {
            return;
        };
        let Some(pass) = passes.get(self.pass(line)) else { return };
        let mut ui = ui.new_child(
            egui::UiBuilder::new()
                .id_salt(line)
                .max_rect(area)
                .layout(egui::Layout::left_to_right(egui::Align::Center)),
        );
        if passes.len() > 1 {
            let text = egui::RichText::new(format!("{}/{}", self.pass(line) + 1, passes.len()))
                .small()
                .weak();
            ui.label(text).on_hover_text("Which of the times that this line ran is shown");
        }
        for (at, text) in pass.iter().filter_map(|&at| Some((at, describe(run, at, Some(4))?))) {
            let step = &run.invocation.steps[at];
            let color = match step.kind {
                StepKind::DroppedEmit | StepKind::Stop => palette.error,
                _ if step.has_nan() => palette.error,
                _ if self.differs(run, at) => palette.changed,
                _ => palette.value,
            };
            let color = if self.step.is_some_and(|current| at > current) {
                color.gamma_multiply(0.55)
            } else {
                color
            };
            if ui.available_width() < 16.0 {
                break;
            }
            let label = egui::Label::new(code(text).color(color))
                .truncate()
                .show_tooltip_when_elided(false)
                .sense(Sense::click());
            let response = ui.add(label).on_hover_ui(|ui| {
                ui.label(code(describe(run, at, None).unwrap_or_default()));
            });
            if self.is_selected_run && matches!(step.kind, StepKind::Assign | StepKind::Return) {
                if response.clicked() {
                    scope.commands.push(Command::Why(step.variable.clone(), Some(at)));
                }
                if step.kind == StepKind::Assign {
                    scope.variable_menu(
                        &response.on_hover_cursor(egui::CursorIcon::PointingHand),
                        run.invocation.at.stage,
                        &step.variable,
                    );
                }
            }
        }
    }

    fn gutter(&self, ui: &mut Ui, scope: &mut Scope<'_>, line: u32, area: Rect) {
        let response = ui.interact(area, ui.scope_id().with(("gutter", line)), Sense::click());
        response.widget_info(|| {
            egui::WidgetInfo::labeled(
                egui::Role::Button,
                true,
                format!("breakpoint at line {line}"),
            )
        });
        let place = SourceLine { file: self.file.name.clone(), line };
        let cost = (self.cost)(line);
        if let Some((share, _)) = cost {
            let bar = Rect::from_min_size(
                area.left_top() + vec2(0.0, 2.0),
                vec2(((area.width() - 6.0) * share.sqrt()).max(1.0), ROW - 4.0),
            );
            ui.painter().rect_filled(bar, 1, theme::palette(ui).ty.gamma_multiply(0.3));
        }
        ui.painter().text(
            area.right_center() - vec2(10.0, 0.0),
            Align2::RIGHT_CENTER,
            line,
            code_font(),
            ui.visuals().weak_text_color(),
        );
        if scope.session.breakpoints.contains(&place) {
            ui.painter().circle_filled(area.left_center() + vec2(7.0, 0.0), 4.5, theme::CHANGED);
        }
        let about = cost.map(|(share, operations)| {
            format!(
                "{:.1}% of the stage's cost in this draw: {} operations\n",
                100.0 * share,
                thousands(operations)
            )
        });
        if response.on_hover_text(about.unwrap_or_default() + "Click for a breakpoint").clicked() {
            scope.commands.push(Command::ToggleBreakpoint(Some(place)));
        }
    }
}

impl Listing {
    fn colored(&self, ui: &Ui, bytes: Range<usize>, is_dim: bool) -> LayoutJob {
        let mut job = LayoutJob::default();
        let mut start = bytes.start;
        let (text, kinds) = &self.colored;
        for same in kinds[bytes].chunk_by(|a, b| a == b) {
            let color = same[0]
                .color(theme::palette(ui), ui.visuals().text_color())
                .gamma_multiply(if is_dim { 0.4 } else { 1.0 });
            job.append(
                &text[start..start + same.len()],
                0.0,
                TextFormat::simple(code_font(), color),
            );
            start += same.len();
        }
        job
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>, listed: &Listed<'_>) {
        if self.colored.0 != listed.file.text {
            self.colored = (listed.file.text.clone(), classify(&listed.file.text));
        }
        let letter = ui.fonts_mut(|fonts| fonts.glyph_width(&code_font(), 'm'));
        let columns =
            (((ui.available_width() - 16.0) / letter) as usize).saturating_sub(GUTTER).max(3 * TAB);
        let rows = listed.rows(columns);
        let current = listed
            .run
            .zip(listed.step)
            .and_then(|((run, file), step)| {
                run.invocation.steps.get(step).filter(|step| step.span.file == file)
            })
            .map(|step| step.line);
        let could_run =
            listed.run.map(|(run, file)| run.lines_with_steps(file)).unwrap_or_default();
        // With no step, the end of the invocation is what matters.
        let last = listed
            .run
            .and_then(|(run, file)| {
                run.invocation.steps.iter().rfind(|step| step.span.file == file && step.depth == 0)
            })
            .map(|step| step.line);
        let place = current
            .or(last.filter(|_| {
                self.followed.as_ref().is_none_or(|(file, _)| *file != listed.file.name)
            }))
            .map(|line| (listed.file.name.clone(), line));
        let moved_to = place
            .filter(|place| self.followed.replace(place.clone()).as_ref() != Some(place))
            .map(|(_, line)| line);
        let mut area = egui::ScrollArea::vertical().auto_shrink(false).animated(false);
        let top_of = |wanted: u32| {
            rows.iter()
                .position(|row| matches!(row, Row::Code { line, .. } if *line == wanted))
                .map(|row| row as f32 * ROW)
        };
        if let Some(top) = self
            .wanted_line
            .take()
            .or(moved_to)
            .and_then(top_of)
            .filter(|top| *top < self.view.start + ROW || top + 4.0 * ROW > self.view.end)
        {
            area = area.vertical_scroll_offset(
                (top - ui.available_height() / 2.0)
                    .clamp(0.0, (rows.len() as f32 * ROW - ui.available_height()).max(0.0)),
            );
        }
        ui.spacing_mut().item_spacing.y = 0.0;
        let shown = area.show_rows(ui, ROW, rows.len(), |ui, range| {
            for (number, row) in range.clone().zip(&rows[range]) {
                let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::hover());
                let (gutter, body) = rect.split_left_right_at_x(rect.left() + letter * (GUTTER - 1) as f32);
                let from = |column: usize| {
                    Rect::from_min_max(pos2(body.left() + letter * column as f32, rect.top()), rect.max)
                };
                if matches!(row, Row::Code { line, .. } | Row::Values(line) if current == Some(*line)) {
                    ui.painter().rect_filled(rect, 0, theme::palette(ui).current_line);
                }
                match row {
                    Row::Note(text, color) => {
                        ui.painter().rect_filled(body, 0, color.gamma_multiply(0.12));
                        ui.new_child(egui::UiBuilder::new().max_rect(from(2)))
                            .add(egui::Label::new(code(text).color(*color)).extend());
                    }
                    Row::Values(line) => {
                        let text = listed.file.line(*line);
                        listed.values(
                            ui,
                            scope,
                            *line,
                            from((width_of(text) - width_of(text.trim_start()) + 2).min(columns / 4)),
                        );
                    }
                    Row::Code { line, bytes, is_first, has_values } => {
                        let response = ui.interact(body, ui.scope_id().with(("code", number)), Sense::click());
                        response.widget_info(|| {
                            egui::WidgetInfo::labeled(egui::Role::Button, true, format!("line {line}"))
                        });
                        let pass = listed.passes(*line).get(listed.pass(*line));
                        if let Some(((run, _), pass)) =
                            listed.run.zip(pass).filter(|_| response.clicked() && listed.is_selected_run)
                        {
                            scope.send(Command::Select(run.invocation.at, pass.last().copied()));
                        }
                        let galley = ui.painter().layout_job(self.colored(
                            ui,
                            bytes.clone(),
                            pass.is_none() && could_run.contains(line),
                        ));
                        ui.painter().galley(
                            from(if *is_first { 0 } else { TAB }).left_top() + vec2(0.0, 1.0),
                            galley,
                            Color32::PLACEHOLDER,
                        );
                        if *is_first {
                            listed.gutter(ui, scope, *line, gutter);
                        }
                        let column = (width_of(&listed.file.text[bytes.clone()]) + 2)
                            .max(columns.saturating_sub(2 * VALUE_ROOM + 6).min(72));
                        if *has_values {
                            listed.values(ui, scope, *line, from(column));
                        }
                    }
                }
            }
        });
        self.view = shown.state.clamped_offset().y
            ..shown.state.clamped_offset().y + shown.inner_rect.height();
    }
}
