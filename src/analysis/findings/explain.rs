//! Puts what the checks saw into words.

use super::hit::{Hit, Reach};
use super::{FindingKind, Found};
use crate::exec::Executable;
use crate::exec::ir::{Cause, Origin};
use crate::glsl::Severity;
use crate::glsl::tree::{Module, Variable, VariableId};
use crate::model::{
    Program, Role, Site, SiteId, SiteKind, Span, Stage, StageTable, Type, VariableInfo,
};
use FindingKind::*;

/// Fewer hits than this, or a smaller share of the invocations, happen by chance.
const SYSTEMATIC_COUNT: u64 = 4;
const SYSTEMATIC_SHARE: f64 = 0.05;

fn quoted(program: &Program, span: Span) -> String {
    let text = program.text(span).split_whitespace().collect::<Vec<_>>().join(" ");
    if text.chars().count() > 48 {
        format!("`{}…`", text.chars().take(47).collect::<String>())
    } else {
        format!("`{text}`")
    }
}

/// `color`, or `gl_Position.zw` where only some components are meant.
fn components(variable: &VariableInfo, words: u64) -> String {
    let meant: Vec<usize> =
        (0..variable.ty.words().min(63)).filter(|word| words >> word & 1 != 0).collect();
    match &variable.ty {
        ty if meant.len() == ty.words() || meant.is_empty() => variable.name.clone(),
        Type::Basic(basic) if !basic.is_matrix() => {
            let mut letters: Vec<String> = meant
                .iter()
                .map(|&word| variable.ty.component_path(word).replace('.', ""))
                .collect();
            letters.dedup();
            format!("{}.{}", variable.name, letters.concat())
        }
        ty => variable.name.clone() + &ty.component_path(meant[0]),
    }
}

/// What is said of a fault, wherever it is.
struct Wording {
    kind: FindingKind,
    severity: Severity,
    message: String,
}

fn error(kind: FindingKind, message: String) -> Wording {
    Wording { kind, severity: Severity::Error, message }
}

fn warning(kind: FindingKind, message: String) -> Wording {
    Wording { kind, severity: Severity::Warning, message }
}

fn undefined_read(module: &Module, variable: Option<VariableId>, code: &str) -> String {
    let Some(variable) = variable.map(|id| module.variable(id)) else {
        return format!("{code} ends without returning a value; add a `return` to every path");
    };
    let name = &variable.name;
    if variable.role == Role::Output && module.stage.emits() {
        format!(
            "the output `{name}` is read while it has no value, as after every EmitVertex(); \
             keep the value in a local"
        )
    } else {
        format!("`{name}` is read before it is given a value; initialise it on every path")
    }
}

fn unset_uniform(uniform: &Variable, code: &str) -> String {
    let name = &uniform.name;
    if let Some(block) = uniform.block_name() {
        format!("the block `{block}` is read, but has no buffer; bind one, or set its members")
    } else if uniform.ty.basic().is_none() {
        format!(
            "{code} reads a part of the uniform `{name}` that is never set, so it is 0; \
             give it a value"
        )
    } else {
        format!("the uniform `{name}` is read, but never set, so it is 0; give it a value")
    }
}

/// `source` is the GLSL of the operation.
fn cure_for_non_finite(source: &str) -> &'static str {
    if source.starts_with("normalize") {
        "test for a vector of length 0 first"
    } else if source.contains('/') {
        "test for a divisor of 0 first"
    } else {
        "keep its operands within range"
    }
}

/// `None` for the causes that have no place of their own, and are reported at an output.
fn of_origin(
    program: &Program,
    module: &Module,
    Origin { cause, span }: Origin,
) -> Option<Wording> {
    let code = quoted(program, span);
    Some(match cause {
        Cause::Read(variable) => error(UndefinedRead, undefined_read(module, variable, &code)),
        Cause::Operation(hazard) => {
            let (what, cure) = hazard.cause_and_cure();
            error(UndefinedOperation, format!("{what}, so GLSL leaves the result open; {cure}"))
        }
        Cause::Index => error(
            OutOfBounds,
            format!("the index in {code} is out of range; clamp it, or make the array longer"),
        ),
        Cause::Texel => error(
            OutOfBounds,
            format!(
                "{code} asks for a texel or a level that the texture lacks; \
                 clamp it to textureSize()"
            ),
        ),
        Cause::BlockRange(_) => error(
            OutOfBounds,
            format!(
                "{code} lies past the end of its block's buffer; \
                 check the buffer's size and its packing rules"
            ),
        ),
        Cause::VertexRange(id) => error(
            OutOfBounds,
            format!(
                "`{}` is fetched from past the end of its buffer; check the count, the indices, \
                 the stride and the offset",
                module.variable(id).name
            ),
        ),
        Cause::Unfed(id) => warning(
            AttributeMismatch,
            format!(
                "the input `{}` has no array, so every vertex gets (0, 0, 0, 1); give it one, \
                 and enable it",
                module.variable(id).name
            ),
        ),
        Cause::UnsetUniform(id) => warning(UnsetUniform, unset_uniform(module.variable(id), &code)),
        Cause::NonFinite => {
            let cure = cure_for_non_finite(program.text(span));
            let message = format!("{code} gives NaN or infinity, which reaches an output; {cure}");
            error(NonFinite, message)
        }
        Cause::Fragile => warning(
            FragileRounding,
            format!(
                "{code} decides on a rounded value that is within a few ULP of flipping, \
                 so GPUs will disagree; use integers, or leave a margin"
            ),
        ),
        Cause::Cancellation => warning(
            PrecisionLoss,
            format!(
                "{code} subtracts nearly equal large floats, and the lost digits move the vertex \
                 by over half a pixel; work relative to a nearby origin"
            ),
        ),
        Cause::Unwritten | Cause::Stale => return None,
    })
}

