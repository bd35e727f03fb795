//! GLSL's types. A value of any type is a flat run of 32-bit words; a double takes two, low word
//! first.

use std::fmt;
use std::sync::Arc;

use super::gl_enum::gl_enum;

gl_enum! {
    /// In the order of implicit conversion.
    Scalar {
        Bool = 0x8B56 "bool",
        Int = 0x1404 "int",
        Uint = 0x1405 "uint",
        Float = 0x1406 "float",
        Double = 0x140A "double",
    }
}

impl Scalar {
    pub fn words(self) -> usize {
        if self == Scalar::Double { 2 } else { 1 }
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Scalar::Int | Scalar::Uint)
    }

    pub fn is_real(self) -> bool {
        matches!(self, Scalar::Float | Scalar::Double)
    }

    /// The letter before `vec`, `mat` and `sampler`.
    pub fn prefix(self) -> &'static str {
        match self {
            Scalar::Bool => "b",
            Scalar::Int => "i",
            Scalar::Uint => "u",
            Scalar::Float => "",
            Scalar::Double => "d",
        }
    }
}

/// A scalar (1 × 1), a vector (one column) or a matrix, stored column by column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Basic {
    pub scalar: Scalar,
    pub columns: u8,
    pub rows: u8,
}

impl Basic {
    pub const fn vector(scalar: Scalar, rows: u8) -> Self {
        Basic { scalar, columns: 1, rows }
    }

    pub fn components(self) -> usize {
        usize::from(self.columns) * usize::from(self.rows)
    }

    pub fn words(self) -> usize {
        self.components() * self.scalar.words()
    }

    pub fn is_scalar(self) -> bool {
        self.rows == 1
    }

    pub fn is_matrix(self) -> bool {
        self.columns > 1
    }

    pub fn with_scalar(self, scalar: Scalar) -> Self {
        Basic { scalar, ..self }
    }

    pub fn parse(name: &str) -> Option<Self> {
        if let Some(&scalar) = Scalar::ALL.iter().find(|scalar| scalar.name() == name) {
            return Some(Basic::vector(scalar, 1));
        }
        let size = |digit: u8| (b'2'..=b'4').contains(&digit).then(|| digit - b'0');
        Scalar::ALL.iter().find_map(|&scalar| {
            match *name.strip_prefix(scalar.prefix())?.as_bytes() {
                [b'v', b'e', b'c', rows] => Some(Basic::vector(scalar, size(rows)?)),
                [b'm', b'a', b't', columns @ rows] | [b'm', b'a', b't', columns, b'x', rows]
                    if scalar.is_real() =>
                {
                    Some(Basic { scalar, columns: size(columns)?, rows: size(rows)? })
                }
                _ => None,
            }
        })
    }
}

impl fmt::Display for Basic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix = self.scalar.prefix();
        match (self.columns, self.rows) {
            (1, 1) => write!(out, "{}", self.scalar),
            (1, rows) => write!(out, "{prefix}vec{rows}"),
            (columns, rows) if columns == rows => write!(out, "{prefix}mat{rows}"),
            (columns, rows) => write!(out, "{prefix}mat{columns}x{rows}"),
        }
    }
}

gl_enum! {
    /// A texture target.
    Dimension {
        D1 = 0x0DE0 "1d",
        D2 = 0x0DE1 "2d",
        D3 = 0x806F "3d",
        Cube = 0x8513 "cube",
        Rectangle = 0x84F5 "rectangle",
        D1Array = 0x8C18 "1d_array",
        D2Array = 0x8C1A "2d_array",
        CubeArray = 0x9009 "cube_array",
        Buffer = 0x8C2A "buffer",
        Multisample = 0x9100 "2d_multisample",
        MultisampleArray = 0x9102 "2d_multisample_array",
    }
}

