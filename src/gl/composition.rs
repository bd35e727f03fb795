//! The work that makes one picture of a frame, loaded and ready to be painted.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use super::canvas::Surface;
use super::images::Images;
use super::{Canvas, Gl};
use crate::analysis::{Makeup, Pictured};
use crate::glsl::Compiled;
use crate::model::{Aspect, Clear, Draw, Image, Pixels, Plane, Transfer, TransferKind, plural};
use crate::recording::{Geometry, Trace};
use crate::trace::{DrawEntry, Happening};
use crate::{Error, Result};

/// One draw, ready to be painted.
#[derive(Clone)]
pub struct FrameGeometry {
    /// Within its frame.
    pub number: u32,
    pub draw: Arc<Draw>,
    pub compiled: Arc<Compiled>,
    pub geometry: Arc<Geometry>,
    /// What its target was last cleared to, if no draw has come between.
    pub clear_color: Option<[f32; 4]>,
    pub clear_depth: Option<f32>,
}

enum Step {
    Draw(FrameGeometry),
    Transfer(Transfer),
}

/// Paints one draw on a surface.
pub type PaintDraw<'p> = dyn FnMut(&dyn Surface, &FrameGeometry) -> Result<()> + 'p;

pub struct Composition {
    steps: Vec<Step>,
    /// `None` where the draws name no images.
    shown: Option<Image>,
    /// In sentences, how the picture may differ from the program's.
    pub remarks: Vec<String>,
}

/// Counts the draws that each remark is about.
#[derive(Default)]
struct Remarks(BTreeMap<String, u64>);

impl Remarks {
    fn add(&mut self, remark: String) {
        *self.0.entry(remark).or_default() += 1;
    }

    fn of_draw(&mut self, draw: &Draw) {
        for state in &draw.state.unrecorded {
            self.add(format!("the picture leaves out {state}"));
        }
        if draw
            .state
            .attachments
            .as_ref()
            .is_some_and(|own| own.all().any(|(image, _)| image.is_layered))
        {
            self.add(
                "the picture has all the layers of its target on top of each other".to_owned(),
            );
        }
        for texture in
            draw.textures.iter().filter(|own| own.levels.is_empty() && own.sampling.image.is_none())
        {
            self.add(format!(
                "the {} texture on unit {} is not recorded, and black stands in for it",
                texture.dimension, texture.unit
            ));
        }
    }

    /// `later` is what follows it in the frame.
    fn of_skipped(&mut self, entry: &DrawEntry, later: &[Happening<'_>]) {
        let is_loaded = |plane: Plane| {
            later.iter().any(|part| match part {
                Happening::Transfer(own) => {
                    own.outline.is_catching_up() && own.outline.plane() == plane
                }
                Happening::Draw(_) => false,
            })
        };
        let reason = entry.skipped().unwrap_or_default();
        if entry.planes_written().any(is_loaded) {
            self.add(format!(
                "the picture has the driver's own pixels up to what was skipped ({reason})"
            ));
        } else {
            self.add(format!("the picture leaves out what was skipped ({reason})"));
        }
    }

    fn into_sentences(self) -> Vec<String> {
        self.0
            .into_iter()
            .map(|(remark, count)| format!("{remark}, in {}", plural(count, "draw")))
            .collect()
    }
}

/// The whole clears that no draw has yet followed.
#[derive(Default)]
struct Clears(Vec<(Plane, [f32; 4])>);

impl Clears {
    fn take(&mut self, image: Option<Image>, aspect: Aspect) -> Option<[f32; 4]> {
        let plane = image?.plane(aspect);
        self.0.extract_if(.., |(own, _)| *own == plane).last().map(|(_, value)| value)
    }
}

fn load_draw(trace: &Trace, index: usize, clears: &mut Clears) -> Result<FrameGeometry> {
    let view = trace.view_at(index)?;
    let draw = Arc::new(view.draw()?.clone());
    let images = draw.state.attachments.clone().unwrap_or_default();
    Ok(FrameGeometry {
        number: view.number,
        compiled: trace.cache().compiled(&view.program)?,
        geometry: Arc::new(view.geometry()?),
        clear_color: clears.take(images.first_color(), Aspect::Color).or(draw.state.clear_color),
        clear_depth: clears
            .take(images.depth, Aspect::Depth)
            .map(|[depth, ..]| depth)
            .or(draw.state.clear_depth),
        draw,
    })
}

impl Composition {
    pub fn of(trace: &Trace, frame: u32, pictured: Pictured) -> Result<Self> {
        let Makeup { shown, parts } = Makeup::of(trace, frame, pictured)?;
        let mut steps = Vec::new();
        let mut remarks = Remarks::default();
        let mut unread = Vec::new();
        let mut clears = Clears::default();
        let mut images: Vec<Image> = Vec::new();
        for (at, &part) in parts.iter().enumerate() {
            match part {
                Happening::Draw(index) if trace.entries()[index].skipped().is_some() => {
                    remarks.of_skipped(&trace.entries()[index], &parts[at..]);
                }
                Happening::Draw(index) => {
                    let drawn = load_draw(trace, index, &mut clears)?;
                    remarks.of_draw(&drawn.draw);
                    images.extend(
                        drawn
                            .draw
                            .state
                            .attachments
                            .iter()
                            .flat_map(|own| own.colors.iter().flatten()),
                    );
                    steps.push(Step::Draw(drawn));
                }
                Happening::Transfer(entry) => {
                    let transfer = trace.reader().transfer(entry)?;
                    if let TransferKind::Load(Pixels::Unknown(why)) = &transfer.kind {
                        unread.push(format!(
                            "the picture lacks the {} that an image held before: {why}",
                            transfer.aspect
                        ));
                    }
                    clears.0.extend(
                        transfer
                            .whole_clear()
                            .map(|clear| (transfer.plane(), clear.value.map(f32::from_bits))),
                    );
                    images.push(transfer.image);
                    steps.push(Step::Transfer(transfer));
                }
            }
        }
        unread.dedup();
        let shown =
            shown.and_then(|plane| images.into_iter().rfind(|image| image.id == plane.image));
        Ok(Composition { steps, shown, remarks: [remarks.into_sentences(), unread].concat() })
    }

