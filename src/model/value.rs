//! Typed values, exact to the bit.

use std::fmt;

use super::{Scalar, Type};

/// One component of a [`Value`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Bool(bool),
    Int(i32),
    Uint(u32),
    Float(f32),
    Double(f64),
}

impl Number {
    /// Reads one component from the start of `words`.
    pub fn read(scalar: Scalar, words: &[u32]) -> Self {
        match scalar {
            Scalar::Bool => Number::Bool(words[0] != 0),
            Scalar::Int => Number::Int(words[0] as i32),
            Scalar::Uint => Number::Uint(words[0]),
            Scalar::Float => Number::Float(f32::from_bits(words[0])),
            Scalar::Double => {
                Number::Double(f64::from_bits(u64::from(words[0]) | u64::from(words[1]) << 32))
            }
        }
    }

    pub fn from_f64(scalar: Scalar, number: f64) -> Self {
        match scalar {
            Scalar::Bool => Number::Bool(number != 0.0),
            Scalar::Int => Number::Int(number as i32),
            Scalar::Uint => Number::Uint(number as u32),
            Scalar::Float => Number::Float(number as f32),
            Scalar::Double => Number::Double(number),
        }
    }

    pub fn write(self, words: &mut Vec<u32>) {
        match self {
            Number::Bool(value) => words.push(value.into()),
            Number::Int(value) => words.push(value as u32),
            Number::Uint(value) => words.push(value),
            Number::Float(value) => words.push(value.to_bits()),
            Number::Double(value) => {
                words.extend([value.to_bits() as u32, (value.to_bits() >> 32) as u32])
            }
        }
    }

    /// Exact for every kind.
    pub fn to_f64(self) -> f64 {
        match self {
            Number::Bool(value) => u8::from(value).into(),
            Number::Int(value) => value.into(),
            Number::Uint(value) => value.into(),
            Number::Float(value) => value.into(),
            Number::Double(value) => value,
        }
    }

    /// How many representable values lie between two numbers of one kind. NaN is infinitely far
    /// from any other number.
    pub fn ulps_from(self, other: Number) -> u64 {
        let ordered = |number: Number| match number {
            Number::Float(value) => {
                i128::from(value.abs().to_bits()) * if value < 0.0 { -1 } else { 1 }
            }
            Number::Double(value) => {
                i128::from(value.abs().to_bits()) * if value < 0.0 { -1 } else { 1 }
            }
            whole => whole.to_f64() as i128,
        };
        match (self.to_f64().is_nan(), other.to_f64().is_nan()) {
            (true, true) => 0,
            (false, false) => (ordered(self) - ordered(other)).unsigned_abs() as u64,
            _ => u64::MAX,
        }
    }

    pub fn to_json(self) -> serde_json::Value {
        match self {
            Number::Bool(value) => value.into(),
            Number::Int(value) => value.into(),
            Number::Uint(value) => value.into(),
            real if real.to_f64().is_finite() => real.to_f64().into(),
            real => real.to_string().into(),
        }
    }
}

/// Reals print the fewest digits that read back to the same bits, or the formatter's precision as
/// significant digits.
impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (*self, out.precision()) {
            (Number::Bool(value), _) => write!(out, "{value}"),
            (Number::Int(value), _) => write!(out, "{value}"),
            (Number::Uint(value), _) => write!(out, "{value}"),
            (Number::Float(value), None) => write!(out, "{value:?}"),
            (Number::Double(value), None) => write!(out, "{value:?}"),
            (real, Some(digits)) => {
                let rounded = format!("{:.*e}", digits.max(1) - 1, real.to_f64());
                write!(out, "{:?}", rounded.parse().unwrap_or(real.to_f64()))
            }
        }
    }
}

/// A GLSL value. Equality compares bits, so a NaN equals itself and 0.0 differs from -0.0.
///
/// In a capture, some components may be [unknown](Self::is_known). They print as `?`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    ty: Type,
    words: Vec<u32>,
    /// For each word. Empty where all are known.
    unknown: Vec<bool>,
}

impl Value {
    /// `words` is cut or padded with zeros to the size of `ty`.
    #[doc(hidden)]
    pub fn new(ty: Type, mut words: Vec<u32>) -> Self {
        words.resize(ty.words(), 0);
        Value { ty, words, unknown: Vec::new() }
    }

    /// `unknown` has an entry for each word, or for none.
    #[doc(hidden)]
    pub fn with_unknown(mut self, unknown: &[bool]) -> Self {
        self.unknown.clear();
        let own = &unknown[..unknown.len().min(self.words.len())];
        if own.contains(&true) {
            self.unknown.extend(own);
            self.unknown.resize(self.words.len(), false);
        }
        self
    }

    /// False if some component rests on a uniform or an input that the captured program's driver
    /// had dropped. The [words](Self::words) of such a component mean nothing.
    pub fn is_known(&self) -> bool {
        self.unknown.is_empty()
    }

    #[doc(hidden)]
    pub fn is_word_unknown(&self, word: usize) -> bool {
        self.unknown.get(word) == Some(&true)
    }

    /// The part that has a type and starts at a word.
    #[doc(hidden)]
    pub fn part(&self, ty: Type, start: usize) -> Value {
        let words = self.words.iter().skip(start).take(ty.words()).copied().collect();
        Value::new(ty, words).with_unknown(self.unknown.get(start..).unwrap_or_default())
    }

