//! Bit casts, packing and integer functions.

use super::Body::{Each, Pair, Whole};
use super::{Builtin, UNARY, builtin};
use crate::glsl::dialect::{Since, since};
use crate::glsl::operand::Operand;
use crate::model::Scalar::{Float, Int, Uint};
use crate::scalar::{Hazard, LibraryOp, Num};

const ENCODING: Since = since(330, 300, &["ARB_shader_bit_encoding", "ARB_gpu_shader5"]);
const PACK_UNORM: Since = since(400, 300, &["ARB_shading_language_packing", "ARB_gpu_shader5"]);
const PACK_4X8: Since = since(400, 310, &["ARB_shading_language_packing", "ARB_gpu_shader5"]);
const PACK_2X16: Since = since(420, 300, &["ARB_shading_language_packing"]);
const BITS: Since = Since::BIT_FUNCTIONS;
const CARRY: &[&str] = &["T <- T, T, out T"];

/// Shares 32 bits equally among the components, the first in the lowest bits.
fn pack<'c>(x: &[Operand<'c>], encode: impl Fn(Num<'c>, f64) -> Num<'c>) -> Vec<Num<'c>> {
    let width = 32 / x[0].nums.len();
    let largest = f64::from((1u32 << width) - 1);
    let field =
        |(index, &num)| (encode(num, largest).bits_as(Uint) & largest) << (index * width) as f64;
    x[0].nums.iter().enumerate().map(field).reduce(|a, b| a | b).into_iter().collect()
}

fn pack_unorm<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    pack(x, |num, largest| (num.clamp(0.0, 1.0) * largest).round().convert(Int))
}

fn pack_snorm<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    pack(x, |num, largest| (num.clamp(-1.0, 1.0) * (largest / 2.0).floor()).round().convert(Int))
}

/// Cuts a word into `count` fields, with the sign extended if the word is an int.
fn fields(word: Num<'_>, count: u32) -> impl Iterator<Item = Num<'_>> {
    let width = 32 / count;
    (1..=count).map(move |index| (word << f64::from(32 - index * width)) >> f64::from(32 - width))
}

fn unpack_unorm<'c>(x: &[Operand<'c>], count: u32) -> Vec<Num<'c>> {
    fields(x[0].nums[0], count)
        .map(|field| field.convert(Float) / f64::from((1u32 << (32 / count)) - 1))
        .collect()
}

fn unpack_snorm<'c>(x: &[Operand<'c>], count: u32) -> Vec<Num<'c>> {
    let largest = f64::from((1u32 << (32 / count - 1)) - 1);
    fields(x[0].nums[0].bits_as(Int), count)
        // The most negative field would come out just below -1.
        .map(|field| (field.convert(Float) / largest).clamp(-1.0, 1.0))
        .collect()
}

fn unpack_half<'c>(x: &[Operand<'c>]) -> Vec<Num<'c>> {
    fields(x[0].nums[0], 2).map(|field| field.library(LibraryOp::FromHalf, Float, &[])).collect()
}

fn outside_word<'c>(offset: Num<'c>, bits: Num<'c>) -> Num<'c> {
    offset.is_negative() | bits.is_negative() | bits.constant(32.0).less(offset + bits)
}

fn extract<'c>(x: &[Num<'c>]) -> Num<'c> {
    let value = x[0];
    let offset = x[1];
    let bits = x[2];
    let unused = bits.constant(32.0) - bits;
    // Shifting the field to the top and back extends the sign of an int. An empty field is treated
    // apart, because a shift by 32 wraps round to a shift by 0.
    bits.is_zero()
        .select(value.constant(0.0), (value << (unused - offset)) >> unused)
        .undefined_if(Hazard::BitfieldOutOfRange, || outside_word(offset, bits))
}

fn insert<'c>(x: &[Num<'c>]) -> Num<'c> {
    let base = x[0];
    let inserted = x[1];
    let offset = x[2];
    let bits = x[3];
    let mask = (!bits.typed(Uint, 0.0) >> (bits.constant(32.0) - bits)) << offset;
    bits.is_zero()
        .select(base, (base & !mask) | ((inserted << offset) & mask))
        .undefined_if(Hazard::BitfieldOutOfRange, || outside_word(offset, bits))
}

fn find_msb<'c>(x: &[Num<'c>]) -> Num<'c> {
    // For a negative int, GLSL asks for the highest bit that is 0.
    x[0].is_negative().select(!x[0], x[0]).library(LibraryOp::FindMsb, Int, &[])
}

