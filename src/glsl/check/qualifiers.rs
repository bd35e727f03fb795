//! Storage, interpolation and `layout` qualifiers.

use super::Checker;
use super::scope::unsupported;
use crate::glsl::ast::{Name, Qualifiers};
use crate::glsl::diagnostic::{Checked, Diagnostic, fail, not_supported};
use crate::glsl::dialect::{Since, since};
use crate::glsl::layout::{Packing, Rules};
use crate::glsl::tree::Qualities;
use crate::model::{Interpolation, Role, Span, Stage};

/// How many vertex streams a geometry shader has.
pub const STREAMS: u32 = 4;
const LARGEST_VALUE: i64 = 0xFF_FFFF;
/// How the names of image formats, such as `rgba8` and `r32f`, start.
const IMAGE_FORMATS: [&str; 5] = ["rgb", "rg", "r1", "r3", "r8"];
/// Layout qualifiers that take a value.
const VALUED: &[&str] = &[
    "location",
    "component",
    "binding",
    "offset",
    "align",
    "stream",
    "index",
    "max_vertices",
    "invocations",
    "xfb_buffer",
    "xfb_offset",
    "xfb_stride",
];

const PLAIN: &[&str] = &[
    "std140",
    "std430",
    "shared",
    "packed",
    "row_major",
    "column_major",
    "points",
    "lines",
    "lines_adjacency",
    "triangles",
    "triangles_adjacency",
    "line_strip",
    "triangle_strip",
    "origin_upper_left",
    "pixel_center_integer",
    "early_fragment_tests",
    "depth_any",
    "depth_greater",
    "depth_less",
    "depth_unchanged",
];

const TESSELLATION: &[&str] = &[
    "vertices",
    "quads",
    "isolines",
    "equal_spacing",
    "fractional_even_spacing",
    "fractional_odd_spacing",
    "cw",
    "ccw",
];

/// What declarations such as `layout(std140) uniform;` have set so far.
pub struct Defaults {
    pub uniform: Rules,
    pub buffer: Rules,
    pub stream: u32,
}

impl Default for Defaults {
    fn default() -> Self {
        let rules = Rules { packing: Packing::Std140, row_major: false };
        Defaults { uniform: rules, buffer: rules, stream: 0 }
    }
}

/// A `layout` list with its values worked out.
pub struct Layout<'q> {
    pub entries: Vec<(&'q Name, Option<u32>)>,
}

impl Layout<'_> {
    /// The last value given for `key`.
    pub fn value(&self, key: &str) -> Option<u32> {
        self.entries.iter().rev().find(|(name, _)| *name.text == *key).and_then(|(_, value)| *value)
    }

    pub fn rules(&self, inherited: Rules) -> Rules {
        let mut rules = inherited;
        // Of qualifiers that contradict each other, the last one counts.
        for (name, _) in &self.entries {
            match &*name.text {
                "std140" | "shared" | "packed" => rules.packing = Packing::Std140,
                "std430" => rules.packing = Packing::Std430,
                "row_major" => rules.row_major = true,
                "column_major" => rules.row_major = false,
                _ => {}
            }
        }
        rules
    }
}

