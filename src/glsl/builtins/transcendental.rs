//! Angle, trigonometric and exponential functions.

use std::f64::consts::PI;

use super::Body::Each;
use super::{BINARY, Builtin, UNARY, builtin};
use crate::glsl::dialect::Since;
use crate::scalar::{Hazard, LibraryOp, Num, Op};

fn library<'c>(op: LibraryOp, x: &[Num<'c>]) -> Num<'c> {
    x[0].library(op, x[0].kind, &x[1..])
}

fn arc<'c>(op: LibraryOp, x: &[Num<'c>]) -> Num<'c> {
    library(op, x).undefined_if(Hazard::ArcOutOfRange, || x[0].constant(1.0).less(x[0].abs()))
}

fn not_positive(x: Num<'_>) -> Num<'_> {
    x.at_most(x.constant(0.0))
}

fn logarithm(op: Op, x: Num<'_>) -> Num<'_> {
    x.map(op).undefined_if(Hazard::NonPositiveLog, || not_positive(x))
}

fn pow<'c>(x: &[Num<'c>]) -> Num<'c> {
    x[0].apply(Op::Pow, x[0].kind, &x[1..])
        .undefined_if(Hazard::NegativePowBase, || x[0].is_negative())
        .undefined_if(Hazard::ZeroPowBase, || x[0].is_zero() & not_positive(x[1]))
}

fn atan2<'c>(x: &[Num<'c>]) -> Num<'c> {
    library(LibraryOp::Atan2, x)
        .undefined_if(Hazard::AtanOfOrigin, || x[0].is_zero() & x[1].is_zero())
}

fn acosh<'c>(x: &[Num<'c>]) -> Num<'c> {
    library(LibraryOp::Acosh, x)
        .undefined_if(Hazard::AcoshBelowOne, || x[0].less(x[0].constant(1.0)))
}

fn atanh<'c>(x: &[Num<'c>]) -> Num<'c> {
    library(LibraryOp::Atanh, x)
        .undefined_if(Hazard::AtanhOutOfRange, || x[0].constant(1.0).at_most(x[0].abs()))
}

fn sqrt<'c>(x: &[Num<'c>]) -> Num<'c> {
    x[0].sqrt().undefined_if(Hazard::NegativeSqrt, || x[0].is_negative())
}

fn inverse_sqrt<'c>(x: &[Num<'c>]) -> Num<'c> {
    (x[0].constant(1.0) / x[0].sqrt())
        .undefined_if(Hazard::NonPositiveInverseSqrt, || not_positive(x[0]))
}

pub const TABLE: &[Builtin] = &[
    builtin("radians", "f", UNARY, Since::ALWAYS, Each(|x| x[0] * (PI / 180.0))),
    builtin("degrees", "f", UNARY, Since::ALWAYS, Each(|x| x[0] * (180.0 / PI))),
    builtin("sin", "f", UNARY, Since::ALWAYS, Each(|x| x[0].map(Op::Sin))),
    builtin("cos", "f", UNARY, Since::ALWAYS, Each(|x| x[0].map(Op::Cos))),
    builtin("tan", "f", UNARY, Since::ALWAYS, Each(|x| x[0].map(Op::Tan))),
    builtin("asin", "f", UNARY, Since::ALWAYS, Each(|x| arc(LibraryOp::Asin, x))),
    builtin("acos", "f", UNARY, Since::ALWAYS, Each(|x| arc(LibraryOp::Acos, x))),
    builtin("atan", "f", UNARY, Since::ALWAYS, Each(|x| library(LibraryOp::Atan, x))),
    builtin("atan", "f", BINARY, Since::ALWAYS, Each(atan2)),
    builtin("sinh", "f", UNARY, Since::V130, Each(|x| library(LibraryOp::Sinh, x))),
    builtin("cosh", "f", UNARY, Since::V130, Each(|x| library(LibraryOp::Cosh, x))),
    builtin("tanh", "f", UNARY, Since::V130, Each(|x| library(LibraryOp::Tanh, x))),
    builtin("asinh", "f", UNARY, Since::V130, Each(|x| library(LibraryOp::Asinh, x))),
    builtin("acosh", "f", UNARY, Since::V130, Each(acosh)),
    builtin("atanh", "f", UNARY, Since::V130, Each(atanh)),
    builtin("pow", "f", BINARY, Since::ALWAYS, Each(pow)),
    builtin("exp", "f", UNARY, Since::ALWAYS, Each(|x| x[0].map(Op::Exp))),
    builtin("exp2", "f", UNARY, Since::ALWAYS, Each(|x| x[0].map(Op::Exp2))),
    builtin("log", "f", UNARY, Since::ALWAYS, Each(|x| logarithm(Op::Log, x[0]))),
    builtin("log2", "f", UNARY, Since::ALWAYS, Each(|x| logarithm(Op::Log2, x[0]))),
    builtin("sqrt", "fd", UNARY, Since::ALWAYS, Each(sqrt)),
    builtin("inversesqrt", "fd", UNARY, Since::ALWAYS, Each(inverse_sqrt)),
];
