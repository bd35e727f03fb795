//! Which statement of one source is which of another.
//!
//! Statements are matched a function at a time, in passes, each looser than the last and each
//! within the gaps that the earlier ones left: by their tokens; by what they assign; by their
//! tokens with the names of variables left out; by their kind alone.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use similar::{Algorithm, DiffOp, capture_diff_slices};

use crate::glsl::lexer::{TokenKind, tokenize};
use crate::model::{Program, Role, Site, SiteKind, Span, Stage, StageTable};
use crate::recording::{DrawView, StepKind};

#[derive(Clone)]
struct Statement {
    site: usize,
    /// The name of the function that it stands in.
    function: Option<String>,
    /// Its key in each pass.
    keys: [String; 4],
    /// What it assigns or calls.
    target: String,
}

/// Where each function is defined. A stored trace can be compared even if its source no longer
/// compiles.
fn functions(view: &DrawView<'_>, stage: Stage) -> Vec<(String, Span)> {
    let compiled = view.trace.cache().compiled(&view.program).ok();
    let all = compiled
        .iter()
        .filter_map(|compiled| compiled.module(stage))
        .flat_map(|module| &module.functions);
    all.filter_map(|function| {
        Some((function.name.clone(), function.span.to(function.definition.as_ref()?.end)))
    })
    .collect()
}

fn statements(
    program: &Program,
    table: &StageTable,
    functions: &[(String, Span)],
) -> Vec<Statement> {
    let names: FxHashSet<&str> = table
        .variables
        .iter()
        .map(|variable| &*variable.name)
        .chain(table.functions.iter().map(String::as_str))
        .collect();
    let mut sites: Vec<(usize, &Site)> = table
        .sites
        .iter()
        .enumerate()
        .filter(|(_, site)| StepKind::of(&site.kind).is_some())
        .collect();
    sites.sort_by_key(|(_, site)| (site.span.file, site.span.start));
    let statement = |(index, site): (usize, &Site)| {
        let (kind, target) = match &site.kind {
            SiteKind::Assign { variable, path } => {
                let variable = &table.variables[*variable];
                (format!("{path:?} {}", variable.role == Role::Parameter), variable.name.clone())
            }
            SiteKind::Call { function } => ("call".to_owned(), table.functions[*function].clone()),
            SiteKind::Return { function } => {
                ("return".to_owned(), table.functions[*function].clone())
            }
            other => (format!("{other:?}"), String::new()),
        };
        let shape = format!("{kind} {:?}", site.ty.scalars());
        let tokens = tokenize(program.text(site.span), 0).unwrap_or_default();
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
        let encloses = |span: &Span| {
            span.file == site.span.file && (span.start..=span.end).contains(&site.span.start)
        };
        let function =
            functions.iter().find(|(_, span)| encloses(span)).map(|(name, _)| name.clone());
        Statement { site: index, function, keys, target }
    };
    sites.into_iter().map(statement).collect()
}

/// For each statement of the first list, its partner in the second.
fn partners([a, b]: [&[Statement]; 2]) -> Vec<Option<usize>> {
    let mut partners: Vec<Option<usize>> = vec![None; a.len()];
    let mut is_taken = vec![false; b.len()];
    let targets = [a, b]
        .map(|list| list.iter().map(|statement| &*statement.target).collect::<FxHashSet<&str>>());
    // A name that both sources still have was not renamed.
    let key = |statement: &Statement, pass: usize, side: usize| {
        let is_kept = pass >= 2 && targets[1 - side].contains(&*statement.target);
        format!("{} {}", statement.keys[pass], if is_kept { &statement.target } else { "" })
    };
    // Statements with no name, such as conditions, say more by their shape than by their kind, so
    // that pass runs twice.
    for (pass, only_unnamed) in [(0, false), (2, true), (1, false), (2, false), (3, false)] {
        let anchors: Vec<(usize, usize)> = partners
            .iter()
            .enumerate()
            .filter_map(|(i, j)| Some((i, (*j)?)))
            .chain([(a.len(), b.len())])
            .collect();
        let mut from = (0, 0);
        for (i_end, j_end) in anchors {
            let mut open_a: Vec<usize> =
                (from.0..i_end).filter(|&i| !only_unnamed || a[i].target.is_empty()).collect();
            let mut open_b: Vec<usize> = (from.1..j_end).filter(|&j| !is_taken[j]).collect();
            if pass == 1 {
                // Of a statement that was split in two, the last part has the value that the whole
                // had.
                for open in [&mut open_a, &mut open_b] {
                    open.reverse();
                }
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
                for (i, j) in op.old_range().zip(op.new_range()) {
                    partners[open_a[i]] = Some(open_b[j]);
                    is_taken[open_b[j]] = true;
                }
            }
            from = (i_end + 1, j_end + 1);
        }
        if pass == 0 {
            // Code that moved is set aside, so that the looser passes cannot give it to something
            // else.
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
    // The only assignment to a variable is the same statement, even where it was both moved and
    // edited.
    let only = |list: &[Statement], key: &str| {
        let mut namesakes = (0..list.len()).filter(|&at| list[at].keys[1] == key);
        namesakes.next().filter(|_| namesakes.next().is_none())
    };
    for (i, statement) in a.iter().enumerate().filter(|(_, statement)| !statement.target.is_empty())
    {
        if partners[i].is_none() && only(a, &statement.keys[1]).is_some() {
            partners[i] = only(b, &statement.keys[1]).filter(|&j| !is_taken[j]);
        }
    }
    partners
}

/// The sites that are the same statement. Globals, and the functions that only one source has, are
/// matched together.
pub fn paired_sites(views: &[DrawView<'_>; 2], tables: [&StageTable; 2]) -> Vec<[usize; 2]> {
    let lists = [0, 1].map(|side| {
        let functions = if views[0].program == views[1].program {
            Vec::new()
        } else {
            functions(&views[side], tables[side].stage)
        };
        statements(&views[side].program, tables[side], &functions)
    });
    let names = lists.each_ref().map(|list| {
        list.iter().map(|statement| statement.function.clone()).collect::<FxHashSet<_>>()
    });
    let mut groups: BTreeMap<Option<String>, [Vec<Statement>; 2]> = BTreeMap::new();
    for (side, list) in lists.into_iter().enumerate() {
        for statement in list {
            let kept = statement
                .function
                .clone()
                .filter(|_| names[1 - side].contains(&statement.function));
            groups.entry(kept).or_default()[side].push(statement);
        }
    }
    let pairs = groups.values().flat_map(|[a, b]| {
        a.iter()
            .zip(partners([a, b]))
            .filter_map(|(statement, j)| Some([statement.site, b[j?].site]))
    });
    pairs.collect()
}

fn with_moved([a, b]: [&[Statement]; 2], moved: &[(usize, usize)]) -> Vec<Option<usize>> {
    let rest = |list: &[Statement], gone: &dyn Fn(usize) -> bool| -> (Vec<usize>, Vec<Statement>) {
        list.iter()
            .enumerate()
            .filter(|(at, _)| !gone(*at))
            .map(|(at, statement)| (at, statement.clone()))
            .unzip()
    };
    let (places_a, rest_a) = rest(a, &|at| moved.iter().any(|(i, _)| *i == at));
    let (places_b, rest_b) = rest(b, &|at| moved.iter().any(|(_, j)| *j == at));
    let mut all = vec![None; a.len()];
    for &(i, j) in moved {
        all[i] = Some(j);
    }
    for (i, j) in places_a.into_iter().zip(partners([&rest_a, &rest_b])) {
        all[i] = j.map(|j| places_b[j]);
    }
    all
}
