//! Which recorded columns of one run are compared with which of the other.

use rustc_hash::FxHashSet;

use super::statements::paired_sites;
use crate::Result;
use crate::model::{Port, Scalar, Site, SiteKind, Stage, StageTable, VariableInfo};
use crate::recording::DrawView;

/// Events of the two runs that are compared one for one, in the order in which each invocation has
/// them.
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
    /// For each run and site, the number of its statement, if the other run has that too.
    pub statement_of: [Vec<Option<usize>>; 2],
    pub inputs: Vec<[usize; 2]>,
    pub outputs: Vec<[usize; 2]>,
    pub output_names: Vec<String>,
    /// For each run and site, whether it is an extra call of a function that both runs call. What
    /// happens inside such a call has no partner, although its statements have.
    pub is_extra_call: [Vec<bool>; 2],
    /// The run that has an output which the other lacks, and that output.
    pub lone_output: Option<(usize, VariableInfo)>,
    /// Whether the two tables number and lay out everything alike, so that equal chunks mean equal
    /// values.
    pub is_identity: bool,
    /// For each run and site, how it changes the depth of calls.
    pub nesting: [Vec<i8>; 2],
}

/// Ports with the same name, and then, in order, those that are left and have the same type.
fn paired_ports(tables: [&StageTable; 2], ports: [&[Port]; 2]) -> Vec<[usize; 2]> {
    let variable = |side: usize, at: usize| tables[side].variable(&ports[side][at]);
    let mut pairs: Vec<[usize; 2]> = Vec::new();
    for by_name in [true, false] {
        for i in 0..ports[0].len() {
            let fits = |j: &usize| {
                let a = variable(0, i);
                let b = variable(1, *j);
                let is_renamed =
                    !by_name && !a.name.starts_with("gl_") && !b.name.starts_with("gl_");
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
    pub fn new(views: &[DrawView<'_>; 2], stage: Stage) -> Result<Self> {
        let tables = [views[0].table(stage)?, views[1].table(stage)?];
        let inputs = paired_ports(tables, tables.map(|table| &*table.inputs));
        let outputs = paired_ports(tables, tables.map(|table| &*table.outputs));
        let port_columns =
            |pairs: &[[usize; 2]], ports: [&[Port]; 2], header: [usize; 2], is_output: bool| {
                let each = pairs.iter().enumerate().flat_map(|(number, pair)| {
                    let starts =
                        [0, 1].map(|side| header[side] + ports[side][pair[side]].offset as usize);
                    tables[0].variable(&ports[0][pair[0]]).ty.components().into_iter().map(
                        move |(word, scalar)| {
                            (starts.map(|start| start + word), scalar, is_output.then_some(number))
                        },
                    )
                });
                each.collect::<Vec<_>>()
            };
        let strip = usize::from(tables[0].emits.is_some());
        let mut emitted =
            port_columns(&outputs, tables.map(|table| &*table.outputs), [strip; 2], true);
        if strip == 1 {
            emitted.push(([0, 0], Scalar::Uint, None));
        }
        let taken_in = port_columns(
            &inputs,
            tables.map(|table| &*table.inputs),
            tables.map(StageTable::source_vertices),
            false,
        );
        let mut streams = vec![
            Stream { columns: taken_in, is_output: false },
            Stream { columns: emitted, is_output: true },
        ];
        let interface = |site: &Site| match site.kind {
            SiteKind::Inputs => Some(INPUTS),
            SiteKind::Emit { .. } | SiteKind::Outputs => Some(OUTPUTS),
            _ => None,
        };
        let mut stream_of: [Vec<Option<usize>>; 2] =
            tables.map(|table| table.sites.iter().map(interface).collect());
        let mut statement_of = tables.map(|table| vec![None; table.sites.len()]);
        for (statement, sites) in paired_sites(views, tables).into_iter().enumerate() {
            let site = &tables[0].sites[sites[0]];
            statement_of[0][sites[0]] = Some(statement);
            statement_of[1][sites[1]] = Some(statement);
            // Calls and emits carry no value of their own, and how often they run shows in what
            // follows.
            if !matches!(site.kind, SiteKind::Emit { .. } | SiteKind::Call { .. }) {
                let header = tables[0].header_words(site);
                let value =
                    site.ty.components().into_iter().map(|(word, scalar)| (header + word, scalar));
                let components = (0..header).map(|word| (word, Scalar::Int)).chain(value);
                stream_of[0][sites[0]] = Some(streams.len());
                stream_of[1][sites[1]] = Some(streams.len());
                streams.push(Stream {
                    columns: components.map(|(word, scalar)| ([word; 2], scalar, None)).collect(),
                    is_output: false,
                });
            }
        }
        let lone = |side: usize| {
            let port = (0..tables[side].outputs.len())
                .find(|&at| outputs.iter().all(|pair| pair[side] != at))?;
            Some((side, tables[side].variable(&tables[side].outputs[port]).clone()))
        };
        let is_extra_call = [0, 1].map(|side| {
            let sites =
                || tables[side].sites.iter().zip(statement_of[side].iter().map(Option::is_some));
            let is_call = |site: &Site| matches!(site.kind, SiteKind::Call { .. });
            let shared: FxHashSet<&SiteKind> = sites()
                .filter(|(site, matched)| *matched && is_call(site))
                .map(|(site, _)| &site.kind)
                .collect();
            sites().map(|(site, matched)| !matched && shared.contains(&site.kind)).collect()
        });
        let widths = tables.map(|table| {
            table.sites.iter().map(|site| table.event_words(site)).collect::<Vec<_>>()
        });
        let is_aligned = streams
            .iter()
            .flat_map(|stream| &stream.columns)
            .all(|(columns, ..)| columns[0] == columns[1]);
        Ok(Matching {
            is_identity: stream_of[0] == stream_of[1] && widths[0] == widths[1] && is_aligned,
            output_names: outputs
                .iter()
                .map(|pair| tables[1].variable(&tables[1].outputs[pair[1]]).name.clone())
                .collect(),
            lone_output: lone(1).or(lone(0)),
            nesting: tables.map(|table| table.sites.iter().map(nesting).collect()),
            streams,
            stream_of,
            statement_of,
            is_extra_call,
            inputs,
            outputs,
        })
    }
}
