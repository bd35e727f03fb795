//! A grid that scrolls by row number. A scroll area counts in `f32` pixels, which cannot tell the
//! millionth row from the next.

use std::ops::Range;

use egui::scroll_area::ScrollSource;
use egui::{Align2, Color32, Rect, Sense, Ui, pos2, vec2};
use vertrace::analysis::export::spreadsheet_safe;

use crate::theme::{self, code_font};

const ROW: f32 = 17.0;
const BAR: f32 = 10.0;
const LABEL_LETTERS: usize = 11;
/// One for the variables, and one for their components.
const HEADING_LINES: usize = 2;

pub struct GridColumn {
    /// The variable, which its components share.
    pub group: String,
    pub part: String,
    /// If the rows are sorted by it, whether the largest come first.
    pub sort: Option<bool>,
    pub is_removable: bool,
}

pub struct GridRow {
    pub label: String,
    pub cells: Vec<String>,
    pub is_selected: bool,
}

pub enum Click {
    Row(usize),
    Sort(usize),
    Remove(usize),
}

#[derive(Default)]
pub struct Grid {
    top: f64,
    /// How many rows fit.
    height: usize,
}

/// Gives a row by its number, with exact values if asked; `None` while it is not read yet.
type RowSource<'r> = &'r dyn Fn(usize, bool) -> Option<GridRow>;

pub struct Contents<'c> {
    /// Stands above the rows' labels.
    pub heading: &'c str,
    pub columns: &'c [GridColumn],
    /// The width of a value.
    pub letters: usize,
    pub count: usize,
    pub source: RowSource<'c>,
}

fn copied(heading: &str, columns: &[GridColumn], rows: impl Iterator<Item = GridRow>) -> String {
    let names = [heading.to_owned()].into_iter().chain(
        columns.iter().map(|column| spreadsheet_safe(&format!("{}{}", column.group, column.part))),
    );
    let lines = rows.map(|row| [vec![row.label], row.cells].concat().join("\t"));
    [names.collect::<Vec<_>>().join("\t")]
        .into_iter()
        .chain(lines)
        .map(|line| line + "\n")
        .collect()
}

impl Grid {
    pub fn range(&self, count: usize) -> Range<usize> {
        (self.top as usize).min(count)..(self.top as usize + self.height.max(1)).min(count)
    }

    pub fn reveal(&mut self, row: usize) {
        if !self.range(usize::MAX).contains(&row) {
            self.top = row.saturating_sub(self.height / 2) as f64;
        }
    }

    fn scroll(&mut self, ui: &mut Ui, body: Rect, track: Rect, count: usize) {
        let most = count.saturating_sub(self.height) as f64;
        if ui.rect_contains_pointer(body) {
            // The wheel's movement is taken away, so that no scroll area acts on it too.
            let scrolled = ui.input_mut(|input| std::mem::take(&mut input.smooth_scroll_delta.y));
            self.top -= f64::from(scrolled / ROW);
        }
        let length = (track.height() * self.height as f32 / count.max(1) as f32)
            .clamp(20.0f32.min(track.height()), track.height());
        let room = (track.height() - length).max(1.0);
        if let Some(pointer) = ui
            .interact(track, ui.scope_id().with("rows"), Sense::click_and_drag())
            .interact_pointer_pos()
        {
            self.top = f64::from((pointer.y - track.top() - length / 2.0) / room) * most;
        }
        self.top = self.top.clamp(0.0, most);
        ui.painter().rect_filled(track, 3, ui.visuals().extreme_bg_color);
        let thumb = Rect::from_min_size(
            track.min + vec2(0.0, room * (self.top / most.max(1.0)) as f32),
            vec2(BAR, length),
        );
        ui.painter().rect_filled(thumb.shrink(1.0), 3, ui.visuals().widgets.inactive.bg_fill);
    }

