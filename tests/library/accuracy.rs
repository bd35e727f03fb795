//! The accuracy that `docs/glsl.md` states, against double-precision arithmetic.

use vertrace::model::{Attribute, AttributeArray, Mode};

use crate::support::*;

const SAMPLES: usize = 20_000;

/// The largest error in ULP, with x and y drawn evenly from ranges, or from their logarithms.
fn largest_error(call: &str, [x, y]: [(f32, f32); 2], exact: fn(f64, f64) -> f64) -> f64 {
    let mut random = fastrand::Rng::with_seed(7);
    let mut pick = |(least, most): (f32, f32)| {
        if least > 0.0 && most / least > 1e4 {
            (least.ln() + random.f32() * (most.ln() - least.ln())).exp()
        } else {
            least + random.f32() * (most - least)
        }
    };
    let inputs: Vec<[f32; 2]> = (0..SAMPLES).map(|_| [pick(x), pick(y)]).collect();
    let source = format!(
        "#version 460\nin vec2 p; void main() {{ float x = p.x, y = p.y; \
         gl_Position = vec4({call}); }}"
    );
    let mut call = draw(&[("a.vert", &source)], Mode::Points, SAMPLES as u32);
    call.attributes.push(Attribute::array("p", AttributeArray::floats(inputs.as_flattened(), 2)));
    let trace = trace_of(&[call]);
    let geometry = trace.view(0, 0).unwrap().geometry().unwrap();
    let error = |(vertex, &[x, y]): (u32, &[f32; 2])| {
        let wanted = exact(x.into(), y.into());
        let found = geometry.clip_position(vertex)[0];
        let size = (wanted as f32).abs();
        let error = (f64::from(found) - wanted).abs() / f64::from(size.next_up() - size);
        if error.is_nan() { f64::INFINITY } else { error }
    };
    (0..).zip(&inputs).map(error).fold(0.0, f64::max)
}

#[test]
fn built_in_functions_are_as_accurate_as_documented() {
    let positive = (1e-30, 1e30);
    let unit = (-1.0, 1.0);
    let none = (0.0, 0.0);
    type Case = (&'static str, [(f32, f32); 2], fn(f64, f64) -> f64, f64);
    let cases: [Case; 23] = [
        ("x / y", [(-9.0, 9.0), (0.1, 9.0)], |x, y| x / y, 0.5),
        ("sqrt(x)", [positive, none], |x, _| x.sqrt(), 0.5),
        ("inversesqrt(x)", [positive, none], |x, _| x.sqrt().recip(), 1.5),
        ("sin(x)", [(-100.0, 100.0), none], |x, _| x.sin(), 1.0),
        ("sin(x)", [positive, none], |x, _| x.sin(), 1.0),
        ("cos(x)", [(-100.0, 100.0), none], |x, _| x.cos(), 1.0),
        ("cos(x)", [positive, none], |x, _| x.cos(), 1.0),
        ("tan(x)", [(-100.0, 100.0), none], |x, _| x.tan(), 1.0),
        ("exp(x)", [(-80.0, 80.0), none], |x, _| x.exp(), 1.0),
        ("exp2(x)", [(-120.0, 120.0), none], |x, _| x.exp2(), 1.0),
        ("log(x)", [positive, none], |x, _| x.ln(), 1.0),
        ("log2(x)", [(0.5, 2.0), none], |x, _| x.log2(), 1.0),
        ("pow(x, y)", [(0.01, 50.0), (-15.0, 15.0)], f64::powf, 1.0),
        ("asin(x)", [unit, none], |x, _| x.asin(), 1.0),
        ("acos(x)", [unit, none], |x, _| x.acos(), 1.0),
        ("atan(x)", [(-50.0, 50.0), none], |x, _| x.atan(), 1.0),
        ("atan(x, y)", [unit, unit], f64::atan2, 1.0),
        ("sinh(x)", [(-20.0, 20.0), none], |x, _| x.sinh(), 1.0),
        ("cosh(x)", [(-20.0, 20.0), none], |x, _| x.cosh(), 1.0),
        ("tanh(x)", [(-5.0, 5.0), none], |x, _| x.tanh(), 1.0),
        ("asinh(x)", [(-50.0, 50.0), none], |x, _| x.asinh(), 1.0),
        ("acosh(x)", [(1.0, 50.0), none], |x, _| x.acosh(), 1.0),
        ("atanh(x)", [(-0.99, 0.99), none], |x, _| x.atanh(), 1.0),
    ];
    for (call, ranges, exact, bound) in cases {
        let error = largest_error(call, ranges, exact);
        assert!(error <= bound, "{call} is off by {error} ULP");
    }
}
