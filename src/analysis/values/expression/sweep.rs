//! Replays a chunk's events into columns of the variables that an expression names, and reads it
//! when it is due.

use super::{Expression, Source, When};
use crate::analysis::values::moment::{is_global, is_in_scope};
use crate::model::{Chunk, Column, Event, LaneSet, Port, Role, Site, SiteKind, Value, VariableId};
use crate::recording::Named;
use crate::trace::Part;

/// In place of a variable's number, for a lane in which none of that name exists.
const NONE: VariableId = VariableId(u32::MAX);

/// The expression's value at one moment.
pub struct Reading<'r> {
    /// The lanes in which all its variables have a value.
    pub lanes: &'r [u32],
    /// A column for each word.
    pub result: &'r [Vec<u32>],
    /// The lanes that emit a vertex at this moment.
    pub emitting: Option<&'r LaneSet>,
    expression: &'r Expression,
    columns: &'r [Vec<u32>],
}

impl Reading<'_> {
    pub fn variables(&self, lane: u32) -> Vec<Named> {
        let named = self.expression.formula.inputs.iter().map(|input| {
            let words = self.columns[input.offset..][..input.ty.words()]
                .iter()
                .map(|column| column[(lane as usize).min(column.len() - 1)]);
            let unknown = self.expression.unknown_inputs.get(input.offset..).unwrap_or_default();
            Named {
                name: input.name.clone(),
                value: Value::new(input.ty.clone(), words.collect()).with_unknown(unknown),
            }
        });
        named.collect()
    }
}

/// One of the expression's variables.
struct Slot<'e> {
    candidates: &'e [VariableId],
    offset: usize,
    /// For each lane, the variable that the columns hold.
    holders: Vec<VariableId>,
    /// For each lane, whether the columns keep the last value of a variable whose scope has ended.
    was_held: Vec<bool>,
    /// The variables that some lane holds, each with the depth of calls at which it was declared.
    alive: Vec<(VariableId, u32)>,
}

struct Sweep<'s> {
    expression: &'s Expression,
    chunk: &'s Chunk,
    visit: &'s mut dyn FnMut(&Reading<'_>),
    slots: Vec<Slot<'s>>,
    columns: Vec<Vec<u32>>,
    result: Vec<Vec<u32>>,
    is_stale: bool,
    depth: u32,
    ready: Vec<u32>,
    /// For each lane, whether all the variables have been read while they existed together.
    have_met: Vec<bool>,
}

impl Expression {
    pub(in crate::analysis) fn sweep(&self, chunk: &Chunk, visit: &mut dyn FnMut(&Reading<'_>)) {
        let count = chunk.count as usize;
        let mut slots = Vec::new();
        let mut columns = Vec::new();
        for (input, source) in self.formula.inputs.iter().zip(&self.sources) {
            match source {
                Source::Uniform(value) => {
                    columns.extend(value.words().iter().map(|&word| vec![word]))
                }
                Source::Variables(candidates) => {
                    slots.push(Slot {
                        candidates,
                        offset: input.offset,
                        holders: vec![NONE; count],
                        was_held: vec![false; count],
                        alive: Vec::new(),
                    });
                    columns.resize(columns.len() + input.ty.words(), vec![0; count]);
                }
            }
        }
        let mut sweep = Sweep {
            expression: self,
            chunk,
            visit,
            slots,
            columns,
            result: Vec::new(),
            is_stale: true,
            depth: 0,
            ready: Vec::new(),
            have_met: vec![false; count],
        };
        let is_whole = self.part() == Part::Everything;
        for event in chunk
            .events
            .iter()
            .filter(|event| is_whole || self.table().sites[event.site].kind.is_interface())
        {
            sweep.event(event, is_whole);
        }
        // In a geometry stage, outputs mean something only at the moment that they are emitted.
        let is_output =
            |slot: &Slot<'_>| self.table().variables[slot.candidates[0]].role == Role::Output;
        if self.when == When::Settled
            && !(self.table().emits.is_some() && sweep.slots.iter().any(is_output))
        {
            sweep.read(LaneSet::all(chunk.count).iter(), None);
        }
    }
}

impl Sweep<'_> {
    fn read(&mut self, lanes: impl Iterator<Item = u32>, emitting: Option<&LaneSet>) {
        self.ready.clear();
        // Variables that never exist together, as the locals of two functions, count with their
        // last values.
        let keeps_last = self.slots.len() > 1 && !matches!(self.expression.when, When::Line { .. });
        self.ready.extend(lanes.filter(|&lane| {
            let lane = lane as usize;
            let slots = &self.slots;
            let meet = slots.iter().all(|slot| slot.holders[lane] != NONE);
            self.have_met[lane] |= meet;
            meet || (keeps_last
                && !self.have_met[lane]
                && slots.iter().all(|slot| slot.was_held[lane] || slot.holders[lane] != NONE))
        }));
        if !self.ready.is_empty() && std::mem::take(&mut self.is_stale) {
            self.expression.formula.evaluate(
                &self.columns,
                self.chunk.count as usize,
                &mut self.result,
            );
        }
        (self.visit)(&Reading {
            lanes: &self.ready,
            result: &self.result,
            emitting,
            expression: self.expression,
            columns: &self.columns,
        });
    }

