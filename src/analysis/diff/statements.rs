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

/// In what two statements agree, from the most to the least.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Likeness {
    Tokens,
    Target,
    TokensWithoutNames,
    Kind,
}

impl Statement {
    fn key(&self, likeness: Likeness) -> &str {
        &self.keys[likeness as usize]
    }
}

#[derive(Clone)]
struct Statement {
    site: usize,
    /// The name of the function that it stands in.
    function: Option<String>,
    /// For each [`Likeness`], what must be equal.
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

/// Two lists of statements, and which of them are paired so far.
struct Pairing<'p> {
    a: &'p [Statement],
    b: &'p [Statement],
    /// What each list assigns or calls.
    targets: [FxHashSet<&'p str>; 2],
    /// For each of `a`.
    partners: Vec<Option<usize>>,
    /// For each of `b`.
    is_taken: Vec<bool>,
}

impl Pairing<'_> {
    fn key(&self, statement: &Statement, likeness: Likeness, side: usize) -> String {
        // A name that both sources still have was not renamed.
        let is_kept = likeness >= Likeness::TokensWithoutNames
            && self.targets[1 - side].contains(&*statement.target);
        format!("{} {}", statement.key(likeness), if is_kept { &statement.target } else { "" })
    }

    fn pair_within(&mut self, mut open_a: Vec<usize>, mut open_b: Vec<usize>, likeness: Likeness) {
        // By kind alone, only a gap that kept its length is trusted.
        if likeness == Likeness::Kind && open_a.len() != open_b.len() {
            return;
        }
        if likeness == Likeness::Target {
            // Of a statement that was split in two, the last part has the value that the whole had.
            open_a.reverse();
            open_b.reverse();
        }
        let keys_a: Vec<String> =
            open_a.iter().map(|&i| self.key(&self.a[i], likeness, 0)).collect();
        let keys_b: Vec<String> =
            open_b.iter().map(|&j| self.key(&self.b[j], likeness, 1)).collect();
        for op in capture_diff_slices(Algorithm::Patience, &keys_a, &keys_b) {
            if let DiffOp::Equal { .. } = op {
                for (i, j) in op.old_range().zip(op.new_range()) {
                    self.partners[open_a[i]] = Some(open_b[j]);
                    self.is_taken[open_b[j]] = true;
                }
            }
        }
    }

    /// Pairs what it can in each gap between the statements that are paired already.
    fn pass(&mut self, likeness: Likeness, is_wanted: fn(&Statement) -> bool) {
        let paired = self.partners.iter().enumerate().filter_map(|(i, j)| Some((i, (*j)?)));
        let anchors: Vec<(usize, usize)> = paired.chain([(self.a.len(), self.b.len())]).collect();
        let mut i_start = 0;
        let mut j_start = 0;
        for (i_end, j_end) in anchors {
            let open_a = (i_start..i_end).filter(|&i| is_wanted(&self.a[i])).collect();
            let open_b = (j_start..j_end).filter(|&j| !self.is_taken[j]).collect();
            self.pair_within(open_a, open_b, likeness);
            i_start = i_end + 1;
            j_start = j_end + 1;
        }
    }

    /// The statements that are left and have the same tokens, so that they must have moved.
    fn take_moved(&mut self) -> Vec<(usize, usize)> {
        let mut moved = Vec::new();
        for i in (0..self.a.len()).filter(|&i| self.partners[i].is_none()) {
            let tokens = self.a[i].key(Likeness::Tokens);
            if let Some(j) = (0..self.b.len())
                .find(|&j| !self.is_taken[j] && self.b[j].key(Likeness::Tokens) == tokens)
            {
                self.is_taken[j] = true;
                moved.push((i, j));
            }
        }
        moved
    }

    /// The only assignment to a variable is the same statement, even where it was both moved and
    /// edited.
    fn pair_only_assignments(&mut self) {
        let only = |list: &[Statement], key: &str| {
            let mut namesakes = (0..list.len()).filter(|&at| list[at].key(Likeness::Target) == key);
            let first = namesakes.next();
            if namesakes.next().is_none() { first } else { None }
        };
        for (i, statement) in self.a.iter().enumerate() {
            let key = statement.key(Likeness::Target);
            if !statement.target.is_empty()
                && self.partners[i].is_none()
                && only(self.a, key).is_some()
            {
                self.partners[i] = only(self.b, key).filter(|&j| !self.is_taken[j]);
            }
        }
    }
}

/// For each statement of the first list, its partner in the second.
fn partners([a, b]: [&[Statement]; 2]) -> Vec<Option<usize>> {
    let targets = [a, b].map(|list| list.iter().map(|statement| &*statement.target).collect());
    let mut pairing =
        Pairing { a, b, targets, partners: vec![None; a.len()], is_taken: vec![false; b.len()] };
    pairing.pass(Likeness::Tokens, |_| true);
    // Code that moved is set aside, so that the looser passes cannot give it to something else.
    let moved = pairing.take_moved();
    if !moved.is_empty() {
        return with_moved([a, b], &moved);
    }
    // Statements with no name, such as conditions, say more by their shape than by their kind.
    pairing.pass(Likeness::TokensWithoutNames, |statement| statement.target.is_empty());
    for likeness in [Likeness::Target, Likeness::TokensWithoutNames, Likeness::Kind] {
        pairing.pass(likeness, |_| true);
    }
    pairing.pair_only_assignments();
    pairing.partners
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
