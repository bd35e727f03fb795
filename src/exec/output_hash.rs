//! The hash of everything that a draw gives out. Users keep it in their tests, so its value never
//! changes.

use crate::model::{PerStage, Stage};

/// These count in every draw's hash, with zeros where the draw lacks one. Any other stage counts
/// only in a draw that has it, which leaves the hashes of all other draws as they were released.
const ALWAYS_HASHED: [Stage; 2] = [Stage::Vertex, Stage::Geometry];

/// What one stage adds to the hash.
#[derive(Clone, Copy, Default)]
pub struct StageSum {
    /// Of the hashes of the invocations, which no order of jobs can change.
    pub outputs: u64,
    pub invocations: u64,
}

/// `shape` stands for how the last stage's vertices are joined.
pub fn output_hash(mut sums: PerStage<StageSum>, shape: u64) -> u64 {
    for stage in ALWAYS_HASHED {
        sums.entry(stage);
    }
    let mut digest = Vec::with_capacity(16 * Stage::ALL.len() + 8);
    digest.extend(sums.values().flat_map(|sum| sum.outputs.to_le_bytes()));
    digest.extend(sums.values().flat_map(|sum| sum.invocations.to_le_bytes()));
    digest.extend(shape.to_le_bytes());
    xxhash_rust::xxh3::xxh3_64(&digest)
}