    pub fn show(&mut self, ui: &mut Ui, contents: &Contents<'_>) -> Option<Click> {
        let whole = ui.available_rect_before_wrap();
        if whole.height() < 4.0 * ROW || whole.width() < 150.0 {
            return None;
        }
        let letter = ui.fonts_mut(|fonts| fonts.glyph_width(&code_font(), 'm'));
        let (body, track) = whole.split_left_right_at_x(whole.right() - BAR);
        self.height = ((body.height() - 2.0 * ROW - 12.0) / ROW) as usize;
        self.scroll(ui, body, track.with_min_y(track.top() + 2.0 * ROW), contents.count);
        let in_view = self.range(contents.count);
        let rows = in_view.clone().map(|row| (contents.source)(row, false)).collect();
        let mut sheet = Sheet { contents, in_view, rows, body, letter, click: None };
        let (labels, cells) =
            body.split_left_right_at_x(body.left() + letter * (LABEL_LETTERS + 1) as f32);
        // The labels stay put, and only the cells scroll sideways.
        sheet.show_rows(ui, labels.right() - letter);
        sheet.copy_selected(ui);
        let mut ui = ui.new_child(egui::UiBuilder::new().max_rect(cells));
        let source = ScrollSource::SCROLL_BAR | ScrollSource::MOUSE_WHEEL;
        let area = egui::ScrollArea::horizontal().auto_shrink(false).scroll_source(source);
        area.show(&mut ui, |ui| sheet.show_columns(ui));
        sheet.click
    }
}

/// The grid as one frame shows it.
struct Sheet<'s> {
    contents: &'s Contents<'s>,
    in_view: Range<usize>,
    /// One for each row in view.
    rows: Vec<Option<GridRow>>,
    body: Rect,
    /// The width of a letter.
    letter: f32,
    click: Option<Click>,
}

