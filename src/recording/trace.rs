//! An open trace. Values that were not stored are computed again from their draw, and checked
//! against its hashes.

use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::recorder::chain_hash;
use super::{Invocation, Where};
use crate::exec::collect::collect;
use crate::exec::run::Job;
use crate::exec::{Cache, Flavor, Plan, Tuning, Unknown};
use crate::model::{Chunk, Counts, Draw, PerStage, Program, Stage, StageTable, Tables, plural};
use crate::stage::{Assembly, Schedule};
use crate::trace::{DrawEntry, Part, Piece, Reader, StoredProgram};
use crate::{Error, Result};

const CHUNK_CACHE_BYTES: usize = 48 << 20;

struct Cached {
    draw: usize,
    stage: Stage,
    part: Part,
    chunk: Arc<Chunk>,
}

/// A recording, read lazily. It can be shared between threads.
pub struct Trace {
    reader: Reader,
    cache: Arc<Cache>,
    /// The most recently used last.
    chunks: Mutex<Vec<Cached>>,
}

impl Trace {
    /// Reads only the index. A trace that was cut short opens with what is whole in it: see
    /// [`Self::loss`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Reader::open(path.as_ref()).map(Self::of_reader)
    }

    /// As [`Self::open`], for a trace that is in memory.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Reader::of_bytes(bytes).map(Self::of_reader)
    }

    fn of_reader(reader: Reader) -> Self {
        Trace { reader, cache: Arc::default(), chunks: Mutex::default() }
    }

    /// How much the whole trace holds.
    pub fn counts(&self) -> Counts {
        let mut counts = Counts { frames: self.frame_count().into(), ..Counts::default() };
        for entry in self.entries() {
            counts += entry.counts();
        }
        counts
    }

    /// Equal to the `output_hash` of running or recording the same draws.
    pub fn output_hash(&self) -> u64 {
        self.entries().iter().filter_map(DrawEntry::output_hash).fold(0, chain_hash)
    }

    /// For a trace that is not complete, what was recovered and what was lost.
    pub fn loss(&self) -> Option<&str> {
        self.reader.loss.as_deref()
    }

    /// The version of the format that the trace was written in.
    pub fn format_version(&self) -> u32 {
        self.reader.version
    }

    /// Everything that one invocation did.
    pub fn invocation(&self, at: Where) -> Result<Invocation> {
        self.view(at.frame, at.draw)?.invocation(at.stage, at.invocation)
    }
}

#[doc(hidden)]
impl Trace {
    /// Compiles through `cache`, which may already know the programs.
    pub fn with_cache(self, cache: Arc<Cache>) -> Self {
        Trace { cache, ..self }
    }

    pub fn cache(&self) -> &Arc<Cache> {
        &self.cache
    }

    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    pub fn title(&self) -> &str {
        &self.reader.index.title
    }

    /// The first frame that has an executed draw, or else 0. Many programs swap once before they
    /// draw anything.
    pub fn first_drawn_frame(&self) -> u32 {
        self.entries().iter().find(|entry| entry.skipped().is_none()).map_or(0, |entry| entry.frame)
    }

    pub fn frame_count(&self) -> u32 {
        self.reader.index.frames()
    }

    /// Every draw of every frame.
    pub fn entries(&self) -> &[DrawEntry] {
        &self.reader.index.draws
    }

    /// Of all stages, in a range of [`Self::entries`].
    pub fn invocations_in(&self, range: std::ops::Range<usize>) -> u64 {
        self.entries()[range].iter().map(DrawEntry::counts).map(Counts::all_invocations).sum()
    }

    /// Where a frame's draws are in [`Self::entries`].
    pub fn frame(&self, frame: u32) -> Result<std::ops::Range<usize>> {
        if frame >= self.frame_count() {
            return Err(Error::input(format!(
                "there is no frame {frame}: the trace has {}",
                plural(self.frame_count().into(), "frame")
            )));
        }
        Ok(self.reader.index.frame(frame))
    }

