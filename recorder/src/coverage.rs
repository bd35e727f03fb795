//! How many of the draws that a command was asked about were executed, so that what was not looked
//! at is never reported as clean.

use std::ops::Range;

use anyhow::{Result, bail};
use serde_json::json;
use vertrace::Trace;
use vertrace::model::{plural, thousands};

use crate::output::{Report, joined, say};

pub struct Coverage {
    pub executed: u64,
    pub skipped: u64,
    first_reason: String,
}

impl Coverage {
    /// Fails if there are draws and every one was skipped. `doing` is a word such as "checked".
    pub fn of(trace: &Trace, draws: Range<usize>, doing: &str) -> Result<Self> {
        let entries = &trace.entries()[draws];
        let mut reasons = entries.iter().filter_map(|entry| entry.skipped());
        let skipped = reasons.clone().count() as u64;
        let first_reason = reasons.next().map(ToString::to_string).unwrap_or_default();
        let executed = entries.len() as u64 - skipped;
        if executed == 0 && skipped > 0 {
            let draws = plural(skipped, "draw");
            bail!(
                "nothing was {doing}, since no draw was executed: {draws} skipped, \
                 the first because {first_reason}"
            );
        }
        Ok(Coverage { executed, skipped, first_reason })
    }

    /// Adds what was left out.
    pub fn qualify(&self, mut report: Report) -> Report {
        if self.skipped > 0 {
            let [skipped, all] =
                [thousands(self.skipped), plural(self.executed + self.skipped, "draw")];
            say!(
                report.text,
                "left out: {skipped} of {all}, which could not be run; the first because {}",
                self.first_reason
            );
        }
        let counts = json!({ "checked_draws": self.executed, "skipped_draws": self.skipped });
        Report { json: joined(report.json, counts), ..report }
    }
}
