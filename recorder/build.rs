//! Compiles the capture shim, which the command carries inside itself.
//!
//! Cargo cannot yet depend on a built library, so rustc is called directly. That is why the shim
//! uses only `std`.

use std::env::{var, var_os};
use std::path::PathBuf;
use std::process::Command;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=shim");
    if var("CARGO_CFG_TARGET_OS")? != "linux" {
        return Ok(());
    }
    let output =
        PathBuf::from(var_os("OUT_DIR").ok_or("cargo sets OUT_DIR")?).join("libvertrace_shim.so");
    let is_supported = matches!(&*var("CARGO_CFG_TARGET_ARCH")?, "x86_64" | "aarch64")
        && var("CARGO_CFG_TARGET_ENV")? == "gnu";
    if !is_supported {
        return Ok(std::fs::write(output, [])?);
    }
    let mut rustc = Command::new(var_os("RUSTC").ok_or("cargo sets RUSTC")?);
    rustc.args([
        "shim/lib.rs",
        "--edition=2024",
        "--crate-type=cdylib",
        "--crate-name=vertrace_shim",
        "--target",
        &var("TARGET")?,
    ]);
    rustc
        .args([
            "-Copt-level=2",
            "-Cpanic=abort",
            "-Cstrip=symbols",
            "-Clink-arg=-Wl,-Bsymbolic",
            "-o",
        ])
        .arg(output);
    rustc.args(var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    if rustc.status()?.success() { Ok(()) } else { Err("the capture shim does not compile".into()) }
}
