//! Calls that change a texture, let something else change it, or delete it.

use super::{Which, after, after_success, is_following};
use crate::access::{Access, with_context, with_shim};
use crate::changes::{IMAGES, TARGET, TEXTURES, mark};
use crate::entry::Call;
use crate::gl::{self, ask, egl};
use crate::objects::{Definition, Group, Holder};
use crate::read::texture;
use crate::{gate, memory};

fn name_of(access: &Access<'_>, which: Which) -> Option<u32> {
    match which {
        Which::Bound(target) => texture::bound_to(access.features, target),
        Which::Name(name) => Some(name),
    }
}

fn is_proxy(which: Which) -> bool {
    use gl::*;
    matches!(
        which,
        Which::Bound(
            PROXY_TEXTURE_1D
                | PROXY_TEXTURE_2D
                | PROXY_TEXTURE_3D
                | PROXY_TEXTURE_CUBE_MAP
                | PROXY_TEXTURE_RECTANGLE
                | PROXY_TEXTURE_2D_ARRAY
        )
    )
}

fn written(access: &mut Access<'_>, which: Which, function: &'static str) {
    match name_of(access, which) {
        Some(name) => {
            access.group.textures.written(name, None);
            for relative in access.group.textures.relatives(name) {
                access.group.images.spoil_texture(relative, function);
            }
        }
        None if is_proxy(which) => {}
        None => mark(TEXTURES | IMAGES),
    }
}

pub fn write(call: &Call<'_>, which: Which) {
    after(call, |access| written(access, which, call.name()));
    // Some of these give it a new size or format, and it may be attached.
    if !call.name().contains("Sub") {
        mark(TARGET);
    }
}

pub fn copy_image(call: &Call<'_>, name: u32, target: u32) {
    if target == gl::RENDERBUFFER {
        call.forward();
        mark(IMAGES);
    } else {
        write(call, Which::Name(name));
    }
}

/// Where GL cannot be asked about a texture by its name, the shim keeps its sizes itself.
fn redefine(
    call: &Call<'_>,
    target: u32,
    definition: impl FnOnce(&Access<'_>, u32) -> Option<Definition>,
) {
    if is_following() && with_context(|access| !access.features.direct_access) == Some(true) {
        after_success(call, |access| {
            if let Some(name) = texture::bound_to(access.features, target)
                && let Some(definition) = definition(access, name)
            {
                access.group.textures.define(name, &definition);
            }
        });
    }
    if gate::is_recording() {
        write(call, Which::Bound(target));
    }
}

pub fn define(call: &Call<'_>, definition: Definition) {
    redefine(call, definition.target, |_, _| Some(definition));
}

pub fn generate_mipmaps(call: &Call<'_>, target: u32) {
    redefine(call, target, |access, name| {
        let bound = |name: u32| ask::TexParameteriv(target, name)[0];
        let [base, last] = match access.features.texture_levels {
            true => [gl::TEXTURE_BASE_LEVEL, gl::TEXTURE_MAX_LEVEL].map(bound),
            false => [0, u32::MAX],
        };
        let shape = access.group.textures.shape(name, None, base)?;
        Some(Definition { target, levels: base..last.saturating_add(1), shape })
    });
}

fn expose_in(group: &mut Group, name: u32) {
    group.textures.expose(name);
    group.buffers.expose_held(Holder::Texture(name));
}

pub fn expose(call: &Call<'_>, which: Which) {
    after(call, |access| {
        if let Some(name) = name_of(access, which) {
            expose_in(access.group, name);
        }
    });
}

pub fn expose_many(call: &Call<'_>, count: i32, names: usize) {
    after(call, |access| {
        for name in memory::names(count, names) {
            expose_in(access.group, name);
        }
    });
}

/// A window system gives the bound texture the pixels of a surface.
pub fn expose_bound(call: &Call<'_>) {
    for target in [gl::TEXTURE_2D, gl::TEXTURE_RECTANGLE] {
        expose(call, Which::Bound(target));
    }
}

/// `eglCreateImage`. Whoever gets the image can write to what it was made from.
pub fn export(_: &Call<'_>, context: usize, target: u32, name: usize) {
    if (egl::GL_TEXTURE_2D..=egl::GL_TEXTURE_CUBE_MAP_NEGATIVE_Z).contains(&target) {
        with_shim(|shim| {
            if let Some(owner) = shim.contexts.get(&context) {
                expose_in(shim.groups.entry(owner.group).or_default(), name as u32);
            }
        });
    }
}

pub fn view(call: &Call<'_>, view: u32, original: u32) {
    after_success(call, |access| access.group.textures.add_view(view, original));
}

pub fn attach_buffer(call: &Call<'_>, which: Which, buffer: u32) {
    after(call, |access| {
        if let Some(name) = name_of(access, which) {
            access.group.buffers.hold(Holder::Texture(name), buffer);
            if access.group.textures.is_exposed(name) {
                access.group.buffers.expose(buffer);
            }
        }
    });
}

pub fn delete(call: &Call<'_>, count: i32, names: usize) {
    after(call, |access| {
        for name in memory::names(count, names).into_iter().filter(|&name| name != 0) {
            access.group.textures.delete(name, access.context.serial);
            access.group.images.spoil_texture(name, call.name());
            access.group.buffers.hold(Holder::Texture(name), 0);
        }
    });
    mark(TARGET);
}
