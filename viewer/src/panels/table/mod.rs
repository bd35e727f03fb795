//! Tables of invocations, of emitted vertices, and of what a geometry invocation reads.

mod grid;

use std::ops::Range;

use egui::Ui;
use vertrace::analysis::{Order, Rows, Table};
use vertrace::model::{Number, PerStage, StageTable, Tables, Type, thousands};
use vertrace::recording::Owner;
use vertrace::{Stage, Trace, Value, Where};

use super::{Scope, complain, field};
use crate::command::{Command, Subject};
use crate::memo::{Memo, Shared, Workers};
use crate::session::Focus;
use grid::{Grid, GridColumn, GridRow};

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

/// A draw's stage: the invocation is always 0.
type Place = (Shared<Trace>, Where);

struct Page {
    types: Vec<Type>,
    rows: Vec<(Owner, Vec<Option<Value>>)>,
}

/// A table, the order of its rows, the added columns, and the rows in view.
type PageKey = (Place, Shared<Rows>, Vec<String>, Range<usize>);

pub struct TablePanel {
    kind: Kind,
    format: Format,
    extra: Vec<Subject>,
    /// As typed, and as entered for each stage.
    typed: [String; 3],
    filters: PerStage<String>,
    sort: Option<(Stage, String, usize, bool)>,
    wants_keyboard: Option<usize>,
    rows: Memo<(Place, Order), Rows>,
    page: Memo<PageKey, Page>,
    grid: Grid,
    /// The invocation and the emitted vertex that were last scrolled to.
    followed: Option<(Where, u32, Shared<Rows>)>,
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
        let (response, is_entered) = field(ui, &mut self.typed[which], hint, width);
        if self.wants_keyboard.take_if(|wanted| *wanted == which).is_some() {
            response.request_focus();
        }
        is_entered.then(|| {
            if which == FILTER {
                self.typed[which].clone()
            } else {
                std::mem::take(&mut self.typed[which])
            }
        })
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
            self.rows
                .value()
                .filter(|_| self.kind != Kind::Inputs)
                .map(|rows| ui.weak(format!("{} rows", thousands(rows.count() as u64))));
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
        let sort =
            self.sort.as_ref().filter(|(own, ..)| *own == stage).map(
                |(_, text, component, is_descending)| (text.clone(), *component, *is_descending),
            );
        Order { is_emitted, filter: self.filters.get(stage).cloned().unwrap_or_default(), sort }
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let Some(focus) = scope.focus(ui) else { return };
        let at = focus.run.invocation.at;
        let kind = if self.kind.suits(at.stage) { self.kind } else { Kind::Invocations };
        self.kind = if scope.session.focus.current().is_some() { kind } else { self.kind };
        let stage = focus
            .run
            .tables()
            .before(at.stage)
            .filter(|_| kind == Kind::Inputs)
            .unwrap_or(at.stage);
        self.toolbar(ui, scope, focus, stage);
        let (place, Some(table)) = (
            (focus.trace.clone(), Where::new(at.frame, at.draw, stage, 0)),
            focus.run.tables().get(stage),
        ) else {
            return;
        };
        let own = self.extra.iter().filter(|(own, _)| *own == stage).map(|(_, text)| text.clone());
        let inputs = port_columns(table, &table.inputs);
        let outputs = port_columns(table, &table.outputs);
        let texts: Vec<String> = own
            .chain(match kind {
                // What is emitted has a table of its own.
                Kind::Invocations if stage.emits() => inputs,
                Kind::Invocations => [inputs, outputs].concat(),
                _ => outputs,
            })
            .collect();
        let sources = (kind == Kind::Inputs).then(|| focus.run.invocation.sources.clone());
        let order = if sources.is_some() {
            Order { filter: format!("{sources:?}"), ..Order::default() }
        } else {
            self.order(stage, kind == Kind::Emitted)
        };
        self.rows.update(
            (place.clone(), order),
            move |((trace, at), order), progress| match sources {
                Some(sources) => Ok(Rows::Listed(
                    sources
                        .into_iter()
                        .map(|invocation| Owner { invocation, emitted: 0 })
                        .collect(),
                )),
                None => Rows::new(&trace.view(at.frame, at.draw)?, at.stage, order, progress),
            },
        );
        match self.rows.latest().cloned() {
            Some(((place, _), Ok(rows))) if place.1.stage == stage && place.1.draw == at.draw => {
                self.rows_of(ui, scope, (place, rows, texts), kind, at)
            }
            Some((_, Err(error))) if self.rows.current().is_some() => {
                complain(ui, &error);
                self.sort.take_if(|_| self.filters.get(stage).is_none_or(String::is_empty));
            }
            _ => {
                ui.weak("Reading…");
            }
        }
    }

    fn rows_of(
        &mut self,
        ui: &mut Ui,
        scope: &mut Scope<'_>,
        (place, rows, texts): (Place, Shared<Rows>, Vec<String>),
        kind: Kind,
        at: Where,
    ) {
        let step =
            scope.session.focused().zip(scope.session.selection.step).map(|(focus, step)| {
                focus.run.invocation.emitted.partition_point(|vertex| vertex.step < step) as u32
            });
        let emitted = step.filter(|_| kind == Kind::Emitted && self.sort.is_none()).unwrap_or(0);
        if kind != Kind::Inputs
            && self.followed.replace((at, emitted, rows.clone())).is_none_or(|(last, then, of)| {
                (last.invocation, last.stage, then) != (at.invocation, at.stage, emitted)
                    || (of != rows && self.sort.is_none())
            })
            && let Some(row) = rows.position(at.invocation)
        {
            self.grid.reveal(row + emitted as usize);
        }
        let in_view = self.grid.range(rows.count());
        let wanted =
            (in_view.start / PAGE).saturating_sub(1) * PAGE..(in_view.end / PAGE + 2) * PAGE;
        let wanted = if self.sort.is_some() { in_view } else { wanted };
        self.page.update(
            (place, rows.clone(), texts, wanted),
            |((trace, at), rows, texts, range), _| {
                let view = trace.view(at.frame, at.draw)?;
                let owners = range.clone().map_while(|row| rows.get(row)).collect::<Vec<Owner>>();
                let table = Table::new(&view, at.stage, texts)?;
                Ok(Page {
                    types: table.types().cloned().collect(),
                    rows: owners.iter().copied().zip(table.page(&view, &owners)?).collect(),
                })
            },
        );
        let Some((((_, shown), _, texts, range), page)) = self.page.latest().cloned() else {
            return;
        };
        let page = match page {
            Ok(page) => page,
            Err(error) => {
                complain(ui, &error);
                let last = self.extra.iter().rposition(|(own, _)| *own == shown.stage);
                last.filter(|_| ui.button("Remove the last column").clicked())
                    .map(|at| self.extra.remove(at));
                return;
            }
        };
        let mut sources = Vec::new();
        let mut columns = Vec::new();
        for (index, (text, ty)) in texts.iter().zip(&page.types).enumerate() {
            for (component, part) in
                ty.component_names("").into_iter().enumerate().take(COMPONENTS_SHOWN)
            {
                let sort = self
                    .sort
                    .as_ref()
                    .filter(|own| (own.0, &own.1, own.2) == (shown.stage, text, component))
                    .map(|own| own.3);
                columns.push(GridColumn {
                    group: text.clone(),
                    part,
                    sort,
                    is_removable: self.extra.contains(&(shown.stage, text.clone())),
                });
                sources.push((index, component));
            }
        }
        let row = |row: usize, format: Format| {
            let (owner, values) = page.rows.get(row.checked_sub(range.start)?)?;
            let cell = |&(index, component): &(usize, usize)| {
                values[index]
                    .as_ref()
                    .map_or("-".to_owned(), |value| format.spell(value.numbers()[component]))
            };
            let label = match kind {
                Kind::Invocations => owner.invocation.to_string(),
                Kind::Emitted => format!("{}.{}", owner.invocation, owner.emitted),
                Kind::Inputs => format!("[{row}] {}", owner.invocation),
            };
            let is_selected = kind != Kind::Inputs
                && owner.invocation == at.invocation
                && (kind != Kind::Emitted || step.is_none_or(|emitted| emitted == owner.emitted));
            Some(GridRow { label, cells: sources.iter().map(cell).collect(), is_selected })
        };
        let format = self.format;
        let heading = if kind == Kind::Inputs { "vertex" } else { "invocation" };
        let width = [10, 14, 10][format as usize];
        match self.grid.show(ui, (heading, &columns, width), rows.count(), &|number, is_exact| {
            row(number, if is_exact && format == Format::Short { Format::Exact } else { format })
        }) {
            Some(grid::Click::Row(row)) => scope.commands.extend(rows.get(row).map(|owner| {
                let at = Where::new(shown.frame, shown.draw, shown.stage, owner.invocation);
                if kind == Kind::Emitted {
                    Command::SelectEmit(at, owner.emitted)
                } else {
                    Command::Select(at, None)
                }
            })),
            Some(grid::Click::Sort(column)) => {
                let next = [(None, Some(false)), (Some(false), Some(true))]
                    .into_iter()
                    .find(|(now, _)| *now == columns[column].sort)
                    .and_then(|(_, next)| next);
                self.sort = next.map(|is_descending| {
                    (shown.stage, columns[column].group.clone(), sources[column].1, is_descending)
                });
                self.grid.reveal(0);
            }
            Some(grid::Click::Remove(column)) => {
                self.extra.retain(|(stage, text)| {
                    (*stage, text) != (shown.stage, &columns[column].group)
                });
                self.sort = None;
            }
            None => {}
        }
    }
}