fn of_site(module: &Module, kind: &SiteKind) -> Option<Wording> {
    Some(match kind {
        SiteKind::Stop => error(
            RunawayLoop,
            "the step limit ended this loop; make sure that its condition can fail, \
             or raise --step-limit"
                .to_owned(),
        ),
        SiteKind::DroppedEmit => error(
            MaxVertices,
            format!(
                "vertices past max_vertices = {} are dropped; raise it, or emit fewer",
                module.geometry?.max_vertices
            ),
        ),
        SiteKind::EndPrimitive { .. } => warning(
            IncompletePrimitive,
            format!(
                "a strip ends with fewer than the {} vertices that it needs, and draws nothing; \
                 emit more before it ends",
                module.emits()?.vertices()
            ),
        ),
        _ => return None,
    })
}

fn unwritten_output(name: &str, stage: Stage, is_stale: bool) -> String {
    if is_stale {
        format!(
            "`{name}` was not written again since the last EmitVertex(), \
             which leaves outputs undefined; set it before each one"
        )
    } else if stage.emits() {
        format!(
            "the output `{name}` is used, but not written before this EmitVertex(); assign it first"
        )
    } else {
        format!("the output `{name}` is used, but never written; assign it on every path")
    }
}

/// Where to point for an output that is at fault as it leaves the stage at `site`.
fn place_of_output(module: &Module, table: &StageTable, site: SiteId, output: VariableId) -> Span {
    let leaving = table.sites[site].span;
    if module.stage.emits() {
        return leaving;
    }
    // The end of `main` tells the reader nothing, so the last assignment or the declaration stands
    // in.
    let assigns_it =
        |site: &&Site| matches!(site.kind, SiteKind::Assign { variable, .. } if variable == output);
    let declared = module.variable(output);
    match table.sites.iter().rfind(assigns_it) {
        Some(assignment) => assignment.span,
        None if declared.is_builtin() => leaving,
        None => declared.span,
    }
}

/// `all` is the number of the stage's invocations.
pub fn hit(
    executable: &Executable,
    stage: Stage,
    hit: Hit,
    reach: Reach,
    all: u64,
) -> Option<Found> {
    let module = executable.compiled.module(stage)?;
    let table = executable.tables.get(stage)?;
    let place = |site: SiteId, port: usize| {
        place_of_output(module, table, site, table.outputs[port].variable)
    };
    let name_of = |port: usize| components(table.variable(&table.outputs[port]), reach.words);
    let (span, wording) = match hit {
        Hit::Origin(number) => {
            let origin = *executable.stage(stage).origins.get(number as usize)?;
            (origin.span, of_origin(&executable.compiled.program, module, origin)?)
        }
        Hit::Site(id) => (table.sites[id].span, of_site(module, &table.sites[id].kind)?),
        Hit::Unwritten { site, port, is_stale } => {
            let message = unwritten_output(&name_of(port), stage, is_stale);
            (place(site, port), error(UndefinedOutput, message))
        }
        Hit::Inherited { site, port } => {
            let message = format!(
                "`{}` is NaN or infinite because an input, a uniform or a texel is; \
                 `why` shows which",
                name_of(port)
            );
            (place(site, port), error(NonFinite, message))
        }
        Hit::NeedsSecondPass => return None,
    };
    let Wording { kind, mut severity, message } = wording;
    let count = reach.invocations.count();
    let is_by_chance = count < SYSTEMATIC_COUNT || (count as f64) < SYSTEMATIC_SHARE * all as f64;
    if kind == FragileRounding && is_by_chance {
        severity = Severity::Note;
    }
    Some(Found { kind, severity, span, message, stage, invocations: Some(reach.invocations) })
}

/// Findings that would read the same become one. An unset uniform is reported once, where it is
/// first read.
pub fn merged(mut found: Vec<Found>, program: &Program) -> Vec<Found> {
    found.sort_by_key(|found| found.span);
    let place = |found: &Found| {
        (found.kind != UnsetUniform).then(|| (found.span.file, program.line(found.span)))
    };
    let mut merged: Vec<Found> = Vec::new();
    for new in found {
        let reads_the_same = |old: &&mut Found| {
            old.stage == new.stage && old.message == new.message && place(old) == place(&new)
        };
        let Some(old) = merged.iter_mut().find(reads_the_same) else {
            merged.push(new);
            continue;
        };
        if let (Some(old), Some(new)) = (&mut old.invocations, &new.invocations) {
            old.add_all(new);
        }
        old.severity = old.severity.min(new.severity);
    }
    merged
}
