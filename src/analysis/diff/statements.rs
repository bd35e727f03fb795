//! Which statement of one source is which of another.
//!
//! Statements are matched in passes, each looser than the last and each within the gaps that the earlier ones left: by
//! their tokens; by what they assign; by their tokens with the names of variables left out; by their kind alone.

use rustc_hash::FxHashSet;
use similar::{Algorithm, DiffOp, capture_diff_slices};

use crate::glsl::lexer::{TokenKind, tokenize};
use crate::model::{Port, Program, Role, Scalar, Site, SiteKind, StageTable, VariableInfo};
use crate::recording::StepKind;

/// Events of the two runs that are compared one for one, in the order in which each invocation has them.
pub struct Stream {
    /// A column in each run, how to read it, and the output that it belongs to.
    pub columns: Vec<([usize; 2], Scalar, Option<usize>)>,
    pub is_output: bool,
}

pub const INPUTS: usize = 0;
pub const OUTPUTS: usize = 1;

pub struct Matching {
    pub streams: Vec<Stream>,
    /// For each run and site, its stream.
    pub stream_of: [Vec<Option<usize>>; 2],
    /// For each run and site, whether the other run has its statement.
    pub is_matched: [Vec<bool>; 2],
    pub inputs: Vec<[usize; 2]>,
    pub outputs: Vec<[usize; 2]>,
    pub output_names: Vec<String>,
    /// For each run and site, whether it is an extra call of a function that both runs call. What happens inside such
    /// a call has no partner, although its statements have.
    pub is_extra_call: [Vec<bool>; 2],
    /// The run that has an output which the other lacks, and that output.
    pub lone_output: Option<(usize, VariableInfo)>,
    /// Whether the two tables number and lay out everything alike, so that equal chunks mean equal values.
    pub is_identity: bool,
    /// For each run and site, how it changes the depth of calls.
    pub nesting: [Vec<i8>; 2],
}

struct Statement {
    site: usize,
    /// Its key in each pass.
    keys: [String; 4],
    /// What it assigns or calls.
    target: String,
}

fn statements(program: &Program, table: &StageTable) -> Vec<Statement> {
    let names: FxHashSet<&str> = table
        .variables
        .iter()
        .map(|variable| &*variable.name)
        .chain(table.functions.iter().map(String::as_str))
        .collect();
    let mut sites: Vec<(usize, &Site)> =
        table.sites.iter().enumerate().filter(|(_, site)| StepKind::of(&site.kind).is_some()).collect();
    sites.sort_by_key(|(_, site)| (site.span.file, site.span.start));
    let statement = |(index, site): (usize, &Site)| {
        let (kind, target) = match &site.kind {
            SiteKind::Assign { variable, path } => {
                let variable = &table.variables[*variable as usize];
                (format!("{path:?} {}", variable.role == Role::Parameter), variable.name.clone())
            }
            SiteKind::Call { function } => ("call".to_owned(), table.functions[*function as usize].clone()),
            SiteKind::Return { function } => ("return".to_owned(), table.functions[*function as usize].clone()),
            other => (format!("{other:?}"), String::new()),
        };
        let (shape, tokens) =
            (format!("{kind} {:?}", site.ty.scalars()), tokenize(program.text(site.span), 0).unwrap_or_default());
        let spelt = |hides: bool| {
            tokens
                .iter()
                .map(|token| {
                    if hides && token.kind == TokenKind::Name && names.contains(&*token.text) {
                        "_"
                    } else {
                        &token.text
                    }
                })
                .collect::<Vec<_>>()
                .join(" ")
        };
        let keys = [
            format!("{shape} {target} {}", spelt(false)),
            format!("{shape} {target}"),
            format!("{shape} {}", spelt(true)),
            shape,
        ];
        Statement { site: index, keys, target }
    };
    sites.into_iter().map(statement).collect()
}

