//! Generates the capture shim's entry points from Khronos's registry, and compiles the shim, which
//! the command carries inside itself.
//!
//! Cargo cannot yet depend on a built library, so rustc is called directly. That is why the shim
//! uses only `std`.

mod bindings;
mod entries;
mod registry;
mod table;

use std::env::{var, var_os};
use std::path::{Path, PathBuf};
use std::process::Command;

use registry::Registry;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// All the Rust source under a folder.
fn source_in(dir: &Path) -> Result<String> {
    let mut text = String::new();
    for entry in std::fs::read_dir(dir)? {
        let path = entry?.path();
        if path.is_dir() {
            text += &source_in(&path)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            text += &std::fs::read_to_string(path)?;
        }
    }
    Ok(text)
}

fn generate(out_dir: &Path) -> Result<()> {
    let gl = Registry::parse("gl", khronos_api::GL_XML)?;
    let glx = Registry::parse("glX", khronos_api::GLX_XML)?;
    let egl = Registry::parse("egl", khronos_api::EGL_XML)?;
    let source = source_in(Path::new("shim"))?;
    let write = |name: &str, text: String| std::fs::write(out_dir.join(name), text);
    for (module, registry) in [("gl", &gl), ("glx", &glx), ("egl", &egl)] {
        write(&format!("{module}_constants.rs"), bindings::constants(registry))?;
        write(&format!("{module}_functions.rs"), bindings::functions(registry, module, &source))?;
    }
    write("gl_queries.rs", bindings::queries(&gl, &source))?;
    let table = table::Table::parse(&std::fs::read_to_string("shim/calls.txt")?)?;
    Ok(write("entries.rs", entries::generate(&[&gl, &glx, &egl], &table)?)?)
}

fn compile(output: &Path) -> Result<()> {
    let mut rustc = Command::new(var_os("RUSTC").ok_or("cargo sets RUSTC")?);
    rustc.args(["shim/lib.rs", "--edition=2024", "--crate-type=cdylib"]);
    rustc.args(["--crate-name=vertrace_shim", "--target", &var("TARGET")?]);
    rustc.args(["-Copt-level=2", "-Cstrip=symbols"]);
    // The shim's own references stay inside it, and it starts before any other library does.
    rustc.arg("-Clink-arg=-Wl,-Bsymbolic,-z,initfirst");
    rustc.args(var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    if !rustc.arg("-o").arg(output).status()?.success() {
        return Err("the capture shim does not compile".into());
    }
    Ok(())
}

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed=shim");
    if var("CARGO_CFG_TARGET_OS")? != "linux" {
        return Ok(());
    }
    let out_dir = PathBuf::from(var_os("OUT_DIR").ok_or("cargo sets OUT_DIR")?);
    generate(&out_dir)?;
    let library = out_dir.join("libvertrace_shim.so");
    let is_supported = matches!(&*var("CARGO_CFG_TARGET_ARCH")?, "x86_64" | "aarch64")
        && var("CARGO_CFG_TARGET_ENV")? == "gnu";
    if is_supported { compile(&library) } else { Ok(std::fs::write(library, [])?) }
}