    pub fn view(&self, frame: u32, draw: u32) -> Result<DrawView<'_>> {
        let draws = self.frame(frame)?;
        let missing = || {
            Error::input(format!(
                "there is no draw {draw}: frame {frame} has {}",
                plural(draws.len() as u64, "draw")
            ))
        };
        self.view_at(draws.clone().nth(draw as usize).ok_or_else(missing)?)
    }

    /// Fails for a draw that was skipped.
    pub fn view_at(&self, index: usize) -> Result<DrawView<'_>> {
        let entry = &self.entries()[index];
        let number = (index - self.reader.index.frame(entry.frame).start) as u32;
        if let Some(reason) = entry.skipped() {
            return Err(Error::input(format!(
                "frame {} draw {number} was skipped: {reason}",
                entry.frame
            )));
        }
        let StoredProgram { program, tables } = self.reader.program(entry)?;
        let draw = OnceLock::new();
        let tables = match tables.filter(|_| entry.is_stored()) {
            Some(tables) => tables,
            None => {
                let loaded = self.reader.draw(entry)?;
                self.cache.executable(draw.get_or_init(|| loaded), Flavor::Steps)?.tables.clone()
            }
        };
        Ok(DrawView { trace: self, index, number, entry, program, tables, draw })
    }

    /// The draws that were executed, in a range of [`Self::entries`].
    pub fn views(
        &self,
        range: std::ops::Range<usize>,
    ) -> impl Iterator<Item = Result<DrawView<'_>>> {
        range
            .filter(|&index| self.entries()[index].skipped().is_none())
            .map(|index| self.view_at(index))
    }
}

/// One executed draw of a trace.
pub struct DrawView<'t> {
    pub trace: &'t Trace,
    /// Among all the trace's draws.
    pub index: usize,
    /// Within its frame.
    pub number: u32,
    pub entry: &'t DrawEntry,
    pub program: Arc<Program>,
    pub tables: Arc<Tables>,
    draw: OnceLock<Draw>,
}

