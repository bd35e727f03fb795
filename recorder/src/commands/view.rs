use std::ffi::OsString;
use std::io::ErrorKind;
use std::process::Command;

use anyhow::{Result, bail};
use clap::Args;

use crate::output::Report;

#[derive(Args)]
pub struct View {
    /// A trace, two traces, or a scene or shader files to edit live, with the viewer's options
    #[arg(value_name = "ARGUMENT", trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

impl View {
    pub fn run(self) -> Result<Report> {
        let name = format!("vertrace-viewer{}", std::env::consts::EXE_SUFFIX);
        let beside = std::env::current_exe()
            .ok()
            .map(|own| own.with_file_name(&name))
            .filter(|path| path.is_file());
        match Command::new(beside.unwrap_or(name.into())).args(&self.arguments).status() {
            Ok(status) if status.success() => Ok(Report::new(String::new(), serde_json::json!({}))),
            Ok(status) => bail!("the viewer ended with {status}"),
            Err(error) if error.kind() == ErrorKind::NotFound => {
                bail!(
                    "vertrace-viewer is neither beside this program nor on the PATH; \
                     install the package of that name"
                )
            }
            Err(error) => bail!("cannot start vertrace-viewer: {error}"),
        }
    }
}
