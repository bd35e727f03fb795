//! Point clouds as columns of numbers (XYZ, CSV), and how named columns group into attributes.

use super::{Mesh, pack};
use crate::model::{AttributeArray, Component, Conversion, Mode};

pub struct Field {
    pub name: String,
    pub component: Component,
    pub values: Vec<f64>,
}

/// An attribute, how many of the columns it needs, and the columns.
const GROUPS: &[(&str, usize, &[&str])] = &[
    ("position", 2, &["x", "y", "z"]),
    ("position", 2, &["points:0", "points:1", "points:2"]),
    ("position", 3, &["easting", "northing", "elevation"]),
    ("normal", 3, &["normals:0", "normals:1", "normals:2"]),
    ("normal", 3, &["nx", "ny", "nz"]),
    ("color", 3, &["red", "green", "blue", "alpha"]),
    ("color", 3, &["r", "g", "b", "a"]),
    ("color", 3, &["rf", "gf", "bf", "af"]),
    ("color", 3, &["diffuse_red", "diffuse_green", "diffuse_blue"]),
    ("uv", 2, &["u", "v"]),
    ("uv", 2, &["s", "t"]),
    ("uv", 2, &["texture_u", "texture_v"]),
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
    for (name, least, columns) in GROUPS {
        let group = run(&mut columns.iter().map(|&column| column.to_owned()));
        if group.len() >= *least && mesh.attributes.iter().all(|known| known.name != *name) {
            add_group(&mut mesh, name, &group);
            grouped.extend(group.iter().map(|field| field.name.as_str()));
        }
    }
    for field in fields.iter().filter(|field| !grouped.contains(&field.name.as_str())) {
        for endings in ["xyzw", "0123", "rgba"] {
            let Some(stem) = field
                .name
                .to_lowercase()
                .ends_with(&endings[..1])
                .then(|| field.name.get(..field.name.len() - 1))
                .flatten()
            else {
                continue;
            };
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

/// Each row that has something in it, with its line.
fn rows(text: &str, delimiter: u8) -> Vec<(usize, Vec<String>)> {
    let mut rows: Vec<(usize, Vec<String>)> = if delimiter == b' ' {
        text.lines()
            .zip(1..)
            .map(|(line, number)| (number, line.split_whitespace().map(str::to_owned).collect()))
            .collect()
    } else {
        let mut builder = csv::ReaderBuilder::new();
        let reader = builder
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .delimiter(delimiter)
            .from_reader(text.as_bytes());
        // The reader places a record at the first of the empty lines before it.
        let line = |at: &csv::Position| {
            at.line() as usize
                + text.as_bytes()[at.byte() as usize..]
                    .iter()
                    .take_while(|&&byte| byte == b'\n')
                    .count()
        };
        reader
            .into_records()
            .flatten()
            .map(|record| {
                (record.position().map_or(0, line), record.iter().map(str::to_owned).collect())
            })
            .collect()
    };
    for (_, cells) in &mut rows {
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    }
    rows.retain(|(_, cells)| !cells.is_empty());
    rows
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
    let sample = &text[..text.floor_char_boundary(16 << 10)];
    let score = |delimiter: u8| {
        let rows = rows(sample, delimiter);
        let is_clean = |cells: &[String]| {
            delimiter != b' '
                || cells.iter().all(|cell| !cell.ends_with(',') && !cell.starts_with(','))
        };
        rows.iter().filter(|(_, cells)| is_data(cells) && is_clean(cells)).count()
    };
    [b',', b' ', b'|', b'\t', b';']
        .into_iter()
        .map(|delimiter| (score(delimiter), delimiter))
        .max_by_key(|(score, _)| *score)
        .filter(|(score, _)| *score > 0)
        .map(|(_, found)| found)
}

/// What columns with no header usually are.
fn usual_names(data: &[(usize, Vec<String>)], width: usize) -> Vec<String> {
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
        data.iter().all(|(_, cells)| (length(cells) - 1.0).abs() < 0.05)
    };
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
        cell.split(['(', '['])
            .next()
            .unwrap_or("")
            .trim_matches(['#', '/', ' ', '"', '\''])
            .to_owned()
    };
    cells.iter().skip(usize::from(matches!(&*cells[0], "#" | "//"))).map(name).collect()
}

pub fn read(text: &str) -> Result<Mesh, String> {
    let mut rows = rows(text, delimiter(text).ok_or("there is no row of two or more numbers")?);
    let first = rows
        .iter()
        .position(|(_, cells)| is_data(cells) && !is_comment(cells))
        .ok_or("there is no row of two or more numbers")?;
    let is_position = |names: &Vec<String>| names.iter().any(|name| name.eq_ignore_ascii_case("y"));
    // Units, or a count of the points, may stand between the header and the data. Any other number
    // is data.
    let named = rows[..first].iter().rposition(|(_, cells)| is_position(&column_names(cells)));
    let has_number = |row: &usize| {
        let cells = &rows[*row].1;
        cells.len() > 1 && !is_comment(cells) && cells.iter().any(|cell| number(cell).is_some())
    };
    let width = rows[first].1.len();
    let mut data = rows
        .split_off(named.and_then(|named| (named + 1..first).find(has_number)).unwrap_or(first));
    data.retain(|(_, cells)| !is_comment(cells));
    let with = |mark: char| {
        data.iter().find_map(|(line, cells)| {
            Some((line, cells.iter().find(|cell| cell.contains(mark) && number(cell).is_some())?))
        })
    };
    if let (Some((line, comma)), Some((_, point))) = (with(','), with('.')) {
        return Err(format!(
            "line {line}: the comma in `{comma}` may be decimal or part thousands, \
             since `{point}` has a point; use points alone"
        ));
    }
    let header =
        named.map(|named| &rows[named]).or(rows.last()).map(|(_, cells)| column_names(cells));
    if let Some(names) = header.as_ref().filter(|names| names.len() < width && is_position(names)) {
        let line = data[0].0;
        return Err(format!(
            "line {line} has {width} columns, and the header {}; with decimal commas, \
             part the columns with semicolons",
            names.len()
        ));
    }
    let header = header.filter(|names| names.len() >= width);
    // A data frame writes its row numbers first, under no name.
    let first_column = usize::from(
        header
            .as_ref()
            .is_some_and(|names| names.iter().position(|name| !name.is_empty()) == Some(1)),
    );
    let columns = |names: &[String]| -> Result<Mesh, String> {
        let mut fields = Vec::new();
        // A column of labels is no attribute.
        for (column, name) in names.iter().enumerate().skip(first_column).filter(|(column, _)| {
            data.iter()
                .any(|(_, cells)| cells.get(*column).is_some_and(|cell| number(cell).is_some()))
        }) {
            let value = |(line, cells): &(usize, Vec<String>)| match cells
                .get(column)
                .filter(|cell| !cell.is_empty())
            {
                _ if cells.len() > names.len() => Err(format!(
                    "line {line} has {} columns, where the others have {}",
                    cells.len(),
                    names.len()
                )),
                Some(cell) => {
                    number(cell).ok_or_else(|| format!("line {line}: `{cell}` is not a number"))
                }
                None => {
                    Err(format!("line {line} has no value in column {} (`{name}`)", column + 1))
                }
            };
            fields.push(Field {
                name: name.clone(),
                component: Component::F64,
                values: data.iter().map(value).collect::<Result<_, _>>()?,
            });
        }
        Ok(from_fields(Mesh::new(data.len(), Mode::Points, &[]), fields))
    };
    let has_position = |mesh: &Mesh| {
        mesh.names()
            .iter()
            .any(|name| crate::scene::names::attribute_meaning(name) == Some("position"))
    };
    let Some(header) = header else {
        let labels = data[0].1.iter().take_while(|cell| number(cell).is_none()).count();
        let numeric: Vec<(usize, Vec<String>)> = data
            .iter()
            .take(1000)
            .map(|(line, cells)| (*line, cells.iter().skip(labels).cloned().collect()))
            .collect();
        return columns(
            &[vec![String::new(); labels], usual_names(&numeric, width - labels)].concat(),
        );
    };
    let mut mesh = columns(&header)?;
    if !has_position(&mesh) {
        let numeric: Vec<usize> = (first_column..width)
            .filter(|&column| data[0].1.get(column).is_some_and(|cell| number(cell).is_some()))
            .take(3)
            .collect();
        let mut renamed = header.clone();
        let used =
            numeric.iter().map(|&column| header[column].as_str()).collect::<Vec<_>>().join(", ");
        for (&column, axis) in numeric.iter().zip(["x", "y", "z"]) {
            renamed[column] = axis.to_owned();
        }
        mesh.attributes.extend(columns(&renamed)?.attribute("position"));
        mesh.warnings.push(format!(
            "no columns are called x, y and z, so the position is taken from {used}"
        ));
    }
    Ok(mesh)
}
