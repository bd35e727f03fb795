//! The panes, how they are docked, and what is remembered between runs.

use crate::command::Pane;
use std::path::PathBuf;

use egui_tiles::{Container, Linear, LinearDir, Tile, TileId, Tiles, Tree};
use serde::{Deserialize, Serialize};

impl Pane {
    pub const ALL: [Pane; 11] = [
        Pane::Viewport,
        Pane::Source,
        Pane::Table,
        Pane::Findings,
        Pane::Draws,
        Pane::Plot,
        Pane::Log,
        Pane::Variables,
        Pane::Uniforms,
        Pane::Why,
        Pane::Diff,
    ];
}

fn split(tiles: &mut Tiles<Pane>, dir: LinearDir, parts: [TileId; 2], share: f32) -> TileId {
    tiles.insert_container(Linear::new_binary(dir, parts, share))
}

pub fn default_tree() -> Tree<Pane> {
    use Pane::*;
    let mut tiles = Tiles::default();
    let groups: [&[Pane]; 4] = [
        &[Viewport],
        &[Table, Findings, Draws, Plot, Log],
        &[Source, Diff],
        &[Variables, Uniforms, Why],
    ];
    let [picture, lists, code, values] = groups.map(|panes| {
        let panes = panes.iter().map(|&pane| tiles.insert_pane(pane)).collect();
        tiles.insert_tab_tile(panes)
    });
    let columns = [
        split(&mut tiles, LinearDir::Vertical, [picture, lists], 0.62),
        split(&mut tiles, LinearDir::Vertical, [code, values], 0.68),
    ];
    let root = split(&mut tiles, LinearDir::Horizontal, columns, 0.5);
    Tree::new(egui::Id::unique("panes"), root, tiles)
}

/// What is remembered. Without a path nothing is.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub(crate) tree: Tree<Pane>,
    pub(crate) is_dark: bool,
    #[serde(skip)]
    path: Option<PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { tree: default_tree(), is_dark: true, path: None }
    }
}

/// The panes under a tile, unless the tiles go round in a circle.
fn panes_under(tiles: &Tiles<Pane>, id: TileId, depth: usize) -> Option<Vec<Pane>> {
    const DEEPEST: usize = 16;
    const MOST_CHILDREN: usize = 32;
    if depth >= DEEPEST {
        return None;
    }
    match tiles.get(id)? {
        Tile::Pane(pane) => Some(vec![*pane]),
        Tile::Container(container) => {
            let mut panes = Vec::new();
            for &child in Container::children(container).take(MOST_CHILDREN) {
                panes.extend(panes_under(tiles, child, depth + 1)?);
            }
            Some(panes)
        }
    }
}

impl Settings {
    pub fn load() -> Self {
        dirs::config_dir().map_or_else(Settings::default, |dir| {
            Settings::load_from(dir.join("vertrace").join("viewer.json"))
        })
    }

    /// A file that is damaged, or lacks a pane, gives the defaults.
    pub fn load_from(path: PathBuf) -> Self {
        let is_whole = |settings: &Settings| {
            let panes = settings
                .tree
                .root()
                .and_then(|root| panes_under(&settings.tree.tiles, root, 0))
                .unwrap_or_default();
            panes.len() == Pane::ALL.len() && Pane::ALL.iter().all(|pane| panes.contains(pane))
        };
        let stored =
            std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        Settings { path: Some(path), ..stored.filter(is_whole).unwrap_or_default() }
    }

    pub(crate) fn store(&self) -> std::io::Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        if let Some(dir) = path.parent() {
            std::fs::create_dir_all(dir)?;
        }
        std::fs::write(path, serde_json::to_vec(self)?)
    }

    pub(crate) fn reveal(&mut self, pane: Pane) {
        self.tree.make_active(|_, tile| matches!(tile, Tile::Pane(own) if *own == pane));
    }
}
