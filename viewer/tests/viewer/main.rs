//! The viewer as its users meet it. These tests need OpenGL, and `window` needs Xvfb.

mod driver;
mod gestures;
mod live;
mod panels;
#[cfg(target_os = "linux")]
mod window;
