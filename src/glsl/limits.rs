//! Bounds that keep a hostile or runaway source from exhausting time or memory. `docs/limits.md`
//! lists them.

pub const SOURCE_BYTES: usize = 16 << 20;
/// Tokens read from files and produced by macros, per shader.
pub const TOKENS: usize = 2_000_000;
pub const INCLUDE_DEPTH: usize = 64;
pub const INCLUDES: usize = 10_000;
/// Nested expressions, statements, macro arguments and chained operators.
pub const NESTING: usize = 1_000;
/// Structs within structs and arrays within arrays.
pub const TYPE_DEPTH: usize = 32;
/// 32-bit words in one variable or value of an invocation.
pub const VARIABLE_WORDS: usize = 1 << 16;
/// 32-bit words in one uniform or block.
pub const UNIFORM_WORDS: usize = 1 << 20;
/// 32-bit words in all the variables of a stage.
pub const STAGE_WORDS: usize = 1 << 22;
/// 32-bit words in a built-in variable that a shader declares again.
pub const REDECLARED_WORDS: usize = 1024;
/// Functions of one name in a stage.
pub const OVERLOADS: usize = 1000;
/// Bytes in a uniform or storage block, without its open array.
pub const BLOCK_BYTES: u32 = 64 << 20;
pub const MAX_VERTICES: u32 = 1 << 16;
pub const GEOMETRY_INSTANCES: u32 = 128;
pub const DIAGNOSTICS: usize = 30;

/// Runs `action` with room to recurse: sources nest deeper than a worker thread's stack allows.
pub fn with_stack<T>(action: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, action)
}
