//! Functions of whole vectors.

use super::Body::Whole;
use super::{BINARY, Builtin, UNARY, builtin};
use crate::glsl::dialect::Since;
use crate::glsl::operand::{Operand, sum};
use crate::scalar::Num;

fn pairwise<'c>(
    a: &Operand<'c>,
    b: &Operand<'c>,
    function: impl Fn(Num<'c>, Num<'c>) -> Num<'c>,
) -> Vec<Num<'c>> {
    a.nums.iter().zip(&b.nums).map(|(&a, &b)| function(a, b)).collect()
}

fn dot<'c>(a: &Operand<'c>, b: &Operand<'c>) -> Num<'c> {
    sum(pairwise(a, b, |a, b| a * b))
}

fn length<'c>(vector: &[Num<'c>]) -> Num<'c> {
    if let [single] = vector { single.abs() } else { sum(vector.iter().map(|&x| x * x)).sqrt() }
}

fn cross<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    let a = &x[0].nums;
    let b = &x[1].nums;
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - b[i] * a[j]).to_vec()
}

fn normalize<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    let length = length(&x[0].nums);
    x[0].nums.iter().map(|&component| component / length).collect()
}

fn faceforward<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    let faces = dot(&x[2], &x[1]).is_negative();
    x[0].nums.iter().map(|&component| faces.select(component, -component)).collect()
}

fn reflect<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    let twice = dot(&x[1], &x[0]) * 2.0;
    pairwise(&x[0], &x[1], |incident, normal| incident - twice * normal)
}

fn refract<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    let eta = x[2].nums[0];
    let cosine = dot(&x[1], &x[0]);
    let one = eta.constant(1.0);
    let k = one - eta * eta * (one - cosine * cosine);
    let along_normal = eta * cosine + k.sqrt();
    pairwise(&x[0], &x[1], |incident, normal| {
        // Under total internal reflection the result is the zero vector.
        k.is_negative().select(k.constant(0.0), eta * incident - along_normal * normal)
    })
}

pub const TABLE: &[Builtin] = &[
    builtin("length", "fd", &["S <- T"], Since::ALWAYS, Whole(|x| vec![length(&x[0].nums)])),
    builtin(
        "distance",
        "fd",
        &["S <- T, T"],
        Since::ALWAYS,
        Whole(|x| vec![length(&pairwise(&x[0], &x[1], |a, b| a - b))]),
    ),
    builtin("dot", "fd", &["S <- T, T"], Since::ALWAYS, Whole(|x| vec![dot(&x[0], &x[1])])),
    builtin("cross", "fd", &["3 <- 3, 3"], Since::ALWAYS, Whole(cross)),
    builtin("normalize", "fd", UNARY, Since::ALWAYS, Whole(normalize)),
    builtin("faceforward", "fd", &["T <- T, T, T"], Since::ALWAYS, Whole(faceforward)),
    builtin("reflect", "fd", BINARY, Since::ALWAYS, Whole(reflect)),
    builtin("refract", "fd", &["T <- T, T, S"], Since::ALWAYS, Whole(refract)),
];