impl DrawView<'_> {
    /// Loads the draw's buffers on first use.
    pub fn draw(&self) -> Result<&Draw> {
        match self.draw.get() {
            Some(draw) => Ok(draw),
            None => {
                self.trace.reader.draw(self.entry).map(|loaded| self.draw.get_or_init(|| loaded))
            }
        }
    }

    pub fn at(&self, stage: Stage, invocation: u32) -> Where {
        Where::new(self.entry.frame, self.number, stage, invocation)
    }

    pub fn table(&self, stage: Stage) -> Result<&StageTable> {
        self.tables
            .get(stage)
            .ok_or_else(|| Error::input(format!("the draw has no recorded {stage} stage")))
    }

    /// Which values of each stage are unknown. It has no stage where all are known.
    pub fn unknown(&self) -> Result<Arc<PerStage<Unknown>>> {
        if self.entry.has_unknowns() {
            self.trace.cache.unknown(self.draw()?)
        } else {
            Ok(Arc::default())
        }
    }

    pub fn assembly(&self) -> Result<Arc<Assembly>> {
        self.trace.cache.assembly(self.draw()?)
    }

    /// The next stage, with those of its invocations that read an invocation of `stage`.
    pub fn readers(&self, stage: Stage, invocation: u32) -> Result<Option<(Stage, Vec<u32>)>> {
        let Some(next) = self.tables.after(stage) else { return Ok(None) };
        let schedule = Schedule { table: &self.tables[next], assembly: &*self.assembly()? };
        Ok(Some((next, schedule.readers(invocation))))
    }

    pub(crate) fn plan(&self, flavor: Flavor) -> Result<Plan<'_>> {
        Plan::new(&self.trace.cache, self.draw()?, flavor, Tuning::default())
    }

    fn rebuild(
        &self,
        job: &mut Job<'_>,
        visit: &mut dyn FnMut(&Chunk) -> Result<()>,
    ) -> Result<()> {
        let stage = job.stage();
        let first = job.invocations.start;
        let expected = self.piece(stage, first)?.hash;
        collect(job, &mut |chunk, _, output_hash| {
            if output_hash != expected {
                let at = self.at(stage, first);
                return Err(Error::Trace(format!(
                    "running the stored draw again gives other outputs than were recorded, \
                     from {at} on"
                )));
            }
            visit(chunk)
        })
    }

    fn piece(&self, stage: Stage, invocation: u32) -> Result<&Piece> {
        self.table(stage)?;
        let pieces = self.entry.pieces(stage);
        pieces.get(pieces.partition_point(|piece| piece.end() <= invocation)).ok_or_else(|| {
            let count =
                plural(self.entry.invocations(stage).into(), &format!("{stage} invocation"));
            Error::input(format!(
                "there is no {stage} invocation {invocation}: the draw has {count}"
            ))
        })
    }

    /// The chunk that holds an invocation. It may have more than `part` asks for.
    pub fn chunk(&self, stage: Stage, invocation: u32, part: Part) -> Result<Arc<Chunk>> {
        let cache = || self.trace.chunks.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |cached: &Cached| {
            (cached.draw, cached.stage) == (self.index, stage)
                && cached.part >= part
                && cached.chunk.invocations().contains(&invocation)
        };
        let hit = {
            let mut chunks = cache();
            chunks.iter().rposition(fits).map(|position| chunks.remove(position))
        };
        let piece = self.piece(stage, invocation)?;
        let cached = match hit {
            Some(cached) => cached,
            None if piece.is_stored() => Cached {
                draw: self.index,
                stage,
                part,
                chunk: self.trace.reader.chunk(piece, self.table(stage)?, part)?.into(),
            },
            None => {
                let mut wanted = Chunk::default();
                self.plan(Flavor::Steps)?.execute_one(stage, invocation, |job| {
                    self.rebuild(job, &mut |chunk| {
                        if chunk.invocations().contains(&invocation) {
                            wanted = chunk.clone();
                        }
                        Ok(())
                    })
                })?;
                Cached { draw: self.index, stage, part: Part::Everything, chunk: wanted.into() }
            }
        };
        let chunk = cached.chunk.clone();
        let mut chunks = cache();
        chunks.push(cached);
        let mut bytes = 0;
        let kept = chunks.iter().rev().take(512).take_while(|cached| {
            bytes += cached.chunk.bytes();
            bytes <= CHUNK_CACHE_BYTES
        });
        let evicted = chunks.len() - kept.count().max(1);
        chunks.drain(..evicted);
        Ok(chunk)
    }

    /// Maps every chunk of a stage in parallel, and consumes the results in order.
    pub fn scan<T: Send>(
        &self,
        stage: Stage,
        part: Part,
        map: impl Fn(&Chunk) -> Result<T> + Sync,
        mut consume: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let pieces = self.entry.pieces(stage);
        let table = self.table(stage)?;
        if self.entry.is_stored() {
            let load = |index: usize| map(&self.trace.reader.chunk(&pieces[index], table, part)?);
            return crate::exec::parallel::in_order(pieces.len(), load, consume);
        }
        let work = |job: &mut Job<'_>| {
            let mut results = Vec::new();
            if job.stage() == stage {
                self.rebuild(job, &mut |chunk| map(chunk).map(|result| results.push(result)))?
            } else {
                job.run(job.batch(), &mut |_, _| {})
            }
            Ok(results)
        };
        let plan = self.plan(Flavor::Steps)?.up_to(stage);
        plan.execute(work, |_, _, results| results.into_iter().try_for_each(&mut consume)).map(drop)
    }

    pub fn invocation(&self, stage: Stage, invocation: u32) -> Result<Invocation> {
        let chunk = self.chunk(stage, invocation, Part::Everything)?;
        Ok(Invocation::read(
            self.at(stage, invocation),
            &self.program,
            self.table(stage)?,
            self.unknown()?.get(stage),
            &chunk,
        ))
    }
}
