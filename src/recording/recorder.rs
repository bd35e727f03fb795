//! Executes draws in order and writes what they did.
//!
//! A large draw is spread over the threads by itself. Small ones wait in a queue, and are spread
//! whole.

use std::io::{BufWriter, Write};
use std::path::Path;

use super::Progress;
use crate::exec::collect::collect;
use crate::exec::parallel::in_order;
use crate::exec::run::Job;
use crate::exec::{Cache, Flavor, JOB, Plan, Summary, Tuning};
use crate::model::{Counts, Draw, Stage};
use crate::trace::{Destination, EncodedChunk, Piece, Writer, encode_chunk};
use crate::work::{Action, Frames, Skip, SkipKind, Work};
use crate::{Error, Result};

const QUEUE_LENGTH: usize = 2048;
/// Queued draws go to the threads in groups with about this many vertices.
const GROUP_VERTICES: u64 = 4096;
/// Setting a draw up takes about as long as this many vertices.
const DRAW_OVERHEAD: u64 = 32;

/// How much a trace stores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// Every input, assignment and emitted vertex.
    #[default]
    Full,
    /// The draws, with counts and hashes. Values are computed again when they are read.
    Replay,
}

/// What a run or a recording did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// How much was executed.
    pub counts: Counts,
    /// Covers every output and emitted vertex of every draw.
    pub output_hash: u64,
    /// The size of the trace; 0 where none was written.
    pub bytes: u64,
}

pub(super) fn chain_hash(so_far: u64, draw: u64) -> u64 {
    xxhash_rust::xxh3::xxh3_64_with_seed(&draw.to_le_bytes(), so_far)
}

enum Item {
    Work(Work),
    FrameEnd,
}

impl Item {
    /// The draw that it asks to have executed.
    fn draw(&self) -> Option<&Draw> {
        match self {
            Item::Work(Work { action: Action::Draw(draw), .. }) => Some(draw),
            _ => None,
        }
    }
}

/// What one job leaves to be written.
enum Product {
    Chunks(Stage, Vec<EncodedChunk>),
    Hash(Piece),
}

/// A small draw that has run, and waits for its turn to be written.
struct Executed<'d> {
    plan: Plan<'d>,
    products: Vec<Product>,
    summary: Summary,
}

/// Writes the results in order. Without a writer it only adds them up.
struct Sink<W> {
    writer: Option<Writer<W>>,
    unstored: Vec<Piece>,
    outcome: Outcome,
}

impl<W: Write> Sink<W> {
    fn write(&mut self, action: impl FnOnce(&mut Writer<W>) -> Result<()>) -> Result<()> {
        self.writer.as_mut().map_or(Ok(()), action)
    }

    fn begin(&mut self, work: &Work, plan: &Plan<'_>) -> Result<()> {
        let Some(writer) = &mut self.writer else { return Ok(()) };
        let tables =
            Some(&plan.executable.tables).filter(|_| plan.executable.flavor == Flavor::Steps);
        let misfit = plan
            .executable
            .refusal(plan.draw)
            .map(|refusal| Skip::new(SkipKind::Misfit, refusal.reason));
        writer.begin(work, misfit.as_ref(), tables)
    }

    fn take(&mut self, product: Product) -> Result<()> {
        match product {
            Product::Chunks(stage, chunks) => self.write(|writer| {
                chunks.into_iter().try_for_each(|chunk| writer.chunk(stage, chunk))
            }),
            Product::Hash(piece) => {
                self.unstored.push(piece);
                Ok(())
            }
        }
    }

    fn end(&mut self, Summary { counts, output_hash }: Summary) -> Result<()> {
        self.outcome.counts += counts;
        if counts.draws > 0 {
            self.outcome.output_hash = chain_hash(self.outcome.output_hash, output_hash);
        }
        let written = self
            .writer
            .as_mut()
            .map_or(Ok(()), |writer| writer.end(&self.unstored, counts, output_hash));
        self.unstored.clear();
        written
    }

