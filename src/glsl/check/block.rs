//! Interface blocks: `in`, `out`, `uniform` and `buffer`.

use super::Checker;
use super::types::{Member, unify, within_limits};
use crate::glsl::ast::InterfaceBlock;
use crate::glsl::builtins::per_vertex_members;
use crate::glsl::diagnostic::{Checked, fail, not_supported};
use crate::glsl::dialect::since;
use crate::glsl::layout::BufferLayout;
use crate::glsl::limits;
use crate::glsl::link::locations;
use crate::glsl::tree::{Membership, Qualities, Variable};
use crate::model::{Role, Type};

impl Checker<'_> {
    pub(super) fn interface_block(&mut self, block: &InterfaceBlock) -> Checked<()> {
        let checked = self.block_variables(block);
        if checked.is_err() {
            let members = block.members.iter().flat_map(|member| &member.declarators);
            for declarator in members.chain(&block.instance) {
                self.unit.broken.insert(declarator.name.text.clone());
            }
        }
        checked
    }

    fn block_variables(&mut self, block: &InterfaceBlock) -> Checked<()> {
        let span = block.name.span;
        let role = match self.role(&block.qualifiers)? {
            Some(role @ (Role::Input | Role::Output | Role::Uniform)) => role,
            _ => return fail(span, "a block must be `in`, `out`, `uniform` or `buffer`"),
        };
        let feature = match role {
            Role::Uniform => since(140, 300, &["ARB_uniform_buffer_object"]),
            _ => since(150, 310, &[]),
        };
        self.tolerate(feature, span, "such a block")?;
        let members = self.fields(&block.members)?;
        if members.is_empty() {
            return fail(span, "a block needs at least one member");
        }
        if let Some(Member { field, name, .. }) =
            members.iter().find(|member| member.field.ty.is_opaque())
        {
            return fail(name.span, format!("a `{}` cannot be in a block", field.ty));
        }
        let inherited = self.qualities(&block.qualifiers, &self.default_qualities(role))?;
        let qualities = self.member_qualities(&members, &inherited)?;
        if &*block.name.text == "gl_PerVertex" {
            return self.redeclare_per_vertex(role, &members, &qualities);
        }
        self.check_name(&block.name)?;
        let fields = members.iter().map(|member| member.field.clone()).collect();
        let whole = within_limits(Type::structure(&*block.name.text, fields), span)?;
        let buffers =
            if role == Role::Uniform { self.buffer_layouts(block, &members)? } else { Vec::new() };
        let mut buffers = buffers.into_iter();

        let Some(instance) = &block.instance else {
            // With no instance name, each member is a global variable of its own.
            for (Member { field, name, .. }, qualities) in members.into_iter().zip(qualities) {
                let mut variable = Variable::new(&field.name, field.ty, role, name.span);
                variable.qualities = Qualities { binding: inherited.binding, ..qualities };
                variable.block = Some(Membership::Member(block.name.text.to_string()));
                variable.buffer = buffers.next();
                self.check_interface_type(&mut variable)?;
                self.declare(name, variable)?;
            }
            return Ok(());
        };
        let ty = self.arrayed(whole, &instance.dimensions, span)?;
        let mut variable = Variable::new(&instance.name.text, ty, role, instance.name.span);
        variable.qualities = inherited;
        variable.block = Some(Membership::Instance(qualities));
        // An instance is one variable, so the layouts of its members are joined.
        variable.buffer = buffers.reduce(|mut whole, member| {
            whole.offsets.extend(member.offsets);
            BufferLayout { tail: member.tail, ..whole }
        });
        if let Some(buffer) = &mut variable.buffer
            && !instance.dimensions.is_empty()
        {
            if buffer.tail.is_some() || variable.ty.words() == 0 {
                return not_supported(
                    span,
                    "an array of blocks is not supported unless it and its members all have sizes",
                );
            }
            buffer.instances = element_names(&block.name.text, &variable.ty);
        }
        self.check_interface_type(&mut variable)?;
        self.declare(&instance.name, variable).map(drop)
    }

    /// Members take locations one after another from the last one given.
    fn member_qualities(
        &mut self,
        members: &[Member<'_>],
        inherited: &Qualities,
    ) -> Checked<Vec<Qualities>> {
        let mut next = inherited.location;
        let mut all = Vec::with_capacity(members.len());
        for member in members {
            let mut qualities = self.qualities(&member.declaration.qualifiers, inherited)?;
            qualities.location = qualities.location.or(next);
            next = qualities.location.map(|location| location + locations(&member.field.ty));
            all.push(qualities);
        }
        Ok(all)
    }

    fn buffer_layouts(
        &mut self,
        block: &InterfaceBlock,
        members: &[Member<'_>],
    ) -> Checked<Vec<BufferLayout>> {
        let is_storage = block.qualifiers.has("buffer");
        let outer = self.layout(&block.qualifiers)?;
        let inherited = outer.rules(if is_storage {
            self.unit.defaults.buffer
        } else {
            self.unit.defaults.uniform
        });
        let mut layouts = Vec::new();
        let mut end = 0u32;
        for (index, Member { field, declaration, name }) in members.iter().enumerate() {
            let layout = self.layout(&declaration.qualifiers)?;
            let rules = layout.rules(inherited);
            let natural = rules.alignment(&field.ty);
            let align = layout.value("align").or(outer.value("align")).unwrap_or(1);
            if !align.is_power_of_two() {
                return fail(name.span, format!("`align` must be a power of two, and is {align}"));
            }
            let start = match layout.value("offset") {
                Some(offset) if !offset.is_multiple_of(natural) => {
                    return fail(
                        name.span,
                        format!("the offset of a `{}` must be a multiple of {natural}", field.ty),
                    );
                }
                Some(offset) if offset < end => {
                    return fail(name.span, format!("offset {offset} overlaps the member before"));
                }
                // `align` applies after `offset`, and can only move a member further on.
                offset => offset.unwrap_or(end).next_multiple_of(natural.max(align)),
            };
            let tail = match &field.ty {
                Type::Array(element, 0)
                    if is_storage && index + 1 == members.len() && !element.is_unsized() =>
                {
                    Some(rules.element(element, start))
                }
                ty if ty.is_unsized() => {
                    return fail(
                        name.span,
                        "only the last member of a storage block may have no size",
                    );
                }
                _ => None,
            };
            let mut offsets = Vec::new();
            end = rules.place(&field.ty, start, &mut offsets);
            if end > limits::BLOCK_BYTES {
                return fail(name.span, "the block is larger than 64 MiB");
            }
            layouts.push(BufferLayout {
                instances: vec![block.name.text.to_string()],
                offsets,
                tail,
                size: 0,
                is_storage,
            });
        }
        // A block is padded to a whole `vec4`, unless an open array follows its fixed part.
        let size = if layouts.last().is_some_and(|last| last.tail.is_some()) {
            end
        } else {
            end.next_multiple_of(16)
        };
        Ok(layouts.into_iter().map(|layout| BufferLayout { size, ..layout }).collect())
    }

    fn redeclare_per_vertex(
        &mut self,
        role: Role,
        members: &[Member<'_>],
        qualities: &[Qualities],
    ) -> Checked<()> {
        for (Member { field, name, .. }, qualities) in members.iter().zip(qualities) {
            if !per_vertex_members(&self.unit.dialect).any(|(known, _)| *known == *name.text) {
                return fail(
                    name.span,
                    format!("`{}` is not a member of `gl_PerVertex`", name.text),
                );
            }
            // The input block is `gl_in`, while each member of the output block is a variable.
            let gl_in = self.builtin_variable("gl_in", name.span)?;
            let Some(gl_in) = gl_in.filter(|_| role == Role::Input) else {
                self.redeclare_builtin(name, field.ty.clone(), qualities)?;
                continue;
            };
            let gl_in = &mut self.module.variables[gl_in];
            if let (Type::Array(_, vertices), Type::Struct(known)) =
                (&gl_in.ty, gl_in.ty.innermost())
            {
                let mut fields = known.fields.clone();
                for known in fields.iter_mut().filter(|known| known.name == field.name) {
                    let unified = unify(&known.ty, &field.ty);
                    let Some(ty) = unified.filter(|ty| ty.words() <= limits::REDECLARED_WORDS)
                    else {
                        return fail(
                            name.span,
                            format!("`{}` is a `{}`, not a `{}`", name.text, known.ty, field.ty),
                        );
                    };
                    known.ty = ty;
                }
                gl_in.ty = Type::array(Type::structure("gl_PerVertex", fields), *vertices);
            }
        }
        Ok(())
    }
}

/// `Block[0][0]`, `Block[0][1]`, … for an array of blocks.
fn element_names(name: &str, ty: &Type) -> Vec<String> {
    match ty {
        Type::Array(element, length) => (0..*length)
            .flat_map(|index| element_names(&format!("{name}[{index}]"), element))
            .collect(),
        _ => vec![name.to_owned()],
    }
}
