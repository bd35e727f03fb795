//! The `vertrace` command, run as its users and their scripts run it.

#[cfg(target_os = "linux")]
mod bad_days;
#[cfg(target_os = "linux")]
mod capture;
mod capture_cases;
mod capture_timing;
mod frozen;
mod interface;
mod support;
mod tutorial;