fn multiply_extended<'c>(x: &[Num<'c>]) -> [Num<'c>; 2] {
    let high = if x[0].kind == Int { LibraryOp::IMulHigh } else { LibraryOp::UMulHigh };
    [x[0].library(high, x[0].kind, &x[1..]), x[0] * x[1]]
}

pub const TABLE: &[Builtin] = &[
    builtin("floatBitsToInt", "f", &["I <- T"], ENCODING, Each(|x| x[0].bits_as(Int))),
    builtin("floatBitsToUint", "f", &["U <- T"], ENCODING, Each(|x| x[0].bits_as(Uint))),
    builtin("intBitsToFloat", "i", &["F <- T"], ENCODING, Each(|x| x[0].bits_as(Float))),
    builtin("uintBitsToFloat", "u", &["F <- T"], ENCODING, Each(|x| x[0].bits_as(Float))),
    builtin("packUnorm2x16", "f", &["uint <- vec2"], PACK_UNORM, Whole(pack_unorm)),
    builtin("packSnorm2x16", "f", &["uint <- vec2"], PACK_2X16, Whole(pack_snorm)),
    builtin("packUnorm4x8", "f", &["uint <- vec4"], PACK_4X8, Whole(pack_unorm)),
    builtin("packSnorm4x8", "f", &["uint <- vec4"], PACK_4X8, Whole(pack_snorm)),
    builtin(
        "packHalf2x16",
        "f",
        &["uint <- vec2"],
        PACK_2X16,
        Whole(|x| pack(x, |num, _| num.library(LibraryOp::ToHalf, Uint, &[]))),
    ),
    builtin("unpackUnorm2x16", "u", &["vec2 <- uint"], PACK_UNORM, Whole(|x| unpack_unorm(x, 2))),
    builtin("unpackSnorm2x16", "u", &["vec2 <- uint"], PACK_2X16, Whole(|x| unpack_snorm(x, 2))),
    builtin("unpackUnorm4x8", "u", &["vec4 <- uint"], PACK_4X8, Whole(|x| unpack_unorm(x, 4))),
    builtin("unpackSnorm4x8", "u", &["vec4 <- uint"], PACK_4X8, Whole(|x| unpack_snorm(x, 4))),
    builtin("unpackHalf2x16", "u", &["vec2 <- uint"], PACK_2X16, Whole(unpack_half)),
    builtin(
        "packDouble2x32",
        "d",
        &["double <- uvec2"],
        Since::DOUBLES,
        Whole(|x| vec![x[0].nums[0].join(x[0].nums[1])]),
    ),
    builtin(
        "unpackDouble2x32",
        "d",
        &["uvec2 <- double"],
        Since::DOUBLES,
        Whole(|x| x[0].nums[0].halves().to_vec()),
    ),
    builtin(
        "uaddCarry",
        "u",
        CARRY,
        BITS,
        Pair(|x| [x[0] + x[1], (x[0] + x[1]).less(x[0]).convert(Uint)]),
    ),
    builtin("usubBorrow", "u", CARRY, BITS, Pair(|x| [x[0] - x[1], x[0].less(x[1]).convert(Uint)])),
    builtin("umulExtended", "u", &["void <- T, T, out T, out T"], BITS, Pair(multiply_extended)),
    builtin("imulExtended", "i", &["void <- T, T, out T, out T"], BITS, Pair(multiply_extended)),
    builtin("bitfieldExtract", "iu", &["T <- T, int, int"], BITS, Each(extract)),
    builtin("bitfieldInsert", "iu", &["T <- T, T, int, int"], BITS, Each(insert)),
    builtin(
        "bitfieldReverse",
        "iu",
        UNARY,
        BITS,
        Each(|x| x[0].library(LibraryOp::BitReverse, x[0].kind, &[])),
    ),
    builtin(
        "bitCount",
        "iu",
        &["I <- T"],
        BITS,
        Each(|x| x[0].library(LibraryOp::BitCount, Int, &[])),
    ),
    builtin(
        "findLSB",
        "iu",
        &["I <- T"],
        BITS,
        Each(|x| x[0].library(LibraryOp::FindLsb, Int, &[])),
    ),
    builtin("findMSB", "iu", &["I <- T"], BITS, Each(find_msb)),
];
