//! Holds the code to the map in `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::visit::{self, Visit};

use crate::support::in_project;

/// From the crate's root, such as `["exec", "machine"]`.
type Route = Vec<String>;

/// What one file names. Its unit tests are left out.
#[derive(Default)]
struct Names {
    paths: Vec<Route>,
    /// What its `use` declarations bring into its module, by the name that it has there.
    imports: BTreeMap<String, Route>,
}

impl Names {
    fn import(&mut self, mut prefix: Route, tree: &syn::UseTree) {
        let (name, alias) = match tree {
            syn::UseTree::Path(path) => {
                prefix.push(path.ident.to_string());
                return self.import(prefix, &path.tree);
            }
            syn::UseTree::Group(group) => {
                for tree in &group.items {
                    self.import(prefix.clone(), tree);
                }
                return;
            }
            syn::UseTree::Glob(_) => return self.paths.push(prefix),
            syn::UseTree::Name(name) => (&name.ident, &name.ident),
            syn::UseTree::Rename(rename) => (&rename.ident, &rename.rename),
        };
        if name != "self" {
            prefix.push(name.to_string());
            self.imports.insert(alias.to_string(), prefix.clone());
        }
        self.paths.push(prefix);
    }
}

impl Visit<'_> for Names {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(Vec::new(), &item.tree);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            visit::visit_item_mod(self, item);
        }
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }
}

pub fn rust_files(dir: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in dir.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}

/// The files of one crate, by their modules.
struct Crate(BTreeMap<Route, Names>);

impl Crate {
    fn read(dir: &Path) -> Self {
        let mut modules: BTreeMap<Route, Names> = BTreeMap::new();
        for file in rust_files(dir) {
            let relative = file.strip_prefix(dir).unwrap().with_extension("");
            let mut route: Route =
                relative.iter().map(|part| part.to_string_lossy().into_owned()).collect();
            route.pop_if(|last| ["mod", "lib", "main"].contains(&last.as_str()));
            let syntax = syn::parse_file(&std::fs::read_to_string(&file).unwrap()).unwrap();
            modules.entry(route).or_default().visit_file(&syntax);
        }
        Crate(modules)
    }

    /// The module that defines what `path` names in the module `from`, past any re-export.
    /// `None` if that is `from` itself or another crate.
    fn home(&self, from: &Route, path: &[String]) -> Option<Route> {
        let mut here = from.clone();
        for (at, name) in path.iter().enumerate() {
            let child = [here.as_slice(), std::slice::from_ref(name)].concat();
            let imported = self.0[&here].imports.get(name);
            let is_last = at + 1 == path.len();
            if name == "crate" {
                here.clear();
            } else if name == "super" {
                here.pop();
            } else if self.0.contains_key(&child) && !(is_last && imported.is_some()) {
                here = child;
            } else if let Some(imported) = imported.filter(|_| at > 0) {
                return self.home(&here, &[imported, &path[at + 1..]].concat());
            } else {
                return (at > 0).then_some(here);
            }
        }
        Some(here)
    }

    /// Each file with each file that it takes something from.
    fn edges(&self) -> BTreeSet<(Route, Route)> {
        let mut edges = BTreeSet::new();
        for (from, names) in &self.0 {
            for to in names.paths.iter().filter_map(|path| self.home(from, path)) {
                edges.insert((from.clone(), to));
            }
        }
        edges
    }

    /// The files and folders that import themselves by way of their siblings. A module and its own
    /// parts may name each other.
    fn circles(&self) -> Vec<String> {
        let mut siblings: BTreeMap<Route, BTreeSet<Route>> = BTreeMap::new();
        for (from, to) in self.edges() {
            if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
                siblings.entry(from[..=fork].to_vec()).or_default().insert(to[..=fork].to_vec());
            }
        }
        let mut circles = Vec::new();
        for (start, imported) in &siblings {
            for first in imported {
                let mut pending = vec![first];
                let mut reached = BTreeSet::new();
                while let Some(next) = pending.pop() {
                    if reached.insert(next) {
                        pending.extend(siblings.get(next).into_iter().flatten());
                    }
                }
                if reached.contains(start) {
                    circles.push(format!("{} -> {}", start.join("::"), first.join("::")));
                }
            }
        }
        circles
    }
}

/// From the map's table: each module of the library, with those that it may use.
fn mapped_layers() -> Vec<(String, BTreeSet<String>)> {
    let page = std::fs::read_to_string(in_project("docs/architecture.md")).unwrap();
    let mut layers = Vec::new();
    for row in page.lines().filter_map(|line| line.strip_prefix("| `src/")) {
        let name = row.split(['`', '.']).next().unwrap();
        let last_cell = row.trim_end_matches('|').rsplit('|').next().unwrap();
        layers.push((
            name.to_owned(),
            last_cell.split('`').skip(1).step_by(2).map(str::to_owned).collect(),
        ));
    }
    layers
}

#[test]
fn each_module_uses_just_what_the_map_says() {
    let library = Crate::read(&in_project("src"));
    let mut used: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for route in library.0.keys().filter(|route| !route.is_empty()) {
        used.entry(route[0].clone()).or_default();
    }
    for (from, to) in library.edges() {
        // The map leaves out `model`, which every module may use.
        if let ([from, ..], [to, ..]) = (from.as_slice(), to.as_slice())
            && from != to
            && to != "model"
        {
            used.entry(from.clone()).or_default().insert(to.clone());
        }
    }
    let layers = mapped_layers();
    assert_eq!(used, layers.iter().cloned().collect());
    for (row, (name, uses)) in layers.iter().enumerate() {
        let is_above = |used: &String| layers[..row].iter().any(|(name, _)| name == used);
        assert!(uses.iter().all(is_above), "{name} uses a module that stands below it");
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let circles =
        ["src", "recorder/src", "viewer/src"].map(|dir| Crate::read(&in_project(dir)).circles());
    assert!(circles.iter().all(Vec::is_empty), "{circles:#?}");
}

#[test]
fn a_circle_is_seen_through_a_re_export() {
    let folder = crate::support::Folder::of(&[
        ("lib.rs", "mod a; mod b; mod c; pub use a::A;"),
        ("a.rs", "pub struct A(crate::b::B);"),
        ("b.rs", "use crate::A; pub struct B(Box<A>);"),
        ("c.rs", "use super::{A, b::B};"),
    ]);
    assert_eq!(Crate::read(&folder.path("")).circles(), ["a -> b", "b -> a"]);
}

#[test]
fn the_session_of_the_viewer_knows_nothing_of_egui() {
    let viewer = Crate::read(&in_project("viewer/src"));
    let mut pending = vec![vec!["session".to_owned()]];
    let mut reached = BTreeSet::new();
    let edges = viewer.edges();
    while let Some(module) = pending.pop() {
        if reached.insert(module.clone()) {
            pending
                .extend(edges.iter().filter(|(from, _)| *from == module).map(|(_, to)| to.clone()));
        }
    }
    assert!(reached.contains(&vec!["memo".to_owned()]));
    for module in reached {
        let names_egui = |path: &Route| path.first().is_some_and(|name| name.starts_with("egui"));
        assert!(!viewer.0[&module].paths.iter().any(names_egui), "{module:?}");
    }
}
