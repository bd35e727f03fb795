//! What operators and built-in functions are given to work on.

use crate::scalar::Num;

/// An operand's components. Anything but a matrix is one column.
pub struct Operand<'c> {
    pub columns: usize,
    pub nums: Vec<Num<'c>>,
}

impl<'c> Operand<'c> {
    pub fn rows(&self) -> usize {
        self.nums.len() / self.columns
    }

    pub fn at(&self, column: usize, row: usize) -> Num<'c> {
        self.nums[column * self.rows() + row]
    }

    /// Component `index`, where a scalar stands for all of them.
    pub fn spread(&self, index: usize) -> Num<'c> {
        self.nums[if self.nums.len() == 1 { 0 } else { index }]
    }
}

/// Adds the terms from first to last.
pub fn sum<'c>(terms: impl IntoIterator<Item = Num<'c>>) -> Num<'c> {
    terms
        .into_iter()
        .reduce(|total, term| total + term)
        .expect("vectors have at least one component")
}
