//! A linked program as GL lists it, and the values of its uniforms.

use vertrace::model::{Type, Uniform, Value};

use super::wire::{Linked, UniformValue, Variable};

/// GL lists an array under the name of its first element.
pub fn whole_name(listed: &Variable) -> &str {
    listed.name.strip_suffix("[0]").unwrap_or(&listed.name)
}

/// Of as many elements as GL lists.
pub fn listed_type(listed: &Variable, elements: u32) -> Option<Type> {
    let ty = Type::from_gl(listed.ty)?;
    let is_array = listed.elements > 1 || listed.name.ends_with("[0]");
    Some(if is_array { Type::array(ty, elements) } else { ty })
}

fn of_listed(listed: &Variable, value: &UniformValue) -> Option<Uniform> {
    let is_set = value.was_ever_set || value.words.iter().any(|&word| word != 0);
    let elements = value.words.len().checked_div(Type::from_gl(listed.ty)?.words())?;
    let ty = listed_type(listed, elements as u32).filter(|_| is_set && elements > 0)?;
    let value = Value::new(ty, value.words.clone());
    Some(Uniform { name: whole_name(listed).to_owned(), value, stage: None })
}

/// A linked program, with the values that its uniforms have now.
pub struct Link {
    pub linked: Linked,
    /// For each of its uniforms. One that still has GL's initial zeros counts as unset.
    pub values: Vec<Option<Uniform>>,
}

impl Link {
    pub fn new(linked: Linked) -> Self {
        Link { values: vec![None; linked.uniforms.len()], linked }
    }

    pub fn update(&mut self, changed: &[UniformValue]) {
        for value in changed {
            let index = value.index as usize;
            if let Some(listed) = self.linked.uniforms.get(index) {
                self.values[index] = of_listed(listed, value);
            }
        }
    }
}
