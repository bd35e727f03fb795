//! Which words of a stage's outputs something later uses.

use rustc_hash::FxHashSet;

use crate::exec::Executable;
use crate::exec::precision::{DOUBLE_EXPONENT, FLOAT_EXPONENT};
use crate::glsl::link::VariableWord;
use crate::glsl::tree::{Membership, Variable};
use crate::glsl::usage::{words_always_read, words_named};
use crate::model::{Draw, Interpolation, Primitive, Role, Scalar, Stage};

/// One word that is used.
#[derive(Clone, Debug)]
pub struct UsedWord {
    /// Among the stage's outputs.
    pub word: usize,
    pub port: usize,
    pub stream: u32,
    /// Only a primitive's provoking vertex has to supply it.
    pub is_flat: bool,
    pub is_position: bool,
    /// The stage writes it somewhere, and uniforms decide whether the fragment stage reads it.
    pub is_optional: bool,
    /// The bits that are all set in a NaN or an infinity; 0 for an integer.
    pub exponent: u32,
}

impl UsedWord {
    pub fn is_non_finite(&self, bits: u32) -> bool {
        self.exponent != 0 && bits & self.exponent == self.exponent
    }
}

fn is_flat(variable: &Variable, word: usize) -> bool {
    let qualities = match (&variable.block, variable.ty.innermost()) {
        (Some(Membership::Instance(members)), block @ crate::model::Type::Struct(structure)) => {
            let member = (0..members.len())
                .rfind(|&index| structure.offset(index) <= word % block.words().max(1));
            member.map_or(&variable.qualities, |index| &members[index])
        }
        _ => &variable.qualities,
    };
    qualities.interpolation == Some(Interpolation::Flat)
        || matches!(&*variable.name, "gl_PrimitiveID" | "gl_Layer" | "gl_ViewportIndex")
}

pub fn used_words(executable: &Executable, draw: &Draw, stage: Stage) -> Vec<UsedWord> {
    let compiled = &executable.compiled;
    let Some(module) = compiled.module(stage) else { return Vec::new() };
    let is_last = compiled.last().stage == stage;
    let by_next_stage = executable.words_read_later(stage);
    let (by_fragment, always_by_fragment) = compiled
        .linked(Stage::Fragment)
        .filter(|_| !draw.state.rasterizer_discard)
        .map(|(fragment, linkage)| {
            let sources = |read: FxHashSet<VariableWord>| -> FxHashSet<VariableWord> {
                read.iter().filter_map(|word| linkage.sources.get(word).copied()).collect()
            };
            (sources(words_named(fragment, Role::Input)), sources(words_always_read(fragment)))
        })
        .unzip();
    let draws_points = module.emits().unwrap_or(draw.mode.primitive()) == Primitive::Points;
    let named = std::cell::LazyCell::new(|| words_named(module, Role::Output));
    let mut used = Vec::new();
    let mut start = 0;
    for (port, (id, output)) in module.outputs().enumerate() {
        let exponents = output.ty.scalars().into_iter().flat_map(|scalar| match scalar {
            Scalar::Float => vec![FLOAT_EXPONENT],
            Scalar::Double => vec![0, DOUBLE_EXPONENT],
            _ => vec![0],
        });
        for (own, exponent) in exponents.enumerate() {
            let is_used = match &*output.name {
                _ if !is_last => by_next_stage.contains(&(start + own)),
                "gl_Position" => !draw.state.rasterizer_discard && output.qualities.stream == 0,
                "gl_PointSize" => draws_points && draw.state.program_point_size,
                "gl_ClipDistance" => draw.state.clip_planes >> own.min(31) & 1 != 0,
                "gl_ClipVertex" => draw.state.clip_planes != 0,
                "gl_CullDistance" | "gl_Layer" | "gl_ViewportIndex" => true,
                // A shader declares only the texture units that it names.
                "gl_TexCoord" if compiled.module(Stage::Fragment).is_none() => {
                    (0..4).any(|at| named.contains(&(id, own / 4 * 4 + at)))
                }
                _ => by_fragment.as_ref().is_none_or(|read| read.contains(&(id, own))),
            };
            let stream = output.qualities.stream;
            let is_position = output.name == "gl_Position";
            if is_used {
                used.push(UsedWord {
                    word: start + own,
                    port,
                    stream,
                    is_flat: is_flat(output, own),
                    is_position,
                    is_optional: is_last
                        && !output.is_builtin()
                        && always_by_fragment
                            .as_ref()
                            .is_some_and(|read| !read.contains(&(id, own)))
                        && named.contains(&(id, own)),
                    exponent,
                });
            }
        }
        start += output.ty.words();
    }
    used
}