    /// Ends a variable's life. Events come in the order of the code, so once any lane is past its
    /// scope, all are.
    fn retire(&mut self, slot: usize, id: VariableId) {
        let leaving: Vec<u32> = (0..self.chunk.count)
            .filter(|&lane| self.slots[slot].holders[lane as usize] == id)
            .collect();
        if self.expression.when == When::Settled {
            self.read(leaving.iter().copied(), None);
        }
        let Slot { holders, was_held, alive, .. } = &mut self.slots[slot];
        for lane in leaving {
            holders[lane as usize] = NONE;
            was_held[lane as usize] = true;
        }
        alive.retain(|(own, _)| *own != id);
    }

    fn begin(&mut self, slot: usize, id: VariableId, lanes: &LaneSet) {
        let Slot { holders, alive, .. } = &mut self.slots[slot];
        if lanes.count() == holders.len() {
            holders.fill(id)
        } else {
            for lane in lanes.iter() {
                holders[lane as usize] = id;
            }
        }
        alive.retain(|(own, _)| *own != id);
        alive.push((id, self.depth));
    }

    fn store(&mut self, target: usize, source: Column, lanes: &LaneSet) {
        let column = &mut self.columns[target];
        match (source, lanes.count() == column.len()) {
            (Column::Constant(word), true) => column.fill(word),
            (Column::Data(index), true) => column.copy_from_slice(self.chunk.data(index)),
            _ => {
                for (rank, lane) in lanes.iter().enumerate() {
                    column[lane as usize] = self.chunk.word(source, rank);
                }
            }
        }
        self.is_stale = true;
    }

    fn ports(&mut self, ports: &[Port], values: &[Column], lanes: &LaneSet) {
        for port in ports {
            if let Some(slot) =
                self.slots.iter().position(|slot| slot.candidates.contains(&port.variable))
            {
                let words = self.expression.table().variable(port).ty.words();
                for word in 0..words {
                    self.store(
                        self.slots[slot].offset + word,
                        values[port.offset as usize + word],
                        lanes,
                    );
                }
                self.begin(slot, port.variable, lanes);
            }
        }
    }

