//! An expression across the invocations of a draw, or across the frames.

use egui::Ui;
use egui_plot::{Legend, Line, VLine};
use vertrace::analysis::{across_frames, across_invocations};
use vertrace::{Trace, Where};

use super::{Scope, complain, field, subject};
use crate::command::{Command, Subject};
use crate::memo::{Memo, Shared, Workers};
use crate::theme;

/// Each component's name and points.
type Curves = Vec<(String, Vec<[f64; 2]>)>;

#[derive(Clone, PartialEq)]
struct SeriesKey {
    trace: Shared<Trace>,
    /// With 0 for whichever of the frame and the invocation runs along the axis.
    at: Where,
    text: String,
    is_across_frames: bool,
}

pub struct Plot {
    subject: Option<Subject>,
    typed: String,
    is_across_frames: bool,
    series: Memo<SeriesKey, Curves>,
}

impl Plot {
    pub fn new(workers: &Workers) -> Self {
        Plot {
            subject: None,
            typed: String::new(),
            is_across_frames: false,
            series: workers.long("plotting"),
        }
    }

    pub fn set(&mut self, subject: Subject) {
        let (_, text) = &subject;
        self.typed = text.clone();
        self.subject = Some(subject);
    }

    /// Starts to read the values of `text` along the axis that passes through `at`.
    fn read(series: &mut Memo<SeriesKey, Curves>, key: SeriesKey, at: Where) {
        series.update(key, move |key, progress| {
            if key.is_across_frames {
                across_frames(&key.trace, at, &key.text, progress)
            } else {
                across_invocations(
                    &key.trace.view(at.frame, at.draw)?,
                    at.stage,
                    &key.text,
                    progress,
                )
            }
        });
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let session = scope.session;
        let at = session.selection.at;
        ui.horizontal_wrapped(|ui| {
            if field(ui, &mut self.typed, "plot an expression", 220.0).is_entered {
                self.subject = subject(at.stage, &self.typed);
            }
            ui.label("across");
            ui.selectable_value(&mut self.is_across_frames, false, "invocations");
            ui.selectable_value(&mut self.is_across_frames, true, "frames");
        });
        let Some((trace, (stage, text))) = session.trace().zip(self.subject.as_ref()) else {
            ui.weak("Type an expression, or right-click a variable.");
            return;
        };
        let related = session
            .focused()
            .and_then(|focus| focus.related.first().map(|other| other.invocation))
            .unwrap_or(0);
        // For an expression of the other stage, a related invocation stands in for the selected.
        let invocation = if *stage == at.stage { at.invocation } else { related };
        // Moving along the axis leaves the key as it is, so nothing is read again.
        let key = SeriesKey {
            trace: trace.clone(),
            at: if self.is_across_frames {
                Where::new(0, at.draw, *stage, invocation)
            } else {
                Where::new(at.frame, at.draw, *stage, 0)
            },
            text: text.clone(),
            is_across_frames: self.is_across_frames,
        };
        Self::read(&mut self.series, key, Where::new(at.frame, at.draw, *stage, invocation));
        let series = match self.series.current() {
            Some(Ok(series)) => series,
            Some(Err(error)) => return complain(ui, error),
            None => {
                ui.weak("Plotting…");
                return;
            }
        };
        let (axis, marked) = if self.is_across_frames {
            (format!("frame, in {stage} invocation {invocation}"), at.frame)
        } else {
            (format!("{stage} invocation"), invocation)
        };
        let palette = theme::palette(ui);
        let colors = [palette.ty, palette.value, palette.keyword, palette.built_in];
        let shown = egui_plot::Plot::new((text, self.is_across_frames))
            .legend(Legend::default())
            .x_axis_label(axis)
            .show(ui, |plot| {
                for ((name, points), color) in series.iter().zip(colors) {
                    plot.line(Line::new(name, points.clone()).color(color));
                }
                plot.vline(VLine::new("", marked).color(theme::SELECTED));
                plot.pointer_coordinate().map(|pointer| pointer.x.round().max(0.0) as u32)
            });
        if shown.response.clicked()
            && let Some(number) = shown.inner
        {
            scope.send(if self.is_across_frames {
                Command::SetFrame(number)
            } else {
                Command::Select(Where::new(at.frame, at.draw, *stage, number), None)
            });
        }
    }
}