/// For each statement of the first list, its partner in the second.
fn partners([a, b]: [&[Statement]; 2]) -> Vec<Option<usize>> {
    let (mut partners, mut is_taken): (Vec<Option<usize>>, _) = (vec![None; a.len()], vec![false; b.len()]);
    let targets = [a, b].map(|list| list.iter().map(|statement| &*statement.target).collect::<FxHashSet<&str>>());
    // A name that both sources still have was not renamed.
    let key = |statement: &Statement, pass: usize, side: usize| {
        let is_kept = pass >= 2 && targets[1 - side].contains(&*statement.target);
        format!("{} {}", statement.keys[pass], if is_kept { &statement.target } else { "" })
    };
    // Statements with no name, such as conditions, say more by their shape than by their kind, so that pass runs twice.
    for (pass, only_unnamed) in [(0, false), (2, true), (1, false), (2, false), (3, false)] {
        let anchors: Vec<(usize, usize)> =
            partners.iter().enumerate().filter_map(|(i, j)| Some((i, (*j)?))).chain([(a.len(), b.len())]).collect();
        let mut from = (0, 0);
        for (i_end, j_end) in anchors {
            let mut open_a: Vec<usize> = (from.0..i_end).filter(|&i| !only_unnamed || a[i].target.is_empty()).collect();
            let mut open_b: Vec<usize> = (from.1..j_end).filter(|&j| !is_taken[j]).collect();
            if pass == 1 {
                // Of a statement that was split in two, the last part has the value that the whole had.
                [&mut open_a, &mut open_b].into_iter().for_each(|open| open.reverse());
            }
            let keys: [Vec<String>; 2] = [
                open_a.iter().map(|&i| key(&a[i], pass, 0)).collect(),
                open_b.iter().map(|&j| key(&b[j], pass, 1)).collect(),
            ];
            // By kind alone, only a gap that kept its length is trusted.
            let ops = if pass < 3 || open_a.len() == open_b.len() {
                capture_diff_slices(Algorithm::Patience, &keys[0], &keys[1])
            } else {
                Vec::new()
            };
            for op in ops.iter().filter(|op| matches!(op, DiffOp::Equal { .. })) {
                op.old_range()
                    .zip(op.new_range())
                    .for_each(|(i, j)| (partners[open_a[i]], is_taken[open_b[j]]) = (Some(open_b[j]), true));
            }
            from = (i_end + 1, j_end + 1);
        }
        if pass == 0 {
            // Code that moved is set aside, so that the looser passes cannot give it to something else.
            let moved: Vec<(usize, usize)> = (0..a.len())
                .filter(|&i| partners[i].is_none())
                .filter_map(|i| {
                    let j = (0..b.len()).find(|&j| !is_taken[j] && a[i].keys[0] == b[j].keys[0])?;
                    is_taken[j] = true;
                    Some((i, j))
                })
                .collect();
            if !moved.is_empty() {
                return with_moved([a, b], &moved);
            }
        }
    }
    partners
}

fn with_moved([a, b]: [&[Statement]; 2], moved: &[(usize, usize)]) -> Vec<Option<usize>> {
    let rest = |list: &[Statement], gone: &dyn Fn(usize) -> bool| -> (Vec<usize>, Vec<Statement>) {
        let copy = |statement: &Statement| Statement {
            site: statement.site,
            keys: statement.keys.clone(),
            target: statement.target.clone(),
        };
        list.iter().enumerate().filter(|(at, _)| !gone(*at)).map(|(at, statement)| (at, copy(statement))).unzip()
    };
    let ((places_a, rest_a), (places_b, rest_b)) =
        (rest(a, &|at| moved.iter().any(|(i, _)| *i == at)), rest(b, &|at| moved.iter().any(|(_, j)| *j == at)));
    let mut all = vec![None; a.len()];
    moved.iter().for_each(|&(i, j)| all[i] = Some(j));
    places_a.into_iter().zip(partners([&rest_a, &rest_b])).for_each(|(i, j)| all[i] = j.map(|j| places_b[j]));
    all
}

/// Ports with the same name, and then, in order, those that are left and have the same type.
fn paired_ports(tables: [&StageTable; 2], ports: [&[Port]; 2]) -> Vec<[usize; 2]> {
    let variable = |side: usize, at: usize| tables[side].variable(&ports[side][at]);
    let mut pairs: Vec<[usize; 2]> = Vec::new();
    for by_name in [true, false] {
        for i in 0..ports[0].len() {
            let fits = |j: &usize| {
                let (a, b) = (variable(0, i), variable(1, *j));
                let is_renamed = !by_name && !a.name.starts_with("gl_") && !b.name.starts_with("gl_");
                (a.name == b.name || is_renamed)
                    && a.ty.scalars() == b.ty.scalars()
                    && pairs.iter().all(|pair| pair[0] != i && pair[1] != *j)
            };
            pairs.extend((0..ports[1].len()).find(fits).map(|j| [i, j]));
        }
    }
    pairs.sort_unstable();
    pairs
}

fn nesting(site: &Site) -> i8 {
    i8::from(matches!(site.kind, SiteKind::Call { .. })) - i8::from(site.kind == SiteKind::Leave)
}

