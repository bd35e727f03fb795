//! What a process has sent so far that its later work refers to.

use std::collections::HashMap;
use std::sync::Arc;

use vertrace::model::{Blob, RenderState};
use vertrace::work::{Skip, SkipKind};

use super::images::Images;
use super::state;
use super::wire::{Data, Driver, Range, State, Target};

/// Why a piece of data is not there.
pub enum Lack {
    Mapped,
    Unreadable(String),
}

impl Lack {
    /// `what` is a phrase such as "the buffer of `position`".
    pub fn skip(&self, what: &str) -> Skip {
        match self {
            Lack::Mapped => Skip::new(
                SkipKind::RejectedByGl,
                format!("GL rejected the draw, or may have: {what} is still mapped"),
            ),
            Lack::Unreadable(why) => Skip::unsupported(format!("{what} cannot be read: {why}")),
        }
    }

    pub fn into_reason(self) -> String {
        match self {
            Lack::Mapped => "it is still mapped".to_owned(),
            Lack::Unreadable(why) => why,
        }
    }
}

#[derive(Default)]
pub struct Blobs(pub HashMap<u32, Blob>);

impl Blobs {
    pub fn get(&self, data: &Data) -> Result<Blob, Lack> {
        match data {
            Data::Blob(number) => {
                let lost = || Lack::Unreadable("the shim did not send it".to_owned());
                self.0.get(number).cloned().ok_or_else(lost)
            }
            Data::Mapped => Err(Lack::Mapped),
            Data::Unreadable(why) => Err(Lack::Unreadable(why.clone())),
        }
    }

    pub fn range(&self, range: &Range) -> Result<Blob, Lack> {
        let whole = self.get(&range.data)?;
        let rest = whole.get(range.start as usize..).unwrap_or_default();
        let part = &rest[..rest.len().min(range.size as usize)];
        Ok(if part.len() == whole.len() { whole } else { part.to_vec().into() })
    }
}

/// What holds for a GL context until the shim says otherwise.
#[derive(Default)]
pub struct Context {
    pub driver: Driver,
    state: State,
    target: Target,
    render_state: Option<Arc<RenderState>>,
}

impl Context {
    pub fn set_state(&mut self, state: State) {
        self.state = state;
        self.render_state = None;
    }

    pub fn set_target(&mut self, target: Target) {
        self.target = target;
        self.render_state = None;
    }

    pub fn state(&self) -> &State {
        &self.state
    }

    pub fn render_state(&mut self, images: Images) -> Arc<RenderState> {
        let make = || Arc::new(state::render_state(&self.state, &self.target, images));
        self.render_state.get_or_insert_with(make).clone()
    }
}