impl Sheet<'_> {
    /// Counted from the top, with the lines of the heading.
    fn line(&self, position: usize) -> Rect {
        let corner = pos2(self.body.left(), self.body.top() + ROW * position as f32);
        Rect::from_min_size(corner, vec2(self.body.width(), ROW))
    }

    /// Writes text that ends at `right`.
    fn write(&self, ui: &Ui, right: f32, position: usize, text: &str, color: Color32) {
        let end = pos2(right, self.line(position).center().y);
        ui.painter().text(end, Align2::RIGHT_CENTER, text, code_font(), color);
    }

    fn exact(&self, range: Range<usize>) -> impl Iterator<Item = GridRow> {
        range.filter_map(|row| (self.contents.source)(row, true))
    }

    fn copy(&self, ui: &Ui, rows: impl Iterator<Item = GridRow>) {
        ui.ctx().copy_text(copied(self.contents.heading, self.contents.columns, rows));
    }

    fn copy_selected(&self, ui: &Ui) {
        let is_asked = ui.input(|input| input.events.contains(&egui::Event::Copy));
        // In a text field, the key copies that field's text.
        if is_asked && !ui.ctx().text_edit_focused() {
            self.copy(ui, self.exact(self.in_view.clone()).filter(|row| row.is_selected));
        }
    }

    fn copy_menu(&self, ui: &mut Ui, number: usize) {
        if ui.button("Copy this row").clicked() {
            self.copy(ui, self.exact(number..number + 1));
        }
        if ui.button("Copy the rows in view").clicked() {
            self.copy(ui, self.exact(self.in_view.clone()));
        }
    }

    /// The rows' backgrounds, and their labels, which end at `right`.
    fn show_rows(&mut self, ui: &Ui, right: f32) {
        let weak = ui.visuals().weak_text_color();
        self.write(ui, right, 1, self.contents.heading, weak);
        for (offset, row) in self.rows.iter().enumerate() {
            let Some(row) = row else { continue };
            let number = self.in_view.start + offset;
            let position = HEADING_LINES + offset;
            let area = self.line(position);
            let response = ui.interact(area, ui.scope_id().with(("row", position)), Sense::click());
            response.widget_info(|| {
                let label = format!("row {}: {}", row.label, row.cells.join(" "));
                egui::WidgetInfo::labeled(egui::Role::Button, true, label)
            });
            let fill = if row.is_selected {
                theme::palette(ui).current_line
            } else if response.hovered() {
                ui.visuals().widgets.hovered.weak_bg_fill
            } else {
                ui.visuals().faint_bg_color.gamma_multiply((number % 2) as f32)
            };
            ui.painter().rect_filled(area, 0, fill);
            self.write(ui, right, position, &row.label, weak);
            if response.clicked() {
                self.click.get_or_insert(Click::Row(number));
            }
            response.context_menu(|ui| self.copy_menu(ui, number));
        }
    }

    /// The width of each column of a variable. `first` is the number of its first column.
    fn column_width(&self, group: &[GridColumn], first: usize) -> f32 {
        let cells =
            self.rows.iter().flatten().flat_map(|row| &row.cells[first..first + group.len()]);
        let longest = cells.map(String::len).max().unwrap_or(0);
        // A part's name leaves room for the arrow, and the variable's name spans all its columns.
        let part = group.iter().map(|column| column.part.len() + 2).max().unwrap_or(0);
        let name = (group[0].group.chars().count() + 1).div_ceil(group.len());
        self.letter * (self.contents.letters.max(longest).max(part).max(name) + 1) as f32
    }

    fn show_columns(&mut self, ui: &mut Ui) {
        let start = ui.cursor().left();
        let mut first = 0;
        let mut left = start;
        for group in self.contents.columns.chunk_by(|a, b| a.group == b.group) {
            let width = self.column_width(group, first);
            let height = self.body.top()..=self.line(self.rows.len() + 1).bottom();
            ui.painter().vline(left, height, ui.visuals().widgets.noninteractive.bg_stroke);
            ui.painter().text(
                pos2(left + self.letter, self.line(0).center().y),
                Align2::LEFT_CENTER,
                &group[0].group,
                code_font(),
                ui.visuals().strong_text_color(),
            );
            for index in first..first + group.len() {
                let heading =
                    Rect::from_min_size(pos2(left, self.body.top()), vec2(width, 2.0 * ROW));
                self.sense_heading(ui, index, heading);
                left += width;
                self.write_column(ui, index, left - self.letter / 2.0);
            }
            first += group.len();
        }
        // Painting takes no room, so the scroll area must be told how wide the columns are.
        ui.allocate_space(vec2(left - start, 1.0));
    }

    fn sense_heading(&mut self, ui: &Ui, index: usize, area: Rect) {
        let column = &self.contents.columns[index];
        let response = ui
            .interact(area, ui.scope_id().with(index), Sense::click())
            .on_hover_text("Click to sort");
        response.widget_info(|| {
            let label = format!("sort by {}{}", column.group, column.part);
            egui::WidgetInfo::labeled(egui::Role::Button, true, label)
        });
        if response.clicked() {
            self.click.get_or_insert(Click::Sort(index));
        }
        if column.is_removable {
            response.context_menu(|ui| {
                if ui.button("Remove the column").clicked() {
                    self.click.get_or_insert(Click::Remove(index));
                }
            });
        }
    }

    fn write_column(&self, ui: &Ui, index: usize, right: f32) {
        let column = &self.contents.columns[index];
        let arrow = match column.sort {
            Some(true) => " ⏷",
            Some(false) => " ⏶",
            None => "",
        };
        let part = format!("{}{arrow}", column.part.trim_start_matches('.'));
        self.write(ui, right, 1, &part, ui.visuals().weak_text_color());
        for (position, row) in (HEADING_LINES..).zip(&self.rows) {
            let Some(row) = row else { continue };
            let cell = &row.cells[index];
            let is_odd = cell == "NaN" || cell.ends_with("inf");
            let color = if is_odd { theme::palette(ui).error } else { ui.visuals().text_color() };
            self.write(ui, right, position, cell, color);
        }
    }
}