impl Checker<'_> {
    pub(super) fn layout<'q>(&mut self, qualifiers: &'q Qualifiers) -> Checked<Layout<'q>> {
        let mut entries = Vec::new();
        for (name, value) in &qualifiers.layout {
            let key = &*name.text;
            let value = match value {
                _ if TESSELLATION.contains(&key) => {
                    return not_supported(
                        name.span,
                        format!("`{key}`: tessellation is not supported"),
                    );
                }
                _ if key.starts_with("local_size") => {
                    return not_supported(name.span, "compute shaders are not supported");
                }
                Some(value) if VALUED.contains(&key) => {
                    match self.constant_integer(value, "a layout value")? {
                        number @ 0..=LARGEST_VALUE => Some(number as u32),
                        number => return fail(value.span, format!("`{key}` cannot be {number}")),
                    }
                }
                None if PLAIN.contains(&key) => None,
                None if VALUED.contains(&key) => {
                    return fail(name.span, format!("`{key}` needs a value"));
                }
                Some(_) if PLAIN.contains(&key) => {
                    return fail(name.span, format!("`{key}` takes no value"));
                }
                _ if IMAGE_FORMATS.iter().any(|format| key.starts_with(format)) => {
                    return not_supported(name.span, format!("`{key}`: images are not supported"));
                }
                _ => {
                    let error =
                        Diagnostic::error(name.span, format!("unknown layout qualifier `{key}`"));
                    return Err(error.suggest(key, VALUED.iter().chain(PLAIN).copied()));
                }
            };
            entries.push((name, value));
        }
        Ok(Layout { entries })
    }

    /// The role that the storage qualifier gives a declaration; `None` where there is no such
    /// qualifier.
    pub(super) fn role(&mut self, qualifiers: &Qualifiers) -> Checked<Option<Role>> {
        let stage = self.module.stage;
        let mut found = None;
        // EXT_geometry_shader4 writes `varying in` and `varying out`.
        let directed = qualifiers.has("in") || qualifiers.has("out");
        for Name { text, span } in &qualifiers.words {
            let role = match &**text {
                "const" => Role::Constant,
                "uniform" | "buffer" => Role::Uniform,
                "in" => Role::Input,
                "out" => Role::Output,
                "attribute" if stage.reads_attributes() => Role::Input,
                "attribute" => return fail(*span, "only vertex shaders have attributes"),
                "varying" if directed => continue,
                "varying" if stage == Stage::Fragment => Role::Input,
                "varying" => Role::Output,
                "inout" => return fail(*span, "only parameters can be `inout`"),
                "shared" => {
                    return not_supported(*span, "`shared`: compute shaders are not supported");
                }
                "patch" => return Err(unsupported(*span, text).expect("`patch` is listed there")),
                _ => continue,
            };
            if role != Role::Constant && !self.at_top_level() {
                return fail(*span, format!("a local variable cannot be `{text}`"));
            }
            self.check_storage_word(text, *span, qualifiers)?;
            if found.is_some() {
                return fail(*span, "a declaration has only one storage qualifier");
            }
            found = Some(role);
        }
        self.check_order(qualifiers)?;
        Ok(found)
    }

    /// Checks that the shader's version has the storage qualifier `word`.
    fn check_storage_word(
        &mut self,
        word: &str,
        span: Span,
        qualifiers: &Qualifiers,
    ) -> Checked<()> {
        let dialect = &self.unit.dialect;
        match word {
            // A geometry shader has `in` and `out` in any version that has the stage.
            "in" | "out" if !qualifiers.has("varying") && self.module.stage != Stage::Geometry => {
                self.tolerate(Since::V130, span, "`in` or `out` on a global")
            }
            "attribute" | "varying" if dialect.es && dialect.version > 100 => {
                fail(span, format!("`{word}` is not part of {dialect}: use `in` or `out`"))
            }
            "buffer" => {
                let feature = since(430, 310, &["ARB_shader_storage_buffer_object"]);
                self.require(feature, span, "`buffer`")
            }
            _ => Ok(()),
        }
    }
    fn check_order(&mut self, qualifiers: &Qualifiers) -> Checked<()> {
        // Before 4.20, the kinds of qualifiers must come in this order.
        let rank = |word: &Name| match &*word.text {
            "precise" | "invariant" => Some(0),
            "flat" | "smooth" | "noperspective" => Some(1),
            "centroid" | "sample" => Some(2),
            "in" | "out" | "varying" | "attribute" | "uniform" | "const" => Some(3),
            "highp" | "mediump" | "lowp" => Some(4),
            _ => None,
        };
        if qualifiers.words.iter().filter_map(rank).is_sorted() {
            Ok(())
        } else {
            let any_order = since(420, 310, &["ARB_shading_language_420pack"]);
            self.tolerate(any_order, qualifiers.words[0].span, "this order of qualifiers")
        }
    }

    /// The qualities of a declaration, with those of its block or the defaults where it is silent.
    pub(super) fn qualities(
        &mut self,
        qualifiers: &Qualifiers,
        inherited: &Qualities,
    ) -> Checked<Qualities> {
        let layout = self.layout(qualifiers)?;
        let interpolation =
            Interpolation::ALL.iter().copied().find(|mode| qualifiers.has(mode.name()));
        let qualities = Qualities {
            location: layout.value("location"),
            component: layout.value("component"),
            binding: layout.value("binding"),
            stream: layout.value("stream").unwrap_or(inherited.stream),
            interpolation: interpolation.or(inherited.interpolation),
            sampling: ["centroid", "sample"]
                .into_iter()
                .find(|word| qualifiers.has(word))
                .or(inherited.sampling),
            invariant: inherited.invariant || qualifiers.has("invariant"),
        };
        match qualifiers.layout.first() {
            Some((name, _)) if qualities.stream >= STREAMS => {
                fail(name.span, "streams are numbered 0 to 3")
            }
            Some((name, _)) if qualities.component > Some(3) => {
                fail(name.span, "components are numbered 0 to 3")
            }
            _ => Ok(qualities),
        }
    }

    pub(super) fn default_qualities(&self, role: Role) -> Qualities {
        Qualities {
            stream: if role == Role::Output { self.unit.defaults.stream } else { 0 },
            ..Default::default()
        }
    }

    pub(super) fn defaults(&mut self, qualifiers: &Qualifiers, span: Span) -> Checked<()> {
        let role = self.role(qualifiers)?;
        let layout = self.layout(qualifiers)?;
        let defaults = &mut self.unit.defaults;
        match role {
            Some(Role::Uniform) if qualifiers.has("buffer") => {
                defaults.buffer = layout.rules(defaults.buffer)
            }
            Some(Role::Uniform) => defaults.uniform = layout.rules(defaults.uniform),
            Some(role @ (Role::Input | Role::Output)) => {
                self.unit.defaults.stream =
                    self.qualities(qualifiers, &self.default_qualities(Role::Output))?.stream;
                self.geometry_layout(role, &layout)?;
            }
            _ => return fail(span, "this declares nothing"),
        }
        Ok(())
    }

    pub(super) fn requalify(&mut self, qualifiers: &Qualifiers, names: &[Name]) -> Checked<()> {
        for name in names {
            let id = match self.lookup(&name.text) {
                Some(&super::scope::Symbol::Variable(id)) => Some(id),
                _ => self.builtin_variable(&name.text, name.span)?,
            };
            let Some(id) = id else {
                return fail(name.span, format!("`{}` is not declared", name.text));
            };
            self.module.variables[id].qualities.invariant |= qualifiers.has("invariant");
        }
        Ok(())
    }
}
