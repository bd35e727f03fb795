//! The library that `vertrace capture` preloads into a program. It reads each draw from GL just
//! before GL runs it, and sends it to the `vertrace` process, which does everything else.
//!
//! | part | job |
//! |---|---|
//! | `calls.txt`, `entry`, `unlisted` | What each GL command means to the shim, and its hook |
//! | `loader`, `variables` | Making the program find the hooks, however it loads GL |
//! | `hooks` | What happens around the commands that matter |
//! | `objects`, `changes` | What the shim remembers, and what makes it forget |
//! | `read` | Asking GL, with no error raised and every binding left as it was |
//! | `gate` | Which frames are recorded |
//! | `wire`, `link`, `outbox`, `shelf` | What is sent, and how |
//!
//! The shim's lock is never held while a call of the program's runs, since GL may call the program
//! back from there. The program's memory is read through the kernel, so a bad pointer is an error
//! and no crash.
#![cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
#![allow(unsafe_code)]

mod access;
mod changes;
mod egl_error;
mod entry;
mod features;
mod gate;
mod gl;
mod hooks;
mod link;
mod loader;
mod memory;
mod objects;
mod outbox;
mod read;
mod shelf;
mod system;
mod unlisted;
mod variables;
mod window_system;
// Each end uses half of it.
#[allow(unused)]
mod wire;