    /// Writes an item, with what came of it if it was executed.
    fn item(&mut self, item: &Item, executed: Option<Executed<'_>>) -> Result<()> {
        match (item, executed) {
            (Item::Work(work), Some(Executed { plan, products, summary })) => {
                self.begin(work, &plan)?;
                for product in products {
                    self.take(product)?;
                }
                self.end(summary)
            }
            (Item::Work(Work { action: Action::Transfer(transfer), .. }), None) => {
                self.write(|writer| writer.transfer(transfer))
            }
            (Item::Work(work), None) => {
                self.write(|writer| writer.begin(work, work.skip(), None))?;
                self.end(Summary {
                    counts: Counts { skipped_draws: 1, ..Counts::default() },
                    output_hash: 0,
                })
            }
            (Item::FrameEnd, _) => {
                self.outcome.counts.frames += 1;
                self.write(Writer::end_frame)
            }
        }
    }
}

fn produce(job: &mut Job<'_>) -> Result<Product> {
    if job.plan.executable.flavor != Flavor::Steps {
        job.run(job.batch(), &mut |_, _| {});
        let first = job.invocations.start;
        let count = job.invocations.len() as u32;
        return Ok(Product::Hash(Piece {
            stage: job.stage(),
            first,
            count,
            hash: job.output_hash(),
            offset: 0,
        }));
    }
    let mut chunks = Vec::new();
    let table = job.table();
    collect(job, &mut |chunk, hash, _| {
        chunks.push(encode_chunk(chunk, table, hash));
        Ok(())
    })?;
    Ok(Product::Chunks(job.stage(), chunks))
}

pub struct Recorder<'r, W> {
    sink: Sink<W>,
    cache: &'r Cache,
    progress: &'r Progress,
    flavor: Flavor,
    pub tuning: Tuning,
    queue: Vec<Item>,
    queued_vertices: u64,
}

fn vertices(draw: &Draw) -> u64 {
    u64::from(draw.count) * u64::from(draw.instances)
}

/// Cuts the queue into runs that each give a thread about as much to do.
fn groups(queue: &[Item]) -> Vec<&[Item]> {
    let mut load = 0;
    let ends_group = |item: &Item| {
        load += item.draw().map_or(0, |draw| DRAW_OVERHEAD + vertices(draw));
        let is_full = load >= GROUP_VERTICES;
        if is_full {
            load = 0;
        }
        is_full
    };
    queue.split_inclusive(ends_group).collect()
}

impl<'r, W: Write + Send> Recorder<'r, W> {
    /// With no writer, the draws run and nothing is recorded.
    pub fn new(
        writer: Option<Writer<W>>,
        detail: Detail,
        cache: &'r Cache,
        progress: &'r Progress,
    ) -> Self {
        let flavor = if writer.is_some() && detail == Detail::Full {
            Flavor::Steps
        } else {
            Flavor::Outputs
        };
        let sink = Sink { writer, unstored: Vec::new(), outcome: Outcome::default() };
        Recorder {
            sink,
            cache,
            progress,
            flavor,
            tuning: Tuning::default(),
            queue: Vec::new(),
            queued_vertices: 0,
        }
    }

    /// Stores only draws and hashes from here on.
    pub fn reduce_detail(&mut self) {
        self.flavor = Flavor::Outputs;
    }

    /// What has been written so far, which leaves out the queue.
    pub fn outcome(&self) -> Outcome {
        Outcome { bytes: self.sink.writer.as_ref().map_or(0, Writer::bytes), ..self.sink.outcome }
    }

    pub fn work(&mut self, work: Work) -> Result<()> {
        let Action::Draw(draw) = &work.action else { return self.enqueue(Item::Work(work)) };
        if vertices(draw) <= u64::from(JOB) {
            self.queued_vertices += vertices(draw);
            return self.enqueue(Item::Work(work));
        }
        // A large draw is written as it runs, so whatever came before it must be written first.
        self.flush()?;
        let plan = Plan::new(self.cache, draw, self.flavor, self.tuning)?;
        self.sink.begin(&work, &plan)?;
        let summary = plan.execute(produce, |_, invocations, product| {
            self.sink.take(product)?;
            self.progress.advance(invocations.len() as u64)
        })?;
        self.sink.end(summary)
    }

    pub fn end_frame(&mut self) -> Result<()> {
        self.enqueue(Item::FrameEnd)
    }

