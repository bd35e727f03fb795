//! A whole frame of a trace as a picture.

use super::composition::{Composition, FrameGeometry};
use super::{Canvas, Fill, Look, Painter, Pixels, Shading};
use crate::analysis::Pictured;
use crate::model::{self, TexelFormat, TransferKind};
use crate::recording::{Trace, Where};
use crate::trace::TransferEntry;
use crate::{Error, Result};

const HIGHLIGHT: [f32; 3] = [1.0, 0.62, 0.1];

#[derive(Clone, Debug, Default)]
pub struct Shot {
    pub frame: u32,
    /// Picks the target, where the frame draws into several.
    pub draw: Option<u32>,
    /// By default that of the target.
    pub size: Option<[u32; 2]>,
    pub fill: Fill,
    pub highlight: Option<Where>,
}

pub struct Picture {
    pub pixels: Pixels,
    /// In sentences, how it may differ from the program's.
    pub remarks: Vec<String>,
}

fn highlight(
    painter: &mut Painter,
    canvas: &Canvas,
    trace: &Trace,
    drawn: &FrameGeometry,
    at: Where,
) -> Result<()> {
    let FrameGeometry { draw, compiled, geometry, .. } = drawn;
    let uploaded = painter.upload(geometry.clone())?;
    let highlighted =
        Some(trace.view(at.frame, at.draw)?.primitives_of(geometry, at.stage, at.invocation)?);
    for (fill, alpha) in [(Fill::AsRecorded, 0.55), (Fill::Wireframe, 1.0)] {
        let shading = Shading::Solid([HIGHLIGHT[0], HIGHLIGHT[1], HIGHLIGHT[2], alpha]);
        let look = Look { shading, fill, highlighted: highlighted.clone(), ..Look::default() };
        painter.draw(canvas, &uploaded, draw, compiled, &look)?;
    }
    Ok(())
}

pub fn render(painter: &mut Painter, trace: &Trace, shot: &Shot) -> Result<Picture> {
    let composition =
        Composition::of(trace, shot.frame, shot.draw.map_or(Pictured::Window, Pictured::TargetOf))?;
    let entries = &trace.entries()[trace.frame(shot.frame)?];
    let is_all_skipped =
        !entries.is_empty() && entries.iter().all(|entry| entry.skipped().is_some());
    let size = composition.size().filter(|_| !is_all_skipped).ok_or_else(|| {
        Error::input(format!("frame {} has no draw that was executed", shot.frame))
    })?;
    let gl = painter.gl().clone();
    let canvas = Canvas::new(&gl, shot.size.unwrap_or(size))?;
    let look = Look { fill: shot.fill, ..Look::default() };
    let refusals =
        composition.paint(&gl, &canvas, shot.fill != Fill::AsRecorded, &mut |surface, drawn| {
            let uploaded = painter.upload(drawn.geometry.clone())?;
            painter.draw(surface, &uploaded, &drawn.draw, &drawn.compiled, &look)
        })?;
    if let Some(at) = shot.highlight
        && let Some(drawn) = composition.draws().find(|drawn| drawn.number == at.draw)
    {
        highlight(painter, &canvas, trace, drawn, at)?;
    }
    Ok(Picture {
        pixels: canvas.read().opaque(),
        remarks: [composition.remarks, refusals].concat(),
    })
}

/// The frame as the captured program itself showed it. It needs no GL.
pub fn presented(trace: &Trace, frame: u32) -> Result<Pixels> {
    trace.frame(frame)?;
    let mut transfers = trace.reader().index.transfers.iter().rev();
    let is_it = |entry: &&TransferEntry| {
        entry.frame == frame && matches!(entry.outline.kind, TransferKind::Present(_))
    };
    let transfer = transfers.find(is_it).map(|entry| trace.reader().transfer(entry)).transpose()?;
    let why = match transfer.map(|transfer| (transfer.image.size, transfer.kind)) {
        Some((
            size,
            TransferKind::Present(model::Pixels::Known { format: Some(TexelFormat::Rgba8), data }),
        )) => return Ok(Pixels::from_bottom_up(size, &data).opaque()),
        Some((_, TransferKind::Present(model::Pixels::Unknown(why)))) => why,
        _ => "only a capture has one, for each frame that ends in a swap".to_owned(),
    };
    Err(Error::input(format!("frame {frame} has no presented picture: {why}")))
}
