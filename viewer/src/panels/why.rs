//! The chain of assignments behind a value.

use egui::Ui;
use vertrace::analysis::{Link, LinkKind, why};
use vertrace::{Trace, Where};

use super::{Scope, complain, short_name};
use crate::command::Command;
use crate::memo::{Memo, Shared, Workers};
use crate::theme::{self, code};

#[derive(Clone, PartialEq)]
struct Question {
    at: Where,
    variable: String,
    /// The step after which the variable is meant. Without one, it is meant at the end.
    step: Option<usize>,
}

pub struct Why {
    question: Option<Question>,
    chain: Memo<(Shared<Trace>, Question), Vec<Link>>,
}

fn text_of(link: &Link) -> String {
    let what = match link.kind {
        LinkKind::Assign | LinkKind::Return => format!("{}:{}", short_name(&link.file), link.line),
        other => other.name().replace('-', " "),
    };
    let value = match (link.kind, &link.part) {
        (LinkKind::Unwritten, part) => {
            format!("{}{} was never given a value", link.variable, part.as_deref().unwrap_or(""))
        }
        (LinkKind::Dropped, _) => format!("{} is unknown: dropped by the driver", link.variable),
        (_, Some(part)) => format!("{} = {:.6} [{part}]", link.variable, link.value),
        (_, None) => format!("{} = {:.6}", link.variable, link.value),
    };
    format!("{what:<18} {value}")
}

/// `asked` is the invocation that the chain starts in.
fn show_link(ui: &mut Ui, scope: &mut Scope<'_>, link: &Link, asked: Where) {
    let mut text = text_of(link);
    if link.at != asked {
        text += &format!("  in vertex {}", link.at.invocation);
    }
    let is_suspect = matches!(link.kind, LinkKind::Unwritten | LinkKind::UnsetUniform)
        || link.value.to_f64s().iter().any(|number| number.is_nan());
    let text = if is_suspect { code(text).color(theme::palette(ui).warning) } else { code(text) };
    let cursor = vertrace::debug::Cursor { at: link.at, step: link.step };
    let is_selected = link.step.is_some() && scope.session.selection == cursor;
    let button = egui::Button::selectable(is_selected, text).truncate();
    let tip = code(format!("{}\n{} = {}", link.text, link.variable, link.value));
    if ui.add(button).on_hover_text(tip).clicked() {
        scope.send(Command::Select(link.at, link.step));
        scope.send(Command::ShowLine(link.file.to_string(), link.line));
    }
}

impl Why {
    pub fn new(workers: &Workers) -> Self {
        Why { question: None, chain: workers.quick("following a value") }
    }

    pub fn ask(&mut self, at: Where, variable: String, step: Option<usize>) {
        self.question = Some(Question { at, variable, step });
    }

    pub fn show(&mut self, ui: &mut Ui, scope: &mut Scope<'_>) {
        let Some((trace, question)) = scope.session.trace().zip(self.question.as_ref()) else {
            ui.weak("Click a value in the source or under Variables to see what made it.");
            return;
        };
        self.chain.update((trace.clone(), question.clone()), |(trace, question), _| {
            let Question { at, variable, step } = question;
            let view = trace.view(at.frame, at.draw)?;
            why(&view, &view.invocation(at.stage, at.invocation)?, variable, *step)
        });
        let Question { at, variable, step } = question;
        ui.label(format!(
            "What made {variable}, {} of {at}; latest first",
            step.map_or("at the end".to_owned(), |step| format!("at step {step}"))
        ));
        let chain = match self.chain.current() {
            Some(Ok(chain)) => chain,
            Some(Err(error)) => return complain(ui, error),
            None => return,
        };
        ui.spacing_mut().item_spacing.y = 0.0;
        egui::ScrollArea::vertical().auto_shrink(false).show_rows(
            ui,
            ui.spacing().interact_size.y,
            chain.len(),
            |ui, rows| {
                for link in &chain[rows] {
                    show_link(ui, scope, link, *at);
                }
            },
        );
    }
}
