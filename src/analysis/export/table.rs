//! CSV, with a column for each component, and JSON Lines, with a key for each variable.

use super::{Export, Output};
use crate::Result;
use crate::analysis::{Expression, When};
use crate::exec::Unknown;
use crate::model::{Chunk, SiteKind, Stage, StageTable, Type, Value};
use crate::recording::{DrawView, Geometry, Invocation, Named, Progress, named};
use crate::trace::Part;

/// Text that a spreadsheet would take for a formula gets a leading `'`.
pub fn spreadsheet_safe(text: &str) -> String {
    let text = crate::model::printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\n']) {
        format!("'{text}")
    } else {
        text.into_owned()
    }
}

enum Cell {
    Text(String),
    Count(u64),
    Value(Value),
}

type Row = Vec<(String, Cell)>;

fn place(view: &DrawView<'_>, stage: Stage, invocation: u32) -> Row {
    let counts = [("frame", view.entry.frame), ("draw", view.number), ("invocation", invocation)];
    let mut row: Row =
        counts.map(|(name, count)| (name.to_owned(), Cell::Count(count.into()))).into();
    row.insert(2, ("stage".to_owned(), Cell::Text(stage.name().to_owned())));
    row
}

/// A variable that is called like one of the first columns goes by another name.
fn column_name(name: &str) -> String {
    if ["frame", "draw", "stage", "invocation", "emitted"].contains(&name) {
        format!("shader.{name}")
    } else {
        name.to_owned()
    }
}

fn vertex_rows(
    view: &DrawView<'_>,
    table: &StageTable,
    unknown: Option<&Unknown>,
    chunk: &Chunk,
    extra: &[(&str, Expression)],
    visit: &mut dyn FnMut(Row),
) {
    let samples: Vec<_> = extra.iter().map(|(_, expression)| expression.sample(chunk)).collect();
    let inputs = chunk
        .events
        .iter()
        .find(|event| table.sites[event.site].kind == SiteKind::Inputs)
        .filter(|_| !table.stage.emits());
    let unknown_inputs = unknown.map_or(&[][..], |unknown| unknown.inputs(table));
    let unknown_outputs = unknown.map_or(&[][..], Unknown::outputs);
    let mut streams: Vec<u32> = table.outputs.iter().map(|port| port.stream).collect();
    streams.sort_unstable();
    streams.dedup();
    for (stream, geometry) in
        streams.into_iter().map(|stream| (stream, Geometry::of_chunk(chunk, table, stream, false)))
    {
        for (vertex, owner) in (0..).zip(&geometry.owners) {
            let mut row = place(view, table.stage, owner.invocation);
            if table.stage.emits() {
                row.push(("emitted".to_owned(), Cell::Count(owner.emitted.into())));
            }
            let own = inputs.and_then(|event| {
                Some(chunk.row(event, chunk.lanes(event).rank(owner.invocation - chunk.first)?))
            });
            let outputs = named(table, &table.outputs, geometry.row(vertex), unknown_outputs)
                .into_iter()
                .zip(&table.outputs)
                .filter(|(_, port)| port.stream == stream);
            let variables = own
                .iter()
                .flat_map(|words| named(table, &table.inputs, words, unknown_inputs))
                .chain(outputs.map(|(output, _)| output));
            row.extend(
                variables.map(|Named { name, value }| (column_name(&name), Cell::Value(value))),
            );
            for ((text, _), samples) in extra.iter().zip(&samples) {
                let value = samples.value_at(owner.invocation, owner.emitted);
                row.extend(value.map(|value| (column_name(text), Cell::Value(value))));
            }
            visit(row);
        }
    }
}

const STEP_COLUMNS: [&str; 6] = ["step", "kind", "file", "line", "variable", "value"];

fn step_rows(
    view: &DrawView<'_>,
    table: &StageTable,
    unknown: Option<&Unknown>,
    chunk: &Chunk,
    as_text: bool,
    visit: &mut dyn FnMut(Row),
) {
    for invocation in chunk.invocations() {
        for (number, step) in (0..).zip(
            Invocation::read(
                view.at(table.stage, invocation),
                &view.program,
                table,
                unknown,
                chunk,
            )
            .steps,
        ) {
            // A scalar stays a number, and anything larger starts with a bracket.
            let value = step.value.map(|value| {
                if as_text && value.numbers().len() != 1 {
                    Cell::Text(value.to_string())
                } else {
                    Cell::Value(value)
                }
            });
            let cells = [
                Cell::Count(number),
                Cell::Text(step.kind.name().to_owned()),
                Cell::Text(step.file.to_string()),
                Cell::Count(step.line.into()),
                Cell::Text(step.variable),
            ];
            let mut row = place(view, table.stage, invocation);
            row.extend(
                STEP_COLUMNS.map(str::to_owned).into_iter().zip(cells.into_iter().chain(value)),
            );
            visit(row);
        }
    }
}

fn json_line(row: Row, output: &mut Vec<u8>) {
    let json = |cell: Cell| match cell {
        Cell::Text(text) => text.into(),
        Cell::Count(count) => count.into(),
        Cell::Value(value) => value.to_json(),
    };
    let object: serde_json::Value =
        row.into_iter().map(|(name, cell)| (name, json(cell))).collect();
    output.extend(format!("{object}\n").into_bytes());
}

