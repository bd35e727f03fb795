//! Puts what the checks saw into words.

use super::hit::{Hit, Reach};
use super::{FindingKind, Found};
use crate::exec::Executable;
use crate::exec::ir::{Cause, Origin};
use crate::glsl::Severity;
use crate::glsl::tree::{Module, VariableId};
use crate::model::{Program, SiteId, SiteKind, Span, Stage, StageTable, Type, VariableInfo};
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

fn origin(
    program: &Program,
    module: &Module,
    Origin { cause, span }: Origin,
) -> Option<(FindingKind, Severity, String)> {
    let code = quoted(program, span);
    let name = |id: VariableId| &module.variable(id).name;
    Some(match cause {
        Cause::Read(Some(id))
            if module.variable(id).role == crate::model::Role::Output && module.stage.emits() =>
        {
            let message = format!(
                "the output `{}` is read while it has no value, as after every EmitVertex(); \
                 keep the value in a local",
                name(id)
            );
            (UndefinedRead, Severity::Error, message)
        }
        Cause::Read(Some(id)) => (
            UndefinedRead,
            Severity::Error,
            format!(
                "`{}` is read before it is given a value; initialise it on every path",
                name(id)
            ),
        ),
        Cause::Read(None) => (
            UndefinedRead,
            Severity::Error,
            format!("{code} ends without returning a value; add a `return` to every path"),
        ),
        Cause::Operation(hazard) => {
            let (what, cure) = hazard.cause_and_cure();
            (
                UndefinedOperation,
                Severity::Error,
                format!("{what}, so GLSL leaves the result open; {cure}"),
            )
        }
        Cause::Index => (
            OutOfBounds,
            Severity::Error,
            format!("the index in {code} is out of range; clamp it, or make the array longer"),
        ),
        Cause::Texel => (
            OutOfBounds,
            Severity::Error,
            format!(
                "{code} asks for a texel or a level that the texture lacks; \
                 clamp it to textureSize()"
            ),
        ),
        Cause::BlockRange(_) => (
            OutOfBounds,
            Severity::Error,
            format!(
                "{code} lies past the end of its block's buffer; \
                 check the buffer's size and its packing rules"
            ),
        ),
        Cause::VertexRange(id) => (
            OutOfBounds,
            Severity::Error,
            format!(
                "`{}` is fetched from past the end of its buffer; check the count, the indices, \
                 the stride and the offset",
                name(id)
            ),
        ),
        Cause::Unfed(id) => (
            AttributeMismatch,
            Severity::Warning,
            format!(
                "the input `{}` has no array, so every vertex gets (0, 0, 0, 1); give it one, \
                 and enable it",
                name(id)
            ),
        ),
        Cause::UnsetUniform(id) => (
            UnsetUniform,
            Severity::Warning,
            match module.variable(id).block_name() {
                Some(block) => format!(
                    "the block `{block}` is read, but has no buffer; bind one, or set its members"
                ),
                None if module.variable(id).ty.basic().is_none() => format!(
                    "{code} reads a part of the uniform `{}` that is never set, so it is 0; \
                     give it a value",
                    name(id)
                ),
                None => format!(
                    "the uniform `{}` is read, but never set, so it is 0; give it a value",
                    name(id)
                ),
            },
        ),
        Cause::NonFinite => {
            let text = program.text(span);
            let cure = if text.starts_with("normalize") {
                "test for a vector of length 0 first"
            } else if text.contains('/') {
                "test for a divisor of 0 first"
            } else {
                "keep its operands within range"
            };
            (
                NonFinite,
                Severity::Error,
                format!("{code} gives NaN or infinity, which reaches an output; {cure}"),
            )
        }
        Cause::Fragile => {
            let message = format!(
                "{code} decides on a rounded value that is within a few ULP of flipping, \
                 so GPUs will disagree; use integers, or leave a margin"
            );
            (FragileRounding, Severity::Warning, message)
        }
        Cause::Cancellation => {
            let message = format!(
                "{code} subtracts nearly equal large floats, and the lost digits move the vertex \
                 by over half a pixel; work relative to a nearby origin"
            );
            (PrecisionLoss, Severity::Warning, message)
        }
        Cause::Unwritten | Cause::Stale => return None,
    })
}

