//! Point clouds as columns of numbers (XYZ, CSV), and how named columns group into attributes.

use super::{Mesh, pack};
use crate::model::{AttributeArray, Component, Conversion, Mode};
use crate::scene::names::attribute_meaning;

pub struct Field {
    pub name: String,
    pub component: Component,
    pub values: Vec<f64>,
}

/// Columns that usually make up one attribute.
struct Group {
    attribute: &'static str,
    /// How many of the columns it needs.
    least: usize,
    columns: &'static [&'static str],
}

const fn group(attribute: &'static str, least: usize, columns: &'static [&'static str]) -> Group {
    Group { attribute, least, columns }
}

const GROUPS: &[Group] = &[
    group("position", 2, &["x", "y", "z"]),
    group("position", 2, &["points:0", "points:1", "points:2"]),
    group("position", 3, &["easting", "northing", "elevation"]),
    group("normal", 3, &["normals:0", "normals:1", "normals:2"]),
    group("normal", 3, &["nx", "ny", "nz"]),
    group("color", 3, &["red", "green", "blue", "alpha"]),
    group("color", 3, &["r", "g", "b", "a"]),
    group("color", 3, &["rf", "gf", "bf", "af"]),
    group("color", 3, &["diffuse_red", "diffuse_green", "diffuse_blue"]),
    group("uv", 2, &["u", "v"]),
    group("uv", 2, &["s", "t"]),
    group("uv", 2, &["texture_u", "texture_v"]),
];

fn add_group(mesh: &mut Mesh, name: &str, fields: &[&Field]) {
    let values: Vec<f64> = (0..mesh.vertex_count as usize)
        .flat_map(|row| fields.iter().map(move |field| field.values[row]))
        .collect();
    let is_mixed = fields.iter().any(|field| field.component != fields[0].component);
    let is_bytes = || {
        values.iter().all(|value| value.fract() == 0.0 && (0.0..256.0).contains(value))
            && values.iter().any(|&value| value > 1.0)
    };
    let (component, conversion) = match fields[0].component {
        component @ (Component::U8 | Component::U16) if name == "color" && !is_mixed => {
            (component, Conversion::Normalized)
        }
        _ if name == "color" && is_bytes() => (Component::U8, Conversion::Normalized),
        component => (if is_mixed { Component::F64 } else { component }, Conversion::Float),
    };
    mesh.add_array(
        name,
        AttributeArray::packed(pack(&values, component), component, fields.len() as u8, conversion),
    );
}

/// Columns such as `x y z`, `velocity_x velocity_y` or `rot_0 rot_1` become a vector. All but the
/// usual ones are also attributes by themselves.
pub fn from_fields(mut mesh: Mesh, fields: Vec<Field>) -> Mesh {
    let run = |names: &mut dyn Iterator<Item = String>| -> Vec<&Field> {
        names
            .map_while(|name| fields.iter().find(|field| field.name.eq_ignore_ascii_case(&name)))
            .collect()
    };
    let mut grouped: Vec<&str> = Vec::new();
    for Group { attribute: name, least, columns } in GROUPS {
        let group = run(&mut columns.iter().map(|&column| column.to_owned()));
        if group.len() >= *least && mesh.attributes.iter().all(|known| known.name != *name) {
            add_group(&mut mesh, name, &group);
            grouped.extend(group.iter().map(|field| field.name.as_str()));
        }
    }
    for field in fields.iter().filter(|field| !grouped.contains(&field.name.as_str())) {
        for endings in ["xyzw", "0123", "rgba"] {
            if !field.name.to_lowercase().ends_with(&endings[..1]) {
                continue;
            }
            let Some(stem) = field.name.get(..field.name.len() - 1) else { continue };
            let group = run(&mut endings.chars().map(|ending| format!("{stem}{ending}")));
            let name = stem.trim_end_matches(['_', '.', ':', ' ']);
            if group.len() > 1
                && !name.is_empty()
                && mesh.attributes.iter().all(|known| known.name != name)
            {
                add_group(&mut mesh, name, &group);
            }
        }
        add_group(&mut mesh, &field.name, &[field]);
    }
    mesh
}

/// How much of a file is read to find its delimiter.
const SAMPLE_BYTES: usize = 16 << 10;
/// How many rows are read to guess what columns with no header are.
const SAMPLE_ROWS: usize = 1000;

struct Row {
    /// In the file, from 1.
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn has_number_at(&self, column: usize) -> bool {
        self.cells.get(column).is_some_and(|cell| number(cell).is_some())
    }

    /// The number in one of the columns that `names` lists.
    fn value(&self, column: usize, names: &[String]) -> Result<f64, String> {
        let Row { line, cells } = self;
        if cells.len() > names.len() {
            return Err(format!(
                "line {line} has {} columns, where the others have {}",
                cells.len(),
                names.len()
            ));
        }
        let Some(cell) = cells.get(column).filter(|cell| !cell.is_empty()) else {
            let name = &names[column];
            return Err(format!("line {line} has no value in column {} (`{name}`)", column + 1));
        };
        number(cell).ok_or_else(|| format!("line {line}: `{cell}` is not a number"))
    }
}

/// Each row that has something in it. A space as the delimiter stands for any run of white space.
fn rows(text: &str, delimiter: u8) -> Vec<Row> {
    let mut rows = if delimiter == b' ' { spaced_rows(text) } else { csv_rows(text, delimiter) };
    // Delimiters at the end of a row make no columns.
    for row in &mut rows {
        while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
    }
    rows.retain(|row| !row.cells.is_empty());
    rows
}

fn spaced_rows(text: &str) -> Vec<Row> {
    let cells = |text: &str| text.split_whitespace().map(str::to_owned).collect();
    text.lines().zip(1..).map(|(text, line)| Row { line, cells: cells(text) }).collect()
}

fn csv_rows(text: &str, delimiter: u8) -> Vec<Row> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    // The reader places a record at the first of the empty lines before it.
    let line = |at: &csv::Position| {
        let rest = &text.as_bytes()[at.byte() as usize..];
        at.line() as usize + rest.iter().take_while(|&&byte| byte == b'\n').count()
    };
    let row = |record: csv::StringRecord| Row {
        line: record.position().map_or(0, line),
        cells: record.iter().map(str::to_owned).collect(),
    };
    reader.into_records().flatten().map(row).collect()
}

