#![no_main]

use std::sync::LazyLock;

use vertrace::Trace;

static TRACE: LazyLock<Trace> = LazyLock::new(|| {
    Trace::open(vertrace_fuzz::sample_folder().with_file_name("sample-full.vtrace")).unwrap()
});

libfuzzer_sys::fuzz_target!(|condition: &str| {
    let _ = TRACE.count_where(condition).map_err(|error| error.to_string());
});
