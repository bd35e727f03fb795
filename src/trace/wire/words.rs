//! Small groups of numbers.

use prost::Message;

/// Up to four words, which a list would have to allocate.
#[derive(Clone, Copy, PartialEq, Message)]
pub struct Words {
    #[prost(uint32, tag = 1)]
    pub x: u32,
    #[prost(uint32, tag = 2)]
    pub y: u32,
    #[prost(uint32, tag = 3)]
    pub z: u32,
    #[prost(uint32, tag = 4)]
    pub w: u32,
}

impl Words {
    pub fn of<const N: usize>(words: [u32; N]) -> Self {
        let [x, y, z, w] = std::array::from_fn(|at| words.get(at).copied().unwrap_or(0));
        Words { x, y, z, w }
    }

    pub fn of_floats<const N: usize>(floats: [f32; N]) -> Self {
        Words::of(floats.map(f32::to_bits))
    }

    pub fn of_signed(numbers: [i32; 4]) -> Self {
        Words::of(numbers.map(i32::cast_unsigned))
    }

    pub fn first<const N: usize>(self) -> [u32; N] {
        std::array::from_fn(|at| [self.x, self.y, self.z, self.w][at])
    }

    pub fn floats<const N: usize>(self) -> [f32; N] {
        self.first().map(f32::from_bits)
    }

    pub fn signed(self) -> [i32; 4] {
        self.first().map(u32::cast_signed)
    }
}
