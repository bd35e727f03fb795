//! The viewer, apart from its window, so that tests can drive it. This is no public interface.
//!
//! A [`session::Session`] holds the trace and the one selection. Each panel is a function of it,
//! and changes it only by sending a [`Command`]. Whatever takes time runs in a [`memo::Memo`].

mod app;
mod browser;
mod command;
mod layout;
mod memo;
mod origin;
mod panels;
mod session;
mod shortcuts;

mod theme;
mod waker;
mod welcome;

pub use app::App;
pub use command::{Command, Pane};
pub use layout::Settings;
pub use origin::Origin;