/// Each variable has its own run of columns, so that draws with different programs share one table.
#[derive(Default)]
struct Header {
    variables: Vec<(String, Option<Type>, usize)>,
    names: Vec<String>,
}

impl Header {
    fn add(&mut self, name: &str, ty: Option<&Type>) {
        if !self.variables.iter().any(|(known, own, _)| known == name && own.as_ref() == ty) {
            self.variables.push((name.to_owned(), ty.cloned(), self.names.len()));
            self.names.extend(
                ty.map_or_else(|| vec![name.to_owned()], |ty| ty.component_names(name))
                    .iter()
                    .map(|name| spreadsheet_safe(name)),
            );
        }
    }

    fn cells(&self, row: Row) -> Vec<String> {
        let mut cells = vec![String::new(); self.names.len()];
        for (name, cell) in row {
            let fits = |ty: &Option<Type>| {
                ty.as_ref().is_none_or(|ty| matches!(&cell, Cell::Value(value) if value.ty() == ty))
            };
            let Some((.., start)) =
                self.variables.iter().find(|(known, ty, _)| *known == name && fits(ty))
            else {
                continue;
            };
            match cell {
                Cell::Text(text) => cells[*start] = spreadsheet_safe(&text),
                Cell::Count(count) => cells[*start] = count.to_string(),
                Cell::Value(value) => {
                    for (cell, number) in cells[*start..].iter_mut().zip(value.components()) {
                        *cell = number.map_or("unknown".to_owned(), |number| number.to_string());
                    }
                }
            }
        }
        cells
    }
}

fn csv_line(cells: &[String], output: &mut Vec<u8>) {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(output);
    writer.write_record(cells).expect("writing to memory cannot fail");
}

/// One draw's part of the table.
struct Section<'s> {
    view: &'s DrawView<'s>,
    table: &'s StageTable,
    /// The further columns that mean something in this draw, each with its text.
    extra: Vec<(&'s str, Expression)>,
}

/// Fails for a column that means nothing in any of the draws.
fn sections<'s>(views: &'s [DrawView<'s>], export: &'s Export) -> Result<Vec<Section<'s>>> {
    let mut sections = Vec::new();
    let mut refusals = Vec::new();
    for view in views {
        let table = view.table(export.stage.unwrap_or(view.tables.last().stage))?;
        let mut extra = Vec::new();
        for text in &export.columns {
            match Expression::new(view, table.stage, text, When::Settled) {
                Ok(expression) => extra.push((text.as_str(), expression)),
                Err(error) => refusals.push((text, error)),
            }
        }
        sections.push(Section { view, table, extra });
    }
    for (text, error) in refusals {
        if !sections.iter().flat_map(|section| &section.extra).any(|(own, _)| own == text) {
            return Err(error);
        }
    }
    Ok(sections)
}

fn header_of(sections: &[Section<'_>], export: &Export) -> Header {
    let mut header = Header::default();
    for name in ["frame", "draw", "stage", "invocation"] {
        header.add(name, None);
    }
    if export.steps {
        for name in STEP_COLUMNS {
            header.add(name, None);
        }
        return header;
    }
    for Section { table, extra, .. } in sections {
        // The inputs belong to the invocation, so they fit only a row that is the whole invocation.
        let mut inputs = table.inputs.as_slice();
        if table.stage.emits() {
            header.add("emitted", None);
            inputs = &[];
        }
        for port in inputs.iter().chain(&table.outputs) {
            let variable = table.variable(port);
            header.add(&column_name(&variable.name), Some(&variable.ty));
        }
        for (text, expression) in extra {
            header.add(&column_name(text), Some(expression.ty()));
        }
    }
    header
}

/// Returns how many rows it wrote.
pub fn write(
    views: &[DrawView<'_>],
    export: &Export,
    is_csv: bool,
    output: &mut Output<'_>,
    progress: &Progress,
) -> Result<u64> {
    let sections = sections(views, export)?;
    let header = header_of(&sections, export);
    if is_csv {
        let mut first_line = Vec::new();
        csv_line(&header.names, &mut first_line);
        output.put(first_line)?;
    }
    let mut count = 0;
    for Section { view, table, extra } in &sections {
        let unknown = view.unknown()?;
        let unknown = unknown.get(table.stage);
        // The text is made on the threads, and only written in order.
        let text_of = |chunk: &Chunk| {
            let mut text = Vec::new();
            let mut rows = 0;
            let mut visit = |row: Row| {
                rows += 1;
                if is_csv {
                    csv_line(&header.cells(row), &mut text)
                } else {
                    json_line(row, &mut text)
                }
            };
            if export.steps {
                step_rows(view, table, unknown, chunk, is_csv, &mut visit);
            } else {
                vertex_rows(view, table, unknown, chunk, extra, &mut visit);
            }
            Ok((text, rows, chunk.count))
        };
        let needs_steps = export.steps
            || extra.iter().any(|(_, expression)| expression.part() == Part::Everything);
        let part = if needs_steps { Part::Everything } else { Part::Interface };
        view.scan(table.stage, part, text_of, |(text, rows, invocations)| {
            count += rows;
            output.put(text)?;
            progress.advance(invocations.into())
        })?;
    }
    Ok(count)
}
