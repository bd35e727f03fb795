#![no_main]

use vertrace_fuzz::{load_and_record, write};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let extension = match bytes {
        [b'p', b'l', b'y', ..] => "ply",
        [b's', ..] => "stl",
        [b'{', ..] => "gltf",
        [b'g', b'l', ..] => "glb",
        [b'v' | b'#', ..] => "obj",
        _ => "csv",
    };
    let shader = write(
        "a.vert",
        b"attribute vec3 position, normal; void main() { gl_Position.xyz = position + normal; }",
    );
    load_and_record(
        &[shader],
        vertrace::Options::new().mesh(write(&format!("a.{extension}"), bytes)),
    );
});
