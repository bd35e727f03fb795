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

use crate::theme::{self, Palette, code, code_font};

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

/// As much of a line as fits in a row.
struct Piece {
    line: u32,
    /// Of the file.
    bytes: Range<usize>,
    is_first: bool,
    /// Whether the line's values follow it.
    has_values: bool,
}

enum Row {
    Code(Piece),
    Values(u32),
    Note(String, Color32),
}

#[derive(Default)]
pub struct Listing {
    /// The text that was last shown, and the kind of each of its bytes.
    text: String,
    kinds: Vec<Kind>,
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

/// About how many letters a step's value takes beside its line.
fn room_for(run: &Run, at: usize) -> usize {
    if describe(run, at, Some(1)).is_none() {
        return 0;
    }
    let step = &run.invocation.steps[at];
    let components = step.value.as_ref().map_or(0, |value| value.words().len().min(4));
    4 + step.variable.len() + 8 * components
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
            let needed: usize = match self.run.zip(self.passes(line).first()) {
                Some(((run, _), pass)) => pass.iter().map(|&at| room_for(run, at)).sum(),
                None => 0,
            };
            let is_beside = pieces.len() == 1
                && width_of(text.trim_end()) + 6 + needed.min(2 * VALUE_ROOM) <= columns;
            let last = pieces.len() - 1;
            rows.extend(pieces.into_iter().enumerate().map(|(at, piece)| {
                Row::Code(Piece {
                    line,
                    bytes: start + piece.start..start + piece.end,
                    is_first: at == 0,
                    has_values: at == last && is_beside,
                })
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

    fn color_of(&self, palette: &Palette, run: &Run, at: usize) -> Color32 {
        let step = &run.invocation.steps[at];
        let is_fault =
            matches!(step.kind, StepKind::DroppedEmit | StepKind::Stop) || step.has_nan();
        let color = if is_fault {
            palette.error
        } else if self.differs(run, at) {
            palette.changed
        } else {
            palette.value
        };
        // What has not happened yet by the selected step is dimmed.
        let is_ahead = self.step.is_some_and(|current| at > current);
        if is_ahead { color.gamma_multiply(0.55) } else { color }
    }

    /// The line of the selected step, if that is in this file.
    fn current_line(&self) -> Option<u32> {
        let (run, file) = self.run?;
        let step = run.invocation.steps.get(self.step?)?;
        (step.span.file == file).then_some(step.line)
    }

    /// The last line of this file that `main` itself ran.
    fn last_line(&self) -> Option<u32> {
        let (run, file) = self.run?;
        let steps = &run.invocation.steps;
        Some(steps.iter().rfind(|step| step.span.file == file && step.depth == 0)?.line)
    }

    fn values(&self, ui: &mut Ui, scope: &mut Scope<'_>, line: u32, area: Rect) {
        let Some((run, _)) = self.run else { return };
        let passes = self.passes(line);
        let palette = theme::palette(ui);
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
        for &at in pass.iter() {
            let Some(text) = describe(run, at, Some(4)) else { continue };
            let step = &run.invocation.steps[at];
            let color = self.color_of(palette, run, at);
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

    /// `number` is that of the row.
    fn code(
        &self,
        ui: &mut Ui,
        scope: &mut Scope<'_>,
        piece: &Piece,
        text: LayoutJob,
        number: usize,
        area: &RowArea,
    ) {
        let line = piece.line;
        // Of widgets that overlap, egui gives the click to the last, so the values come after this.
        let response = ui.interact(area.body, ui.scope_id().with(("code", number)), Sense::click());
        response.widget_info(|| {
            egui::WidgetInfo::labeled(egui::Role::Button, true, format!("line {line}"))
        });
        if response.clicked()
            && self.is_selected_run
            && let Some((run, _)) = self.run
            && let Some(pass) = self.passes(line).get(self.pass(line))
        {
            scope.send(Command::Select(run.invocation.at, pass.last().copied()));
        }
        let start = area.after(if piece.is_first { 0 } else { TAB }).left_top() + vec2(0.0, 1.0);
        ui.painter().galley(start, ui.painter().layout_job(text), Color32::PLACEHOLDER);
        if piece.is_first {
            self.gutter(ui, scope, line, area.gutter);
        }
        if piece.has_values {
            // Values line up in one column, but for those of a line that reaches past it.
            let aligned = area.columns.saturating_sub(2 * VALUE_ROOM + 6).min(72);
            let column = (width_of(&self.file.text[piece.bytes.clone()]) + 2).max(aligned);
            self.values(ui, scope, line, area.after(column));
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

/// Where a row is on screen.
struct RowArea {
    rect: Rect,
    gutter: Rect,
    body: Rect,
    /// The width of a letter, and how many of them fit in the body.
    letter: f32,
    columns: usize,
}

impl RowArea {
    fn allocate(ui: &mut Ui, letter: f32, columns: usize) -> Self {
        let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::hover());
        let (gutter, body) = rect.split_left_right_at_x(rect.left() + letter * (GUTTER - 1) as f32);
        RowArea { rect, gutter, body, letter, columns }
    }

    /// The body from a column on.
    fn after(&self, column: usize) -> Rect {
        let left = self.body.left() + self.letter * column as f32;
        Rect::from_min_max(pos2(left, self.rect.top()), self.rect.max)
    }
}

impl Listing {
    fn colored(&self, ui: &Ui, bytes: Range<usize>, is_dim: bool) -> LayoutJob {
        let mut job = LayoutJob::default();
        let mut start = bytes.start;
        let Listing { text, kinds, .. } = self;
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

    /// The line that the selection has newly come to. Otherwise the user is free to scroll away.
    fn follow(&mut self, listed: &Listed<'_>) -> Option<u32> {
        let name = &listed.file.name;
        let is_new_file = self.followed.as_ref().is_none_or(|(file, _)| file != name);
        let line = match listed.current_line() {
            Some(line) => line,
            // With no step, the end of the invocation is what matters.
            None if is_new_file => listed.last_line()?,
            None => return None,
        };
        let place = Some((name.clone(), line));
        if self.followed == place {
            return None;
        }
        self.followed = place;
        Some(line)
    }

    /// The scroll offset that centres a line, unless it is well within view already.
    fn offset_for(&self, wanted: u32, rows: &[Row], height: f32) -> Option<f32> {
        let is_wanted = |row: &Row| matches!(row, Row::Code(Piece { line, .. }) if *line == wanted);
        let top = rows.iter().position(is_wanted)? as f32 * ROW;
        let is_hidden = top < self.view.start + ROW || top + 4.0 * ROW > self.view.end;
        let most = (rows.len() as f32 * ROW - height).max(0.0);
        is_hidden.then(|| (top - height / 2.0).clamp(0.0, most))
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>, listed: &Listed<'_>) {
        if self.text != listed.file.text {
            self.text = listed.file.text.clone();
            self.kinds = classify(&self.text);
        }
        let letter = ui.fonts_mut(|fonts| fonts.glyph_width(&code_font(), 'm'));
        let columns =
            (((ui.available_width() - 16.0) / letter) as usize).saturating_sub(GUTTER).max(3 * TAB);
        let rows = listed.rows(columns);
        let current = listed.current_line();
        let could_run =
            listed.run.map(|(run, file)| run.lines_with_steps(file)).unwrap_or_default();

        let moved_to = self.follow(listed);
        let wanted = self.wanted_line.take().or(moved_to);
        let mut scroll = egui::ScrollArea::vertical().auto_shrink(false).animated(false);
        if let Some(line) = wanted
            && let Some(offset) = self.offset_for(line, &rows, ui.available_height())
        {
            scroll = scroll.vertical_scroll_offset(offset);
        }
        ui.spacing_mut().item_spacing.y = 0.0;
        let shown = scroll.show_rows(ui, ROW, rows.len(), |ui, range| {
            for number in range {
                let row = &rows[number];
                let area = RowArea::allocate(ui, letter, columns);
                if let Row::Code(Piece { line, .. }) | Row::Values(line) = row
                    && current == Some(*line)
                {
                    ui.painter().rect_filled(area.rect, 0, theme::palette(ui).current_line);
                }
                match row {
                    Row::Note(text, color) => {
                        ui.painter().rect_filled(area.body, 0, color.gamma_multiply(0.12));
                        let label = egui::Label::new(code(text).color(*color)).extend();
                        ui.new_child(egui::UiBuilder::new().max_rect(area.after(2))).add(label);
                    }
                    Row::Values(line) => {
                        let text = listed.file.line(*line);
                        let indent = width_of(text) - width_of(text.trim_start());
                        listed.values(ui, scope, *line, area.after((indent + 2).min(columns / 4)));
                    }
                    Row::Code(piece) => {
                        // A line is dimmed if it has steps, and this invocation took none.
                        let is_dim =
                            listed.passes(piece.line).is_empty() && could_run.contains(&piece.line);
                        let text = self.colored(ui, piece.bytes.clone(), is_dim);
                        listed.code(ui, scope, piece, text, number, &area);
                    }
                }
            }
        });
        // The next frame judges by this whether a line is in view.
        let top = shown.state.clamped_offset().y;
        self.view = top..top + shown.inner_rect.height();
    }
}
