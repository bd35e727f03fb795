//! Joins stages: each input to an output of the stage before, by location, by block or by name.

use rustc_hash::FxHashMap;

use super::diagnostic::{Checked, Diagnostic, DiagnosticKind, fail};
use super::tree::{Membership, Module, Qualities, Variable, VariableId};
use crate::model::{Role, Scalar, Stage, Type};

/// How many locations a value of this type takes between stages.
pub fn locations(ty: &Type) -> u32 {
    match ty {
        Type::Basic(basic) => {
            // A location holds four words, so a `dvec3` or a `dvec4` takes two.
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

/// Where one word passes between stages.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Slot {
    location: u32,
    component: u32,
}

/// The output word in each slot, with its kind.
type Slots = FxHashMap<Slot, (VariableWord, Scalar)>;
impl Varying<'_> {
    /// The scalar kind of each word.
    fn word_kinds(&self) -> impl Iterator<Item = Scalar> {
        self.ty.scalars().into_iter().flat_map(|scalar| std::iter::repeat_n(scalar, scalar.words()))
    }

    /// The slot of each word, where the location is declared.
    fn slots(&self) -> Option<Vec<Slot>> {
        let mut location = self.qualities.location?;
        let first = self.qualities.component.unwrap_or(0);
        let mut slots = Vec::new();
        for basic in self.ty.leaves("").into_iter().filter_map(|(_, ty, _)| ty.basic()) {
            let column = Type::vector(basic.scalar, basic.rows);
            for _ in 0..basic.columns {
                // Each column starts a location, and a long one of doubles spills into the next.
                for word in first..first + column.words() as u32 {
                    slots.push(Slot { location: location + word / 4, component: word % 4 });
                }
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
        let ty = match variable.ty.element() {
            Some((element, _)) if per_vertex => element,
            _ => variable.ty.clone(),
        };
        if let Some(Membership::Instance(members)) = &variable.block
            && matches!(ty.innermost(), Type::Struct(_))
        {
            add_members(&mut found, module, id, &ty, members);
            continue;
        }
        let name = match &variable.block {
            Some(Membership::Member(block)) => format!("{block}.{}", variable.name),
            // EXT_geometry_shader4 calls the inputs `gl_PositionIn` and so on.
            _ if per_vertex && variable.is_builtin() => {
                variable.name.trim_end_matches("In").to_owned()
            }
            _ => variable.name.clone(),
        };
        let qualities = variable.qualities.clone();
        found.push(Varying { name, ty, offset: 0, qualities, id, variable, used: variable.used });
    }
    found
}

/// Adds the members of a block instance, whose type for one vertex is `ty`.
fn add_members<'m>(
    found: &mut Vec<Varying<'m>>,
    module: &'m Module,
    id: VariableId,
    ty: &Type,
    members: &[Qualities],
) {
    let variable = module.variable(id);
    let block = ty.innermost();
    let Type::Struct(structure) = block else { return };
    // Each element of an array of blocks has its own names and locations.
    for start in (0..ty.words()).step_by(block.words().max(1)) {
        let path = ty.component_path(start);
        let element = path.split('.').next().unwrap_or("");
        // The members of `gl_PerVertex` go by their own names alone.
        let prefix = if variable.is_builtin() {
            String::new()
        } else {
            format!("{}{element}.", structure.name)
        };
        let shift = (start / block.words()) as u32 * locations(block);
        for (index, (field, qualities)) in structure.fields.iter().zip(members).enumerate() {
            let location = qualities.location.map(|at| at + shift);
            found.push(Varying {
                name: prefix.clone() + &field.name,
                ty: field.ty.clone(),
                offset: start + structure.offset(index),
                qualities: Qualities { location, ..qualities.clone() },
                id,
                variable,
                used: variable.used && module.used_fields.contains(&(id, index)),
            });
        }
    }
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

fn outputs_by_slot(outputs: &[Varying<'_>]) -> Checked<Slots> {
    let mut by_slot = Slots::default();
    for output in outputs {
        let Some(slots) = output.slots() else { continue };
        for (word, (slot, kind)) in slots.into_iter().zip(output.word_kinds()).enumerate() {
            let source = (output.id, output.offset + word);
            if by_slot.insert(slot, (source, kind)).is_some() {
                let message = format!(
                    "`{}` overlaps another output at location {}",
                    output.name, slot.location
                );
                return fail(output.variable.span, message);
            }
        }
    }
    Ok(by_slot)
}

/// The outputs of the stage before, in the two ways that an input can find them.
struct Offer<'o> {
    stage: Stage,
    by_slot: Slots,
    by_name: FxHashMap<&'o str, &'o Varying<'o>>,
}

impl Offer<'_> {
    /// The output word that feeds each word of an input.
    fn sources(&self, input: &Varying<'_>) -> Checked<Vec<VariableWord>> {
        // A location that both sides declare wins over the names.
        if let Some(slots) = input.slots()
            && slots.iter().any(|slot| self.by_slot.contains_key(slot))
        {
            return self.sources_at(&slots, input);
        }
        let name = &input.name;
        let namesake = self.by_name.get(fixed_function_source(name));
        // Namesakes at two different locations do not match.
        if let Some(output) = namesake
            && (input.qualities.location.is_none() || output.qualities.location.is_none())
        {
            return self.sources_in(output, input);
        }
        // Only an input of the user's that is read must have an output.
        if name.starts_with("gl_") || !input.used {
            return Ok(Vec::new());
        }
        let message = format!("the {} shader has no output for the input `{name}`", self.stage);
        let error =
            Diagnostic::of_kind(DiagnosticKind::MissingOutput, input.variable.span, message);
        Err(match namesake.and_then(|output| output.qualities.location) {
            Some(location) => error.help(format!("its `{name}` is at location {location}")),
            None => error.suggest(name, self.by_name.keys().copied()),
        })
    }

    fn sources_at(&self, slots: &[Slot], input: &Varying<'_>) -> Checked<Vec<VariableWord>> {
        let mut sources = Vec::new();
        for (slot, kind) in slots.iter().zip(input.word_kinds()) {
            match self.by_slot.get(slot) {
                Some(&(source, given)) if given == kind => sources.push(source),
                _ => {
                    let message = format!(
                        "the {} shader's output at the location of `{}` is not a `{}`",
                        self.stage, input.name, input.ty
                    );
                    return fail(input.variable.span, message);
                }
            }
        }
        Ok(sources)
    }

    fn sources_in(&self, output: &Varying<'_>, input: &Varying<'_>) -> Checked<Vec<VariableWord>> {
        // A built-in array such as `gl_TexCoord` may have another length in each stage.
        let is_builtin = input.name.starts_with("gl_");
        if output.ty != input.ty && !is_builtin && !same_members(&output.ty, &input.ty) {
            let message = format!(
                "`{}` is a `{}` here, but a `{}` in the {} shader",
                input.name, input.ty, output.ty, self.stage
            );
            return fail(input.variable.span, message);
        }
        let words = output.ty.words().min(input.ty.words());
        Ok((0..words).map(|word| (output.id, output.offset + word)).collect())
    }
}

pub fn link(
    producer: &Module,
    consumer: &Module,
    warnings: &mut Vec<Diagnostic>,
) -> Checked<Linkage> {
    let outputs = varyings(producer, Role::Output);
    let offer = Offer {
        stage: producer.stage,
        by_slot: outputs_by_slot(&outputs)?,
        by_name: outputs.iter().map(|output| (&*output.name, output)).collect(),
    };
    let mut linkage = Linkage::default();
    for input in varyings(consumer, Role::Input) {
        let name = &input.name;
        let sources = offer.sources(&input)?;
        if input.used
            && !name.starts_with("gl_")
            && let Some(&(output, _)) = sources.first()
            && !producer.variable(output).used
        {
            let message = format!(
                "the {} shader reads `{name}`, which this shader never writes",
                consumer.stage
            );
            warnings.push(Diagnostic::warning(producer.variable(output).span, message));
        }
        linkage.sources.reserve(sources.len());
        for (word, source) in sources.into_iter().enumerate() {
            linkage.sources.insert((input.id, input.offset + word), source);
        }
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
            // Blocks match by the block's name; each stage may call its instance what it likes.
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
            if uniform.value.is_none()
                && let Some(value) = &other.value
            {
                uniform.value = Some(value[..uniform.ty.words()].into());
            }
            uniform.qualities.binding = uniform.qualities.binding.or(other.qualities.binding);
        }
    }
}
