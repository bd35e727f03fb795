#![no_main]

use vertrace_fuzz::{load_and_record, write};

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    let paths = if text.windows(4).any(|word| word == b"Emit") {
        vec![
            write("a.vert", b"#version 330\nout float size; void main() { size = 1.0; }"),
            write("a.geom", text),
        ]
    } else {
        vec![write("a.vert", text)]
    };
    load_and_record(&paths, vertrace::Options::new().vertices(6));
});