    fn enqueue(&mut self, item: Item) -> Result<()> {
        self.queue.push(item);
        if self.queue.len() >= QUEUE_LENGTH || self.queued_vertices >= 64 * u64::from(JOB) {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Executes the queue, and hands everything so far to the operating system.
    pub fn flush(&mut self) -> Result<()> {
        let queue = std::mem::take(&mut self.queue);
        self.queued_vertices = 0;
        let groups = groups(&queue);
        let Recorder { cache, flavor, tuning, progress, ref mut sink, .. } = *self;
        let execute = |draw| -> Result<Executed<'_>> {
            let plan = Plan::new(cache, draw, flavor, tuning)?;
            let mut products = Vec::new();
            let summary = plan.execute(produce, |_, invocations, product| {
                products.push(product);
                progress.advance(invocations.len() as u64)
            })?;
            Ok(Executed { plan, products, summary })
        };
        let execute_group = |index: usize| -> Result<Vec<_>> {
            groups[index]
                .iter()
                .map(|item| Ok((item, item.draw().map(execute).transpose()?)))
                .collect()
        };
        in_order(groups.len(), execute_group, |done| {
            done.into_iter().try_for_each(|(item, executed)| sink.item(item, executed))
        })?;
        self.sink.write(Writer::flush)
    }

    pub fn frames(&mut self, frames: &dyn Frames) -> Result<()> {
        for frame in 0..frames.frame_count() {
            let all = frames.work(frame)?;
            if frame == 0 {
                self.progress
                    .expect(self.estimate(&all)?.saturating_mul(frames.frame_count().into()));
            }
            for work in all {
                self.work(work)?;
            }
            self.end_frame()?;
        }
        Ok(())
    }

    /// Roughly the invocations of a frame, from a sample of its draws.
    fn estimate(&self, frame: &[Work]) -> Result<u64> {
        let sample = &frame[..frame.len().min(16)];
        let mut invocations = 0;
        for work in sample {
            if let Action::Draw(draw) = &work.action {
                invocations += Plan::new(self.cache, draw, self.flavor, self.tuning)?.invocations();
            }
        }
        Ok((invocations / sample.len().max(1) as u64).saturating_mul(frame.len() as u64))
    }

    pub fn finish(mut self) -> Result<(Outcome, Option<W>)> {
        self.flush()?;
        let (output, bytes) = self.sink.writer.map(Writer::finish).transpose()?.unzip();
        Ok((Outcome { bytes: bytes.unwrap_or(0), ..self.sink.outcome }, output))
    }
}

pub fn run_frames(
    frames: &dyn Frames,
    tuning: Tuning,
    cache: &Cache,
    progress: &Progress,
) -> Result<Outcome> {
    let mut recorder = Recorder::<std::io::Sink>::new(None, Detail::Replay, cache, progress);
    recorder.tuning = tuning;
    recorder.frames(frames)?;
    Ok(recorder.finish()?.0)
}

pub fn record_bytes(
    frames: &dyn Frames,
    detail: Detail,
    cache: &Cache,
    progress: &Progress,
) -> Result<Vec<u8>> {
    let mut recorder = Recorder::new(
        Some(Writer::new(Vec::new(), "memory".into(), &frames.title())?),
        detail,
        cache,
        progress,
    );
    recorder.frames(frames)?;
    Ok(recorder.finish()?.1.unwrap_or_default())
}

/// Gives `fill` a recorder that writes to `path`. If it fails, a trace that was there stays as it
/// was.
pub fn record_file(
    path: &Path,
    title: &str,
    (detail, cache, progress): (Detail, &Cache, &Progress),
    fill: impl FnOnce(&mut Recorder<'_, BufWriter<std::fs::File>>) -> Result<()>,
) -> Result<Outcome> {
    let (destination, file) = Destination::create(path)?;
    let mut is_worth_keeping = false;
    let output = BufWriter::with_capacity(64 << 10, file);
    let recorded = Writer::new(output, destination.path.clone(), title).and_then(|writer| {
        let mut recorder = Recorder::new(Some(writer), detail, cache, progress);
        let filled = fill(&mut recorder).and_then(|()| recorder.flush());
        is_worth_keeping = recorder.outcome().counts.draws > 0
            || matches!(filled, Err(Error::File { .. } | Error::Cancelled));
        filled.and_then(|()| recorder.finish())
    });
    match recorded {
        Ok((outcome, _)) => destination.commit().map(|()| outcome),
        Err(error) if is_worth_keeping => Err(error),
        Err(error) => {
            destination.discard();
            Err(error)
        }
    }
}