impl Dimension {
    /// What follows `sampler` in the type's name.
    pub fn suffix(self) -> &'static str {
        use Dimension::*;
        match self {
            D1 => "1D",
            D2 => "2D",
            D3 => "3D",
            Cube => "Cube",
            Rectangle => "2DRect",
            D1Array => "1DArray",
            D2Array => "2DArray",
            CubeArray => "CubeArray",
            Buffer => "Buffer",
            Multisample => "2DMS",
            MultisampleArray => "2DMSArray",
        }
    }

    /// How many coordinates name a place in one layer.
    pub fn axes(self) -> usize {
        use Dimension::*;
        match self {
            D1 | D1Array | Buffer => 1,
            D2 | D2Array | Rectangle | Multisample | MultisampleArray => 2,
            D3 | Cube | CubeArray => 3,
        }
    }

    pub fn is_array(self) -> bool {
        matches!(
            self,
            Dimension::D1Array
                | Dimension::D2Array
                | Dimension::CubeArray
                | Dimension::MultisampleArray
        )
    }

    pub fn is_cube(self) -> bool {
        matches!(self, Dimension::Cube | Dimension::CubeArray)
    }

    pub fn is_multisample(self) -> bool {
        matches!(self, Dimension::Multisample | Dimension::MultisampleArray)
    }

    pub fn has_levels(self) -> bool {
        !matches!(self, Dimension::Rectangle | Dimension::Buffer) && !self.is_multisample()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sampler {
    pub scalar: Scalar,
    pub dimension: Dimension,
    pub shadow: bool,
}

impl Sampler {
    pub fn parse(name: &str) -> Option<Self> {
        let (prefix, rest) = name.split_once("sampler")?;
        let scalar = [Scalar::Float, Scalar::Int, Scalar::Uint]
            .into_iter()
            .find(|scalar| scalar.prefix() == prefix)?;
        let (suffix, shadow) =
            rest.strip_suffix("Shadow").map_or((rest, false), |suffix| (suffix, true));
        let dimension = *Dimension::ALL.iter().find(|dimension| dimension.suffix() == suffix)?;
        let comparable = scalar == Scalar::Float
            && !matches!(dimension, Dimension::D3 | Dimension::Buffer)
            && !dimension.is_multisample();
        (!shadow || comparable).then_some(Sampler { scalar, dimension, shadow })
    }
}

impl fmt::Display for Sampler {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shadow = if self.shadow { "Shadow" } else { "" };
        write!(out, "{}sampler{}{shadow}", self.scalar.prefix(), self.dimension.suffix())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub name: String,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Struct {
    pub name: String,
    pub fields: Vec<Field>,
    words: usize,
}

impl Struct {
    /// Where field `index` starts, in words.
    pub fn offset(&self, index: usize) -> usize {
        self.fields[..index].iter().map(|field| field.ty.words()).sum()
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.name == name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Void,
    Basic(Basic),
    /// A length of 0 means that the size is left open.
    Array(Arc<Type>, u32),
    Struct(Arc<Struct>),
    /// One word: the texture unit.
    Sampler(Sampler),
    /// One word: the index of the chosen function.
    Subroutine(Arc<str>),
}

impl From<Basic> for Type {
    fn from(basic: Basic) -> Self {
        Type::Basic(basic)
    }
}

impl Type {
    pub const BOOL: Type = Type::vector(Scalar::Bool, 1);
    pub const INT: Type = Type::vector(Scalar::Int, 1);
    pub const UINT: Type = Type::vector(Scalar::Uint, 1);
    pub const FLOAT: Type = Type::vector(Scalar::Float, 1);
    pub const VEC4: Type = Type::vector(Scalar::Float, 4);

    pub const fn vector(scalar: Scalar, rows: u8) -> Self {
        Type::Basic(Basic::vector(scalar, rows))
    }

    pub fn array(element: Type, length: u32) -> Self {
        Type::Array(Arc::new(element), length)
    }

    pub fn structure(name: impl Into<String>, fields: Vec<Field>) -> Self {
        let words = fields.iter().fold(0usize, |sum, field| sum.saturating_add(field.ty.words()));
        Type::Struct(Arc::new(Struct { name: name.into(), fields, words }))
    }

    pub fn basic(&self) -> Option<Basic> {
        if let Type::Basic(basic) = self { Some(*basic) } else { None }
    }

    pub fn words(&self) -> usize {
        match self {
            Type::Void => 0,
            Type::Basic(basic) => basic.words(),
            Type::Array(element, length) => element.words().saturating_mul(*length as usize),
            Type::Struct(structure) => structure.words,
            Type::Sampler(_) | Type::Subroutine(_) => 1,
        }
    }

    /// What `[]` yields, and how many of them there are.
    pub fn element(&self) -> Option<(Type, u32)> {
        match self {
            Type::Array(element, length) => Some((Type::clone(element), *length)),
            Type::Basic(basic) if basic.is_matrix() => {
                Some((Type::vector(basic.scalar, basic.rows), basic.columns.into()))
            }
            Type::Basic(basic) if !basic.is_scalar() => {
                Some((Type::vector(basic.scalar, 1), basic.rows.into()))
            }
            _ => None,
        }
    }

    /// The type with all its array dimensions removed.
    pub fn innermost(&self) -> &Type {
        if let Type::Array(element, _) = self { element.innermost() } else { self }
    }

    pub fn contains(&self, wanted: &impl Fn(&Type) -> bool) -> bool {
        wanted(self)
            || match self {
                Type::Array(element, _) => element.contains(wanted),
                Type::Struct(structure) => {
                    structure.fields.iter().any(|field| field.ty.contains(wanted))
                }
                _ => false,
            }
    }

    pub fn is_unsized(&self) -> bool {
        self.contains(&|ty| matches!(ty, Type::Array(_, 0)))
    }

    pub fn is_opaque(&self) -> bool {
        self.contains(&|ty| matches!(ty, Type::Sampler(_) | Type::Subroutine(_)))
    }

    /// The scalar kind of each component, in storage order.
    pub fn scalars(&self) -> Vec<Scalar> {
        match self {
            Type::Void => Vec::new(),
            Type::Basic(basic) => vec![basic.scalar; basic.components()],
            Type::Array(element, length) => element.scalars().repeat(*length as usize),
            Type::Struct(structure) => {
                structure.fields.iter().flat_map(|field| field.ty.scalars()).collect()
            }
            Type::Sampler(_) | Type::Subroutine(_) => vec![Scalar::Int],
        }
    }

    /// The parts that are neither arrays nor structs, each with its full name and first word.
    pub fn leaves(&self, name: &str) -> Vec<(String, Type, usize)> {
        fn visit(ty: &Type, name: String, offset: usize, leaves: &mut Vec<(String, Type, usize)>) {
            match ty {
                Type::Array(element, length) => {
                    for index in 0..*length as usize {
                        visit(
                            element,
                            format!("{name}[{index}]"),
                            offset + index * element.words(),
                            leaves,
                        );
                    }
                }
                Type::Struct(structure) => {
                    let mut offset = offset;
                    for field in &structure.fields {
                        visit(&field.ty, format!("{name}.{}", field.name), offset, leaves);
                        offset += field.ty.words();
                    }
                }
                _ => leaves.push((name, ty.clone(), offset)),
            }
        }
        let mut leaves = Vec::new();
        visit(self, name.to_owned(), 0, &mut leaves);
        leaves
    }

    /// Follows a path such as `[2].color.x` to a part's type and first word. An open array takes
    /// any index.
    pub fn locate(&self, path: &str) -> Option<(Type, usize)> {
        let mut ty = self.clone();
        let mut offset = 0usize;
        let mut path = path;
        while !path.is_empty() {
            let (part, start, rest) = ty.step(path)?;
            ty = part;
            offset = offset.checked_add(start)?;
            path = rest;
        }
        Some((ty, offset))
    }

    fn step<'p>(&self, path: &'p str) -> Option<(Type, usize, &'p str)> {
        if let Some(inner) = path.strip_prefix('[') {
            let (index, rest) = inner.split_once(']')?;
            let index: u32 = index.trim().parse().ok()?;
            let (element, length) = self.element()?;
            let start = element.words().checked_mul(index as usize)?;
            return (length == 0 || index < length).then_some((element, start, rest));
        }
        let inner = path.strip_prefix('.')?;
        let (name, rest) = inner.split_at(inner.find(['.', '[']).unwrap_or(inner.len()));
        match self {
            Type::Struct(structure) => {
                let index = structure.find(name)?;
                Some((structure.fields[index].ty.clone(), structure.offset(index), rest))
            }
            Type::Basic(basic) if !basic.is_matrix() && name.len() == 1 => {
                let index = "xyzwrgbastpq".find(name)? % 4;
                (index < basic.rows.into())
                    .then(|| (Type::vector(basic.scalar, 1), index * basic.scalar.words(), rest))
            }
            _ => None,
        }
    }

    /// The path from a value of this type to the component that holds `word`, such as
    /// `[2].color.x`.
    pub fn component_path(&self, word: usize) -> String {
        match self {
            Type::Struct(structure) => {
                let mut word = word;
                for field in &structure.fields {
                    if word < field.ty.words() {
                        return format!(".{}{}", field.name, field.ty.component_path(word));
                    }
                    word -= field.ty.words();
                }
                String::new()
            }
            Type::Basic(basic) if !basic.is_matrix() && !basic.is_scalar() => {
                format!(".{}", ["x", "y", "z", "w"][word / basic.scalar.words() % 4])
            }
            _ => self.element().map_or_else(String::new, |(element, _)| {
                let size = element.words().max(1);
                format!("[{}]{}", word / size, element.component_path(word % size))
            }),
        }
    }

    /// The full name of each component of a value called `name`.
    pub fn component_names(&self, name: &str) -> Vec<String> {
        let is_operation = self.components().len() > 1 && name.contains(['+', '-', '*', '/', '?']);
        let name = if is_operation { format!("({name})") } else { name.to_owned() };
        self.components()
            .into_iter()
            .map(|(word, _)| format!("{name}{}", self.component_path(word)))
            .collect()
    }

    /// The first word and the kind of each component.
    pub fn components(&self) -> Vec<(usize, Scalar)> {
        self.scalars()
            .into_iter()
            .scan(0, |word, scalar| Some((std::mem::replace(word, *word + scalar.words()), scalar)))
            .collect()
    }

    /// The array dimensions as a declaration spells them: `[2][3]`.
    pub fn dimensions(&self) -> String {
        match self {
            Type::Array(element, 0) => format!("[]{}", element.dimensions()),
            Type::Array(element, length) => format!("[{length}]{}", element.dimensions()),
            _ => String::new(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Void => out.write_str("void"),
            Type::Basic(basic) => basic.fmt(out),
            Type::Array(..) => write!(out, "{}{}", self.innermost(), self.dimensions()),
            Type::Struct(structure) if structure.name.is_empty() => out.write_str("struct"),
            Type::Struct(structure) => out.write_str(&structure.name),
            Type::Sampler(sampler) => sampler.fmt(out),
            Type::Subroutine(name) => out.write_str(name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_round_trip() {
        for name in ["float", "uvec3", "bvec2", "mat4", "dmat2x3"] {
            assert_eq!(Basic::parse(name).unwrap().to_string(), name);
        }
        for name in ["vec5", "imat2", "mat2x", "vec"] {
            assert_eq!(Basic::parse(name), None);
        }
        assert_eq!(
            Sampler::parse("sampler2DArrayShadow").unwrap().to_string(),
            "sampler2DArrayShadow"
        );
        assert_eq!(Sampler::parse("isampler2DShadow"), None);
    }

    #[test]
    fn paths_and_words_agree() {
        let fields = [("weight", "double"), ("basis", "mat2x3")]
            .map(|(name, ty)| Field { name: name.into(), ty: Basic::parse(ty).unwrap().into() });
        let bones = Type::array(Type::structure("Bone", fields.to_vec()), 3);
        assert_eq!(bones.locate("[1].basis[1].z"), Some((Type::FLOAT, 15)));
        assert_eq!(bones.component_path(15), "[1].basis[1].z");
        assert_eq!(bones.locate("[3]"), None);
    }
}
