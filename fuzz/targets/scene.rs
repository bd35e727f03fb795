#![no_main]

use vertrace_fuzz::{load_and_record, write};

libfuzzer_sys::fuzz_target!(|text: &[u8]| load_and_record(
    &[write("a.toml", text)],
    vertrace::Options::new()
));