fn number(cell: &str) -> Option<f64> {
    cell.parse().or_else(|_| cell.replace(',', ".").replace('−', "-").parse()).ok()
}

fn is_data(cells: &[String]) -> bool {
    let numbers = cells.iter().filter(|cell| number(cell).is_some()).count();
    numbers >= 2 && 2 * numbers >= cells.len()
}

/// The delimiter under which most of the first rows are numbers. A comma is the last choice, since
/// it may be decimal.
fn delimiter(text: &str) -> Option<u8> {
    let sample = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let score = |delimiter: u8| {
        let rows = rows(sample, delimiter);
        let is_clean = |cells: &[String]| {
            delimiter != b' '
                || cells.iter().all(|cell| !cell.ends_with(',') && !cell.starts_with(','))
        };
        rows.iter().filter(|row| is_data(&row.cells) && is_clean(&row.cells)).count()
    };
    // `max_by_key` keeps the last of equals, so this runs from the last choice to the first.
    [b',', b' ', b'|', b'\t', b';']
        .into_iter()
        .map(|delimiter| (score(delimiter), delimiter))
        .max_by_key(|(score, _)| *score)
        .filter(|(score, _)| *score > 0)
        .map(|(_, found)| found)
}

/// What columns with no header usually are.
fn usual_names(data: &[Row], width: usize) -> Vec<String> {
    let is_unit = |first: usize| {
        let length = |cells: &[String]| {
            cells
                .iter()
                .skip(first)
                .take(3)
                .filter_map(|cell| number(cell))
                .map(|part| part * part)
                .sum::<f64>()
        };
        data.iter().all(|row| (length(&row.cells) - 1.0).abs() < 0.05)
    };
    // Three columns are a normal if they always have unit length, and otherwise a colour.
    let triple = |first: usize| if is_unit(first) { "nx ny nz" } else { "red green blue" };
    let names = match width {
        4 => "x y z intensity".to_owned(),
        6 => format!("x y z {}", triple(3)),
        7 => format!("x y z intensity {}", triple(4)),
        9 if triple(3) != triple(6) => format!("x y z {} {}", triple(3), triple(6)),
        _ => "x y z".to_owned(),
    };
    names
        .split(' ')
        .map(str::to_owned)
        .chain((4..).map(|column| format!("column{column}")))
        .take(width)
        .collect()
}

/// A spreadsheet's errors, such as `#N/A` and `#DIV/0!`, start with `#` too.
fn is_comment(cells: &[String]) -> bool {
    let is_error = cells[0] == "#N/A"
        || (cells[0].ends_with(['!', '?']) && !cells[0].contains(char::is_lowercase));
    (cells[0].starts_with('#') && !is_error) || cells[0].starts_with("//")
}

fn column_names(cells: &[String]) -> Vec<String> {
    let name = |cell: &String| {
        // A unit in brackets, as in `x (m)`, is no part of the name.
        cell.split(['(', '['])
            .next()
            .unwrap_or("")
            .trim_matches(['#', '/', ' ', '"', '\''])
            .to_owned()
    };
    cells.iter().skip(usize::from(matches!(&*cells[0], "#" | "//"))).map(name).collect()
}

