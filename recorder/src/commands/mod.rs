//! One module for each command: its arguments, and its result as text and as JSON.

pub mod check;
pub mod demo;
pub mod diff;
pub mod export;
pub mod findings;
pub mod info;
pub mod new;
pub mod profile;
pub mod query;
pub mod record;
pub mod render;
pub mod show;
pub mod test;
pub mod verify;
pub mod view;
pub mod why;
