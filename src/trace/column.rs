//! The column codec. A column becomes small residuals, and those are split into planes of bytes.
//!
//! Neighbouring invocations hold similar values, and the bits of similar floats are close as
//! integers. So the high bytes of the residuals are mostly zero, and zstd, which sees each plane on
//! its own, has little left to store.

use serde::{Deserialize, Serialize};

/// Choosing an order for a shorter column takes longer than writing the bytes that it saves.
const SHORTEST_SAMPLED: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub length: u32,
    pub first: u32,
    /// 0: XOR with `first`. 1 and 2: the zigzagged difference of that order.
    pub order: u8,
    /// Bit N is set if byte N of the residuals is stored. It is zero otherwise.
    pub planes: u8,
}

#[inline(always)]
fn zigzag(difference: u32) -> u32 {
    difference << 1 ^ ((difference as i32) >> 31) as u32
}

#[inline(always)]
fn unzigzag(residual: u32) -> u32 {
    residual >> 1 ^ (residual & 1).wrapping_neg()
}

#[inline(always)]
fn residual(order: u8, first: u32, [before, previous, word]: [u32; 3]) -> u32 {
    match order {
        0 => word ^ first,
        1 => zigzag(word.wrapping_sub(previous)),
        _ => zigzag(word.wrapping_sub(previous).wrapping_sub(previous.wrapping_sub(before))),
    }
}

/// The order whose residuals have the fewest significant bits, in a sample.
fn best_order(words: &[u32]) -> u8 {
    if words.len() < SHORTEST_SAMPLED {
        return 0;
    }
    let mut costs = [0u32; 3];
    for window in words.array_windows::<3>().step_by((words.len() / 48) | 1) {
        for (order, cost) in (0..).zip(&mut costs) {
            let residual = residual(order, words[0], *window);
            // Whole bytes of zeros at the low end cost nothing either.
            *cost += (32 - residual.leading_zeros()).saturating_sub(residual.trailing_zeros() & 24);
        }
    }
    (0..3).min_by_key(|&order| costs[usize::from(order)]).unwrap_or(0)
}

/// Appends the column's bytes to the planes. `scratch` is only working space.
#[inline(always)]
pub fn encode(words: &[u32], planes: &mut [Vec<u8>; 4], scratch: &mut Vec<u32>) -> Header {
    let first = words[0];
    let order = best_order(words);
    scratch.clear();
    scratch.resize(words.len(), 0);
    if let [_, second, rest @ ..] = scratch.as_mut_slice() {
        *second = residual(order, first, [first, first, words[1]]);
        let windows = rest.iter_mut().zip(words).zip(&words[1..]).zip(&words[2..]);
        match order {
            0 => {
                for (((output, &a), &b), &c) in windows {
                    *output = residual(0, first, [a, b, c]);
                }
            }
            1 => {
                for (((output, &a), &b), &c) in windows {
                    *output = residual(1, first, [a, b, c]);
                }
            }
            _ => {
                for (((output, &a), &b), &c) in windows {
                    *output = residual(2, first, [a, b, c]);
                }
            }
        }
    }
    let used = scratch.iter().fold(0, |used, residual| used | residual);
    let mut stored = 0;
    for (byte, plane) in
        planes.iter_mut().enumerate().filter(|(byte, _)| used >> (8 * byte) & 0xFF != 0)
    {
        let start = plane.len();
        plane.resize(start + words.len(), 0);
        for (output, residual) in plane[start..].iter_mut().zip(scratch.iter()) {
            *output = (residual >> (8 * byte)) as u8;
        }
        stored |= 1 << byte;
    }
    Header { length: words.len() as u32, first, order, planes: stored }
}

/// Fills `words`, which must be zero, from the front of the planes. They must hold enough.
pub fn decode(header: Header, planes: &mut [&[u8]; 4], words: &mut [u32]) {
    for (byte, plane) in
        planes.iter_mut().enumerate().filter(|(byte, _)| header.planes >> byte & 1 != 0)
    {
        let bytes = plane.split_off(..words.len()).unwrap_or_default();
        for (word, &part) in words.iter_mut().zip(bytes) {
            *word |= u32::from(part) << (8 * byte);
        }
    }
    let mut value = header.first;
    let mut slope = 0u32;
    match header.order {
        0 => {
            for word in words.iter_mut() {
                *word ^= header.first;
            }
        }
        order => {
            let keeps_slope = if order == 1 { 0 } else { u32::MAX };
            for word in words {
                slope = (slope & keeps_slope).wrapping_add(unzigzag(*word));
                value = value.wrapping_add(slope);
                *word = value;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn column() -> impl Strategy<Value = Vec<u32>> {
        let curve =
            (any::<[u32; 3]>(), 0..32u32, 1..300u32).prop_map(|([a, b, c], shift, length)| {
                (0..length)
                    .map(|x| {
                        a.wrapping_add((b >> shift).wrapping_mul(x)).wrapping_add((c >> 24) * x * x)
                    })
                    .collect()
            });
        prop_oneof![
            curve,
            prop::collection::vec(any::<u32>(), 1..300),
            prop::collection::vec((0..4u32).prop_map(|x| x << 23), 1..300)
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn columns_round_trip(words in column()) {
            let mut planes = Default::default();
            let header = encode(&words, &mut planes, &mut Vec::new());
            let mut decoded = vec![0; words.len()];
            decode(header, &mut planes.each_ref().map(Vec::as_slice), &mut decoded);
            prop_assert_eq!(decoded, words);
        }
    }
}