/// Whether these are the names of a header that has a position among its columns.
fn names_position(names: &[String]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case("y"))
}

/// Refuses data in which some numbers have a comma and others a point.
fn check_decimal_marks(data: &[Row]) -> Result<(), String> {
    let first_with = |mark: char| {
        data.iter().find_map(|row| {
            let cell =
                row.cells.iter().find(|cell| cell.contains(mark) && number(cell).is_some())?;
            Some((row.line, cell))
        })
    };
    if let Some((line, comma)) = first_with(',')
        && let Some((_, point)) = first_with('.')
    {
        return Err(format!(
            "line {line}: the comma in `{comma}` may be decimal or part thousands, \
             since `{point}` has a point; use points alone"
        ));
    }
    Ok(())
}

/// The columns from `first_column` on as attributes, under `names`.
fn point_cloud(data: &[Row], names: &[String], first_column: usize) -> Result<Mesh, String> {
    let mut fields = Vec::new();
    for (column, name) in names.iter().enumerate().skip(first_column) {
        // A column of labels is no attribute.
        if !data.iter().any(|row| row.has_number_at(column)) {
            continue;
        }
        let values = data.iter().map(|row| row.value(column, names)).collect::<Result<_, _>>()?;
        fields.push(Field { name: name.clone(), component: Component::F64, values });
    }
    Ok(from_fields(Mesh::new(data.len(), Mode::Points, &[]), fields))
}

fn without_header(data: &[Row], width: usize) -> Result<Mesh, String> {
    let labels = data[0].cells.iter().take_while(|cell| number(cell).is_none()).count();
    let unlabelled =
        |row: &Row| Row { line: row.line, cells: row.cells.iter().skip(labels).cloned().collect() };
    let sample: Vec<Row> = data.iter().take(SAMPLE_ROWS).map(unlabelled).collect();
    let mut names = vec![String::new(); labels];
    names.extend(usual_names(&sample, width - labels));
    point_cloud(data, &names, 0)
}

fn with_header(data: &[Row], header: &[String], width: usize) -> Result<Mesh, String> {
    // A data frame writes its row numbers first, under no name.
    let first_column = usize::from(header.iter().position(|name| !name.is_empty()) == Some(1));
    let mut mesh = point_cloud(data, header, first_column)?;
    if mesh.names().iter().any(|name| attribute_meaning(name) == Some("position")) {
        return Ok(mesh);
    }

    // The first three columns of numbers serve as the position, and keep their own names too.
    let numeric = (first_column..width).filter(|&column| data[0].has_number_at(column));
    let mut renamed = header.to_vec();
    let mut used = Vec::new();
    for (column, axis) in numeric.zip(["x", "y", "z"]) {
        used.push(header[column].as_str());
        renamed[column] = axis.to_owned();
    }
    if let Some(position) = point_cloud(data, &renamed, first_column)?.attribute("position") {
        mesh.attributes.push(position);
    }
    let used = used.join(", ");
    mesh.warnings
        .push(format!("no columns are called x, y and z, so the position is taken from {used}"));
    Ok(mesh)
}

pub fn read(text: &str) -> Result<Mesh, String> {
    const NO_DATA: &str = "there is no row of two or more numbers";
    let mut rows = rows(text, delimiter(text).ok_or(NO_DATA)?);
    let first = rows
        .iter()
        .position(|row| is_data(&row.cells) && !is_comment(&row.cells))
        .ok_or(NO_DATA)?;
    let width = rows[first].cells.len();
    let named = rows[..first].iter().rposition(|row| names_position(&column_names(&row.cells)));

    // Units, or a count of the points, may stand between the header and the data. Any other number
    // is data.
    let has_number = |row: &usize| {
        let cells = &rows[*row].cells;
        cells.len() > 1 && !is_comment(cells) && cells.iter().any(|cell| number(cell).is_some())
    };
    let start = named.and_then(|named| (named + 1..first).find(has_number)).unwrap_or(first);
    let mut data = rows.split_off(start);
    data.retain(|row| !is_comment(&row.cells));
    check_decimal_marks(&data)?;

    // Where no row names a position, the one just before the data may still be a header.
    let Some(header) = named.map(|named| &rows[named]).or(rows.last()) else {
        return without_header(&data, width);
    };
    let names = column_names(&header.cells);
    if names.len() >= width {
        return with_header(&data, &names, width);
    }
    if names_position(&names) {
        let line = data[0].line;
        return Err(format!(
            "line {line} has {width} columns, and the header {}; with decimal commas, \
             part the columns with semicolons",
            names.len()
        ));
    }
    without_header(&data, width)
}