fn site(
    table: &StageTable,
    module: &Module,
    site: SiteId,
) -> Option<(FindingKind, Severity, String)> {
    Some(match (&table.sites[site].kind, module.geometry) {
        (SiteKind::Stop, _) => (
            RunawayLoop,
            Severity::Error,
            "the step limit ended this loop; make sure that its condition can fail, \
             or raise --step-limit"
                .to_owned(),
        ),
        (SiteKind::DroppedEmit, Some(layout)) => (
            MaxVertices,
            Severity::Error,
            format!(
                "vertices past max_vertices = {} are dropped; raise it, or emit fewer",
                layout.max_vertices
            ),
        ),
        (SiteKind::EndPrimitive { .. }, Some(layout)) => {
            let message = format!(
                "a strip ends with fewer than the {} vertices that it needs, and draws nothing; \
                 emit more before it ends",
                layout.output.vertices()
            );
            (IncompletePrimitive, Severity::Warning, message)
        }
        _ => return None,
    })
}

/// `all` is the number of the stage's invocations.
pub fn hit(
    executable: &Executable,
    stage: Stage,
    hit: Hit,
    reach: Reach,
    all: u64,
) -> Option<Found> {
    let program = &executable.compiled.program;
    let module = executable.compiled.module(stage)?;
    let table = executable.tables.get(stage)?;
    let at_output = |site: SiteId, port: usize| {
        let port = &table.outputs[port];
        let here = table.sites[site].span;
        let declared = module.variable(port.variable);
        let assigned = table
            .sites
            .iter()
            .rfind(|site| matches!(site.kind, SiteKind::Assign { variable, .. } if variable == port.variable));
        // An emit is the place to look. The end of `main` is not, so there it is the last
        // assignment.
        let written = assigned
            .map_or(if declared.is_builtin() { here } else { declared.span }, |site| site.span);
        (if stage.emits() { here } else { written }, components(table.variable(port), reach.words))
    };
    let (span, (kind, mut severity, message)) = match hit {
        Hit::Origin(number) => {
            let found = *executable.stage(stage).origins.get(number as usize)?;
            (found.span, origin(program, module, found)?)
        }
        Hit::Site(id) => (table.sites[id].span, site(table, module, id)?),
        Hit::Unwritten { site, port, is_stale } => {
            let (span, name) = at_output(site, port);
            let message = match (is_stale, stage.emits()) {
                (true, _) => format!(
                    "`{name}` was not written again since the last EmitVertex(), \
                     which leaves outputs undefined; set it before each one"
                ),
                (false, false) => {
                    format!(
                        "the output `{name}` is used, but never written; assign it on every path"
                    )
                }
                (false, true) => {
                    format!(
                        "the output `{name}` is used, but not written before this EmitVertex(); \
                         assign it first"
                    )
                }
            };
            (span, (UndefinedOutput, Severity::Error, message))
        }
        Hit::Inherited { site, port } => {
            let (span, name) = at_output(site, port);
            (
                span,
                (
                    NonFinite,
                    Severity::Error,
                    format!(
                        "`{name}` is NaN or infinite because an input, a uniform or a texel is; \
                         `why` shows which"
                    ),
                ),
            )
        }
        Hit::NeedsSecondPass => return None,
    };
    let count = reach.invocations.count();
    if kind == FragileRounding
        && (count < SYSTEMATIC_COUNT || (count as f64) < SYSTEMATIC_SHARE * all as f64)
    {
        severity = Severity::Note;
    }
    Some(Found { kind, severity, span, message, stage, invocations: Some(reach.invocations) })
}

/// Findings that would read the same become one. An unset uniform is reported once, where it is
/// first read.
pub fn merged(mut found: Vec<Found>, program: &Program) -> Vec<Found> {
    found.sort_by_key(|found| found.span);
    let mut merged: Vec<Found> = Vec::new();
    for new in found {
        let place = |found: &Found| {
            (found.kind != UnsetUniform).then(|| (found.span.file, program.line(found.span)))
        };
        match merged.iter_mut().find(|old| {
            (old.stage, &old.message, place(old)) == (new.stage, &new.message, place(&new))
        }) {
            Some(old) => {
                for (old, new) in old.invocations.iter_mut().zip(&new.invocations) {
                    old.add_all(new);
                }
                old.severity = old.severity.min(new.severity);
            }
            None => merged.push(new),
        }
    }
    merged
}
