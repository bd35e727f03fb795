//! The fragment stage. vertrace checks and links it, and leaves running it to the driver.

use super::{Inputs, Outputs, Particulars};

pub static PARTICULARS: Particulars = Particulars {
    extension: "frag",
    other_words: &[
        "fs",
        "fsh",
        "fragment",
        "fp",
        "glslf",
        "fshader",
        "fragmentshader",
        "pixel",
        "ps",
    ],
    inputs: Inputs::Interpolated,
    outputs: Outputs::Colors,
    always_declared: &[],
    execution: None,
};
