//! Where the members of a uniform or storage block lie in its buffer.

use crate::model::{Basic, Type};

/// `shared` and `packed` blocks are laid out as `std140`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    Std140,
    Std430,
}

/// An open array at the end of a storage block.
#[derive(Clone, Debug, PartialEq)]
pub struct Tail {
    /// The byte offset of each word of its first element.
    pub offsets: Vec<u32>,
    pub stride: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BufferLayout {
    /// The names that GL gives the buffers behind the variable: one, or one for each element of a
    /// block array.
    pub instances: Vec<String>,
    /// The byte offset of each word of the variable, or of one element of a block array.
    pub offsets: Vec<u32>,
    pub tail: Option<Tail>,
    /// Of the whole block, without its tail.
    pub size: u32,
    pub is_storage: bool,
}

impl BufferLayout {
    /// How many tail elements a buffer of `bytes` holds.
    pub fn tail_length(&self, bytes: usize) -> usize {
        self.tail
            .as_ref()
            .map_or(0, |tail| bytes.saturating_sub(tail.offsets[0] as usize) / tail.stride as usize)
    }

    /// The byte offset of a word of one instance.
    pub fn byte_offset(&self, word: usize) -> Option<usize> {
        if let Some(&offset) = self.offsets.get(word) {
            return Some(offset as usize);
        }
        let tail = self.tail.as_ref()?;
        let word = word - self.offsets.len();
        let start = (word / tail.offsets.len()).checked_mul(tail.stride as usize)?;
        start.checked_add(tail.offsets[word % tail.offsets.len()] as usize)
    }
}

#[derive(Clone, Copy)]
pub struct Rules {
    pub packing: Packing,
    pub row_major: bool,
}

impl Rules {
    fn aggregate(self, alignment: u32) -> u32 {
        // std140 aligns arrays and structs like a `vec4`. That is all that std430 drops.
        if self.packing == Packing::Std140 { alignment.max(16) } else { alignment }
    }

    /// A matrix is an array of its columns, or of its rows: their type and number.
    fn vectors(self, matrix: Basic) -> (Type, u32) {
        let (length, count) = if self.row_major {
            (matrix.columns, matrix.rows)
        } else {
            (matrix.rows, matrix.columns)
        };
        (Type::vector(matrix.scalar, length), count.into())
    }

    pub fn alignment(self, ty: &Type) -> u32 {
        match ty {
            Type::Basic(basic) if basic.is_matrix() => {
                let (vector, _) = self.vectors(*basic);
                self.aggregate(self.alignment(&vector))
            }
            Type::Basic(basic) => {
                // A vector of three is aligned like one of four.
                u32::from(basic.rows).next_power_of_two() * basic.scalar.words() as u32 * 4
            }
            Type::Array(element, _) => self.aggregate(self.alignment(element)),
            Type::Struct(structure) => self.aggregate(
                structure.fields.iter().map(|field| self.alignment(&field.ty)).max().unwrap_or(4),
            ),
            _ => 4,
        }
    }

    /// The offsets of one element's words, and the distance between elements.
    pub fn element(self, element: &Type, start: u32) -> Tail {
        let mut offsets = Vec::new();
        let size = self.place(element, start, &mut offsets) - start;
        Tail { offsets, stride: size.next_multiple_of(self.aggregate(self.alignment(element))) }
    }

    /// Appends the offset of each word of a value that starts at `start`, and returns where it
    /// ends.
    pub fn place(self, ty: &Type, start: u32, offsets: &mut Vec<u32>) -> u32 {
        match ty {
            Type::Basic(basic) if basic.is_matrix() => {
                let (vector, count) = self.vectors(*basic);
                let stride = self.element(&vector, 0).stride;
                let words = basic.scalar.words() as u32;
                // A value's words are always column by column, however the buffer has them.
                for column in 0..u32::from(basic.columns) {
                    for row in 0..u32::from(basic.rows) {
                        let (major, minor) =
                            if self.row_major { (row, column) } else { (column, row) };
                        offsets.extend(
                            (0..words)
                                .map(|half| start + major * stride + (minor * words + half) * 4),
                        );
                    }
                }
                start + count * stride
            }
            Type::Array(element, length) => {
                let Tail { offsets: first, stride } = self.element(element, start);
                offsets.extend(
                    (0..*length)
                        .flat_map(|index| first.iter().map(move |offset| offset + index * stride)),
                );
                start + length * stride
            }
            Type::Struct(structure) => {
                let mut end = start;
                for field in &structure.fields {
                    let aligned = start + (end - start).next_multiple_of(self.alignment(&field.ty));
                    end = self.place(&field.ty, aligned, offsets);
                }
                // A struct is padded at its end, so that what follows it is aligned as it is.
                start + (end - start).next_multiple_of(self.alignment(ty))
            }
            _ => {
                offsets.extend((0..ty.words() as u32).map(|word| start + word * 4));
                start + ty.words() as u32 * 4
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offsets(packing: Packing, row_major: bool, ty: &Type) -> (Vec<u32>, u32) {
        let mut offsets = Vec::new();
        let end = Rules { packing, row_major }.place(ty, 0, &mut offsets);
        (offsets, end)
    }

    #[test]
    fn std140_pads_arrays_and_std430_does_not() {
        let floats = Type::array(Type::FLOAT, 3);
        assert_eq!(offsets(Packing::Std140, false, &floats), (vec![0, 16, 32], 48));
        assert_eq!(offsets(Packing::Std430, false, &floats), (vec![0, 4, 8], 12));
    }

    #[test]
    fn row_major_matrices_are_arrays_of_rows() {
        let matrix = Basic::parse("mat2x3").unwrap().into();
        assert_eq!(offsets(Packing::Std140, false, &matrix), (vec![0, 4, 8, 16, 20, 24], 32));
        assert_eq!(offsets(Packing::Std430, true, &matrix), (vec![0, 8, 16, 4, 12, 20], 24));
    }
}
