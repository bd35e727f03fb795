//! Makes a [`Draw`] of the items that describe one.

use vertrace::exec::Cache;
use vertrace::glsl::Compiled;
use vertrace::model::{
    Attribute, AttributeArray, AttributeSource, Component, Conversion, Draw, IndexKind, Indices,
    Mode, Scalar, Stage, Type, Value,
};
use vertrace::scene::repacking::Repacking;
use vertrace::scene::setter::Target;
use vertrace::scene::{Files, inactive};
use vertrace::work::{Action, Skip, SkipKind};

use super::item::Item;
use super::known::Known;
use super::state::State;
use super::texture;
use super::wire::{NONE, state, tag};

const BGRA: u32 = 0x80E1;
const HALF_FLOAT_OES: u32 = 0x8D61;

pub fn rejection(error: u32) -> Skip {
    let names = [
        "GL_INVALID_ENUM",
        "GL_INVALID_VALUE",
        "GL_INVALID_OPERATION",
        "",
        "",
        "GL_OUT_OF_MEMORY",
        "GL_INVALID_FRAMEBUFFER_OPERATION",
    ];
    let name = names.get(error.wrapping_sub(0x500) as usize).filter(|name| !name.is_empty());
    let name = name.map_or(format!("error {error:#x}"), |name| (*name).to_owned());
    Skip::new(SkipKind::RejectedByGl, format!("GL rejected the draw with {name}"))
}

pub fn uncompiled(error: &vertrace::Error) -> Skip {
    Skip::unsupported(reason(error))
}

/// On one line.
fn reason(error: &vertrace::Error) -> String {
    let vertrace::Error::Shader(rejection) = error else { return error.to_string() };
    let first = rejection.first_error();
    first.map_or(String::new(), |found| {
        format!(
            "{}:{}: {}",
            rejection.program.file(found.span).name,
            found.position(&rejection.program).0,
            found.message
        )
    })
}

fn attribute(known: &Known, item: &Item) -> Result<Option<Attribute>, Skip> {
    let [slot, location, size, ty, conversion, stride, offset, divisor, blob, first_element] =
        item.first();
    let source = if item.tag == tag::ARRAY {
        let component =
            Component::from_code(if ty == HALF_FLOAT_OES { Component::F16.code() } else { ty });
        let (component, conversion) =
            component.zip(Conversion::from_code(conversion)).ok_or_else(|| {
                Skip::unsupported(format!("the vertex format {ty:#x} is not supported"))
            })?;
        let data = known.blob(blob)?;
        let bgra = size == BGRA;
        AttributeSource::Array(AttributeArray {
            data,
            offset,
            stride,
            component,
            size: size.clamp(1, 4) as u8,
            bgra,
            conversion,
            divisor,
            first_element,
        })
    } else {
        let Some(scalar) = Scalar::from_code(size) else { return Ok(None) };
        let value = Value::new(Type::vector(scalar, 4), item.words[3..].to_vec());
        // GL's initial value, as floats whatever the input's type, means that the program gave it
        // nothing.
        if !item.bytes.starts_with(b"gl_") && value.words()[..4] == [0, 0, 0, 1f32.to_bits()] {
            return Ok(None);
        }
        AttributeSource::Constant(value)
    };
    Ok(Some(Attribute {
        name: item.name(),
        slot,
        location: Some(location).filter(|&location| location != NONE),
        source,
    }))
}

fn uniform(draw: &mut Draw, item: &Item) -> Result<(), Skip> {
    let [code, is_set] = item.first();
    let words = item.words.get(2..).unwrap_or_default();
    let name = item.name();
    // One that was never set keeps its initial value, and counts as unset.
    let Some(ty) =
        Type::from_gl(code).filter(|_| is_set != 0 || words.iter().any(|&word| word != 0))
    else {
        return Ok(());
    };
    let value = match words.len() / ty.words() {
        1 => Value::new(ty, words.to_vec()),
        count => Value::new(Type::array(ty, count as u32), words.to_vec()),
    };
    if draw.uniform(&name).is_some_and(|earlier| *earlier != value) {
        return Err(Skip::unsupported(format!(
            "two separable programs give `{name}` different values, which is not supported"
        )));
    }
    draw.set_uniform(&name, value);
    Ok(())
}