    /// `None` for a component that is unknown.
    #[doc(hidden)]
    pub fn components(&self) -> Vec<Option<Number>> {
        let read = |(word, scalar): (usize, Scalar)| {
            (!self.is_word_unknown(word)).then(|| Number::read(scalar, &self.words[word..]))
        };
        self.ty.components().into_iter().map(read).collect()
    }

    /// Converts each number to the kind that `ty` has in its place.
    #[doc(hidden)]
    pub fn from_numbers(ty: Type, numbers: impl IntoIterator<Item = f64>) -> Self {
        let mut words = Vec::new();
        for (scalar, number) in ty.scalars().into_iter().zip(numbers) {
            Number::from_f64(scalar, number).write(&mut words);
        }
        Value::new(ty, words)
    }

    #[doc(hidden)]
    pub fn ty(&self) -> &Type {
        &self.ty
    }

    /// The type as GLSL spells it: `vec3`, `float[4]`.
    pub fn type_name(&self) -> String {
        self.ty.to_string()
    }

    /// The raw bits: matrices column by column, a double as its low word and then its high word.
    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// Every component in storage order, widened exactly. One that is unknown is NaN.
    pub fn to_f64s(&self) -> Vec<f64> {
        if !self.is_known() {
            return self
                .components()
                .into_iter()
                .map(|own| own.map_or(f64::NAN, Number::to_f64))
                .collect();
        }
        self.numbers().into_iter().map(Number::to_f64).collect()
    }

    #[doc(hidden)]
    pub fn numbers(&self) -> Vec<Number> {
        let mut rest = self.words.as_slice();
        let read = |scalar: Scalar| {
            let number = Number::read(scalar, rest);
            rest = &rest[scalar.words()..];
            number
        };
        self.ty.scalars().into_iter().map(read).collect()
    }

    /// The part at a path such as `.x` or `[2].color`.
    pub fn get(&self, path: &str) -> Option<Value> {
        let (ty, offset) = self.ty.locate(path)?;
        (offset.checked_add(ty.words())? <= self.words.len()).then(|| self.part(ty, offset))
    }

    /// Fields, elements, columns or components; none for a scalar.
    #[doc(hidden)]
    pub fn parts(&self) -> Vec<Value> {
        let types: Vec<Type> = match (&self.ty, self.ty.element()) {
            (Type::Struct(structure), _) => {
                structure.fields.iter().map(|field| field.ty.clone()).collect()
            }
            (_, Some((element, length))) => vec![element; length as usize],
            _ => Vec::new(),
        };
        let mut end = 0;
        let take = |ty: Type| {
            let start = end;
            end += ty.words();
            self.part(ty, start)
        };
        types.into_iter().map(take).collect()
    }

    fn scalar(&self) -> Option<Number> {
        match &self.ty {
            Type::Basic(basic) if basic.is_scalar() => {
                Some(Number::read(basic.scalar, &self.words))
            }
            Type::Sampler(_) | Type::Subroutine(_) => Some(Number::read(Scalar::Int, &self.words)),
            _ => None,
        }
    }

    /// Vectors and arrays become arrays, matrices arrays of columns, structs objects. What is
    /// unknown is `null`.
    #[doc(hidden)]
    pub fn to_json(&self) -> serde_json::Value {
        let parts = self.parts();
        match (&self.ty, self.scalar()) {
            (_, Some(_)) if !self.is_known() => serde_json::Value::Null,
            (_, Some(number)) => number.to_json(),
            (Type::Void, _) => serde_json::Value::Null,
            (Type::Struct(structure), _) => structure
                .fields
                .iter()
                .zip(&parts)
                .map(|(field, part)| (field.name.clone(), part.to_json()))
                .collect(),
            _ => parts.iter().map(Value::to_json).collect(),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(number) = self.scalar() {
            return if self.is_known() { number.fmt(out) } else { out.write_str("?") };
        }
        let (open, close) = match self.ty {
            Type::Struct(_) => ("{", "}"),
            Type::Array(..) => ("[", "]"),
            _ => ("(", ")"),
        };
        out.write_str(open)?;
        for (index, part) in self.parts().iter().enumerate() {
            if index > 0 {
                out.write_str(", ")?;
            }
            if let Type::Struct(structure) = &self.ty {
                write!(out, "{}: ", structure.fields[index].name)?;
            }
            part.fmt(out)?;
        }
        out.write_str(close)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_and_json_keep_special_values() {
        let value = Value::from_numbers(Type::VEC4, [0.1, -0.0, f64::NAN, f64::NEG_INFINITY]);
        assert_eq!(value.to_string(), "(0.1, -0.0, NaN, -inf)");
        assert_eq!(value.to_json().to_string(), r#"[0.10000000149011612,-0.0,"NaN","-inf"]"#);
        assert_eq!(format!("{:.3}", Number::Float(1234.567)), "1230.0");
    }

    #[test]
    fn ulps_cross_zero() {
        assert_eq!(
            Number::Float(f32::from_bits(2)).ulps_from(Number::Float(-f32::from_bits(3))),
            5
        );
        assert_eq!(Number::Float(1.0).ulps_from(Number::Float(f32::NAN)), u64::MAX);
    }
}
