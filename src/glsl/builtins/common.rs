//! The common functions, comparisons of vectors, and those that only fragment shaders have.

use super::Body::{Each, Fragment, Pair, Whole};
use super::{Builtin, UNARY, builtin};
use crate::glsl::dialect::{Since, since};
use crate::model::Scalar;
use crate::scalar::{DoubleOp, Hazard, Num, Op};

const WITH_SCALAR: &[&str] = &["T <- T, T", "T <- T, S"];
const CLAMP: &[&str] = &["T <- T, T, T", "T <- T, S, S"];
const CHOOSE: &[&str] = &["T <- T, T, B"];
const COMPARE: &[&str] = &["B <- V, V"];
const INTEGER_MIX: Since = since(450, 310, &["EXT_shader_integer_mix"]);
const DERIVATIVES: Since = since(110, 300, &["OES_standard_derivatives"]);
const DERIVATIVE_CONTROL: Since = since(450, 0, &["ARB_derivative_control"]);

fn sign<'c>(x: &[Num<'c>]) -> Num<'c> {
    let zero = x[0].constant(0.0);
    zero.less(x[0]).select(zero.constant(1.0), x[0].less(zero).select(zero.constant(-1.0), zero))
}

fn clamp<'c>(x: &[Num<'c>]) -> Num<'c> {
    x[0].max(x[1]).min(x[2]).undefined_if(Hazard::ReversedClamp, || x[2].less(x[1]))
}

fn smoothstep<'c>(x: &[Num<'c>]) -> Num<'c> {
    let t = ((x[2] - x[0]) / (x[1] - x[0])).clamp(0.0, 1.0);
    (t * t * (t.constant(3.0) - t * 2.0))
        .undefined_if(Hazard::ReversedSmoothstep, || x[1].at_most(x[0]))
}

fn is_infinite(x: Num<'_>) -> Num<'_> {
    x.abs().equals(x.constant(f64::INFINITY))
}

fn modf<'c>(x: &[Num<'c>]) -> [Num<'c>; 2] {
    let whole = x[0].trunc();
    // An infinity has no fraction, and subtracting it from itself would give NaN.
    [is_infinite(x[0]).select(whole.constant(0.0), x[0] - whole), whole]
}

fn fma<'c>(x: &[Num<'c>]) -> Num<'c> {
    if x[0].kind == Scalar::Float {
        x[0].apply(Op::Fma, Scalar::Float, &x[1..])
    } else {
        x[0] * x[1] + x[2]
    }
}

// A float survives the trip through a double unchanged, so these two need no float forms.
fn frexp<'c>(x: &[Num<'c>]) -> [Num<'c>; 2] {
    let wide = x[0].convert(Scalar::Double);
    [
        wide.double(DoubleOp::Mantissa, Scalar::Double, &[]).convert(x[0].kind),
        wide.double(DoubleOp::Exponent, Scalar::Int, &[]),
    ]
}

fn ldexp<'c>(x: &[Num<'c>]) -> Num<'c> {
    x[0].convert(Scalar::Double).double(DoubleOp::Ldexp, Scalar::Double, &x[1..]).convert(x[0].kind)
}