    fn assign(&mut self, slot: usize, id: VariableId, site: &Site, event: &Event) {
        let table = self.expression.table();
        let chunk = self.chunk;
        let offset = self.slots[slot].offset;
        let (indices, values) = chunk.columns(event).split_at(table.header_words(site));
        let lanes = chunk.lanes(event);
        let path =
            if let SiteKind::Assign { path, .. } = &site.kind { path.as_slice() } else { &[] };
        let is_declaration = site.span.start == table.variables[id].scope.start;
        if path.is_empty() || is_global(&table.variables[id]) {
            for (other, _) in self.slots[slot]
                .alive
                .clone()
                .into_iter()
                .filter(|(other, _)| *other != id || is_declaration)
            {
                self.retire(slot, other);
            }
            // An assignment further in, or in a callee, leaves the depth of the declaration as it
            // is.
            let depth = self.slots[slot]
                .alive
                .iter()
                .find(|(own, _)| *own == id && !is_declaration)
                .map(|(_, depth)| *depth);
            self.begin(slot, id, lanes);
            if let Some((_, own)) = self.slots[slot].alive.last_mut() {
                *own = depth.unwrap_or(*own);
            }
        }
        if let SiteKind::Declare { .. } = site.kind {
            for word in 0..table.variables[id].ty.words() {
                self.store(offset + word, Column::Constant(0), lanes);
            }
            return;
        }
        let covered = |rank: usize| {
            table
                .resolve(
                    id,
                    path,
                    &indices.iter().map(|&index| chunk.word(index, rank)).collect::<Vec<_>>(),
                )
                .1
                .unwrap_or_default()
        };
        if indices.iter().all(|index| matches!(index, Column::Constant(_)))
            && self.slots[slot].alive.len() == 1
            && self.slots[slot].alive[0].0 == id
        {
            for (word, &value) in covered(0).into_iter().zip(values) {
                self.store(offset + word, value, lanes);
            }
            return;
        }
        for (rank, lane) in lanes
            .iter()
            .enumerate()
            .filter(|&(_, lane)| self.slots[slot].holders[lane as usize] == id)
        {
            for (word, &value) in covered(rank).into_iter().zip(values) {
                self.columns[offset + word][lane as usize] = chunk.word(value, rank);
            }
        }
        self.is_stale = true;
    }

    fn event(&mut self, event: &Event, is_whole: bool) {
        let table = self.expression.table();
        let chunk = self.chunk;
        let site = &table.sites[event.site];
        let lanes = chunk.lanes(event);
        let values = &chunk.columns(event)[table.header_words(site)..];
        self.depth = self.depth.saturating_sub((site.kind == SiteKind::Leave).into());
        for slot in 0..self.slots.len() {
            let is_over = |&(id, depth): &(VariableId, u32)| {
                let variable = &table.variables[id];
                let has_left = depth == self.depth
                    && !is_in_scope(variable, site.span)
                    && !matches!(site.kind, SiteKind::Leave | SiteKind::Outputs);
                !is_global(variable) && (depth > self.depth || has_left)
            };
            for (id, _) in
                self.slots[slot].alive.iter().copied().filter(is_over).collect::<Vec<_>>()
            {
                self.retire(slot, id);
            }
        }
        let mut has_changed = false;
        match site.kind {
            SiteKind::Inputs => self.ports(&table.inputs, values, lanes),
            SiteKind::Emit { .. } | SiteKind::Outputs
                if !is_whole || self.expression.when == When::Settled =>
            {
                self.ports(&table.outputs, values, lanes)
            }
            SiteKind::Assign { variable, .. } | SiteKind::Declare { variable } => {
                if let Some(slot) =
                    self.slots.iter().position(|slot| slot.candidates.contains(&variable))
                {
                    self.assign(slot, variable, site, event);
                    has_changed = !matches!(site.kind, SiteKind::Declare { .. });
                }
            }
            SiteKind::Call { .. } => self.depth += 1,
            _ => {}
        }
        let emitting = matches!(site.kind, SiteKind::Emit { .. }).then_some(lanes);
        let is_due = match self.expression.when {
            When::Settled => emitting.is_some(),
            When::Always => has_changed || site.kind == SiteKind::Inputs,
            When::Line { .. } => self.expression.on_line[event.site],
        };
        if is_due || emitting.is_some() {
            self.read(lanes.iter().filter(|_| is_due), emitting);
        }
    }
}