fn fill(
    draw: &mut Draw,
    known: &mut Known,
    items: &[Item],
    compiled: Option<&Compiled>,
    state: &State<'_>,
) -> Result<(), Skip> {
    let mut unread = Vec::new();
    for item in items {
        match (item.tag, item.first()) {
            (tag::ARRAY | tag::CONSTANT, _) => draw.attributes.extend(attribute(known, item)?),
            (tag::UNIFORM, _) => uniform(draw, item)?,
            (tag::BLOCK, [blob, start, size]) if !item.words.is_empty() => {
                draw.set_block(&item.name(), known.range(blob, start, size)?)
            }
            (tag::TEXTURE | tag::BUFFER_TEXTURE, _) => {
                let (texture, is_exact) =
                    texture::of_item(known, item, state.is_on(state::SEAMLESS))?;
                unread.extend(texture.as_ref().filter(|_| !is_exact).map(|texture| texture.unit));
                if let Some(texture) = texture {
                    draw.set_texture(texture);
                }
            }
            (tag::SUBROUTINE, _) => {
                let text = item.name();
                if let Some((compiled, (name, function))) = compiled.zip(text.split_once(' ')) {
                    Target::find(compiled, name)
                        .map(|target| target.set_text(draw, compiled, function, &Files::default()))
                        .transpose()
                        .map_err(|error| Skip::unsupported(error.to_string()))?;
                }
            }
            _ => {}
        }
    }
    let Some(compiled) = compiled else { return Ok(()) };
    if !draw.blocks.is_empty() {
        let serials =
            items.iter().filter(|item| item.tag == tag::STAGE).map(|item| item.first::<1>()[0]);
        let members = serials
            .clone()
            .filter_map(|serial| known.linked.get(&serial))
            .flat_map(|linked| &linked.members);
        let repacking = || {
            Repacking::new(compiled, &members.map(|(name, member)| (&**name, *member)).collect())
        };
        known.repackings.entry(serials.collect()).or_insert_with(repacking).apply(draw);
    }
    if let Some(name) = inactive::executed_sampler(compiled, draw, &unread) {
        return Err(Skip::unsupported(format!(
            "the texture of `{name}` cannot be read back from this context"
        )));
    }
    let active: Vec<String> = items
        .iter()
        .filter(|item| matches!(item.tag, tag::ARRAY | tag::CONSTANT | tag::UNIFORM | tag::BLOCK))
        .map(Item::name)
        .collect();
    inactive::fill(draw, compiled, &active);
    Ok(())
}

pub fn action(known: &mut Known, items: &[Item], call: &Item, cache: &Cache) -> Action {
    let [
        mode,
        first,
        count,
        instances,
        base_instance,
        draw_id,
        index_type,
        indices,
        base_vertex,
        error,
    ] = call.first();
    let state = State::of(items);
    let own = Draw::new(
        known.program(items, &state),
        Mode::from_code(mode).unwrap_or(Mode::Points),
        count,
    );
    let mut draw = Box::new(Draw {
        label: call.name(),
        first,
        instances,
        base_instance,
        draw_id,
        state: state.render_state(),
        ..own
    });
    let compiled = cache.compiled(&draw.program);
    let filled = fill(&mut draw, known, items, compiled.as_deref().ok(), &state).and_then(|()| {
        let restart = state.word(state::RESTART_INDEX);
        let data = IndexKind::from_code(index_type)
            .map(|kind| known.blob(indices).map(|data| (kind, data)))
            .transpose()?;
        draw.indices = data.map(|(kind, data)| Indices {
            kind,
            data,
            base_vertex: base_vertex as i32,
            restart,
        });
        Ok(())
    });
    let indices_needed = u64::from(first) + u64::from(count);
    let refusal = match (filled, compiled) {
        _ if error != 0 => rejection(error),
        (_, Err(error)) => uncompiled(&error),
        (Err(why), _) => why,
        _ if draw
            .indices
            .as_ref()
            .is_some_and(|indices| (indices.count() as u64) < indices_needed) =>
        {
            Skip::new(
                SkipKind::RejectedByGl,
                "GL rejected the draw, since it reads past the end of its indices",
            )
        }
        _ if Mode::from_code(mode).is_none() || !draw.program.has(Stage::FIRST) => {
            Skip::unsupported(format!("the draw mode {mode:#x} is not supported"))
        }
        _ => {
            (draw.state.clear_color, draw.state.clear_depth) =
                known.clears.remove(&draw.state.target).unwrap_or_default();
            return Action::Draw(draw);
        }
    };
    Action::Skipped(draw, refusal)
}
