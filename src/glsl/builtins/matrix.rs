//! Matrix functions.

use super::Body::{Each, Whole};
use super::{Builtin, builtin};
use crate::glsl::dialect::{Since, since};
use crate::glsl::operand::{Operand, sum};
use crate::scalar::{Hazard, Num};

fn without(indices: &[usize], dropped: usize) -> Vec<usize> {
    indices.iter().copied().filter(|&index| index != dropped).collect()
}

/// The determinant of the given columns and rows, expanded along the first of those columns.
fn minor<'c>(matrix: &Operand<'c>, columns: &[usize], rows: &[usize]) -> Num<'c> {
    if let ([column], [row]) = (columns, rows) {
        return matrix.at(*column, *row);
    }
    sum(rows.iter().enumerate().map(|(position, &row)| {
        let term = matrix.at(columns[0], row) * minor(matrix, &columns[1..], &without(rows, row));
        if position % 2 == 0 { term } else { -term }
    }))
}

fn determinant<'c>(matrix: &Operand<'c>) -> Num<'c> {
    let all = &[0, 1, 2, 3][..matrix.columns];
    minor(matrix, all, all)
}

fn inverse<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    let size = x[0].columns;
    let determinant = determinant(&x[0]);
    let all = &[0, 1, 2, 3][..size];
    let entry = |column: usize, row: usize| {
        // The adjugate is the transpose of the cofactors, so row and column change places.
        let minor = minor(&x[0], &without(all, row), &without(all, column));
        let cofactor = if (column + row).is_multiple_of(2) { minor } else { -minor };
        (cofactor / determinant).undefined_if(Hazard::SingularInverse, || determinant.is_zero())
    };
    (0..size * size).map(|index| entry(index / size, index % size)).collect()
}

fn transpose<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    (0..x[0].nums.len()).map(|index| x[0].at(index % x[0].columns, index / x[0].columns)).collect()
}

fn outer_product<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    x[1].nums.iter().flat_map(|&right| x[0].nums.iter().map(move |&left| left * right)).collect()
}

pub const TABLE: &[Builtin] = &[
    builtin("matrixCompMult", "fd", &["M <- M, M"], Since::ALWAYS, Each(|x| x[0] * x[1])),
    builtin("outerProduct", "fd", &["M <- C, R"], Since::V120, Whole(outer_product)),
    builtin("transpose", "fd", &["W <- M"], Since::V120, Whole(transpose)),
    builtin(
        "determinant",
        "fd",
        &["S <- Q"],
        since(150, 300, &[]),
        Whole(|x| vec![determinant(&x[0])]),
    ),
    builtin("inverse", "fd", &["Q <- Q"], since(140, 300, &[]), Whole(inverse)),
];
