//! Tests of the library as a whole: text in, expected values out. Those that compare with a driver
//! need OpenGL.

mod accuracy;
mod code_map;
mod debugging;
mod diff;
mod driver;
mod executor;
mod findings;
mod generator;
mod language;
mod limits;
mod meshes;
mod questions;
mod random_programs;
mod scenes;
mod shader_tests;
mod support;
mod surface;
mod textures;
mod traces;
