//! Which recorded columns of one run are compared with which of the other.

use rustc_hash::FxHashSet;

use super::statements::paired_sites;
use crate::Result;
use crate::model::{Port, Scalar, Site, SiteKind, Stage, StageTable, VariableInfo};
use crate::recording::DrawView;

/// One number that is compared.
#[derive(Clone, Copy)]
pub struct Component {
    /// Its first column in each run's event.
    pub columns: [usize; 2],
    pub scalar: Scalar,
    /// Which of the matched outputs it belongs to.
    pub output: Option<usize>,
}

/// Events of the two runs that are compared one for one, in the order in which each invocation has
/// them.
pub struct Stream {
    pub components: Vec<Component>,
    pub is_output: bool,
}

/// An output that only one run has.
pub struct LoneOutput {
    pub side: usize,
    pub variable: VariableInfo,
}

/// The first two streams. One for each statement follows.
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
    pub lone_output: Option<LoneOutput>,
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

/// The components of paired ports. Each run's values start after a header of its own length.
fn port_components(
    table: &StageTable,
    ports: [&[Port]; 2],
    pairs: &[[usize; 2]],
    headers: [usize; 2],
    is_output: bool,
) -> Vec<Component> {
    let mut components = Vec::new();
    for (number, pair) in pairs.iter().enumerate() {
        let starts = [0, 1].map(|side| headers[side] + ports[side][pair[side]].offset as usize);
        for (word, scalar) in table.variable(&ports[0][pair[0]]).ty.components() {
            let columns = starts.map(|start| start + word);
            components.push(Component { columns, scalar, output: is_output.then_some(number) });
        }
    }
    components
}

/// The streams [`INPUTS`] and [`OUTPUTS`].
fn interface_streams(
    tables: [&StageTable; 2],
    inputs: &[[usize; 2]],
    outputs: &[[usize; 2]],
) -> Vec<Stream> {
    let sources = tables.map(StageTable::source_vertices);
    let taken_in =
        port_components(tables[0], tables.map(|table| &*table.inputs), inputs, sources, false);
    let emits = tables[0].emits.is_some();
    let mut given_out = port_components(
        tables[0],
        tables.map(|table| &*table.outputs),
        outputs,
        [emits.into(); 2],
        true,
    );
    if emits {
        // The vertex's position in its strip, which shows where strips end.
        given_out.push(Component { columns: [0, 0], scalar: Scalar::Uint, output: None });
    }
    vec![
        Stream { components: taken_in, is_output: false },
        Stream { components: given_out, is_output: true },
    ]
}

/// The indices that an assignment went through, and then the value.
fn statement_stream(table: &StageTable, site: &Site) -> Stream {
    let header = table.header_words(site);
    let indices = (0..header).map(|word| (word, Scalar::Int));
    let value = site.ty.components().into_iter().map(|(word, scalar)| (header + word, scalar));
    let components = indices.chain(value).map(|(word, scalar)| Component {
        columns: [word; 2],
        scalar,
        output: None,
    });
    Stream { components: components.collect(), is_output: false }
}

fn extra_calls(table: &StageTable, statement_of: &[Option<usize>]) -> Vec<bool> {
    let sites = || table.sites.iter().zip(statement_of);
    let mut shared: FxHashSet<&SiteKind> = FxHashSet::default();
    for (site, statement) in sites() {
        if statement.is_some() && matches!(site.kind, SiteKind::Call { .. }) {
            shared.insert(&site.kind);
        }
    }
    sites().map(|(site, statement)| statement.is_none() && shared.contains(&site.kind)).collect()
}

fn lone_output(
    tables: [&StageTable; 2],
    outputs: &[[usize; 2]],
    side: usize,
) -> Option<LoneOutput> {
    let table = tables[side];
    let port = (0..table.outputs.len()).find(|&at| outputs.iter().all(|pair| pair[side] != at))?;
    Some(LoneOutput { side, variable: table.variable(&table.outputs[port]).clone() })
}

impl Matching {
    pub fn new(views: &[DrawView<'_>; 2], stage: Stage) -> Result<Self> {
        let tables = [views[0].table(stage)?, views[1].table(stage)?];
        let inputs = paired_ports(tables, tables.map(|table| &*table.inputs));
        let outputs = paired_ports(tables, tables.map(|table| &*table.outputs));
        let mut streams = interface_streams(tables, &inputs, &outputs);
        let interface = |site: &Site| match site.kind {
            SiteKind::Inputs => Some(INPUTS),
            SiteKind::Emit { .. } | SiteKind::Outputs => Some(OUTPUTS),
            _ => None,
        };
        let mut stream_of: [Vec<Option<usize>>; 2] =
            tables.map(|table| table.sites.iter().map(interface).collect());
        let mut statement_of = tables.map(|table| vec![None; table.sites.len()]);
        for (statement, [in_a, in_b]) in paired_sites(views, tables).into_iter().enumerate() {
            statement_of[0][in_a] = Some(statement);
            statement_of[1][in_b] = Some(statement);
            let site = &tables[0].sites[in_a];
            // Calls and emits carry no value of their own, and how often they run shows in what
            // follows.
            if !matches!(site.kind, SiteKind::Emit { .. } | SiteKind::Call { .. }) {
                stream_of[0][in_a] = Some(streams.len());
                stream_of[1][in_b] = Some(streams.len());
                streams.push(statement_stream(tables[0], site));
            }
        }
        for (side, view) in views.iter().enumerate() {
            if let Some(unknown) = view.unknown()?.get(stage) {
                for (site, stream) in tables[side].sites.iter().zip(&stream_of[side]) {
                    let Some(stream) = *stream else { continue };
                    let flags = unknown.at(site);
                    streams[stream]
                        .components
                        .retain(|own| flags.get(own.columns[side]) != Some(&true));
                }
            }
        }
        let widths = tables.map(|table| {
            table.sites.iter().map(|site| table.event_words(site)).collect::<Vec<_>>()
        });
        let mut components = streams.iter().flat_map(|stream| &stream.components);
        let is_aligned = components.all(|component| component.columns[0] == component.columns[1]);
        let name_in_b =
            |&[_, port]: &[usize; 2]| tables[1].variable(&tables[1].outputs[port]).name.clone();
        Ok(Matching {
            is_identity: stream_of[0] == stream_of[1] && widths[0] == widths[1] && is_aligned,
            output_names: outputs.iter().map(name_in_b).collect(),
            lone_output: lone_output(tables, &outputs, 1).or(lone_output(tables, &outputs, 0)),
            nesting: tables.map(|table| table.sites.iter().map(nesting).collect()),
            is_extra_call: [0, 1].map(|side| extra_calls(tables[side], &statement_of[side])),
            streams,
            stream_of,
            statement_of,
            inputs,
            outputs,
        })
    }
}