impl Matching {
    pub fn new(programs: [&Program; 2], tables: [&StageTable; 2]) -> Self {
        let (inputs, outputs) = (
            paired_ports(tables, tables.map(|table| &*table.inputs)),
            paired_ports(tables, tables.map(|table| &*table.outputs)),
        );
        let port_columns = |pairs: &[[usize; 2]], ports: [&[Port]; 2], header: [usize; 2], is_output: bool| {
            let each =
                pairs.iter().enumerate().flat_map(|(number, pair)| {
                    let starts = [0, 1].map(|side| header[side] + ports[side][pair[side]].offset as usize);
                    tables[0].variable(&ports[0][pair[0]]).ty.components().into_iter().map(move |(word, scalar)| {
                        (starts.map(|start| start + word), scalar, is_output.then_some(number))
                    })
                });
            each.collect::<Vec<_>>()
        };
        let strip = usize::from(tables[0].primitives.is_some());
        let mut emitted = port_columns(&outputs, tables.map(|table| &*table.outputs), [strip; 2], true);
        emitted.extend((strip == 1).then_some(([0, 0], Scalar::Uint, None)));
        let taken_in =
            port_columns(&inputs, tables.map(|table| &*table.inputs), tables.map(StageTable::source_vertices), false);
        let mut streams =
            vec![Stream { columns: taken_in, is_output: false }, Stream { columns: emitted, is_output: true }];
        let interface = |site: &Site| match site.kind {
            SiteKind::Inputs => Some(INPUTS),
            SiteKind::Emit { .. } | SiteKind::Outputs => Some(OUTPUTS),
            _ => None,
        };
        let mut stream_of: [Vec<Option<usize>>; 2] = tables.map(|table| table.sites.iter().map(interface).collect());
        let mut is_matched = tables.map(|table| vec![false; table.sites.len()]);
        let lists = [0, 1].map(|side| statements(programs[side], tables[side]));
        for (i, j) in partners([&lists[0], &lists[1]]).into_iter().enumerate().filter_map(|(i, j)| Some((i, j?))) {
            let (sites, site) = ([lists[0][i].site, lists[1][j].site], &tables[0].sites[lists[0][i].site]);
            (is_matched[0][sites[0]], is_matched[1][sites[1]]) = (true, true);
            // Calls and emits carry no value of their own, and how often they run shows in what follows.
            if !matches!(site.kind, SiteKind::Emit { .. } | SiteKind::Call { .. }) {
                let header = tables[0].header_words(site);
                let value = site.ty.components().into_iter().map(|(word, scalar)| (header + word, scalar));
                let components = (0..header).map(|word| (word, Scalar::Int)).chain(value);
                (stream_of[0][sites[0]], stream_of[1][sites[1]]) = (Some(streams.len()), Some(streams.len()));
                streams.push(Stream {
                    columns: components.map(|(word, scalar)| ([word; 2], scalar, None)).collect(),
                    is_output: false,
                });
            }
        }
        let lone = |side: usize| {
            let port = (0..tables[side].outputs.len()).find(|&at| outputs.iter().all(|pair| pair[side] != at))?;
            Some((side, tables[side].variable(&tables[side].outputs[port]).clone()))
        };
        let is_extra_call = [0, 1].map(|side| {
            let sites = || tables[side].sites.iter().zip(&is_matched[side]);
            let is_call = |site: &Site| matches!(site.kind, SiteKind::Call { .. });
            let shared: FxHashSet<&SiteKind> =
                sites().filter(|(site, matched)| **matched && is_call(site)).map(|(site, _)| &site.kind).collect();
            sites().map(|(site, matched)| !matched && shared.contains(&site.kind)).collect()
        });
        let widths = tables.map(|table| table.sites.iter().map(|site| table.event_words(site)).collect::<Vec<_>>());
        let is_aligned =
            streams.iter().flat_map(|stream| &stream.columns).all(|(columns, ..)| columns[0] == columns[1]);
        Matching {
            is_identity: stream_of[0] == stream_of[1] && widths[0] == widths[1] && is_aligned,
            output_names: outputs
                .iter()
                .map(|pair| tables[1].variable(&tables[1].outputs[pair[1]]).name.clone())
                .collect(),
            lone_output: lone(1).or(lone(0)),
            nesting: tables.map(|table| table.sites.iter().map(nesting).collect()),
            streams,
            stream_of,
            is_matched,
            is_extra_call,
            inputs,
            outputs,
        }
    }
}
