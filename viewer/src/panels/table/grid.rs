//! A grid that scrolls by row number. A scroll area counts in `f32` pixels, which cannot tell the
//! millionth row from the next.

use std::ops::Range;

use egui::{Align2, Rect, Sense, Ui, pos2, vec2};
use vertrace::analysis::export::spreadsheet_safe;

use crate::theme::{self, code_font};

const ROW: f32 = 17.0;
const BAR: f32 = 10.0;
const LABEL_LETTERS: usize = 11;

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
            self.top -= f64::from(
                ui.input_mut(|input| std::mem::take(&mut input.smooth_scroll_delta.y)) / ROW,
            );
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

    /// `letters` is the width of a value.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        (heading, columns, letters): (&str, &[GridColumn], usize),
        count: usize,
        source: RowSource<'_>,
    ) -> Option<Click> {
        let whole = ui.available_rect_before_wrap();
        if whole.height() < 4.0 * ROW || whole.width() < 150.0 {
            return None;
        }
        let letter = ui.fonts_mut(|fonts| fonts.glyph_width(&code_font(), 'm'));
        let mut click = None;
        let (body, track) = whole.split_left_right_at_x(whole.right() - BAR);
        self.height = ((body.height() - 2.0 * ROW - 12.0) / ROW) as usize;
        self.scroll(ui, body, track.with_min_y(track.top() + 2.0 * ROW), count);
        let rows: Vec<(usize, Option<GridRow>)> =
            self.range(count).map(|row| (row, source(row, false))).collect();
        let (labels, cells) =
            body.split_left_right_at_x(body.left() + letter * (LABEL_LETTERS + 1) as f32);
        let line = |position: usize| {
            Rect::from_min_size(
                pos2(body.left(), body.top() + ROW * position as f32),
                vec2(body.width(), ROW),
            )
        };
        let text = ui.visuals().text_color();
        let weak = ui.visuals().weak_text_color();
        ui.painter().text(
            pos2(labels.right() - letter, line(1).center().y),
            Align2::RIGHT_CENTER,
            heading,
            code_font(),
            weak,
        );
        for (position, (number, row)) in (2..).zip(&rows) {
            let Some(row) = row else { continue };
            let response =
                ui.interact(line(position), ui.scope_id().with(("row", position)), Sense::click());
            response.widget_info(|| {
                egui::WidgetInfo::labeled(
                    egui::Role::Button,
                    true,
                    format!("row {}: {}", row.label, row.cells.join(" ")),
                )
            });
            let fill = match (row.is_selected, response.hovered(), number % 2) {
                (true, ..) => theme::palette(ui).current_line,
                (_, true, _) => ui.visuals().widgets.hovered.weak_bg_fill,
                (.., stripe) => ui.visuals().faint_bg_color.gamma_multiply(stripe as f32),
            };
            ui.painter().rect_filled(line(position), 0, fill);
            ui.painter().text(
                pos2(labels.right() - letter, line(position).center().y),
                Align2::RIGHT_CENTER,
                &row.label,
                code_font(),
                weak,
            );
            click = click.or(response.clicked().then_some(Click::Row(*number)));
            response.context_menu(|ui| {
                for (text, range) in [
                    ("Copy this row", *number..number + 1),
                    ("Copy the rows in view", self.range(count)),
                ] {
                    if ui.button(text).clicked() {
                        ui.ctx().copy_text(copied(
                            heading,
                            columns,
                            range.filter_map(|row| source(row, true)),
                        ));
                    }
                }
            });
        }
        if ui.input(|input| input.events.contains(&egui::Event::Copy))
            && !ui.ctx().text_edit_focused()
        {
            ui.ctx().copy_text(copied(
                heading,
                columns,
                self.range(count).filter_map(|row| source(row, true)).filter(|row| row.is_selected),
            ));
        }
        let mut ui = ui.new_child(egui::UiBuilder::new().max_rect(cells));
        let area = egui::ScrollArea::horizontal().auto_shrink(false).scroll_source(
            egui::scroll_area::ScrollSource::SCROLL_BAR
                | egui::scroll_area::ScrollSource::MOUSE_WHEEL,
        );
        area.show(&mut ui, |ui| {
            let start = ui.cursor().left();
            let mut first = 0;
            let mut left = start;
            for group in columns.chunk_by(|a, b| a.group == b.group) {
                let longest = rows
                    .iter()
                    .flat_map(|(_, row)| row)
                    .flat_map(|row| &row.cells[first..first + group.len()])
                    .map(String::len)
                    .max()
                    .unwrap_or(0);
                let parts = group.iter().map(|column| column.part.len() + 2).max().unwrap_or(0);
                let width = letter
                    * (letters
                        .max(longest)
                        .max(parts)
                        .max((group[0].group.chars().count() + 1).div_ceil(group.len()))
                        + 1) as f32;
                ui.painter().vline(
                    left,
                    body.top()..=line(rows.len() + 1).bottom(),
                    ui.visuals().widgets.noninteractive.bg_stroke,
                );
                ui.painter().text(
                    pos2(left + letter, line(0).center().y),
                    Align2::LEFT_CENTER,
                    &group[0].group,
                    code_font(),
                    ui.visuals().strong_text_color(),
                );
                for (index, column) in (first..).zip(group) {
                    let response = ui
                        .interact(
                            Rect::from_min_size(pos2(left, body.top()), vec2(width, 2.0 * ROW)),
                            ui.scope_id().with(index),
                            Sense::click(),
                        )
                        .on_hover_text("Click to sort");
                    response.widget_info(|| {
                        egui::WidgetInfo::labeled(
                            egui::Role::Button,
                            true,
                            format!("sort by {}{}", column.group, column.part),
                        )
                    });
                    click = click.take().or(response.clicked().then_some(Click::Sort(index)));
                    if column.is_removable {
                        response.context_menu(|ui| {
                            click = click.take().or(ui
                                .button("Remove the column")
                                .clicked()
                                .then_some(Click::Remove(index)))
                        });
                    }
                    left += width;
                    let right =
                        |position: usize| pos2(left - letter / 2.0, line(position).center().y);
                    let arrow = column
                        .sort
                        .map_or("", |is_descending| if is_descending { " ⏷" } else { " ⏶" });
                    ui.painter().text(
                        right(1),
                        Align2::RIGHT_CENTER,
                        format!("{}{arrow}", column.part.trim_start_matches('.')),
                        code_font(),
                        weak,
                    );
                    for (position, cell) in (2..).zip(&rows).filter_map(|(position, (_, row))| {
                        Some((position, &row.as_ref()?.cells[index]))
                    }) {
                        let color = if cell == "NaN" || cell.ends_with("inf") {
                            theme::palette(ui).error
                        } else {
                            text
                        };
                        ui.painter().text(
                            right(position),
                            Align2::RIGHT_CENTER,
                            cell,
                            code_font(),
                            color,
                        );
                    }
                }
                first += group.len();
            }
            ui.allocate_space(vec2(left - start, 1.0));
        });
        click
    }
}
