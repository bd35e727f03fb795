//! A draw that GL has been given, and what becomes of it once GL has answered.

use vertrace::model::{Draw, Plane};
use vertrace::work::{Action, Skip, SkipKind};

use super::attributes::Awaited;
use super::gl;
use super::known::Blobs;
use super::wire::Outcome;

pub enum Pending {
    Described { draw: Box<Draw>, awaited: Vec<Awaited>, skip: Option<Skip> },
    Opaque { label: String, reason: String, target: u32, planes: Vec<Plane> },
}

fn rejection(error: u32) -> Option<Skip> {
    let name = match error {
        gl::NO_ERROR => return None,
        gl::INVALID_ENUM => "GL_INVALID_ENUM",
        gl::INVALID_VALUE => "GL_INVALID_VALUE",
        gl::INVALID_OPERATION => "GL_INVALID_OPERATION",
        gl::OUT_OF_MEMORY => "GL_OUT_OF_MEMORY",
        gl::INVALID_FRAMEBUFFER_OPERATION => "GL_INVALID_FRAMEBUFFER_OPERATION",
        _ => &format!("error {error:#x}"),
    };
    Some(Skip::new(SkipKind::RejectedByGl, format!("GL rejected the draw with {name}")))
}

impl Pending {
    pub fn settle(self, outcome: &Outcome, blobs: &Blobs) -> Action {
        let rejection = rejection(outcome.error);
        match self {
            Pending::Opaque { label, reason, target, planes } => match rejection {
                Some(Skip { kind, reason: rejected }) => {
                    let skip = Skip::new(kind, format!("{rejected}, and {reason}"));
                    Action::Opaque { label, skip, target, planes: Vec::new() }
                }
                None => Action::Opaque { label, skip: Skip::unsupported(reason), target, planes },
            },
            Pending::Described { mut draw, awaited, skip } => {
                draw.count = outcome.vertices.unwrap_or(draw.count);
                for attribute in awaited {
                    let column =
                        outcome.columns.get(attribute.column).and_then(|own| blobs.0.get(own));
                    draw.attributes.extend(column.map(|column| attribute.fed(column)));
                }
                match rejection.or(skip).or(outcome.refusal.clone().map(Skip::unsupported)) {
                    Some(skip) => Action::Skipped(draw, skip),
                    None => Action::Draw(draw),
                }
            }
        }
    }
}
