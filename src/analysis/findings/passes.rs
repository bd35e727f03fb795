//! Which shadows each pass over a draw follows.

use crate::exec::shadow::Channel;

/// Every draw gets this one.
pub const FIRST_PASS: &[Channel] = &[
    Channel::Unwritten,
    Channel::Operation,
    Channel::Bounds,
    Channel::Unset,
    Channel::Error,
    Channel::Fragile,
];
/// Following these costs as much again, so it waits until the first pass has seen their effects.
pub const SECOND_PASS: &[Channel] = &[Channel::NonFinite, Channel::Error, Channel::Cancellation];
/// Faults of these channels are independent of each other, so those that the first hides are worth
/// finding too.
pub const HIDDEN_PASS: &[Channel] = &[Channel::Bounds, Channel::Unset];
