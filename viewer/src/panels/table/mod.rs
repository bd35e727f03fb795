//! Tables of invocations, of emitted vertices, and of what a geometry invocation reads.

mod grid;

use std::ops::Range;

use egui::Ui;
use vertrace::analysis::{Order, Rows, Table};
use vertrace::model::{Number, PerStage, StageTable, Tables, Type, thousands};
use vertrace::recording::Owner;
use vertrace::{Stage, Trace, Value, Where};

use super::{Field, Scope, complain, field};
use crate::command::{Command, Subject};
use crate::memo::{Memo, Shared, Workers};
use crate::session::Focus;
use grid::{Click, Contents, Grid, GridColumn, GridRow};

/// Of a larger variable, only the first components get columns.
const COMPONENTS_SHOWN: usize = 16;
/// Rows are read this many at a time, on both sides of those in view.
const PAGE: usize = 64;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Of the selected stage.
    Invocations,
    Emitted,
    Inputs,
}

impl Kind {
    fn suits(self, stage: Stage) -> bool {
        match self {
            Kind::Invocations => true,
            Kind::Emitted => stage.emits(),
            Kind::Inputs => stage.reads_primitives(),
        }
    }

    fn label(self, row: usize, owner: &Owner) -> String {
        match self {
            Kind::Invocations => owner.invocation.to_string(),
            Kind::Emitted => format!("{}.{}", owner.invocation, owner.emitted),
            Kind::Inputs => format!("[{row}] {}", owner.invocation),
        }
    }
}

/// The selection, as one kind of table sees it.
struct Selected {
    kind: Kind,
    at: Where,
    /// How many vertices were emitted before the selected step, if there is one.
    emitted: Option<u32>,
}

impl Selected {
    fn new(scope: &Scope<'_>, kind: Kind, at: Where) -> Self {
        let session = scope.session;
        let emitted = session.focused().zip(session.selection.step).map(|(focus, step)| {
            focus.run.invocation.emitted.partition_point(|vertex| vertex.step < step) as u32
        });
        Selected { kind, at, emitted }
    }

    fn includes(&self, owner: &Owner) -> bool {
        let is_own = owner.invocation == self.at.invocation;
        match self.kind {
            Kind::Invocations => is_own,
            Kind::Emitted => is_own && self.emitted.is_none_or(|emitted| emitted == owner.emitted),
            Kind::Inputs => false,
        }
    }
}

/// A table that the toolbar offers.
struct Choice {
    title: String,
    kind: Kind,
    stage: Stage,
}

fn choices(tables: &Tables) -> Vec<Choice> {
    let mut choices = Vec::new();
    for stage in tables.stages() {
        let (initial, rest) = stage.name().split_at(1);
        let own = initial.to_uppercase() + rest;
        for (title, kind) in
            [(&*own, Kind::Invocations), ("Emitted", Kind::Emitted), ("gl_in", Kind::Inputs)]
        {
            if kind.suits(stage) {
                choices.push(Choice { title: title.to_owned(), kind, stage });
            }
        }
    }
    choices
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Short,
    Exact,
    Hex,
}

impl Format {
    /// The room that a value is given.
    fn letters(self) -> usize {
        match self {
            Format::Short | Format::Hex => 10,
            Format::Exact => 14,
        }
    }

    fn spell(self, number: Number) -> String {
        let mut words = Vec::new();
        number.write(&mut words);
        match self {
            Format::Short => format!("{number:.5}"),
            Format::Exact => number.to_string(),
            Format::Hex => {
                words.iter().rev().fold("0x".to_owned(), |text, word| format!("{text}{word:08X}"))
            }
        }
    }
}

/// A draw's stage.
#[derive(Clone, PartialEq)]
struct Place {
    trace: Shared<Trace>,
    /// The invocation is always 0.
    at: Where,
}

/// What the rows are sorted by.
struct Sort {
    stage: Stage,
    text: String,
    component: usize,
    is_descending: bool,
}

/// What was last scrolled to.
struct Followed {
    at: Where,
    emitted: u32,
    rows: Shared<Rows>,
}

/// Where a column of the grid finds its number in a row of a [`Page`].
struct Cell {
    value: usize,
    component: usize,
}

struct Page {
    types: Vec<Type>,
    rows: Vec<(Owner, Vec<Option<Value>>)>,
}

#[derive(Clone, PartialEq)]
struct PageKey {
    place: Place,
    rows: Shared<Rows>,
    /// The expression of each column.
    texts: Vec<String>,
    range: Range<usize>,
}

