//! Where is it on the screen? From clip space back to the world, and from a point to a primitive.

mod makeup;
mod pick;
mod space;

pub use pick::{Pick, clip_polygon, pick};
pub use space::Space;
pub(super) use space::matrices;

pub use makeup::{Makeup, Pictured};
