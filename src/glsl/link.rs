//! Joins stages: each input to an output of the stage before, by location, by block or by name.

use rustc_hash::FxHashMap;

use super::diagnostic::{Checked, Diagnostic, DiagnosticKind, fail};
use super::tree::{Membership, Module, Qualities, Variable, VariableId};
use crate::model::{Role, Scalar, Stage, Type};

/// How many locations a value of this type takes between stages.
pub fn locations(ty: &Type) -> u32 {
    match ty {
        Type::Basic(basic) => {
            u32::from(basic.columns)
                * if basic.scalar == Scalar::Double && basic.rows > 2 { 2 } else { 1 }
        }
        Type::Array(element, length) => locations(element) * length,
        Type::Struct(structure) => structure.fields.iter().map(|field| locations(&field.ty)).sum(),
        _ => 1,
    }
}

/// A variable, or a member of a block, that passes between stages.
pub struct Varying<'m> {
    /// As GL spells it for transform feedback: `color`, `Block[1].color`, `gl_Position`.
    pub name: String,
    pub ty: Type,
    /// Its first word in the variable or, for a geometry input, in the variable's element for one
    /// vertex.
    pub offset: usize,
    pub qualities: Qualities,
    pub id: VariableId,
    pub variable: &'m Variable,
    pub used: bool,
}

impl Varying<'_> {
    /// For each word, its location and component, where the location is declared.
    fn slots(&self) -> Option<Vec<(u32, u32)>> {
        let mut location = self.qualities.location?;
        let first = self.qualities.component.unwrap_or(0);
        let mut slots = Vec::new();
        for basic in self.ty.leaves("").into_iter().filter_map(|(_, ty, _)| ty.basic()) {
            let column = Type::vector(basic.scalar, basic.rows);
            for _ in 0..basic.columns {
                slots.extend(
                    (first..first + column.words() as u32)
                        .map(|word| (location + word / 4, word % 4)),
                );
                location += locations(&column);
            }
        }
        Some(slots)
    }
}

pub fn varyings(module: &Module, role: Role) -> Vec<Varying<'_>> {
    let per_vertex = module.stage.reads_primitives() && role == Role::Input;
    let variables: Vec<_> =
        if role == Role::Input { module.inputs().collect() } else { module.outputs().collect() };
    let mut found = Vec::new();
    for (id, variable) in
        variables.into_iter().filter(|(_, variable)| variable.system_value().is_none())
    {
        let ty = variable
            .ty
            .element()
            .filter(|_| per_vertex)
            .map_or(variable.ty.clone(), |(element, _)| element);
        let varying =
            |name: String, ty: &Type, offset: usize, qualities: &Qualities, used: bool| Varying {
                name,
                ty: ty.clone(),
                offset,
                qualities: qualities.clone(),
                id,
                variable,
                used,
            };
        match (&variable.block, ty.innermost()) {
            (Some(Membership::Instance(members)), block @ Type::Struct(structure)) => {
                for start in (0..ty.words()).step_by(block.words().max(1)) {
                    let path = ty.component_path(start);
                    let element = path.split('.').next().unwrap_or("");
                    let prefix = if variable.is_builtin() {
                        String::new()
                    } else {
                        format!("{}{element}.", structure.name)
                    };
                    for (index, (field, qualities)) in
                        structure.fields.iter().zip(members).enumerate()
                    {
                        let shift = (start / block.words()) as u32 * locations(block);
                        let qualities = Qualities {
                            location: qualities.location.map(|at| at + shift),
                            ..qualities.clone()
                        };
                        let used = variable.used && module.used_fields.contains(&(id, index));
                        found.push(varying(
                            prefix.clone() + &field.name,
                            &field.ty,
                            start + structure.offset(index),
                            &qualities,
                            used,
                        ));
                    }
                }
            }
            (block, _) => {
                let name = match block {
                    Some(Membership::Member(block)) => format!("{block}.{}", variable.name),
                    // EXT_geometry_shader4 calls the inputs `gl_PositionIn` and so on.
                    _ if per_vertex && variable.is_builtin() => {
                        variable.name.trim_end_matches("In").to_owned()
                    }
                    _ => variable.name.clone(),
                };
                found.push(varying(name, &ty, 0, &variable.qualities, variable.used));
            }
        }
    }
    found
}

/// A word of a variable.
pub type VariableWord = (VariableId, usize);

/// How one stage's inputs are fed by the outputs of the stage before.
#[derive(Clone, Debug, Default)]
pub struct Linkage {
    /// By input word; for a geometry input, a word of one vertex's element.
    pub sources: FxHashMap<VariableWord, VariableWord>,
}

/// The output that a fixed-function input of the fragment stage gets, for a front face.
pub fn fixed_function_source(name: &str) -> &str {
    match name {
        "gl_Color" => "gl_FrontColor",
        "gl_SecondaryColor" => "gl_FrontSecondaryColor",
        other => other,
    }
}