impl Page {
    fn read(PageKey { place, rows, texts, range }: &PageKey) -> vertrace::Result<Self> {
        let view = place.trace.view(place.at.frame, place.at.draw)?;
        let owners: Vec<Owner> = range.clone().map_while(|row| rows.get(row)).collect();
        let table = Table::new(&view, place.at.stage, texts)?;
        Ok(Page {
            types: table.types().cloned().collect(),
            rows: owners.iter().copied().zip(table.page(&view, &owners)?).collect(),
        })
    }
}

pub struct TablePanel {
    kind: Kind,
    format: Format,
    extra: Vec<Subject>,
    /// As typed, and as entered for each stage.
    typed: [String; 3],
    filters: PerStage<String>,
    sort: Option<Sort>,
    wants_keyboard: Option<usize>,
    rows: Memo<(Place, Order), Rows>,
    page: Memo<PageKey, Page>,
    grid: Grid,
    followed: Option<Followed>,
}

const FILTER: usize = 0;
const COLUMN: usize = 1;
const GO_TO: usize = 2;

/// Structs and arrays are spread into their parts, so that each has a name.
fn port_columns(table: &StageTable, ports: &[vertrace::model::Port]) -> Vec<String> {
    let variables = ports
        .iter()
        .map(|port| table.variable(port))
        .filter(|variable| variable.ty.words() <= 1024);
    let leaves = variables
        .flat_map(|variable| variable.ty.leaves(&variable.name).into_iter().take(COMPONENTS_SHOWN))
        .map(|(name, ..)| name);
    leaves.filter(|name| !name.starts_with("gl_in[") || name.ends_with("gl_Position")).collect()
}

impl TablePanel {
    pub fn new(workers: &Workers) -> Self {
        TablePanel {
            kind: Kind::Invocations,
            format: Format::Short,
            extra: Vec::new(),
            typed: Default::default(),
            filters: Default::default(),
            sort: None,
            wants_keyboard: None,
            rows: workers.long("filtering and sorting"),
            page: workers.quick("reading the table"),
            grid: Grid::default(),
            followed: None,
        }
    }

    pub fn apply(&mut self, command: Command) {
        match command {
            Command::AddColumn(subject) => {
                if !self.extra.contains(&subject) {
                    self.extra.push(subject);
                }
            }
            other => {
                self.wants_keyboard =
                    Some(if other == Command::FocusFilter { FILTER } else { GO_TO })
            }
        }
    }

    fn field(&mut self, ui: &mut Ui, which: usize, hint: &str, width: f32) -> Option<String> {
        let Field { response, is_entered } = field(ui, &mut self.typed[which], hint, width);
        if self.wants_keyboard == Some(which) {
            self.wants_keyboard = None;
            response.request_focus();
        }
        if !is_entered {
            return None;
        }
        // A filter stays in its field for as long as it applies. The other fields are emptied.
        let typed = &mut self.typed[which];
        Some(if which == FILTER { typed.clone() } else { std::mem::take(typed) })
    }

    fn toolbar(&mut self, ui: &mut Ui, scope: &mut Scope<'_>, focus: &Focus, stage: Stage) {
        let at = scope.session.selection.at;
        ui.horizontal_wrapped(|ui| {
            for Choice { title, kind, stage } in choices(focus.run.tables()) {
                if ui.selectable_label(self.kind == kind && at.stage == stage, title).clicked() {
                    self.kind = kind;
                    if stage != at.stage {
                        let related =
                            focus.related.iter().copied().find(|other| other.stage == stage);
                        scope.send(Command::Select(
                            related.unwrap_or(Where::new(at.frame, at.draw, stage, 0)),
                            None,
                        ));
                    }
                }
            }
            ui.separator();
            for (text, format) in
                [("Short", Format::Short), ("Exact", Format::Exact), ("Hex", Format::Hex)]
            {
                ui.selectable_value(&mut self.format, format, text);
            }
            ui.separator();
            if let Some(number) = self
                .field(ui, GO_TO, "go to", 56.0)
                .and_then(|text| text.replace(',', "").trim().parse().ok())
            {
                scope.send(Command::Select(Where::new(at.frame, at.draw, at.stage, number), None));
            }
            if self.kind != Kind::Inputs
                && let Some(rows) = self.rows.value()
            {
                ui.weak(format!("{} rows", thousands(rows.count() as u64)));
            }
        });
        ui.horizontal(|ui| {
            let width = (ui.available_width() - 30.0) / 3.0;
            if let Some(filter) =
                self.field(ui, FILTER, "filter, such as height > 2.0", 2.0 * width)
            {
                self.filters.insert(stage, filter);
            }
            let added = self
                .field(ui, COLUMN, "add a column", width)
                .filter(|text| !text.trim().is_empty());
            if let Some(text) = added {
                self.apply(Command::AddColumn((stage, text)));
            }
        });
    }

