//! Keeps a trace within its budget, by storing less of what can be computed again.

use std::io::Write;

use vertrace::Detail;
use vertrace::model::{Draw, Pixels, Transfer, TransferKind};
use vertrace::recording::Recorder;

use crate::output::{self, size_text};

/// The share of the budget that full detail may take. The rest is left for the draws that follow.
const FULL_SHARE: f64 = 0.8;
/// Until a draw has been written, a vertex is assumed to cost this much.
const FIRST_BYTES_PER_VERTEX: f64 = 64.0;

pub struct Budget {
    bytes: u64,
    has_dropped_pixels: bool,
    /// `None` once the detail is reduced.
    vertices: Option<Vertices>,
}

#[derive(Default)]
struct Vertices {
    written: u64,
    queued: u64,
}

impl Budget {
    pub fn new(bytes: u64, detail: Detail) -> Self {
        Budget {
            bytes,
            has_dropped_pixels: false,
            vertices: (detail == Detail::Full).then(Vertices::default),
        }
    }

    /// Pictures would outgrow any budget, and no shader's values depend on them.
    pub fn admit_pixels(&mut self, written: u64, transfer: &mut Transfer) {
        let (TransferKind::Load(pixels) | TransferKind::Present(pixels)) = &mut transfer.kind
        else {
            return;
        };
        if (written as f64) < FULL_SHARE * self.bytes as f64 {
            return;
        }
        if !std::mem::replace(&mut self.has_dropped_pixels, true) {
            output::note(
                "note: the trace is near its budget, so it takes no more pictures from the program",
            );
        }
        *pixels = Pixels::Unknown("the trace had reached its budget".to_owned());
    }

    pub fn admit<W: Write + Send>(
        &mut self,
        recorder: &mut Recorder<'_, W>,
        draw: &Draw,
    ) -> vertrace::Result<()> {
        let Some(vertices) = &mut self.vertices else { return Ok(()) };
        let own = u64::from(draw.count) * u64::from(draw.instances);
        let expected = |bytes: u64, vertices: &Vertices| {
            let each = if vertices.written == 0 {
                FIRST_BYTES_PER_VERTEX
            } else {
                bytes as f64 / vertices.written as f64
            };
            bytes as f64 + each * (vertices.queued + own) as f64
        };
        // The queue is emptied well before the estimate matters, so that it rests on what was
        // really written.
        if vertices.written == 0
            || expected(recorder.outcome().bytes, vertices) > 0.5 * self.bytes as f64
            || vertices.queued > vertices.written
        {
            recorder.flush()?;
            vertices.written += std::mem::take(&mut vertices.queued);
            if expected(recorder.outcome().bytes, vertices) > FULL_SHARE * self.bytes as f64 {
                let budget = size_text(self.bytes);
                let frame = recorder.outcome().counts.frames;
                output::note(format!(
                    "note: the trace would outgrow its budget of {budget}, \
                     so from frame {frame} on it has replay detail; every value stays available"
                ));
                recorder.reduce_detail();
                self.vertices = None;
                return Ok(());
            }
        }
        vertices.queued += own;
        Ok(())
    }
}