pub fn link(
    producer: &Module,
    consumer: &Module,
    warnings: &mut Vec<Diagnostic>,
) -> Checked<Linkage> {
    let outputs = varyings(producer, Role::Output);
    let mut by_slot: FxHashMap<(u32, u32), (VariableWord, Scalar)> = FxHashMap::default();
    for output in &outputs {
        let kinds = output.ty.scalars().into_iter().flat_map(|scalar| vec![scalar; scalar.words()]);
        for ((word, slot), kind) in output.slots().into_iter().flatten().enumerate().zip(kinds) {
            if by_slot.insert(slot, ((output.id, output.offset + word), kind)).is_some() {
                return fail(
                    output.variable.span,
                    format!("`{}` overlaps another output at location {}", output.name, slot.0),
                );
            }
        }
    }
    let by_name: FxHashMap<&str, &Varying<'_>> =
        outputs.iter().map(|output| (&*output.name, output)).collect();
    let mut linkage = Linkage::default();
    for input in varyings(consumer, Role::Input) {
        let name = &input.name;
        let span = input.variable.span;
        let builtin = input.name.starts_with("gl_");
        let slots =
            input.slots().filter(|slots| slots.iter().any(|slot| by_slot.contains_key(slot)));
        let namesake = by_name.get(fixed_function_source(name));
        let sources: Vec<VariableWord> = match (slots, namesake) {
            (Some(slots), _) => {
                let kinds =
                    input.ty.scalars().into_iter().flat_map(|scalar| vec![scalar; scalar.words()]);
                let source = |(slot, kind)| {
                    by_slot
                        .get(&slot)
                        .filter(|(_, given)| *given == kind)
                        .map(|(source, _)| *source)
                };
                let Some(sources) = slots.into_iter().zip(kinds).map(source).collect() else {
                    return fail(
                        span,
                        format!(
                            "the {} shader's output at the location of `{name}` is not a `{}`",
                            producer.stage, input.ty
                        ),
                    );
                };
                sources
            }
            (None, Some(output))
                if input.qualities.location.is_none() || output.qualities.location.is_none() =>
            {
                if output.ty != input.ty && !builtin && !same_members(&output.ty, &input.ty) {
                    let message = format!(
                        "`{name}` is a `{}` here, but a `{}` in the {} shader",
                        input.ty, output.ty, producer.stage
                    );
                    return fail(span, message);
                }
                (0..output.ty.words().min(input.ty.words()))
                    .map(|word| (output.id, output.offset + word))
                    .collect()
            }
            _ if builtin || !input.used => Vec::new(),
            _ => {
                let message =
                    format!("the {} shader has no output for the input `{name}`", producer.stage);
                let error = Diagnostic::of_kind(DiagnosticKind::MissingOutput, span, message);
                return Err(match namesake.and_then(|output| output.qualities.location) {
                    Some(location) => error.help(format!("its `{name}` is at location {location}")),
                    None => error.suggest(name, by_name.keys().copied()),
                });
            }
        };
        if let Some(&(output, _)) =
            sources.first().filter(|(id, _)| input.used && !builtin && !producer.variable(*id).used)
        {
            warnings.push(Diagnostic::warning(
                producer.variable(output).span,
                format!(
                    "the {} shader reads `{name}`, which this shader never writes",
                    consumer.stage
                ),
            ));
        }
        linkage.sources.extend(
            sources
                .into_iter()
                .enumerate()
                .map(|(word, source)| ((input.id, input.offset + word), source)),
        );
    }
    Ok(linkage)
}

/// Structs match across stages even where their names differ.
fn same_members(a: &Type, b: &Type) -> bool {
    a.leaves("") == b.leaves("")
}

/// A uniform must have one type in every stage that declares it.
pub fn check_uniforms(modules: &[&Module]) -> Checked<()> {
    let mut seen: FxHashMap<(Option<&str>, &str), (&Variable, Stage)> = FxHashMap::default();
    for module in modules {
        for (_, uniform) in module.with_role(Role::Uniform) {
            let is_instance = matches!(uniform.block, Some(Membership::Instance(_)));
            let key = (uniform.block_name(), if is_instance { "" } else { &uniform.name });
            let (first, stage) = *seen.entry(key).or_insert((uniform, module.stage));
            let ours = uniform.ty.innermost();
            let theirs = first.ty.innermost();
            // An array whose size is implied may come out shorter in one stage.
            if ours != theirs && !matches!(ours, Type::Subroutine(_)) && !same_members(ours, theirs)
            {
                let message = format!(
                    "`{}` is a `{}` here, but a `{}` in the {stage} shader",
                    uniform.name, uniform.ty, first.ty
                );
                return fail(uniform.span, message);
            }
        }
    }
    Ok(())
}

/// A uniform is one variable of the whole program, so an initialiser or a binding in one stage
/// holds for them all.
pub fn share_initial_values(mut modules: Vec<&mut Module>) {
    let is_loose = |variable: &Variable| variable.role == Role::Uniform && variable.block.is_none();
    let declared =
        modules.iter().flat_map(|module| &module.variables).filter(|variable| is_loose(variable));
    let given: Vec<Variable> = declared
        .filter(|uniform| uniform.value.is_some() || uniform.qualities.binding.is_some())
        .cloned()
        .collect();
    for uniform in modules
        .iter_mut()
        .flat_map(|module| &mut module.variables)
        .filter(|variable| is_loose(variable))
    {
        if let Some(other) = given
            .iter()
            .find(|other| other.name == uniform.name && other.ty.words() >= uniform.ty.words())
        {
            uniform.value = uniform
                .value
                .take()
                .or_else(|| Some(other.value.as_ref()?[..uniform.ty.words()].into()));
            uniform.qualities.binding = uniform.qualities.binding.or(other.qualities.binding);
        }
    }
}