    fn order(&self, stage: Stage, is_emitted: bool) -> Order {
        let sort = match &self.sort {
            Some(sort) if sort.stage == stage => {
                Some((sort.text.clone(), sort.component, sort.is_descending))
            }
            _ => None,
        };
        Order { is_emitted, filter: self.filters.get(stage).cloned().unwrap_or_default(), sort }
    }

    /// The expressions that get columns: the added ones, and then the stage's own.
    fn texts(&self, table: &StageTable, stage: Stage, kind: Kind) -> Vec<String> {
        let added = self.extra.iter().filter(|(own, _)| *own == stage);
        let mut texts: Vec<String> = added.map(|(_, text)| text.clone()).collect();
        if kind == Kind::Invocations {
            texts.extend(port_columns(table, &table.inputs));
        }
        // What is emitted has a table of its own.
        if kind != Kind::Invocations || !stage.emits() {
            texts.extend(port_columns(table, &table.outputs));
        }
        texts
    }

    fn read_rows(&mut self, focus: &Focus, place: Place, kind: Kind) {
        if kind == Kind::Inputs {
            let sources = focus.run.invocation.sources.clone();
            // This filter is never run. It makes the key change when the sources do.
            let order = Order { filter: format!("{sources:?}"), ..Order::default() };
            self.rows.update((place, order), move |_, _| {
                let owners = sources.into_iter().map(|invocation| Owner { invocation, emitted: 0 });
                Ok(Rows::Listed(owners.collect()))
            });
        } else {
            let order = self.order(place.at.stage, kind == Kind::Emitted);
            self.rows.update((place, order), |(Place { trace, at }, order), progress| {
                Rows::new(&trace.view(at.frame, at.draw)?, at.stage, order, progress)
            });
        }
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let Some(focus) = scope.focus(ui) else { return };
        let at = focus.run.invocation.at;
        let kind = if self.kind.suits(at.stage) { self.kind } else { Kind::Invocations };
        // While the focus lags, the chosen kind may be meant for the stage that is on its way.
        if scope.session.focus.current().is_some() {
            self.kind = kind;
        }
        let tables = focus.run.tables();
        let stage = match kind {
            Kind::Inputs => tables.before(at.stage).unwrap_or(at.stage),
            Kind::Invocations | Kind::Emitted => at.stage,
        };
        self.toolbar(ui, scope, focus, stage);
        let Some(table) = tables.get(stage) else { return };
        let texts = self.texts(table, stage, kind);
        let place =
            Place { trace: focus.trace.clone(), at: Where::new(at.frame, at.draw, stage, 0) };
        self.read_rows(focus, place, kind);
        match self.rows.latest().cloned() {
            // The rows of another frame stay up until the new ones come, so playing does not flash.
            Some(((place, _), Ok(rows))) if place.at.stage == stage && place.at.draw == at.draw => {
                let selected = Selected::new(scope, kind, at);
                self.follow(&selected, &rows);
                let range = self.wanted_range(rows.count());
                let key = PageKey { place, rows: rows.clone(), texts, range };
                self.page.update(key, |key, _| Page::read(key));
                self.show_page(ui, scope, &rows, &selected);
            }
            Some((_, Err(error))) if self.rows.current().is_some() => {
                complain(ui, &error);
                // With no filter the sort is to blame, and no heading is left to undo it with.
                if self.filters.get(stage).is_none_or(String::is_empty) {
                    self.sort = None;
                }
            }
            _ => {
                ui.weak("Reading…");
            }
        }
    }

    /// Scrolls to the selection when it has moved.
    fn follow(&mut self, selected: &Selected, rows: &Shared<Rows>) {
        let Selected { kind, at, .. } = *selected;
        if kind == Kind::Inputs {
            return;
        }
        // Only in an unsorted table do an invocation's vertices stand one after another.
        let is_unsorted = self.sort.is_none();
        let emitted =
            if kind == Kind::Emitted && is_unsorted { selected.emitted.unwrap_or(0) } else { 0 };
        let has_moved = self.followed.as_ref().is_none_or(|last| {
            last.at.invocation != at.invocation
                || last.at.stage != at.stage
                || last.emitted != emitted
                || (last.rows != *rows && is_unsorted)
        });
        self.followed = Some(Followed { at, emitted, rows: rows.clone() });
        if has_moved && let Some(row) = rows.position(at.invocation) {
            self.grid.reveal(row + emitted as usize);
        }
    }