pub const TABLE: &[Builtin] = &[
    builtin("abs", "fd", UNARY, Since::ALWAYS, Each(|x| x[0].abs())),
    builtin("abs", "i", UNARY, Since::INTEGERS, Each(|x| x[0].abs())),
    builtin("sign", "fd", UNARY, Since::ALWAYS, Each(sign)),
    builtin("sign", "i", UNARY, Since::INTEGERS, Each(sign)),
    builtin("floor", "fd", UNARY, Since::ALWAYS, Each(|x| x[0].floor())),
    builtin("ceil", "fd", UNARY, Since::ALWAYS, Each(|x| x[0].ceil())),
    builtin("trunc", "fd", UNARY, Since::V130, Each(|x| x[0].trunc())),
    builtin("truncate", "f", UNARY, Since::GPU_SHADER4, Each(|x| x[0].trunc())),
    builtin("round", "fd", UNARY, Since::INTEGERS, Each(|x| x[0].round())),
    builtin("roundEven", "fd", UNARY, Since::V130, Each(|x| x[0].round())),
    builtin("fract", "fd", UNARY, Since::ALWAYS, Each(|x| x[0] - x[0].floor())),
    builtin("mod", "fd", WITH_SCALAR, Since::ALWAYS, Each(|x| x[0] - x[1] * (x[0] / x[1]).floor())),
    builtin("modf", "fd", &["T <- T, out T"], Since::V130, Pair(modf)),
    builtin("min", "fd", WITH_SCALAR, Since::ALWAYS, Each(|x| x[0].min(x[1]))),
    builtin("min", "iu", WITH_SCALAR, Since::INTEGERS, Each(|x| x[0].min(x[1]))),
    builtin("max", "fd", WITH_SCALAR, Since::ALWAYS, Each(|x| x[0].max(x[1]))),
    builtin("max", "iu", WITH_SCALAR, Since::INTEGERS, Each(|x| x[0].max(x[1]))),
    builtin("clamp", "fd", CLAMP, Since::ALWAYS, Each(clamp)),
    builtin("clamp", "iu", CLAMP, Since::INTEGERS, Each(clamp)),
    builtin(
        "mix",
        "fd",
        &["T <- T, T, T", "T <- T, T, S"],
        Since::ALWAYS,
        Each(|x| x[0] * (x[2].constant(1.0) - x[2]) + x[1] * x[2]),
    ),
    builtin("mix", "fd", CHOOSE, Since::V130, Each(|x| x[2].select(x[1], x[0]))),
    builtin("mix", "iub", CHOOSE, INTEGER_MIX, Each(|x| x[2].select(x[1], x[0]))),
    builtin(
        "step",
        "fd",
        &["T <- T, T", "T <- S, T"],
        Since::ALWAYS,
        Each(|x| (!x[1].less(x[0])).convert(x[0].kind)),
    ),
    builtin("smoothstep", "fd", &["T <- T, T, T", "T <- S, S, T"], Since::ALWAYS, Each(smoothstep)),
    builtin("isnan", "fd", &["B <- T"], Since::V130, Each(|x| x[0].differs(x[0]))),
    builtin("isinf", "fd", &["B <- T"], Since::V130, Each(|x| is_infinite(x[0]))),
    builtin("fma", "f", &["T <- T, T, T"], Since::GPU_SHADER5, Each(fma)),
    builtin("fma", "d", &["T <- T, T, T"], Since::DOUBLES, Each(fma)),
    builtin("frexp", "f", &["T <- T, out I"], Since::BIT_FUNCTIONS, Pair(frexp)),
    builtin("frexp", "d", &["T <- T, out I"], Since::DOUBLES, Pair(frexp)),
    builtin("ldexp", "f", &["T <- T, I"], Since::BIT_FUNCTIONS, Each(ldexp)),
    builtin("ldexp", "d", &["T <- T, I"], Since::DOUBLES, Each(ldexp)),
    builtin("lessThan", "iufd", COMPARE, Since::ALWAYS, Each(|x| x[0].less(x[1]))),
    builtin("lessThanEqual", "iufd", COMPARE, Since::ALWAYS, Each(|x| x[0].at_most(x[1]))),
    builtin("greaterThan", "iufd", COMPARE, Since::ALWAYS, Each(|x| x[1].less(x[0]))),
    builtin("greaterThanEqual", "iufd", COMPARE, Since::ALWAYS, Each(|x| x[1].at_most(x[0]))),
    builtin("equal", "biufd", COMPARE, Since::ALWAYS, Each(|x| x[0].equals(x[1]))),
    builtin("notEqual", "biufd", COMPARE, Since::ALWAYS, Each(|x| x[0].differs(x[1]))),
    builtin("not", "b", &["V <- V"], Since::ALWAYS, Each(|x| !x[0])),
    builtin(
        "any",
        "b",
        &["S <- V"],
        Since::ALWAYS,
        Whole(|x| x[0].nums.iter().copied().reduce(|a, b| a | b).into_iter().collect()),
    ),
    builtin(
        "all",
        "b",
        &["S <- V"],
        Since::ALWAYS,
        Whole(|x| x[0].nums.iter().copied().reduce(|a, b| a & b).into_iter().collect()),
    ),
    // GLSL 4.40 defines these to return 0, as drivers did before.
    builtin(
        "noise1",
        "f",
        &["float <- T"],
        Since::DESKTOP,
        Whole(|x| vec![x[0].nums[0].constant(0.0); 1]),
    ),
    builtin(
        "noise2",
        "f",
        &["vec2 <- T"],
        Since::DESKTOP,
        Whole(|x| vec![x[0].nums[0].constant(0.0); 2]),
    ),
    builtin(
        "noise3",
        "f",
        &["vec3 <- T"],
        Since::DESKTOP,
        Whole(|x| vec![x[0].nums[0].constant(0.0); 3]),
    ),
    builtin(
        "noise4",
        "f",
        &["vec4 <- T"],
        Since::DESKTOP,
        Whole(|x| vec![x[0].nums[0].constant(0.0); 4]),
    ),
    builtin("dFdx", "f", UNARY, DERIVATIVES, Fragment),
    builtin("dFdy", "f", UNARY, DERIVATIVES, Fragment),
    builtin("fwidth", "f", UNARY, DERIVATIVES, Fragment),
    builtin("dFdxFine", "f", UNARY, DERIVATIVE_CONTROL, Fragment),
    builtin("dFdyFine", "f", UNARY, DERIVATIVE_CONTROL, Fragment),
    builtin("fwidthFine", "f", UNARY, DERIVATIVE_CONTROL, Fragment),
    builtin("dFdxCoarse", "f", UNARY, DERIVATIVE_CONTROL, Fragment),
    builtin("dFdyCoarse", "f", UNARY, DERIVATIVE_CONTROL, Fragment),
    builtin("fwidthCoarse", "f", UNARY, DERIVATIVE_CONTROL, Fragment),
    builtin("interpolateAtCentroid", "f", UNARY, Since::GPU_SHADER5, Fragment),
    builtin("interpolateAtSample", "f", &["T <- T, int"], Since::GPU_SHADER5, Fragment),
    builtin("interpolateAtOffset", "f", &["T <- T, vec2"], Since::GPU_SHADER5, Fragment),
];
