//! Follows which buffers each vertex array holds.

use super::after;
use crate::access::Access;
use crate::entry::Call;
use crate::gl::{self, ask};
use crate::memory;
use crate::objects::{Holder, Input, Slot};

/// No call binds more at once than GL has points.
const MOST_POINTS: i32 = 256;

/// The names of a call such as `glBindVertexBuffers`, to which a null pointer means none for each.
pub fn names_or_none(count: i32, names: usize) -> Vec<u32> {
    match names {
        0 => vec![0; count.clamp(0, MOST_POINTS) as usize],
        _ => memory::names(count.min(MOST_POINTS), names),
    }
}

/// With no array, the one that is bound.
fn hold(access: &mut Access<'_>, array: Option<u32>, slot: Slot, name: u32) {
    let array = array.unwrap_or_else(|| access.vertex_array());
    access.group.buffers.hold(Holder::Array { context: access.context.serial, array, slot }, name);
}

pub fn point(call: &Call<'_>, input: Input) {
    after(call, |access| {
        hold(access, None, Slot::Input(input), gl::integer(gl::ARRAY_BUFFER_BINDING))
    });
}

pub fn point_coordinates(call: &Call<'_>) {
    after(call, |access| {
        if access.features.legacy {
            let unit = gl::integer(gl::CLIENT_ACTIVE_TEXTURE).wrapping_sub(gl::TEXTURE0);
            let slot = Slot::Input(Input::TexCoord(unit));
            hold(access, None, slot, gl::integer(gl::ARRAY_BUFFER_BINDING));
        }
    });
}

/// For a call that may have changed any array of the compatibility profile.
pub fn look_again(call: &Call<'_>) {
    after(call, |access| {
        if !access.features.legacy || !access.features.shaders {
            return;
        }
        let unit = gl::integer(gl::CLIENT_ACTIVE_TEXTURE).wrapping_sub(gl::TEXTURE0);
        let fixed = [
            (Slot::Elements, gl::ELEMENT_ARRAY_BUFFER_BINDING),
            (Slot::Input(Input::Position), gl::VERTEX_ARRAY_BUFFER_BINDING),
            (Slot::Input(Input::Normal), gl::NORMAL_ARRAY_BUFFER_BINDING),
            (Slot::Input(Input::Color), gl::COLOR_ARRAY_BUFFER_BINDING),
            (Slot::Input(Input::SecondaryColor), gl::SECONDARY_COLOR_ARRAY_BUFFER_BINDING),
            (Slot::Input(Input::FogCoord), gl::FOG_COORD_ARRAY_BUFFER_BINDING),
            (Slot::Input(Input::TexCoord(unit)), gl::TEXTURE_COORD_ARRAY_BUFFER_BINDING),
        ];
        let generic = (0..gl::integer(gl::MAX_VERTEX_ATTRIBS)).map(|index| {
            let name = ask::VertexAttribiv(index, gl::VERTEX_ATTRIB_ARRAY_BUFFER_BINDING)[0];
            (Slot::Input(Input::Generic(index)), name)
        });
        let context = access.context.serial;
        let array = access.vertex_array();
        for (slot, name) in
            fixed.map(|(slot, binding)| (slot, gl::integer(binding))).into_iter().chain(generic)
        {
            access.group.buffers.confirm(Holder::Array { context, array, slot }, name);
        }
    });
}

/// With no binding point, the buffer has the elements.
pub fn attach(call: &Call<'_>, array: Option<u32>, point: Option<u32>, name: u32) {
    let slot = point.map_or(Slot::Elements, |point| Slot::Input(Input::Generic(point)));
    after(call, |access| hold(access, array, slot, name));
}

pub fn attach_many(call: &Call<'_>, array: Option<u32>, first: u32, count: i32, names: usize) {
    after(call, |access| {
        for (point, name) in (first..=u32::MAX).zip(names_or_none(count, names)) {
            hold(access, array, Slot::Input(Input::Generic(point)), name);
        }
    });
}

pub fn delete(call: &Call<'_>, count: i32, names: usize) {
    after(call, |access| {
        for array in memory::names(count, names).into_iter().filter(|&array| array != 0) {
            access.group.buffers.release_array(access.context.serial, array);
        }
    });
}