    fn wanted_range(&self, count: usize) -> Range<usize> {
        let in_view = self.grid.range(count);
        // Sorted rows are scattered over the draw, so none is read ahead.
        if self.sort.is_some() {
            return in_view;
        }
        (in_view.start / PAGE).saturating_sub(1) * PAGE..(in_view.end / PAGE + 2) * PAGE
    }

    /// A column for each component of each expression.
    fn columns(&self, key: &PageKey, page: &Page) -> (Vec<GridColumn>, Vec<Cell>) {
        let stage = key.place.at.stage;
        let mut columns = Vec::new();
        let mut cells = Vec::new();
        for (value, (text, ty)) in key.texts.iter().zip(&page.types).enumerate() {
            let is_removable = self.extra.contains(&(stage, text.clone()));
            let parts = ty.component_names("").into_iter().take(COMPONENTS_SHOWN);
            for (component, part) in parts.enumerate() {
                let is_this = |sort: &&Sort| {
                    sort.stage == stage && sort.text == *text && sort.component == component
                };
                let sort = self.sort.as_ref().filter(is_this).map(|sort| sort.is_descending);
                columns.push(GridColumn { group: text.clone(), part, sort, is_removable });
                cells.push(Cell { value, component });
            }
        }
        (columns, cells)
    }

    fn offer_removal(&mut self, ui: &mut Ui, stage: Stage) {
        if let Some(last) = self.extra.iter().rposition(|(own, _)| *own == stage)
            && ui.button("Remove the last column").clicked()
        {
            self.extra.remove(last);
        }
    }

    /// A click on a heading sorts upwards, a second downwards, and a third not at all.
    fn cycle_sort(&mut self, stage: Stage, column: &GridColumn, component: usize) {
        let sort =
            |is_descending| Sort { stage, text: column.group.clone(), component, is_descending };
        self.sort = match column.sort {
            None => Some(sort(false)),
            Some(false) => Some(sort(true)),
            Some(true) => None,
        };
        self.grid.reveal(0);
    }

    fn show_page(&mut self, ui: &mut Ui, scope: &mut Scope<'_>, rows: &Rows, selected: &Selected) {
        let Some((key, page)) = self.page.latest().cloned() else { return };
        let shown = key.place.at;
        let page = match page {
            Ok(page) => page,
            Err(error) => {
                complain(ui, &error);
                return self.offer_removal(ui, shown.stage);
            }
        };
        let (columns, cells) = self.columns(&key, &page);
        let kind = selected.kind;
        let format = self.format;
        let source = |row: usize, is_exact: bool| {
            let format = if is_exact && format == Format::Short { Format::Exact } else { format };
            let (owner, values) = page.rows.get(row.checked_sub(key.range.start)?)?;
            let spell = |cell: &Cell| match &values[cell.value] {
                Some(value) => format.spell(value.numbers()[cell.component]),
                None => "-".to_owned(),
            };
            Some(GridRow {
                label: kind.label(row, owner),
                cells: cells.iter().map(spell).collect(),
                is_selected: selected.includes(owner),
            })
        };
        let contents = Contents {
            heading: if kind == Kind::Inputs { "vertex" } else { "invocation" },
            columns: &columns,
            letters: format.letters(),
            count: rows.count(),
            source: &source,
        };
        match self.grid.show(ui, &contents) {
            Some(Click::Row(row)) => {
                let Some(owner) = rows.get(row) else { return };
                let at = Where::new(shown.frame, shown.draw, shown.stage, owner.invocation);
                scope.send(if kind == Kind::Emitted {
                    Command::SelectEmit(at, owner.emitted)
                } else {
                    Command::Select(at, None)
                });
            }
            Some(Click::Sort(column)) => {
                self.cycle_sort(shown.stage, &columns[column], cells[column].component)
            }
            Some(Click::Remove(column)) => {
                let removed = &columns[column].group;
                self.extra.retain(|(stage, text)| *stage != shown.stage || text != removed);
                self.sort = None;
            }
            None => {}
        }
    }
}
