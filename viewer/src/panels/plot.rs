//! An expression across the invocations of a draw, or across the frames.

use egui::Ui;
use egui_plot::{Legend, Line, VLine};
use vertrace::analysis::{across_frames, across_invocations};
use vertrace::{Trace, Where};

use super::{Scope, complain, field};
use crate::command::{Command, Subject};
use crate::memo::{Memo, Shared, Workers};
use crate::theme;

/// Each component's name and points.
type Curves = Vec<(String, Vec<[f64; 2]>)>;

pub struct Plot {
    subject: Option<Subject>,
    typed: String,
    is_across_frames: bool,
    series: Memo<(Shared<Trace>, Where, String, bool), Curves>,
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
        self.typed = subject.1.clone();
        self.subject = Some(subject);
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let session = scope.session;
        let at = scope.session.selection.at;
        ui.horizontal_wrapped(|ui| {
            if field(ui, &mut self.typed, "plot an expression", 220.0).1 {
                self.subject =
                    (!self.typed.trim().is_empty()).then(|| (at.stage, self.typed.clone()));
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
        let invocation = if *stage == at.stage { at.invocation } else { related };
        let place = if self.is_across_frames {
            Where::new(at.frame, at.draw, *stage, invocation)
        } else {
            Where::new(at.frame, at.draw, *stage, 0)
        };
        let key = Where::new(
            if self.is_across_frames { 0 } else { at.frame },
            at.draw,
            *stage,
            place.invocation,
        );
        self.series.update(
            (trace.clone(), key, text.clone(), self.is_across_frames),
            move |(trace, _, text, is_across_frames), progress| {
                if *is_across_frames {
                    across_frames(trace, place, text, progress)
                } else {
                    across_invocations(
                        &trace.view(place.frame, place.draw)?,
                        place.stage,
                        text,
                        progress,
                    )
                }
            },
        );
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
        let shown = egui_plot::Plot::new((text, self.is_across_frames))
            .legend(Legend::default())
            .x_axis_label(axis)
            .show(ui, |plot| {
                for ((name, points), color) in series.iter().zip([
                    palette.ty,
                    palette.value,
                    palette.keyword,
                    palette.built_in,
                ]) {
                    plot.line(Line::new(name, points.clone()).color(color));
                }
                plot.vline(VLine::new("", marked).color(theme::SELECTED));
                plot.pointer_coordinate().map(|pointer| pointer.x.round().max(0.0) as u32)
            });
        let clicked = shown.inner.filter(|_| shown.response.clicked());
        scope.commands.extend(clicked.map(|number| {
            if self.is_across_frames {
                Command::SetFrame(number)
            } else {
                Command::Select(Where::new(at.frame, at.draw, *stage, number), None)
            }
        }));
    }
}