    /// The executed ones.
    pub fn draws(&self) -> impl Iterator<Item = &FrameGeometry> {
        self.steps
            .iter()
            .filter_map(|step| if let Step::Draw(drawn) = step { Some(drawn) } else { None })
    }

    /// `None` if there is nothing to see.
    pub fn size(&self) -> Option<[u32; 2]> {
        self.shown
            .map(|image| image.size)
            .or_else(|| Some(self.draws().next()?.draw.state.target_size))
    }

    fn paint_step(
        images: &Images,
        step: &Step,
        is_restyled: bool,
        paint: &mut PaintDraw<'_>,
    ) -> Result<()> {
        let transfer = match step {
            Step::Draw(drawn) => return paint(images, drawn),
            Step::Transfer(transfer) => transfer,
        };
        let Transfer { image, aspect, .. } = *transfer;
        match &transfer.kind {
            TransferKind::Clear(clear) => images.clear(image, aspect, *clear),
            TransferKind::Blit(blit) => images.blit(image, aspect, *blit),
            // These pixels have the earlier draws in them, as the program drew them.
            TransferKind::Load(_) if is_restyled && transfer.is_catching_up() => Ok(()),
            TransferKind::Load(Pixels::Known { format, data }) => {
                images.load(image, aspect, *format, data)
            }
            TransferKind::Load(Pixels::Unknown(_)) => {
                // A depth starts as far as it can be, so that what follows shows.
                let first = if aspect == Aspect::Depth { 1f32.to_bits() } else { 0 };
                images.clear(
                    image,
                    aspect,
                    Clear {
                        value: [first, 0, 0, 0],
                        mask: 0xFF,
                        scissor: None,
                        encodes_srgb: false,
                    },
                )
            }
            TransferKind::Present(_) => Ok(()),
        }
    }

    /// `is_restyled` if `paint` draws otherwise than the program did. Returns what the driver
    /// refused.
    pub fn paint(
        &self,
        gl: &Rc<Gl>,
        canvas: &Canvas,
        is_restyled: bool,
        paint: &mut PaintDraw<'_>,
    ) -> Result<Vec<String>> {
        let mut refusals = Vec::new();
        let Some(shown) = self.shown else {
            for drawn in self.draws() {
                canvas.clear(drawn.clear_color, drawn.clear_depth);
                paint(canvas, drawn)?;
            }
            return Ok(refusals);
        };
        let images = Images::new(gl)?;
        for step in &self.steps {
            match (Self::paint_step(&images, step, is_restyled, paint), step) {
                (Err(Error::Gl(why)), Step::Draw(drawn)) => {
                    refusals.push(format!("the picture leaves out draw {}: {why}", drawn.number))
                }
                (Err(Error::Gl(why)), Step::Transfer(own)) => refusals.push(format!(
                    "the picture leaves out a write to the {} of an image: {why}",
                    own.aspect
                )),
                (other, _) => other?,
            }
        }
        images.show(shown, canvas)?;
        Ok(refusals)
    }
}
